"""Takes the heap back through history for blame, and passes over whatever a watch has not read.

The stacks stay as they are. An object that is shown stays so back to its birth, even through steps at which only an
unfinished expression or a library held it: blame should name the line that made it wrong, not the one that stored it.
An object that is gone comes back at the write or the step that let go of it.

A chunk with no write that the watch has read is skipped. Its writes are undone only if an earlier chunk has one,
and then only for the objects that were there by then. The control list is read only if an object that is gone could
matter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from itertools import chain, groupby
from typing import Any

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.states.copies.nodes import prog
from semdbg_knowledge.states.runtime import ReadSet
from semdbg_pyheap.names import predicate_of
from semdbg_pyheap.probe.fields import DEFAULT
from semdbg_pyheap.probe.log_format import BIRTH, BODY_CLASS, FIELD, MISSING, MODULE_CLASS, RECLASS, SPLICE, Code
from semdbg_pyheap.replay.cursor import Cursor, OpenChunk
from semdbg_pyheap.replay.records import Record, is_reference
from semdbg_pyheap.replay.stacks import Triggers
from semdbg_pyheap.replay.tape import Stretch, Tape

_MANY = 100  # writes to one object in one chunk


class Rewinder:
    """One walk back from the cursor. `steps` yields each step that may matter once it is undone."""

    def __init__(self, cursor: Cursor, tape: Tape, read_set: ReadSet, budget: Budget) -> None:
        self._cursor, self._tape, self._read, self._budget = cursor, tape, read_set, budget
        self._records, self._heap = cursor.records, cursor.heap
        self._redo: list[Callable[[], object]] = []  # what puts the present back, to be done last to first
        self._skipped: list[Stretch] = []
        self._gone: set[float] = set()  # the objects that are not shown, and would matter if they were
        self._searched_for = (0, 0)
        self._newest = float("inf")  # younger objects are not yet born

    def steps(self, first_step: int) -> Generator[int, None, None]:
        self._heap.show()
        self._records.is_frozen = True
        self._redo.append(self._heap.excuse_idle_feeds())
        try:
            for stretch in self._tape.backwards(self._cursor.step, first_step + 1):
                self._budget.check()
                if self._can_skip(stretch):
                    self._skipped.append(stretch)
                else:
                    yield from self._through(self._cursor.open(stretch), max(0, first_step - stretch.base))
        finally:
            for redo in reversed(self._redo):
                redo()
            self._records.is_frozen = False

    def _can_skip(self, stretch: Stretch) -> bool:
        """Whether it is quick to tell that the watch has read nothing that this chunk writes."""
        read, refs = self._read, self._heap.refs
        if read.whole or read.values or self._gone or stretch.end > self._cursor.step or len(read.subjects) > _MANY:
            return False
        return not stretch.mentions([*(refs[subject] for subject in read.subjects if subject in refs), *self._bodies()])

    def _bodies(self) -> set[float]:
        """The bodies of the classes that have, or have had, a default that the watch has read."""
        return {ref for predicate in self._read.predicates for ref in self._heap.defaults.holders.get(predicate, ())}

    def _through(self, chunk: OpenChunk, lowest: int) -> Iterator[int]:
        top = min(chunk.count, self._cursor.step - chunk.stretch.base)
        (entries, burials), read = chunk.heap, self._read
        start, end = chunk.position(lowest), chunk.position(top)
        self._records.unbury(burials if top == chunk.count else [])
        self._find_gone(burial[0] for burial in burials)
        is_searching = bool(read.whole or read.values)
        is_read = not read.subjects.isdisjoint(map(self._heap.nodes.get, entries[start + 2 : end : 6]))
        is_read = is_read or not self._bodies().isdisjoint(entries[start + 2 : end : 6])
        relevant = (
            [at for at in range(start, end, 6) if self._is_relevant(entries, at)] if is_read or is_searching else []
        )
        self._gone = {ref for ref in self._gone if ref <= (chunk.stretch.newest or ref) and ref not in self._heap.shown}
        if not relevant and not self._gone and top == chunk.count:
            self._skipped.append(chunk.stretch)
            return
        self._catch_up(chunk.stretch.newest or self._newest)
        needs_stacks = self._gone or any(entries[at + 2] not in self._heap.shown for at in relevant if is_searching)
        released = self._released(chunk, top) if needs_stacks else {}
        by_stamp = {stamp: list(group) for stamp, group in groupby(range(start, end, 6), entries.__getitem__)}
        for stamp in sorted({*by_stamp, *released}, reverse=True):
            if stamp >= lowest:
                positions = by_stamp.get(stamp, [])
                matters = self._undo_step(chunk, positions, released.get(stamp, []))
                if matters:
                    yield chunk.stretch.base + stamp + 1

    def _undo_step(self, chunk: OpenChunk, positions: list[int], released: list[float]) -> bool:
        entries, shown = chunk.heap[0], self._heap.shown
        matters = any(entries[at + 2] in shown and self._is_relevant(entries, at) for at in positions)
        come = list(released)
        if positions:
            self._undo(chunk.stretch, entries, positions[0], positions[-1] + 6)
            for at in positions:
                operation, ref, key, old = entries[at + 1 : at + 5]
                if operation == BIRTH:
                    self._newest = min(self._newest, ref - 1)
                    if ref in shown:
                        self._hide(ref)
                elif operation <= SPLICE and (ref in shown or ref in self._records.modules):
                    come += filter(is_reference, old if operation == SPLICE else (key, old))
        return self._bring_back(come) or matters

    def _undo(self, stretch: Stretch, entries: list[Any], start: int, end: int) -> None:
        """Undoes entries. Neighbouring ones are put back together, so that a long walk needs little memory."""
        self._records.undo(entries, start, end)
        latest = self._redo[-1] if self._redo else None
        if type(latest) is _Redo and latest.stretch is stretch and latest.start == end:
            latest.start = start
        else:
            self._redo.append(_Redo(self._cursor, stretch, start, end))

    def _catch_up(self, newest: float) -> None:
        """Undoes the chunks that were skipped."""
        if not self._skipped:
            return
        self._newest = newest
        for ref in [ref for ref in self._heap.shown if ref > newest]:
            self._hide(ref)
        come: list[Code] = []
        hidden: list[float] = []
        for stretch in self._skipped:
            self._budget.check()
            entries, burials = stretch.heap()
            self._records.unbury([burial for burial in burials if burial[0] <= newest])
            rows = zip(*[iter(entries)] * 6, strict=True)
            entries = list(chain.from_iterable([row for row in rows if row[1] <= RECLASS and row[2] <= newest]))
            if entries:
                for ref, count in Counter(entries[2::6]).items():
                    if (
                        count > _MANY and ref in self._heap.shown
                    ):  # showing it anew is quicker than following each write
                        self._hide(ref)
                        hidden.append(ref)
                self._records.undo(entries, 0, len(entries))
                self._redo.append(partial(self._records.redo, entries, 0, len(entries)))
                come += entries[2::6]
        self._skipped.clear()
        shown = self._heap.shown
        self._bring_back(hidden + [each for ref in set(come) if ref in shown for each in self._records.references(ref)])

    def _hide(self, ref: float) -> None:
        self._redo.append(partial(self._heap.restore, ref, *self._heap.hide(ref)))

    def _bring_back(self, refs: list[float]) -> bool:
        """Shows these objects and all that they lead to. Tells whether any of them matters."""
        shown, records, matters = self._heap.shown, self._records.records, False
        for ref in refs:
            if ref not in shown and ref <= self._newest and (record := records.get(ref)):
                held = list(record.references())
                for each in (ref, *held):
                    self._heap.numbered(each)
                self._heap.reveal(ref)
                self._redo.append(partial(self._heap.hide, ref))
                refs += held
                matters = matters or self._would_matter(ref, record)
        return matters

    def _released(self, chunk: OpenChunk, top: int) -> dict[int, list[float]]:
        """The objects that variables hold in the chunk, by the last stamp at which they do."""
        stacks = chunk.scratch()
        stacks.run(*chunk.control, top, Triggers())
        found: dict[int, list[float]] = {}
        for ref, stamp in (stacks.doubts | dict.fromkeys(stacks.pins, top - 1)).items():
            if ref not in self._heap.shown:
                found.setdefault(stamp, []).append(ref)
        return found

    def _find_gone(self, buried: Iterable[float]) -> None:
        """Only a watch that searches, or follows a pointer backwards, can be changed by an object it has not read."""
        read, records = self._read, self._records.records
        searched_for = len(read.whole), len(read.values)
        if searched_for != (0, 0):
            candidates = buried if searched_for == self._searched_for else records.keys() - self._heap.shown.keys()
            self._gone.update(ref for ref in candidates if ref in records and self._would_matter(ref, records[ref]))
            self._searched_for = searched_for

    def _would_matter(self, ref: float, record: Record) -> bool:
        read = self._read
        if RDF.type in read.whole or self._heap.nodes.get(ref) in read.subjects:
            return True
        if any(self._is_searched((predicate_of(name),), (code,)) for name, code in record.fields.items()):
            return True
        if record.cls == BODY_CLASS:
            return False
        if not read.whole.isdisjoint(self._heap.defaults.of(record.cls)):
            return True
        items = record.items
        return items is not None and self._is_searched(
            self._records.item_predicates(record.cls), [*items, *items.values()] if type(items) is dict else items
        )

    def _is_searched(self, predicates: tuple[Iri, ...], codes: Iterable[Code]) -> bool:
        read = self._read
        if read.predicates.isdisjoint(predicates):
            return False
        if not read.whole.isdisjoint(predicates):
            return True
        nodes = (
            self._heap.nodes.get(code) if type(code) is float else self._heap.node(code)
            for code in codes
            if code is not MISSING
        )
        return bool(read.values) and not read.values.isdisjoint(nodes)

    def _is_relevant(self, entries: list[Any], at: int) -> bool:
        _, operation, ref, key, old, new = entries[at : at + 6]
        read = self._read
        if operation > RECLASS:
            return False
        if operation == BIRTH:
            return key != MODULE_CLASS and self._would_matter(ref, Record(key, old, *new))
        if operation == RECLASS:
            return RDF.type in read.whole or self._heap.nodes.get(ref) in read.subjects
        if operation == FIELD and key[:1] == DEFAULT and prog(key[1:]) in read.predicates:
            return True
        predicates = (predicate_of(key),) if operation == FIELD else self._records.item_predicates_of(ref)
        if self._heap.nodes.get(ref) in read.subjects:
            return not read.predicates.isdisjoint(predicates)
        values = (*old, *new) if operation == SPLICE else (old, new) if operation == FIELD else (key, old, new)
        return ref not in self._records.modules and self._is_searched(predicates, values)


class _Redo:
    """Puts back some entries of a stretch."""

    def __init__(self, cursor: Cursor, stretch: Stretch, start: int, end: int) -> None:
        self._cursor, self.stretch, self.start, self._end = cursor, stretch, start, end

    def __call__(self) -> None:
        self._cursor.records.redo(self._cursor.open(self.stretch).heap[0], self.start, self._end)
