"""Blame on recorded Python programs. In each, the line to blame is marked `# here`."""

import json
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.commands import SEMDBG, semdbg
from tests.support.programs import Opened, line_of
from tests.support.python_programs import BALLAST
from tests.support.pythons import pythons

START = """import asyncio, bisect, collections, ctypes, dataclasses, heapq, operator, threading
class Box:
    def __init__(self, n=1):
        self.n = n
box, items, table = Box(), [1, 2], {"k": 1}
"""
NEGATIVE = "owl: (n some integer[< 0]) or (rdfs:member some integer[< 0])"
WRITES = [
    "alias = box\nalias.n = -1  # here",
    "push = items.append\npush(-1)  # here",
    "heapq.heappush(items, -1)  # here",
    "bisect.insort(items, -1)  # here",
    "items[1:] = [3, -1]  # here",
    "items += [-1]  # here",
    "vars(box)['n'] = -1  # here",
    "own = box.__dict__\nown.update(n=-1)  # here\ndel own",
    "setattr(box, 'n', -1)  # here",
    "object.__setattr__(box, 'n', -1)  # here",
    "(other, [box.n, *_]) = 1, (-1, 2)  # here",
    "for box.n in (1, -1):  # here\n    pass",
    "import contextlib\nwith contextlib.nullcontext(-1) as table['k']:  # here\n    pass",
    "exec('box.n = -1')  # here",
    "for _ in map(items.append, (3, -1)):  # here\n    pass",
    "operator.setitem(table, 'k', -1)  # here",
    "groups = collections.defaultdict(lambda: -1)\ngroups['k']  # here",
    "counts = collections.Counter()\ncounts.subtract('a')  # here",
    "act = lambda: items.append(-1)  # here\nact()",
    "@dataclasses.dataclass\nclass Made:\n    n: int\nmade = Made(-1)  # here",
    "class Slim:\n    def __init__(self, n):\n        self.n = n  # here\n    __slots__ = ('n',)\n"
    "slim = [Slim(n) for n in (1, -1, 2)]",
    "import json\nloaded = json.loads('[[1], [2]]')\nloaded = json.loads('[[1], [-1]]')  # here",
    "def sent():\n    box.n = yield  # here\nrunning = sent()\nnext(running)\ntry:\n    running.send(-1)\n"
    "except StopIteration:\n    pass",
]
LIBRARY = """class Stack:
    def __init__(self):
        self.items = []
    def push(self, item):
        self.items.append(item)
        self.size = len(self.items)
"""


def checked(folder, text, *options, watch=NEGATIVE):
    (folder / "app.py").write_text(text)
    return semdbg("check", "app.py", "--never", watch, "--format", "json", *options, cwd=folder)


@pytest.mark.parametrize("write", WRITES, ids=lambda write: write[write.rfind("\n", 0, write.find("#")) + 1 :][:30])
def test_each_kind_of_write_is_blamed_on_its_line(tmp_path, write):
    text = f"{BALLAST}{START}{write}\nbox.other = len(items)\n"
    (tmp_path / "app.py").write_text(text)
    opened = Opened(tmp_path / "app.py").run()
    with closing(opened.runtime):
        violations = opened.session.blame(NEGATIVE).violations
        assert {violation.blame.since.place.line for violation in violations} == {line_of(text, "# here")}


def test_a_write_that_only_the_audit_finds_is_not_pinned_on_a_line(tmp_path):
    sly = "class Sly(list):\n    __neg__ = functools.partialmethod(list.append, -1)\n"
    text = f"{BALLAST}import functools\n{START}{sly}sly = Sly()\n-sly\nbox.n = 2\nprint(sly)\n"
    (violation,) = checked(tmp_path, text).json["violations"]
    first, last = violation["unrecorded"]["between"]
    assert violation["since"] is None and first + 3 < last
    assert (violation["writes"][0]["line"], violation["writes"][0]["new"][:4]) == (None, '"-1"')
    report = semdbg("check", "app.py", "--never", NEGATIVE, cwd=tmp_path).out
    assert f"written by code that is not recorded, between steps {first} and {last}" in report
    assert "app.py:" not in report.partition("\n\n")[0]
    passing = checked(tmp_path, text, "--at", "always", watch="SELECT ?l { ?l rdfs:member -2 }")
    assert passing.status == 4 and "states in between were not checked" in passing.err


@pytest.mark.parametrize(
    ("hidden", "innocent"),
    [
        ("stack = contextlib.ExitStack(); stack.callback(items.append, -1); stack.close()", "items.reverse()"),
        ("stack = contextlib.ExitStack(); stack.callback(items.append, -1); stack.close()", "items.append(3)"),
        ("stack = contextlib.ExitStack(); stack.callback(items.__setitem__, 0, -1); stack.close()", "items.sort()"),
        ("weakref.proxy(box).n = -1", "vars(box).update(k=1)"),
        ("weakref.proxy(box).n = -1", "box.k = 1; del box.k"),
        ("weakref.proxy(box).n = -1", "copy.copy(box)"),
    ],
)
def test_a_missed_write_is_not_blamed_on_the_next_line_that_touches_the_object(tmp_path, hidden, innocent):
    text = f"{BALLAST}import contextlib, copy, weakref\n{START}{hidden}\nother = 1\n{innocent}\n"
    (violation,) = checked(tmp_path, text).json["violations"]
    assert violation["since"] is None and violation["unrecorded"]


@pytest.fixture
def installed(tmp_path, monkeypatch):
    package = tmp_path / "site-packages" / "stacks"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from .plain import Stack\n")
    (package / "plain.py").write_text(LIBRARY)
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=":")
    return "import stacks\ndef main():\n    stack = stacks.Stack()\n    stack.push(1)\n    stack.push(-1)\nmain()\n"


def test_blame_ends_at_a_call_into_a_package_and_says_how_to_look_inside(tmp_path, installed):
    (violation,) = checked(tmp_path, installed).json["violations"]
    assert (violation["since"]["line"], violation["unrecorded"]["packages"]) == (5, ["stacks"])
    assert "run again with --record stacks" in semdbg("check", "app.py", "--never", NEGATIVE, cwd=tmp_path).out


@pytest.mark.parametrize("at", ["end", "plain.py:6", "on-return:Stack.push", "on-return", "always"])
def test_a_recorded_package_is_blamed_and_can_be_named(tmp_path, installed, at):
    (tmp_path / "semdbg.toml").write_text('record = ["stacks"]')
    (violation,) = checked(tmp_path, installed, "--at", at).json["violations"]
    stack = [(frame["method"], frame["line"]) for frame in violation["since"]["stack"]]
    assert stack == [("Stack.push", 5), ("main", 5), ("<module>", 6)] and "unrecorded" not in violation


def test_the_programs_globals_are_known_after_a_last_call_into_a_package(tmp_path, installed):
    (tmp_path / "app.py").write_text("import stacks\nstack = stacks.Stack()\nstack.push(7)\n")
    for watch in ("stack.items[0]", "SELECT ?n { %stack :items/rdfs:member ?n }"):
        assert "7" in semdbg("query", "app.py", watch, "--record", "stacks", cwd=tmp_path).out.split()


def test_the_standard_library_can_be_recorded(tmp_path):
    text = "import collections\nwrapped = collections.UserList()\nwrapped.append(-1)\n"
    (violation,) = checked(tmp_path, text, "--record", "collections").json["violations"]
    assert violation["since"]["stack"][0]["method"] == "UserList.append"


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("q = collections.UserList()\n    q.append(-1)  # here\n    q.pop()", 1),
        ("q = collections.UserList([1])\n    q[0] = -1  # here\n    q[0] = 1", 1),
        ("def fail():\n        box.n = -1  # here\n        1 / 0\n    try: fail()\n    except Exception: box.n = 1", 1),
        ("def deep(): return 1 + deep()\n    box.n = -1  # here\n    deep()", 1),
        ("def mend():\n        box.n = -1\n        print()\n        box.n = 1\n    mend()", 0),
    ],
)
@pytest.mark.parametrize("ballast", ["", BALLAST], ids=["short", "long"])
def test_on_return_checks_after_any_call(tmp_path, ballast, body, status):
    text = f"{ballast}{START}def main():\n    {body}\nmain()\n"
    (tmp_path / "app.py").write_text(text)
    command = [*SEMDBG, "check", "app.py", "--never", NEGATIVE, "--format", "json", "--at", "on-return"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    lines = [violation["since"]["line"] for violation in json.loads(done.stdout)["violations"]]
    assert (done.returncode, lines) == (status, [line_of(text, "# here")] if status else [])
    assert "probe" not in done.stderr and "During handling" not in done.stderr


THREADS = """
def work(index):
    for _ in range(3000):
        items.append(items.pop() if index else 1)
    if index == 2: box.n = -1  # here
items += [1] * 30
for index in range(3):
    threading.Thread(target=work, args=(index,), name=f"worker-{index}").start()
"""
TASKS = """
async def inner(index):
    await asyncio.sleep(0)
    items.append(-1 if index == 2 else 1)  # here
async def work(index):
    await inner(index)
async def main():
    await asyncio.gather(*(asyncio.create_task(work(n), name=f"job-{n}") for n in range(4)))
asyncio.run(main())
"""


@pytest.mark.parametrize(
    ("text", "name", "methods"),
    [(THREADS, "thread worker-2", ["work"]), (TASKS, "task job-2", ["inner", "work", "<module>"])],
    ids=["threads", "tasks"],
)
@pytest.mark.parametrize("at", ["end", "always"])
def test_a_stack_says_which_thread_or_task_it_is(tmp_path, text, name, methods, at):
    text = START + text
    done = checked(tmp_path, text, "--at", at)
    (since,) = [violation["since"] for violation in done.json["violations"]]
    assert (since["line"], since["thread"], [frame["method"] for frame in since["stack"]]) == (
        line_of(text, "# here"),
        name,
        methods,
    )
    assert done.json["warnings"] == []


def test_threads_that_append_to_one_list_are_each_blamed_for_their_own_element(tmp_path):
    work = "def work(sign):\n    for n in range(1, 201):\n        items.append(sign * n); id(n)\n"
    start = "for sign in (1, -1, 2):\n    threading.Thread(target=work, args=(sign,), name=str(sign)).start()\n"
    (tmp_path / "app.py").write_text(f"{BALLAST}import sys; sys.setswitchinterval(1e-6)\n{START}{work}{start}")
    opened = Opened(tmp_path / "app.py").run()
    with closing(opened.runtime):
        found = opened.session.blame("SELECT ?list ?n { ?list rdfs:member ?n FILTER(?n < 0) }").violations
        assert [violation.blame.since.thread for violation in found] == ["thread -1"] * 200


def test_a_short_run_with_threads_has_no_gaps_where_a_library_writes(tmp_path):
    work = "def work():\n    for n in range(20):\n        box.n = jobs.get()\n        done.put(n)\n"
    start = "threading.Thread(target=work).start()\nfor n in range(20):\n    jobs.put(n)\n    done.get()\n"
    text = f"{START}import queue\njobs, done = queue.Queue(), queue.Queue()\n{work}{start}"
    done = checked(tmp_path, text, "--at", "always")
    assert (done.status, done.json["warnings"]) == (0, [])


def test_a_write_of_a_busy_thread_is_not_taken_for_one_that_no_barrier_saw(tmp_path):
    work = "def work(own):\n    for n in range(3000):\n        own.n = n\n        items.append(items.pop())\n"
    start = "for _ in range(3):\n    items.append(1)\n    threading.Thread(target=work, args=(Box(),)).start()\n"
    done = checked(tmp_path, START + work + start, "--at", "always")
    assert (done.status, done.json["warnings"]) == (0, [])


@pytest.mark.parametrize(
    ("options", "warning"),
    [(["--max-history", "100"], "the cause lies before step"), (["--no-record"], "--no-record keeps none")],
)
def test_a_cause_before_history_is_said_to_be(tmp_path, options, warning):
    done = checked(tmp_path, f"{START}box.n = -1\nfor n in range(30000):\n    table['k'] = n\n", *options)
    assert (done.status, done.json["violations"][0]["since"]) == (1, None) and warning in done.err


def test_blame_reaches_back_over_many_chunks_and_dead_objects(tmp_path):
    text = (
        f"{START}class Other(Box): pass\nother = Other()\nholder = Box()\nholder.next = other\nholder.me = [holder]\n"
        "def churn():\n    for n in range(70000):\n        table['k'] = [Box(n)]\n"
        "churn()\nholder = None  # here\nchurn()\nother.n = 5\n"
    )
    done = checked(tmp_path, text, watch="owl: Other and not (inverse next some Box)")
    assert [violation["since"]["line"] for violation in done.json["violations"]] == [line_of(text, "# here")]


@pytest.mark.parametrize("waiting", ["while True: table['k'] += 1", "threading.Event().wait()"])
@pytest.mark.parametrize(("value", "status"), [(-1, 1), (1, 130)])
def test_ctrl_c_gives_the_verdict_so_far(tmp_path, waiting, value, status):
    text = f"{START}box.n = {value}  # here\nprint('ready', flush=True)\n{waiting}\n"
    (tmp_path / "app.py").write_text(text)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*SEMDBG, "check", "app.py", "--never", NEGATIVE], cwd=tmp_path, **pipes) as process:
        assert process.stderr.readline() == "ready\n"
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, "interrupted at step" in err) == (status, True), err
    assert out.startswith(f"app.py:{line_of(text, '# here')}:1: violation" if value < 0 else "no violation so far")


def test_the_repl_travels_and_asks_who(tmp_path):
    text = (
        f"{START}def main():\n    for n in (3, 2, -1, 4):\n        box.n = n  # here\n        items.append(n)\nmain()\n"
    )
    (tmp_path / "app.py").write_text(text)
    here = line_of(text, "# here")
    opened = Opened(tmp_path / "app.py")
    session, control = opened.session, opened.control
    with closing(opened.runtime):
        control.breakpoints = [session.break_when([opened.evaluator.parse("owl: n value -1")])]
        fired = control.resume().step
        assert (opened.line, opened.ask("box.n * len(items)")) == (here + 1, ["-4"])
        assert session.who("box.n").startswith(f"{opened.runtime.source.name}:{here}:9: Box#1.n: 2 → -1")
        assert "n" in session.why("box n value -1")
        control.back(1)
        assert (opened.line, opened.ask("box.n"), opened.ask("items[-1]")) == (here, ["2"], ["2"])
        assert control.resume().step == fired and control.resume().reason.value == "end"
        assert control.reverse().step == fired
        control.breakpoints = [session.field_breakpoint(*session.field_named("box.n"))]
        assert control.reverse().description == "Box#1.n: 3 → 2"
        assert [control.resume().description for _ in range(2)] == ["Box#1.n: 2 → -1", "Box#1.n: -1 → 4"]
        assert control.goto(0).step == 0 and opened.ask("owl: Box") == []


def test_the_variables_of_the_last_call_count_at_the_end_though_they_have_died(tmp_path):
    text = (
        f"{START}def main():\n    own = Box(Box())\n    own.n.n = -1  # here\nmain()\nfor n in range(60000): [Box()]\n"
    )
    (violation,) = checked(tmp_path, text).json["violations"]
    assert violation["since"]["line"] == line_of(text, "# here")
    assert semdbg("query", "app.py", "own.n.n", cwd=tmp_path).out == "-1\n"


@pytest.mark.parametrize("python", pythons()[-1:], ids=lambda python: python.name)
def test_syntax_that_only_the_programs_python_knows(tmp_path, python):
    if python.version <= max(sys.version_info[:2], (3, 11)):
        pytest.skip("this machine has no newer Python")
    (tmp_path / "lib.py").write_text("class Acc:\n    def pay(self, n):\n        self.bal = -n\n        return n\n")
    (tmp_path / "app.py").write_text(
        "from lib import Acc\ntype Money = int\nclass Box[T]:\n    def put(self, x: T):\n        self.x = x\n"
        "box = Box()\nbox.put(Acc())\nbox.x.pay(5)\n"
    )
    for at, watch in (("lib.py:4", "owl: Acc and bal value -5"), ("line:8", "owl: Box and x some Acc")):
        assert semdbg("query", "app.py", watch, "--at", at, "--python", python.path, cwd=tmp_path).out.endswith(
            "1 object\n"
        )
