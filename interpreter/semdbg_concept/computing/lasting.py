"""Keeps track of `global` variables, whose changes outlast the branch of a search that made them."""

from __future__ import annotations

from collections.abc import Callable

from semdbg_concept.computing.values import Value


class Lasting:
    """The `global` variables of a run, and the lists and objects that they have held.

    Each is known by its `id`, and is kept alive so that no other value gets that. A watch must leave even these as it
    found them, so while one runs, their changes go on a `trail` of their own.
    """

    def __init__(self) -> None:
        self.trail: list[Callable[[], object]] | None = None
        self._variables: dict[tuple[int, str], dict[str, Value]] = {}
        self._containers: dict[int, Value] = {}

    def declare(self, variables: dict[str, Value], name: str) -> None:
        self._variables[id(variables), name] = variables
        self.add(variables[name])

    def add(self, value: Value) -> None:
        """Notes a value that a global variable has come to hold, directly or not."""
        pending = [value]
        for each in pending:  # the list grows by each one's contents
            if isinstance(each, list | dict) and id(each) not in self._containers:
                self._containers[id(each)] = each
                pending += each if isinstance(each, list) else each.values()

    def covers(self, holder: Value, key: Value = None) -> bool:
        """Whether a change to `holder[key]`, or to the whole holder, lasts."""
        return bool(self._variables) and (id(holder) in self._containers or (id(holder), key) in self._variables)
