"""Where a term may have taken a value from.

The log has no reads, so this goes through every way that the text allows, and rules out those that had another value.
Each way that is left gives a *source*, or None if it cannot be followed. An origin goes on only if just one is left.

The value may lie inside the term's own value, as after `a, b = pair()`. A *path* has the keys that lead to it there.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from semdbg_knowledge.causes.arguments import calls_by, unnamed, value_of
from semdbg_knowledge.causes.items import Held, Outside, holding, removed
from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.statements import BY_KEY, IN_ORDER, Form, Term
from semdbg_knowledge.states.traces import ABSENT, ENTRY, Call, Run, Value

_DEEPEST = 6  # calls, through which a return that no term names is confirmed
_MOST_MEMBERS = 200  # of a container whose members are searched for the value


class Unpacked(NamedTuple):
    """A position in an unpacking. It is a key of a sequence, but says nothing of a mapping or a set."""

    position: int


Path = tuple[Value, ...]  # ABSENT stands for any key


class Returned(NamedTuple):
    """The term that a call has returned or yielded, in its last run."""

    term: Term
    run: Run
    path: Path


Source = Held | Outside | Returned | Run  # a run has made the value


class Search:
    """Looks for the sources of one value in the terms of one run, with the variables and objects of one time.

    Unless it `is_sure` that a term has had the value, it gives only the sources that are known to have had it.
    """

    def __init__(self, values: Values, run: Run, time: int, value: Value, is_sure: bool, depth: int = _DEEPEST) -> None:
        self._values, self._run, self._time, self._value = values, run, time, value
        self._is_sure, self._depth = is_sure, depth

    def sources(self, term: Term, path: Path = ()) -> Iterator[Source | None]:
        if calls := calls_by(self._values, term, self._run):
            yield from self._of_calls(calls, path)
        elif term.meaning:
            yield from self.sources(term.meaning, path)
        elif term.form is Form.CHOICE:
            yield from self._of_choice(term, path)
        elif term.form is Form.ITEM:
            yield from self.sources(term.parts[0], (self._key_of(term), *path))
        elif term.form is Form.DISPLAY:
            yield from self._of_display(term, path)
        elif term.form is Form.CALL:
            yield from self._of_unnamed_call(term, path)
        elif term.form in (Form.VARIABLE, Form.FIELD):
            yield from self._inside(self._read(term), path) if path else self._of_place(term)
        else:
            yield from self._of_operation(term, path)

    def _read(self, term: Term) -> Value:
        return value_of(self._values, term, self._run, self._time)

    def _key_of(self, item: Term) -> Value:
        if len(item.parts) > 1:
            return self._read(item.parts[1])
        return Unpacked(item.name) if type(item.name) is int else ABSENT

    def _made(self) -> Iterator[Source | None]:
        """An object is made only where it was born, and null is never worked out."""
        if type(self._value) is float:
            yield from [self._run] if self._values.trace.births.get(self._value) is self._run else ()
        elif self._value is not None:
            yield self._run if self._is_sure else None

    def _of_operation(self, term: Term, path: Path) -> Iterator[Source | None]:
        known, operands = self._read(term), [self._read(part) for part in term.parts]
        has_objects = any(type(each) is float for each in operands)
        if term.form is Form.CONSTANT and path:  # a character of a string
            yield from self._made()
        elif path:  # containers may have been joined
            yield from self._made() if not term.parts else ()
            for part in term.parts:
                if type(self._read(part)) is not int:
                    yield from self.sources(part, (ABSENT, *path[1:]))
        elif known is not ABSENT:
            yield from [self._run] if known == self._value else ()
        elif has_objects and unnamed(self._values, self._run)[1]:  # the program may have defined the operator
            yield None
        else:
            yield from self._made()

    def _of_choice(self, term: Term, path: Path) -> Iterator[Source | None]:
        """`a or b` is `a` if that has the value and is true, so of equal parts the first or the last is the one."""
        parts = term.parts[term.name == "if" :]
        if not parts:
            yield None
        for part in parts:
            is_decided = not path and term.name in ("or", "and") and type(self._value) in (int, str, type(None))
            is_passed_on = is_decided and bool(self._value) == (term.name == "or")
            if is_decided and not is_passed_on and part is not parts[-1]:
                continue
            yield from self.sources(part, path)
            if is_passed_on and self._read(part) == self._value:
                return

    def _of_place(self, term: Term) -> Iterator[Source | None]:
        values, known = self._values, self._read(term)
        if known is ABSENT:
            yield None
        elif known == self._value:
            store = values.read(term, self._run, self._time).store
            holder = self._read(term.parts[0]) if term.parts else self._run.call.function.scope
            yield Held(store) if store else Outside(holder, term.name) if holder else None

    def _of_display(self, term: Term, path: Path) -> Iterator[Source | None]:
        if not path:
            is_slice_of_text = type(self._value) is str and term.name not in (IN_ORDER, BY_KEY) and self._has_text(term)
            yield from self._made() if type(self._value) is float or is_slice_of_text else ()
            return
        for part in self._parts_at(term, path[0]):
            yield from self.sources(part, path[1:])

    def _has_text(self, display: Term) -> bool:
        return any(part.form is Form.ITEM and type(self._read(part.parts[0])) is str for part in display.parts)

    def _parts_at(self, display: Term, key: Value) -> Iterable[Term]:
        parts, half = display.parts, len(display.parts) // 2
        position = key.position if type(key) is Unpacked else key
        if display.name == IN_ORDER and type(position) is int:
            return [parts[position]] if -len(parts) <= position < len(parts) else ()
        if display.name == BY_KEY and key is not ABSENT and type(key) is not Unpacked:
            pairs = zip(parts[:half], parts[half:], strict=True)
            return [member for each, member in pairs if self._read(each) in (key, ABSENT)]
        return parts

    def _inside(self, container: Value, path: Path) -> Iterator[Source | None]:
        if type(container) is str:
            yield from self._made()
            return
        content = self._values.trace.reader.content(container) if type(container) is float else None
        if content is None or content.items is None:  # it may be a generator or an iterator
            yield from self._of_iterator(path) if container is ABSENT or type(container) in (float, tuple) else ()
            return
        key, is_mapping = path[0], isinstance(content.items, Mapping)
        if type(key) is Unpacked:
            key = ABSENT if is_mapping else key.position
        if len(path) > 1 and not (is_mapping and key is ABSENT and not content.items):
            yield from self._inside_members(container, content.items if is_mapping else None, key, path[1:])
            return
        time = self._time
        for store in (store for store in self._run.stores if store.kind >= ENTRY and store.holder == container):
            if key is ABSENT and (taken := removed(store, self._value)) is not ABSENT:
                key, time = taken, store.time
        found = list(holding(self._values, container, key, self._value, time))
        is_no_container = not found and is_mapping and key is ABSENT  # the items of a generator are what it keeps alive
        yield from self._of_iterator(path) if is_no_container else found

    def _inside_members(
        self, container: float, mapping: Iterable[Value] | None, key: Value, path: Path
    ) -> Iterator[Source | None]:
        values, time = self._values, self._time
        size = values.size(container, time)
        keys = [key] if key is not ABSENT else range(size) if mapping is None else list(islice(mapping, size + 1))
        members = [values.item(container, each, time).value for each in keys[:_MOST_MEMBERS]]
        if key is ABSENT and (len(members) != size or ABSENT in members):
            yield None
        if key is ABSENT and mapping is not None:
            members += keys[:_MOST_MEMBERS]
        for member in members:
            if key is not ABSENT or type(member) is float:
                yield from self._inside(member, path)

    # Calls

    def _of_calls(self, calls: list[Call], path: Path) -> Iterator[Source | None]:
        for call in calls:
            if call.function.name.endswith((".__init__", ".__new__")):
                yield from self._of_iterator(path) if path else self._made()
            elif self._values.trace.has_yielded(call):
                yield from self.returned(call, path[1:], self._is_sure) if path else ()
            elif not call.function.suspends or not (call.is_waiting or self._is_generator(call)):
                yield from self.returned(call, path, self._is_sure)

    def _is_generator(self, call: Call) -> bool:
        return any(each.yields for run in call.runs[:1] for each in self._values.statement(run).body)

    def returned(self, call: Call, path: Path, is_sure: bool) -> Iterator[Source | None]:
        """What a call has returned or yielded, if that may have the value."""
        values, returning = self._values, self._values.returning(call)
        if returning is None or is_expression(call) or not self._depth:
            is_other = not path and call.result not in (ABSENT, self._value)
            yield from () if is_other else [None]
            return
        term, run = returning
        if not path and call.result is not ABSENT:
            yield from [Returned(term, run, path)] if call.result == self._value else ()
            return
        if is_sure and self._depth < _DEEPEST:  # whether it can be followed further is found out when its turn comes
            is_other = not path and value_of(values, term, run, run.time) not in (ABSENT, self._value)
            yield from () if is_other else [Returned(term, run, path)]
            return
        found = [
            source
            for time in times_of(values, run)
            for source in Search(values, run, time, self._value, is_sure, self._depth - 1).sources(term, path)
        ]
        if found:
            yield Returned(term, run, path) if is_sure or any(found) else None

    def _of_iterator(self, path: Path) -> Iterator[Source | None]:
        calls = unnamed(self._values, self._run)[1]
        giving = [
            call for call in calls if self._values.trace.has_yielded(call) or call.function.name.endswith("next__")
        ]
        for call in giving:
            yield from self.returned(call, path[1:], is_sure=False)
        if not giving:
            yield None

    def _of_unnamed_call(self, term: Term, path: Path) -> Iterator[Source | None]:
        """The call may be of a recorded function under another name. That must be seen to have returned the value."""
        terms, calls = unnamed(self._values, self._run)
        plain = [call for call in calls if not call.function.suspends]
        if terms == [term] and not term.name:  # as in `make()()`, where the calls before have found the callee
            plain = plain[-1:]
        if len(terms) == len(plain) and term in terms:
            call = plain[terms.index(term)]
            yield from list(self.returned(call, path, is_sure=False)) or [None]
        else:
            yield None


def is_expression(call: Call) -> bool:
    """Whether a call runs only a part of its statement, as a lambda does."""
    return call.function.name.endswith(">") and not call.function.is_main


def times_of(values: Values, run: Run) -> list[int]:
    """The times at which a call's last run began and ended."""
    runs, last = values.trace.runs, run.call.last
    stores = [store.time + 1 for store in run.stores]
    ends = [runs[last - 1].time] if run.calls and last else []
    return sorted({run.time, max([run.time, *stores, *ends])})
