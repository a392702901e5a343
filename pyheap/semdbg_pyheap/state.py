"""A Python heap as a State."""

from __future__ import annotations

from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Node
from semdbg_knowledge.states.copies.state import CopiedState

_CONSTANTS: dict[Node, str] = {NULL: "None", TRUE: "True", FALSE: "False"}


class PythonState(CopiedState):
    def label(self, node: Node) -> str | None:
        return _CONSTANTS.get(node) or super().label(node)
