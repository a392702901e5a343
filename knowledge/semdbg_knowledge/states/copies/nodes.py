"""The nodes of a copied heap."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from types import MappingProxyType
from typing import Any, NamedTuple
from urllib.parse import quote

from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, RDFS, RUN, SMOL
from semdbg_knowledge.rdf.terms import Blank, Entity, Iri, Node
from semdbg_knowledge.states.versions import VersionedSet

_STEMS = ("obj", "frame", "module", "class")
OBJECT, FRAME, MODULE, BODY = range(4)
_MANY = 64  # members, from which on a container is not copied for each reader
_VALUE = RDF.value
_entry_numbers = count(1)
FRAME_PREDICATES = (SMOL.runsMethod, SMOL.runsOnObject, SMOL.nextOnStack, DBG.method, DBG.file, DBG.line, DBG.name)
STRUCTURE = (RDF.type, RDFS.subClassOf, SMOL.hasField, SMOL.hasMethod, SMOL.instanceOf)
OF_CONTAINERS = (RDFS.member, DBG.size, DBG.entry, DBG.key, DBG.value, DBG.position)
_NOTHING: Mapping[Any, Node] = MappingProxyType({})
TYPES = (SMOL.Object, SMOL.Process, SMOL.Class, SMOL.Field, SMOL.Method, DBG.Module)


@cache
def prog(name: str) -> Iri:
    """An attribute's name can be any string."""
    is_plain = all(part.isidentifier() for part in name.split("."))
    return PROG[name if is_plain else quote(name, safe="", errors="surrogatepass") or "%00"]


@dataclass(eq=False)
class Kind:
    """`types` are a node's values of rdf:type, its own class first. It `answers_to` those, and perhaps to others."""

    label: str = ""
    types: tuple[Node, ...] = ()
    answers_to: frozenset[Node] = frozenset()
    container: str | None = None

    @staticmethod
    def of(*types: Node, label: str = "", container: str | None = None) -> Kind:
        return Kind(label, types, frozenset(types), container)


FRAME_KIND = Kind.of(SMOL.Process)


class Content(NamedTuple):
    """What a node has at one moment.

    `keys` go with `members`, one for one; a set has none. `defaults` are its class's, and count where it lacks a field.
    `held` is what else it keeps alive, each under a name or under itself.
    """

    cls: Kind
    fields: Mapping[Iri, Node]
    members: Sequence[Node] = ()
    keys: Sequence[Node] = ()
    title: str | None = None
    defaults: Mapping[Iri, Node] = _NOTHING
    held: Mapping[Node, Node] = _NOTHING

    def value_of(self, name: Iri) -> Node | None:
        value = self.fields.get(name)
        return self.defaults.get(name) if value is None else value


ABSENT = Content(Kind(), {})
_NO_CONTENT = Content(Kind(), {})


class HeapNode(Entity):
    """An object, whichever frame is at a depth, a module, or the body of a class.

    An enum's member has a `name` in place of its number. A container `is_opened` once anyone has asked for its items.
    """

    __slots__ = ("_entries", "_members", "content", "is_opened", "name", "number", "sort")

    def __init__(self, sort: int, number: int) -> None:
        self.sort = sort
        self.number = number
        self.content = ABSENT
        self.name: Iri | None = None
        self.is_opened = False
        self._entries: _Entries | None = None
        self._members: tuple[Content, VersionedSet] | None = None

    @property
    def iri(self) -> str:
        return self.name.text if self.name else f"{RUN.base}{_STEMS[self.sort]}{self.number}"

    @property
    def rank(self) -> tuple[int, int]:
        if self.sort in (MODULE, BODY):
            return 1, self.number - 2 ** (32 if self.sort == MODULE else 31)
        return self.sort, self.number

    @property
    def plain_value(self) -> Node | None:
        return self.content.fields.get(_VALUE)

    def __repr__(self) -> str:
        return f"<{self.iri}>"

    def members(self) -> Collection[Node]:
        """Its distinct members, as they are now."""
        content, self.is_opened = self.content, True
        if len(content.members) <= _MANY:
            return frozenset(content.members)
        if self._members is None or self._members[0] is not content:
            self._members = content, VersionedSet(content.members)
        return self._members[1].version()

    def change_members(self, lost: Iterable[Node], gained: Iterable[Node]) -> None:
        """To be called when its members have been changed in place."""
        if self._members and (self._members[0] is not self.content or self._members[1].is_neglected):
            self._members = None
        if self._members:
            for nodes, change in ((gained, 1), (lost, -1)):
                for node in nodes:
                    self._members[1].change(node, change)

    def entries(self, in_order: bool = False) -> dict[Entry, Node]:
        """Each with its value. An entry stays the same node for as long as its key stays.

        Only `in_order` are they sure to be in their keys' order, and to have their right `position`.
        """
        content, table, self.is_opened = self.content, self._entries, True
        if table is None and not content.keys:
            return {}
        table = self._entries = table or _Entries(self)
        if table.content is not content or (in_order and not table.is_in_order):
            table.read(content)
        return table.values

    def entry_set(self) -> Collection[Node]:
        """Its entries as they are now."""
        entries = self.entries()
        if len(entries) <= _MANY or self._entries is None:
            return tuple(entries)
        self._entries.versions = self._entries.versions or VersionedSet(entries)
        return self._entries.versions.version()

    def change_entry(self, key: Node, value: Node | None) -> Entry | None:
        """To be called when one key has been set in place, or with None deleted. Gives its entry, if it is at hand."""
        table = self._entries
        return table.change(key, value) if table and table.content is self.content else None

    def forget_entries(self) -> None:
        """To be called when its content has been changed in place, in any other way."""
        if self._entries:
            self._entries.content = _NO_CONTENT

    def known_entries(self) -> list[Entry]:
        """Those that it has, and those that it has had when asked."""
        if self.content.keys:
            self.entries()
        return list(self._entries.known.values()) if self._entries else []


class _Entries:
    """The entries of one container, as they are for one content."""

    def __init__(self, holder: HeapNode) -> None:
        self.content = _NO_CONTENT
        self.values: dict[Entry, Node] = {}
        self.known: dict[object, Entry] = {}  # by key, with those that are gone
        self.versions: VersionedSet | None = None
        self.is_in_order = True
        self._holder = holder

    def read(self, content: Content) -> None:
        known, found = self.known, dict[Entry, Node]()
        for position, (key, value) in enumerate(zip(content.keys, content.members, strict=False)):
            slot = (key, position) if known.get(key) in found else key  # two keys are one term if both are NaN
            if slot not in known:
                known[slot] = Entry(self._holder, key)
            found[known[slot]], known[slot].position = value, position
        self.versions = self.versions if self.content is content else None
        self.content, self.values, self.is_in_order = content, found, True

    def change(self, key: Node, value: Node | None) -> Entry:
        if key not in self.known:
            self.known[key] = Entry(self._holder, key)
        entry = self.known[key]
        if value is None or entry not in self.values:
            self.is_in_order = False
            self.versions = None if self.versions is None or self.versions.is_neglected else self.versions
            if self.versions:
                self.versions.change(entry, -1 if value is None else 1)
        if value is None:
            del self.values[entry]
        else:
            self.values[entry] = value
        return entry


class Entry(Blank):
    """One key of a container, with its value. `position` is good once its holder has given its entries in order."""

    __slots__ = ("holder", "key", "position")

    def __init__(self, holder: HeapNode, key: Node) -> None:
        super().__init__(f"entry{next(_entry_numbers)}")
        self.holder = holder
        self.key = key
        self.position = 0
