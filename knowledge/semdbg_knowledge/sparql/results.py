"""Reads what the query process answers back into nodes of the state."""

from __future__ import annotations

import re
from typing import Any

from semdbg_knowledge.rdf.terms import DOUBLE, Blank, Iri, Node, boolean, double, literal, unescaped
from semdbg_knowledge.rdf.tokens import number_literal
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql.client import SURROGATE_SHIFT
from semdbg_knowledge.sparql.plan import HIDDEN, Plan
from semdbg_knowledge.sparql.query import projection
from semdbg_knowledge.state import State
from semdbg_knowledge.watches.answers import Result, Row, Table, Triples, Truth, row_order


class ResultReader(dict[str, Node | None]):
    """Maps the text of a term to its node, reading each distinct text once."""

    def __init__(self, state: State, blanks: dict[str, Blank]) -> None:
        super().__init__({"": None})
        self._state = state
        self._blanks = blanks

    def __missing__(self, text: str) -> Node:
        node = self[text] = self._read(text)
        return node

    def _read(self, text: str) -> Node:
        if text[0] == "<":
            return self._state.resolve(unescaped(text[1:-1]))
        if text[0] == "_":
            return self._blanks.get(text[2:]) or Blank(f"new{len(self)}")
        if text[0] != '"':
            return boolean(text == "true") if text in ("true", "false") else _respelt(number_literal(text))
        if not text.isascii():
            text = re.sub("[\U0010f800-\U0010ffff]", lambda match: chr(ord(match[0]) - SURROGATE_SHIFT), text)
        content, _, suffix = text[1:].rpartition('"')
        if suffix.startswith("^^"):
            return _respelt(literal(unescaped(content), Iri(suffix[3:-1])))
        return literal(unescaped(content), language=suffix[1:])

    def result(self, kind: str, content: Any, plan: Plan, window: slice | None) -> Result:
        if kind == "truth":
            return Truth(content)
        lines = content.split("\n")[:-1]
        if kind == "triples":
            visible = (line for line in lines if not line.split(" ", 2)[1].startswith("<" + HIDDEN))
            triples: Any = {tuple(map(self.__getitem__, line[:-2].split(" ", 2))) for line in visible}
            return Triples(sorted(triples, key=row_order))
        columns = tuple(name[1:] for name in lines[0].split("\t") if name)
        rows: list[Row] = [tuple(map(self.__getitem__, line.split("\t"))) if columns else () for line in lines[1:]]
        if projection(plan.query.body) is None:  # Oxigraph orders the columns of `*` by name
            order = [columns.index(name) for name in plan.query.variables if name in columns]
            columns, rows = tuple(columns[i] for i in order), [tuple(row[i] for i in order) for row in rows]
        if not plan.is_ordered:
            rows.sort(key=row_order)
        return Table(columns, rows[window] if window else rows)


def _respelt(node: Node) -> Node:
    """Oxigraph writes the double 2.0 as "2", which would not equal the value on the heap."""
    number = number_of(node) if getattr(node, "datatype", None) is DOUBLE else None
    return node if number is None else double(float(number))
