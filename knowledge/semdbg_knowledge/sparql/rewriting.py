"""Joins a query's tokens, and the changes that its `Plan` has noted for them, into the text for one run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from semdbg_knowledge.rdf.terms import Blank, Node, ntriples
from semdbg_knowledge.rdf.tokens import Token
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.expressions import Writer, unwrapped
from semdbg_knowledge.sparql.literals import has_spellings, needs_wrapping, value_key, wrapped_text
from semdbg_knowledge.sparql.syntax import FUNCTIONS
from semdbg_knowledge.sparql.worker import BLANK_FUNCTION, VALUE_FUNCTION

if TYPE_CHECKING:
    from semdbg_knowledge.sparql.plan import Plan


@dataclass(frozen=True)
class Run:
    """What the text depends on: the bindings, and whether the triples hold wrapped literals or numbers like 2.0."""

    bindings: Mapping[str, Node]
    has_wrapped: bool = False
    has_fractions: bool = False


@dataclass(frozen=True)
class Slot:
    """A gap in the query's text, for the value of a parameter or of a variable that is bound in advance.

    A blank node cannot be written in a pattern, so there its variable stays.
    """

    name: str
    in_pattern: bool

    def fill(self, run: Run) -> str:
        node = run.bindings[self.name]
        if isinstance(node, Blank):
            return f"?{self.name}" if self.in_pattern else f'<{BLANK_FUNCTION}>("{node.label}")'
        return wrapped_text(node)


@dataclass(frozen=True)
class ValueSlot(Slot):
    """A gap for a literal in a pattern or, with `in_pattern` false, for the filter that goes with it.

    It matches by value. If the triples may spell that in several ways, the pattern gets `variable` in its place, and
    the filter compares that with the literal.
    """

    variable: str
    written: Node | None
    is_subject: bool

    def fill(self, run: Run) -> str:
        node = run.bindings[self.name] if self.written is None else self.written
        if not has_spellings(node):
            return super().fill(Run({self.name: node})) if self.in_pattern else ""
        number = number_of(node)
        is_number = number is not None and number == number
        if not run.has_wrapped and not (is_number and run.has_fractions):
            return ntriples(value_key(node)) if self.in_pattern else ""
        if self.in_pattern:
            return self.variable
        # Oxigraph takes it that a subject is no literal, unless a function of ours hides where it comes from.
        value = unwrapped(self.variable) if run.has_wrapped or self.is_subject else self.variable
        return f"FILTER({value} = {ntriples(node)})" if is_number else f"FILTER(sameTerm({value}, {ntriples(node)}))"


class Rewriter:
    """Writes the text of one run of a plan."""

    def __init__(self, plan: Plan, run: Run) -> None:
        self._plan, self._run = plan, run
        unwraps = run.has_wrapped or plan.makes_wrapped or any(map(needs_wrapping, run.bindings.values()))
        self._writer = Writer(self._leaf, unwraps)

    def text(self, tokens: list[Token]) -> str:
        return "".join(map(self._filled, self._pieces(tokens)))

    def _filled(self, piece: str | Slot) -> str:
        return piece if isinstance(piece, str) else piece.fill(self._run)

    def _pieces(self, tokens: list[Token]) -> Iterator[str | Slot]:
        plan, written_to = self._plan, 0
        for previous, token in pairwise([tokens[0], *tokens]):
            if token.start < written_to:
                continue
            yield "" if _is_tight(previous, token) else " "
            if previous.keyword == "CONSTRUCT" and token.keyword == "WHERE":  # the template needs the true names
                closing = plan.query.outline.groups[0].closing
                assert closing
                for part in (part for part in tokens if token.end <= part.start <= closing.start):
                    yield from (plan.plain(part), " ")
            yield from (f"{text} " for text in plan.before.get(token, ()))
            if span := plan.spans.get(token):
                yield f"({self._writer.text(span.expression, span.wants_value)})"
                written_to = span.end
                continue
            yield plan.replaced[token] if token in plan.replaced else plan.plain(token)
            for extra in plan.after.get(token, ()):
                yield from (" ", extra)

    def _leaf(self, leaf: al.Term | al.Exists) -> str:
        if isinstance(leaf, al.Exists):
            return f"EXISTS {self.text(list(leaf.tokens))}"
        assert leaf.token
        text = self._filled(self._plan.plain(leaf.token))
        return f"<{VALUE_FUNCTION}>({text})" if leaf.token in self._plan.operands else text


def _is_tight(previous: Token, token: Token) -> bool:
    """Oxigraph refuses spaces in some places where SPARQL allows them, and needs them in others."""
    return (
        token.kind == "language"
        or previous.text in ("^", "!")
        or (token.text == "(" and previous.keyword in FUNCTIONS)
        or (token.text in ("*", "+", "?") and previous.kind in ("name", "iri"))
    )
