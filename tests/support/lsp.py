"""Talks to a real language server."""

import json
import subprocess
from contextlib import contextmanager

from semdbg_dap.transport import Transport
from tests.support.commands import SEMDBG


class Connection:
    """An editor that speaks plain JSON, and so can also say what a client library would not."""

    def __init__(self, process):
        self.seen = []
        self._input = process.stdin
        self._transport = Transport(process.stdout, process.stdin)
        self._number = 0

    def send(self, method, params, **fields):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **fields}).encode()
        self._input.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self._input.flush()

    def next(self, key, value):
        for message in iter(self._transport.receive, None):
            self.seen.append(message)
            if message.get(key) == value:
                return message
        raise AssertionError("the server has ended")

    def ask(self, method, params):
        self._number += 1
        self.send(method, params, id=self._number)
        return self.next("id", self._number)

    def open(self, path, text="main end", uri=None):
        document = {"uri": uri or path.as_uri(), "languageId": "smol", "version": 1, "text": text}
        self.send("textDocument/didOpen", {"textDocument": document})

    def shown(self):
        return [message["params"]["message"] for message in self.seen if message.get("method") == "window/showMessage"]


@contextmanager
def started(folder, *flags, command=SEMDBG):
    """A server, which must write nothing to standard error."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, "lsp", *flags], cwd=folder, **pipes) as process:
        yield Connection(process)
        process.stdin.close()
        assert process.stderr.read() == b""


@contextmanager
def server(folder, *flags, command=SEMDBG, capabilities=None, **options):
    """A server that has answered `initialize`."""
    with started(folder, *flags, command=command) as connection:
        params = {"capabilities": capabilities or {}, "rootUri": folder.as_uri(), "initializationOptions": options}
        connection.ask("initialize", params)
        yield connection
