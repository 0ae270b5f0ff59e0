"""From a path or a frame to a `Table`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

from pybid.io.tables.copies import copy_of
from pybid.io.tables.grid import refuse_missing
from pybid.io.tables.headers import Layout
from pybid.io.tables.shapes import reshaped
from pybid.io.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def read_table(
    source: object,
    what: str,
    required: Sequence[str],
    optional: Sequence[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
    across: str = "",
) -> Table:
    """Read the table called `what` ("offers") from a path or a frame.

    `book.xlsx#Sheet` names a workbook's sheet.
    `across` is the column that a table with a column for each hour gives.
    """
    layout = Layout(what, required, optional, aliases or {}, across)
    grid = reshaped(copy_of(source, what).grid(layout), layout)
    refuse_missing(grid, layout)
    return Table(grid, layout)
