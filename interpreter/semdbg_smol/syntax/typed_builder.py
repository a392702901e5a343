"""Builds the tree for the rules that only the typed dialect has, or has in another form."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from lark import Token

from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import closest
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import QUERY_NOTATIONS, Builder, string_content

# The type that each conversion takes, and the type that it gives.
CONVERSIONS = {
    "intToString": ("Int", "String"),
    "doubleToString": ("Double", "String"),
    "booleanToString": ("Boolean", "String"),
    "intToDouble": ("Int", "Double"),
    "doubleToInt": ("Double", "Int"),
}
_OF_ONE_ARGUMENT = ("destroy", "adapt", "classify", "simulate", *CONVERSIONS)
BUILT_INS = (*QUERY_NOTATIONS, *_OF_ONE_ARGUMENT)


class TypedBuilder(Builder):
    """Lark's transformer for `typed.lark`. Each public method is named after a rule of that grammar."""

    def _pure(self, part: Any) -> tree.Expression:
        """`tank.port("name")` has the form of a call, but is a port of a simulation unit."""
        match part:
            case tree.Call(place, holder, tree.Name(text="port"), [tree.Constant(at, str(name))]):
                return tree.Field(place, holder, tree.Name(at, name))
        return super()._pure(part)

    def _content(self, string: Token) -> Source:
        place = self._place(string)
        return string_content(Place(self.source, place.start + 1, place.end - 1))

    def _allowed(self, modifiers: Sequence[Token], allowed: Collection[str], what: str) -> frozenset[str]:
        """The modifiers as words. Raises InputError for one that `what` cannot have."""
        for modifier in modifiers:
            if modifier.value not in allowed:
                raise InputError(f"{what} cannot be marked {modifier}", self._place(modifier))
        return frozenset(modifier.value for modifier in modifiers)

    def program(self, parts: list[Any]) -> tree.Module:
        classes = tuple(part for part in parts if isinstance(part, tree.Class))
        mains = [part for part in parts if isinstance(part, tree.Method)]
        return tree.Module(self.source, classes, mains, is_typed=True)

    def class_def(self, parts: list[Any]) -> tree.Class:
        modifiers, keyword, name, _, variables, _, _, parent, _, fields, _, members, end = parts
        clauses: dict[str, Source] = {}
        for word, text in (member for member in members if isinstance(member, tuple)):
            if clauses.setdefault(word.value, text) is not text:
                raise InputError(f"a class has only one {word} clause", self._place(word))
        return tree.Class(
            self._place(modifiers[0] if modifiers else keyword, end),
            self._name(name),
            parent,
            (*fields, *(member for member in members if isinstance(member, tree.Declaration))),
            tuple(member for member in members if isinstance(member, tree.Method)),
            self._allowed(modifiers, ("abstract", "hidden"), "a class"),
            variables or (),
            tuple(member for member in members if isinstance(member, tree.Description)),
            clauses.get("classifies"),
            clauses.get("retrieves"),
        )

    members = modifiers = abstract_modifiers = Builder.methods

    def declarations(self, parts: list[Any]) -> tuple[tree.Declaration, ...]:
        return tuple(part for part in parts[::2] if part)

    def declaration(self, parts: list[Any]) -> tree.Declaration:
        modifiers, declared, name = parts
        self._allowed(modifiers, ("hidden", "domain", "context"), "a field")
        if len(modifiers) > 1:
            raise InputError("a field takes only one of hidden, domain and context", self._place(modifiers[1]))
        return tree.Declaration(self._place(name), name.value, declared, "".join(modifiers))

    def initialiser(self, parts: list[Any]) -> tree.Declaration:
        field = self.declaration(parts[:3])
        field.initial = self._pure(parts[4])
        return field

    def description(self, parts: list[Any]) -> tree.Description:
        return tree.Description(parts[2] and self._pure(parts[2]), self._content(parts[4]))

    def query_clause(self, parts: list[Any]) -> tuple[Token, Source]:
        return parts[0], self._content(parts[1])

    def method(self, parts: list[Any]) -> tree.Method:
        modifiers, result, name, _, parameters, _, body, end = parts
        for parameter in parameters:
            if parameter.modifier:
                raise InputError(f"a parameter cannot be marked {parameter.modifier}", parameter.place)
        words = self._allowed(modifiers, ("abstract", "rule", "domain", "override"), "a method")
        place = self._place(modifiers[0] if modifiers else result, end)
        return tree.Method(place, self._name(name), parameters, body, self._place(end), words, result)

    def abstract_method(self, parts: list[Any]) -> tree.Method:
        return self.method([*parts[:6], (), parts[-1] or parts[5]])

    def type(self, parts: list[Any]) -> tree.Type:
        arguments = tuple(part for part in parts if isinstance(part, tree.Type))
        return tree.Type(self._place(parts[0], parts[-1]), self._name(parts[0]), arguments)

    def unit_type(self, parts: list[Any]) -> tree.Type:
        """The type of a simulation unit, `FMO[in Int a, out Int b]`."""
        if parts[0] != "FMO":
            raise InputError("SMOL has no arrays; only FMO is followed by [ports]", self._place(parts[0], parts[-1]))
        ports = tuple(part for part in parts if isinstance(part, tree.Declaration))
        return tree.Type(self._place(parts[0], parts[-1]), self._name(parts[0]), (), ports)

    def port(self, parts: list[Any]) -> tree.Declaration:
        direction, declared, name = parts
        if direction not in ("in", "out"):
            raise InputError("a port starts with in or out", self._place(direction))
        return tree.Declaration(self._place(name), name.value, declared, direction.value)

    def declare(self, parts: list[Any]) -> tree.Assign:
        declared, name, _, value, last = parts
        return tree.Assign(self._place(declared, last), self.variable([name]), value, declared)

    def assign(self, parts: list[Any]) -> tree.Assign:
        is_port = isinstance(parts[0], tree.Call) and parts[0].name.text == "port"
        return super().assign([self._pure(parts[0]) if is_port else parts[0], *parts[1:]])

    def new(self, parts: list[Any]) -> tree.New:
        return tree.New(self._place(parts[0], parts[-1]), parts[1].name, parts[3], parts[1])

    def described(self, parts: list[Any]) -> tree.New:
        """`new C(…) models "…"`."""
        new, keyword, description = parts
        if not isinstance(new, tree.New):
            raise InputError("models can only follow new, or stand in a class", self._place(keyword))
        new.description, new.place = self._pure(description), self._place(new, description)
        return new

    def super_(self, parts: list[Any]) -> tree.SuperCall:
        return tree.SuperCall(self._place(parts[0], parts[-1]), self.this(parts), self._name(parts[0]), parts[2])

    def port_value(self, parts: list[Any]) -> tuple[tree.Name, Any]:
        return self._name(parts[0]), parts[2]

    def built_in(self, parts: list[Any]) -> tree.Expression | tree.Action:
        """A call with no receiver: a query, a conversion or a command. A named argument comes as a pair."""
        keyword, place = parts[0].value, self._place(parts[0], parts[-1])
        operands = [part for part in parts[2:-1:2] if part]
        ports = tuple(operand[0] for operand in operands if isinstance(operand, tuple))
        if keyword not in (*BUILT_INS, "INFLUXDB"):
            meant = closest(keyword, [*BUILT_INS, "print"]) or f"this.{keyword}"
            raise InputError(f"there is no function {keyword}: did you mean {meant}?", self._place(parts[0]))
        if ports and keyword != "simulate":
            raise InputError("only simulate takes arguments by name; to compare, write ==", ports[0].place)
        match keyword, operands:
            case "access", [text, tree.Variable(name="SPARQL"), *rest]:
                operands = [text, *rest]
            case "access", [text, tree.Command(keyword="INFLUXDB") as database, *rest]:
                keyword, operands = "INFLUXDB", [text, *database.arguments, *rest]
        arguments = tuple(self._pure(operand[1] if isinstance(operand, tuple) else operand) for operand in operands)
        if keyword in QUERY_NOTATIONS:
            return self._query(place, keyword, arguments)
        if keyword in _OF_ONE_ARGUMENT and len(arguments) - len(ports) != 1:
            raise InputError(f"{keyword} takes one argument, not {len(arguments) - len(ports)}", place)
        if ports and isinstance(operands[0], tuple):
            raise InputError("simulate takes the name of the file first", ports[0].place)
        for index, port in enumerate(ports):
            if port.text in (earlier.text for earlier in ports[:index]):
                raise InputError(f"{port.text} is given twice", port.place)
        if keyword in CONVERSIONS:
            return tree.Operation(place, keyword, arguments)
        return tree.Command(place, keyword, arguments, ports)
