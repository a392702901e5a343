"""The language server in headless Neovim, set up exactly as the docs say."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.programs import ROOT, SAMPLES

SCRIPT = """
local seen = {}
local function ask(method, line, character, extra)
  local params = extra or {}
  params.textDocument = vim.lsp.util.make_text_document_params()
  params.position = { line = line, character = character }
  return select(2, next(vim.lsp.buf_request_sync(0, method, params, 60000))).result
end
local function diagnostics(count)
  assert(vim.wait(60000, function() return #vim.diagnostic.get(0) == count end))
  return vim.tbl_map(function(found) return { found.col, found.message } end, vim.diagnostic.get(0))
end
vim.cmd("edit query.rq")
seen.diagnostics = diagnostics(1)
seen.completion = ask("textDocument/completion", 0, 19).items[1].label
vim.api.nvim_buf_set_lines(0, 0, 1, true, { 'ASK { [] a :Link ; :next ?n FILTER(?n != "é") }' })
diagnostics(0)
seen.definition = ask("textDocument/definition", 0, 21)[1].uri
vim.lsp.util.apply_workspace_edit(ask("textDocument/rename", 0, 21, { newName = "after" }), "utf-16")
vim.cmd("silent wall")
vim.fn.writefile({ vim.fn.json_encode(seen) }, "seen.json")
"""


def test_diagnostics_completion_definition_and_a_rename_that_still_runs(tmp_path):
    shutil.copytree(SAMPLES / "list", tmp_path, dirs_exist_ok=True)
    (tmp_path / "init.lua").write_text(
        re.search(r"(?s)```lua\n(.*?)```", (ROOT / "docs" / "editors.md").read_text())[1]
    )
    (tmp_path / "script.lua").write_text(SCRIPT, encoding="utf-8")
    (tmp_path / "query.rq").write_text("ASK { [] a :Link ; :nxet ?n }\n")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["nvim", "--headless", "-n", "-i", "NONE", "-u", "init.lua", "-c", "luafile script.lua", "-c", "qall!"]
    options = {
        "cwd": tmp_path,
        "env": {**os.environ, "PATH": path},
        "capture_output": True,
        "text": True,
        "timeout": 180,
    }
    done = subprocess.run(command, stdin=subprocess.DEVNULL, **options)
    assert (tmp_path / "seen.json").exists(), done.stderr
    assert json.loads((tmp_path / "seen.json").read_text()) == {
        "diagnostics": [[19, "unknown property :nxet: did you mean :next?"]],
        "completion": "prog:content",
        "definition": (tmp_path / "list.smol").as_uri(),
    }
    assert ":after owl:inverseOf :previous" in (tmp_path / "list.ontology.ttl").read_text()
    assert subprocess.run(["semdbg", "check", "list.smol"], **options).stdout.startswith("conforms")
