"""A state's objects as facts, read through the graph's columns so that a watch hears of each change."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

from semdbg_concept.computing.tables import Table
from semdbg_concept.computing.values import OBJECT, Instance, Value, ValuedInstance, text_of
from semdbg_knowledge.engine.columns import Cell
from semdbg_knowledge.engine.compiler import shared_members, values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Edge, Layer
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDF, RDFS, SMOL, XSD, is_standard
from semdbg_knowledge.rdf.terms import (
    FALSE,
    NULL,
    TRUE,
    Entity,
    Iri,
    Node,
    Resource,
    boolean,
    datatype_of,
    double,
    is_valued,
    lexical_form,
    literal,
    plain,
)
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import compare, order_key, value_of
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import ELEMENTS


def node_of(value: Value) -> Node:
    """The RDF term for a value. A value that has no term of its own, such as a list, is given as text."""
    if isinstance(value, Instance) and value.node is not None:
        return value.node
    if value is None or isinstance(value, bool):
        return NULL if value is None else boolean(value)
    if isinstance(value, date):
        return literal(value.isoformat(), XSD.date)
    if isinstance(value, float):
        return double(value)
    return value if isinstance(value, int) else text_of(value)


def _in_decimal(operate: Callable[[Decimal, Decimal], Decimal]) -> Callable[[float, float], float]:
    return lambda first, second: _Decimal(operate(Decimal(repr(first)), Decimal(repr(second))))


class _Decimal(float):
    """A float whose arithmetic is decimal, so that 0.1 + 0.2 is 0.3, as it is in the program."""

    __add__ = __radd__ = _in_decimal(operator.add)
    __mul__ = __rmul__ = _in_decimal(operator.mul)
    __sub__ = _in_decimal(operator.sub)
    __rsub__ = _in_decimal(lambda first, second: second - first)
    __truediv__ = _in_decimal(operator.truediv)


def _in_time(ordered: Callable[[Any, Any], bool]) -> Callable[[_Moment, str], bool]:
    def test(first: _Moment, second: str) -> bool:
        order = compare(first.node, second.node) if isinstance(second, _Moment) else None
        return ordered(str(first), str(second)) if order is None else ordered(order, 0)

    return test


class _Moment(str):
    """A time as text. Two in different time zones are ordered as they are in the program, and not as strings."""

    __slots__ = ("node",)
    node: Node

    def __new__(cls, node: Node) -> _Moment:
        moment = super().__new__(cls, lexical_form(node))
        moment.node = node
        return moment

    __lt__, __le__, __gt__, __ge__ = map(_in_time, (operator.lt, operator.le, operator.gt, operator.ge))


def _is_built_in(cls: Iri) -> bool:
    return is_standard(cls) or cls in SMOL or cls in DBG


class Heap:
    """A state as the concept language sees it: each class is a table, and each object a fact.

    It serves one evaluation, and `cells` has what that has read of each object. It leaves out the classes that the
    `theories` define, since those are concepts already.
    """

    def __init__(self, graph: Graph, spec: Spec, reads: Reads, theories: Collection[object]) -> None:
        supplies = (supply for found in spec.ontology.supplies.values() for supply in found)
        self._concepts = {supply.term.iri for supply in supplies if supply.owner in theories}
        self.cells: dict[Node, set[Cell]] = {}
        self._graph = graph
        self._spec = spec
        self._reads = reads
        self._values: dict[Node, Value] = {}
        self._properties: dict[str, list[Iri]] = {}
        self._readers: dict[Iri, Any] = {}

    def tables(self) -> dict[str, Table]:
        """A table for each class of the program and of the ontologies, by its local name."""
        ontology, vocabulary = self._spec.ontology, self._spec.vocabulary
        infos = ontology.schema.classes
        of_ontologies = [
            cls
            for cls in (*ontology.inferences.sources, *ontology.schema.types)
            if isinstance(cls, Iri) and not _is_built_in(cls) and cls in vocabulary
        ]
        derived = {name.local for name in ontology.derived_properties if name not in ontology.schema.aliases}
        derived |= {name.local for name in ontology.schema.predicates if name.local == "models"}
        every = derived | {name.local for name in ontology.schema.predicates}
        tables: dict[str, Table] = {}
        for cls in (*of_ontologies, *infos):
            if cls not in ontology.schema.hidden and cls not in self._concepts:
                attributes = derived | {name.local for name in infos[cls].properties} if cls in infos else every
                tables[cls.local] = _ClassTable(self, cls, attributes)
        return tables

    def members(self, cls: Iri) -> list[Node]:
        members = shared_members(self._graph, self._spec.ontology.typed(cls))
        keys = self._graph.keys_of(members)
        return sorted(filter(members.get, self._reads.reader(keys, at_focus=False)(NULL)), key=order_key)

    def read(self, node: Node, predicate: Iri) -> Collection[Node]:
        """The values of a property of the node. The read is noted in `cells`."""
        if predicate not in self._readers:
            column = values(self._graph, self._spec.ontology.path(predicate))
            self._readers[predicate] = self._reads.reader(column, at_focus=False)
        self.cells.setdefault(node, {Cell(node, RDF.type)}).add(Cell(node, predicate))
        found: Collection[Node] = self._readers[predicate](node)
        return found

    def attribute(self, node: Node, name: str) -> Collection[Node]:
        """The values of the first property with this local name that the node has. Several namespaces may have one."""
        if name not in self._properties:
            vocabulary = self._spec.vocabulary
            namesakes = (iri for iri in vocabulary.namesakes(name) if Role.PROPERTY in vocabulary.roles(iri))
            meant = vocabulary.bare(name, Role.PROPERTY)
            # An object that lacks the program's field `type` must not answer with its classes.
            others = (iri for iri in namesakes if iri not in LOCAL and not (iri is RDF.type and meant in PROG))
            self._properties[name] = [meant, *others]
        return next(filter(None, (self.read(node, iri) for iri in self._properties[name])), ())

    @property
    def has_linked_lists(self) -> bool:
        return DBG.size in self._spec.ontology.schema.computed

    def elements(self, node: Node) -> list[Value] | None:
        """The elements of the linked list that starts at the node, or None if none does."""
        if not self.has_linked_lists:
            return None
        column = self._graph.column(Edge(ELEMENTS, Layer.COMPUTED))
        found = self._reads.reader(column, at_focus=False)(node)
        self.cells.setdefault(node, set()).update(column.cells(node))
        return [self.value(each) for each in found] if found else None

    def field_names(self, node: Node) -> list[str]:
        """The names of the fields that the node may have. Rules are left out: one is read only where it is named."""
        schema = self._spec.ontology.schema
        classes = self.read(node, SMOL.instanceOf) or self._types(node)
        infos = [schema.classes[cls] for cls in classes if isinstance(cls, Iri) and cls in schema.classes]
        if infos:
            names = (name for info in infos for name in (*info.fields, *sorted(info.properties, key=order_key)))
        else:
            names = (name for name in schema.predicates if name not in LOCAL and name not in DBG)
        fields = (name for name in names if not (name in schema.computed or name in SMOL or is_standard(name)))
        return list(dict.fromkeys(name.local for name in fields))

    def label(self, node: Node) -> str:
        return self._graph.state.label(node) or lexical_form(node)

    def fact(self, node: Node) -> Instance:
        if node not in self._values:
            fields = _Fields(self, node)
            if is_valued(node):
                is_linked = cache(partial(self._is_linked, node))
                self._values[node] = ValuedInstance("", fields, node, self.value(plain(node)), is_linked)
            else:
                self._values[node] = Instance("", fields, OBJECT, node)
        found: Instance = self._values[node]
        return found

    def _is_linked(self, node: Node) -> bool:
        """Whether an attribute of a valued object leads to another object. A member of an enum is never linked."""
        if lexical_form(node).startswith(PROG.base):
            return False
        held = (value for name in self.field_names(node) for value in self.attribute(node, name))
        return any(isinstance(value, Entity) for value in held)

    def value(self, node: Node) -> Value:
        """The concept language's value for an RDF term. An object becomes a fact."""
        if node is NULL or node is TRUE or node is FALSE:
            return None if node is NULL else node is TRUE
        if isinstance(node, Resource):
            return self.fact(node)
        if datatype_of(node) is XSD.date:
            with suppress(ValueError):
                return date.fromisoformat(lexical_form(node))
        family, value = value_of(node) or (None, None)
        if family in ("number", "duration"):
            return _Decimal(value) if isinstance(value, Decimal) else value
        return _Moment(node) if family in ("dateTime", "time") else lexical_form(node)

    def held(self, node: Node, within: tuple[Node, ...] = ()) -> Value:
        """Like `value`, but a container is a list or an object, except where it lies within itself."""
        if not isinstance(node, Resource) or DBG.size not in self._spec.ontology.schema.predicates or node in within:
            return self.value(node)
        inside = (*within, node)
        if not self.read(node, DBG.size):
            if DBG.Record not in self._spec.ontology.schema.types or DBG.Record not in self._types(node):
                return self.value(node)
            fields = ((name, self.attribute(node, name)) for name in self.field_names(node))
            return {name: self.held(value, inside) for name, found in fields for value in found}
        entries = {
            key: value
            for entry in self.read(node, DBG.entry)
            for key in self.read(entry, DBG.key)
            for value in self.read(entry, DBG.value)
        }
        if PROG.dict in self._types(node) or (entries and entries.keys() != set(range(len(entries)))):
            return {text_of(self.value(key)): self.held(value, inside) for key, value in entries.items()}
        items = [entries[key] for key in sorted(entries, key=order_key)]
        return [self.held(item, inside) for item in items or sorted(self.read(node, RDFS.member), key=order_key)]

    def _types(self, node: Node) -> Collection[Node]:
        """The types that the state itself gives. The entailed ones may include the concept that is being worked out."""
        return self._reads.reader(self._graph.edge(RDF.type), at_focus=False)(node)


class _Fields(Mapping[str, Value]):
    """The fields of one object, each read on demand. A property with several values gives a list.

    Each object has just one such mapping, which is therefore equal only to itself.
    """

    __hash__ = object.__hash__

    def __init__(self, heap: Heap, node: Node) -> None:
        self._heap = heap
        self._node = node
        self._known: dict[str, list[Value]] = {}

    def __eq__(self, other: object) -> bool:
        return self is other

    def __getitem__(self, name: str) -> Value:
        if name not in self._known:
            nodes = self._heap.attribute(self._node, name)
            self._known[name] = [self._heap.held(node) for node in sorted(nodes, key=order_key)]
        found = self._known[name]
        if not found:
            raise KeyError(name)
        return found if len(found) > 1 else found[0]

    @cached_property
    def elements(self) -> list[Value] | None:
        """What `listed` gives if the object starts a linked list."""
        return self._heap.elements(self._node)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._heap.field_names(self._node) if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __str__(self) -> str:
        return self._heap.label(self._node)


class _ClassTable(Table):
    """The members of a class as a table of facts. It is filled on first use."""

    def __init__(self, heap: Heap, cls: Iri, attributes: set[str]) -> None:
        super().__init__()
        self.attributes = attributes
        self._heap = heap
        self._class: Iri | None = cls

    def _fill(self) -> None:
        if self._class:
            self.instances = {fact.key: fact for fact in map(self._heap.fact, self._heap.members(self._class))}
            self._class = None

    def matching(self, query: Mapping[str, Value]) -> Iterable[Instance]:
        self._fill()
        return super().matching(query)

    def having(self, wanted: Instance) -> Sequence[Instance]:
        self._fill()
        return super().having(wanted)
