"""Remembers the text under which each node was sent to a store, so that answers can be mapped back to nodes."""

from __future__ import annotations

from semdbg_knowledge.rdf.lexical import INTEGER_RANGES
from semdbg_knowledge.rdf.terms import DECIMAL, Literal, Node, Resource
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql.literals import value_key, wrapped_text


class Spellings(dict[Node, str]):
    """A dictionary from each node to its N-Triples text, filled on demand. `nodes` is the way back.

    `version` changes when a text passes to another node, as when the program is stepped back and a new object takes an
    old one's number. Literals are not kept, since a run can make any number of them. `huge` counts the numbers among
    them that Oxigraph cannot handle.
    """

    def __init__(self) -> None:
        self.nodes: dict[str, Node] = {}
        self.version = 0
        self.huge = 0

    def __missing__(self, node: Node) -> str:
        text = wrapped_text(node)
        if isinstance(node, Resource):
            self[node] = text
            if (other := self.nodes.setdefault(text, node)) is not node:
                del self[other]
                self.nodes[text] = node
                self.version += 1
        elif is_huge(node):
            self.huge += 1
        return text


def is_huge(node: Node) -> bool:
    """Whether the node is a number with more digits than Oxigraph can compute with."""
    if isinstance(node, Literal) and node.datatype is DECIMAL:
        whole, _, fraction = node.lexical.lstrip("+-0").partition(".")
        return len(whole) > 20 or len(fraction.rstrip("0")) > 18
    if isinstance(node, Literal) and node.datatype in INTEGER_RANGES and len(node.lexical) > 18:
        return is_huge(value_key(node)) if number_of(node) is not None else False
    return isinstance(node, int) and not -(2**63) <= node < 2**63
