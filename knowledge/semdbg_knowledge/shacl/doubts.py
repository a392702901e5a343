"""Turns what a ready-made constraint could not decide into a warning, with which the check is incomplete.

A check that follows a run asks for warnings only at its end. So doubts are kept with the state, and outlive both their
objects and the graph's columns. An object that merely lacks a value may be half made: that doubt is dropped once the
constraint has been decided there.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from semdbg_knowledge.engine.columns import Column
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.shacl.keys import Keys
from semdbg_knowledge.shacl.shapes import Shape
from semdbg_knowledge.source.errors import Code, Diagnostic
from semdbg_knowledge.states.state import State

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph


class Doubt(NamedTuple):
    """Why a constraint cannot be decided at a node.

    `reason` has a `{}` for each of the `nodes`, and `{field}` for the field that the constraint names.
    """

    reason: str
    nodes: tuple[Node, ...]
    is_lasting: bool = True

    @staticmethod
    def unset(holder: Node) -> Doubt:
        return Doubt(_UNSET, (holder,), is_lasting=False)

    @staticmethod
    def about(reason: str, *values: Node) -> Doubt:
        """A doubt about values. Null may yet be replaced."""
        return Doubt(reason, values, is_lasting=NULL not in values)


_UNSET = "{} had no {field}"


@dataclass
class _Reasons:
    """The doubts of one constraint about one state, in words: the first that lasts, and the others by their node."""

    lasting: str | None = None
    passing: dict[Node, str] = field(default_factory=dict)


_KEPT: WeakKeyDictionary[State, dict[Hashable, _Reasons]] = WeakKeyDictionary()


class Doubts:
    """The doubts of the constraint dbg:`name` of one shape, whose argument is `field`."""

    def __init__(self, shapes: ShapesGraph, shape: Shape, name: str, field: Node) -> None:
        self.shapes, self.shape, self.name, self.field = shapes, shape, name, field
        self.undecided: set[Node] = set()  # the nodes whose doubts may yet be dropped

    def column(self, graph: Graph) -> Column[Any]:
        return graph.cached(self, lambda: Inquiry(self, graph))


class Inquiry(Column["Inquiry"]):
    """What a check has of one graph beside its paths: the `comparer` of keys, and the place for its doubts.

    It is a column that leads from any node to itself. So a check gets it as a path, and its warning reaches the answer.
    """

    def __init__(self, doubts: Doubts, graph: Graph) -> None:
        super().__init__(lambda _: self, tuple)
        self.comparer = Keys(graph.state)
        self._doubts, self._state = doubts, graph.state
        kept = {} if graph.read_set else _KEPT.setdefault(graph.state, {})  # blame looks at states that are not checked
        self._reasons = kept.setdefault((doubts.shape.node, doubts.name, doubts.field), _Reasons())
        doubts.undecided.update(self._reasons.passing)

    def note(self, node: Node, doubt: Doubt | None) -> None:
        """Takes the latest doubt about a node, or None if there is none now."""
        reasons = self._reasons
        if reasons.passing.pop(node, None):
            self._doubts.undecided.discard(node)
        if doubt is None or reasons.lasting or self._state.is_garbage(node) or self._is_told_elsewhere(doubt):
            return
        shapes = self._doubts.shapes
        shown = map(Display(self._state, shapes.vocabulary).bare, doubt.nodes)
        reason = doubt.reason.format(*shown, field=shapes.show(self._doubts.field))
        if doubt.is_lasting:
            reasons.lasting = reason
        else:
            reasons.passing[node] = reason
            self._doubts.undecided.add(node)

    def _is_told_elsewhere(self, doubt: Doubt) -> bool:
        """Whether a field is unset because its name is unknown, or is a getter's. Both have a warning of their own."""
        name, vocabulary = self._doubts.field, self._doubts.shapes.vocabulary
        if doubt.reason != _UNSET or not isinstance(name, Iri):
            return False
        types = self._state.reader(RDF.type)(doubt.nodes[0])
        return name not in vocabulary or any(gap.cls in types for gap in self._state.schema.gaps.get(name, ()))

    def warnings(self) -> Iterable[Diagnostic]:
        name = self._doubts.name
        if reason := self._reasons.lasting or next(iter(self._reasons.passing.values()), None):
            message = f"dbg:{name} was not checked in full, since {reason}"
            yield Diagnostic(message, self._doubts.shape.locate(), vacuous=True, about=name, code=Code.MISSING_VALUE)
