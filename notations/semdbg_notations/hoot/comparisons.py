"""The comparisons that a query makes: of each feature's values with its sort, and of features that share a tag."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from semdbg_knowledge.names.vocabulary import CONTENTS, Vocabulary
from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import NULL
from semdbg_knowledge.rdf.uses import Role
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
from semdbg_notations.containers import shadowed
from semdbg_notations.hoot.naming import Naming
from semdbg_notations.hoot.psi import Normaliser, Psi
from semdbg_notations.hoot.tree import BuiltIn, Compound, Expression, Name, Value, required

_ADVICE = Advice("for the member, write #<:{member}>", "write {…} to ask for one, or setOf(…) to ask for all")
_FAMILIES = {"integer": "number", "float": "number", "string": "string", "character": "string", "boolean": "boolean"}


def comparisons_in(terms: Normaliser, vocabulary: Vocabulary) -> list[Comparison]:
    naming, found = terms.naming, list[Comparison]()
    arrivals: dict[Psi, list[tuple[Reached, Place]]] = {root: [] for root in terms.roots}
    pending = list(terms.roots)
    for node in pending:  # the list grows as nodes are reached
        classes = _classes(node, naming)
        own = next((side for side, _ in (*classes, *arrivals[node])), Reached())
        parts = [(value, feature, node.labels[feature].place) for feature, value in node.features.items()]
        parts += [(member, RDFS.member, member.place) for member in node.members or ()]
        for part, step, place in parts:
            if part not in arrivals:
                pending.append(part)
            arrivals.setdefault(part, []).append((own.then(step), place))
    for node, ways in arrivals.items():
        for (one, _), (other, place) in combinations(_classes(node, naming), 2):
            found.append(Comparison(one, other, place, _ADVICE))
        for (one, _), (other, place) in combinations(ways, 2):
            found.append(Comparison(one, other, place, _ADVICE, Sense.JOIN))
        for values, _ in ways:
            found += (each for sort in node.written for each in _against_sort(values, sort, naming))
            demands = _demands(node, naming, vocabulary)
            found += (Comparison(values, side, place, _ADVICE, sense) for side, place, sense in demands)
    return found


def _classes(node: Psi, naming: Naming) -> list[tuple[Reached, Place]]:
    names = (name for sort in node.written for name in required(sort) if isinstance(name, Name))
    return [(Reached((naming.iri(name, Role.CLASS),)), name.place) for name in names]


def _demands(node: Psi, naming: Naming, vocabulary: Vocabulary) -> Iterator[tuple[Side, Place, Sense]]:
    """What the node must be, apart from its sorts."""
    for tag in node.tagged("#"):
        yield Constants((naming.object(tag),)), tag, Sense.VALUE
    if node.members is not None:
        yield CONTAINERS, node.place, Sense.VALUE
    for feature, name in node.labels.items():
        of_containers = shadowed(name.text, feature, vocabulary)
        if feature in CONTENTS:
            yield CONTAINERS, name.place, Sense.VALUE
        elif of_containers is DBG.size:
            yield CONTAINERS, name.place, Sense.SIZE
        elif not (name.text.isdigit() or of_containers in CONTENTS or _classes(node, naming)):
            yield Holders(feature), name.place, Sense.TYPE


def _against_sort(values: Reached, sort: Expression, naming: Naming) -> Iterator[Comparison]:
    for part in required(sort):
        match part:
            case BuiltIn(word) if word in _FAMILIES:
                yield Comparison(values, Family(_FAMILIES[word]), part.place, _ADVICE, Sense.TYPE)
            case Compound("setOf", (element,)):
                yield Comparison(values, CONTAINERS, part.place, _ADVICE)
                yield from _against_sort(values.then(RDFS.member), element, naming)
            case Compound("~", (Value() as value,)):
                yield from _against_sort(values, value, naming)
            case _:
                if side := _one_of(part, naming):
                    yield Comparison(values, side, part.place, _ADVICE)


def _one_of(sort: Expression, naming: Naming) -> Side | None:
    """The side for a union of values or of classes, which may have just one part. None for any other sort."""
    parts = sort.parts if isinstance(sort, Compound) and sort.operator == "|" else (sort,)
    nodes = tuple(part.node for part in parts if isinstance(part, Value) and part.node is not NULL)
    classes = tuple(naming.iri(part, Role.CLASS) for part in parts if isinstance(part, Name))
    if len(nodes) == len(parts):
        return Constants(nodes)
    return Reached(classes) if len(classes) == len(parts) else None
