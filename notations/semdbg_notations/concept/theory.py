"""A file of concepts as an ontology: a concept that selects objects is a class, and a relation of two a property."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

from semdbg_concept.computing.values import Instance
from semdbg_concept.inference.provenance import derivation, objects_under
from semdbg_concept.outline import Outline
from semdbg_concept.syntax.tree import Statement
from semdbg_concept.vocabulary import defined_terms
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.rdf.terms import NULL, Iri, Node, Resource
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_notations.concept.comparisons import ComparisonReader, definitions_in
from semdbg_notations.concept.context import EvaluationContext
from semdbg_notations.concept.heap import node_of


def context_for(graph: Graph, spec: Spec, reads: Reads, settings: Settings) -> EvaluationContext:
    """A context with all the spec's files of concepts, each of them once."""
    theories = (theory for theory in spec.theories if isinstance(theory, ConceptTheory))
    return EvaluationContext(graph, spec, reads, settings, {theory.source: theory for theory in theories}.values())


def loaded_programs(spec: Spec) -> list[Statement]:
    """The syntax trees of the spec's files of concepts, and of those that they import."""
    theories = (theory for theory in spec.theories if isinstance(theory, ConceptTheory))
    return list({path: program for theory in theories for path, program in theory.programs.items()}.values())


class ConceptTheory:
    """The classes and properties that one file of concepts adds to the vocabulary."""

    def __init__(self, source: Source, settings: Settings) -> None:
        outline = Outline(source, settings)
        self.source = source
        self.programs = outline.programs
        self.program = outline.programs[source.path]
        self._terms = defined_terms(outline.top_definitions(), outline.fact_names())
        self._settings = settings

    def defines(self, schema: Schema) -> Sequence[Term]:
        return self._terms

    def comparisons_behind(self, names: Collection[Iri], spec: Spec) -> Iterable[Comparison]:
        asked = [term.iri.local for term in self._terms if term.iri in names]
        return ComparisonReader(definitions_in(loaded_programs(spec)), spec.vocabulary).behind(asked) if asked else ()

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        """Searches for the concept's instances. Each gives a subject and a value, which for a class are the same."""
        context = context_for(graph, spec, reads, self._settings)
        context.machine.keeps_provenance = True
        found = context.find(lambda scope: context.machine.search(scope).ask("find", term.iri.local, {}, term.place))
        values: dict[Node, set[Node]] = {}
        instances: dict[Node, list[Instance]] = {}
        for each in found:
            if term.role is Role.CLASS:
                ends = [each.node or NULL] * 2
            else:
                ends = [node_of(value) for value in each.fields.values()]
            if len(ends) == 2 and isinstance(ends[0], Resource) and ends[0] is not NULL:
                values.setdefault(ends[0], set()).add(ends[1])
                instances.setdefault(ends[0], []).append(each)

        def under(node: Node) -> Iterator[Node]:
            yield node
            yield from objects_under(instances.get(node, []))

        def provenance(node: Node) -> Iterator[str]:
            """The derivation of the node's first instance, without its head line and one level less indented."""
            if node in instances:
                yield from (line[2:] for line in derivation(instances[node][0])[1:])

        return Extent(values, lambda node: context.cells(under(node)), provenance, context.warnings)
