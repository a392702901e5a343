"""The State interface, through which watches read a program or an RDF file."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place

Reader = Callable[[Node], Collection[Node]]

# What a state with linked lists computes for them, also for a list that is no individual. No watch can name `ELEMENTS`,
# which has the members in their order and with their repeats, nor `HEAD` and `TAIL`, which are a link's two fields.
ELEMENTS, HEAD, TAIL = DBG.elements, DBG.head, DBG.tail
OF_LINKED_LISTS = (RDFS.member, DBG.size, ELEMENTS, HEAD, TAIL)


class Term(NamedTuple):
    """A name that a program or an ontology defines. `description` says what it is: "field of Node"."""

    iri: Iri
    role: Role
    place: Place | None = None
    description: str = ""


@dataclass(frozen=True)
class ClassInfo:
    """What the instances of a class can have: every one has the `fields`, and some may have any of the `properties`."""

    fields: tuple[Iri, ...]
    properties: frozenset[Iri]


class Gap(NamedTuple):
    """Says that objects of exactly this class can have a value that the state does not show, as a Python property is.

    `reason` completes a sentence after "since". A gap that `is_lasting` is never filled while the program runs.
    """

    cls: Iri
    label: str
    reason: str
    is_own: bool  # the class is the program's own, and no library's
    is_array: bool
    is_lasting: bool


class Hints(NamedTuple):
    """The shapes that a program's type hints stand for, and a note on the hints that they leave out."""

    shapes: Document
    note: Diagnostic | None


@dataclass(frozen=True)
class Schema:
    """What is known of a program without running it: its names, and how they are related."""

    terms: Sequence[Term] = ()
    classes: Mapping[Iri, ClassInfo] = field(default_factory=dict)
    # Second names for a property on the instances of one class, such as `Node_next`. Each maps to (class, property).
    aliases: Mapping[Iri, tuple[Iri, Iri]] = field(default_factory=dict)
    # Properties that answer where a watch names them, but are not among the state's triples.
    computed: Collection[Iri] = ()
    subclasses: Sequence[tuple[Iri, Iri]] = ()
    # Every predicate that the state's triples can have, and every node that rdf:type can lead to.
    predicates: Collection[Iri] = ()
    types: Collection[Node] = ()
    # Whether new names can turn up as the program runs. The state then gets a new schema.
    grows: bool = False
    # Fields that an object may lack.
    loose_fields: Collection[Iri] = ()
    # Objects that have a name of their own.
    named: Collection[Iri] = ()
    # Names that several classes share, each with those classes.
    ambiguous: Mapping[Iri, Sequence[Iri]] = field(default_factory=dict)
    # Classes that have had no object in any state so far.
    unseen: Collection[Iri] = ()
    # A warning that goes with every answer.
    caveat: str | None = None
    # Pairs of fields where the graph leaves out the second on the values of the first, each with the reason.
    dead_ends: Mapping[tuple[Iri, Iri], str] = field(default_factory=dict)
    # Properties of other nodes that are named after a class and its member. Each maps to (class, member).
    namesakes: Mapping[Iri, tuple[Iri, Iri]] = field(default_factory=dict)
    # Names of the program that the graph leaves out, each with the reason.
    hidden: Mapping[Iri, str] = field(default_factory=dict)
    # Classes whose objects are never containers.
    plain: Collection[Iri] = ()
    # For a property, the classes whose objects may have a value of it that is not in the state.
    gaps: Mapping[Iri, Sequence[Gap]] = field(default_factory=dict)
    # The classes whose objects may have a value of any field. In their reasons, `{}` stands for the field's name.
    open_gaps: Sequence[Gap] = ()
    # Whether there are classes of objects with a `plain_value`: apart from enums, and enums.
    has_valued_instances: bool = False
    has_valued_members: bool = False
    # Whether the program has equal values of one type in several spellings, as Python has the decimals 1.5 and 1.50.
    has_spellings: bool = False
    # Classes of libraries whose code is recorded.
    recorded: Collection[Iri] = ()
    # Classes whose objects are tests, and not the program's data.
    tests: Collection[Iri] = ()
    # Names that stand for several properties, as `__pin` does for `_Account__pin` and `_Card__pin`.
    unions: Mapping[Iri, Sequence[Iri]] = field(default_factory=dict)
    # Gives the type hints of the classes that have had an object, or if it is passed True, of all classes.
    hints: Callable[[bool], Hints] | None = None


@dataclass
class Changes:
    """The parts of a state that may have changed: single cells by predicate, and whole objects and frames."""

    cells: dict[Iri, set[Node]] = field(default_factory=dict)
    objects: set[Node] = field(default_factory=set)
    frames: set[Node] = field(default_factory=set)


class Feed(Protocol):
    """A subscription to a state's changes, by which the engine keeps its columns up to date."""

    def take(self, frames: bool) -> Changes | None:
        """The changes since the last call, or None if the state stands where it stood. Frames only if asked for."""


class Observer(Protocol):
    """A listener that is told what a computed property reads, so that it knows when to compute the property again."""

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

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        """A function that tells whether a node has this rdf:type."""

    def instances(self, cls: Node) -> Iterable[Node]: ...

    def is_individual(self, node: Node) -> bool:
        """Whether the node is one of those that a negation, such as `not Pair`, ranges over."""

    def individuals(self) -> Iterable[Node]: ...

    def triples(self) -> Iterator[Triple]:
        """All triples, those of one subject together, in the order in which a person would read them."""

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        """The values of a computed property."""

    def is_volatile(self, name: Node) -> bool:
        """Whether a predicate or class can change in a step that writes nothing to the heap."""

    def follow(self) -> Feed:
        """Starts a feed of this state's changes."""

    def resolve(self, iri: str) -> Node:
        """The object or frame of this IRI if there is one now, else the plain IRI."""

    def is_garbage(self, node: Node) -> bool:
        """Whether the node is an object that the program can no longer reach."""

    def label(self, node: Node) -> str | None:
        """A short name for an object or a frame, such as `Node#12`."""

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        """What a debugger shows inside the node."""

    def elements(self, node: Node) -> Iterator[Node] | None:
        """What a debugger shows in place of the fields of a node that starts a linked list."""
