"""Checks, compiles and runs the Python in a `sub`."""

from __future__ import annotations

import keyword
import re
import textwrap
import traceback
import warnings
from collections.abc import Collection, Iterator, Mapping
from types import CodeType

from semdbg_knowledge.source.errors import Diagnostic, InputError, ProgramError, SemdbgError
from semdbg_knowledge.source.places import Place
from semdbg_knowledge.source.spelling import did_you_mean
from semdbg_notations.oml.parser import PYTHON_TEXT
from semdbg_notations.oml.tree import Code, Rule, names_in

_VARIABLE = re.compile(PYTHON_TEXT + r"|\$(\w+)")


def variables_in(code: Code) -> list[Place]:
    """The places of the `$name`s in the code, outside its strings and comments."""
    body = code.body
    found = _VARIABLE.finditer(body.source.text, body.start, body.end)
    return [body.source.place(*match.span()) for match in found if match[1]]


def left_in_strings(rule: Rule) -> Iterator[Diagnostic]:
    """Warns of each variable inside a string. The paper's Perl fills it in there, and Python does not."""
    variables = {name.text for name in names_in(rule.pattern) if name.kind == "variable"}
    for body in (code.body for code in rule.codes):
        for text in _VARIABLE.finditer(body.source.text, body.start, body.end):
            if text[0][0] not in "'\"":
                continue
            for match in re.finditer(r"\$(\w+)", text[0]):
                if match[1] in variables:
                    advice = f'for its value, write f"{{{_identifier(match[1])}}}"'
                    place = body.source.place(text.start() + match.start(), text.start() + match.end())
                    yield Diagnostic(f"inside a string, {match[0]} is only text; {advice}", place)


def _identifier(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"_{name}"


def compiled(code: Code, variables: Collection[str]) -> CodeType:
    """Compiles a sub without running it. Its lines keep the numbers that they have in the file."""
    for place in variables_in(code):
        if place.text[1:] not in variables:
            hint = did_you_mean(place.text, [f"${name}" for name in variables])
            raise InputError(f"{place.text} gets no value from this rule's pattern{hint}", place)
    body = code.body
    python = _VARIABLE.sub(lambda match: _identifier(match[1]) if match[1] else match[0], body.text)
    first, _, rest = python.partition("\n")
    if not first.rstrip().endswith(":"):
        rest = textwrap.dedent(rest)
    try:
        with warnings.catch_warnings(action="ignore"):
            return compile("\n" * (body.line - 1) + f"{first.lstrip()}\n{rest}", body.file, "exec", dont_inherit=True)
    except SyntaxError as error:
        raise InputError(f"a sub holds Python, and this is not: {error.msg}", _line(code, error.lineno)) from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError("Python cannot read this sub", code.place) from None


def execute(code: Code, program: CodeType, values: Mapping[str, object], scope: dict[str, object]) -> None:
    """Runs a sub for one match, whose `values` become variables. All subs of a run share one `scope`."""
    scope |= {_identifier(name): value for name, value in values.items()}
    try:
        exec(program, scope)
    except (SemdbgError, BrokenPipeError):
        raise
    except (Exception, SystemExit) as error:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code is program]
        given = ", ".join(f"${name} = {value}" for name, value in values.items())
        message = f"this sub failed with {type(error).__name__}: {error}"
        if given:
            message += f" (for {given})"
        raise ProgramError(message, _line(code, lines[0] if lines else None)) from None


def _line(code: Code, number: int | None) -> Place:
    """The place of the part of a line that lies in the sub, without its indentation."""
    source, body = code.body.source, code.body
    start = min(max(source.at(number or 1).start, body.start), body.end)
    line = source.text[start : body.end].partition("\n")[0]
    return source.place(start + len(line) - len(line.lstrip()), start + len(line))
