"""What is known of a recorded process's tests and tasks: which one runs at a step, and where each ends or fails."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection

from semdbg_knowledge.states.runtime import Milestone, Outcome
from semdbg_pyheap.probe.log_format import BEGUN, ENDED, FAILED


class Milestones:
    """Takes in the tests' events and the milestones, in the order of their steps."""

    def __init__(self, starter: str | None = None) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self.at: dict[int, Milestone] = {}
        self._steps: list[int] = []
        self._starter = starter  # the test that has started the process
        self._changes = [-1]  # the steps after which another test runs, or none
        self._tests = [starter]

    @property
    def has_tests(self) -> bool:
        return bool(self.outcomes or self._starter or len(self._tests) > 1)

    def add(self, step: int, milestone: Milestone) -> None:
        self.at[step] = milestone
        self._steps.append(step)

    def add_event(self, step: int, event: str, test: str, error: str | None) -> None:
        if event in (BEGUN, ENDED):
            self._changes.append(step)
            self._tests.append(test if event == BEGUN else self._starter)
        elif test not in self.outcomes or self.outcomes[test].status != FAILED:
            self.outcomes[test] = Outcome(event, error)

    def test_at(self, step: int) -> str | None:
        return self._tests[bisect_left(self._changes, step) - 1]

    def nearest(self, start: int, goal: int, kinds: Collection[str]) -> int:
        """On the way from a step to the goal, forwards or back, the first milestone of these kinds; else the goal."""
        steps = self._steps
        if kinds and start < goal:
            between = range(bisect_right(steps, start), bisect_left(steps, goal))
        elif kinds:
            between = range(bisect_left(steps, start) - 1, bisect_right(steps, goal) - 1, -1)
        else:
            return goal
        return next((steps[index] for index in between if self.at[steps[index]].kind in kinds), goal)
