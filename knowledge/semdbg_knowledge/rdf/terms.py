"""RDF terms as Python values, such that `==` is term equality.

Canonical integers are `int` and plain strings are `str`, so a heap needs no conversion to be read as a graph.
Booleans and doubles are `Literal`s, because Python holds `True == 1 == 1.0`.
"""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import ClassVar, TypeAlias

_XSD = "http://www.w3.org/2001/XMLSchema#"


class Resource:
    """A node that is not a literal. Each exists once, so identity is equality."""

    __slots__ = ()


class Iri(Resource):
    """An IRI, split into its `namespace` and its `local` name. IRIs are interned, so compare them with `is`."""

    __slots__ = ("local", "namespace", "text")
    _interned: ClassVar[dict[str, Iri]] = {}
    text: str
    namespace: str
    local: str

    def __new__(cls, text: str) -> Iri:
        iri = cls._interned.get(text)
        if iri is None:
            iri = cls._interned[text] = super().__new__(cls)
            cut = max(text.rfind("#"), text.rfind("/"), text.rfind(":")) + 1
            iri.text, iri.namespace, iri.local = text, text[:cut], text[cut:]
        return iri

    def __repr__(self) -> str:
        return f"<{self.text}>"


class Blank(Resource):
    """A blank node. Two are the same node only if they are the same object, whatever their labels."""

    __slots__ = ("label",)

    def __init__(self, label: str) -> None:
        self.label = label

    def __repr__(self) -> str:
        return f"_:{self.label}"


class Entity(Resource):
    """An object or a frame of a running program."""

    __slots__ = ()

    @property
    def iri(self) -> str:
        raise TypeError("a runtime names its entities")

    @property
    def rank(self) -> tuple[int, int]:
        """Its place in the fixed order of answers."""
        raise TypeError("a runtime orders its entities")

    @property
    def plain_value(self) -> Node | None:
        """The literal by which it compares, if it is a *valued object*, as an instance of a subclass of `str` is."""
        return None


class Literal:
    """A literal as it was written. Make one with `literal`, which picks the Python type."""

    __slots__ = ("datatype", "language", "lexical")

    def __init__(self, lexical: str, datatype: Iri, language: str | None = None) -> None:
        self.lexical = lexical
        self.datatype = datatype
        self.language = language

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Literal)
            and self.lexical == other.lexical
            and self.datatype is other.datatype
            and self.language == other.language
        )

    def __hash__(self) -> int:
        return hash(self.lexical)

    def __repr__(self) -> str:
        return ntriples(self)


Node: TypeAlias = Resource | Literal | int | str
Triple: TypeAlias = tuple[Node, Iri, Node]

NULL = Iri("https://github.com/Edkamb/SemanticObjects#null")
STRING, INTEGER, DOUBLE, DECIMAL, BOOLEAN = (
    Iri(_XSD + name) for name in ("string", "integer", "double", "decimal", "boolean")
)
LANG_STRING = Iri("http://www.w3.org/1999/02/22-rdf-syntax-ns#langString")
TRUE, FALSE = Literal("true", BOOLEAN), Literal("false", BOOLEAN)

_CANONICAL_INTEGER = re.compile("0|-?[1-9][0-9]*")
_UNSAFE = re.compile('["\\\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]')
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U(000[0-9A-Fa-f]{5}|0010[0-9A-Fa-f]{4})|(.))", re.DOTALL)
_UNESCAPES = {"n": "\n", "r": "\r", "t": "\t", "b": "\b", "f": "\f"}


def literal(lexical: str, datatype: Iri = STRING, language: str | None = None) -> Node:
    """The node for a literal: a `str` or an `int` where that loses nothing, and otherwise a `Literal`."""
    if language:
        return Literal(lexical, LANG_STRING, language.lower())
    if datatype is STRING:
        return lexical
    if datatype is INTEGER and _CANONICAL_INTEGER.fullmatch(lexical):
        return parse_integer(lexical)
    if datatype is BOOLEAN and lexical in ("true", "false"):
        return TRUE if lexical == "true" else FALSE
    return Literal(lexical, datatype)


def is_valued(node: object) -> bool:
    """Whether the node is a valued object. See `Entity.plain_value`."""
    return isinstance(node, Entity) and node.plain_value is not None


def plain(node: Node) -> Node:
    """The literal for which a valued object stands, and any other node as it is."""
    value = node.plain_value if isinstance(node, Entity) else None
    return node if value is None else value


def exported(node: Node) -> Node:
    """What JSON and CSV give for a node: the value of a valued object, unless it is named, as an enum's member is."""
    return node if getattr(node, "name", None) else plain(node)


def boolean(value: bool) -> Literal:
    return TRUE if value else FALSE


def double(value: float) -> Literal:
    if math.isfinite(value):
        return Literal(repr(value), DOUBLE)
    if math.isnan(value):
        return Literal("NaN", DOUBLE)
    return Literal("INF" if value > 0 else "-INF", DOUBLE)


def parse_integer(digits: str) -> int:
    """Like `int`, without Python's limit on the number of digits."""
    return int(digits) if len(digits) < 600 else int(Decimal(digits))


def lexical_form(node: Node) -> str:
    """What SPARQL's `STR` gives."""
    if isinstance(node, str):
        return node
    if isinstance(node, int):
        return str(node) if node.bit_length() < 2000 else format(Decimal(node), "f")
    if isinstance(node, Literal):
        return node.lexical
    return iri_of(node) or repr(node)


def iri_of(node: Node | None) -> str | None:
    if isinstance(node, Entity):
        return node.iri
    return node.text if isinstance(node, Iri) else None


def datatype_of(node: Node) -> Iri | None:
    if isinstance(node, Resource):
        return None
    if isinstance(node, str):
        return STRING
    return INTEGER if isinstance(node, int) else node.datatype


def quoted(text: str) -> str:
    """The text as a Turtle or SPARQL string, with quotes and escapes."""
    return '"' + _UNSAFE.sub(lambda match: _ESCAPES.get(match[0]) or f"\\u{ord(match[0]):04X}", text) + '"'


def unescaped(text: str) -> str:
    """The content of a Turtle or SPARQL string, given without its quotes."""

    def character(match: re.Match[str]) -> str:
        return chr(int(match[1] or match[2], 16)) if match[3] is None else _UNESCAPES.get(match[3], match[3])

    return _ESCAPE.sub(character, text) if "\\" in text else text


def ntriples(node: Node) -> str:
    """The node as N-Triples writes it, which is valid in Turtle and SPARQL too."""
    if isinstance(node, Entity):
        return f"<{node.iri}>"
    if isinstance(node, Resource):
        return repr(node)
    if isinstance(node, str):
        return quoted(node)
    if isinstance(node, int):
        return f'"{lexical_form(node)}"^^<{_XSD}integer>'
    return quoted(node.lexical) + (f"@{node.language}" if node.language else f"^^<{node.datatype.text}>")
