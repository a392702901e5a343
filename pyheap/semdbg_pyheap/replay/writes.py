"""Answers from the log who wrote what, and on which stack."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress, zip_longest
from typing import Any

from semdbg_knowledge.rdf.namespaces import DBG, RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.states.copies.nodes import OF_CONTAINERS, Entry, prog
from semdbg_knowledge.states.runtime import Activation, Moment, Unrecorded, Write
from semdbg_pyheap.names import predicate_of
from semdbg_pyheap.probe.fields import DEFAULT, VARIABLE
from semdbg_pyheap.probe.log_format import (
    BIRTH,
    BODY_CLASS,
    COMPUTED,
    EDIT,
    ENTRY,
    FIELD,
    FIRST_SITE,
    MISSING,
    RECLASS,
    RESUME_STEP,
    SPLICE,
    UNRECORDED,
    Code,
)
from semdbg_pyheap.replay.code import CodeMap
from semdbg_pyheap.replay.cursor import Cursor, OpenChunk
from semdbg_pyheap.replay.stacks import Frame, Stacks
from semdbg_pyheap.replay.tape import Tape

_Change = tuple[Node, Iri, Node | None, Node]


def activations(code: CodeMap, stack: Sequence[Frame]) -> list[Activation]:
    """The frames, innermost first."""
    found = [
        Activation(depth, code.functions[frame.function].name, code.place(frame.site))
        for depth, frame in enumerate(stack, 1)
    ]
    return found[::-1]


def unrecorded_marks(chunk: OpenChunk, start: int, end: int) -> dict[int, Unrecorded]:
    """For each of these entries that no barrier saw, what is known of it. Of nested marks the inner one counts."""
    entries, found = chunk.heap[0], dict[int, Unrecorded]()
    for at in range(end - 6, start - 6, -6) if UNRECORDED in entries[start + 1 : end : 6] else ():
        if entries[at + 1] == UNRECORDED:
            count, after, (is_placed, packages) = entries[at + 3 : at + 6]
            packages = [package for package in packages if package != COMPUTED]
            found |= dict.fromkeys(range(at - 6 * count, at, 6), Unrecorded(after, is_placed, tuple(packages)))
    return found


class Writes:
    """Reads the heap lists, from the cursor backwards."""

    def __init__(self, cursor: Cursor, tape: Tape, code: CodeMap) -> None:
        self._cursor, self._tape, self._code, self._heap = cursor, tape, code, cursor.heap

    def moment(self, step: int) -> Moment | None:
        chunk = self._cursor.open(self._tape.holding(step))
        stamp = step - chunk.stretch.base - 1
        stacks, stack = self._cause(chunk, stamp)
        if not stack:
            return None
        frames = activations(self._code, stack)
        names = [f"thread {stacks.names[stacks.thread]}"] if stacks.thread in stacks.names else []
        names += [f"task {stacks.task}"] if stacks.task else []
        marks = unrecorded_marks(chunk, chunk.position(stamp), chunk.position(stamp + 1)).values()
        unrecorded = min(
            (mark for mark in marks if mark.packages != (EDIT,)), key=lambda mark: mark.is_placed, default=None
        )
        is_resumed = chunk.control[0][stamp] == RESUME_STEP
        is_edit = is_resumed and bool(marks) and all(mark.packages == (EDIT,) for mark in marks)
        return Moment(step, frames[0].place, lambda: iter(frames), is_edit, ", ".join(names) or None, unrecorded)

    def _cause(self, chunk: OpenChunk, stamp: int) -> tuple[Stacks, list[Frame]]:
        """The stacks before the entries of this stamp, and the frames that made those: after a return, the callers."""
        stacks = Stacks(self._code.functions)
        chunk.seek(stacks, stamp)
        return stacks, (stacks.stack[:-1] if stacks.is_returning else stacks.stack) or stacks.stack

    def _place(self, chunk: OpenChunk, stamp: int) -> Place | None:
        if stamp and chunk.control[0][stamp - 1] >= FIRST_SITE:
            return self._code.place(chunk.control[0][stamp - 1])
        stack = self._cause(chunk, stamp)[1]
        return self._code.place(stack[-1].site) if stack else None

    def latest_first(
        self,
        since: int,
        subjects: Collection[Node] | None,
        values: Collection[Node],
        predicates: Collection[Iri] | None,
        most: int | None = None,  # entries that are read of each chunk, the latest ones
    ) -> Iterator[Write]:
        """The writes from that step to the cursor: all, or those to these subjects, or from or to these values."""
        cursor, refs = self._cursor, self._heap.refs
        entries_read = {(each.holder, each.key): each for each in subjects or () if type(each) is Entry}
        holders = [each.holder if type(each) is Entry else each for each in subjects or ()]
        wanted = {refs[holder] for holder in holders if holder in refs}
        heirs = self._heirs(wanted, predicates)
        wanted |= heirs.keys()
        codes = {refs.get(value, value) for value in values}
        is_narrow = subjects is not None and all(type(code) in (int, str, float) for code in codes)
        sizes: dict[float, int] = {}
        for stretch in self._tape.backwards(cursor.step, since):
            if is_narrow and not codes and not stretch.mentions(wanted):
                continue
            chunk = cursor.open(stretch)
            entries = chunk.heap[0]
            start, end = chunk.position(since - stretch.base - 1), chunk.position(cursor.step - stretch.base)
            start = start if most is None else max(start, end - 6 * most)
            if is_narrow and not codes and wanted.isdisjoint(entries[start + 2 : end : 6]):
                continue
            steps: dict[tuple[int, float, Unrecorded | None], list[Any]] = {}
            marks = unrecorded_marks(chunk, start, end)
            positions: Iterable[int] = range(start, end, 6)
            if is_narrow and not codes:
                positions = compress(positions, map(wanted.__contains__, entries[start + 2 : end : 6]))
            for at in reversed(list(positions)):
                entry = entries[at : at + 6]
                if predicates is not None and not _may_write(entry, predicates):
                    continue
                if entry[1] <= RECLASS and (
                    not is_narrow or entry[2] in wanted or not codes.isdisjoint(_values(entry))
                ):
                    steps.setdefault((entry[0], entry[2], marks.get(at)), []).insert(0, entry)
            for (stamp, ref, mark), group in steps.items():
                place = self._place(chunk, stamp) if ref not in cursor.records.modules else None
                is_edit = mark is not None and mark.packages == (EDIT,)
                changes = (
                    [*self._changes(ref, group, entries_read), *self._resized(ref, group, sizes, wanted)]
                    if place
                    else []
                )
                changes += self._inherited(group, heirs[ref]) if place and ref in heirs else ()
                for subject, predicate, old, new in reversed(changes):
                    if place and (subjects is None or subject in subjects or old in values or new in values):
                        yield Write(
                            stretch.base + stamp + 1,
                            place,
                            subject,
                            predicate,
                            old,
                            new,
                            is_edit,
                            None if is_edit else mark,
                        )

    def _heirs(self, refs: Iterable[float], predicates: Collection[Iri] | None) -> dict[float, list[float]]:
        """For each class body with a default for one of the predicates, those of the objects that are of its class."""
        defaults, records = self._heap.defaults, self._cursor.records.records
        bodies = {ref for name in predicates or defaults.holders for ref in defaults.holders.get(name, ())}
        found: dict[float, list[float]] = {}
        for ref in (ref for ref in (refs if bodies else ()) if ref in records and records[ref].cls != BODY_CLASS):
            for body in bodies.intersection(defaults.bodies(records[ref].cls)):
                found.setdefault(body, []).append(ref)
        return found

    def _inherited(self, group: list[Any], heirs: list[float]) -> Iterator[_Change]:
        """A write to a class's attribute, as a write to each of these instances that has no value of its own."""
        to_node, records = self._heap.numbered, self._cursor.records.records
        for _, operation, _, key, old, new in group:
            for ref in heirs if operation == FIELD and key[0] == DEFAULT else ():
                if key[1:] not in records[ref].fields:
                    before = None if old is MISSING else to_node(old)
                    yield to_node(ref), prog(key[1:]), before, NULL if new is MISSING else to_node(new)

    def _changes(self, ref: float, group: list[Any], entries_read: dict[Any, Entry]) -> Iterator[_Change]:
        """What one step has done to one object. What is deleted or removed counts as written with None."""
        to_node = self._heap.numbered
        subject, members = to_node(ref), Counter[Code]()
        for _, operation, _, key, old, new in group:
            cells: list[tuple[Any, Code, Code]] = []
            if operation == RECLASS:
                rows = self._cursor.records.classes
                yield subject, RDF.type, *(prog(rows[each]["name"].rpartition(".")[2]) for each in (old, new))  # type: ignore[misc]
            elif operation in (FIELD, BIRTH):
                fields = {key: new} if operation == FIELD else new[0]
                before = to_node(old) if operation == FIELD and old is not MISSING else None
                for name, code in fields.items():
                    if not name.startswith(VARIABLE):
                        yield subject, predicate_of(name), before, NULL if code is MISSING else to_node(code)
            if operation == BIRTH and new[1] and key != BODY_CLASS:
                pairs = new[1].items() if type(new[1]) is dict else enumerate(new[1])
                cells = [(position, MISSING, code) for position, code in pairs]
            elif operation == ENTRY:
                cells = [(key, old, new)]
            elif operation == SPLICE:
                cells = [(key + offset, *pair) for offset, pair in enumerate(zip_longest(old, new, fillvalue=MISSING))]
            for position, was, now in cells:
                members[was] -= 1
                members[now] += 1
                if entries_read and was != now and (entry := entries_read.get((subject, to_node(position)))):
                    yield (
                        entry,
                        DBG.value,
                        None if was is MISSING else to_node(was),
                        NULL if now is MISSING else to_node(now),
                    )
        del members[MISSING]
        for was, now in zip_longest((-members).elements(), (+members).elements(), fillvalue=MISSING):
            yield (
                subject,
                self._cursor.records.item_predicates_of(ref)[0],
                None if was is MISSING else to_node(was),
                NULL if now is MISSING else to_node(now),
            )

    def _resized(self, ref: float, group: list[Any], sizes: dict[float, int], wanted: set[float]) -> Iterator[_Change]:
        """The log has no sizes. They are counted back from the present, in `sizes`."""
        records = self._cursor.records
        record = records.records.get(ref)
        is_container = record and record.cls != BODY_CLASS and DBG.size in records.item_predicates(record.cls)
        if ref in wanted and record and record.items is not None and is_container:
            after = sizes.get(ref, len(record.items))
            sizes[ref] = after - sum(map(_growth, group))
            is_born = group[0][1] == BIRTH
            if is_born or sizes[ref] != after:
                yield self._heap.numbered(ref), DBG.size, None if is_born else sizes[ref], after


def _may_write(entry: list[Any], predicates: Collection[Iri]) -> bool:
    if entry[1] == FIELD:
        return predicate_of(entry[3]) in predicates or (entry[3][:1] == DEFAULT and prog(entry[3][1:]) in predicates)
    return entry[1] not in (ENTRY, SPLICE) or any(predicate in predicates for predicate in (*OF_CONTAINERS, DBG.holds))


def _values(entry: list[Any]) -> Sequence[Code]:
    _, operation, _, _, old, new = entry
    if operation == BIRTH:
        fields, items = new
        return [*fields.values(), *(items.values() if type(items) is dict else items or ())]
    return (*old, *new) if operation == SPLICE else (old, new)


def _growth(entry: list[Any]) -> int:
    _, operation, _, _, old, new = entry
    if operation == SPLICE:
        return len(new) - len(old)
    return (old is MISSING) - (new is MISSING) if operation == ENTRY else 0
