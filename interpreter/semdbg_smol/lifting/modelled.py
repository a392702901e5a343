"""Adds to a heap the nodes that its objects model."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from semdbg_knowledge.rdf.namespaces import PROG, RDF, RUN
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.states.runtime import Write
from semdbg_knowledge.states.state import Changes, Feed, Observer, Reader, Schema
from semdbg_smol.descriptions import FieldValue, OwnNode, Template
from semdbg_smol.lifting.heap_state import HeapState
from semdbg_smol.machine.evaluation import Evaluator
from semdbg_smol.machine.memory import CLASS, Modelled, Object, bare_frame, field_attribute, port_attribute
from semdbg_smol.machine.rules import Rules
from semdbg_smol.machine.simulation import port_predicate
from semdbg_smol.machine.world import World
from semdbg_smol.syntax import tree

_NAME = re.compile(re.escape(RUN.base) + "model([1-9][0-9]{0,17})(?:_([1-9][0-9]{0,17}))?")


class ModelledState:
    """A State that wraps the heap's, and adds the nodes that its objects model (see `descriptions`).

    An object that models a node is that node's owner. No triples are stored: a description's template is filled in from
    the owner's fields whenever it is read. `attributes` are the attributes of objects on which any description can
    depend.
    """

    def __init__(self, heap: HeapState, world: World, rules: Rules) -> None:
        self._heap = heap
        self._world = world
        self._rules = rules
        self._descriptions = descriptions = world.descriptions
        self._link = descriptions.domain.models
        self._nodes: dict[Object, dict[int, Modelled]] = {}
        self._schema = heap.schema
        self._templates_in_schema = -1  # how many templates there were when the schema was last worked out
        guards = [description.guard for description in descriptions.guarded if description.guard]
        read = [part for part, _ in tree.walk(guards) if isinstance(part, tree.Field)]
        # Fields that a guard reads of other objects. A write to one can change the description of any owner.
        indirect = {part.name.text for part in read if not isinstance(part.holder, tree.This)}
        self._indirect_guard_fields = {*map(PROG.__getitem__, indirect), *map(port_predicate, indirect)}
        values = (value for template in descriptions.every_template for *_, value in template.triples)
        names = {part.name.text for part in read}
        names |= {value.name for value in values if isinstance(value, FieldValue)}
        if descriptions.is_open:
            names = {name for cls in descriptions.classes for name in cls.fields}
        self._predicates = {PROG[name] for name in names}
        self.attributes = {CLASS, *map(field_attribute, names), *map(port_attribute, indirect)}

    @property
    def schema(self) -> Schema:
        """The schema so far. It stays the same object until a description that is read at run time brings new names."""
        count = len(self._descriptions.templates)
        if count != self._templates_in_schema:
            new, old = self._descriptions.schema(self._heap.schema), self._schema
            is_first = self._templates_in_schema < 0
            has_same_terms = not is_first and {term.iri for term in new.terms} == {term.iri for term in old.terms}
            if not has_same_terms or new.predicates != old.predicates:
                self._schema = new
            self._templates_in_schema = count
        return self._schema

    def _node(self, owner: Object, part: int = 0) -> Modelled:
        nodes = self._nodes.setdefault(owner, {})
        if part not in nodes:
            nodes[part] = Modelled(owner, part)
        return nodes[part]

    def _has_model(self, item: Node) -> bool:
        if not isinstance(item, Object) or item.cls is None or item.cls.is_hidden:
            return False
        cls, descriptions = item.cls, self._descriptions
        return bool(item.description or cls.descriptions or descriptions.fields[cls] or descriptions.rules[cls])

    def _owners(self) -> Iterator[Object]:
        return filter(self._has_model, self._world.heap)

    def _templates(self, owner: Object) -> list[Template]:
        """The templates that apply now: the domain fields, the first `models` whose guard holds, and that of `new`."""
        if not owner.cls or not self._has_model(owner):
            return []
        chosen = next((each for each in owner.cls.descriptions if _holds(each.guard, owner)), None)
        templates = self._descriptions.fields[owner.cls], chosen and self._descriptions.guarded[chosen]
        return [template for template in (*templates, owner.description) if template]

    def _described(self, owner: Object, only: Iri | None = None) -> Iterator[Triple]:
        """The triples of the owner's descriptions as they are now: all, or `only` those with one predicate."""
        for template in self._templates(owner):
            for subject, predicate, value in template.triples:
                if only is not None and predicate is not only:
                    continue
                filled = self._filled(value, owner)
                if filled is not None:
                    node = self._node(owner, subject.number) if isinstance(subject, OwnNode) else subject
                    yield node, predicate, filled

    def _filled(self, value: OwnNode | FieldValue | Node, owner: Object) -> Node | None:
        if isinstance(value, FieldValue):
            return getattr(owner, field_attribute(value.name), None)
        if isinstance(value, OwnNode):
            return self._node(owner, value.number)
        return self._heap.resolve(value.text) if isinstance(value, Iri) and value in RUN else value

    def _named_subjects(self) -> set[Node]:
        """The subjects that further sentences of a description name by IRI. All owners share these."""
        subjects = (subject for template in self._descriptions.every_template for subject, _, _ in template.triples)
        return {subject for subject in subjects if not isinstance(subject, OwnNode)}

    def _is_described(self, predicate: Iri) -> bool:
        """Whether some description can have this predicate."""
        templates = self._descriptions.every_template
        used = (verb for template in templates for _, verb, _ in template.triples)
        return self._descriptions.is_open or any(verb is predicate for verb in used)

    def reader(self, predicate: Iri) -> Reader:
        if predicate is self._link:
            return lambda node: (self._node(node),) if isinstance(node, Object) and self._has_model(node) else ()
        plain, named = self._heap.reader(predicate), self._named_subjects()

        def read(node: Node) -> Collection[Node]:
            if not isinstance(node, Modelled) and node not in named:
                return plain(node)
            owners = (node.owner,) if isinstance(node, Modelled) else self._owners()
            triples = (triple for owner in owners for triple in self._described(owner, predicate))
            described = (value for subject, _, value in triples if subject is node)
            return tuple(dict.fromkeys([*plain(node), *described]))

        return read if self._is_described(predicate) else plain

    def _all_described(self, predicate: Iri) -> Iterator[Triple]:
        return (triple for owner in self._owners() for triple in self._described(owner, predicate))

    def holders(self, predicate: Iri) -> Iterable[Node]:
        if predicate is self._link:
            return list(self._owners())
        if any(predicate in rules for rules in self._descriptions.rules.values()):
            return [self._node(owner) for owner in self._owners()]
        own = (subject for subject, _, _ in self._all_described(predicate)) if self._is_described(predicate) else ()
        return dict.fromkeys([*self._heap.holders(predicate), *own])

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        plain, types, named = self._heap.instance_test(cls), self.reader(RDF.type), self._named_subjects()
        return lambda node: cls in types(node) if isinstance(node, Modelled) or node in named else plain(node)

    def instances(self, cls: Node) -> Iterable[Node]:
        own = (subject for subject, _, value in self._all_described(RDF.type) if value is cls)
        return dict.fromkeys([*self._heap.instances(cls), *own])

    def _present_nodes(self, owner: Object) -> list[Modelled]:
        """The owner's modelled node, and the blank nodes that its descriptions have now."""
        nodes = (node for triple in self._described(owner) for node in triple if isinstance(node, Modelled))
        return list(dict.fromkeys([self._node(owner), *nodes])) if self._has_model(owner) else []

    def is_individual(self, node: Node) -> bool:
        return node in self._present_nodes(node.owner) if isinstance(node, Modelled) else self._heap.is_individual(node)

    def individuals(self) -> Iterable[Node]:
        return [*self._heap.individuals(), *(node for owner in self._owners() for node in self._present_nodes(owner))]

    def triples(self) -> Iterator[Triple]:
        # An object's model follows its own triples. Frames come after all objects, so the last object is not missed.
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

    def follow_with_garbage(self) -> Feed:
        return _Feed(self._heap.follow_with_garbage(), self._spread)

    def _spread(self, changes: Changes) -> None:
        """Extends the changes from the objects that changed to the nodes that they model."""
        changed = set(changes.objects)
        for predicate in self._predicates & changes.cells.keys():
            changed.update(changes.cells[predicate])
        indirect = self._indirect_guard_fields
        if indirect and (changes.objects or indirect & changes.cells.keys()):
            changed.update(self._owners())
        owners = [item for item in changed if isinstance(item, Object)]
        for owner in owners:
            changes.objects.update(self._present_nodes(owner), self._nodes.get(owner, {}).values())
        if owners:
            changes.objects.update(self._named_subjects())

    def implied_writes(self, write: Write) -> Iterator[Write]:
        """For a write to a field, the same write to each property of a modelled node that has the field's value."""
        owner = write.subject
        if not isinstance(owner, Object):
            return
        for template in self._templates(owner):
            for subject, predicate, value in template.triples:
                if isinstance(subject, OwnNode) and value == FieldValue(write.predicate.local):
                    yield write._replace(subject=self._node(owner, subject.number), predicate=predicate)

    def resolve(self, iri: str) -> Node:
        if match := _NAME.fullmatch(iri):
            owner = self._heap.resolve(f"{RUN.base}obj{match[1]}")
            nodes = self._present_nodes(owner) if isinstance(owner, Object) else ()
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
    """The heap's feed, with its changes extended to the modelled nodes."""

    def __init__(self, feed: Feed, spread: Callable[[Changes], None]) -> None:
        self._feed = feed
        self._spread = spread

    def take(self, frames: bool) -> Changes | None:
        if changes := self._feed.take(frames):
            self._spread(changes)
        return changes


def _holds(guard: tree.Expression | None, owner: Object) -> bool:
    """Whether a `models` clause applies to the owner. A guard that fails, as by reading through null, does not hold."""
    try:
        return guard is None or Evaluator(bare_frame(owner)).truth(guard)
    except ProgramError:
        return False
