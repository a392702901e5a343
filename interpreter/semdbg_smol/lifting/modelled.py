"""Adds to a heap the nodes that its objects model."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from semdbg_knowledge.rdf.namespaces import PROG, RDF, RUN
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.states.runtime import Write
from semdbg_knowledge.states.state import Changes, Feed, Observer, Reader, Schema, State
from semdbg_smol.descriptions import FieldValue, Part, Template
from semdbg_smol.machine.evaluation import Evaluator
from semdbg_smol.machine.memory import CLASS, Modelled, Object, bare_frame, field_attribute
from semdbg_smol.machine.rules import Rules
from semdbg_smol.machine.world import World
from semdbg_smol.syntax import tree

_NAME = re.compile(re.escape(RUN.base) + "model([1-9][0-9]{0,17})(?:_([1-9][0-9]{0,17}))?")


class ModelledState:
    """A description is filled in whenever it is read. `attributes` are those that any description can depend on."""

    def __init__(self, heap: State, world: World, rules: Rules) -> None:
        self._heap = heap
        self._world = world
        self._rules = rules
        self._descriptions = descriptions = world.descriptions
        self._link = descriptions.domain.models
        self._nodes: dict[Object, dict[int, Modelled]] = {}
        self._schema = (-1, heap.schema)
        guards = [description.guard for description in descriptions.guarded if description.guard]
        read = [part for part, _ in tree.walk(guards) if isinstance(part, tree.Field)]
        self._afar = {PROG[part.name.text] for part in read if not isinstance(part.holder, tree.This)}
        values = (value for template in descriptions.every_template for *_, value in template.triples)
        names = {*(part.name.text for part in read), *(value.name for value in values if isinstance(value, FieldValue))}
        if descriptions.is_open:
            names = {name for cls in descriptions.classes for name in cls.fields}
        self._predicates = {PROG[name] for name in names}
        self.attributes = {CLASS, *map(field_attribute, names)}

    @property
    def schema(self) -> Schema:
        if self._schema[0] != (size := len(self._descriptions.templates)):
            schema, old = self._descriptions.schema(self._heap.schema), self._schema[1]
            is_same = self._schema[0] >= 0 and {term.iri for term in schema.terms} == {term.iri for term in old.terms}
            self._schema = size, old if is_same and schema.predicates == old.predicates else schema
        return self._schema[1]

    def _node(self, owner: Object, part: int = 0) -> Modelled:
        nodes = self._nodes.setdefault(owner, {})
        return nodes.get(part) or nodes.setdefault(part, Modelled(owner, part))

    def _has_model(self, item: Node) -> bool:
        if not isinstance(item, Object) or item.cls is None or item.cls.is_hidden:
            return False
        cls, descriptions = item.cls, self._descriptions
        return bool(item.description or cls.descriptions or descriptions.fields[cls] or descriptions.rules[cls])

    def _owners(self) -> Iterator[Object]:
        return filter(self._has_model, self._world.heap)

    def _templates(self, owner: Object) -> list[Template]:
        if not owner.cls or not self._has_model(owner):
            return []
        chosen = next((each for each in owner.cls.descriptions if _holds(each.guard, owner)), None)
        templates = self._descriptions.fields[owner.cls], chosen and self._descriptions.guarded[chosen]
        return [template for template in (*templates, owner.description) if template]

    def _described(self, owner: Object, only: Iri | None = None) -> Iterator[Triple]:
        for template in self._templates(owner):
            for subject, predicate, value in template.triples:
                if (only is None or predicate is only) and (filled := self._filled(value, owner)) is not None:
                    yield self._node(owner, subject.number) if isinstance(subject, Part) else subject, predicate, filled

    def _filled(self, value: Part | FieldValue | Node, owner: Object) -> Node | None:
        if isinstance(value, FieldValue):
            return getattr(owner, field_attribute(value.name), None)
        if isinstance(value, Part):
            return self._node(owner, value.number)
        return self._heap.resolve(value.text) if isinstance(value, Iri) and value in RUN else value

    def _named_subjects(self) -> set[Node]:
        """Those of further sentences in a description, which are the same for every object."""
        subjects = (subject for template in self._descriptions.every_template for subject, _, _ in template.triples)
        return {subject for subject in subjects if not isinstance(subject, Part)}

    def _is_described(self, predicate: Iri) -> bool:
        templates = self._descriptions.every_template
        return self._descriptions.is_open or any(each is predicate for one in templates for _, each, _ in one.triples)

    def reader(self, predicate: Iri) -> Reader:
        if predicate is self._link:
            return lambda node: (self._node(node),) if isinstance(node, Object) and self._has_model(node) else ()
        plain, named = self._heap.reader(predicate), self._named_subjects()

        def read(node: Node) -> Collection[Node]:
            if not isinstance(node, Modelled) and node not in named:
                return plain(node)
            owners = (node.owner,) if isinstance(node, Modelled) else self._owners()
            triples = (triple for owner in owners for triple in self._described(owner, predicate))
            return tuple(dict.fromkeys([*plain(node), *(value for subject, _, value in triples if subject is node)]))

        return read if self._is_described(predicate) else plain

    def _all(self, predicate: Iri) -> Iterator[Triple]:
        return (triple for owner in self._owners() for triple in self._described(owner, predicate))

    def holders(self, predicate: Iri) -> Iterable[Node]:
        if predicate is self._link:
            return list(self._owners())
        if any(predicate in rules for rules in self._descriptions.rules.values()):
            return [self._node(owner) for owner in self._owners()]
        own = (subject for subject, _, _ in self._all(predicate)) if self._is_described(predicate) else ()
        return dict.fromkeys([*self._heap.holders(predicate), *own])

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        plain, types, named = self._heap.instance_test(cls), self.reader(RDF.type), self._named_subjects()
        return lambda node: cls in types(node) if isinstance(node, Modelled) or node in named else plain(node)

    def instances(self, cls: Node) -> Iterable[Node]:
        own = (subject for subject, _, value in self._all(RDF.type) if value is cls)
        return dict.fromkeys([*self._heap.instances(cls), *own])

    def _present(self, owner: Object) -> list[Modelled]:
        nodes = (node for triple in self._described(owner) for node in triple if isinstance(node, Modelled))
        return list(dict.fromkeys([self._node(owner), *nodes])) if self._has_model(owner) else []

    def is_individual(self, node: Node) -> bool:
        return node in self._present(node.owner) if isinstance(node, Modelled) else self._heap.is_individual(node)

    def individuals(self) -> Iterable[Node]:
        return [*self._heap.individuals(), *(node for owner in self._owners() for node in self._present(owner))]

    def triples(self) -> Iterator[Triple]:
        last: Node | None = None
        for triple in self._heap.triples():
            if triple[0] is not last and isinstance(last, Object) and self._has_model(last):
                yield last, self._link, self._node(last)
                described = list(dict.fromkeys(self._described(last)))
                subjects = dict.fromkeys(subject for subject, _, _ in described)
                yield from (each for subject in subjects for each in described if each[0] is subject)
            last = triple[0]
            yield triple

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        if not isinstance(node, Modelled):
            return self._heap.compute(node, predicate, observer)
        rule = self._descriptions.rules.get(node.owner.cls, {}).get(predicate) if node.owner.cls else None
        return (self._rules.evaluate(node.owner, rule, observer),) if rule and not node.part else ()

    def is_volatile(self, name: Node) -> bool:
        return self._heap.is_volatile(name)

    def follow(self) -> Feed:
        return _Feed(self._heap.follow(), self._spread)

    def _spread(self, changes: Changes) -> None:
        """From the objects that changed to the nodes that they model."""
        cells = (holder for predicate in self._predicates & changes.cells.keys() for holder in changes.cells[predicate])
        is_afar = self._afar and (changes.objects or self._afar & changes.cells.keys())
        owners = [
            item
            for item in {*changes.objects, *cells, *(self._owners() if is_afar else ())}
            if isinstance(item, Object)
        ]
        for owner in owners:
            changes.objects.update(self._present(owner), self._nodes.get(owner, {}).values())
        changes.objects.update(self._named_subjects() if owners else ())

    def echoes(self, write: Write) -> Iterator[Write]:
        """The same write to a field, as one to each property of a modelled node that holds the field."""
        owner = write.subject
        for template in self._templates(owner) if isinstance(owner, Object) else ():
            for subject, predicate, value in template.triples:
                if (
                    isinstance(owner, Object)
                    and isinstance(subject, Part)
                    and value == FieldValue(write.predicate.local)
                ):
                    yield write._replace(subject=self._node(owner, subject.number), predicate=predicate)

    def resolve(self, iri: str) -> Node:
        if match := _NAME.fullmatch(iri):
            owner = self._heap.resolve(f"{RUN.base}obj{match[1]}")
            nodes = self._present(owner) if isinstance(owner, Object) else ()
            return next((node for node in nodes if node.part == int(match[2] or 0)), Iri(iri))
        return self._heap.resolve(iri)

    def is_garbage(self, node: Node) -> bool:
        return self._heap.is_garbage(node.owner if isinstance(node, Modelled) else node)

    def label(self, node: Node) -> str | None:
        return repr(node) if isinstance(node, Modelled) else self._heap.label(node)

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        if not isinstance(node, Modelled):
            return self._heap.fields(node)
        triples = dict.fromkeys(self._described(node.owner))
        return [(predicate.local, value) for subject, predicate, value in triples if subject is node]

    def elements(self, node: Node) -> Iterator[Node] | None:
        return self._heap.elements(node)


class _Feed:
    def __init__(self, feed: Feed, spread: Callable[[Changes], None]) -> None:
        self._feed = feed
        self._spread = spread

    def take(self, frames: bool) -> Changes | None:
        if changes := self._feed.take(frames):
            self._spread(changes)
        return changes


def _holds(guard: tree.Expression | None, owner: Object) -> bool:
    """A guard that fails, as one that reads through null does, does not hold."""
    try:
        return guard is None or Evaluator(bare_frame(owner)).truth(guard)
    except ProgramError:
        return False
