"""Works out which triples of the state a query needs, and rewrites the query to run on the mirror.

A triple that only the ontology or a rule provides must match where a query names its predicate, but must stay out of
`?s ?p ?o`. So it is mirrored under a *hidden* predicate, one that starts with `HIDDEN`. The predicates that the query
names are changed to match, and its variable predicates get a filter that passes over hidden ones.

The rewriting works on tokens. Each `_plan_…` method notes text to put before a token, in its place, or after it, and
`rewriting` joins the pieces.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count

import pyoxigraph as ox

from semdbg_knowledge.engine.nodetests import Test
from semdbg_knowledge.engine.paths import NOWHERE, Edge, Path, chain
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.patterns import Group, Pattern, Verb
from semdbg_knowledge.rdf.surrogates import without_surrogates
from semdbg_knowledge.rdf.terms import (
    NULL,
    Iri,
    Node,
    boolean,
    literal,
    parse_integer,
)
from semdbg_knowledge.rdf.tokens import Token, number_literal, string_content
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.expressions import makes_wrapped
from semdbg_knowledge.sparql.functions import Functions
from semdbg_knowledge.sparql.literals import CANONICAL, Respelling, compared_variables, respellings, wrapped_text
from semdbg_knowledge.sparql.parsing import parse_with_spans
from semdbg_knowledge.sparql.query import Query, projection
from semdbg_knowledge.sparql.rewriting import Rewriter, Run, Slot, ValueSlot
from semdbg_knowledge.sparql.valued import FORM_NAMES, ValueUses
from semdbg_knowledge.sparql.worker import VALUE_FUNCTION

HIDDEN = "urn:semdbg:entailed:"
ANCHOR = Iri(HIDDEN + "anchor")
_HIDDEN_TYPE = Iri(HIDDEN + RDF.type.text)
_RESPELLING_NUMBERS: dict[Respelling | None, int] = defaultdict(count().__next__)  # to tell their predicates apart


@dataclass(frozen=True)
class Need:
    """Triples that the mirror must have under `predicate`: the values of `path`, or `cls` for what passes `test`."""

    predicate: Iri
    path: Path | None = None
    cls: Node | None = None
    test: Test | None = None
    respelling: Respelling | None = None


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
        self.replaced: dict[Token, str | Slot] = {}
        self.before: dict[Token, list[str]] = {}
        self.after: dict[Token, list[str | Slot]] = {}
        self.operands: Collection[Token] = ()
        self._value_uses: ValueUses | None = None
        select, self.spans = parse_with_spans(query)
        self.makes_wrapped = makes_wrapped(select)
        self._literals = dict(_literals(query))
        self.respellings = respellings(select, bindings.get)
        if ontology.schema.has_spellings:
            self.respellings |= dict.fromkeys(compared_variables(select, [*self.respellings, *prebound]), CANONICAL)
        self._respelling_of_all = self._respelling(
            [each for each in query.outline.patterns if each.verb.negated_sets or _has_variable_step(each)]
        )
        self._plan_values(select)
        self._plan_patterns([pattern for pattern in query.outline.patterns if not _in_template(pattern)])
        self._plan_order()
        self._plan_prebinding()

    def text(self, run: Run, *, windowed: bool = False) -> str:
        """The query to send to Oxigraph. The LIMIT and OFFSET of `window` are left out, unless `windowed`."""
        tokens = self.query.body
        if not windowed:
            tokens = [token for token in tokens if token not in self._window_tokens]
        base = f"BASE <{self.query.base}>" if self.query.base else ""
        text = base + Rewriter(self, run).text(tokens)
        if not self.filled:
            return text
        return re.sub("|".join(map(re.escape, self.filled)), lambda row: self.filled[row[0]], text)

    @cached_property
    def is_valid(self) -> bool:
        """Whether Oxigraph accepts the query, which must be a SELECT or an ASK. It is not run."""
        inner = self.text(Run(defaultdict(lambda: NULL))).removeprefix(f"BASE <{self.query.base}>").lstrip()
        inner = f"SELECT * {inner[3:]}" if self.query.form == "ASK" else inner
        try:
            Functions().query(ox.Store(), without_surrogates(f"SELECT * {{ {{ {inner} }} FILTER(false) }}"))
        except (SyntaxError, RuntimeError, ValueError, OSError):
            return False
        return True

    def anchors(self, bindings: Mapping[str, Node]) -> list[Node]:
        """The terms at the ends of paths that can be empty. Oxigraph matches those only if some triple holds them."""
        found = (self.query.names.get(token) or bindings.get(token.text[1:]) for token in self._anchors)
        return [node for node in found if node is not None]

    def plain(self, token: Token) -> str | Slot:
        """A token as it is written where nothing replaces it. A name becomes a full IRI."""
        if token.kind == "parameter":
            return Slot(token.text[1:], in_pattern=False)
        if token in self._literals:
            node = self._literals[token]
            return "" if node is None else wrapped_text(node)
        if token in self.query.names:
            name = self.query.names[token]
            return repr(self.ontology.inferences.identities.objects.get(name, name))
        return token.text

    def _is_bound(self, token: Token) -> bool:
        return token.kind == "parameter" or (token.kind == "variable" and token.text[1:] in self.prebound)

    def _constant(self, token: Token | None) -> Node | None:
        """The node that a token stands for, if that is known before the query runs."""
        if token is None:
            return None
        return self._bindings.get(token.text[1:]) if self._is_bound(token) else self.query.names.get(token)

    def _plan_values(self, select: al.Select) -> None:
        """Lets valued objects count by their values, if the state can have any. See `valued.py`."""
        schema = self.ontology.schema
        if schema.has_valued_instances or schema.has_valued_members:
            self._value_uses = ValueUses(select, schema, self.prebound)
            self.operands = self._value_uses.operands
            self._need(Need(Iri(VALUE_FUNCTION), Edge(RDF.value)))

    def _plan_patterns(self, patterns: list[Pattern]) -> None:
        for pattern in patterns:
            if pattern.in_collection or pattern.subject.text == "(" or (pattern.value and pattern.value.text == "("):
                self._need(Need(RDF.first, Edge(RDF.first)), Need(RDF.rest, Edge(RDF.rest)))
            for step in pattern.verb.steps:
                if not any(first.start <= step.start <= last.start for first, last in pattern.verb.negated_sets):
                    self._plan_step(step, pattern)
            for end in (pattern.subject, pattern.value):
                if end:
                    self._plan_end(end, pattern)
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
            self.after.setdefault(pattern.group.opening, []).append(f'FILTER(!STRSTARTS(STR({step.text}), "{HIDDEN}"))')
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
            sharing = [each for each in self.query.outline.patterns if each.verb is pattern.verb]
            respelling = self._respelling(sharing)
            if respelling or self._respelling_of_all:
                stored = Iri(f"{HIDDEN}respelt{_RESPELLING_NUMBERS[respelling]}:{stored.text}")
            self._need(Need(stored, path, respelling=respelling))
        else:
            stored = Iri(HIDDEN + "nothing")
        self.replaced[step] = repr(stored)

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
                self.before[last] = ["|", extra] if forward + backward else [extra]
            else:
                self.after[first], self.after[last] = ["("], ["|", extra, ")"]

    def _plan_end(self, end: Token, pattern: Pattern) -> None:
        """Fills in a bound end of a pattern, and lets a literal there match by value. See `ValueSlot`."""
        name, written = end.text[1:], self._literals.get(end)
        is_focus = end.kind == "variable" and name in ("this", "value")
        if end in self.replaced:  # a subject that several patterns share
            return
        if pattern.group and (written is not None or (self._is_bound(end) and not is_focus)):
            variable, is_subject = f"?semdbg_value{end.start}", end == pattern.subject
            slot = partial(ValueSlot, name, variable=variable, written=written, is_subject=is_subject)
            self.replaced[end] = slot(True)
            self.after.setdefault(pattern.group.opening, []).append(slot(False))
        elif self._is_bound(end):
            self.replaced[end] = Slot(name, in_pattern=True)

    def _respelling(self, patterns: list[Pattern]) -> Respelling | None:
        """How these patterns must see literals, to match by value those that the query gives to their variables."""
        ends = [each.value for each in patterns] + [each.subject for each in patterns if not each.verb.is_simple]
        names = [end.text[1:] for end in ends if end and end.kind == "variable"]
        found = [self.respellings[name] for name in names if name in self.respellings]
        if not found:
            return None
        form = next((each.form for each in found if each.form), None)
        return Respelling(frozenset().union(*(each.written for each in found)), form)

    def _need(self, *needs: Need) -> None:
        self.needs.update(dict.fromkeys(needs))

    def _need_everything(self, fresh: bool = False) -> None:
        respelling = self._respelling_of_all
        self.needs_fresh_store |= fresh or respelling is not None
        self._need(
            *(Need(predicate, Edge(predicate), respelling=respelling) for predicate in self.ontology.schema.predicates)
        )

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
            self.before[after] = [f"(IF(isIRI(?{name}), STRLEN(STR(?{name})), 0)) ?{name}" for name in names]
        elif limits:
            self._window_tokens = {token for pair in limits.values() for token in pair}
            start = parse_integer(limits["OFFSET"][1].text) if "OFFSET" in limits else 0
            stop = start + parse_integer(limits["LIMIT"][1].text) if "LIMIT" in limits else None
            self.window = slice(start, stop)

    def _plan_prebinding(self) -> None:
        """Binds the prebound variables in each group, as SHACL asks. Oxigraph's substitution misses BOUND and BIND."""
        for group in self.query.outline.groups:
            if not group.is_subquery and not group.is_template:
                for name in self.prebound:
                    self.after.setdefault(group.opening, []).extend(("BIND(", Slot(name, False), f"AS ?{name})"))


def _literals(query: Query) -> Iterator[tuple[Token, Node | None]]:
    """The first token of each number, Boolean and typed string, with its node. Their other tokens come with None."""
    body = query.body
    for position, token in enumerate(body):
        if token.kind == "number" and body[position - 1].keyword not in ("LIMIT", "OFFSET"):
            yield token, number_literal(token.text)
        elif token.keyword in ("TRUE", "FALSE"):
            yield token, boolean(token.keyword == "TRUE")
        elif token.text == "^^" and (datatype := query.names.get(body[position + 1])):
            yield body[position - 1], literal(string_content(body[position - 1].text), datatype)
            yield from ((token, None), (body[position + 1], None))


def _has_variable_step(pattern: Pattern) -> bool:
    return any(step.kind == "variable" for step in pattern.verb.steps)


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
