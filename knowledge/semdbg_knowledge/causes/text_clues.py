"""Clues from the text of the lines: how much room they leave for a mistake, and what reads like one."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from semdbg_knowledge.causes.cases import Case, Clue
from semdbg_knowledge.states.statements import NOTHING, ORDERS, Form, Statement, Term
from semdbg_knowledge.states.traces import Run

_PLACES = (Form.VARIABLE, Form.FIELD, Form.ITEM)
_LONGEST = 200  # statements of a function that is searched for unread variables
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "//": 1, ">>": 0}


def of_kind(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """Some kinds of line leave more room for a mistake than others."""
    for run in runs:
        statement = case.values.statement(run)
        terms = _parts(statement)
        signs = {term.name for term in terms if term.form is Form.OPERATION}
        yield run, "return", statement.result is not None, ""
        yield run, "raise", statement.raises, ""
        yield run, "compares", not signs.isdisjoint(ORDERS), ""
        yield run, "number", any(term.form is Form.CONSTANT and type(term.name) is int for term in terms), ""


def of_slips(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """What a linter would point at."""
    for run in runs:
        statement, function = case.values.statement(run), run.call.function
        yield run, "pointless", _is_pointless(statement), "has a part that cannot have any effect"
        for name in _assigned(statement):
            is_fresh = name in function.parameters and name not in _read(statement)
            yield run, "hides", is_fresh, f"gives the parameter `{name}` another value"
        if function.is_main or statement not in statement.body or len(statement.body) > _LONGEST:
            continue
        read = {name for each in statement.body for name in _read(each)}
        for name in (name for name in _assigned(statement) if name not in read and name[0] != "_"):
            yield run, "never read", 1, f"sets `{name}`, which no line reads"
        earlier = statement.body[: statement.body.index(statement)]
        given = [*function.parameters, *(name for each in earlier for name in _assigned(each))]
        for name in (name for name in given if name not in read and name != function.receiver and name[0] != "_"):
            yield run, "passes over", 1, f"could use `{name}`, which no line does"


def _is_pointless(statement: Statement) -> bool:
    """As in `a = a`, `a.extend(a)`, `f(a) + f(a)` or `a * 1`."""
    if any(_text(target) == _text(value) for target, value in statement.assignments):
        return True
    values = [_text(value) for _, value in statement.assignments if value.form is Form.VARIABLE]
    if len(set(values)) < len({id(value) for _, value in statement.assignments if value.form is Form.VARIABLE}):
        return True
    for term in _parts(statement):
        texts = [_text(part) for part in term.parts if part.form in (*_PLACES, Form.CALL)]
        if term.form in (Form.OPERATION, Form.CALL) and term.name != "*" and len(set(texts)) < len(texts):
            return True
        constants = [part.name for part in term.parts if part.form is Form.CONSTANT]
        if term.form is Form.OPERATION and term.name in _NEUTRAL and _NEUTRAL[term.name] in constants:
            return True
    return False


def _text(term: Term) -> Hashable:
    """Equal for terms that are written alike. A term that is not understood is like no other."""
    is_plain_call = term.form is Form.CALL and term.parts[0] is NOTHING
    return object() if term is NOTHING else (term.form, term.name, *map(_text, term.parts[is_plain_call:]))


def _parts(statement: Statement) -> list[Term]:
    return [part for term in statement.terms for part in term.walk()]


def _read(statement: Statement) -> set[str]:
    """The variables that it reads."""
    return {term.name for term in _parts(statement) if term.form is Form.VARIABLE} | statement.called


def _assigned(statement: Statement) -> list[str]:
    """The variables that it sets, but for those of a loop."""
    targets = () if statement.is_loop else statement.assignments
    return [target.name for target, _ in targets if target.form is Form.VARIABLE]
