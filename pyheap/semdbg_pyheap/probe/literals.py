"""Python's values as literals: an int, a str, or a lexical form with the name of its XSD datatype."""

from __future__ import annotations

import math
import sys
from typing import Any, Callable

_MOST_DIGITS = 1000


def double(value: float) -> tuple[str, str]:
    if math.isfinite(value):
        return float.__repr__(value), "double"
    return "NaN" if math.isnan(value) else "INF" if float.__gt__(value, 0) else "-INF", "double"


def _decimal(value: Any) -> tuple[str, str]:
    decimal = sys.modules["decimal"].Decimal
    exact = decimal(value)
    if exact.is_finite() and abs(exact.adjusted()) < _MOST_DIGITS:
        return format(exact, "f"), "decimal"
    return double(math.nan if exact.is_nan() else float(exact))


def _moment(name: str, datatype: str) -> Callable[[Any], tuple[str, str]]:
    """A time zone of the program's own is left out, since only its code knows the offset."""

    def convert(value: Any) -> tuple[str, str]:
        module = sys.modules["datetime"]
        base = getattr(module, name)
        zone = type(base.tzinfo.__get__(value))
        if zone is not module.timezone and zone is not getattr(sys.modules.get("zoneinfo"), "ZoneInfo", None):
            parts = ("year", "month", "day") * (name == "datetime") + ("hour", "minute", "second", "microsecond")
            value = base(*(getattr(base, part).__get__(value) for part in parts))
        return base.isoformat(value), datatype

    return convert


def _duration(value: Any) -> tuple[str, str]:
    base = sys.modules["datetime"].timedelta
    microseconds = base.__floordiv__(value, base.resolution)
    seconds, rest = divmod(abs(microseconds), 1_000_000)
    return f"{'-' * (microseconds < 0)}PT{seconds}{f'.{rest:06}'.rstrip('.0')}S", "dayTimeDuration"


_CONVERTERS: dict[tuple[str, str], Callable[[Any], Any]] = {
    ("builtins", "bool"): lambda value: ("true" if value else "false", "boolean"),
    ("builtins", "int"): int.__index__,
    ("builtins", "float"): double,
    ("builtins", "str"): str.__str__,
    ("builtins", "bytes"): lambda value: (bytes.hex(value).upper(), "hexBinary"),
    ("decimal", "Decimal"): _decimal,
    ("datetime", "datetime"): _moment("datetime", "dateTime"),
    ("datetime", "time"): _moment("time", "time"),
    ("datetime", "date"): lambda value: (sys.modules["datetime"].date.isoformat(value), "date"),
    ("datetime", "timedelta"): _duration,
}


def converter(ancestry: tuple[type, ...]) -> Callable[[Any], Any] | None:
    """None for a class whose instances are objects."""
    for cls in ancestry:
        for (module, name), convert in _CONVERTERS.items():
            if cls is getattr(sys.modules.get(module), name, None):
                return convert
    return None
