"""Removes facts and concepts from what a space can see.

What the space or the code around it has declared is deleted. An imported file may have other importers, so it is only
hidden: the importer's links are pointed at a copy that lacks what was forgotten. `what` is `facts` or `concepts`.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

from semdbg_concept.computing.scopes import Concept, Scope, Space
from semdbg_concept.computing.values import Instance
from semdbg_knowledge.source.errors import ProgramError

_REST = "the rest of"  # with an import's key, the key of what remains of that import


def forget_items(scope: Scope, items: Sequence[Instance | Concept]) -> None:
    """Forgets some facts and concepts, wherever they were declared."""
    _refuse_in_watch(scope)
    enclosing = _enclosing(scope.space)
    copies: dict[Space, Space] = {}
    for space in scope.space.visible():
        held = [item for item in items if space.holds(item)]
        target = space
        if held and space.is_shared and space not in enclosing:
            target = copies[space] = space.linked_copy()
            target.facts = {name: table.copy() for name, table in space.facts.items()}
            target.concepts = list(space.concepts)
            target.is_shared = False
        for item in held:
            target.remove(item)
    _relink(enclosing, copies)


def forget_all(scope: Scope, what: str) -> None:
    """Forgets all the facts, or all the concepts, that the scope can see."""
    _refuse_in_watch(scope)
    enclosing = _enclosing(scope.space)
    for space in enclosing:
        _clear_with_imports(space, what, enclosing)


def forget_local(space: Space, what: str) -> None:
    """Forgets what the space itself has declared."""
    if what == "concepts":
        space.concepts.clear()
    else:
        space.facts.update({name: table.emptied() for name, table in space.facts.items()})


def forget_root(space: Space, what: str) -> None:
    """Hides from a function's space what the top level of its file has declared and imported."""
    enclosing = _enclosing(space)
    root = enclosing[-2]  # the last one is the library's
    if root is space:
        _clear_with_imports(space, what, enclosing)
        return
    rest = _rest(root, what, enclosing[-1:])
    rest.outer = root.outer
    _relink([space], {root: rest})


def forget_import(space: Space, what: str, key: Hashable) -> None:
    """Hides what an import has added, also if another file or the enclosing code made that import."""
    enclosing = _enclosing(space)
    importers = [each for each in space.visible() if key in each.imports or (_REST, key) in each.imports]
    copies = {each: each.linked_copy() for each in importers if each is not space}
    for importer in importers:
        _drop_import(copies.get(importer, importer), what, key, [*enclosing, *_enclosing(importer)])
    _relink([space], copies)


def add_import(space: Space, key: Hashable, imported: Space) -> None:
    """Links an import, in place of what remained of it if it was forgotten."""
    space.imports.pop((_REST, key), None)
    space.imports[key] = imported


def _refuse_in_watch(scope: Scope) -> None:
    if scope.machine.is_aside and scope.machine.searches:
        raise ProgramError("a watch cannot make the program forget anything")


def _enclosing(space: Space) -> list[Space]:
    """The space and those of the code around it, the innermost first."""
    spaces = [space]
    while outer := spaces[-1].outer:
        spaces.append(outer)
    return spaces


def _clear_with_imports(space: Space, what: str, enclosing: Collection[Space]) -> None:
    forget_local(space, what)
    for key in list(space.imports):
        is_rest = isinstance(key, tuple) and key[0] == _REST
        _drop_import(space, what, key[1] if isinstance(key, tuple) and is_rest else key, enclosing)


def _drop_import(space: Space, what: str, key: Hashable, enclosing: Collection[Space]) -> None:
    """Replaces an import with its other half. Its key is then free, so that the import can be made again."""
    imported = space.imports.pop(key, None) or space.imports[_REST, key]
    space.imports[_REST, key] = _rest(imported, what, enclosing)


def _rest(top: Space, what: str, apart_from: Collection[Space]) -> Space:
    """A space with only the facts, or only the concepts, that `top` can see.

    The names of forgotten facts stay known, so that a concept over them is empty, and no mistake.
    """
    rest = Space()
    for space in top.visible():
        if space not in apart_from and (space.facts or space.concepts):
            part = rest.imports[space] = Space()
            part.is_shared = space.is_shared
            if what == "concepts":
                part.facts = space.facts
            else:
                part.facts = {name: table.emptied() for name, table in space.facts.items()}
                part.concepts = space.concepts
    return rest


def _relink(anchors: Sequence[Space], copies: dict[Space, Space]) -> None:
    """Makes the anchors see each copy in place of its original. The spaces on the way there are copied too."""
    between = [space for space in anchors[0].visible() if space not in anchors] if copies else []
    for space in between * len(between):  # each pass reaches one link farther
        if space not in copies and any(other in copies for other in (space.outer, *space.imports.values())):
            copies[space] = space.linked_copy()
    for space in (*anchors, *copies.values()):
        space.outer = space.outer and copies.get(space.outer, space.outer)
        space.imports = {key: copies.get(other, other) for key, other in space.imports.items()}
