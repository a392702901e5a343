"""Finds the *operation* that a write belongs to: the outermost call into the data structure's code."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import islice

from semdbg_knowledge.states.traces import Call, Reader, Run, Trace, Value

_SAMPLE = 20  # items of a container


def calls_around(run: Run) -> list[Call]:
    """The stack of a run, innermost first."""
    calls = [run.call]
    while caller := calls[-1].caller:
        calls.append(caller.call)
    return calls


def operation_of(trace: Trace, run: Run, objects: Collection[float]) -> Call | None:
    """The outermost call around the run that is the structure's, and has ended if any such has.

    The `objects` are those that the violation is about. The structure's code is:

    - the library that has made the write, if it is one;
    - the methods of those objects' classes, and of an object that holds a collection or a linked structure of them;
    - a plain function that such a call leads to, or that is called with one of them and stores into an object.
    """
    calls = [call for call in calls_around(run) if not call.function.is_main]
    classes = {content.cls for each in objects if (content := trace.reader.content(each))}
    library = run.call.function.library
    own = [
        call
        for call in calls
        if call is run.call or (call.function.library == library if library else _is_of(trace.reader, call, classes))
    ]
    ended = [call for call in own if call.end is not None]
    return (ended or own)[-1] if own else None


def _is_of(reader: Reader, call: Call, classes: set[str]) -> bool:
    first = {name: stores[0].new for name, stores in call.variables.items() if name in call.function.parameters}
    if receiver := call.function.receiver:
        return _class_of(reader, first.get(receiver)) in classes or _holds(reader, first.get(receiver), classes)
    is_given = any(_class_of(reader, each) in classes or _holds(reader, each, classes) for each in first.values())
    sites = [run.site for run in call.runs if run.calls]
    is_loop = len(set(sites)) < len(sites) and not any(type(s.holder) is float for r in call.runs for s in r.stores)
    return is_given and not is_loop


def _class_of(reader: Reader, value: Value) -> str | None:
    """None for a plain container, which belongs to no structure in particular."""
    content = reader.content(value) if type(value) is float else None
    return content.cls if content and (content.fields or content.items is None) else None


def _members(reader: Reader, value: Value) -> list[Value]:
    content = reader.content(value) if type(value) is float else None
    items = content.items if content and content.items else ()
    return list(islice(items.values() if isinstance(items, Mapping) else items, _SAMPLE))


def _holds(reader: Reader, holder: Value, classes: set[str]) -> bool:
    """Whether a field of the holder has a collection of objects of these classes, or one that links to its like."""
    content = reader.content(holder) if type(holder) is float else None
    for value in content.fields.values() if content else ():
        if any(_class_of(reader, member) in classes for member in _members(reader, value)):
            return True
        inner = reader.content(value) if _class_of(reader, value) in classes else None
        linked = (each for link in (inner.fields.values() if inner else ()) for each in (link, *_members(reader, link)))
        if inner and any(_class_of(reader, each) == inner.cls for each in linked):
            return True
    return False


def earlier_operations(trace: Trace, operation: Call) -> list[Call]:
    """The calls before it that are like it: of its function, or into its file from its caller's function."""
    caller = operation.caller.call.function if operation.caller else None
    file, found, covered = operation.function.place.file, list[Call](), 0
    for call in trace.calls:
        if call is operation:
            break
        is_beside = call.caller is not None and call.caller.call.function is caller and call.function.place.file == file
        is_like = call.function is operation.function or (is_beside and not call.function.is_main)
        if is_like and call.is_whole and call.last is not None and covered <= call.first < call.last <= operation.first:
            found.append(call)
            covered = call.last
    return found
