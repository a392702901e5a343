"""Turns triple patterns into operators, and says which is best taken next.

The rule of thumb: checks come first, then steps from a bound node, then closures, and scans only when nothing is bound.
Where that turns out wrong, the operator that grows too large names the choices that it depends on, and the next plan
takes other options. So the order in which the patterns are written does not matter.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from semdbg_knowledge.engine import paths
from semdbg_knowledge.engine.lists import LIST_MEMBER
from semdbg_knowledge.engine.paths import Edge, Guard, Path
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, RDF, RDFS
from semdbg_knowledge.rdf.terms import Iri, Node
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.incremental.closures import PairSearch, Reach
from semdbg_knowledge.sparql.incremental.cycles import Cycles
from semdbg_knowledge.sparql.incremental.lines import Line, Workshop
from semdbg_knowledge.sparql.incremental.pipeline import NotIncrementalError
from semdbg_knowledge.sparql.incremental.steps import Check, Require, Scan, Step
from semdbg_knowledge.sparql.literals import BY_VALUE, Respelling, has_spellings, value_key

End = al.Variable | al.Constant
CHECK, FORWARD, BACKWARD, INTO_CONTAINER, JOINED, CLOSURE, TABLE, SCAN = range(0, 80, 10)
_CONTAINING = (Edge(RDFS.member), Edge(DBG.entry))


@dataclass(frozen=True, eq=False)
class Link:
    """A triple pattern with one step, which is taken once, or as often as `repeat` says: `?`, `*` or `+`.

    `origin` is the same in every plan of the query.
    """

    subject: End
    path: Path
    value: End
    repeat: str
    text: str
    origin: tuple[al.Triple, int]
    is_cycle: bool = False  # its value leads back to its subject, so that both lie on one cycle
    respelling: Respelling | None = None  # of its values, where they are to match literals of the query

    @property
    def names(self) -> set[str]:
        return {end.name for end in (self.subject, self.value) if isinstance(end, al.Variable)}

    @property
    def is_closure(self) -> bool:
        return self.repeat in ("*", "+")


def links_of(shop: Workshop, triple: al.Triple) -> list[Link]:
    """A triple's links. A sequence gets a variable between each two, as SPARQL counts each way through it."""
    subject, value = (_end(shop, term) for term in (triple.subject, triple.value))
    links = []
    path: Path
    for number, (start, verb, end) in enumerate(_split(shop, subject, triple.verb, value)):
        repeat = verb.operator if isinstance(verb, al.Route) and verb.operator in "?*+" else ""
        text = f"{shop.text(start)} {shop.text(verb)} {shop.text(end)}"
        if not isinstance(verb, al.Route) and shop.constant(verb) is RDF.type and isinstance(end, al.Constant):
            path, end = Guard(shop.question.ontology.typed(end.node)), start
        else:
            path = _path(shop, triple, verb.parts[0] if repeat and isinstance(verb, al.Route) else verb)
        if _may_stay(verb.parts[0] if repeat and isinstance(verb, al.Route) else verb):
            raise NotIncrementalError(f"a part inside the path {shop.text(verb)} can be empty")
        if isinstance(path, paths.Closure) and repeat != "?":
            path, repeat = path.step, repeat or "+"
        if isinstance(verb, al.Route) and _respelling(shop, start) and not _respelling(shop, end):
            start, path, end = end, paths.inverse(path), start
        links.append(_by_value(shop, Link(start, path, end, repeat, text, (triple, number))))
    return links


def _respelling(shop: Workshop, end: End) -> Respelling | None:
    if isinstance(end, al.Variable):
        return shop.question.respellings.get(end.name)
    return BY_VALUE if has_spellings(end.node) else None


def _by_value(shop: Workshop, link: Link) -> Link:
    """The link, such that a literal which the query gives to its value matches however the state spells it."""
    value = (
        al.Constant(value_key(link.value.node), link.value.token) if isinstance(link.value, al.Constant) else link.value
    )
    return replace(link, value=value, respelling=_respelling(shop, value))


def _end(shop: Workshop, term: al.Term) -> End:
    node = shop.constant(term)
    if node is None:
        assert isinstance(term, al.Variable)
        return term
    return al.Constant(node, term.token)


def _split(shop: Workshop, start: End, verb: al.Verb, end: End) -> Iterator[tuple[End, al.Verb, End]]:
    match verb:
        case al.Route("^", (inner,)):
            yield from _split(shop, end, inner, start)
        case al.Route("/", parts):
            ends = [start, *(al.Variable(shop.new_name()) for _ in parts[1:]), end]
            for position, part in enumerate(parts):
                yield from _split(shop, ends[position], part, ends[position + 1])
        case _:
            yield start, verb, end


def _may_stay(verb: al.Verb) -> bool:
    if not isinstance(verb, al.Route):
        return False
    return verb.operator in "*?" or (all if verb.operator == "/" else any)(map(_may_stay, verb.parts))


def _path(shop: Workshop, triple: al.Triple, verb: al.Verb) -> Path:
    if not isinstance(verb, al.Route):
        predicate = shop.constant(verb)
        path = shop.question.ontology.path(predicate) if isinstance(predicate, Iri) else paths.NOWHERE
        form = shop.question.values.form(triple, verb)
        return paths.chain(path, form) if form else path
    if verb.operator == "!":
        raise NotIncrementalError("a path has a negated set of properties")
    return paths.combined(verb.operator, [_path(shop, triple, part) for part in verb.parts])


def with_cycles(links: list[Link]) -> list[Link]:
    """Marks each closure that can only hold on a cycle: `?x p+ ?x`, and `?y p* ?x` beside `?x p ?y`."""

    def is_cycle(link: Link) -> bool:
        if link.repeat == "+" and link.subject == link.value and isinstance(link.subject, al.Variable):
            return True
        backs = (each for each in links if not each.repeat and each.path == link.path)
        return link.is_closure and any((each.subject, each.value) == (link.value, link.subject) for each in backs)

    return [replace(link, is_cycle=True) if is_cycle(link) else link for link in links]


def rank(line: Line, link: Link) -> float | None:
    """How soon the link is best taken. None if it cannot be yet."""
    subject, value = (isinstance(end, al.Constant) or end.name in line.names for end in (link.subject, link.value))
    if link.is_cycle:
        return CHECK + 1 if subject and value else SCAN if link.subject == link.value else None
    if link.is_closure and (subject or value):
        return CLOSURE - 1 if subject and value else CLOSURE
    if subject:
        return CHECK if value else INTO_CONTAINER if link.path in _CONTAINING else FORWARD
    if link.path == LIST_MEMBER and not link.repeat and isinstance(link.value, al.Variable):
        return SCAN + (8 if value else 9)  # each tail of a list has members too, so first find the lists that are meant
    if value and _can_start_at_value(link):
        return BACKWARD
    if link.repeat in ("?", "*"):
        return None
    is_variable = isinstance(link.path, Edge) and link.path.predicate in LOCAL
    return SCAN + (5 if link.repeat else 1 if is_variable else 2 if value else 3 if isinstance(link.path, Guard) else 4)


def _can_start_at_value(link: Link) -> bool:
    """For most links to a constant, a scan is cheaper than an index."""
    return isinstance(link.value, al.Variable) or bool(link.repeat) or link.path == LIST_MEMBER


def add_link(line: Line, link: Link, loose: set[str], private: set[str]) -> None:
    """Adds the operators for one link.

    `loose` variables may have a value that is in no triple. `private` ones are of no use after this link.
    """
    shop = line.shop
    is_bound = [isinstance(end, al.Constant) or end.name in line.names for end in (link.subject, link.value)]
    if link.is_cycle:
        _add_cycle(line, link)
        return
    if not is_bound[0] and not (is_bound[1] and _can_start_at_value(link)):
        assert isinstance(link.subject, al.Variable)
        wanted = link.value.node if isinstance(link.value, al.Constant) else None
        is_all = wanted is not None or isinstance(link.path, Guard)
        scan = Scan(shop.links(link.path, False, link.respelling), wanted, shop.limit, is_all)
        line.add(scan, f"scan {link.text}" if is_all else f"scan for {shop.text(link.subject)}", link.subject.name)
        if is_all:
            return
        is_bound = [True, link.value == link.subject or is_bound[1]]
    is_choice = link.is_closure and all(is_bound)
    with shop.choosing(link.origin, 3 if is_choice else 1) as option:
        prefers_value = isinstance(link.value, al.Constant) and isinstance(link.subject, al.Variable)
        backwards = not is_bound[0] or (is_choice and option == (0 if prefers_value else 1))
        start, end = (link.value, link.subject) if backwards else (link.subject, link.value)
        position = _position(line, start)
        if link.repeat in ("?", "*") and isinstance(start, al.Variable) and start.name in loose:
            reason = f"?{start.name} starts a path that can be empty, and is no object"
            line.add(Require(position, shop.graph.state.is_individual, reason))
        target = _position(line, end) if all(is_bound) else None
        added = [end.name] if target is None and isinstance(end, al.Variable) else []
        links = shop.links(paths.optional(link.path) if link.repeat == "?" else link.path, backwards, link.respelling)
        way = f"from {shop.text(start)}"
        if option == 2 and target is not None:
            search = PairSearch(links, position, target, link.repeat == "*", shop.limit)
            line.add(search, f"search {link.text}, for each pair")
        elif link.is_closure:
            is_private = isinstance(start, al.Variable) and start.name in private
            reach = Reach(links, position, target, link.repeat == "*", is_private, shop.limit)
            line.add(reach, f"reach {link.text}, {way}", *added)
        elif target is None:
            line.add(Step(links, position, shop.limit), f"follow {link.text}{', backwards' * backwards}", *added)
        else:
            line.add(Check(links, position, target, shop.limit), f"check {link.text}")


def _position(line: Line, end: End) -> int:
    return line.bound(end.name) if isinstance(end, al.Variable) else line.with_constant(end.node)


def _add_cycle(line: Line, link: Link) -> None:
    shop = line.shop
    cycles = shop.watched(Cycles.along(shop.graph, link.path))
    if isinstance(link.subject, al.Variable) and link.subject.name not in line.names:
        line.add(Scan(cycles, None, shop.limit, False), "", link.subject.name)
    position, text = _position(line, link.subject), f"find the cycles of {link.text}"
    line.add(Step(cycles, position, shop.limit), text, component := shop.new_name())
    if link.value != link.subject:
        line.add(Check(cycles, _position(line, link.value), line.at(component), shop.limit))


def predicate_links(shop: Workshop, triple: al.Triple, among: set[Node] | None) -> Iterator[tuple[Iri, Link]]:
    """For a variable predicate, one link for each predicate of the state, or for each of those given."""
    subject, value = (_end(shop, term) for term in (triple.subject, triple.value))
    for number, predicate in enumerate(shop.question.ontology.schema.predicates):
        if among is None or predicate in among:
            text = f"{shop.text(subject)} {shop.question.show(predicate)} {shop.text(value)}"
            yield predicate, _by_value(shop, Link(subject, Edge(predicate), value, "", text, (triple, number)))
