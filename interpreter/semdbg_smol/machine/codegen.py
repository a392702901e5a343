"""Translates one instruction into a flat Python function: the fast path, some twenty times quicker than a tree walk.

The functions handle only what goes well with integers, strings and objects. Anything else raises before it has changed
anything, and the interpreter then runs the statement with full care. They use these globals: F, the innermost frame;
T and H, the journal's control and heap logs; B, the number of control entries dropped; HEAP; and RESUME and NEXT, which
for each call store its result and give the instruction after it.
"""

from __future__ import annotations

from typing import Any, assert_never

from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Node
from semdbg_smol.machine.evaluation import converted, equal, quotient, remainder, widened
from semdbg_smol.machine.instructions import Code, Instruction
from semdbg_smol.machine.memory import CLASS, UNSET, Unborn, field_attribute, method_attribute
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.typed_builder import CONVERSIONS

_MOST_INLINED = 4  # calls for which a return stores the value itself, which spares it a call of `resume`
_BOOLEAN_OPERATORS = ("=", "<>", "<", "<=", ">", ">=", "&", "|", "!")


def _assigned(value: Node) -> Node:
    if value is UNSET:  # type: ignore[comparison-overlap]
        raise LookupError
    return value


def _truth(value: Node) -> bool:
    if value is not TRUE and value is not FALSE:
        raise TypeError
    return value is TRUE


# The constants and functions that generated code can use.
SUPPORT: dict[str, Any] = {
    "NULL": NULL,
    "TRUE": TRUE,
    "FALSE": FALSE,
    "Unborn": Unborn,
    "UNSET": UNSET,
    "assigned": _assigned,
    "truth": _truth,
    "converted": converted,
    "equal": equal,
    "quotient": quotient,
    "remainder": remainder,
    "widened": widened,
}


class Translation:
    """The Python source for one instruction, with the `constants` that it needs among its globals.

    `source` defines `step()`, which runs the instruction and gives the index of the next one. For a call it also
    defines `resume(f, value)`, which stores the result in the caller. It is empty where there is no fast path.

    With `observed`, fields are read through the global `read`. Without `records`, the code leaves the logs alone.
    """

    def __init__(self, code: Code, instruction: Instruction, max_frames: int, observed: bool, records: bool) -> None:
        self.constants: dict[str, object] = {}
        self._code = code
        self._instruction = instruction
        self._max_frames = max_frames
        self._observed = observed
        self._resume: list[str] = []
        body = self._statement()
        if not records:
            body = [self._unlogged(line) for line in body]
            self._resume = [self._unlogged(line) for line in self._resume]
        self.source = ""
        if body:
            self.source += _function("step()", ["global F, T, H", "f = F", *body])
        if self._resume:
            self.source += _function("resume(f, value)", ["global H", *self._resume])

    def _unlogged(self, line: str) -> str:
        """The line, or an empty one if it serves only the logs."""
        logging = ["T +=", "old = f.", "old = caller.", "old = None", "return old"]
        # A program's own queries are kept up to date through the heap log, so then that log stays.
        if not self._code.program.has_queries:
            logging.append("H +=")
        return "" if line.lstrip().startswith(tuple(logging)) else line

    def _statement(self) -> list[str]:
        """The body of `step`, or no lines if the statement has no fast path."""
        instruction, statement = self._instruction, self._instruction.statement
        log = f"T += ({instruction.index}, f, {{}})"  # the gap is for the old value of the variable that is written
        go_on = f"return {instruction.next}"
        match statement:
            case tree.Assign(_, target, tree.Call() as call):
                conversion = ["value = widened(value)"] if call in self._code.doubles else []
                self._resume = [*conversion, *self._locate(target), *self._store(target), "return old"]
                entering = [*self._call(call), log.format(None), "F = callee", "return to"]
                return [] if isinstance(call, tree.SuperCall) else entering
            case tree.Assign(_, target, tree.New() as new):
                creation = self._new(new, target)
                return [*creation, *self._store(target), log.format("old"), go_on] if creation else []
            case tree.Assign(_, target, value) if not isinstance(value, tree.Action):
                return [
                    f"value = {self._stored(value)}",
                    *self._locate(target),
                    *self._store(target),
                    log.format("old"),
                    go_on,
                ]
            case tree.If(guard=guard) | tree.While(guard=guard):
                choice = f"to = {instruction.next} if {self._condition(guard)} else {instruction.otherwise}"
                return [choice, log.format(None), "return to"]
            case tree.Return(_, value) if instruction.frame.method.owner:
                lines = [f"value = {self._stored(value)}; caller = f.parent; site = f.site"]
                for site in self._code.callers.get(instruction.frame.method.name, ())[:_MOST_INLINED]:
                    slot = self._code.results[site.index]
                    store = [f"old = caller.{slot}", f"caller.{slot} = value"] if slot else ["old = None"]
                    body = [*store, log.format("old"), "F = caller", f"return {site.next}"]
                    lines += [f"if site == {site.index}:", *(f"    {line}" for line in body)]
                return [
                    *lines,
                    "old = RESUME[site](caller, value)",
                    log.format("old"),
                    "F = caller",
                    "return NEXT[site]",
                ]
            case tree.Skip() | tree.Breakpoint():
                return [log.format(None), go_on]
        return []

    def _call(self, call: tree.Call) -> list[str]:
        """Lines that build the frame `callee`, and set `to` to its first instruction."""
        count, name = len(call.arguments), call.name.text
        frames = self._code.frames_by_name.get(name, [])
        known = frames[0] if len(frames) == 1 else None
        widest = max((len(frame.__slots__) for frame in frames), default=0)
        unset_locals = [f"callee.v{position} = UNSET" for position in range(count, widest)]
        return [
            f"receiver = {self._value(call.receiver)}",
            f"callee = receiver.{method_attribute(name, count)}()",
            f"callee.parent = f; callee.site = {self._instruction.index}; callee.this = receiver",
            "callee.depth = depth = f.depth + 1",
            f"if depth > {self._max_frames}: raise OverflowError",
            *(f"callee.v{position} = {self._stored(argument)}" for position, argument in enumerate(call.arguments)),
            *unset_locals,
            f"to = {known.entry if known else 'callee.entry'}",
        ]

    def _new(self, new: tree.New, target: tree.Variable | tree.Field | None) -> list[str]:
        """Lines that create an object as `value`, or none unless the arguments give each of its fields."""
        cls = self._code.classes.get(new.name.text)
        if cls is None or cls.cls is None or cls.cls.is_abstract or new.description:
            return []
        if not len(cls.attributes) == len(cls.cls.parameters) == len(new.arguments):
            return []
        fields = zip(cls.attributes.values(), new.arguments, strict=True)
        return [
            f"value = {self._constant(cls)}(); value.number = len(HEAP)",
            *(f"value.{attribute} = {self._stored(argument)}" for attribute, argument in fields),
            *self._locate(target),
            "HEAP.append(value)",
            f"H += (len(T) + B, value, {CLASS!r}, Unborn)",
        ]

    def _locate(self, target: tree.Variable | tree.Field | None) -> list[str]:
        """Lines that find the target's holder. This part of an assignment can fail, so it precedes any change."""
        if isinstance(target, tree.Field):
            return [f"holder = {self._value(target.holder)}", f"before = holder.{field_attribute(target.name.text)}"]
        return []

    def _store(self, target: tree.Variable | tree.Field | None) -> list[str]:
        """Lines that assign `value`, and leave in `old` what the control log must keep."""
        if isinstance(target, tree.Field):
            attribute = field_attribute(target.name.text)
            return [f"H += (len(T) + B, holder, {attribute!r}, before)", f"holder.{attribute} = value", "old = None"]
        slot = target and self._instruction.frame.slot(target.name)
        return [f"old = f.{slot}", f"f.{slot} = value"] if slot else ["old = None"]

    def _constant(self, value: object) -> str:
        """The name of a new global that holds the value."""
        name = f"k{self._instruction.index}_{len(self.constants)}"
        self.constants[name] = value
        return name

    def _stored(self, expression: tree.Expression) -> str:
        """Like `_value`, for a value that goes into a variable, a field, a parameter or a result."""
        return f"widened({self._value(expression)})" if expression in self._code.doubles else self._value(expression)

    def _value(self, expression: tree.Expression) -> str:
        """A Python expression for the SMOL value of an expression."""
        match expression:
            case tree.Constant(_, value):
                return repr(value) if isinstance(value, int) and value < 2**64 else self._constant(value)
            case tree.This():
                return "f.this"
            case tree.Variable(_, name):
                read = f"f.{self._instruction.frame.slots.get(name, 'unknown')}"
                return read if name in self._instruction.assigned else f"assigned({read})"
            case tree.Field(_, holder, name):
                attribute = field_attribute(name.text)
                if self._observed:
                    return f"read({self._value(holder)}, {attribute!r})"
                return f"({self._value(holder)}).{attribute}"
            case tree.Operation(_, sign, operands):
                if sign in _BOOLEAN_OPERATORS:
                    return f"(TRUE if {self._condition(expression)} else FALSE)"
                *left, right = (self._value(operand) for operand in operands)
                if sign == "++":
                    return f"''.join(({left[0]}, {right}))"
                if sign in CONVERSIONS:
                    return f"converted({sign!r}, {right})"
                if sign in "/%":
                    return f"{'quotient' if sign == '/' else 'remainder'}(+{left[0]}, +{right})"
                # The unary plus refuses a string, which Python would repeat.
                return f"(+{left[0]} * +{right})" if sign == "*" else f"({''.join(left)} {sign} {right})"
        assert_never(expression)

    def _condition(self, expression: tree.Expression) -> str:
        """A Python expression that gives a condition as a Python bool."""
        match expression:
            case tree.Operation(_, "!", [operand]):
                return f"(not {self._condition(operand)})"
            case tree.Operation(_, "&" | "|" as sign, [left, right]):
                return f"({self._condition(left)} {'and' if sign == '&' else 'or'} {self._condition(right)})"
            case tree.Operation(_, "=" | "<>" as sign, [left, right]):
                if any(isinstance(side, tree.Constant) and side.value is NULL for side in (left, right)):
                    other = right if isinstance(left, tree.Constant) and left.value is NULL else left
                    if isinstance(other, tree.Variable | tree.Field):
                        return f"({self._value(other)} {'is' if sign == '=' else 'is not'} NULL)"
                return f"({'' if sign == '=' else 'not '}equal({self._value(left)}, {self._value(right)}))"
            case tree.Operation(_, sign, [left, right]) if sign in _BOOLEAN_OPERATORS:
                return f"({self._value(left)} {sign} {self._value(right)})"
        return f"truth({self._value(expression)})"


def _function(head: str, body: list[str]) -> str:
    return f"def {head}:\n" + "".join(f"    {line}\n" for line in body)
