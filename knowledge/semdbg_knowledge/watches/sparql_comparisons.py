"""The comparisons of a SPARQL query, for `mismatches.py`: its shared variables, and the strings that it looks for."""

from __future__ import annotations

from collections.abc import Iterator

from semdbg_knowledge.rdf.namespaces import PROG, RDF
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.query import Query
from semdbg_knowledge.sparql.sharing import joins, triples_with
from semdbg_knowledge.watches.comparisons import Advice, Comparison, Constants, Reached, Sense

_ADVICE = Advice(enum_member="write :{member}", elements="follow rdfs:member")
_FARTHEST = 4  # patterns that are followed back from a value


def sparql_comparisons(query: Query, select: al.Select) -> Iterator[Comparison]:
    """They are all *open*, since a query may be written to show that two fields have nothing in common."""
    parts = al.walk(select)
    triples = [part for part in parts if isinstance(part, al.Triple)]

    def side_of(name: str, part: al.Part) -> Reached | None:
        found = list(triples_with(name, part))
        is_its_value = len(found) == 1 and found[0].value == al.Variable(name)
        return _values_of(found[0], triples) if is_its_value else None

    def with_string(side: Reached | None, text: str, where: al.Part) -> Iterator[Comparison]:
        if side and isinstance(where, al.Term) and where.token:
            yield Comparison(side, Constants((text,)), query.place(where.token), _ADVICE, is_open=True)

    for name, first, later in joins(select):
        one, other = side_of(name, first), side_of(name, later)
        if one and other and (token := next(triples_with(name, later)).value.token):
            yield Comparison(one, other, query.place(token), _ADVICE, Sense.JOIN, is_open=True)
    for part in parts:
        match part:
            case al.Triple(_, verb, al.Constant(str(text))):
                yield from with_string(_values_of(part, triples), text, al.walk(verb)[-1])
            case al.Call("=", (al.Constant(str(text)), value) | (value, al.Constant(str(text)))):
                if isinstance(value, al.Variable):
                    yield from with_string(side_of(value.name, select.where), text, value)


def _values_of(triple: al.Triple, triples: list[al.Triple]) -> Reached | None:
    """The values that a pattern reads. None unless a class or a field of the program says where they are."""
    steps: tuple[Iri, ...] = ()
    for _ in range(_FARTHEST):
        own = _steps(triple.verb)
        if own is None:
            break
        steps = own + steps
        about = (each for each in triples if each.subject == triple.subject and _steps(each.verb) == (RDF.type,))
        classes = [each.value.node for each in about if isinstance(each.value, al.Constant)]
        if named := tuple(cls for cls in classes if isinstance(cls, Iri)):
            return Reached(named, steps)
        arriving = [each for each in triples if each.value == triple.subject]
        if steps[0] in PROG or len(arriving) != 1:
            break
        (triple,) = arriving
    return Reached((), steps) if steps and steps[0] in PROG else None


def _steps(verb: al.Verb) -> tuple[Iri, ...] | None:
    """The properties of a path that is a plain sequence."""
    parts = verb.parts if isinstance(verb, al.Route) and verb.operator == "/" else (verb,)
    steps = tuple(part.node for part in parts if isinstance(part, al.Constant) and isinstance(part.node, Iri))
    return steps if len(steps) == len(parts) else None
