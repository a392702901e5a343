"""Parses a program that may be half written, method by method.

A method's head can be told from any statement, since a call always has a dot before its name. So each method is parsed
on its own: an error stays inside it, and after an edit the others need no parsing at all. The typed dialect
is read class by class.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from semdbg_knowledge.source.errors import Code, Diagnostic, SemdbgError
from semdbg_knowledge.source.places import Excerpt, Piece, Pieces, Source
from semdbg_smol.syntax import tree
from semdbg_smol.syntax.dialects import SKIPPED
from semdbg_smol.syntax.parser import KEYWORDS, check_nesting, parse, parse_module

# Space and comments between two tokens.
_GAP = r"(?:\s|//[^\n]*|/\*.*?\*/)*+"
_NAMES = rf"\({_GAP}(?:\w+{_GAP},?{_GAP})*+\)"
# A landmark is what gives a program its outline: the head of a class or a method, `main`, `if`, `while` or `end`.
# Most of the text is filler between them. Passing over it inside one match makes the scan four times as fast.
_FILLER = r"""(?: [^\w"'/.:]++ | :(?!=\s*+\w++\s*[(/])
    | \.?+(?!(?:class|main|if|while|end|rule|new)\b)(?:(?<=\.)\w++|\w++(?!\s*+[(/])) )*+"""
_LANDMARK = re.compile(
    rf"""{_FILLER}(?: {SKIPPED} | (?:\.|:=|new\b){_GAP}(?!(?:end|class|main|if|while)\b)\w+
    | (?P<class>\bclass\b(?:{_GAP}\w+(?:{_GAP}extends{_GAP}\w+)?{_GAP}{_NAMES})?) | (?P<main>\bmain\b)
    | (?P<open>\b(?:if|while)\b) | (?P<end>\bend\b)
    | (?P<method>(?:\brule\b{_GAP})?\b(?!(?:{"|".join(KEYWORDS)})\b)[^\W\d]\w*+{_GAP}{_NAMES})(?!{_GAP};)
    | \w+ | . | \Z)""",
    re.VERBOSE | re.DOTALL,
)
_STATEMENT_BOUNDARY = re.compile(rf"{SKIPPED}|(;|\b(?:then|do|else|end|main)\b)", re.DOTALL)
_TYPED_HEAD = re.compile(
    rf"{SKIPPED}|(?<![\w.])((?:(?:abstract|hidden)\s+)*class(?=\s+\w)|main\b(?!\s*[(),=]))", re.DOTALL
)
_TYPED_HEAD_LINE = re.compile(
    r"(?m)^[ \t]*(?!(?:if|while|return|else)\b)\w[\w<>,\[\] ]* [\w<>,]+ ?\([\w\s<>,\[\]]*\)(?!;)"
)
_MOST_ERRORS = 10


@dataclass
class _Segment:
    """The text from one head to the next. Its `kind` is `class`, `method` or `main`.

    `depth` counts the blocks that are still open at its end. It is below 0 for a method that also holds the `end` of
    its class. `last_end` is the span of its last `end`, unless a block opens after that.
    """

    kind: str
    start: int
    head_end: int
    end: int = 0
    depth: int = 1
    last_end: tuple[int, int] | None = None

    def moved(self, by: int) -> _Segment:
        last_end = self.last_end and (self.last_end[0] + by, self.last_end[1] + by)
        return _Segment(self.kind, self.start + by, self.head_end + by, self.end + by, self.depth, last_end)


@dataclass
class Parsed:
    """What could be read of a file, and its syntax errors. A method is `damaged` if it may lack a statement."""

    module: tree.Module
    errors: list[Diagnostic] = field(default_factory=list)
    damaged: set[tree.Method] = field(default_factory=set)


class Reader:
    """Parses the successive versions of one file, and reuses the trees of the parts that an edit left alone."""

    def __init__(self, max_nesting: int) -> None:
        self._pieces: Pieces[tuple[Any, list[Diagnostic]]] = Pieces()
        self._max_nesting = max_nesting
        self._scanned: tuple[str, list[_Segment]] = ("", [])

    def read(self, source: Source) -> Parsed:
        """Parses a file of the paper's dialect, segment by segment, and puts the classes together."""
        self._pieces.new_version()
        parsed = Parsed(tree.Module(source, ()))
        segments = _segments(source.text, *self._scanned)
        self._scanned = source.text, segments
        classes: list[tree.Class] = []
        current: tree.Class | None = None
        for segment, following in zip(segments, [*segments[1:], None], strict=False):
            # The `end` of a class lies in its last segment: that of its last method, or else that of its head.
            is_last = following is None or following.kind != "method"
            has_class_end = is_last and segment.depth < (1 if segment.kind == "class" else 0)
            class_end = segment.last_end if has_class_end else None
            end = class_end[0] if class_end and segment.kind != "main" else segment.end
            node = self._parse(source, segment, end, parsed)
            if segment.kind == "class":
                current = None
                if node:
                    place = source.place(segment.start, segment.end)
                    current = tree.Class(place, node.name, node.parent, node.fields, ())
                    classes.append(current)
            elif segment.kind == "main" and node:
                parsed.module.mains, current = [node], None
            elif node and current:
                current.methods += (node,)
            if current and is_last:
                current.place = source.place(current.place.start, class_end[1] if class_end else segment.end)
                if not class_end and not parsed.errors:
                    parsed.errors.append(
                        Diagnostic(f"the class {current.name.text} has no end", current.name.place, "error")
                    )
        parsed.module.classes = tuple(classes)
        if not parsed.errors and not _is_in_order(source, segments):
            # The mistake lies between the segments, so only a parse of the whole text finds it.
            _, errors = self._recovering(Piece(source.text, source, 0), "program", 0)
            parsed.errors += errors[:1]
        return parsed

    def read_typed(self, source: Source) -> Parsed:
        """Parses a file of the typed dialect, class by class."""
        self._pieces.new_version()
        parsed = Parsed(tree.Module(source, (), is_typed=True))
        starts = [0, *(match.start() for match in _TYPED_HEAD.finditer(source.text) if match[1])]
        for start, end in pairwise([*starts, len(source.text)]):
            module, errors = self._pieces.read(source, start, end, self._recovering_typed, "typed")
            parsed.errors += errors
            if module:
                parsed.module.classes += module.classes
                parsed.module.mains += module.mains
                if errors:
                    parsed.damaged.update(module.mains, *(cls.methods for cls in module.classes))
        return parsed

    def _recovering_typed(self, piece: Source) -> tuple[tree.Module | None, list[Diagnostic]]:
        """Parses one typed class or main block. After each error it mends the text and tries again."""
        text, errors = piece.text, list[Diagnostic]()
        for _ in range(2 * _MOST_ERRORS):
            try:
                attempt = Excerpt(text, piece, lambda offset: min(offset, len(piece.text)))
                return parse_module(attempt, self._max_nesting, typed=True), errors
            except SemdbgError as error:
                assert error.place
                _add_error(error, piece, errors)
                text = _mended(text, error, _typed_head_end(text, error.place.start))
        return None, errors

    def _parse(self, source: Source, segment: _Segment, end: int, parsed: Parsed) -> Any:
        """The tree of a segment up to `end`, or None. Its errors are added to `parsed`."""
        head = segment.head_end - segment.start
        node, errors = self._pieces.read(
            source, segment.start, end, lambda piece: self._recovering(piece, segment.kind, head)
        )
        parsed.errors += errors
        node = next(iter(node.mains), None) if isinstance(node, tree.Module) else node
        if errors and isinstance(node, tree.Method):
            parsed.damaged.add(node)
        return node

    def _recovering(self, piece: Source, kind: str, head: int) -> tuple[Any, list[Diagnostic]]:
        """Parses one segment, whose head has the length `head`. After each error it mends the text and tries again.

        If mending does not help, the whole body is left out, so that at least the head is known.
        """
        start = {"class": "class_def", "method": "method"}.get(kind, "program")
        text = piece.text
        if kind == "class":
            text += "\nend"
        errors: list[Diagnostic] = []
        for attempt in range(_MOST_ERRORS + 1):
            try:
                node = parse(Excerpt(text, piece, lambda offset: min(offset, len(piece.text))), start)
                if kind == "main":
                    for main in node.mains:
                        check_nesting(main.body, self._max_nesting)
                elif kind == "method":
                    check_nesting(node.body, self._max_nesting)
                return node, errors
            except SemdbgError as error:
                _add_error(error, piece, errors)
                mended = _mended(text, error, head) if attempt < _MOST_ERRORS - 1 else text
                text = mended if mended != text else text[:head] + " end"
        return None, errors


def _typed_head_end(text: str, offset: int) -> int:
    """The end of the last head on or before the offset's line, or 0. No keyword marks where a head ends."""
    line_start = text.rfind("\n", 0, offset) + 1
    if head := _TYPED_HEAD_LINE.match(text, line_start):
        return head.end()
    return max((match.end() for match in _TYPED_HEAD_LINE.finditer(text, 0, line_start)), default=0)


def _add_error(error: SemdbgError, piece: Source, errors: list[Diagnostic]) -> None:
    """Adds an error to the list, unless it probably follows from an earlier one.

    After the first error, only those count that stand on a later line and before the end of the text.
    """
    assert error.place
    size = len(piece.text.rstrip())
    place = piece.place(min(error.place.start, size), min(error.place.end, size))
    last = errors[-1].place if errors else None
    if not last or (error.place.start < len(piece.text) and place.line > last.line):
        errors.append(Diagnostic(error.message, place, "error"))


def _segments(text: str, old_text: str, old: list[_Segment]) -> list[_Segment]:
    """Cuts the text into segments, given the `old` segments of its last version.

    The scan starts two segments before the first changed character. It stops at the first head from which the rest of
    the text is as it was, and takes over the old segments from there on.
    """
    # The length of the start that the two texts share, by binary search.
    same_start = bisect_left(range(len(old_text)), True, key=lambda size: not text.startswith(old_text[: size + 1]))
    shift = len(text) - len(old_text)
    # A quote or a comment's end can close what was opened, and passed over as stray, anywhere before it.
    is_local = all(text.count(mark) == old_text.count(mark) for mark in ('"', "'", "*/", "main"))
    kept = max(0, bisect_left(old, same_start, key=lambda segment: segment.start) - 2) if is_local else 0
    segments = old[:kept]
    later = {segment.start + shift: index for index, segment in enumerate(old)}
    for match in _LANDMARK.finditer(text, old[kept].start if kept else 0):
        kind = match.lastgroup
        if kind in ("class", "main") or (kind == "method" and segments and segments[-1].kind != "main"):
            assert kind
            start = match.start(kind)
            if segments:
                segments[-1].end = start
            if start > same_start and start in later and text[start:] == old_text[start - shift :]:
                return segments + [segment.moved(shift) for segment in old[later[start] :]]
            segments.append(_Segment(kind, start, match.end(kind), len(text)))
        elif kind in ("open", "end") and segments:
            segments[-1].depth += 1 if kind == "open" else -1
            segments[-1].last_end = match.span(kind) if kind == "end" else None
    return segments


def _is_in_order(source: Source, segments: list[_Segment]) -> bool:
    """Whether the segments, each of them right, also make a program, with nothing else between them."""
    kinds = [segment.kind for segment in segments]
    if kinds[-1:] != ["main"] or kinds.count("main") > 1:
        return False
    gaps = [(0, segments[0].start)]
    gaps += [
        (segment.last_end[1], segment.end)
        for segment, following in zip(segments, kinds[1:], strict=False)
        if following != "method" and segment.last_end
    ]
    return all(re.fullmatch(_GAP, source.text[start:end], re.DOTALL) for start, end in gaps)


def _mended(text: str, error: SemdbgError, head: int) -> str:
    """The text with an error patched over, so that a parse can get past it. Every offset stays as it is.

    A missing `;` takes the place of a space, and an error at the end gets one more `end`. Otherwise the statement is
    blanked out, though nothing before the offset `head`. A blanked `if` or `while` leaves a stand-in, so that its `end`
    still has a block to close.
    """
    assert error.place
    offset = error.place.start
    if error.code is Code.MISSING_SEMICOLON and text[offset : offset + 1].isspace():
        return f"{text[:offset]};{text[offset + 1 :]}"
    if offset >= len(text.rstrip()):
        return text + "\nend"
    boundaries = [match for match in _STATEMENT_BOUNDARY.finditer(text, head) if match[1]]
    start = max((match.end() for match in boundaries if match.end() <= offset), default=head)
    stop = next((match for match in boundaries if match.start() >= offset), None)
    end = text.find("\n", offset)
    if end < 0:
        end = len(text)
    if stop and stop.start() < end:
        keeps_keyword = stop[1] in ("end", "else") and text[start : stop.start()].strip()
        end = stop.start() if keeps_keyword else stop.end()
    region = text[start:end]
    opener = re.match(rf"{_GAP}(if|while)\b", region, re.DOTALL)
    stand_in = {"if": " if 1then", "while": " while 1do"}[opener[1]] if opener else ""
    if len(stand_in) > len(region):
        stand_in = ""
    return text[:start] + stand_in.ljust(len(region)) + text[end:]
