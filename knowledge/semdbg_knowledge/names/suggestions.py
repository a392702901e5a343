"""What completion offers, and the choice of names that every notation shares."""

from __future__ import annotations

import heapq
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum

from semdbg_knowledge.names.uses import Role
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.namespaces import DBG, LOCAL, SMOL, XSD, is_standard
from semdbg_knowledge.rdf.terms import NULL, Iri

MOST = 200
_WORD_BEFORE, _WORD_AFTER = re.compile(r"[?$%@]?[\w:-]{0,200}$"), re.compile(r"[\w:-]*")


class Kind(Enum):
    CLASS = "class"
    PROPERTY = "property"
    METHOD = "method"
    VARIABLE = "variable"
    VALUE = "value"
    KEYWORD = "keyword"
    PREFIX = "module"


@dataclass(frozen=True)
class Suggestion:
    """`label` replaces the text from `start` to the cursor. Lists of these are in order, the likeliest first."""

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
    """The terms that have one of the roles and contain what was typed: the subject's own fields first, then the
    earlier role, then the user's names before ours and the W3C's."""
    wanted = typed.rpartition(":")[2].lower()
    own, aliases = vocabulary.properties_of(subject_classes), vocabulary.schema.aliases
    ranked = []
    for local, iri in vocabulary.by_spelling:
        if wanted in local:
            for term in vocabulary.terms[iri]:
                if term.role in roles:
                    remoteness = _remoteness(iri) + 2 * (iri in aliases or local.startswith("_"))
                    ranked.append(
                        (
                            not local.startswith(wanted),
                            iri not in own,
                            remoteness > 1,
                            roles.index(term.role),
                            remoteness,
                            local,
                            iri.text,
                            term,
                        )
                    )
                    break
    found: list[Suggestion] = []
    heapq.heapify(ranked)
    while ranked and len(found) < MOST:
        term = heapq.heappop(ranked)[-1]
        if label := spell(term.iri):
            found.append(Suggestion(label, start, _KINDS[term.role], term.description))
    return found


def _remoteness(iri: Iri) -> int:
    if is_standard(iri):
        return 3 if iri in XSD else 4
    return 0 if iri is NULL else 3 if iri in SMOL or iri in DBG or iri in LOCAL else 1
