"""The facts and the concept instances that a paused program has."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from semdbg_concept.computing.scopes import TICKS, Concept, Space
from semdbg_concept.computing.values import Instance
from semdbg_concept.inference.catalogue import Visible
from semdbg_concept.inference.search import Search
from semdbg_concept.machine import Machine
from semdbg_knowledge.source.errors import Code, InputError, ProgramError, ProgramLimitError

Members = list[tuple[str, Instance]]


@contextmanager
def aside(machine: Machine, check: Callable[[], None], effects: bool = False) -> Iterator[None]:
    """For code that the debugger runs. Without `effects`, it prints nothing, and what it changes is taken back."""
    before = machine.tracer, machine.check, machine.output, machine.warn, machine.is_aside, machine.searches
    mark = len(machine.trail)
    machine.tracer, machine.check, machine.is_aside, machine.searches = None, check, True, int(not effects)
    if not effects:
        machine.output = lambda text: None
        machine.trail.append(machine.snapshot())
    try:
        yield
    except RecursionError:
        raise ProgramLimitError("calls, searches or values nest too deeply; raise --max-nesting") from None
    finally:
        machine.undo(mark)
        machine.tracer, machine.check, machine.output, machine.warn, machine.is_aside, machine.searches = before


def facts_in(spaces: Sequence[Space]) -> Members:
    visible = dict.fromkeys(each for space in dict.fromkeys(spaces) for each in space.visible())
    return [
        (name, fact) for space in visible for name, table in space.facts.items() for fact in table.instances.values()
    ]


class HeapWalker:
    """A concept may have no end, so each gets only so much work. One that took more is not tried again."""

    def __init__(self, machine: Machine, check: Callable[[], None]) -> None:
        self._machine = machine
        self._check = check
        self._endless: set[Concept] = set()
        self._work = 0

    def _count(self) -> None:
        self._check()
        self._work += TICKS
        if self._work > self._machine.settings.max_rule_steps:
            raise ProgramLimitError(self._too_much, code=Code.TOO_MUCH_WORK)

    @property
    def _too_much(self) -> str:
        return f"it takes more than {self._machine.settings.max_rule_steps} steps; raise --max-rule-steps"

    def instances(self, spaces: Sequence[Space]) -> tuple[Members, dict[str, str]]:
        """Each concept is asked for in the first space that sees it. For those that cannot be listed: why not."""
        members, reasons, done = Members(), dict[str, str](), set[Concept]()
        for space in dict.fromkeys(spaces):
            self._list(space, done, members, reasons)
        return members, reasons

    def _list(self, space: Space, done: set[Concept], members: Members, reasons: dict[str, str]) -> None:
        machine = self._machine
        visible, search = Visible(space, machine.warn), None
        for name, concepts in visible.concepts.items():
            if done.issuperset(concepts):
                continue
            done.update(concepts)
            if visible.is_lazy(name):
                reasons[name] = "a function gives its instances, and only a search runs that"
            elif not self._endless.isdisjoint(concepts):
                reasons[name] = self._too_much
            else:
                try:
                    with aside(machine, self._count):
                        self._work, machine.warn, machine.keeps_provenance = 0, lambda warning: None, True
                        search = search or Search(machine, space)
                        members += ((name, instance) for instance in search.ask("find", name, {}, None))
                except (ProgramError, InputError) as error:
                    reasons[name], search = error.message, None
                    self._endless.update(concepts if error.code is Code.TOO_MUCH_WORK else ())
                finally:
                    machine.keeps_provenance = False
