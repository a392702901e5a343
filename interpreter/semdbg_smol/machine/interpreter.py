"""Runs one statement with full care. It defines what statements mean; the generated code is only faster."""

from __future__ import annotations

from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.source.errors import InputError, ProgramError, ProgramLimitError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_smol.checks import wrong_count
from semdbg_smol.descriptions import Template
from semdbg_smol.machine.evaluation import Evaluator, as_double, described, owner_name
from semdbg_smol.machine.instructions import Instruction
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import Frame, Object, Unit, new_frame, printed
from semdbg_smol.machine.reflection import Reflection
from semdbg_smol.machine.world import Heap, World
from semdbg_smol.program import Method
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import UNIT

_Cell = tuple[Object | Frame, str]  # what holds a variable or a field, and its attribute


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
                receiver = evaluator.holder(call.receiver, f"call {call.name.text}")
                if isinstance(receiver, Unit):
                    self._call_unit(statement, call, receiver, frame)
                else:
                    callee = self._enter(call, receiver, instruction, frame, evaluator)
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
                value = self._converted(site.statement.value, self._value(statement.value, evaluator))
                old = self._store(site.statement, self._locate(site.statement, frame.parent), value)
                following = site.next, frame.parent
        self._journal.control += (instruction.index, frame, old)
        return following

    def _value(self, expression: tree.Expression, evaluator: Evaluator) -> Node:
        """The value of an expression that goes into a variable, a field, a parameter or a result."""
        return self._converted(expression, evaluator.value(expression))

    def _converted(self, part: tree.Part, value: Node) -> Node:
        return as_double(value, part.place) if part in self._world.code.doubles else value

    def _call_unit(self, statement: tree.Assign, call: tree.Call, unit: Unit, frame: Frame) -> None:
        """Runs `tick(time)` or `port("name")`, which take one step and no frame."""
        evaluator, cell = Evaluator(frame, self._world.read), self._locate(statement, frame)
        match call.name.text, call.arguments:
            case "port", [tree.Constant(place, str(name))]:
                port = tree.Field(call.place, call.receiver, tree.Name(place, name))
                value = self._converted(call, evaluator.value(port))
            case "tick", [time]:
                if cell and isinstance(cell[0], Unit):
                    raise ProgramError("tick has no value for a port", call.place)
                self._heap.update(unit, self._world.simulator.tick(unit, evaluator.value(time), call.place))
                value = UNIT
            case _:
                raise ProgramError('a simulation unit has only tick(time) and port("name")', call.name.place)
        if cell and isinstance(cell[0], Frame):
            self._heap.write(*cell, value)  # the control log keeps a call's variable only with a return
        else:
            self._store(statement, cell, value)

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

    def _enter(
        self, call: tree.Call, receiver: Object, instruction: Instruction, frame: Frame, evaluator: Evaluator
    ) -> Frame:
        """Makes the callee's frame, with the arguments in it."""
        method = self._method(call, receiver, frame)
        parameters = [parameter.text for parameter in method.syntax.parameters]
        if len(parameters) != len(call.arguments):
            raise ProgramError(wrong_count(method.title, parameters, len(call.arguments)), call.place)
        if frame.depth >= self._world.max_frames:
            message = f"the stack is {self._world.max_frames} frames deep; raise the limit with --max-frames"
            raise ProgramLimitError(message, call.place)
        callee = new_frame(self._world.code.frames[method], receiver, frame, instruction.index)
        for parameter, argument in zip(parameters, call.arguments, strict=True):
            setattr(callee, callee.slot(parameter), self._value(argument, evaluator))
        return callee

    def _assign(self, statement: tree.Assign, frame: Frame, evaluator: Evaluator) -> object:
        """Runs an assignment whose value is no call, and gives what `_store` gives.

        The target is located before an object is added, so that a target that fails leaves the heap as it was.
        """
        action = statement.value
        assert not isinstance(action, tree.Call)
        if isinstance(action, tree.Expression):
            value = self._value(action, evaluator)
            return self._store(statement, self._locate(statement, frame), value)
        draft = self._draft(action, evaluator) if isinstance(action, tree.New) else None
        cell = self._locate(statement, frame)
        is_truth = isinstance(action, tree.Query) and action.keyword == "validate"
        if cell and isinstance(cell[0], Unit) and not is_truth:
            raise ProgramError("a port cannot hold an object", action.place)
        if isinstance(action, tree.Query):
            return self._store(statement, cell, self._reflection.query(statement, action, frame))
        if isinstance(action, tree.Command):
            return self._store(statement, cell, self._command(statement, action, frame, evaluator))
        assert draft
        return self._store(statement, cell, self._heap.add(draft))

    def _draft(self, new: tree.New, evaluator: Evaluator) -> Object:
        classes, name = self._world.code.program.classes, new.name.text
        if name not in classes:
            raise ProgramError(f"unknown class {name}{did_you_mean(name, classes)}", new.name.place)
        cls = classes[name]
        if cls.is_abstract:
            raise ProgramError(f"{name} is abstract, and cannot be created", new.name.place)
        if len(cls.parameters) != len(new.arguments):
            raise ProgramError(wrong_count(f"new {name}", cls.parameters, len(new.arguments)), new.place)
        arguments = (self._value(argument, evaluator) for argument in new.arguments)
        values = dict(zip(cls.parameters, arguments, strict=True))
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
        if keyword == "INFLUXDB":
            raise ProgramError("InfluxDB queries are not supported", command.place)
        if keyword == "simulate":
            values = [evaluator.value(argument) for argument in command.arguments]
            return self._heap.add(self._world.simulator.start(command, values))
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

    def _locate(self, statement: tree.Assign, frame: Frame) -> _Cell | None:
        """The object or frame, and its attribute, that the statement assigns to. None if it has no target."""
        target = statement.target
        if isinstance(target, tree.Field):
            return Evaluator(frame, self._world.read).cell(target, "set")
        return (frame, frame.slot(target.name)) if target else None

    def _store(self, statement: tree.Assign, cell: _Cell | None, value: Node) -> object:
        """Writes the value. Gives a variable's old value, for the control log; a field's goes to the heap log."""
        if cell is None:
            return None
        holder, target = cell[0], statement.target
        if isinstance(holder, Unit) and isinstance(target, tree.Field):
            self._heap.update(holder, self._world.simulator.write(holder, target.name.text, value, statement.place))
            return None
        old = getattr(*cell)
        setattr(*cell, value)
        if isinstance(cell[0], Frame):
            return old
        self._journal.note_write(*cell, old)
        return None
