"""Python in the editor: a step on 100,000 objects with all views open, and a run under break-when."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import dap

OBJECTS, STEPS, KEYS = 100_000, 30, 12_000
PROGRAM = f"""class Link:
    def __init__(self, key, following):
        self.key, self.next = key, following
def main():
    head = None
    for key in range({OBJECTS}):
        head = Link(key, head)
    link = head
    while link:
        link.key += 1
        link = link.next
main()
"""
SHAPES = ":Positive sh:targetClass :Link ; sh:property [ sh:path :key ; sh:minInclusive 0 ] ."
WATCHES = ("owl: Link and next value null", "SELECT ?link { ?link :key 0 }", "shacl:")
AVL = Path(__file__).parent / "programs" / "avl.py"


def debugpy_alone(path, line):
    """It says that it is ready only after the launch, and answers that only after the configuration."""
    editor = dap.Editor(adapter=(sys.executable, "-m", "debugpy.adapter"))
    editor.program = path
    editor.request("initialize", adapterID="debugpy")
    editor.send("launch", program=str(path))
    editor.event("initialized")
    editor.set_lines(line)
    editor.request("configurationDone")
    return editor


def median_stop(editor, move, has_views):
    times = []
    for _ in range(STEPS):
        start = time.perf_counter()
        editor.move(move)
        editor.children(editor.scope())
        if has_views:
            frame = editor.frames()[0]["id"]
            for watch in WATCHES:
                editor.evaluate(watch, frameId=frame)
            editor.request("semdbg/invariants")
            editor.request("semdbg/graph", watch=WATCHES[0], expanded=[], fold=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def stepping(folder):
    path = Path(folder, "big.py")
    path.write_text(PROGRAM)
    Path(folder, "big.shapes.ttl").write_text(SHAPES)
    alone = debugpy_alone(path, 8)
    alone.stop()
    theirs = median_stop(alone, "next", has_views=False)
    alone.request("disconnect")
    editor = dap.Editor().launch(path, lines=[8], timeout=0)
    editor.stop()
    ours = [median_stop(editor, move, has_views=True) for move in ("next", "stepBack")]
    editor.close()
    yield "| debugpy alone | A step | A step back | Target for both |"
    yield "|--:|--:|--:|--:|"
    yield f"| {' | '.join(f'{seconds * 1000:.0f} ms' for seconds in (theirs, *ours, 2 * theirs + 0.05))} |"


def running():
    start = time.perf_counter()
    subprocess.run([sys.executable, AVL, str(KEYS)], check=True, capture_output=True)
    plain = time.perf_counter() - start
    editor = dap.Editor().launch(AVL, functions=["owl: weight some integer[< 0]"], args=[str(KEYS)])
    start = time.perf_counter()
    assert editor.stop() == "terminated"
    ours = time.perf_counter() - start
    editor.close()
    yield "| Plain run | Under break-when | Ratio | Target |"
    yield "|--:|--:|--:|--:|"
    yield f"| {plain:.2f} s | {ours:.1f} s | {ours / plain:.0f} | 100 |"


if __name__ == "__main__":
    dap.validate = lambda message: None  # the tests' schema check would be most of the time
    dap.PATIENCE = 600
    with tempfile.TemporaryDirectory() as temporary:
        print(*stepping(temporary), "", sep="\n", flush=True)
    print(*running(), sep="\n")
