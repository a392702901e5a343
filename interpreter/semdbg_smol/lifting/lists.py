"""Linked lists as containers: an object with the fields `content` and `next` has members and a size.

Both are computed, and not stored, since each link of a list starts a list of its own. Null is the empty list.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from semdbg_knowledge.rdf.namespaces import DBG, PROG
from semdbg_knowledge.rdf.terms import NULL, Iri, Node
from semdbg_knowledge.states.state import ELEMENTS, HEAD, TAIL, Observer
from semdbg_smol.machine.memory import Object, field_attribute
from semdbg_smol.program import Class

_CONTENT, _NEXT = field_attribute("content"), field_attribute("next")


def is_list(cls: Class | None) -> bool:
    """Whether the objects of the class are links. The fields of a visible class may be hidden, and then stay so."""
    if cls is None:
        return False
    fields = cls.fields if cls.is_standard else cls.shown_fields
    return "content" in fields and "next" in fields


def links(link: Node) -> Iterator[Object]:
    """The links of a list. If they form a ring, it goes round once."""
    seen = set()
    while isinstance(link, Object) and link not in seen and is_list(link.cls):
        seen.add(link)
        yield link
        link = getattr(link, _NEXT)


def contents(link: Node) -> Iterator[Node]:
    return (getattr(each, _CONTENT) for each in links(link))


def list_values(node: Node, predicate: Iri, observer: Observer) -> Sequence[Node]:
    """The values of one of the properties in `OF_LINKED_LISTS`."""
    if predicate in (HEAD, TAIL):
        if not isinstance(node, Object) or not is_list(node.cls):
            return ()
        observer.read(node, PROG.content if predicate is HEAD else PROG.next)
        return (getattr(node, _CONTENT if predicate is HEAD else _NEXT),)
    found = list(links(node))
    for link in found:
        observer.read(link, PROG.next)
    if predicate is DBG.size:
        return (len(found),) if found or node is NULL else ()
    for link in found:
        observer.read(link, PROG.content)
    elements = [getattr(link, _CONTENT) for link in found]
    return elements if predicate is ELEMENTS else list(dict.fromkeys(elements))
