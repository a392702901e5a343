"""Reads RDF files."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from xml.parsers import expat

import pyoxigraph as ox

from semdbg_knowledge.rdf import mending
from semdbg_knowledge.rdf.contexts import ContextLoader, with_contexts
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import OWL, PREDECLARED, SH
from semdbg_knowledge.rdf.searching import NameSearch, distinct_uses
from semdbg_knowledge.rdf.surrogates import with_surrogates, without_surrogates
from semdbg_knowledge.rdf.terms import Blank, Iri, Literal, Node, Triple, literal
from semdbg_knowledge.rdf.tokens import tokenize
from semdbg_knowledge.rdf.uses import Use, turtle_uses
from semdbg_knowledge.source.errors import Diagnostic, InputError, some_of, undeclared_prefix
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
_ABOUT_AN_IRI = re.compile(r"IRI|in host|Invalid (host|port)|rdf:ID value|Unexpected escape character")
_LARGE = 50_000  # characters of Turtle; to find every use of a name takes over a second for each million
_blank_numbers = count(1)


@dataclass(eq=False)
class Document:
    """A parsed file: its triples, the prefixes that it declares itself, and the places of its names.

    A parser that knows where the names stand gives them as `known_uses`; otherwise they are looked for in the text.
    `warnings` tell of the flaws that the parser has got past, and `mended` has what each invalid IRI was read as.
    """

    source: Source
    triples: list[Triple]
    prefixes: dict[str, str]
    known_uses: list[Use] | None = None
    warnings: Sequence[Diagnostic] = field(default=(), kw_only=True)
    mended: Mapping[Iri, Iri] = field(default_factory=dict, kw_only=True)
    given_prefixes: Mapping[str, str] = field(default_factory=dict, kw_only=True)  # which it need not declare

    @cached_property
    def index(self) -> TripleIndex:
        return TripleIndex(self.triples)

    @cached_property
    def uses(self) -> list[Use]:
        """Every use of a name, with its place. Where places are searched for, like uses of a name count as one."""
        if self.known_uses is not None:
            return self.known_uses
        if self._search:
            return distinct_uses(self.index, self._search)
        uses = turtle_uses(self.source, {**PREDECLARED, **self.given_prefixes})
        for use in uses if self.mended else ():
            use.iri = self.mended.get(use.iri, use.iri)
        return uses

    @cached_property
    def _search(self) -> NameSearch | None:
        """What finds places on demand. None if they are known, or if the file is a short one in Turtle."""
        if self.known_uses is not None:
            return None
        if _format_of(self.source) not in _TURTLE_LIKE:
            return NameSearch(self.source)
        prefixes = {**PREDECLARED, **self.given_prefixes, **self.prefixes}
        return NameSearch(self.source, prefixes) if len(self.source.text) > _LARGE else None

    @cached_property
    def _uses_by_name(self) -> dict[Node, list[Use]]:
        found: dict[Node, list[Use]] = {}
        for use in self.uses:
            found.setdefault(use.iri, []).append(use)
        return found

    @cached_property
    def _subjects(self) -> set[Node]:
        return {subject for subject, _, _ in self.triples}

    @cached_property
    def _holders(self) -> dict[Node, Node]:
        return {value: subject for subject, _, value in self.triples if isinstance(value, Blank)}

    @cached_property
    def names(self) -> frozenset[Iri]:
        return frozenset(use.iri for use in self.uses)

    def describes(self, node: Node) -> bool:
        """Whether the node is the subject of some triple."""
        return node in self._subjects

    def place_of(self, node: Node) -> Place | None:
        """Where a name is described. A blank node is found by the path or property it names, else by what holds it."""
        inside = self.index.value(node, SH.path) or self.index.value(node, OWL.onProperty)
        seen = set()
        while isinstance(node, Blank) and node in self._holders and node not in seen:
            seen.add(node)
            node = self._holders[node]
        place = self._described_at(node)
        if not isinstance(inside, Iri) or (place is not None and not seen):
            return place
        return self._next_use(inside, place.outermost().start if place else 0) or place

    def _described_at(self, node: Node) -> Place | None:
        if self._search:
            return self._search.place(node) if isinstance(node, Iri) and node in self.names else None
        uses = self._uses_by_name.get(node, [])
        return next((use.place for use in uses if use.is_subject), uses[0].place if uses else None)

    def _next_use(self, iri: Iri, start: int) -> Place | None:
        if self._search:
            return self._search.next_place(iri, start)
        uses = self._uses_by_name.get(iri, [])
        later = bisect_left(uses, start, key=lambda use: use.place.outermost().start)
        return uses[later].place if later < len(uses) else None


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


def parse_rdf(
    source: Source,
    declarations: str = "",
    blanks: dict[str, Blank] | None = None,
    *,
    contexts: ContextLoader | None = None,
    mends: bool = False,
) -> Document:
    """Reads any RDF syntax. Named graphs are merged; literals stay as they are written.

    For a piece of a Turtle file, `declarations` are those before it, on one line, and `blanks` its labelled nodes.
    `contexts` loads those that JSON-LD names. If it `mends`, an invalid IRI draws a warning in place of an error.
    """
    syntax = _format_of(source)
    if syntax is None:
        raise InputError("this is OWL/XML or OWL's functional syntax, where RDF is expected", source.place(0))
    prelude = f"{declarations_of(PREDECLARED)}{declarations}\n" if syntax in _TURTLE_LIKE else ""
    text = source.text
    if syntax == ox.RdfFormat.RDF_XML and "<!DOCTYPE" in text:
        text = mending.with_plain_entities(source)
    if syntax == ox.RdfFormat.RDF_XML:
        text = re.sub(r"""^(<\?xml[^>]*encoding=["'])[\w.-]+""", r"\1UTF-8", text)
    elif syntax == ox.RdfFormat.JSON_LD and contexts:
        text = with_contexts(source, contexts)
    elif syntax in (*_TURTLE_LIKE, ox.RdfFormat.N_TRIPLES) and not _SURROGATE_PAIR.search(text):
        text = without_surrogates(text)
    reader = _Reader(source, syntax, {} if blanks is None else blanks)
    try:
        return reader.read_mending(prelude + text) if mends else reader.read(prelude + text)
    except SyntaxError as error:
        raise _syntax_error(error, source, syntax, prelude.count("\n")) from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"invalid {syntax.name}: {error}", source.place(0)) from None


class _Reader:
    """Has Oxigraph parse the text of one source, and turns its terms into ours."""

    def __init__(self, source: Source, syntax: ox.RdfFormat, blanks: dict[str, Blank]) -> None:
        self._source = source
        self._syntax = syntax
        self._blanks = blanks
        self._base = source.path.as_uri() if source.path else None

    def read(self, text: str, lenient: bool = False) -> Document:
        source, blanks = self._source, self._blanks
        restored = with_surrogates if "\\uD" in source.text else str
        nodes: dict[object, Node] = {}  # most terms come many times, and a look-up takes half the time of converting

        def convert(term: object) -> Node:
            node: Node
            if isinstance(term, ox.NamedNode):
                node = Iri(term.value)
            elif isinstance(term, ox.Literal):
                return literal(restored(term.value), Iri(term.datatype.value), term.language)
            elif isinstance(term, ox.BlankNode):
                node = blanks[term.value] = blanks.get(term.value) or fresh_blank()
            else:
                raise InputError(f"{source.name} holds a triple term (RDF 1.2), which semdbg cannot read")
            nodes[term] = node
            return node

        known = nodes.get
        parser = ox.parse(text, self._syntax, base_iri=self._base, lenient=lenient)
        triples = [
            (known(subject) or convert(subject), Iri(predicate.value), known(value) or convert(value))
            for subject, predicate, value in ((quad.subject, quad.predicate, quad.object) for quad in parser)
        ]
        prefixes = {prefix: iri for prefix, iri in parser.prefixes.items() if PREDECLARED.get(prefix) != iri}
        return Document(source, triples, prefixes)

    def read_mending(self, text: str) -> Document:
        """Like `read`, but gets past invalid IRIs."""
        if self._syntax == ox.RdfFormat.JSON_LD:  # read strictly, it loses their triples without a word
            return self._mended(self._without_undefined_keys(self.read(text, lenient=True)))
        try:
            return self.read(text)
        except SyntaxError as error:
            spans_lines = error.end_lineno != error.lineno
            if not _ABOUT_AN_IRI.search(error.msg) or spans_lines:
                raise
            is_xml = self._syntax == ox.RdfFormat.RDF_XML
            text = mending.with_any_ids(text) if is_xml else mending.with_literal_backslashes(text)
            document = self._mended(self.read(text, lenient=True))
            if not is_xml and any("<" in iri.text or "\n" in iri.text for iri in document.mended):
                raise  # a `>` is missing, so the IRI has swallowed what follows it
            return document

    def _without_undefined_keys(self, document: Document) -> Document:
        """Drops the keys that no context makes an IRI of, as JSON-LD demands, and warns of them."""
        predicates = dict.fromkeys(predicate for _, predicate, _ in document.triples)
        keys = [key for key in predicates if not mending.has_scheme(key.text)]
        if keys:
            undefined = set(keys)
            document.triples = [triple for triple in document.triples if triple[1] not in undefined]
            written = [f'"{key.text}"' for key in keys]
            message = f"no context defines {some_of(written)}, so JSON-LD leaves out the values"
            document.warnings = [Diagnostic(message, self._place_of(written[0]))]
        return document

    def _mended(self, document: Document) -> Document:
        """The document that was read leniently, with valid IRIs and one warning for all that were not."""
        nodes = dict.fromkeys(node for triple in document.triples for node in triple)
        literals = [node for node in nodes if isinstance(node, Literal)]
        for language in {node.language for node in literals if node.language}:
            if not mending.is_language(language):
                raise InputError(f"{language} is no valid language tag", self._place_of(language))
        names = dict.fromkeys([*(node for node in nodes if isinstance(node, Iri)), *(it.datatype for it in literals)])
        mended = {iri: Iri(self._valid(iri.text)) for iri in names if not mending.is_valid(iri.text)}
        prefixes = {name: iri if mending.is_valid(iri) else self._valid(iri) for name, iri in document.prefixes.items()}
        if not mended:
            return replace(document, prefixes=prefixes)

        retyped = {node: Literal(node.lexical, mended[node.datatype]) for node in literals if node.datatype in mended}
        changed: dict[Node, Node] = dict([*mended.items(), *retyped.items()])
        triples = [
            (changed.get(subject, subject), mended.get(name, name), changed.get(value, value))
            for subject, name, value in document.triples
        ]
        first, *others = mended
        message = f"{first!r} is no valid IRI, and is read as {mended[first]!r}"
        if others:
            message += f"; likewise {some_of([repr(iri) for iri in others])}"
        warnings = [*document.warnings, Diagnostic(message, self._place_of(first.text, first.local, first.namespace))]
        return Document(self._source, triples, prefixes, warnings=warnings, mended=mended)

    def _valid(self, iri: str) -> str:
        valid = mending.mended(iri, self._base)
        if valid is None:
            raise InputError(f"<{iri}> is no valid IRI: it needs a scheme such as http:", self._place_of(iri))
        return valid

    def _place_of(self, *spellings: str) -> Place:
        """The place of the first of these that the text has."""
        for spelling in filter(None, spellings):
            start = self._source.text.find(spelling)
            if start >= 0:
                return self._source.place(start, start + len(spelling))
        return self._source.place(0)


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
