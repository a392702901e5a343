"""Flattens statements into instructions, each of which knows where control goes next."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from semdbg_knowledge.rdf.terms import NULL
from semdbg_knowledge.source.places import Place
from semdbg_smol.machine.memory import Frame, Object, destroyed_class, frame_class, method_attribute, object_class
from semdbg_smol.program import Program
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import UNIT
from semdbg_smol.types.checker import Checker

RETURN = "return"  # in `Code.slots`, marks a return: it writes to a variable of the caller's frame, if to any
_MOST_KNOWN = 64  # keeps a block with thousands of variables linear; the rest are checked as they are read


@dataclass(eq=False, slots=True)
class Instruction:
    """One statement with the indexes of its successors. One without a statement marks the end of the code.

    Control goes to `next`, or to `otherwise` if a guard is False. `assigned` are the variables that surely have a value
    before the statement runs.
    """

    index: int
    statement: tree.Statement | None
    place: Place
    frame: type[Frame]
    assigned: frozenset[str]
    next: int = -1
    otherwise: int = -1


class Code:
    """A program's instructions, and the Python classes of its objects and frames.

    A slot is the attribute of a frame that holds a variable. For each instruction, `slots` has the slot that it writes,
    and `results` the one that a call's value goes to on return. `doubles` are the values that are stored in a
    Double but may be integers, and must then be converted.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.checker = Checker(program)
        self.doubles = self.checker.doubles() if program.is_typed else set()
        self.instructions: list[Instruction] = []
        self.slots: list[str | None] = []
        self.results: list[str | None] = []
        self.frames = {method: frame_class(method) for method in program.methods}
        self.classes = {name: object_class(cls) for name, cls in program.classes.items()}
        # By method name, the calls whose value goes as it is to a variable or nowhere, and not to a field.
        self.callers: dict[str, list[Instruction]] = {}
        self.frames_by_name: dict[str, list[type[Frame]]] = {}
        for method in program.methods[:-1]:  # all but the main block
            self.frames_by_name.setdefault(method.name, []).append(self.frames[method])
        self.entry_class: type[Object] = object_class(None)
        for method, frame in self.frames.items():
            end = method.syntax.end
            is_unit = method.syntax.result and method.syntax.result.name.text == "Unit"
            last = tree.Return(end, tree.Constant(end, UNIT if is_unit else NULL)) if method.owner else None
            frame.entry = self.add(
                method.syntax.body, last, end, frame, [name.text for name in method.syntax.parameters]
            )
        self.size = len(self.instructions)  # later ones are what the user typed
        for name, cls in program.classes.items():
            for method in cls.methods.values():
                if not method.is_abstract:
                    attribute = method_attribute(method.name, len(method.syntax.parameters))
                    setattr(self.classes[name], attribute, self.frames[method])

    @cached_property
    def destroyed(self) -> type[Object]:
        """The Python class that an object gets when it is destroyed."""
        return destroyed_class(self.program.classes.values())

    def add_input(self, block: tree.Block, frame: type[Frame]) -> int:
        """Adds statements that the user has typed in a frame, and gives the index of their first instruction."""
        if self.program.is_typed:
            body = self.checker.body(frame.method)
            body.check_input(block)
            self.doubles |= body.doubles
        return self.add(block, None, block[-1].place, frame)

    def add(
        self, block: tree.Block, last: tree.Return | None, end: Place, frame: type[Frame], given: Iterable[str] = ()
    ) -> int:
        """Adds a body, and gives the index of its first instruction.

        The body closes with the return `last`, or else with an end marker. `given` are the variables that have a value
        from the start.
        """
        entry = len(self.instructions)
        exits, assigned = self._block(block, [], frame, frozenset(given))
        self._new(last, end, frame, assigned, exits)
        return entry

    def _new(
        self,
        statement: tree.Statement | None,
        place: Place,
        frame: type[Frame],
        assigned: frozenset[str],
        exits: list[Exit],
    ) -> Instruction:
        """Appends an instruction, and makes it the successor of the exits."""
        instruction = Instruction(len(self.instructions), statement, place, frame, assigned)
        self.instructions.append(instruction)
        _connect(exits, instruction)
        slot, is_call = None, False
        if isinstance(statement, tree.Assign) and isinstance(statement.target, tree.Variable):
            slot, is_call = frame.slot(statement.target.name), isinstance(statement.value, tree.Call)
        match statement:
            case tree.Assign(_, tree.Variable() | None, tree.Call(name=name) as call) if call not in self.doubles:
                self.callers.setdefault(name.text, []).append(instruction)
        if isinstance(statement, tree.Return):
            self.slots.append(RETURN)
        else:
            self.slots.append(None if is_call else slot)
        self.results.append(slot if is_call else None)
        return instruction

    def _block(
        self, block: tree.Block, exits: list[Exit], frame: type[Frame], assigned: frozenset[str]
    ) -> tuple[list[Exit], frozenset[str]]:
        """Appends a block that the `exits` lead into. Gives its own exits, and the variables then surely assigned."""
        for statement in block:
            instruction = self._new(statement, statement.place, frame, assigned, exits)
            exits = [(instruction, "next")]
            match statement:
                case tree.If():
                    then, then_assigned = self._block(statement.then, exits, frame, assigned)
                    exits, assigned = self._block(statement.otherwise, [(instruction, "otherwise")], frame, assigned)
                    exits, assigned = exits + then, assigned & then_assigned
                case tree.While():
                    body_exits, _ = self._block(statement.body, exits, frame, assigned)
                    _connect(body_exits, instruction)
                    exits = [(instruction, "otherwise")]
                case tree.Return():
                    exits = []
                case tree.Assign(target=tree.Variable(name=name)) if (
                    name not in assigned and len(assigned) < _MOST_KNOWN
                ):
                    assigned |= {name}
        return exits, assigned


# An instruction whose successor is not yet known, and the attribute to put it in: `next` or `otherwise`.
Exit = tuple[Instruction, str]


def _connect(exits: list[Exit], target: Instruction) -> None:
    for instruction, which in exits:
        setattr(instruction, which, target.index)
