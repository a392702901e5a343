"""Reads and writes the fields and elements of values, and defines their built-in methods."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cmp_to_key, partial, reduce

from semdbg_concept.computing.forgetting import forget_items
from semdbg_concept.computing.functions import Closure
from semdbg_concept.computing.scopes import Concept, Native, Scope
from semdbg_concept.computing.values import (
    Instance,
    UndefinedError,
    Value,
    ValuedInstance,
    listed,
    number_of,
    orderable,
    plain_of,
    same,
    shown,
    text_of,
    truth,
)
from semdbg_concept.syntax.tree import Definition, Expression
from semdbg_knowledge.source.errors import Diagnostic, ProgramError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean

Methods = Mapping[str, Callable[..., Value]]


def iterator(items: Iterable[Value]) -> dict[str, Value]:
    """An object with `hasNext` and `next`. A search that backtracks puts the items back."""
    remaining = list(items)[::-1]

    def take_next(scope: Scope) -> Value:
        item = remaining.pop()
        if scope.machine.searches:
            scope.machine.trail.append(partial(remaining.append, item))
        return item

    return {"hasNext": Native("hasNext", lambda: bool(remaining)), "next": Native("next", take_next, scoped=True)}


def on_plain(function: Callable[..., Value]) -> Callable[..., Value]:
    """Makes a function of strings or numbers take valued objects too."""
    return lambda *values: function(*map(plain_of, values))


def _position(items: list[Value], item: Value) -> int:
    return next((index for index, each in enumerate(items) if same(each, item)), -1)


def _for_each(items: list[Value], action: Callable[[Value], Value]) -> None:
    for item in list(items):
        action(item)


def _on_fields(function: Callable[..., Value], fields: Mapping[str, Value]) -> Iterator[tuple[str, Value, Value]]:
    """Each field's name and value, with the function's result for it. A second parameter takes the name."""
    takes_name = isinstance(function, Closure) and len(function.syntax.parameters) > 1
    for name, value in list(fields.items()):
        yield name, value, function(value, name) if takes_name else function(value)


def _for_each_field(fields: Mapping[str, Value], action: Callable[..., Value]) -> None:
    for _ in _on_fields(action, fields):
        pass


def _fold_fields(fields: Mapping[str, Value], result: Value, function: Callable[..., Value]) -> Value:
    """Folds the values. A third parameter of the function takes the name."""
    takes_name = isinstance(function, Closure) and len(function.syntax.parameters) > 2
    for name, value in list(fields.items()):
        result = function(result, value, name) if takes_name else function(result, value)
    return result


def _of_list(fold: Callable[[list[Value]], Value]) -> Callable[..., Value]:
    """An aggregate as a function of one list, or of several values. It skips null."""

    def apply(*values: Value) -> Value:
        only = listed(values[0]) if len(values) == 1 else None
        items = only if isinstance(only, list) else values
        return fold([item for item in items if item is not None])

    return apply


def _sorted(items: list[Value], compare: Callable[[Value, Value], Value] | None = None) -> list[Value]:
    return sorted(items, key=cmp_to_key(compare)) if compare else sorted(orderable(items))


AGGREGATES: dict[str, Callable[[list[Value]], Value]] = {
    "aggregate": list,
    "count": len,
    "sum": lambda values: sum(map(number_of, values)),
    "avg": lambda values: sum(map(number_of, values)) / len(values) if values else None,
    "min": lambda values: min(orderable(values), default=None),
    "max": lambda values: max(orderable(values), default=None),
}
_FOLDS = {name: _of_list(AGGREGATES[name]) for name in ("sum", "avg", "min", "max")}
_OF_LISTS: Methods = {
    **_FOLDS,
    "empty": lambda items: not items,
    **dict.fromkeys(("length", "size"), len),
    "head": lambda items: items[0],
    "tail": lambda items: items[1:],
    "slice": lambda items, start, end=None: items[start:end],
    "indexOf": _position,
    "contains": lambda items, item: _position(items, item) >= 0,
    "join": lambda items, glue=",": glue.join(map(text_of, items)),
    "map": lambda items, function: [function(item) for item in items],
    "filter": lambda items, test: [item for item in items if truth(test(item))],
    "find": lambda items, test: next((item for item in items if truth(test(item))), None),
    "forEach": _for_each,
    "fold": lambda items, first, function: reduce(function, items, first),
    "sorted": _sorted,
    "iterator": iterator,
    "push": list.append,
    "pop": list.pop,
    "remove": list.pop,
}
_OF_OBJECTS: Methods = {
    "size": len,
    "get": dict.get,
    "has": dict.__contains__,
    "keys": list,
    "values": lambda fields: list(fields.values()),
    "entries": lambda fields: [list(entry) for entry in fields.items()],
    "empty": lambda fields: not fields,
    "map": lambda fields, function: {name: result for name, _, result in _on_fields(function, fields)},
    "filter": lambda fields, test: {name: value for name, value, result in _on_fields(test, fields) if truth(result)},
    "find": lambda fields, test: next((value for _, value, result in _on_fields(test, fields) if truth(result)), None),
    "forEach": _for_each_field,
    "fold": _fold_fields,
    "remove": lambda fields, name: fields.pop(name, None),
}
_OF_STRINGS: Methods = {
    "toNumber": number_of,
    "empty": lambda text: not text,
    **dict.fromkeys(("length", "size"), len),
    "substring": lambda text, start, length=None: text[start:][:length],
    "split": lambda text, mark: text.split(mark) if mark else list(text),
    "indexOf": str.find,
    "contains": str.__contains__,
    "startsWith": str.startswith,
    "endsWith": str.endswith,
    "replace": str.replace,
    "trim": str.strip,
    "toUpperCase": str.upper,
    "toLowerCase": str.lower,
}


def _size(scope: Scope, value: Value) -> int:
    return 0 if value is None and scope.machine.members_of_null else len(plain_of(listed(value)))


# These can be called as functions too. They are no variables, which would hide attributes of the same names.
AS_FUNCTIONS = {
    "size": Native("size", _size, scoped=True),
    "count": Native("count", list.__len__),
    **{name: Native(name, fold) for name, fold in _FOLDS.items()},
}
_OF_DATES: Methods = {"getYear": lambda day: day.year, "getMonth": lambda day: day.month, "getDay": lambda day: day.day}
METHODS: dict[type, Methods] = {list: _OF_LISTS, dict: _OF_OBJECTS, str: _OF_STRINGS, date: _OF_DATES}
_CHANGING = ("push", "pop", "remove")


def _methods(holder: Value) -> Methods:
    return METHODS.get(type(holder)) or (_OF_STRINGS if isinstance(holder, str) else {})


def member(holder: Value, name: str, scope: Scope, place: Place, is_called: bool = False) -> Value:
    """The value of `holder.name`: a field, else a method, else a built-in member of a fact or a concept."""
    if isinstance(holder, Instance):
        fields = holder.fields
    elif type(holder) is dict:
        fields = holder
    else:
        fields = {}
    if name in fields:
        return fields[name]
    holder = [] if holder is None and name in scope.machine.members_of_null else listed(holder)
    if type(holder) is ValuedInstance and name in _methods(holder.plain):
        return member(holder.plain, name, scope, place, is_called)
    if function := _methods(holder).get(name):
        if function is len and not is_called:
            return len(holder)
        if name in _CHANGING:
            scope.machine.remember_all(holder)
        if name == "push" and scope.machine.lasting.covers(holder):
            return Native(name, partial(_push_lasting, holder, scope))
        return Native(name, partial(function if isinstance(holder, list) else on_plain(function), holder))
    # In a concept, `x.name` must be undefined for a fact without that attribute.
    own = {} if scope.search and isinstance(holder, Instance) else _built_in_members(holder, scope, place)
    if name in own:
        return own[name]
    if is_called and isinstance(holder, Instance) and name in _OF_OBJECTS and name not in _CHANGING:
        return Native(name, partial(_OF_OBJECTS[name], dict(fields)))
    if scope.search and isinstance(holder, Instance) and holder.node is not None:
        scope.search.warn_if_unknown(name, place)
    elif scope.search and holder is not None and not isinstance(holder, Instance):
        _warn_of_missing_member(holder, name, scope, place)
    hint = "" if scope.search else did_you_mean(name, [*fields, *own, *_methods(holder)])
    raise UndefinedError(f"{shown(holder)[:60]} has no {name}{hint}", place)


def _warn_of_missing_member(holder: Value, name: str, scope: Scope, place: Place) -> None:
    """Warns when a concept reads a member that a plain value lacks, if that looks like a mistake.

    Often it is none: a field may hold text in one fact and an object in the next, and objects differ in their keys.
    """
    assert scope.search
    if not scope.search.is_first_miss(place):
        return
    hint = did_you_mean(name, [*(holder if type(holder) is dict else ()), *_methods(holder)])
    if isinstance(holder, list):
        scope.machine.warn(Diagnostic(f"a list has no {name}{hint or '; use map, filter or find'}", place))
    elif not isinstance(holder, dict):
        scope.search.warn_if_unknown(name, place, _methods(holder))
    elif hint and name.isalpha():
        scope.machine.warn(Diagnostic(f"{shown(holder)[:60]} has no {name}{hint}", place))


def method(holder: Value, name: str, scope: Scope, place: Place) -> Value:
    """The function for `holder.name(…)`. A missing one is an error even in a concept, except on null or a fact."""
    try:
        return member(holder, name, scope, place, is_called=True)
    except UndefinedError:
        if holder is None or isinstance(holder, Instance) or not scope.search:
            raise
        hint = did_you_mean(name, _methods(holder))
        raise ProgramError(f"{shown(holder)[:60]} has no method {name}{hint}", place) from None


def _push_lasting(items: list[Value], scope: Scope, item: Value) -> None:
    items.append(item)
    scope.machine.lasting.add(item)


def _built_in_members(holder: Value, scope: Scope, place: Place) -> Mapping[str, Value]:
    if isinstance(holder, Native):
        return holder.members or {}
    if not isinstance(holder, Instance | Concept):
        return {}
    members = {
        "id": scope.machine.identify(holder.key if isinstance(holder, Instance) else holder),
        "register": Native("register", lambda: scope.space.register(holder)),
        "forget": Native("forget", lambda: forget_items(scope, [holder])),
    }
    if isinstance(holder, Instance):
        return members | {"name": holder.name, "attributes": dict(holder.fields)}
    search, definition = scope.machine.search(scope), holder.definition
    for mode in ("find", "findOne", "exist"):
        members[mode] = Native(mode, partial(search.ask_concept, mode, holder))
    members["apply"] = Native("apply", lambda *values: search.relates([holder], values, place))
    members["resolver"] = _resolver(holder)
    return members | definition_fields(definition)


def _resolver(concept: Concept) -> Value:
    from semdbg_concept.computing.expressions import compiled  # expressions and members need each other

    function = concept.definition.resolver
    return function and compiled(function)(concept.scope)


def definition_fields(definition: Definition) -> dict[str, Value]:
    """The fields by which a program reads a definition. A list that does not apply to its kind is empty."""
    attributes = [attribute.name for attribute in definition.attributes]
    parents = [[_source_name(parent.source), parent.alias] for parent in definition.parents]
    return {
        "name": definition.name,
        "attributes": attributes,
        "parentConcepts": parents,
        "grouped": list(definition.grouped),
        "relations": [part.place.text for condition in definition.conditions for part in condition.conjuncts()],
        "additionalAttributes": list(attributes) if definition.inherited else [],
        "removedAttributes": [list(pair) for pair in definition.removed],
        "nestedConcepts": [name for name, _ in parents] if definition.is_relation else [],
        "externalNames": list(attributes) if definition.is_relation else [],
    }


def _source_name(source: object) -> Value:
    return source.value if isinstance(source, Expression) and source.kind == "constant" else None


def element(holder: Value, key: Value, scope: Scope, place: Place) -> Value:
    """The value of `holder[key]`."""
    items, key = plain_of(listed(holder)), plain_of(key)
    if isinstance(items, list | str) and not isinstance(key, str):
        return items[_index(key, len(items), place)]
    return member(holder, text_of(key), scope, place)


def _index(key: Value, size: int, place: Place) -> int:
    if type(key) not in (int, float) or not 0 <= key < size or key != int(key):
        raise UndefinedError(f"there is no element {shown(key)} among {size}", place)
    return int(key)


def store(holder: Value, key: Value, value: Value, scope: Scope, place: Place) -> None:
    """Assigns to `holder[key]`, in a way that a search can undo."""
    if not isinstance(holder, list | dict):
        raise ProgramError(f"{shown(holder)[:60]} cannot be changed", place)
    key = _index(key, len(holder), place) if isinstance(holder, list) else text_of(key)
    scope.machine.remember(holder, key)
    holder[key] = value
    if scope.machine.lasting.covers(holder, key):
        scope.machine.lasting.add(value)
