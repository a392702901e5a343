"""Completion for O²LDM: what fits at a place in a text that is being typed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from semdbg_knowledge.config.settings import Settings
from semdbg_knowledge.names.suggestions import MOST, Kind, Suggestion, keywords, matching, names
from semdbg_knowledge.names.vocabulary import Vocabulary
from semdbg_knowledge.rdf.terms import Iri
from semdbg_knowledge.rdf.uses import Role
from semdbg_knowledge.source.places import Source
from semdbg_notations.ldm.checking import Checked
from semdbg_notations.ldm.expressions import CONSTANTS
from semdbg_notations.ldm.names import declaration
from semdbg_notations.ldm.syntax import KEYWORDS
from semdbg_notations.ldm.tree import Definition
from semdbg_notations.ldm.types import ANY, BASES, RecordType, Type, shown

_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*("|$)|//.*|\(\*[\s\S]*?(\*\)|\Z)', re.MULTILINE)
_PATH = re.compile(r"(%?\w+(?:\.\w+)*)\.\Z")
_BEFORE_TYPE = re.compile(r"(?:(?<!:):|\band|->|→|\btype\s+\w+\s*(?:=|<=>|⇔)|\bsignature\s+\w+\s*\([^)]*)\s*\Z")
_LET = re.compile(r"\blet\b((?:(?!\blet\b)[\s\S])*?)\bin\b")
_NEAR = 2000  # characters before the cursor that tell what stands there


def complete(text: str, offset: int, vocabulary: Vocabulary, related_files: Sequence[Checked]) -> list[Suggestion]:
    """The suggestions at the offset: fields after a dot, labels, types, or else the names of values."""
    skipped = list(_STRING_OR_COMMENT.finditer(text, 0, offset))
    is_inside_one = skipped and skipped[-1].end() == offset and not (skipped[-1][1] or skipped[-1][2])
    if is_inside_one:
        return []
    near = _STRING_OR_COMMENT.sub('""', text[:offset])[-_NEAR:]
    typed = re.split(r"\W", near)[-1]
    before, start = near[: len(near) - len(typed)], offset - len(typed)
    if typed[:1].isdigit() or before.endswith("%"):
        return []
    checked = Checked(Source(text), Settings.max_nesting, related_files)
    scope, variables = checked.scope, _variables(before, checked)

    def own(definitions: Iterable[Definition], kind: Kind) -> list[Suggestion]:
        return matching((Suggestion(each.name, start, kind, declaration(each)) for each in definitions), typed)

    def foreign(role: Role, classes: Iterable[str] = ()) -> list[Suggestion]:
        def spell(iri: Iri) -> str:
            name = vocabulary.plain(iri)
            return name if name.isidentifier() else f"`{name}`"

        owners = [vocabulary.bare(name, Role.CLASS) for name in classes]
        return names(vocabulary, [role], typed, start, spell, owners)

    if path := _PATH.search(before):
        first, *labels = path[1].split(".")
        owner = variables.get(first) or (scope.vals[first].types[0] if first in scope.vals else ANY)
        for label in labels:
            owner = owner.fields.get(label, ANY) if isinstance(owner, RecordType) else ANY
        record = owner if isinstance(owner, RecordType) else RecordType()
        fields = (Suggestion(label, start, Kind.PROPERTY, shown(each)) for label, each in record.fields.items())
        found = matching(fields, typed)
        if record.classes or owner is ANY:
            found += foreign(Role.PROPERTY, record.classes)
    elif _is_at_label(before):
        known = sorted({*scope.labels, *(each.name for each in checked.mentions if each.role is Role.PROPERTY)})
        found = matching((Suggestion(label, start, Kind.PROPERTY) for label in known), typed) + foreign(Role.PROPERTY)
    elif _BEFORE_TYPE.search(before):
        found = own(scope.types.values(), Kind.CLASS) + keywords(BASES, start, typed) + foreign(Role.CLASS)
    else:
        found = matching((Suggestion(name, start, Kind.VARIABLE, shown(t)) for name, t in variables.items()), typed)
        found += own(scope.relations.values(), Kind.PROPERTY) + own(scope.vals.values(), Kind.VALUE)
        found += keywords([*KEYWORDS, *CONSTANTS], start, typed)
    distinct: dict[str, Suggestion] = {}
    for suggestion in found:
        distinct.setdefault(suggestion.label, suggestion)
    return list(distinct.values())[:MOST]


def _is_at_label(before: str) -> bool:
    opened: list[str] = []
    for bracket in re.findall(r"[\[\](){}]", before):
        opened = [*opened, bracket] if bracket in "[({" else opened[:-1]
    return opened[-1:] in (["["], ["{"]) and before.rstrip()[-1] in "[{;,"


def _variables(before: str, checked: Checked) -> dict[str, Type]:
    """The variables of the last `let`. That is checked alone, since the rest of its statement is unfinished."""
    declared = _LET.findall(before)
    if not declared:
        return {}
    alone = Checked(Source(f"let {declared[-1]} in list 0"), Settings.max_nesting, [checked])
    return {each.places[0].text: each.type for each in alone.variables}
