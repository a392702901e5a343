"""The comparisons that a clause makes: in its conditions, and of each field with the type that it is given."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import combinations

from semdbg_knowledge.names.vocabulary import CONTENTS, Vocabulary
from semdbg_knowledge.rdf.namespaces import DBG
from semdbg_knowledge.rdf.terms import NULL
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.watches.comparisons import (
    CONTAINERS,
    Advice,
    Comparison,
    Constants,
    Family,
    Holders,
    Reached,
    Sense,
    Side,
)
from semdbg_notations.containers import ambiguous_member, shadowed
from semdbg_notations.ldm import types
from semdbg_notations.ldm.names import iri_for
from semdbg_notations.ldm.program import Program
from semdbg_notations.ldm.tree import Clause, Expression
from semdbg_notations.ldm.types import RecordType, Type

_ADVICE = Advice("for the member, write `:{member}`", "read the container's field member")
_DEEPEST = 3  # abbreviations share their parts, so a type can have exponentially many paths
_FAMILIES: dict[Type, str] = {
    types.INT: "number",
    types.DOUBLE: "number",
    types.STRING: "string",
    types.BOOL: "boolean",
}


def clauses_behind(clauses: Iterable[Clause], program: Program) -> list[Clause]:
    """These clauses, and the rules that they call in turn."""
    found = list(clauses)
    relations = program.reached_from(call.relation for clause in found for call in clause.calls)
    return found + [rule for relation in sorted(relations) for rule in program.rules.get(relation, ())]


def comparisons_in(clauses: Iterable[Clause], labels: Collection[str], vocabulary: Vocabulary) -> list[Comparison]:
    """`labels` are those of the text's own records, of which the state knows nothing."""
    found: list[Comparison] = []
    for clause in clauses:
        with suppress(InputError):  # an unknown prefix, which is reported where the name is resolved
            found += _ClauseReader(clause, labels, vocabulary).comparisons()
    return found


def ambiguous_members(clause: Clause, vocabulary: Vocabulary) -> Iterator[Diagnostic]:
    """Warns of a variable that ranges over all that has a `member`, since that leaves out the containers."""
    for type_ in clause.variables.values():
        if isinstance(type_, RecordType) and not type_.classes and next(iter(type_.fields), "") == "member":
            field = iri_for("member", Role.PROPERTY, vocabulary)
            yield from ambiguous_member(shadowed("member", field, vocabulary), clause.place, "`{}`")


class _ClauseReader:
    """Lists the comparisons of one clause."""

    def __init__(self, clause: Clause, labels: Collection[str], vocabulary: Vocabulary) -> None:
        self._clause = clause
        self._labels = labels
        self._vocabulary = vocabulary

    def comparisons(self) -> Iterator[Comparison]:
        for type_ in self._clause.variables.values():
            yield from self._against_type(Reached(), type_, self._clause.place)
        for condition in self._clause.conditions:
            left, right = self._side(condition.left), self._side(condition.right)
            place = condition.left.place.through(condition.right.place)
            if left and right and (isinstance(left, Reached) or isinstance(right, Reached)):
                is_type_test = isinstance(left, Family) or isinstance(right, Family)
                one, other = (left, right) if isinstance(left, Reached) else (right, left)
                yield Comparison(one, other, place, _ADVICE, Sense.TYPE if is_type_test else Sense.VALUE)
        parts = self._clause.expressions
        for part in parts:  # the list grows
            if part.form not in ("function", "val"):
                parts += part.parts
            owner = self._side(part.parts[0]) if part.form in ("select", "cast") else None
            if isinstance(owner, Reached) and owner.steps:
                if part.form == "cast":
                    yield from self._against_type(owner, part.type, part.place)
                else:
                    yield from self._having(owner, part.detail, part.place)

    def _classes(self, type_: RecordType) -> list[Reached]:
        return [Reached((iri_for(name, Role.CLASS, self._vocabulary),)) for name in type_.classes]

    def _side(self, expression: Expression) -> Side | None:
        """The values that the expression can have, or None if they are not just those of the state."""
        type_ = expression.type
        match expression.form:
            case "constant" if expression.detail is not NULL:
                return Constants((expression.detail,))
            case "individual":
                return Constants((iri_for(expression.detail, Role.ANY, self._vocabulary),))
            case "val" | "cast":
                return self._side(expression.parts[0])
            case "variable" if isinstance(type_, RecordType) and type_.classes:
                return self._classes(type_)[0]
            case "variable" if type_ in _FAMILIES:
                return Family(_FAMILIES[type_])
            case "select" if expression.detail not in self._labels:
                owner = self._side(expression.parts[0])
                step = iri_for(expression.detail, Role.PROPERTY, self._vocabulary)
                return (owner if isinstance(owner, Reached) else Reached()).then(step)
        return None

    def _having(self, values: Reached, label: str, place: Place) -> Iterator[Comparison]:
        """The comparison by which the values have a field."""
        field = iri_for(label, Role.PROPERTY, self._vocabulary)
        of_containers = shadowed(label, field, self._vocabulary)
        if field in CONTENTS:
            yield Comparison(values, CONTAINERS, place, _ADVICE)
        elif of_containers is DBG.size:
            yield Comparison(values, CONTAINERS, place, _ADVICE, Sense.SIZE)
        elif of_containers not in CONTENTS and label not in self._labels:
            yield Comparison(values, Holders(field), place, _ADVICE, Sense.TYPE)

    def _against_type(self, values: Reached, type_: Type, place: Place, depth: int = 0) -> Iterator[Comparison]:
        if type_ in _FAMILIES and values.steps:
            yield Comparison(values, Family(_FAMILIES[type_]), place, _ADVICE, Sense.TYPE)
        if not isinstance(type_, RecordType) or depth > _DEEPEST:
            return
        classes = self._classes(type_)
        for one, other in combinations([values, *classes] if values.steps else classes, 2):
            yield Comparison(one, other, place, _ADVICE)
        for label, inner in type_.fields.items():
            if label not in self._labels:
                if values.steps and not classes:
                    yield from self._having(values, label, place)
                step = iri_for(label, Role.PROPERTY, self._vocabulary)
                holders = classes[0] if classes else values
                yield from self._against_type(holders.then(step), inner, place, depth + 1)
