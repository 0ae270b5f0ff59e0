"""The files of RTS-GMLC's layout: its tables, and the series that its pointers name."""

import csv
import io
from datetime import datetime
from pathlib import Path

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.errors import InputError, quoted
from pybid.io import limits
from pybid.io.files import decode, is_file, read_bytes, refusing_damage
from pybid.io.market.records import Record

_DATE = ["Year", "Month", "Day"]
_BLANKS = ("", "NA", "NaN", "nan")


def source_folder(path: Path) -> Path | None:
    """Where gen.csv is, in a folder of this layout or a clone of its repository."""
    inside = (path, path / "SourceData", path / "RTS_Data" / "SourceData")
    return next((f for f in inside if is_file(f / "gen.csv") and is_file(f / "bus.csv")), None)


def _lines(path: Path, *, may_end_early: bool = False) -> tuple[list[str], dict[int, list[str]]]:
    """The header, and the rows by their numbers. Blank cells beyond the last column don't count."""
    text = decode(read_bytes(path, limits.TABLE_BYTES), str(path))
    with refusing_damage(str(path), "CSV"):
        rows = {n: row for n, row in enumerate(csv.reader(io.StringIO(text)), 1) if any(row)}
    if not rows:
        raise InputError(f"{path}: the file is empty")
    header = [name.strip() for name in rows.pop(min(rows))]
    while header and not header[-1]:
        header.pop()
    if repeated := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}: two columns are headed {quoted(repeated[0])}")
    for number, row in rows.items():
        is_short = len(row) < len(header) and not may_end_early
        if is_short or any(cell.strip() for cell in row[len(header) :]):
            raise InputError(f"{path}, row {number}: it has {len(row)} cells, not {len(header)}")
        rows[number] = row[: len(header)] + [""] * (len(header) - len(row))
    return header, rows


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.units_of_volumes: dict[str, str] = {}  # an inflow's column may have its unit's name
        self._files: list[Record] = []
        self._opened: set[Path] = set()
        self._series: dict[Path, tuple[Ints, dict[str, Floats]]] = {}

    def rows(self, name: str, optional: bool = False) -> list[Record]:
        path = self.path / name
        if optional and not is_file(path):
            return []
        # Wind and sun have none of the thermal figures with which a row of gen.csv ends.
        header, rows = _lines(path, may_end_early=name == "gen.csv")
        self._opened.add(path.resolve())
        self._files.append(file := Record(str(path), {}, name))
        return [
            file.part(
                f"row {number}",
                {
                    k: c.strip()
                    for k, c in zip(header, row, strict=True)
                    if c.strip() not in _BLANKS
                },
                name,
            )
            for number, row in rows.items()
        ]

    def find(self, pointer: Record) -> Path | None:
        """RTS-GMLC's own pointers differ from its files in upper and lower case."""
        path = self.path
        for part in pointer.text("Data File").replace("\\", "/").split("/"):
            try:
                alike = [each for each in path.iterdir() if each.name.lower() == part.lower()]
            except OSError:
                return None
            path = alike[0] if len(alike) == 1 else path / part
        return path if is_file(path) else None

    def series(self, pointer: Record, parts: int = 1) -> tuple[Ints, Floats]:
        """Hours since 1970, which follow each other, and the MW in each one's `parts`."""
        if (path := self.find(pointer)) is None:
            raise pointer.error(f"there is no file {pointer.text('Data File')}")
        if path not in self._series:
            self._series[path] = _read_series(path, parts)
        hours, columns = self._series[path]
        name = pointer.text("Object")
        name = name if name in columns else self.units_of_volumes.get(name, name)
        if name not in columns and "" not in columns:
            raise pointer.error(f"{path.name} has no column {quoted(name)}")
        return hours, columns[name if name in columns else ""]

    def unread_columns(self) -> dict[str, list[str]]:
        return {name: keys for file in self._files for name, keys in file.unread().items()}

    def unused_files(self, pointers: list[Record]) -> list[str]:
        named = {Path(each.text("Data File", "")).name.lower() for each in pointers}
        return [
            path.name
            for path in sorted(self.path.glob("*.csv"))
            if path.resolve() not in self._opened and path.name.lower() not in named
        ]


def _read_series(path: Path, parts: int) -> tuple[Ints, dict[str, Floats]]:
    """A period to a row, or a day to a row; then its one series has no name."""
    header, rows = _lines(path)
    by_day, count = header[3:4] != ["Period"], 24 * parts
    periods = range(1, count + 1)
    if header[:3] != _DATE or not rows or (by_day and header[3:] != list(map(str, periods))):
        raise InputError(
            f"{path}: it needs rows under Year, Month and Day, and then Period or the "
            f"{'hours' if parts == 1 else 'periods'} 1 to {count}"
        )
    numbers, values = list(rows), _numbers(path, header, rows)
    days = []
    for number, date in zip(numbers, values[:, :3].tolist(), strict=True):
        try:
            year, month, day = (int(part) if part.is_integer() else 0 for part in date)
            days.append((datetime(year, month, day) - datetime(1970, 1, 1)).days)
        except (ValueError, OverflowError):
            raise InputError(f"{path}, row {number}: its Year, Month and Day are no date") from None
    if by_day:
        hours = (count * np.array(days)[:, None] + np.arange(count)).ravel()
        columns = {"": values[:, 3:].ravel()}
    else:
        if (wrong := ~np.isin(values[:, 3], periods)).any():
            raise InputError(
                f"{path}, row {numbers[wrong.argmax()]}: the Period is not 1 to {count}"
                + (", and pybid clears whole hours" if (parts == 1) else "")
            )
        hours = count * np.array(days) + values[:, 3].astype(np.intp) - 1
        columns = dict(zip(header[4:], values[:, 4:].T, strict=True))
    order = hours.argsort(kind="stable")
    hours, columns = hours[order], {name: mw[order] for name, mw in columns.items()}
    if (gaps := np.diff(hours) != 1).any():
        number = numbers[order[gaps.argmax() + 1] // (count if by_day else 1)]
        raise InputError(f"{path}, row {number}: it does not follow the row before it in time")
    if hours[0] % parts or len(hours) % parts:
        raise InputError(f"{path}: it begins or ends within an hour")
    limits.check_limit(len(hours) // parts, limits.HOURS, "hours", str(path))
    return hours[::parts] // parts, columns


def _numbers(path: Path, header: list[str], rows: dict[int, list[str]]) -> Floats:
    try:
        values = np.array(list(rows.values()), dtype=float)
        if (np.abs(values) <= limits.MAGNITUDE).all():
            return values
    except ValueError:
        pass
    # Slowly, to name the cell.
    records = {number: Record(f"{path}, row {number}", {}, "") for number in rows}
    return np.array([list(map(records[n].checked, header, row)) for n, row in rows.items()])
