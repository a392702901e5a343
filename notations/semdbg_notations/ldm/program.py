"""What has been stated so far: the facts, the rules, and the universe of the values that they mention."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from semdbg_knowledge.config.budget import Budget
from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_notations.ldm.evaluation import Evaluator
from semdbg_notations.ldm.tree import Clause, Expression, Fact, Statement, Val
from semdbg_notations.ldm.values import Compound, Function, Value

Tuple: TypeAlias = tuple[Value, ...]


class Program:
    """The vals, facts and rules that a solver works with.

    The `universe` has every value that they mention, with all its parts. Dictionaries stand for sets here, since
    answers come in the order in which the statements were made.
    """

    def __init__(self, statements: Iterable[Statement], budget: Budget, most_calls: int) -> None:
        self.universe: dict[Value, None] = {}
        self.vals: dict[str, Value] = {}
        self.names: dict[Value, str] = {}  # the first that each was given
        self.facts: dict[str, dict[Tuple, None]] = {}
        self.rules: dict[str, list[Clause]] = {}
        self.evaluator = Evaluator(budget)
        self._most_calls = most_calls
        for statement in statements:
            self.add(statement)

    def add(self, statement: Statement) -> None:
        match statement:
            case Val(name, expression) if expression.is_ground:
                value = self.vals[name] = self._enter(expression)
                self.evaluator.vals[expression] = (value,)
                self.names.setdefault(value, name)
            case Fact(relation, arguments):
                self.facts.setdefault(relation, {})[tuple(map(self._enter, arguments))] = None
            case Clause():
                self.rules.setdefault(statement.relation, []).append(statement)
                parts = statement.expressions
                for part in parts:
                    if part.is_ground:
                        self._enter(part)
                    elif part.form != "function":
                        parts += part.parts

    def _enter(self, expression: Expression) -> Value:
        """Evaluates a ground expression, and takes the value with all its parts into the universe."""
        self.evaluator.calls_left = self._most_calls
        try:
            found = list(self.evaluator.code(expression)({}))
        except RecursionError:
            raise LimitError(
                "this nests too deeply; name the parts, or raise --max-nesting", expression.place
            ) from None
        finally:
            self.evaluator.calls_left = None
        if not found:
            raise InputError("this has no value: a part of it lacks the type that it needs", expression.place)
        for value in found:
            if value not in self.universe:
                self.universe[value] = None
                if isinstance(value, Compound) and not isinstance(value, Function):
                    found += value.fields.values()
        return found[0]

    def reached_from(self, relations: Iterable[str]) -> set[str]:
        """These relations, and all that their rules call in turn."""
        found = list(dict.fromkeys(relations))
        seen = set(found)
        for relation in found:
            called = {call.relation for rule in self.rules.get(relation, ()) for call in rule.calls} - seen
            seen |= called
            found += called
        return seen

    def builds(self, relation: str) -> bool:
        """Whether the relation can hold of values that are not in the universe."""
        return any(rule.built_on for name in self.reached_from([relation]) for rule in self.rules.get(name, ()))

    def is_recursive(self, clause: Clause) -> bool:
        return clause.relation in self.reached_from(call.relation for call in clause.calls)
