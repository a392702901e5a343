"""Node tests and paths that compare valued objects by their values.

A *valued object* is an object that also stands for a literal, as an instance of a subclass of `str` does. That literal
is its `plain_value`, and its `rdf:value` in the graph. It never changes, so a test of it counts as reading no state.

Where two values of a property are compared, two valued objects with the same literal are equal. The exception is a
*link*: a valued object that carries on the very property, as a text node with a `next` of its own does. The property
then builds a structure, in which each object equals only itself.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import Edge, Guard, Path, chain, choice, inverse, optional
from semdbg_knowledge.rdf.namespaces import RDF
from semdbg_knowledge.rdf.terms import Entity, Node, Resource, is_valued, plain
from semdbg_knowledge.states.state import Schema

Values = Collection[Node]

_TO_VALUE = Edge(RDF.value)
# Stays at any node, and from a literal also leads to the objects that have it as their value.
WITH_OBJECTS = optional(inverse(_TO_VALUE))


def has_valued_objects(schema: Schema) -> bool:
    """Whether any has been seen. Until then, tests and paths can go by the term alone, which is quicker."""
    return schema.has_valued_instances or schema.has_valued_members


def among_values(schema: Schema, *nodes: Node) -> nt.Test:
    """Like `among`, but a literal also matches the valued objects that stand for it."""
    literals = frozenset(node for node in nodes if not isinstance(node, Resource))
    if not literals or not has_valued_objects(schema):
        return nt.among(*nodes)
    has_value = nt.Is(lambda node: node in literals or (isinstance(node, Entity) and node.plain_value in literals))
    return nt.any_of(has_value, nt.among(*(node for node in nodes if node not in literals)))


def is_link(*paths: Path) -> nt.Test:
    """The test for a valued object from which one of the paths leads on, to an object or to null."""
    leads_on = nt.some(choice(*paths), nt.Is(lambda node: isinstance(node, Resource)))
    return nt.all_of(nt.Is(is_valued), leads_on)


def links_among(*paths: Path) -> Path:
    """The path to those values of the paths that are links."""
    return chain(choice(*paths), Guard(is_link(*paths)))


def compared_as(node: Node, links: Values) -> Node:
    """What a value is compared by: the literal of a valued object, unless it is among the `links`."""
    return node if node in links else plain(node)


def to_equals(path: Path) -> Path:
    """The step from a value of the path to all the nodes that equal it, itself included."""
    to_literal = chain(Guard(nt.negation(is_link(path))), _TO_VALUE)
    return chain(optional(to_literal), WITH_OBJECTS)


def with_value(show: Callable[[Node], str]) -> Callable[[Node], str]:
    """Makes a function that writes nodes add the value of a valued object, as in `Age#3 (-1)`."""
    return lambda node: f"{show(node)} ({show(plain(node))})" if is_valued(node) else show(node)
