"""Finds the individuals of an ontology that its functional properties, cardinalities and keys make the same."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.engine.compiler import Compiler
from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Once
from semdbg_knowledge.engine.supplied import Supply
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.identities import is_mergeable
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.terms import Node
from semdbg_knowledge.states.file_state import FileState
from semdbg_knowledge.states.state import Schema


def read_ontology(documents: Sequence[Document], schema: Schema, supplies: Sequence[Supply] = ()) -> Ontology:
    """Builds the ontology of some documents, with all the individuals merged that its axioms make the same.

    One merger can lead to another, so the ontology is built again until no new one turns up.
    """
    forced: list[tuple[Node, Node]] = []
    while True:
        ontology = Ontology(documents, schema, forced)
        identities = ontology.inferences.identities
        pairs = [pair for pair in _mergers(ontology) if all(map(is_mergeable, pair))]
        fresh = [(one, other) for one, other in pairs if other not in identities.names(one)]
        if not fresh:
            break
        forced += fresh
    return Ontology(documents, schema, forced, supplies) if supplies else ontology


def _mergers(ontology: Ontology) -> Iterator[tuple[Node, Node]]:
    """The pairs that must be the same: two values where at most one is allowed, or two members with one key.

    It looks only at the ontology's own facts, over an empty state.
    """
    individuals = ontology.inferences.individuals
    if len(individuals) < 2:
        return
    compiler = Compiler(Graph(FileState(TripleIndex()), ontology.stated, individuals, Budget()), Once())
    for demand in ontology.inferences.demands:
        match demand.axiom:
            case ax.SubClass(sub, sup):
                for limit in owl.conjuncts(sup):
                    if isinstance(limit, owl.Quantified) and limit.word in ("max", "exactly") and limit.number == 1:
                        values = compiler.path(ontology.path(limit.on))
                        fits = compiler.test(ontology.test(limit.filler, {}))
                        for holder in filter(compiler.test(ontology.members(sub)), individuals):
                            yield from pairwise(filter(fits, filter(is_mergeable, values(holder))))
            case ax.Key(cls, properties) if properties:
                readers = [compiler.path(ontology.path(on)) for on in properties]
                holders: dict[object, Node] = {}  # the first member that was seen with each key
                for member in filter(compiler.test(ontology.members(cls)), individuals):
                    for key in product(*(read(member) for read in readers)):
                        yield holders.setdefault(key, member), member
