"""Turns expressions into Python closures over a scope."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from semdbg_concept.computing.functions import Closure, call
from semdbg_concept.computing.members import AGGREGATES, AS_FUNCTIONS, element, member, method, store
from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.values import OPERATORS, Instance, UndefinedError, Value, copied, number_of, shown, truth
from semdbg_concept.syntax.tree import Expression
from semdbg_knowledge.source.errors import Diagnostic, InputError, ProgramError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean

Code = Callable[[Scope], Value]
GROUP = "(group)"  # in an aggregating concept, the slot that holds the rows of the current group
_ON_INTEGERS: dict[str, Callable[[int, int], Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "=": operator.eq,
    "==": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def compiled(expression: Expression) -> Code:
    """A function that evaluates the expression in a scope."""
    place, value = expression.place, expression.value
    if special := _SPECIAL.get(expression.kind):
        return special(expression)
    parts = [compiled(part) for part in expression.parts]
    match expression.kind:
        case "constant":
            return lambda scope: value
        case "slot":
            return lambda scope: scope.slots[value]
        case "list":
            return lambda scope: [part(scope) for part in parts]
        case "object":
            return lambda scope: {key: part(scope) for key, part in zip(value, parts, strict=True)}
        case "fact":
            return lambda scope: Instance(value, copied(parts[0](scope)))
        case "member":
            return _member(expression, parts[0])
        case "index":
            return lambda scope: element(parts[0](scope), parts[1](scope), scope, place)
        case "choice":
            return lambda scope: parts[1 if truth(parts[0](scope)) else 2](scope)
        case "search":
            return lambda scope: scope.machine.search(scope).ask(
                value, parts[0](scope), parts[1](scope) if len(parts) > 1 else {}, place
            )
        case "chain":
            return _chain(expression, parts)
        case "column":
            return lambda scope: scope.machine.column_names.as_in_header(parts[0](scope), place, scope.machine.warn)
        case "declared":
            return lambda scope: scope.machine.search(scope).declared(
                value[0], value[1], parts[0](scope), parts[1](scope), place
            )
        case "nested":
            mode, definition = value
            return lambda scope: scope.machine.search(scope).ask_nested(mode, definition, scope)
    raise InputError(f"{value} is a logic variable, which can only stand in a concept", place)


def _member(expression: Expression, holder: Code) -> Code:
    name, place, slot = expression.value, expression.place, expression.parts[0].value

    def of_slot(scope: Scope) -> Value:
        try:
            return scope.slots[slot].fields[name]
        except (AttributeError, KeyError):
            return member(scope.slots[slot], name, scope, place)

    if expression.parts[0].kind == "slot":
        return of_slot
    return lambda scope: member(holder(scope), name, scope, place)


def _name(expression: Expression, fallback: Value = None) -> Code:
    """A name is a variable, else a relation used as a function, else the `fallback`."""
    name = expression.value

    def read(scope: Scope) -> Value:
        holder = scope.holder(name)
        if holder is not None:
            return holder[name]
        if function := scope.machine.search(scope).as_function(name, expression.place) or fallback:
            return function
        raise ProgramError(f"unknown variable {name}{did_you_mean(name, scope.flattened())}", expression.place)

    return read


def _function(expression: Expression) -> Code:
    from semdbg_concept.computing.statements import compiled_body  # statements and expressions hold each other

    body = compiled_body(expression.value.body)
    return lambda scope: Closure(expression.value, body, scope)


def _call(expression: Expression) -> Code:
    callee, place = expression.parts[0], expression.place
    arguments = [compiled(part) for part in expression.parts[1:]]
    if callee.kind == "name" and callee.value == "defined" and len(arguments) == 1:
        return lambda scope: _is_defined(arguments[0], scope)
    if callee.kind == "name":
        function = _name(callee, AS_FUNCTIONS.get(callee.value))
    else:
        function = compiled(callee.parts[0] if callee.kind == "member" else callee)

    def run(scope: Scope) -> Value:
        this, found = None, function(scope)
        if callee.kind == "member":
            this, found = found, method(found, callee.value, scope, callee.place)
        return call(found, [argument(scope) for argument in arguments], scope, place, this)

    return run


def _is_defined(code: Code, scope: Scope) -> bool:
    try:
        code(scope)
    except UndefinedError:
        return False
    return True


def _applied(function: Callable[..., Value], sign: str, values: Sequence[Value], place: Place) -> Value:
    """Applies an operator or an aggregate, and turns Python's errors into the program's."""
    try:
        return function(*values)
    except ZeroDivisionError:
        raise ProgramError("division by zero", place) from None
    except (TypeError, ValueError, OverflowError):
        operands = " and ".join(shown(each)[:60] for each in values)
        raise ProgramError(f"cannot apply {sign} to {operands}", place) from None


def _operation(expression: Expression) -> Code:
    sign, place = expression.value, expression.place
    left = compiled(expression.parts[0])
    if len(expression.parts) == 1:
        if sign == "-":
            return lambda scope: _applied(lambda value: -number_of(value), sign, [left(scope)], place)
        return lambda scope: not truth(scope.search.stratified(left, scope, place) if scope.search else left(scope))
    right = compiled(expression.parts[-1])
    if sign == "and":
        return lambda scope: truth(left(scope)) and truth(right(scope))
    if sign == "or":
        return lambda scope: (_holds(left, scope) if scope.search else truth(left(scope))) or truth(right(scope))
    function, on_integers = OPERATORS[sign], _ON_INTEGERS.get(sign)

    def apply(scope: Scope) -> Value:
        first, second = left(scope), right(scope)
        if on_integers and type(first) is int is type(second):
            return on_integers(first, second)
        return _applied(function, sign, (first, second), place)

    is_between_parents = all(part.kind == "member" and part.parts[0].kind == "slot" for part in expression.parts)
    if not on_integers or not is_between_parents:
        return apply
    left_slot, right_slot = (part.parts[0].value for part in expression.parts)
    left_name, right_name = (part.value for part in expression.parts)

    def between_parents(scope: Scope) -> Value:
        """A join runs this for every row, so it reads both attributes itself: one call in place of three."""
        try:
            first, second = scope.slots[left_slot].fields[left_name], scope.slots[right_slot].fields[right_name]
        except (AttributeError, KeyError):
            return apply(scope)
        return on_integers(first, second) if type(first) is int is type(second) else apply(scope)

    return between_parents


def _chain(expression: Expression, operands: list[Code]) -> Code:
    def holds(scope: Scope) -> bool:
        left = operands[0](scope)
        for sign, operand in zip(expression.value, operands[1:], strict=True):
            right = operand(scope)
            if not _applied(OPERATORS[sign], sign, (left, right), expression.place):
                return False
            left = right
        return True

    return holds


def _holds(code: Code, scope: Scope) -> bool:
    """Whether a condition is true. One that reads a missing attribute is false."""
    try:
        return truth(code(scope))
    except UndefinedError:
        return False


def _assignment(expression: Expression) -> Code:
    target, source = expression.parts
    sign, place = expression.value, expression.place
    value = compiled(source)
    parts = [compiled(part) for part in target.parts]  # none for `x`, the holder for `a.x`, also the key for `a[x]`

    def assign(scope: Scope) -> Value:
        holder = parts[0](scope) if parts else scope.holder(target.value)
        key = parts[1](scope) if len(parts) > 1 else target.value
        if holder is None and not parts:
            message = f"unknown variable {key}{did_you_mean(key, scope.flattened()) or '; declare it with var'}"
            if sign or scope.machine.is_aside:
                raise ProgramError(message, target.place)
            scope.machine.warn(Diagnostic(message, target.place))  # the paper's examples declare by assigning
            holder = scope.variables
        new = value(scope)
        if sign:
            new = _applied(OPERATORS[sign], sign, (element(holder, key, scope, target.place), new), place)
        store(holder, key, new, scope, target.place)
        return new

    return assign


def _aggregate(expression: Expression) -> Code:
    """Folds the argument over the rows of a group. A null parent, which an outer join leaves, never counts."""
    argument = compiled(expression.parts[0])
    name, is_parent = expression.value
    keeps_null = name in ("aggregate", "count") and not is_parent

    def run(scope: Scope) -> Value:
        row, values = scope.inner({}), []
        for slots in scope.slots[GROUP]:
            row.slots = slots
            try:
                values.append(argument(row))
            except UndefinedError:
                continue
        if not keeps_null:
            values = [value for value in values if value is not None]
        if name in ("min", "max") and any(isinstance(value, list) for value in values):
            text = expression.parts[0].place.text
            message = f"{text} is a list; for the {name} of its elements, write {text}.{name}()"
            raise ProgramError(message, expression.place)
        return _applied(AGGREGATES[name], name, [values], expression.place)

    return run


_SPECIAL: dict[str, Callable[[Expression], Code]] = {
    "name": _name,
    "function": _function,
    "call": _call,
    "operation": _operation,
    "assignment": _assignment,
    "aggregate": _aggregate,
}
