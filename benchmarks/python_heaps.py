"""Lifting a Python heap, against pickling it in pure Python; and what it costs to watch every line."""

import io
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import semdbg
from benchmarks.work import timed

GROWING = """
class Node:
    def __init__(self, key):
        self.key, self.left, self.right = key, None, None

def main():
    root = Node(0)
    for key in (number * 7919 % 100003 for number in range(1, {size})):
        node, parent = root, None
        while node is not None:
            parent = node
            node = node.left if key < node.key else node.right
        setattr(parent, "left" if key < parent.key else "right", Node(key))

main()
"""


class Node:
    def __init__(self, low, high):
        self.key = middle = (low + high) // 2
        self.name = f"n{middle}"
        self.left = Node(low, middle) if low < middle else None
        self.right = Node(middle + 1, high) if middle + 1 < high else None


def lifting():
    yield "| Objects | Lift and class watch | Pure-Python pickle | Lift ÷ pickle | ÷ the first row |"
    yield "|--:|--:|--:|--:|--:|"
    semdbg.lift(Node(0, 3)).query("owl: Node")
    times = []
    for size in (100_000, 1_000_000):
        tree = Node(0, size)
        watch = "owl: Node and left value null and right value null"
        ours = min(timed(lambda: len(semdbg.lift(tree).query(watch)))[0] for _ in range(3))  # noqa: B023
        theirs = min(timed(lambda: pickle._Pickler(io.BytesIO()).dump(tree))[0] for _ in range(3))  # noqa: B023
        times.append(ours)
        yield f"| {size:,} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f} | {ours / times[0]:.1f} |"


def watching():
    yield "| Objects at the end | Plain Python | `check --at end` | `check --at always` |"
    yield "|--:|--:|--:|--:|"
    for size in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "grow.py")
            path.write_text(GROWING.format(size=size))
            check = [sys.executable, "-m", "semdbg", "check", path, "--never", "owl: key value -1", "--at"]
            commands = ([sys.executable, path], [*check, "end"], [*check, "always"])
            times = [timed(lambda c=c: subprocess.run(c, check=True, capture_output=True))[0] for c in commands]
        yield f"| {size:,} | {' | '.join(f'{time:.2f} s' for time in times)} |"


if __name__ == "__main__":
    print(*lifting(), "", *watching(), sep="\n")
