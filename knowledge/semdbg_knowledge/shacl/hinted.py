"""What sets apart a shape that stands for a type hint, as one with a dbg:annotation does.

Its message is in Python's words, and it spares an object that is still being constructed.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import count, takewhile
from typing import NamedTuple

from semdbg_knowledge.engine.compiler import Compiler
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.paths import Edge
from semdbg_knowledge.engine.reads import Once
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDFS, RUN
from semdbg_knowledge.rdf.terms import Entity, Iri, Node, lexical_form
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.shacl.paths import Compound
from semdbg_knowledge.shacl.shapes import Constraint, Shape
from semdbg_knowledge.states.state import State

_CONSTRUCTORS = ("__init__", "__post_init__", "__attrs_post_init__", "model_post_init", "__setstate__")
_MAKERS = ("__new__", "__copy__", "__deepcopy__")  # in these, the new object is not `self`
_KEYS = Compound("/", (DBG.entry, DBG.key))
_DEEPEST = 50  # containers that a message goes into


def hinted_shape(shape: Shape, constraint: Constraint) -> Shape | None:
    """The shape of the annotation behind a result. Where subclasses override that, it is the last under a sh:or."""
    if shape.hint:
        return shape
    last = constraint.shapes[-1] if constraint.shapes else None
    return last if last and last.hint else None


def under_construction(state: State) -> set[Node]:
    """The objects whose constructors are running, in any thread."""
    found: set[Node] = set()
    frames = (state.resolve(f"{RUN.base}frame{depth}") for depth in count(1))
    for frame in takewhile(lambda frame: isinstance(frame, Entity), frames):
        names = [lexical_form(method).rpartition(".")[2] for method in state.reader(DBG.method)(frame)]
        this = state.reader(LOCAL.self)(frame)
        if any(name in _CONSTRUCTORS for name in names) and this:
            found.update(this)
        elif any(name in (*_CONSTRUCTORS, *_MAKERS) for name in names):
            found.update(value for _, value in state.fields(frame) if value not in this)
    return found


def has_failed_construction(node: Node, graph: Graph) -> bool:
    """Whether a traceback holds the object as the `self` of a constructor, as after `pytest.raises`."""
    state = graph.state
    if PROG.frame not in state.schema.types:
        return False
    holders = Once().reader(graph.column(Edge(DBG.holds, backwards=True)), at_focus=False)(node)
    frames = (holder for holder in holders if (state.label(holder) or "").rpartition(" ")[2] in _CONSTRUCTORS)
    return any(("self", node) in state.fields(frame) for frame in frames)


class _Culprit(NamedTuple):
    """A wrong value, and the Python expression that leads to it."""

    expression: str
    value: Node
    remark: str = ""


class HintMessages:
    """Words a violation as in `Order.lines[2] is None, but is annotated list[Line]`."""

    def __init__(self, compiler: Compiler, show: Callable[[Node], str]) -> None:
        self._compiler, self._show = compiler, show
        self._entered: set[tuple[Shape, Node]] = set()

    def of(self, shape: Shape, focus: Node) -> str:
        assert shape.hint
        name, annotation = shape.hint
        self._entered.clear()
        culprit = self._inside(shape, _Culprit(name, focus))
        found = (
            f"{culprit.expression} is {self._show(culprit.value)}{culprit.remark}" if culprit else f"{name} is wrong"
        )
        place = shape.locate()
        return f"{found}, but is annotated {annotation}" + (f" at {place.file}:{place.line}" if place else "")

    def _fails(self, constraint: Constraint, value: Node) -> bool:
        return constraint.each is not None and not self._compiler.test(constraint.each, at_focus=False)(value)

    def _inside(self, shape: Shape, holder: _Culprit) -> _Culprit | None:
        """The innermost value for which the holder fails the shape. None if the holder is itself of the wrong kind."""
        if (shape, holder.value) in self._entered or len(self._entered) > _DEEPEST * _DEEPEST:
            return None
        self._entered.add((shape, holder.value))
        if shape.written_path is None:
            return self._deeper(shape, holder)
        values = self._compiler.path(shape.path, at_focus=False)(holder.value)
        if shape.written_path is DBG.size and not self._compiler.test(shape.conforms, at_focus=False)(holder.value):
            return holder._replace(remark="".join(f" of length {size}" for size in values))
        tests = [self._compiler.test(each.each, at_focus=False) for each in shape.constraints if each.each is not None]
        wrong = [value for value in values if not all(passes(value) for passes in tests)]
        if not wrong:
            return None
        culprit = self._step(shape, holder, min(wrong, key=order_key))
        return self._deeper(shape, culprit) or culprit

    def _deeper(self, shape: Shape, holder: _Culprit) -> _Culprit | None:
        failed = [constraint for constraint in shape.constraints if self._fails(constraint, holder.value)]
        if holder.expression.count("[") > _DEEPEST or any(not constraint.shapes for constraint in failed):
            return None
        shapes = [inner for constraint in failed for inner in constraint.shapes] if failed else shape.properties
        return next(filter(None, (self._inside(inner, holder) for inner in shapes)), None)

    def _step(self, shape: Shape, holder: _Culprit, value: Node) -> _Culprit:
        """Extends the holder's expression along the shape's path, to one of its values."""
        expression, path = holder.expression, shape.written_path
        if path == _KEYS:
            return _Culprit(f"a key of {expression}", value)
        if path is DBG.entry:
            return _Culprit(f"{expression}[{next(self._keys(value))}]", value)
        if path is RDFS.member:
            entries = (each for each in self._read(DBG.entry, holder.value) if value in self._read(DBG.value, each))
            key = next((key for entry in entries for key in self._keys(entry)), None)
            return _Culprit(f"an element of {expression}" if key is None else f"{expression}[{key}]", value)
        return _Culprit(expression, value)

    def _keys(self, entry: Node) -> Iterator[str]:
        return map(self._show, self._read(DBG.key, entry))

    def _read(self, predicate: Iri, node: Node) -> Collection[Node]:
        return self._compiler.path(Edge(predicate), at_focus=False)(node)
