"""Clues from tests and comparisons: what they read, what they kept from running, and how they used to come out."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

from semdbg_knowledge.causes.cases import Case, Clue, field_of, short_name, writes_of
from semdbg_knowledge.causes.conditions import evaluated
from semdbg_knowledge.causes.flow import assignment_of, later_runs
from semdbg_knowledge.states.statements import COMPARISONS, ITEMS, ORDERS, Form, Statement, Term
from semdbg_knowledge.states.traces import ABSENT, Run

_MOST_EARLIER = 60  # runs of a comparison in good calls that are looked at
_LESS, _EQUAL, _GREATER, _OTHER = range(4)  # how two values stand to each other


def of_branches(case: Case) -> Iterator[Clue]:
    """A test has kept a write from being made which the invariant reads, or a call that makes such writes."""
    values = case.values
    reasons = {name: f"`{name}` is written" for name in case.names if name}
    if None in case.names:
        reasons[ITEMS] = "a container is changed"
    for call in {run.call for run, store in writes_of(case.trace.runs) if field_of(store) in case.names}:
        reasons.setdefault(short_name(call), f"`{short_name(call)}` is called")
    ever_run = {values.trace.reader.statement(site) for site in case.times}
    matters: dict[Statement, dict[Statement, set[str]]] = {}  # for each test, the statements under it that do
    for run in case.near:
        test = values.statement(run)
        if test.test is None:
            continue
        if test not in matters:
            matters[test] = {each: names for each in _under(test) if (names := each.effects() & reasons.keys())}
        if not matters[test]:
            continue
        followed = _followed(case, run)
        skipped = sorted(name for each, names in matters[test].items() if each not in followed for name in names)
        if skipped:
            yield run, "skipped", 1, f"decided not to go where {reasons[skipped[0]]}"
            branch = [each for each in test.body if test in each.guards and each not in followed]
            is_dead = bool(branch) and not any(each in ever_run or each.raises for each in branch)
            yield run, "never taken", is_dead, f"has never gone where {reasons[skipped[0]]}"


def _under(test: Statement) -> list[Statement]:
    """The statements that run or not as the test decides."""
    found = {test: None}
    for statement in test.body:
        if any(guard in found for guard in statement.guards):
            found[statement] = None
    return list(found)[1:]


def _followed(case: Case, test: Run) -> set[Statement]:
    """What its call ran after a test, until it came to the test again."""
    return set(map(case.values.statement, takewhile(lambda run: run.site != test.site, later_runs(test))))


def of_comparisons(case: Case) -> Iterator[Clue]:
    values = case.values
    usual: dict[Term, set[int | None]] = {}
    for run in case.near:
        statement = values.statement(run)
        for term in (part for each in statement.terms for part in each.walk()):
            if term.form is Form.FIELD and term.name in case.names:
                yield run, "tests a field", statement.test is not None, f"tests `{term.name}`, as the invariant does"
            elif term.form is Form.OPERATION and term.name in ORDERS:
                for name in sorted(_fields_behind(case, run, term) & case.names)[:1]:
                    yield run, "orders", 1, f"tests `{name}`, as the invariant does"
                sides = {values.read(side, run, run.time).value for side in term.parts}
                yield run, "compares both", sides <= case.literals, "compared the values that the invariant reads"
        earlier = case.good_runs.get(run.site, [])[-_MOST_EARLIER:]
        for term in (part for each in statement.terms for part in evaluated(values, each, run)) if earlier else ():
            if term.form is Form.OPERATION and term.name in COMPARISONS:
                if term not in usual:
                    usual[term] = {_relation(case, term, each) for each in earlier}
                relation = _relation(case, term, run)
                is_new = relation is not None and not usual[term] & {relation, None}
                how = "were equal, as" if relation == _EQUAL else "stood to each other as"
                yield run, "new relation", is_new, f"compared values that {how} in no good call"


def _relation(case: Case, comparison: Term, run: Run) -> int | None:
    left, right = (case.values.read(side, run, run.time).value for side in comparison.parts)
    if left is ABSENT or right is ABSENT:
        return None
    if left == right:
        return _EQUAL
    if type(left) is type(right) and type(left) in (int, str):
        return _LESS if left < right else _GREATER
    return _OTHER


def _fields_behind(case: Case, run: Run, term: Term) -> set[str]:
    """The fields that a term reads, itself or through one variable."""
    parts = list(term.walk())
    stores = (case.values.read(part, run, run.time).store for part in parts if part.form is Form.VARIABLE)
    assigned = (assignment_of(case.values, store) for store in stores if store)
    sources = [assignment[1] for assignment in assigned if assignment]
    return {part.name for part in (*parts, *sources) if part.form is Form.FIELD}
