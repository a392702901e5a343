"""Queries with SERVICE. We ask each endpoint ourselves, so that the query process never reaches the network.

An outside graph may be too large to fetch from. So the patterns before a SERVICE are answered first, and the endpoint
gets their values in a VALUES block, a batch at a time.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from urllib.parse import urlencode

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.answers import Answer, Row
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.terms import Blank, Node, ntriples
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError, printable
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.sparql.endpoints import StoreError, exchange, require_allowed
from semdbg_knowledge.sparql.plan import Plan
from semdbg_knowledge.sparql.query import Query
from semdbg_knowledge.sparql.replies import BLANK, Results
from semdbg_knowledge.sparql.services import Service, preceding_text, services_of, without_services
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.notation import Bindings
from semdbg_knowledge.watches.sparql import Rows, SparqlWatch

_BATCH = 500
_HEADERS = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/sparql-results+json"}


class FederatedWatch(SparqlWatch):
    """A SPARQL watch with SERVICE clauses, which outside endpoints answer.

    `whole` is the query as written, and `query` the part that is answered locally. Without `settings`, the watch only
    serves an editor, and is never opened.
    """

    def __init__(self, text: str, body: Source, spec: Spec, settings: Settings | None) -> None:
        self.whole = Query(body, spec.vocabulary, federates=True)
        self.services = services_of(self.whole)
        self.settings = settings or Settings()
        super().__init__(text, Query(without_services(body, self.services), spec.vocabulary), spec)
        self.parameters = self.whole.parameters
        # A name that only stands as a value may well be one of the endpoint's.
        self.uses = [use for use in self.uses if use.role is not Role.ANY or use.iri.namespace in PREDECLARED.values()]
        inner = (found for each in self.services for found in self.whole.unbound_variables(within=each.whole))
        advice = "; an endpoint sees only its own patterns, so move the FILTER out of the SERVICE"
        self.warnings = [*self.warnings, *(replace(found, message=found.message + advice) for found in inner)]
        if settings:
            self._require_allowed_hosts()

    def _require_allowed_hosts(self) -> None:
        for service in self.services:
            try:
                require_allowed(service.url, self.settings)
            except InputError as error:
                raise InputError(error.message, service.place) from None

    def open(self, graph: Graph, bindings: Bindings, foci: Collection[Node] | None = None) -> Rows:
        return _FederatedRows(self, graph, bindings)


class _FederatedRows(Rows):
    """A bound federated watch. An endpoint's graph counts as fixed, so after a step it is asked only of new values."""

    def __init__(self, watch: FederatedWatch, graph: Graph, bindings: Bindings) -> None:
        super().__init__(watch, graph, bindings, "it uses SERVICE")
        self._federated = watch
        self._known: dict[tuple[str, ...], list[dict[str, str]]] = {}  # by the service, the variables and their values
        self._doubts: list[Diagnostic] = []  # about the replies that `_known` is from
        self._preceding = [self._plan_before(position) for position in range(len(watch.services))]
        for plan in filter(None, self._preceding):
            for lifted in self._mirror.lifted(plan):
                self.reads.reader(lifted, at_focus=True)

    def _plan_before(self, position: int) -> Plan | None:
        """The plan that finds the values of the variables which a SERVICE shares with the patterns before it."""
        watch, service = self._federated, self._federated.services[position]
        source = watch.whole.source
        before = {source.text[start + 1 : end] for start, end in service.before if source.text[start:end][:1] in "?$"}
        shared = " ".join(f"?{name}" for name in service.variables if name in before)
        if not shared:
            return None
        patterns = preceding_text(watch.whole, service, watch.services[:position])
        text = f"{source.text[: watch.whole.body[0].start]} SELECT DISTINCT {shared} {{ {patterns} }}"
        return Plan(Query(Source(text, path=source.path), watch.spec.vocabulary), watch.spec.ontology, self._bindings)

    def _run(self) -> Sequence[Row]:
        failures: list[Diagnostic] = []
        filled: dict[str, str] = {}
        self._plan.filled = filled
        for service, plan in zip(self._federated.services, self._preceding, strict=True):
            names, keys = self._keys(plan, filled)
            if any(term.startswith(f"<{BLANK}") for key in keys for term in key):
                message = "a blank node from one SERVICE matches nothing in another; put both patterns into one"
                failures.append(Diagnostic(message, service.place, vacuous=True))
            try:
                rows = list(self._solutions(service, names, keys))
            except InputError as error:
                if not (service.is_silent and isinstance(error, StoreError)):
                    raise InputError(error.message, service.place) from None
                failures.append(Diagnostic(error.message, service.place, vacuous=True))
                rows = [{}]
            lines = (" ".join(row.get(name, "UNDEF") for name in service.variables) for row in rows)
            filled[service.marker] = " ".join(f"( {line} )" for line in lines)
        answer = super()._run()
        self._warnings.found += [*failures, *{str(each): each for each in self._doubts}.values()]
        return answer

    def _keys(self, plan: Plan | None, filled: dict[str, str]) -> tuple[list[str], list[tuple[str, ...]]]:
        """The shared variables whose values can be sent, and each distinct tuple of those values (a *key*).

        A variable is left out if any solution so far leaves it unbound or binds it to a blank node.
        """
        if plan is None:
            return [], [()]
        plan.filled = filled
        table = Answer(self._mirror.run(plan, [self._bindings])[0]).table
        columns = [
            index
            for index in range(len(table.columns))
            if not any(row[index] is None or isinstance(row[index], Blank) for row in table.rows)
        ]
        keys = (tuple(ntriples(node) for index in columns if (node := row[index]) is not None) for row in table.rows)
        return [table.columns[index] for index in columns], list(dict.fromkeys(keys))

    def _solutions(self, service: Service, names: list[str], keys: list[tuple[str, ...]]) -> Iterator[dict[str, str]]:
        """The service's solutions for these keys. Only the keys that it has not been asked about are sent.

        Each key is sent with a number, by which its rows are recognised however the endpoint spells its values.
        """
        stem = (service.marker, *names)
        missing = [key for key in keys if (*stem, *key) not in self._known]
        for start in range(0, len(missing), _BATCH):
            batch = missing[start : start + _BATCH]
            rows = " ".join(f"({number} {' '.join(key)})" for number, key in enumerate(batch))
            variables = " ".join(f"?{name}" for name in names)
            values = f"VALUES (?semdbg_key {variables}) {{ {rows} }}" if names else ""
            found: dict[str, list[dict[str, str]]] = {}
            for row in self._send(service, f"SELECT * {{ {values} {self._remote(service)} }}"):
                key_literal = row.pop("semdbg_key", '"0"')
                key_number = key_literal.split('"')[1]
                found.setdefault(key_number, []).append(row)
            for number, key in enumerate(batch):
                self._known[*stem, *key] = [
                    row | dict(zip(names, key, strict=True)) for row in found.get(str(number), ())
                ]
        return (row for key in keys for row in self._known[*stem, *key])

    def _remote(self, service: Service) -> str:
        """The service's patterns as the endpoint gets them: with whole IRIs, and with values for the `%name`s."""
        whole, end = self._federated.whole, service.tokens[0].start
        pieces: list[str] = []
        for token in service.tokens:
            node = self._bindings[token.text[1:]] if token.kind == "parameter" else whole.names.get(token)
            if token.start > end:
                pieces.append(" ")
            pieces.append(token.text if node is None else ntriples(node))
            end = token.end
        return "".join(pieces)

    def _send(self, service: Service, query: str) -> list[dict[str, str]]:
        body = urlencode({"query": query}, errors="replace").encode()
        reply = exchange("POST", service.url, _HEADERS, body, self._federated.settings, self._graph.budget)
        results = Results(reply)
        if reply.shortfall:
            self._doubts.append(Diagnostic(reply.shortfall, service.place, vacuous=True))
        for odd, valid in list(results.odd.items())[:1]:
            others = f", and so are {len(results.odd) - 1:,} more" if results.odd.keys() - {odd} else ""
            message = f"the endpoint's <{odd[:200]}> is no valid IRI, and is read as <{valid[:200]}>{others}"
            self._doubts.append(Diagnostic(printable(message), service.place))
        return results.rows

    def _find_witnesses(self) -> dict[Row, set[Node | None]]:
        """Finds none, as that would ask the endpoints again. So blame lists only the writes to a row's objects."""
        return {}
