"""The ready-made constraints, such as dbg:backPointer. `built_in.ttl` defines them all, as SPARQL.

Those that look only at a node and its neighbours are also written here, as rules, which are quicker to follow. A rule
takes the focus node and a reader for each of its paths, and yields the offending values, or None for the node itself.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import Edge, Path, inverse
from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Iri, Node
from semdbg_knowledge.rdf.values import compare, number_of
from semdbg_knowledge.shacl.paths import Compound, ShaclPath
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape
from semdbg_knowledge.states.state import Reader

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

Offences = Iterator[Node | None]
Rule = Callable[..., Offences]


def _objects(values: Collection[Node]) -> list[Node]:
    return [value for value in values if value is not NULL]


def unshared(node: Node, path: Reader, holders: Reader) -> Offences:
    return (value for value in _objects(path(node)) if len(holders(value)) > 1)


def back_pointer(node: Node, path: Reader, back: Reader, members: Reader) -> Offences:
    for value in _objects(path(node)):
        found = back(value)
        if node not in found and not any(node in members(each) for each in found):
            yield value


def sorted_by(wrong: int, node: Node, path: Reader, key: Reader) -> Offences:
    """`wrong` is how a value must not compare with the node."""
    for own in key(node):
        yield from (value for value in _objects(path(node)) for its in key(value) if compare(its, own) == wrong)


def search_tree(node: Node, path: Reader, key: Reader, lesser: Reader) -> Offences:
    """It is enough to compare each node with the inner edge of both its subtrees."""
    for own in key(node):
        for child in _objects(path(node)):
            is_lesser, edge = child in lesser(node), [child]
            seen = {child}
            for value in edge:
                if any(compare(its, own) == (1 if is_lesser else -1) for its in key(value)):
                    yield value
                for inner in path(value):
                    if inner is not NULL and inner not in seen and (inner in lesser(value)) is not is_lesser:
                        seen.add(inner)
                        edge.append(inner)


def balanced_by(node: Node, path: Reader, height: Reader) -> Offences:
    """A leaf's height may be 0 or 1, so a missing child counts only in that its sibling must be a leaf."""
    children = _objects(path(node))
    below = [number for child in children for number in _numbers(height(child))]
    for own in _numbers(height(node)) if below else ():
        is_lopsided = len(children) == 1 and _objects(path(children[0]))
        if max(below) != own - 1 or min(below) < own - 2 or is_lopsided:
            yield None


def subtree_size(node: Node, path: Reader, size: Reader) -> Offences:
    below = [number for child in _objects(path(node)) for number in _numbers(size(child))]
    return (None for own in _numbers(size(node)) if own != sum(below) + 1)


def size_equals(plus: int, node: Node, path: Reader, counter: Reader, size: Reader) -> Offences:
    for held in counter(node):
        for wanted in _numbers(size(held) or [held]):
            yield from (value for value in path(node) for its in _numbers(size(value)) if its != wanted + plus)


def _numbers(nodes: Collection[Node]) -> list[float]:
    numbers = (node if type(node) is int else number_of(node) for node in nodes)
    return [number for number in numbers if number is not None]  # type: ignore[misc]


def _rule(path: Path, given: Mapping[str, Node], of: Mapping[str, Path]) -> tuple[Rule, list[Path]] | None:
    """The rule for these arguments, with the paths that it reads after the shape's own. `of` has the fields' paths."""
    plus = given.get("plus", 0)
    assert isinstance(plus, int)
    rules: dict[str, tuple[Rule, list[Path]]] = {
        "unshared": (unshared, [inverse(path)]),
        "backPointer": (back_pointer, [Edge(RDFS.member)]),
        "sortedBy": (partial(sorted_by, -1), []),
        "reverseSortedBy": (partial(sorted_by, 1), []),
        "searchTreeBy": (search_tree, []),
        "balancedBy": (balanced_by, []),
        "subtreeSize": (subtree_size, []),
        "sizeEquals": (partial(size_equals, plus), [Edge(DBG.size)]),
    }
    rule, further = rules.get(next(iter(given)), (None, []))
    return (rule, [*of.values(), *further]) if rule else None


def _repeats(path: ShaclPath | None) -> bool:
    return isinstance(path, Compound) and (path.mark in "*+" or any(map(_repeats, path.parts)))


def ready_made(
    graph: ShapesGraph, shape: Shape, component: Iri, given: Mapping[str, Node], by_query: Callable[[], Constraint]
) -> Iterator[Constraint]:
    """The constraint for one of our components, with the arguments that a shape has `given`."""
    if shape.written_path is None:
        raise graph.error(f"dbg:{next(iter(given))} needs a sh:path; put it in a sh:property", shape.node)
    for name, value in given.items():
        is_flag = name in ("acyclic", "unshared")
        fits = value in (TRUE, FALSE) if is_flag else isinstance(value, int if name == "plus" else Iri)
        if not fits:
            wanted = "true or false" if is_flag else "a whole number" if name == "plus" else "the name of a field"
            raise graph.error(f"dbg:{name} needs {wanted}, not {graph.show(value)}", shape.node)
    if FALSE in given.values():
        return
    words = re.sub(r"\{\$(\w+)\}", lambda name: graph.show(given[name[1]]), graph.message(component) or "")
    expectation = words.removeprefix("must ") + (f", plus {given['plus']}" if given.get("plus") else "")
    fields = {name: graph.ontology.path(value) for name, value in given.items() if isinstance(value, Iri)}
    found = None if _repeats(shape.written_path) else _rule(shape.path, given, fields)
    if found is None:
        yield replace(by_query(), expectation=expectation)
        return
    rule, paths = found[0], (shape.path, *found[1])

    def holds(node: Node, *readers: Reader) -> bool:
        return next(rule(node, *readers), rule) is rule

    def faults(node: Node, *readers: Reader) -> list[Fault]:
        return [Fault(value) for value in dict.fromkeys(rule(node, *readers))]

    yield Constraint(component, nt.Walk(paths, holds), expectation, paths, walks=faults)


def incomplete(graph: ShapesGraph, shape: Shape) -> str | None:
    """What is wrong if a shape has only one of two parameters that go together."""

    def has(*names: str) -> bool:
        return any(graph.index.objects(shape.node, DBG[name]) for name in names)

    for first, second in (("searchTreeBy", "lesserSide"), ("summedBy", "summand")):
        if has(first) != has(second):
            return f"dbg:{first} and dbg:{second} go together"
    return (
        "dbg:plus goes with dbg:countedBy or dbg:sizeEquals"
        if has("plus") and not has("countedBy", "sizeEquals")
        else None
    )
