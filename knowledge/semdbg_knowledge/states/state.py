"""The State interface: what a runtime, or an RDF file, offers to be questioned."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Place

Reader = Callable[[Node], Collection[Node]]


class Term(NamedTuple):
    """A name that a program or an ontology defines. `description` says what it is: "field of Node"."""

    iri: Iri
    role: Role
    place: Place | None = None
    description: str = ""


@dataclass(frozen=True)
class ClassInfo:
    """`fields` are those that every instance has; `properties` are all that some instance can have."""

    fields: tuple[Iri, ...]
    properties: frozenset[Iri]


@dataclass(frozen=True)
class Schema:
    """What is known of a program without running it.

    An alias is a second name for a property on the instances of one class, given as (class, property).
    `computed` properties answer where they are named, but are not among the state's triples.
    `predicates` are all that those triples can have, and `types` all that rdf:type can lead to.
    A schema that `grows` is replaced when new names turn up. `loose_fields` are fields that an object may lack, `named`
    the objects that have a name of their own, and `ambiguous` the names that several classes share.
    `unseen` classes have had no object in any state so far. The `caveat` goes with every answer.
    `hidden` has the reason for each name of the program that the graph leaves out, and `dead_ends` for each
    field that it leaves out where another field leads. `namesakes` are properties of other nodes
    that are named after a class and its member. No object of a `plain` class is a container.
    """

    terms: Sequence[Term] = ()
    classes: Mapping[Iri, ClassInfo] = field(default_factory=dict)
    aliases: Mapping[Iri, tuple[Iri, Iri]] = field(default_factory=dict)
    computed: Collection[Iri] = ()
    subclasses: Sequence[tuple[Iri, Iri]] = ()
    predicates: Collection[Iri] = ()
    types: Collection[Node] = ()
    grows: bool = False
    loose_fields: Collection[Iri] = ()
    named: Collection[Iri] = ()
    ambiguous: Mapping[Iri, Sequence[Iri]] = field(default_factory=dict)
    unseen: Collection[Iri] = ()
    caveat: str | None = None
    dead_ends: Mapping[tuple[Iri, Iri], str] = field(default_factory=dict)
    namesakes: Mapping[Iri, tuple[Iri, Iri]] = field(default_factory=dict)
    hidden: Mapping[Iri, str] = field(default_factory=dict)
    plain: Collection[Iri] = ()


@dataclass
class Changes:
    """What may differ from the last time: single cells by predicate, and objects and frames as a whole."""

    cells: dict[Iri, set[Node]] = field(default_factory=dict)
    objects: set[Node] = field(default_factory=set)
    frames: set[Node] = field(default_factory=set)


class Feed(Protocol):
    def take(self, frames: bool) -> Changes | None:
        """The changes since the last call, or None if the state stands where it stood. Frames only if asked for."""


class Observer(Protocol):
    """Hears what a computed property reads."""

    def read(self, node: Node, predicate: Iri) -> None: ...

    def read_everything(self) -> None: ...

    def warn(self, message: str, place: Place | None) -> None: ...


class State(Protocol):
    """One moment of a program as triples. It is read in place: nothing is copied until a query needs it."""

    @property
    def schema(self) -> Schema: ...

    def reader(self, predicate: Iri) -> Reader:
        """A function from any node to its values. It stays valid as the state changes."""

    def holders(self, predicate: Iri) -> Iterable[Node]:
        """At least the nodes that have a value, stored or computed."""

    def instance_test(self, cls: Node) -> Callable[[Node], bool]: ...

    def instances(self, cls: Node) -> Iterable[Node]: ...

    def is_individual(self, node: Node) -> bool:
        """Whether `not` ranges over the node."""

    def individuals(self) -> Iterable[Node]: ...

    def triples(self) -> Iterator[Triple]:
        """All triples, those of one subject together, in the order in which a person would read them."""

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        """The values of a computed property."""

    def is_volatile(self, name: Node) -> bool:
        """Whether a predicate or class can change in a step that writes nothing to the heap."""

    def follow(self) -> Feed: ...

    def resolve(self, iri: str) -> Node:
        """The object or frame of this IRI if there is one now, else the plain IRI."""

    def is_garbage(self, node: Node) -> bool: ...

    def label(self, node: Node) -> str | None:
        """A short name for an object or a frame, such as `Node#12`."""

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        """What a debugger shows inside the node."""

    def elements(self, node: Node) -> Iterator[Node] | None:
        """What a debugger shows in place of the fields of a node that starts a linked list."""
