"""Works out which triples of the state a query needs, and rewrites the query to run on the mirror.

A triple that only the ontology or a rule provides must match where a query names its predicate, but must stay out of
`?s ?p ?o`. So it is mirrored under a *hidden* predicate, one that starts with `HIDDEN`. The predicates that the query
names are changed to match, and its variable predicates get a filter that passes over hidden ones.

The rewriting works on tokens. Each `_plan_…` method notes text to put before a token, in its place, or after it, and
`Plan.text` joins the pieces.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import pyoxigraph as ox

from semdbg_knowledge.engine.nodetests import Test
from semdbg_knowledge.engine.paths import NOWHERE, Edge, Path, chain
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import RDF, SMOL
from semdbg_knowledge.rdf.patterns import Group, Pattern, Verb
from semdbg_knowledge.rdf.surrogates import without_surrogates
from semdbg_knowledge.rdf.terms import DECIMAL, DOUBLE, NULL, Blank, Iri, Literal, Node, ntriples, parse_integer
from semdbg_knowledge.rdf.tokens import Token, number_literal
from semdbg_knowledge.sparql.parsing import parse_query
from semdbg_knowledge.sparql.query import Query, projection
from semdbg_knowledge.sparql.syntax import FUNCTIONS
from semdbg_knowledge.sparql.valued import FORM_NAMES, ValueUses
from semdbg_knowledge.sparql.worker import BLANK_FUNCTION, VALUE_FUNCTION

HIDDEN = "urn:semdbg:entailed:"
ANCHOR = Iri(HIDDEN + "anchor")
_HIDDEN_TYPE = Iri(HIDDEN + RDF.type.text)


@dataclass(frozen=True)
class Need:
    """Triples that the mirror must have under `predicate`: the values of `path`, or `cls` for what passes `test`."""

    predicate: Iri
    path: Path | None = None
    cls: Node | None = None
    test: Test | None = None


@dataclass(frozen=True)
class _Slot:
    """A gap in the query's text, for the value of a parameter or of a variable that is bound in advance.

    A blank node cannot be written in a pattern, so there its variable stays.
    """

    name: str
    in_pattern: bool

    def fill(self, bindings: Mapping[str, Node]) -> str:
        node = bindings[self.name]
        if isinstance(node, Blank):
            return f"?{self.name}" if self.in_pattern else f'<{BLANK_FUNCTION}>("{node.label}")'
        return ntriples(node)


@dataclass(frozen=True)
class _NumberSlot(_Slot):
    """A gap for a number in a pattern or, with `in_pattern` false, for the filter that goes with it.

    A program has only doubles, while queries and data mostly have decimals. So a fraction must match by value: the
    pattern gets `variable` in its place, and the filter compares that with the number.
    """

    variable: str
    written: Node | None

    def fill(self, bindings: Mapping[str, Node]) -> str:
        node = bindings[self.name] if self.written is None else self.written
        if not (isinstance(node, Literal) and node.datatype in (DOUBLE, DECIMAL)):
            return super().fill({self.name: node}) if self.in_pattern else ""
        return self.variable if self.in_pattern else f"FILTER({self.variable} = {ntriples(node)})"


class Plan:
    """A query made ready for the mirror: the triples that it `needs`, and its rewritten `text`.

    `prebound` are the variables that have a value from the start, as SHACL defines it. Of `bindings`, only those in the
    place of a predicate or a class matter to the plan; `text` fills in the rest for each run.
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
        self.ontology = ontology
        self._bindings = bindings
        self.prebound = prebound
        self._anchors: list[Token] = []
        self._window_tokens: set[Token] = set()
        self._replace: dict[Token, str | _Slot] = {}
        self._before: dict[Token, list[str]] = {}
        self._after: dict[Token, list[str | _Slot]] = {}
        self._operands: Collection[Token] = ()
        self._value_uses: ValueUses | None = None
        self._plan_values()
        self._plan_patterns([pattern for pattern in query.outline.patterns if not _in_template(pattern)])
        self._plan_order()
        self._plan_prebinding()

    def text(self, bindings: Mapping[str, Node], *, windowed: bool = False) -> str:
        """The query to send to Oxigraph. The LIMIT and OFFSET of `window` are left out, unless `windowed`."""
        tokens = self.query.body
        if not windowed:
            tokens = [token for token in tokens if token not in self._window_tokens]
        base = f"BASE <{self.query.base}>" if self.query.base else ""
        text = base + "".join(
            piece if isinstance(piece, str) else piece.fill(bindings) for piece in self._pieces(tokens)
        )
        if not self.filled:
            return text
        return re.sub("|".join(map(re.escape, self.filled)), lambda row: self.filled[row[0]], text)

    @cached_property
    def is_valid(self) -> bool:
        """Whether Oxigraph accepts the query, which must be a SELECT or an ASK. It is not run."""
        inner = self.text(defaultdict(lambda: NULL)).removeprefix(f"BASE <{self.query.base}>").lstrip()
        inner = f"SELECT * {inner[3:]}" if self.query.form == "ASK" else inner
        try:
            ox.Store().query(without_surrogates(f"SELECT * {{ {{ {inner} }} FILTER(false) }}"))
        except (SyntaxError, RuntimeError, ValueError, OSError):
            return False
        return True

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
                for part in template:
                    yield from (self._plain(part), " ")
            yield from (f"{text} " for text in self._before.get(token, ()))
            if token in self._operands:
                yield from (f"<{VALUE_FUNCTION}>(", self._plain(token), ")")
            else:
                yield self._replace.get(token) or self._plain(token)
            for extra in self._after.get(token, ()):
                yield from (" ", extra)

    def anchors(self, bindings: Mapping[str, Node]) -> list[Node]:
        """The terms at the ends of paths that can be empty. Oxigraph matches those only if some triple holds them."""
        found = (self.query.names.get(token) or bindings.get(token.text[1:]) for token in self._anchors)
        return [node for node in found if node is not None]

    def _plain(self, token: Token) -> str | _Slot:
        """A token as it is written where nothing replaces it. A name becomes a full IRI."""
        if token.kind == "parameter":
            return _Slot(token.text[1:], in_pattern=False)
        if token in self.query.names:
            name = self.query.names[token]
            return repr(self.ontology.inferences.identities.objects.get(name, name))
        return token.text.lower() if token.keyword in ("TRUE", "FALSE") else token.text

    def _is_bound(self, token: Token) -> bool:
        return token.kind == "parameter" or (token.kind == "variable" and token.text[1:] in self.prebound)

    def _constant(self, token: Token | None) -> Node | None:
        """The node that a token stands for, if that is known before the query runs."""
        if token is None:
            return None
        return self._bindings.get(token.text[1:]) if self._is_bound(token) else self.query.names.get(token)

    def _plan_values(self) -> None:
        """Lets valued objects count by their values, if the state can have any. See `valued.py`."""
        schema = self.ontology.schema
        if schema.has_valued_instances or schema.has_valued_members:
            self._value_uses = ValueUses(parse_query(self.query), schema, self.prebound)
            self._operands = self._value_uses.operands
            self._need(Need(Iri(VALUE_FUNCTION), Edge(RDF.value)))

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
        """Notes the triples that one predicate of a pattern needs, and the name under which the mirror has them."""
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
            all_classes = [*self.ontology.schema.types, *self.ontology.inferences.sources]
            for cls in all_classes if named is None else [named]:
                self._need(Need(_HIDDEN_TYPE, cls=cls, test=self.ontology.typed(cls)))
            stored = _HIDDEN_TYPE
        elif isinstance(predicate, Iri) and (path := self.ontology.path(predicate)) != NOWHERE:
            stored = predicate if path == Edge(predicate) else Iri(HIDDEN + predicate.text)
            if form := self._value_uses and self._value_uses.form_of_token(step):
                stored, path = Iri(HIDDEN + FORM_NAMES[form] + predicate.text), chain(path, form)
            self._need(Need(stored, path))
        else:
            stored = Iri(HIDDEN + "nothing")
        self._replace[step] = repr(stored)

    def _plan_empty_paths(self, patterns: list[Pattern]) -> None:
        """Plans the paths that can have length zero, such as `p*`, and so match a node with itself.

        If an end is a constant, or another pattern binds it, the path needs no more triples, except an anchor for the
        constant. Between two free variables it ranges over every node of the graph, and needs them all.
        """
        maybe_empty = [pattern for pattern in patterns if pattern.verb.may_be_empty]
        binders = [pattern for pattern in patterns if not pattern.verb.may_be_empty]
        for pattern in maybe_empty:
            ends = [end for end in (pattern.subject, pattern.value) if end]
            fixed = [end for end in ends if end in self.query.names or self._is_bound(end)]
            self._anchors += fixed
            in_scope = [other for other in binders if _reaches(other, pattern)]
            bound = {_variable(end) for other in in_scope for end in (other.subject, other.value)}
            if fixed or any(_variable(end) in bound for end in ends if _variable(end)):
                binders.append(pattern)
            else:
                self._need_everything(fresh=True)

    def _plan_negated_sets(self, verb: Verb) -> None:
        """Adds the hidden predicates to each `!(…)`, in the directions that it has, so that it never matches them."""
        hidden = [
            ANCHOR,
            *dict.fromkeys(need.predicate for need in self.needs if need.predicate.text.startswith(HIDDEN)),
        ]
        for first, last in verb.negated_sets:
            inside = [token for token in self.query.body if first.start < token.start <= last.start]
            backward = sum(token.text == "^" for token in inside)
            forward = sum(token in verb.steps for token in inside) - backward
            marks = []
            if forward > 0 or not backward:
                marks.append("")
            if backward:
                marks.append("^")
            extra = " | ".join(f"{mark}{iri!r}" for mark in marks for iri in hidden)
            if last.text == ")":
                self._before[last] = ["|", extra] if forward + backward else [extra]
            else:
                self._after[first], self._after[last] = ["("], ["|", extra, ")"]

    def _plan_number(self, pattern: Pattern) -> None:
        """Lets a number in a pattern match by value, if the state is a program's. See `_NumberSlot`."""
        value, is_program = pattern.value, SMOL.Process in self.ontology.schema.types
        if value and value.kind in ("number", "parameter") and pattern.group and is_program:
            written = number_literal(value.text) if value.kind == "number" else None
            slot = partial(_NumberSlot, value.text[1:], variable=f"?semdbg_number{value.start}", written=written)
            self._replace[value] = slot(True)
            self._after.setdefault(pattern.group.opening, []).append(slot(False))

    def _need(self, *needs: Need) -> None:
        self.needs.update(dict.fromkeys(needs))

    def _need_everything(self, fresh: bool = False) -> None:
        self.needs_fresh_store |= fresh
        self._need(*(Need(predicate, Edge(predicate)) for predicate in self.ontology.schema.predicates))

    def _plan_order(self) -> None:
        """Makes the rows and their order independent of the order in which triples went into the store.

        An ORDER BY gets the selected variables as further keys, to break ties. Without one, the rows are sorted after
        they come back, so LIMIT and OFFSET are taken out and become `window`. What cannot be mended afterwards, such as
        SAMPLE or a LIMIT in a subquery, runs on a fresh store that is loaded in a fixed order.
        """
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
            # Shorter IRIs come first, so that numbered objects sort by number.
            self._before[after] = [f"(IF(isIRI(?{name}), STRLEN(STR(?{name})), 0)) ?{name}" for name in names]
        elif limits:
            self._window_tokens = {token for pair in limits.values() for token in pair}
            start = parse_integer(limits["OFFSET"][1].text) if "OFFSET" in limits else 0
            stop = start + parse_integer(limits["LIMIT"][1].text) if "LIMIT" in limits else None
            self.window = slice(start, stop)

    def _plan_prebinding(self) -> None:
        """Binds the prebound variables in each group, as SHACL asks. Oxigraph's substitution misses BOUND and BIND."""
        for group in self.query.outline.groups:
            if not group.is_subquery:
                for name in self.prebound:
                    self._after.setdefault(group.opening, []).extend(("BIND(", _Slot(name, False), f"AS ?{name})"))


def _in_template(pattern: Pattern) -> bool:
    return pattern.group is not None and pattern.group.is_template


def _variable(token: Token | None) -> object:
    """A key that is equal for two uses of one variable or blank node, or None if the token is neither."""
    if token is None or token.kind not in ("variable", "blank", "mark"):
        return None
    return token if token.kind == "mark" else token.text.lstrip("?$")


def _reaches(binder: Pattern, user: Pattern) -> bool:
    """Whether one pattern's variables are bound where the other stands."""
    group: Group | None = user.group
    while group and group is not binder.group and not group.is_subquery:
        group = group.outer
    return group is binder.group
