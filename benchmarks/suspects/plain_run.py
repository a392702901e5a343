"""Runs `driver.py` without semdbg, and prints as JSON a digest of the heaps that its `main` saw.

A slip that leaves the digest as it was cannot be noticed. Given a file, this also prints the lines of that file that
ran inside `main`, and the types that variables and attributes had, so that a wrong name can be one of a fitting type.
"""

import contextlib
import hashlib
import json
import os
import runpy
import signal
import sys
from collections import defaultdict

CPU_SECONDS = 0.6


def attributes_of(value):
    """The pairs of a name and a value in an object's dictionary, slots or named fields."""
    slots = [vars(kind).items() for kind in type(value).__mro__]
    names = [name for items in slots for name, slot in items if type(slot).__name__ == "member_descriptor"]
    names += [*getattr(value, "__dict__", ()), *getattr(value, "_fields", ())]
    return [(name, getattr(value, name)) for name in names if hasattr(value, name)]


class Observer:
    """The trace function, and what it has seen."""

    def __init__(self, file):
        self.file = file
        self.digest = hashlib.sha256()
        self.lines = set()
        self.variables = defaultdict(set)  # by "first line of the function:name"
        self.attributes = defaultdict(set)

    def on_call(self, frame, event, argument):
        if frame.f_code.co_name == "main":
            return self.in_main
        return self.in_structure if frame.f_code.co_filename == self.file else None

    def in_main(self, frame, event, argument):
        # The structure's own objects are those of classes that are neither built in nor `Random`.
        queue = [value for value in frame.f_locals.values() if type(value).__module__ not in ("builtins", "random")]
        numbers = {}
        seen = []
        for value in queue:
            if value is None or isinstance(value, int | float | str):
                seen.append(value)
            elif id(value) in numbers:
                seen.append([numbers[id(value)]])
            elif not callable(value) or hasattr(value, "__slots__"):
                numbers[id(value)] = len(numbers)
                parts = self.parts_of(value)
                seen.append((type(value).__name__, len(parts)))
                queue += parts
        self.digest.update(repr(seen).encode())
        return self.in_main

    def parts_of(self, value):
        if type(value) is dict:
            return [*value, *value.values()]
        if type(value) in (list, tuple):
            return list(value)
        attributes = attributes_of(value)
        for name, part in attributes:
            if part is not None:
                self.attributes[name].add(type(part).__name__)
        return [part for _, part in attributes]

    def in_structure(self, frame, event, argument):
        self.lines.add(frame.f_lineno)
        for name, value in frame.f_locals.items():
            if value is not None:
                self.variables[f"{frame.f_code.co_firstlineno}:{name}"].add(type(value).__name__)
        return self.in_structure


def observe(file=None):
    sys.path[0] = os.getcwd()
    main = runpy.run_path("driver.py")["main"]
    observer = Observer(file)
    if file is None:
        signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)  # the signal ends an endless loop
    sys.settrace(observer.on_call)
    with contextlib.suppress(Exception):
        main()
        observer.digest.update(b"finished")
    sys.settrace(None)
    seen = {"lines": observer.lines, "variables": observer.variables, "attributes": observer.attributes}
    print(json.dumps({"digest": observer.digest.hexdigest(), **seen}, default=sorted))


if __name__ == "__main__":
    observe(*sys.argv[1:])
