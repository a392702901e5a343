"""The values that literals stand for: comparison, and the fixed order of answers."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

from semdbg_knowledge.rdf.lexical import INTEGER_RANGES, ZONE, is_well_formed
from semdbg_knowledge.rdf.namespaces import RUN, XSD
from semdbg_knowledge.rdf.terms import (
    Entity,
    Iri,
    Literal,
    Node,
    Resource,
    is_valued,
    lexical_form,
    parse_integer,
    plain,
)

Number: TypeAlias = int | float | Decimal

_WIDEST_ZONE = timedelta(hours=14)


def _date_time(lexical: str) -> datetime:
    if "T24:00:00" in lexical:
        return datetime.fromisoformat(lexical.replace("T24", "T00")) + timedelta(days=1)
    return datetime.fromisoformat(lexical)


def _seconds(lexical: str) -> Decimal:
    parts = re.findall(r"([0-9.]+)([DHMS])", lexical)
    seconds = sum(Decimal(number) * {"D": 86400, "H": 3600, "M": 60, "S": 1}[unit] for number, unit in parts)
    return Decimal(-seconds if lexical[0] == "-" else seconds)


def _months(lexical: str) -> int:
    months = sum(
        parse_integer(number) * (12 if unit == "Y" else 1) for number, unit in re.findall(r"(\d+)(.)", lexical)
    )
    return -months if lexical[0] == "-" else months


# For each datatype: the family inside which values compare, and how to read a value.
_DATATYPES: dict[Iri, tuple[str, Callable[[str], Any]]] = {
    **dict.fromkeys(INTEGER_RANGES, ("number", parse_integer)),
    XSD.decimal: ("number", Decimal),
    XSD.double: ("number", float),
    XSD.float: ("number", float),
    XSD.boolean: ("boolean", lambda lexical: lexical in ("true", "1")),
    XSD.dateTime: ("dateTime", _date_time),
    XSD.dateTimeStamp: ("dateTime", _date_time),
    XSD.date: ("date", lambda lexical: _date_time(f"{lexical[:10]}T00:00:00{lexical[10:]}")),
    XSD.time: ("time", lambda lexical: _date_time(f"2000-01-01T{lexical}")),
    XSD.gYear: ("year", lambda lexical: parse_integer(re.split(f"{ZONE}$", lexical)[0])),
    XSD.dayTimeDuration: ("duration", _seconds),
    XSD.yearMonthDuration: ("months", _months),
    XSD.hexBinary: ("binary", bytes.fromhex),
}


@lru_cache(maxsize=4096)
def _literal_value(node: Literal) -> tuple[str, Any] | None:
    if node.datatype is XSD.duration:  # months have no fixed length, so one with both months and days has no order
        kinds = (XSD.dayTimeDuration, XSD.yearMonthDuration)
        return next(filter(None, (_literal_value(Literal(node.lexical, kind)) for kind in kinds)), None)
    if node.datatype not in _DATATYPES or not is_well_formed(node):
        return None
    family, read = _DATATYPES[node.datatype]
    try:
        return family, read(node.lexical)
    except (ValueError, OverflowError):  # a year that Python's dates lack
        return None


def value_of(node: Node) -> tuple[str, Any] | None:
    """A literal's family of comparable values, and its value. None for what has no value that we can order.

    A valued object counts as its literal, here and so in all comparisons.
    """
    if isinstance(node, int):
        return "number", node
    if isinstance(node, str):
        return "string", node
    if isinstance(node, Literal):
        return _literal_value(node)
    return value_of(plain(node)) if is_valued(node) else None


def number_of(node: Node) -> Number | None:
    value = value_of(node)
    return value[1] if value and value[0] == "number" else None


def compare(left: Node, right: Node) -> int | None:
    """-1, 0 or 1 as SPARQL's operators order two literals; None where they have no order."""
    if type(left) is int and type(right) is int:
        return (left > right) - (left < right)  # the sign of the difference; this is the commonest case by far
    first, second = value_of(left), value_of(right)
    if first is None or second is None:
        return _compare_distant(left, right)
    if first[0] != second[0]:
        return None
    a, b = first[1], second[1]
    if isinstance(a, datetime) and (a.tzinfo is None) != (b.tzinfo is None):
        # A time without a zone could be in any, so the two have an order only if they are far enough apart.
        a, b = (moment if moment.tzinfo else moment.replace(tzinfo=UTC) for moment in (a, b))
        if abs(a - b) <= _WIDEST_ZONE:
            return None
    elif {type(a), type(b)} == {float, Decimal}:
        a, b = float(a), float(b)
    if a < b:
        return -1
    if a > b:
        return 1
    return 0 if a == b else None  # NaN has no order


def _compare_distant(left: Node, right: Node) -> int | None:
    """Orders dates outside the years 1 to 9999, by moving both into them. The calendar repeats after 400 years."""
    dated = (XSD.date, XSD.dateTime, XSD.dateTimeStamp)
    dates = [node for node in (left, right) if isinstance(node, Literal) and node.datatype in dated]
    if len(dates) < 2 or not all(map(is_well_formed, dates)):
        return None
    cuts = [date.lexical.index("-", 1) for date in dates]
    first, second = (parse_integer(date.lexical[:cut]) for date, cut in zip(dates, cuts, strict=True))
    start = 2000 + first % 400
    years = (start, start + second - first if abs(second - first) < 800 else start + _span(first, second))
    moved = [
        Literal(f"{year}{date.lexical[cut:]}", date.datatype)
        for year, date, cut in zip(years, dates, cuts, strict=True)
    ]
    return compare(*moved)


def _span(first: int, second: int) -> int:
    """A few centuries in the direction from one year to another, which end at the same point of the calendar."""
    return (second - first) % 400 + (400 if second > first else -800)


def in_order(left: Node, right: Node, outcomes: tuple[int, ...]) -> bool:
    """Whether `compare` gives one of these outcomes: (-1, 0), for instance, means less or equal."""
    return compare(left, right) in outcomes


def bound_test(limit: Node, outcomes: tuple[int, ...]) -> Callable[[Node], bool]:
    """`in_order` with one fixed side. Between integers, by far the commonest, it is a single comparison."""
    if not isinstance(limit, int):
        return lambda node: compare(node, limit) in outcomes
    direct = {(1,): limit.__lt__, (0, 1): limit.__le__, (-1,): limit.__gt__, (-1, 0): limit.__ge__}[outcomes]
    return lambda node: direct(node) if isinstance(node, int) else compare(node, limit) in outcomes


def has_language(node: Node, language_range: str) -> bool:
    """SPARQL's `langMatches`."""
    language, wanted = node.language if isinstance(node, Literal) else None, language_range.lower()
    return language is not None and (wanted in ("*", language) or language.startswith(wanted + "-"))


def text_of(node: Node) -> str:
    """The text that a length or a pattern tests. For a valued object it is that of its literal."""
    return node if isinstance(node, str) else lexical_form(plain(node))


def same_value(left: Node, right: Node) -> bool:
    return left == right or compare(left, right) == 0


def order_key(node: Node | None) -> tuple[Any, ...]:
    """The key for the fixed order of answers.

    Unbound comes first, then objects by number, frames, other IRIs, blank nodes, and last literals by value.
    """
    if isinstance(node, Entity):
        return node.rank
    if node is None:
        return (-1,)
    if isinstance(node, Resource):
        text = lexical_form(node)
        numbered = re.fullmatch(r"(.*?)([0-9]{1,18})", text) if node in RUN or text.startswith("_:") else None
        if numbered and numbered[1] in (RUN.base + "obj", RUN.base + "frame"):
            return (1 if numbered[1].endswith("frame") else 0, int(numbered[2]))  # as an entity's rank
        stem, number = (numbered[1], int(numbered[2])) if numbered else (text, -1)
        return (2 if isinstance(node, Iri) else 3, stem, number, text)
    spelling = (node.datatype.text, node.lexical, node.language or "") if isinstance(node, Literal) else ()
    family, value = value_of(node) or ("string", lexical_form(node))
    if isinstance(value, datetime):
        value = value if value.tzinfo else value.replace(tzinfo=UTC)
    elif value != value:  # NaN
        family, value = "string", "NaN"
    return (4, "" if family == "number" else family, value, spelling)
