"""Turns each constraint of SHACL Core, such as sh:minCount or sh:pattern, into a `Constraint` with a node test.

To add a constraint, say `sh:example`:

1. Add "example" to `PARAMETERS`, and to `_NEED_A_PATH` if only a property shape may have it.
2. Give it a `case` in `CoreConstraints`. If it judges each value alone, as sh:pattern does, the case goes in
   `_value_test`, and returns a node test and the words that follow "must" in the message. Otherwise it goes in `_read`,
   and returns a list of constraints: copy sh:minCount for one that counts values, or sh:uniqueLang for one that
   compares them with each other.
3. Add `example` and `ExampleConstraintComponent` to `_SH` in `names/standard.py` if they are not there, so that they
   count as known names. If its value names a property or a class, list it in `rdf/uses.py`, as sh:equals is.
4. Test it in `tests/knowledge/test_shacl.py`.

Results, messages and updates after a step all follow from the `Constraint`, so `validation` and the engine need no
change. The function in an `nt.Is` must look at its node alone; to read the state, use a path, as `nt.count` does.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Edge, Path, chain
from semdbg_knowledge.engine.valued import among_values, compared_as, has_valued_objects, links_among
from semdbg_knowledge.owl.expressions import Named
from semdbg_knowledge.rdf.lexical import is_well_formed
from semdbg_knowledge.rdf.namespaces import DBG, SH
from semdbg_knowledge.rdf.regexes import compile_regex
from semdbg_knowledge.rdf.terms import TRUE, Blank, Iri, Literal, Node, Resource, datatype_of, lexical_form, plain
from semdbg_knowledge.rdf.values import bound_test, has_language, in_order, number_of, text_of
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape, at_values
from semdbg_knowledge.source.errors import InputError, counted, either

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

Values = Collection[Node]

# For each bound: the outcomes of comparing a value with it that pass (-1 less, 0 equal, 1 greater), and its words.
_BOUNDS = {
    "minInclusive": ((0, 1), "at least"),
    "minExclusive": ((1,), "more than"),
    "maxInclusive": ((-1, 0), "at most"),
    "maxExclusive": ((-1,), "less than"),
}
_NODE_KINDS = ("IRI", "BlankNode", "Literal", "BlankNodeOrIRI", "BlankNodeOrLiteral", "IRIOrLiteral")
_NEED_A_PATH = ("minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals")
# The local names of the sh: properties that give a shape a constraint. A shape's constraints are read in this order.
PARAMETERS = (
    *("class", "datatype", "nodeKind", "minCount", "maxCount", *_BOUNDS, "minLength", "maxLength", "pattern"),
    *("languageIn", "uniqueLang", "equals", "disjoint", "lessThan", "lessThanOrEquals", "not", "and", "or", "xone"),
    *("node", "qualifiedValueShape", "closed", "hasValue", "in"),
)
_PARAMETER_IRIS = [(name, SH[name]) for name in PARAMETERS]


class CoreConstraints:
    """Reads the SHACL Core constraints of one shape. Iterate over it to get them.

    In its methods, `name` is one of `PARAMETERS`, and `value` is what the shape gives for it: "minCount" and 1, say.
    """

    def __init__(self, graph: ShapesGraph, shape: Shape) -> None:
        self._graph = graph
        self._index = graph.index
        self._shape = shape
        self._show = graph.show
        self._schema = graph.ontology.schema

    def __iter__(self) -> Iterator[Constraint]:
        given = self._graph.predicates_of(self._shape.node)
        for name, parameter in [pair for pair in _PARAMETER_IRIS if pair[1] in given]:
            for value in self._index.objects(self._shape.node, parameter):
                yield from self._graph.attempt(self._shape, partial(self._read, name, value))

    def _read(self, name: str, value: Node) -> Iterable[Constraint]:
        """The constraints for one parameter. One that has no case here judges each value alone, by `_value_test`."""
        if name in _NEED_A_PATH and self._shape.written_path is None:
            raise self._graph.error(f"sh:{name} needs a sh:path; put it in a sh:property", self._shape.node)
        path = self._shape.path
        match name:
            case "minCount" | "maxCount":
                number = self._number(name, value)
                if name == "minCount":
                    test, bound = nt.count(path, nt.ALWAYS, number), "at least"
                else:
                    test, bound = nt.count(path, nt.ALWAYS, 0, number), "at most"
                return [Constraint(_component(name), test, f"have {bound} {counted(number, 'value')}")]
            case "hasValue":
                wanted, shown = among_values(self._schema, value), self._show(value)
                if path == STAY:
                    return [Constraint(_component(name), wanted, f"be {shown}")]
                return [Constraint(_component(name), nt.some(path, wanted), f"include {shown}")]
            case "uniqueLang":
                return [self._all_values(name, "have no language twice", _repeated_languages)] if value is TRUE else []
            case "equals" | "disjoint" | "lessThan" | "lessThanOrEquals":
                words, faults = _PROPERTY_PAIRS[name]
                return [self._all_values(name, f"{words} {self._show(value)}", faults, self._iri(name, value))]
            case "not" | "node" | "and" | "or" | "xone":
                return [self._logical(name, value)]
            case "qualifiedValueShape":
                return self._qualified(value)
            case "closed":
                return self._closed() if value is TRUE else []
        test, expectation = self._value_test(name, value)
        return [self._each_value(name, test, expectation)]

    def _value_test(self, name: str, value: Node) -> tuple[nt.Test, str]:
        """The test that each value must pass, and the words that follow "must" in the message when one fails."""
        shown = self._show(value)
        match name:
            case "class":
                is_named = isinstance(value, Iri)
                cls = self._graph.ontology.named(Named(self._iri(name, value))) if is_named else nt.Typed(value)
                return cls, f"be of the class {shown}"
            case "datatype":
                datatype = self._iri(name, value)
                has_type = nt.Is(
                    lambda node: (datatype_of(node) or datatype_of(plain(node))) is datatype and is_well_formed(node)
                )
                return has_type, f"be of the type {shown}"
            case "nodeKind":
                if value not in [SH[kind] for kind in _NODE_KINDS]:
                    raise self._wrong_value(name, value, either([f"sh:{kind}" for kind in _NODE_KINDS]))
                kinds = self._iri(name, value).local.split("Or")
                has_kind = nt.Is(lambda node: _kind(node) in kinds or _kind(plain(node)) in kinds)
                return has_kind, f"be of the kind {either(kinds)}"
            case "minLength" | "maxLength":
                limit = self._number(name, value)
                outcomes, words = _BOUNDS["minInclusive" if name == "minLength" else "maxInclusive"]
                fits = nt.Is(lambda node: not isinstance(node, Blank) and in_order(len(text_of(node)), limit, outcomes))
                return fits, f"have {words} {counted(limit, 'character')}"
            case "pattern":
                flags = lexical_form(self._index.value(self._shape.node, SH.flags) or "")
                try:
                    pattern = compile_regex(lexical_form(value), flags)
                except InputError as error:  # only now is the place worth finding
                    raise self._graph.error(error.message, self._shape.node) from None
                matches = nt.Is(lambda node: not isinstance(node, Blank) and pattern.occurs_in(text_of(node)))
                return matches, f"match {shown}"
            case "languageIn":
                ranges = [lexical_form(item) for item in self._items(name, value)]
                in_language = nt.Is(lambda node: any(has_language(node, tag) for tag in ranges))
                return in_language, f"be in a language of {ranges}"
            case "in":
                items = self._items(name, value)
                return among_values(self._schema, *items), f"be one of ({' '.join(map(self._show, items))})"
        # The parameters that remain are those of `_BOUNDS`.
        if isinstance(value, Resource):
            raise self._wrong_value(name, value, "a literal")
        outcomes, words = _BOUNDS[name]
        return nt.Is(bound_test(value, outcomes)), f"be {words} {shown}"

    def _logical(self, name: str, value: Node) -> Constraint:
        """A constraint that checks each value against other shapes."""
        operands = [value] if name in ("not", "node") else self._items(name, value)
        shapes = [self._graph.shape(operand) for operand in operands]
        tests = [shape.conforms for shape in shapes]
        listed = None  # the shapes' names, if they all have one
        if shapes and all(isinstance(shape.node, Iri) and shape.name for shape in shapes):
            listed = either([shape.name for shape in shapes], "and" if name == "and" else "or")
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
        constraint = self._each_value(name, test, words)
        if name in ("node", "and", "or") and value is not DBG.NotNull:
            constraint.shapes = shapes
        return constraint

    def _qualified(self, value: Node) -> Iterator[Constraint]:
        """Constraints on how many values conform to the shape `value`."""
        siblings = self._disjoint_siblings(value)
        shape = self._graph.shape(value)
        test = nt.all_of(shape.conforms, *(nt.negation(self._graph.shape(other).conforms) for other in siblings))
        for name in ("qualifiedMinCount", "qualifiedMaxCount"):
            for limit in self._index.objects(self._shape.node, SH[name]):
                number = self._number(name, limit)
                if name == "qualifiedMinCount":
                    counts, bound = nt.count(self._shape.path, test, number), "at least"
                else:
                    counts, bound = nt.count(self._shape.path, test, 0, number), "at most"
                yield Constraint(_component(name), counts, f"have {bound} {counted(number, 'value')} of {shape.name}")

    def _disjoint_siblings(self, value: Node) -> set[Node]:
        """The other qualified shapes under the same parent, if a value that conforms to one of them must not count."""
        node, index = self._shape.node, self._index
        siblings: set[Node] = set()
        if index.value(node, SH.qualifiedValueShapesDisjoint) is TRUE:
            for parent in index.subjects(SH.property, node):
                for sibling in index.objects(parent, SH.property):
                    shapes = index.objects(sibling, SH.qualifiedValueShape)
                    siblings.update(other for other in shapes if other is not value)
        return siblings

    def _closed(self) -> Iterator[Constraint]:
        """One constraint for each predicate of the state that the shape does not allow."""
        node, index = self._shape.node, self._index
        allowed = {index.value(shape, SH.path) for shape in index.objects(node, SH.property)}
        for head in index.objects(node, SH.ignoredProperties):
            allowed.update(self._items("ignoredProperties", head))
        for predicate in self._graph.ontology.schema.predicates:
            if predicate not in allowed:
                path = Edge(predicate) if self._shape.path == STAY else chain(self._shape.path, Edge(predicate))
                words = "be absent, since the shape is closed"
                yield Constraint(
                    _component("closed"), nt.every(path, nt.NEVER), words, (path,), nt.NEVER, result_path=predicate
                )

    def _each_value(self, name: str, test: nt.Test, expectation: str) -> Constraint:
        """A constraint that gives one result for each value that fails `test`."""
        path = self._shape.path
        return Constraint(_component(name), at_values(path, test), expectation, (path,), test)

    def _all_values(
        self, name: str, words: str, faults: Callable[..., list[Fault]], other: Iri | None = None
    ) -> Constraint:
        """A constraint on all the values together. `faults` gets them, and then those of the property `other`."""
        paths: tuple[Path, ...] = (self._shape.path,)
        if other:
            paths += (self._graph.ontology.path(other),)
        if name in ("equals", "disjoint") and has_valued_objects(self._schema):
            links = links_among(*(path for path in paths if path != STAY))
            paths, faults = (*paths, links), partial(_by_value, faults)
        test = nt.Relate(paths, lambda *values: not faults(*values))
        return Constraint(_component(name), test, words, paths, faults=faults)

    def _number(self, name: str, value: Node) -> int:
        number = number_of(value)
        if not isinstance(number, int) or number < 0:
            raise self._wrong_value(name, value, "a whole number")
        return number

    def _iri(self, name: str, value: Node) -> Iri:
        if not isinstance(value, Iri):
            raise self._wrong_value(name, value, "a name")
        return value

    def _items(self, name: str, head: Node) -> list[Node]:
        return self._graph.items(self._shape.node, name, head)

    def _wrong_value(self, name: str, value: Node, wanted: str) -> Exception:
        return self._graph.error(f"sh:{name} needs {wanted}, not {self._show(value)}", self._shape.node)


@cache
def _component(name: str) -> Iri:
    """The component that results name: sh:MinCountConstraintComponent for "minCount"."""
    return SH[f"{name[0].upper()}{name[1:]}ConstraintComponent"]


def _kind(node: Node) -> str:
    if isinstance(node, Blank):
        return "BlankNode"
    return "IRI" if isinstance(node, Resource) else "Literal"


def _repeated_languages(values: Values) -> list[Fault]:
    languages = Counter(value.language for value in values if isinstance(value, Literal) and value.language)
    return [
        Fault(message=f"the language {language} is used {times} times")
        for language, times in languages.items()
        if times > 1
    ]


def _unequal(values: Values, others: Values) -> list[Fault]:
    extra = [Fault(value) for value in values if value not in others]
    missing = [Fault(other) for other in others if other not in values]
    return extra + missing


def _by_value(faults: Callable[..., list[Fault]], values: Values, others: Values, links: Values) -> list[Fault]:
    """Finds the faults with each valued object as its literal, and reports them with the object."""
    own, other = ({compared_as(node, links): node for node in nodes} for nodes in (values, others))
    nodes: dict[Node | None, Node] = dict([*other.items(), *own.items()])
    return [Fault(nodes[fault.value]) for fault in faults(own, other)]


def _ordered(outcomes: tuple[int, ...]) -> Callable[[Values, Values], list[Fault]]:
    return lambda values, others: [
        Fault(value) for value in values for other in others if not in_order(value, other, outcomes)
    ]


# The constraints that compare a shape's values with those of another property: their words, and what finds faults.
_PROPERTY_PAIRS: dict[str, tuple[str, Callable[[Values, Values], list[Fault]]]] = {
    "equals": ("equal", _unequal),
    "disjoint": ("differ from", lambda values, others: [Fault(value) for value in values if value in others]),
    "lessThan": ("be less than", _ordered((-1,))),
    "lessThanOrEquals": ("be at most", _ordered((-1, 0))),
}
