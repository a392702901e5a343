"""A thesaurus as triples, with the node that stands for each of its names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from urllib.parse import quote

from semdbg_knowledge.engine.graph import Graph
from semdbg_knowledge.engine.reads import Reads
from semdbg_knowledge.engine.supplied import Extent
from semdbg_knowledge.rdf.documents import Document
from semdbg_knowledge.rdf.namespaces import PROG
from semdbg_knowledge.rdf.terms import Iri, Node, Triple
from semdbg_knowledge.rdf.tokens import number_literal
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.spec.spec import Spec, TheoryDocument
from semdbg_knowledge.states.state import Schema, Term
from semdbg_notations.oml.parser import NUMBER
from semdbg_notations.oml.thesaurus import Thesaurus


def local_name(text: str, space: str = "_") -> str:
    """The text as the last part of an IRI."""
    return re.sub(r"[^\w.-]", lambda match: space if match[0] == " " else quote(match[0], "", errors="replace"), text)


class Termless:
    """A theory that defines no names. It is in the spec only so that OML can find it there."""

    def defines(self, schema: Schema) -> Sequence[Term]:
        return ()

    def extent(self, term: Term, graph: Graph, spec: Spec, reads: Reads) -> Extent:
        raise LookupError(term)


class Lexicon(Termless):
    """The mapping between a thesaurus and RDF.

    Terms and relations are names in `prog:`. Notes are strings, and a number with no relations is a literal. `terms`
    and `relations` give the node for a name of the thesaurus, and `texts` gives the name for a node.
    """

    def __init__(self, thesaurus: Thesaurus) -> None:
        self.thesaurus = thesaurus
        self.warnings = thesaurus.warnings
        self.texts: dict[Node, str] = {}
        self.terms: dict[str, Node] = {}
        # Names without spaces first, so that `a_b` keeps its IRI beside `a b`.
        for key, entry in sorted(thesaurus.entries.items(), key=lambda item: " " in item[0]):
            is_number = not any(entry.relations.values()) and re.fullmatch(NUMBER, entry.name)
            node = number_literal(entry.name) if is_number else self.fresh(entry.name)
            self.terms[key] = node
            self.texts[node] = entry.name
        names = dict.fromkeys([*(name for _, name, _ in thesaurus.facts()), *thesaurus.inverses])
        self.relations = {name: PROG[local_name(name)] for name in names}
        self.texts = {iri: name for name, iri in self.relations.items()} | self.texts

    def fresh(self, text: str) -> Iri:
        """An IRI for a new term. A space becomes `_`, or `%20` if that IRI is taken."""
        iri = PROG[local_name(text)]
        return PROG[local_name(text, "%20")] if iri in self.texts else iri

    def inverse(self, relation: Iri) -> Iri | None:
        name = self.texts.get(relation, "").upper()
        return None if name in self.thesaurus.notes else self.relations.get(self.thesaurus.inverses.get(name, ""))

    def triples(self) -> list[Triple]:
        terms, notes = self.terms, self.thesaurus.notes
        return [
            (terms[subject], self.relations[name], value if name in notes else terms[value])
            for subject, name, value in self.thesaurus.facts()
        ]

    def document(self) -> Document:
        thesaurus = self.thesaurus
        uses = [
            Use(self.relations[name], Role.PROPERTY, place)
            for name, place in thesaurus.relation_places.items()
            if name in self.relations
        ]
        for key, entry in thesaurus.entries.items():
            node = self.terms[key]
            if entry.place and any(entry.relations.values()) and isinstance(node, Iri):
                uses.append(Use(node, Role.ANY, entry.place, is_subject=True))
        return TheoryDocument(thesaurus.source, self.triples(), {}, uses, theory=self)


def lexicons_of(spec: Spec) -> list[Lexicon]:
    return [theory for theory in spec.theories if isinstance(theory, Lexicon)]


def is_note(node: Node, spec: Spec) -> bool:
    """Whether the node is a note or a translation, and so no term. A thesaurus has no other strings."""
    return isinstance(node, str) and not spec.ontology.schema.classes and bool(lexicons_of(spec))
