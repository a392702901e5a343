"""Deep recursion gives its answer or ends with status 4, on a stack as small as any system's."""

import subprocess
import sys

# Runs each file given. A crash ends the process, so this cannot be the process of the tests.
ON_SMALL_STACKS = """
import sys, threading
from semdbg.cli.main import main

threading.stack_size(512 * 1024)
threading.stack_size = None
for path in sys.argv[1:]:
    sys.argv = ["semdbg", "run", path, "--max-nesting", "200"]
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


def test_deep_recursion_never_crashes(tmp_path):
    paths = [tmp_path / f"p{number}.oop" for number in range(len(ENDING) + len(ENDLESS))]
    for path, text in zip(paths, [*ENDING, *ENDLESS], strict=True):
        path.write_text(text)
    ran = subprocess.run([sys.executable, "-c", ON_SMALL_STACKS, *paths], capture_output=True, text=True, check=False)
    expected = [line for printed in ENDING.values() for line in (printed, "status 0")] + ["status 4"] * len(ENDLESS)
    assert (ran.returncode, ran.stdout.splitlines()) == (0, expected), ran.stderr[-2000:]
