"""Finds misspelt names in declarations and objects, where to write a name is to make it exist."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.errors import Diagnostic
from semdbg_knowledge.source.spelling import is_typo, nearest
from semdbg_knowledge.states.state import Schema
from semdbg_notations.hoot.theory import DESCRIPTIONS, declared_names
from semdbg_notations.hoot.tree import Module, Name, mentions


def names_of(module: Module) -> Iterator[tuple[Name, Role]]:
    """The sorts and features that a module's declarations and objects name."""
    yield from declared_names(module)
    found = (mention for term in module.objects for mention in mentions(term))
    yield from ((name, role) for name, role in found if not name.text[0].isdigit())


def typos(
    module: Module, modules: Sequence[Module], schema: Schema, is_known: Callable[[Name, Role], bool]
) -> Iterator[Diagnostic]:
    """Warns of each name that is a typo away from a program's, or stands only once and is a typo away from another.

    A name for which `is_known` holds draws no warning.
    """
    written = {(name.place, role): name.text for each in modules for name, role in names_of(each)}
    counts = Counter((text, role) for (_, role), text in written.items())
    rank = {key: number for number, key in enumerate(counts)}
    declared = {
        Role.CLASS: {name.text for each in modules for ordering in each.orderings for name in ordering.below},
        Role.PROPERTY: {declaration.feature.text for each in modules for declaration in each.declarations},
    }
    usual = {
        Role.CLASS: {text for text, role in counts if role is Role.CLASS},
        Role.PROPERTY: declared[Role.PROPERTY],
    }
    of_program = {role: {t.iri.local for t in schema.terms if t.role is role and schema.classes} for role in declared}

    def is_lone(text: str, role: Role) -> bool:
        return counts[text, role] == 1 and text not in declared[role]

    for name, role in {(name.place, role): (name, role) for name, role in names_of(module)}.values():
        if name.text in of_program[role] or name.text[0] == "<":
            continue
        meant = _meant(name.text, usual[role]) if is_lone(name.text, role) else None
        if meant and is_lone(meant, role) and rank[meant, role] > rank[name.text, role]:
            meant = None  # of two lone names, the later is the typo
        meant = _meant(name.text, of_program[role]) or meant
        if meant and not is_known(name, role):
            message = f"{name.text} is a new {DESCRIPTIONS[role]}: did you mean {meant}?"
            yield Diagnostic(message, name.place, replacement=meant)


def _meant(word: str, known: Collection[str]) -> str | None:
    """The known name of which the word is a typo. Names that differ only in a number are not typos of each other."""
    if not known or len(word) <= 1:
        return None
    for distance, other in nearest(word, known):
        if is_typo(distance) and re.sub(r"\d", "", other) != re.sub(r"\d", "", word):
            return other
    return None
