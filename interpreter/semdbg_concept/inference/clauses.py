"""Turns a definition into a clause, in which every name is resolved and everything required is a condition.

Each parent, attribute and `$variable` becomes a slot: a variable that the search binds. Attribute formulas and the
constraints written on parents become equations, so that the planner has only one list of conditions to order.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Protocol

from semdbg_concept.computing.members import AGGREGATES
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.inference.grouping import check_grouping
from semdbg_concept.inference.lists import formulas_of, is_written_as_list
from semdbg_concept.syntax.tree import Definition, Expression, Function, Parent, Statement
from semdbg_knowledge.source.errors import Diagnostic, ProgramError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean

_numbers = count()


class Catalogue(Protocol):
    """What resolving needs to know of the facts and concepts around a definition."""

    def attributes(self, name: str) -> Collection[str] | None:
        """All that an instance of that name can have; None if that is not known."""

    def require(self, name: str, place: Place | None) -> None:
        """Warns if nothing has that name."""

    def holds_lists(self, name: str, attribute: str) -> bool:
        """Whether the attribute is a list in the instances of that name."""


@dataclass(eq=False)
class Goal:
    """A parent of a clause, whose instances are bound to `slot` in turn.

    `attributes` are those that its instances can have, or None if that is not known. An `optional` goal is an outer
    join: its slot is null where it has no instance.
    """

    slot: str
    source: Expression | Clause
    place: Place
    attributes: Collection[str] | None
    optional: bool = False


@dataclass(eq=False)
class Clause:
    """A resolved definition: goals to go through, and conditions on their slots.

    A slot's key is the clause's number, a colon, and then an alias, a `$variable`, or a dot and an attribute. `goals`
    are by alias, and `attributes` gives each attribute's slot. `free` are the slots of enclosing clauses that it reads.
    `plans` caches a plan for each set of slots that a query gives.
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
        """The first parent from which the clause may inherit the attribute."""
        removed = self.definition.removed
        for alias in self.definition.inherited:
            if (alias, name) in removed or (None, name) in removed:
                continue
            goal = self.goals[alias]
            if goal.attributes is None or name in goal.attributes:
                return goal
        return None


def attributes_of(definition: Definition, catalogue: Catalogue) -> Collection[str] | None:
    """A definition's own and inherited attributes, or None if some parent's are not known."""
    names = dict.fromkeys(attribute.name for attribute in definition.attributes)
    for parent in definition.parents:
        if parent.alias not in definition.inherited:
            continue
        inherited = _attributes_of_source(parent.source, catalogue)
        if inherited is None:
            return None
        removed = {name for alias, name in definition.removed if alias in (parent.alias, None)}
        names |= {name: None for name in inherited if name not in removed}
    return names


def _attributes_of_source(source: Expression | Definition, catalogue: Catalogue) -> Collection[str] | None:
    if isinstance(source, Definition):
        return attributes_of(source, catalogue)
    return catalogue.attributes(source.value) if source.kind == "constant" else None


def slots_in(expression: Expression) -> set[str]:
    """The slots that an expression reads, also through the clauses nested in it."""
    found: set[str] = set()
    for part in expression.walk():
        if part.kind == "slot":
            found.add(part.value)
        elif part.kind == "nested":
            found |= part.value[1].free
    return found


def _own_expressions(definition: Definition) -> Iterator[Expression]:
    """A definition's expressions and their parts, without those of definitions nested in it."""
    attributes = [*definition.attributes, *(each for parent in definition.parents for each in parent.attributes)]
    roots = [
        *definition.conditions,
        *(each.value for each in attributes),
        *(each.source for each in definition.parents),
    ]
    return (part for root in roots if isinstance(root, Expression) for part in root.walk())


def _conjuncts(expression: Expression) -> Iterator[Expression]:
    """Splits a condition at each `and`. A `==` at that level becomes an equation, which may bind a slot."""
    for part in expression.conjuncts():
        yield replace(part, value="=") if (part.kind, part.value) == ("operation", "==") else part


class Resolver:
    """Builds the `clause` of a definition. `outer` is the resolver of the definition that it is nested in.

    A plain name means an alias, else an attribute of the concept, else an attribute of a parent, else a variable.
    """

    def __init__(
        self, definition: Definition, scope: Scope, catalogue: Catalogue, outer: Resolver | None = None
    ) -> None:
        self.clause = clause = Clause(definition)
        self._scope = scope
        self._catalogue = catalogue
        self._outer = outer
        self._prefix = f"{next(_numbers)}:"
        self._defining: str | None = None  # the attribute whose formula is being resolved; it cannot mean itself
        self._shadowed: frozenset[str] = outer._shadowed if outer else frozenset()
        self._variables = {part.value for part in _own_expressions(definition) if part.kind == "logic"}
        clause.attributes = {each.name: f"{self._prefix}.{each.name}" for each in definition.attributes}
        self._declare_goals()
        self._resolve_goals()
        for each in definition.attributes:
            self._equate(self._slot(clause.attributes[each.name], each.place), each.value, each.name)
        for condition in definition.conditions:
            clause.conditions += _conjuncts(self._resolved(condition))
        self._copy_unmentioned()
        for _, name in definition.removed:
            if all(goal.attributes is not None and name not in goal.attributes for goal in clause.goals.values()):
                self._warn(f"no parent has the attribute {name}", definition.place)
        if clause.is_aggregating:
            check_grouping(clause)

    def _declare_goals(self) -> None:
        """Gives every parent its slot before any source is resolved, since a source may name a later parent."""
        definition = self.clause.definition
        searches = (part for part in _own_expressions(definition) if part.kind == "search")
        tested = {search.parts[0].value for search in searches if len(search.parts) == 1}  # as in `exist alias`
        for parent in definition.parents:
            slot = self._prefix + parent.alias
            placeholder = Expression("constant", parent.place)
            attributes = _attributes_of_source(parent.source, self._catalogue)
            self.clause.goals[parent.alias] = Goal(slot, placeholder, parent.place, attributes, parent.alias in tested)

    def _resolve_goals(self) -> None:
        for parent in self.clause.definition.parents:
            goal = self.clause.goals[parent.alias]
            if isinstance(parent.source, Definition):
                goal.source = self._nested(parent.source)
            else:
                goal.source = self._source(parent.source)
            for each in parent.attributes:
                self._equate(self._of_goal(parent.alias, each.name, each.place), each.value, None)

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

    def _copy_unmentioned(self) -> None:
        """An attribute that no condition mentions takes the value of a parent's attribute of the same name.

        `a in list` is no such mention: it tests the parent's `a` if there is one, and only else gives `a` its values.
        """
        conditions = self.clause.conditions
        mentions = (each.parts[1] if (each.kind, each.value) == ("operation", "in") else each for each in conditions)
        mentioned = set[str]().union(*map(slots_in, mentions))
        for each in self.clause.definition.attributes:
            slot = self.clause.attributes[each.name]
            if slot not in mentioned and (value := self._of_parents(each.name, each.place)):
                self.clause.conditions.append(
                    Expression("operation", each.place, "=", (self._slot(slot, each.place), value))
                )

    def _nested(self, definition: Definition) -> Clause:
        stack = self._scope.machine.stack  # a call of a class takes C stack
        clause = stack.nested(lambda: Resolver(definition, self._scope, self._catalogue, self).clause)
        self.clause.free |= {slot for slot in clause.free if not slot.startswith(self._prefix)}
        return clause

    def _slot(self, key: str, place: Place) -> Expression:
        return Expression("slot", place, key)

    def _of_goal(self, alias: str, name: str, place: Place, is_checked: bool = True) -> Expression:
        """Resolves `alias.name`. If `is_checked`, it warns of an attribute that the parent cannot have."""
        goal, clause = self.clause.goals[alias], self.clause
        if goal.attributes is not None and name not in goal.attributes:
            if name in clause.attributes and alias in clause.definition.inherited and name != self._defining:
                return self._slot(clause.attributes[name], place)
            if is_checked:
                self._warn(f"no {goal.place.text} has the attribute {name}{did_you_mean(name, goal.attributes)}", place)
        return Expression("member", place, name, (self._slot(goal.slot, place),))

    def _of_parents(self, name: str, place: Place) -> Expression | None:
        """The attribute of the first parent that is known to have it. Inherited parents come first."""
        goals = self.clause.goals
        for alias in (*self.clause.definition.inherited, *goals):
            if name in (goals[alias].attributes or ()):
                return self._of_goal(alias, name, place)
        return None

    def _lookup(self, expression: Expression, is_checked: bool) -> Expression | None:
        """Resolves a name or `holder.name` to a slot or an attribute, here or in an enclosing definition."""
        clause, name, place = self.clause, expression.value, expression.place
        is_qualified = expression.kind == "member" and expression.parts[0].kind == "name"
        holder = expression.parts[0].value if is_qualified else None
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
        if not found and self._outer and (found := self._outer._lookup(expression, is_checked)):
            clause.free |= slots_in(found)
        if not found and expression.kind == "logic" and name in self._variables:
            found = self._slot(self._prefix + name, place)
        return found

    def _resolved(self, expression: Expression, is_checked: bool = True) -> Expression:
        """A copy of the expression with its names resolved. `is_checked` is off inside `defined(…)`."""
        kind, value, parts = expression.kind, expression.value, expression.parts
        if kind in ("name", "logic", "member") and (found := self._lookup(expression, is_checked)):
            return found
        if kind == "name":
            return self._plain_name(expression, is_checked)
        if kind == "nested":
            return replace(expression, value=(value[0], self._nested(value[1])))
        if kind == "column":  # a slot must stay bare, so that an equation can bind it
            inner = self._resolved(parts[0], is_checked)
            return inner if slots_in(inner) else replace(expression, parts=(inner,))
        if kind == "function":
            return self._function(expression)
        if kind == "search" and len(parts) == 1 and (goal := self.clause.goals.get(parts[0].value)):
            null = Expression("constant", expression.place)
            return Expression("operation", expression.place, "!==", (self._slot(goal.slot, expression.place), null))
        if kind == "call" and parts[0].kind == "name":
            name = parts[0].value
            arguments = tuple([self._resolved(part, is_checked and name != "defined") for part in parts[1:]])
            if len(arguments) == 1 and self._is_aggregate(name, arguments[0]):
                is_parent = any(goal.slot == arguments[0].value for goal in self.clause.goals.values())
                return Expression("aggregate", expression.place, (name, is_parent), arguments)
            return replace(expression, parts=(parts[0], *arguments))
        return replace(expression, parts=tuple([self._resolved(part, is_checked) for part in parts]))

    def _is_aggregate(self, name: str, argument: Expression) -> bool:
        """Whether a call folds the rows of a group. Otherwise it is a plain function, such as `min` of a list."""
        if name not in AGGREGATES or self._scope.holder(name):
            return False
        if name == "aggregate":
            return True
        if is_written_as_list(argument) or any(part.kind == "aggregate" for part in argument.walk()):
            return False
        if name == "count":
            return True
        reads_rows = any(slot.startswith(self._prefix) for slot in slots_in(argument))
        if not reads_rows:
            return name == "sum" and argument.kind == "constant"  # `sum(1)` counts
        return not self._holds_lists(argument)

    def _holds_lists(self, argument: Expression) -> bool:
        """Whether a parent's attribute, an own attribute or a `$variable` is a list."""
        definition = self.clause.definition
        if argument.kind == "slot":
            name = argument.value.removeprefix(self._prefix).lstrip(".")
            formulas = list(formulas_of(name, definition))
            if any(map(is_written_as_list, formulas)):
                return True
            copied = [each.value for each in formulas if each.kind in ("name", "member")] if formulas else [name]
            return any(self._is_list_in(parent, each) for parent in definition.parents for each in copied)
        if argument.kind != "member":
            return False
        holder = argument.parts[0].value
        parents = [parent for parent in definition.parents if self._prefix + parent.alias == holder]
        return any(self._is_list_in(parent, argument.value) for parent in parents)

    def _is_list_in(self, parent: Parent, attribute: str) -> bool:
        source = parent.source
        if isinstance(source, Definition) or source.kind != "constant":
            return False
        return self._catalogue.holds_lists(source.value, attribute)

    def _plain_name(self, expression: Expression, is_checked: bool) -> Expression:
        """Resolves a name that `_lookup` did not find: a variable, or else an attribute that a parent might have."""
        name, goals = expression.value, self.clause.goals
        if name in self._shadowed or self._scope.holder(name) or name == "this":
            return expression
        open_ended = [alias for alias, goal in goals.items() if goal.attributes is None or not is_checked]
        if open_ended:
            return self._of_goal(open_ended[0], name, expression.place, is_checked)
        known = [*goals, *self.clause.attributes, *(each for goal in goals.values() for each in goal.attributes or ())]
        hint = did_you_mean(name, [*known, *self._scope.flattened()])
        raise ProgramError(f"unknown name {name}{hint}", expression.place)

    def _function(self, expression: Expression) -> Expression:
        """Resolves a function's body. All that it reads becomes its `parts`, so that a condition waits for that."""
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
