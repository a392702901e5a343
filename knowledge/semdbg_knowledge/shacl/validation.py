"""Lists the validation results of a node that fails a shape, and words a message for each.

Nothing here needs to change for a new constraint: it works from the fields of `Constraint`. See `core` to add one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.compiler import Check, Compiler
from semdbg_knowledge.engine.nodetests import among
from semdbg_knowledge.engine.recursion import cycle_of
from semdbg_knowledge.engine.valued import with_value
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.namespaces import DBG, SH
from semdbg_knowledge.rdf.terms import NULL, Node, iri_of
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.shacl.hinted import HintMessages, hinted_shape
from semdbg_knowledge.shacl.paths import ShaclPath, path_text, reported_path
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape
from semdbg_knowledge.source.errors import either
from semdbg_knowledge.states.state import Reader

_MOST_VALUES = 4
_IS_NULL = among(NULL)
# The components whose result names something other than a value of the path, with the words for that.
_OF_MEMBERS = {
    SH.EqualsConstraintComponent: "differs in {}",
    DBG.IndexedByConstraintComponent: "does not reach {}",
    DBG.SearchTreeConstraintComponent: "has {} on the wrong side",
    **dict.fromkeys((DBG.KeyedByConstraintComponent, DBG.MirrorsConstraintComponent), "has {}"),
}

_FaultFinder = Callable[[Node], Iterable[Fault]]  # gives the faults of one constraint at a focus node
_CompiledShape = tuple[Check, Reader, list[_FaultFinder]]  # whether a node conforms, its values, and its faults


class ValidationResult(NamedTuple):
    """One failure of one focus node to satisfy one constraint of a shape."""

    shape: Shape
    constraint: Constraint
    focus: Node
    fault: Fault

    @property
    def path(self) -> ShaclPath | None:
        return self.fault.path or self.constraint.result_path or self.shape.written_path

    def finding(self, root: Shape) -> Finding:
        """The result as a watch reports it. An unnamed shape takes the name of `root`, the shape with the target."""
        source = iri_of(self.shape.node) or iri_of(root.node) or repr(self.shape.node)
        details = (reported_path(self.path), self.fault.value, self.constraint.component, self.shape.severity)
        return Finding(source, self.focus, (), *details, origin=_Origin(self))


class _Origin:
    """Carries a validation result on its finding.

    Two are equal if they come from the same constraint. The message is left out, since it may quote changing values.
    """

    def __init__(self, result: ValidationResult) -> None:
        self.result = result
        # Not the constraint itself, since the shapes are read again when a program's names grow.
        self._key = result.shape.node, result.shape.constraints.index(result.constraint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Origin) and other._key == self._key

    def __hash__(self) -> int:
        return hash(self._key)


def result_of(finding: Finding) -> ValidationResult | None:
    """The validation result behind a finding, or None if the finding does not come from a shape."""
    return finding.origin.result if isinstance(finding.origin, _Origin) else None


class Validator:
    """Finds the validation results of a node that is known not to conform. It compiles each shape once."""

    def __init__(self, compiler: Compiler) -> None:
        self.compiler = compiler
        self._compiled: dict[Shape, _CompiledShape] = {}

    def results(self, shape: Shape, focus: Node) -> Iterator[ValidationResult]:
        """The results of the shape's own constraints, and those of its property shapes at each value.

        A recursive shape is checked only once on each node, so that the walk ends on a cyclic heap.
        """
        pending, seen = [(shape, focus)], {(shape, focus)}
        while pending:
            shape, focus = pending.pop()
            conforms, values, checks = self._compile(shape)
            if conforms(focus):
                continue
            for constraint, faults in zip(shape.constraints, checks, strict=True):
                yield from (ValidationResult(shape, constraint, focus, fault) for fault in faults(focus))
            for nested in [(inner, value) for value in values(focus) for inner in reversed(shape.properties)]:
                if nested not in seen or not cycle_of(nested[0].conforms):
                    seen.add(nested)
                    pending.append(nested)

    def values(self, shape: Shape, focus: Node) -> list[Node]:
        _, read_values, _ = self._compile(shape)
        return sorted(read_values(focus), key=order_key)

    def _compile(self, shape: Shape) -> _CompiledShape:
        if shape not in self._compiled:
            test, path = self.compiler.test, self.compiler.path
            checks = [self._faults(constraint) for constraint in shape.constraints]
            self._compiled[shape] = (test(shape.conforms, at_focus=False), path(shape.path, at_focus=False), checks)
        return self._compiled[shape]

    def _faults(self, constraint: Constraint) -> _FaultFinder:
        readers = [self.compiler.path(path, at_focus=False) for path in constraint.paths]
        if walks := constraint.walks:
            return lambda focus: walks(focus, *readers)
        if together := constraint.faults:
            return lambda focus: together(*[read(focus) for read in readers])
        if constraint.each is not None:
            passes = self.compiler.test(constraint.each, at_focus=False)
            return lambda focus: [Fault(value) for value in readers[0](focus) if not passes(value)]
        holds = self.compiler.test(constraint.test, at_focus=False)
        return lambda focus: () if holds(focus) else (Fault(),)


class Messages:
    """Words the messages for the validation results of one state."""

    def __init__(self, validator: Validator, display: Display) -> None:
        self._validator = validator
        self._show = with_value(display.bare)
        self._hints = HintMessages(validator.compiler, with_value(display.short))
        self._causes: dict[tuple[Shape, Node], ValidationResult | None] = {}

    def of(self, result: ValidationResult) -> str:
        """The result's message, followed by that of its cause if it failed because of another shape."""
        if hinted := hinted_shape(result.shape, result.constraint):
            return self._hints.of(hinted, result.focus)
        message = self._own_message(result)
        cause = self._cause(result)
        return f"{message}: at {self._show(cause.focus)}, {self._own_message(cause)}" if cause else message

    def _own_message(self, result: ValidationResult) -> str:
        value, constraint = result.fault.value, result.constraint
        written = result.fault.message or result.shape.message
        note = " (null is in no class)" if value is NULL and constraint.component is SH.ClassConstraintComponent else ""
        if written:
            return written + note
        if result.path is None:
            return f"{self._show(result.focus)} must {constraint.expectation}{note}"
        if result.fault.found:
            return f"{path_text(result.path, self._show)} {result.fault.found}, but must {constraint.expectation}"
        values = self._validator.values(result.shape, result.focus) if value is None else [value]
        shown = [self._show(node) for node in values[:_MOST_VALUES]]
        if len(values) > _MOST_VALUES:
            shown.append("more")
        found = f"is {either(shown, 'and')}" if shown else "has no value"
        if constraint.component in _OF_MEMBERS:
            found = _OF_MEMBERS[constraint.component].format(shown[0])
        return f"{path_text(result.path, self._show)} {found}, but must {constraint.expectation}{note}"

    def _cause(self, result: ValidationResult) -> ValidationResult | None:
        """The result at the end of the chain of shapes that made this one fail, as through sh:node.

        The search follows failing (shape, value) pairs until a result leads no further. Every pair that it passed
        remembers that cause, so the messages for all the nodes of a long list take linear time in total.
        """
        pending, visited = _inner_checks(result), set()
        cause = None
        while pending and not cause:
            link = pending.pop()
            if link in self._causes:
                cause = self._causes[link]
            elif link not in visited:
                visited.add(link)
                for inner in _in_order(list(self._validator.results(*link))):
                    further = _inner_checks(inner)
                    pending += further
                    if not cause and not further:
                        cause = inner
        self._causes.update(dict.fromkeys(visited, cause))
        return cause


def _in_order(results: list[ValidationResult]) -> list[ValidationResult]:
    return sorted(results, key=lambda result: order_key(result.fault.value)) if len(results) > 1 else results


def _inner_checks(result: ValidationResult) -> list[tuple[Shape, Node]]:
    """The (shape, value) pairs whose failure explains the result.

    An sh:or has no single cause, unless it says "null or this shape": then the cause is in that shape.
    """
    shapes, value = result.constraint.shapes, result.fault.value
    if result.constraint.component is SH.OrConstraintComponent:
        shapes = [shape for shape in shapes if shape.conforms.body != _IS_NULL]
        shapes = shapes if len(shapes) == 1 else []
    return [] if value is None else [(shape, value) for shape in shapes]
