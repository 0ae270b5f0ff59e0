"""Tables in pandas frames and Parquet files. Their rows are counted from 1."""

import io
from datetime import date
from itertools import chain
from typing import Any

from pybid.data.errors import import_extra
from pybid.io import limits
from pybid.io.files import refusing_damage
from pybid.io.tables.grid import Grid, as_cell, check_shape, grid_of
from pybid.io.tables.headers import Cell, Layout


def frame_grid(frame: Any, layout: Layout, where: str) -> Grid:
    check_shape(len(frame), frame.size, where)
    if frame.ndim == 1:
        frame = frame.to_frame()
    header = [as_cell(name) for name in frame.columns]
    columns = [_cells(column) for _, column in frame.items()]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        is_time = values.dtype.kind == "M" or (len(values) and isinstance(values[0], date))
        if name is None and is_time:
            name = layout.index_name(header)
        if name is not None and as_cell(name) not in header:
            header.append(as_cell(name))
            columns.append(_cells(values))
    rows = enumerate(map(list, zip(*columns, strict=True)), 1)
    return grid_of(chain([(0, header)], rows), layout, where)


def _cells(column: Any) -> list[Cell]:
    values, missing = column.tolist(), column.isna().tolist()
    if column.dtype.kind in "iuf" and not any(missing):
        return values
    return ["" if blank else as_cell(value) for value, blank in zip(values, missing, strict=True)]


def parquet_grid(data: bytes, layout: Layout, where: str) -> Grid:
    parquet = import_extra("pyarrow.parquet", "parquet", f"{where}: reading Parquet")
    with refusing_damage(where, "Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        check_shape(about.num_rows, about.num_rows * about.num_columns, where)
        unpacked = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.check_size(unpacked, limits.UNPACKED_BYTES, where, "the table, unpacked,")
        frame = file.read(use_threads=False).to_pandas()
    return frame_grid(frame, layout, where)
