"""Which terms of a run have made its calls, and which of their parts has given an argument."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.causes.values import Values, callee_name, names_of
from semdbg_knowledge.states.statements import NOTHING, SPREAD, UNKNOWN, Form, Term
from semdbg_knowledge.states.traces import ABSENT, Call, Run, Value


def value_of(values: Values, term: Term, run: Run, time: int) -> Value:
    """A term's value. It is unknown if the term has a variable that the log lacks, or a call that is in doubt."""
    for part in term.walk():
        if part.form is Form.VARIABLE and part.meaning:
            return ABSENT
        if part.form is Form.CALL and calls_by(values, part, run) not in ([], [values.callees(run).get(part)]):
            return ABSENT
    return values.read(term, run, time).value


def all_terms(values: Values, run: Run) -> list[Term]:
    """Each term of the run once, in the order in which they get their values."""
    return list(dict.fromkeys(part for term in values.statement(run).terms for part in term.walk()))


def _alike(values: Values, run: Run, names: tuple[str | None, ...]) -> tuple[list[Term], list[Call]]:
    """The terms and the calls of a run that go by one of these names. Setters are left out."""
    setters = {call for term, call in values.callees(run).items() if term.form is not Form.CALL and _sets(call, term)}
    calls = [call for call in run.calls if call not in setters and not set(names).isdisjoint(names_of(call))]
    terms = [term for term in all_terms(values, run) if callee_name(term) in names and not _is_unpacked(term)]
    return terms, calls


def _sets(call: Call, term: Term) -> bool:
    return len(call.function.positional) > len(term.parts)


def _is_unpacked(term: Term) -> bool:
    return term.form is Form.ITEM and len(term.parts) == 1


def calls_by(values: Values, term: Term, run: Run) -> list[Call]:
    """The recorded calls that a term may have made, going by their names."""
    if not run.calls or callee_name(term) is None or _is_unpacked(term):
        return []
    terms, calls = _alike(values, run, (callee_name(term),))
    is_paired = len(terms) == len(calls) and term in terms and not any(call.function.suspends for call in calls)
    return [calls[terms.index(term)]] if is_paired else calls


def unnamed(values: Values, run: Run) -> tuple[list[Term], list[Call]]:
    """The terms that call something of no known name, and the calls that no term names, such as a decorator's."""
    terms = all_terms(values, run)
    names = {callee_name(term) for term in terms}
    matched = set(values.callees(run).values())
    calls = [call for call in run.calls if names.isdisjoint(names_of(call)) and call not in matched]
    calling = [term for term in terms if term.form is Form.CALL and not term.meaning]
    return [term for term in calling if not calls_by(values, term, run)], calls


def terms_for(values: Values, call: Call, run: Run) -> list[Term]:
    """The terms of a run that may have made a call, going by their names."""
    terms, calls = _alike(values, run, names_of(call))
    is_paired = len(terms) == len(calls) and call in calls and not call.function.suspends
    return [terms[calls.index(call)]] if is_paired else terms


def given_by(values: Values, term: Term, run: Run, call: Call, name: str) -> Iterator[Term]:
    """The part of a term that gives a call this argument, for each way in which the term fits the call."""
    if term.form is not Form.CALL:  # a getter has the holder, and perhaps a key
        yield dict(zip(call.function.positional, term.parts, strict=False)).get(name, UNKNOWN)
        return
    count = len(term.parts) - len(term.keywords)
    receiver, given = term.parts[0], list(term.parts[1:count])
    named = dict(zip(term.keywords, term.parts[count:], strict=True))
    own_name, *class_names = names_of(call)
    ways = [given]
    if term.name in class_names:
        ways = [[UNKNOWN, *given]]
    elif receiver is not NOTHING:  # a method, unless it is like `Base.add(self, x)` or `module.add(x)`
        ways = [[receiver, *given], given]
    elif term.name != own_name:  # perhaps a method that is kept in a variable
        ways = [given, [UNKNOWN, *given]]
    for positional in ways:
        bound = _bound(call, positional, named)
        is_method = positional is not given
        if bound is not None and _fits(values, run, call, bound, is_method):
            yield bound.get(name, UNKNOWN)
            if is_method and value_of(values, positional[0], run, run.time) is not ABSENT:
                return


def _bound(call: Call, positional: list[Term], named: dict[str, Term]) -> dict[str, Term] | None:
    """The terms by parameter. A parameter that has its default, or whose term is in doubt, is left out."""
    function, bound = call.function, dict[str, Term]()
    for position, term in enumerate(positional):
        if term.form is Form.OPERATION and term.name == SPREAD:
            following = function.positional[position:] if term is positional[-1] else ()
            bound |= {name: _item(term.parts[0], at) for at, name in enumerate(following)}
            break
        if position < len(function.positional):
            bound[function.positional[position]] = term
        elif len(function.parameters) == len(function.positional):
            return None
    if mapping := named.get(""):
        for name in function.parameters:
            options = (_item(mapping, name), *filter(None, [bound.get(name)]))
            is_plain = name in bound and bound[name] in positional
            bound[name] = bound[name] if is_plain else Term(Form.CHOICE, parts=options)
    return bound | named


def _item(container: Term, key: Value) -> Term:
    return Term(Form.CHOICE, parts=(Term(Form.ITEM, parts=(container, Term(Form.CONSTANT, key))),))


def _fits(values: Values, run: Run, call: Call, bound: dict[str, Term], is_method: bool) -> bool:
    """Whether no term is known to differ from its argument, both as the line began and as the call did."""
    arguments, function = call.arguments, call.function
    first = arguments.get(next(iter(function.positional), ""))
    if is_method and not function.receiver and type(first) is not float:
        return False
    for name, argument in arguments.items():
        if name in bound and not (is_method and name == function.receiver):
            times = (run.time, call.variables[name][0].time)
            if all(value_of(values, bound[name], run, time) not in (argument, ABSENT) for time in times):
                return False
    return True
