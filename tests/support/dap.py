"""A DAP client for a real `semdbg dap` process. It validates each message, both ways, against the DAP schema."""

import json
import queue
import subprocess
import threading
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jsonschema import Draft4Validator

from semdbg_dap.transport import Transport
from tests.support.commands import SEMDBG

PATIENCE = 60


@cache
def definitions():
    path = next(Path(find_spec("debugpy").origin).parent.rglob("debugProtocol.json"))
    return json.loads(path.read_text(encoding="utf-8"))["definitions"]


@cache
def validator(name):
    return Draft4Validator({"$ref": f"#/definitions/{name}", "definitions": definitions()})


def validate(message):
    kind = message["type"].title()
    name = message.get("command") or message["event"]
    specific = "ErrorResponse" if message.get("success") is False else name[0].upper() + name[1:] + kind
    assert specific in definitions() or name.startswith(("semdbg/", "debugpy")), specific
    validator(specific if specific in definitions() else kind).validate(message)


class RefusedError(Exception):
    pass


class Editor:
    def __init__(self, *arguments, cwd=None, adapter=(*SEMDBG, "dap")):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen([*adapter, *arguments], cwd=cwd, **pipes)
        self.seen = []
        self.thread = 1
        self._unclaimed = []
        self._arrived = queue.SimpleQueue()
        if "--port" not in arguments:
            self.connect(self.process.stdout, self.process.stdin)

    def connect(self, reader, writer):
        self._transport = Transport(reader, writer)

        def listen():
            while (message := self._transport.receive()) is not None:
                self._arrived.put(message)
            self._arrived.put(None)

        threading.Thread(target=listen, daemon=True).start()

    def send(self, command, valid=True, **arguments):
        message = {"type": "request", "command": command, "arguments": arguments}
        if valid:
            validate({**message, "seq": 1})
        return self._transport.send(message)

    def answer(self, request):
        """Answers one of the adapter's own requests."""
        self._transport.send(
            {"type": "response", "request_seq": request["seq"], "command": request["command"], "success": True}
        )

    def claim(self, wanted):
        """The first message that is wanted and has not been claimed yet."""
        while True:
            for position, message in enumerate(self._unclaimed):
                if wanted(message):
                    return self._unclaimed.pop(position)
            message = self._arrived.get(timeout=PATIENCE)
            assert message is not None, self.process.stderr.read().decode()
            validate(message)
            assert message["seq"] == len(self.seen) + 1
            self.seen.append(message)
            self._unclaimed.append(message)

    def response(self, seq):
        message = self.claim(lambda message: message.get("request_seq") == seq)
        if not message["success"]:
            raise RefusedError(message["message"])
        return message.get("body")

    def request(self, command, **arguments):
        return self.response(self.send(command, **arguments))

    def event(self, *names):
        message = self.claim(lambda message: message.get("event") in names)
        return {"event": message["event"], **message.get("body", {})}

    def output(self, category="stdout"):
        bodies = (message["body"] for message in self.seen if message.get("event") == "output")
        return "".join(body["output"] for body in bodies if body["category"] == category)

    def launch(self, program, /, lines=(), functions=(), filters=(), features=None, start="launch", **settings):
        """Lines and functions may be whole breakpoints."""
        self.program = program
        self.capabilities = self.request("initialize", adapterID="semdbg", **(features or {}))
        self.event("initialized")
        self.request(
            start, **({} if start == "attach" or "module" in settings else {"program": str(program)}), **settings
        )
        self.breakpoints = self.set_lines(*lines) + self.set_functions(*functions)
        self.request("setExceptionBreakpoints", filters=list(filters))
        self.request("configurationDone")
        return self

    def set_lines(self, *lines):
        asked = [line if isinstance(line, dict) else {"line": line} for line in lines]
        return self.request("setBreakpoints", source={"path": str(self.program)}, breakpoints=asked)["breakpoints"]

    def set_functions(self, *names):
        asked = [name if isinstance(name, dict) else {"name": name} for name in names]
        return self.request("setFunctionBreakpoints", breakpoints=asked)["breakpoints"]

    def stop(self):
        """The reason for the next stop and its line, or "terminated"."""
        self.stopped = self.event("stopped", "terminated")
        self.thread = self.stopped.get("threadId")
        return (
            "terminated"
            if self.stopped["event"] == "terminated"
            else (self.stopped["reason"], self.frames(1)[0]["line"])
        )

    def move(self, command, **arguments):
        self.request(command, threadId=self.thread, **arguments)
        return self.stop()

    def frames(self, levels=0):
        return self.request("stackTrace", threadId=self.thread, levels=levels)["stackFrames"]

    def evaluate(self, expression, context="watch", **arguments):
        return self.request("evaluate", expression=expression, context=context, **arguments)

    def children(self, parent, **page):
        found = self.request("variables", variablesReference=parent["variablesReference"], **page)["variables"]
        return {variable["name"]: variable for variable in found}

    def scope(self, frame=0):
        return self.request("scopes", frameId=self.frames()[frame]["id"])["scopes"][0]

    def close(self):
        self.process.stdin.close()
        try:
            assert self.process.wait(timeout=PATIENCE) == 0
            errors = self.process.stderr.read().decode()
            assert "Traceback" not in errors and "internal error" not in errors, errors
        finally:
            self.process.kill()
