"""Nodes as a person wants to read them: `Node#12 {dataL: Pair#3, …}`."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice, repeat

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.terms import BOOLEAN, DECIMAL, DOUBLE, NULL, Iri, Literal, Node, iri_of, lexical_form, quoted
from semdbg_knowledge.states.state import State

WIDTH = 100
_BRIEF_STRING = 40
_MOST_SEARCHED = 200  # fields


def term_text(node: Node, vocabulary: Vocabulary, *, bare: bool = False) -> str:
    """A term as text, without the labels that a state gives. `bare` leaves out prefixes as Manchester syntax does."""
    if node is NULL:
        return "null"
    if isinstance(node, str):
        return quoted(node)
    if isinstance(node, Literal) and node.datatype not in (BOOLEAN, DOUBLE, DECIMAL):
        return quoted(node.lexical) + (f"@{node.language}" if node.language else f"^^{vocabulary.short(node.datatype)}")
    if iri := iri_of(node):
        return vocabulary.plain(node) if bare and isinstance(node, Iri) else vocabulary.prefixes.shorten(iri)
    return lexical_form(node)


class Display:
    """Writes the nodes of one state for people to read, with labels for objects and prefixes for IRIs."""

    def __init__(self, state: State, vocabulary: Vocabulary) -> None:
        self._state = state
        self._vocabulary = vocabulary

    def brief(self, node: Node | None) -> str:
        """The node's label, such as `Node#12`, or else its term. Nothing for None."""
        return "" if node is None else self._state.label(node) or term_text(node, self._vocabulary)

    def short(self, node: Node | None) -> str:
        """Like `brief`, with a long literal cut short."""
        text = self.brief(node)
        return text if len(text) <= _BRIEF_STRING + 2 else f"{text[:_BRIEF_STRING]}…{text[-1]}"

    def bare(self, node: Node) -> str:
        """Like `brief`, but without a prefix where the name is clear without one."""
        return self._state.label(node) or term_text(node, self._vocabulary, bare=True)

    def full(self, node: Node | None, width: int = WIDTH, names: Collection[str] = ()) -> str:
        """An object with as many of its fields as fit; only those with these `names`, if it has any."""
        label = None if node is None else self._state.label(node)
        if node is None or label is None:
            return self.brief(node)
        shown: list[str] = []
        elements = self._state.elements(node)
        entries = self._state.fields(node) if elements is None else zip(repeat(""), elements)
        is_partial = False
        if names and elements is None:
            fields = list(islice(entries, _MOST_SEARCHED))
            entries = [field for field in fields if field[0] in names] or fields
            is_partial = len(entries) < len(fields)
        for name, value in entries:
            if isinstance(value, str) and len(value) > _BRIEF_STRING:
                value = value[:_BRIEF_STRING] + "…"
            entry = f"{name}: {self.brief(value)}" if name else self.brief(value)
            if shown and len(", ".join([label, *shown, entry])) + 4 > width:
                is_partial = True
                break
            shown.append(entry)
        shown += ["…"] * is_partial
        opening, closing = "{}" if elements is None else "[]"
        return f"{label} {opening}{', '.join(shown)}{closing}" if shown else label

    def marked(self, node: Node | None, width: int = WIDTH, names: Collection[str] = ()) -> str:
        """Like `full`, and says when the object is garbage."""
        return self.full(node, width - len(self.mark(node)), names) + self.mark(node)

    def mark(self, node: Node | None) -> str:
        return " (garbage)" if node is not None and self._state.is_garbage(node) else ""
