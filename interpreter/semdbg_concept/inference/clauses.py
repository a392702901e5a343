"""Works out what each name in a definition means, and splits it into conditions on slots."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Protocol

from semdbg_concept.computing.expressions import AGGREGATES
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.syntax.tree import Definition, Expression, Function, Statement
from semdbg_knowledge.source.errors import Diagnostic, ProgramError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean

_numbers = count()


class Catalogue(Protocol):
    def attributes(self, name: str) -> Collection[str] | None:
        """All that an instance of that name can have; None if that is not known."""

    def require(self, name: str, place: Place | None) -> None:
        """Warns if nothing has that name."""


@dataclass(eq=False)
class Goal:
    """A parent. An `optional` one is null where it has no instance."""

    slot: str
    source: Expression | Clause
    place: Place
    attributes: Collection[str] | None
    optional: bool = False


@dataclass(eq=False)
class Clause:
    """A slot's key is the clause's number, a colon, and an alias, a `$variable`, or a dot and an attribute.

    `free` are the slots of enclosing clauses that it reads. `plans` is for the planner's use.
    """

    definition: Definition
    goals: dict[str, Goal] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)
    conditions: list[Expression] = field(default_factory=list)
    free: set[str] = field(default_factory=set)
    plans: dict[Any, Any] = field(default_factory=dict)

    @property
    def is_aggregating(self) -> bool:
        parts = (part for condition in self.conditions for part in condition.walk())
        return bool(self.definition.grouped) or any(part.kind == "aggregate" for part in parts)

    def inherited_from(self, name: str) -> Goal | None:
        removed = self.definition.removed
        kept = (
            alias for alias in self.definition.inherited if (alias, name) not in removed and (None, name) not in removed
        )
        for goal in map(self.goals.__getitem__, kept):
            if goal.attributes is None or name in goal.attributes:
                return goal
        return None


def attributes_of(definition: Definition, catalogue: Catalogue) -> Collection[str] | None:
    names = dict.fromkeys(attribute.name for attribute in definition.attributes)
    for parent in (parent for parent in definition.parents if parent.alias in definition.inherited):
        if (inherited := _of_source(parent.source, catalogue)) is None:
            return None
        names |= {name: None for name in inherited if not {(parent.alias, name), (None, name)} & {*definition.removed}}
    return names


def _of_source(source: Expression | Definition, catalogue: Catalogue) -> Collection[str] | None:
    if isinstance(source, Definition):
        return attributes_of(source, catalogue)
    return catalogue.attributes(source.value) if source.kind == "constant" else None


def slots_in(expression: Expression) -> set[str]:
    found: set[str] = set()
    for part in expression.walk():
        found |= {part.value} if part.kind == "slot" else part.value[1].free if part.kind == "nested" else set()
    return found


def _written(definition: Definition) -> Iterator[Expression]:
    """Its own expressions and their parts, without those of definitions inside them."""
    attributes = [*definition.attributes, *(each for parent in definition.parents for each in parent.attributes)]
    roots = [
        *definition.conditions,
        *(each.value for each in attributes),
        *(each.source for each in definition.parents),
    ]
    return (part for root in roots if isinstance(root, Expression) for part in root.walk())


def _conjuncts(expression: Expression) -> Iterator[Expression]:
    if expression.kind == "operation" and expression.value == "and":
        yield from (conjunct for part in expression.parts for conjunct in _conjuncts(part))
    else:
        yield (
            replace(expression, value="=") if (expression.kind, expression.value) == ("operation", "==") else expression
        )


class Resolver:
    """A plain name is an alias, else an attribute of the concept, else one of a parent, else a variable."""

    def __init__(
        self, definition: Definition, scope: Scope, catalogue: Catalogue, outer: Resolver | None = None
    ) -> None:
        self.clause = clause = Clause(definition)
        self._scope = scope
        self._catalogue = catalogue
        self._outer = outer
        self._prefix = f"{next(_numbers)}:"
        self._defining: str | None = None
        self._shadowed: frozenset[str] = outer._shadowed if outer else frozenset()
        self._variables = {part.value for part in _written(definition) if part.kind == "logic"}
        tested = {part.parts[0].value for part in _written(definition) if part.kind == "search" and not part.parts[1:]}
        clause.attributes = {each.name: f"{self._prefix}.{each.name}" for each in definition.attributes}
        for parent in definition.parents:
            known = _of_source(parent.source, catalogue)
            stand_in = Expression("constant", parent.place)
            clause.goals[parent.alias] = Goal(
                self._prefix + parent.alias, stand_in, parent.place, known, parent.alias in tested
            )
        for parent in definition.parents:
            goal = clause.goals[parent.alias]
            goal.source = (
                self._nested(parent.source) if isinstance(parent.source, Definition) else self._source(parent.source)
            )
            for each in parent.attributes:
                self._equate(self._of_goal(parent.alias, each.name, each.place), each.value, None)
        for each in definition.attributes:
            self._equate(self._slot(clause.attributes[each.name], each.place), each.value, each.name)
        clause.conditions += [each for whole in definition.conditions for each in _conjuncts(self._resolved(whole))]
        self._pass_on_unmentioned()
        for _, name in definition.removed:
            if all(goal.attributes is not None and name not in goal.attributes for goal in clause.goals.values()):
                self._warn(f"no parent has the attribute {name}", definition.place)

    def _warn(self, message: str, place: Place) -> None:
        self._scope.machine.warn(Diagnostic(message, place))

    def _source(self, source: Expression) -> Expression:
        if source.kind == "constant":
            self._catalogue.require(source.value, source.place)
        return self._resolved(source)

    def _equate(self, left: Expression, right: Expression | None, defining: str | None) -> None:
        if right:
            self._defining = defining
            self.clause.conditions.append(Expression("operation", right.place, "=", (left, self._resolved(right))))
            self._defining = None

    def _pass_on_unmentioned(self) -> None:
        """An attribute of which nothing is said is the parent's of that name."""
        mentioned = set[str]().union(*map(slots_in, self.clause.conditions))
        for each in self.clause.definition.attributes:
            slot = self.clause.attributes[each.name]
            if slot not in mentioned and (value := self._of_parents(each.name, each.place)):
                self.clause.conditions.append(
                    Expression("operation", each.place, "=", (self._slot(slot, each.place), value))
                )

    def _nested(self, definition: Definition) -> Clause:
        clause = Resolver(definition, self._scope, self._catalogue, self).clause
        self.clause.free |= {slot for slot in clause.free if not slot.startswith(self._prefix)}
        return clause

    def _slot(self, key: str, place: Place) -> Expression:
        return Expression("slot", place, key)

    def _of_goal(self, alias: str, name: str, place: Place, is_checked: bool = True) -> Expression:
        goal, clause = self.clause.goals[alias], self.clause
        if goal.attributes is not None and name not in goal.attributes:
            if name in clause.attributes and alias in clause.definition.inherited and name != self._defining:
                return self._slot(clause.attributes[name], place)
            if is_checked:
                self._warn(f"no {goal.place.text} has the attribute {name}{did_you_mean(name, goal.attributes)}", place)
        return Expression("member", place, name, (self._slot(goal.slot, place),))

    def _of_parents(self, name: str, place: Place) -> Expression | None:
        goals = self.clause.goals
        having = (
            alias for alias in (*self.clause.definition.inherited, *goals) if name in (goals[alias].attributes or ())
        )
        return next((self._of_goal(alias, name, place) for alias in having), None)

    def _own(self, expression: Expression, is_checked: bool) -> Expression | None:
        """What the expression means here or further out, if it is a name of the logic."""
        clause, name, place = self.clause, expression.value, expression.place
        holder = (
            expression.parts[0].value if expression.kind == "member" and expression.parts[0].kind == "name" else None
        )
        if (holder or name) in self._shadowed:
            return None
        found = None
        if holder in clause.goals:
            return self._of_goal(holder, name, place, is_checked)
        if expression.kind == "name" and name in clause.goals:
            return self._slot(clause.goals[name].slot, place)
        if expression.kind == "name" or (holder and holder in (clause.definition.alias, clause.definition.name)):
            is_own = name in clause.attributes and name != self._defining
            found = self._slot(clause.attributes[name], place) if is_own else self._of_parents(name, place)
            is_variable = self._scope.holder(name) is not None and name not in self._scope.machine.standard.variables
            if found and not is_own and not holder and is_variable:
                self._warn(f"{name} is read as the attribute; to mean the variable, give that another name", place)
        if not found and self._outer and (found := self._outer._own(expression, is_checked)):
            clause.free |= slots_in(found)
        if not found and expression.kind == "logic" and name in self._variables:
            found = self._slot(self._prefix + name, place)
        return found

    def _resolved(self, expression: Expression, is_checked: bool = True) -> Expression:
        kind, value, parts = expression.kind, expression.value, expression.parts
        if kind in ("name", "logic", "member") and (found := self._own(expression, is_checked)):
            return found
        if kind == "name":
            return self._plain_name(expression, is_checked)
        if kind == "nested":
            return replace(expression, value=(value[0], self._nested(value[1])))
        if kind == "function":
            return self._function(expression)
        if kind == "search" and not parts[1:] and (goal := self.clause.goals.get(parts[0].value)):
            null = Expression("constant", expression.place)
            return Expression("operation", expression.place, "!==", (self._slot(goal.slot, expression.place), null))
        if kind == "call" and parts[0].kind == "name":
            name = parts[0].value
            arguments = tuple(self._resolved(part, is_checked and name != "defined") for part in parts[1:])
            if name in AGGREGATES and len(arguments) == 1 and not self._scope.holder(name):
                is_parent = any(goal.slot == arguments[0].value for goal in self.clause.goals.values())
                return Expression("aggregate", expression.place, (name, is_parent), arguments)
            return replace(expression, parts=(parts[0], *arguments))
        return replace(expression, parts=tuple(self._resolved(part, is_checked) for part in parts))

    def _plain_name(self, expression: Expression, is_checked: bool) -> Expression:
        """One that is no variable either can only be an attribute that no parent is known to have."""
        name, goals = expression.value, self.clause.goals
        if name in self._shadowed or self._scope.holder(name) or name == "this":
            return expression
        open_ended = [alias for alias, goal in goals.items() if goal.attributes is None or not is_checked]
        if open_ended:
            return self._of_goal(open_ended[0], name, expression.place, is_checked)
        known = [*goals, *self.clause.attributes, *(each for goal in goals.values() for each in goal.attributes or ())]
        raise ProgramError(
            f"unknown name {name}{did_you_mean(name, [*known, *self._scope.flattened()])}", expression.place
        )

    def _function(self, expression: Expression) -> Expression:
        """Its `parts` become all that it reads, so that a condition waits for that."""
        syntax: Function = expression.value
        outer, read = self._shadowed, list[Expression]()

        def resolved(statement: Statement | None) -> Statement | None:
            if statement is None:
                return None
            if statement.kind in ("var", "each", "try"):
                self._shadowed |= {statement.value}
            expressions = tuple(part and self._resolved(part) for part in statement.expressions)
            read.extend(filter(None, expressions))
            return replace(statement, expressions=expressions, statements=tuple(map(resolved, statement.statements)))

        self._shadowed = outer | {*syntax.parameters, syntax.name}
        body = resolved(syntax.body)
        self._shadowed = outer
        return replace(expression, value=replace(syntax, body=body or syntax.body), parts=tuple(read))
