"""What completion offers, and the choice of names that every notation shares."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import chain

from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role

MOST = 200
_WORD_BEFORE, _WORD_AFTER = re.compile(r"[?$%@]?[\w:-]{0,200}$"), re.compile(r"[\w:-]*")


class Kind(Enum):
    """What a suggestion stands for, by which an editor picks its icon."""

    CLASS = "class"
    PROPERTY = "property"
    METHOD = "method"
    VARIABLE = "variable"
    VALUE = "value"
    KEYWORD = "keyword"
    PREFIX = "module"


@dataclass(frozen=True)
class Suggestion:
    """One offer of completion: `label` would replace the text from `start` to the cursor.

    Lists of suggestions are in order, the likeliest first.
    """

    label: str
    start: int
    kind: Kind
    detail: str = ""


_KINDS = {Role.CLASS: Kind.CLASS, Role.PROPERTY: Kind.PROPERTY, Role.METHOD: Kind.METHOD, Role.ANY: Kind.VALUE}


def word_at(text: str, offset: int) -> tuple[int, int]:
    """The range of the name, variable or keyword that the cursor touches."""
    before, after = _WORD_BEFORE.search(text[max(0, offset - 201) : offset]), _WORD_AFTER.match(text, offset)
    assert before and after
    return offset - len(before[0]), after.end()


def matching(suggestions: Iterable[Suggestion], typed: str) -> list[Suggestion]:
    """The suggestions that start with what was typed, in any case."""
    return [item for item in suggestions if item.label.lower().startswith(typed.lower())]


def keywords(words: Iterable[str], start: int, typed: str) -> list[Suggestion]:
    return matching((Suggestion(word, start, Kind.KEYWORD) for word in sorted(words)), typed)


def names(
    vocabulary: Vocabulary,
    roles: Sequence[Role],
    typed: str,
    start: int,
    spell: Callable[[Iri], str | None],
    subject_classes: Iterable[Iri] = (),
) -> list[Suggestion]:
    """Suggests the terms that have one of the roles and contain what was typed.

    Those that start with it come first. Within that, the order is the subject's own fields, then the user's names role
    by role, then semdbg's and the W3C's. `spell` writes a name, or gives None to leave it out.
    """
    wanted = typed.rpartition(":")[2].lower()
    own = sorted(vocabulary.properties_of(subject_classes), key=lambda iri: iri.local) if Role.PROPERTY in roles else []
    groups = [[(iri.local.lower(), vocabulary.terms[iri][0]) for iri in own if iri in vocabulary.terms]]
    for is_secondary in (False, True):
        groups += [vocabulary.completion_groups.get((is_secondary, role), []) for role in roles]
    starting = (term for group in groups for local, term in group if local.startswith(wanted))
    containing = (term for group in groups for local, term in group if wanted in local)
    found: dict[Iri, Suggestion] = {}
    for term in chain(starting, containing):
        if term.iri not in found and (label := spell(term.iri)):
            found[term.iri] = Suggestion(label, start, _KINDS[term.role], term.description)
            if len(found) == MOST:
                break
    return list(found.values())
