"""The functions that Oxigraph calls, where its own differ from the standard. `expressions` writes the calls."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pyoxigraph as ox

from semdbg_knowledge.rdf.regexes import compile_regex
from semdbg_knowledge.rdf.terms import LANG_STRING, STRING, Iri, Literal, lexical_form, literal
from semdbg_knowledge.rdf.values import order_key
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.sparql.literals import WRAPPED, needs_wrapping, normalised
from semdbg_knowledge.sparql.worker import OWN_FUNCTION

_TRUE, _FALSE = ox.Literal(True), ox.Literal(False)


class Functions:
    """The functions for one run of a query. Each gives None for an error, as SPARQL has it.

    A filter swallows errors, so `failures` collects why patterns could not be used. `timeout` is for one match.
    """

    def __init__(self, failures: dict[str, None] | None = None, timeout: float | None = None) -> None:
        self.failures = {} if failures is None else failures
        self._timeout = timeout

    def query(self, store: ox.Store, text: str, more: dict[ox.NamedNode, Any] | None = None) -> Any:
        """Runs a query with these functions, and any `more`."""
        functions = self._scalars() | (more or {})
        return store.query(text, custom_functions=functions, custom_aggregate_functions=self._aggregates())

    def _scalars(self) -> dict[ox.NamedNode, Any]:
        functions = {
            "REGEX": partial(self._with_pattern, self._regex),
            "REPLACE": partial(self._with_pattern, self._replace),
            "STR": _double_text,
            "DATATYPE": _datatype,
            "STRDT": _typed,
            "unwrap": _unwrapped,
        }
        return {ox.NamedNode(OWN_FUNCTION + name): function for name, function in functions.items()}

    def _aggregates(self) -> dict[ox.NamedNode, Any]:
        choices = {"MIN": min, "MAX": max}
        return {ox.NamedNode(OWN_FUNCTION + name): partial(_Extreme, choose) for name, choose in choices.items()}

    def _with_pattern(self, function: Callable[..., ox.Literal], text: Any, *others: Any) -> ox.Literal | None:
        if not _is_string(text) or not all(map(_is_string, others)):
            return None
        if self._timeout and self.failures:  # the caller gives up anyway
            return None
        try:
            return function(text, *(other.value for other in others))
        except InputError as error:
            self.failures[error.message] = None
        except TimeoutError:
            self.failures[f"the pattern {others[0].value!r} is slow"] = None
        return None

    def _regex(self, text: ox.Literal, pattern: str, flags: str = "") -> ox.Literal:
        return _TRUE if compile_regex(pattern, flags).occurs_in(text.value, self._timeout) else _FALSE

    def _replace(self, text: ox.Literal, pattern: str, replacement: str, flags: str = "") -> ox.Literal:
        replaced = compile_regex(pattern, flags).replace(text.value, replacement, self._timeout)
        return ox.Literal(replaced, language=text.language)


class _Extreme:
    """MIN or MAX of one group. It goes by value, and gives the term as it was written."""

    def __init__(self, choose: Callable[..., Any]) -> None:
        self._choose = choose
        self._terms: list[Any] = []

    def accumulate(self, term: Any) -> None:
        self._terms.append(term)

    def finish(self) -> Any:
        return self._choose(self._terms, key=_order, default=None)


def _order(term: Any) -> tuple[Any, ...]:
    if isinstance(term, ox.Literal):
        return order_key(Literal(term.value, Iri(term.datatype.value.removeprefix(WRAPPED)), term.language))
    return (1 if isinstance(term, ox.NamedNode) else 0, term.value)


def _is_string(term: Any) -> bool:
    return isinstance(term, ox.Literal) and term.datatype.value in (STRING.text, LANG_STRING.text)


def _datatype(term: Any) -> ox.NamedNode | None:
    return ox.NamedNode(term.datatype.value.removeprefix(WRAPPED)) if isinstance(term, ox.Literal) else None


def _unwrapped(term: Any) -> Any:
    if isinstance(term, ox.Literal) and term.datatype.value.startswith(WRAPPED):
        return ox.Literal(term.value, datatype=_datatype(term))
    return term


def _double_text(term: ox.Literal) -> ox.Literal:
    """Oxigraph writes the double 2.0 as "2"."""
    return ox.Literal(lexical_form(normalised(Literal(term.value, Iri(term.datatype.value)))))


def _typed(text: Any, datatype: Any) -> ox.Literal | None:
    if not _is_string(text) or text.language or not isinstance(datatype, ox.NamedNode):
        return None
    is_wrapped = needs_wrapping(literal(text.value, Iri(datatype.value)))
    return ox.Literal(text.value, datatype=ox.NamedNode(WRAPPED + datatype.value) if is_wrapped else datatype)
