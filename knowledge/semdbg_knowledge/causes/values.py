"""Works out what a term was worth at some time in a trace, and which store gave it that value.

A log has no reads. But it has every write, so a variable, a field or an item can be looked up. Nothing is run.
"""

from __future__ import annotations

import operator
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from semdbg_knowledge.states.statements import Form, Statement, Term
from semdbg_knowledge.states.traces import ABSENT, ENTRY, SPLICE, Call, Run, Store, Trace, Value

_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    ">>": operator.rshift,
    "<<": operator.lshift,
    "max": max,
    "min": min,
}
_IMPLICIT = {Form.ITEM: "__getitem__"}
_CONSTRUCTORS = ("__init__", "__new__")
_DEEPEST = 12  # of the terms and the returns that one value is followed through
_time = operator.attrgetter("time")


class Read(NamedTuple):
    """A value, with the store that gave it, if the trace has that."""

    value: Value = ABSENT
    store: Store | None = None


def _at(stores: Sequence[Store], time: int, present: Value) -> Read:
    position = bisect_left(stores, time, key=_time)
    if position:
        return Read(stores[position - 1].new, stores[position - 1])
    return Read(stores[0].old if stores else present)


class Values:
    """The values of a trace."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self._callees: dict[Run, dict[Term, Call]] = {}
        self._calling: dict[str, list[Run]] = {}

    def statement(self, run: Run) -> Statement:
        return self.trace.reader.statement(run.site)

    def variable(self, call: Call, name: str, time: int) -> Read:
        call = call.owners.get(name, call)
        if name in call.variables or call.function.scope is None:
            return _at(call.variables.get(name, ()), time, ABSENT)
        return self.field(call.function.scope, name, time)

    def field(self, holder: Value, name: str, time: int) -> Read:
        if type(holder) is not float:
            return Read()
        content = self.trace.reader.content(holder)
        present = content.fields.get(name, ABSENT) if content else ABSENT
        return _at(self.trace.cells.get((holder, name), ()), time, present)

    def item(self, holder: Value, key: Value, time: int) -> Read:
        content = self.trace.reader.content(holder) if type(holder) is float else None
        if content is None or content.items is None or key is ABSENT:
            return Read()
        stores = self.trace.cells.get((holder, None), [])
        if isinstance(content.items, Mapping):
            own = [store for store in stores if store.kind == ENTRY and store.key == key]
            return _at(own, time, content.items.get(key, ABSENT))
        if type(key) is not int:
            return Read()
        split, index = bisect_left(stores, time, key=_time), key if key >= 0 else key + self.size(holder, time)
        return _in_sequence(content.items, index, stores[:split], stores[split:])

    def size(self, holder: Value, time: int) -> Value:
        content = self.trace.reader.content(holder) if type(holder) is float else None
        if content is None or content.items is None:
            return ABSENT
        stores = self.trace.cells.get((holder, None), [])
        later = stores[bisect_left(stores, time, key=_time) :]
        growth = (
            len(each.new) - len(each.old) if each.kind == SPLICE else (each.old is ABSENT) - (each.new is ABSENT)
            for each in later
        )
        return len(content.items) - sum(growth)

    def last_change(self, container: Value, time: int) -> Store | None:
        """The last store to a container's items."""
        stores = self.trace.cells.get((container, None), []) if type(container) is float else []
        return _at(stores, time, ABSENT).store

    def callees(self, run: Run) -> dict[Term, Call]:
        """For each term of a run that has called recorded code, that call. They are matched by name, in order.

        The target of an assignment is such a term too, if it has a setter.
        """
        if run not in self._callees:
            found = self._callees[run] = {}
            terms = [part for term in self.statement(run).terms for part in term.walk()] if run.calls else []
            targets = [target for target, _ in self.statement(run).assignments if target.form is not Form.VARIABLE]
            set_names = {target.name for target in targets}
            for call in run.calls:
                names = names_of(call)
                name = names[0]
                is_setter = name == "__setitem__" or (len(call.function.parameters) == 2 and name in set_names)
                fitting = (
                    (term for term in targets if term not in found and (term.name or "__setitem__") == name)
                    if is_setter
                    else (term for term in terms if term not in found and callee_name(term) in names)
                )
                if term := next(fitting, None):
                    found[term] = call
        return self._callees[run]

    def runs_calling(self, name: str) -> list[Run]:
        """The runs whose text calls a function of this name. One that only goes on after a wait is left out."""
        if name not in self._calling:
            sites = {
                site
                for site in {run.site for run in self.trace.runs}
                for term in self.trace.reader.statement(site).terms
                if any(part.form is Form.CALL and part.name == name for part in term.walk())
            }
            runs = (run for run in self.trace.runs if run.site in sites)
            self._calling[name] = [run for run in runs if run.call.is_whole or run is not run.call.runs[0]]
        return self._calling[name]

    def returning(self, call: Call) -> tuple[Term, Run] | None:
        """The term whose value a call has returned, and its run."""
        last = call.runs[-1] if call.runs and call.end is not None else None
        result = self.statement(last).result if last else None
        return (result, last) if result and last else None

    def read(self, term: Term, run: Run, time: int, depth: int = _DEEPEST) -> Read:
        if term.form is Form.CONSTANT:
            return Read(term.name)
        if term.form is Form.VARIABLE:
            return self.variable(run.call, term.name, time)
        if not depth:
            return Read()
        if callee := self.callees(run).get(term):
            return Read(self._result(callee, depth - 1))
        parts = [self.read(part, run, time, depth - 1).value for part in term.parts[:3]]
        if term.form is Form.FIELD:
            return self.field(parts[0], term.name, time)
        if term.form is Form.ITEM:
            return self.item(parts[0], parts[1], time) if len(parts) > 1 else Read()
        operands = parts[1:] if term.form is Form.CALL else parts
        if term.name == "len" and len(operands) == 1:
            return Read(self.size(operands[0], time))
        if term.name in _ARITHMETIC and len(term.parts) <= 3 and list(map(type, operands)) == [int, int]:
            is_defined = (
                0 < operands[1] < 64 if term.name == "<<" else operands[1] > 0 or term.name not in ("//", "%", ">>")
            )
            return Read(_ARITHMETIC[term.name](*operands) if is_defined else ABSENT)
        return Read()

    def _result(self, call: Call, depth: int) -> Value:
        if call.function.name.endswith(".__init__"):
            return call.arguments.get(call.function.receiver or "", ABSENT)
        if call.result is not ABSENT:
            return call.result
        returning = self.returning(call)
        return self.read(returning[0], returning[1], returning[1].time, depth).value if returning else ABSENT

    def has_raised(self, call: Call) -> bool:
        """Whether a call has ended in an exception. The log does not say, so this goes by where it has ended."""
        while call.end is not None and call.runs:
            last = call.runs[-1]
            is_expression = call.function.name.endswith(">") and not call.function.is_main  # as a lambda is
            if not self.statement(last).can_end and not is_expression:
                return True
            if not last.calls or any(store.step > (last.calls[-1].end or 0) for store in last.stores):
                break
            call = last.calls[-1]
        return False


def names_of(call: Call) -> tuple[str, ...]:
    """The names by which the text may have made a call. The function's own is the first."""
    *owners, name = call.function.name.split(".")
    return (name, *owners[-1:], "cls") if name in _CONSTRUCTORS else (name,)


def callee_name(term: Term) -> str | None:
    return term.name if term.form in (Form.CALL, Form.FIELD) else _IMPLICIT.get(term.form)


def _in_sequence(present: Sequence[Value], index: int, earlier: Sequence[Store], later: Sequence[Store]) -> Read:
    """Follows a position back through the splices before, or failing that on through those after."""
    position = index
    for store in reversed(earlier):
        if store.key <= position < store.key + len(store.new):
            return Read(store.new[position - store.key], store)
        position += len(store.old) - len(store.new) if position >= store.key else 0
    for store in later:
        if store.key <= index < store.key + len(store.old):
            return Read(store.old[index - store.key])
        index += len(store.new) - len(store.old) if index >= store.key else 0
    return Read(present[index] if 0 <= index < len(present) else ABSENT)
