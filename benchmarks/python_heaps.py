"""Lifting a Python heap, against pickling it in pure Python."""

import io
import pickle

import semdbg
from benchmarks.work import timed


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


if __name__ == "__main__":
    print(*lifting(), sep="\n")
