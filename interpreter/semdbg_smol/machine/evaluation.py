"""The meaning of expressions, with an error for each way in which one can fail."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, assert_never

from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Literal, Node, boolean, double, quoted
from semdbg_knowledge.rdf.values import number_of, same_value
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_smol.checks import unknown_variable
from semdbg_smol.machine.memory import UNSET, Frame, Object, Unit, field_attribute, printed
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.typed_builder import CONVERSIONS

FieldReader = Callable[[Any, str], Node]


def equal(left: Node, right: Node) -> bool:
    """SMOL's equality: numbers are compared by value, and objects by identity."""
    return left == right if type(left) is not Literal and type(right) is not Literal else _same_literal(left, right)


def _same_literal(left: Node, right: Node) -> bool:
    numbers = number_of(left), number_of(right)
    return same_value(left, right) if None in numbers else numbers[0] == numbers[1]


def quotient(left: int, right: int) -> int:
    """Rounds towards zero."""
    return -(-left // right) if (left < 0) != (right < 0) else left // right


def remainder(left: int, right: int) -> int:
    """What `quotient` leaves over. It has the sign of `left`."""
    return left % right if left >= 0 and right > 0 else left - right * quotient(left, right)


_COMPARISONS: dict[str, Any] = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ON_INTEGERS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": quotient, "%": remainder}
_ON_DOUBLES = {**_ON_INTEGERS, "/": operator.truediv, "%": math.fmod}


def converted(conversion: str, value: Node) -> Node:
    """Applies a conversion such as `intToString`. An integer passes for a double.

    Raises ValueError for a value that the conversion does not take.
    """
    number = number_of(value)
    if conversion == "booleanToString":
        is_accepted = value is TRUE or value is FALSE
    else:
        is_accepted = isinstance(value, int) or (number is not None and conversion.startswith("double"))
    if not is_accepted:
        raise ValueError
    if number is None or conversion == "intToString":
        return printed(value)
    if conversion == "doubleToInt":
        return math.floor(Fraction(number) + Fraction(1, 2))
    return double(float(number)) if conversion == "intToDouble" else printed(double(float(number)))


def widened(value: Node) -> Node:
    """The value as a Double holds it: an integer becomes a double. Raises OverflowError if it is too large."""
    return double(float(value)) if isinstance(value, int) else value


def as_double(value: Node, place: Place) -> Node:
    """Like `widened`, with an error for the user."""
    try:
        return widened(value)
    except OverflowError:
        raise ProgramError("this Int is too large for a Double", place) from None


def described(value: Node) -> str:
    """A value as an error message shows it: cut short, and in quotes if it is a string."""
    return quoted(value[:40]) if isinstance(value, str) else printed(value)[:60]


class Evaluator:
    """Evaluates expressions in one frame by walking their tree. It changes nothing, and raises ProgramError."""

    def __init__(self, frame: Frame, read: FieldReader = getattr) -> None:
        self._frame = frame
        self._read = read

    def value(self, expression: tree.Expression) -> Node:
        match expression:
            case tree.Constant():
                return expression.value
            case tree.This():
                return self._frame.this
            case tree.Variable():
                return self._variable(expression)
            case tree.Field():
                return self._read(*self.cell(expression, "read"))
            case tree.Operation(_, "&" | "|" as sign, [left, right]):
                first = self.truth(left)
                if sign == "|":
                    return boolean(first or self.truth(right))
                return boolean(first and self.truth(right))
            case tree.Operation(_, "!", [operand]):
                return boolean(not self.truth(operand))
            case tree.Operation():
                return _operate(expression, [self.value(operand) for operand in expression.operands])
        assert_never(expression)

    def truth(self, expression: tree.Expression) -> bool:
        value = self.value(expression)
        if value is not TRUE and value is not FALSE:
            raise ProgramError(f"a condition must be True or False, not {described(value)}", expression.place)
        return value is TRUE

    def holder(self, expression: tree.Expression, action: str) -> Object:
        """The value of an expression that must be an object. `action` says what for, in the error."""
        value = self.value(expression)
        if not isinstance(value, Object):
            what = "null" if value is NULL else f"{described(value)}, which is no object"
            subject = "it" if isinstance(expression, tree.Constant) else expression.place.text
            raise ProgramError(f"cannot {action}: {subject} is {what}", expression.place)
        return value

    def cell(self, field: tree.Field, verb: str) -> tuple[Object, str]:
        """The object and the Python attribute that a field access stands for. `verb` is `read` or `set`."""
        name = field.name.text
        holder = self.holder(field.holder, f"{verb} the field {name}")
        if name not in holder.attributes:
            if holder.cls and field_attribute(name) in vars(holder):
                hint = " since it was adapted"
            elif holder.cls and name in holder.cls.methods:
                hint = f": did you mean {name}()?"
            else:
                hint = did_you_mean(name, holder.attributes)
            kind = "port" if isinstance(holder, Unit) else "field"
            raise ProgramError(f"{owner_name(holder)} has no {kind} {name}{hint}", field.name.place)
        return holder, holder.attributes[name]

    def _variable(self, variable: tree.Variable) -> Node:
        frame = self._frame
        if variable.name not in frame.slots:
            raise ProgramError(unknown_variable(variable, frame.slots, frame.this.attributes).message, variable.place)
        value: Node = getattr(frame, frame.slots[variable.name])
        if value is UNSET:  # type: ignore[comparison-overlap]
            raise ProgramError(f"the variable {variable.name} has no value yet", variable.place)
        return value


def owner_name(holder: Object) -> str:
    """What a message calls the object."""
    return repr(holder) if holder.number else "the main block"


def _operate(operation: tree.Operation, values: list[Node]) -> Node:
    sign = operation.operator
    if sign in ("=", "<>"):
        return boolean(equal(*values) == (sign == "="))
    if sign in CONVERSIONS:
        try:
            return converted(sign, values[0])
        except (ValueError, OverflowError):
            raise ProgramError(f"cannot apply {sign} to {described(values[0])}", operation.place) from None
    numbers: list[Any] = [None if sign == "++" else number_of(value) for value in values]
    if all(isinstance(value, str) for value in values) and len(values) == 2 and sign in ("+", "++", *_COMPARISONS):
        return boolean(_COMPARISONS[sign](*values)) if sign in _COMPARISONS else f"{values[0]}{values[1]}"
    if None in numbers:
        raise ProgramError(f"cannot apply {sign} to {' and '.join(map(described, values))}", operation.place)
    if sign in _COMPARISONS:
        return boolean(_COMPARISONS[sign](*numbers))
    if sign in "/%" and numbers[1] == 0:
        raise ProgramError("division by zero", operation.place)
    try:
        if all(isinstance(number, int) for number in numbers):
            result: int = _ON_INTEGERS[sign](*numbers) if len(numbers) == 2 else -numbers[0]
            return result
        return double(_ON_DOUBLES[sign](*map(float, numbers)) if len(numbers) == 2 else -float(numbers[0]))
    except (OverflowError, ValueError):
        raise ProgramError("the result is too large for a double", operation.place) from None
