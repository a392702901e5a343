"""Clues from *twins*: two functions that are built alike, as a rotation to the left and one to the right are.

Their statements are lined up by shape, without the names. Where twins part, one of them may be wrong: a statement has
no counterpart, or a name is not exchanged as it is on the other lines.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cache
from itertools import islice

from semdbg_knowledge.causes.cases import Case, Clue
from semdbg_knowledge.states.statements import COMPARISONS, Form, Statement, Term
from semdbg_knowledge.states.traces import Run

_LENGTHS = range(4, 80)  # of the functions that are compared, in statements
_ALIKE = 0.74  # the share of their statements that twins have in common
_MOST_FUNCTIONS = 20  # for which twins are sought, the nearest to the write first
_NAMED = (Form.VARIABLE, Form.FIELD, Form.CALL)
Name = tuple[Form, str]


def of_twins(case: Case, runs: Iterable[Run]) -> Iterator[Clue]:
    inside = sorted(filter(case.is_inside, runs), key=lambda run: abs(run.index - case.breaking.index))
    run_of = {case.values.statement(run): run for run in inside}
    one_of_each = {id(statement.body): statement for statement in run_of if len(statement.body) in _LENGTHS}
    shape = cache(_shape)
    for statement in islice(one_of_each.values(), _MOST_FUNCTIONS):
        body = statement.body
        for name, other in statement.siblings():
            if other is body or len(other) not in _LENGTHS:
                continue
            matcher = SequenceMatcher(None, list(map(shape, body)), list(map(shape, other)), autojunk=False)
            if matcher.quick_ratio() >= _ALIKE and matcher.ratio() >= _ALIKE:
                for odd in _differences(body, other, matcher.get_opcodes()):
                    if odd in run_of:
                        yield run_of[odd], "unlike its twin", 1, f"differs here from `{name}`, which is built alike"


def _differences(
    body: Sequence[Statement], other: Sequence[Statement], opcodes: Iterable[tuple[str, int, int, int, int]]
) -> Iterator[Statement]:
    """The statements of the body at which it parts from the other."""
    exchanges: dict[Statement, set[tuple[Name, Name]]] = {}
    for tag, start, end, other_start, other_end in opcodes:
        if tag == "insert":
            yield from body[max(0, start - 1) : start + 1]
        elif tag == "replace":
            yield from body[start:end]
        elif tag == "equal":
            for own, twin in zip(body[start:end], other[other_start:other_end], strict=True):
                exchanges[own] = set(zip(_names(own), _names(twin), strict=True))
    lines = Counter(pair for pairs in exchanges.values() for pair in pairs)
    own_partners, twin_partners = Counter(own for own, _ in lines), Counter(twin for _, twin in lines)
    for statement, pairs in exchanges.items():
        if any(lines[own, twin] == 1 and max(own_partners[own], twin_partners[twin]) > 1 for own, twin in pairs):
            yield statement


def _terms(statement: Statement) -> list[Term]:
    return [*(target for target, _ in statement.assignments), *statement.terms]


def _names(statement: Statement) -> list[Name]:
    return [(part.form, part.name) for term in _terms(statement) for part in term.walk() if part.form in _NAMED]


def _shape(statement: Statement) -> Hashable:
    """Equal for statements that differ only in their names, their constants and their comparisons."""
    parts = [part for term in _terms(statement) for part in term.walk()]
    signs = [part.name if part.form is Form.OPERATION and part.name not in COMPARISONS else "" for part in parts]
    forms = [(part.form.value, len(part.parts)) for part in parts]
    return statement.test is None, statement.result is None, *signs, *forms
