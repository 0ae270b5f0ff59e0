"""The currencies that a table states."""

import re

from pybid.io.tables.grid import Grid
from pybid.io.tables.headers import key_of, unit_of
from pybid.io.tables.measures import currencies_in

_IN_A_CELL = re.compile(r"(?:[$€£¥]|USD|EUR|GBP)(?= ?-?[\d.,]+$)|(?<=\d) ?(?:[$€£¥]|USD|EUR|GBP)$")


def currencies_of(grid: Grid) -> set[str]:
    """In its headers' units, in a column `currency`, or beside its amounts."""
    found: set[str] = set()
    for at, header in enumerate(grid.header):
        key, texts = key_of(header), [unit_of(header)]
        if key == "currency":
            texts += set(grid.texts(at))
        elif re.search("price|cost|^c[0-3]$", key):
            cells = {cell for cell in grid.column(at) if isinstance(cell, str)}
            texts += (sign[0] for sign in map(_IN_A_CELL.search, cells) if sign)
        found = found.union(*map(currencies_in, set(texts)))
    return found
