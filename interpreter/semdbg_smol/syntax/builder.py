"""Builds the syntax tree as the parser reduces."""

from __future__ import annotations

from typing import Any

from lark import Token

from semdbg_knowledge.rdf.namespaces import SMOL
from semdbg_knowledge.rdf.terms import FALSE, NULL, TRUE, Node, double, parse_integer
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place, Source, string_excerpt
from semdbg_smol.syntax import tree

UNIT = SMOL.unit
QUERY_NOTATIONS = {"access": "sparql", "construct": "sparql", "derive": "owl", "member": "owl", "validate": "shacl"}
_ESCAPES = {"\\n": "\n", "\\t": "\t", '\\"': '"', "\\'": "'", "\\\\": "\\"}
_WORDS: dict[str, Node] = {"null": NULL, "True": TRUE, "False": FALSE, "unit": UNIT}
_ACTIONS = {tree.Call: "a method call", tree.New: "'new'", tree.Query: "a query", tree.SuperCall: "'super'"}


class Builder:
    """Lark's transformer for the paper's dialect, and the base of the one for the typed dialect.

    Each public method is named after a rule of `smol.lark`, and gets that rule's parts, keywords and punctuation
    included. An optional part that is absent is None. The parser sets `source` before each parse.
    """

    source = Source("")

    def _place(self, first: Any, last: Any = None) -> Place:
        """The place from the start of `first` to the end of `last`. Each is a token or a node of the tree."""
        last = last or first
        start = first.start_pos if isinstance(first, Token) else first.place.start
        end = last.end_pos if isinstance(last, Token) else last.place.end
        return Place(self.source, start or 0, end or 0)

    def _name(self, token: Token) -> tree.Name:
        return tree.Name(self._place(token), token.value)

    def _pure(self, part: tree.Expression | tree.Action) -> tree.Expression:
        """Refuses an action, such as a call, where only an expression without effects may stand."""
        if isinstance(part, tree.Action):
            what = f"'{part.keyword}'" if isinstance(part, tree.Command) else _ACTIONS[type(part)]
            message = f"{what} cannot be part of an expression; assign its result to a variable first"
            raise InputError(message, part.place)
        return part

    def program(self, parts: list[Any]) -> tree.Module:
        *classes, keyword, body, end = parts
        return tree.Module(self.source, tuple(classes), [self.main([keyword, body, end])] if keyword else [])

    def main(self, parts: list[Any]) -> tree.Method:
        keyword, body, end = parts
        return tree.Method(self._place(keyword, end), self._name(keyword), (), body, self._place(end))

    def console(self, parts: list[Any]) -> tree.Block | tree.Expression | tree.Action:
        if isinstance(parts[0], tree.Expression | tree.Action):
            return parts[0] if len(parts) == 1 else (self.assign([*parts, parts[-1]]),)
        return tuple(parts)

    def class_def(self, parts: list[Any]) -> tree.Class:
        keyword, name, _, parent, _, fields, _, methods, end = parts
        extended = parent and tree.Type(self._place(parent), self._name(parent))
        return tree.Class(self._place(keyword, end), self._name(name), extended, fields, methods)

    def methods(self, parts: list[Any]) -> tuple[Any, ...]:
        return tuple(parts)

    block = methods

    def method(self, parts: list[Any]) -> tree.Method:
        rule, name, _, parameters, _, body, end = parts
        place, modifiers = self._place(rule or name, end), frozenset(["rule"] if rule else [])
        return tree.Method(place, self._name(name), parameters, body, self._place(end), modifiers)

    def names(self, parts: list[Any]) -> tuple[tree.Declaration, ...]:
        return tuple(tree.Declaration(self._place(token), token.value) for token in parts[::2] if token)

    def assign(self, parts: list[Any]) -> tree.Assign:
        target, _, value, last = parts
        if not isinstance(target, tree.Variable | tree.Field):
            raise InputError("only a variable or a field can be assigned to", target.place)
        return tree.Assign(self._place(target, last), target, value)

    def perform(self, parts: list[Any]) -> tree.Assign:
        """An action whose result is not kept, such as `a.m();`."""
        action, last = parts
        if not isinstance(action, tree.Action):
            hint = "; to assign, write :=" if isinstance(action, tree.Operation) and action.operator == "=" else ""
            raise InputError(f"this expression is no statement{hint}", action.place)
        return tree.Assign(self._place(action, last), None, action)

    def return_(self, parts: list[Any]) -> tree.Return:
        return tree.Return(self._place(parts[0], parts[2]), self._pure(parts[1]))

    def if_(self, parts: list[Any]) -> tree.If:
        keyword, guard, then, body, _, otherwise, end = parts
        return tree.If(self._place(keyword, then), self._place(keyword, end), self._pure(guard), body, otherwise or ())

    def while_(self, parts: list[Any]) -> tree.While:
        keyword, guard, do, body, end = parts
        return tree.While(self._place(keyword, do), self._place(keyword, end), self._pure(guard), body)

    def print_(self, parts: list[Any]) -> tree.Print:
        return tree.Print(self._place(parts[0], parts[-1]), self._pure(parts[2]))

    def breakpoint_(self, parts: list[Any]) -> tree.Breakpoint:
        return tree.Breakpoint(self._place(parts[0], parts[-1]), parts[2] and self._pure(parts[2]))

    def skip(self, parts: list[Any]) -> tree.Skip:
        return tree.Skip(self._place(*parts))

    def binary(self, parts: list[Any]) -> tree.Operation:
        left, operator, right = parts
        sign = {"==": "=", "!=": "<>"}.get(operator.value, operator.value)
        return tree.Operation(self._place(left, right), sign, (self._pure(left), self._pure(right)))

    def unary(self, parts: list[Any]) -> tree.Operation:
        return tree.Operation(self._place(*parts), parts[0].value, (self._pure(parts[1]),))

    def field(self, parts: list[Any]) -> tree.Field:
        return tree.Field(self._place(parts[0], parts[2]), self._pure(parts[0]), self._name(parts[2]))

    def call(self, parts: list[Any]) -> tree.Call:
        return tree.Call(self._place(parts[0], parts[-1]), self._pure(parts[0]), self._name(parts[2]), parts[4])

    def variable(self, parts: list[Any]) -> tree.Variable:
        return tree.Variable(self._place(parts[0]), parts[0].value)

    def this(self, parts: list[Any]) -> tree.This:
        return tree.This(self._place(parts[0]))

    def constant(self, parts: list[Any]) -> tree.Constant:
        token, place = parts[0], self._place(parts[0])
        if token.type == "STRING":
            content = string_content(Place(self.source, place.start + 1, place.end - 1))
            return tree.Constant(place, content.text, content)
        if token.type == "NUMBER":
            return tree.Constant(place, parse_integer(token.value) if token.isdigit() else double(float(token)))
        return tree.Constant(place, _WORDS[token.value])

    def parenthesized(self, parts: list[Any]) -> Any:
        if isinstance(parts[1], tree.Operation):
            parts[1].place = self._place(parts[0], parts[2])
        return parts[1]

    def new(self, parts: list[Any]) -> tree.New:
        return tree.New(self._place(parts[0], parts[-1]), self._name(parts[1]), parts[3])

    def query(self, parts: list[Any]) -> tree.Query:
        return self._query(self._place(parts[0], parts[-1]), parts[0].value, parts[2])

    def _query(self, place: Place, keyword: str, arguments: tuple[tree.Expression, ...]) -> tree.Query:
        if not arguments:
            raise InputError(f"{keyword} needs its query as the first argument", place)
        return tree.Query(place, QUERY_NOTATIONS[keyword], arguments[0], arguments[1:], keyword)

    def arguments(self, parts: list[Any]) -> tuple[tree.Expression, ...]:
        return tuple(self._pure(part) for part in parts[::2] if part)


def string_content(inside: Place) -> Source:
    """The text between a string's quotes with its escapes resolved, as a source that points into the program."""
    return string_excerpt(inside, lambda written: _ESCAPES.get(written, written))
