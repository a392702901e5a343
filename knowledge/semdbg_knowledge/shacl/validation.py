"""Validates nodes against shapes, and puts each result into words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from semdbg_knowledge.engine.answers import Finding
from semdbg_knowledge.engine.compiler import Check, Compiler
from semdbg_knowledge.engine.nodetests import among
from semdbg_knowledge.engine.recursion import cycle_of
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.rdf.namespaces import SH
from semdbg_knowledge.rdf.terms import NULL, Node, iri_of
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.shacl.paths import ShaclPath, path_text, reported_path
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape
from semdbg_knowledge.source.errors import either
from semdbg_knowledge.states.state import Reader

_MOST_VALUES = 4
_IS_NULL = among(NULL)


class Breach(NamedTuple):
    """One validation result."""

    shape: Shape
    constraint: Constraint
    focus: Node
    fault: Fault

    @property
    def path(self) -> ShaclPath | None:
        return self.fault.path or self.constraint.result_path or self.shape.written_path

    def finding(self, root: Shape) -> Finding:
        """An unnamed shape is reported under the name of the shape with the target."""
        source = iri_of(self.shape.node) or iri_of(root.node) or repr(self.shape.node)
        details = (reported_path(self.path), self.fault.value, self.constraint.component, self.shape.severity)
        return Finding(source, self.focus, (), *details, origin=_Origin(self))


class _Origin:
    """Carries a breach on its finding. Its message is no part of its identity, since that may quote changing values."""

    def __init__(self, breach: Breach) -> None:
        self.breach = breach
        # Not the constraint itself, since the shapes are read again when a program's names grow.
        self._key = breach.shape.node, breach.shape.constraints.index(breach.constraint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Origin) and other._key == self._key

    def __hash__(self) -> int:
        return hash(self._key)


def breach_of(finding: Finding) -> Breach | None:
    return finding.origin.breach if isinstance(finding.origin, _Origin) else None


class Validator:
    """Finds the results of a node, once it is known not to conform."""

    def __init__(self, compiler: Compiler) -> None:
        self.compiler = compiler
        self._compiled: dict[Shape, tuple[Check, Reader, list[Callable[[Node], Iterable[Fault]]]]] = {}

    def breaches(self, shape: Shape, focus: Node) -> Iterator[Breach]:
        pending, seen = [(shape, focus)], {(shape, focus)}
        while pending:
            shape, focus = pending.pop()
            conforms, values, checks = self._compile(shape)
            if conforms(focus):
                continue
            for constraint, faults in zip(shape.constraints, checks, strict=True):
                yield from (Breach(shape, constraint, focus, fault) for fault in faults(focus))
            for nested in [(inner, value) for value in values(focus) for inner in reversed(shape.properties)]:
                if nested not in seen or not cycle_of(nested[0].conforms):
                    seen.add(nested)
                    pending.append(nested)

    def values(self, shape: Shape, focus: Node) -> list[Node]:
        return sorted(self._compile(shape)[1](focus), key=order_key)

    def _compile(self, shape: Shape) -> tuple[Check, Reader, list[Callable[[Node], Iterable[Fault]]]]:
        if shape not in self._compiled:
            test, path = self.compiler.test, self.compiler.path
            checks = [self._faults(constraint) for constraint in shape.constraints]
            self._compiled[shape] = (test(shape.conforms, at_focus=False), path(shape.path, at_focus=False), checks)
        return self._compiled[shape]

    def _faults(self, constraint: Constraint) -> Callable[[Node], Iterable[Fault]]:
        readers = [self.compiler.path(path, at_focus=False) for path in constraint.paths]
        if together := constraint.faults:
            return lambda focus: together(*[read(focus) for read in readers])
        if constraint.each is not None:
            passes = self.compiler.test(constraint.each, at_focus=False)
            return lambda focus: [Fault(value) for value in readers[0](focus) if not passes(value)]
        holds = self.compiler.test(constraint.test, at_focus=False)
        return lambda focus: () if holds(focus) else (Fault(),)


class Messages:
    """Words for the results of one state."""

    def __init__(self, validator: Validator, display: Display) -> None:
        self._validator = validator
        self._show = display.bare
        self._causes: dict[tuple[Shape, Node], Breach | None] = {}

    def of(self, breach: Breach) -> str:
        message = self._own(breach)
        cause = self._cause(breach)
        return f"{message}: at {self._show(cause.focus)}, {self._own(cause)}" if cause else message

    def _own(self, breach: Breach) -> str:
        value, constraint = breach.fault.value, breach.constraint
        written = breach.fault.message or breach.shape.message
        note = " (null is in no class)" if value is NULL and constraint.component is SH.ClassConstraintComponent else ""
        if written:
            return written + note
        if breach.path is None:
            return f"{self._show(breach.focus)} must {constraint.expectation}{note}"
        values = self._validator.values(breach.shape, breach.focus) if value is None else [value]
        shown = [self._show(node) for node in values[:_MOST_VALUES]] + ["more"] * (len(values) > _MOST_VALUES)
        found = f"is {either(shown, 'and')}" if shown else "has no value"
        if constraint.component is SH.EqualsConstraintComponent:
            found = f"differs in {shown[0]}"
        return f"{path_text(breach.path, self._show)} {found}, but must {constraint.expectation}{note}"

    def _cause(self, breach: Breach) -> Breach | None:
        """The result at the end of a chain of shapes. All along one chain share it, so this is linear in total."""
        pending, visited = _links(breach), set()
        cause = None
        while pending and not cause:
            link = pending.pop()
            if link in self._causes:
                cause = self._causes[link]
            elif link not in visited:
                visited.add(link)
                for inner in _in_order(list(self._validator.breaches(*link))):
                    further = _links(inner)
                    pending += further
                    cause = cause or (None if further else inner)
        self._causes.update(dict.fromkeys(visited, cause))
        return cause


def _in_order(breaches: list[Breach]) -> list[Breach]:
    return sorted(breaches, key=lambda breach: order_key(breach.fault.value)) if len(breaches) > 1 else breaches


def _links(breach: Breach) -> list[tuple[Shape, Node]]:
    """The shapes whose failure at the value explains the result. Of "null or this shape", that is the latter."""
    shapes, value = breach.constraint.shapes, breach.fault.value
    if breach.constraint.component is SH.OrConstraintComponent:
        shapes = [shape for shape in shapes if shape.conforms.body != _IS_NULL]
        shapes = shapes if len(shapes) == 1 else []
    return [] if value is None else [(shape, value) for shape in shapes]
