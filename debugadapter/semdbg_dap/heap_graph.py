"""The request behind the heap graph."""

from __future__ import annotations

import heapq
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from semdbg_dap.client import Arguments
from semdbg_dap.inspection import Inspection
from semdbg_dap.invariants import listed_invariants, view_warnings, violations_of
from semdbg_dap.transport import Json
from semdbg_debugger.output.picture import boxes, class_finder, heap_nodes
from semdbg_debugger.output.sketch import Row, Sketch, Sketcher, Wishes
from semdbg_debugger.session import Session
from semdbg_knowledge.engine import answers
from semdbg_knowledge.engine.answers import Answer, Value
from semdbg_knowledge.engine.rows import SortedRows
from semdbg_knowledge.rdf.namespaces import DBG, RDFS, RUN
from semdbg_knowledge.rdf.terms import Entity, Node, iri_of
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import CancelledError, SemdbgError, grouped
from semdbg_knowledge.spec.overlay import whole_state
from semdbg_knowledge.states.anatomy import Counted, WritesInBulk
from semdbg_knowledge.states.runtime import Write

_WHOLE_HEAP, _NEIGHBOURHOOD, _MOST_SEEDS, _MOST_FRAMES = 120, 40, 8, 6
_MOST_WRITES = 300
_SMALL_HEAP, _FEW_LINKS = 1000, 50  # on a larger heap, a sketch follows a list only for a few links


class _Highlight:
    """The objects in a watch's answer. From one answer to the next, it reads only the rows that have changed."""

    def __init__(self) -> None:
        self._rows: Sequence[answers.Row] = ()
        self._counts: Counter[Node] = Counter()

    def __contains__(self, node: object) -> bool:
        return self._counts.get(node, 0) > 0  # type: ignore[call-overload,no-any-return]

    def first(self) -> list[Node]:
        return list(islice(dict.fromkeys(_objects_in(self._rows[: 8 * _MOST_SEEDS])), _MOST_SEEDS))

    def show(self, rows: Sequence[answers.Row]) -> None:
        if rows is self._rows:
            return
        known = rows.since(self._rows) if isinstance(rows, SortedRows) else None
        if known:
            self._counts.update(_objects_in(rows[position] for position in known[0]))
            self._counts.subtract(_objects_in(known[1]))
        else:
            self._counts = Counter(_objects_in(rows))
        self._rows = rows


def _objects_in(rows: Iterable[answers.Row]) -> Iterator[Node]:
    return (node for row in rows for node in row if isinstance(node, Entity))


@dataclass(frozen=True)
class _Scene:
    """What a picture of the present step is about. An object is "in" it if it is an answer or has a violation."""

    highlight: _Highlight
    broken: dict[Node | None, list[str]]
    writes: Sequence[Write]
    frames: list[Node]
    modules: list[Node]
    expanded: list[str]
    total: int

    def __contains__(self, node: object) -> bool:
        return node in self.highlight or node in self.broken

    def seeds(self) -> list[Node]:
        """A few of the answers, of the violations, and of the objects that the last step wrote to."""
        changed = heapq.nsmallest(_MOST_SEEDS, {write.subject for write in self.writes}, key=order_key)
        return [*self.highlight.first(), *islice(filter(None, self.broken), _MOST_SEEDS), *changed]


def graph(inspection: Inspection, arguments: Arguments) -> Json:
    """The heap graph's boxes: with `fold` those of a sketch, and otherwise one for each object.

    Of a large heap it shows only what lies around the frames, the watch's answers, the violations, the last step's
    writes and the boxes that the user has expanded.
    """
    session = inspection.session
    session.reload()
    evaluator, runtime, state = session.evaluator, session.runtime, session.evaluator.state
    with evaluator.budget.within(session.control.watch_timeout):
        highlight, summary = _highlight(session, (arguments.get("watch", str) or "").strip())
        broken: dict[Node | None, list[str]] = {}
        for _, _, watch in listed_invariants(session):
            for finding, message in violations_of(session, watch)[0]:
                broken.setdefault(finding.focus, []).append(message)
        scene = _Scene(
            highlight,
            broken,
            runtime.latest_writes(_MOST_WRITES) if isinstance(runtime, WritesInBulk) else runtime.writes(runtime.step),
            [node for node in map(state.resolve, _frame_iris(session)) if isinstance(node, Entity)],
            list(state.instances(DBG.Module)),
            [str(each) for each in arguments.get("expanded", list) or ()],
            _count_objects(session),
        )
        if arguments.get("fold", bool):
            drawn = _sketched(session, scene, bool(arguments.get("libraries", bool)))
        else:
            drawn = {"boxes": _plain(session, scene)}
    warnings = view_warnings(evaluator)
    return {**drawn, "total": scene.total, "summary": summary, "warnings": warnings, **inspection.timeline()}


def _depths(session: Session) -> list[int]:
    """Those of the frames that are drawn: the outermost, and the innermost few."""
    depth = session.runtime.depth
    return [1, *range(max(2, depth - _MOST_FRAMES + 2), depth + 1)]


def _frame_iris(session: Session) -> list[str]:
    return [f"{RUN.base}frame{depth}" for depth in _depths(session)]


def _count_objects(session: Session) -> int:
    state = whole_state(session.evaluator.state)
    if isinstance(state, Counted):
        return state.count_individuals()
    entry = state.resolve(RUN.entry.text)  # the main block's own object, which is neither counted nor drawn
    return sum(1 for node in state.individuals() if node is not entry)


def _highlight(session: Session, text: str) -> tuple[_Highlight, str]:
    """The objects in a watch's answer, and its summary. A watch that is wrong loses its highlight, not the picture."""
    if not text:
        return _Highlight(), ""
    evaluator = session.evaluator
    try:
        named = _named(session, text)
        answer = evaluator.ask(evaluator.parse(text)) if named is None else Answer(Value(named))
    except CancelledError:
        raise
    except SemdbgError as error:
        return _Highlight(), error.message
    highlight = evaluator.graph.cached(_Highlight, _Highlight)
    highlight.show(answer.table.rows)
    summary = evaluator.display.short(answer.result.node) if isinstance(answer.result, Value) else answer.summary
    return highlight, "; ".join([summary, *(warning.summary for warning in grouped(answer.warnings))])


def _named(session: Session, text: str) -> Node | None:
    """What a box's title names, or a variable of any frame that is drawn. The program is not asked for either."""
    if re.fullmatch(r"\w*#[0-9]+", text):
        return session.object_named(text)
    for depth in reversed(_depths(session)) if text.isidentifier() else ():
        variables = dict(session.runtime.variables(depth))
        if text in variables:
            return variables[text]
    return None


def _sketched(session: Session, scene: _Scene, has_libraries: bool) -> Json:
    evaluator, state = session.evaluator, session.evaluator.state
    written: set[tuple[Node, Node]] = {(write.subject, write.predicate.local) for write in scene.writes}
    written |= {(write.subject, write.new) for write in scene.writes if write.predicate is RDFS.member}
    is_small = scene.total <= _SMALL_HEAP
    wishes = Wishes(
        frames=scene.frames,
        modules=scene.modules,
        seeds=list(filter(state.is_individual, scene.seeds())),
        marked=scene,
        expanded=set(scene.expanded),
        written=written,
        most_boxes=_WHOLE_HEAP if is_small else _NEIGHBOURHOOD,
        most_links=_SMALL_HEAP if is_small else _FEW_LINKS,
        has_libraries=has_libraries,
    )
    others = sorted(state.individuals(), key=order_key) if scene.total <= _WHOLE_HEAP else []
    sketch, classes_of = Sketcher(evaluator, wishes).sketch(others), class_finder(evaluator)
    drawn = [
        {
            "id": figure.id,
            "kind": figure.kind,
            "type": figure.type,
            "title": figure.title,
            "classes": classes_of(figure.nodes[0]) if figure.kind == "object" else [],
            "violations": [message for node in figure.nodes for message in scene.broken.get(node, ())],
            "garbage": state.is_garbage(figure.nodes[0]),
            "answer": any(node in scene.highlight for node in figure.nodes),
            "slots": [_slot(row, sketch) for row in figure.rows],
        }
        for figure in sketch.figures
    ]
    return {"boxes": drawn, "partial": sketch.is_partial}


def _slot(row: Row, sketch: Sketch) -> Json:
    def box_of(node: Node | None) -> str | None:
        if node is None:
            return None
        return sketch.homes[node].id if node in sketch.homes else iri_of(node)

    return {
        "name": row.name,
        "text": row.text,
        "changed": row.is_changed,
        "target": box_of(row.target),
        "key": box_of(row.key),
        "depth": row.depth,
        "opens": row.opens,
    }


def _plain(session: Session, scene: _Scene) -> list[Json]:
    evaluator, state = session.evaluator, session.evaluator.state
    nodes = [*scene.modules, *scene.frames]
    if scene.total <= _WHOLE_HEAP:
        nodes += (node for node in heap_nodes(evaluator) if state.is_individual(node))
    else:
        expanded = list(map(state.resolve, scene.expanded))
        nodes = _neighbourhood(lambda node: [value for _, value in state.fields(node)], nodes, scene.seeds(), expanded)
    entry = state.resolve(RUN.entry.text)
    written = {(write.subject, write.predicate.local) for write in scene.writes}
    return [
        {
            "id": iri_of(box.node),
            "title": box.title,
            "classes": box.classes,
            "violations": scene.broken.get(box.node, []),
            "garbage": box.is_garbage,
            "answer": box.node in scene.highlight,
            "slots": [
                {"name": slot.name, "text": slot.text, "changed": (box.node, slot.name) in written}
                | {"target": slot.value.iri if isinstance(slot.value, Entity) else None}
                for slot in box.slots
            ],
        }
        for box in boxes(evaluator, [node for node in nodes if node is not entry], with_classes=True)
    ]


def _neighbourhood(
    values: Callable[[Node], list[Node]], frames: list[Node], seeds: list[Node], expanded: Collection[Node]
) -> list[Node]:
    def entities(nodes: Iterable[Node]) -> dict[Node, None]:
        return {node: None for node in nodes if isinstance(node, Entity)}

    near = entities(value for node in [*seeds, *frames] for value in values(node))
    found = entities([*frames, *seeds, *islice(near, _NEIGHBOURHOOD)])
    return list(found | entities(value for node in expanded for value in [node, *values(node)]))
