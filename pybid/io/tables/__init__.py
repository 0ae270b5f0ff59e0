"""The one reader of users' tables: CSV, Excel, Parquet or a frame.

    table = read_table(source, "ramps", required=("unit", "up"), optional=("down", "hour"))
    units = table.units(case)                          # rows in the case, from 0
    up = table.numbers("up", least=0)                  # a blank is refused
    down = table.numbers("down", blank=np.inf)         # a blank or no column gives `blank`
    table.refuse_repeats(units, lambda row: f"unit {units[row] + 1}")
    for row, labels in enumerate(table.hours_among(hours, keys=units)): ...
    raise table.error("the cause", row, "up")          # "file, row 7, column 'up': the cause"

A column is asked for by its plain name; `headers.ALIASES` lists what else users call it, and
`aliases=` adds more. `table.note_left_out()` names the columns that were not asked for.
See `Table` for the rest.
"""

from pybid.io.tables.sources import TableSource, read_table
from pybid.io.tables.table import Table

__all__ = ["Table", "TableSource", "read_table"]
