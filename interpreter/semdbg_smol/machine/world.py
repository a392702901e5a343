"""What statements reach beyond their frames, and the logged changes that they make to it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from semdbg_knowledge.engine.answers import Answer
from semdbg_knowledge.rdf.terms import NULL, Node
from semdbg_knowledge.source.errors import Warn
from semdbg_knowledge.source.places import Source
from semdbg_smol.descriptions import Descriptions
from semdbg_smol.machine.evaluation import Evaluator, FieldReader, as_double
from semdbg_smol.machine.instructions import Code
from semdbg_smol.machine.journal import Journal
from semdbg_smol.machine.memory import CLASS, Frame, Object, Unborn, bare_frame
from semdbg_smol.machine.simulation import Simulator

Select = Callable[[Source, str, Mapping[str, Node]], Answer]


@dataclass
class World:
    """All that a statement can reach beyond its own frame: the code, the heap, the output, the graph and the units.

    `select` answers one of the program's queries, given its text, its notation and the values of its `%name`s. `read`
    reads a field; a rule replaces it in order to learn what its value depends on.
    """

    code: Code
    heap: list[Object]
    descriptions: Descriptions
    max_frames: int
    output: Callable[[str], None]
    select: Select
    warn: Warn
    simulator: Simulator
    read: FieldReader = getattr


class Heap:
    """Creates, changes and destroys objects, and logs each change in the journal.

    A draft is an object that is not yet in the heap. Only `draft` can fail, and it changes nothing. So a statement
    drafts all its objects before it adds any.
    """

    def __init__(self, world: World, journal: Journal) -> None:
        self._world = world
        self._journal = journal

    def draft(self, cls: type[Object], values: Mapping[str, Node]) -> Object:
        """Makes an object without adding it to the heap. A field with no value gets its initial one, else null."""
        draft = cls()
        draft.number = len(self._world.heap)
        for name, attribute in cls.attributes.items():
            setattr(draft, attribute, values.get(name, NULL))
        fields = cls.cls.fields if cls.cls else {}
        for name, field in fields.items():
            if field.initial and name not in values:
                value = Evaluator(bare_frame(draft), self._world.read).value(field.initial)
                if field.initial in self._world.code.doubles:
                    value = as_double(value, field.initial.place)
                setattr(draft, cls.attributes[name], value)
        return draft

    def add(self, draft: Object) -> Object:
        draft.number = len(self._world.heap)
        self._world.heap.append(draft)
        self._journal.note_write(draft, CLASS, Unborn)
        return draft

    def write(self, holder: Object | Frame, attribute: str, value: object) -> None:
        self._journal.note_write(holder, attribute, getattr(holder, attribute, NULL))
        setattr(holder, attribute, value)

    def update(self, holder: Object, values: Mapping[str, Node]) -> None:
        for attribute, value in values.items():
            self.write(holder, attribute, value)

    def become(self, item: Object, draft: Object) -> None:
        """Gives an object the class and the fields of a draft."""
        had = item.attributes
        self.write(item, CLASS, type(draft))
        for name, attribute in draft.attributes.items():
            if name not in had or getattr(item, attribute) != getattr(draft, attribute):
                self.write(item, attribute, getattr(draft, attribute))

    def destroy(self, item: Object, top: Frame) -> None:
        """Destroys an object. Every field that holds it becomes null, as does every variable from `top` outwards."""
        for holder in self._world.heap:
            for attribute in holder.attributes.values():
                if getattr(holder, attribute) is item and holder is not item:
                    self.write(holder, attribute, NULL)
        frame: Frame | None = top
        while frame:
            for slot in frame.slots.values():
                if getattr(frame, slot) is item:
                    self.write(frame, slot, NULL)
            frame = frame.parent
        self.write(item, CLASS, self._world.code.destroyed)
