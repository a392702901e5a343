"""Regular expressions with XPath's meaning, for sh:pattern, xsd:pattern, REGEX and REPLACE.

The library `regex` does the matching. It knows Unicode's categories and blocks, and has time-outs. We respell
only the pieces of a pattern that mean something else in XPath. The rest passes through, so look-arounds, `\\b` and
other syntax that XPath leaves undefined mean what they do in Python.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from semdbg_knowledge.rdf.lexical import NAME_CHARACTER, NAME_START
from semdbg_knowledge.source.errors import InputError
from semdbg_knowledge.source.places import Place

_ESCAPE = r"\\(?:[pPxN]\{[^}]*\}|[pP]\w|x\w\w|u\w{4}|U\w{8}|[0-9]+|.)"
_PIECE = re.compile(rf"{_ESCAPE}|\(\?#[^)]*\)|\(\?[a-zA-Z]*(?:-[a-z]+)?[:)]|\(\?P?<(?=\w)|\(\??|\{{[0-9,]+\}}|.", re.S)
_CLASS_PIECE = re.compile(rf"{_ESCAPE}|\[:\^?[a-z]+:\]|-\[|&&\[|.", re.S)
_IN_REPLACEMENT = re.compile(r"\\([\\$])|\$(\$)|\$([0-9]+)|\$\{(\w+)\}")
_SPACES = " \t\n\r"
# What stands between the brackets of each escape's class. The escape in upper case is its complement.
_SETS = {
    "s": r" \t\n\r",
    "d": r"\p{Nd}",
    "w": r"\p{L}\p{M}\p{N}\p{S}_",  # XPath leaves out the underscore, but published patterns count on it
    "i": ":" + NAME_START,
    "c": ":" + NAME_CHARACTER,
}
_LINE_START, _LINE_END = r"(?:\A|(?<=\n)(?!\Z))", r"(?:(?=\n)|(?<!\n)\Z)"


class Regex:
    """A compiled pattern. Get one from `compile_regex`. Given a `timeout` in seconds, matching raises TimeoutError."""

    def __init__(self, compiled: Any, is_quoted: bool) -> None:
        self._compiled = compiled
        self._is_quoted = is_quoted

    def occurs_in(self, text: str, timeout: float | None = None) -> bool:
        return self._compiled.search(text, timeout=timeout) is not None

    def matches_all_of(self, text: str) -> bool:
        return self._compiled.fullmatch(text) is not None

    def replace(self, text: str, replacement: str, timeout: float | None = None) -> str:
        """The text with each match replaced. In the replacement, `$1` is the first group and `\\$` a dollar sign."""
        pieces, end = list[str](), 0
        for match in self._compiled.finditer(text, timeout=timeout):
            if pieces and match.end() == end:  # an empty match right after another does not count
                continue
            pieces += (text[end : match.start()], replacement if self._is_quoted else _expanded(replacement, match))
            end = match.end()
        return "".join(pieces) + text[end:]


def _expanded(replacement: str, match: Any) -> str:
    def expand(reference: re.Match[str]) -> str:
        name = reference[3] or reference[4]
        if name is None:
            return reference[1] or reference[2]
        if not name.isdecimal():
            return match.groupdict().get(name) or ""
        number, rest = _group_number(name, match.re.groups)
        return (match[number] or "" if number <= match.re.groups else "") + rest

    return _IN_REPLACEMENT.sub(expand, replacement)


def _group_number(digits: str, groups: int) -> tuple[int, str]:
    """The group that a reference names, and the digits that are left over: `12` is group 1 unless there are twelve."""
    length = min(len(digits), 9)
    while length > 1 and int(digits[:length]) > groups:
        length -= 1
    return int(digits[:length]), digits[length:]


def compile_regex(pattern: str, flags: str = "", place: Place | None = None) -> Regex:
    """Raises InputError, at `place`, for a pattern or a flag that cannot be used."""
    if unknown := set(flags) - set("smixq"):
        raise InputError(f"unknown flag '{min(unknown)}' for the pattern {pattern!r}", place)
    found = _compiled(pattern, flags)
    if isinstance(found, str):
        raise InputError(f"cannot use the pattern {pattern!r}: {found}", place)
    return found


@lru_cache(maxsize=1024)
def _compiled(pattern: str, flags: str) -> Regex | str:
    """The compiled pattern, or what is wrong with it."""
    import regex  # late, as most runs have no pattern

    try:
        text = regex.escape(pattern) if "q" in flags else _Translator(pattern, flags).translate()
        return Regex(regex.compile(text, regex.V0 | (regex.I if "i" in flags else 0)), "q" in flags)
    except regex.error as error:
        return str(error.msg)  # without the position, which is one in the translation
    except (ValueError, OverflowError) as error:
        return str(error)
    except RecursionError:
        return "it nests too deeply"


class _Translator:
    """Respells one pattern, piece by piece, for the library. Raises ValueError for a broken character class."""

    def __init__(self, pattern: str, flags: str) -> None:
        self._pattern = pattern
        self._position = 0
        self._groups = 0
        # The flags in each open group. "#" stands for Python's own (?x), which also allows comments.
        self._flags = [set(flags)]

    def translate(self) -> str:
        pieces = []
        while piece := self._take(_PIECE):
            pieces.append(self._respelt(piece))
        return "".join(pieces)

    def _take(self, pieces: re.Pattern[str]) -> str:
        match = pieces.match(self._pattern, self._position)
        self._position = match.end() if match else self._position
        return match[0] if match else ""

    def _respelt(self, piece: str) -> str:
        flags = self._flags[-1]
        match piece:
            case ".":
                return "(?s:.)" if "s" in flags else r"[^\n\r]"
            case "^":
                return _LINE_START if "m" in flags else r"\A"
            case "$":
                return _LINE_END if "m" in flags else r"\Z"
            case r"\z":
                return r"\Z"
            case "{":
                return self._brace()
            case "[":
                return self._character_class()
            case ")" if len(self._flags) > 1:
                self._flags.pop()
            case "#" if "#" in flags:
                self._take(re.compile(".*"))
                return ""
            case _ if piece in _SPACES and flags & {"x", "#"}:
                return ""
            case _ if piece[0] == "(":
                return self._opening(piece)
            case _ if piece[0] == "\\":
                return self._escape(piece)
        return piece

    def _brace(self) -> str:
        """A brace that starts no plain quantifier. The library would read `{e}` as a request for a fuzzy match."""
        if "x" in self._flags[-1] and (rest := self._take(re.compile(r"[0-9,\s]+\}"))):
            return "{" + "".join(rest.split())
        return r"\{"

    def _opening(self, piece: str) -> str:
        if piece.startswith("(?#"):
            return ""
        if piece == "(" or piece.endswith("<"):
            self._groups += 1
        flags = set(self._flags[-1])
        if piece[-1] in ":)":
            added, _, removed = piece[2:-1].replace("x", "#").partition("-")
            flags = (flags | set(added)) - set(removed)
        if piece[-1] == ")":
            self._flags.pop()
        self._flags.append(flags)
        return piece

    def _escape(self, piece: str) -> str:
        if found := _set_of(piece):
            return found
        if piece[1:2] in list("123456789"):  # a group that took no part matches the empty string
            number, rest = _group_number(piece[1:], self._groups)
            if number > self._groups:
                raise ValueError(f"\\{number} refers to no group before it")
            return rf"(?({number})\g<{number}>){rest}"
        return _character(piece)

    def _character_class(self) -> str:
        """Reads on from an opening bracket, and gives something that matches one character."""
        is_negated = bool(self._take(re.compile(r"\^")))
        characters, sets, subtracted = "", list[str](), ""
        while (piece := self._take(_CLASS_PIECE)) != "]" or not (characters or sets):
            if not piece:
                raise ValueError("a [ is never closed")
            if piece == "&&[":
                raise ValueError("XPath has no &&; subtract a class, as in [a-z-[aeiou]]")
            if subtracted:
                raise ValueError("a subtraction must end its character class")
            if piece == "-[" and (characters or sets):
                subtracted = self._character_class()
            elif found := _set_of(piece):
                sets.append(found)
                characters += r"\-" if self._take(re.compile(r"-(?!\[)")) else ""  # no range starts at a set
            else:
                characters += {"[": r"\[", "]": r"\]", "^": r"\^", "-[": r"\-\["}.get(piece) or _character(piece)
                if piece == "-" and _set_of(self._peek()):
                    characters = characters[:-1] + r"\-"
        if not sets:
            one = f"[{'^' if is_negated else ''}{characters}]"
        else:
            options = "|".join([f"[{characters}]", *sets] if characters else sets)
            one = f"(?:(?!{options})(?s:.))" if is_negated else f"(?>{options})"
        return f"(?:(?!{subtracted}){one})" if subtracted else one

    def _peek(self) -> str:
        match = _CLASS_PIECE.match(self._pattern, self._position)
        return match[0] if match else ""


def _set_of(piece: str) -> str | None:
    """The translation of an escape for a set of characters, such as `\\d` or `\\p{Lu}`. The flag `i` affects none."""
    letter = piece[1:2] if piece.startswith("\\") else ""
    if letter in ("p", "P"):
        return f"(?-i:{_property(piece)})"
    if letter.isascii() and letter.lower() in _SETS:
        return f"(?-i:[{'^' if letter.isupper() else ''}{_SETS[letter.lower()]}])"
    return None


def _property(escape: str) -> str:
    """In XPath, `\\p{IsGreek}` names a block. Elsewhere it names a script or a property, and we fall back on that."""
    import regex

    if len(escape) == 2:
        raise ValueError(f"{escape} needs a name in braces, as in \\p{{Lu}}")
    block = escape.replace("{Is", "{Block=")
    try:
        regex.compile(block)
    except regex.error:
        return escape
    return block


def _character(piece: str) -> str:
    return f"\\U{int(piece[3:-1], 16):08X}" if piece.startswith("\\x{") else piece
