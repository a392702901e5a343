"""The namespaces that are declared everywhere."""

from __future__ import annotations

from semdbg_knowledge.rdf.terms import Iri


class Namespace:
    """A source of IRIs that share a base: `RDF.type` and `RDF["type"]` are both the IRI rdf:type."""

    def __init__(self, base: str) -> None:
        self.base = base

    def __getitem__(self, local: str) -> Iri:
        return Iri(self.base + local)

    def __getattr__(self, local: str) -> Iri:
        if local.startswith("__"):
            raise AttributeError(local)
        iri = self.__dict__[local] = self[local]
        return iri

    def __contains__(self, node: object) -> bool:
        return isinstance(node, Iri) and node.namespace == self.base


SMOL = Namespace("https://github.com/Edkamb/SemanticObjects#")
PROG = Namespace("https://github.com/Edkamb/SemanticObjects/Program#")
RUN = Namespace("https://github.com/Edkamb/SemanticObjects/Run#")
DOMAIN = Namespace("https://github.com/Edkamb/SemanticObjects/ontologies/default#")
LOCAL = Namespace("urn:semdbg:local:")
DBG = Namespace("urn:semdbg:vocab:")
RDF = Namespace("http://www.w3.org/1999/02/22-rdf-syntax-ns#")
RDFS = Namespace("http://www.w3.org/2000/01/rdf-schema#")
OWL = Namespace("http://www.w3.org/2002/07/owl#")
XSD = Namespace("http://www.w3.org/2001/XMLSchema#")
SH = Namespace("http://www.w3.org/ns/shacl#")

PREDECLARED = {
    "smol": SMOL.base,
    "prog": PROG.base,
    "run": RUN.base,
    "domain": DOMAIN.base,
    "local": LOCAL.base,
    "dbg": DBG.base,
    "rdf": RDF.base,
    "rdfs": RDFS.base,
    "owl": OWL.base,
    "xsd": XSD.base,
    "sh": SH.base,
    "": PROG.base,
}
_STANDARD = frozenset(namespace.base for namespace in (RDF, RDFS, OWL, XSD, SH))


def is_standard(node: object) -> bool:
    """Whether the node is a term of one of the W3C's own vocabularies."""
    return isinstance(node, Iri) and node.namespace in _STANDARD


def is_semdbgs(node: object) -> bool:
    """Whether the node is a name that semdbg gives, and not a program or its ontology."""
    return node in SMOL or node in DBG or node in LOCAL


def is_the_users(node: object) -> bool:
    return not (is_standard(node) or is_semdbgs(node))
