"""The comparisons that a pattern makes: of a field with a value, and among all that it says of one variable."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from semdbg_knowledge.names.vocabulary import CONTENTS
from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF
from semdbg_knowledge.rdf.terms import NULL, Iri
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.watches.comparisons import (
    CONTAINERS,
    Advice,
    Comparison,
    Constants,
    Holders,
    Reached,
    Sense,
    Side,
)
from semdbg_notations.oml.patterns import Absent, Branch, Branches, Link, Slot

_ADVICE = Advice("for the member, write '{member}'", "go on with a fact such as $list member $element")


class _Known(NamedTuple):
    """Something that a fact says of a variable: that it is among the values of this side."""

    side: Side
    place: Place


def comparisons_in(branches: Branches) -> list[Comparison]:
    return list(dict.fromkeys(comparison for branch in branches for comparison in _of_branch(branch, ())))


def _of_branch(branch: Branch, outer: tuple[Link, ...]) -> Iterator[Comparison]:
    """The comparisons of a conjunction. `outer` are the facts around the `not` in which it stands, if it does."""
    links = (*outer, *(atom for atom in branch if isinstance(atom, Link)))
    known: dict[Slot, list[_Known]] = {}
    for link in links:
        relation = link.relation[0]
        if not isinstance(relation, Iri) or not link.fact:
            continue
        place = link.fact.value.place
        if relation is RDF.type:
            if isinstance(link.value[0], Iri) and not outer:  # under `not`, a class is a check of the type
                known.setdefault(link.subject, []).append(_Known(Reached((link.value[0],)), place))
            continue
        values = _values_of(link.subject, links).then(relation)
        if isinstance(link.value, str):
            known.setdefault(link.value, []).append(_Known(values, place))
        elif link.value != (NULL,):
            yield Comparison(values, Constants(link.value), place, _ADVICE)
        if link.or_else not in CONTENTS:
            holders = CONTAINERS if relation in CONTENTS else Holders(relation)
            known.setdefault(link.subject, []).append(_Known(holders, link.fact.relation.place))
        elif link.or_else is DBG.size:
            subjects = _values_of(link.subject, links)
            yield Comparison(subjects, CONTAINERS, link.fact.relation.place, _ADVICE, Sense.SIZE)
    for said in known.values():
        for pair in combinations(said, 2):
            yield from _of_pair(*sorted(pair, key=_rank))
    for atom in branch:
        if isinstance(atom, Absent):
            yield from (each for inner in atom.branches for each in _of_branch(inner, links))


def _rank(known: _Known) -> int:
    """Puts a field's values before a class, and both before the holders of a property."""
    return int(not known.side.steps) if isinstance(known.side, Reached) else 2


def _of_pair(first: _Known, second: _Known) -> Iterator[Comparison]:
    if _rank(first) > 0 and _rank(second) > 1:
        return  # the vocabulary warns of a class that lacks a field
    sense = Sense.TYPE if isinstance(second.side, Holders) else Sense.TERM
    yield Comparison(first.side, second.side, second.place, _ADVICE, sense)


def _values_of(slot: Slot, links: tuple[Link, ...], seen: tuple[Slot, ...] = ()) -> Reached:
    """What a variable ranges over, going by its class, or else by the field that leads to it."""
    for link in links:
        cls = link.value[0]
        if link.subject == slot and link.relation == (RDF.type,) and isinstance(cls, Iri) and cls in PROG:
            return Reached((cls,))
    for link in links:
        relation = link.relation[0]
        if link.value == slot and isinstance(slot, str) and slot not in seen and isinstance(relation, Iri):
            return _values_of(link.subject, links, (*seen, slot)).then(relation)
    return Reached()
