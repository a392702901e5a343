"""Reads a SPARQL query: checks its syntax, resolves its names, and finds its variables and parameters."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import islice, pairwise

import pyoxigraph as ox

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.patterns import Outline
from semdbg_knowledge.rdf.regexes import compile_regex
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.tokens import Token, string_content
from semdbg_knowledge.rdf.uses import Declarations, Use, split_name, uses_in
from semdbg_knowledge.source.errors import Diagnostic, InputError, undeclared_prefix
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import closest, did_you_mean
from semdbg_knowledge.sparql.syntax import syntax_errors

_MOST_ERRORS = 10
_NAMING = ("name", "iri", "parameter", "word")  # the kinds of token that may name something, as the word `a` does
# How each bracket changes the depth of nesting.
_BRACES = {"{": 1, "}": -1}
_PARENTHESES = {"(": 1, ")": -1}
_REFUSED = {
    "SERVICE": "SERVICE can stand only in a SPARQL watch",
    "FROM": "the state is one unnamed graph, so FROM would match nothing",
    "GRAPH": "the state is one unnamed graph, so GRAPH would match nothing",
}


class Query:
    """A SPARQL query that has been checked, as tokens and an outline of its patterns.

    `names` has the IRI for each token that is a name, and `parameters` the place of each %parameter. `form` is SELECT,
    ASK, CONSTRUCT or DESCRIBE. `prefixes` are declared outside the text, as those of a SHACL constraint are.

    Given a list of `errors`, it adds to that list instead of raising; such a query serves an editor, but must not be
    run. With `federates` it may hold SERVICE, and must be split by `services` before it is run.
    """

    def __init__(
        self,
        source: Source,
        vocabulary: Vocabulary,
        prefixes: Mapping[str, str] | None = None,
        errors: list[InputError] | None = None,
        federates: bool = False,
    ) -> None:
        self.source = source
        self.outline = Outline(source.text, is_query=True)
        self.tokens = self.outline.tokens
        self._refused = {} if federates and any(token.keyword == "SERVICE" for token in self.tokens) else _REFUSED
        self._errors = errors
        for error in islice(syntax_errors(source, self.tokens), _MOST_ERRORS):
            self._fail(error)
        self.names: dict[Token, Iri] = {}
        self.parameters: dict[str, Place] = {}
        self._vocabulary = vocabulary
        self._prefixes = prefixes or {}
        self._declarations = Declarations(self.outline, source.path.as_uri() if source.path else None)
        forms = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
        self._first = next((i for i, token in enumerate(self.tokens) if token.keyword in forms), len(self.tokens) - 1)
        self.base = self._declarations.base
        self.form = self.tokens[self._first].keyword
        for token in [each for each in self.body if each.kind in _NAMING]:
            try:
                self._read(token)
            except InputError as error:
                self._fail(error)
        if self._refused and not errors:  # an endpoint has its own idea of patterns
            self._check_patterns()

    def _check_patterns(self) -> None:
        """Refuses a pattern that is written in the query and does not compile. A filter would just drop every row."""
        body = self.body
        for position, token in enumerate(body):
            if token.keyword not in ("REGEX", "REPLACE"):
                continue
            arguments = _arguments(body[position + 1 :])
            pattern, flags = arguments[1], arguments[2 if token.keyword == "REGEX" else 3 :]
            if all(len(each) == 1 and each[0].kind == "string" for each in (pattern, *flags)):
                try:
                    compile_regex(string_content(pattern[0].text), string_content(flags[0][0].text) if flags else "")
                except InputError as error:
                    self._fail(InputError(error.message, self.place(pattern[0])))

    def _fail(self, error: InputError) -> None:
        if self._errors is None:
            raise error
        self._errors.append(error)

    @property
    def body(self) -> list[Token]:
        """The tokens after the declarations, up to and including the end."""
        return self.tokens[self._first :]

    @cached_property
    def outermost(self) -> list[Token]:
        """The tokens that stand outside all braces; a pair of braces leaves only its opening one."""
        found, depth = [], 0
        for token in self.body:
            if not depth:
                found.append(token)
            depth += _BRACES.get(token.keyword, 0)
        return found

    @cached_property
    def uses(self) -> list[Use]:
        """The names that the query uses. Those in a CONSTRUCT template are left out, since it may make up new ones."""
        template = next((group for group in self.outline.groups if group.is_template), None)
        start = template.closing.end if template and template.closing else 0
        return [use for use in uses_in(self.source, self.outline, self.names) if use.place.start >= start]

    @cached_property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(token.text[1:] for token in self.body if token.kind == "variable"))

    def unbound_variables(self, prebound: Collection[str] = (), within: Place | None = None) -> Iterator[Diagnostic]:
        """Warns of each variable that nothing binds, in the whole query or only `within` a part of it.

        SPARQL does not count a misspelt variable as an error: a filter on it just drops every row.
        """
        binders = self._binders()
        span = range(within.start, within.end) if within else range(len(self.source.text))
        bound = {*prebound, *(token.text[1:] for token in binders if token.kind == "variable" and token.start in span)}
        for token in self.body:
            if token.kind == "variable" and token.text[1:] not in bound and token.start in span:
                meant = closest(token.text, [token.text[0] + name for name in bound])
                hint = f": did you mean {meant}?" if meant else ""
                message = f"nothing binds {token.text}{hint}"
                yield Diagnostic(message, self.place(token), vacuous=True, replacement=meant)

    def _binders(self) -> list[Token]:
        """The tokens that stand where a variable gets a value: in a pattern, after AS, or in the head of VALUES."""
        binders: list[Token] = []
        for pattern in self.outline.patterns:
            if not (pattern.group and pattern.group.is_template):
                binders += filter(None, (pattern.subject, pattern.value, *pattern.verb.steps))
        in_values = False
        for previous, token in pairwise(self.body):
            in_values = (in_values or previous.keyword == "VALUES") and token.keyword != "{"
            if in_values or previous.keyword == "AS":
                binders.append(token)
        return binders

    @cached_property
    def sums(self) -> dict[str, Token]:
        """For each selected variable that is computed with SUM or AVG, the token of that keyword."""
        found, word = {}, None
        for previous, token in pairwise(self.outermost):
            if token.keyword == "{":
                break
            if token.keyword in ("SUM", "AVG"):
                word = token
            elif word and previous.keyword == "AS":
                found[token.text[1:]], word = word, None
        return found

    def place(self, token: Token) -> Place:
        return self.source.place(token.start, token.end)

    def _read(self, token: Token) -> None:
        """Notes a token that is a parameter or a name, and raises for one that cannot stand in a query here."""
        if token.keyword in self._refused:
            raise InputError(_REFUSED[token.keyword], self.place(token))
        if token.kind == "parameter":
            self.parameters.setdefault(token.text[1:], self.place(token))
        elif iri := self._declarations.iri(token, self._expand):
            try:
                ox.NamedNode(iri.text)
            except ValueError as error:
                raise InputError(
                    f"{token.text} is not an absolute IRI: {str(error).lower()}", self.place(token)
                ) from None
            self.names[token] = iri
        elif token.kind == "name":
            prefix = split_name(token.text)[0]
            known = [*self._declarations.prefixes, *self._prefixes, *self._vocabulary.prefixes.table]
            raise undeclared_prefix(prefix, did_you_mean(prefix, known), self.place(token))

    def _expand(self, prefix: str, local: str) -> Iri | None:
        if prefix in self._prefixes:
            return Iri(self._prefixes[prefix] + local)
        return self._vocabulary.expand(prefix, local)


def _arguments(tokens: list[Token]) -> list[list[Token]]:
    """The tokens of each argument in the parentheses that start these tokens."""
    found: list[list[Token]] = [[]]
    depth = 1
    for token in tokens[1:]:
        depth += _PARENTHESES.get(token.keyword, 0) + _BRACES.get(token.keyword, 0)
        if not depth:
            break
        if depth == 1 and token.keyword == ",":
            found.append([])
        else:
            found[-1].append(token)
    return found


def projection(tokens: list[Token]) -> list[str] | None:
    """The variables of the SELECT clause that starts these tokens; None for `*`."""
    names, depth = [], 0
    for previous, token in pairwise(tokens):
        if not depth and token.keyword in ("WHERE", "{"):
            break
        if not depth and token.keyword == "*":
            return None
        depth += _PARENTHESES.get(token.keyword, 0)
        if token.kind == "variable" and (not depth or (depth == 1 and previous.keyword == "AS")):
            names.append(token.text[1:])
    return names
