"""Follows a watch from state to state, and tells which findings it gains and loses."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.knowledge import Knowledge
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.watches.answers import Finding
from semdbg_knowledge.watches.notation import Bindings, Question, Watch


class Difference(NamedTuple):
    gained: Sequence[Finding]
    lost: Sequence[Finding]


_SAME = Difference((), ())


class Monitor:
    """It starts from no findings, so the first poll gains all that hold. Later ones cost only what has changed."""

    question: Question

    def __init__(
        self,
        knowledge: Knowledge,
        watch: Watch,
        bindings: Bindings,
        graph: Graph | None = None,
        foci: Collection[Node] | None = None,
    ) -> None:
        self.watch = watch
        self.bindings = bindings
        self._knowledge = knowledge
        self._graph = graph or knowledge.graph
        self._foci = foci
        self._epoch = -1
        self._inboxes: list[set[Node]] = []
        self._current: dict[tuple[int, Node], Sequence[Finding]] = {}

    @property
    def volatile(self) -> bool:
        """Whether a step that writes nothing to the heap can change the findings."""
        return any(part.view.volatile for part in self.question.parts) or self._graph.names_a_frame

    def findings(self) -> Iterator[Finding]:
        return (finding for findings in self._current.values() for finding in findings)

    def poll(self) -> Difference:
        with self._knowledge.answering(self._graph):
            if self._epoch != self._graph.epoch:
                self._open()
            for part in self.question.parts:
                part.view.refresh()
        return self._compare() if any(self._inboxes) else _SAME

    def _open(self) -> None:
        self.question = self.watch.open(self._graph, self.bindings, self._foci)
        self._inboxes = [part.view.subscribe() for part in self.question.parts]
        for index, key in self._current:
            self._inboxes[index].add(key)
        self._epoch = self._graph.epoch

    def _compare(self) -> Difference:
        before: set[Finding] = set()
        after: set[Finding] = set()
        for index, (part, inbox) in enumerate(zip(self.question.parts, self._inboxes, strict=True)):
            for key in inbox:
                before.update(self._current.pop((index, key), ()))
                if value := part.view.values.get(key):
                    after.update(self._current.setdefault((index, key), part.findings(key, value)))
            inbox.clear()
        return Difference(list(after - before), list(before - after))
