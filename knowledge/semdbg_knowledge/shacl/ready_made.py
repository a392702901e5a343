"""The ready-made constraints, such as dbg:backPointer. `built_in.ttl` defines them all, as SPARQL.

This module gives each a check from `checks`, with the paths that it reads. A check is quicker to follow than a query,
and knows what SPARQL cannot say: how tuples compare, how often a list has an element, and what could not be decided.
Where the query is quicker, as on most paths that repeat a step, it is used alone, or the check builds on it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import Chain, Edge, Lookup, Path, inverse
from semdbg_knowledge.rdf.namespaces import DBG, RDFS
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Iri, Node
from semdbg_knowledge.shacl import checks
from semdbg_knowledge.shacl.doubts import Doubt, Doubts
from semdbg_knowledge.shacl.paths import Compound, ShaclPath
from semdbg_knowledge.shacl.shapes import Constraint, Fault, Shape
from semdbg_knowledge.shacl.totals import Adding

if TYPE_CHECKING:
    from semdbg_knowledge.shacl.reading import ShapesGraph

_SIZE, _ENTRY, _KEY, _VALUE = map(Edge, (DBG.size, DBG.entry, DBG.key, DBG.value))


def _check_for(
    name: str, shape: Shape, fields: list[Path], plus: int, query: Callable[[], Path], inquiry: Path
) -> tuple[checks.Check, list[Path]] | None:
    """The check for dbg:`name` and the paths that it reads, or None if the query is all that is needed.

    `fields` are the paths of its arguments, and `query` gives the path to the faults that its query finds.
    """
    path, steps, repeats = shape.path, _steps(shape), _repeats(shape.written_path)
    wrong = -1 if name == "sortedBy" else 1
    match name:
        case "unshared" if not repeats:
            return checks.unshared, [path, inverse(path)]
        case "backPointer" if not repeats:
            return checks.back_pointer, [path, *fields, Edge(RDFS.member)]
        case "sortedBy" | "reverseSortedBy" if repeats:
            return partial(checks.sorted_by_query, wrong), [path, *fields, query(), inquiry]
        case "sortedBy" | "reverseSortedBy":
            return partial(checks.sorted_by, wrong), [path, *fields, inquiry]
        case "searchTreeBy" if not repeats:
            return checks.search_tree, [path, *fields, inquiry]
        case "balancedBy" if not repeats:
            return checks.balanced_by, [path, *fields]
        case "subtreeSize" if not repeats:
            return checks.subtree_size, [path, *fields]
        case "sizeEquals" if not repeats:
            return partial(checks.size_equals, plus), [path, *fields, _SIZE]
        case "countedBy":  # but for the elements of containers, it counts the distinct values of the whole path
            counting = Adding(steps if steps[-1][1] else [(path, False)], (), checks.share_in_count)
            return partial(checks.counted_by, plus), [*fields, _SIZE, counting.path]
        case "summedBy":
            return checks.summed_by, [fields[0], Adding(steps, (fields[1],), checks.share_in_sum).path]
        case "keyedBy":
            misfiled = Adding([*steps, (_ENTRY, False)], (_KEY, _VALUE, *fields, inquiry), checks.share_if_misfiled)
            return checks.keyed_by, [misfiled.path]
        case "indexedBy":
            return checks.indexed_by, [path, query(), inquiry]
        case "mirrors":
            return checks.mirrors, [path, *fields, _ENTRY, _KEY, _VALUE, query(), inquiry]
    return None


def _steps(shape: Shape) -> list[tuple[Path, bool]]:
    """The steps of the shape's path, each with whether it is rdfs:member."""
    written = shape.written_path
    steps = shape.path.steps if isinstance(shape.path, Chain) else ()
    if isinstance(written, Compound) and written.mark == "/" and len(steps) == len(written.parts):
        return [(step, part is RDFS.member) for step, part in zip(steps, written.parts, strict=True)]
    return [(shape.path, written is RDFS.member)]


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
    (name, field), plus = next(iter(given.items())), given.get("plus", 0)
    assert isinstance(plus, int)
    fields = [graph.ontology.path(value) for value in given.values() if isinstance(value, Iri)]
    doubts = Doubts(graph, shape, name, field)
    inquiry = Lookup(doubts.column)
    if found := _check_for(name, shape, fields, plus, lambda: by_query().paths[0], inquiry):
        yield _checked(component, expectation, *found, inquiry, doubts)
    else:
        yield replace(by_query(), expectation=expectation)


def _checked(
    component: Iri, expectation: str, check: checks.Check, paths: list[Path], inquiry: Path, doubts: Doubts
) -> Constraint:
    """The constraint that the check finds no offence. Its doubts go to the `inquiry`, which is read first."""
    undecided = doubts.undecided

    def holds(node: Node, inquire: Any, *readers: Any) -> bool:
        doubt = None
        for offence in check(node, *readers):
            if type(offence) is not Doubt:
                return False
            if doubt is None or offence.is_lasting > doubt.is_lasting:
                doubt = offence
        if doubt or (undecided and node in undecided):
            inquire(NULL).note(node, doubt)
        return True

    def faults(node: Node, *readers: Any) -> list[Fault]:
        offences = (each for each in dict.fromkeys(check(node, *readers)) if not isinstance(each, Doubt))
        return [each if isinstance(each, Fault) else Fault(each) for each in offences]

    return Constraint(component, nt.Walk((inquiry, *paths), holds), expectation, tuple(paths), walks=faults)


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
