"""The way by which a value has come: back through variables, arguments, returns and fields, to where it was made.

Equal numbers and strings cannot be told apart. So where the text allows more than one way, the origin ends as unknown.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from semdbg_knowledge.causes.arguments import all_terms, given_by, terms_for, unnamed, value_of
from semdbg_knowledge.causes.items import Held, Outside, holding
from semdbg_knowledge.causes.rewrites import last_rewrite
from semdbg_knowledge.causes.sources import Path, Returned, Search, Source, is_expression, times_of
from semdbg_knowledge.causes.values import Values, names_of
from semdbg_knowledge.states.statements import ADDED, BY_KEY, IN_ORDER, LAZILY, PLACES, UNKNOWN, Form, Term
from semdbg_knowledge.states.traces import (
    ABSENT,
    ARGUMENT,
    ENTRY,
    FIELD,
    SPLICE,
    VARIABLE,
    Call,
    Run,
    Store,
    Value,
)

_LONGEST = 10_000
_KINDS = {VARIABLE: "variable", ARGUMENT: "argument", FIELD: "field"}


class Hop(NamedTuple):
    """One place on a value's way. `kind` says how it was held there, and `name` under what name.

    That is as a `variable`, an `argument`, a `field` or an `item` of the `holder`, or a `return`. The last hop says
    that it was `made` there, or has no run and says that the way is `unknown` from there on.
    """

    kind: str
    run: Run | None
    step: int
    name: str = ""
    holder: Value = ABSENT


class Way(NamedTuple):
    """The hops that the trace has, latest first."""

    hops: list[Hop]
    outside: Outside | None = None


class _Option(NamedTuple):
    """A term that may have given the value. If it `is_sure`, one of the options has."""

    term: Term
    path: Path = ()
    is_sure: bool = True


def way_of(values: Values, store: Store, value: Value, is_quick: bool = False) -> Way:
    """How the value has come to that store. A quick search passes over assignments that changed nothing."""
    return _way_from(values, Held(store, store.new.index(value) if store.kind == SPLICE else 0), value, is_quick)


def way_at_end(values: Values, outside: Outside, value: Value) -> Way:
    """The way of a value from where it is at the end of the trace."""
    trace, (holder, name, key) = values.trace, outside
    found: list[Source | None]
    if isinstance(holder, Call):
        calls = [call for call in trace.calls if call.end is None and call.depth == holder.depth]
        same = [holder] if holder in trace.calls else [call for call in calls if call.function is holder.function]
        reads = (values.variable(call, name or "", trace.time) for call in same)
        found = [read.store and Held(read.store) for read in reads if read.value == value]
    elif name is None:
        found = list(holding(values, holder, key, value, trace.time))
    else:
        read = values.field(holder, name, trace.time)
        found = [Held(read.store) if read.store else outside] if read.value == value else []
    source = found[0] if len(found) == 1 else None
    if isinstance(source, Held | Outside):
        source = last_rewrite(values, source, value, len(trace.runs))
    return _way_from(values, source, value)


def _way_from(values: Values, source: Source | None, value: Value, is_quick: bool = False) -> Way:
    trace, hops = values.trace, list[Hop]()
    while isinstance(source, Held | Returned) and len(hops) < _LONGEST:
        if isinstance(source, Returned):
            term, run, path = source
            hops.append(Hop("return", run, run.step + 1, run.call.function.name))
            source = _only(values, run, times_of(values, run), value, [_Option(term, path)])
        elif (found := _storing(values, source, value)) is None:
            source = _before_trace(values, source.store)
            break
        else:
            store, (run, options) = source.store, found
            hops.append(_hop(store, run))
            source = _moved(values, source, run, value, options) or _only(
                values, run, _times(store, run), value, options
            )
        if isinstance(source, Held | Outside) and not is_quick:
            source = last_rewrite(values, source, value, run.index)
    # An object may have come through code that is not recorded, so its birth counts for more than the text.
    birth = trace.births.get(value) if type(value) is float else None
    if isinstance(source, Outside) and trace.first_step and not birth and source.holder not in trace.births:
        return Way(hops, source)
    made = birth if type(value) is float else source
    if not isinstance(made, Run):
        return Way([*hops, Hop("unknown", None, hops[-1].step if hops else trace.step)])
    while made.call.function.name.endswith(".__init__") and made.call.caller and _is_own(made.call, value):
        made = made.call.caller
    return Way([*hops, Hop("made", made, made.step + 1)])


def _is_own(call: Call, value: Value) -> bool:
    return type(value) is float and call.arguments.get(next(iter(call.function.positional), "")) == value


def _hop(store: Store, run: Run) -> Hop:
    is_variable = store.kind <= ARGUMENT or store.holder == run.call.function.scope
    kind = "variable" if is_variable and store.kind == FIELD else _KINDS.get(store.kind, "item")
    step = store.step if run is store.run else run.step + 1
    return Hop(kind, run, step, store.key if store.kind <= FIELD else "", ABSENT if is_variable else store.holder)


def _times(store: Store, run: Run) -> list[int]:
    """A line can hold several statements, so its terms may have been read at its start, or just before the store."""
    return [run.time, store.time] if run is store.run else [run.time]


def _before_trace(values: Values, store: Store) -> Outside | None:
    """For a store of no run: the variable, if its call was under way as the trace began."""
    is_older = store.kind == VARIABLE and store.holder.start == values.trace.first_step
    return Outside(store.holder, store.key) if is_older else None


def _only(values: Values, run: Run, times: Iterable[int], value: Value, options: Sequence[_Option]) -> Source | None:
    """The one source that the options allow, if there is just one."""
    if is_expression(run.call):
        return None
    found: list[Source] = []
    is_certain = False
    for time in dict.fromkeys(times):
        has_doubt = has_source = False
        for term, path, is_sure in options:
            for source in Search(values, run, time, value, is_sure).sources(term, path):
                has_doubt, has_source = has_doubt or source is None, has_source or source is not None
                if source is not None and source not in found:
                    found.append(source)
                if len(found) > 1:
                    return None
        is_certain = is_certain or (has_source and not has_doubt)
    return found[0] if is_certain else None


def _moved(values: Values, held: Held, run: Run, value: Value, options: list[_Option]) -> Source | None:
    """If a call has only moved the value within its container, as in sorting: how it had come in before."""
    store = held.store
    if options or store.kind != SPLICE:
        return None
    found = list(holding(values, store.holder, ABSENT, value, run.time))
    return found[0] if len(found) == 1 else None


# The terms behind a store


def _storing(values: Values, held: Held, value: Value) -> tuple[Run, list[_Option]] | None:
    """The run that has given a store its value, with the terms that may have."""
    store, run = held.store, held.store.run
    if store.kind == ARGUMENT and store.holder.function.suspends and store.key not in store.holder.owners:
        return _creating(values, store)
    if run is None:
        return None
    if store.kind == ARGUMENT:
        return run, list(_passed(values, store, run))
    if assigned := list(_assigned(values, store, run, value)):
        return run, assigned
    if store.kind == VARIABLE or store.holder == run.call.function.scope:
        test = values.statement(run).test  # a pattern may have captured its subject
        return run, [_Option(test, is_sure=False)] if test else []
    return run, list(_handed_over(values, held, run, value))


def _assigned(values: Values, store: Store, run: Run, value: Value) -> Iterator[_Option]:
    """The values of the assignments that may have made the store."""
    is_global = store.holder == run.call.function.scope
    form = Form.VARIABLE if store.kind == VARIABLE or is_global else Form.FIELD if store.kind == FIELD else Form.ITEM
    is_new = form is not Form.VARIABLE and values.trace.births.get(store.holder) is run
    for target, term in values.statement(run).assignments:
        if target.form is not form or (form is not Form.ITEM and target.name != store.key):
            continue
        if form is Form.VARIABLE:
            yield _Option(term)
            continue
        holders = {value_of(values, target.parts[0], run, time) for time in _times(store, run)}
        is_birth = is_new and (store.old is ABSENT or store.old == []) and form is Form.ITEM
        if store.holder not in holders and (ABSENT not in holders or is_birth):
            continue
        keys = {value_of(values, key, run, time) for key in target.parts[1:] for time in _times(store, run)}
        is_other = keys and store.key not in keys and all(key is not ABSENT and _is_plain(key) for key in keys)
        if not is_other:
            yield _Option(target.parts[1] if store.kind == ENTRY and store.new != value else term)


def _is_plain(key: Value) -> bool:
    """Whether the log has a key as the text does. It has a position that counts from the end as another."""
    return type(key) is str or (type(key) is int and key >= 0)


def _handed_over(values: Values, held: Held, run: Run, value: Value) -> Iterator[_Option]:
    """For a store that no assignment has made: the parts of a new object, or the arguments of unrecorded code."""
    store, terms = held.store, all_terms(values, run)
    key = held.position + store.key if store.kind == SPLICE else store.key if store.new == value else ABSENT
    is_new = values.trace.births.get(store.holder) is run
    meant = [term.meaning or term for term in terms]
    if is_new and store.kind == FIELD:
        yield from _constructed(values, store, run, terms)
        return
    displays = [term for term in meant if is_new and _may_show(values, term, store, run)]
    added = [
        term.parts[1]
        for term in meant
        if term.form is Form.OPERATION and term.name == ADDED
        if value_of(values, term.parts[0], run, run.time) == store.holder
    ]
    replacing = (each for each in run.stores if each.kind == SPLICE and each.holder == store.holder and each.new)
    if any(value in each.old for each in replacing):  # the call has moved it, unless it has added an equal one
        is_added = any(value_of(values, term, run, run.time) in (value, ABSENT) for term in added)
        yield from [_Option(UNKNOWN)] if is_added else ()
    elif displays:
        yield from (_Option(term, (key,)) for term in displays)
    elif added:
        yield from map(_Option, added)
    elif named := [part for term in terms for name, part in _keywords(term) if name == key]:
        yield from map(_Option, named)
    else:
        paths: dict[int, Path] = {ENTRY: (key,), SPLICE: (ABSENT,)}
        yield from _loose(values, run, value, paths.get(store.kind), is_keyed=store.kind == ENTRY)


def _may_show(values: Values, term: Term, store: Store, run: Run) -> bool:
    """Whether a term is a display that may have made the container of this store."""
    if term.form is not Form.DISPLAY or term.name == LAZILY or (term.name == BY_KEY and store.kind != ENTRY):
        return False
    if term.name != IN_ORDER:
        return True
    if store.kind != SPLICE or len(term.parts) != len(store.new):
        return False
    return all(
        any(value_of(values, part, run, time) in (item, ABSENT) for time in _times(store, run))
        for part, item in zip(term.parts, store.new, strict=True)
    )


def _constructed(values: Values, store: Store, run: Run, terms: list[Term]) -> Iterator[_Option]:
    """For a field that unrecorded code has given to a new object. Its arguments are in the order of the fields."""
    content = values.trace.reader.content(store.holder)
    fields = list(content.fields) if content else []
    position = fields.index(store.key) if store.key in fields else len(fields)
    for term in terms:
        is_constructor = content and term.form is Form.CALL and term.name == content.cls.rpartition(".")[2]
        named = dict(_keywords(term))
        given = term.parts[1 : len(term.parts) - len(term.keywords)]
        if term.form is Form.DISPLAY and len(term.parts) == len(fields) > position and not run.call.function.scope:
            yield _Option(term.parts[position])
        elif store.key in named:
            yield _Option(named[store.key], is_sure=bool(is_constructor))
        elif is_constructor:
            yield _Option(given[position] if position < len(given) else UNKNOWN, is_sure=False)


def _keywords(term: Term) -> Iterator[tuple[str, Term]]:
    return zip(term.keywords, term.parts[len(term.parts) - len(term.keywords) :], strict=True)


def _loose(values: Values, run: Run, value: Value, path: Path | None, is_keyed: bool = False) -> Iterator[_Option]:
    """All that a run hands to calls and operators, and given a path, their items. Any may have been stored.

    If the store `is_keyed`, only the items of mappings count: what a sequence has may merely have been counted.
    """
    statement = values.statement(run)
    given = [part for term in all_terms(values, run) if term.form is Form.CALL for part in term.parts[1:]]
    given += [part for _, term in statement.assignments if term.form is Form.OPERATION for part in term.parts]
    given += [term.parts[0] for term in all_terms(values, run) if term.form is Form.CALL and path]
    given += [term for target, term in statement.assignments if target.form not in PLACES]
    for term in given:
        known = value_of(values, term, run, run.time)
        content = values.trace.reader.content(known) if type(known) is float else None
        if known == value:
            yield _Option(term)
        items = content.items if content else None
        is_display = term.form is Form.DISPLAY
        is_mapping = isinstance(items, Mapping) or (is_display and term.name == BY_KEY)
        if path and (is_mapping or (not is_keyed and (is_display or items is not None))):
            yield _Option(term, path, is_sure=False)


def _passed(values: Values, store: Store, run: Run) -> Iterator[_Option]:
    """The terms of the calling run that may have given an argument."""
    call: Call = store.holder
    name = store.key
    for target, term in values.statement(run).assignments:
        if values.callees(run).get(target) == call:  # a setter
            yield _Option(dict(zip(call.function.positional, (*target.parts, term), strict=False)).get(name, UNKNOWN))
            return
    if terms := terms_for(values, call, run):
        yield from (_Option(part) for term in terms for part in given_by(values, term, run, call, name))
        return
    # It has gone by another name, or unrecorded code has called it back.
    parts = [part for term in unnamed(values, run)[0] for part in given_by(values, term, run, call, name)]
    path = (ABSENT,) if len(call.function.positional) == 1 else None
    yield from [_Option(part, is_sure=False) for part in parts] or _loose(values, run, store.new, path)


def _creating(values: Values, store: Store) -> tuple[Run, list[_Option]] | None:
    """The run that has given a generator or a coroutine its argument. That may be long before it begins."""
    call, name = store.holder, names_of(store.holder)[0]

    def options_in(run: Run) -> list[_Option]:
        terms = (term for term in terms_for(values, call, run) if term.form is Form.CALL)
        return [_Option(part) for term in terms for part in given_by(values, term, run, call, store.key)]

    if store.run and (options := options_in(store.run)):
        return store.run, options
    found = []
    for run in values.runs_calling(name):
        if run.index < call.first and (options := options_in(run)):
            found.append((run, options))
        if len(found) > 1:
            return None
    return found[0] if found else None
