"""Parses class expressions in Manchester syntax."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from semdbg_knowledge.names.standard import FACETS
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.rdf.datatypes import facet_test
from semdbg_knowledge.rdf.namespaces import OWL, RDF, RDFS, XSD
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Iri, Node, literal
from semdbg_knowledge.rdf.tokens import number_literal, string_content
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import InputError, undeclared_prefix
from semdbg_knowledge.source.grammars import load_grammar, syntax_error
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

BUILT_IN = {"Thing": OWL.Thing, "Nothing": OWL.Nothing, "Literal": RDFS.Literal, "null": NULL}
BUILT_IN |= {name: XSD[name] for name in ("integer", "decimal", "float", "double", "string", "boolean")}
_FACETS = {**owl.FACET_SIGNS, **{facet.local: facet for facet in FACETS}, "langRange": RDF.langRange}
# How an error message names each terminal of the grammar.
_WORDS = {
    **dict.fromkeys(("NAME", "PREFIXED", "IRI", "O"), "a name"),
    **dict.fromkeys(("FRAME", "RULE", "CLASS_LIST", "PROPERTY_LIST", "INDIVIDUAL_LIST"), "a frame such as 'Class:'"),
    **dict.fromkeys(("EXPRESSIONS", "PROPERTIES", "CHAIN", "FACTS", "KEY"), "a section such as 'EquivalentTo:'"),
    "NUMBER": "a number",
    "STRING": "a string",
    "PARAMETER": "a %variable",
    "LANGUAGE": "a language tag",
    "COMPARISON": "a comparison",
}
# Keywords that can also be names, since a program may well have a field `value` or `max`.
SOFT_KEYWORDS = ("VALUE", "SOME", "ONLY", "MIN", "MAX", "EXACTLY")


@cache
def grammar() -> Lark:
    return load_grammar(Path(__file__).with_suffix(".lark"), start=["expression", "document"])


def parse_tree(source: Source, start: str) -> Tree[Token]:
    """Parses the source from one of the grammar's start rules, "expression" or "document"."""
    from lark import UnexpectedInput

    try:
        return grammar().parse(source.text, start)
    except UnexpectedInput as error:
        takes_name = "NAME" in (getattr(error, "accepts", None) or ())
        words = _WORDS | dict.fromkeys(SOFT_KEYWORDS if takes_name else (), "a name")
        raise syntax_error(grammar(), error, source, words) from None


def parse_expression(source: Source, vocabulary: Vocabulary) -> tuple[owl.Expression, ExpressionBuilder]:
    """The class expression in the source, and its builder, which has the names and parameters that it uses."""

    def bare(name: str, role: Role) -> Iri:
        iri = vocabulary.bare(name, role)
        is_own = iri in vocabulary and iri.namespace in vocabulary.prefixes.defaults and name != "null"
        return iri if is_own else BUILT_IN.get(name, iri)

    builder = ExpressionBuilder(source, bare, vocabulary.expand, list(vocabulary.prefixes.table))
    return builder.expression(parse_tree(source, "expression")), builder


class ExpressionBuilder:
    """Builds expressions from parse trees, and notes the names and parameters in them.

    `bare` resolves a name without a prefix, and `expand` one with a prefix. `prefixes` are offered for a misspelt one.
    """

    def __init__(
        self,
        source: Source,
        bare: Callable[[str, Role], Iri],
        expand: Callable[[str, str], Iri | None],
        prefixes: list[str],
    ) -> None:
        self.uses: list[Use] = []
        self.counted: list[Use] = []  # properties whose values are counted beyond one
        self.parameters: dict[str, Place] = {}
        self._source = source
        self._bare = bare
        self._expand = expand
        self._prefixes = prefixes
        self._subject_classes: tuple[Iri, ...] = ()

    def place(self, token: Token) -> Place:
        return self._source.place(token.start_pos or 0, token.end_pos)

    def expression(self, tree: Any, subject_classes: tuple[Iri, ...] = ()) -> owl.Expression:
        """The expression for a tree. `subject_classes` stand beside it in an intersection: A, in `A and p some B`."""
        self._subject_classes = subject_classes
        match tree.data, tree.children:
            case "named", [name]:
                return owl.Named(self.name(name, Role.CLASS))
            case "union", parts:
                return owl.Union(tuple(self.expression(part, subject_classes) for part in parts))
            case "intersection", parts:
                classes = tuple(self._iri(part.children[0], Role.CLASS) for part in parts if part.data == "named")
                return owl.Intersection(tuple(self.expression(part, classes) for part in parts))
            case "complement", [part]:
                return owl.Complement(self.expression(part))
            case "quantified", [on, word, filler]:
                return owl.Quantified(self.property(on), word.value, self.expression(filler))
            case "counted", [on, word, number, filler]:
                if not number.isdigit():
                    raise InputError(f"'{word}' needs a whole number, not {number}", self.place(number))
                if len(number) > 18:
                    raise InputError("this number is larger than any state", self.place(number))
                on = self.property(on)
                if int(number) > 1 and not on.inverse:
                    self.counted.append(self.uses[-1])
                return owl.Quantified(on, word.value, self.expression(filler) if filler else owl.THING, int(number))
            case "has_value", [on, value]:
                return owl.HasValue(self.property(on), self.value(value))
            case "has_self", [on]:
                return owl.HasSelf(self.property(on))
            case "faceted", [name, *facets]:
                return owl.Faceted(self.name(name, Role.CLASS), tuple(self._facet(*facet.children) for facet in facets))
        return owl.OneOf(tuple(self.value(member) for member in tree.children if member))

    def property(self, tree: Any) -> owl.Property:
        on = owl.Property(self.name(tree.children[0], Role.PROPERTY), tree.data == "inverse")
        self.uses[-1].subject_classes = () if on.inverse else self._subject_classes
        return on

    def name(self, tree: Any, role: Role) -> Iri:
        """Resolves a name, and notes its use."""
        iri = self._iri(tree, role)
        self.uses.append(Use(iri, role, self.place(tree.children[0])))
        return iri

    def _iri(self, tree: Any, role: Role) -> Iri:
        token = tree.children[0]
        if token.type not in ("IRI", "PREFIXED"):
            return self._bare(token.value, role)
        prefix, colon, local = token.strip("<>").partition(":")
        # The authors of SMOL write <prog:parent> for prog:parent.
        if colon and not local.startswith("//") and (iri := self._expand(prefix, local)):
            return iri
        if token.type == "IRI":
            return Iri(token[1:-1])
        raise undeclared_prefix(prefix, did_you_mean(prefix, self._prefixes), self.place(token))

    def value(self, tree: Any) -> Node:
        """The literal, individual or parameter that a tree stands for."""
        first, *rest = tree.children
        match getattr(first, "type", None):
            case "PARAMETER":
                self.parameters.setdefault(first[1:], self.place(first))
                return owl.Parameter(first[1:])
            case "NUMBER":
                return literal(first[:-1], XSD.float) if first[-1] in "fF" else number_literal(first.value)
            case "STRING" if not rest:
                return string_content(first.value)
            case "STRING" if isinstance(rest[0], str):
                return literal(string_content(first.value), language=rest[0][1:])
            case "STRING":
                return literal(string_content(first.value), self.name(rest[0], Role.CLASS))
        truth = {"true": TRUE, "false": FALSE}.get(first.children[0].lower())
        return truth or self.name(first, Role.ANY)

    def _facet(self, word: Token, tree: Any) -> tuple[Iri, Node]:
        if word not in _FACETS:
            raise InputError(f"unknown facet {word}{did_you_mean(word, _FACETS)}", self.place(word))
        limit = self.value(tree)
        if not isinstance(limit, owl.Parameter):
            facet_test(_FACETS[word], limit, self.place(word))  # raises if the limit does not suit the facet
        return _FACETS[word], limit
