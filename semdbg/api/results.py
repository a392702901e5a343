"""What the library answers with, in plain Python values."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.terms import NULL, Literal, Node, lexical_form
from semdbg_knowledge.rdf.values import value_of


class SemdbgWarning(UserWarning):
    """Warns that an answer may not mean what it seems to, for example since a name in the watch is unknown."""


class Row(tuple[Any, ...]):
    """One row of an answer: a tuple whose values also go by their variables, as `row.node` and `row["node"]`."""

    _columns: tuple[str, ...] = ()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self._columns:
            raise KeyError(key)
        return super().__getitem__(self._columns.index(key) if isinstance(key, str) else key)

    def __getattribute__(self, name: str) -> Any:
        """Not `__getattr__`, under which a variable called count or index would give the tuple's method."""
        columns = super().__getattribute__("_columns")
        return self[name] if name in columns else super().__getattribute__(name)


class Rows(list[Row]):
    """The answer to a query, as a list of rows. It is true if it has a row; `ASK` gives one empty row for true.

    `incomplete` are those of the `warnings` that say why rows may be missing.
    """

    def __init__(
        self,
        columns: Sequence[str],
        rows: Iterable[Iterable[Any]],
        warnings: Sequence[str],
        incomplete: Sequence[str] = (),
    ) -> None:
        super().__init__(map(Row, rows))
        self.columns = tuple(columns)
        self.warnings = list(warnings)
        self.incomplete = list(incomplete)
        for row in self:
            row._columns = self.columns


@dataclass(frozen=True)
class Violation:
    """One way in which the object `focus` breaks a shape or an axiom.

    `source` is the shape's IRI or the axiom. In a run, `line` and `step` name the statement that is to blame.
    """

    focus: Any
    message: str
    path: str | None
    value: Any
    source: str
    severity: str
    line: int | None = None
    step: int | None = None


@dataclass(frozen=True)
class Report:
    """The result of validating a state. It is true if the state conforms, and prints as `semdbg check` does.

    `incomplete` are those of the warnings that say that a part of the check was not made. With any, the state is not
    known to conform, unless the setting `lenient` is on.
    """

    violations: list[Violation]
    warnings: list[str]
    _text: str = field(repr=False)
    incomplete: list[str] = field(default_factory=list)
    _is_lenient: bool = field(default=False, repr=False)

    @property
    def conforms(self) -> bool:
        return not self.violations and (self._is_lenient or not self.incomplete)

    def __bool__(self) -> bool:
        return self.conforms

    def __str__(self) -> str:
        return self._text


def plain_value(node: Node | None) -> Any:
    """A literal's value, None for null and for what is unbound, and any other term's text."""
    if node is None or node is NULL:
        return None
    if not isinstance(node, Literal):
        return node if isinstance(node, int | str) else lexical_form(node)
    readers: dict[Node, Any] = {
        XSD.date: date.fromisoformat,
        XSD.time: time.fromisoformat,
        XSD.dateTime: datetime.fromisoformat,
        XSD.dayTimeDuration: _duration,
    }
    with contextlib.suppress(ValueError, KeyError):
        return readers[node.datatype](node.lexical)
    value = value_of(node)
    return value[1] if value else node.lexical


def _duration(text: str) -> timedelta:
    units = {"D": "days", "H": "hours", "M": "minutes", "S": "seconds"}
    parts = {units[unit]: float(number) for number, unit in re.findall(r"([\d.]+)([DHMS])", text)}
    length = timedelta(**parts)
    return -length if text.startswith("-") else length
