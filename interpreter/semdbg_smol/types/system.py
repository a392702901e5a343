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
    """`ports` are a simulation unit's: the name, `in` or `out`, and the type."""

    name: str
    arguments: tuple[Type, ...] = ()
    is_variable: bool = False
    ports: frozenset[tuple[str, str, Type]] | None = None

    def __str__(self) -> str:
        if self.ports is not None:
            return f"FMO[{', '.join(sorted(f'{way} {kind} {name}' for name, way, kind in self.ports))}]"
        is_known = self.arguments and UNKNOWN not in self.arguments
        return f"{self.name}<{', '.join(map(str, self.arguments))}>" if is_known else self.name

    def given(self, values: Mapping[str, Type]) -> Type:
        if self.is_variable:
            return values.get(self.name, self)
        return replace(self, arguments=tuple(argument.given(values) for argument in self.arguments))


INT, DOUBLE, STRING, BOOLEAN, UNIT, OBJECT = map(Type, ("Int", "Double", "String", "Boolean", "Unit", "Object"))
NOTHING = Type("null")
UNKNOWN = Type("?")  # fits everywhere, so that one mistake gives one error
BASIC = {basic.name: basic for basic in (INT, DOUBLE, STRING, BOOLEAN, UNIT, OBJECT)}
Report = Warn


def error(message: str, place: Place, meant: str | None = None) -> Diagnostic:
    return Diagnostic(f"{message}: did you mean {meant}?" if meant else message, place, "error", replacement=meant)


def variables_of(cls: Class | None) -> list[str]:
    return [name.text for name in cls.syntax.type_parameters] if cls else []


class Types:
    def __init__(self, program: Program) -> None:
        self.classes = program.classes

    def resolve(self, written: tree.Type | None, within: Class | None, report: Report = lambda _: None) -> Type:
        """Type arguments may be left out, and are then unknown."""
        if written is None:
            return UNKNOWN
        if written.ports is not None:
            ports = ((port.text, port.modifier, self.resolve(port.type, within, report)) for port in written.ports)
            return Type("FMO", ports=frozenset(ports))
        name, variables = written.name.text, variables_of(within)
        arguments = tuple(self.resolve(argument, within, report) for argument in written.arguments)
        if name not in variables and name not in self.classes and name not in BASIC:
            report(
                error(f"unknown type {name}", written.name.place, closest(name, [*variables, *self.classes, *BASIC]))
            )
            return UNKNOWN
        count = 0 if name in variables else len(variables_of(self.classes.get(name)))
        if arguments and len(arguments) != count:
            report(error(f"{name} takes {counted(count, 'type argument')}, not {len(arguments)}", written.place))
        return Type(name, arguments if len(arguments) == count else (UNKNOWN,) * count, name in variables)

    def own(self, cls: Class) -> Type:
        """The type of `this`."""
        return Type(cls.name, tuple(Type(name, is_variable=True) for name in variables_of(cls)))

    def raw(self, cls: Class) -> Type:
        return Type(cls.name, (UNKNOWN,) * len(variables_of(cls)))

    def class_of(self, kind: Type) -> Class | None:
        return None if kind.is_variable else self.classes.get(kind.name)

    def _values(self, kind: Type) -> dict[str, Type]:
        return dict(zip(variables_of(self.class_of(kind)), kind.arguments, strict=False))

    def seen_as(self, kind: Type, name: str) -> Type | None:
        """The type itself or the supertype of that name."""
        while cls := self.class_of(kind):
            if cls.name == name:
                return kind
            if not cls.parent:
                break
            kind = self.resolve(cls.syntax.parent, cls).given(self._values(kind))
        return None

    def through(self, holder: Type, owner: Class | None, written: tree.Type | None) -> Type:
        """A type in a member's declaration in `owner`, as it is for an object of the type `holder`."""
        seen = owner and self.seen_as(holder, owner.name)
        return self.resolve(written, owner).given(self._values(seen)) if seen else UNKNOWN

    def field(self, holder: Type, name: str) -> Type | None:
        cls = self.class_of(holder)
        if cls is None or name not in cls.fields:
            return None
        owner = next(upper for upper in cls.ancestry() if cls.fields[name] in upper.syntax.fields)
        return self.through(holder, owner, cls.fields[name].type)

    def fits(self, found: Type, wanted: Type) -> bool:
        """Generic classes are covariant."""
        if found in (wanted, UNKNOWN, NOTHING) or wanted in (UNKNOWN, OBJECT):
            return True
        if found.ports is not None and wanted.ports is not None:
            return found.ports >= wanted.ports
        seen = None if wanted.is_variable else self.seen_as(found, wanted.name)
        return seen is not None and all(map(self.fits, seen.arguments, wanted.arguments))

    def inferred(self, cls: Class, arguments: Iterable[Type]) -> Type:
        """The type of a `new` without type arguments: those that its values show."""
        shown: dict[str, set[Type]] = {}
        for name, argument in zip(cls.parameters, arguments, strict=False):
            wanted = self.field(self.own(cls), name)
            if wanted and wanted.is_variable and argument != NOTHING:
                shown.setdefault(wanted.name, set()).add(argument)
        options = (shown.get(name, set()) for name in variables_of(cls))
        return Type(cls.name, tuple(found.pop() if len(found) == 1 else UNKNOWN for found in options))
