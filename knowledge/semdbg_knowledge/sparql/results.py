"""Reads what the query process answers back into nodes of the state."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from semdbg_knowledge.engine.answers import Result, Row, Table, Triples, Truth, row_order
from semdbg_knowledge.engine.rows import SortedRows
from semdbg_knowledge.rdf.surrogates import with_surrogates
from semdbg_knowledge.rdf.terms import DOUBLE, Blank, Iri, Node, boolean, double, literal, unescaped
from semdbg_knowledge.rdf.tokens import number_literal
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql.literals import WRAPPED
from semdbg_knowledge.sparql.plan import HIDDEN, Plan
from semdbg_knowledge.sparql.query import projection
from semdbg_knowledge.sparql.spellings import Spellings
from semdbg_knowledge.states.state import State


class PreviousAnswer:
    """The last answer to one query, kept line by line, so that the next answer is parsed only where it differs."""

    def __init__(self) -> None:
        self.table: Table | None = None
        self.lines: dict[str, Row] = {}
        self.spelling = 0  # the `Spellings.version` under which the lines were read


class ResultReader(dict[str, Node | None]):
    """Turns the replies of the query process into results.

    It is also a dictionary from the text of a term to its node, so that each distinct text is parsed only once.
    """

    def __init__(self, state: State, spellings: Spellings) -> None:
        super().__init__({"": None})
        self._state = state
        self._spellings = spellings

    def __missing__(self, text: str) -> Node:
        node = self[text] = self._spellings.nodes.get(text) or self._read(text)
        return node

    def _read(self, text: str) -> Node:
        if text[0] == "<":
            return self._state.resolve(unescaped(text[1:-1]))
        if text[0] == "_":
            return Blank(f"new{len(self)}")
        if text[0] != '"':
            return boolean(text == "true") if text in ("true", "false") else _canonical(number_literal(text))
        content, _, suffix = with_surrogates(text[1:]).rpartition('"')
        if suffix.startswith(f"^^<{WRAPPED}"):
            return literal(unescaped(content), Iri(suffix[3:-1].removeprefix(WRAPPED)))
        if suffix.startswith("^^"):
            return _canonical(literal(unescaped(content), Iri(suffix[3:-1])))
        return literal(unescaped(content), language=suffix[1:])

    def result(
        self, kind: str, content: Any, plan: Plan, window: slice | None, earlier: PreviousAnswer | None = None
    ) -> Result:
        """The result for one reply, whose `kind` and `content` are as `worker` describes them."""
        if kind == "truth":
            return Truth(content)
        lines = content.split("\n")[:-1]
        if kind == "triples":
            visible = (line for line in lines if not line.split(" ", 2)[1].startswith("<" + HIDDEN))
            triples: Any = {tuple(map(self.__getitem__, line[:-2].split(" ", 2))) for line in visible}
            return Triples(sorted(triples, key=row_order))
        sent = [name[1:] for name in lines.pop(0).split("\t") if name]
        columns = tuple(sent)
        if projection(plan.query.body) is None:  # Oxigraph orders the columns of `*` by name
            columns = tuple(name for name in plan.query.variables if name in sent)
        order, node = [sent.index(name) for name in columns], self.__getitem__

        def read(some: Iterable[str]) -> list[Row]:
            if len(sent) == 1 == len(order):
                return [(node(line),) for line in some]
            return [tuple([node(cells[i]) for i in order]) for cells in (line.split("\t") for line in some)]

        if earlier and not plan.is_ordered and not window:
            distinct = set(lines)
            if len(distinct) == len(lines):
                return self._updated(earlier, distinct, columns, read)
        rows = read(lines)
        if not plan.is_ordered:
            rows.sort(key=row_order)
        return Table(columns, rows[window] if window else rows)

    def _updated(
        self,
        earlier: PreviousAnswer,
        lines: set[str],
        columns: tuple[str, ...],
        read: Callable[[Iterable[str]], list[Row]],
    ) -> Table:
        """The earlier table, changed by the lines that have come and gone. `earlier` is brought up to date."""
        known, rows = earlier.lines, earlier.table.rows if earlier.table else None
        if not isinstance(rows, SortedRows) or earlier.spelling != self._spellings.version:
            known.clear()
            rows, earlier.table, earlier.spelling = SortedRows.of([]), None, self._spellings.version
        new_lines = lines.difference(known)
        has_lost_lines = len(known) + len(new_lines) > len(lines)
        lost = [known.pop(line) for line in known.keys() - lines] if has_lost_lines else []
        gained = read(new_lines)
        known.update(zip(new_lines, gained, strict=True))
        if gained or lost or earlier.table is None:
            earlier.table = Table(columns, rows.changed(gained, lost))
        return earlier.table


def _canonical(node: Node) -> Node:
    """A double in the heap's own spelling. Oxigraph writes 2.0 as "2", which would not equal the value on the heap."""
    number = number_of(node) if getattr(node, "datatype", None) is DOUBLE else None
    return node if number is None else double(float(number))
