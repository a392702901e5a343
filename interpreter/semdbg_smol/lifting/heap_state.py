"""The machine's heap and stack as a State. Nothing is copied: each reader looks at the objects themselves."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, PROG, RDF, RUN, SMOL
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Iri, Node, Triple, boolean
from semdbg_knowledge.states.state import OF_LINKED_LISTS, Feed, Observer, Reader
from semdbg_smol.lifting import lists, statements
from semdbg_smol.lifting.changes import Feeds, FrameNode, shared_depth
from semdbg_smol.lifting.garbage import Liveness
from semdbg_smol.lifting.schema import FRAME_PREDICATES, declarations, schema_of
from semdbg_smol.machine.executor import Executor
from semdbg_smol.machine.instructions import Code
from semdbg_smol.machine.memory import UNSET, Frame, Object, field_attribute, printed
from semdbg_smol.machine.rules import Rules
from semdbg_smol.program import ENTRY
from semdbg_smol.syntax import tree

_ENTITY = re.compile(re.escape(RUN.base) + "(obj|frame)([1-9][0-9]{0,17})")


class HeapState:
    """The State of a SMOL program. `State` says what its public methods promise.

    It has three kinds of node. Objects are their own nodes, frames are `FrameNode`s, and the program's classes and
    statements are IRIs with fixed triples. Readers run once for each node that a query visits, so they test an object
    by its Python class and call as little as they can.
    """

    def __init__(self, code: Code, executor: Executor, feeds: Feeds, rules: Rules) -> None:
        self.schema = schema_of(code.program)
        self._code = code
        self._heap = executor.world.heap
        self._executor = executor
        self._feeds = feeds
        self._rules = rules
        self._stack = [executor.frame]
        self._liveness = Liveness(self.stack, feeds)
        self._declarations = TripleIndex(declarations(code.program))
        # For each Python class of objects, the values of rdf:type, its own class first.
        self._types: dict[type, tuple[Node, ...]] = {code.entry_class: (PROG[ENTRY], SMOL.Object)}
        for name, cls in code.program.classes.items():
            if not cls.is_hidden:
                self._types[code.classes[name]] = (*(PROG[upper.name] for upper in cls.ancestry()), SMOL.Object)

    @cached_property
    def _statement_names(self) -> dict[tree.Statement, Iri]:
        written = [item for item in self._code.instructions[: self._code.size] if not item.frame.method.is_standard]
        return statements.statement_names(self._code.program, (item.statement for item in written if item.statement))

    @cached_property
    def _statements(self) -> TripleIndex:
        return TripleIndex(statements.StatementTriples(self._code.program, self._statement_names).triples)

    def _static(self, name: Node) -> list[TripleIndex]:
        """The fixed triples that can have this predicate or class. Those of statements are built only if needed."""
        is_of_statements = name is RDF.type or name in statements.PREDICATES or name in statements.TYPES
        return [self._declarations, self._statements] if is_of_statements else [self._declarations]

    def stack(self) -> list[Frame]:
        """The frames, the main block's first. Only the part that differs from the last call is rebuilt."""
        stack, frame = self._stack, self._executor.frame
        if stack[-1] is not frame:
            del stack[shared_depth(stack[-1], frame) :]
            inner: list[Any] = [frame] if frame.depth > len(stack) else []
            while inner and inner[-1].depth > len(stack) + 1:
                inner.append(inner[-1].parent)
            stack += reversed(inner)
        return stack

    def _frame_nodes(self) -> list[Node]:
        return [self._feeds.frame_nodes[depth] for depth in range(1, self._executor.frame.depth + 1)]

    def _frame(self, node: Node) -> Frame | None:
        """The frame that a node stands for now, if any."""
        if isinstance(node, FrameNode) and node.depth <= self._executor.frame.depth:
            return self.stack()[node.depth - 1]
        return None

    def _objects(self, classes: Collection[type]) -> list[Node]:
        return [item for item in self._heap if type(item) in classes] if classes else []

    def _classes_having(self, predicate: Iri) -> frozenset[type]:
        """The Python classes whose objects have a stored value for the predicate."""
        if predicate in (RDF.type, SMOL.instanceOf):
            return frozenset(self._types)
        name = predicate.local if predicate in PROG else None
        return frozenset(cls for cls in self._code.classes.values() if cls.cls and name in cls.cls.shown_fields)

    def reader(self, predicate: Iri) -> Reader:
        classes, types = self._classes_having(predicate), self._types
        if predicate in PROG:
            attribute = field_attribute(predicate.local)
            return lambda node: (getattr(node, attribute),) if type(node) in classes else ()
        if predicate is SMOL.instanceOf:
            own = {cls: values[:1] for cls, values in types.items()}
            return lambda node: own.get(type(node), ())
        tables = [index.forward(predicate) for index in self._static(predicate)]

        def read(node: Node) -> Collection[Node]:
            if isinstance(node, Iri):
                return [value for table in tables for value in table.get(node, ())]
            frame = self._frame(node)
            if frame:
                return self._frame_values(frame, predicate)
            return types.get(type(node), ()) if classes else ()  # `classes` is empty here unless it is rdf:type

        return read

    def _frame_values(self, frame: Frame, predicate: Iri) -> tuple[Node, ...]:
        """The value of a predicate for a frame, as a tuple of one or none."""
        stack = self.stack()
        is_top = frame.depth == len(stack)
        instruction = self._code.instructions[self._executor.pc if is_top else stack[frame.depth].site]
        value: Any = None
        if predicate in LOCAL:
            value = getattr(frame, frame.slots[predicate.local]) if predicate.local in frame.method.variables else None
        elif predicate is SMOL.active:
            value = instruction.statement and self._statement_names.get(instruction.statement)
        elif predicate is SMOL.nextOnStack:
            value = None if is_top else self._feeds.frame_nodes[frame.depth + 1]
        elif predicate is SMOL.runsMethod:
            value = frame.method.owner and PROG[frame.method.name]
        elif predicate is DBG.line:
            value = instruction.place.line
        else:
            others = {RDF.type: SMOL.Process, SMOL.runsOnObject: frame.this, DBG.method: frame.method.title}
            value = others.get(predicate)
        return () if value is None or value is UNSET else (value,)

    def holders(self, predicate: Iri) -> Iterable[Node]:
        if predicate in OF_LINKED_LISTS:
            found = self._objects({cls for cls in self._code.classes.values() if lists.is_list(cls.cls)})
            return [*found, NULL] if predicate is DBG.size else found
        classes = self._classes_having(predicate)
        if predicate is DBG.reachable:
            classes = frozenset(self._types)
        elif predicate in self.schema.computed:
            shown = (cls for cls in self._code.classes.values() if cls in self._types)
            classes |= {cls for cls in shown if cls.cls and predicate.local in cls.cls.methods}
        fixed = [node for index in self._static(predicate) for node in index.forward(predicate)]
        frames = self._frame_nodes() if self.is_volatile(predicate) else []
        return [*self._objects(classes), *frames, *fixed]

    def instance_test(self, cls: Node) -> Callable[[Node], bool]:
        if cls is SMOL.Process:
            return lambda node: self._frame(node) is not None
        if classes := frozenset(own for own, types in self._types.items() if cls in types):
            return lambda node: type(node) in classes
        return frozenset(self.instances(cls)).__contains__

    def instances(self, cls: Node) -> Iterable[Node]:
        if cls is SMOL.Process:
            return self._frame_nodes()
        fixed = [node for index in self._static(cls) for node in index.subjects(RDF.type, cls)]
        return self._objects({own for own, types in self._types.items() if cls in types}) + fixed

    def is_individual(self, node: Node) -> bool:
        return type(node) in self._types

    def individuals(self) -> Iterable[Node]:
        return self._objects(self._types)

    def triples(self) -> Iterator[Triple]:
        yield from _by_subject(self._declarations)
        for item in self._objects(self._types):
            types = self._types[type(item)]
            yield from ((item, RDF.type, cls) for cls in types)
            yield item, SMOL.instanceOf, types[0]
            names = item.cls.shown_fields if isinstance(item, Object) and item.cls else ()
            yield from ((item, PROG[name], getattr(item, field_attribute(name))) for name in names)
        for node, frame in zip(self._frame_nodes(), self.stack(), strict=True):
            for predicate in (RDF.type, *FRAME_PREDICATES, *map(LOCAL.__getitem__, frame.method.variables)):
                yield from ((node, predicate, value) for value in self._frame_values(frame, predicate))
        yield from _by_subject(self._statements)

    def compute(self, node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
        if predicate in OF_LINKED_LISTS:
            return lists.list_values(node, predicate, observer)
        if not isinstance(node, Object) or not self.is_individual(node):
            return ()
        if predicate is DBG.reachable:
            observer.read_everything()
            return (boolean(not self.is_garbage(node)),)
        method = node.cls.methods.get(predicate.local) if node.cls and predicate in PROG else None
        return (self._rules.evaluate(node, method, observer),) if method and method.is_rule else ()

    def is_volatile(self, name: Node) -> bool:
        return name is RDF.type or name is SMOL.Process or name in FRAME_PREDICATES or name in LOCAL

    def follow(self) -> Feed:
        return self._feeds.follow()

    def follow_with_garbage(self) -> Feed:
        return self._liveness.follow()

    def resolve(self, iri: str) -> Node:
        if match := _ENTITY.fullmatch(iri):
            number = int(match[2])
            if match[1] == "frame" and number <= self._executor.frame.depth:
                return self._feeds.frame_nodes[number]
            if match[1] == "obj" and number < len(self._heap) and self._heap[number].cls:
                return self._heap[number]
        return self._heap[0] if iri == RUN.entry.text else Iri(iri)

    def is_garbage(self, node: Node) -> bool:
        return isinstance(node, Object) and bool(node.cls) and self._liveness.is_garbage(node)

    def label(self, node: Node) -> str | None:
        if frame := self._frame(node):
            return f"frame {frame.depth} ({frame.method.title})"
        return printed(node) if isinstance(node, Object) or node is TRUE or node is FALSE else None

    def fields(self, node: Node) -> Sequence[tuple[str, Node]]:
        if isinstance(node, Object):
            return [(name, getattr(node, attribute)) for name, attribute in node.attributes.items()]
        frame = self._frame(node)
        return frame.variables() if frame else ()

    def elements(self, node: Node) -> Iterator[Node] | None:
        is_list = isinstance(node, Object) and node.cls and node.cls.is_standard and "next" in node.attributes
        return lists.contents(node) if is_list else None


def _by_subject(index: TripleIndex) -> Iterator[Triple]:
    """The triples with those of one subject together. Every subject must have an rdf:type."""
    subjects = {node: list[Triple]() for node in index.forward(RDF.type)}
    for triple in index:
        subjects[triple[0]].append(triple)
    return (triple for triples in subjects.values() for triple in triples)
