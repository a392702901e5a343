"""Each limit at its default, with the command's memory and processor time capped."""

import resource
import subprocess

import pytest

from tests.support.commands import SEMDBG

MEMORY, SECONDS = 3 << 30, 120
LOOP = "class A(n) end main a := new A(-1); i := 0; while i < 4000000 do i := i + 1; b := i; end end"
PYTHON_LOOP = "class A: pass\na = A()\na.n, a.i = -1, 0\nwhile {}:\n    a.i += 1\n"
BLAME = ("check", "--never", "owl: n value -1")
RULE = "class A() rule r() while True do skip; end return 1; end end main a := new A(); end"
EXPLODING = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p . ?q ?r ?s }"


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))


CASES = {
    "source": ("p.smol", lambda: "// " + "x" * 2**24, ["run"], 4, "--max-source-size"),
    "nesting": ("p.smol", lambda: f"main a := {'(1 + ' * 100_000}1{')' * 100_000}; end", ["run"], 4, "--max-nesting"),
    "nesting of concepts": ("p.oop", lambda: f"var a = {'[' * 100_000}{']' * 100_000};", ["run"], 4, "--max-nesting"),
    "frames": (
        "p.smol",
        lambda: "class A() f() x := this.f(); return x; end end main a := new A(); a.f(); end",
        ["run"],
        4,
        "--max-frames",
    ),
    "calls of concepts": ("p.oop", lambda: "function f() { return f() } f();", ["run"], 4, "--max-nesting"),
    "rule": ("p.smol", lambda: RULE, ["query", "SELECT * { ?a :r ?v }"], 0, "--max-rule-steps"),
    "history": ("p.smol", lambda: LOOP, ["check", "--never", "owl: n value -1"], 1, "--max-history"),
    "objects": ("p.py", lambda: "held = [[] for _ in range(2_100_000)]", ["query", "owl: dict"], 0, "--max-objects"),
    "watch": ("p.smol", lambda: RULE, ["repl"], 4, "timed out after 10 s"),
    "endless loop": ("p.smol", lambda: "main while True do skip; end end", ["run", "--timeout", "1"], 4, "--timeout"),
    "endless Python": ("p.py", lambda: PYTHON_LOOP.format("True"), [*BLAME, "--timeout", "2"], 4, "--timeout"),
    "Python that waits": (
        "p.py",
        lambda: "import threading; threading.Event().wait()",
        [*BLAME, "--timeout", "2"],
        4,
        "--timeout",
    ),
    "recorded history": (
        "p.py",
        lambda: PYTHON_LOOP.format("a.i < 300_000"),
        [*BLAME, "--max-history", "1000"],
        1,
        "--max-history",
    ),
    "loading": (
        "p.ttl",
        lambda: "".join(f":a{n} :p :b{n} .\n" for n in range(700_000)),
        ["dump", "--timeout", "0.5"],
        4,
        "--timeout",
    ),
    "memory": ("p.smol", lambda: 'main String a = "x"; while True do a = a ++ a; end end', ["run"], 4, "memory"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_limit_is_named(tmp_path, case):
    name, text, (command, *options), status, said = CASES[case]
    (tmp_path / name).write_text(text())
    done = subprocess.run(
        [*SEMDBG, command, name, *options],
        cwd=tmp_path,
        input=f"{EXPLODING}\n",
        capture_output=True,
        text=True,
        preexec_fn=capped,
        timeout=3 * SECONDS,
    )
    assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr[-2000:]
    assert (done.returncode, said in done.stdout + done.stderr) == (status, True), done.stderr[-2000:]
