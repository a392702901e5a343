"""Infers the types of a query's answers from the classes and fields of the program that the query names."""

from __future__ import annotations

from semdbg_knowledge.engine.answers import focus_column
from semdbg_knowledge.rdf.patterns import Outline, Pattern
from semdbg_knowledge.rdf.tokens import Token, tokenize
from semdbg_knowledge.sparql.query import projection
from semdbg_smol.syntax import tree
from semdbg_smol.types.system import Type, Types


def answer_types(query: tree.Query, types: Types) -> dict[str | None, list[Type]]:
    """For each selected variable, the types that its values surely have.

    The key None has the types of the elements, for a query whose answer becomes a plain list. Only what every answer
    must satisfy counts: the triple patterns of the outermost group, or a class that starts a conjunction.
    """
    if not isinstance(query.text, tree.Constant) or not query.text.content:
        return {}
    text = query.text.content.text
    if query.notation == "owl":
        first, *rest = tokenize(text)
        cls = types.classes.get(_local(first))
        is_conjunct = not rest or rest[0].kind == "end" or rest[0].keyword == "AND"
        has_union = any(token.keyword == "OR" for token in rest)
        return {None: [types.raw(cls)]} if cls and is_conjunct and not has_union else {}
    outline = Outline(text, is_query=True)
    start = next((index for index, token in enumerate(outline.tokens) if token.keyword == "SELECT"), None)
    names = None if start is None else projection(outline.tokens[start:])
    if not names:
        return {}
    required = [pattern for pattern in outline.patterns if pattern.group and not pattern.group.outer]
    found: dict[str | None, list[Type]] = {}
    for name in names:
        implied = (_implied_type(pattern, name, types) for pattern in required)
        found[name] = [kind for kind in implied if kind]
    return found | {None: found[names[focus_column(names)]]}


def _local(token: Token) -> str:
    """The local part of a name in `prog:`."""
    return token.text.strip("<>").removeprefix("prog:")


def _implied_type(pattern: Pattern, variable: str, types: Types) -> Type | None:
    """The type that one triple pattern implies for a variable, through `a prog:C` or a property `prog:C_field`."""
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
            if is_subject:
                return types.raw(cls)
            return field if is_value else None
    return None
