"""The heap as boxes and arrows, before any layout, and their DOT form. `svg.py` and the editor draw the same boxes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from semdbg_knowledge.engine.compiler import shared_members
from semdbg_knowledge.rdf.namespaces import DBG, RUN, SMOL, is_standard
from semdbg_knowledge.rdf.terms import Entity, Iri, Node
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import printable
from semdbg_knowledge.spec.overlay import shown_fields
from semdbg_knowledge.watches.evaluator import WatchEvaluator

_WIDEST_VALUE = 32


@dataclass(frozen=True)
class Slot:
    """One field in a box. If its value has a box too, an arrow leads there."""

    name: str
    text: str
    value: Node


@dataclass(frozen=True)
class Box:
    """One object or frame in a picture, with the ontology's classes that it is a member of."""

    node: Node
    title: str
    classes: Sequence[str]
    slots: Sequence[Slot]
    is_garbage: bool


def heap_nodes(evaluator: WatchEvaluator) -> list[Node]:
    """The modules and the frames of the state, then its objects, with the hidden ones that those hold."""
    state = evaluator.state
    roots = sorted([*state.instances(DBG.Module), *state.instances(SMOL.Process)], key=order_key)
    objects = list(state.individuals())
    seen = {*objects, *roots}
    pending = [*roots, *objects] if state.schema.hidden else []
    for node in pending:
        held = [value for _, value in state.fields(node) if isinstance(value, Entity) and value not in seen]
        for value in dict.fromkeys(held):
            seen.add(value)
            pending.append(value)
            objects.append(value)
    entry = state.resolve(RUN.entry.text)
    return [*roots, *sorted((node for node in objects if node is not entry), key=order_key)]


def ontology_classes(evaluator: WatchEvaluator) -> list[Iri]:
    """The classes that the user's ontologies can infer members of."""
    sources = evaluator.spec.ontology.inferences.sources
    return [cls for cls in sources if not is_standard(cls) and cls not in SMOL and cls in evaluator.spec.vocabulary]


def class_finder(evaluator: WatchEvaluator) -> Callable[[Node], list[str]]:
    """A function from a node to the names of the ontology's classes that it is a member of in the present state."""
    display, graph = evaluator.display, evaluator.graph
    with evaluator.answering(graph):
        classes = ontology_classes(evaluator)
        columns = {display.bare(cls): shared_members(graph, evaluator.spec.ontology.typed(cls)) for cls in classes}
        for column in columns.values():
            column.refresh()
    return lambda node: [name for name, column in columns.items() if column.get(node)]


def boxes(evaluator: WatchEvaluator, nodes: Iterable[Node], with_classes: bool) -> list[Box]:
    """A box for each node. `with_classes` also works out which of the ontology's classes each belongs to."""
    display, state = evaluator.display, evaluator.state
    classes_of = class_finder(evaluator) if with_classes else None
    entry = state.resolve(RUN.entry.text)
    found = []
    for node in nodes:
        title = printable(display.brief(node))
        memberships = classes_of(node) if classes_of else []
        fields = shown_fields(state, node)
        slots = [Slot(name, _clipped(display.brief(value)), value) for name, value in fields if value is not entry]
        found.append(Box(node, title, memberships, slots, state.is_garbage(node)))
    return found


def _clipped(text: str) -> str:
    return printable(text if len(text) <= _WIDEST_VALUE else text[: _WIDEST_VALUE - 1] + "…")


def as_dot(shown: Sequence[Box]) -> Iterator[str]:
    """The boxes in Graphviz's language."""
    from html import escape

    def cell(text: str) -> str:
        return escape(text).replace("\\", "&#92;&#92;")

    names = {box.node: f"n{number}" for number, box in enumerate(shown)}
    yield 'digraph heap {\n  rankdir=LR;\n  node [shape=plain, fontname="monospace", fontsize=10];\n'
    for box in shown:
        title = f"<b>{cell(box.title)}</b>" + "".join(f"<br/><i>{cell(name)}</i>" for name in box.classes)
        head = f'<tr><td bgcolor="#dbe7f6">{title}</td></tr>'
        rows = "".join(
            f'<tr><td align="left" port="p{port}">{cell(slot.name)}: {cell(slot.text)}</td></tr>'
            for port, slot in enumerate(box.slots)
        )
        table = f'<table border="0" cellborder="1" cellspacing="0">{head}{rows}</table>'
        colours = ", color=gray, fontcolor=gray" if box.is_garbage else ""
        yield f"  {names[box.node]} [label=<{table}>{colours}];\n"
        for port, slot in enumerate(box.slots):
            if slot.value in names:
                yield f"  {names[box.node]}:p{port} -> {names[slot.value]};\n"
    yield "}\n"
