"""Lets a program build definitions as it runs. A builder is an object whose methods each return the builder."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import partial

from semdbg_concept.computing.functions import Closure
from semdbg_concept.computing.scopes import Concept, Native, Scope
from semdbg_concept.computing.values import Value
from semdbg_concept.syntax.tree import Attribute, Definition, Expression, Parent
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Source


def _pairs(values: tuple[Value, ...]) -> list[list[Value]]:
    """Reads arguments that may be one list of pairs, the pairs one by one, or bare names."""
    is_wrapped = len(values) == 1 and isinstance(values[0], list) and any(isinstance(item, list) for item in values[0])
    items = values[0] if is_wrapped else values
    return [item if isinstance(item, list) else [item] for item in items]


def _formula(value: Value) -> Expression:
    if not isinstance(value, Closure) or not value.syntax.result:
        raise ProgramError("a condition or a formula is written () => expression")
    return value.syntax.result


def _builder(kind: str, scope: Scope, name: Value) -> dict[str, Value]:
    """A new builder. `name` is the concept's name, or a list of that and an alias."""
    alias = None
    if isinstance(name, list):
        name, alias = [*name, None][:2]
    place = Source(name, f"<the builder of {name}>").place(0, len(name))
    definition = Definition(name, place, alias)

    def parents(*values: Value) -> None:
        definition.parents = [
            Parent(Expression("constant", place, pair[0]), pair[-1], place) for pair in _pairs(values)
        ]

    def attributes(items: list[Value]) -> None:
        pairs: list[Value] = [[item, None] if isinstance(item, str) else item for item in items]
        definition.attributes = [
            Attribute(key, place, _formula(formula) if formula else None) for key, formula in pairs
        ]

    def without(*values: Value) -> None:
        definition.removed = [(pair[0] if len(pair) > 1 else None, pair[-1]) for pair in _pairs(values)]

    def grouped_by(names: list[str]) -> None:
        definition.grouped = [*names]

    def where(conditions: list[Value]) -> None:
        definition.conditions = [_formula(condition) for condition in conditions]

    def resolved_by(function: Value) -> None:
        definition.resolver = Expression("constant", place, function)

    def build() -> Concept:
        built = copy(definition)
        built.inherited = [parent.alias for parent in built.parents] if kind == "inheritance" else []
        if kind == "relation":
            built.relate()
        if kind == "function" and not built.resolver:
            raise ProgramError(f"the builder of {name} needs as(…) before build()")
        if kind != "function" and not built.parents:
            raise ProgramError(f"the builder of {name} needs from(…) before build()")
        return Concept(built, scope.frozen())

    def chained(step: Callable[..., None], *values: Value) -> Value:
        step(*values)
        return builder

    steps: dict[str, Callable[..., None]] = {
        "from": parents,
        "attributes": attributes,
        "with": attributes,
        "without": without,
        "groupedBy": grouped_by,
        "where": where,
        "as": resolved_by,
    }
    builder = {key: Native(key, partial(chained, step)) for key, step in steps.items()}
    builder["build"] = Native("build", build)
    return builder


BUILDERS: dict[str, Callable[..., Value]] = {
    "buildConcept": partial(_builder, "concept"),
    "buildConceptInheritance": partial(_builder, "inheritance"),
    "buildRelation": partial(_builder, "relation"),
    "buildConceptAsFunction": partial(_builder, "function"),
}
