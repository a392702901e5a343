"""Blame against the recorded run, on a million steps whose fault lies at the very start."""

import tracemalloc

from benchmarks.work import TREE_FILES, session_for, timed, tree_program
from semdbg_knowledge.watches.blame import blame
from semdbg_knowledge.watches.notation import findings_of
from semdbg_knowledge.watches.reports import is_skipped

_STRAY = "stray := new Node(null, null, null, null, null, null);"
_COUNTING = """class Box(n, flag) end
main stray := new Box(0, null); b := new Box(0, 1); while b.n < 500000 do b.n := b.n + 1; end end"""
_ALLOCATING = """class Box(next, flag) end
main stray := new Box(null, null); b := null; i := 0; while i < 333333 do b := new Box(b, 1); i := i + 1; end end"""
_LINKING = """class Box(next, flag) end
main stray := new Box(null, null); b := new Box(stray, 1); i := 0;
    while i < 250000 do b.next := b; b.next := stray; i := i + 1; end
end"""
_NO_KIND = "owl: Node and not (Leaf or TwoNode or ThreeNode)"
CASES = [
    ("2-3 tree", "class", tree_program(11_600, _STRAY), TREE_FILES, _NO_KIND),
    ("2-3 tree", "SHACL Core", tree_program(11_600, _STRAY), TREE_FILES, "shacl:"),
    ("every second step writes a field", "class", _COUNTING, {}, "owl: flag value null"),
    (
        "every second step writes the watched field",
        "class",
        _COUNTING,
        {},
        "owl: flag value 1 and n some integer[>= 0]",
    ),
    ("every second step writes a pointer that the watch follows", "class", _LINKING, {}, "owl: next some Box"),
    ("every third step creates an object", "class", _ALLOCATING, {}, "owl: flag value null"),
]


def measure(text, settings, watch):
    session = session_for(text, **settings)
    run, _ = timed(session.control.resume)
    session.evaluate(watch)
    evaluator, parsed = session.evaluator, session.evaluator.parse(watch)
    findings = [each for each in findings_of(evaluator.bound_watch(parsed, {})) if not is_skipped(evaluator, each)]
    taken, (blames, _) = timed(lambda: blame(evaluator, session.runtime, parsed, {}, findings))
    assert {each.since.step for each in blames.values()} <= {1, 2}
    return session.runtime.step, run, taken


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


def break_when(text, settings):
    session = session_for(text, **settings)
    # The hit count is never met, so it is checked after every statement but stops nowhere.
    session.control.breakpoints = [session.break_when(session.watches(_NO_KIND), hits="999999999")]
    return timed(session.control.resume)[0]


def reachable_table():
    """Under --reachable any step can make garbage, so blame and break-when look at each."""
    yield "| 2-3 tree, `--reachable` | Steps | Blame | Break-when |"
    yield "|---|--:|--:|--:|"
    settings, rows = {**TREE_FILES, "reachable": True}, []
    for keys in (200, 1650):  # ten times the steps, since a larger tree is deeper
        text = tree_program(keys, _STRAY)
        steps, _, blame = map(min, zip(*(measure(text, settings, _NO_KIND) for _ in range(3)), strict=True))
        rows.append((steps, blame, min(break_when(text, settings) for _ in range(3))))
        yield f"| {keys:,} keys | {steps:,} | {blame:.2f} s | {rows[-1][2]:.2f} s |"
    ratios = (f"{large / small:.1f}" for small, large in zip(*rows, strict=True))
    yield f"| the larger ÷ the smaller | {' | '.join(ratios)} |"


if __name__ == "__main__":
    print(*table(), "", *reachable_table(), sep="\n")
