"""From a path or a frame to a `Table`."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pybid.errors import InputError
from pybid.io import limits
from pybid.io.files import decode, is_file, read_bytes
from pybid.io.tables.delimited import delimited_grid
from pybid.io.tables.excel import excel_grid
from pybid.io.tables.frames import frame_grid, parquet_grid
from pybid.io.tables.grid import Grid, refuse_missing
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

    A file's format is told from its content. `book.xlsx#Sheet` names a workbook's sheet.
    `across` is the column that a table with a column for each hour gives.
    """
    layout = Layout(what, required, optional, aliases or {}, across)
    if isinstance(source, str | PathLike):
        grid = _file_grid(Path(source), layout)
    elif hasattr(source, "iloc") and hasattr(source, "index"):
        grid = frame_grid(source, layout, f"the {what} frame")
    else:
        raise InputError(f"the {what} must be a file or a frame, not a {type(source).__name__}")
    grid = reshaped(grid, layout)
    refuse_missing(grid, layout)
    return Table(grid, layout)


def _file_grid(path: Path, layout: Layout) -> Grid:
    book, _, sheet = str(path).rpartition("#")
    names_sheet = not is_file(path) and is_file(book)
    if names_sheet:
        path = Path(book)
    data, where = read_bytes(path, limits.TABLE_BYTES), str(path)
    if data.startswith(b"PK\3\4") or names_sheet:
        return excel_grid(data, layout, where, sheet if names_sheet else None)
    if data.startswith(b"PAR1"):
        return parquet_grid(data, layout, where)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{where}: this is an old or encrypted workbook; save it as plain .xlsx")
    return delimited_grid(decode(data, where), layout, where)
