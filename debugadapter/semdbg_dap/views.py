"""The custom requests behind the extension's views. At a stop, each costs what has changed, not what the heap holds."""

from __future__ import annotations

from semdbg_dap.client import Arguments
from semdbg_dap.heap_graph import graph
from semdbg_dap.inspection import Inspection
from semdbg_dap.invariants import invariants
from semdbg_dap.offers import offer
from semdbg_dap.transport import Json
from semdbg_knowledge.rdf.writing import as_turtle
from semdbg_knowledge.source.errors import grouped
from semdbg_knowledge.source.files import unix_lines

_MOST_ROWS = 1000


def table(inspection: Inspection, arguments: Arguments) -> Json:
    """A watch's answer as rows of text, for the results panel."""
    answer, _ = inspection.session.evaluate(unix_lines(arguments.need("watch", str)))
    display, rows = inspection.session.evaluator.display, answer.table.rows
    summary = answer.summary
    if len(rows) > _MOST_ROWS:
        summary += f", the first {_MOST_ROWS} shown"
    return {
        "columns": answer.table.columns,
        "rows": [[display.marked(node) for node in row] for row in rows[:_MOST_ROWS] if row],
        "summary": summary,
        "warnings": [warning.summary for warning in grouped(answer.warnings)],
    }


def dump(inspection: Inspection, arguments: Arguments) -> Json:
    inspection.session.reload()
    evaluator = inspection.session.evaluator
    return {"text": "".join(as_turtle(evaluator.state.triples(), evaluator.spec.vocabulary.prefixes))}


REQUESTS = {f"semdbg/{request.__name__}": request for request in (invariants, offer, graph, table, dump)}
