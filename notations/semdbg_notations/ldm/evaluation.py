"""Expressions and types as Python closures.

An expression gives a collection of values: none where an object lacks a field, several where it has several.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import product
from typing import Any, TypeAlias

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.terms import BOOLEAN, DOUBLE, LANG_STRING, NULL, Literal, Node, plain
from semdbg_knowledge.source.errors import LimitError
from semdbg_notations.ldm import types
from semdbg_notations.ldm.heap import Heap, is_object
from semdbg_notations.ldm.tree import Expression
from semdbg_notations.ldm.types import ANY, FunctionType, RecordType, Type, VariantType
from semdbg_notations.ldm.values import Compound, Function, Record, Value, Variant

Names: TypeAlias = dict[str, Any]
Code: TypeAlias = Callable[[Names], Collection[Value]]
Test: TypeAlias = Callable[[Any], bool]

_BASE_TESTS: dict[Type, Test] = {
    types.INT: lambda value: type(value) is int,
    types.STRING: lambda value: type(value) is str or (type(value) is Literal and value.datatype is LANG_STRING),
    types.BOOL: lambda value: type(value) is Literal and value.datatype is BOOLEAN,
    types.DOUBLE: lambda value: type(value) is Literal and value.datatype is DOUBLE,
    types.NULL_TYPE: lambda value: value is NULL,
    ANY: lambda value: True,
}
_OF_VALUED_OBJECTS = (types.INT, types.STRING, types.DOUBLE)  # the types that a valued object can pass for
_STRETCH = 1024  # steps between two checks of the budget


def _passes_by_value(passes: Test, value: Any) -> bool:
    return passes(value) or passes(plain(value))


def _plain_values(code: Code, names: Names) -> Collection[Value]:
    found: Collection[Any] = code(names)
    return [plain(value) for value in found]


class Evaluator:
    """Compiles expressions and type tests into closures, and keeps them.

    Without a heap there are only the text's own values. `calls_left`, where it is set, bounds the function calls.
    """

    def __init__(self, budget: Budget, heap: Heap | None = None, bindings: Mapping[str, Node] | None = None) -> None:
        self.heap = heap
        self.calls_left: int | None = None
        self.vals: dict[Expression, Collection[Value]] = {}
        self._budget = budget
        self._bindings = bindings or {}
        self._steps = 0
        self._code: dict[Expression, Code] = {}
        self._tests = dict(_BASE_TESTS)
        self._plain_types = _OF_VALUED_OBJECTS if heap and heap.has_valued_objects else ()
        for type_ in self._plain_types:
            self._tests[type_] = partial(_passes_by_value, _BASE_TESTS[type_])

    def takes_plain(self, type_: Type) -> bool:
        """Whether a valued object gives way to its literal where this type is wanted, as it does for `string`."""
        return type_ in self._plain_types

    def code_as(self, expression: Expression, type_: Type) -> Code:
        """Like `code`, for a place where this type is wanted."""
        code = self.code(expression)
        return partial(_plain_values, code) if self.takes_plain(type_) else code

    def step(self) -> None:
        """Counts a piece of work, and now and then checks the budget."""
        self._steps += 1
        if not self._steps % _STRETCH:
            self._budget.check()

    def test(self, type_: Type) -> Test:
        """The test for whether a value is of the type in the present state."""
        if type_ not in self._tests:
            self._tests[type_] = self._test(type_)
        return self._tests[type_]

    def _test(self, type_: Type) -> Test:
        if isinstance(type_, FunctionType):
            return lambda value: type(value) is Function and types.is_subtype(value.origin.type, type_)
        if isinstance(type_, VariantType):
            tests = {label: self.test(each) for label, each in type_.fields.items()}
            return lambda value: (
                type(value) is Variant
                and all(label in tests and tests[label](inner) for label, inner in value.fields.items())
            )
        assert isinstance(type_, RecordType)
        classes = [self._member(name) for name in type_.classes]
        fields = [(self._field(label), self.test(each)) for label, each in type_.fields.items()]

        def is_member(value: Value) -> bool:
            if not is_object(value) and type(value) is not Record:
                return False
            for is_in in classes:
                if not is_in(value):
                    return False
            for read, passes in fields:  # noqa: SIM110
                if not any(map(passes, read(value))):
                    return False
            return True

        return is_member

    def _member(self, name: str) -> Test:
        if not self.heap:
            return lambda value: False
        is_in, nodes = self.heap.member(name), self.heap.nodes
        return lambda value: (value in nodes and is_in(nodes[value])) if type(value) is Record else is_in(value)

    def _field(self, label: str) -> Callable[[Value], Collection[Value]]:
        """The reader of a field. A record's own fields come before those that the graph gives its node."""
        read: Callable[[Any], Collection[Value]] = self.heap.field(label) if self.heap else lambda node: ()
        nodes = self.heap.nodes if self.heap else {}

        def field(value: Value) -> Collection[Value]:
            if not isinstance(value, Compound):
                return read(value)
            if type(value) is not Record:
                return ()
            if label in value.fields:
                return (value.fields[label],)
            return read(nodes[value]) if value in nodes else ()

        return field

    def code(self, expression: Expression) -> Code:
        if expression not in self._code:
            code = self._compile(expression)
            self._code[expression] = partial(_plain_values, code) if self.takes_plain(expression.type) else code
        return self._code[expression]

    def _compile(self, expression: Expression) -> Code:
        detail, heap = expression.detail, self.heap
        match expression.form:
            case "variable":
                return lambda names: (names[detail],)
            case "constant":
                return lambda names: (detail,)
            case "parameter" | "individual":
                assert heap
                given = heap.individual(detail) if expression.form == "individual" else None
                value = heap.value(self._bindings[detail]) if given is None else given
                return lambda names: (value,)
            case "val" if expression.parts[0] in self.vals:
                known = self.vals[expression.parts[0]]
                return lambda names: known
            case "function":
                captured = sorted(expression.free)
                return lambda names: (Function({name: names[name] for name in captured}, expression),)
        parts = [self.code(part) for part in expression.parts]
        match expression.form:
            case "select":
                return self._select(parts[0], detail, expression.type)
            case "cast":
                passes = self.test(expression.type)
                return lambda names: list(filter(passes, parts[0](names)))
            case "record" | "variant":
                make = Record if expression.form == "record" else Variant
                return lambda names: [
                    make(dict(zip(detail, values, strict=True))) for values in product(*[part(names) for part in parts])
                ]
            case "apply":
                return lambda names: [
                    result for pair in product(parts[0](names), parts[1](names)) for result in self._apply(*pair)
                ]
            case "case":
                return self._case(parts[0], dict(zip(detail, parts[1:], strict=True)))
        return parts[0]

    def _select(self, owner: Code, label: str, type_: Type) -> Code:
        read, passes = self._field(label), self.test(type_)

        def select(names: Names) -> Collection[Value]:
            owners = owner(names)
            if len(owners) == 1:
                (only,) = owners
                found = read(only)
            else:
                found = dict.fromkeys(value for each in owners for value in read(each))
            # The owner's type promises that one of the values fits, and says nothing of the others.
            return found if len(found) < 2 else list(filter(passes, found))

        return select

    def _case(self, subject: Code, arms: Mapping[str, Code]) -> Code:
        return lambda names: [
            result
            for variant in subject(names)
            if isinstance(variant, Variant)
            for label, inner in variant.fields.items()
            for arm in arms[label](names)
            for result in self._apply(arm, inner)
        ]

    def _apply(self, function: Value, argument: Value) -> Collection[Value]:
        assert isinstance(function, Function)
        self.step()
        if self.calls_left is not None:
            self.calls_left -= 1
            if self.calls_left < 0:
                raise LimitError("this takes too many calls; allow more with --max-rule-steps", function.origin.place)
        return self.code(function.origin.parts[0])({**function.fields, function.origin.detail: argument})
