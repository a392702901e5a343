"""Reads a CSV file into `tableCell` facts, guessing its delimiter, its header row and its number format."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Sequence
from statistics import mode

from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.values import Instance, Value, parse_number
from semdbg_knowledge.source.errors import Diagnostic, InputError
from semdbg_knowledge.source.files import read_source
from semdbg_knowledge.source.places import Source

Rows = list[tuple[int, list[str]]]  # each with its line
Warn = Callable[[str, int], None]
# A number whose last mark must be a decimal mark, since it cannot be a thousands separator.
_CLEAR_DECIMAL = re.compile(r"[+-]?(?:[0-9 .,']*[0-9]([.,])(?:[0-9]{1,2}|[0-9]{4,})|0([.,])[0-9]+)")
# As spreadsheets write them, in English, German, French, Spanish, Italian, Portuguese and Dutch.
_BOOLEANS = {
    **dict.fromkeys(["true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"], True),
    **dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False),
}
_WITH_UNIT = re.compile(r"[+-]?(?:[$€£¥₹]\s?-?[0-9][0-9\s.,']*|[0-9][0-9\s.,']*[$€£¥₹%])")
_SAMPLE = 20_000  # characters from which the delimiter is guessed


def read_table(scope: Scope, name: str, delimiter: str | None = None) -> None:
    """Declares a `tableCell` fact for each cell below the header."""
    source = read_source(scope.machine.locate(name, None))

    def warn(message: str, line: int) -> None:
        scope.machine.warn(Diagnostic(message, source.at(line)))

    named = re.match(r"sep=(.)\n", source.text)  # as Excel reads and some tools write
    text = re.sub(r"\A(sep=.|```\w*)(?=\n)|^```\s*\Z", "", source.text, flags=re.MULTILINE)
    delimiter = delimiter or (named[1] if named else _delimiter(text))
    header, rows = _split_header(_rows(text, delimiter, source), warn)
    every_row = [header, *(row for _, row in rows)]
    width = max((index + 1 for row in every_row for index, cell in enumerate(row) if cell), default=0)
    names = [header[index] if index < len(header) else None for index in range(width)]
    scope.machine.column_names.add(filter(None, names))
    columns = []
    for index in range(width):
        cells = [(line, row[index] if index < len(row) else "") for line, row in rows]
        columns.append(_booleans(cells, warn) or _values(cells, delimiter, warn))
    for number, (_, row) in enumerate(rows):
        for index in range(min(width, len(row))):
            fields = {"value": columns[index][number], "rowNum": number, "columnNum": index, "columnName": names[index]}
            scope.space.register(Instance("tableCell", fields))


def _delimiter(text: str) -> str:
    """Guesses the delimiter: the mark that most lines have equally often; among equals, the more frequent."""
    lines = [line for line in re.sub('"[^"]*"', "", text[:_SAMPLE]).splitlines() if line.strip()] or [""]

    def fit(mark: str) -> tuple[int, int]:
        counts = [line.count(mark) for line in lines if mark in line]
        return (counts.count(mode(counts)), mode(counts)) if counts else (0, 0)

    return max(",;\t|", key=fit)


def _rows(text: str, delimiter: str, source: Source) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", source.at(reader.line_num)) from None


def _split_header(rows: Rows, warn: Warn) -> tuple[list[str], Rows]:
    """Separates the header from the rows below it, and skips a title, which has only one cell."""
    filled = [sum(map(bool, row)) for _, row in rows]
    first = next((i for i, count in enumerate(filled) if count > 1 and not rows[i][1][0].startswith("# ")), 0)
    starts_with_text = bool(rows and rows[0][1][0])  # a header whose first column is unnamed is no title
    if not starts_with_text or len(rows) <= first + 1:
        first = 0
    if first:
        warn(
            "what stands above this row is taken for a title, and this row for the names of the columns", rows[first][0]
        )
    if len(rows) < first + 2:
        warn("this table has no rows below the names of its columns", 1)
    elif re.fullmatch(r"(?i)(grand )?(totals?|sum):?", rows[-1][1][0]):
        warn("this looks like a row of totals, but is read as one more row", rows[-1][0])
    return (rows[first][1] if rows else []), rows[first + 1 :]


def _booleans(cells: Sequence[tuple[int, str]], warn: Warn) -> list[Value] | None:
    """The values of a column if at least half of its filled cells are Booleans. In other columns, `True` is a word."""
    strays = [(line, cell) for line, cell in cells if cell and cell.lower() not in _BOOLEANS]
    count = sum(cell.lower() in _BOOLEANS for _, cell in cells)
    if not count or count < len(strays):
        return None
    if strays:
        warn(f"{strays[0][1][:40]} is not true or false, in a column of Booleans", strays[0][0])
    others = _values(cells, ",", lambda message, line: None)
    return [_BOOLEANS.get(cell.lower(), other) for (_, cell), other in zip(cells, others, strict=True)]


def _values(cells: Sequence[tuple[int, str]], delimiter: str, warn: Warn) -> list[Value]:
    """The values of one column: numbers where they can be read as such, null for empty cells, and else text.

    A column has one decimal mark. Where no number shows which, it is a comma if the delimiter is a semicolon.
    """
    texts = [unicodedata.normalize("NFKC", cell) for _, cell in cells]
    marks = {match[1] or match[2] for match in map(_CLEAR_DECIMAL.fullmatch, texts) if match}
    usual_mark = "," if delimiter == ";" else "."
    mark = min(marks) if len(marks) == 1 else usual_mark
    numbers = [_number(text, mark) for text in texts]
    grouping = "," if mark == "." else "."
    for (line, cell), number in zip(cells, numbers, strict=True):
        if number is not None and not marks and grouping in cell:
            warn(f"{cell} is read as {number}; if that is wrong, save the table without thousands separators", line)
            break
    strays = [
        (line, cell)
        for (line, cell), n in zip(cells, numbers, strict=True)
        if n is None and cell and not cell.isdigit()
    ]
    number_count = len(numbers) - numbers.count(None)
    if strays and len(strays) < number_count:
        warn(f"{strays[0][1][:40]} is text, in a column of numbers", strays[0][0])
    elif strays and all(_WITH_UNIT.fullmatch(cell) for _, cell in strays):
        warn(f"{strays[0][1][:40]} is text; to compute with it, save the column without its unit", strays[0][0])
    return [(cell or None) if number is None else number for (_, cell), number in zip(cells, numbers, strict=True)]


def _number(text: str, mark: str) -> int | float | None:
    """The number that a cell holds, given its decimal mark. A code with leading zeros is none."""
    grouping = "," if mark == "." else "."
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}(?:[ '{grouping}][0-9]{{3}})+(?:[{mark}][0-9]+)?", text):
        text = re.sub(f"[ '{grouping}]", "", text)
    if re.match("0[0-9]", text) or grouping in text:
        return None
    return parse_number(text.replace(mark, "."))
