"""The hooks that run for every call and every local variable, made from templates.

A call costs as much as the line that is being recorded. So each of these hooks has its common case written out in
full, with the code of each value, and there is one `enter` for each number of arguments. `frames.py` does the rest.
"""

from __future__ import annotations

from typing import Any, Callable

from ..log_format import RESULT, RETURN_STEP
from .log import CHUNK
from .shadows import Shadows

MOST_ARGUMENTS = 6  # a function with more is entered by `Frames.enter`

# Sets {code} to the code of {value}: the first cases of `Shadows.code`.
_CODE = """
    kind = type({value})
    if kind is int or {value} is None:
        {code} = {value}
    elif kind is list or kind is dict:
        known = find_bare(id({value}))
        is_known = known is not None and known.shape.exact is kind and len(known.items) == len({value})
        {code} = known.ref if is_known else code_of({value})
    elif kind is float and {value} > 0.0:
        {code} = ({value},)
    else:
        {code} = find_ref(id({value})) or code_of({value})
"""
# The stamp is read last, as a finaliser may take steps while the codes are made.
_ENTER = """
def enter_{count}(function, {values}):
    if not frames.is_quick():
        return frames.enter(function, {values})
    {codes}
    stamp = len(steps)
    control.extend((stamp, function, {values}))
    frames.depth += 1
    if stamp >= CHUNK:
        frames.end_chunk_soon()
"""
_SET_LOCAL = """
def set_local(name, value):
    if log.is_careful and frames.turns.must_wait():
        return frames.turns.take(set_local, name, value)
    {code}
    control.extend((len(steps), name, code))
    return value
"""
_LEAVE = """
def leave(value):
    depth = frames.depth
    if depth <= frames.floor:
        return frames.leave_slowly(value)
    if type(value) is not int and value is not None:
        code = find_ref(id(value)) or frames.result_code(value)
        if type(code) is float:
            control.extend((len(steps), RESULT, code))
    steps.append(RETURN_STEP)
    frames.depth = depth - 1
    return value
"""


def quick_hooks(frames: Any, shadows: Shadows, code_of: Callable[[Any], Any]) -> dict[str, Any]:
    """The hooks by their names, for these `Frames`."""
    parts = [_SET_LOCAL.format(code=_CODE.format(value="value", code="code")), _LEAVE]
    for count in range(1, MOST_ARGUMENTS + 1):
        names = [f"value_{number}" for number in range(count)]
        codes = "".join(_CODE.format(value=name, code=name) for name in names)
        parts.append(_ENTER.format(count=count, values=", ".join(names), codes=codes))
    log = shadows.log
    namespace = {
        "__package__": __package__,
        "CHUNK": CHUNK,
        "RESULT": RESULT,
        "RETURN_STEP": RETURN_STEP,
        "frames": frames,
        "log": log,
        "steps": log.steps,
        "control": log.control,
        "find_bare": shadows.bare.get,
        "find_ref": shadows.refs.get,
        "code_of": code_of,
    }
    hooks: dict[str, Any] = {}
    exec(compile("".join(parts), "<semdbg's hooks>", "exec"), namespace, hooks)
    namespace.update(hooks)
    return hooks
