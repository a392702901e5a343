"""A trace of a recorded Python program's past is the one that is made when the program stands there."""

from contextlib import closing
from copy import deepcopy
from random import Random

import pytest

from semdbg_pyheap.replay import records
from tests.support.programs import Opened
from tests.support.python_programs import random_program

CHURN = """import collections
class Cell:
    def __init__(self, key):
        self.key, self.marks = key, {key}
class Other(Cell):
    pass
table, queue = {}, collections.deque(maxlen=5)
for number in range(3000):
    cell = table.pop(number % 7, None) or Cell(-1)
    cell.marks.add(number)
    cell.__class__ = Other
    del cell.key
    queue.append(cell)
    table[number % 11] = Cell(number)
"""


def described(trace):
    runs = [(run.site, run.step, [store[3:4] + store[5:] for store in run.stores]) for run in trace.runs]
    calls = [(call.function.name, call.start, call.end, call.last) for call in trace.calls]
    holders = {store.holder for store in trace.writes if store.step > trace.step - 15}
    return runs, calls, deepcopy({holder: trace.reader.content(holder) for holder in holders})


@pytest.mark.parametrize("text", [random_program(0, 60), random_program(1, 60), CHURN], ids=["0", "1", "churn"])
def test_a_trace_needs_no_move(tmp_path, monkeypatch, text):
    monkeypatch.setattr(records, "_FEW_DEAD", 10)  # so that the records of dead objects are dropped
    (tmp_path / "p.py").write_text(text)
    program = Opened(tmp_path / "p.py").run()
    with closing(runtime := program.runtime):
        end = runtime.step
        steps = Random(0).sample(range(30, end), 12)
        traces = {step: runtime.trace(step - 15, step) for step in steps}
        from_afar = {step: described(trace) for step, trace in traces.items()}
        assert runtime.step == end
        for step in sorted(steps, reverse=True):
            program.control.goto(step)
            there = described(runtime.trace(step - 15, step))
            assert from_afar[step] == there and there[0], f"step {step}"
        assert any(contents for _, _, contents in from_afar.values())
