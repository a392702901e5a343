"""How a program's threads take turns at the log. The clock is a stand-in, which each poll puts forward."""

import threading
from types import SimpleNamespace

import pytest

from semdbg_pyheap.probe.recording import turns as module

POLLS = 100


@pytest.fixture
def turns():
    return module.Turns(None, SimpleNamespace(log=SimpleNamespace(is_careful=False)))


class Holder(threading.Thread):
    """A thread that takes a turn, and keeps it until its gate is opened."""

    def __init__(self, turns, is_in_finaliser):
        self.gate = threading.Lock()
        self.gate.acquire()
        super().__init__(
            target=turns.take_for, args=(None, False, self.finalise if is_in_finaliser else self.gate.acquire)
        )
        self.start()
        while turns._holder != self.ident:
            pass

    def finalise(self):
        self.gate.acquire()


@pytest.mark.parametrize("is_in_finaliser", [False, True])
def test_a_thread_waits_for_our_work_however_long_but_not_for_the_programs(turns, monkeypatch, is_in_finaliser):
    holder, polls = Holder(turns, is_in_finaliser), []

    def poll(seconds):
        is_stuck = not is_in_finaliser or module._place_of(holder.ident)
        polls.extend([seconds] if is_stuck else [])
        if len(polls) == POLLS:
            holder.gate.release()
            holder.join()

    monkeypatch.setattr(module, "monotonic", lambda: len(polls))
    monkeypatch.setattr(module, "sleep", poll)
    has_gone_ahead = turns.take_for(None, True, holder.is_alive)
    if has_gone_ahead:
        holder.gate.release()
    assert has_gone_ahead == is_in_finaliser


def test_no_audit_is_due_while_another_thread_is_inside_a_hook(turns):
    holder = Holder(turns, is_in_finaliser=False)
    turns.stacks = {threading.get_ident(): [1], holder.ident: [2]}
    inside = [turns.may_owe_writes() for _ in range(3)]
    holder.gate.release()
    holder.join()
    assert inside == [True] * 3 and [turns.may_owe_writes() for _ in range(2)] == [True, False]
