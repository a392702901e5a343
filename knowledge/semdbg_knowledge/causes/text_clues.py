"""Clues from the text of the lines: how much room they leave for a mistake, and what reads like one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from semdbg_knowledge.causes.cases import Case, Clue
from semdbg_knowledge.states.statements import COMPARISONS, PLACES, Form, Function, Statement, Term, text_of
from semdbg_knowledge.states.traces import Run

_LONGEST = 200  # statements of a function that is searched for unread variables
_ARITHMETIC = ("+", "-", "*", "//", "%", ">>", "<<")
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "//": 1, ">>": 0}


def of_kind(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """Some kinds of line leave more room for a mistake than others."""
    for run in runs:
        statement = case.values.statement(run)
        terms = _parts(statement)
        signs = {term.name for term in terms if term.form is Form.OPERATION}
        yield run, "return", statement.result is not None, ""
        yield run, "raise", statement.raises, ""
        yield run, "routine", _is_routine(statement, run.call.function), ""
        yield run, "compares", not signs.isdisjoint(COMPARISONS), ""
        yield run, "number", any(term.form is Form.CONSTANT and type(term.name) is int for term in terms), ""
        yield run, "arithmetic", any(map(_is_arithmetic, terms)), ""
        yield run, "constant", any(value.form is Form.CONSTANT for _, value in statement.assignments), ""


def _is_arithmetic(term: Term) -> bool:
    """With a constant, as in `half = size // 2`."""
    is_sum = term.form is Form.OPERATION and term.name in _ARITHMETIC
    return is_sum and any(part.form is Form.CONSTANT and type(part.name) is int for part in term.parts)


def _is_routine(statement: Statement, function: Function) -> bool:
    """As `pass`, `count += 1` and `root = self.root` are, and the lines that only drive the structure."""
    if function.is_main or not (statement.terms or statement.assignments):
        return True
    for target, value in statement.assignments:
        if value.form is Form.OPERATION and list(map(text_of, value.parts)) == [text_of(target), (Form.CONSTANT, 1)]:
            return True
        if target.form is Form.VARIABLE and value.form is Form.FIELD and value.parts[0].name == function.receiver:
            return True
    return False


def of_slips(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    """What a linter would point at."""
    for run in runs:
        statement, function = case.values.statement(run), run.call.function
        yield run, "pointless", _is_pointless(statement), "has a part that cannot have any effect"
        yield run, "same argument", any(map(_repeats_an_argument, _parts(statement))), "gives one value twice to a call"
        if function.is_main or statement not in statement.body or len(statement.body) > _LONGEST:
            continue
        read = {name for each in statement.body for name in _read(each)}
        for name in (name for name in _assigned(statement) if name not in read and name[0] != "_"):
            yield run, "never read", 1, f"sets `{name}`, which no line reads"
        if not statement.terms:
            continue
        earlier = statement.body[: statement.body.index(statement)]
        given = [*function.parameters, *(name for each in earlier for name in _assigned(each))]
        for name in (name for name in given if name not in read and name != function.receiver and name[0] != "_"):
            yield run, "passes over", 1, f"could use `{name}`, which no line does"


def _is_pointless(statement: Statement) -> bool:
    """As in `a = a`, `f(a) + f(a)`, `not a or not a` and `a * 1`."""
    if any(text_of(target) == text_of(value) for target, value in statement.assignments):
        return True
    for term in _parts(statement):
        texts = [text_of(part) for part in term.parts if part.form not in (Form.CONSTANT, Form.DISPLAY)]
        if term.form in (Form.OPERATION, Form.CHOICE) and term.name != "*" and len(set(texts)) < len(texts):
            return True
        constants = [part.name for part in term.parts if part.form is Form.CONSTANT]
        if term.form is Form.OPERATION and term.name in _NEUTRAL and _NEUTRAL[term.name] in constants:
            return True
    return False


def _repeats_an_argument(term: Term) -> bool:
    """As `a.extend(a)` does. Correct code does that too, but seldom."""
    texts = [text_of(part) for part in term.parts if part.form in PLACES] if term.form is Form.CALL else []
    return len(set(texts)) < len(texts)


def _parts(statement: Statement) -> list[Term]:
    return [part for term in statement.terms for part in term.walk()]


def _read(statement: Statement) -> set[str]:
    """The variables that it reads."""
    return {term.name for term in _parts(statement) if term.form is Form.VARIABLE} | statement.called


def _assigned(statement: Statement) -> list[str]:
    """The variables that it sets, but for those of a loop."""
    targets = () if statement.is_loop else statement.assignments
    return [target.name for target, _ in targets if target.form is Form.VARIABLE]
