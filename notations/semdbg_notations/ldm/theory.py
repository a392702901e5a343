"""A file in the graph: its values and facts are triples, its named types classes, and its rules of two properties."""

from __future__ import annotations

import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.rdf.namespaces import PROG, RDF
from semdbg_knowledge.rdf.terms import Blank, Iri, Node, Triple
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_knowledge.spec.spec import Spec
from semdbg_knowledge.states.state import Schema, Term
from semdbg_knowledge.watches.comparisons import Comparison
from semdbg_notations.ldm.checking import Checked
from semdbg_notations.ldm.comparisons import clauses_behind, comparisons_in
from semdbg_notations.ldm.context import EvaluationContext
from semdbg_notations.ldm.heap import is_object
from semdbg_notations.ldm.names import exported, term_of, unknown_behind
from semdbg_notations.ldm.program import Program
from semdbg_notations.ldm.solving import Proof
from semdbg_notations.ldm.tree import Call, Clause, Definition
from semdbg_notations.ldm.types import ANY
from semdbg_notations.ldm.values import Compound, Record, Value, Variant, text_of


def refuse_parameters(text: Checked) -> None:
    if text.parameters:
        name, place = next(iter(text.parameters.items()))
        raise InputError(f"%{name} stands for a variable of a frame, which only a watch has", place)


def checked_file(source: Source, settings: Settings) -> Checked:
    text = Checked(source, settings.max_nesting)
    text.verify()
    refuse_parameters(text)
    return text


class Loaded:
    """All the O²LDM files of a spec, taken together. `made` has the value of each node that they put into the graph."""

    def __init__(self, spec: Spec) -> None:
        theories = list(dict.fromkeys(theory for theory in spec.theories if isinstance(theory, LdmTheory)))
        self.texts = [theory.text for theory in theories]
        self.statements = [statement for text in self.texts for statement in text.statements]
        self.made: Mapping[Node, Value] = {node: value for each in theories for value, node in each.nodes.items()}


class LdmTheory:
    """One O²LDM file as a part of the spec. `nodes` has the node of each of its records and variants."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.text = checked_file(source, settings)
        self._settings = settings
        self._program = program = Program(self.text.statements, Budget(), settings.max_rule_steps)
        self._definitions = {term_of(each): each for each in exported(self.text)}
        stem = f"v{zlib.crc32(source.text.encode(errors='replace')):x}n"  # two files must not share a blank node
        self._blanks = (Blank(f"{stem}{number}") for number in count(1))
        self.nodes: dict[Value, Node] = {
            value: PROG[program.names[value]] if value in program.names else next(self._blanks)
            for value in program.universe
            if isinstance(value, Record | Variant)
        }

    def _node(self, value: Value) -> Node:
        if not isinstance(value, Compound):
            return value
        return self.nodes.get(value) or text_of(value, self._program.names)

    def triples(self) -> Iterator[Triple]:
        """The file's values and facts. A fact that is no triple by itself is a blank node of the relation's class."""
        for value, node in self.nodes.items():
            assert isinstance(value, Compound)
            yield from ((node, PROG[label], self._node(inner)) for label, inner in value.fields.items())
        for name, value in self._program.vals.items():
            if self.nodes.get(value) is not PROG[name]:
                yield PROG[name], RDF.value, self._node(value)
        for relation, rows in self._program.facts.items():
            for row in rows:
                first, *others = map(self._node, row)
                if is_object(first) and len(others) < 2:
                    yield (first, PROG[relation], others[0]) if others else (first, RDF.type, PROG[relation])
                else:
                    fact = next(self._blanks)
                    yield fact, RDF.type, PROG[relation]
                    yield from ((fact, RDF[f"_{at}"], each) for at, each in enumerate((first, *others), 1))

    def defines(self, schema: Schema) -> Sequence[Term]:
        return list(self._definitions)

    def comparisons_behind(self, names: Collection[Iri], spec: Spec) -> list[Comparison]:
        asked = [_asking(definition) for term, definition in self._definitions.items() if term.iri in names]
        return comparisons_in(clauses_behind(asked, self._program), self.text.scope.labels, spec.vocabulary)

    def _together(self, loaded: Loaded, budget: Budget) -> Program:
        """The program of all loaded files. Raises if two of them define a name differently."""
        if len(loaded.texts) == 1:
            return self._program
        Checked(Source(""), self._settings.max_nesting, loaded.texts).verify()
        return Program(loaded.statements, budget, self._settings.max_rule_steps)

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        loaded = graph.cached(Loaded, lambda: Loaded(spec))
        program = graph.cached(Program, lambda: self._together(loaded, graph.budget))
        warnings = list(unknown_behind([term.iri.local], loaded.texts, spec.vocabulary))
        context = EvaluationContext(program, loaded.made, graph, spec, reads, {})
        values: dict[Node, set[Node]] = {}
        proofs: dict[Node, list[Proof | None]] = {}
        for row, proof in context.solver.answers(_asking(self._definitions[term])).items():
            if is_object(subject := context.node(row[0])):
                values.setdefault(subject, set()).add(context.node(row[-1]))
                proofs.setdefault(subject, []).append(proof)

        def provenance(node: Node) -> Iterator[str]:
            """The rules in the node's first proof."""
            proof = proofs[node][0] if node in proofs else None
            if not proof:
                return
            for clause, names in proof.steps():
                if clause.relation:
                    arguments = ", ".join(context.display.brief(context.node(names[name])) for name in clause.head)
                    yield f"{clause.relation}({arguments}) by the rule at {clause.place.file}:{clause.place.line}"

        return Extent(values, lambda node: context.cells(proofs.get(node, ())), provenance, warnings)


def _asking(definition: Definition) -> Clause:
    """The query for all that is of a type, or in a relation."""
    head = tuple(f"#{position}" for position in range(len(definition.types)))
    if definition.kind == "type":
        return Clause("", head, {head[0]: definition.types[0]}, [], [], definition.extent)
    return Clause("", head, dict.fromkeys(head, ANY), [Call(definition.name, head)], [], definition.extent)
