"""Checks a text's statements in order, and turns facts, rules and queries into clauses. It evaluates nothing."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

from lark import Token

from semdbg_knowledge.rdf.terms import TRUE
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic, InputError, SemdbgError, counted
from semdbg_knowledge.source.places import Place, Source
from semdbg_notations.ldm import types
from semdbg_notations.ldm.expressions import (
    CONSTANTS,
    ExpressionChecker,
    FollowOnError,
    Locals,
    Scope,
    Variable,
    unknown,
)
from semdbg_notations.ldm.syntax import Syntax, parse
from semdbg_notations.ldm.tree import (
    Call,
    Clause,
    Condition,
    Definition,
    Expression,
    Fact,
    Mention,
    Query,
    Statement,
    Val,
)
from semdbg_notations.ldm.types import ANY, Base, Type, shown

_OPERATORS = {"≠": "!=", "≤": "<=", "≥": ">="}
_FAMILIES: dict[Type, str | None] = {types.INT: "number", types.DOUBLE: "number", types.STRING: "string", ANY: None}
_NAMED = re.compile(r"(?m)^[ \t]*(?:type|val|signature)\s+(\w+)|\brule\s+(\w+)\s*\(")


def role_of(definition: Definition) -> Role:
    """A definition's role in the vocabulary: a type or a relation of one is a class, a relation of two a property."""
    if definition.kind == "relation":
        return {1: Role.CLASS, 2: Role.PROPERTY}.get(len(definition.types), Role.ANY)
    return Role.CLASS if definition.kind == "type" else Role.ANY


class _Body:
    """A clause under construction. Its "slots" are the variables `#0`, `#1`… that stand for arguments as written."""

    def __init__(self, names: Locals) -> None:
        self.names = names
        self.calls: list[Call] = []
        self.conditions: list[Condition] = []
        self._slots: dict[str, Type] = {}

    def slot(self, expression: Expression) -> str:
        """A variable that equals the expression. Solving that equation is what the paper calls semantic unification."""
        if expression.form == "variable":
            return str(expression.detail)
        name = f"#{len(self._slots)}"
        self._slots[name] = ANY
        self.conditions.append(Condition("=", Expression("variable", ANY, expression.place, name), expression))
        return name

    def clause(self, relation: str, head: Iterable[Expression], place: Place) -> Clause:
        slots = tuple(map(self.slot, head))
        used = {name: each.type for name, each in self.names.items() if each.is_used}
        return Clause(relation, slots, used | self._slots, self.calls, self.conditions, place)


class Checked:
    """A text after type checking: its statements and definitions, and all that is wrong in it.

    It sees the definitions of its `related_files`. `needs` has, for each name that it defines, what the definition
    mentions. `asks` is whether it ends in a query.
    """

    def __init__(self, source: Source, max_nesting: int, related_files: Sequence[Checked] = ()) -> None:
        trees, syntax_errors = parse(source)
        self.source = source
        self.errors: list[SemdbgError] = list(syntax_errors)
        self.warnings: list[Diagnostic] = []
        self.statements: list[Statement] = []
        self.definitions: list[Definition] = []
        self.needs: dict[str, list[Mention]] = {}
        self.scope = Scope()
        for related in related_files:
            self._adopt(related)
        if syntax_errors:
            self.scope.broken |= {match[1] or match[2] for match in _NAMED.finditer(source.text)}
        later = {str(tree.children[0]) for tree in trees if tree.data == "type_binding"}
        self._checker = checker = ExpressionChecker(source, self.scope, later, max_nesting)
        self.mentions, self.variables, self.parameters = checker.mentions, checker.variables, checker.parameters
        self.extents = [checker.place(tree) for tree in trees]
        self.asks = bool(trees) and trees[-1].data in ("query", "question")
        for tree, extent in zip(trees, self.extents, strict=True):
            self._check_statement(tree, extent)

    def verify(self) -> None:
        """Raises the first error, if there is one."""
        if self.errors:
            raise self.errors[0]

    def _adopt(self, related: Checked) -> None:
        """Takes over the definitions of a related file. Files may repeat a type or a signature, and then share it."""
        self.scope.labels |= related.scope.labels
        for own, theirs in zip(self.scope.tables, related.scope.tables, strict=True):
            for name, definition in theirs.items():
                known = own.setdefault(name, definition)
                is_alike = len(known.types) == len(definition.types) and all(
                    map(types.is_same, known.types, definition.types)
                )
                if known is not definition and (known.kind == "val" or not is_alike):
                    self.errors.append(InputError(f"{name} is defined otherwise at {known.place}", definition.place))

    def _check_statement(self, tree: Syntax, extent: Place) -> None:
        """Checks one statement. If it is wrong, its name is marked as broken, so that its uses draw no more errors."""
        first = len(self.mentions)
        named = tree.children[1] if tree.data in ("fact", "rule") else tree
        name = str(named.children[0]) if isinstance(named.children[0], Token) else ""
        try:
            self._statement(tree, extent)
        except FollowOnError:
            self.scope.broken.add(name)
        except SemdbgError as error:
            self.errors.append(error)
            self.scope.broken.add(name)
        except RecursionError:
            self.errors.append(InputError("the types of this statement nest too deeply", extent))
        self.needs.setdefault(name, []).extend(self.mentions[first:])

    def _define(self, table: dict[str, Definition], definition: Definition) -> Definition:
        name, place = definition.name, definition.place
        if name in table:
            raise InputError(f"{name} is defined already, at {table[name].place}", place)
        if name in (types.BASES if definition.kind == "type" else CONSTANTS):
            raise InputError(f"{name} is built in", place)
        table[name] = definition
        self.definitions.append(definition)
        self.mentions.append(Mention(name, role_of(definition), place, defines=True))
        return definition

    def _statement(self, tree: Syntax, extent: Place) -> None:
        checker, scope, parts = self._checker, self.scope, tree.children
        match tree.data:
            case "type_binding":
                meant = checker.type(parts[1])
                named = meant if isinstance(meant, Base) else replace(meant, name=str(parts[0]))
                self._define(scope.types, Definition("type", checker.place(parts[0]), extent, (named,)))
            case "val_binding":
                value = checker.expression(parts[1], {})
                self._define(scope.vals, Definition("val", checker.place(parts[0]), extent, (value.type,), value))
                self.statements.append(Val(str(parts[0]), value))
            case "signature":
                signature = tuple(map(checker.type, parts[1:]))
                self._define(scope.relations, Definition("relation", checker.place(parts[0]), extent, signature))
            case "question":
                self.statements.append(self._question(parts[0].children, extent))
            case _:
                body = _Body(self._declared(parts[0].children))
                make = self._query if tree.data == "query" else self._rule
                goals = parts[2].children if len(parts) > 2 else []
                self.statements.append(make(body, parts[1].children, goals, extent))
                unused = (each.places[0] for each in body.names.values() if not each.is_used)
                self.warnings += [Diagnostic(f"{place.text} is never used", place) for place in unused]

    def _declared(self, declarations: Sequence[Syntax]) -> Locals:
        names: dict[str, Variable] = {}
        for name, written in (each.children for each in declarations):
            assert isinstance(name, Token)
            if name in names:
                raise InputError(f"{name} is declared twice", self._checker.place(name))
            names[str(name)] = self._checker.declare(name, self._checker.type(written))
        return names

    def _rule(self, body: _Body, head: Sequence[Syntax], goals: Sequence[Syntax], extent: Place) -> Clause | Fact:
        """Checks a rule or a fact. A relation's first rule gives it its signature, unless it has one."""
        place = self._checker.place(head[0])
        arguments = [self._checker.expression(each, body.names) for each in head[1:]]
        if goals and place.text not in self.scope.relations:
            signature = tuple(each.type for each in arguments)
            self._define(self.scope.relations, Definition("relation", place, extent, signature))
        else:
            arguments = self._fitted(place, arguments)
        if not goals and all(each.is_ground for each in arguments):
            return Fact(place.text, arguments)
        for goal in goals:
            self._add_goal(body, goal)
        return body.clause(place.text, arguments, extent)

    def _fitted(self, place: Place, arguments: Sequence[Expression]) -> list[Expression]:
        """Checks the arguments against the signature of the relation whose name stands at the place."""
        name, relation = place.text, self.scope.relations.get(place.text)
        if relation is None:
            if name in self.scope.broken:
                raise FollowOnError
            advice = f"; declare it first, as in signature {name}(TYPE, …)"
            raise unknown(f"unknown relation {name}", place, self.scope.relations, advice)
        self.mentions.append(Mention(name, role_of(relation), place))
        if len(arguments) != len(relation.types):
            raise InputError(f"{name} takes {counted(len(relation.types), 'argument')}, not {len(arguments)}", place)
        return [
            self._checker.fitted(argument, wanted, f"argument {number} of {name}")
            for number, argument, wanted in zip(count(1), arguments, relation.types)
        ]

    def _is_literal(self, goal: Syntax, names: Locals) -> bool:
        """Whether the goal calls a relation, and not a function."""
        if goal.data != "call" or goal.children[0].data != "name":
            return False
        name = goal.children[0].children[0]
        return name not in names and (name in self.scope.relations or name not in self.scope.vals)

    def _add_goal(self, body: _Body, goal: Syntax) -> None:
        checker, parts = self._checker, goal.children
        if self._is_literal(goal, body.names):
            place = checker.place(parts[0])
            arguments = self._fitted(place, [checker.expression(each, body.names) for each in parts[1:]])
            # The relation holds only of what fits its signature, so no argument needs a test for that.
            bare = (each.parts[0] if each.form == "cast" and each.detail else each for each in arguments)
            body.calls.append(Call(place.text, tuple(map(body.slot, bare))))
        elif goal.data == "condition":
            left, right = (checker.expression(each, body.names) for each in (parts[0], parts[2]))
            written = str(parts[1].children[0])
            body.conditions.append(_condition(_OPERATORS.get(written, written), left, right))
        else:
            test = checker.fitted(checker.expression(goal, body.names), types.BOOL, "a condition")
            body.conditions.append(Condition("=", test, Expression("constant", types.BOOL, test.place, TRUE)))

    def _query(self, body: _Body, listed: Sequence[Syntax], goals: Sequence[Syntax], extent: Place) -> Query:
        outputs = [self._checker.expression(each, body.names) for each in listed]
        for goal in goals:
            self._add_goal(body, goal)
        return Query(body.clause("", outputs, extent), _columns(outputs))

    def _question(self, goals: Sequence[Syntax], extent: Place) -> Query:
        """Checks a query without `list`. An expression alone asks for its value; goals ask whether they hold."""
        if len(goals) > 1 or goals[0].data == "condition" or self._is_literal(goals[0], {}):
            return self._query(_Body({}), [], goals, extent)
        body, value = _Body({}), self._checker.expression(goals[0], {})
        if value.type is types.BOOL:
            body.conditions.append(Condition("=", value, Expression("constant", types.BOOL, extent, TRUE)))
            return Query(body.clause("", [], extent), ())
        return Query(body.clause("", [value], extent), ("value",), is_value=True)


def _condition(operator: str, left: Expression, right: Expression) -> Condition:
    place, both = left.place.through(right.place), f"{shown(left.type)} and {shown(right.type)}"
    families = {_FAMILIES.get(side.type, "other") for side in (left, right)} - {None}
    if operator not in ("=", "!="):
        if len(families) > 1 or "other" in families:
            raise InputError(f"{operator} compares two numbers or two strings, not {both}", place)
    elif types.meet(left.type, right.type) is None:
        if families == {"number"}:
            advice = "; a double is written with a point, as in 2.0"
        elif types.NULL_TYPE in (left.type, right.type):
            advice = "; only a field of type any or null can hold null"
        else:
            advice = ""
        raise InputError(f"{both} are never equal{advice}", place)
    return Condition(operator, left, right)


def _columns(outputs: Sequence[Expression]) -> tuple[str, ...]:
    """A distinct name for each column of a query. `P.key` is the column `key`."""
    columns: list[str] = []
    for output in outputs:
        stem = re.sub(r"\W", "_", output.detail) if output.form in ("variable", "select", "val") else "value"
        numbered = (f"{stem}{number if number > 1 else ''}" for number in count(1))
        columns.append(next(name for name in numbered if name not in columns))
    return tuple(columns)
