"""Completion and signatures at a place in a program. They go by the text before the cursor, which seldom parses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from semdbg_knowledge.names.suggestions import MOST, Kind, Suggestion, keywords, matching
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_smol.checks import Receivers
from semdbg_smol.editing.typed_assistance import class_before, declared_before, type_before, typed_words
from semdbg_smol.editing.unit_assistance import described_variables, members_of_unit
from semdbg_smol.program import Class, Method, Program
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import QUERY_NOTATIONS, string_content
from semdbg_smol.syntax.clauses import classifier
from semdbg_smol.syntax.dialects import SKIPPED
from semdbg_smol.syntax.parser import KEYWORDS, grammar

# A string or a comment, closed or not. The group `query` has what stands before a string that is a query.
_STRING_OR_COMMENT = re.compile(
    rf"""(?P<query>(?<![.\w])(access|derive|member|construct)\s*\(\s*|\b(?:classifies|retrieves)\s*)?
    (?:{SKIPPED}|["'][^\n]*|/\*.*)""",
    re.DOTALL | re.VERBOSE,
)
_CALLEE = r"(\bnew\s+|\.\s*)(\w+)(?:<[\w\s,<>]*>)?\s*$"
_REACH = 4000  # how many characters before the cursor are read


@dataclass(frozen=True)
class Signature:
    """A method or a constructor as signature help shows it. `active` is the index of the argument being typed."""

    name: str
    parameters: list[str]
    active: int


class Cursor:
    """A position in a program's text, which answers what can be typed there.

    `method` is the method that the position is in, or None in the head of a class. Only the text from the start of that
    method or class up to the cursor is read.
    """

    def __init__(self, program: Program, offset: int) -> None:
        self._program = program
        self._offset = offset
        self._text = text = program.source.text
        heads: list[tuple[int, Method | None]] = [
            (method.syntax.name.place.outermost().start, method)
            for method in program.methods
            if method.syntax.place.outermost().source is program.source
        ]
        heads += [
            (cls.syntax.place.outermost().start, None)
            for cls in program.classes.values()
            if cls.syntax.place.outermost().source is program.source
        ]
        earlier = (head for head in heads if head[0] <= offset)
        self._start, self.method = max(earlier, key=lambda head: head[0], default=(0, None))
        matches = _STRING_OR_COMMENT.finditer(text, self._start)
        nearest = next((match for match in matches if match.end() >= offset), None)
        self._inside = nearest if nearest and self._is_within(nearest) else None  # the string or comment around it

    def _is_within(self, match: re.Match[str]) -> bool:
        start = match.end("query") if match["query"] else match.start()
        written = self._text[start : match.end()]
        is_closed = len(written) > 1 and written.endswith(('"', "'", "*/")) and not written.startswith("//")
        return start < self._offset and (self._offset < match.end() or not is_closed)

    def query(self) -> tuple[str, Source, int] | None:
        """If the cursor is in the string of a query: the notation, the query, and the cursor's offset in it."""
        match = self._inside
        if not match or not match["query"] or self._text[match.end("query")] not in "\"'":
            return None
        start = match.end("query") + 1
        is_closed = self._text[match.end() - 1] == self._text[start - 1]
        end = max(self._offset, match.end() - 1 if is_closed else match.end())
        before = string_content(self._program.source.place(start, self._offset))
        whole = string_content(self._program.source.place(start, end))
        is_class = match["query"].startswith("classifies") and classifier(whole)[0] == "owl"
        return "owl" if is_class else QUERY_NOTATIONS.get(match[2], "sparql"), whole, len(before.text)

    def variables(self) -> list[str]:
        """`this`, then the method's variables, with those of statements that do not parse yet."""
        assigned = re.findall(r"(?<![.\w])([^\W\d]\w*)\s*:=", self._text[self._start : self._offset][-_REACH:])
        if self._program.is_typed:
            assigned += declared_before(self._code())
        parsed = self.method.variables if self.method else {}
        return list(dict.fromkeys(["this", *parsed, *assigned]))

    def _code(self) -> str:
        """The text before the cursor, with strings and comments blanked."""
        before = self._text[self._start : self._offset]
        return re.sub(SKIPPED, lambda match: '""' if match[0][0] in "\"'" else " ", before, flags=re.DOTALL)[-_REACH:]

    def suggestions(self) -> list[Suggestion]:
        """The completions for the word at the cursor. There are none in a string or a comment."""
        if self._inside:
            return []
        code = self._code()
        prefix = re.findall(r"\w*$", code[-200:])[0]
        start, before = self._offset - len(prefix), code[: len(code) - len(prefix)].rstrip()
        if before.endswith("."):
            return matching(self._members(before[:-1], start), prefix)[:MOST]
        if re.search(r"\b(new|extends)$", before):
            classes = self._program.classes.values()
            return matching(
                (Suggestion(cls.name, start, Kind.CLASS, f"({', '.join(cls.parameters)})") for cls in classes), prefix
            )
        if self._program.is_typed:
            if (variables := described_variables(self._program.source, self._offset)) is not None:
                return variables[:MOST]
            offered = typed_words(self._program, self.method, self.variables()[1:], before, start)
            return matching(offered, prefix)[:MOST]
        accepted = self._accepted(before)
        expects_operand = "NUMBER" in accepted
        names = self.variables()[1:] if expects_operand else []
        variables = matching((Suggestion(name, start, Kind.VARIABLE) for name in names), prefix)
        words = [word for word in KEYWORDS if word.upper() in accepted]
        return variables + keywords(words, start, prefix)

    def _accepted(self, before: str) -> set[str]:
        """The terminals that the grammar allows next, going by the statement that the cursor is in."""
        from lark import UnexpectedInput

        depth = len(re.findall(r"\b(?:if|while)\b", before)) - len(re.findall(r"\bend\b", before))
        if self.method is None or depth < 0:
            return {"CLASS", "MAIN", "RULE", "END", "EXTENDS"}
        head_end = before.find(")") + 1 if self.method.owner else len("main")
        statement = re.split(r";|\b(?:then|do|else|end)\b", before[head_end:])[-1]
        open_block = "if 1 then " if depth > 0 else ""  # stands for the blocks around the statement
        parser = grammar(False).parse_interactive(f"main {open_block}{statement}", "program")
        try:
            parser.exhaust_lexer()
        except (UnexpectedInput, InputError):
            return {"NUMBER"}
        return set(parser.choices())  # type: ignore[no-untyped-call]

    def _members(self, before: str, start: int) -> Iterator[Suggestion]:
        """The fields and methods that can follow the code `before` and a dot."""
        if self._program.is_typed and (holder := type_before(self._program, self.method, before)).ports is not None:
            yield from members_of_unit(holder, start)
        seen = set()
        for cls in self._classes_of(before):
            members = [
                (name, Kind.PROPERTY, f"{field.type.place.text + ' ' if field.type else ''}field of {cls.name}")
                for name, field in cls.fields.items()
            ]
            members += [
                (name, Kind.METHOD, f"{method.title}({', '.join(_parameters(method))})")
                for name, method in cls.methods.items()
            ]
            for name, kind, detail in members:
                if (name, kind) not in seen:
                    seen.add((name, kind))
                    yield Suggestion(name, start, kind, detail)

    def _classes_of(self, before: str) -> list[Class]:
        """The classes that the expression at the end of `before` may have, the likeliest first.

        A declared type decides, or else what the method proves. Failing that, it is a guess: the classes that have
        every member that is used nearby on a variable or field of the same name.
        """
        method, classes = self.method, list(self._program.classes.values())
        if self._program.is_typed and (known := class_before(self._program, method, before)) is not None:
            return known
        holder = re.search(r"(\.\s*)?(\w+)\s*$", before[-200:])
        if not method or not holder:
            return classes
        name, place = holder[2], method.syntax.place
        if name == "this":
            return [method.owner] if method.owner else []
        if not holder[1] and (proven := Receivers(method, self._program.classes).of(tree.Variable(place, name))):
            return sorted(proven, key=classes.index)
        around = method.owner.methods.values() if holder[1] and method.owner else [method]
        used = {
            part.name.text
            for other in around
            for part in other.parts
            if isinstance(part, tree.Field | tree.Call) and _is_member_of(part, name)
        }
        fitting = [cls for cls in classes if used <= {*cls.fields, *cls.methods}]
        return sorted(fitting or classes, key=lambda cls: cls is not method.owner)

    def signatures(self) -> list[Signature]:
        """The signatures for the innermost call, or `new`, whose arguments the cursor is in.

        It reads backwards to an unclosed parenthesis, and counts the commas on the way.
        """
        code, depth, commas = self._code(), 0, 0
        for position in reversed(range(len(code))):
            character = code[position]
            if character == ";":
                break
            if character == "," and not depth:
                commas += 1
            elif character == ")":
                depth += 1
            elif character == "(" and depth:
                depth -= 1
            elif character == "(":
                if call := re.search(_CALLEE, code[max(0, position - 200) : position]):
                    return self._signatures(call, code[: position - len(call[0])], commas)
                commas = 0  # the parenthesis only groups
        return []

    def _signatures(self, call: re.Match[str], before: str, active: int) -> list[Signature]:
        name = call[2]
        if call[1].startswith("new"):
            cls = self._program.classes.get(name)
            return (
                [Signature(name, [_as_declared(cls.fields[field]) for field in cls.parameters], active)] if cls else []
            )
        methods = dict.fromkeys(cls.methods[name] for cls in self._classes_of(before) if name in cls.methods)
        return [Signature(method.title, _parameters(method), active) for method in methods]


def _parameters(method: Method) -> list[str]:
    return [_as_declared(parameter) for parameter in method.syntax.parameters]


def _as_declared(declared: tree.Declaration) -> str:
    return f"{declared.type.place.text} {declared.text}" if declared.type else declared.text


def _is_member_of(part: tree.Field | tree.Call, name: str) -> bool:
    """Whether what stands before the part's dot is a variable or a field of this name."""
    holder = part.holder if isinstance(part, tree.Field) else part.receiver
    if isinstance(holder, tree.Variable):
        return holder.name == name
    return isinstance(holder, tree.Field) and holder.name.text == name
