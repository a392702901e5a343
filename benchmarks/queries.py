"""What SPARQL costs: paths, answers after a step, and the cookbook's recipes at each return.

    python -m benchmarks.queries [paths] [steps] [recipes] [intervals]

The last table needs the package intervaltree 2.1.0, and is made only if `INTERVALTREE` names a Python that has it.
"""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.work import timed
from semdbg.targets import open_session
from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.watches.sparql import Rows

ROOT = Path(__file__).parents[1]
# A list whose last step is to relink one node in its middle, again and again.
LISTS = {
    "SMOL": (
        "list.smol",
        """class N(key, next) end
main
  n := null; i := SIZE; middle := null;
  while i > 0 do n := new N(i, n); if i = SIZE / 2 then middle := n; end i := i - 1; end
  first := middle.next; second := first.next;
  breakpoint;
  i := 0;
  while i < 100 do middle.next := second; middle.next := first; i := i + 1; end
end""",
    ),
    "Python": (
        "list.py",
        """class N:
    def __init__(self, key, next):
        self.key, self.next = key, next
n = None
for i in range(SIZE, 0, -1):
    n = N(i, n)
    if i == SIZE // 2: middle = n
first = middle.next
second = first.next
breakpoint()
for i in range(100):
    middle.next = second
    middle.next = first
""",
    ),
}
ONE_FIELD = "SELECT ?x { ?x :key 7 }"
PATHS = {
    "from a known end": "SELECT (COUNT(?x) AS ?n) { ?x a :N . ?f local:n/:next* ?x }",
    "to a known end": "SELECT (COUNT(?x) AS ?n) { ?x a :N ; :next+ ?y . ?y :next smol:null }",
    "a cycle": "SELECT ?x { ?x a :N ; :next+ ?x }",
    "a cycle of a sequence": "SELECT ?x { ?x (:next/:next|:next)+ ?x }",
    "not reachable, MINUS": "SELECT ?x { ?x a :N MINUS { ?f local:n/:next* ?x } }",
    "not reachable, NOT EXISTS": "SELECT ?x { ?x a :N FILTER NOT EXISTS { ?h :next* ?x . ?f local:n ?h } }",
}
AFTER_A_STEP = {
    "a join": "SELECT ?x { ?x :next ?y ; :key ?k . ?y :key ?l FILTER(?l != ?k + 1) }",
    "a path": "SELECT (COUNT(?x) AS ?n) { ?f local:n/:next* ?x }",
    "a negation": "SELECT ?x { ?x a :N FILTER NOT EXISTS { ?y :next ?x } }",
}
INTERVALS = ROOT / "benchmarks" / "suspects" / "bugs" / "intervaltree-72"


def written(folder, language, size):
    name, text = LISTS[language]
    (path := Path(folder, name)).write_text(text.replace("SIZE", str(size)))
    return path


def seconds(*command, status=0):
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return time.perf_counter() - started


def semdbg(*arguments, status=0):
    return seconds(sys.executable, "-m", "semdbg", *arguments, "--timeout", "0", status=status)


def paths():
    yield "| Whole command, a list of 20,000 | SMOL ÷ one field | ÷ a tenth | Python ÷ one field | ÷ a tenth |"
    yield "|---|--:|--:|--:|--:|"
    cells = {name: [] for name in PATHS}
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        for language in LISTS:
            tenth, whole = written(small, language, 2000), written(large, language, 20_000)
            field = min(semdbg("query", whole, ONE_FIELD) for _ in range(2))
            for name, query in PATHS.items():
                taken = semdbg("query", whole, query)
                cells[name] += [f"{taken / field:.1f}", f"{taken / semdbg('query', tenth, query):.1f}"]
    yield from (f"| {name} | {' | '.join(row)} |" for name, row in cells.items())


def after_a_step(session, query):
    """The median time of an answer after a write that changes it."""
    evaluator, times = session.evaluator, []
    watch = evaluator.parse(query)
    before = list(evaluator.ask(watch).table.rows)
    while len(times) < 30:
        session.control.resume(1)
        started = time.perf_counter()
        rows = evaluator.ask(watch).table.rows
        taken = time.perf_counter() - started
        if list(rows) != before:
            times.append(taken)
            before = list(rows)
    return statistics.median(times)


def run_whole(session, query):
    """The time of Oxigraph's answer on a mirror that is up to date."""
    evaluator = session.evaluator
    watch = evaluator.notations[0].parse(evaluator.parse(query).uses[0].place.source, query, evaluator.spec)
    with evaluator.answering(evaluator.graph):
        Rows(watch, evaluator.graph, {}).parts[0].view.refresh()
        return timed(Rows(watch, evaluator.graph, {}).parts[0].view.refresh)[0]


def steps():
    yield "| After one step | | On 20,000 | ÷ that on 2,000 | Run whole ÷ after a step |"
    yield "|---|---|--:|--:|--:|"
    for language in LISTS:
        found = {}
        for size in (2000, 20_000):
            with tempfile.TemporaryDirectory() as folder:
                session = open_session(written(folder, language, size), {"timeout": 0}, Budget(), print)
                session.control.resume()
                for name, query in AFTER_A_STEP.items():
                    found[name, size] = after_a_step(session, query)
                    found[name] = run_whole(session, query)
                getattr(session.runtime, "close", tuple)()
        for name in AFTER_A_STEP:
            small, large = found[name, 2000], found[name, 20_000]
            yield f"| {name} | {language} | {1000 * large:.2f} ms | {large / small:.1f} | {found[name] / large:.0f} |"


def recipes():
    yield "| `--at on-return`, 10,000 objects | Time | ÷ a class watch |"
    yield "|---|--:|--:|"
    text, program = (ROOT / "docs" / "cookbook.md").read_text(), ROOT / "benchmarks" / "programs" / "forest.py"

    def check(*options):
        return seconds(sys.executable, "-m", "semdbg", "check", program, "--at", "on-return", *options, "--", 10_000)

    base = check("--never", "owl: Node and height value 0")
    found = re.findall(r"(?s)## ([\w ]+)\n(?:(?!## ).)*?shelf\.py '(.*?)'\n", text)
    for name, watch in found:
        taken = check("--never", watch)
        yield f"| {name} | {taken:.1f} s | {taken / base:.1f} |"


def intervals():
    if python := os.environ.get("INTERVALTREE"):
        yield "| intervaltree, up to its bug | The invariant in Python | semdbg | semdbg ÷ Python |"
        yield "|---|--:|--:|--:|"
        driver, arguments = INTERVALS / "driver.py", (3000, 6, 20_000)
        plain = seconds(python, INTERVALS / "checked.py", *arguments, status=1)
        options = ("--python", python, "--record", "intervaltree", "--at", "on-return")
        never = ("--never", (INTERVALS / "invariant.rq").read_text())
        ours = seconds(sys.executable, "-m", "semdbg", "check", driver, *options, *never, "--", *arguments, status=1)
        yield f"| 3,000 operations | {plain:.1f} s | {ours:.1f} s | {ours / plain:.1f} |"


if __name__ == "__main__":
    for table in (paths, steps, recipes, intervals):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            for row in table():
                print(row, flush=True)
            print()
