"""The cells of a CSV file as facts."""

from __future__ import annotations

import csv
import io
import re

from semdbg_concept.computing.scopes import Scope
from semdbg_concept.computing.values import Instance, Value, parse_number
from semdbg_knowledge.errors import InputError
from semdbg_knowledge.files import read_source


def read_table(scope: Scope, name: str, delimiter: str | None = None) -> None:
    """The first row names the columns. Without a delimiter, it is the one that the first row has most of."""
    source = read_source(scope.machine.locate(name, None))
    text, skipped = source.text, 0
    if named := re.match(r"sep=(.)\n", text):  # as Excel reads and some tools write
        text, skipped, delimiter = text[named.end() :], 1, delimiter or named[1]
    delimiter = delimiter or max(",;\t|", key=re.sub('"[^"]*"', "", text.lstrip().partition("\n")[0]).count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        heads, *rows = [row for row in reader if any(cell.strip() for cell in row)] or [[]]
    except csv.Error as error:
        raise InputError(f"invalid CSV: {error}", source.at(reader.line_num + skipped)) from None
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            head = heads[column].strip() if column < len(heads) else None
            fields = {
                "value": _value(cell.strip(), delimiter),
                "rowNum": number,
                "columnNum": column,
                "columnName": head,
            }
            scope.space.register(Instance("tableCell", fields))


def _value(cell: str, delimiter: str) -> Value:
    """A code with leading zeros stays text. Where semicolons part the cells, a comma is the decimal mark."""
    number = None if re.match("0[0-9]", cell) else parse_number(cell.replace(",", ".") if delimiter == ";" else cell)
    return (cell or None) if number is None else number
