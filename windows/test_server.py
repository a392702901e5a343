"""The language server. Each editor spells a drive letter in its own way."""

import queue
import subprocess
import threading
from pathlib import Path
from urllib.parse import quote, unquote

import pytest

from semdbg_dap.transport import Transport
from tests.support.commands import SEMDBG

PATIENCE = 60
SPELLINGS = {"c%3A": lambda drive: quote(drive.lower()), "c:": str.lower, "C:": str.upper}


class Server:
    """A `semdbg lsp` process. LSP frames its messages as DAP does."""

    def __init__(self):
        self.process = subprocess.Popen([*SEMDBG, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._transport = Transport(self.process.stdout, self.process.stdin)
        self._arrived = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        while (message := self._transport.receive()) is not None:
            self._arrived.put(message)

    def notify(self, method, **params):
        self._transport.send({"jsonrpc": "2.0", "method": method, "params": params})

    def request(self, method, **params):
        self._transport.send({"jsonrpc": "2.0", "id": method, "method": method, "params": params or None})
        response = self.wait_for(lambda message: message.get("id") == method)
        assert "error" not in response, response
        return response["result"]

    def wait_for(self, is_wanted):
        while not is_wanted(message := self._arrived.get(timeout=PATIENCE)):
            pass
        return message

    def problems(self, uri):
        published = self.wait_for(lambda message: message.get("params", {}).get("uri") == uri)
        return [each["message"] for each in published["params"]["diagnostics"]]


@pytest.fixture
def server():
    started = Server()
    yield started
    started.process.kill()


def uri_of(path, spelling):
    return f"file:///{SPELLINGS[spelling](path.drive)}{quote(path.as_posix().removeprefix(path.drive))}"


def path_of(uri):
    return Path(unquote(uri).removeprefix("file:///"))


@pytest.mark.parametrize(("of_root", "of_files"), [("c%3A", "c%3A"), ("C:", "c:"), ("c:", "C:")])
def test_a_file_is_one_file_however_its_drive_is_spelt(server, folder, of_root, of_files):
    root = folder / "list"
    program, shapes = root / "list.smol", root / "list.shapes.ttl"
    server.request("initialize", processId=None, rootUri=uri_of(root, of_root), capabilities={})
    server.notify("initialized")

    def open_file(path, text):
        uri = uri_of(path, of_files)
        document = {"uri": uri, "languageId": "", "version": 1, "text": text.replace("\n", "\r\n")}
        server.notify("textDocument/didOpen", textDocument=document)
        return uri

    # The shapes know a field that only the editor's copy of the program has.
    opened = open_file(program, program.read_text("utf-8").replace("content", "cargo"))
    assert server.problems(opened) == []
    asking = open_file(shapes, ":S sh:path :cargo .\n:T sh:path :crago .\n")
    assert "unknown property :crago: did you mean :cargo?" in server.problems(asking)

    place = {"textDocument": {"uri": asking}, "position": {"line": 0, "character": 14}}
    (definition,) = server.request("textDocument/definition", **place)
    assert (definition["uri"], definition["range"]["start"]) == (opened, {"line": 2, "character": 11})

    place = {"textDocument": {"uri": opened}, "position": {"line": 2, "character": 29}}
    edited = server.request("textDocument/rename", **place, newName="after")["changes"]
    assert opened in edited
    assert sorted(map(path_of, edited)) == [root / "list.ontology.ttl", program]

    server.request("shutdown")
    server.notify("exit")
    assert server.process.wait(PATIENCE) == 0
