"""The nodes of a copied heap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from types import MappingProxyType
from typing import Any, NamedTuple
from urllib.parse import quote

from semdbg_knowledge.rdf.namespaces import DBG, PROG, RDF, RDFS, RUN, SMOL
from semdbg_knowledge.rdf.terms import Blank, Entity, Iri, Node

_STEMS = ("obj", "frame", "module", "class")
OBJECT, FRAME, MODULE, BODY = range(4)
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

    An enum's member has a `name` in place of its number.
    """

    __slots__ = ("_entries", "content", "name", "number", "sort")

    def __init__(self, sort: int, number: int) -> None:
        self.sort = sort
        self.number = number
        self.content = ABSENT
        self.name: Iri | None = None
        self._entries: tuple[Content, dict[Entry, Node], dict[object, Entry]] | None = None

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

    def entries(self) -> dict[Entry, Node]:
        """Each with its value. An entry stays the same node for as long as its key stays."""
        content = self.content
        if not content.keys and not self._entries:
            return {}
        if self._entries is None or self._entries[0] is not content:
            known, found = self._entries[2] if self._entries else {}, dict[Entry, Node]()
            for position, (key, value) in enumerate(zip(content.keys, content.members, strict=False)):
                # Two keys are one term if, for example, both are NaN.
                slot = (key, position) if known.get(key) in found else key
                if slot not in known:
                    known[slot] = Entry(self, key)
                found[known[slot]], known[slot].position = value, position
            self._entries = content, found, known
        return self._entries[1]

    def forget_entries(self) -> None:
        """To be called when its content has been changed in place."""
        if self._entries:
            self._entries = (_NO_CONTENT, *self._entries[1:])

    def known_entries(self) -> list[Entry]:
        """Those that it has, and those that it has had when asked."""
        self.entries()
        return list(self._entries[2].values()) if self._entries else []


class Entry(Blank):
    """One key of a container, with its value. `position` is good as long as its holder's `entries` has it."""

    __slots__ = ("holder", "key", "position")

    def __init__(self, holder: HeapNode, key: Node) -> None:
        super().__init__(f"entry{next(_entry_numbers)}")
        self.holder = holder
        self.key = key
        self.position = 0
