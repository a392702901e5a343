"""Works out which names stand for one individual. Only ontologies decide that, and two heap objects are never one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from semdbg_knowledge.rdf.namespaces import RUN
from semdbg_knowledge.rdf.terms import NULL, Node, Resource
from semdbg_knowledge.rdf.values import order_key


def is_mergeable(node: Node) -> bool:
    """Whether the node is a name that may be the same as another: not a literal, not null and not a heap object."""
    return isinstance(node, Resource) and node is not NULL and node not in RUN


class Identities:
    """The groups of names that stand for one individual, built from pairs that are the same. It is false if empty.

    A name that is the same as a heap object is just another way to write that object, and `objects` maps it there. In a
    group without an object all the names stay, and each gets what is said of the others. `refused` are the pairs that
    would change the heap: by joining two objects, or by joining anything with null or a literal.
    """

    def __init__(self, pairs: Iterable[tuple[Node, Node]]) -> None:
        self._groups: dict[Node, list[Node]] = {}
        self.refused: set[tuple[Node, Node]] = set()
        for left, right in pairs:
            group = sorted({*self._groups.get(left, [left]), *self._groups.get(right, [right])}, key=order_key)
            fixed = [node for node in group if not is_mergeable(node)]
            if len(fixed) > 1 or (fixed and fixed[0] not in RUN):
                self.refused.add((left, right))
            else:
                self._groups.update(dict.fromkeys(group, group))
        self.objects = {node: group[0] for node, group in self._groups.items() if group[0] in RUN}

    def __bool__(self) -> bool:
        return bool(self._groups)

    def names(self, node: Node) -> Sequence[Node]:
        """All the names of the node's individual, or only the heap object if it is one."""
        return [self.objects[node]] if node in self.objects else self._groups.get(node, (node,))

    def is_first(self, node: Node) -> bool:
        """True of one name of each individual, so that it is counted once."""
        return self.names(node)[0] is node or node not in self._groups

    def pairs(self) -> list[tuple[Node, Node]]:
        """Every pair of names for which owl:sameAs holds."""
        return [(one, other) for node in self._groups for one in self.names(node) for other in self.names(node)]
