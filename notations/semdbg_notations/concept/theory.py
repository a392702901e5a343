"""A file of concepts as an ontology: a concept that selects objects is a class, and a relation of two a property."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semdbg_concept.computing.values import Instance
from semdbg_concept.inference.grounds import derivation, objects_under
from semdbg_concept.outline import Outline
from semdbg_concept.vocabulary import defined_terms
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.rdf.terms import NULL, Node, Resource
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Model
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.concept.heap import node_of
from semdbg_notations.concept.look import Look


def look_at(graph: Graph, model: Model, reads: Reads, settings: Settings) -> Look:
    own = (theory for theory in model.theories if isinstance(theory, ConceptTheory))
    return Look(graph, model, reads, settings, {theory.source: theory for theory in own}.values())


class ConceptTheory:
    def __init__(self, source: Source, settings: Settings) -> None:
        outline = Outline(source, settings)
        self.source = source
        self.program = outline.programs[source.path]
        self._terms = defined_terms(outline.top_definitions(), outline.fact_names())
        self._settings = settings

    def defines(self, schema: Schema) -> Sequence[Term]:
        return self._terms

    def extent(self, term: Term, graph: Graph, model: Model, reads: Reads) -> Extent:
        look = look_at(graph, model, reads, self._settings)
        look.machine.keeps_grounds = True
        found = look.find(lambda scope: look.machine.search(scope).ask("find", term.iri.local, {}, term.place))
        values: dict[Node, set[Node]] = {}
        instances: dict[Node, list[Instance]] = {}
        for each in found:
            ends = [each.node or NULL] * 2 if term.role is Role.CLASS else list(map(node_of, each.fields.values()))
            if len(ends) == 2 and isinstance(ends[0], Resource) and ends[0] is not NULL:
                values.setdefault(ends[0], set()).add(ends[1])
                instances.setdefault(ends[0], []).append(each)

        def under(node: Node) -> Iterator[Node]:
            yield node
            yield from objects_under(instances.get(node, []))

        def grounds(node: Node) -> Iterator[str]:
            return (line[2:] for first in instances.get(node, ())[:1] for line in derivation(first)[1:])

        return Extent(values, lambda node: look.cells(under(node)), grounds, look.warnings)
