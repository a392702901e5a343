"""The IRIs for which sorts, features and object tags stand."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import pyoxigraph as ox

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import RDF, RUN
from semdbg_knowledge.rdf.prefixes import Prefixes
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role, Use
from semdbg_knowledge.source.errors import InputError, undeclared_prefix
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_notations.hoot.tree import Name, Term, mentions


class Naming:
    """Gives the IRI for each name of a HOOT text.

    A file's bare names are in the default namespace. Those of a watch are looked up in the `vocabulary`.
    """

    def __init__(self, prefixes: Mapping[str, str], vocabulary: Vocabulary | None = None) -> None:
        self.prefixes = vocabulary.prefixes if vocabulary else Prefixes((), prefixes)
        self._vocabulary = vocabulary
        self._default = self.prefixes.table[""]

    def iri(self, name: Name, role: Role) -> Iri:
        text = name.text
        if text[0] == "<":
            return self._bracketed(name)
        if text[0].isdigit() and role is Role.PROPERTY:
            return RDF[f"_{text}"]
        return self._vocabulary.bare(text, role) if self._vocabulary else Iri(self._default + text)

    def _bracketed(self, name: Name) -> Iri:
        prefix, _, local = name.text[1:-1].partition(":")
        is_known = self._vocabulary.__contains__ if self._vocabulary else bool
        iri = self.prefixes.expand(prefix, local, is_known) or Iri(name.text[1:-1])
        if prefix not in self.prefixes.table and local and not re.search("[/:]", local):
            raise undeclared_prefix(prefix, did_you_mean(prefix, self.prefixes.table), name.place)
        try:
            ox.NamedNode(iri.text)
        except ValueError:
            raise InputError(f"{name.text} is neither a prefixed name nor an absolute IRI", name.place) from None
        return iri

    def object(self, tag: Place) -> Iri:
        """The IRI for a `#` tag. On a program, `#7` is the object that answers show as `Node#7`."""
        name = tag.text[1:]
        if self._vocabulary and self._vocabulary.schema.classes:
            numbered = RUN[f"obj{name}" if name.isdigit() else name]
            if numbered in self._vocabulary:
                return numbered
        return self.iri(Name(name, tag), Role.ANY)

    def uses(self, terms: Iterable[Term]) -> list[Use]:
        """The uses of sorts and features in the terms. Positions are left out."""
        named = ((name, role) for term in terms for name, role in mentions(term) if not name.text[0].isdigit())
        return [Use(self.iri(name, role), role, name.place) for name, role in named]
