"""Mends the flaws that published RDF files have and Oxigraph refuses: bad IRIs, and most of what a DTD may hold."""

from __future__ import annotations

import re
from html import escape
from urllib.parse import quote
from xml.parsers import expat

import pyoxigraph as ox

from semdbg_knowledge.rdf.uses import absolute
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
# What to percent-encode, the mildest first. The last leaves only characters that are valid anywhere in an IRI.
_ENCODINGS = (
    r"""[\x00-\x20"<>\\^`{|}\x7f-\x9f]|%(?![0-9A-Fa-f]{2})""",
    r"[\[\]]|[^\x00-\x7f]",
    r"[:@]",
)
_PLAIN_DTD = re.compile(r"""<!DOCTYPE\s+[\w:]+\s*\[(?:\s*<!ENTITY\s+[\w.-]+\s+(["'])[^"'<>&%]*\1\s*>)+\s*\]\s*>""")
_TURTLE_IRI = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"""|\'\'\'(?:[^'\\]|\\.|'(?!''))*+\'\'\'|"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'
    |\\.|\#[^\n]*|(?P<iri><[^<>\n]*>)''',
    re.VERBOSE | re.DOTALL,
)


def has_scheme(iri: str) -> bool:
    return _SCHEME.match(iri) is not None


def is_valid(iri: str) -> bool:
    try:
        ox.NamedNode(iri)
    except ValueError:
        return False
    return True


def is_language(tag: str) -> bool:
    try:
        ox.Literal("", language=tag)
    except ValueError:
        return False
    return True


def mended(iri: str, base: str | None) -> str | None:
    """The valid IRI that percent-encoding makes of an invalid one. None if it is relative, and there is no base."""
    if not has_scheme(iri):
        iri = absolute(quote(iri, safe="/#?%"), base)
    scheme = _SCHEME.match(iri)
    if not scheme:
        return None
    before, mark, fragment = iri[scheme.end() :].partition("#")
    rest = before + mark + fragment.replace("#", "%23")
    for pattern in _ENCODINGS:
        rest = re.sub(pattern, lambda match: quote(match[0], safe=""), rest)
        if is_valid(scheme[0] + rest):
            return scheme[0] + rest
    return None


def with_literal_backslashes(turtle: str) -> str:
    """The Turtle with each stray backslash in an IRI, as in a Windows path, written as the escape for one."""

    def escaped(match: re.Match[str]) -> str:
        return re.sub(r"\\(?!u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})", r"\\u005C", match[0]) if match["iri"] else match[0]

    return _TURTLE_IRI.sub(escaped, turtle)


def with_any_ids(xml: str) -> str:
    """The RDF/XML with each `rdf:ID` that is no XML name, such as `3D`, as the `rdf:about` that means the same."""
    return re.sub(r"""(\s[\w.-]+:)ID\s*=\s*(["'])(?![^\W\d][\w.-]*\2)""", r"\1about=\2#", xml)


def with_plain_entities(source: Source) -> str:
    """The XML with no more of a DTD than Oxigraph can read: distinct entities of plain text, in double quotes."""
    text = source.text
    dtd = _PLAIN_DTD.match(text, text.index("<!DOCTYPE"))
    if dtd and text.count("<!DOCTYPE") == 1:
        names = re.findall(r"<!ENTITY\s+(\S+)", dtd[0])
        if len(set(names)) == len(names):
            return text[: dtd.start()] + dtd[0].replace("'", '"') + text[dtd.end() :]
    return _without_dtd(source)


def _without_dtd(source: Source) -> str:
    """The XML with its entities expanded by Expat, which also stops those that grow without bound."""
    parts: list[str] = []
    parser = expat.ParserCreate("utf-8")

    def start(name: str, attributes: dict[str, str]) -> None:
        written = "".join([f' {key}="{escape(value)}"' for key, value in attributes.items()])
        parts.append(f"<{name}{written}>")

    def refuse(*_: object) -> int:
        place = source.at(parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)
        raise InputError("this entity stands in another file, which semdbg does not read; declare its text here", place)

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: parts.append(f"</{name}>")
    parser.CharacterDataHandler = lambda text: parts.append(escape(text, quote=False))
    parser.ExternalEntityRefHandler = parser.SkippedEntityHandler = refuse
    # XML allows no space before its declaration, but files have it. Blanking the declaration keeps all places.
    text = re.sub(r"\A\s+<\?xml\s[^>]*>", lambda match: re.sub(".", " ", match[0]), source.text)
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        message = expat.ErrorString(error.code)
        raise InputError(f"invalid RDF/XML: {message}", source.at(error.lineno, error.offset + 1)) from None
    return "".join(parts)
