"""Completion and signatures at a place in a program. They go by the text before the cursor, which seldom parses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from semdbg_knowledge.names.suggestions import MOST, Kind, Suggestion, keywords, matching
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Source
from semdbg_smol.checks import Receivers
from semdbg_smol.editing.typed_assistance import class_before, declared_before, typed_words
from semdbg_smol.program import Class, Method, Program
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.builder import QUERY_NOTATIONS, string_content
from semdbg_smol.syntax.clauses import classifier
from semdbg_smol.syntax.dialects import SKIPPED
from semdbg_smol.syntax.parser import KEYWORDS, grammar

_OPEN_ENDED = re.compile(
    rf"""(?P<query>(?<![.\w])(access|derive|member|construct)\s*\(\s*|\b(?:classifies|retrieves)\s*)?
    (?:{SKIPPED}|["'][^\n]*|/\*.*)""",
    re.DOTALL | re.VERBOSE,
)
_REACH = 4000


@dataclass(frozen=True)
class Signature:
    name: str
    parameters: list[str]
    active: int


class Cursor:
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
        self._start, self.method = max(
            (head for head in heads if head[0] <= offset), key=lambda head: head[0], default=(0, None)
        )
        self._inside = next((match for match in _OPEN_ENDED.finditer(text, self._start) if match.end() >= offset), None)
        if self._inside and not self._is_within(self._inside):
            self._inside = None

    def _is_within(self, match: re.Match[str]) -> bool:
        start = match.end("query") if match["query"] else match.start()
        written = self._text[start : match.end()]
        is_closed = len(written) > 1 and written.endswith(('"', "'", "*/")) and not written.startswith("//")
        return start < self._offset and (self._offset < match.end() or not is_closed)

    def query(self) -> tuple[str, Source, int] | None:
        """In the string of a query: the notation, the query, and the offset in it."""
        match = self._inside
        if not match or not match["query"] or self._text[match.end("query")] not in "\"'":
            return None
        start = match.end("query") + 1
        end = max(self._offset, match.end() - (self._text[match.end() - 1] == self._text[start - 1]))
        before = string_content(self._program.source.place(start, self._offset))
        whole = string_content(self._program.source.place(start, end))
        is_class = match["query"].startswith("classifies") and classifier(whole)[0] == "owl"
        return "owl" if is_class else QUERY_NOTATIONS.get(match[2], "sparql"), whole, len(before.text)

    def variables(self) -> list[str]:
        """Also those of statements that do not parse yet."""
        assigned = re.findall(r"(?<![.\w])([^\W\d]\w*)\s*:=", self._text[self._start : self._offset][-_REACH:])
        assigned += declared_before(self._code()) if self._program.is_typed else ()
        return list(dict.fromkeys(["this", *(self.method.variables if self.method else ()), *assigned]))

    def _code(self) -> str:
        """The text before the cursor, with strings and comments blanked."""
        before = self._text[self._start : self._offset]
        return re.sub(SKIPPED, lambda match: '""' if match[0][0] in "\"'" else " ", before, flags=re.DOTALL)[-_REACH:]

    def suggestions(self) -> list[Suggestion]:
        if self._inside:
            return []
        code = self._code()
        typed = re.findall(r"\w*$", code[-200:])[0]
        start, before = self._offset - len(typed), code[: len(code) - len(typed)].rstrip()
        if before.endswith("."):
            return matching(self._members(before[:-1], start), typed)[:MOST]
        if re.search(r"\b(new|extends)$", before):
            classes = self._program.classes.values()
            return matching(
                (Suggestion(cls.name, start, Kind.CLASS, f"({', '.join(cls.parameters)})") for cls in classes), typed
            )
        if self._program.is_typed:
            return matching(typed_words(self._program, self.method, self.variables()[1:], before, start), typed)[:MOST]
        accepted = self._accepted(before)
        names = self.variables()[1:] if "NUMBER" in accepted else []
        words = [word for word in KEYWORDS if word.upper() in accepted]
        return matching((Suggestion(name, start, Kind.VARIABLE) for name in names), typed) + keywords(
            words, start, typed
        )

    def _accepted(self, before: str) -> set[str]:
        """What the grammar allows next, going by the statement that the cursor is in."""
        from lark import UnexpectedInput

        depth = len(re.findall(r"\b(?:if|while)\b", before)) - len(re.findall(r"\bend\b", before))
        if self.method is None or depth < 0:
            return {"CLASS", "MAIN", "RULE", "END", "EXTENDS"}
        head_end = before.find(")") + 1 if self.method.owner else len("main")
        statement = re.split(r";|\b(?:then|do|else|end)\b", before[head_end:])[-1]
        parser = grammar(False).parse_interactive(f"main {'if 1 then ' * (depth > 0)}{statement}", "program")
        try:
            parser.exhaust_lexer()
        except (UnexpectedInput, InputError):
            return {"NUMBER"}
        return set(parser.choices())  # type: ignore[no-untyped-call]

    def _members(self, before: str, start: int) -> Iterator[Suggestion]:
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
        """Where the method proves nothing, the classes that have all that is used on a holder of the same name."""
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
            if _is_member_of(part, name) and isinstance(part, tree.Field | tree.Call)
        }
        fitting = [cls for cls in classes if used <= {*cls.fields, *cls.methods}]
        return sorted(fitting or classes, key=lambda cls: cls is not method.owner)

    def signatures(self) -> list[Signature]:
        code, depth, commas = self._code(), 0, 0
        for position in reversed(range(len(code))):
            depth += (code[position] == ")") - (code[position] == "(")
            commas += code[position] == "," and not depth
            if code[position] == ";":
                break
            if depth < 0:
                if call := re.search(
                    r"(\bnew\s+|\.\s*)(\w+)(?:<[\w\s,<>]*>)?\s*$", code[max(0, position - 200) : position]
                ):
                    return self._signatures(call, code[: position - len(call[0])], commas)
                depth = commas = 0
        return []

    def _signatures(self, call: re.Match[str], before: str, active: int) -> list[Signature]:
        name = call[2]
        if call[1].startswith("new"):
            cls = self._program.classes.get(name)
            return [Signature(name, [_spelt(cls.fields[field]) for field in cls.parameters], active)] if cls else []
        methods = dict.fromkeys(cls.methods[name] for cls in self._classes_of(before) if name in cls.methods)
        return [Signature(method.title, _parameters(method), active) for method in methods]


def _parameters(method: Method) -> list[str]:
    return [_spelt(parameter) for parameter in method.syntax.parameters]


def _spelt(declared: tree.Declaration) -> str:
    return f"{declared.type.place.text} {declared.text}" if declared.type else declared.text


def _is_member_of(part: tree.Part, name: str) -> bool:
    holder = part.holder if isinstance(part, tree.Field) else part.receiver if isinstance(part, tree.Call) else None
    return (isinstance(holder, tree.Variable) and holder.name == name) or (
        isinstance(holder, tree.Field) and holder.name.text == name
    )
