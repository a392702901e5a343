"""Hovers: a name's declaration, its comments, and the axioms that define it, in Manchester syntax."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from semdbg_knowledge.names.display import term_text
from semdbg_knowledge.owl import axioms as ax
from semdbg_knowledge.owl import expressions as owl
from semdbg_knowledge.owl.invariants import axiom_text
from semdbg_knowledge.rdf.namespaces import RDFS, SH
from semdbg_knowledge.rdf.terms import Iri, Node, lexical_form
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.shacl.reading import built_in_shapes
from semdbg_knowledge.spec.spec import Spec, built_in_vocabulary
from semdbg_knowledge.states.state import Term
from semdbg_lsp.analysis import Occurrence
from semdbg_lsp.notations import BY_LABEL

_MOST_LINES = 12


@dataclass(frozen=True)
class _Markup:
    """Writes the parts of a hover, in Markdown or as plain text."""

    is_markdown: bool

    def name(self, name: str) -> str:
        return f"`{name}`" if self.is_markdown else name

    def code(self, language: str, lines: list[str]) -> str:
        text = "\n".join(lines)
        return f"````{language}\n{text}\n````" if self.is_markdown else text

    def prose(self, text: str) -> str:
        """Escapes Markdown, so that a comment shows as it is written and cannot load an image."""
        return re.sub(r"[\\`*_\[\]<>!#]", r"\\\g<0>", text) if self.is_markdown else text


def hover_text(target: Occurrence, spec: Spec, *, is_markdown: bool = True) -> str | None:
    """The hover for an occurrence."""
    markup = _Markup(is_markdown)
    if target.notation and target.declaration:
        return markup.code(BY_LABEL[target.notation].editor_id, [target.declaration])
    parts = [target.declaration and markup.code("smol", [target.declaration]), _meaning(target, spec, markup)]
    return "\n\n".join(filter(None, parts)) or None


def _meaning(target: Occurrence, spec: Spec, markup: _Markup) -> str | None:
    iri = target.key
    if not isinstance(iri, Iri):
        assert isinstance(iri, tuple)
        method, name = iri
        kind = "parameter" if any(parameter.text == name for parameter in method.parameters) else "variable"
        return f"{markup.name(name)}: {kind} of {method.name.text}"
    vocabulary = spec.vocabulary
    terms = vocabulary.terms.get(iri, [])
    if not terms:
        return None
    terms = [term for term in terms if term.role is target.role] or terms
    kinds = _first(term.description or term.role.value for term in terms)
    parts = [f"{markup.name(vocabulary.short(iri))}: {', '.join(kinds)}"]
    if why := vocabulary.schema.hidden.get(iri):
        parts.append(markup.prose(why))
    elif iri in vocabulary.schema.classes and target.role is not Role.PROPERTY and not _is_derived(terms):
        fields = ", ".join(name.local for name in vocabulary.schema.classes[iri].fields)
        parts.append(markup.code("smol", [f"class {iri.local}({fields})"]))
    documents = [*spec.ontologies, *spec.shapes.documents, built_in_vocabulary(), built_in_shapes()]
    comments = (
        value
        for document in documents
        for key in (RDFS.comment, SH.message)
        for value in document.index.objects(iri, key)
    )
    parts += [markup.prose(lexical_form(comment)) for comment in dict.fromkeys(comments)]
    if lines := _first(_axioms(iri, spec)):
        parts.append(markup.code("manchester", lines))
    return "\n\n".join(parts)


def _first(texts: Iterable[str]) -> list[str]:
    """As many different texts as a hover has room for, and then a count of the rest."""
    found = list(dict.fromkeys(texts))
    rest = len(found) - _MOST_LINES
    return [*found[:_MOST_LINES], f"… and {rest} more"] if rest > 0 else found


def _is_derived(terms: Iterable[Term]) -> bool:
    return all(term.description in ("fact", "concept", "relation") for term in terms)


def _axioms(iri: Iri, spec: Spec) -> Iterator[str]:
    def show(node: Node) -> str:
        return term_text(node, spec.vocabulary, bare=True)

    for subject, axiom in spec.ontology.inferences.axioms:
        if subject is iri and isinstance(axiom, ax.Equivalence):
            yield f"{show(iri)} EquivalentTo {owl.manchester(axiom.right, show)}"
        elif subject is iri and isinstance(
            axiom, ax.SubClass | ax.DisjointClasses | ax.SubProperty | ax.DisjointProperties | ax.Key
        ):
            yield axiom_text(axiom, show)
