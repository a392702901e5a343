"""Writes triples as Turtle, N-Triples, JSON-LD and RDF/XML."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any
from xml.parsers import expat

import pyoxigraph as ox

from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import (
    FALSE,
    TRUE,
    Literal,
    Node,
    Resource,
    Triple,
    iri_of,
    lexical_form,
    ntriples,
    quoted,
)
from semdbg_knowledge.rdf.terms import datatype_of as datatype
from semdbg_knowledge.source.errors import InputError


def as_ntriples(triples: Iterable[Triple]) -> Iterator[str]:
    return (f"{ntriples(subject)} {predicate!r} {ntriples(value)} .\n" for subject, predicate, value in triples)


def as_turtle(triples: Iterable[Triple], prefixes: Prefixes) -> Iterator[str]:
    """Writes Turtle that declares the prefixes it uses, so that any tool can read it."""
    used: set[str] = set()

    def term(node: Node) -> str:
        if iri := iri_of(node):
            short = prefixes.shorten(iri)
            used.add(short.partition(":")[0])
            return short
        if isinstance(node, int) or node is TRUE or node is FALSE:
            return lexical_form(node)
        if isinstance(node, Literal) and not node.language:
            return f"{quoted(node.lexical)}^^{term(node.datatype)}"
        return ntriples(node)

    blocks = []
    for subject, own in groupby(triples, lambda triple: triple[0]):
        lines = []
        for predicate, with_predicate in groupby(own, lambda triple: triple[1]):
            verb = "a" if predicate is RDF.type else term(predicate)
            values = ", ".join(term(value) for _, _, value in with_predicate)
            lines.append(f"{verb} {values}")
        blocks.append(f"\n{term(subject)} " + " ;\n    ".join(lines) + " .\n")
    yield from (f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in prefixes.table.items() if prefix in used)
    yield from blocks


def as_jsonld(triples: Iterable[Triple]) -> Iterator[str]:
    """Writes JSON-LD in expanded form, which needs no context."""
    subjects: dict[Node, dict[str, Any]] = {}
    for subject, predicate, value in triples:
        entry = subjects.setdefault(subject, {"@id": lexical_form(subject)})
        if predicate is RDF.type and isinstance(value, Resource):
            entry.setdefault("@type", []).append(lexical_form(value))
        else:
            entry.setdefault(predicate.text, []).append(_jsonld_value(value))
    yield json.dumps(list(subjects.values()), indent=1) + "\n"


def _jsonld_value(node: Node) -> dict[str, str]:
    kind = datatype(node)
    if kind is None:
        return {"@id": lexical_form(node)}
    if isinstance(node, Literal) and node.language:
        return {"@value": node.lexical, "@language": node.language}
    return {"@value": node} if isinstance(node, str) else {"@value": lexical_form(node), "@type": kind.text}


def as_rdfxml(triples: Iterable[Triple], prefixes: Prefixes) -> Iterator[str]:
    """Writes RDF/XML. That cannot hold some characters and predicates; then it raises before writing anything."""
    used, listed = {prefix: iri for prefix, iri in prefixes.table.items() if prefix}, list(triples)
    for _, predicate, value in listed:
        if not re.search(r"[^\W\d][\w.-]*$", predicate.local):
            raise InputError(f"RDF/XML cannot write the predicate {predicate!r}; use Turtle")
        if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", lexical_form(value)):
            raise InputError(f"RDF/XML cannot write {ntriples(value)[:80]}; use Turtle")
    try:
        quads = ox.parse("".join(as_ntriples(listed)), ox.RdfFormat.N_TRIPLES)
        written = ox.serialize(quads, format=ox.RdfFormat.RDF_XML, prefixes=used) or b""
        expat.ParserCreate(namespace_separator=" ").Parse(written, True)
    except (SyntaxError, OSError, ValueError, expat.ExpatError):
        raise InputError("this state has a string or a name that RDF/XML cannot hold; use Turtle") from None
    return iter([written.decode().replace("\r", "&#13;"), "\n"])
