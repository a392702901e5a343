"""Reads RDF files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from xml.parsers import expat

import pyoxigraph as ox

from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import OWL, PREDECLARED, SH
from semdbg_knowledge.rdf.surrogates import with_surrogates, without_surrogates
from semdbg_knowledge.rdf.terms import Blank, Iri, Node, Triple, literal
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.rdf.uses import Role, Use, turtle_uses
from semdbg_knowledge.source.errors import InputError, undeclared_prefix
from semdbg_knowledge.source.grammars import stray_character
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean

_SURROGATE_PAIR = re.compile(r"\\uD[89AB]..\\uD[C-F]")  # some tools write one character so; it is not two lone halves
FORMATS = {
    ".ttl": ox.RdfFormat.TURTLE,
    ".turtle": ox.RdfFormat.TURTLE,
    ".back": ox.RdfFormat.TURTLE,
    ".nt": ox.RdfFormat.TURTLE,
    ".owl": ox.RdfFormat.TURTLE,
    ".owx": ox.RdfFormat.TURTLE,
    ".ofn": ox.RdfFormat.TURTLE,
    ".n3": ox.RdfFormat.N3,
    ".trig": ox.RdfFormat.TRIG,
    ".nq": ox.RdfFormat.N_QUADS,
    ".rdf": ox.RdfFormat.TURTLE,
    ".xml": ox.RdfFormat.RDF_XML,
    ".jsonld": ox.RdfFormat.JSON_LD,
    ".json": ox.RdfFormat.JSON_LD,
}
_TURTLE_LIKE = (ox.RdfFormat.TURTLE, ox.RdfFormat.TRIG, ox.RdfFormat.N3)
_XML_ROOT = re.compile(
    r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+<([\w.:-]+)(?=\s+[\w.:-]+\s*=\s*[\"'])"
)
_blank_numbers = count(1)


@dataclass(eq=False)
class Document:
    """A parsed file: its triples, the prefixes that it declares itself, and the places of its names.

    A parser that knows where the names stand gives them as `known_uses`; otherwise they are looked for in the text.
    """

    source: Source
    triples: list[Triple]
    prefixes: dict[str, str]
    known_uses: list[Use] | None = None

    @cached_property
    def index(self) -> TripleIndex:
        return TripleIndex(self.triples)

    @cached_property
    def uses(self) -> list[Use]:
        """Every use of a name in the file, with its place."""
        if self.known_uses is not None:
            return self.known_uses
        if _format_of(self.source) in _TURTLE_LIKE:
            return turtle_uses(self.source)
        names = dict.fromkeys(node for triple in self.triples for node in triple if isinstance(node, Iri))
        return [Use(iri, Role.ANY, self._search(iri)) for iri in names]

    @cached_property
    def _places(self) -> dict[Node, Place]:
        # Later entries win, so a name's first use as a subject outranks its first use of any kind.
        uses = self.uses[::-1]
        return {use.iri: use.place for use in [*uses, *(use for use in uses if use.is_subject)]}

    @cached_property
    def _holders(self) -> dict[Node, Node]:
        return {value: subject for subject, _, value in self.triples if isinstance(value, Blank)}

    @cached_property
    def names(self) -> frozenset[Iri]:
        return frozenset(use.iri for use in self.uses)

    def describes(self, node: Node) -> bool:
        """Whether the node is the subject of some triple."""
        return any(node in self.index.forward(predicate) for predicate in self.index.predicates)

    def place_of(self, node: Node) -> Place | None:
        """Where a name is described. A blank node is found by the path or property it names, else by what holds it."""
        inside = self.index.value(node, SH.path) or self.index.value(node, OWL.onProperty)
        seen = set()
        while isinstance(node, Blank) and node in self._holders and node not in seen:
            seen.add(node)
            node = self._holders[node]
        place = self._places.get(node)
        if not inside or (place is not None and not seen):
            return place
        start = place.outermost().start if place else 0
        later = (use.place for use in self.uses if use.iri is inside and use.place.outermost().start >= start)
        return next(later, place)

    def _search(self, iri: Iri) -> Place:
        match = re.search(rf"(?<!\w){re.escape(iri.local)}(?!\w)", self.source.text)
        return self.source.place(*match.span()) if match else self.source.place(0)


def fresh_blank() -> Blank:
    return Blank(f"b{next(_blank_numbers)}")


def declarations_of(prefixes: Mapping[str, str]) -> str:
    """The prefixes as `@prefix` declarations, on one line of Turtle."""
    return "".join(f"@prefix {prefix}: <{iri}> . " for prefix, iri in prefixes.items())


def is_turtle(source: Source) -> bool:
    return _format_of(source) == ox.RdfFormat.TURTLE


def is_xml(source: Source) -> bool:
    return _XML_ROOT.match(source.text) is not None


def is_structural_owl(source: Source) -> bool:
    """Whether it is OWL/XML or OWL's functional syntax, neither of which is RDF."""
    return _format_of(source) is None


def parse_rdf(source: Source, declarations: str = "", blanks: dict[str, Blank] | None = None) -> Document:
    """Reads any RDF syntax. Named graphs are merged; literals stay as they are written.

    For a piece of a Turtle file, `declarations` are those before it, on one line, and `blanks` its labelled nodes.
    """
    syntax = _format_of(source)
    if syntax is None:
        raise InputError("this is OWL/XML or OWL's functional syntax, where RDF is expected", source.place(0))
    prelude = f"{declarations_of(PREDECLARED)}{declarations}\n" if syntax in _TURTLE_LIKE else ""
    text = source.text
    if syntax == ox.RdfFormat.RDF_XML:
        text = re.sub(r"""^(<\?xml[^>]*encoding=["'])[\w.-]+""", r"\1UTF-8", text)
    elif syntax in (*_TURTLE_LIKE, ox.RdfFormat.N_TRIPLES) and not _SURROGATE_PAIR.search(text):
        text = without_surrogates(text)
    restored = with_surrogates if "\\uD" in source.text else str
    blanks = {} if blanks is None else blanks

    def convert(term: object) -> Node:
        if isinstance(term, ox.NamedNode):
            return Iri(term.value)
        if isinstance(term, ox.Literal):
            return literal(restored(term.value), Iri(term.datatype.value), term.language)
        if isinstance(term, ox.BlankNode):
            blank = blanks.get(term.value)
            if blank is None:
                blank = blanks[term.value] = fresh_blank()
            return blank
        raise InputError(f"{source.name} holds a triple term (RDF 1.2), which semdbg cannot read")

    parser = ox.parse(prelude + text, syntax, base_iri=source.path.as_uri() if source.path else None)
    try:
        triples = [(convert(quad.subject), Iri(quad.predicate.value), convert(quad.object)) for quad in parser]
    except SyntaxError as error:
        raise _syntax_error(error, source, syntax, prelude.count("\n")) from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"invalid {syntax.name}: {error}", source.place(0)) from None
    prefixes = {prefix: iri for prefix, iri in parser.prefixes.items() if PREDECLARED.get(prefix) != iri}
    return Document(source, triples, prefixes)


def _format_of(source: Source) -> ox.RdfFormat | None:
    """The file's RDF syntax, or None for OWL/XML and OWL's functional syntax.

    Any extension can hide any syntax, so the content decides where it is clear, and the extension only otherwise.
    """
    text, named = source.text, FORMATS.get(Path(source.name).suffix.lower(), ox.RdfFormat.TURTLE)
    if root := _XML_ROOT.match(text):
        return None if root[1].rpartition(":")[2] == "Ontology" else ox.RdfFormat.RDF_XML
    if re.match(r"\s*<(\?xml|!DOCTYPE|!--)", text):
        return ox.RdfFormat.RDF_XML
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        return ox.RdfFormat.JSON_LD
    if re.match(r"(?:\s|#.*)*+(Prefix|Ontology)\s*\(", text):
        return None
    is_turtle_like = re.match(r"(?i)(?:\s|#.*)*+@?(prefix|base)\s", text)
    return ox.RdfFormat.TURTLE if is_turtle_like and named not in _TURTLE_LIKE else named


def _syntax_error(error: SyntaxError, source: Source, syntax: ox.RdfFormat, prelude_lines: int) -> InputError:
    """Oxigraph's error in our words, at its place in the text as the user wrote it."""
    message = re.sub(r"^Parser error .*?: ", "", error.msg, flags=re.DOTALL)
    if error.lineno is None:
        place = _ill_formed_at(source) if syntax == ox.RdfFormat.RDF_XML else None
        return InputError(f"invalid {syntax.name}: {message}", place or source.place(0))
    place = source.at(error.lineno - prelude_lines, error.offset or 1)
    if not source.text[place.start :].strip():
        end = source.place(len(source.text.rstrip()))
        return InputError(f"invalid {syntax.name}: the text ends inside a statement; is a '.' missing?", end)
    if syntax in _TURTLE_LIKE:
        tokens = tokenize(source.text)
        token = next(token for token in tokens if token.end > place.start)
        if token.kind == "stray":
            return stray_character(source, token.start)
        place = source.place(token.start, token.end)
        if undeclared := re.match(r"The prefix (\S*): has not been declared", message):
            known = [*PREDECLARED, *re.findall(r"(?i)prefix\s+([\w.-]+):", source.text)]
            prefix = undeclared[1]
            return undeclared_prefix(prefix, did_you_mean(prefix, known), place)
    return InputError(f"invalid {syntax.name}: {message}", place)


def _ill_formed_at(source: Source) -> Place | None:
    """The place of a mistake in XML. Expat finds it, since Oxigraph gives none."""
    try:
        expat.ParserCreate("utf-8").Parse(source.text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        return source.at(error.lineno, error.offset + 1)
    return None
