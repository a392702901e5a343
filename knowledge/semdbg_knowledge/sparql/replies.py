"""Reads an endpoint's table of results, in JSON or XML.

Real stores send blank nodes and IRIs that a strict parser refuses, so this takes them as they come.
"""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from urllib.parse import quote
from xml.etree import ElementTree

from semdbg_knowledge.rdf.mending import has_scheme, is_language, is_valid, mended
from semdbg_knowledge.rdf.terms import STRING, Iri, literal, ntriples
from semdbg_knowledge.source.errors import printable
from semdbg_knowledge.sparql.endpoints import Reply, StoreError

BLANK = "urn:semdbg:blank:"
_RESULTS = "{http://www.w3.org/2005/sparql-results#}"
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_replies = count(1)

Term = Mapping[str, str]  # as in the JSON format


class Results:
    """One reply's `rows`, with each term as SPARQL text. `odd` has each invalid IRI, with what stands for it."""

    def __init__(self, reply: Reply) -> None:
        self.odd: dict[str, str] = {}
        self._url, self._number = reply.url, next(_replies)
        if not reply.body.strip():
            raise StoreError(f"{reply.url} answers with nothing")
        try:
            self.rows = [{name: self._text(term) for name, term in row.items()} for row in _rows(reply)]
        except (ValueError, SyntaxError, LookupError, TypeError, AttributeError, RecursionError) as error:
            cause = error if isinstance(error, ValueError | SyntaxError) else "it does not follow SPARQL's format"
            message = f"{reply.url} answers with something that is no table of results: {cause}"
            raise StoreError(printable(message)) from None

    def _text(self, term: Term) -> str:
        """VALUES cannot hold a blank node, so one becomes an IRI unique to its reply."""
        kind, value = term["type"], term.get("value", "")
        if kind == "bnode":
            return f"<{BLANK}{self._number}:{quote(value, safe='')}>"
        if kind == "uri":
            return f"<{self._valid(value)}>"
        if kind not in ("literal", "typed-literal") or not isinstance(value, str):
            raise ValueError(f"it has a term of the type '{kind}' that semdbg cannot read")
        language = term.get("xml:lang", "").replace("_", "-")
        if language and not is_language(language):
            raise ValueError(f"'{language}' is no language tag")
        datatype = Iri(self._valid(term["datatype"])) if "datatype" in term else STRING
        return ntriples(literal(value, datatype, language))

    def _valid(self, iri: str) -> str:
        if has_scheme(iri) and is_valid(iri):
            return iri
        return self.odd.setdefault(iri, mended(iri, self._url) or f"urn:semdbg:iri:{quote(iri, safe='')}")


def _rows(reply: Reply) -> Iterator[Mapping[str, Term]]:
    content = _decoded(reply)
    start = content[:100] if isinstance(content, str) else content[:100].decode("latin-1")
    if not re.match(r"[^{\[]*<", start):
        yield from json.loads(content)["results"]["bindings"]
        return
    root = ElementTree.fromstring(content.lstrip() if not reply.body.startswith(_MARKS) else content)
    results = root.find(f"{_RESULTS}results")
    if results is None:
        raise ValueError(f"it is a document <{root.tag.rpartition('}')[2]}> without <results>")
    for result in results:
        yield {binding.attrib["name"]: _xml_term(binding[0]) for binding in result if len(binding)}


def _decoded(reply: Reply) -> str | bytes:
    """The body as text, if only the header tells its encoding. Otherwise the parser finds that in the bytes."""
    named = re.search(r'(?i)charset="?([\w.-]+)', reply.headers.get("content-type", ""))
    if named and not reply.body.startswith(_MARKS) and not re.match(rb"\s*<\?xml[^>]*encoding", reply.body):
        with suppress(LookupError, ValueError):
            return reply.body.decode(named[1])
    return reply.body


def _xml_term(element: ElementTree.Element) -> Term:
    attributes = {"xml:lang" if name == _LANGUAGE else name: value for name, value in element.items()}
    return {**attributes, "type": element.tag.removeprefix(_RESULTS), "value": element.text or ""}
