"""The global functions and libraries that every program starts with."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date
from functools import partial

from semdbg_concept.computing.members import METHODS, on_plain
from semdbg_concept.computing.scopes import Native, Scope
from semdbg_concept.computing.values import Instance, Value, copied, number_of, rounded, text_of, truth
from semdbg_concept.library.builders import BUILDERS
from semdbg_concept.library.csv_tables import read_table
from semdbg_concept.library.web.library import web_functions


def _natives(functions: dict[str, Callable[..., Value]], scoped: bool = False) -> dict[str, Value]:
    return {name: Native(name, function, scoped) for name, function in functions.items()}


def _numeric(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: function(*map(number_of, values))


def _extreme(choose: Callable[..., Value], *values: Value) -> Value:
    """`Math.min` or `Math.max`, of one list or of several numbers."""
    is_list = len(values) == 1 and isinstance(values[0], list)
    return choose(map(number_of, values[0] if is_list else values))


def _ask(mode: str, scope: Scope, name: str, query: Value = None) -> Value:
    return scope.machine.search(scope).ask(mode, name, query or {}, None)


def _facts(scope: Scope, name: str | None = None) -> list[Value]:
    tables = (table for space in scope.space.visible() for key, table in space.facts.items() if name in (None, key))
    return list({key: fact for table in tables for key, fact in table.instances.items()}.values())


def _concepts(scope: Scope, name: str | None = None) -> list[Value]:
    concepts = (concept for space in scope.space.visible() for concept in space.concepts)
    return [concept for concept in dict.fromkeys(concepts) if name in (None, concept.definition.name)]


def _print(scope: Scope, *values: Value) -> None:
    scope.machine.output(" ".join(map(text_of, values)) + "\n")


def standard_names() -> dict[str, Value]:
    mathematics = {name: getattr(math, name) for name in ("sqrt", "floor", "ceil", "log", "exp", "sin", "cos", "pow")}
    mathematics |= {"abs": abs, "round": rounded}
    mathematics = {name: _numeric(function) for name, function in mathematics.items()}
    mathematics |= {"min": partial(_extreme, min), "max": partial(_extreme, max)}
    searches: dict[str, Callable[..., Value]] = {mode: partial(_ask, mode) for mode in ("find", "findOne", "exist")}
    return {
        **_natives({"print": _print, "println": _print}, scoped=True),
        **_natives({"Number": number_of, "String": text_of, "Boolean": truth}),
        "Fact": Native("Fact", lambda name, attributes: Instance(text_of(name), copied({**attributes}))),
        "empty": Native("empty", on_plain(lambda value: value is None or value in ("", [], {}))),
        "substring": Native("substring", on_plain(METHODS[str]["substring"])),
        "Date": Native(
            "Date", lambda day, month, year: date(year, month, day), members=_natives({"getDate": date.today})
        ),
        "Math": {"PI": math.pi, **_natives(mathematics)},
        "Table": _natives({"readFromCSVFile": read_table}, scoped=True),
        "HTML": _natives(web_functions(), scoped=True),
        "Concepts": _natives({**searches, "getFacts": _facts, "getConcepts": _concepts, **BUILDERS}, scoped=True),
    }
