"""Checks a typed program: its declarations here, and each method's statements through `BodyChecker`."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.source.errors import Diagnostic, counted
from semdbg_smol.program import Class, Method, Program
from semdbg_smol.syntax import tree
from semdbg_smol.types.bodies import BodyChecker
from semdbg_smol.types.expressions import ExpressionChecker
from semdbg_smol.types.system import BOOLEAN, Types, error, type_parameters_of


class Checker:
    """The type checker of a program. It checks each method and class when that is first asked for."""

    def __init__(self, program: Program) -> None:
        self.types = Types(program)
        self._program = program
        self._bodies: dict[Method, BodyChecker] = {}
        self._heads: dict[Class, ExpressionChecker] = {}

    def body(self, method: Method) -> BodyChecker:
        """The checked statements of a method."""
        if method not in self._bodies:
            self._bodies[method] = BodyChecker(self.types, method)
        return self._bodies[method]

    def head(self, cls: Class) -> ExpressionChecker:
        """The checked head of a class: its parent, its fields with their initial values, and its guards."""
        if cls not in self._heads:
            scope = self._heads[cls] = ExpressionChecker(self.types, cls)
            _check_parent(cls, scope)
            for field in cls.syntax.fields:
                _check_field(cls, field, scope)
            for description in cls.syntax.descriptions:
                if description.guard:
                    scope.expect(description.guard, BOOLEAN, "a guard")
        return self._heads[cls]

    def doubles(self) -> set[tree.Part]:
        """The values in the whole program that go where a Double is wanted, and may be integers."""
        heads = [self.head(cls) for cls in self._program.classes.values() if not cls.is_standard]
        scopes = [*heads, *map(self.body, self._program.own_methods)]
        return {part for scope in scopes for part in scope.doubles}

    def diagnostics(self) -> Iterator[Diagnostic]:
        for cls in self._program.classes.values():
            if not cls.is_standard:
                yield from self.head(cls).diagnostics
                yield from _check_class(cls)
        for method in self._program.own_methods:
            yield from self._check_signature(method)
            yield from self.body(method).diagnostics

    def _check_signature(self, method: Method) -> Iterator[Diagnostic]:
        """Checks a method's modifiers, and that it can stand for the method that it overrides."""
        syntax, place, upper = method.syntax, method.syntax.name.place, method.overridden
        if syntax.parameters and (kinds := syntax.modifiers & {"rule", "domain"}):
            yield error(f"a {max(kinds)} method cannot have parameters", place)
        if upper is None or method.owner is None:
            if "override" in syntax.modifiers:
                yield Diagnostic(f"{method.title} is marked override, but overrides nothing", place)
            return
        if "override" not in syntax.modifiers:
            yield Diagnostic(f"{method.title} overrides {upper.title}, and should be marked override", place)
        if len(syntax.parameters) != len(upper.syntax.parameters):
            count = counted(len(upper.syntax.parameters), "parameter")
            yield error(f"{method.title} must have {count}, as {upper.title} has", place)
            return
        types, own = self.types, self.types.own(method.owner)
        for mine, theirs in zip(syntax.parameters, upper.syntax.parameters, strict=True):
            taken = types.through(own, upper.owner, theirs.type)
            if not types.fits(taken, types.resolve(mine.type, method.owner)):
                yield error(f"the parameter {mine.text} must take {taken}, as in {upper.title}", mine.place)
            elif mine.text != theirs.text:
                yield Diagnostic(f"this parameter is called {theirs.text} in {upper.title}", mine.place)
        result = types.through(own, upper.owner, upper.syntax.result)
        if not types.fits(types.resolve(syntax.result, method.owner), result):
            yield error(f"{method.title} must return {result}, as {upper.title} does", place)


def _check_parent(cls: Class, scope: ExpressionChecker) -> None:
    written = cls.syntax.parent
    if written and cls.parent:
        scope.resolve(written)
        if not written.arguments and (count := len(type_parameters_of(cls.parent))):
            scope.fail(f"{cls.parent.name} takes {counted(count, 'type argument')}, not 0", written.place)


def _check_field(cls: Class, field: tree.Declaration, scope: ExpressionChecker) -> None:
    declared = scope.resolve(field.type)
    if field.initial is None:
        return
    scope.expect(field.initial, declared, f"the value of {field.text}")
    for part, _ in tree.walk([field.initial]):
        match part:
            case tree.Field(place, tree.This(), name) if name.text in cls.fields and cls.fields[name.text].initial:
                scope.fail(f"an initial value cannot use {name.text}, which has one of its own", place)


def _check_class(cls: Class) -> Iterator[Diagnostic]:
    syntax, place = cls.syntax, cls.syntax.name.place
    if not cls.is_abstract:
        for method in cls.methods.values():
            if method.is_abstract:
                yield error(f"{cls.name} must be abstract, or implement {method.title}", place)
    if syntax.classifies and (not cls.parent or cls.is_abstract):
        yield error("only a subclass that can be created can have classifies", place)
    if syntax.retrieves and not syntax.classifies:
        yield error("retrieves needs classifies before it", place)
    for description in syntax.descriptions[:-1]:
        if description.guard is None:
            yield error("only the last models clause can go without a guard", description.text.place(0))
    if syntax.descriptions and all(member.is_hidden for member in cls.family):
        yield Diagnostic(f"{cls.name} is hidden, so what it models is not in the graph", place)
