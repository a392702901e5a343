"""What `on-return` and `--infer` take for an operation: behind wrappers, and among threads."""

from contextlib import closing

import pytest

from semdbg_debugger.checking import check_run
from tests.support.programs import Opened, line_of

POOL = """class Pool:
    def __init__(self): self.jobs, self.count = {}, 0
    def add(self, key):
        self.jobs[key] = [key]
        self.count += 1
    def cancel(self, key):
        del self.jobs[key]  # here
"""
WORK = "    pool = Pool()\n    for key in range(60): pool.add(key)\n    pool.cancel(7)\n    pool.count -= 1\n"
UNEVEN = "SELECT ?pool { ?pool :count ?count ; :jobs/dbg:size ?size FILTER(?count != ?size) }"
UNDONE = "SELECT ?pool { ?pool :count ?count ; :begun ?begun FILTER(?count != ?begun) }"
# Each thread waits for the other, so the order is always the same. A lock that is held stands for a signal.
THREADS = """import _thread, threading
def signal():
    lock = _thread.allocate_lock()
    lock.acquire()
    return lock
inside, onward = signal(), signal()
class Pool:
    def __init__(self): self.begun, self.count = 0, 0
    def add(self, step=1):
        self.begun += 1  # here
        inside.release()
        onward.acquire()
        self.count += step
    def spoil(self, step):
        self.count += step  # spoilt
def tick(): pass
def idle():
    inside.release()
    onward.acquire()
def start(target, *arguments):
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    inside.acquire()
    return thread
pool = Pool()
"""
FINISH = "tick()\ntick()\nonward.release()\nthread.join()\n"


def checked(folder, text, *at, infers=False):
    """The lines that are blamed, and the warnings."""
    (folder / "app.py").write_text(text)
    opened = Opened(folder / "app.py")
    with closing(opened.runtime):
        watches = [] if infers else [opened.evaluator.parse(UNDONE if text.startswith(THREADS) else UNEVEN)]
        report = check_run(opened.control, watches, at, infers=infers)
    return [each.blame.since.place.line for each in report.violations], [each.message for each in report.warnings]


@pytest.mark.parametrize("rounds", [60, 4000])
def test_an_operation_that_takes_most_of_the_run_is_named_with_a_remedy(tmp_path, rounds):
    text = f"{POOL}def run():\n{WORK.replace('60', str(rounds))}def main(): run()\nkept = Pool()\nmain()\n"
    lines, (warning,) = checked(tmp_path, text, "on-return")
    assert lines == [] and warning.startswith("run took most of the run") and "add --at on-return:Pool.add" in warning


def test_an_ordinary_operation_is_neither_looked_into_nor_warned_of(tmp_path):
    steps = "def put(pool): pool.jobs[0] = 0\ndef count(pool): pool.count += 1\n"
    text = f"{POOL}{steps}pool = Pool()\ndef insert():\n    put(pool)\n    count(pool)\ndef main(): insert()\nmain()\n"
    assert checked(tmp_path, text, "on-return") == ([], [])


def test_many_operations_that_change_nothing_are_not_one_long_one(tmp_path):
    reading = "def peek(): pass\ndef main():\n    pool = Pool()\n    for _ in range(5000): peek()\nmain()\n"
    assert checked(tmp_path, POOL + reading, "on-return") == ([], [])


@pytest.mark.parametrize(
    "layout",
    [
        "def run():\n{}run()\n",
        "def run():\n{}def main(): return run()\ndef cli(): main()\nif __name__ == '__main__': cli()\n",
        "def main(arguments):\n{}def cli(): main([])\ncli()\n",
    ],
)
def test_infer_looks_through_thin_wrappers(tmp_path, layout):
    assert checked(tmp_path, POOL + layout.format(WORK), infers=True)[0] == [line_of(POOL, "# here")]


def test_infer_does_not_look_into_an_operation_without_parameters(tmp_path):
    mended = "def drop():\n    pool.cancel(7)\n    pool.count -= 1\n"
    text = f"{POOL}{mended}pool = Pool()\nfor key in range(60): pool.add(key)\ndrop()\n"
    assert checked(tmp_path, text, infers=True) == ([], [])


def test_infer_names_the_operation_that_it_could_not_see_into(tmp_path):
    text = f"{POOL}def run(options):\n{WORK}run(None)\n"
    lines, (named, refusal) = checked(tmp_path, text, infers=True)
    assert lines == [] and "one has taken most of the run" in refusal
    remedy = named.partition(" add ")[2].split()[1::2]
    assert remedy == ["on-return:Pool.add", "on-return:Pool.cancel"]
    assert checked(tmp_path, text, *remedy, infers=True)[0] == [line_of(POOL, "# here")]


@pytest.mark.parametrize("at", ["on-return", "on-return:tick"])
@pytest.mark.parametrize("step", [1, 2])
def test_what_another_thread_is_doing_counts_only_if_it_outlasts_its_call(tmp_path, at, step):
    text = f"{THREADS}thread = start(lambda: pool.add({step}))\n{FINISH}tick()\npool.spoil({1 - step})\n"
    assert checked(tmp_path, text, at) == ([line_of(text, "# here")] if step == 2 else [], [])


def test_infer_does_not_report_what_another_thread_is_doing(tmp_path):
    rounds = "def count():\n    pool.begun += 1\n    pool.count += 1\nfor _ in range(60): count()\n"
    text = f"{THREADS}{rounds}thread = start(lambda: pool.add())\n{FINISH}"
    assert checked(tmp_path, text, infers=True)[0] == []


def test_a_method_that_a_thread_is_handed_is_one_operation(tmp_path):
    assert checked(tmp_path, f"{THREADS}thread = start(pool.add)\n{FINISH}", "on-return") == ([], [])


def test_the_main_thread_may_be_the_busy_one_from_the_start(tmp_path):
    work = "def work():\n    inside.acquire()\n    tick()\n    onward.release()\n"
    text = f"{THREADS}{work}def add():\n    threading.Thread(target=work).start()\n    pool.add()\nadd()\n"
    assert checked(tmp_path, text, "on-return") == ([], [])


def test_a_thread_that_never_returns_silences_nothing(tmp_path):
    text = f"{THREADS}start(lambda: idle())\npool.spoil(1)\npool.spoil(-1)\n"
    assert checked(tmp_path, text, "on-return")[0] == [line_of(text, "# spoilt")]
    stuck = f"{THREADS}start(lambda: pool.add())\ntick()\n"
    assert checked(tmp_path, stuck, "on-return")[0] == [line_of(text, "# here")]
    lines, (warning,) = checked(tmp_path, stuck, "on-return:tick")
    assert lines == [] and "in a call that did not end" in warning
