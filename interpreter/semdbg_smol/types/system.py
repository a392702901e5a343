"""Types, and which can stand for which."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from semdbg_knowledge.source.errors import Diagnostic, Warn, counted
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import closest
from semdbg_smol.program import Class, Program
from semdbg_smol.syntax import tree


@dataclass(frozen=True)
class Type:
    """A resolved type: a basic type, a class with its type arguments, a type variable, or a simulation unit.

    Only a simulation unit has `ports`. Each is a name, `in` or `out`, and a type.
    """

    name: str
    arguments: tuple[Type, ...] = ()
    is_variable: bool = False
    ports: frozenset[tuple[str, str, Type]] | None = None

    def __str__(self) -> str:
        if self.ports is not None:
            return f"FMO[{', '.join(sorted(f'{direction} {kind} {name}' for name, direction, kind in self.ports))}]"
        is_known = self.arguments and UNKNOWN not in self.arguments
        return f"{self.name}<{', '.join(map(str, self.arguments))}>" if is_known else self.name

    def substitute(self, values: Mapping[str, Type]) -> Type:
        """The type with each type variable replaced by its value, if it has one."""
        if self.is_variable:
            return values.get(self.name, self)
        return replace(self, arguments=tuple(argument.substitute(values) for argument in self.arguments))


INT, DOUBLE, STRING, BOOLEAN, UNIT, OBJECT = map(Type, ("Int", "Double", "String", "Boolean", "Unit", "Object"))
NOTHING = Type("null")
UNKNOWN = Type("?")  # fits everywhere, so that one mistake gives one error
BASIC = {basic.name: basic for basic in (INT, DOUBLE, STRING, BOOLEAN, UNIT, OBJECT)}


def error(message: str, place: Place, meant: str | None = None) -> Diagnostic:
    return Diagnostic(f"{message}: did you mean {meant}?" if meant else message, place, "error", replacement=meant)


def type_parameters_of(cls: Class | None) -> list[str]:
    """The names of the class's type parameters."""
    return [name.text for name in cls.syntax.type_parameters] if cls else []


class Types:
    """The types of one program: resolves them from their written form, and answers which fits which."""

    def __init__(self, program: Program) -> None:
        self.classes = program.classes

    def resolve(self, written: tree.Type | None, within: Class | None, report: Warn = lambda _: None) -> Type:
        """The type that is written inside the class `within`. Type arguments that are left out are unknown."""
        if written is None:
            return UNKNOWN
        if written.ports is not None:
            ports = ((port.text, port.modifier, self.resolve(port.type, within, report)) for port in written.ports)
            return Type("FMO", ports=frozenset(ports))
        name, variables = written.name.text, type_parameters_of(within)
        arguments = tuple(self.resolve(argument, within, report) for argument in written.arguments)
        if name not in variables and name not in self.classes and name not in BASIC:
            report(
                error(f"unknown type {name}", written.name.place, closest(name, [*variables, *self.classes, *BASIC]))
            )
            return UNKNOWN
        count = 0 if name in variables else len(type_parameters_of(self.classes.get(name)))
        if arguments and len(arguments) != count:
            report(error(f"{name} takes {counted(count, 'type argument')}, not {len(arguments)}", written.place))
        return Type(name, arguments if len(arguments) == count else (UNKNOWN,) * count, name in variables)

    def own(self, cls: Class) -> Type:
        """The type of `this`."""
        return Type(cls.name, tuple(Type(name, is_variable=True) for name in type_parameters_of(cls)))

    def raw(self, cls: Class) -> Type:
        """The class as a type whose type arguments are unknown."""
        return Type(cls.name, (UNKNOWN,) * len(type_parameters_of(cls)))

    def class_of(self, kind: Type) -> Class | None:
        return None if kind.is_variable else self.classes.get(kind.name)

    def _type_arguments(self, kind: Type) -> dict[str, Type]:
        return dict(zip(type_parameters_of(self.class_of(kind)), kind.arguments, strict=False))

    def seen_as(self, kind: Type, name: str) -> Type | None:
        """The type itself or its supertype of that name, with the type arguments carried up. None if it has none."""
        while cls := self.class_of(kind):
            if cls.name == name:
                return kind
            if not cls.parent:
                break
            kind = self.resolve(cls.syntax.parent, cls).substitute(self._type_arguments(kind))
        return None

    def through(self, holder: Type, owner: Class | None, written: tree.Type | None) -> Type:
        """The type `written` in a member of the class `owner`, as seen through an object of the type `holder`.

        For example, the `T` of `List<T>` is `Int` through a `List<Int>`.
        """
        seen = owner and self.seen_as(holder, owner.name)
        return self.resolve(written, owner).substitute(self._type_arguments(seen)) if seen else UNKNOWN

    def field(self, holder: Type, name: str) -> Type | None:
        """The type of a field of `holder`, or None if it has no such field."""
        cls = self.class_of(holder)
        if cls is None or name not in cls.fields:
            return None
        owner = next(upper for upper in cls.ancestry() if cls.fields[name] in upper.syntax.fields)
        return self.through(holder, owner, cls.fields[name].type)

    def fits(self, found: Type, wanted: Type) -> bool:
        """Whether a value of the type `found` can stand where `wanted` is expected. Generic classes are covariant."""
        if found in (wanted, UNKNOWN, NOTHING) or wanted in (UNKNOWN, OBJECT):
            return True
        if found.ports is not None and wanted.ports is not None:
            return found.ports >= wanted.ports
        seen = None if wanted.is_variable else self.seen_as(found, wanted.name)
        return seen is not None and all(map(self.fits, seen.arguments, wanted.arguments))

    def with_doubles_of(self, cls: Class, wanted: Type) -> Type:
        """The class with Double for each type argument that must be one to fit `wanted`. The others are unknown."""
        seen = self.seen_as(self.own(cls), wanted.name)
        pairs = zip(seen.arguments if seen else (), wanted.arguments, strict=False)
        doubles = {own.name for own, other in pairs if own.is_variable and other == DOUBLE}
        return Type(cls.name, tuple(DOUBLE if name in doubles else UNKNOWN for name in type_parameters_of(cls)))

    def inferred(self, cls: Class, arguments: Iterable[Type]) -> Type:
        """The type of a `new` without type arguments. Each is inferred if the values that are passed agree on it."""
        shown: dict[str, set[Type]] = {}
        for name, argument in zip(cls.parameters, arguments, strict=False):
            wanted = self.field(self.own(cls), name)
            if wanted and wanted.is_variable and argument != NOTHING:
                shown.setdefault(wanted.name, set()).add(argument)
        options = (shown.get(name, set()) for name in type_parameters_of(cls))
        return Type(cls.name, tuple(found.pop() if len(found) == 1 else UNKNOWN for found in options))
