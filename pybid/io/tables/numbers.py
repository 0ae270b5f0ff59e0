"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $25, (25) and 85%."""

import re
from collections.abc import Iterable

from pybid.io.tables.headers import Cell, cell_text

_CURRENCY = r"(?:US\$|[$€£¥]|USD|EUR|GBP)"
_DECORATED = re.compile(
    rf"([-+]?) ?{_CURRENCY}? ?([-+]?)([0-9.,' ]{{1,40}}?)([eE][-+]?[0-9]+)? ?{_CURRENCY}?(%?)"
)
_PLAIN = str.maketrans("\xa0\u202f\u2009\u2019\u2212\u2013", "   '--")
_DIGITS = {
    decimal: re.compile(
        rf"(?:[1-9]\d{{0,2}}([{grouping}' ])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}|\d+"
        rf"|(?=[{decimal}]\d))(?:[{decimal}]\d*)?"
    )
    for decimal, grouping in (".,", ",.")
}


def parse_number(text: str, decimal: str) -> float | None:
    """The value of `text` where `decimal` is the decimal mark, if it is a number there."""
    text = text.translate(_PLAIN)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _DECORATED.fullmatch(text)
    if not match or (match[1] and match[2]) or not _DIGITS[decimal].fullmatch(match[3]):
        return None
    whole, _, fraction = match[3].partition(decimal)
    digits = re.sub(r"\D", "", whole)
    value = float(f"{match[1]}{match[2]}{digits}.{fraction}{match[4] or ''}")
    return value / 100 if match[5] else value


def whole(text: str) -> str:
    """5 for 5.0, 5,00 or 5e+00, as programs may write a label. 5.000 could be five thousand."""
    if re.fullmatch(r"\d{1,12}[.,](0{1,2}|0{4,20})|\d([.,]\d{1,20})?[eE]\+\d\d?", text):
        value = float(text.replace(",", "."))
        return cell_text(value) if value.is_integer() else text
    return text


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(parse_number(cell, mark) is not None for mark in ".,")


def decimal_mark_shown(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read only one way."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
