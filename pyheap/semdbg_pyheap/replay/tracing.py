"""Turns a stretch of the log into a `Trace`. The log's codes are the trace's values as they are."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.namespaces import DBG, RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states import traces
from semdbg_knowledge.states.copies.nodes import OF_CONTAINERS, Entry
from semdbg_knowledge.states.statements import Function, Statement
from semdbg_knowledge.states.traces import ABSENT, Content, Trace, Value
from semdbg_pyheap.probe import log_format as log
from semdbg_pyheap.probe.fields import DEFAULT, SIZE, VALUE, VARIABLE
from semdbg_pyheap.probe.libraries import is_library, is_same_file
from semdbg_pyheap.probe.wire import Keyframe
from semdbg_pyheap.replay.calls import Calls
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.cursor import Cursor, OpenChunk
from semdbg_pyheap.replay.past import Past
from semdbg_pyheap.replay.tape import Tape
from semdbg_pyheap.replay.writes import unrecorded_marks
from semdbg_pyheap.sources import module_name
from semdbg_pyheap.statements import Statements

_KINDS = {log.FIELD: traces.FIELD, log.ENTRY: traces.ENTRY, log.SPLICE: traces.SPLICE}
_FIELD_NAMES = {VALUE: "value", SIZE: "size"}
_MOST_BORN = 100  # entries of a new dict or set that count as writes


class Tracer:
    """Makes the traces of one process, and is their `Reader`."""

    def __init__(self, cursor: Cursor, tape: Tape, code: CodeMap, budget: Budget) -> None:
        self._cursor, self._tape, self._code = cursor, tape, code
        self._past = Past(cursor, tape, budget)
        self._until = 0  # the last step of a trace; each has a copy of this object
        self._files: dict[str, Statements] = {}
        self._statements: dict[int, Statement] = {}
        self._functions: dict[int, Function] = {}

    # Reading

    def statement(self, site: int) -> Statement:
        if site not in self._statements:
            path, line = self._code.lines[site]
            if path not in self._files:
                self._files[path] = Statements(*self._code.files.syntax(path))
            self._statements[site] = self._files[path].at(line)
        return self._statements[site]

    def content(self, reference: float) -> Content | None:
        record = self._past.record(reference, self._until)
        row = self._cursor.records.classes.get(record.cls) if record else None
        return Content(row["name"] if row else "", record.fields, record.items) if record else None

    def node(self, value: Value) -> Node:
        return self._cursor.heap.numbered(value)

    def label(self, value: Value) -> str | None:
        content = self.content(value) if type(value) is float else None
        node: Any = self.node(value)
        return f"{content.cls.rpartition('.')[2]}#{node.number}" if content and content.cls and not node.name else None

    def value(self, node: Node) -> Value:
        return (
            None if node is NULL else node if isinstance(node, int | str) else self._cursor.heap.refs.get(node, ABSENT)
        )

    def field_name(self, key: str) -> str:
        return _FIELD_NAMES.get(key) or key.lstrip(VARIABLE + DEFAULT)

    def cell(self, node: Node, predicate: Iri) -> tuple[Value, str | None]:
        if type(node) is Entry or predicate in (*OF_CONTAINERS, DBG.value, DBG.key):
            return self.value(node.holder if type(node) is Entry else node), None
        return (
            ABSENT if predicate is RDF.type else self.value(node)
        ), VALUE if predicate is RDF.value else predicate.local

    def _function(self, number: int) -> Function:
        if number not in self._functions:
            row, path = self._code.functions[number], self._code.lines[number][0]
            owner, _, name = row.name.rpartition(".")
            library = module_name(Path(path)).partition(".")[0] if is_library(path) else None
            is_main = (
                row.kind in (log.MODULE, log.CLASS) or (not library and name.startswith("test")) or row.name == "main"
            )
            receiver = next((each for each in row.parameters[:1] if owner and each in ("self", "cls")), None)
            modules = self._cursor.records.modules
            scopes = (ref for ref, module in modules.items() if is_same_file(module.items[0], path))
            place = self._code.place(number)
            self._functions[number] = Function(
                row.name,
                place,
                row.parameters,
                receiver,
                library,
                is_main,
                next(scopes, None),
                row.positional,
                is_class_body=row.kind == log.CLASS,
                suspends=row.suspends,
            )
        return self._functions[number]

    # Tracing

    def trace(self, since: int, until: int) -> Trace:
        reader = copy(self)
        reader._until = until
        stretches = [each for each in self._tape.backwards(until, since) if each.base < until][::-1]
        trace = Trace(reader, stretches[0].base if stretches else until)
        calls = Calls(trace, self._code, self._function)
        for stretch in stretches:
            self._align(trace, calls, stretch.keyframes()[0])
            self._read(trace, calls, OpenChunk(stretch, self._code), min(stretch.end, until) - stretch.base)
        if trace.stack and self._is_returning(until):
            trace.stack[-1].end, trace.stack[-1].last = until, len(trace.runs)
        return trace

    def _is_returning(self, step: int) -> bool:
        stretch = self._tape.holding(step)
        if step == stretch.end:
            return stretch.keyframes()[1]["is_return"]
        return stretch.control()[0][step - stretch.base - 1] == log.RETURN_STEP

    def _align(self, trace: Trace, calls: Calls, keyframe: Keyframe) -> None:
        """Makes the stacks those of a chunk's start. After the first, they nearly always are."""
        for thread, frames in keyframe["stacks"].items():
            calls.switch(thread)
            pairs = zip(trace.stack, frames, strict=False)
            same = next(
                (at for at, (call, frame) in enumerate(pairs) if call.function is not self._function(frame[0])),
                min(len(trace.stack), len(frames)),
            )
            while len(trace.stack) > same:
                calls.wait()
            for function, site, variables, _ in frames[same:]:
                calls.go_on(function, variables, site)
        calls.switch(keyframe["thread"])
        if keyframe["is_return"]:
            calls.leave()

    def _read(self, trace: Trace, calls: Calls, chunk: OpenChunk, count: int) -> None:
        (steps, control), entries = chunk.control, chunk.heap[0]
        unplaced = {at for at, mark in unrecorded_marks(chunk, 0, len(entries)).items() if not mark.is_placed}
        index = position = 0
        for stamp in range(count):
            if stamp and steps[stamp - 1] == log.RETURN_STEP:
                calls.leave()
            while position < len(entries) and entries[position] <= stamp:
                _write(trace, entries[position + 1 : position + 6], position not in unplaced)
                position += 6
            while control[index] <= stamp:
                index = self._control(trace, calls, control, index)
            trace.step += 1
            if steps[stamp] >= log.FIRST_SITE:
                trace.line(steps[stamp])

    def _control(self, trace: Trace, calls: Calls, control: list[Any], index: int) -> int:
        """Takes in one operation, and gives the index of the next."""
        operation = control[index + 1]
        if type(operation) is str:
            trace.set(operation, control[index + 2])
        elif operation >= 0:
            function = self._function(operation)
            end = index + 2 + len(function.parameters)
            calls.begin(operation, dict(zip(function.parameters, control[index + 2 : end], strict=True)))
            return end
        elif operation == log.PUSH:
            number, site, variables, _ = control[index + 2]
            if site == number:
                calls.begin(number, variables)
            else:
                calls.go_on(number, variables, site)
        elif operation == log.RESULT and trace.stack:
            trace.stack[-1].result = control[index + 2]
        elif operation == log.POP:
            calls.wait()
        elif operation == log.NONLOCAL:
            trace.set(*control[index + 2])
        elif operation == log.THREAD:
            calls.switch(control[index + 2][0])
        return index + 3


def _write(trace: Trace, entry: Sequence[Any], is_placed: bool) -> None:
    operation, ref, key, old, new = entry
    if operation in _KINDS:
        trace.write(_KINDS[operation], ref, key, old, new, is_placed)
    elif operation == log.BIRTH and key >= 0:
        fields, items = new
        if is_placed:
            trace.create(ref)
        for name, value in fields.items():
            trace.write(traces.FIELD, ref, name, ABSENT, value, is_placed)
        if type(items) is dict:
            for name, value in items.items() if len(items) <= _MOST_BORN else ():
                trace.write(traces.ENTRY, ref, name, ABSENT, value, is_placed)
        elif items:
            trace.write(traces.SPLICE, ref, 0, [], list(items), is_placed)
