"""Makes the names of a suite's test classes known before their tests run.

Each new name has the watches read again, which takes far longer than checking a test. One by one, each class would
bring some, and under pytest so would each test of a `TestCase`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache

from semdbg_knowledge.states.copies.nodes import prog
from semdbg_pyheap.names import Class
from semdbg_pyheap.probe.wire import ClassRow
from semdbg_pyheap.replay.shown import ShownHeap

# What unittest stores in each test, or in its class.
_OF_CASES = (
    *("_testMethodName", "_testMethodDoc", "_outcome", "_cleanups", "_subtest", "_type_equality_funcs"),
    *("_classSetupFailed", "_class_cleanups"),
)


def see_test_classes(heap: ShownHeap, rows: Mapping[int, ClassRow], numbers: Iterable[int]) -> None:
    @cache
    def see(number: int) -> Class:
        row = rows[number]
        module = heap.main if row["module"] == "__main__" else row["module"]
        cls = heap.names.see_class(row, module, list(map(see, row["above"])))
        heap.names.see_attributes(cls, map(prog, heap.defaults.names(number)))
        return cls

    for cls in map(see, numbers):
        heap.names.see_attributes(cls, [name for above in cls.above for name in above.attributes])
        if any(above.name == "TestCase" for above in cls.above):
            methods = (name for each in (cls, *cls.above) for name in each.methods)
            tests = [name for name in methods if name.local.startswith("test")]  # pytest stores the one that runs
            heap.names.see_attributes(cls, [*map(prog, _OF_CASES), *tests])
