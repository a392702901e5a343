"""Works out what a query needs of the state, and rewrites it to run on the mirror.

What only the ontology or a rule provides must answer where it is named, yet stay out of `?s ?p ?o`. So it is mirrored
under a hidden predicate, the query's names are changed to match, and its variable predicates pass over hidden ones.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from semdbg_knowledge.engine.nodetests import Test
from semdbg_knowledge.engine.paths import NOWHERE, Edge, Path
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import RDF, SMOL
from semdbg_knowledge.rdf.patterns import Group, Pattern, Verb
from semdbg_knowledge.rdf.terms import DECIMAL, DOUBLE, Blank, Iri, Literal, Node, ntriples, parse_integer
from semdbg_knowledge.rdf.tokens import Token, number_literal
from semdbg_knowledge.sparql.query import Query, projection
from semdbg_knowledge.sparql.syntax import FUNCTIONS
from semdbg_knowledge.sparql.worker import BLANK_FUNCTION

HIDDEN = "urn:semdbg:entailed:"
ANCHOR = Iri(HIDDEN + "anchor")
_HIDDEN_TYPE = Iri(HIDDEN + RDF.type.text)


@dataclass(frozen=True)
class Need:
    """Triples that must be in the mirror: a path's values under a predicate, or the members of a class."""

    predicate: Iri
    path: Path | None = None
    cls: Node | None = None
    test: Test | None = None


@dataclass(frozen=True)
class _Slot:
    """Where a bound term goes. A blank node cannot be written in a pattern, so its variable stays there."""

    name: str
    in_pattern: bool

    def fill(self, bindings: Mapping[str, Node]) -> str:
        node = bindings[self.name]
        if isinstance(node, Blank):
            return f"?{self.name}" if self.in_pattern else f'<{BLANK_FUNCTION}>("{node.label}")'
        return ntriples(node)


@dataclass(frozen=True)
class _Number(_Slot):
    """The value in a pattern, or with `in_pattern` false the filter that goes with it.

    A program has only doubles, while queries and data mostly have decimals, so a fraction matches by value.
    """

    variable: str
    written: Node | None

    def fill(self, bindings: Mapping[str, Node]) -> str:
        node = bindings[self.name] if self.written is None else self.written
        if not (isinstance(node, Literal) and node.datatype in (DOUBLE, DECIMAL)):
            return super().fill({self.name: node}) if self.in_pattern else ""
        return self.variable if self.in_pattern else f"FILTER({self.variable} = {ntriples(node)})"


class Plan:
    """`prebound` are variables that have a value from the start, as SHACL defines it.

    Of `bindings`, only those in the place of a predicate or a class matter here.
    """

    def __init__(
        self, query: Query, ontology: Ontology, bindings: Mapping[str, Node], prebound: Collection[str] = ()
    ) -> None:
        self.query = query
        self.needs: dict[Need, None] = {}
        self.is_ordered = any(token.keyword == "ORDER" for token in query.outermost)
        self.window: slice | None = None  # LIMIT and OFFSET, where we apply them ourselves after sorting
        self.needs_fresh_store = False  # the answer would depend on what the store held before
        self.has_variable_predicate = False
        self.filled: Mapping[str, str] = {}  # the rows from each SERVICE, by the row that stands in for them
        self._ontology = ontology
        self._bindings = bindings
        self._prebound = prebound
        self._anchors: list[Token] = []
        self._window_tokens: set[Token] = set()
        self._replace: dict[Token, str | _Slot] = {}
        self._before: dict[Token, list[str]] = {}
        self._after: dict[Token, list[str | _Slot]] = {}
        self._plan_patterns([pattern for pattern in query.outline.patterns if not _in_template(pattern)])
        self._plan_order()
        self._plan_prebinding()

    def text(self, bindings: Mapping[str, Node], *, windowed: bool = False) -> str:
        pieces = self._pieces(
            self.query.body if windowed else [token for token in self.query.body if token not in self._window_tokens]
        )
        base = f"BASE <{self.query.base}>" if self.query.base else ""
        text = base + "".join(piece if isinstance(piece, str) else piece.fill(bindings) for piece in pieces)
        return (
            re.sub("|".join(map(re.escape, self.filled)), lambda row: self.filled[row[0]], text)
            if self.filled
            else text
        )

    def _pieces(self, tokens: list[Token]) -> Iterator[str | _Slot]:
        for previous, token in pairwise([tokens[0], *tokens]):
            # Oxigraph refuses spaces in some places where SPARQL allows them, and needs them in others.
            is_tight = token.kind == "language" or "^^" in (previous.text, token.text) or previous.text in ("^", "!")
            is_tight |= token.text == "(" and previous.keyword in FUNCTIONS
            is_tight |= token.text in ("*", "+", "?") and previous.kind in ("name", "iri")
            yield "" if is_tight else " "
            if previous.keyword == "CONSTRUCT" and token.keyword == "WHERE":  # the template needs the true names
                closing = self.query.outline.groups[0].closing
                assert closing
                template = (part for part in tokens if token.end <= part.start <= closing.start)
                yield from (piece for part in template for piece in (self._plain(part), " "))
            yield from (f"{text} " for text in self._before.get(token, ()))
            yield self._replace.get(token) or self._plain(token)
            yield from (piece for extra in self._after.get(token, ()) for piece in (" ", extra))

    def anchors(self, bindings: Mapping[str, Node]) -> list[Node]:
        """Terms at the end of a path that can be empty. Oxigraph matches those only if some triple holds them."""
        found = (self.query.names.get(token) or bindings.get(token.text[1:]) for token in self._anchors)
        return [node for node in found if node is not None]

    def _plain(self, token: Token) -> str | _Slot:
        if token.kind == "parameter":
            return _Slot(token.text[1:], in_pattern=False)
        if token in self.query.names:
            name = self.query.names[token]
            return repr(self._ontology.inferences.identities.objects.get(name, name))
        return token.text.lower() if token.keyword in ("TRUE", "FALSE") else token.text

    def _is_bound(self, token: Token) -> bool:
        return token.kind == "parameter" or (token.kind == "variable" and token.text[1:] in self._prebound)

    def _constant(self, token: Token | None) -> Node | None:
        if token is None:
            return None
        return self._bindings.get(token.text[1:]) if self._is_bound(token) else self.query.names.get(token)

    def _plan_patterns(self, patterns: list[Pattern]) -> None:
        for pattern in patterns:
            if pattern.in_collection or pattern.subject.text == "(" or (pattern.value and pattern.value.text == "("):
                self._need(Need(RDF.first, Edge(RDF.first)), Need(RDF.rest, Edge(RDF.rest)))
            for step in pattern.verb.steps:
                if not any(first.start <= step.start <= last.start for first, last in pattern.verb.negated_sets):
                    self._plan_step(step, pattern)
            for end in (pattern.subject, pattern.value):
                if end and self._is_bound(end):
                    self._replace[end] = _Slot(end.text[1:], in_pattern=True)
            self._plan_number(pattern)
        self._plan_empty_paths(patterns)
        if self.query.form == "DESCRIBE":
            self._need_everything(fresh=True)
        for verb in dict.fromkeys(pattern.verb for pattern in patterns if pattern.verb.negated_sets):
            self._need_everything(fresh=True)
            self._plan_negated_sets(verb)

    def _plan_step(self, step: Token, pattern: Pattern) -> None:
        predicate = self._constant(step)
        if predicate is None:
            assert pattern.group
            self.has_variable_predicate = True
            self._need_everything()
            self._after.setdefault(pattern.group.opening, []).append(
                f'FILTER(!STRSTARTS(STR({step.text}), "{HIDDEN}"))'
            )
            return
        if predicate is RDF.type:
            named = self._constant(pattern.value) if pattern.verb.is_simple and not pattern.in_collection else None
            everyone = [*self._ontology.schema.types, *self._ontology.inferences.sources]
            for cls in everyone if named is None else [named]:
                self._need(Need(_HIDDEN_TYPE, cls=cls, test=self._ontology.typed(cls)))
            stored = _HIDDEN_TYPE
        elif isinstance(predicate, Iri) and (path := self._ontology.path(predicate)) != NOWHERE:
            stored = predicate if path == Edge(predicate) else Iri(HIDDEN + predicate.text)
            self._need(Need(stored, path))
        else:
            stored = Iri(HIDDEN + "nothing")
        self._replace[step] = repr(stored)

    def _plan_empty_paths(self, patterns: list[Pattern]) -> None:
        """A path of length zero between two free variables ranges over every node of the graph."""
        loose = [pattern for pattern in patterns if pattern.verb.may_be_empty]
        held = [pattern for pattern in patterns if not pattern.verb.may_be_empty]
        for pattern in loose:
            ends = [end for end in (pattern.subject, pattern.value) if end]
            fixed = [end for end in ends if end in self.query.names or self._is_bound(end)]
            self._anchors += fixed
            around = {
                _variable(end) for other in held if _reaches(other, pattern) for end in (other.subject, other.value)
            }
            if fixed or any(_variable(end) in around for end in ends if _variable(end)):
                held.append(pattern)
            else:
                self._need_everything(fresh=True)

    def _plan_negated_sets(self, verb: Verb) -> None:
        hidden = [
            ANCHOR,
            *dict.fromkeys(need.predicate for need in self.needs if need.predicate.text.startswith(HIDDEN)),
        ]
        for first, last in verb.negated_sets:
            inside = [token for token in self.query.body if first.start < token.start <= last.start]
            backward = sum(token.text == "^" for token in inside)
            forward = sum(token in verb.steps for token in inside) - backward
            marks = [""] * (forward > 0 or not backward) + ["^"] * (backward > 0)
            extra = " | ".join(f"{mark}{iri!r}" for mark in marks for iri in hidden)
            if last.text == ")":
                self._before[last] = ["|", extra] if forward + backward else [extra]
            else:
                self._after[first], self._after[last] = ["("], ["|", extra, ")"]

    def _plan_number(self, pattern: Pattern) -> None:
        value, is_program = pattern.value, SMOL.Process in self._ontology.schema.types
        if value and value.kind in ("number", "parameter") and pattern.group and is_program:
            written = number_literal(value.text) if value.kind == "number" else None
            slot = partial(_Number, value.text[1:], variable=f"?semdbg_number{value.start}", written=written)
            self._replace[value] = slot(True)
            self._after.setdefault(pattern.group.opening, []).append(slot(False))

    def _need(self, *needs: Need) -> None:
        self.needs.update(dict.fromkeys(needs))

    def _need_everything(self, fresh: bool = False) -> None:
        self.needs_fresh_store |= fresh
        self._need(*(Need(predicate, Edge(predicate)) for predicate in self._ontology.schema.predicates))

    def _plan_order(self) -> None:
        """Makes the rows and their order independent of the order in which triples went into the store."""
        query, outermost = self.query, self.query.outermost
        limits = {
            token.keyword: (token, outermost[i + 1])
            for i, token in enumerate(outermost)
            if token.keyword in ("LIMIT", "OFFSET")
        }
        words = [token.keyword for token in query.body]
        inner_limits = words.count("LIMIT") + words.count("OFFSET") - (len(limits) if query.form == "SELECT" else 0)
        self.needs_fresh_store |= inner_limits > 0 or "SAMPLE" in words or "GROUP_CONCAT" in words
        if query.form != "SELECT":
            return
        if self.is_ordered:
            after = next(
                token for token in outermost if token.keyword in ("LIMIT", "OFFSET", "VALUES") or token.kind == "end"
            )
            names = projection(query.body) or query.variables
            self._before[after] = [f"(IF(isIRI(?{name}), STRLEN(STR(?{name})), 0)) ?{name}" for name in names]
        elif limits:
            self._window_tokens = {token for pair in limits.values() for token in pair}
            start = parse_integer(limits["OFFSET"][1].text) if "OFFSET" in limits else 0
            self.window = slice(start, start + parse_integer(limits["LIMIT"][1].text) if "LIMIT" in limits else None)

    def _plan_prebinding(self) -> None:
        """SHACL joins each group with the bound variables. Oxigraph's own substitution misses BOUND and BIND."""
        for group in self.query.outline.groups:
            if not group.is_subquery:
                for name in self._prebound:
                    self._after.setdefault(group.opening, []).extend(("BIND(", _Slot(name, False), f"AS ?{name})"))


def _in_template(pattern: Pattern) -> bool:
    return pattern.group is not None and pattern.group.is_template


def _variable(token: Token | None) -> object:
    if token is None or token.kind not in ("variable", "blank", "mark"):
        return None
    return token if token.kind == "mark" else token.text.lstrip("?$")


def _reaches(binder: Pattern, user: Pattern) -> bool:
    """Whether one pattern's variables are bound where the other stands."""
    group: Group | None = user.group
    while group and group is not binder.group and not group.is_subquery:
        group = group.outer
    return group is binder.group
