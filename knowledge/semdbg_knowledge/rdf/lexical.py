"""The lexical spaces of XML Schema 1.1: which texts a literal of each datatype may have."""

from __future__ import annotations

import math
import re
from functools import cache

from semdbg_knowledge.rdf.namespaces import RDF, XSD
from semdbg_knowledge.rdf.terms import Iri, Literal, Node, parse_integer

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

# The characters of XML's names, without the colon, as they stand in a character class.
NAME_START = (
    r"A-Z_a-z\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F"
    r"\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\U00010000-\U000EFFFF"
)
NAME_CHARACTER = NAME_START + r"\-.0-9\u00B7\u0300-\u036F\u203F\u2040"

_LOCAL_NAME = f"[{NAME_START}][{NAME_CHARACTER}]*"
_NAME_TOKEN = f"[:{NAME_CHARACTER}]+"
_DECIMAL = r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"
_YEAR = "(?P<year>-?([1-9][0-9]{4,}|[0-9]{4}))"
_MONTH = "(?P<month>0[1-9]|1[0-2])"
_DAY = "(?P<day>0[1-9]|[12][0-9]|3[01])"
_DATE = f"{_YEAR}-{_MONTH}-{_DAY}"
_TIME = r"(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?|24:00:00(\.0+)?)"
ZONE = "(Z|[+-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))"
_MONTHS = "([0-9]+Y)?([0-9]+M)?"
_DAYS = r"([0-9]+D)?(T(?=.)([0-9]+H)?([0-9]+M)?([0-9]+(\.[0-9]+)?S)?)?"
_BASE64 = "[A-Za-z0-9+/] ?"

_FORMS: dict[Iri, str] = {
    **dict.fromkeys(INTEGER_RANGES, "[+-]?[0-9]+"),
    XSD.decimal: _DECIMAL,
    **dict.fromkeys((XSD.double, XSD.float), rf"{_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN"),
    XSD.boolean: "true|false|1|0",
    XSD.dateTime: f"{_DATE}T{_TIME}{ZONE}?",
    XSD.dateTimeStamp: f"{_DATE}T{_TIME}{ZONE}",
    XSD.date: f"{_DATE}{ZONE}?",
    XSD.time: f"{_TIME}{ZONE}?",
    XSD.gYear: f"{_YEAR}{ZONE}?",
    XSD.gYearMonth: f"{_YEAR}-{_MONTH}{ZONE}?",
    XSD.gMonth: f"--{_MONTH}{ZONE}?",
    XSD.gMonthDay: f"--{_MONTH}-{_DAY}{ZONE}?",
    XSD.gDay: f"---{_DAY}{ZONE}?",
    XSD.duration: f"-?P(?=.){_MONTHS}{_DAYS}",
    XSD.yearMonthDuration: f"-?P(?=.){_MONTHS}",
    XSD.dayTimeDuration: f"-?P(?=.){_DAYS}",
    XSD.hexBinary: "([0-9A-Fa-f]{2})*",
    XSD.base64Binary: f"(({_BASE64}){{4}})*(({_BASE64}){{2}}[AEIMQUYcgkosw048] ?=|{_BASE64}[AQgw] ?= ?=)?(?<! )",
    XSD.normalizedString: r"[^\t\n\r]*",
    XSD.token: r"([^ \t\n\r]+( [^ \t\n\r]+)*)?",
    XSD.language: "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*",
    XSD.Name: f"[:{NAME_START}][:{NAME_CHARACTER}]*",
    XSD.NMTOKEN: _NAME_TOKEN,
    XSD.NMTOKENS: f"{_NAME_TOKEN}( {_NAME_TOKEN})*",
    **dict.fromkeys((XSD.NCName, XSD.ID, XSD.IDREF, XSD.ENTITY), _LOCAL_NAME),
    **dict.fromkeys((XSD.IDREFS, XSD.ENTITIES), f"{_LOCAL_NAME}( {_LOCAL_NAME})*"),
    **dict.fromkeys((XSD.QName, XSD.NOTATION), f"({_LOCAL_NAME}:)?{_LOCAL_NAME}"),
}


def is_well_formed(node: Node) -> bool:
    """False for a literal whose text its datatype does not allow. Any text is an xsd:string or an xsd:anyURI."""
    if not isinstance(node, Literal):
        return True
    if node.datatype not in _FORMS:
        return node.datatype is not RDF.langString or bool(node.language)
    match = _pattern(node.datatype).fullmatch(node.lexical)
    if match is None:
        return False
    if node.datatype in INTEGER_RANGES:
        low, high = INTEGER_RANGES[node.datatype]
        return low <= parse_integer(node.lexical) <= high
    parts = match.groupdict()
    if "day" in parts and "month" in parts:
        return int(parts["day"]) <= _days_in(int(parts["month"]), parse_integer(parts.get("year", "2000")))
    return True


@cache
def _pattern(datatype: Iri) -> re.Pattern[str]:
    return re.compile(_FORMS[datatype])


def _days_in(month: int, year: int) -> int:
    if month == 2:
        return 29 if year % 4 == 0 and (year % 100 != 0 or year % 400 == 0) else 28
    return 30 if month in (4, 6, 9, 11) else 31
