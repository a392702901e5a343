"""Finds where a query compares values without an operator: by a shared variable, by GROUP BY or by DISTINCT.

There SPARQL compares terms. A program has values that are equal and yet are different terms, such as `Decimal("1.5")`
and `Decimal("1.50")`, or a member of a `StrEnum` and its string. `literals` and `valued` make those match.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from semdbg_knowledge.sparql import algebra as al


class Join(NamedTuple):
    """Two elements of one group that must agree on the variable `name`. `first` is the one that gives it its value."""

    name: str
    first: al.Element
    later: al.Element

    @property
    def is_only_tested(self) -> bool:
        """Whether the variable never takes a value from the later element."""
        if isinstance(self.first, al.Bind) or isinstance(self.later, al.Filter | al.Minus):
            return True
        return self.name in al.certain(self.first)


def joins(select: al.Select) -> Iterator[Join]:
    """The joins in all groups of a query, but for those on a subject, which is never a literal."""
    parts = al.walk(select)
    subjects = subject_names(parts)
    for group in (part for part in parts if isinstance(part, al.Group)):
        first: dict[str, al.Element] = {}
        for element in sorted(group.elements, key=lambda each: isinstance(each, al.Filter)):
            for name in sorted(_matched(element) - subjects):
                if name in first:
                    yield Join(name, first[name], element)
                elif name in al.bindable(element):
                    first[name] = element


def subject_names(parts: list[al.Part]) -> set[str]:
    """The variables from which a pattern leads forwards."""
    names = set()
    for triple in (part for part in parts if isinstance(part, al.Triple)):
        may_turn = any(isinstance(each, al.Route) and each.operator == "^" for each in al.walk(triple.verb))
        if isinstance(triple.subject, al.Variable) and not may_turn:
            names.add(triple.subject.name)
    return names


def _matched(part: al.Part) -> set[str]:
    """The variables that it binds or matches with a pattern. One that an expression only reads is not among them."""
    if isinstance(part, al.Triple | al.Values | al.Select):
        return al.bindable(part)
    return al.bindable(part).union(*map(_matched, _inner(part)))


def _inner(part: al.Part) -> list[al.Part]:
    """Its children, with an expression replaced by the EXISTS inside it, as it may be too long for recursion."""
    if not isinstance(part, al.Call):
        return al.children(part)
    found: list[al.Part] = list(part.arguments)
    for each in found:
        found += each.arguments if isinstance(each, al.Call) else ()
    return [each for each in found if isinstance(each, al.Exists)]


def triples_with(name: str, part: al.Part) -> Iterator[al.Triple]:
    """The triples in a part that have the variable. Those of a subquery count if it hands all their matches on."""
    if isinstance(part, al.Triple):
        if name in al.mentioned(part):
            yield part
    elif isinstance(part, al.Select):
        if name in al.bindable(part) and not part.window:
            yield from triples_with(name, part.where)
    else:
        for child in _inner(part):
            yield from triples_with(name, child)


def told_apart(parts: list[al.Part]) -> set[str]:
    """The variables by whose values GROUP BY or DISTINCT tells rows apart."""
    names: set[str] = set()
    for part in parts:
        if isinstance(part, al.Select):
            names.update(bind.variable.name for bind in part.grouping)
            names.update(al.bindable(part) if part.is_distinct else ())
        elif isinstance(part, al.Call) and part.is_distinct:
            handed_on = (term for argument in part.arguments for term in sources_of(argument))
            names.update(term.name for term in handed_on if isinstance(term, al.Variable))
    return names


def sources_of(expression: al.Expression) -> Iterator[al.Expression]:
    """The parts of an expression whose value it may give unchanged, as `COALESCE(?a, ?b + 1)` does of both."""
    if isinstance(expression, al.Call) and expression.name in al.HANDING_ON:
        for argument in expression.arguments[1 if expression.name == "IF" else 0 :]:
            yield from sources_of(argument)
    else:
        yield expression
