"""The constraint components of SHACL Core, as node tests."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TYPE_CHECKING

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Edge, chain
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.rdf.namespaces import DBG, SH
from semdbg_knowledge.rdf.terms import TRUE, Blank, Iri, Literal, Node, Resource, datatype_of, lexical_form
from semdbg_knowledge.rdf.values import bound_test, has_language, in_order, is_well_formed, number_of, regex
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape, at_values
from semdbg_knowledge.source.errors import counted, either

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

Values = Collection[Node]

_BOUNDS = {
    "minInclusive": ((0, 1), "at least"),
    "minExclusive": ((1,), "more than"),
    "maxInclusive": ((-1, 0), "at most"),
    "maxExclusive": ((-1,), "less than"),
}
_NODE_KINDS = ("IRI", "BlankNode", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral")
_NEED_A_PATH = ("minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals")
PARAMETERS = (
    *("class", "datatype", "nodeKind", "minCount", "maxCount", *_BOUNDS, "minLength", "maxLength", "pattern"),
    *("languageIn", "uniqueLang", "equals", "disjoint", "lessThan", "lessThanOrEquals", "not", "and", "or", "xone"),
    *("node", "qualifiedValueShape", "closed", "hasValue", "in"),
)


class CoreConstraints:
    """Reads the constraints of one shape."""

    def __init__(self, graph: ShapesGraph, shape: Shape) -> None:
        self._graph = graph
        self._index = graph.index
        self._shape = shape
        self._show = graph.show

    def __iter__(self) -> Iterator[Constraint]:
        for name in PARAMETERS:
            for value in self._index.objects(self._shape.node, SH[name]):
                if name in _NEED_A_PATH and self._shape.written_path is None:
                    raise self._graph.error(f"sh:{name} needs a sh:path; put it in a sh:property", self._shape.node)
                yield from self._read(name, value)

    def _read(self, name: str, value: Node) -> Iterable[Constraint]:
        match name:
            case "minCount" | "maxCount":
                number = self._number(name, value)
                low, high = (number, math.inf) if name == "minCount" else (0, number)
                words = f"have {'at least' if name == 'minCount' else 'at most'} {counted(number, 'value')}"
                return [Constraint(_component(name), nt.count(self._shape.path, nt.ALWAYS, low, high), words)]
            case "hasValue":
                wanted, path = nt.among(value), self._shape.path
                test = wanted if path == STAY else nt.some(path, wanted)
                return [
                    Constraint(_component(name), test, f"{'be' if path == STAY else 'include'} {self._show(value)}")
                ]
            case "uniqueLang":
                return [self._together(name, "have no language twice", _repeated_languages)] if value is TRUE else []
            case "equals" | "disjoint" | "lessThan" | "lessThanOrEquals":
                words, faults = _PAIRS[name]
                return [self._together(name, f"{words} {self._show(value)}", faults, self._iri(name, value))]
            case "not" | "node" | "and" | "or" | "xone":
                return [self._logical(name, value)]
            case "qualifiedValueShape":
                return self._qualified(value)
            case "closed":
                return self._closed() if value is TRUE else []
        return [self._each(name, *self._value_test(name, value))]

    def _value_test(self, name: str, value: Node) -> tuple[nt.Test, str]:
        shown = self._show(value)
        match name:
            case "class":
                is_named = isinstance(value, Iri)
                cls = self._graph.ontology.named(Named(self._iri(name, value))) if is_named else nt.Typed(value)
                return cls, f"be of the class {shown}"
            case "datatype":
                datatype = self._iri(name, value)
                return nt.Is(
                    lambda node: datatype_of(node) is datatype and is_well_formed(node)
                ), f"be of the type {shown}"
            case "nodeKind":
                if value not in [SH[kind] for kind in _NODE_KINDS]:
                    raise self._wrong(name, value, either([f"sh:{kind}" for kind in _NODE_KINDS]))
                kinds = self._iri(name, value).local.split("Or")
                return nt.Is(lambda node: _kind(node) in kinds), f"be of the kind {either(kinds)}"
            case "minLength" | "maxLength":
                limit, (outcomes, words) = self._number(name, value), _BOUNDS[f"{name[:3]}Inclusive"]
                fits = nt.Is(
                    lambda node: not isinstance(node, Blank) and in_order(len(lexical_form(node)), limit, outcomes)
                )
                return fits, f"have {words} {counted(limit, 'character')}"
            case "pattern":
                flags = lexical_form(self._index.value(self._shape.node, SH.flags) or "")
                search = regex(lexical_form(value), flags, self._shape.locate()).search
                return nt.Is(
                    lambda node: not isinstance(node, Blank) and bool(search(lexical_form(node)))
                ), f"match {shown}"
            case "languageIn":
                ranges = [lexical_form(item) for item in self._items(name, value)]
                return nt.Is(
                    lambda node: any(has_language(node, tag) for tag in ranges)
                ), f"be in a language of {ranges}"
            case "in":
                items = self._items(name, value)
                return nt.among(*items), f"be one of ({' '.join(map(self._show, items))})"
        if isinstance(value, Resource):
            raise self._wrong(name, value, "a literal")
        outcomes, words = _BOUNDS[name]
        return nt.Is(bound_test(value, outcomes)), f"be {words} {shown}"

    def _logical(self, name: str, value: Node) -> Constraint:
        shapes = [
            self._graph.shape(item) for item in ([value] if name in ("not", "node") else self._items(name, value))
        ]
        tests = [shape.conforms for shape in shapes]
        names = [shape.name if isinstance(shape.node, Iri) else None for shape in shapes]
        listed = either(list(filter(None, names)), "and" if name == "and" else "or") if names and all(names) else None
        match name:
            case "not":
                test, words = nt.negation(tests[0]), f"not conform to {listed or 'the shape under sh:not'}"
            case "or":
                test, words = nt.any_of(*tests), f"conform to {listed or 'one of the shapes under sh:or'}"
            case "xone":
                others = [[nt.negation(other) for other in tests[:i] + tests[i + 1 :]] for i in range(len(tests))]
                test = nt.any_of(*(nt.all_of(one, *rest) for one, rest in zip(tests, others, strict=True)))
                words = f"conform to exactly one of {listed or 'the shapes under sh:xone'}"
            case _:
                test = nt.all_of(*tests)
                words = "not be null" if value is DBG.NotNull else f"conform to {listed or f'what sh:{name} demands'}"
        constraint = self._each(name, test, words)
        constraint.shapes = shapes if name in ("node", "and", "or") and value is not DBG.NotNull else ()
        return constraint

    def _qualified(self, value: Node) -> Iterator[Constraint]:
        node, index = self._shape.node, self._index
        siblings = {
            other
            for parent in index.subjects(SH.property, node)
            for sibling in index.objects(parent, SH.property)
            for other in index.objects(sibling, SH.qualifiedValueShape)
            if other is not value and index.value(node, SH.qualifiedValueShapesDisjoint) is TRUE
        }
        shape = self._graph.shape(value)
        test = nt.all_of(shape.conforms, *(nt.negation(self._graph.shape(other).conforms) for other in siblings))
        for name in ("qualifiedMinCount", "qualifiedMaxCount"):
            for limit in index.objects(node, SH[name]):
                number, is_minimum = self._number(name, limit), name == "qualifiedMinCount"
                counts = nt.count(self._shape.path, test, *((number, math.inf) if is_minimum else (0, number)))
                words = f"have at {'least' if is_minimum else 'most'} {counted(number, 'value')} of {shape.name}"
                yield Constraint(_component(name), counts, words)

    def _closed(self) -> Iterator[Constraint]:
        node, index = self._shape.node, self._index
        allowed = {index.value(shape, SH.path) for shape in index.objects(node, SH.property)}
        allowed.update(
            item
            for head in index.objects(node, SH.ignoredProperties)
            for item in self._items("ignoredProperties", head)
        )
        for predicate in self._graph.ontology.schema.predicates:
            if predicate not in allowed:
                path = Edge(predicate) if self._shape.path == STAY else chain(self._shape.path, Edge(predicate))
                words = "be absent, since the shape is closed"
                yield Constraint(
                    _component("closed"), nt.every(path, nt.NEVER), words, (path,), nt.NEVER, result_path=predicate
                )

    def _each(self, name: str, test: nt.Test, expectation: str) -> Constraint:
        path = self._shape.path
        return Constraint(_component(name), at_values(path, test), expectation, (path,), test)

    def _together(
        self, name: str, words: str, faults: Callable[..., list[Fault]], other: Iri | None = None
    ) -> Constraint:
        paths = (self._shape.path, *([self._graph.ontology.path(other)] if other else []))
        return Constraint(
            _component(name), nt.Relate(paths, lambda *values: not faults(*values)), words, paths, faults=faults
        )

    def _number(self, name: str, value: Node) -> int:
        number = number_of(value)
        if not isinstance(number, int) or number < 0:
            raise self._wrong(name, value, "a whole number")
        return number

    def _iri(self, name: str, value: Node) -> Iri:
        if not isinstance(value, Iri):
            raise self._wrong(name, value, "a name")
        return value

    def _items(self, name: str, head: Node) -> list[Node]:
        return self._graph.items(self._shape.node, name, head)

    def _wrong(self, name: str, value: Node, wanted: str) -> Exception:
        return self._graph.error(f"sh:{name} needs {wanted}, not {self._show(value)}", self._shape.node)


def _component(name: str) -> Iri:
    return SH[f"{name[0].upper()}{name[1:]}ConstraintComponent"]


def _kind(node: Node) -> str:
    return "BlankNode" if isinstance(node, Blank) else "IRI" if isinstance(node, Resource) else "Literal"


def _repeated_languages(values: Values) -> list[Fault]:
    languages = Counter(value.language for value in values if isinstance(value, Literal) and value.language)
    return [
        Fault(message=f"the language {language} is used {times} times")
        for language, times in languages.items()
        if times > 1
    ]


def _unequal(values: Values, others: Values) -> list[Fault]:
    return [Fault(value) for one, two in ((values, others), (others, values)) for value in one if value not in two]


def _ordered(outcomes: tuple[int, ...]) -> Callable[[Values, Values], list[Fault]]:
    return lambda values, others: [
        Fault(value) for value in values for other in others if not in_order(value, other, outcomes)
    ]


_PAIRS: dict[str, tuple[str, Callable[[Values, Values], list[Fault]]]] = {
    "equals": ("equal", _unequal),
    "disjoint": ("differ from", lambda values, others: [Fault(value) for value in values if value in others]),
    "lessThan": ("be less than", _ordered((-1,))),
    "lessThanOrEquals": ("be at most", _ordered((-1, 0))),
}
