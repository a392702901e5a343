"""Deep recursion gives its answer or ends with status 4, on a stack as small as any system's."""

import subprocess
import sys

import pytest

# Runs each file given. A crash ends the process, so this cannot be the process of the tests.
ON_SMALL_STACKS = """
import sys, threading
from semdbg.cli.main import main

threading.stack_size(512 * 1024)
threading.stack_size = None
nesting, *paths = sys.argv[1:]
for path in paths:
    sys.argv = ["semdbg", "run", path, "--max-nesting", nesting]
    try:
        main()
    except SystemExit as ending:
        print("status", ending.code or 0, flush=True)
"""
CHAIN = "for (var i = 0; i < 600; i++) { fact step {n: i} }"
DEEP_LIST = "var deep = []; for (var i = 0; i < 6000; i++) deep = [deep];"
ENDING = {
    "function f(n) { return n ? f(n - 1) + 1 : 0; } print f(1200);": "1200",
    "function f(n) { return n ? [n].map(m => f(m - 1))[0] + 1 : 0; } print f(900);": "900",
    CHAIN + "relation down between step s where s.n = 0 or exist(step t where t.n = s.n - 1 and down(t));"
    "print down(findOne step {n: 599});": "true",
}
ENDLESS = [
    "function f(n) { return f(n + 1); } f(0);",
    "var o = {f: function() { return this.f(); }}; o.f();",
    "function f(a, b) { return [1, 2].sorted(f); } f();",
    "function f(n) { concepts from function f(n + 1); } f(0);",
    "fact a {n: 1}; function f() { return exist(a where f()); } f();",
    "function f(query) { return find c {n: query.n + 1}; } concept c (n) by f; find c {n: 0};",
    DEEP_LIST + "print deep;",
    DEEP_LIST + "print deep == [deep];",
    "var a = null; for (var i = 0; i < 1500; i++) a = link {to: a}; a.register();",
]
RINGS = "var a = []; a.push(a); var b = []; b.push(b);"
ENDING_WITHOUT_LIMIT = {
    "print [[2, [1]], [1, [3]], [1, [2]]].sorted();": "[[1, [2]], [1, [3]], [2, [1]]]",
    "fact a {n: 1}; print " + "exist(a where " * 700 + "true" + ")" * 700: "true",
    "fact a {n: 1}; concept c is " + "(" * 290 + "a" + ")" * 290 + "; print find c;": "[c {n: 1}]",
}
ENDLESS_WITHOUT_LIMIT = [
    *(f"{RINGS} print {ordered};" for ordered in ("[a, b].sorted()", "[a, b].max()", "a < b", "[{x: a}] < [{x: b}]")),
    "fact a {n: 1}; concept c is " + "(" * 2000 + "a" + ")" * 2000 + "; print find c;",
]


@pytest.mark.parametrize(
    ("nesting", "ending", "endless"),
    [("200", ENDING, ENDLESS), ("1000000", ENDING_WITHOUT_LIMIT, ENDLESS_WITHOUT_LIMIT)],
    ids=["default", "huge"],
)
def test_deep_recursion_never_crashes(tmp_path, nesting, ending, endless):
    paths = [tmp_path / f"p{number}.oop" for number in range(len(ending) + len(endless))]
    for path, text in zip(paths, [*ending, *endless], strict=True):
        path.write_text(text)
    command = [sys.executable, "-c", ON_SMALL_STACKS, nesting, *paths]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    expected = [line for printed in ending.values() for line in (printed, "status 0")] + ["status 4"] * len(endless)
    assert (ran.returncode, ran.stdout.splitlines()) == (0, expected), ran.stderr[-2000:]
