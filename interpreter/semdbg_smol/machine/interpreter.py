"""Runs one statement with full care. It defines what statements mean; the generated code is only faster."""

from __future__ import annotations

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError, ProgramError, ProgramLimitError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_smol.checks import wrong_count
from semdbg_smol.descriptions import Template
from semdbg_smol.machine.evaluation import Evaluator, described, owner_name
from semdbg_smol.machine.instructions import Instruction
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import Frame, Object, new_frame, printed
from semdbg_smol.machine.reflection import Reflection
from semdbg_smol.machine.world import Heap, World
from semdbg_smol.program import Method
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import UNIT

_UNSUPPORTED = {"simulate": "simulation units (FMUs)", "INFLUXDB": "InfluxDB queries"}


class Interpreter:
    """Runs any statement by walking its tree. It either fails and changes nothing, or is logged in the journal."""

    def __init__(self, world: World, journal: Journal) -> None:
        self._world = world
        self._journal = journal
        self._heap = Heap(world, journal)
        self._reflection = Reflection(world, self._heap)

    def run(self, instruction: Instruction, frame: Frame) -> tuple[int, Frame]:
        """Runs one instruction. Gives the index of the next one, and the frame that it runs in."""
        evaluator, old = Evaluator(frame, self._world.read), None
        following = instruction.next, frame
        match statement := instruction.statement:
            case tree.Assign(value=tree.Call() as call):
                callee = self._enter(call, instruction, frame, evaluator)
                following = callee.entry, callee
            case tree.Assign():
                old = self._assign(statement, frame, evaluator)
            case tree.If() | tree.While():
                if not evaluator.truth(statement.guard):
                    following = instruction.otherwise, frame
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

    def _method(self, call: tree.Call, receiver: Object, frame: Frame) -> Method:
        name, methods = call.name.text, receiver.cls.methods if receiver.cls else {}
        method = frame.method.overridden if isinstance(call, tree.SuperCall) else methods.get(name)
        if method is None and isinstance(call, tree.SuperCall):
            raise ProgramError(f"{frame.method.title} overrides no method that super could call", call.name.place)
        if method is None:
            message = f"{owner_name(receiver)} has no method {name}{did_you_mean(name, methods)}"
            raise ProgramError(message, call.name.place)
        if method.is_abstract:
            raise ProgramError(f"{method.title} is abstract, and cannot be called", call.name.place)
        return method

    def _enter(self, call: tree.Call, instruction: Instruction, frame: Frame, evaluator: Evaluator) -> Frame:
        """Makes the callee's frame, with the arguments in it."""
        receiver = evaluator.holder(call.receiver, f"call {call.name.text}")
        method = self._method(call, receiver, frame)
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
        """Runs an assignment whose value is no call, and gives what `_store` gives.

        The target is located before an object is added, so that a target that fails leaves the heap as it was.
        """
        action = statement.value
        if isinstance(action, tree.New):
            draft = self._draft(action, evaluator)
            return self._store(self._locate(statement, frame), self._heap.add(draft))
        if isinstance(action, tree.Query):
            return self._store(self._locate(statement, frame), self._reflection.query(statement, action, frame))
        if isinstance(action, tree.Command):
            return self._store(self._locate(statement, frame), self._command(statement, action, frame, evaluator))
        assert not isinstance(action, tree.Call)
        value = evaluator.value(action)
        return self._store(self._locate(statement, frame), value)

    def _draft(self, new: tree.New, evaluator: Evaluator) -> Object:
        classes, name = self._world.code.program.classes, new.name.text
        if name not in classes:
            raise ProgramError(f"unknown class {name}{did_you_mean(name, classes)}", new.name.place)
        cls = classes[name]
        if cls.is_abstract:
            raise ProgramError(f"{name} is abstract, and cannot be created", new.name.place)
        if len(cls.parameters) != len(new.arguments):
            raise ProgramError(wrong_count(f"new {name}", cls.parameters, len(new.arguments)), new.place)
        values = dict(zip(cls.parameters, map(evaluator.value, new.arguments), strict=True))
        draft = self._heap.draft(self._world.code.classes[name], values)
        if new.description:
            draft.description = self._template(new, new.description, evaluator.value(new.description))
        return draft

    def _template(self, new: tree.New, expression: tree.Expression, text: Node) -> Template:
        if not isinstance(text, str):
            raise ProgramError(f"a description must be a string, not {described(text)}", expression.place)
        written = expression.content if isinstance(expression, tree.Constant) else None
        source = written or Source(text, f"<the description at {expression.place}>")
        try:
            return self._world.descriptions.template(source, self._world.code.program.classes[new.name.text])
        except InputError as error:
            raise ProgramError(error.message, error.place if written else expression.place) from None

    def _command(self, statement: tree.Assign, command: tree.Command, frame: Frame, evaluator: Evaluator) -> Node:
        keyword, target = command.keyword, statement.target
        if keyword in _UNSUPPORTED:
            raise ProgramError(f"{_UNSUPPORTED[keyword]} are not supported", command.place)
        item = evaluator.holder(command.arguments[0], keyword)
        if item.cls is None:
            raise ProgramError(f"cannot {keyword} {owner_name(item)}", command.place)
        if keyword == "destroy":
            self._heap.destroy(item, frame)
            return UNIT
        if keyword == "classify" and target and target.place.text != command.arguments[0].place.text:
            return self._reflection.classify(statement, item, frame)
        self._reflection.adapt(item, frame, command.place)
        return item

    def _locate(self, statement: tree.Assign, frame: Frame) -> tuple[Object | Frame, str] | None:
        """The object or frame, and its attribute, that the statement assigns to. None if it has no target."""
        target = statement.target
        if isinstance(target, tree.Field):
            return Evaluator(frame, self._world.read).cell(target, "set")
        return (frame, frame.slot(target.name)) if target else None

    def _store(self, cell: tuple[Object | Frame, str] | None, value: Node) -> object:
        """Writes the value. Gives a variable's old value, for the control log; a field's goes to the heap log."""
        if cell is None:
            return None
        old = getattr(*cell)
        setattr(*cell, value)
        if isinstance(cell[0], Frame):
            return old
        self._journal.note_write(*cell, old)
        return None
