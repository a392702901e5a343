"""The stacks of a recorded program at one step, which follow the control list forwards from a keyframe."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from semdbg_pyheap.probe.log_format import (
    CALL_BACK,
    CALL_OUT,
    FIRST_SITE,
    FUNCTION,
    LAMBDA,
    MISSING,
    NONLOCAL,
    POP,
    PUSH,
    RESULT,
    RETURN_STEP,
    TASK,
    THREAD,
    Code,
)
from semdbg_pyheap.probe.recording.code import Function
from semdbg_pyheap.probe.wire import Keyframe

_NEVER = sys.maxsize
_DEEPEST_WRAPPED = 6  # frames, down to a function that thin wrappers lead to

Wraps = Callable[[int, int], bool]  # whether one function only hands over to another


class Frame:
    """A recorded frame, with its variables as codes."""

    __slots__ = ("function", "is_calling_out", "site", "variables")

    def __init__(self, function: int, site: int, variables: dict[str, Code], is_calling_out: bool = False) -> None:
        self.function = function
        self.site = site
        self.variables = variables
        self.is_calling_out = is_calling_out


@dataclass(frozen=True)
class Triggers:
    """What ends a run of the stacks early."""

    returns: Collection[int] = ()  # from these functions
    depth: int = 0
    in_main: bool = False
    on_roots: bool = False  # an object may have come or gone with a variable
    wraps: Wraps | None = None  # with `in_main`, a return to what main merely hands over to fires too


@dataclass(frozen=True)
class Bookmark:
    """The stacks at an offset in a chunk, from which they can go on."""

    keyframe: Keyframe
    offset: int = 0
    index: int = 0  # in the control list
    is_entry: bool = False
    has_called: bool = False


class Stacks:
    """The frames of all threads, `offset` steps into a chunk.

    `pins` counts the variables that hold each object. When an object gains its first or loses its last, and is not
    among the `supported`, it goes into `doubts`, with the stamp.
    """

    def __init__(self, functions: Mapping[int, Function]) -> None:
        self.pins: dict[float, int] = {}
        self.supported: Container[float] = ()
        self.doubts: dict[float, Any] = {}
        self.threads: dict[int, list[Frame]] = {0: []}
        self.names: dict[int, str] = {}  # of the threads, once there are several
        self.thread = 0
        self.stack = self.threads[0]
        self.task: str | None = None
        self.extra: dict[str, Code] = {}
        self.offset = 0
        self.fired_in = 0  # the thread whose call has ended, where a run has stopped for that
        self._functions = functions
        self._index = 0
        self._synced = 0  # the offset up to which the innermost frame's site has followed the steps
        self._pop_at = _NEVER  # the stamp at which a frame that has returned goes
        self._entered_at = self._called_at = self._returns_at = -1

    @property
    def is_returning(self) -> bool:
        return self._pop_at != _NEVER

    @property
    def is_entry(self) -> bool:
        return self._entered_at == self.offset

    @property
    def is_back_in_main(self) -> bool:
        """Whether a call has just ended that the top level, its `main` or a test has made, or one of these itself."""
        if self.is_returning:
            return self._returns_to_main()
        return self._called_at == self.offset and self.is_main(len(self.stack))

    @property
    def is_leaving_call(self) -> bool:
        return self.is_returning and not self.is_main(len(self.stack))

    def is_main(self, depth: int) -> bool:
        """Whether that frame is the top level, its `main`, or what a library such as pytest has called from there."""
        if depth != 2:
            return depth == 1
        outer, inner = self._functions[self.stack[0].function], self._functions[self.stack[1].function]
        is_called = self.stack[0].is_calling_out or inner.name.rpartition(".")[2] == "main"
        return outer.kind != FUNCTION and inner.kind == FUNCTION and is_called

    def _returns_to_main(self) -> bool:
        depth = len(self.stack)
        if not 1 < depth <= 3:
            return depth == 1
        is_call = self._functions[self.stack[-1].function].kind in (FUNCTION, LAMBDA)
        return is_call and (self.is_main(depth) or self.is_main(depth - 1))

    def returns_to_wrapped(self, wraps: Wraps) -> bool:
        """Whether the innermost frame's caller is one to which a main frame has handed over, through thin wrappers."""
        stack, depth = self.stack, len(self.stack) - 1
        if not 1 < depth <= _DEEPEST_WRAPPED:
            return False
        while wraps(stack[depth - 2].function, stack[depth - 1].function):
            depth -= 1
            if self.is_main(depth):
                return self._functions[stack[-1].function].kind in (FUNCTION, LAMBDA)
        return False

    def values(self) -> Iterator[Code]:
        """Those of all variables, the present thread's first, and then the other roots."""
        for stack in self.in_order():
            for frame in stack:
                yield from frame.variables.values()
        yield from self.extra.values()

    def in_order(self) -> list[list[Frame]]:
        return [self.stack, *(self.threads[thread] for thread in sorted(self.threads) if thread != self.thread)]

    def bookmark(self) -> Bookmark:
        stacks = {
            thread: [(frame.function, frame.site, frame.variables.copy(), frame.is_calling_out) for frame in stack]
            for thread, stack in self.threads.items()
        }
        keyframe = Keyframe(
            stacks=stacks,
            names=self.names.copy(),
            thread=self.thread,
            task=self.task,
            extra=self.extra.copy(),
            is_return=self.is_returning,
        )
        return Bookmark(keyframe, self.offset, self._index, self.is_entry, self._called_at == self.offset)

    def load(self, bookmark: Bookmark) -> None:
        keyframe, offset = bookmark.keyframe, bookmark.offset
        self.threads = {
            thread: [Frame(function, site, variables.copy(), is_out) for function, site, variables, is_out in stack]
            for thread, stack in keyframe["stacks"].items()
        }
        self.thread, self.task, self.names = keyframe["thread"], keyframe["task"], keyframe["names"].copy()
        self.stack, self.extra = self.threads[self.thread], keyframe["extra"].copy()
        self.offset = self._synced = offset
        self._index, self._returns_at = bookmark.index, -1
        self._pop_at = offset if keyframe["is_return"] else _NEVER
        self._entered_at = offset if bookmark.is_entry else -1
        self._called_at = offset if bookmark.has_called else -1
        before = self.pins.copy()
        self.pins.clear()
        for value in self.values():
            if type(value) is float:
                self.pins[value] = self.pins.get(value, 0) + 1
        self.doubts.update((ref, offset - 1) for ref in before.keys() ^ self.pins.keys() if ref not in self.supported)

    def start_chunk(self) -> None:
        """The stacks at the end of one chunk are those at the start of the next."""
        self._pop_at = 0 if self.is_returning else _NEVER
        self.offset = self._index = self._synced = 0
        self._entered_at = self._called_at = self._returns_at = -1

    def run(self, steps: list[int], control: list[Any], target: int, triggers: Triggers) -> bool:
        """Goes on to the offset `target`, or to an earlier one where a trigger fires. Tells whether one has.

        `on_roots` ends the run without counting as fired. This loop sees every call and assignment of the program, so
        the counting of pins is written out in it.
        """
        pins, doubts, supported, functions = self.pins, self.doubts, self.supported, self._functions
        stack, index, pop_at, synced = self.stack, self._index, self._pop_at, self._synced
        on_roots, depth, is_watching = triggers.on_roots, triggers.depth, triggers.returns or triggers.in_main
        wraps = triggers.wraps
        deepest_main = _DEEPEST_WRAPPED if wraps else 2 if triggers.in_main else 0
        deep = _NEVER if triggers.returns else max(depth, deepest_main)  # no trigger fires beyond this
        fired = _NEVER
        held: Collection[Code]
        dropped: Collection[Code]
        returns_at = self._returns_at if self._returns_at >= self.offset else steps.index(RETURN_STEP, self.offset)
        while True:
            stamp = control[index]
            if pop_at <= stamp:
                if pop_at >= target:
                    break
                stamp = synced = pop_at
                pop_at, held = _NEVER, ()
                dropped = [*stack.pop().variables.values(), self.extra.pop("return", None)] if stack else ()
                if len(stack) <= depth and depth:
                    target = fired = stamp + 1
            elif returns_at < stamp:  # all entries before that return step have been read
                if returns_at >= target:
                    break
                if returns_at > synced:
                    self._sync(steps, synced, returns_at)
                synced = pop_at = returns_at + 1
                returns_at = steps.index(RETURN_STEP, pop_at)
                if (
                    is_watching
                    and stack
                    and (
                        stack[-1].function in triggers.returns
                        or (triggers.in_main and self._returns_to_main())
                        or (wraps and self.returns_to_wrapped(wraps))
                    )
                ):
                    target = fired = pop_at
                    self.fired_in = self.thread
                continue
            elif stamp >= target:
                break
            elif type(operation := control[index + 1]) is str:
                operand, index = control[index + 2], index + 3
                if not stack:
                    continue
                variables = stack[-1].variables
                old = variables.pop(operation, None) if operand is MISSING else variables.get(operation)
                if operand is not MISSING:
                    variables[operation] = operand
                if type(old) is not float and type(operand) is not float:
                    continue
                held, dropped = (operand,), (old,)
            else:
                if stamp > synced:
                    if stack and (site := steps[stamp - 1]) >= FIRST_SITE:
                        stack[-1].site = site
                    else:
                        self._sync(steps, synced, stamp)
                    synced = stamp
                if operation >= 0:
                    names = functions[operation].parameters
                    held, dropped = control[index + 2 : (index := index + 2 + len(names))], ()
                    # Most calls return before anything else is logged. If no object comes with one, it needs no frame.
                    if returns_at < control[index] and returns_at + 1 < target and len(stack) > deep:
                        for value in held:
                            if type(value) is float and value not in supported and value not in pins:
                                break
                        else:
                            synced = returns_at + 1
                            returns_at = steps.index(RETURN_STEP, synced)
                            continue
                    stack.append(Frame(operation, operation, dict(zip(names, held))))  # noqa: B905
                    self._entered_at = stamp + 1
                else:
                    held, dropped = self._apply(operation, control[index + 2], stamp)
                    stack, index = self.stack, index + 3
                    is_shallow = depth and len(stack) <= depth
                    if is_shallow or (triggers.in_main and operation == CALL_BACK and self.is_main(len(stack))):
                        target = fired = stamp + 1
                        self.fired_in = self.thread
            for value in held:
                if type(value) is float:
                    count = pins[value] = pins.get(value, 0) + 1
                    if count == 1 and value not in supported:
                        doubts[value] = stamp
            for value in dropped:
                if type(value) is float:
                    count = pins[value] = pins[value] - 1
                    if not count:
                        del pins[value]
                        if value not in supported:
                            doubts[value] = stamp
            if on_roots and doubts:
                target = max(stamp, self.offset) + 1
        self._sync(steps, synced, target)
        self.offset = self._synced = target
        self._index, self._pop_at, self._returns_at = index, pop_at, returns_at
        return fired == target

    def _sync(self, steps: list[int], start: int, end: int) -> None:
        """Moves the innermost frame to the last line among these steps, which are all its own."""
        for position in range(end - 1, start - 1, -1):
            if steps[position] >= FIRST_SITE:
                if self.stack:
                    self.stack[-1].site = steps[position]
                return

    def _apply(self, operation: int, operand: Any, stamp: int) -> tuple[Collection[Code], Collection[Code]]:
        """Carries out a rarer operation. Gives the values that variables have gained, and those they have lost."""
        stack = self.stack
        if operation == PUSH:
            function, site, variables, _ = operand
            stack.append(Frame(function, site, variables.copy()))
            self._entered_at = stamp + 1 if site == function else self._entered_at
            return variables.values(), ()
        if operation == RESULT:
            self.extra["return"] = operand
            return (operand,), ()
        if operation == THREAD:
            self.names.setdefault(self.thread, "MainThread")
            self.thread, self.names[operand[0]] = operand
            self.stack, self.task = self.threads.setdefault(self.thread, []), None
        elif operation == TASK:
            self.task = operand and operand[0]
            if operand and f"task {self.task}" not in self.extra:
                self.extra[f"task {self.task}"] = operand[1]
                return (operand[1],), ()
        elif operation == POP and stack:
            return (), stack.pop().variables.values()
        elif operation == NONLOCAL and stack:
            return self._share(*operand)
        elif operation in (CALL_OUT, CALL_BACK) and stack:
            stack[-1].is_calling_out = operation == CALL_OUT
            self._called_at = stamp + 1 if operation == CALL_BACK else self._called_at
        return (), ()

    def _share(self, name: str, value: Code) -> tuple[Collection[Code], Collection[Code]]:
        """Sets a variable of a closure, in each frame that shares it.

        The log does not say which those are. They are taken to be the frames that have the same value under that name,
        of the functions around the closure and of the closures beside it.
        """
        writer = self.stack[-1]
        old, outermost = writer.variables.get(name, MISSING), self._functions[writer.function].name.split(".")[:-1]
        sharing = [writer]
        for frame in (frame for stack in self.threads.values() for frame in stack if frame is not writer):
            function = self._functions[frame.function]
            parts = function.name.split(".")
            is_around = function.kind == FUNCTION and parts == outermost[: len(parts)]
            is_beside = parts[: len(outermost)] == outermost and name not in function.parameters and old is not MISSING
            if (is_around or is_beside) and frame.variables.get(name, MISSING) == old:
                sharing.append(frame)
        for frame in sharing:
            frame.variables[name] = value
            if value is MISSING:
                del frame.variables[name]
        return [value] * len(sharing), [old] * len(sharing)
