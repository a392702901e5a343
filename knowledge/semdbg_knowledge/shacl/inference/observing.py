"""Tries the candidates on one state, in time linear in its size. A refuted candidate costs nothing more."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.rdf.index import TripleIndex
from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, RDFS, is_the_users
from semdbg_knowledge.rdf.terms import (
    DOUBLE,
    FALSE,
    NULL,
    TRUE,
    Iri,
    Node,
    Resource,
    datatype_of,
    lexical_form,
    ntriples,
    plain,
)
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.shacl import checks
from semdbg_knowledge.shacl.inference.evidence import Arguments, Count, Evidence, OfClass, Tally, Values
from semdbg_knowledge.shacl.keys import Keys
from semdbg_knowledge.shacl.paths import Compound, ShaclPath
from semdbg_knowledge.states.state import Reader, State

Fields = dict[Iri, Collection[Node]]
_MOST_LINKS = 6  # fields that may be links, of which each two are tried as the children of a tree
_OFFSETS = range(-1, 3)  # between a count and its counter
_CONSTANTS: dict[Node, str] = {NULL: "null", TRUE: "true", FALSE: "false"}


def observe(evidence: Evidence, state: State, budget: Budget, is_recorded: Callable[[Iri], bool]) -> int:
    """Adds one state to the evidence, and gives its size. Garbage is left out, as `semdbg check` leaves it out.

    Of a library's classes, only those count whose code `is_recorded`.
    """
    schema, look, size = state.schema, _Look(evidence, state), 0
    evidence.states += 1
    evidence.mandatory = {name for info in schema.classes.values() for name in info.fields}
    subclasses = TripleIndex((sub, RDFS.subClassOf, sup) for sub, sup in schema.subclasses)
    written = {term.iri for term in schema.terms if term.role is Role.CLASS and term.place}
    has_libraries = RDFS.member in schema.loose_fields and DBG.Record not in schema.types
    by_class: dict[Node, list[Node]] = {}
    for node in look.everyone:
        for cls in look.read(RDF.type)(node):
            by_class.setdefault(cls, []).append(node)
    for cls in (cls for cls in schema.types if isinstance(cls, Iri) and _is_own(cls) and cls not in schema.tests):
        below = subclasses.closure(cls, subclasses.backward(RDFS.subClassOf))  # as sh:targetClass reads data
        found = dict.fromkeys(node for each in below for node in by_class.get(each, ()))
        members = [node for node in found if not state.is_garbage(node)]
        evidence.sizes[cls] = evidence.sizes.get(cls, 0) + len(members)
        if members and (not has_libraries or cls in written or is_recorded(cls)):
            seen = evidence.classes.setdefault(cls, OfClass())
            types = [{each for each in look.read(RDF.type)(node) if isinstance(each, Iri)} for node in members]
            seen.above = set.intersection(*types, *([seen.above | {cls}] if seen.objects else ())) - {cls}
            seen.objects += len(members)
            size += len(members)
            look.at_class(seen, members, budget)
    return max(size, len(look.everyone))


def _is_own(iri: Iri) -> bool:
    return is_the_users(iri) and iri is not PROG["_Entry_"]


def _objects(values: Iterable[Node]) -> list[Node]:
    return [value for value in values if isinstance(value, Resource) and value is not NULL]


def _holds(offences: Iterator[object]) -> bool:
    return next(offences, _holds) is _holds


class _Look:
    """One look at one state."""

    def __init__(self, evidence: Evidence, state: State) -> None:
        self.everyone = list(state.individuals())
        self.read: Callable[[ShaclPath], Reader] = cache(self._reader)
        self.fields: Callable[[Node], Fields] = cache(self._fields)
        self.comparer = Keys(state)
        self._evidence, self._state = evidence, state
        schema = state.schema
        self._names = [(name, state.reader(name)) for name in schema.predicates if _is_own(name)]
        self._size, self._members = state.reader(DBG.size), state.reader(RDFS.member)
        self._holders: Callable[[ShaclPath], Counter[Node]] = cache(self._count_holders)

    def _fields(self, node: Node) -> Fields:
        return {name: values for name, read in self._names if (values := read(node))}

    def _reader(self, path: ShaclPath) -> Reader:
        if isinstance(path, Iri):
            return self._state.reader(path)
        parts = [self.read(part) for part in path.parts]
        if path.mark == "|":
            return lambda node: {value for read in parts for value in read(node)}
        if path.mark == "/":
            return lambda node: {value for inner in parts[0](node) for value in parts[1](inner)}

        def closure(node: Node) -> Collection[Node]:
            reached, pending = {node}, [node]
            while pending:
                fresh = [value for value in parts[0](pending.pop()) if value not in reached]
                reached.update(fresh)
                pending += fresh
            return reached

        return closure

    def _count_holders(self, path: ShaclPath) -> Counter[Node]:
        read = self.read(path)
        return Counter(value for node in self.everyone for value in read(node))

    def _links(self, node: Node) -> list[Iri]:
        """The fields that are null, or lead to an object with the same field."""
        found = []
        for name, values in self.fields(node).items():
            if all(value is NULL or (isinstance(value, Resource) and name in self.fields(value)) for value in values):
                found.append(name)
        return found if len(found) <= _MOST_LINKS else [name for name in found if name in self._evidence.links]

    def _steps(self, node: Node) -> list[ShaclPath]:
        links = self._links(node)
        return [*links, *(Compound("|", pair) for pair in combinations(links[:_MOST_LINKS], 2))]

    def at_class(self, seen: OfClass, members: Sequence[Node], budget: Budget) -> None:
        paths: dict[ShaclPath, None] = {}
        for node in members:
            budget.check()
            seen.distinct.add(node)
            for name, values in self.fields(node).items():
                self._at_field(seen, node, name, values)
                paths[name] = None
                if any(map(self._size, values)):
                    paths[Compound("/", (name, RDFS.member))] = None
            paths.update(dict.fromkeys(self._steps(node)))
        paths.update((path, None) for path, constraint in seen.tallies if constraint == "acyclic")
        for path in paths:
            is_pair = isinstance(path, Compound) and path.mark == "|"
            self._acyclic(seen.tally(path, "acyclic"), path, members)
            if not is_pair or not seen.tally(path, "acyclic").is_refuted:
                for node in members:
                    budget.check()
                    self._along(seen, path, node, is_pair)

    def _at_field(self, seen: OfClass, node: Node, name: Iri, values: Collection[Node]) -> None:
        self._note(seen.values.setdefault(name, Values()), node, values)
        self._evidence.constants.setdefault(name, set()).update(_CONSTANTS.get(value, "other") for value in values)
        if members := [member for value in values for member in self._members(value)]:
            self._note(seen.values.setdefault(Compound("/", (name, RDFS.member)), Values()), node, members)
        if NULL in values:
            self._try(seen.tally(name, "empty"), partial(self._counters, node, 0))
        for value in _objects(values):
            if name in self.fields(value):
                self._evidence.links.add(name)
            if self._size(value):
                self._at_container(seen, node, name, value)
                continue
            fixed = ((field, _CONSTANTS.get(next(iter(held)))) for field, held in self.fields(value).items())
            self._try(seen.tally(name, "end"), lambda: {pair: [value] for pair in fixed if pair[1]})  # noqa: B023
            for step in self._steps(value) if name not in self._evidence.links or len(values) == 1 else ():
                if step is not name:
                    self._at_structure(seen, node, Compound("/", (name, Compound("*", (step,)))))

    def _try(self, tally: Tally, holding: Callable[[], dict[Arguments, list[Hashable]]]) -> None:
        if not tally.is_refuted:
            tally.keep(holding())

    def _note(self, summary: Values, holder: Node, nodes: Collection[Node]) -> None:
        summary.holders += 1
        summary.most = max(summary.most, len(nodes))
        summary.has_null |= NULL in nodes
        for node in (node for node in nodes if node is not NULL):
            summary.cases.add((holder, node))
            if datatype := datatype_of(node):
                summary.datatypes.add(datatype)
            else:
                is_enum_member = lexical_form(node).startswith(PROG.base)  # its class says all that there is to say
                summary.plain_types.add(None if is_enum_member else datatype_of(plain(node)))
                types = self.read(RDF.type)(node)
                summary.typings.add(tuple(cls for cls in types if isinstance(cls, Iri) and _is_own(cls)))
            if summary.bounds is not None:
                summary.bounds = _widened(summary.bounds, holder, node)

    # Along links

    def _acyclic(self, tally: Tally, path: ShaclPath, members: Sequence[Node]) -> None:
        """What is left once all nodes without a predecessor have been taken away lies on a cycle, or behind one."""
        if tally.is_refuted:
            return
        read, nodes = self.read(path), list(members)
        edges, incoming = dict[Node, list[Node]](), Counter[Node]()
        for node in nodes:
            if node not in edges:
                edges[node] = _objects(read(node))
                incoming.update(edges[node])
                nodes += edges[node]
        free = [node for node in edges if not incoming[node]]
        for node in free:
            incoming.subtract(edges[node])
            free += (value for value in edges[node] if not incoming[value])
        cases: list[Hashable] = [(node, value) for node, values in edges.items() for value in values if read(value)]
        tally.keep({(): cases} if len(free) == len(edges) else {})

    def _along(self, seen: OfClass, path: ShaclPath, node: Node, is_pair: bool) -> None:
        read = self.read(path)
        values = _objects(read(node))
        edges: list[Hashable] = [(node, value) for value in values]
        if is_pair:
            self._try(seen.tally(path, "subtreeSize"), partial(self._by_number, checks.subtree_size, path, node))
        if len(values) < sum(value is not NULL for value in read(node)):  # a literal
            for constraint in ("unshared", "backPointer"):
                seen.tally(path, constraint).keep({})
        if not values:
            return
        holders = self._holders
        self._try(
            seen.tally(path, "unshared"), lambda: {(): edges} if all(holders(path)[v] == 1 for v in values) else {}
        )
        self._try(seen.tally(path, "backPointer"), partial(self._back_pointers, path, node, values))
        for constraint, wrong in (("sortedBy", -1), ("reverseSortedBy", 1)):
            self._try(seen.tally(path, constraint), partial(self._orders, wrong, path, node, values))
        if is_pair:
            self._try(seen.tally(path, "searchTreeBy"), partial(self._search_trees, path, node, values))
            self._try(seen.tally(path, "balancedBy"), partial(self._by_number, checks.balanced_by, path, node))

    def _back_pointers(self, path: ShaclPath, node: Node, values: list[Node]) -> dict[Arguments, list[Hashable]]:
        def leads_back(name: Iri) -> bool:
            return _holds(checks.back_pointer(node, lambda _: values, self.read(name), self._members))

        cases: list[Hashable] = [(node, value) for value in values if value is not node]
        return {(name,): cases for name in self.fields(values[0]) if leads_back(name)}

    def _keys(self, node: Node, values: list[Node]) -> Iterator[tuple[Iri, list[Hashable]]]:
        """The fields by which the node compares with all the values, each with the pairs of keys that differ."""
        for name, (own, *_) in self.fields(node).items():
            keys = [key for value in values for key in self.fields(value).get(name, (NULL,))]
            if own not in _CONSTANTS and None not in (orders := [self.comparer.order(key, own) for key in keys]):
                yield name, [(own, key) for key, order in zip(keys, orders, strict=True) if order]

    def _orders(self, wrong: int, path: ShaclPath, node: Node, values: list[Node]) -> dict[Arguments, list[Hashable]]:
        check = partial(checks.sorted_by, wrong, node, self.read(path))
        return {
            (name,): cases for name, cases in self._keys(node, values) if _holds(check(self.read(name), lambda _: self))
        }

    def _search_trees(self, path: ShaclPath, node: Node, values: list[Node]) -> dict[Arguments, list[Hashable]]:
        assert isinstance(path, Compound)
        check = partial(checks.search_tree, node, self.read(path), inquire=lambda _: self)
        tried = ((name, side, cases) for name, cases in self._keys(node, values) for side in path.parts)
        return {(name, side): cases for name, side, cases in tried if _holds(check(self.read(name), self.read(side)))}

    def _by_number(self, check: checks.Check, path: ShaclPath, node: Node) -> dict[Arguments, list[Hashable]]:
        read, children = self.read(path), _objects(self.read(path)(node))
        numbers = ((name, own) for name, (own, *_) in self.fields(node).items() if type(own) is int)
        return {
            (name,): [(node, own)] if children else []
            for name, own in numbers
            if all(name in self.fields(child) for child in children) and _holds(check(node, read, self.read(name)))
        }

    # Whole structures and containers

    def _counters(self, node: Node, count: int, besides: Iri | None = None) -> dict[Arguments, list[Hashable]]:
        """The fields whose number, or whose container's size, is about this count."""
        found: dict[Arguments, list[Hashable]] = {}
        for name, (held, *_) in self.fields(node).items():
            number = next(iter(self._size(held)), held)
            if name is not besides and type(number) is int and count - number in _OFFSETS:
                found[name, count - number] = [count]
        return found

    def _at_structure(self, seen: OfClass, node: Node, path: ShaclPath) -> None:
        """The path leads to all the nodes of a list or a tree that the node holds."""
        counted, indexed, owned = (seen.tally(path, name) for name in ("countedBy", "indexedBy", "backPointer"))
        if counted.is_refuted and indexed.is_refuted and owned.is_refuted:
            return
        values = _objects(self.read(path)(node))

        def indexes() -> dict[Arguments, list[Hashable]]:
            containers = ((name, held) for name, (held, *_) in self.fields(node).items() if self._size(held))
            reached = set(values)
            return {
                (name,): [*self._members(held)] for name, held in containers if reached.issuperset(self._members(held))
            }

        self._try(counted, partial(self._counters, node, len(values)))
        self._try(indexed, indexes)
        self._try(owned, partial(self._back_pointers, path, node, values))

    def _sums(self, path: Compound, node: Node) -> dict[Arguments, list[Hashable]]:
        """The fields with the sum of one of the members' fields, or of the entries' values."""
        members, sums = self.read(path)(node), Counter[Iri]()
        for container in self.read(path.parts[0])(node) if path.parts[1] is RDFS.member else ():
            if len(members) not in self._size(container):  # it has a member twice
                members = [member for _, member in self._entries(container)] or members
        names = [DBG.value] if path.parts[1] is DBG.entry else [name for name, _ in self._names]
        for name in names:
            numbers = [number for member in members for number in self.read(name)(member) if type(number) is int]
            if len(numbers) == len(members):
                sums[name] = sum(numbers)
        totals = [(name, own) for name, (own, *_) in self.fields(node).items() if type(own) is int]
        return {(name, part): [own] for name, own in totals for part, total in sums.items() if total == own}

    def _entries(self, container: Node) -> set[tuple[Node, Node]]:
        key, value = self.read(DBG.key), self.read(DBG.value)
        return {(k, v) for entry in self.read(DBG.entry)(container) for k in key(entry) for v in value(entry)}

    def _at_container(self, seen: OfClass, node: Node, name: Iri, container: Node) -> None:
        (size,) = self._size(container)
        assert isinstance(size, int)
        self._try(seen.tally(name, "sizeEquals"), partial(self._counters, node, size, name))
        for step in (RDFS.member, DBG.entry):
            path = Compound("/", (name, step))
            self._try(seen.tally(path, "summedBy"), partial(self._sums, path, node))
        keyed, mirrored = seen.tally(name, "keyedBy"), seen.tally(name, "mirrors")
        entries = set() if keyed.is_refuted and mirrored.is_refuted else self._entries(container)
        if not entries:
            return
        cases: list[Hashable] = [entry for entry in entries if entry[0] != entry[1]]

        def is_among(key: Node, owns: Collection[Node]) -> bool:
            return key in owns or self.comparer.value(key) in map(self.comparer.value, owns)

        def keys() -> dict[Arguments, list[Hashable]]:
            names = self.fields(next(iter(entries))[1])
            return {
                (each,): cases for each in names if all(is_among(key, self.read(each)(value)) for key, value in entries)
            }

        def mirrors() -> dict[Arguments, list[Hashable]]:
            swapped = {(value, key) for key, value in entries}
            others = ((each, held) for each, (held, *_) in self.fields(node).items() if each is not name)
            return {(each,): cases for each, held in others if self._size(held) and swapped <= self._entries(held)}

        self._try(keyed, keys)
        self._try(mirrored, mirrors)


def _widened(bounds: list[tuple[float, str, Count]], holder: Node, node: Node) -> list[tuple[float, str, Count]] | None:
    number = number_of(node)
    if number is None or number != number:  # NaN differs from itself
        return None
    value = number if type(number) is int else float(number)
    widened = bounds or [(value, _turtle(node), Count()), (value, _turtle(node), Count())]
    for position, is_beyond in enumerate((value < widened[0][0], value > widened[1][0])):
        if is_beyond:
            widened[position] = value, _turtle(node), Count()
        if value == widened[position][0]:
            widened[position][2].add(holder)
    return widened


def _turtle(node: Node) -> str:
    """The number as Turtle writes it, without quotes where it can."""
    node = plain(node)
    text = lexical_form(node)
    if datatype_of(node) is DOUBLE and "e" not in text.lower():
        text += "e0"
    return text if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", text) else ntriples(node)
