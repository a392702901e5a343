"""An equality join in the concept language, beside a hash join written by hand."""

import gc
import tempfile
import time
from pathlib import Path

from semdbg_concept.machine import Machine
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings

PROGRAM = """
for (var i = 0; i < {size}; i++) {{
    fact sale {{day: i, amount: 3 * i}}
    fact bill {{day: {size} - 1 - i, amount: i}}
}}
concept margin (day = s.day, value = s.amount - b.amount) from sale s, bill b where s.day = b.day;
print "start";
var found = find margin {{}};
print "end";
print found.fold(0, (sum, each) => sum + each.value);
"""


def by_concepts(size):
    marks = []
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "join.oop")).write_text(PROGRAM.format(size=size))
        Machine(Settings(), Budget(), lambda text: marks.append((time.perf_counter(), text)), print).run(path)
    return marks[1][0] - marks[0][0], int(marks[2][1])


def by_hand(size):
    sales = [{"day": i, "amount": 3 * i} for i in range(size)]
    bills = [{"day": size - 1 - i, "amount": i} for i in range(size)]
    start, index = time.perf_counter(), {}
    for bill in bills:
        index.setdefault(bill["day"], []).append(bill)
    found = [{"day": s["day"], "value": s["amount"] - b["amount"]} for s in sales for b in index.get(s["day"], ())]
    return time.perf_counter() - start, sum(each["value"] for each in found)


def table():
    yield "| Facts on each side | Concepts | By hand | Concepts ÷ by hand |"
    yield "|--:|--:|--:|--:|"
    for size in (10_000, 100_000):
        (ours, our_sum), (theirs, their_sum) = (min(way(size) for _ in range(3)) for way in (by_concepts, by_hand))
        if our_sum != their_sum:
            raise SystemExit("the joins differ")
        yield f"| {size:,} | {ours * 1000:.0f} ms | {theirs * 1000:.1f} ms | {ours / theirs:.1f} |"


if __name__ == "__main__":
    gc.set_threshold(200_000, 50, 100)  # as the command does
    print(*table(), sep="\n")
