"""Tables in text files, parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from pybid.data.errors import InputError
from pybid.io.tables.grid import Grid, check_shape, grid_of
from pybid.io.tables.headers import HEADER_ROWS, Cell, Layout, NumberedRow

# Text that a spreadsheet would take for a formula is written with an apostrophe before it.
LIKE_A_FORMULA = re.compile(r"'*[-=+@\t\r]")

_DELIMITERS = ",;\t| "
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_PARTED = re.compile(r"[^(\[ ]*[,;\t|][^ ]*$")
_SAMPLE = 2**22  # characters in which the header is looked for


def delimited_grid(text: str, layout: Layout, where: str) -> Grid:
    lines = text.count("\n")
    check_shape(lines, lines + max(map(text.count, ",;\t|")), where)
    delimiter = max(_DELIMITERS, key=lambda mark: _fit(text[:_SAMPLE], mark, layout))
    return grid_of(_rows(text, delimiter, where), layout, where, delimiter)


def _fit(text: str, delimiter: str, layout: Layout) -> tuple[int, ...]:
    """How well the best of the top rows passes for the header. Spaces are the last resort."""
    best: tuple[int, ...] = (0,)
    widths: Counter[int] = Counter()
    with suppress(InputError):
        filled = (row for _, row in _rows(text, delimiter, "") if any(row))
        for row in islice(filled, HEADER_ROWS):
            if delimiter == " " and any(_PARTED.match(str(cell)) for cell in row):
                continue  # these are the words of headers that another mark parts
            required, several, known, width = layout.score(row)
            best = max(best, (required, several, delimiter != " ", known, width))
            widths[len(row)] += len(row) > 1
    return *best, max(widths.values(), default=0)


def _rows(text: str, delimiter: str, where: str) -> Iterator[NumberedRow]:
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    guarded, quotes = "'" in text, '"' in text
    number = 1
    try:
        for row in reader:
            cells: list[Cell] = list(map(str.strip, row))
            if quotes and reader.line_num > number:
                _refuse_open_quote(text, row, f"{where}, row {number}")
            if guarded:
                cells = [_unguarded(str(cell)) for cell in cells]
            if row and (len(row) > 1 or not row[0].startswith("# ")):  # not a comment
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        message = "a cell is too long; is a quote left open?"
        raise InputError(f"{where}, row {number}: {message}") from None


def _refuse_open_quote(text: str, row: list[str], place: str) -> None:
    """An open quote swallows the rest of the file, which would go unnoticed in an unused column."""
    if "\n" in row[-1] and text.endswith(row[-1][-200:]):
        raise InputError(f"{place}: a quote opens here and never closes")


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and LIKE_A_FORMULA.match(cell) else cell
