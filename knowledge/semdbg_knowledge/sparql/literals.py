"""Keeps literals as they are written, though Oxigraph normalises them, and matches those in a query by value.

Oxigraph turns `"05"^^xsd:int` into `5`. So such a literal goes there *wrapped*: with `WRAPPED` before its datatype,
which makes it a term that Oxigraph leaves alone. An expression unwraps it where it needs the value.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache

import pyoxigraph as ox

from semdbg_knowledge.rdf.lexical import INTEGER_RANGES
from semdbg_knowledge.rdf.namespaces import XSD
from semdbg_knowledge.rdf.terms import BOOLEAN, DECIMAL, DOUBLE, Iri, Literal, Node, double, literal, ntriples, quoted
from semdbg_knowledge.rdf.values import number_of
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.sharing import joins, sources_of, subject_names, told_apart

WRAPPED = "urn:semdbg:written:"
SERVICE_ROW = "semdbg service"  # starts the row that stands in for an endpoint's
_ANY = ox.NamedNode("urn:semdbg:any")
_TIMES = {XSD[name] for name in ("dateTime", "date", "time", "gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay")}
_ASKED = {XSD.float, XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration}
_NORMAL_DECIMAL = re.compile(r"(?!-0$)-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")
_ABNORMAL_TIME = re.compile(r"[+-]00:00$|\.[0-9]*0(?![0-9])|24:00:00|^-0000")


def needs_wrapping(node: Node | None) -> bool:
    """Whether the node would come back from Oxigraph as another term. To ask it takes 50 µs, so most cases are here."""
    if type(node) is not Literal:
        return False
    datatype, lexical = node.datatype, node.lexical
    if datatype is DOUBLE:  # an answer's doubles are read back into Python's spelling
        try:
            return double(float(lexical)).lexical != lexical
        except ValueError:
            return False
    if datatype is BOOLEAN:
        return lexical in ("0", "1")
    if datatype is DECIMAL:
        return not _NORMAL_DECIMAL.fullmatch(lexical)
    if datatype in _TIMES:
        return bool(_ABNORMAL_TIME.search(lexical))
    if datatype in _ASKED:
        return _stored(node) != node
    return datatype in INTEGER_RANGES or datatype is XSD.dateTimeStamp


def wrapped_text(node: Node) -> str:
    """The node as N-Triples for Oxigraph: wrapped, if it needs to be."""
    if type(node) is Literal and needs_wrapping(node):
        return f"{quoted(node.lexical)}^^<{WRAPPED}{node.datatype.text}>"
    return ntriples(node)


def normalised(node: Node) -> Node:
    """The node as it would come back from Oxigraph if it were not wrapped."""
    return _stored(node) if type(node) is Literal and needs_wrapping(node) else node


def canonical(node: Node) -> Node:
    """One spelling for a program's equal values of one type, such as `1.5` for `Decimal("1.50")`."""
    if type(node) is not Literal or node.datatype is DOUBLE:
        return node
    if node.datatype is not DECIMAL:
        return normalised(node)
    digits = node.lexical.rstrip("0").rstrip(".") if "." in node.lexical else node.lexical
    return Literal("0" if digits == "-0" else digits, DECIMAL)


@lru_cache(maxsize=1 << 16)
def _stored(node: Literal) -> Node:
    store = ox.Store()
    try:
        store.add(ox.Quad(_ANY, _ANY, ox.Literal(node.lexical, datatype=ox.NamedNode(node.datatype.text))))
        (found,) = (quad.object for quad in store)
        assert isinstance(found, ox.Literal)
        return (
            double(float(found.value)) if node.datatype is DOUBLE else literal(found.value, Iri(found.datatype.value))
        )
    except ValueError:
        return node


def has_spellings(node: Node | None) -> bool:
    """Whether the node is a literal whose value may be written in other ways too."""
    return type(node) is int or (type(node) is Literal and not node.language)


def value_key(node: Node) -> Node:
    """One spelling for all the literals of one value. A whole number is an integer, and a fraction a double."""
    if type(node) is not Literal:
        return node
    number = number_of(node)
    if number is None:
        return normalised(node)
    exact = Decimal(repr(number)) if isinstance(number, float) else Decimal(number)
    if exact.is_finite() and exact == exact.to_integral_value():
        return int(exact)
    is_short = isinstance(number, float) or Decimal(repr(float(number))) == exact
    return double(float(number)) if is_short else normalised(node)


@dataclass(frozen=True)
class Respelling:
    """How a pattern is to see the state's literals, so that they match those of a query by value.

    A literal whose value is among the `written` ones appears in their spelling. Any other appears in the `form`, or
    if there is none, as it is.
    """

    written: frozenset[Node] = frozenset()
    form: Callable[[Node], Node] | None = None

    @cached_property
    def _by_key(self) -> dict[Node, list[Node]]:
        found: dict[Node, list[Node]] = {}
        for node in self.written:
            found.setdefault(value_key(node), []).append(node)
        return found

    def __call__(self, values: Collection[Node]) -> Collection[Node]:
        if self.form and Literal in map(type, values):
            values = frozenset(map(self.form, values))
        if not self.written:
            return values
        return frozenset(each for value in values for each in self._by_key.get(value_key(value), (value,)))


BY_VALUE = Respelling(form=value_key)
CANONICAL = Respelling(form=canonical)


def given_terms(select: al.Select) -> list[tuple[str, al.Term]]:
    """Each term that VALUES or BIND gives to a variable, with the name of that variable."""
    found: list[tuple[str, al.Term]] = []
    for part in al.walk(select):
        if isinstance(part, al.Values):
            cells = (cell for row in part.rows for cell in zip(part.variables, row, strict=False))
            found += [(variable.name, term) for variable, term in cells if term]
        elif isinstance(part, al.Bind) and isinstance(part.expression, al.Constant | al.Parameter):
            found.append((part.variable.name, part.expression))
    return found


def respellings(select: al.Select, parameter: Callable[[str], Node | None]) -> dict[str, Respelling]:
    """The respelling for each variable to which the query, or an endpoint, gives literals."""
    written: dict[str, set[Node]] = {}
    for name, term in given_terms(select):
        node = term.node if isinstance(term, al.Constant) else parameter(term.name)
        if node is not None and has_spellings(node):
            written.setdefault(name, set()).add(node)
    found = {name: Respelling(frozenset(nodes)) for name, nodes in written.items()}
    for part in al.walk(select):
        if isinstance(part, al.Values) and _stands_for_service(part):  # an endpoint's rows are not wrapped
            found |= {variable.name: Respelling(form=normalised) for variable in part.variables}
    return found


def compared_variables(select: al.Select, given: Collection[str]) -> set[str]:
    """The variables that must have `canonical` values for a program's equal values to join and to group.

    The others keep the program's spelling. So do those that are `given` their values, and all that copy from those.
    """
    parts = al.walk(select)
    calls = (part for part in parts if isinstance(part, al.Call) and part.name in ("STR", "SAMETERM"))
    spelt_out = {each.name for call in calls for each in call.arguments if isinstance(each, al.Variable)}
    sources: dict[str, list[al.Expression]] = {}
    for bind in (part for part in parts if isinstance(part, al.Bind)):
        sources.setdefault(bind.variable.name, []).extend(sources_of(bind.expression))
    found: set[str] = set()
    for name in {join.name for join in joins(select)} | (told_apart(parts) - spelt_out):
        origins: list[al.Expression] = [al.Variable(name)]
        for each in origins:
            if isinstance(each, al.Variable):
                origins += [source for source in sources.get(each.name, ()) if source not in origins]
        if not any(_has_own_spelling(each, given) for each in origins):
            found.update(each.name for each in origins if isinstance(each, al.Variable))
    return found - subject_names(parts)


def _has_own_spelling(expression: al.Expression, given: Collection[str]) -> bool:
    match expression:
        case al.Variable(name):
            return name in given
        case al.Constant(node):
            return needs_wrapping(node)
        case al.Call(name):
            return name == "STRDT"
    return isinstance(expression, al.Parameter)


def _stands_for_service(table: al.Values) -> bool:
    first = table.rows[0][0] if table.rows and table.rows[0] else None
    return isinstance(first, al.Constant) and isinstance(first.node, str) and first.node.startswith(SERVICE_ROW)
