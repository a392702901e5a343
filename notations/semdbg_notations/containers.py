"""Keeps the elements of containers within reach in a program that has a field called `member`, `size` or the like.

A bare name means the program's own field. But where the text reaches its subject through another field, that subject
may well be a container, and then the name means the container's property.
"""

from __future__ import annotations

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import Guard, Path, chain, choice
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.owl.ontology import Ontology
from semdbg_knowledge.rdf.namespaces import PROG, RDFS
from semdbg_knowledge.rdf.terms import NULL, Iri
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.places import Place


def shadowed(written: str, field: Iri, vocabulary: Vocabulary) -> Iri | None:
    """The property of containers that a name would stand for, if the program did not have this field."""
    return vocabulary.of_containers(written) if field in PROG and written == field.local else None


def field_or_else(ontology: Ontology, field: Iri, of_containers: Iri) -> Path:
    """The path to a field, and from an object that lacks it to the property of containers.

    Null is SMOL's empty list, but it is left out: `left.size` is not 0 for a node that has no left child.
    """
    own = ontology.path(field)
    lacks_it = nt.all_of(nt.Is(lambda node: node is not NULL), nt.count(own, nt.ALWAYS, 0, 0))
    return choice(own, chain(Guard(lacks_it), ontology.path(of_containers)))


def ambiguous_member(of_containers: Iri | None, place: Place, quote: str = "{}") -> list[Diagnostic]:
    """Warns of `member` where nothing tells whether its subject is a container. `quote` spells a prefixed name."""
    if of_containers is not RDFS.member:
        return []
    field, elements = quote.format(":member"), quote.format("rdfs:member")
    message = f"member is also a field of the program; write {field} for that, or {elements} for a container's elements"
    return [Diagnostic(message, place, vacuous=True)]
