"""The request behind the Invariants view."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from semdbg_dap.client import Arguments
from semdbg_dap.inspection import Inspection
from semdbg_dap.offers import offered
from semdbg_dap.transport import Json
from semdbg_debugger.output.json_forms import term_json
from semdbg_debugger.output.picture import ontology_classes
from semdbg_debugger.session import Session
from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.columns import warnings_under
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.source.errors import Diagnostic, grouped, incomplete
from semdbg_knowledge.watches.evaluator import WatchEvaluator
from semdbg_knowledge.watches.notation import Watch, findings_of
from semdbg_knowledge.watches.reports import is_skipped

_MOST_LISTED, _MOST_CLASSES = 50, 50


def violations_of(session: Session, watch: Watch) -> tuple[list[tuple[Finding, str]], int, int]:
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


def listed_invariants(session: Session) -> Iterator[tuple[str, str, Watch]]:
    """The kind, the name and the watch of each invariant that is listed on its own."""
    evaluator = session.evaluator
    named = [shape for shape in evaluator.spec.shapes.roots if isinstance(shape.node, Iri)]
    if len(named) < len(evaluator.spec.shapes.roots):  # an unnamed shape cannot be asked for alone
        yield "shape", "All shapes", evaluator.parse("shacl:")
    else:
        yield from (("shape", shape.name, evaluator.parse(f"shacl: {shape.name}")) for shape in named)
    if evaluator.spec.invariants or evaluator.settings.reasoner != "closed":
        yield from (("axioms", "Axioms", watch) for watch in evaluator.axioms())


def view_warnings(evaluator: WatchEvaluator) -> list[str]:
    """What every view must say: that a file is broken, or that the state is not whole."""
    caveat = evaluator.state.schema.caveat
    return [*(warning.message for warning in evaluator.file_warnings()), *([caveat] if caveat else [])]


def _warnings_of(evaluator: WatchEvaluator, watch: Watch) -> list[Diagnostic]:
    """The warnings that go with an invariant's answer. At a stop, an object may still be half made."""
    bound_watch = evaluator.bound_watch(watch, {})
    arisen = warnings_under(part.view for part in bound_watch.parts)
    missing = evaluator.missing_values(watch, bound_watch, is_settled=False)
    return [*watch.warnings, *incomplete([*evaluator.warnings(watch), *arisen]), *missing]


def invariants(inspection: Inspection, arguments: Arguments) -> Json:
    """A group for each shape, for the axioms, and for each class of the ontology.

    A group has the key `incomplete`, with the reasons, if it may have more findings than were found.
    """
    session = inspection.session
    session.reload()
    evaluator, display = session.evaluator, session.evaluator.display
    groups: list[Json] = []

    def add(
        kind: str, name: str, watch: Watch, listed: Iterable[tuple[Node | None, str]], count: int, skipped: int
    ) -> None:
        findings = [{"focus": term_json(node), "label": display.brief(node), "message": text} for node, text in listed]
        groups.append(
            {"kind": kind, "name": name, "watch": watch.text, "count": count, "skipped": skipped, "findings": findings}
        )

    warnings = list(evaluator.spec.unloaded_shapes)
    with evaluator.budget.within(session.control.watch_timeout):
        for kind, name, watch in listed_invariants(session):
            items, count, skipped = violations_of(session, watch)
            add(kind, name, watch, ((finding.focus, message) for finding, message in items), count, skipped)
            found = _warnings_of(evaluator, watch)
            if reasons := grouped(incomplete(found)):
                groups[-1]["incomplete"] = [reason.summary for reason in reasons]
            warnings += found
        for cls in ontology_classes(evaluator)[:_MOST_CLASSES]:
            watch = evaluator.parse(f"owl: {display.bare(cls)}")
            rows = evaluator.ask(watch).table.rows
            listed = (
                (node, display.full(node).removeprefix(display.brief(node)).strip()) for (node,) in rows[:_MOST_LISTED]
            )
            add("class", display.bare(cls), watch, listed, len(rows), 0)
    messages = [*view_warnings(evaluator), *(warning.summary for warning in grouped(warnings))]
    return {"groups": groups, "warnings": list(dict.fromkeys(messages)), "offers": offered(evaluator)}
