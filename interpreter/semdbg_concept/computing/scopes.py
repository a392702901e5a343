"""Where variables live, and where facts and concepts do."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from semdbg_concept.computing.values import OWN_KEYS, Instance, Value, loose_key
from semdbg_concept.syntax.tree import Definition, Statement

if TYPE_CHECKING:
    from semdbg_concept.inference.search import Search
    from semdbg_concept.machine import Machine

_ABSENT = object()


class Table:
    """Distinct instances, with an index for each set of attributes by which they have been looked up."""

    def __init__(self) -> None:
        self.instances: dict[Hashable, Instance] = {}
        self.attributes: set[str] = set()
        self._additions = 0
        self._numeric: dict[str, tuple[int, bool]] = {}  # each as of so many additions
        self._indexes: dict[tuple[str, ...], dict[Hashable, list[Instance]]] = {}

    def add(self, instance: Instance, is_uniform: bool = False) -> bool:
        """Where all have the same attributes in the same order, their values tell them apart more cheaply."""
        size = len(self.instances)
        row = (*instance.fields.values(),) if is_uniform else None
        self.instances.setdefault(row if row and OWN_KEYS.issuperset(map(type, row)) else instance.key, instance)
        if len(self.instances) == size:
            return False
        self._additions += 1
        if not self.attributes.issuperset(instance.fields):
            self.attributes.update(instance.fields)
        if self._indexes:
            for names, index in self._indexes.items():
                index.setdefault(_index_key(instance.fields, names), []).append(instance)
        return True

    def remove(self, instance: Instance) -> None:
        if found := self.instances.pop(instance.key, None):
            for names, index in self._indexes.items():
                if found in (entries := index.get(_index_key(found.fields, names), [])):
                    entries.remove(found)
                else:  # a list inside it has changed since
                    index |= {key: [each for each in entries if each is not found] for key, entries in index.items()}

    def matching(self, query: Mapping[str, Value]) -> Iterable[Instance]:
        """A copy, since a search may add to the table as it goes."""
        if not query:
            return list(self.instances.values())
        names = tuple(query)
        return tuple(self._index(names).get(_index_key(query, names), ()))

    def is_numeric(self, name: str) -> bool:
        if self._numeric.get(name, (-1,))[0] != self._additions:
            kinds = {type(instance.fields.get(name, 0)) for instance in self.matching({})}
            self._numeric[name] = (
                self._additions,
                all(kind is not bool and issubclass(kind, int | float) for kind in kinds),
            )
        return self._numeric[name][1]

    def having(self, wanted: Instance) -> Sequence[Instance]:
        """For an object of a debugged program, which equals only itself."""
        return [self.instances[wanted.key]] if wanted.key in self.instances else []

    def index(self, name: str) -> Callable[[Value], Sequence[Instance]]:
        """Like `matching`, for one attribute."""
        get = self._index((name,)).get
        return lambda value: (*get(value if type(value) is int else loose_key(value), ()),)

    def _index(self, names: tuple[str, ...]) -> dict[Hashable, list[Instance]]:
        if names not in self._indexes:
            index = self._indexes[names] = {}
            only = names[0] if len(names) == 1 else ""
            for instance in self.matching({}):
                key = instance.fields.get(only) if only else None
                index.setdefault(key if type(key) is int else _index_key(instance.fields, names), []).append(instance)
        return self._indexes[names]


def _index_key(fields: Mapping[str, Value], names: tuple[str, ...]) -> Hashable:
    if len(names) == 1:
        value = fields.get(names[0], _ABSENT)
        return value if type(value) is int else loose_key(value)
    return tuple([loose_key(fields.get(name, _ABSENT)) for name in names])


@dataclass(eq=False)
class Concept:
    """A definition, with the variables as they were where it was declared."""

    definition: Definition
    scope: Scope

    def __str__(self) -> str:
        return f"{'relation' if self.definition.is_relation else 'concept'} {self.definition.name}"


class Space:
    """The facts and concepts of a file or of one call of a function. `outer` is where that function was declared."""

    __slots__ = ("concepts", "facts", "imports", "outer")

    def __init__(self, outer: Space | None = None) -> None:
        self.outer = outer
        self.facts: dict[str, Table] = {}
        self.concepts: list[Concept] = []
        self.imports: dict[Hashable, Space] = {}

    def visible(self) -> list[Space]:
        spaces = [self]
        for space in spaces:
            spaces += [other for other in (space.outer, *space.imports.values()) if other and other not in spaces]
        return list(dict.fromkeys(reversed(spaces)))

    def register(self, item: Instance | Concept) -> None:
        if isinstance(item, Instance):
            if item.name not in self.facts:
                self.facts[item.name] = Table()
            self.facts[item.name].add(item)
        elif item not in self.concepts:
            self.concepts.append(item)

    def forget(self, item: Instance | Concept) -> None:
        for space in self.visible():
            if isinstance(item, Instance) and item.name in space.facts:
                space.facts[item.name].remove(item)
            elif item in space.concepts:
                space.concepts = [other for other in space.concepts if other is not item]


class Scope:
    """The variables of a block. Inside a concept, `slots` has what the search has bound so far."""

    __slots__ = ("machine", "outer", "search", "slots", "space", "variables")

    def __init__(self, machine: Machine, space: Space, variables: dict[str, Value], outer: Scope | None = None) -> None:
        self.machine = machine
        self.space = space
        self.variables = variables
        self.outer = outer
        self.slots: dict[str, Any] = outer.slots if outer else {}
        self.search: Search | None = None

    def inner(self, variables: dict[str, Value], space: Space | None = None) -> Scope:
        return Scope(self.machine, space or self.space, variables, self)

    def reach(self, statement: Statement) -> None:
        """A debugger may hold the program here."""
        if tracer := self.machine.tracer:
            tracer.before(statement, self)

    def holder(self, name: str) -> dict[str, Value] | None:
        scope: Scope | None = self
        while scope and name not in scope.variables:
            scope = scope.outer
        return scope.variables if scope else None

    def flattened(self) -> dict[str, Value]:
        return (self.outer.flattened() if self.outer else {}) | self.variables

    def frozen(self) -> Scope:
        return Scope(self.machine, self.space, self.flattened())


@dataclass(eq=False)
class Native:
    """A function of the library. One that is `scoped` takes the caller's scope first."""

    name: str
    function: Callable[..., Value]
    scoped: bool = False
    members: Mapping[str, Value] | None = None

    def __call__(self, *arguments: Value) -> Value:
        return self.function(*arguments)

    def __str__(self) -> str:
        return f"function {self.name}"
