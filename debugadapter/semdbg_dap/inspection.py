"""The requests that look at a paused program, or change its variables."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from semdbg_dap.breakpoints import data_id
from semdbg_dap.client import THREAD, Arguments, Client, Kind, utf16_length
from semdbg_dap.transport import Json
from semdbg_dap.variables import Variables
from semdbg_debugger.output.json_forms import answer_json, report_json
from semdbg_debugger.output.report_text import report_lines
from semdbg_debugger.scripts import COMMAND
from semdbg_debugger.session import Session
from semdbg_knowledge.rdf.terms import iri_of
from semdbg_knowledge.source.errors import Diagnostic, InputError, distinct, grouped
from semdbg_knowledge.source.files import unix_lines


def _command_in(text: str) -> re.Match[str] | None:
    match = COMMAND.match(text)
    return match if match and match[1] in ("blame", "why", "who", "origin") else None


class Inspection:
    """Answers the requests about a paused program. Each method takes a request's arguments and gives the body.

    A frame's id is its depth. `warnings` are those of the loaded files.
    """

    def __init__(self, session: Session, client: Client, warnings: list[Diagnostic]) -> None:
        self.variables = Variables(session)
        self.session = session
        self._runtime = session.runtime
        self._client = client
        self._warnings = warnings
        session.control.listeners.append(self._renew_warnings)

    def _renew_warnings(self) -> None:
        """Replaces the warnings about the files that have been read again."""
        evaluator, files = self.session.evaluator, self.session.evaluator.files
        assert files
        kept = [each for each in self._warnings if not (each.place and files.follows(each.place.source.path))]
        self._warnings = kept if evaluator.names_can_grow else distinct([*kept, *evaluator.spec.ontology_warnings()])
        if self._client.features.get("supportsInvalidatedEvent"):  # so that the editor asks its watches again
            self._client.event("invalidated", areas=["variables"])

    def depth(self, arguments: Arguments) -> int:
        depth = arguments.get("frameId", int)
        if depth is not None and not 1 <= depth <= self._runtime.depth:
            raise InputError(f"there is no frame {depth}")
        return depth or self._runtime.depth

    def stack_trace(self, arguments: Arguments) -> Json:
        start, levels = max(0, arguments.get("startFrame", int) or 0), max(0, arguments.get("levels", int) or 0)
        frames = islice(self._runtime.frames(), start, start + levels if levels else None)
        shown = [{"id": frame.depth, "name": frame.method, **self._client.position(frame.place)} for frame in frames]
        return {"stackFrames": shown, "totalFrames": self._runtime.depth}

    def scopes(self, arguments: Arguments) -> Json:
        reference = self.variables.scope(self.depth(arguments))
        return {
            "scopes": [
                {"name": "Locals", "presentationHint": "locals", "variablesReference": reference, "expensive": False}
            ]
        }

    def children(self, arguments: Arguments) -> Json:
        page = (max(0, arguments.get(name, int) or 0) for name in ("start", "count"))
        reference = arguments.need("variablesReference", int)
        return {"variables": self.variables.children(reference, arguments.get("filter", str), *page)}

    def evaluate(self, arguments: Arguments) -> Json:
        text, depth = unix_lines(arguments.need("expression", str)), self.depth(arguments)
        is_console = arguments.get("context", str) == "repl"
        command = _command_in(text)
        if command and (text[command.end() :] or command[1] not in dict(self._runtime.variables(depth))):
            return {"result": self._command(command[1], text[command.end() :], depth), "variablesReference": 0}
        step = self._runtime.step
        answer, delta = self.session.evaluate(text, depth, effects=is_console)
        self._after_edit(step)
        return self.variables.answer(answer, delta, text.strip(), depth)

    def _command(self, name: str, text: str, depth: int) -> str:
        """Runs one of the REPL's commands that the Debug Console has too."""
        if name == "why":
            return self.session.why(text, depth)
        if name == "who":
            return self.session.who(text, depth)
        if name == "origin":
            return self.session.origin(text, depth)
        report = self.session.blame(text, depth)
        warnings = [warning.headline() for warning in grouped(report.warnings)]
        return "\n".join([*report_lines(report, self.session.evaluator.display), *warnings])

    def set_variable(self, arguments: Arguments) -> Json:
        container = self.variables.container(arguments.need("variablesReference", int))
        if container.holder is None:
            raise InputError("an answer cannot be changed; set the fields of its objects instead")
        name, step = arguments.need("name", str), self._runtime.step
        node = self.session.assign(
            container.holder, name, arguments.need("value", str), container.depth or self._runtime.depth
        )
        self._after_edit(step)
        return {key: value for key, value in self.variables.variable(name, node).items() if key != "name"}

    def set_expression(self, arguments: Arguments) -> Json:
        target, depth, step = arguments.need("expression", str), self.depth(arguments), self._runtime.step
        self.session.evaluate(f"{target} := {arguments.need('value', str)}", depth, effects=True)
        self._after_edit(step)
        body = self.variables.answer(*self.session.evaluate(target, depth), target, depth)
        return {"value": body.pop("result"), **body}

    def _after_edit(self, step: int) -> None:
        if self._runtime.step != step:
            self._client.event("semdbg/step", **self.timeline())
            if self._client.features.get("supportsInvalidatedEvent"):
                self._client.event("invalidated", areas=["variables"], threadId=THREAD)

    def timeline(self) -> Json:
        return {"step": self._runtime.step, "first": self._runtime.first_step, "last": self._runtime.last_step}

    def data_breakpoint_info(self, arguments: Arguments) -> Json:
        name, reference = arguments.need("name", str), arguments.get("variablesReference", int)
        holder = self.variables.container(reference).holder if reference else None
        if not reference and "." in name:
            holder, name = self.session.field_named(name, self.depth(arguments))
        if holder is None or isinstance(holder, int) or not self.session.evaluator.state.is_individual(holder):
            return {"dataId": None, "description": "only a field of an object can be watched"}
        description = f"{self.session.evaluator.display.brief(holder)}.{name}"
        return {"dataId": data_id(iri_of(holder) or "", name), "description": description, "accessTypes": ["write"]}

    def completions(self, arguments: Arguments) -> Json:
        text = arguments.need("text", str)
        lines = text.split("\n")
        editor_line = arguments.get("line", int)
        line_number = editor_line - self._client.line_shift if editor_line else 1
        row = max(0, min(len(lines), line_number) - 1)
        line_start = sum(len(line) + 1 for line in lines[:row])
        offset = line_start + self._client.offset_in_line(lines[row], arguments.need("column", int))
        command = _command_in(text[:offset])
        skip = command.end() if command and command[0] != command[1] else 0  # complete what follows the command
        found = self.session.complete(text[skip:], offset - skip, self.depth(arguments))
        # Editors disagree on whether `start` counts from 0 or from 1; `length` alone says what is replaced.
        return {
            "targets": [
                {"label": item.label, "type": item.kind.value, "sortText": f"{rank:04}", "detail": item.detail}
                | {"length": utf16_length(text[skip + item.start : offset])}
                for rank, item in enumerate(found)
            ]
        }

    def query(self, arguments: Arguments) -> Json:
        answer, _ = self.session.evaluate(unix_lines(arguments.need("watch", str)), self.depth(arguments))
        return answer_json(answer, self.session.evaluator.state, self._warnings)

    def blame(self, arguments: Arguments) -> Json:
        report = self.session.blame(arguments.get("watch", str), self.depth(arguments))
        body = report_json(replace(report, warnings=distinct([*self._warnings, *report.warnings])))
        for shown, violation in zip(body["violations"], report.violations, strict=True):
            shown["label"] = self.session.evaluator.display.brief(violation.finding.focus)
        return body


REQUESTS: dict[str, tuple[Kind, Callable[[Inspection, Arguments], Json]]] = {
    "stackTrace": (Kind.LOOKS, Inspection.stack_trace),
    "scopes": (Kind.LOOKS, Inspection.scopes),
    "variables": (Kind.LOOKS, Inspection.children),
    "dataBreakpointInfo": (Kind.LOOKS, Inspection.data_breakpoint_info),
    "completions": (Kind.LOOKS, Inspection.completions),
    "evaluate": (Kind.ASKS, Inspection.evaluate),
    "setVariable": (Kind.ASKS, Inspection.set_variable),
    "setExpression": (Kind.ASKS, Inspection.set_expression),
    "semdbg/query": (Kind.ASKS, Inspection.query),
    "semdbg/blame": (Kind.ASKS, Inspection.blame),
}
