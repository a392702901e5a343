"""A state without its garbage."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, runtime_checkable

from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.states.state import Feed, Observer, Reader, Schema, State


@runtime_checkable
class MakesGarbage(Protocol):
    """The state of a program whose objects stay in it once they cannot be reached."""

    def follow_with_garbage(self) -> Feed:
        """Like `follow`, but an object changes too when it becomes garbage or ceases to be."""


class ReachableState:
    """Shows a state without its garbage. That state must be one that `MakesGarbage`, or one that never changes.

    Setting a variable can make garbage of any object, so every name is volatile. But only the objects that have come
    or gone are reported as changed, so a step costs what it changes.
    """

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def schema(self) -> Schema:
        return self._state.schema

    def _live(self, nodes: Iterable[Node]) -> list[Node]:
        return [node for node in nodes if not self._state.is_garbage(node)]

    def reader(self, predicate: Iri) -> Reader:
        read, is_garbage = self._state.reader(predicate), self._state.is_garbage
        return lambda node: () if is_garbage(node) else read(node)

    def holders(self, predicate: Iri) -> Iterable[Node]:
        return self._live(self._state.holders(predicate))

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        test, is_garbage = self._state.instance_test(cls), self._state.is_garbage
        return lambda node: test(node) and not is_garbage(node)

    def instances(self, cls: Node) -> Iterable[Node]:
        return self._live(self._state.instances(cls))

    def is_individual(self, node: Node) -> bool:
        return self._state.is_individual(node) and not self._state.is_garbage(node)

    def individuals(self) -> Iterable[Node]:
        return self._live(self._state.individuals())

    def triples(self) -> Iterator[Triple]:
        return (triple for triple in self._state.triples() if not self._state.is_garbage(triple[0]))

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        return self._state.compute(node, predicate, observer)

    def is_volatile(self, name: Node) -> bool:
        return True

    def follow(self) -> Feed:
        state = self._state
        return state.follow_with_garbage() if isinstance(state, MakesGarbage) else state.follow()

    def resolve(self, iri: str) -> Node:
        return self._state.resolve(iri)

    def is_garbage(self, node: Node) -> bool:
        return self._state.is_garbage(node)

    def label(self, node: Node) -> str | None:
        return self._state.label(node)

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        return self._state.fields(node)

    def elements(self, node: Node) -> Iterator[Node] | None:
        return self._state.elements(node)
