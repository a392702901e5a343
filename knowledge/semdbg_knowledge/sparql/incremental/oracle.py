"""Asks Oxigraph, in this process, for whatever depends on the meaning of SPARQL's functions and datatypes.

Each question is a query over a table of values. It reads no triples, so it takes time linear in that table.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import Any

import pyoxigraph as ox

from semdbg_knowledge.engine.answers import Row
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.surrogates import without_surrogates
from semdbg_knowledge.rdf.terms import DOUBLE, FALSE, TRUE, Blank, Iri, Literal, Node, double, literal, ntriples
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.pipeline import NotIncrementalError
from semdbg_knowledge.sparql.results import ResultReader
from semdbg_knowledge.sparql.spellings import Spellings, is_huge

_BATCH = 2000  # rows between two checks of the budget
_ANY = ox.NamedNode("urn:semdbg:any")


@cache
def _empty_store() -> ox.Store:
    return ox.Store()


def canonical(node: Node) -> Node:
    """A literal as Oxigraph's store spells it, so that rows join and group here as they do there."""
    if type(node) is not Literal or node is TRUE or node is FALSE or node.language:
        return node
    if node.datatype is DOUBLE and node.lexical[-1:].isdigit() and "E" not in node.lexical:
        try:
            if repr(float(node.lexical)) == node.lexical:
                return node
        except ValueError:
            return node
    return _stored(node)


@lru_cache(maxsize=1 << 16)
def _stored(node: Literal) -> Node:
    store = ox.Store()
    try:
        store.add(ox.Quad(_ANY, _ANY, ox.Literal(node.lexical, datatype=ox.NamedNode(node.datatype.text))))
    except ValueError:
        return node
    (found,) = (quad.object for quad in store)
    assert isinstance(found, ox.Literal)
    if found.datatype.value == DOUBLE.text:
        try:
            return double(float(found.value))
        except ValueError:
            return node
    return literal(found.value, Iri(found.datatype.value))


def expression_text(expression: al.Expression, names: Mapping[str, str]) -> str:
    """An expression as SPARQL, with its variables renamed. It must hold no parameter and no EXISTS."""
    match expression:
        case al.Variable(name):
            return names.get(name, "?unbound")
        case al.Constant(node):
            return _spelt(node)
        case al.Call(name, arguments):
            parts = [expression_text(argument, names) for argument in arguments]
            if name == "IN":
                return f"({parts[0]} IN ({', '.join(parts[1:])}))"
            if name[0].isalpha() or name[1:2].isalpha():
                return f"{name}({', '.join(parts)})"
            return f"({name}({parts[0]}))" if len(parts) == 1 else f"({parts[0]} {name} {parts[1]})"
    raise TypeError("the planner replaces parameters and EXISTS")


def _spelt(node: Node) -> str:
    if isinstance(node, Blank):
        raise NotIncrementalError("a function is given a blank node")
    if is_huge(node):
        raise NotIncrementalError("a function is given a number with too many digits")
    return ntriples(node)


class Oracle:
    """Evaluates expressions, aggregates and orders over the nodes of one graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def evaluate(self, text: str, rows: Sequence[Row]) -> list[Node | None]:
        """The value of an expression for each row, whose values it calls ?v0, ?v1 and so on."""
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
        selected = f"?n ({call.name}({'DISTINCT ' if call.is_distinct else ''}?v0) AS ?result)"
        answer = dict(self._ask(selected, rows, 1, "GROUP BY ?n"))
        return [answer[number] for number in range(len(groups))]

    def sort(self, rows: Sequence[Row], shown: int, descending: Sequence[bool]) -> list[Row]:
        """Sorts rows by their values after the first `shown`. Those break ties, as they do on the mirror."""
        keys = [f"{'DESC' if descends else 'ASC'}(?v{shown + index})" for index, descends in enumerate(descending)]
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
        try:
            solutions: Any = _empty_store().query(without_surrogates(query))
            lines = solutions.serialize(format=ox.QueryResultsFormat.TSV).decode().split("\n")[1:-1]
        except (SyntaxError, RuntimeError, ValueError, OSError) as error:
            raise NotIncrementalError(f"an expression cannot be evaluated on its own: {error}") from None
        reader = ResultReader(self._graph.state, spellings)
        return [tuple(map(reader.__getitem__, line.split("\t"))) for line in lines]
