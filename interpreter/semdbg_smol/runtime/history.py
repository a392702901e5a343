"""Questions about the past that the journal can answer without taking the machine there."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from functools import partial
from typing import Any

from semdbg_knowledge.rdf.namespaces import PROG, RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states.runtime import Activation, Moment, ReadSet, Write, WriteIndex
from semdbg_smol.lifting.modelled import ModelledState
from semdbg_smol.machine.instructions import Code
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import CLASS, Frame, Modelled, Object, Unborn, stored
from semdbg_smol.machine.simulation import OFFSET, TIME
from semdbg_smol.runtime.write_index import index_writes

# For the cells whose values a watch has only tested: the function that gives an outcome, and the present outcome.
_Outcomes = dict[tuple[Object, str], tuple[Callable[[Node], object], object]]


def activations(code: Code, index: int, frame: Frame | None) -> Iterator[Activation]:
    """The stack, innermost first, of a frame that stands at the instruction `index`."""
    while frame:
        yield Activation(frame.depth, frame.method.title, code.instructions[index].place)
        index, frame = frame.site, frame.parent


class History:
    """Reads the journal for blame and `who`: which statement made a step, and what was written when.

    `predicates` gives the property that each field attribute stands for. With `has_units`, writes to a unit also
    change its parts.
    """

    def __init__(
        self,
        code: Code,
        journal: Journal,
        predicates: Mapping[str, Iri],
        modelled: ModelledState | None,
        has_units: bool,
    ) -> None:
        self._code = code
        self._journal = journal
        self._predicates = predicates
        self._modelled = modelled
        # The attributes whose writes change other nodes than their holder.
        self._spreading = {*(modelled.attributes if modelled else ()), *((CLASS, TIME, OFFSET) if has_units else ())}

    def moment(self, step: int) -> Moment | None:
        if not self._journal.first_step < step <= self._journal.last_step:
            return None
        index, frame, is_edit = self._journal.writer(step)
        return Moment(
            step, self._code.instructions[index].place, partial(activations, self._code, index, frame), is_edit
        )

    def rewind(self, read_set: ReadSet) -> Generator[int, None, None]:
        """Undoes the heap's writes, latest first, and yields each step that wrote to the read set, once it is undone.

        The stack is not moved. The log is only read until a write matters, and then all up to there is undone at once.
        When the generator is closed, the same swaps in the opposite order restore the heap.
        """
        # Blame may pass every write of a run here, so the commonest cases are tested first, and without a call.
        journal, heap = self._journal, self._journal.heap
        subjects, values, whole = read_set.subjects, read_set.values, read_set.whole
        spreads = bool(self._spreading)
        start = cursor = len(heap) - journal.undone_heap
        outcomes: _Outcomes = {}
        last_holder = last_attribute = None  # the cell that was last found in `outcomes`, as a loop writes one often
        outcome_of: Callable[[Node], object] = bool
        present: object = None
        try:
            for index in range(start - 4, -1, -4):
                holder = heap[index + 1]
                if holder is last_holder and heap[index + 2] is last_attribute:
                    if outcome_of(heap[index + 3]) == present:
                        continue
                elif not (holder in subjects or whole or spreads or (values and heap[index + 3] in values)):
                    continue
                elif outcomes and (known := outcomes.get((holder, heap[index + 2]))):
                    last_holder, last_attribute, (outcome_of, present) = holder, heap[index + 2], known
                    if outcome_of(heap[index + 3]) == present:
                        continue
                elif index >= cursor or not self._matters(index, read_set, outcomes):
                    continue  # from `cursor` on, the writes were undone with a later one of their step
                cursor, when = index, heap[index]
                while cursor and heap[cursor - 4] == when:
                    cursor -= 4
                journal.move_heap(cursor)
                yield when // 3 + 1
                outcomes.clear()
                last_holder = None
        finally:
            journal.move_heap(start)

    def _matters(self, index: int, read_set: ReadSet, outcomes: _Outcomes) -> bool:
        """Whether undoing a write can change the answer. If its cell's values were only tested, notes the outcome."""
        heap = self._journal.heap
        holder, attribute, old = heap[index + 1], heap[index + 2], heap[index + 3]
        predicate = self._predicates.get(attribute)
        if predicate in read_set.whole or attribute in self._spreading:
            return True
        is_near = holder in read_set.subjects or old in read_set.values
        if predicate is None:
            return is_near or bool(read_set.whole)
        if not is_near or predicate not in read_set.predicates:
            return False
        outcome_of = read_set.outcome_of(predicate) if holder in read_set.subjects else None
        if outcome_of is None:
            return True
        present = outcome_of(getattr(holder, attribute))
        outcomes[holder, attribute] = outcome_of, present
        return outcome_of(old) != present

    def write_index(self, since: int, subjects: Collection[Node]) -> WriteIndex | None:
        return None if self._modelled else index_writes(self._code, self._journal, self._predicates, since, subjects)

    def writes(self, since: int, subjects: Collection[Node] | None, values: Collection[Node]) -> Iterator[Write]:
        """The writes from a step on, latest first: all, or those to the subjects, or from or to the values.

        A write to a field is also one to each property of a modelled node that has the field's value.
        """
        modelled = self._modelled
        holders = subjects
        if modelled and subjects:
            holders = {*subjects, *(node.owner for node in subjects if isinstance(node, Modelled))}
        for write in self._field_writes(since, holders, values):
            implied = modelled.implied_writes(write) if modelled and subjects else ()
            for each in (write, *implied):
                if subjects is None or each.subject in subjects or each.old in values or each.new in values:
                    yield each

    def _field_writes(self, since: int, subjects: Collection[Node] | None, values: Collection[Node]) -> Iterator[Write]:
        """The writes to objects, latest first.

        The log has only a write's old value. Its new value is the old value of the next write to the same field, which
        `later` remembers, or else the field's present value. A creation counts as a write to each field, and any other
        change of class as a write to rdf:type.
        """
        journal, heap, predicates = self._journal, self._journal.heap, self._predicates
        later: dict[tuple[Object, str], Any] = {}
        for index in range(len(heap) - journal.undone_heap - 4, journal.first_write_from(since) - 1, -4):
            holder = heap[index + 1]
            if (subjects is None or values or holder in subjects) and isinstance(holder, Object):
                attribute, before = heap[index + 2], heap[index + 3]
                is_creation = before is Unborn
                cls = later.get((holder, CLASS), type(holder)) if attribute == CLASS else Object
                if attribute == CLASS and not is_creation:
                    later[holder, CLASS] = before
                    yield self._write(index, RDF.type, _class_node(before), _class_node(cls))
                    continue
                for written in reversed(cls.attributes.values()) if is_creation else (attribute,):
                    new = later[holder, written] if (holder, written) in later else stored(holder, written)
                    old = None if is_creation else before
                    later[holder, written] = old
                    if subjects is None or holder in subjects or old in values or new in values:
                        yield self._write(index, predicates[written], old, new)

    def _write(self, index: int, predicate: Iri, old: Node | None, new: Node) -> Write:
        heap = self._journal.heap
        step = heap[index] // 3 + 1
        site, _, is_edit = self._journal.writer(step)
        return Write(step, self._code.instructions[site].place, heap[index + 1], predicate, old, new, is_edit)


def _class_node(cls: type[Object]) -> Node:
    return PROG[cls.cls.name] if cls.cls else NULL
