"""Asks Oxigraph, in this process, for whatever depends on the meaning of SPARQL's functions and datatypes.

Each question is a query over a table of values. It reads no triples, so it takes time linear in that table.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

import pyoxigraph as ox

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.surrogates import without_surrogates
from semdbg_knowledge.rdf.terms import Blank, Node
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.expressions import Writer, makes_wrapped
from semdbg_knowledge.sparql.functions import Functions
from semdbg_knowledge.sparql.incremental.pipeline import NotIncrementalError
from semdbg_knowledge.sparql.literals import needs_wrapping, wrapped_text
from semdbg_knowledge.sparql.results import ResultReader
from semdbg_knowledge.sparql.spellings import Spellings, is_huge

_BATCH = 2000  # rows between two checks of the budget
_SLOW_MATCH = 0.25  # seconds; a slower pattern is left to the query process, which can be ended


@cache
def _empty_store() -> ox.Store:
    return ox.Store()


def _spelt(node: Node) -> str:
    if isinstance(node, Blank):
        raise NotIncrementalError("a function is given a blank node")
    if is_huge(node):
        raise NotIncrementalError("a function is given a number with too many digits")
    return wrapped_text(node)


def _writer(names: Mapping[str, str], rows: Iterable[Iterable[Node | None]], unwraps: bool = False) -> Writer:
    def leaf(term: al.Term | al.Exists) -> str:
        if isinstance(term, al.Constant):
            return _spelt(term.node)
        assert isinstance(term, al.Variable), "the planner replaces parameters and EXISTS"
        return names.get(term.name, "?unbound")

    return Writer(leaf, unwraps or any(needs_wrapping(node) for row in rows for node in row))


class Oracle:
    """Evaluates expressions, aggregates and orders over the nodes of one graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def evaluate(self, expression: al.Expression, names: Mapping[str, str], rows: Sequence[Row]) -> list[Node | None]:
        """The value of an expression for each row. `names` renames its variables to ?v0, ?v1 and so on."""
        for part in al.walk(expression):
            if isinstance(part, al.Constant):
                _spelt(part.node)
        text = _writer(names, rows, makes_wrapped(expression)).text(expression)
        found: list[Node | None] = []
        remaining = iter(rows)
        while batch := list(islice(remaining, _BATCH)):
            answer = dict(self._ask(f"?n ({text} AS ?result)", enumerate(batch), len(batch[0]), ""))
            found += (answer[number] for number in range(len(batch)))
            self._graph.budget.check()
        return found

    def aggregate(self, call: al.Call, groups: Sequence[Sequence[Node | None]]) -> list[Node | None]:
        """The aggregate of each group of values. None of them is empty."""
        rows = ((number, (value,)) for number, values in enumerate(groups) for value in values)
        text = _writer({"value": "?v0"}, groups).text(replace(call, arguments=(al.Variable("value"),)))
        selected = f"?n ({text} AS ?result)"
        answer = dict(self._ask(selected, rows, 1, "GROUP BY ?n"))
        return [answer[number] for number in range(len(groups))]

    def sort(self, rows: Sequence[Row], shown: int, descending: Sequence[bool]) -> list[Row]:
        """Sorts rows by their values after the first `shown`. Those break ties, as they do on the mirror."""
        key = _writer({"key": "?v{}"}, rows).text(al.Variable("key"), wants_value=True)
        keys = [f"{'DESC' if down else 'ASC'}({key.format(shown + index)})" for index, down in enumerate(descending)]
        keys += [f"(IF(isIRI(?v{index}), STRLEN(STR(?v{index})), 0)) ?v{index}" for index in range(shown)]
        order = self._ask("?n", enumerate(rows), shown + len(descending), f"ORDER BY {' '.join(keys)}")
        return [rows[number] for (number,) in order]

    def _ask(self, selected: str, rows: Iterable[tuple[int, Row]], width: int, modifiers: str) -> list[Any]:
        spellings = Spellings()

        def spelt(node: Node | None) -> str:
            return "UNDEF" if node is None else _spelt(node) and spellings[node]

        variables = " ".join(f"?v{index}" for index in range(width))
        table = " ".join(f"({number} {' '.join(map(spelt, row))})" for number, row in rows)
        query = f"SELECT {selected} {{ VALUES (?n {variables}) {{ {table} }} }} {modifiers}"
        functions = Functions(timeout=_SLOW_MATCH)
        try:
            solutions = functions.query(_empty_store(), without_surrogates(query))
            lines = solutions.serialize(format=ox.QueryResultsFormat.TSV).decode().split("\n")[1:-1]
        except (SyntaxError, RuntimeError, ValueError, OSError) as error:
            raise NotIncrementalError(f"an expression cannot be evaluated on its own: {error}") from None
        if functions.failures:  # the mirror reports them
            raise NotIncrementalError(min(functions.failures))
        reader = ResultReader(self._graph.state, spellings)
        return [tuple(map(reader.__getitem__, line.split("\t"))) for line in lines]
