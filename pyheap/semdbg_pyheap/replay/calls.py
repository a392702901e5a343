"""Enters and leaves the calls of a trace, and finds out which of them share variables.

The log does not say which frame goes on after a `yield` or an `await`, or whose variable a closure has. But it has the
values that the frame starts with. If exactly one earlier call has left these values, that is the one. Otherwise the
variables begin anew, without a statement that has set them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping

from semdbg_knowledge.states.statements import Function
from semdbg_knowledge.states.traces import ABSENT, Call, Trace, Value
from semdbg_pyheap.replay.code import CodeMap

_RUNNERS = ("pytest", "unittest")
_MOST_OWNERS = 100  # calls of one function, among which a closure's variable is sought


class Calls:
    """The calls of one trace, while that is being made. Functions are given by their numbers in the log."""

    def __init__(self, trace: Trace, code: CodeMap, function: Callable[[int], Function]) -> None:
        self._trace, self._code, self._function = trace, code, function
        self._threads: dict[int, list[Call]] = {}
        self._by_function: dict[Function, list[Call]] = {}
        self._suspended: dict[Hashable, list[Call | None]] = {}  # None is for one that is no longer told from the rest
        self._numbers: dict[Function, int] = {}
        self._stand_ins: dict[tuple[int, str], list[Call]] = {}  # by owner and name: closures that keep a variable

    def switch(self, thread: int) -> None:
        self._trace.stack = self._threads.setdefault(thread, [])

    def begin(self, number: int, variables: Mapping[str, Value]) -> None:
        self._introduce(number, self._enter(number, variables, None), variables)

    def go_on(self, number: int, variables: Mapping[str, Value], site: int) -> None:
        """Enters a frame that has begun earlier, and stands at the site."""
        call = self._enter(number, variables, site)
        alike = self._suspended.get(self._key(number, variables), [])
        if len(alike) > 1 and alike[-1]:
            alike[:] = [None] * len(alike)
        if earlier := alike.pop() if alike else None:
            call.variables, call.owners = earlier.variables, earlier.owners
        else:
            self._introduce(number, call, variables)

    def wait(self) -> None:
        """The innermost frame leaves the stack without a return."""
        if self._trace.stack:
            self._trace.stack[-1].is_waiting = True
            self.leave()

    def leave(self) -> None:
        trace = self._trace
        if not trace.stack:
            return
        call = trace.stack[-1]
        trace.leave()
        if call.is_waiting or (call.function.suspends and trace.has_yielded(call)):
            variables = {name: stores[-1].new for name, stores in call.variables.items()}
            self._suspended.setdefault(self._key(self._numbers[call.function], variables), []).append(call)

    def _key(self, number: int, variables: Mapping[str, Value]) -> Hashable:
        """What stays the same while a frame is suspended."""
        shared = self._code.functions[number].owners
        return number, frozenset(item for item in variables.items() if item[0] not in shared and item[1] is not ABSENT)

    def _enter(self, number: int, variables: Mapping[str, Value], site: int | None) -> Call:
        """A test runner's top level lies beneath all tests and their tasks, but is no caller to name."""
        trace, function = self._trace, self._function(number)
        trace.enter(function, variables, site)
        call, self._numbers[function] = trace.stack[-1], number
        if len(trace.stack) == 2 and trace.stack[0].function.library in _RUNNERS:
            call.caller = None
            call.variables = {name: [stores[0]._replace(run=None)] for name, stores in call.variables.items()}
        return call

    def _introduce(self, number: int, call: Call, variables: Mapping[str, Value]) -> None:
        """Takes in a call that has variables of its own, and finds the owners of those that it shares."""
        self._by_function.setdefault(call.function, []).append(call)
        if offsets := self._code.functions[number].owners:
            call.owners = {
                name: self._owner(number + offset, name, variables.get(name, ABSENT), call)
                for name, offset in offsets.items()
            }

    def _owner(self, number: int, name: str, value: Value, closure: Call) -> Call:
        """The call that keeps a closure's variable. Where that is in doubt, the closure itself stands in."""
        calls = self._by_function.get(self._function(number), [])
        stand_ins = self._stand_ins.setdefault((number, name), [])
        fitting = [call for call in calls[-_MOST_OWNERS:] if _present(call, name) == value]
        running = [call for call in fitting if call.end is None]
        if len(running) == 1:
            return running[0]
        fitting += [call for call in stand_ins[-_MOST_OWNERS:] if _present(call, name) == value]
        if len(fitting) == 1 and len(calls) <= _MOST_OWNERS:
            return fitting[0]
        if name in closure.variables:  # no call has passed it
            closure.variables[name] = [closure.variables[name][0]._replace(run=None)]
        stand_ins.append(closure)
        return closure


def _present(call: Call, name: str) -> Value:
    stores = call.variables.get(name)
    return stores[-1].new if stores else ABSENT
