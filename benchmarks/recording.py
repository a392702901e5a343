"""What recording costs: whole commands on the programs in `programs/`, against plain Python in the same run.

    python -m benchmarks.recording [checking] [hints] [constraints] [inferring] [growing] [stepping] [peer]

chronotrace needs Python 3.12, so the last table is made only if `CHRONOTRACE` names its command. Both tools then run
the program on that command's Python.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.work import timed
from semdbg.targets import open_session
from semdbg_knowledge.config.budget import Budget

PROGRAMS = Path(__file__).with_name("programs")
PACKAGES = {"avl": None, "index": None, "graph": "networkx", "ranking": "sortedcontainers"}
CLASS = "owl: weight some integer[< 0]"
SHAPE = ":S sh:targetSubjectsOf :weight ; sh:property [ sh:path :weight ; sh:minInclusive 0 ] ."
CONSTRAINTS = ("acyclic true", "unshared true", "searchTreeBy :key ; dbg:lesserSide :left", "balancedBy :height")
FAULT = 7  # early, so that blame has to pass the whole history
BIG_DICT = """class Record:
    def __init__(self, number):
        self.number, self.tags = number, [number, number + 1]
class Settings:
    retries: int
index = {{f"k{{number}}": Record(number) for number in range({size})}}
settings = Settings()
breakpoint()
for settings.retries in range(100):
    index["k1"] = Record(-1)
"""


def run(command, status):
    """The seconds that a command takes, and the most megabytes of any of its processes."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    printed = process.stdout.read()
    _, code, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(code) == status, command
    assert not status or "self.weight = weight" in printed, printed
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def plain(name, size, python=sys.executable):
    return run([python, PROGRAMS / f"{name}.py", str(size)], 0)[0]


def check(name, size, *options, fault=-1):
    record = ["--record", PACKAGES[name]] if PACKAGES[name] else []
    command = [sys.executable, "-m", "semdbg", "check", PROGRAMS / f"{name}.py", *record, *options]
    return run([*command, "--", str(size), str(fault)], 1 if fault >= 0 else 0)


def against_plain(name, size, *options, fault=-1):
    """The machine's speed drifts, so plain Python runs both before and after."""
    before = plain(name, size)
    seconds = check(name, size, *options, fault=fault)[0]
    theirs = (before + plain(name, size)) / 2
    return f"{seconds:.0f} s ÷ {theirs:.1f} s = {seconds / theirs:.0f}"


def checking():
    yield "| Program | `check` with blame, 200,000 objects | `--at always`, a class | `--at on-return`, a shape |"
    yield "|---|--:|--:|--:|"
    with tempfile.TemporaryDirectory() as folder:
        (shapes := Path(folder, "shapes.ttl")).write_text(SHAPE)
        for name in PACKAGES:
            check(name, 1000, "--never", CLASS, "--lenient")  # fills the cache of rewritten files
            size = 60_000 if name == "avl" else 100_000  # about a second of plain Python
            cells = [
                against_plain(name, 200_000, "--never", CLASS, fault=FAULT),
                against_plain(name, size, "--never", CLASS, "--at", "always"),
                against_plain(name, size, "--shapes", shapes, "--at", "on-return"),
            ]
            yield f"| {name} | {' | '.join(cells)} |"


def hints():
    yield "| `--types` | `check` with blame, 40,000 objects | `--at always`, 15,000 | `--at on-return`, 15,000 |"
    yield "|---|--:|--:|--:|"
    for name in ("avl", "index"):
        check(name, 1000, "--types")  # fills the cache of rewritten files
        cells = [
            against_plain(name, 40_000, "--types", fault=FAULT),
            *(against_plain(name, 15_000, "--types", "--at", when) for when in ("always", "on-return")),
        ]
        yield f"| {name} | {' | '.join(cells)} |"


def constraints():
    yield "| On both children in avl | `--at on-return`, 10,000 objects |"
    yield "|---|--:|"
    with tempfile.TemporaryDirectory() as folder:
        for text in CONSTRAINTS:
            path = "sh:path [ sh:alternativePath ( :left :right ) ]"
            (shapes := Path(folder, "s.ttl")).write_text(
                f":S sh:targetClass :Node ; sh:property [ {path} ; dbg:{text} ] ."
            )
            ratio = against_plain("avl", 10_000, "--shapes", shapes, "--at", "on-return")
            yield f"| `dbg:{text.split()[0]}` | {ratio} |"


def inferring():
    yield "| `infer --at on-return` on avl | Time | ÷ the first row |"
    yield "|--:|--:|--:|"
    command = [sys.executable, "-m", "semdbg", "infer", PROGRAMS / "avl.py", "--at", "on-return", "--"]
    rows = {size: run([*command, str(size)], 0)[0] for size in (2_000, 20_000)}
    for size, seconds in rows.items():
        yield f"| {size:,} objects | {seconds:.0f} s | {seconds / rows[2_000]:.1f} |"


def growing():
    yield "| `check` with blame on index | Time | Memory | ÷ the first row |"
    yield "|--:|--:|--:|--:|"
    rows = {size: check("index", size, "--never", CLASS, fault=FAULT) for size in (100_000, 1_000_000)}
    first = rows[100_000]
    for size, (seconds, memory) in rows.items():
        ratios = f"{seconds / first[0]:.1f} and {memory / first[1]:.1f}"
        yield f"| {size:,} objects | {seconds:.0f} s | {memory:,.0f} MB | {ratios} |"


def stepping():
    yield "| Entries in one dict | A step and a watch, median | ÷ the first row |"
    yield "|--:|--:|--:|"
    medians = []
    for size in (15_000, 150_000):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "big.py")).write_text(BIG_DICT.format(size=size))
            session = open_session(path, {"timeout": 0}, Budget(), print)
            session.control.resume()

            def step(session=session):
                session.control.resume(1)
                return session.evaluate("owl: Settings and retries some integer[> 3]")

            medians.append(statistics.median(timed(step)[0] for _ in range(200)))
            session.runtime.close()
        yield f"| {size:,} | {1000 * medians[-1]:.1f} ms | {medians[-1] / medians[0]:.1f} |"


def peer():
    if command := os.environ.get("CHRONOTRACE"):
        yield "| avl | chronotrace | semdbg `check` with blame | chronotrace ÷ semdbg |"
        yield "|--:|--:|--:|--:|"
        size, python = 2000, Path(command).with_name("python")
        with tempfile.TemporaryDirectory() as folder:
            recording = [command, "record", "--no-index", "--out", Path(folder, "avl.chrono")]
            theirs = run([*recording, PROGRAMS / "avl.py", str(size)], 0)[0]
        ours = check("avl", size, "--never", CLASS, "--python", python, fault=FAULT)[0]
        yield f"| {size:,} keys | {theirs:.0f} s | {ours:.1f} s | {theirs / ours:.0f} |"


if __name__ == "__main__":
    for table in (checking, hints, constraints, inferring, growing, stepping, peer):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            for row in table():
                print(row, flush=True)
            print()
