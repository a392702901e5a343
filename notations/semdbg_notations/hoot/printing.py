"""Prints ψ-terms as text that parses to the same terms again."""

from __future__ import annotations

from collections.abc import Sequence

from semdbg_notations.hoot.psi import Normaliser, Psi
from semdbg_notations.hoot.taxonomy import grouped

_WIDTH = 100


def psi_text(terms: Normaliser, roots: Sequence[Psi], indent: int = 0, *, is_object: bool = False) -> str:
    """The text of the roots. A shared node is spelt out where it first stands; in an object, others are only named."""
    seen: set[Psi] = set()

    def text(node: Psi, column: int) -> str:
        is_named = is_object and node not in roots and node.tagged("#") and node.sort.value is None
        tags = [tag.text for tag in node.tagged("?#%") or node.tagged("!")[:1]]
        if tags and (node in seen or is_named):
            return tags[0]
        seen.add(node)
        head = "".join(f"{tag} : " for tag in tags)
        sort = terms.sort_text(node)
        if node.members is not None:
            head, closing = head + "{", "}"
            parts = [("", member) for member in node.members]
        elif node.features:
            head, closing = f"{head}{grouped(sort)}(", ")"
            parts = [(f"{node.labels[feature].text} => ", value) for feature, value in node.features.items()]
        else:
            return " : ".join(tags) if tags and sort == "@" else head + sort
        column += len(head)
        lines = [label + text(part, column + len(label)) for label, part in parts]
        flat = ", ".join(lines)
        is_short = "\n" not in flat and column + len(flat) < _WIDTH
        return head + (flat if is_short else f",\n{' ' * column}".join(lines)) + closing

    return f",\n{' ' * indent}".join([text(root, indent) for root in roots if root not in seen])
