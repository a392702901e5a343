"""The names in a SMOL program's own text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Source
from semdbg_lsp.analysis import Occurrence
from semdbg_smol.program import Class, Method
from semdbg_smol.syntax import tree
from semdbg_smol.types.checker import Checker
from semdbg_smol.types.system import BASIC, UNKNOWN, Type, type_parameters_of


class Names:
    """Lists the occurrences in SMOL classes and methods. With a checker, types tell which class a member is of."""

    def __init__(self, checker: Checker | None) -> None:
        self._checker = checker

    def in_class(self, cls: Class) -> Iterator[Occurrence]:
        syntax = cls.syntax
        yield Occurrence(PROG[cls.name], Role.CLASS, syntax.name.place, True)
        yield from _in_type(syntax.parent, cls, bool(self._checker))
        for field in syntax.fields:
            yield self._member(field, Role.PROPERTY, self._own(cls), True)
            yield from _in_type(field.type, cls)
        if self._checker:
            found = self._checker.head(cls).found
            yield from self._in_parts(found, found, None)
            for description in syntax.descriptions:
                yield from self._in_description(description.text, self._own(cls))

    def in_method(self, method: Method) -> Iterator[Occurrence]:
        syntax = method.syntax
        if method.owner:
            yield self._member(syntax.name, Role.METHOD, self._own(method.owner), True)
        yield from _in_type(syntax.result, method.owner)
        for name in syntax.parameters:
            declaration = f"{name.type.place.text} {name.text}" if name.type else None
            yield Occurrence((syntax, name.text), Role.ANY, name.place, True, declaration=declaration)
            yield from _in_type(name.type, method.owner)
        yield from self._in_parts(method.parts, self._checker.body(method).found if self._checker else {}, method)

    def _in_parts(
        self, parts: Iterable[tree.Part], found: dict[tree.Part, Type], method: Method | None
    ) -> Iterator[Occurrence]:
        for part in parts:
            match part:
                case tree.Variable(place, name) if method:
                    declaration = f"{found[part]} {name}" if found.get(part, UNKNOWN) != UNKNOWN else None
                    is_first = method.variables.get(name) is place
                    yield Occurrence((method.syntax, name), Role.ANY, place, is_first, declaration=declaration)
                case tree.Field():
                    yield self._member(part.name, Role.PROPERTY, found.get(part.holder, UNKNOWN))
                case tree.Call() if not isinstance(part, tree.SuperCall):
                    yield self._member(part.name, Role.METHOD, found.get(part.receiver, UNKNOWN))
                case tree.New(_, name, _, written, description) if method:
                    yield from _in_type(written or tree.Type(name.place, name), method.owner, bool(written))
                    if isinstance(description, tree.Constant) and description.content:
                        yield from self._in_description(description.content, found.get(part, UNKNOWN))
                case tree.Assign() if method:
                    yield from _in_type(part.declared, method.owner)

    def _in_description(self, text: Source, holder: Type) -> Iterator[Occurrence]:
        for token in tokenize(text.text):
            if token.kind == "parameter":
                name = tree.Name(text.place(token.start + 1, token.end), token.text[1:])
                yield self._member(name, Role.PROPERTY, holder)

    def _own(self, cls: Class) -> Type:
        return self._checker.types.own(cls) if self._checker else UNKNOWN

    def _member(self, name: tree.Name, role: Role, holder: Type, is_definition: bool = False) -> Occurrence:
        types = self._checker and self._checker.types
        cls = types and types.class_of(holder)
        declarer = cls and cls.declarer(name.text)
        if not (types and cls and declarer):
            return Occurrence(PROG[name.text], role, name.place, is_definition)
        declaration = f"{types.field(holder, name.text)} {declarer.name}.{name.text}"
        method = cls.methods.get(name.text)
        if method and (role is Role.METHOD or name.text not in cls.fields):
            parameters = ", ".join(
                f"{types.through(holder, method.owner, each.type)} {each.text}" for each in method.syntax.parameters
            )
            result = types.through(holder, method.owner, method.syntax.result)
            declaration = f"{result} {method.title}({parameters})"
        family = frozenset(member.name for member in declarer.family)
        return Occurrence(PROG[name.text], role, name.place, is_definition, family, declaration)


def _in_type(written: tree.Type | None, within: Class | None, is_typed: bool = True) -> Iterator[Occurrence]:
    """The classes that a written type names, also in its arguments."""
    pending = [written] if written else []
    for each in pending:
        pending += each.arguments
        if each.ports is None and each.name.text not in (*(BASIC if is_typed else ()), *type_parameters_of(within)):
            yield Occurrence(PROG[each.name.text], Role.CLASS, each.name.place)
