"""The format of the recorder's log, which the probe writes and semdbg reads.

The log is sent in *chunks*. Each has three flat lists of numbers and literals, so it keeps no object alive:

- `steps` has one number for each step: its site, or one of the special steps below.
- `control` has three items for each change to a stack: the stamp, the operation, and its operand. An entry into a
  function has one item for each argument in place of the operand: a tuple for each call would be dear.
- `heap` has six items for each change to an object: the stamp, the operation, the object, a key, the old value and the
  new one. So it can be undone.

An entry's *stamp* is the number of the chunk's steps before it. It is part of the way to the next step.

A value is logged as its *code*:

    None, an int, a str      itself
    an object                its *reference*: its serial number plus one half, the only floats in the log
    a float                  (the float,)
    NaT or NA                (its name, "")
    any other literal        (its lexical form, the name of its XSD datatype)
    what was left out        ()
    no value at all          MISSING

Two keys of one dict or set can have one code, as two NaNs do. The later one is then (that code, its position, None).
"""

from __future__ import annotations

from typing import Any

Code = Any
MISSING: Any = ...
CUT: Any = ()

# Special steps. Each leaves its frame on the line of the step before.
RETURN_STEP = 0  # the frame is still there, and goes with the next step
BREAKPOINT_STEP = 1
RESUME_STEP = 2  # a thread, a task or a generator goes on in the middle of a line
END_STEP = 3
ERROR_STEP = 4
FIRST_SITE = 8

# Operations of `control`. A str sets the variable of that name, and a function's number enters it with its arguments.
RESULT = -1  # the object that is about to be returned
PUSH = -2  # a whole frame, in the form of `wire.Frame`
POP = -3  # without a return step: the frame waits in an `await` or a `yield from`
THREAD = -4  # (number, name): what follows happens in this thread
TASK = -5  # (name, the code of its coroutine), or None outside any task
CALL_OUT = -6  # the frame calls code that is not recorded
CALL_BACK = -7  # and that call has ended
NONLOCAL = -8  # (name, value)

# Operations of `heap`.
FIELD = 0  # the key is an attribute's name
ENTRY = 1  # of a dict; a set's member is its own value
SPLICE = 2  # the key is a position in a sequence, and both values are lists
BIRTH = 3  # the key is the class's number, the old value the title, and the new one (fields, items)
RECLASS = 4  # the values are numbers of classes
UNRECORDED = 5  # no barrier saw the `key` entries before; they came after step `old`; new is (is_placed, packages)
UNFOLLOWED = 6  # the object was handed to the package `key`, and was too large to read again
MODULE_CLASS = -1  # the class of the object that stands for a module's globals; its one item is its file
BODY_CLASS = -2  # and of the one that stands for a class's attributes; its one item is that class's number
BODIES, STRAYS = "<classes>", "<strays>"  # the names of two modules that only keep these objects reachable
COMPUTED = "<getters>"  # in place of a package: the values that `--compute` has asked for
EDIT = "<debugger>"  # and a change that the user has made
SELECTED = "selected "  # begins the name of a root that is a variable of the editor's frame

# Kinds of milestone. See `recording/milestones.py`.
TEST_END, TASK_END, FAILURE = "test", "task", "failure"
# What can happen to a test.
BEGUN, ENDED, PASSED, FAILED, SKIPPED = "begun", "ended", "passed", "failed", "skipped"
# Kinds of child process, and the messages by which one says whether it has taken steps that are yet to be checked.
WATCHED, UNWATCHED = "watched", "unwatched"
BUSY, IDLE = "busy", "idle"
# Under debugpy: a request is answered; the top level is about to return.
DONE, ENDING = "done", "ending"

# Kinds of frame.
MODULE, CLASS, FUNCTION, LAMBDA = "module", "class", "function", "lambda"
# For a hook, in place of an operator's sign: a loop, a `with` or an unpacking has stored the value, which may be new.
ARRIVED = "="


def splice(items: Any, position: int, count: int, new: list[Any]) -> None:
    """Replaces so many items of a list or a deque. At either end of a deque, that costs only what is replaced."""
    if type(items) is list:
        items[position : position + count] = new
        return
    items.rotate(-position)
    for _ in range(count):
        items.popleft()
    items.extendleft(reversed(new))
    items.rotate(position)
