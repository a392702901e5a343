"""The triples of an RDF file as a State that never changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, OWL, RDF, RDFS, SMOL, is_standard
from semdbg_knowledge.rdf.terms import NULL, Entity, Iri, Node, Resource, Triple, is_valued, lexical_form, plain
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.states.state import ClassInfo, Observer, Reader, Schema, Term


class _DumpedObject(Entity):
    """A valued object of a dump, which compares by its value as it did in the program."""

    __slots__ = ("_value", "name")

    def __init__(self, name: Iri, value: Node) -> None:
        self.name = name
        self._value = value

    @property
    def iri(self) -> str:
        return self.name.text

    @property
    def rank(self) -> Any:
        return order_key(self.name)

    @property
    def plain_value(self) -> Node:
        return self._value

    def __repr__(self) -> str:
        return repr(self.name)


def _name_of(node: Node) -> Node:
    return node.name if isinstance(node, _DumpedObject) else node


class FileState:
    """A `State` over a fixed set of triples, so that watches can be asked of data as they are of a program.

    The dump of a program reads back with its classes, fields, valued objects and garbage.
    """

    def __init__(self, index: TripleIndex) -> None:
        self._valued: dict[Node, Node] = {
            node: _DumpedObject(node, value)
            for node, value in index.pairs(RDF.value)
            if isinstance(node, Iri) and index.objects(node, SMOL.instanceOf) and not isinstance(value, Resource)
        }
        if self._valued:
            find = self._valued.get
            index = TripleIndex((find(subject, subject), name, find(value, value)) for subject, name, value in index)
        self._index = index

    @cached_property
    def schema(self) -> Schema:
        index = self._index
        roles = {_name_of(node): Role.ANY for subject, _, value in index for node in (subject, value)}
        roles |= dict.fromkeys(self._class_names, Role.CLASS)
        terms = [Term(node, role) for node, role in roles.items() if isinstance(node, Iri)]
        terms += [Term(node, Role.PROPERTY) for node in self._property_names if isinstance(node, Iri)]
        subclasses = [(a, b) for a, b in index.pairs(RDFS.subClassOf) if isinstance(a, Iri) and isinstance(b, Iri)]
        classes = {cls: self._class_info(cls) for cls in self.instances(SMOL.Class) if isinstance(cls, Iri)}
        # A field can also be written with its class, as in `Node_next`, unless the file has a predicate of that name.
        aliases = {Iri(f"{cls.text}_{name.local}"): (cls, name) for cls in classes for name in classes[cls].fields}
        aliases = {alias: meaning for alias, meaning in aliases.items() if alias not in index.predicates}
        terms += [Term(alias, Role.PROPERTY) for alias in aliases]
        schema = Schema(terms, classes, aliases, (), subclasses, index.predicates, index.backward(RDF.type))
        valued = [node for node in index.forward(RDF.value) if is_valued(node)]
        if not valued:
            return schema
        return replace(
            schema,
            loose_fields={RDF.value},
            has_valued_instances=True,
            has_valued_members=True,
            named={Iri(lexical_form(node)) for node in valued},
        )

    def _class_info(self, cls: Iri) -> ClassInfo:
        fields = tuple(name for name in self._index.objects(cls, SMOL.hasField) if isinstance(name, Iri))
        return ClassInfo(fields, frozenset(self._index.predicates) | frozenset(fields))

    @cached_property
    def _class_names(self) -> set[Node]:
        declared = (cls for kind in (SMOL.Class, OWL.Class, RDFS.Class) for cls in self.instances(kind))
        return {
            *self._index.backward(RDF.type),
            *declared,
            *(cls for pair in self._index.pairs(RDFS.subClassOf) for cls in pair),
        }

    @cached_property
    def _property_names(self) -> set[Node]:
        kinds = (SMOL.Field, RDF.Property, OWL.ObjectProperty, OWL.DatatypeProperty, OWL.AnnotationProperty)
        return {*self._index.predicates, *(name for kind in kinds for name in self.instances(kind))}

    @cached_property
    def _individuals(self) -> set[Node]:
        """The objects of a dump. In other data, every resource that is no class, property or ontology."""
        if objects := self.instances(SMOL.Object):
            return set(objects)
        nodes = {node for s, p, o in self._index for node in ((s,) if is_standard(p) else (s, o))}
        others = {NULL, *self._class_names, *self._property_names, *self.instances(OWL.Ontology)}
        return {node for node in nodes - others if isinstance(node, Resource)}

    @cached_property
    def _garbage(self) -> set[Node]:
        """The objects of a dump that no frame reaches. Data without frames has none, nor has a Python heap."""
        frames = self.instances(SMOL.Process)
        if not frames or self.instances(DBG.Module):
            return set()
        edges: dict[Node, list[Node]] = {SMOL.Process: list(frames)}
        fields = set(self.instances(SMOL.Field))
        for subject, predicate, value in self._index:
            if predicate in fields or predicate in LOCAL or predicate is SMOL.runsOnObject:
                edges.setdefault(subject, []).append(value)
        return set(self.instances(SMOL.Object)) - set(self._index.closure(SMOL.Process, edges))

    def reader(self, predicate: Iri) -> Reader:
        get = self._index.forward(predicate).get
        return lambda node: get(node, ())

    def holders(self, predicate: Iri) -> Iterable[Node]:
        return self._index.forward(predicate)

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        return frozenset(self.instances(cls)).__contains__

    def instances(self, cls: Node) -> list[Node]:
        return self._index.subjects(RDF.type, cls)

    def is_individual(self, node: Node) -> bool:
        return node in self._individuals

    def individuals(self) -> Iterable[Node]:
        return self._individuals

    def triples(self) -> Iterator[Triple]:
        return iter(sorted(self._index, key=lambda triple: (order_key(triple[0]), triple[1] is not RDF.type)))

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        return ()

    def is_volatile(self, name: Node) -> bool:
        return False

    def follow(self) -> FileState:
        return self

    def take(self, frames: bool) -> None:
        """Reports no changes. The state never has any, so it serves as its own `Feed`."""

    def resolve(self, iri: str) -> Node:
        name = Iri(iri)
        return self._valued.get(name, name)

    def is_garbage(self, node: Node) -> bool:
        return node in self._garbage

    def label(self, node: Node) -> str | None:
        cls, name = self._index.value(node, SMOL.instanceOf), _name_of(node)
        if isinstance(cls, Iri) and isinstance(name, Iri) and name.local.startswith("obj"):
            return f"{cls.local}#{name.local.removeprefix('obj')}"
        return None

    def elements(self, node: Node) -> None:
        return None

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        cls = self._index.value(node, SMOL.instanceOf)
        info = self.schema.classes.get(cls) if isinstance(cls, Iri) else None
        names = info.fields if info else [name for name in self._index.predicates if name is not RDF.type]
        shown = [(name.local, value) for name in names for value in self._index.objects(node, name)]
        return [("=", plain(node)), *shown] if is_valued(node) and self.label(node) else shown
