"""Reads OWL/XML. No entity is ever fetched."""

from __future__ import annotations

from collections import defaultdict
from xml.parsers import expat

from semdbg_knowledge.owl.structural.mapping import DEEPEST, ENTITIES, Form, Item, Leaf, document_of, plain_literal
from semdbg_knowledge.rdf.documents import Document, fresh_blank
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.terms import Blank, Iri, parse_integer
from semdbg_knowledge.rdf.uses import absolute
from semdbg_knowledge.source.errors import InputError, undeclared_prefix
from semdbg_knowledge.source.places import Place, Source


def parse_owl_xml(source: Source) -> Document:
    return _Reader(source).document()


class _Reader:
    """Parses one file into forms: each element becomes the items that functional syntax has for it."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._base = source.path.as_uri() if source.path else None
        self._prefixes: dict[str, str] = {}
        self._blanks: dict[str, Blank] = defaultdict(fresh_blank)
        # The elements that are open, each with its attributes and its text so far. The first only holds the root.
        self._open: list[tuple[Form, dict[str, str], list[str]]] = [(Form("", source.place(0)), {}, [])]
        self._parser = expat.ParserCreate("utf-8")

    def document(self) -> Document:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1][2].append(text)
        try:
            parser.Parse(self._source.text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            place = self._source.at(error.lineno, error.offset + 1)
            raise InputError(f"invalid OWL/XML: {expat.ErrorString(error.code)}", place) from None
        (ontology,) = self._open[0][0].parts
        assert isinstance(ontology, Form)
        return document_of(self._source, self._prefixes, ontology)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        start = self._source.at(self._parser.CurrentLineNumber, self._parser.CurrentColumnNumber + 2).start
        place = self._source.place(start, min(start + len(tag), len(self._source.text)))
        if len(self._open) > DEEPEST:
            raise InputError(f"expressions nest more than {DEEPEST} deep", place)
        self._base = attributes.get("xml:base", self._base)
        self._open.append((Form(tag.rpartition(":")[2], place), attributes, []))

    def _end(self, tag: str) -> None:
        form, attributes, texts = self._open.pop()
        try:
            self._open[-1][0].parts += self._items(form, attributes, "".join(texts))
        except KeyError as error:
            raise InputError(f"{form.name} needs the attribute {error.args[0]}", form.place) from None

    def _items(self, form: Form, attributes: dict[str, str], text: str) -> list[Item]:
        name, place = form.name, form.place
        if name == "Prefix":
            self._prefixes[attributes["name"]] = attributes["IRI"]
            return []
        if name in ENTITIES:
            short = attributes.get("abbreviatedIRI")
            leaf = self._name(short or attributes["IRI"], place, bool(short))
            return [Form(name, place, [leaf]) if self._open[-1][0].name == "Declaration" else leaf]
        if name in ("IRI", "AbbreviatedIRI", "Import"):
            leaf = self._name(text.strip(), place, name == "AbbreviatedIRI")
            return [Form(name, place, [leaf]) if name == "Import" else leaf]
        if name == "AnonymousIndividual":
            return [Leaf(self._blanks[attributes["nodeID"]], place)]
        if name == "Literal":
            datatype = Iri(attributes["datatypeIRI"]) if "datatypeIRI" in attributes else None
            return [Leaf(plain_literal(text, datatype, attributes.get("xml:lang")), place)]
        if name == "FacetRestriction":
            return [self._name(attributes["facet"], place), *form.parts]
        if name.endswith("Cardinality"):
            count = attributes["cardinality"].strip()
            form.parts.insert(0, Leaf(parse_integer(count) if count.isascii() and count.isdigit() else count, place))
        form.parts[:0] = [
            self._name(attributes[key], place) for key in ("ontologyIRI", "versionIRI") if key in attributes
        ]
        return [form]

    def _name(self, written: str, near: Place, is_short: bool = False) -> Leaf:
        """The leaf for an IRI, or for a prefixed name if `is_short`. Its place is sought just after the tag `near`."""
        start = self._source.text.find(written, near.end, near.end + 500)
        place = self._source.place(start, start + len(written)) if start >= 0 else near
        if not is_short:
            return Leaf(Iri(absolute(written, self._base)), place)
        prefix, local = written.split(":", 1) if ":" in written else ("", written)
        if (namespace := (PREDECLARED | self._prefixes).get(prefix)) is None:
            raise undeclared_prefix(prefix, "", place)
        return Leaf(Iri(namespace + local), place)
