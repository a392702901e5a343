"""Checks types and expressions as they are written, and gives each expression its type."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from lark import Token

from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, double, parse_integer, unescaped
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import InputError, LimitError, either
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import closest
from semdbg_notations.ldm import types
from semdbg_notations.ldm.syntax import Syntax, place_of
from semdbg_notations.ldm.tree import Definition, Expression, Mention
from semdbg_notations.ldm.types import ANY, FunctionType, RecordType, Type, VariantType, shown

CONSTANTS = {"true": (TRUE, types.BOOL), "false": (FALSE, types.BOOL), "null": (NULL, types.NULL_TYPE)}


@dataclass
class Variable:
    """A local variable. The first of its `places` is its declaration."""

    type: Type
    places: list[Place]

    @property
    def is_used(self) -> bool:
        return len(self.places) > 1


@dataclass
class Scope:
    """The global names of a text.

    `labels` are those that some record or variant of the text is given. `broken` are the names whose definitions have
    an error.
    """

    types: dict[str, Definition] = field(default_factory=dict)
    vals: dict[str, Definition] = field(default_factory=dict)
    relations: dict[str, Definition] = field(default_factory=dict)
    labels: set[str] = field(default_factory=set)
    broken: set[str] = field(default_factory=set)

    @property
    def tables(self) -> tuple[dict[str, Definition], ...]:
        return self.types, self.vals, self.relations


class FollowOnError(Exception):
    """A statement uses a name whose own definition has an error, which has been reported."""


Locals = Mapping[str, Variable]


def unknown(message: str, place: Place, known: Iterable[str], advice: str = "") -> InputError:
    """The error for a name, with the one that was meant, or else with the advice."""
    meant = closest(place.text, known) if len(place.text) > 1 else None
    return InputError(message + (f": did you mean {meant}?" if meant else advice), place, meant)


class ExpressionChecker:
    """Turns the parse trees of types and expressions into typed ones, and notes each name that they mention.

    `later` are the names of the types that the text defines, so that none is taken for a class before its definition.
    """

    def __init__(self, source: Source, scope: Scope, later: set[str], max_nesting: int) -> None:
        self.scope = scope
        self.mentions: list[Mention] = []
        self.variables: list[Variable] = []
        self.parameters: dict[str, Place] = {}
        self._source = source
        self._later = later
        self._levels_left = max_nesting

    def place(self, part: Syntax | Token) -> Place:
        return place_of(self._source, part)

    @contextmanager
    def _nested(self, tree: Syntax) -> Iterator[None]:
        if self._levels_left <= 0:
            raise LimitError("this nests too deeply; name the parts, or raise --max-nesting", self.place(tree))
        self._levels_left -= 1
        try:
            yield
        finally:
            self._levels_left += 1

    def _name(self, tree: Syntax) -> tuple[str, Place]:
        """The text and the place of a name, without its backquotes."""
        place = self.place(tree.children[0])
        place = self._source.place(place.start + 1, place.end - 1) if place.text[0] == "`" else place
        return place.text, place

    def _labelled(self, entries: Sequence[Syntax], foreign: bool = False, defines: bool = False) -> dict[str, Any]:
        """The entries by their labels, none of which may be given twice."""
        found: dict[str, Syntax] = {}
        for entry in entries:
            label, place = self._name(entry.children[0])
            if label in found:
                raise InputError(f"the label {label} is given twice", place)
            found[label] = entry
            self.mentions.append(Mention(label, Role.PROPERTY, place, foreign, defines))
        return found

    def declare(self, name: Token, type_: Type) -> Variable:
        if name in CONSTANTS:
            raise InputError(f"{name} is a constant, and cannot name a variable", self.place(name))
        self.variables.append(Variable(type_, [self.place(name)]))
        return self.variables[-1]

    def type(self, tree: Syntax) -> Type:
        with self._nested(tree):
            if tree.data == "type_name":
                return self._named_type(*self._name(tree))
            if tree.data in ("record_type", "variant_type"):
                entries = self._labelled(tree.children, foreign=tree.data == "record_type")
                fields = {label: self.type(entry.children[1]) for label, entry in entries.items()}
                return RecordType(fields) if tree.data == "record_type" else VariantType(fields)
            left, right = map(self.type, tree.children)
            both = FunctionType(left, right) if tree.data == "function_type" else types.meet(left, right)
            if both is None:
                raise InputError(f"no value is both {shown(left)} and {shown(right)}", self.place(tree))
            return both

    def _named_type(self, name: str, place: Place) -> Type:
        if name in types.BASES:
            return types.BASES[name]
        known = self.scope.types.get(name)
        if not known and name in self.scope.broken:
            raise FollowOnError
        self.mentions.append(Mention(name, Role.CLASS, place, foreign=not known and name not in self._later))
        if not known and name in self._later:
            advice = "a type cannot be recursive; write [] for any object, and a rule for the rest"
            raise InputError(f"the type {name} is not defined yet: {advice}", place)
        return known.types[0] if known else RecordType({}, (name,))

    def fitted(self, expression: Expression, wanted: Type, where: str) -> Expression:
        """The expression as one of the wanted type. Raises if it cannot be that.

        Where only the state can tell, it gets a cast, under which a value that does not fit is no value.
        """
        actual = expression.type
        if types.is_subtype(actual, wanted):
            return expression
        is_of_state = isinstance(wanted, RecordType) and wanted.classes
        if not types.may_fit(actual, wanted) or (is_of_state and expression.is_ground):
            message = f"{where} must be {shown(wanted)}, but this is {shown(actual)}{types.misfit(actual, wanted)}"
            raise InputError(message, expression.place)
        return Expression("cast", wanted, expression.place, "implied", [expression])

    def expression(self, tree: Syntax, names: Locals) -> Expression:
        with self._nested(tree):
            return self._expression(tree, self.place(tree), names)

    def _expression(self, tree: Syntax, place: Place, names: Locals) -> Expression:
        parts: list[Any] = tree.children
        match tree.data:
            case "name":
                return self._identifier(str(parts[0]), self.place(parts[0]), names)
            case "number" if parts[0].lstrip("-").isdigit():
                return Expression("constant", types.INT, place, parse_integer(parts[0]))
            case "number":
                return Expression("constant", types.DOUBLE, place, double(float(parts[0])))
            case "string":
                return Expression("constant", types.STRING, place, unescaped(parts[0][1:-1]))
            case "parameter":
                self.parameters.setdefault(parts[0][1:], place)
                return Expression("parameter", ANY, place, parts[0][1:])
            case "individual":
                name, inner = self._name(tree)
                self.mentions.append(Mention(name, Role.ANY, inner, foreign=True))
                return Expression("individual", ANY, place, name)
            case "record" | "variant":
                entries = self._labelled(parts, defines=True)
                self.scope.labels.update(entries)
                values = [self.expression(entry.children[1], names) for entry in entries.values()]
                fields = {label: value.type for label, value in zip(entries, values, strict=True)}
                if tree.data == "record":
                    return Expression("record", RecordType(fields), place, tuple(entries), values)
                return Expression("variant", VariantType(fields), place, tuple(entries), values)
            case "selection":
                return self._selection(self.expression(parts[0], names), parts[1], place)
            case "function":
                return self._function(parts[0], self.type(parts[1]), parts[2], place, names)
            case "call":
                return self._application(parts, place, names)
            case "case":
                return self._case(self.expression(parts[0], names), parts[1:], place, names)
        value, wanted = self.expression(parts[0], names), self.type(parts[1])
        self.fitted(value, wanted, "the value")
        return Expression("cast", wanted, place, None, [value])

    def _identifier(self, name: str, place: Place, names: Locals) -> Expression:
        if name in names:
            names[name].places.append(place)
            return Expression("variable", names[name].type, place, name)
        if name in CONSTANTS:
            return Expression("constant", CONSTANTS[name][1], place, CONSTANTS[name][0])
        if (val := self.scope.vals.get(name)) and val.expression:
            self.mentions.append(Mention(name, Role.ANY, place))
            return Expression("val", val.types[0], place, name, [val.expression])
        if name in self.scope.broken:
            raise FollowOnError
        if name in self.scope.relations:
            raise InputError(f"{name} is a relation, and has no value", place)
        if name in ("None", "nil", "undefined"):
            raise InputError(f"unknown name {name}: did you mean null?", place, "null")
        advice = f"; declare it, as in let {name}: TYPE in …" if name[0].isupper() else ""
        raise unknown(f"unknown name {name}", place, [*names, *self.scope.vals, *CONSTANTS], advice)

    def _selection(self, owner: Expression, label_tree: Syntax, place: Place) -> Expression:
        label, at = self._name(label_tree)
        record = owner.type if isinstance(owner.type, RecordType) else RecordType()
        known = record.fields.get(label)
        if not known and not record.classes and owner.type is not ANY:
            advice = "; take a variant apart with case" if isinstance(owner.type, VariantType) else ""
            if isinstance(owner.type, RecordType) and owner.form == "variable":
                advice = f"; add {label}: any to the type"
            raise unknown(f"{shown(owner.type)} has no field {label}", at, record.fields, advice)
        self.mentions.append(Mention(label, Role.PROPERTY, at, foreign=not known, owners=record.classes))
        return Expression("select", known or ANY, place, label, [owner])

    def _function(self, name: Token, takes: Type, body: Syntax, place: Place, names: Locals) -> Expression:
        result = self.expression(body, {**names, str(name): self.declare(name, takes)})
        return Expression("function", FunctionType(takes, result.type), place, str(name), [result])

    def _application(self, parts: Sequence[Syntax], place: Place, names: Locals) -> Expression:
        function = self.expression(parts[0], names)
        if not isinstance(function.type, FunctionType):
            raise InputError(f"this is {shown(function.type)}, not a function", function.place)
        if len(parts) > 2:
            raise InputError("a function takes one argument; pass a record", self.place(parts[2]))
        argument = self.fitted(self.expression(parts[1], names), function.type.takes, "the argument")
        return Expression("apply", function.type.gives, place, None, [function, argument])

    def _case(self, subject: Expression, written: Sequence[Any], place: Place, names: Locals) -> Expression:
        """Checks a `case`, each arm of which becomes a function. An arm for a label that the type lacks is dropped."""
        if not isinstance(subject.type, VariantType):
            raise InputError(f"case needs a variant, but this is {shown(subject.type)}", subject.place)
        fields, entries = subject.type.fields, self._labelled(written)
        if missing := [label for label in fields if label not in entries]:
            raise InputError(f"this case has no arm for {either(missing)}", place)
        arms = {
            label: self._function(arm.children[1], fields[label], arm.children[2], self.place(arm), names)
            for label, arm in entries.items()
            if label in fields
        }
        results = [arm.parts[0].type for arm in arms.values()]
        result = reduce(types.join, results)
        if result is ANY and not {ANY, types.NULL_TYPE} & {*results}:
            given = either(list(dict.fromkeys(map(shown, results))), "and")
            raise InputError(f"the arms of this case give {given}, which have nothing in common", place)
        return Expression("case", result, place, tuple(arms), [subject, *arms.values()])
