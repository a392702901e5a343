"""Infers shapes from the states of a program, as a draft for a person to edit.

For each class, it follows every field of every object, and the members of any container in that field. It keeps only a
summary of what each such path has led to: how many values, of which types, between which bounds, and which properties
always led back. Each summary then becomes the narrowest constraints that all those values satisfy.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, PREDECLARED, PROG, RDF, RDFS, is_the_users
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import (
    DOUBLE,
    NULL,
    Iri,
    Node,
    Resource,
    datatype_of,
    lexical_form,
    ntriples,
    plain,
    quoted,
)
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import number_of, order_key
from semdbg_knowledge.source.errors import InputError, counted
from semdbg_knowledge.states.state import Reader, State

Path = tuple[Iri, ...]
_MOST_CHOICES = 4  # with more kinds of value than this, no sh:or is written
_HEADER = """# Inferred from {states}. They hold there, but may be narrower than what the program means:
# widen or delete what is only an accident of these objects, above all the bounds on numbers.
"""


@dataclass
class _PathSummary:
    """What one path has led to, from the objects of one class."""

    holders: int = 0  # the objects that had a value
    most: int = 0  # the most values that one object had
    has_null: bool = False
    datatypes: set[Iri] = field(default_factory=set)
    typings: set[tuple[Iri, ...]] = field(default_factory=set)  # the classes of each object among them
    plain_types: set[Iri | None] = field(default_factory=set)  # the datatypes of the objects; None if one has no value
    bounds: list[Node] | None = field(default_factory=list)  # the least and the greatest; None after a non-number
    back_links: set[Iri] | None = None  # the properties that have led back every time


@dataclass
class _ClassSummary:
    """What has been seen of the objects of one class."""

    objects: int = 0
    paths: dict[Path, _PathSummary] = field(default_factory=dict)


class ShapeFinder:
    """Infers one shape for each class: call `see` with each state, and then `turtle` for the shapes file."""

    def __init__(self) -> None:
        self._states = 0
        self._classes: dict[Iri, _ClassSummary] = {}
        self._sizes: dict[Iri, int] = {}
        self._mandatory_fields: set[Iri] = set()  # the fields that no object can lack

    def see(self, state: State, budget: Budget) -> None:
        """Adds the objects of one state to the summaries. Garbage is left out, as `semdbg check` leaves it out."""
        self._states += 1
        schema, reader = state.schema, cache(state.reader)
        self._mandatory_fields = {name for info in schema.classes.values() for name in info.fields}
        names = [name for name in schema.predicates if _is_own(name)]
        subclasses = TripleIndex((sub, RDFS.subClassOf, sup) for sub, sup in schema.subclasses)
        written = {term.iri for term in schema.terms if term.role is Role.CLASS and term.place}
        for cls in (cls for cls in schema.types if isinstance(cls, Iri) and _is_own(cls)):
            below = subclasses.closure(cls, subclasses.backward(RDFS.subClassOf))  # as sh:targetClass reads data
            found = dict.fromkeys(node for each in below for node in state.instances(each))
            members = [node for node in found if not state.is_garbage(node)]
            self._sizes[cls] = self._sizes.get(cls, 0) + len(members)
            is_from_library = (
                cls not in written and RDFS.member in schema.loose_fields and DBG.Record not in schema.types
            )
            if members and not is_from_library:
                known = schema.classes.get(cls)
                own = [name for name in names if not known or name in known.properties]
                seen = self._classes.setdefault(cls, _ClassSummary())
                seen.objects += len(members)
                for node in members:
                    budget.check()
                    _record_object(seen, node, own, names, reader)

    def turtle(self, prefixes: Prefixes) -> str:
        """The shapes as a Turtle file, which declares only the prefixes that it uses."""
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

    def _shape(self, cls: Iri, seen: _ClassSummary, name: Callable[[Node], str]) -> str:
        parts = [f"sh:targetClass {name(cls)}"]
        for path, values in seen.paths.items():
            constraints = list(self._constraints(path, values, seen.objects, name))
            written = name(path[0]) if len(path) == 1 else f"( {' '.join(map(name, path))} )"
            if constraints:
                parts.append(f"sh:property [ sh:path {written} ; {' ; '.join(constraints)} ]")
        for path, values in seen.paths.items():
            parts += (_back_link_constraint(path, back) for back in sorted(values.back_links or (), key=order_key))
        shape = name(Iri(f"{cls.text}Shape"))
        body = " ;\n    ".join(parts)
        return f"# From {counted(seen.objects, 'object')}.\n{shape} a sh:NodeShape ;\n    {body} .\n"

    def _constraints(
        self, path: Path, values: _PathSummary, objects: int, name: Callable[[Node], str]
    ) -> Iterator[str]:
        if len(path) == 1 and path[0] not in self._mandatory_fields:
            if values.holders == objects:
                yield "sh:minCount 1"
            if values.most == 1 and path[0] not in PROG:
                yield "sh:maxCount 1"
        kinds = [f"sh:datatype {name(datatype)}" for datatype in sorted(values.datatypes, key=order_key)]
        classes = self._covering(values.typings)
        kinds += [f"sh:class {name(cls)}" for cls in classes or ()]
        datatype, *others = (values.datatypes | values.plain_types) or [None]
        if datatype and not others:
            typed = f"sh:datatype {name(datatype)}"
            if values.bounds:
                low, high = (_number(plain(node)) for node in values.bounds)
                typed += f" ; sh:minInclusive {low} ; sh:maxInclusive {high}"
            has_one_class = len(kinds) == 1 and not values.datatypes
            kinds = [f"{kinds[0]} ; {typed}" if has_one_class else typed]
        if classes is None or len(kinds) > _MOST_CHOICES:
            not_null = f"sh:not [ sh:in ( {name(NULL)} ) ]"
            if not values.has_null and path[0] in PROG:
                yield not_null
        else:
            is_null = f"sh:in ( {name(NULL)} )"
            if values.has_null:
                kinds.append(is_null)
            yield kinds[0] if len(kinds) == 1 else f"sh:or ( {' '.join(f'[ {kind} ]' for kind in kinds)} )"

    def _covering(self, typings: Collection[tuple[Iri, ...]]) -> list[Iri] | None:
        """Classes that cover the values, given the classes of each value. None if some value has no class.

        This is the smallest class that they all share, or failing that the smallest class of each.
        """
        if () in typings:
            return None
        shared = [cls for cls in min(typings, key=str, default=()) if all(cls in typing for typing in typings)]
        choices = [shared] if shared else typings
        found = {min(classes, key=lambda cls: self._sizes.get(cls, 0)) for classes in choices}
        return sorted(found, key=order_key)


def _number(node: Node) -> str:
    """The number as Turtle writes it, without quotes where it can."""
    text = lexical_form(node)
    if datatype_of(node) is DOUBLE and "e" not in text.lower():
        text += "e0"
    return text if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", text) else ntriples(node)


def _is_own(iri: Iri) -> bool:
    return is_the_users(iri) and iri is not PROG["_Entry_"]


def _record_object(
    seen: _ClassSummary, node: Node, own: Sequence[Iri], names: Sequence[Iri], reader: Callable[[Iri], Reader]
) -> None:
    """Adds the values of an object's `own` properties to its class's summary. Any of `names` may lead back to it."""
    for name in own:
        found = reader(name)(node)
        members = [member for value in found for member in reader(RDFS.member)(value)]
        for path, nodes in (((name,), found), ((name, RDFS.member), members)):
            if nodes:
                _record_values(seen.paths.setdefault(path, _PathSummary()), node, nodes, names, reader)


def _record_values(
    values: _PathSummary, holder: Node, nodes: Collection[Node], names: Sequence[Iri], reader: Callable[[Iri], Reader]
) -> None:
    values.holders += 1
    values.most = max(values.most, len(nodes))
    values.has_null |= NULL in nodes
    for node in (node for node in nodes if node is not NULL):
        if datatype := datatype_of(node):
            values.datatypes.add(datatype)
        else:
            is_enum_member = lexical_form(node).startswith(PROG.base)  # its class says all that there is to say
            values.plain_types.add(None if is_enum_member else datatype_of(plain(node)))
            values.typings.add(tuple(cls for cls in reader(RDF.type)(node) if isinstance(cls, Iri) and _is_own(cls)))
        number = number_of(node)
        if values.bounds is not None and number is not None and number == number:  # NaN differs from itself
            ordered = sorted([*values.bounds, node], key=lambda each: number_of(each) or 0)
            values.bounds = [ordered[0], ordered[-1]]
        else:
            values.bounds = None
        tried: Collection[Iri] | None = values.back_links
        if tried is None:
            tried = names if isinstance(node, Resource) else ()
        values.back_links = {name for name in tried if holder in reader(name)(node)}


def _back_link_constraint(path: Path, back: Iri) -> str:
    """The constraint that `back` leads from each value of the path to the focus node again.

    It is in SPARQL, since SHACL Core can only count what points to a node, and garbage may point to it too.
    """

    def name(iri: Iri) -> str:
        prefix = next((prefix for prefix, namespace in PREDECLARED.items() if namespace == iri.namespace), None)
        return f"{prefix}:{iri.local}" if prefix and iri.local.isidentifier() else repr(iri)

    there = f"$this {'/'.join(map(name, path))} ?value . FILTER(?value != smol:null)"
    query = f"SELECT $this ?value {{ {there} FILTER NOT EXISTS {{ ?value {name(back)} $this }} }}"
    message = quoted(f"the {back.local} of its {path[0].local} must lead back to it")
    return f"sh:sparql [\n        sh:message {message} ;\n        sh:select {quoted(query)} ]"
