"""The plain value of a valued object: an equal instance of the standard type that its class extends.

Each is read through that type's own methods and slots, so nothing runs that the subclass has overridden.
"""

from __future__ import annotations

import sys
from typing import Any, Callable

_DAY = ("year", "month", "day")
_TIME = ("hour", "minute", "second", "microsecond", "tzinfo")


def _rebuilt(module: str, name: str, parts: tuple[str, ...], keywords: tuple[str, ...] = ()) -> Callable[[Any], Any]:
    """Calls the standard type with these attributes of the object."""

    def rebuild(value: Any) -> Any:
        base = getattr(sys.modules[module], name)
        arguments = [getattr(base, part).__get__(value) for part in parts]
        return base(*arguments, **{part: getattr(base, part).__get__(value) for part in keywords})

    return rebuild


def _path(value: Any) -> str:
    pathlib = sys.modules["pathlib"]
    slots = vars(pathlib.PurePath)
    parts = slots["_raw_paths" if sys.version_info >= (3, 12) else "_parts"].__get__(value)
    flavours = (pathlib.PureWindowsPath, pathlib.PurePosixPath)
    flavour = next((each for each in flavours if issubclass(type(value), each)), pathlib.PurePath)
    return str(flavour(*map(str.__str__, parts)))


PLAIN_VALUES: dict[str, Callable[[Any], Any]] = {
    "int": int.__index__,
    "float": float.__float__,
    "str": str.__str__,
    "bytes": lambda value: bytes.fromhex(bytes.hex(value)),
    "Decimal": lambda value: sys.modules["decimal"].Decimal(value),
    "Fraction": _rebuilt("fractions", "Fraction", ("_numerator", "_denominator")),
    "UUID": _rebuilt("uuid", "UUID", (), ("int",)),
    "PurePath": _path,
    "date": _rebuilt("datetime", "date", _DAY),
    "time": _rebuilt("datetime", "time", _TIME, ("fold",)),
    "datetime": _rebuilt("datetime", "datetime", _DAY + _TIME, ("fold",)),
    "timedelta": _rebuilt("datetime", "timedelta", ("days", "seconds", "microseconds")),
}
