"""Works out where a query means a *valued object*, such as an instance of a subclass of `str`, and where its value.

Operators and functions get the value, and `sameTerm` the object. In a pattern, a literal matches by value. A variable
stands for the object if the query uses it as one, for instance as a subject. Otherwise it stands for the value, so that
it joins and groups as a literal would; only a member of an enum stays itself. So that a member still joins with its
value, the first pattern with a variable gives it its term, and the later ones match all that equals their own value.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

from semdbg_knowledge.engine import nodetests as nt
from semdbg_knowledge.engine.paths import STAY, Edge, Guard, Path, chain, choice, inverse
from semdbg_knowledge.rdf.namespaces import RDF, RUN
from semdbg_knowledge.rdf.terms import Entity, Node, Resource
from semdbg_knowledge.rdf.tokens import Token
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.sharing import joins, triples_with
from semdbg_knowledge.states.state import Schema

_OF_OBJECTS = ("SAMETERM", "ISIRI", "ISURI", "ISBLANK")
_OF_EITHER = ("BOUND", "COUNT")
_HANDING_ON = ("COALESCE", "SAMPLE", "IF")  # they give one of their arguments back


def _is_numbered(node: Node) -> bool:
    return isinstance(node, Entity) and node.iri.startswith(RUN.base)


_HAS_VALUE = nt.some(Edge(RDF.value), nt.ALWAYS)
_IS_REPLACED = nt.all_of(nt.Is(_is_numbered), _HAS_VALUE)
# The *forms*: steps that follow a predicate, and lead to what a pattern is to see in place of a valued object.
AS_VALUE = choice(Edge(RDF.value), Guard(nt.negation(_HAS_VALUE)))
AS_VALUE_UNLESS_NAMED = choice(chain(Guard(_IS_REPLACED), Edge(RDF.value)), Guard(nt.negation(_IS_REPLACED)))
AS_BOTH = choice(STAY, Edge(RDF.value))
_TO_MEMBERS = chain(inverse(Edge(RDF.value)), Guard(nt.negation(_IS_REPLACED)))
AS_EQUALS = chain(AS_VALUE, choice(STAY, _TO_MEMBERS))
FORM_NAMES = {AS_VALUE: "value:", AS_VALUE_UNLESS_NAMED: "plain:", AS_BOTH: "both:", AS_EQUALS: "equal:"}


class ValueUses:
    """The places in one query at which a valued object counts by its value. There are none if the state has none.

    `operands` are the tokens in expressions that stand for a value. `prebound` variables are like constants.
    """

    def __init__(self, select: al.Select, schema: Schema, prebound: Collection[str] = ()) -> None:
        self.operands: set[Token] = set()
        self._forms: dict[tuple[al.Triple, Token | None], Path] = {}
        self._objects: set[str] = set()
        self._triples: list[al.Triple] = []
        if not schema.has_valued_instances and not schema.has_valued_members:
            return
        parts = al.walk(select)
        self._triples = [part for part in parts if isinstance(part, al.Triple)]
        given: set[str] = set()  # the variables that VALUES gives literals
        for part in parts:
            self._note(part, given)
        tested = self._tested(select) if schema.has_valued_members else set()
        for triple in self._triples:
            for end, links in _ends(triple):
                if not isinstance(end, al.Variable) or end.name in prebound:
                    form = None if isinstance(end, al.Constant) and isinstance(end.node, Resource) else AS_BOTH
                elif end.name in self._objects:
                    form = None
                elif end.name in given:
                    form = AS_VALUE
                elif (triple, end.name) in tested:
                    form = AS_EQUALS
                else:
                    form = AS_VALUE_UNLESS_NAMED if schema.has_valued_instances else None
                self._forms |= {(triple, link.token): form for link in links if link and form}

    def _tested(self, select: al.Select) -> set[tuple[al.Triple, str]]:
        """The triples that only test a value which another has given to a variable, each with that variable.

        Those of `:p ?a, ?b` are left out: they have one predicate between them, and so one form.
        """
        uses = Counter(id(triple.verb) for triple in self._triples)
        later = (join for join in joins(select) if join.is_only_tested)
        found = ((triple, join.name) for join in later for triple in triples_with(join.name, join.later))
        return {(triple, name) for triple, name in found if uses[id(triple.verb)] == 1}

    def form(self, triple: al.Triple, link: al.Term) -> Path | None:
        """What follows this predicate of this triple."""
        return self._forms.get((triple, link.token))

    def form_of_token(self, token: Token) -> Path | None:
        """Like `form`, for all the triples that share a predicate's token, as those in `:p ?a, ?b` do."""
        sharing = (
            each for each in self._triples if any(getattr(part, "token", None) == token for part in al.walk(each))
        )
        forms = {self._forms.get((triple, token)) for triple in sharing}
        if None in forms or not forms:
            return None
        return forms.pop() if len(forms) == 1 else AS_VALUE

    def _note(self, part: al.Part, given: set[str]) -> None:
        match part:
            case al.Triple():
                ends = (end for end, links in _ends(part) if None in links)
                self._objects |= {end.name for end in ends if isinstance(end, al.Variable)}
            case al.Values(variables, rows):
                for row in rows:
                    for variable, term in zip(variables, row, strict=False):
                        is_literal = isinstance(term, al.Constant) and not isinstance(term.node, Resource)
                        (given if is_literal else self._objects).add(variable.name)
            case al.Filter(test):
                self._note_expression(test, wants_value=True)
            case al.Bind(expression, variable) if expression != variable:
                self._note_expression(expression, wants_value=False)
            case al.Select():
                for expression in (*part.having, *(key for key, _ in part.ordering)):
                    self._note_expression(expression, wants_value=True)

    def _note_expression(self, expression: al.Expression, wants_value: bool) -> None:
        if isinstance(expression, al.Call):
            for position, argument in enumerate(expression.arguments):
                is_handed_on = expression.name in _HANDING_ON and (expression.name != "IF" or position > 0)
                if expression.name not in _OF_EITHER or isinstance(argument, al.Call):
                    self._note_expression(argument, wants_value if is_handed_on else expression.name not in _OF_OBJECTS)
        elif isinstance(expression, al.Exists):
            return
        elif wants_value and expression.token and expression.token.kind != "number":
            self.operands.add(expression.token)
        elif isinstance(expression, al.Variable):
            self._objects.add(expression.name)


def _ends(triple: al.Triple) -> list[tuple[al.Term, list[al.Term | None]]]:
    return [(triple.value, list(_arriving(triple.verb, True))), (triple.subject, list(_arriving(triple.verb, False)))]


def _arriving(verb: al.Verb, at_value: bool) -> Iterator[al.Term | None]:
    """The predicates that have one end of the verb as their value. None for any other way to that end."""
    match verb:
        case al.Route("/", parts):
            yield from _arriving(parts[-1 if at_value else 0], at_value)
        case al.Route("|", parts):
            for part in parts:
                yield from _arriving(part, at_value)
        case al.Route("^", (inner,)):
            yield from _arriving(inner, not at_value)
        case al.Constant(node) if at_value and node is not RDF.type:
            yield verb
        case _:
            yield None
