"""The values that a text can make. All others are nodes of the graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from semdbg_knowledge.rdf.terms import NULL, Node, Resource, lexical_form, quoted
from semdbg_notations.ldm.tree import Expression


class Compound:
    """A value with parts. It equals any other of its kind that has the same parts."""

    __slots__ = ("_hash", "fields", "origin")

    def __init__(self, fields: Mapping[str, Value], origin: Expression | None = None) -> None:
        self.fields = fields
        self.origin = origin
        self._hash = hash(frozenset(fields.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, type(self))
            and self._hash == other._hash
            and self.origin is other.origin
            and self.fields == other.fields
        )


class Record(Compound):
    """A value with labelled fields, written `[a := 1; b := 2]`."""

    __slots__ = ()


class Variant(Compound):
    """A value with exactly one labelled field, written `{a := 1}`."""

    __slots__ = ()


class Function(Compound):
    """A closure. Its `origin` is the `fun` that made it, and its fields are the variables that it has captured."""

    __slots__ = ()
    origin: Expression


Value: TypeAlias = Node | Compound


def text_of(value: Value, names: Mapping[Value, str], is_inner: bool = False) -> str:
    """A value as the language writes it. Inside another value, an object is given by its name if it has one."""
    if is_inner and value in names and value is not NULL and isinstance(value, Compound | Resource):
        return names[value]
    if value is NULL:
        return "null"
    if not isinstance(value, Compound):
        return quoted(value) if isinstance(value, str) else lexical_form(value)
    fields = "; ".join(f"{label} := {text_of(each, names, True)}" for label, each in value.fields.items())
    if isinstance(value, Function):
        return " ".join(value.origin.place.text.split()) + (f" (* {fields} *)" if fields else "")
    return f"[{fields}]" if isinstance(value, Record) else f"{{{fields}}}"
