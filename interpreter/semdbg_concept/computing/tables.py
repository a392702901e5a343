"""Tables of facts and instances, with the indexes by which a search looks them up."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from semdbg_concept.computing.values import OWN_KEYS, Instance, Value, ValuedInstance, are_apart, loose_key

_ABSENT = object()


class Table:
    """Distinct instances, with an index for each set of attributes by which they have been looked up."""

    def __init__(self) -> None:
        self.instances: dict[Hashable, Instance] = {}
        self.attributes: set[str] = set()
        self._additions = 0
        self._numeric: dict[str, tuple[int, bool]] = {}  # by attribute: `_additions` when checked, and the result
        self._valued: tuple[int, dict[Hashable, list[Instance]]] = -1, {}  # `_additions` when built, and the index
        self._indexes: dict[tuple[str, ...], dict[Hashable, list[Instance]]] = {}

    def add(self, instance: Instance, is_uniform: bool = False) -> bool:
        """Adds an instance, and says whether it was new.

        `is_uniform` promises that all instances have the same attributes in the same order. Their values alone then
        tell them apart, which is cheaper than their keys.
        """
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

    def emptied(self) -> Table:
        """A table without instances that still knows their attributes."""
        table = Table()
        table.attributes = set(self.attributes)
        return table

    def copy(self) -> Table:
        table = self.emptied()
        table.instances = dict(self.instances)
        return table

    def remove(self, instance: Instance) -> None:
        if found := self.instances.pop(instance.key, None):
            for names, index in self._indexes.items():
                if found in (entries := index.get(_index_key(found.fields, names), [])):
                    entries.remove(found)
                else:  # a list inside it has changed since
                    index |= {key: [each for each in entries if each is not found] for key, entries in index.items()}

    def matching(self, query: Mapping[str, Value]) -> Iterable[Instance]:
        """The instances with the query's values. It is a copy, since a search may add to the table as it goes."""
        if not query:
            return list(self.instances.values())
        names = tuple(query)
        found = tuple(self._index(names).get(_index_key(query, names), ()))
        for name, value in query.items():
            if type(value) is ValuedInstance:  # the index knows only its plain value
                found = tuple(each for each in found if not are_apart(value, each.fields[name]))
        return found

    def is_numeric(self, name: str) -> bool:
        """Whether the attribute is a number in every instance that has it."""
        if name not in self._numeric or self._numeric[name][0] != self._additions:
            kinds = {type(instance.fields.get(name, 0)) for instance in self.matching({})}
            are_numbers = all(kind is not bool and issubclass(kind, int | float) for kind in kinds)
            self._numeric[name] = self._additions, are_numbers
        return self._numeric[name][1]

    def having(self, wanted: Instance) -> Sequence[Instance]:
        """Finds an object of a debugged program, which equals only itself, without reading its fields."""
        return [self.instances[wanted.key]] if wanted.key in self.instances else []

    def standing_for(self, value: Value) -> Sequence[Instance]:
        """The valued objects that have this string or number as their plain value."""
        if self._valued[0] != self._additions:
            self._valued = self._additions, {}
            for instance in self.matching({}):
                if type(instance) is ValuedInstance:
                    self._valued[1].setdefault(loose_key(instance), []).append(instance)
        return self._valued[1].get(loose_key(value), ())

    def index(self, name: str) -> Callable[[Value], Sequence[Instance]]:
        """A function that does what `matching` does for one attribute, only faster."""
        get = self._index((name,)).get

        def find(value: Value) -> Sequence[Instance]:
            if type(value) is ValuedInstance:
                return tuple(self.matching({name: value}))
            return (*get(value if type(value) is int else loose_key(value), ()),)

        return find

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
