"""The custom requests behind the extension's views. At a stop, each costs what has changed, not what the heap holds."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from semdbg_dap.client import Arguments
from semdbg_dap.inspection import Inspection
from semdbg_dap.transport import Json
from semdbg_debugger.output.json_forms import term_json
from semdbg_debugger.output.picture import boxes, heap_nodes, ontology_classes
from semdbg_debugger.session import Session
from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.rdf.namespaces import DBG, RUN
from semdbg_knowledge.rdf.terms import Entity, Iri, Node, iri_of
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.rdf.writing import as_turtle
from semdbg_knowledge.source.errors import SemdbgError
from semdbg_knowledge.source.files import unix_lines
from semdbg_knowledge.watches.notation import Watch, findings_of
from semdbg_knowledge.watches.reports import is_skipped

_MOST_LISTED, _MOST_CLASSES, _MOST_ROWS = 50, 50, 1000
_WHOLE_HEAP, _NEIGHBOURHOOD, _MOST_SEEDS, _MOST_FRAMES = 120, 40, 8, 6


def _violations(session: Session, watch: Watch) -> tuple[list[tuple[Finding, str]], int, int]:
    """A watch's first few violations with their messages, how many there are, and how many more are about garbage."""
    evaluator = session.evaluator
    bound_watch = evaluator.bound_watch(watch, {})
    found = findings_of(bound_watch)
    kept = [finding for finding in found if not is_skipped(evaluator, finding)]
    with evaluator.answering(evaluator.graph):
        return (
            [(finding, bound_watch.message(finding)) for finding in kept[:_MOST_LISTED]],
            len(kept),
            len(found) - len(kept),
        )


def _invariants(session: Session) -> Iterator[tuple[str, str, Watch]]:
    """The kind, the name and the watch of each invariant that is listed on its own."""
    evaluator = session.evaluator
    named = [shape for shape in evaluator.spec.shapes.roots if isinstance(shape.node, Iri)]
    if len(named) < len(evaluator.spec.shapes.roots):  # an unnamed shape cannot be asked for alone
        yield "shape", "All shapes", evaluator.parse("shacl:")
    else:
        yield from (("shape", shape.name, evaluator.parse(f"shacl: {shape.name}")) for shape in named)
    if evaluator.spec.invariants or evaluator.settings.reasoner != "closed":
        yield from (("axioms", "Axioms", watch) for watch in evaluator.axioms())


def invariants(inspection: Inspection, arguments: Arguments) -> Json:
    """The Invariants view: a group for each shape, for the axioms, and for each class of the ontology."""
    session = inspection.session
    evaluator, display, groups = session.evaluator, session.evaluator.display, []

    def add(
        kind: str, name: str, watch: Watch, listed: Iterable[tuple[Node | None, str]], count: int, skipped: int
    ) -> None:
        findings = [{"focus": term_json(node), "label": display.brief(node), "message": text} for node, text in listed]
        groups.append(
            {"kind": kind, "name": name, "watch": watch.text, "count": count, "skipped": skipped, "findings": findings}
        )

    with evaluator.budget.within(session.control.watch_timeout):
        for kind, name, watch in _invariants(session):
            items, count, skipped = _violations(session, watch)
            add(kind, name, watch, ((finding.focus, message) for finding, message in items), count, skipped)
        for cls in ontology_classes(evaluator)[:_MOST_CLASSES]:
            watch = evaluator.parse(f"owl: {display.bare(cls)}")
            rows = evaluator.ask(watch).table.rows
            listed = (
                (node, display.full(node).removeprefix(display.brief(node)).strip()) for (node,) in rows[:_MOST_LISTED]
            )
            add("class", display.bare(cls), watch, listed, len(rows), 0)
    return {"groups": groups}


def graph(inspection: Inspection, arguments: Arguments) -> Json:
    """The heap graph's boxes.

    A small heap is shown whole. Of a large one, only what lies around the frames, the watch's answers, the violations,
    the last step's writes and the boxes that the user has expanded.
    """
    session = inspection.session
    evaluator, runtime, state = session.evaluator, session.runtime, session.evaluator.state
    broken: dict[Node | None, list[str]] = {}
    with evaluator.budget.within(session.control.watch_timeout):
        for _, _, watch in _invariants(session):
            for finding, message in _violations(session, watch)[0]:
                broken.setdefault(finding.focus, []).append(message)
        answers, summary = _answers(session, (arguments.get("watch", str) or "").strip())
        written = {(write.subject, write.predicate.local) for write in runtime.writes(runtime.step)}
        entry = state.resolve(RUN.entry.text)  # the main block's own object, which is neither counted nor drawn
        total = sum(1 for _ in state.individuals())
        if state.is_individual(entry):
            total -= 1
        depths = range(max(2, runtime.depth - _MOST_FRAMES + 2), runtime.depth + 1)
        nodes = [state.resolve(f"{RUN.base}frame{depth}") for depth in (1, *depths)]
        nodes = [*state.instances(DBG.Module), *(node for node in nodes if isinstance(node, Entity))]
        if total <= _WHOLE_HEAP:
            nodes += (node for node in heap_nodes(evaluator) if state.is_individual(node))
        else:
            changed = heapq.nsmallest(_MOST_SEEDS, {node for node, _ in written}, key=order_key)
            seeds = [*islice(answers, _MOST_SEEDS), *islice(filter(None, broken), _MOST_SEEDS), *changed]
            expanded = [state.resolve(str(iri)) for iri in arguments.get("expanded", list) or ()]
            nodes = _neighbourhood(lambda node: [value for _, value in state.fields(node)], nodes, seeds, expanded)
        shown = boxes(evaluator, [node for node in nodes if node is not entry], with_classes=True)
    drawn = [
        {
            "id": iri_of(box.node),
            "title": box.title,
            "classes": box.classes,
            "violations": broken.get(box.node, []),
            "garbage": box.is_garbage,
            "answer": box.node in answers,
            "slots": [
                {"name": slot.name, "text": slot.text, "changed": (box.node, slot.name) in written}
                | {"target": slot.value.iri if isinstance(slot.value, Entity) else None}
                for slot in box.slots
            ],
        }
        for box in shown
    ]
    return {"boxes": drawn, "total": total, "summary": summary, **inspection.timeline()}


def _answers(session: Session, text: str) -> tuple[dict[Node, None], str]:
    """The objects in a watch's answer, and its summary. A watch that is wrong loses its highlight, not the picture."""
    try:
        answer = session.evaluator.ask(session.evaluator.parse(text)) if text else None
    except SemdbgError as error:
        return {}, error.message
    if answer is None:
        return {}, ""
    nodes: dict[Node, None] = {node: None for row in answer.table.rows for node in row if isinstance(node, Entity)}
    return nodes, "; ".join([answer.summary, *(warning.message for warning in answer.warnings)])


def _neighbourhood(
    values: Callable[[Node], list[Node]], frames: list[Node], seeds: list[Node], expanded: list[Node]
) -> list[Node]:
    def entities(nodes: Iterable[Node]) -> dict[Node, None]:
        return {node: None for node in nodes if isinstance(node, Entity)}

    near = entities(value for node in [*seeds, *frames] for value in values(node))
    found = entities([*frames, *seeds, *islice(near, _NEIGHBOURHOOD)])
    return list(found | entities(value for node in expanded for value in [node, *values(node)]))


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
        "warnings": [warning.message for warning in answer.warnings],
    }


def dump(inspection: Inspection, arguments: Arguments) -> Json:
    evaluator = inspection.session.evaluator
    return {"text": "".join(as_turtle(evaluator.state.triples(), evaluator.spec.vocabulary.prefixes))}


REQUESTS = {f"semdbg/{request.__name__}": request for request in (invariants, graph, table, dump)}
