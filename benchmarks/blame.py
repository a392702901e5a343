"""Blame against the recorded run, on a million steps whose fault lies at the very start."""

import tracemalloc

from benchmarks.work import TREE_FILES, session_for, timed, tree_program

_STRAY = "stray := new Node(null, null, null, null, null, null);"
_COUNTING = """class Box(n, flag) end
main stray := new Box(0, null); b := new Box(0, 1); while b.n < 500000 do b.n := b.n + 1; end end"""
_ALLOCATING = """class Box(next, flag) end
main stray := new Box(null, null); b := null; i := 0; while i < 333333 do b := new Box(b, 1); i := i + 1; end end"""
CASES = [
    ("2-3 tree", "class", tree_program(11_600, _STRAY), TREE_FILES, "owl: Node and not (Leaf or TwoNode or ThreeNode)"),
    ("2-3 tree", "SHACL Core", tree_program(11_600, _STRAY), TREE_FILES, "shacl:"),
    ("every second step writes a field", "class", _COUNTING, {}, "owl: flag value null"),
    (
        "every second step writes the watched field",
        "class",
        _COUNTING,
        {},
        "owl: flag value 1 and n some integer[>= 0]",
    ),
    ("every third step creates an object", "class", _ALLOCATING, {}, "owl: flag value null"),
]


def measure(text, settings, watch):
    session = session_for(text, **settings)
    run, _ = timed(session.control.resume)
    session.evaluate(watch)
    blame, report = timed(lambda: session.blame(watch))
    assert {violation.blame.since.step for violation in report.violations} <= {1, 2}
    return session.runtime.step, run, blame


def bytes_per_step(text, settings):
    """What a whole history holds, beyond the heap that a run without one has too."""
    sizes = []
    for history in (5_000_000, 1):
        session = session_for(text, **settings, max_history=history)
        tracemalloc.start()
        session.control.resume()
        sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    return (sizes[0] - sizes[1]) / session.runtime.step


def table():
    yield "| Run | Watch | Steps | Recorded run | Blame | Blame ÷ run | History per step |"
    yield "|---|---|--:|--:|--:|--:|--:|"
    for name, kind, text, settings, watch in CASES:
        rounds = [measure(text, settings, watch) for _ in range(3)]
        steps, run, blame = map(min, zip(*rounds, strict=True))
        figures = (
            f"{steps:,} | {run:.2f} s | {blame:.2f} s | {blame / run:.2f} | {bytes_per_step(text, settings):.0f} B"
        )
        yield f"| {name} | {kind} | {figures} |"


if __name__ == "__main__":
    print(*table(), sep="\n")
