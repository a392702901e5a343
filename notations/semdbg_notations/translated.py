"""A watch of another notation that is answered as a SPARQL query."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from semdbg_knowledge.rdf.uses import Use
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.sparql.query import Query
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_knowledge.watches.sparql import SparqlWatch


class TranslatedWatch(SparqlWatch):
    """A SPARQL watch made from another notation. Its names and warnings keep their places in the user's own text."""

    def __init__(
        self,
        text: str,
        sparql: str,
        spec: Spec,
        uses: Sequence[Use],
        parameters: Mapping[str, Place],
        warnings: Sequence[Diagnostic] = (),
        comparisons: Sequence[Comparison] = (),
    ) -> None:
        super().__init__(text, Query(Source(sparql, "<translation>"), spec.vocabulary), spec)
        self.uses = list(uses)
        self.parameters = dict(parameters)
        self.warnings = warnings
        self.comparisons = comparisons
        self.translation = sparql
