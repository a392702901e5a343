"""Writes shapes that the states it has seen satisfy, for a person to edit."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, PREDECLARED, PROG, RDF, RDFS, is_the_users
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import DOUBLE, NULL, Iri, Node, Resource, datatype_of, lexical_form, ntriples, quoted
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import number_of, order_key
from semdbg_knowledge.source.errors import InputError, counted
from semdbg_knowledge.states.state import Reader, State

Path = tuple[Iri, ...]
_MOST_CHOICES = 4
_HEADER = """# Inferred from {states}. They hold there, but may be narrower than what the program means:
# widen or delete what is only an accident of these objects, above all the bounds on numbers.
"""


@dataclass
class _Values:
    """What one path has led to, from the objects of one class."""

    holders: int = 0
    most: int = 0
    has_null: bool = False
    datatypes: set[Iri] = field(default_factory=set)
    typings: set[tuple[Iri, ...]] = field(default_factory=set)  # the classes of each object among them
    bounds: list[Node] | None = field(default_factory=list)  # None once there is one that is no number
    backwards: set[Iri] | None = None  # the properties that have led back every time


@dataclass
class _Class:
    objects: int = 0
    paths: dict[Path, _Values] = field(default_factory=dict)


class ShapeFinder:
    def __init__(self) -> None:
        self._states = 0
        self._classes: dict[Iri, _Class] = {}
        self._sizes: dict[Iri, int] = {}
        self._always: set[Iri] = set()  # the fields that no object can lack

    def see(self, state: State, budget: Budget) -> None:
        """Garbage is left out, as `check` leaves it out."""
        self._states += 1
        schema, reader = state.schema, cache(state.reader)
        self._always = {name for info in schema.classes.values() for name in info.fields}
        names = [name for name in schema.predicates if _is_own(name)]
        subclasses = TripleIndex((sub, RDFS.subClassOf, sup) for sub, sup in schema.subclasses)
        written = {term.iri for term in schema.terms if term.role is Role.CLASS and term.place}
        for cls in (cls for cls in schema.types if isinstance(cls, Iri) and _is_own(cls)):
            below = subclasses.closure(cls, subclasses.backward(RDFS.subClassOf))  # as sh:targetClass reads data
            found = dict.fromkeys(node for each in below for node in state.instances(each))
            members = [node for node in found if not state.is_garbage(node)]
            self._sizes[cls] = self._sizes.get(cls, 0) + len(members)
            if members and (
                cls in written or RDFS.member not in schema.loose_fields or DBG.Record in schema.types
            ):  # not a library's classes
                known = schema.classes.get(cls)
                own = [name for name in names if not known or name in known.properties]
                seen = self._classes.setdefault(cls, _Class())
                seen.objects += len(members)
                for node in members:
                    budget.check()
                    _see_object(seen, node, own, names, reader)

    def turtle(self, prefixes: Prefixes) -> str:
        used = {"sh"}

        def name(node: Node) -> str:
            short = prefixes.shorten(node.text) if isinstance(node, Iri) else ntriples(node)
            used.add(short.partition(":")[0])
            return short

        shapes = [self._shape(cls, seen, name) for cls, seen in self._classes.items() if seen.paths]
        if not shapes:
            raise InputError("no object with a field was seen, so there is nothing to infer; choose a state with --at")
        table = prefixes.table
        declared = "".join(f"@prefix {prefix}: <{table[prefix]}> .\n" for prefix in table if prefix in used)
        return "\n".join([_HEADER.format(states=counted(self._states, "state")) + declared, *shapes])

    def _shape(self, cls: Iri, seen: _Class, name: Callable[[Node], str]) -> str:
        parts = [f"sh:targetClass {name(cls)}"]
        for path, values in seen.paths.items():
            constraints = list(self._constraints(path, values, seen.objects, name))
            written = name(path[0]) if len(path) == 1 else f"( {' '.join(map(name, path))} )"
            parts += [f"sh:property [ sh:path {written} ; {' ; '.join(constraints)} ]"] * bool(constraints)
        for path, values in seen.paths.items():
            parts += (_leading_back(path, back) for back in sorted(values.backwards or (), key=order_key))
        shape = name(Iri(f"{cls.text}Shape"))
        return (
            f"# From {counted(seen.objects, 'object')}.\n{shape} a sh:NodeShape ;\n    "
            + " ;\n    ".join(parts)
            + " .\n"
        )

    def _constraints(self, path: Path, values: _Values, objects: int, name: Callable[[Node], str]) -> Iterator[str]:
        if len(path) == 1 and path[0] not in self._always:
            yield from ["sh:minCount 1"] * (values.holders == objects)
            yield from ["sh:maxCount 1"] * (values.most == 1 and path[0] not in PROG)
        kinds = [f"sh:datatype {name(datatype)}" for datatype in sorted(values.datatypes, key=order_key)]
        if len(kinds) == 1 and values.bounds and not values.typings:
            low, high = (_number(node) for node in values.bounds)
            kinds = [f"{kinds[0]} ; sh:minInclusive {low} ; sh:maxInclusive {high}"]
        classes = self._covering(values.typings)
        kinds += [f"sh:class {name(cls)}" for cls in classes or ()]
        if classes is None or len(kinds) > _MOST_CHOICES:
            yield from [f"sh:not [ sh:in ( {name(NULL)} ) ]"] * (not values.has_null and path[0] in PROG)
        else:
            kinds += [f"sh:in ( {name(NULL)} )"] * values.has_null
            yield kinds[0] if len(kinds) == 1 else f"sh:or ( {' '.join(f'[ {kind} ]' for kind in kinds)} )"

    def _covering(self, typings: Collection[tuple[Iri, ...]]) -> list[Iri] | None:
        """The narrowest class of them all, else that of each. None if one has no class."""
        if () in typings:
            return None
        shared = [cls for cls in min(typings, key=str, default=()) if all(cls in typing for typing in typings)]
        found = {min(each, key=lambda cls: self._sizes.get(cls, 0)) for each in ([shared] if shared else typings)}
        return sorted(found, key=order_key)


def _number(node: Node) -> str:
    """As Turtle writes it without quotes, where it can."""
    text = lexical_form(node)
    text += "e0" * (datatype_of(node) is DOUBLE and "e" not in text.lower())
    return text if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", text) else ntriples(node)


def _is_own(iri: Iri) -> bool:
    return is_the_users(iri) and iri is not PROG["_Entry_"]


def _see_object(
    seen: _Class, node: Node, own: Sequence[Iri], names: Sequence[Iri], reader: Callable[[Iri], Reader]
) -> None:
    for name in own:
        found = reader(name)(node)
        members = [member for value in found for member in reader(RDFS.member)(value)]
        for path, nodes in (((name,), found), ((name, RDFS.member), members)):
            if nodes:
                _see_values(seen.paths.setdefault(path, _Values()), node, nodes, names, reader)


def _see_values(
    values: _Values, holder: Node, nodes: Collection[Node], names: Sequence[Iri], reader: Callable[[Iri], Reader]
) -> None:
    values.holders += 1
    values.most = max(values.most, len(nodes))
    values.has_null |= NULL in nodes
    for node in (node for node in nodes if node is not NULL):
        if datatype := datatype_of(node):
            values.datatypes.add(datatype)
        else:
            values.typings.add(tuple(cls for cls in reader(RDF.type)(node) if isinstance(cls, Iri) and _is_own(cls)))
        number = number_of(node)
        if values.bounds is not None and number is not None and number == number:
            ordered = sorted([*values.bounds, node], key=lambda each: number_of(each) or 0)
            values.bounds = [ordered[0], ordered[-1]]
        else:
            values.bounds = None
        tried = (names if isinstance(node, Resource) else ()) if values.backwards is None else values.backwards
        values.backwards = {name for name in tried if holder in reader(name)(node)}


def _leading_back(path: Path, back: Iri) -> str:
    """In SPARQL, since SHACL Core can only count what points to a node, and garbage may."""

    def name(iri: Iri) -> str:
        prefix = next((prefix for prefix, namespace in PREDECLARED.items() if namespace == iri.namespace), None)
        return f"{prefix}:{iri.local}" if prefix and iri.local.isidentifier() else repr(iri)

    there = f"$this {'/'.join(map(name, path))} ?value . FILTER(?value != smol:null)"
    query = f"SELECT $this ?value {{ {there} FILTER NOT EXISTS {{ ?value {name(back)} $this }} }}"
    message = quoted(f"the {back.local} of its {path[0].local} must lead back to it")
    return f"sh:sparql [\n        sh:message {message} ;\n        sh:select {quoted(query)} ]"
