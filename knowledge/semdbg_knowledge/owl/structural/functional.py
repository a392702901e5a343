"""Reads OWL's functional syntax, whose tokens are Turtle's."""

from __future__ import annotations

from collections import defaultdict

from semdbg_knowledge.owl.structural.mapping import DEEPEST, Form, Item, Leaf, document_of, plain_literal
from semdbg_knowledge.rdf.documents import Document, fresh_blank
from semdbg_knowledge.rdf.namespaces import PREDECLARED
from semdbg_knowledge.rdf.terms import Blank, Iri, Node, parse_integer, unescaped
from semdbg_knowledge.rdf.tokens import Token, tokenize
from semdbg_knowledge.rdf.uses import split_name
from semdbg_knowledge.source.errors import InputError, undeclared_prefix
from semdbg_knowledge.source.grammars import stray_character, unexpected
from semdbg_knowledge.source.places import Place, Source
from semdbg_knowledge.source.spelling import did_you_mean


def parse_functional(source: Source) -> Document:
    return _Reader(source).document()


class _Reader:
    """Parses one file into forms, by recursive descent."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ahead = tokenize(source.text, strings_span_lines=True)[::-1]  # reversed: the next token is the last
        self._prefixes: dict[str, str] = {}
        self._blanks: dict[str, Blank] = defaultdict(fresh_blank)

    def _place(self, token: Token) -> Place:
        return self._source.place(token.start, token.end)

    def _take(self, wanted: str, *kinds: str) -> Token:
        """The next token, which must be of one of those kinds, or have one of those texts."""
        token = self._ahead[-1]
        if token.kind == "stray":
            raise stray_character(self._source, token.start)
        if token.kind not in kinds and token.text not in kinds:
            raise unexpected(self._source, None if token.kind == "end" else self._place(token), [wanted])
        return self._ahead.pop()

    def _skip(self, text: str) -> bool:
        """Takes the next token if it has this text, and returns whether it did."""
        if self._ahead[-1].text != text:
            return False
        self._ahead.pop()
        return True

    def document(self) -> Document:
        while self._skip("Prefix"):
            self._take("'('", "(")
            name = self._take("a prefix", "name")
            self._take("'='", "=")
            self._prefixes[split_name(name.text)[0]] = self._take("an IRI", "iri").text[1:-1]
            self._take("')'", ")")
        ontology = self._form(self._take("'Ontology'", "Ontology"), 0)
        self._take("the end", "end")
        return document_of(self._source, self._prefixes, ontology)

    def _form(self, name: Token, depth: int) -> Form:
        self._take("'('", "(")
        return Form(name.text, self._place(name), self._items(depth + 1))

    def _items(self, depth: int) -> list[Item]:
        """The items up to a closing parenthesis. Bare parentheses, as around a key's properties, are flattened."""
        items: list[Item] = []
        while not self._skip(")"):
            token = self._take("')'", "word", "name", "iri", "blank", "string", "number", "(")
            if depth > DEEPEST:
                raise InputError(f"expressions nest more than {DEEPEST} deep", self._place(token))
            if token.text == "(":
                items += self._items(depth + 1)
            else:
                is_form = token.kind == "word"
                items.append(self._form(token, depth) if is_form else Leaf(self._node(token), self._place(token)))
        return items

    def _node(self, token: Token) -> Node:
        if token.kind == "blank":
            return self._blanks[token.text]
        if token.kind == "number":
            if not token.text.isdigit():
                raise InputError(f'a value needs quotes and a type: "{token.text}"^^xsd:decimal', self._place(token))
            return parse_integer(token.text)
        if token.kind != "string":
            return self._iri(token)
        datatype = self._iri(self._take("a datatype", "name", "iri")) if self._skip("^^") else None
        language = self._ahead.pop().text[1:] if self._ahead[-1].kind == "language" else None
        return plain_literal(unescaped(token.text[1:-1]), datatype, language)

    def _iri(self, token: Token) -> Iri:
        if token.kind == "iri":
            return Iri(token.text[1:-1])
        prefix, local = split_name(token.text)
        table = PREDECLARED | self._prefixes
        if prefix not in table:
            raise undeclared_prefix(prefix, did_you_mean(prefix, table), self._place(token))
        return Iri(table[prefix] + local)
