"""Excursions into a runtime's history, during which its state is not the one on show."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from semdbg_knowledge.states.runtime import Halt, Runtime


class Excursions:
    """Implements `is_steady` and `unsteady` of the protocol `Recorded`."""

    is_steady = True

    @contextmanager
    def unsteady(self) -> Iterator[None]:
        was_steady, self.is_steady = self.is_steady, False
        try:
            yield
        finally:
            self.is_steady = was_steady


def jump(runtime: Runtime, step: int) -> None:
    """Takes the program to a step, or as near as its history reaches. No breakpoint stops it."""
    while runtime.step > max(step, runtime.first_step):
        runtime.retreat(runtime.step - step, Halt())
    while runtime.step < min(step, runtime.last_step):
        runtime.replay(step - runtime.step, Halt())


@contextmanager
def standing_at(runtime: Runtime, step: int) -> Iterator[None]:
    """Takes the program to a step for the time of the block. It comes back even if the block moves it further."""
    present = runtime.step
    with runtime.unsteady():
        try:
            jump(runtime, step)
            yield
        finally:
            jump(runtime, present)
