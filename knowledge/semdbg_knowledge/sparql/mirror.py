"""Keeps the triples that queries have named in an Oxigraph store, and sends it only what has changed.

Copying the whole state at every step would be too slow. So a plan lists its `Need`s, the engine keeps a column up to
date for each, and just before a query runs, the store is sent the differences in the columns that it needs.
"""

from __future__ import annotations

import re
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

from semdbg_knowledge.engine.answers import Result
from semdbg_knowledge.engine.columns import Column
from semdbg_knowledge.engine.compiler import shared_members, values
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.terms import DECIMAL, DOUBLE, NULL, Literal, Node
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import Diagnostic, InputError, LimitError
from semdbg_knowledge.sparql.client import PROCESS
from semdbg_knowledge.sparql.expressions import PATTERN_FUNCTIONS
from semdbg_knowledge.sparql.literals import needs_wrapping, wrapped_text
from semdbg_knowledge.sparql.plan import ANCHOR, Need, Plan
from semdbg_knowledge.sparql.results import PreviousAnswer, ResultReader
from semdbg_knowledge.sparql.rewriting import Run
from semdbg_knowledge.sparql.spellings import Spellings, is_huge

_MOST_BYTES = 1 << 30
_MOST_BYTES_TO_SORT = 1 << 26
_store_numbers = count()


class MirroredTriples(Column[bool]):
    """The triples of one `Need`, as they are now and as the store last saw them.

    `current` has the values of each subject. As a column it has the single key null, which is announced as changed
    whenever any triple changes, so that a query can subscribe to them all at once.
    """

    def __init__(self, graph: Graph, need: Need) -> None:
        super().__init__(bool, tuple)
        self.need = need
        self.current: dict[Node, Collection[Node]] = {}
        self.unsent: dict[Node, Collection[Node]] = {}  # for each changed subject, what the store still has
        self.may_be_huge = False  # a number too large for Oxigraph has been sent
        self.has_wrapped = self.has_fractions = False  # it has held such literals; see `Run`
        self._source: Column[Any]
        if need.path is not None:
            self._source = values(graph, need.path)
        else:
            assert need.test is not None
            self._source = shared_members(graph, need.test)
        self._source.refresh()
        self._inbox = self._source.subscribe()
        get: Callable[[Node], Any] = self._source.get
        keys = self._source.keys()
        if need.cls is None:
            self.current = {node: self._seen(found) for node in keys if (found := get(node))}
        else:
            self.current = dict.fromkeys(filter(get, keys), (need.cls,))

    def _seen(self, values: Collection[Node]) -> Collection[Node]:
        """The values as the store is to have them. Notes what kinds of literal are among them."""
        if self.need.respelling:
            values = self.need.respelling(values)
        for value in values:
            if type(value) is Literal and not self.has_wrapped:
                self.has_wrapped = needs_wrapping(value)
                self.has_fractions |= value.datatype in (DOUBLE, DECIMAL, XSD.float)
        return values

    def refresh(self) -> None:
        self._source.refresh()
        self.volatile = self._source.volatile
        if not self._inbox:
            return
        get, current, cls, changed = self._source.get, self.current, self.need.cls, False
        for node in self._inbox:
            new = get(node)
            if cls is not None:  # the source says only whether the node is a member
                new = (cls,) if new else ()
            elif new:
                new = self._seen(new)
            old = current.get(node, ())
            if new != old and (new or old):
                current[node] = new
                self.unsent.setdefault(node, old)
                changed = True
        self._inbox.clear()
        self.volatile = self._source.volatile
        if changed:
            self.announce((NULL,))

    def sources(self) -> Iterable[Column[Any]]:
        return (self._source,)

    def warnings(self) -> Iterable[Diagnostic]:
        if self.may_be_huge and any(is_huge(value) for values in self.current.values() for value in values):
            message = (
                f"{self.need.predicate.local} holds integers beyond 64 bits or decimals beyond 18 places, which SPARQL "
                "here cannot compare or compute with; class watches and shapes can"
            )
            yield Diagnostic(message, vacuous=True)


class Mirror:
    """The Oxigraph store that mirrors one graph, and the way to run queries on it. Get it with `Mirror.of`."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._lifted: dict[Need, MirroredTriples] = {}
        self._store = self._new_store()
        self._generation = 0
        self._loaded: set[MirroredTriples | Node] = set()  # the needs and the anchors that the store has
        self._spellings = Spellings()
        self.warnings: list[Diagnostic] = []  # those of the latest run
        PROCESS.start()

    @staticmethod
    def of(graph: Graph) -> Mirror:
        return graph.cached(Mirror, lambda: Mirror(graph))

    def _new_store(self) -> int:
        store = next(_store_numbers)
        weakref.finalize(self, PROCESS.dropped.append, store)
        return store

    def lifted(self, plan: Plan) -> list[MirroredTriples]:
        """The columns with the triples that the plan needs. All plans share the column for one need."""
        for need in plan.needs:
            if need not in self._lifted:
                self._lifted[need] = MirroredTriples(self._graph, need)
        return [self._lifted[need] for need in plan.needs]

    def run(
        self, plan: Plan, each: Sequence[Mapping[str, Node]], earlier: PreviousAnswer | None = None
    ) -> list[Result]:
        """Runs the query once for each set of bindings. The lifted columns must have been refreshed."""
        for given in each:
            for node in given.values():
                _ = self._spellings[node]  # records its text, so that it is recognised in the answer
        limit = _MOST_BYTES_TO_SORT if plan.window else _MOST_BYTES
        lifted = self.lifted(plan)
        kinds = any(column.has_wrapped for column in lifted), any(column.has_fractions for column in lifted)
        replies = self._ask(
            plan, each, [plan.text(Run(given, *kinds)) for given in each], limit, plan.needs_fresh_store
        )
        self.warnings = [_unusable_patterns(replies.pop()[1], plan)] if len(replies) > len(each) else []
        reader = ResultReader(self._graph.state, self._spellings)
        results = []
        for given, (kind, content) in zip(each, replies, strict=True):
            window = plan.window
            if kind == "large" and window:
                # Too many rows to sort for a LIMIT. A store loaded in a fixed order gives the same few every time.
                text = plan.text(Run(given, *kinds), windowed=True)
                kind, content = self._ask(plan, [given], [text], _MOST_BYTES, True)[0]
                window = None
            if kind == "large":
                raise LimitError("the answer is larger than 1 GB; narrow the query or add a LIMIT")
            if kind == "error":
                raise _query_error(content, plan)
            results.append(reader.result(kind, content, plan, window, earlier))
        return results

    def _ask(
        self, plan: Plan, each: Sequence[Mapping[str, Node]], texts: list[str], limit: int, fresh: bool
    ) -> list[tuple[str, Any]]:
        """Runs the texts on the lasting store or, if `fresh`, on one that is loaded for this call alone."""
        anchors = [node for given in each for node in plan.anchors(given)]
        budget = self._graph.budget
        if not fresh:
            return PROCESS.ask(self._store, lambda: self._changes(plan, anchors), texts, limit, budget)
        store = next(_store_numbers)
        try:
            return PROCESS.ask(store, lambda: ("", self._in_fixed_order(plan, anchors)), texts, limit, budget)
        finally:
            PROCESS.dropped.append(store)

    def _changes(self, plan: Plan, anchors: list[Node]) -> tuple[str, str]:
        """The N-Triples to remove from the store, and those to add, to bring it up to date for a plan."""
        if self._generation != PROCESS.generation:
            self._generation = PROCESS.generation
            self._loaded.clear()
        removed: list[str] = []
        added = [self._anchor(node) for node in anchors if node not in self._loaded]
        for lifted in self.lifted(plan):
            current = lifted.current
            if lifted not in self._loaded:
                added += self._lines(lifted, current.items())
            elif lifted.unsent:
                before = lifted.unsent.items()
                removed += self._lines(lifted, ((node, set(old).difference(current[node])) for node, old in before))
                added += self._lines(lifted, ((node, set(current[node]).difference(old)) for node, old in before))
            lifted.unsent.clear()
            self._loaded.add(lifted)
        self._loaded.update(anchors)
        return "".join(removed), "".join(added)

    def _in_fixed_order(self, plan: Plan, anchors: list[Node]) -> str:
        """All the N-Triples that a plan needs, in an order that does not depend on earlier states."""
        # Oxigraph gives the latest triple first.
        lines = [self._anchor(node) for node in anchors]
        for lifted in self.lifted(plan):
            subjects = sorted(lifted.current, key=order_key, reverse=True)
            lines += self._lines(
                lifted, ((s, sorted(lifted.current[s], key=order_key, reverse=True)) for s in subjects)
            )
        return "".join(lines)

    def _anchor(self, node: Node) -> str:
        """A hidden triple that only makes the node occur in the store. See `Plan.anchors`."""
        return f"{ANCHOR!r} {ANCHOR!r} {wrapped_text(node)} .\n"

    def _lines(self, lifted: MirroredTriples, entries: Iterable[tuple[Node, Collection[Node]]]) -> list[str]:
        predicate, spelt = repr(lifted.need.predicate), self._spellings
        huge_before = spelt.huge
        lines = [f"{spelt[subject]} {predicate} {spelt[value]} .\n" for subject, values in entries for value in values]
        lifted.may_be_huge |= spelt.huge != huge_before
        self._graph.budget.check()
        return lines


def _unusable_patterns(failures: list[str], plan: Plan) -> Diagnostic:
    """The warning for patterns that were computed, or came from the state, and do not compile."""
    call = next(token for token in plan.query.body if token.keyword in PATTERN_FUNCTIONS)
    others = f" (and {len(failures) - 1} more)" if len(failures) > 1 else ""
    return Diagnostic(f"{failures[0]}{others}; so the answer is incomplete", plan.query.place(call), vacuous=True)


def _query_error(message: str, plan: Plan) -> InputError:
    """Turns Oxigraph's complaint about a query into an error for the user.

    Oxigraph lists what it expected. If a rule beyond the grammar was broken, that list holds a sentence to quote.
    """
    sentence = re.search(r"\b[A-Z]+[a-z]* [A-Za-z*'-]+ [a-z][A-Za-z *'-]{15,}", message)
    cause = message
    if message.startswith("error at"):
        cause = sentence[0] if sentence else "it breaks a rule of SPARQL"
    if "SELECT contains a variable that is unbound" in cause:
        cause = "with GROUP BY or an aggregate, each selected variable must be grouped or aggregated"
    return InputError(f"invalid query: {cause}", plan.query.place(plan.query.body[0]))
