"""The values that literals stand for: validity, comparison, and the fixed order of answers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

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
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place

Number: TypeAlias = int | float | Decimal

INTEGER_RANGES: dict[Iri, tuple[float, float]] = {
    XSD.integer: (-math.inf, math.inf),
    XSD.nonNegativeInteger: (0, math.inf),
    XSD.positiveInteger: (1, math.inf),
    XSD.nonPositiveInteger: (-math.inf, 0),
    XSD.negativeInteger: (-math.inf, -1),
}
for _name, _bits in (("long", 64), ("int", 32), ("short", 16), ("byte", 8)):
    INTEGER_RANGES[XSD[_name]] = (-(2 ** (_bits - 1)), 2 ** (_bits - 1) - 1)
    INTEGER_RANGES[XSD[f"unsigned{_name.title()}"]] = (0, 2**_bits - 1)

_DECIMAL = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"
_FLOAT = rf"{_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN"
_DATE = r"-?[0-9]{4,}-[0-9]{2}-[0-9]{2}"
_TIME = r"[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?"
_ZONE = r"(Z|[+-][0-9]{2}:[0-9]{2})"
_DAYS_AND_TIME = r"-?P(?=.)([0-9]+D)?(T(?=.)([0-9]+H)?([0-9]+M)?([0-9]+(\.[0-9]+)?S)?)?"
_WIDEST_ZONE = timedelta(hours=14)


def _date_time(lexical: str) -> datetime:
    if "T24:00:00" in lexical:
        return datetime.fromisoformat(lexical.replace("T24", "T00")) + timedelta(days=1)
    return datetime.fromisoformat(lexical)


def _seconds(lexical: str) -> Decimal:
    parts = re.findall(r"([0-9.]+)([DHMS])", lexical)
    seconds = sum(Decimal(number) * {"D": 86400, "H": 3600, "M": 60, "S": 1}[unit] for number, unit in parts)
    return Decimal(-seconds if lexical[0] == "-" else seconds)


# For each datatype: its lexical space, the family inside which values compare, and how to read a value.
_DATATYPES: dict[Iri, tuple[str, str, Callable[[str], Any]]] = {
    **dict.fromkeys(INTEGER_RANGES, ("[+-]?[0-9]+", "number", parse_integer)),
    XSD.decimal: (_DECIMAL, "number", Decimal),
    XSD.double: (_FLOAT, "number", float),
    XSD.float: (_FLOAT, "number", float),
    XSD.boolean: ("true|false|1|0", "boolean", lambda lexical: lexical in ("true", "1")),
    XSD.dateTime: (f"{_DATE}T{_TIME}{_ZONE}?", "dateTime", _date_time),
    XSD.dateTimeStamp: (f"{_DATE}T{_TIME}{_ZONE}", "dateTime", _date_time),
    XSD.date: (f"{_DATE}{_ZONE}?", "date", lambda lexical: _date_time(f"{lexical[:10]}T00:00:00{lexical[10:]}")),
    XSD.time: (f"{_TIME}{_ZONE}?", "time", lambda lexical: _date_time(f"2000-01-01T{lexical}")),
    XSD.gYear: (f"-?[0-9]{{4,}}{_ZONE}?", "year", lambda lexical: parse_integer(re.split(f"{_ZONE}$", lexical)[0])),
    XSD.dayTimeDuration: (_DAYS_AND_TIME, "duration", _seconds),
    XSD.hexBinary: ("([0-9A-Fa-f]{2})*", "binary", bytes.fromhex),
}


@lru_cache(maxsize=4096)
def _literal_value(node: Literal) -> tuple[str, Any] | None:
    if node.datatype is XSD.duration and re.fullmatch(_DAYS_AND_TIME, node.lexical):  # months have no fixed length
        return "duration", _seconds(node.lexical)
    if node.datatype not in _DATATYPES:
        return None
    pattern, family, read = _DATATYPES[node.datatype]
    if not re.fullmatch(pattern, node.lexical):
        return None
    try:
        value = read(node.lexical)
    except (ValueError, OverflowError):
        return None
    low, high = INTEGER_RANGES.get(node.datatype, (None, None))
    return (family, value) if low is None or low <= value <= high else None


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


def is_well_formed(node: Node) -> bool:
    return not isinstance(node, Literal) or node.datatype not in _DATATYPES or _literal_value(node) is not None


def compare(left: Node, right: Node) -> int | None:
    """-1, 0 or 1 as SPARQL's operators order two literals; None where they have no order."""
    if type(left) is int and type(right) is int:
        return (left > right) - (left < right)  # the sign of the difference; this is the commonest case by far
    first, second = value_of(left), value_of(right)
    if first is None or second is None or first[0] != second[0]:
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


def regex(pattern: str, flags: str, place: Place | None) -> re.Pattern[str]:
    """A regular expression with XPath's flags."""
    options = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE, "x": re.VERBOSE, "q": re.NOFLAG}
    if unknown := set(flags) - set(options):
        raise InputError(f"unknown flag '{min(unknown)}' for the pattern {pattern!r}", place)
    try:
        return re.compile(re.escape(pattern) if "q" in flags else pattern, sum(options[flag] for flag in set(flags)))
    except (re.error, OverflowError) as error:
        raise InputError(f"cannot use the pattern {pattern!r}: {error}", place) from None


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
