"""Runs one statement with full care. It defines what statements mean; the generated code is only faster."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from semdbg_knowledge.errors import InputError, ProgramError, ProgramLimitError
from semdbg_knowledge.names.spelling import did_you_mean
from semdbg_knowledge.places import Source
from semdbg_knowledge.rdf.terms import NULL, Node, double
from semdbg_knowledge.rdf.values import number_of
from semdbg_smol.checks import wrong_count
from semdbg_smol.machine.evaluation import Evaluator, FieldReader, described, owner_name
from semdbg_smol.machine.instructions import Code, Instruction
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import CLASS, Frame, Object, Unborn, new_frame, printed
from semdbg_smol.syntax import tree

Select = Callable[[Source, str, Mapping[str, Node]], Sequence[Node]]


@dataclass
class World:
    """What statements reach beyond their frames. `select` answers a query in a notation, given the `%name`s."""

    code: Code
    heap: list[Object]
    max_frames: int
    output: Callable[[str], None]
    select: Select
    read: FieldReader = getattr


class Interpreter:
    """Each statement either fails and changes nothing, or is logged in the journal."""

    def __init__(self, world: World, journal: Journal) -> None:
        self._world = world
        self._journal = journal
        self._sources: dict[str, Source] = {}

    def run(self, instruction: Instruction, frame: Frame) -> tuple[int, Frame]:
        """Gives the next instruction and the frame that it runs in."""
        evaluator, old = Evaluator(frame, self._world.read), None
        following = instruction.next, frame
        match statement := instruction.statement:
            case tree.Assign(value=tree.Call() as call):
                callee = self._enter(call, instruction, frame, evaluator)
                following = callee.entry, callee
            case tree.Assign():
                old = self._assign(statement, frame, evaluator)
            case tree.If() | tree.While():
                following = instruction.next if evaluator.truth(statement.guard) else instruction.otherwise, frame
            case tree.Print():
                self._world.output(printed(evaluator.value(statement.value)) + "\n")
            case tree.Return():
                if frame.parent is None:
                    raise ProgramError("the main block cannot return", statement.place)
                site = self._world.code.instructions[frame.site]
                assert isinstance(site.statement, tree.Assign)
                value = evaluator.value(statement.value)
                old = self._store(self._locate(site.statement, frame.parent), value)
                following = site.next, frame.parent
        self._journal.control += (instruction.index, frame, old)
        return following

    def _enter(self, call: tree.Call, instruction: Instruction, frame: Frame, evaluator: Evaluator) -> Frame:
        name = call.name.text
        receiver = evaluator.holder(call.receiver, f"call {name}")
        methods = receiver.cls.methods if receiver.cls else {}
        if name not in methods:
            raise ProgramError(
                f"{owner_name(receiver)} has no method {name}{did_you_mean(name, methods)}", call.name.place
            )
        method = methods[name]
        parameters = [parameter.text for parameter in method.syntax.parameters]
        if len(parameters) != len(call.arguments):
            raise ProgramError(wrong_count(method.title, parameters, len(call.arguments)), call.place)
        if frame.depth >= self._world.max_frames:
            message = f"the stack is {self._world.max_frames} frames deep; raise the limit with --max-frames"
            raise ProgramLimitError(message, call.place)
        callee = new_frame(self._world.code.frames[method], receiver, frame, instruction.index)
        for parameter, argument in zip(parameters, call.arguments, strict=True):
            setattr(callee, callee.slot(parameter), evaluator.value(argument))
        return callee

    def _assign(self, statement: tree.Assign, frame: Frame, evaluator: Evaluator) -> object:
        action = statement.value
        if isinstance(action, tree.New):
            cls, values = self._class_for(action), [evaluator.value(argument) for argument in action.arguments]
            cell = self._locate(statement, frame)
            return self._store(cell, self._create(cls, dict(zip(cls.attributes, values, strict=True))))
        if isinstance(action, tree.Query):
            cls, found = self._list_class(action), self._ask(action, frame, evaluator)
            cell = self._locate(statement, frame)
            links = [self._create(cls, {"content": _as_value(node)}) for node in found]
            for link, following in pairwise(links):
                setattr(link, cls.attributes["next"], following)
            return self._store(cell, links[0] if links else NULL)
        assert not isinstance(action, tree.Call)
        value = evaluator.value(action)
        return self._store(self._locate(statement, frame), value)

    def _class_for(self, new: tree.New) -> type[Object]:
        classes, name = self._world.code.classes, new.name.text
        if name not in classes:
            raise ProgramError(f"unknown class {name}{did_you_mean(name, classes)}", new.name.place)
        if len(classes[name].attributes) != len(new.arguments):
            raise ProgramError(
                wrong_count(f"new {name}", list(classes[name].attributes), len(new.arguments)), new.place
            )
        return classes[name]

    def _list_class(self, query: tree.Query) -> type[Object]:
        cls = self._world.code.classes.get("List")
        if cls is None or not {"content", "next"} <= cls.attributes.keys():
            raise ProgramError("a query's answer needs a class List with the fields content and next", query.place)
        return cls

    def _ask(self, query: tree.Query, frame: Frame, evaluator: Evaluator) -> Sequence[Node]:
        text = evaluator.value(query.text)
        if not isinstance(text, str):
            raise ProgramError(f"a query must be a string, not {described(text)}", query.text.place)
        written = query.text.content if isinstance(query.text, tree.Constant) else None
        source = written or self._sources.setdefault(text, Source(text, f"<the query at {query.place}>"))
        arguments = {str(position): evaluator.value(argument) for position, argument in enumerate(query.arguments, 1)}
        try:
            return self._world.select(source, query.notation, dict(frame.variables()) | arguments)
        except InputError as error:
            raise ProgramError(error.message, error.place or query.place) from None

    def _create(self, cls: type[Object], values: Mapping[str, Node]) -> Object:
        created = cls()
        created.number = len(self._world.heap)
        for name, attribute in cls.attributes.items():
            setattr(created, attribute, values.get(name, NULL))
        self._world.heap.append(created)
        self._journal.note_write(created, CLASS, Unborn)
        return created

    def _locate(self, statement: tree.Assign, frame: Frame) -> tuple[Object | Frame, str] | None:
        target = statement.target
        if isinstance(target, tree.Field):
            return Evaluator(frame, self._world.read).cell(target, "set")
        return (frame, frame.slot(target.name)) if target else None

    def _store(self, cell: tuple[Object | Frame, str] | None, value: Node) -> object:
        """Gives what the control log must keep: a variable's old value."""
        if cell is None:
            return None
        old = getattr(*cell)
        setattr(*cell, value)
        if isinstance(cell[0], Frame):
            return old
        self._journal.note_write(*cell, old)
        return None


def _as_value(node: Node) -> Node:
    """Every number of a query's answer becomes one of SMOL's two kinds."""
    number = number_of(node)
    return node if number is None else double(float(number)) if isinstance(number, float | Decimal) else number
