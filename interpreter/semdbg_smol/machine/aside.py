"""Runs code beside the program: a rule, a watch that calls a method, or what the user types."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import ProgramLimitError
from semdbg_knowledge.states.runtime import Halt
from semdbg_smol.machine.evaluation import FieldReader
from semdbg_smol.machine.executor import Executor
from semdbg_smol.machine.journal import Journal, Position
from semdbg_smol.machine.world import Select, World

_STRETCH = 10_000  # steps between two checks of the budget


class Aside:
    """Runs code on the program's heap without making it part of the program's run.

    Each run has a journal of its own, and is undone afterwards unless the caller takes its writes over. `touched` is
    told of that journal's writes whenever a query could see them, and again before they are undone.
    """

    def __init__(self, world: World, budget: Budget, touched: Callable[[Journal], None]) -> None:
        self.may_move_units = True  # not while a run is in progress that will be undone
        self._world = world
        self._budget = budget
        self._touched = touched
        self._idle: list[Executor] = []
        self._running: list[Executor] = []
        self._seen_by_query: set[Executor] = set()

    @property
    def is_running(self) -> bool:
        return bool(self._running)

    def before_query(self) -> None:
        """Makes the writes of the runs in progress known, since a query is about to read the heap."""
        for executor in self._running:
            self._seen_by_query.add(executor)
            self._touched(executor.journal)

    @contextmanager
    def run(
        self,
        start: Position,
        most_steps: int | None,
        select: Select,
        read: FieldReader = getattr,
        output: Callable[[str], None] = lambda text: None,
        on_failure: Callable[[Journal], None] | None = None,
    ) -> Iterator[Journal]:
        """Runs to the end of the code. Inside the `with`, the state is as the run left it.

        Only a run with `on_failure` may move simulation units. If it fails, that function can take its writes over.
        """
        executor = self._idle.pop() if self._idle else Executor(replace(self._world), observed=True)
        executor.world.read, executor.world.output, executor.world.select = read, output, select
        executor.position = start
        journal, heap = executor.journal, self._world.heap
        size = len(heap)
        self._running.append(executor)
        try:
            self._finish_or_report(executor, most_steps, on_failure)
            yield journal
        finally:
            self._running.pop()
            if executor in self._seen_by_query:
                self._seen_by_query.remove(executor)
                self._touched(journal)
            if journal.control:
                journal.undo(executor.position, journal.last_step, Halt())
                journal.drop_future()
                del heap[size:]
            self._idle.append(executor)

    def _finish_or_report(
        self, executor: Executor, most_steps: int | None, on_failure: Callable[[Journal], None] | None
    ) -> None:
        outer, self.may_move_units = self.may_move_units, on_failure is not None
        try:
            self._finish(executor, most_steps)
        except BaseException:
            if on_failure:
                on_failure(executor.journal)
            raise
        finally:
            self.may_move_units = outer

    def _finish(self, executor: Executor, most_steps: int | None) -> None:
        while not executor.is_at_end:
            left = _STRETCH if most_steps is None else most_steps - executor.journal.step
            if left <= 0:
                place = self._world.code.instructions[executor.pc].place
                raise ProgramLimitError(f"it did not return within {most_steps} steps (--max-rule-steps)", place)
            if executor.journal.control:
                self._budget.check()
            executor.run(min(left, _STRETCH), Halt())
