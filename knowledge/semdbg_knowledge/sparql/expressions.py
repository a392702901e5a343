"""Writes an expression as text on which Oxigraph gives the standard's answer.

Patterns go to our own `functions`, a comparison with NaN is false, and wrapped literals (see `literals`) are unwrapped
where their values count.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from semdbg_knowledge.rdf.terms import DOUBLE, Node, Resource, ntriples
from semdbg_knowledge.sparql import algebra as al
from semdbg_knowledge.sparql.literals import needs_wrapping, wrapped_text
from semdbg_knowledge.sparql.worker import OWN_FUNCTION

PATTERN_FUNCTIONS = ("REGEX", "REPLACE")
_OF_TERMS = ("STR", "DATATYPE", "LANG", "SAMETERM", "BOUND", "COUNT", "ISIRI", "ISURI", "ISBLANK", "ISLITERAL")
_CHANGING = ("RAND", "UUID", "STRUUID", "BNODE")
_ORDERS = ("<", ">", "<=", ">=")


def unwrapped(text: str) -> str:
    return f"<{OWN_FUNCTION}unwrap>({text})"


def makes_wrapped(expression: al.Part) -> bool:
    """Whether the expression can give a wrapped literal, or ask for the datatype of one, though it is given none."""
    parts = al.walk(expression)
    calls = [part for part in parts if isinstance(part, al.Call)]
    terms = [expression, *(part.expression for part in parts if isinstance(part, al.Bind))]
    terms += [argument for call in calls if call.name in _OF_TERMS + al.HANDING_ON for argument in call.arguments]
    terms += [term for part in parts if isinstance(part, al.Values) for row in part.rows for term in row if term]
    has_constant = any(isinstance(term, al.Constant) and needs_wrapping(term.node) for term in terms)
    return has_constant or any(call.name == "STRDT" for call in calls)


@dataclass(frozen=True)
class Writer:
    """`leaf` gives the text of a variable, a parameter, an IRI or an EXISTS. It `unwraps` only if there may be need."""

    leaf: Callable[[al.Term | al.Exists], str]
    unwraps: bool

    def text(self, expression: al.Expression, wants_value: bool = False) -> str:
        if isinstance(expression, al.Call):
            return self._call(expression, wants_value)
        if isinstance(expression, al.Constant) and not isinstance(expression.node, Resource):
            spell: Callable[[Node], str] = ntriples if wants_value else wrapped_text
            return spell(expression.node)
        text = self.leaf(expression)
        may_be_wrapped = self.unwraps and isinstance(expression, al.Variable | al.Parameter)
        return unwrapped(text) if wants_value and may_be_wrapped else text

    def _call(self, call: al.Call, wants_value: bool) -> str:
        name = call.name
        if name in ("||", "&&", "+") and len(call.arguments) == 2:
            return f"({f' {name} '.join(self.text(each, True) for each in _operands(call))})"
        parts = [
            self.text(argument, _takes_value(name, position, wants_value))
            for position, argument in enumerate(call.arguments)
        ]
        if name == "IN":
            return f"({parts[0]} IN ({', '.join(parts[1:])}))"
        if name in _ORDERS:
            return _comparison(call, *parts)
        if not name[0].isalpha() and not name[1:2].isalpha():
            return f"({name}({parts[0]}))" if len(parts) == 1 else f"({parts[0]} {name} {parts[1]})"
        if name == "STR" and isinstance(call.arguments[0], al.Variable | al.Parameter | al.Constant):
            is_double = f"isNumeric({parts[0]}) && DATATYPE({parts[0]}) = {DOUBLE!r}"
            return f"IF({is_double}, <{OWN_FUNCTION}STR>({parts[0]}), STR({parts[0]}))"
        listed = "; SEPARATOR = ".join(parts) if name == "GROUP_CONCAT" else ", ".join(parts)
        if name == "COUNT" and not parts:
            listed = "*"
        sees_wrapped = name == "DATATYPE" or (name in ("MIN", "MAX", "STRDT") and not wants_value)
        if name in PATTERN_FUNCTIONS or (self.unwraps and sees_wrapped):
            return f"<{OWN_FUNCTION}{name}>({listed})"
        return f"{name}({'DISTINCT ' if call.is_distinct else ''}{listed})"


def _takes_value(name: str, position: int, gives_value: bool) -> bool:
    if name in al.HANDING_ON and (name != "IF" or position > 0):
        return gives_value
    return name not in _OF_TERMS


def _operands(call: al.Call) -> list[al.Expression]:
    """Those of a chain such as `a || b || c`, which may be too long to follow by recursion."""
    found: list[al.Expression] = []
    left: al.Expression = call
    while isinstance(left, al.Call) and left.name == call.name and len(left.arguments) == 2:
        left, right = left.arguments
        found.append(right)
    return [left, *reversed(found)]


def _comparison(call: al.Call, left: str, right: str) -> str:
    """For Oxigraph, to compare NaN with a number is an error, and NaN is at least itself. Both must be false."""
    plain = f"({left} {call.name} {right})"
    parts = al.walk(call)
    if any(token.kind == "blank" for part in parts if isinstance(part, al.Exists) for token in part.tokens):
        return plain  # a blank node's label cannot be written twice
    text = f"COALESCE({plain}, IF(isNumeric({left}) && isNumeric({right}), false, 1 / 0))"
    is_changing = any(isinstance(part, al.Call) and part.name in _CHANGING for part in parts)
    if "=" in call.name and not is_changing and not any(isinstance(each, al.Constant) for each in call.arguments):
        return f"IF({text}, {left} = {left}, false)"
    return text
