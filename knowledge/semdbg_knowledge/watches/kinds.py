"""Tells which kinds of value one side of a comparison has in a state."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from semdbg_knowledge.engine.paths import Edge
from semdbg_knowledge.names.vocabulary import CONTAINER_NAMES
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, RDFS, SMOL
from semdbg_knowledge.rdf.terms import NULL, Entity, Iri, Node, Resource, datatype_of, plain
from semdbg_knowledge.rdf.values import value_of
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.state import ELEMENTS, Reader, State
from semdbg_knowledge.watches.comparisons import Constants, Family, Holders, Reached, Side


class Kind(NamedTuple):
    """What all values of one datatype, or all objects of one class, have in common.

    `text` names it in a message. Values of one `family` can be compared, and so can objects that share one of their
    `classes`. `own` is the datatype of a literal, or the very class of an object.
    """

    text: str
    family: str | None = None
    own: Node | None = None
    classes: frozenset[Node] = frozenset()
    is_enum: bool = False


NOTHING = Kind("null")
MEMBER_NAME = Kind("the name of a member", "string")  # it equals strings, but no member of an enum
UNKNOWN = Kind("something")  # it may equal anything


class _Unobserved:
    """An observer for a computed property whose value will not be kept."""

    def read(self, node: Node, predicate: Iri) -> None: ...

    def read_everything(self) -> None: ...

    def warn(self, message: str, place: Place | None) -> None: ...


class KindReader:
    """Reads the values of a side straight from one state, and sorts them into kinds. `work` counts the nodes read."""

    def __init__(self, state: State, ontology: Ontology) -> None:
        self.work = 0
        self._state = state
        self._ontology = ontology
        self._schema = ontology.schema
        self._readers: dict[Iri, Reader] = {}
        self._of_class: dict[Node, Kind] = {}

    def can_read(self, side: Side) -> bool:
        """Whether the side rests only on what the program stores. What rules and axioms derive may be anything."""
        match side:
            case Reached(classes, steps):
                are_own = all(cls in self._schema.classes and not self._is_derived(cls) for cls in classes)
                return bool(classes or steps) and are_own and all(map(self._is_stored, steps))
            case Holders(predicate):
                return self._is_stored(predicate)
        return True

    def _is_derived(self, cls: Iri) -> bool:
        return cls in self._ontology.supplies

    def _is_stored(self, predicate: Iri) -> bool:
        is_of_lists = predicate in (RDFS.member, DBG.size) and predicate in self._schema.computed
        return is_of_lists or predicate is ELEMENTS or self._ontology.path(predicate) == Edge(predicate)

    def values(self, side: Side) -> Iterable[Node]:
        match side:
            case Constants(nodes):
                return [self._state.resolve(node.text) if isinstance(node, Iri) else node for node in nodes]
            case Holders(predicate):
                return (node for node in self._counted(self._state.holders(predicate)) if self._read(node, predicate))
            case Reached(classes, steps):
                found: Iterable[Node]
                if classes:
                    found = self._counted(node for cls in classes for node in self._state.instances(cls))
                else:
                    found = self._counted(self._state.holders(steps[0]))
                for step in steps:
                    found = self._follow(found, step)
                return found
        return ()

    def kinds(self, side: Side, values: Iterable[Node]) -> set[Kind]:
        if isinstance(side, Family):
            return {Kind(f"a {side.name}", side.name)}
        samples = {type(node) if type(node) in (int, str) else node: node for node in values}
        return set(map(self._kind, samples.values()))

    def is_only_a_name(self, value: Node, kinds: Iterable[Kind]) -> bool:
        """Whether the value is a string that names a member of one of these enums, and is not that member's value."""
        if not isinstance(value, str):
            return False
        enums = [kind.own.local for kind in kinds if kind.is_enum and isinstance(kind.own, Iri)]
        named = [iri for enum in enums if (iri := PROG[f"{enum}.{value}"]) in self._schema.named]
        members = [self._state.resolve(iri.text) for iri in named]
        return any(isinstance(member, Entity) and plain(member) != value for member in members)

    def _counted(self, nodes: Iterable[Node]) -> Iterator[Node]:
        for node in nodes:
            self.work += 1
            yield node

    def _follow(self, nodes: Iterable[Node], step: Iri) -> Iterator[Node]:
        """A field called `member` or `size` stands for a container's too, as it may in the notations."""
        namesake = CONTAINER_NAMES.get(step.local) if step in PROG else None
        for node in nodes:
            values = self._read(node, step)
            if not values and namesake and node is not NULL:
                values = self._read(node, namesake)
            yield from self._counted(values)

    def _read(self, node: Node, predicate: Iri) -> Collection[Node]:
        if not isinstance(node, Resource):
            return ()
        if predicate is ELEMENTS:
            is_dict = PROG.dict in self._read(node, RDF.type)
            return () if is_dict else self._read(node, RDFS.member)
        if predicate in self._schema.computed:
            return self._state.compute(node, predicate, _Unobserved())
        if predicate not in self._schema.predicates:
            return ()
        if predicate not in self._readers:
            self._readers[predicate] = self._state.reader(predicate)
        return self._readers[predicate](node)

    def _kind(self, node: Node) -> Kind:
        if node is NULL:
            return NOTHING
        if not isinstance(node, Resource):
            family = _family(node)
            return Kind(f"a {family}", family, datatype_of(node))
        if not isinstance(node, Entity):
            if node in self._schema.named:  # a member of an enum that is not in this state
                return UNKNOWN
            return Kind("a class", "class") if node in self._schema.classes else NOTHING
        own = next(iter(self._read(node, SMOL.instanceOf)), None)
        if not isinstance(own, Iri):
            if self._read(node, DBG.key):
                return Kind("an entry of a container", "entry")
            return Kind("a list", "container") if self._read(node, DBG.size) else UNKNOWN
        if own not in self._of_class:
            self._of_class[own] = self._object_kind(node, own)
        return self._of_class[own]

    def _object_kind(self, node: Entity, own: Iri) -> Kind:
        family = None if plain(node) is node else _family(plain(node))
        if node.iri.startswith(PROG.base):  # of all objects, only the members of enums have names
            return Kind(f"a member of the enum {own.local}", family, own, frozenset([own]), is_enum=True)
        # A base from a library, such as `ABC`, does not make two classes related.
        recorded = self._schema.recorded
        bases = (cls for cls in self._read(node, RDF.type) if cls in PROG and (cls in recorded or not recorded))
        if self._read(node, DBG.size):
            return Kind(f"a {own.local}", "container", own, frozenset([own, *bases]))
        return Kind(f"an object of {own.local}", family, own, frozenset([own, *bases]))


def _family(literal: Node) -> str:
    family, _ = value_of(literal) or ("string", None)
    return "string" if family == "binary" else family
