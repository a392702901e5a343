"""Follows a watch from state to state, and tells which findings it gains and loses."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Bindings, BoundWatch, Part, Watch


class Difference(NamedTuple):
    """The findings that a watch has gained and lost between two polls."""

    gained: Sequence[Finding]
    lost: Sequence[Finding]


_SAME = Difference((), ())


class Monitor:
    """Follows one watch as the state changes. Each `poll` tells which findings it has gained and lost since the last.

    A monitor starts from no findings, so the first poll gains all that hold. Later polls cost only what has changed.
    `bind` gives the watch's variables in the present state; where it returns None, nothing holds. `volatile` tells
    whether a step that writes nothing to the heap can change the findings of the last poll.
    """

    def __init__(
        self,
        evaluator: WatchEvaluator,
        watch: Watch,
        bind: Callable[[], Bindings | None],
        graph: Graph | None = None,
        foci: Collection[Node] | None = None,
    ) -> None:
        self.watch = watch
        self.bindings: Bindings | None = None
        self.earlier_bindings: Bindings | None = None  # as they were before the last poll
        self.bound_watch: BoundWatch | None = None
        self.volatile = bool(watch.parameters)
        self._bind = bind
        self._evaluator = evaluator
        self.graph = graph or evaluator.graph
        self._foci = foci
        self._epoch = -1
        self._parts: Sequence[Part] = ()
        self._inboxes: list[set[Node]] = []
        self._dropped: set[Finding] = set()  # the findings of a bound watch that has been replaced
        self._current: dict[tuple[int, Node], Sequence[Finding]] = {}

    @property
    def is_stale(self) -> bool:
        """Whether the graph has thrown its columns away since the last poll, and so cannot say what the watch reads."""
        return self._epoch != self.graph.epoch

    def quick_test(self) -> Callable[[], bool] | None:
        """A test that the findings are as at the last poll, for a fraction of a poll's cost. None if there is none."""
        tests = [part.view.quick_test() for part in self._parts]
        if None in tests:
            return None
        known = [test for test in tests if test]
        if len(known) == 1:
            return known[0]
        return lambda: all(test() for test in known)

    def findings(self) -> Iterator[Finding]:
        """The findings that held at the last poll."""
        return (finding for findings in self._current.values() for finding in findings)

    def poll(self) -> Difference:
        self.earlier_bindings = self.bindings
        self._evaluator.update(self.graph, self._refresh)
        return self._compare() if self._dropped or any(self._inboxes) else _SAME

    def _refresh(self) -> None:
        volatile = bool(self.watch.parameters)
        if self._epoch != self.graph.epoch or (volatile and self._bind() != self.bindings):
            self._dropped.update(self.findings())
            self._open()
        for part in self._parts:
            view = part.view
            view.refresh()
            if view.volatile:
                volatile = True
        self.volatile = volatile or self.graph.names_a_frame

    def _open(self) -> None:
        bindings = self._bind()
        self.bound_watch = None if bindings is None else self.watch.open(self.graph, bindings, self._foci)
        self._parts = self.bound_watch.parts if self.bound_watch else ()
        self._inboxes = [part.view.subscribe() for part in self._parts]
        self._current.clear()
        self.bindings, self._epoch = bindings, self.graph.epoch

    def _compare(self) -> Difference:
        """Compares the old and new findings of just those entries that the views have announced as changed."""
        before, self._dropped = self._dropped, set()
        after: set[Finding] = set()
        for index, (part, inbox) in enumerate(zip(self._parts, self._inboxes, strict=True)):
            for key in inbox:
                before.update(self._current.pop((index, key), ()))
                if value := part.view.values.get(key):
                    after.update(self._current.setdefault((index, key), part.findings(key, value)))
            inbox.clear()
        return Difference(list(after - before), list(before - after))
