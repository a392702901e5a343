"""What declared types add to completion."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from semdbg_knowledge.names.suggestions import Kind, Suggestion
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_smol.program import Class, Method, Program
from semdbg_smol.syntax.parser import TYPED_KEYWORDS, parse
from semdbg_smol.syntax.typed_builder import BUILT_INS
from semdbg_smol.types.system import BASIC, UNKNOWN, Type, Types, type_parameters_of

_DECLARATION = re.compile(r"(?<![\w.])([A-Z]\w*(?:<[\w\s,<>\[\]]*>|\[[\w\s,]*\])?)\s+([^\W\d]\w*)\s*=(?!=)")
_VALUE_WORDS = ("this", "null", "True", "False", "unit")
_STATEMENT_WORDS = (
    "if",
    "then",
    "else",
    "while",
    "do",
    "end",
    "return",
    "print",
    "skip",
    "breakpoint",
    "super",
    "this",
)
_COMMANDS = ("destroy", "adapt", "classify")


def declared_before(code: str) -> dict[str, str]:
    """Each variable that the code declares, with its type as written. The code need not parse."""
    return {name: written for written, name in _DECLARATION.findall(code)}


def class_before(program: Program, method: Method | None, code: str) -> list[Class] | None:
    """The class of the path, such as `this.a.b`, with which the code ends, as a list of one.

    The list is empty for a type that is no class, such as Int. None means that the type is unknown.
    """
    found = type_before(program, method, code)
    if found == UNKNOWN:
        return None
    cls = Types(program).class_of(found)
    return [cls] if cls else []


def type_before(program: Program, method: Method | None, code: str) -> Type:
    """The type of the path with which the code ends."""
    path = re.search(r"\w+(?:\s*\.\s*\w+)*\s*$", code[-200:])
    if not path or not method:
        return UNKNOWN
    types = Types(program)
    first, *fields = re.findall(r"\w+", path[0])
    found = types.own(method.owner) if first == "this" and method.owner else _variable(types, method, first, code)
    for name in fields:
        found = types.field(found, name) or UNKNOWN
    return found


def _variable(types: Types, method: Method, name: str, code: str) -> Type:
    """The declared type of a local variable or a parameter."""
    if written := declared_before(code).get(name):
        # The grammar has no start rule for a type alone, so the type is parsed inside a `new`.
        try:
            return types.resolve(parse(Source(f"new {written}()"), "expression", typed=True).type, method.owner)
        except InputError:
            return UNKNOWN
    declared = next((parameter.type for parameter in method.syntax.parameters if parameter.text == name), None)
    return types.resolve(declared, method.owner)


def typed_words(
    program: Program, method: Method | None, variables: Sequence[str], before: str, start: int
) -> Iterator[Suggestion]:
    """The variables, types and keywords that can come next, where no dot stands before the cursor."""
    is_open = len(re.findall(r"\b(?:if|while)\b", before)) >= len(re.findall(r"\bend\b", before))
    in_body = method is not None and is_open and (not method.owner or (")" in before and not method.is_abstract))
    in_value = in_body and bool(re.search(r"(?:[-+*/%&|!=(,]|\s[<>]|\b(?:if|while|return))$", before))
    if in_body:
        yield from (Suggestion(name, start, Kind.VARIABLE) for name in variables)
    if not in_value:
        names = (*BASIC, *program.classes, *type_parameters_of(method.owner if method else None))
        yield from (Suggestion(name, start, Kind.CLASS, "type") for name in names)
    if in_value:
        words = [*_VALUE_WORDS, "new", "super", *(word for word in BUILT_INS if word not in ("derive", "destroy"))]
    elif in_body:
        words = [*_STATEMENT_WORDS, *_COMMANDS]
    else:
        words = [word for word in TYPED_KEYWORDS if word == "end" or word not in (*_VALUE_WORDS, *_STATEMENT_WORDS)]
    yield from (Suggestion(word, start, Kind.KEYWORD) for word in words)
