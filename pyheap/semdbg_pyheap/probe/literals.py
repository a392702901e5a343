"""Python's values as literals: an int, a str, or a lexical form with the name of its XSD datatype.

A library's classes are looked for in `sys.modules`, so none is ever imported here.
"""

from __future__ import annotations

import math
import sys
from types import ModuleType
from typing import Any, Callable

from .holders import module_of
from .libraries import is_library, is_users_module
from .plain_values import PLAIN_VALUES

Converter = Callable[[Any], Any]
MARKER = ""  # in place of a datatype: the text is the name of a missing value, such as NaT
_MOST_DIGITS = 1000
_PLACES = 18  # after the point, as many as SPARQL's decimals have
_NOT_A_TIME = "NaT", MARKER
_KNOWN_ZONES = ("datetime", "zoneinfo", "pytz", "dateutil")
_ATTOSECONDS = {
    **{unit: 1000**power for power, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))},
    **{unit: seconds * 10**18 for unit, seconds in (("m", 60), ("h", 3600), ("D", 86_400), ("W", 604_800))},
}


def double(value: float) -> tuple[str, str]:
    if math.isfinite(value):
        return float.__repr__(value), "double"
    return "NaN" if math.isnan(value) else "INF" if float.__gt__(value, 0) else "-INF", "double"


def _decimal(value: Any) -> tuple[str, str]:
    decimal = sys.modules["decimal"].Decimal
    exact = decimal(value)
    if exact.is_finite() and abs(exact.adjusted()) < _MOST_DIGITS:
        return format(exact, "f"), "decimal"
    nearest = math.nan if exact.is_nan() else float(exact)
    return double(nearest) if nearest else ("0E0", "double")  # the spelling tells it from the float 0.0


def _with_point(scaled: int) -> str:
    """The text of a number that has been multiplied by ten to the power of `_PLACES`, without its sign."""
    whole, rest = divmod(abs(scaled), 10**_PLACES)
    return f"{whole}.{rest:0{_PLACES}}".rstrip("0").rstrip(".")


def _fraction(value: Any) -> tuple[str, str]:
    """A decimal, cut off as SPARQL cuts off `1/3`. A very large or very small one is a double."""
    slots = vars(sys.modules["fractions"].Fraction)
    above, below = (slots[name].__get__(value) for name in ("_numerator", "_denominator"))
    scaled = abs(above) * 10**_PLACES // below
    if above and not 10 ** (_PLACES // 2) <= scaled < 10 ** (2 * _PLACES):
        is_beyond = above.bit_length() - below.bit_length() > sys.float_info.max_exp - 2
        return double((math.inf if above > 0 else -math.inf) if is_beyond else above / below)
    return ("-" if above < 0 else "") + _with_point(scaled), "decimal"


def _uuid(value: Any) -> str:
    digits = f"{vars(sys.modules['uuid'].UUID)['int'].__get__(value):032x}"
    return "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))


def _path(value: Any) -> str:
    return str.__str__(sys.modules["pathlib"].PurePath.__str__(value))


def _has_known_zone(value: Any, base: Any) -> bool:
    """Whether its offset can be had without running the program's code."""
    zone = base.tzinfo.__get__(value)
    module = type.__dict__["__module__"].__get__(type(zone))
    return zone is None or (type(module) is str and module.partition(".")[0] in _KNOWN_ZONES)


def _moment(name: str, datatype: str) -> Converter:
    """A time zone of the program's own is left out, since only its code knows the offset."""
    day = ("year", "month", "day") if name == "datetime" else ()

    def convert(value: Any) -> tuple[str, str]:
        base = getattr(sys.modules["datetime"], name)
        if not _has_known_zone(value, base):
            parts = (*day, "hour", "minute", "second", "microsecond")
            value = base(*(getattr(base, part).__get__(value) for part in parts))
        return base.isoformat(value), datatype

    return convert


def _seconds(attoseconds: int) -> tuple[str, str]:
    return f"{'-' if attoseconds < 0 else ''}PT{_with_point(attoseconds)}S", "dayTimeDuration"


def _duration(value: Any) -> tuple[str, str]:
    base = sys.modules["datetime"].timedelta
    return _seconds(base.__floordiv__(value, base.resolution) * _ATTOSECONDS["us"])


def _numpy_float(value: Any) -> tuple[str, str]:
    """By its shortest spelling, so that `float32(0.1)` equals 0.1 as it does in numpy."""
    exact = sys.modules["numpy"].generic.dtype.__get__(value).type
    return double(float(exact.__str__(value)))


def _numpy_moment(value: Any) -> tuple[str, str]:
    numpy = sys.modules["numpy"]
    if numpy.isnat(value):
        return _NOT_A_TIME
    unit = numpy.datetime_data(value.dtype)[0]
    if unit in ("Y", "M", "W", "D"):
        return str(value.astype("datetime64[D]")), "date"
    text = str(value.astype("datetime64[s]") if unit in ("h", "m") else value)
    return text.rstrip("0").rstrip(".") if "." in text else text, "dateTime"


def _numpy_duration(value: Any) -> Any:
    numpy = sys.modules["numpy"]
    if numpy.isnat(value):
        return _NOT_A_TIME
    unit, multiple = numpy.datetime_data(value.dtype)
    count = int(value.astype("int64")) * multiple
    if unit in ("Y", "M"):
        return f"{'-' if count < 0 else ''}P{abs(count)}{unit}", "yearMonthDuration"
    return _seconds(count * _ATTOSECONDS[unit]) if unit in _ATTOSECONDS else count


def _timestamp(value: Any) -> Any:
    if _has_known_zone(value, sys.modules["datetime"].datetime):
        return sys.modules["pandas"].Timestamp.isoformat(value), "dateTime"
    return _moment("datetime", "dateTime")(value)


def _boolean(value: Any) -> tuple[str, str]:
    return "true" if value else "false", "boolean"


def _bytes(value: Any) -> tuple[str, str]:
    return bytes.hex(value).upper(), "hexBinary"


# By module and name. The first that a class extends counts. A name of a single value stands for that value's class.
_CONVERTERS: dict[tuple[str, str], Converter] = {
    ("builtins", "bool"): _boolean,
    ("builtins", "int"): int.__index__,
    ("builtins", "float"): double,
    ("builtins", "str"): str.__str__,
    ("builtins", "bytes"): _bytes,
    ("decimal", "Decimal"): _decimal,
    ("datetime", "datetime"): _moment("datetime", "dateTime"),
    ("datetime", "time"): _moment("time", "time"),
    ("datetime", "date"): lambda value: (sys.modules["datetime"].date.isoformat(value), "date"),
    ("datetime", "timedelta"): _duration,
    ("fractions", "Fraction"): _fraction,
    ("uuid", "UUID"): _uuid,
    ("pathlib", "PurePath"): _path,
    ("numpy", "bool_"): lambda value: _boolean(sys.modules["numpy"].generic.item(value)),
    ("numpy", "integer"): lambda value: sys.modules["numpy"].generic.item(value),
    ("numpy", "float64"): double,
    ("numpy", "floating"): _numpy_float,
    ("numpy", "str_"): str.__str__,
    ("numpy", "bytes_"): _bytes,
    ("numpy", "datetime64"): _numpy_moment,
    ("numpy", "timedelta64"): _numpy_duration,
    ("pandas", "Timestamp"): _timestamp,
    ("pandas", "Timedelta"): lambda value: _numpy_duration(sys.modules["pandas"].Timedelta.to_timedelta64(value)),
    ("pandas", "NaT"): lambda value: _NOT_A_TIME,
    ("pandas", "NA"): lambda value: ("NA", MARKER),
}
_WRITTEN_IN_PYTHON = ("fractions", "uuid", "pathlib")
_ALWAYS_OBJECTS = ("int", "float", "str")  # the instances of their subclasses, whoever has written those


def library_class(module_name: str, name: str) -> Any:
    """The class of that name in a library that has been imported, or None."""
    module = sys.modules.get(module_name)
    namespace = vars(module) if type(module) is ModuleType else {}
    found, file = namespace.get(name), namespace.get("__file__")
    if found is None or (type(file) is str and not is_library(file)):
        return None
    return found if issubclass(type(found), type) else type(found)


def converters(ancestry: tuple[type, ...]) -> tuple[Converter | None, Converter | None]:
    """For a class: how to make a literal of an instance, and how to get the plain value of one that is an object.

    A subclass can have attributes, so its instances are objects. But a library's subclass of a type such as `datetime`
    is merely that library's way to write the value.
    """
    known = {id(library_class(*key)): key for key in _CONVERTERS}
    base = next((cls for cls in ancestry if id(cls) in known), None)
    if base is None:
        return None, None
    (module, name), home = known[id(base)], module_of(ancestry[0])
    if module in _WRITTEN_IN_PYTHON:
        if home.partition(".")[0] == module:
            return _guarded(_CONVERTERS[module, name]), None
        return None, _guarded(PLAIN_VALUES[name], missing=None)
    is_object = name in _ALWAYS_OBJECTS or is_users_module(home)
    if base is not ancestry[0] and name in PLAIN_VALUES and is_object:
        return None, PLAIN_VALUES[name]
    return _CONVERTERS[module, name], None


def _guarded(convert: Converter, missing: Any = ()) -> Converter:
    """Where its module is recorded, a value can be met before its constructor has ended. It is then left out."""

    def guarded(value: Any) -> Any:
        try:
            return convert(value)
        except AttributeError:
            return missing

    return guarded
