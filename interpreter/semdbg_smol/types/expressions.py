"""Finds the types of expressions, and reports those that do not fit."""

from __future__ import annotations

from dataclasses import replace
from typing import assert_never

from semdbg_knowledge.rdf.namespaces import SMOL, XSD
from semdbg_knowledge.rdf.terms import NULL, Node, datatype_of
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import closest
from semdbg_smol.checks import unknown_variable
from semdbg_smol.program import Class
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.typed_builder import CONVERSIONS
from semdbg_smol.types.system import (
    BASIC,
    BOOLEAN,
    DOUBLE,
    INT,
    NOTHING,
    OBJECT,
    STRING,
    UNIT,
    UNKNOWN,
    Type,
    Types,
    error,
)
from semdbg_smol.units.mentions import OWN_FIELDS

_ORDERINGS = ("<", "<=", ">", ">=")


class ExpressionChecker:
    """Checks expressions in the scope of one class, or of the main block if `owner` is None.

    `found` keeps the type of each part that has been checked, and `diagnostics` the mistakes. `doubles` are the
    values that go where a Double is wanted, and may be integers.
    """

    def __init__(self, types: Types, owner: Class | None) -> None:
        self.types = types
        self.owner = owner
        self.variables: dict[str, Type] = {}
        self.found: dict[tree.Part, Type] = {}
        self.doubles: set[tree.Part] = set()
        self.diagnostics: list[Diagnostic] = []

    def fail(self, message: str, place: Place, meant: str | None = None, code: Code | None = None) -> Type:
        """Reports an error. Gives UNKNOWN, as the type of whatever was wrong."""
        self.diagnostics.append(replace(error(message, place, meant), code=code))
        return UNKNOWN

    def resolve(self, written: tree.Type | None) -> Type:
        return self.types.resolve(written, self.owner, self.diagnostics.append)

    def require(self, found: Type, wanted: Type, what: str, place: Place) -> None:
        """Reports an error unless the type `found` fits `wanted`. `what` names the value in the message."""
        if not self.types.fits(found, wanted):
            conversion = next((name for name, kinds in CONVERSIONS.items() if kinds == (found.name, wanted.name)), None)
            advice = f"; convert it with {conversion}" if conversion else ""
            self.fail(f"{what} must be {wanted}, not {found}{advice}", place)

    def require_value(self, value: tree.Part, wanted: Type, what: str) -> None:
        """Like `require`, for a part that has been checked. An Int passes for a Double, and is then converted."""
        found = self.found[value]
        if wanted == DOUBLE and found != DOUBLE:
            self.doubles.add(value)
        if (found, wanted) != (INT, DOUBLE):
            self.require(found, wanted, what, value.place)

    def expect(self, expression: tree.Expression, wanted: Type, what: str) -> None:
        """Checks an expression, and that its type fits `wanted`."""
        self.of(expression)
        self.require_value(expression, wanted, what)

    def of(self, expression: tree.Expression) -> Type:
        """Checks an expression, and gives its type."""
        self.found[expression] = found = self._type(expression)
        return found

    def _type(self, expression: tree.Expression) -> Type:
        match expression:
            case tree.Constant():
                return type_of_value(expression.value)
            case tree.This():
                return self.types.own(self.owner) if self.owner else Type("the main block")
            case tree.Variable(place, name):
                if name not in self.variables:
                    unknown = unknown_variable(expression, self.variables, self.owner.fields if self.owner else ())
                    return self.fail(f"unknown variable {name}", place, unknown.replacement, unknown.code)
                return self.variables[name]
            case tree.Field():
                return self.field(expression, "out")
            case tree.Operation():
                return self._operation(expression)
        assert_never(expression)

    def field(self, field: tree.Field, direction: str) -> Type:
        """The type of a field access. `direction` is `out` for reading and `in` for writing."""
        holder, name = self.of(field.holder), field.name
        if holder.ports is not None:
            return self.port(holder, name, direction)
        found = self.types.field(holder, name.text)
        if found or holder == UNKNOWN:
            return found or UNKNOWN
        cls = self.types.class_of(holder)
        if cls and name.text in cls.methods:
            return self.fail(f"{name.text} is a method, not a field", name.place, f"{name.text}()")
        return self.fail(
            f"{holder} has no field {name.text}", name.place, closest(name.text, cls.fields if cls else ())
        )

    def port(self, holder: Type, name: tree.Name, direction: str) -> Type:
        """The type of a simulation unit's port, which must allow the direction."""
        ports = {port: (own_direction, kind) for port, own_direction, kind in holder.ports or ()}
        if name.text in OWN_FIELDS and name.text not in ports:
            ports[name.text] = ("out" if name.text == "time" else direction, BASIC[OWN_FIELDS[name.text]])
        if name.text not in ports:
            return self.fail(f"{holder} has no port {name.text}", name.place, closest(name.text, ports))
        if ports[name.text][0] != direction:
            return self.fail(
                f"the port {name.text} can only be {'read' if direction == 'in' else 'written'}", name.place
            )
        return ports[name.text][1]

    def _operation(self, operation: tree.Operation) -> Type:
        sign, operands = operation.operator, operation.operands
        if sign in CONVERSIONS:
            taken, given = CONVERSIONS[sign]
            self.expect(operands[0], BASIC[taken], f"the argument of {sign}")
            return BASIC[given]
        if sign in ("&", "|", "!", "++"):
            for operand in operands:
                self.expect(operand, STRING if sign == "++" else BOOLEAN, f"an operand of {sign}")
            return STRING if sign == "++" else BOOLEAN
        kinds = [self.of(operand) for operand in operands]
        listed = " and ".join(map(str, kinds))
        if sign in ("=", "<>"):
            left, right = kinds
            are_related = self.types.fits(left, right) or self.types.fits(right, left)
            if not are_related and {left, right} != {INT, DOUBLE}:
                self.fail(f"cannot compare {listed}, which are never equal", operation.place)
            return BOOLEAN
        known = set(kinds) - {UNKNOWN}
        if not known <= {INT, DOUBLE} and not (sign in _ORDERINGS and known == {STRING}):
            advice = "; to join strings, write ++" if sign == "+" and STRING in known else ""
            self.fail(f"cannot apply {sign} to {listed}{advice}", operation.place)
            return BOOLEAN if sign in _ORDERINGS else UNKNOWN
        if sign in _ORDERINGS:
            return BOOLEAN
        if DOUBLE in kinds:
            return DOUBLE
        return UNKNOWN if UNKNOWN in kinds else INT


def type_of_value(value: Node) -> Type:
    """The type of a value that is no object. What SMOL cannot write down, such as an IRI, is only an Object."""
    if value is NULL or value is SMOL.unit:
        return NOTHING if value is NULL else UNIT
    by_datatype = {XSD.boolean: BOOLEAN, XSD.integer: INT, XSD.string: STRING, XSD.double: DOUBLE}
    return by_datatype.get(datatype_of(value) or NULL, OBJECT)
