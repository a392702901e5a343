"""Says which conditions of a class an object meets and which it misses, with the values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from semdbg_knowledge.engine.compiler import Compiler
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Once
from semdbg_knowledge.engine.valued import with_value
from semdbg_knowledge.names.display import Display
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.ontology import Bindings, Ontology
from semdbg_knowledge.rdf.terms import NULL, Node
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import either

_DEEPEST = 6
_MOST_VALUES = 5


@dataclass(frozen=True)
class Reason:
    """Whether a node meets one condition of a class, and why. Reasons form a tree, as the expression does.

    `evidence` is the fact that settles a simple condition, such as "next is null". `parts` are the reasons for the
    conditions inside a compound one.
    """

    holds: bool
    condition: str
    evidence: str
    parts: tuple[Reason, ...] = ()
    provenance: tuple[str, ...] = ()  # in the words of another notation

    def lines(self, indent: str = "  ") -> Iterator[str]:
        for part in self.parts:
            evidence = f": {part.evidence}" if part.evidence else ""
            yield f"{indent}{'✓' if part.holds else '✗'} {part.condition}{evidence}"
            yield from (f"{indent}  {line}" for line in part.provenance)
            yield from part.lines(indent + "  ")

    def decisive(self) -> Iterator[str]:
        """The evidence that settles it, taken from those parts that came out as it did."""
        if self.evidence:
            yield self.evidence
            return
        for part in [part for part in self.parts if part.holds == self.holds] or self.parts:
            yield from part.decisive()


class Explainer:
    """Explains why a node of one state is, or is not, a member of a class expression."""

    def __init__(self, graph: Graph, ontology: Ontology, display: Display, bindings: Bindings) -> None:
        self._compiler = Compiler(graph, Once())
        self._graph = graph
        self._state = graph.state
        self._ontology = ontology
        self._show = with_value(display.bare)
        self._bindings = bindings

    def explain(self, node: Node, expression: owl.Expression) -> str:
        """A sentence with the verdict, and under it the tree of conditions, each marked as met or missed."""
        reason = self._reason(node, expression, ())
        holds = self._compiler.test(self._ontology.members(expression, self._bindings))(node)
        is_name = isinstance(expression, owl.Named)
        what = f"{_article(reason.condition)} {reason.condition}" if is_name else f"in ({reason.condition})"
        facts = list(dict.fromkeys(reason.decisive())) if holds == reason.holds else ["it is not an object"]
        verdict = f"{self._show(node)} is {'' if holds else 'not '}{what}"
        if facts and not holds:
            verdict += f": {either(facts, 'and')}"
        return "\n".join([verdict, *reason.lines()])

    def _holds(self, node: Node, expression: owl.Expression) -> bool:
        return self._compiler.test(self._ontology.test(expression, self._bindings))(node)

    def _reason(self, node: Node, expression: owl.Expression, opened: tuple[owl.Expression, ...]) -> Reason:
        """The reason for one expression. `opened` are the named classes whose definitions it lies within."""
        holds, condition = self._holds(node, expression), owl.manchester(expression, self._show)
        match expression:
            case owl.Intersection(parts) | owl.Union(parts):
                return Reason(holds, condition, "", tuple(self._reason(node, part, opened) for part in parts))
            case owl.Complement(part):
                inner = self._reason(node, part, opened)
                return Reason(
                    holds, condition, inner.evidence, inner.parts if isinstance(part, owl.Union) else (inner,)
                )
            case owl.Named() if expression not in opened and len(opened) < _DEEPEST:
                sources = self._ontology.flattened(expression)[1]
                reasons = tuple(self._reason(node, source, (*opened, expression)) for source in sources)
                if reasons and any(reason.holds for reason in reasons) == holds:
                    is_plain = len(sources) == 1 and isinstance(sources[0], owl.Intersection | owl.Union)
                    return Reason(holds, condition, "", reasons[0].parts if is_plain else reasons)
            case owl.Quantified(on) if self._stands_for_supplied_class(on):
                supplies = self._ontology.supplies[on.iri]
                places = either([f"{place.file}:{place.line}" for each in supplies if (place := each.term.place)])
                provenance = tuple(line for supply in supplies for line in supply(self._graph).extent.provenance(node))
                return Reason(holds, f"the definition at {places}", "", provenance=provenance)
            case owl.HasValue(on) | owl.HasSelf(on) | owl.Quantified(on):
                return Reason(holds, condition, self._values(node, on, expression))
        return Reason(holds, condition, f"it is {self._show(node)}")

    def _stands_for_supplied_class(self, on: owl.Property) -> bool:
        """Whether the property only carries the members of a class that a file in another notation defines."""
        supplies = self._ontology.supplies.get(on.iri)
        return supplies[0].term.iri is not on.iri if supplies else False

    def _values(self, node: Node, on: owl.Property, expression: owl.Expression) -> str:
        """The evidence for a restriction: the node's values for its property, in words."""
        name = owl.property_text(on, self._show)
        values = sorted(self._compiler.path(self._ontology.path(on))(node), key=order_key)
        if not values:
            return f"it has no {name}"
        shown = [self._show(value) for value in values[:_MOST_VALUES]]
        if len(values) > _MOST_VALUES:
            shown.append(f"{len(values) - _MOST_VALUES} more")
        text = f"{name} is {either(shown, 'and')}"
        filler = expression.filler if isinstance(expression, owl.Quantified) else None
        has_one_value = len(values) == 1 and values != [NULL]
        if isinstance(filler, owl.Named) and has_one_value and not self._holds(values[0], filler):
            text += f", which is no {self._show(filler.iri)}"
        return text


def _article(name: str) -> str:
    return "an" if name[:1].lower() in "aeiou" else "a"
