"""Tables written out in a MATLAB file: numbers in [ ] and cells in { }."""

import re
from array import array
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats
from pybid.io import limits
from pybid.io.matlab.scanner import NUMBER, STRING, Scanner, unquote

Cells: TypeAlias = list[list[str]]

BETWEEN_ROWS = re.compile(r"(?:[ \t\n;]+|[%#][^\n]*)*+")
# Nearly every row holds numbers alone, and is read in one step rather than token by token.
_PLAIN_ROW = re.compile(
    r"((?:[-+0-9.eE \t,]{1,1000}+(?:(?<=\.\.\.)[^\n]*\n)?|[Ii]nf|NaN|nan){1,100}+)(?=[;\n%\]])"
)
_CONTINUATION = re.compile(r"\.\.\.[^\n]*\n")
_MISSING_VALUE = re.compile(r"(?:^|,)\s*,")
_CELL = re.compile(
    rf"[ \t,]*+({STRING}|[-+]?(?:{NUMBER}|[Ii]nf|NaN|nan)|\[\])(?=[\s,;}}%])", re.ASCII
)


def read_matrix(scanner: Scanner, element: Callable[[], Floats]) -> tuple[Floats, Sequence[int]]:
    """The matrix after a `[`, and where each of its rows starts in the text."""
    opening = scanner.position
    values, starts, widths = array("d"), array("q"), array("q")
    while True:
        scanner.skip(BETWEEN_ROWS)
        start = scanner.position
        if row := _plain_row(scanner):
            rows = [row]
        elif scanner.accept("]"):
            break
        else:
            rows = _computed_rows(scanner, element, opening)
        for row in rows:
            scanner.count_numbers(len(row))
            values.extend(row)
            starts.append(start)
            widths.append(len(row))
        _check_rows(scanner, len(starts), opening)
    usual = int(np.bincount(widths).argmax()) if widths else 0
    for start, width in zip(starts, widths, strict=True):
        if width != usual:
            message = f"this row has {width} numbers, where others in its table have {usual}"
            raise scanner.error(message, start)
    return np.array(values).reshape(len(starts), usual), starts


def _check_rows(scanner: Scanner, count: int, opening: int) -> None:
    if count > limits.MATRIX_ROWS:
        limits.check_limit(count, limits.MATRIX_ROWS, "rows in a table", scanner.place(opening))


def _plain_row(scanner: Scanner) -> list[float]:
    match = _PLAIN_ROW.match(scanner.text, scanner.position)
    if not match:
        return []
    text = _CONTINUATION.sub(" ", match[1]) if "..." in match[1] else match[1]
    if "," in text and _MISSING_VALUE.search(text):
        return []
    try:
        row = list(map(float, text.replace(",", " ").split()))
    except ValueError:
        return []
    if row:
        scanner.position = match.end()
    return row


def _computed_rows(
    scanner: Scanner, element: Callable[[], Floats], opening: int
) -> list[list[float]]:
    parts = []
    while (token := scanner.peek()).text not in (";", "\n", "]"):
        if not token.text:
            raise scanner.error("the [ here is never closed; is the file cut short?", opening)
        parts.append(element())
        following = scanner.peek()
        if not (scanner.accept(",") or following.after_space or following.text in ";\n]"):
            raise scanner.unexpected("a space or a comma")
    if token.text != "]":
        scanner.take()
    parts = [part for part in parts if part.size]
    if len({len(part) for part in parts}) > 1:
        raise scanner.error("the parts of this row differ in height", token.start)
    scanner.count_numbers(10 * sum(part.size for part in parts))  # a list is that much larger
    return np.hstack(parts).tolist() if parts else []


def read_cells(scanner: Scanner) -> Cells:
    """The rows of text after a `{`. Numbers among them stay as they were written."""
    opening = scanner.position
    rows: Cells = [[]]
    while True:
        if match := _CELL.match(scanner.text, scanner.position):
            cell, scanner.position = match[1], match.end()
            rows[-1].append(unquote(cell) if cell[0] in "'\"" else cell.replace("[]", ""))
            scanner.count_numbers(20)  # about what a cell costs in time and memory
            continue
        token = scanner.peek()
        if token.text in (";", "\n"):
            scanner.position = token.end
            scanner.skip(BETWEEN_ROWS)
            rows.append([])
            _check_rows(scanner, len(rows), opening)
        elif scanner.accept("}"):
            return [row for row in rows if row]
        elif not token.text:
            raise scanner.error("the { here is never closed; is the file cut short?", opening)
        elif token.after_space:
            scanner.position = token.start
        elif not scanner.accept(","):
            raise scanner.unexpected("quoted text or a number")
