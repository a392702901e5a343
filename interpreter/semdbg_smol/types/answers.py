"""What the names of a program tell of the answers to one of its queries."""

from __future__ import annotations

from semdbg_knowledge.engine.answers import focus_column
from semdbg_knowledge.rdf.patterns import Outline, Pattern
from semdbg_knowledge.rdf.tokens import Token, tokenize
from semdbg_knowledge.sparql.query import projection
from semdbg_smol.syntax import tree
from semdbg_smol.types.system import Type, Types


def answer_types(query: tree.Query, types: Types) -> dict[str | None, list[Type]]:
    """For each selected variable, the types that its values surely have. Under None, those of a plain list's."""
    if not isinstance(query.text, tree.Constant) or not query.text.content:
        return {}
    text = query.text.content.text
    if query.notation == "owl":
        first, *rest = tokenize(text)
        cls = types.classes.get(_local(first))
        is_bound = not rest or rest[0].kind == "end" or rest[0].keyword == "AND"
        return {None: [types.raw(cls)]} if cls and is_bound and all(token.keyword != "OR" for token in rest) else {}
    outline = Outline(text, is_query=True)
    start = next((index for index, token in enumerate(outline.tokens) if token.keyword == "SELECT"), None)
    names = None if start is None else projection(outline.tokens[start:])
    if not names:
        return {}
    certain = [pattern for pattern in outline.patterns if pattern.group and not pattern.group.outer]
    found: dict[str | None, list[Type]] = {
        name: [kind for pattern in certain if (kind := _told(pattern, name, types))] for name in names
    }
    return found | {None: found[names[focus_column(names)]]}


def _local(token: Token) -> str:
    """Of a name in `prog:`."""
    return token.text.strip("<>").removeprefix("prog:")


def _told(pattern: Pattern, variable: str, types: Types) -> Type | None:
    if not pattern.verb.is_simple or not pattern.verb.steps or not pattern.value or pattern.in_collection:
        return None
    verb = pattern.verb.steps[0]
    is_subject, is_value = (
        token.kind == "variable" and token.text[1:] == variable for token in (pattern.subject, pattern.value)
    )
    if verb.text in ("a", "rdf:type"):
        cls = types.classes.get(_local(pattern.value))
        return types.raw(cls) if cls and is_subject else None
    name = _local(verb).removeprefix(":")
    for cls in types.classes.values():
        if name.startswith(f"{cls.name}_") and (field := types.field(types.raw(cls), name[len(cls.name) + 1 :])):
            return types.raw(cls) if is_subject else field if is_value else None
    return None
