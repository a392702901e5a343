"""The language server and the debug adapter in headless Neovim, set up exactly as the docs say.

NEWEST_NVIM may name a second Neovim. NVIM_DAP names a checkout of nvim-dap, which runs in that one.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from semdbg_lsp.project_map import LANGUAGES
from tests.support.programs import ROOT, SAMPLES

NEOVIMS = list(filter(None, ["nvim", os.environ.get("NEWEST_NVIM")]))
NVIM_DAP = os.environ.get("NVIM_DAP", "")
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

EDITING = """
local function ask(method, line, character, extra)
  local params = extra or {}
  params.textDocument = { uri = vim.uri_from_bufnr(0) }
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
vim.cmd("edit ask.py")
seen.python = diagnostics(1)
seen.unserved = vim.tbl_filter(function(name)
  vim.cmd("edit " .. name)
  return not vim.lsp.buf_is_attached(0, 1)
end, vim.fn.readfile("kinds.txt"))
"""

DEBUGGING = """
local dap, stops, ended = require("dap"), 0, 0
seen.warnings, seen.exits = {}, {}
vim.notify = function(text, level)
  if (level or 0) >= vim.log.levels.WARN then table.insert(seen.warnings, text) end
end
local spawn = vim.uv.spawn
vim.uv.spawn = function(command, options, on_exit)
  return spawn(command, options, function(code, signal)
    if command == "semdbg" and options.args[1] == "dap" then table.insert(seen.exits, { code, signal }) end
    on_exit(code, signal)
  end)
end
dap.listeners.after.scopes.test = function() stops = stops + 1 end

local function wait(condition) assert(vim.wait(60000, condition), debug.traceback()) end
local function move(action)
  local before = stops
  action()
  wait(function() return stops > before end)
  return vim.fn.line(".")
end
local function ask(watch)
  local answer
  dap.session():evaluate(watch, function(failure, reply) answer = reply and reply.result or tostring(failure) end)
  wait(function() return answer ~= nil end)
  return answer
end
local function session(file, line, configuration, finish)
  vim.cmd("edit " .. file)
  vim.fn.cursor(line, 1)
  dap.clear_breakpoints()
  dap.toggle_breakpoint()
  local launch = dap.configurations[vim.bo.filetype][configuration]
  seen[file] = { move(function() dap.run(launch) end), ask("owl: Node"), move(dap.step_back), ask("owl: Node") }
  assert(move(dap.step_over) == line)
  finish()
  ended = ended + 1
  wait(function() return #seen.exits == ended end)
end
session("nodes.py", 6, 1, function() dap.continue() end)
session("test_nodes.py", 7, 2, function() dap.terminate() end)
session("nodes.smol", 5, 1, function() dap.close() end)
"""

PROGRAMS = {
    "nodes.py": "class Node:\n    pass\n\na = Node()\nb = Node()\nprint(1)\n",
    "test_nodes.py": "class Node:\n    pass\n\ndef test_it():\n    a = Node()\n    b = Node()\n    assert a is not b\n",
    "nodes.smol": "class Node() end\nmain\n  a := new Node();\n  b := new Node();\n  print(1);\nend\n",
}


def run(command, folder):
    # Neovim and nvim-dap keep logs in these.
    logs = dict.fromkeys(("XDG_CACHE_HOME", "XDG_STATE_HOME"), str(folder / ".logs"))
    options = {"capture_output": True, "text": True, "timeout": 180, "stdin": subprocess.DEVNULL}
    return subprocess.run(command, cwd=folder, env={**ENVIRONMENT, **logs}, **options)


def seen_by(neovim, script, folder, *flags):
    """Runs a script in Neovim, and gives what it has put into the table `seen`."""
    (folder / "init.lua").write_text(re.search(r"(?s)```lua\n(.*?)```", (ROOT / "docs" / "editors.md").read_text())[1])
    ending = 'vim.fn.writefile({ vim.fn.json_encode(seen) }, "seen.json")'
    (folder / "script.lua").write_text(f"local seen = {{}}{script}{ending}", encoding="utf-8")
    flags = ["--headless", "-n", "-i", "NONE", "-u", "init.lua", *flags]
    done = run([neovim, *flags, "-c", "luafile script.lua", "-c", "qall!"], folder)
    assert (folder / "seen.json").exists(), done.stderr
    return json.loads((folder / "seen.json").read_text())


@pytest.mark.parametrize("neovim", NEOVIMS)
def test_diagnostics_completion_definition_and_a_rename_that_still_runs(tmp_path, neovim):
    shutil.copytree(SAMPLES / "list", tmp_path, dirs_exist_ok=True)
    (tmp_path / "linked.ttl").symlink_to("list.ontology.ttl")
    (tmp_path / "query.rq").write_text("ASK { [] a :Link ; :nxet ?n }\n")
    (tmp_path / "ask.py").write_text('import semdbg\nclass Cell: pass\nsemdbg.lift(Cell()).query("owl: Cel")\n')
    (tmp_path / "kinds.txt").write_text("\n".join([*(f"new{ending}" for ending in LANGUAGES), "semdbg.toml"]))
    seen = seen_by(neovim, EDITING, tmp_path)
    ((column, message),) = seen.pop("python")
    assert column == 32 and "did you mean Cell?" in message
    assert seen == {
        "diagnostics": [[19, "unknown property :nxet: did you mean :next?"]],
        "completion": "prog:content",
        "definition": (tmp_path / "list.smol").as_uri(),
        "unserved": [],
    }
    assert ":after owl:inverseOf :previous" in (tmp_path / "list.ontology.ttl").read_text()
    assert run(["semdbg", "check", "list.smol"], tmp_path).stdout.startswith("conforms")


@pytest.mark.skipif(not os.path.isdir(NVIM_DAP), reason="NVIM_DAP names no checkout of nvim-dap")
def test_nvim_dap_stops_asks_steps_back_and_ends_without_a_warning(tmp_path):
    for name, text in PROGRAMS.items():
        (tmp_path / name).write_text(text)
    seen = seen_by(NEOVIMS[-1], DEBUGGING, tmp_path, "--cmd", "lua vim.opt.runtimepath:append(vim.env.NVIM_DAP)")
    assert (seen["warnings"], seen["exits"]) == ([], [[0, 0]] * 3)
    for name, line in {"nodes.py": 6, "test_nodes.py": 7, "nodes.smol": 5}.items():
        stop, now, back, before = seen[name]
        assert (stop, now[:9], back, before[:8]) == (line, "2 objects", line - 1, "1 object")
