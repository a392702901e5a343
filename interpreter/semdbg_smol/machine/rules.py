"""Evaluates `rule` methods as properties."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from semdbg_knowledge.engine.answers import Answer
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.source.errors import ProgramError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.states.state import Observer
from semdbg_smol.machine.aside import Aside
from semdbg_smol.machine.memory import Frame, Object, frame_class, new_frame
from semdbg_smol.machine.world import Select, World
from semdbg_smol.program import Method
from semdbg_smol.syntax import tree

RESULT = "(result)"  # a variable that no program can name


class Rules:
    """Computes the value of a rule for an object, by calling the method beside the program and undoing its effects."""

    def __init__(
        self, world: World, aside: Aside, select: Select, predicates: Mapping[str, Iri], most_steps: int
    ) -> None:
        self._world = world
        self._aside = aside
        self._select = select
        self._predicates = predicates
        self._most_steps = most_steps
        self._callers: dict[Method, type[Frame]] = {}
        self._running: set[str] = set()

    def evaluate(self, subject: Object, rule: Method, observer: Observer) -> Node:
        """The rule's value for the subject. The observer hears what it reads. A failure gives null and a warning."""
        if rule.name in self._running:
            observer.warn(f"the rule {rule.title} asks for its own value, and gets null", rule.syntax.name.place)
            return NULL
        self._running.add(rule.name)
        try:
            return self._call(subject, rule, observer)
        except ProgramError as error:
            observer.warn(f"the rule {rule.title} gives null: {error.message}", error.place)
            return NULL
        finally:
            self._running.remove(rule.name)

    def _call(self, subject: Object, rule: Method, observer: Observer) -> Node:
        old_heap_size = len(self._world.heap)

        def read(holder: Any, attribute: str) -> Node:
            value: Node = getattr(holder, attribute)
            if holder.number < old_heap_size:
                observer.read(holder, self._predicates[attribute])
            return value

        def select(source: Source, notation: str, bindings: Mapping[str, Node]) -> Answer:
            observer.read_everything()
            return self._select(source, notation, bindings)

        frame = new_frame(self._caller(rule), subject)
        with self._aside.run((frame.entry, frame), self._most_steps, select, read):
            value: Node = getattr(frame, frame.slot(RESULT))
        if isinstance(value, Object) and value.number >= old_heap_size:
            raise ProgramError(
                "it returns an object that it created, and a rule leaves no trace", rule.syntax.name.place
            )
        return value

    def _caller(self, rule: Method) -> type[Frame]:
        """A frame class whose whole code is `result := this.rule();`."""
        if rule not in self._callers:
            name, place = rule.syntax.name, rule.syntax.name.place
            body = (tree.Assign(place, tree.Variable(place, RESULT), tree.Call(place, tree.This(place), name, ())),)
            caller = frame_class(Method(tree.Method(place, name, (), body, place), None))
            caller.entry = self._world.code.add(body, None, place, caller)
            self._callers[rule] = caller
        return self._callers[rule]
