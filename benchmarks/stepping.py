"""One step on a heap of 100,000 objects, through a real adapter, with all that the extension asks at a stop."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.work import TREE_FILES, tree_program
from tests.support import dap

KEYS, STEPS = 57_500, 150
WATCHES = ("owl: Node and not (Leaf or TwoNode or ThreeNode)", "SELECT ?n { ?n :parent smol:null }", "shacl:")


def stop(editor):
    start = time.perf_counter()
    editor.move("stepIn")
    editor.children(editor.scope())
    for watch in WATCHES:
        editor.evaluate(watch)
    editor.request("semdbg/invariants")
    objects = editor.request("semdbg/graph", watch=WATCHES[0], expanded=[])["total"]
    return time.perf_counter() - start, objects


def table():
    dap.validate = lambda message: None  # the tests' schema check would be most of the time
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "big.smol")
        path.write_text(tree_program(KEYS, after="breakpoint; t.put(0, 0); t.put(-1, 0); t.put(-2, 0); t.put(-3, 0);"))
        files = {name: [str(file) for file in paths] for name, paths in TREE_FILES.items()}
        editor = dap.Editor().launch(path, timeout=0, **files)
        editor.stop()
        first, objects = stop(editor)
        times = [stop(editor)[0] for _ in range(STEPS)]
        editor.close()
    median, slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    yield "| Objects | First stop | Later steps, median | 95th percentile | First ÷ median |"
    yield "|--:|--:|--:|--:|--:|"
    yield f"| {objects:,} | {first:.1f} s | {median * 1000:.0f} ms | {slow * 1000:.0f} ms | {first / median:.0f} |"


if __name__ == "__main__":
    print(*table(), sep="\n")
