"""Works out whether a condition held in a run, and so which parts of a line were evaluated."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator

from semdbg_knowledge.causes.values import Values
from semdbg_knowledge.states.statements import Form, Term
from semdbg_knowledge.states.traces import ABSENT, Run, Value

_ORDERS: dict[str, Callable[[Value, Value], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_EQUALITIES = {"==": True, "is": True, "!=": False, "is not": False}  # what each gives for equal values


def truth(values: Values, term: Term, run: Run) -> bool | None:
    """Whether the term counted as true at the start of the run. None if the trace does not tell."""
    if term.form is Form.OPERATION and term.name in ("not", "bool"):
        inner = truth(values, term.parts[0], run)
        return None if inner is None else inner == (term.name == "bool")
    if _is_junction(term):
        parts, decisive = [truth(values, part, run) for part in term.parts], term.name == "or"
        return decisive if decisive in parts else None if None in parts else not decisive
    if term.form is Form.OPERATION and (term.name in _ORDERS or term.name in _EQUALITIES):
        left, right = (values.read(part, run, run.time).value for part in term.parts)
        return _compare(term.name, left, right)
    value = values.read(term, run, run.time).value
    return bool(value) if value is None or type(value) in (int, str) else None


def _compare(sign: str, left: Value, right: Value) -> bool | None:
    if left is ABSENT or right is ABSENT:
        return None
    is_plain = type(left) is type(right) and type(left) in (int, str)
    if sign in _ORDERS:
        return _ORDERS[sign](left, right) if is_plain else None
    if is_plain or sign.startswith("is") or left is None or right is None:  # else a class may have its own equality
        return bool(left == right) == _EQUALITIES[sign]
    return None


def _is_junction(term: Term) -> bool:
    return term.form in (Form.CHOICE, Form.OPERATION) and term.name in ("and", "or")


def evaluated(values: Values, term: Term, run: Run, when_unsure: bool = True) -> Iterator[Term]:
    """The terms inside one and itself, without those that a condition has kept from being evaluated."""
    parts = term.parts
    if _is_junction(term):
        for count, part in enumerate(parts[:-1], 1):
            holds = truth(values, part, run)
            if holds == (term.name == "or") or (holds is None and not when_unsure):
                parts = parts[:count]
                break
    elif term.form is Form.CHOICE and term.name == "if":
        holds = truth(values, parts[0], run)
        if holds is not None:
            parts = parts[0], parts[1 if holds else 2]
        elif not when_unsure:
            parts = parts[:1]
    for part in parts:
        yield from evaluated(values, part, run, when_unsure)
    yield term
