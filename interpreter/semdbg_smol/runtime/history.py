"""Questions about the past that the journal can answer without taking the machine there."""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterator, Mapping
from functools import partial
from typing import Any

from semdbg_knowledge.rdf.namespaces import PROG, RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states.runtime import Activation, Moment, ReadSet, Write
from semdbg_smol.lifting.modelled import ModelledState
from semdbg_smol.machine.instructions import RETURN, Code
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import CLASS, Frame, Modelled, Object, Unborn, stored


def activations(code: Code, index: int, frame: Frame | None) -> Iterator[Activation]:
    """The stack, innermost first, of a frame that stands at the instruction `index`."""
    while frame:
        yield Activation(frame.depth, frame.method.title, code.instructions[index].place)
        index, frame = frame.site, frame.parent


class History:
    """Reads the journal for blame and `who`: which statement made a step, and what was written when.

    `predicates` gives the property that each field attribute stands for.
    """

    def __init__(
        self, code: Code, journal: Journal, predicates: Mapping[str, Iri], modelled: ModelledState | None
    ) -> None:
        self._code = code
        self._journal = journal
        self._predicates = predicates
        self._modelled = modelled

    def moment(self, step: int) -> Moment | None:
        if not self._journal.first_step < step <= self._journal.last_step:
            return None
        index, frame, is_edit = self._writer(step)
        return Moment(
            step, self._code.instructions[index].place, partial(activations, self._code, index, frame), is_edit
        )

    def _writer(self, step: int) -> tuple[int, Frame, bool]:
        """The instruction and the frame to which a step's writes are credited, and whether the user made it."""
        index, frame, is_edit = self._journal.record(step)
        if self._code.slots[index] is RETURN and frame.parent and not is_edit:
            return frame.site, frame.parent, False  # it is the calling statement that stores the value
        return index, frame, is_edit

    def rewind(self, read_set: ReadSet) -> Generator[int, None, None]:
        """Undoes the heap's writes, latest first, and yields each step that wrote to the read set, once it is undone.

        The stack is not moved. When the generator is closed, the same swaps in the opposite order restore the heap.
        """
        # Blame may pass every write of a run twice, so the swaps are inlined.
        journal, heap, predicates = self._journal, self._journal.heap, self._predicates
        read, subjects, values, whole = read_set.predicates, read_set.subjects, read_set.values, read_set.whole
        start = cursor = len(heap) - journal.undone_heap
        matters, described = False, self._modelled.attributes if self._modelled else None
        try:
            while cursor:
                cursor -= 4
                when, holder, attribute, value = heap[cursor : cursor + 4]
                heap[cursor + 3] = getattr(holder, attribute)
                setattr(holder, attribute, value)
                if holder in subjects or whole or (values and value in values):
                    predicate = predicates.get(attribute)
                    is_near = holder in subjects or value in values
                    matters |= predicate is None or predicate in whole or (is_near and predicate in read)
                if described and attribute in described:
                    matters = True
                if matters and (not cursor or heap[cursor - 4] != when):  # all the step's writes are undone
                    matters = False
                    journal.undone_heap = len(heap) - cursor
                    yield when // 3 + 1
        finally:
            for index in range(cursor, start, 4):
                holder, attribute, value = heap[index + 1 : index + 4]
                heap[index + 3] = getattr(holder, attribute)
                setattr(holder, attribute, value)
            journal.undone_heap = len(heap) - start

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
                attribute, step, before = heap[index + 2], heap[index] // 3 + 1, heap[index + 3]
                site, _, is_edit = self._writer(step)
                place, is_creation = self._code.instructions[site].place, before is Unborn
                cls = later.get((holder, CLASS), type(holder))
                if attribute == CLASS and not is_creation:
                    later[holder, CLASS] = before
                    yield Write(step, place, holder, RDF.type, _class_node(before), _class_node(cls), is_edit)
                    continue
                for written in reversed(cls.attributes.values()) if is_creation else (attribute,):
                    new = later[holder, written] if (holder, written) in later else stored(holder, written)
                    old = None if is_creation else before
                    later[holder, written] = old
                    if subjects is None or holder in subjects or old in values or new in values:
                        yield Write(step, place, holder, predicates[written], old, new, is_edit)


def _class_node(cls: type[Object]) -> Node:
    return PROG[cls.cls.name] if cls.cls else NULL
