"""Lists the facts and the concept instances of a paused program, without disturbing it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from semdbg_concept.computing.call_stack import TOO_DEEP
from semdbg_concept.computing.scopes import TICKS, Concept, Space
from semdbg_concept.computing.values import Instance
from semdbg_concept.inference.catalogue import Visible
from semdbg_concept.inference.search import Search
from semdbg_concept.machine import Machine
from semdbg_knowledge.source.errors import Code, InputError, ProgramError, ProgramLimitError

Members = list[tuple[str, Instance]]  # each instance with a name under which `find` gives it


@contextmanager
def aside(machine: Machine, check: Callable[[], None], effects: bool = False) -> Iterator[None]:
    """Sets the machine up for code that the debugger runs beside the program, which is not traced.

    Without `effects` the code prints nothing, and what it changes is undone.
    """
    before = machine.tracer, machine.check, machine.output, machine.warn, machine.is_aside, machine.searches
    mark, outer_trail = len(machine.trail), machine.lasting.trail
    lasting_trail: list[Callable[[], object]] = []
    machine.tracer = None
    machine.check = check
    machine.is_aside = True
    if effects:
        machine.searches = 0
    else:
        machine.searches = 1  # as in a search, every change then goes on the trail
        machine.lasting.trail = lasting_trail
        machine.output = lambda text: None
        machine.trail.append(machine.snapshot())
    try:
        yield
    except RecursionError:
        raise ProgramLimitError(TOO_DEEP) from None
    finally:
        machine.undo(mark)
        for undo in reversed(lasting_trail):
            undo()
        machine.lasting.trail = outer_trail
        machine.tracer, machine.check, machine.output, machine.warn, machine.is_aside, machine.searches = before


def facts_in(spaces: Sequence[Space]) -> Members:
    """The facts that any of the spaces can see."""
    visible = dict.fromkeys(each for space in dict.fromkeys(spaces) for each in space.visible())
    facts: Members = []
    for space in visible:
        for name, table in space.facts.items():
            facts += [(name, fact) for fact in table.instances.values()]
    return facts


class HeapWalker:
    """Lists the instances of every concept that a paused program can see, so that they can join its graph.

    A concept may have endlessly many instances, so each gets a limited amount of work. One that has exceeded the limit
    is not tried again.
    """

    def __init__(self, machine: Machine, check: Callable[[], None]) -> None:
        self._machine = machine
        self._check = check
        self._endless: set[Concept] = set()
        self._work = 0

    def _count_work(self) -> None:
        self._check()
        self._work += TICKS
        if self._work > self._machine.settings.max_rule_steps:
            raise ProgramLimitError(self._limit_message, code=Code.TOO_MUCH_WORK)

    @property
    def _limit_message(self) -> str:
        return f"it takes more than {self._machine.settings.max_rule_steps} steps; raise --max-rule-steps"

    def instances(self, spaces: Sequence[Space]) -> tuple[Members, dict[str, str]]:
        """The instances, and the reason for each concept that cannot be listed.

        Each concept is solved in the first space that sees it.
        """
        members: Members = []
        reasons: dict[str, str] = {}
        done: set[Concept] = set()
        for space in dict.fromkeys(spaces):
            self._list(space, done, members, reasons)
        return members, reasons

    def _list(self, space: Space, done: set[Concept], members: Members, reasons: dict[str, str]) -> None:
        machine = self._machine
        visible = Visible(space, machine.warn)
        search = None  # shared by the concepts, so that each table is filled once
        for name, concepts in visible.concepts.items():
            if done.issuperset(concepts):
                continue
            done.update(concepts)
            if visible.is_lazy(name):
                reasons[name] = "a function gives its instances, and only a search runs that"
            elif not self._endless.isdisjoint(concepts):
                reasons[name] = self._limit_message
            else:
                try:
                    with aside(machine, self._count_work):
                        self._work = 0
                        machine.warn = lambda warning: None
                        machine.keeps_provenance = True
                        search = search or Search(machine, space)
                        members += ((name, instance) for instance in search.ask("find", name, {}, None))
                except (ProgramError, InputError) as error:
                    reasons[name] = error.message
                    search = None  # its tables may be half filled
                    if error.code is Code.TOO_MUCH_WORK:
                        self._endless.update(concepts)
                finally:
                    machine.keeps_provenance = False
