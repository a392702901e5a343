"""Turns a stretch of the journal into a `Trace`, and SMOL's statements into the form that `causes/` reads."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states.statements import NOTHING, Form, Function, Statement, Term
from semdbg_knowledge.states.traces import ABSENT, FIELD, Content, Trace, Value
from semdbg_smol.machine.instructions import RETURN, Code
from semdbg_smol.machine.journal import Journal, Position
from semdbg_smol.machine.memory import CLASS, UNSET, Frame, Modelled, Object, Unborn, stored
from semdbg_smol.program import Method
from semdbg_smol.syntax import tree

_SIGNS = {"=": "==", "<>": "!=", "/": "//", "&": "and", "|": "or", "!": "not"}
_Past = dict[tuple[object, str], Any]  # for a frame or an object and an attribute, the value at an earlier step


class Tracer:
    """Makes the traces of one run, and is their `Reader`. An object's reference is its number plus one half."""

    def __init__(self, code: Code, journal: Journal, heap: Sequence[Object]) -> None:
        self._code, self._journal, self._heap = code, journal, heap
        self._functions: dict[Method, Function] = {}
        self._at_end: _Past = {}  # of a trace; each has a copy of this object

    # Reading

    @cached_property
    def _statements(self) -> dict[tree.Statement | None, Statement]:
        found: dict[tree.Statement | None, Statement] = {}
        bodies: dict[object, dict[str, list[Statement]]] = {}  # by class and method
        for method in self._code.program.methods:
            own: dict[tree.Statement | None, Statement] = {}
            _block(method.syntax.body, [], own)
            siblings = bodies.setdefault(method.owner, {})
            body = siblings[method.title.rpartition(".")[2]] = list(own.values())
            for statement in body:
                statement.body, statement.siblings = body, siblings.items
            found |= own
        return found

    def statement(self, site: int) -> Statement:
        instruction = self._code.instructions[site]
        if instruction.statement not in self._statements:  # the return at a method's end, or what the user has typed
            self._statements[instruction.statement] = Statement(instruction.place, is_written=False)
        return self._statements[instruction.statement]

    def content(self, reference: float) -> Content | None:
        holder = self._heap[int(reference)]
        cls = self._at_end.get((holder, CLASS), type(holder))
        fields = {name: self.value(_stored(holder, each, self._at_end)) for name, each in cls.attributes.items()}
        return Content(cls.__name__, fields)

    def node(self, value: Value) -> Node:
        return self._heap[int(value)] if type(value) is float else NULL if value is None else value

    def label(self, value: Value) -> str | None:
        return None

    def value(self, node: Any) -> Value:
        if isinstance(node, Object):
            return node.number + 0.5
        return None if node is NULL else ABSENT if node is UNSET else node

    def field_name(self, key: str) -> str:
        return key

    def cell(self, node: Node, predicate: Iri) -> tuple[Value, str | None]:
        holder = node.owner if isinstance(node, Modelled) else node
        return self.value(holder) if predicate in PROG or holder is not node else ABSENT, predicate.local

    def _function(self, method: Method) -> Function:
        if method not in self._functions:
            parameters = ("this", *(each.text for each in method.syntax.parameters))
            self._functions[method] = Function(
                method.title, method.syntax.place, parameters, "this", is_main=not method.owner, positional=parameters
            )
        return self._functions[method]

    # Tracing

    def trace(self, since: int, until: int, position: Position) -> Trace:
        """The journal has only old values. So the steps are first read backwards, for the new ones."""
        journal, first, steps = self._journal, max(since, self._journal.first_step), []
        cursor = journal.first_write_from(until + 1)
        position = position if until == journal.step else journal.record(until + 1)[:2]
        past = self._past_at(until, cursor, position[1])
        reader = copy(self)
        reader._statements, reader._at_end = self._statements, past.copy()
        for step in range(until, first, -1):
            index, frame, is_edit = journal.record(step)
            variable = None if is_edit else self._undo_variable(step, past)
            writes = []
            while cursor and journal.heap[cursor - 4] // 3 + 1 >= step:
                cursor -= 4
                holder, attribute, old = journal.heap[cursor + 1 : cursor + 4]
                writes += self._undo_write(holder, attribute, old, past)
            callee = position[1] if position[1].parent is frame and not is_edit else None
            call = (callee.method, self._variables(callee, past)) if callee else None
            steps.append((index, is_edit, variable, writes[::-1], call))
            position = index, frame
        trace = Trace(reader, first)
        self._open(trace, position, past)
        for index, is_edit, variable, writes, call in reversed(steps):
            if not is_edit:
                trace.line(index)
            if self._code.slots[index] is RETURN and not is_edit:
                trace.leave(trace.step + 1)
            for holder, name, old, new in writes:
                if old is ABSENT:
                    trace.create(holder)
                trace.write(FIELD, holder, name, old, new, not is_edit)
            if variable:
                trace.set(*variable)
            if call:
                trace.enter(self._function(call[0]), call[1])
            trace.step += 1
        return trace

    def _past_at(self, step: int, cursor: int, frame: Frame | None) -> _Past:
        """The values at a step that have been overwritten since. Taking the machine there would cost much more."""
        journal, past = self._journal, _Past()
        later = journal.heap[cursor : len(journal.heap) - journal.undone_heap][::-1]
        past.update(zip(zip(later[2::4], later[1::4], strict=True), later[::4], strict=True))
        stack = set()
        while frame:
            stack.add(frame)
            frame = frame.parent
        for each in journal.first_variable_writes(step + 1, stack):
            self._undo_variable(each, past)
        return past

    def _open(self, trace: Trace, position: Position, past: _Past) -> None:
        """Enters the frames that are there at the start."""
        stack: list[tuple[int, Frame]] = []
        site, frame = position
        while True:
            stack.append((site, frame))
            if frame.parent is None:
                break
            site, frame = frame.site, frame.parent
        for site, frame in reversed(stack):
            trace.enter(self._function(frame.method), self._variables(frame, past), site)
        trace.runs.pop().call.runs.pop()  # the innermost has yet to run its statement

    def _variables(self, frame: Frame, past: _Past) -> dict[str, Value]:
        values = {name: past.get((frame, slot), getattr(frame, slot)) for name, slot in frame.slots.items()}
        return {name: self.value(value) for name, value in {"this": frame.this, **values}.items() if value is not UNSET}

    def _undo_variable(self, step: int, past: _Past) -> tuple[str, Value] | None:
        index, frame, _ = self._journal.record(step)
        slot = self._code.slots[index]
        if slot is RETURN and frame.parent:
            slot, frame = self._code.results[frame.site], frame.parent
        if not slot or slot is RETURN:
            return None
        new, past[frame, slot] = past.get((frame, slot), getattr(frame, slot)), self._journal.old_variable(step)
        return next(name for name, each in frame.slots.items() if each == slot), self.value(new)

    def _undo_write(self, holder: Any, attribute: str, old: Any, past: _Past) -> list[tuple[float, str, Value, Value]]:
        """The fields that a write has set, latest first. A creation sets all."""
        is_birth, found = attribute == CLASS and old is Unborn, []
        for name, each in getattr(past.get((holder, CLASS), type(holder)), "attributes", {}).items():
            if is_birth or each == attribute:
                new = _stored(holder, each, past)
                found.append((self.value(holder), name, ABSENT if is_birth else self.value(old), self.value(new)))
        past[holder, attribute] = old
        return found[::-1]


def _stored(holder: Object, attribute: str, past: _Past) -> Any:
    return past[holder, attribute] if (holder, attribute) in past else stored(holder, attribute)


def _block(block: tree.Block, guards: list[Statement], found: dict[tree.Statement | None, Statement]) -> None:
    """Reads statements. A test with a return under it guards all that follows it."""
    for node in block:
        statement = found[node] = Statement(node.place, guards=guards)
        match node:
            case tree.Assign(_, None, value):
                statement.others.append(_term(value))
            case tree.Assign(_, tree.Variable() | tree.Field() as target, value):
                statement.assignments.append((_term(target), _term(value)))
            case tree.Return(_, result):
                statement.result = _term(result)
            case tree.If() | tree.While():
                statement.test, statement.is_loop = _term(node.guard), isinstance(node, tree.While)
                for inner in (node.then, node.otherwise) if isinstance(node, tree.If) else (node.body,):
                    _block(inner, [statement], found)
        if statement.test and any(isinstance(part, tree.Return) for part, _ in tree.walk([node])):
            guards = [*guards, statement]


def _term(part: tree.Part) -> Term:
    parts = tuple(map(_term, tree.children(part)))
    match part:
        case tree.Constant(_, value):
            return Term(Form.CONSTANT, None if value is NULL else value)
        case tree.This():
            return Term(Form.VARIABLE, "this")
        case tree.Variable(_, name):
            return Term(Form.VARIABLE, name)
        case tree.Field(_, _, field):
            return Term(Form.FIELD, field.text, parts)
        case tree.Call(_, _, method):
            return Term(Form.CALL, method.text, parts)
        case tree.New():
            return Term(Form.DISPLAY, parts=parts)
        case tree.Operation(_, sign):
            is_negation = sign == "-" and len(parts) == 1
            return Term(Form.OPERATION, "" if is_negation else _SIGNS.get(sign, sign), parts)
    return Term(Form.OPERATION, parts=parts) if parts else NOTHING
