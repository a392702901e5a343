"""Answers as aligned text and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterator, Sequence

from semdbg_debugger.output.text import violation_text
from semdbg_knowledge.engine.answers import Answer, Row, Truth, Value, Violations
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.terms import Node, exported, lexical_form
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.source.errors import printable
from semdbg_knowledge.watches.reports import Violation


def answer_lines(
    answer: Answer,
    display: Display,
    width: int,
    most: int | None = None,
    gained: Collection[int] = (),
    lost: Sequence[Row] = (),
) -> Iterator[str]:
    """An answer as text: at `most` so many rows, then their count.

    The rows at the positions `gained` are marked with +, and the `lost` rows follow with -.
    """
    result, table = answer.result, answer.table
    if isinstance(result, Value):
        if result.node is not None:
            yield printable(display.marked(result.node, width))
        return
    margin = "  " if gained or lost else ""
    if isinstance(result, Violations):
        header = []
        lines = [
            violation_text(Violation(*item), display) + display.mark(item[0].focus) for item in result.items[:most]
        ]
        gone = [f"{display.brief(row[0])}: {row[-1]}" for row in lost[:most]]
    elif table.columns:
        room = max(30, width // len(table.columns) - 2)
        cells = [
            ["(unbound)" if node is None else display.marked(node, room) for node in row] for row in table.rows[:most]
        ]
        cells += [[display.brief(node) for node in row] for row in lost[:most]]
        aligned = _aligned([[f"?{name}" for name in table.columns], *cells])
        shown = len(table.rows[:most])
        header = aligned[:1] if cells else []
        lines, gone = aligned[1 : shown + 1], aligned[shown + 1 :]
    else:
        header, lines, gone = [], [], []
    yield from (margin + line for line in header)
    for position, line in enumerate(lines):
        mark = "+ " if position in gained else margin
        yield printable(mark + line)
    if not isinstance(result, Truth) and len(table.rows) > len(lines) > 0:
        yield f"{margin}… and {len(table.rows) - len(lines)} more"
    yield from (printable(f"- {line}") for line in gone)
    yield answer.summary


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def answer_csv(answer: Answer) -> str:
    """SPARQL 1.1 Query Results CSV."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    if isinstance(answer.result, Truth):
        writer.writerows([["boolean"], [answer.summary]])
    else:
        writer.writerow(answer.table.columns)
        writer.writerows(map(_csv_cell, row) for row in answer.table.rows)
    return buffer.getvalue()


def _csv_cell(node: Node | None) -> str:
    """A leading apostrophe keeps a spreadsheet from running a program's string as a formula."""
    node = None if node is None else exported(node)
    text = "" if node is None else lexical_form(node)
    is_formula = node is not None and text.lstrip(" ")[:1] in set("=+-@\t\r") and number_of(node) is None
    return f"'{text}" if is_formula else text
