"""A table whose header has been found, and its columns as numbers, text, hours, units or buses."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, compress, repeat
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.case import Case, unit_row
from pybid.data.errors import InputError, first_few, quoted
from pybid.data.hours import Hour, HourLabel
from pybid.io import limits
from pybid.io.notes import noting
from pybid.io.tables.clock import HOURLY, Basis, Clock, Times, date_in, kind_of
from pybid.io.tables.dimensions import (
    ENERGY,
    HOURLY_POWER,
    HOURS,
    NONE,
    OFFER_PRICE,
    Dimension,
    dimension_of,
)
from pybid.io.tables.grid import Grid
from pybid.io.tables.headers import (
    DATE_COLUMNS,
    Cell,
    Layout,
    bracketed,
    cell_text,
    conversion,
    key_of,
    unit_of,
    without_unit,
)
from pybid.io.tables.numbers import decimal_mark_shown, is_number, parse_number, whole
from pybid.io.tables.periods import covered
from pybid.io.tables.timeline import TableHours, basis_of, timeline_of
from pybid.io.tables.totals import is_total, refuse_averages, total_rows

Spans: TypeAlias = list[tuple[HourLabel, ...]]

_REMARK = re.compile("(note|comment|remark)s?|description")
_TELLING = re.compile(
    "hour|hr|time|date|day|period|scenario|status|type|kind|side|market|product|currency|units?$"
)


class Table:
    """Rows count from 0 here. Messages give the row that a spreadsheet would show.

    A `column` is a name given to `read_table`, or one of `other_columns`. Methods with a `blank`
    argument refuse blanks without it; with it, a blank or an absent column gives that value.
    """

    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.where = grid.where
        self.cumulative, self.is_submission = grid.cumulative, grid.is_submission
        self._grid, self._layout, self._clock = grid, layout, Clock(grid, layout)
        self._index = dict(self._clock.columns)
        self._matches = layout.matches(grid.header)
        for name, indexes in self._matches.items():
            if name == "hour" or (name in DATE_COLUMNS and indexes[0] not in self._clock.used):
                continue
            if name == "load" and indexes[1:]:
                # A day to come has its forecast alone, and EIA adds "Demand (MW) (Imputed)".
                plain = [at for at in indexes if grid.header[at].count("(") < 2]
                indexes = [at for at in plain if any(map(is_number, grid.column(at)))] or indexes
            if len(indexes) > 1:
                raise grid.both(indexes[0], indexes[1], name)
            if name != "date" and self._index.get("date") != indexes[0]:
                self._index[name] = indexes[0]
        self._known = {*self._index.values(), *self._clock.used}
        self._stated: dict[str, str] = {}  # the units of a wide table's columns

    def __len__(self) -> int:
        return len(self._grid.row_numbers)

    def has(self, column: str) -> bool:
        return column in self._index

    @cached_property
    def other_columns(self) -> list[str]:
        """The headers that were not asked for, as written: the buses or units of a wide table."""
        first = next(at for at, header in enumerate(self._grid.header) if header)
        for at in range(first, len(self._grid.header)):  # one before them all is pandas' index
            for row, cell in enumerate(() if self._grid.header[at] else self._grid.column(at)):
                if cell != "":
                    raise self.error(f"{quoted(cell)} stands in a column with no header", row)
        dates = {at for name in DATE_COLUMNS for at in self._matches.get(name, ())}
        others = [(h, at) for at, h in self._unknown() if at not in dates]
        for header, index in others:
            if self._index.setdefault(header, index) != index:
                raise self.error(f"two columns are headed {quoted(header)}; keep one")
        return [header for header, _ in others]

    def is_text(self, column: str) -> bool:
        """Whether no cell is a number."""
        return not any(map(is_number, self._cells(column)))

    def note_left_out(self, but: Collection[str] = ()) -> None:
        """Names the columns that were not asked for, unless they are free text."""
        named = []
        for at, header in self._unknown():
            key = key_of(header)
            if header in but or key in but:
                continue
            name = key_of(without_unit(header))
            is_ours = dimension_of(self._layout.what, name) is not NONE
            if is_ours and name != key and name not in self._matches:
                message = f"column {quoted(header)} would be left out; put its unit in brackets"
                raise self.error(message)
            cells = [cell for cell in dict.fromkeys(self._grid.column(at)) if cell != ""]
            if cells and (_TELLING.search(key) or is_number(cells[0]) or kind_of(cells)):
                named.append(quoted(header))
        if named:
            timeless = "hour" in self._layout.optional and not self.has("hour")
            so = "; with no column 'hour', each row holds for every hour" * timeless
            self.note(f"columns that are left out: {first_few(named, 30)}{so}")

    def note(self, message: str) -> None:
        warnings.warn(f"{self.where}: {message}", stacklevel=3)

    def series_column(self) -> str | None:
        """The column of names that tells apart an hour's rows, where most hours have several."""
        others = self._unknown()
        times = list(zip(*map(self._grid.column, self._clock.used), strict=True)) if others else []
        if 1.75 * (count := len(set(times))) <= len(times):
            for at, header in others:
                self._index.setdefault(header, at)
                pairs = set(zip(times, self._cells(header), strict=True))
                if len(pairs) >= 1.75 * count and self.is_text(header):
                    return header
        return None

    def only(self, rows: Sequence[int]) -> "Table":
        width, grid = len(self._grid.header), self._grid
        cells = [cell for row in rows for cell in grid.cells[row * width : (row + 1) * width]]
        numbers = [grid.row_numbers[row] for row in rows]
        return Table(replace(grid, cells=cells, row_numbers=numbers), self._layout)

    def times_once(self) -> tuple["Table", Ints]:
        """With the first row of each time alone, and for each row of this the place of that one."""
        places: dict[tuple[Cell, ...], int] = {}
        times = zip(*map(self._grid.column, sorted(self._clock.used)), strict=True)
        of_row = np.array([places.setdefault(time, len(places)) for time in times], np.intp)
        return self.only(np.unique(of_row, return_index=True)[1].tolist()), of_row

    @property
    def grid(self) -> Grid:
        return self._grid

    def without_totals(self, column: str, *added: str) -> "Table":
        """Less the rows that add up others. `column` has the names, and `added` the sums."""
        names = self.text(column, blank="")
        for at, header in enumerate(self._grid.header):  # a row with no name may say it anywhere
            cells, is_name = self._grid.column(at), key_of(header) == "name"
            words = {cell for cell in set(cells) if isinstance(cell, str) and cell[:1].isalpha()}
            if words := set(filter(is_total, words)):
                for row, cell in enumerate(cells):
                    if cell in words and (is_name or not names[row]):
                        names[row] = str(cell)

        def figures() -> Floats:
            columns = [self.numbers(name, blank=np.nan, percent=True) for name in added]
            return np.column_stack(columns)

        if self._layout.what != "scenarios":  # "mean" is a usual name for one
            refuse_averages(names, figures, self.error)
        hours = list(zip(self.text("date", blank=""), self.text("hour", blank=""), strict=True))
        if not (totals := total_rows(names, figures, self.error, hours)):
            return self
        numbers = list(dict.fromkeys(self._grid.row_numbers[row] for row in totals))
        self.note(f"rows that are totals of the others are left out: {first_few(numbers)}")
        return self.only(sorted(set(range(len(self))) - set(totals)))

    def limit(self, count: int, most: int, what: str) -> None:
        limits.check_limit(count, most, what, self.where)

    def take_as_values(self, header: str, *, is_name: bool) -> None:
        """For a wide table's column, of power or else of prices. Brackets that are part of a name
        state no unit."""
        self._stated[header] = "" if is_name else unit_of(header)

    def unit(self, column: str) -> str:
        """As the column's header states it, or ""."""
        if column in self._stated or not self.has(column):
            return self._stated.get(column, "")
        if column in self._matches:
            return self._layout.unit(self._header(column), column)
        return " ".join(bracketed(self._header(column)))

    def conversion(self, column: str) -> Fraction:
        """From the header's unit to ours. One that can't be converted is refused."""
        return conversion(self.unit(column), self._dimension(column), self.place(None, column))

    def with_decimal_mark(self, mark: str) -> "Table":
        """For the numbers that their own column leaves in doubt."""
        table = copy(self)
        table._shown_anywhere = mark
        return table

    def place(self, row: int | None = None, column: str | None = None) -> str:
        parts = [self.where]
        if row is not None:
            parts.append(f"row {self._grid.row_numbers[row]}")
        if column is not None:
            parts.append(f"column {quoted(self._header(column))}")
        return ", ".join(parts)

    def error(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        return InputError(f"{self.place(row, column)}: {message}")

    def text(self, column: str, *, blank: str | None = None) -> list[str]:
        cells = self._cells(column, optional=blank is not None)
        if blank is None and "" in cells:
            raise self.error("the cell is blank", cells.index(""), column)
        texts = {cell: cell_text(cell) or blank or "" for cell in set(cells)}
        return list(map(texts.__getitem__, cells))

    def numbers(
        self,
        column: str,
        *,
        blank: float | None = None,
        least: float = -np.inf,
        most: float = np.inf,
        percent: bool = False,
    ) -> Floats:
        """Finite numbers in our unit, but for `blank`. With `percent`, 85% gives 0.85."""
        cells = self._cells(column, optional=blank is not None)
        factor = self.conversion(column)
        mark = self._decimal_mark(column, cells)
        values = _plain_numbers(cells, mark)
        if values is None:
            parsed = {cell: _number(cell, mark, percent) for cell in set(cells)}
            values = np.array([parsed[cell] for cell in cells])
        if factor != 1:
            in_header_unit = np.array([not str(cell).endswith("%") for cell in cells])
            with np.errstate(over="ignore"):
                converted = values * float(factor.numerator) / float(factor.denominator)
            values = np.where(in_header_unit, converted, values)
        wrong = ~(np.abs(values) <= limits.MAGNITUDE) | (values < least) | (values > most)
        for row in np.flatnonzero(wrong).tolist():
            if cells[row] != "" or blank is None:
                raise self.error(_fault(cells[row], values[row], mark, least, most), row, column)
            values[row] = blank
        return values

    def integers(self, column: str, *, blank: int | None = None, least: int = 0) -> Ints:
        values = self.numbers(column, blank=blank, least=least)
        if (broken := values % 1 != 0).any():
            row = int(broken.argmax())
            raise self.error(f"{values[row]:g} is not a whole number", row, column)
        return values.astype(np.intp)

    def units(
        self,
        case: Case,
        column: str = "unit",
        *,
        blank: int | None = None,
        stores: Sequence[str] = (),
    ) -> Ints:
        """Rows in `case.units`, of units given by number or by name. `stores` come last."""
        named = {name: len(case.units) + at for at, name in enumerate(stores)}
        return self._rows(column, blank, lambda t: named.get(t) or unit_row(case, whole(t)))

    def buses(self, case: Case, column: str = "bus", *, blank: int | None = None) -> Ints:
        """Rows in `case.buses`. An exchange's one zone need not be named."""
        rows, zones = bus_rows(case), case.buses.zones
        names = first_few(case.buses.label.tolist(), 10)

        def row_of(text: str) -> int:
            row = rows.get(text, rows.get(whole(text), zones.get(text.casefold())))
            if row is None and zones:
                raise InputError(f"{case.name} has no zone {quoted(text)}, only {names}")
            if row is None:
                raise InputError(f"{case.name} has no bus {quoted(text)}")
            return row

        if zones and blank is None and len(case.buses) == 1:
            blank = 0
        elif zones and blank is None and not self.has(column):
            raise self.error(f"{case.name} has the zones {names}; name one in a column {column!r}")
        return self._rows(column, blank, row_of)

    def hours(self, keys: Iterable[Hashable] | None = None, run: Basis = HOURLY) -> TableHours:
        """The table's own hours. `keys` are what tells apart the rows of one hour, if anything."""
        return self._timeline(range(len(self)), repeat(None) if keys is None else keys, run)

    def row_parts(self) -> Floats | None:
        """As `TableHours.parts`."""
        with noting():  # nothing is averaged here
            return self._timeline(range(len(self)), None, Basis()).parts

    def hours_among(self, hours: Sequence[Hour], keys: Sequence[Hashable] | None = None) -> Spans:
        """For each row, the labels of the `hours` that it holds for.

        Those are the periods that it covers;
        a day's, where the table has dates alone; or all, where the hour is
        blank or the table has none. Give `keys`, as in `hours`, so that a second 02:00 can be told
        from a repeat when the clocks go back.
        """
        return self.shares_among(hours, keys)[0]

    def shares_among(
        self, hours: Sequence[Hour], keys: Sequence[Hashable] | None = None
    ) -> tuple[Spans, Floats]:
        """As `hours_among`, and the share of its period that a shorter row covers."""
        every = tuple(hour.label for hour in hours)
        spans, share = [every] * len(self), np.ones(len(self))
        rows = [row for row, text in enumerate(self.text("hour", blank="")) if text]
        if len(rows) < len(self) and self.has("date"):
            self._spread_over_days(spans, set(rows), hours)
        if not rows:
            return self._within_limit(spans), share
        row_keys = None if keys is None else [keys[row] for row in rows]
        timeline = self._timeline(rows, row_keys, basis_of(hours))
        if self._clock.whole_days:
            found = timeline.days_among(hours)
            self.note("its dates have no hours, so each row holds for its whole day")
        else:
            found, share[rows] = covered(timeline, hours, row_keys)
        for row, span in zip(rows, found, strict=True):
            spans[row] = span
        return self._within_limit(spans), share

    def refuse_repeats(
        self, keys: Iterable[Hashable], describe: Callable[[int], str], column: str | None = None
    ) -> None:
        """`describe(row)` names what a row is about, such as "unit 5 in hour 3"."""
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if first.setdefault(key, row) != row:
                earlier = self._grid.row_numbers[first[key]]
                raise self.error(f"{describe(row)} is repeated from row {earlier}", row, column)

    def refuse_energy(self, minutes: float) -> None:
        """For rows that are not an hour long."""
        for column in self._index:
            if self._dimension(column) is HOURLY_POWER and ENERGY.factor(self.unit(column)):
                message = f"rows of {minutes:.3g} minutes must be in MW, not in energy"
                raise self.error(f"{message}; divide it by their length in hours", None, column)

    def refuse_lookalikes(self, names: Sequence[str], what: str, column: str) -> None:
        """A slip of case or spacing would split one thing in two. `names` are by row."""
        first: dict[str, str] = {}
        for name in dict.fromkeys(names):
            plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
            if (other := first.setdefault(plain, name)) != name:
                message = f"{quoted(name)} and {quoted(other)} look like one {what}; spell it alike"
                raise self.error(message, names.index(name), column)

    def _header(self, column: str) -> str:
        return self._grid.header[self._index[column]] if self.has(column) else column

    def _cells(self, column: str, optional: bool = False) -> list[Cell]:
        if self.has(column):
            return self._grid.column(self._index[column])
        if optional:
            return [""] * len(self)
        raise self.error(f"the table has no column {quoted(column)}")

    def _rows(self, column: str, blank: int | None, row_of: Callable[[str], int]) -> Ints:
        texts = self.text(column, blank=None if blank is None else "")
        rows = {"": blank}
        for text in dict.fromkeys(texts):
            try:
                rows[text] = row_of(text) if text else blank
            except InputError as error:
                tidy = text.isprintable() and len(text) <= 40
                message = str(error) if tidy else str(error).replace(text, quoted(text))
                raise self.error(message, texts.index(text), column) from None
        return np.array([rows[text] for text in texts], dtype=np.intp)

    def _spread_over_days(self, spans: Spans, timed: set[int], hours: Sequence[Hour]) -> None:
        """A row with a date and a blank hour holds for that day alone."""
        dates = self.text("date", blank="")
        rows = [row for row, text in enumerate(dates) if text and row not in timed]
        if rows:
            times = Times([date_in(dates[row]) for row in rows], False, Basis(), None, None)
            days = timeline_of(times, None, lambda text, at: self.error(text, rows[at], "date"))
            for row, span in zip(rows, days.days_among(hours), strict=True):
                spans[row] = span

    def _unknown(self) -> list[tuple[int, str]]:
        others = [(at, h) for at, h in enumerate(self._grid.header) if h and at not in self._known]
        return [(at, header) for at, header in others if not _REMARK.fullmatch(key_of(header))]

    def _timeline(
        self, rows: Sequence[int], keys: Iterable[Hashable] | None, load: Basis
    ) -> TableHours:
        def error(message: str, index: int) -> InputError:
            return self.error(message, rows[index], "hour")

        if len(rows) == len(self) and "" in (cells := self._cells("hour")):
            raise error("the cell is blank", cells.index(""))
        timeline = timeline_of(self._clock.times(rows, load, error), keys, error, load)
        if timeline.parts is not None:
            minutes = float(np.median(timeline.parts[:, 1]))
            self.refuse_energy(minutes)
            if minutes < load.minutes and "segment" in self._layout.required:
                raise error(f"offers can't be averaged; give period={minutes:g}, or none", 0)
            if minutes < load.minutes:
                to = "hours" if load.minutes == 60 else f"periods of {load.minutes:g}"
                self.note(f"rows of {minutes:.3g} minutes are averaged to {to}")
        elif isinstance(timeline.labels[0], int):
            unit = " ".join(bracketed(self._header("hour")))
            if HOURS.factor(unit) not in (None, 1):
                raise self.error(f"can't use times in {quoted(unit)}; give hours", None, "hour")
        return timeline

    def _dimension(self, column: str) -> Dimension:
        if column in self._stated:
            return OFFER_PRICE if self._layout.what == "prices" else HOURLY_POWER
        return dimension_of(
            self._layout.what, column if column in self._matches else key_of(column)
        )

    def _within_limit(self, spans: Spans) -> Spans:
        """A row with no hour is laid over each of them. An offer is laid whole, so counts once."""
        counted: Iterable[tuple[HourLabel, ...]] = spans
        if "segment" in self._layout.required:
            counted = compress(spans, self.integers("segment") == 1)
        self.limit(sum(map(len, counted)), limits.ROW_HOURS, "rows × the hours that they hold for")
        return spans

    @cached_property
    def _shown_anywhere(self) -> str | None:
        columns = map(self._grid.column, range(len(self._grid.header)))
        return decimal_mark_shown(chain.from_iterable(columns))

    def _decimal_mark(self, column: str, cells: list[Cell]) -> str:
        """What the column shows, or else the table. 1.234 and 1,234 alone show nothing."""
        if mark := decimal_mark_shown(cells):
            return mark
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and ("." in cell or "," in cell):
                as_point, as_comma = parse_number(cell, "."), parse_number(cell, ",")
                if as_point is None or as_comma is None:
                    continue
                delimiter = self._grid.delimiter
                if "." in cell and delimiter in ("", ",", " "):
                    return "."
                if self._shown_anywhere:
                    return self._shown_anywhere
                if delimiter == ",":
                    message = f"{self.place(row, column)}: took {cell} as {as_point:g}"
                    warnings.warn(message, stacklevel=2)
                    return "."
                raise self.error(
                    f"{cell} could be {as_point:g} or {as_comma:g}; write it with no thousands "
                    "separator, or with a fourth decimal",
                    row,
                    column,
                )
        return "."


def bus_rows(case: Case) -> dict[str, int]:
    return {str(label): row for row, label in enumerate(case.buses.label.tolist())}


def _plain_numbers(cells: list[Cell], mark: str) -> Floats | None:
    """The quick way, for a column with nothing but digits, signs and its decimal mark."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not re.fullmatch(rf"[-+0-9eE{mark}]*", "".join(texts)):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        return np.fromiter(map(float, cells), dtype=float, count=len(cells))
    except ValueError:
        return None


def _number(cell: Cell, mark: str, percent: bool) -> float:
    if not isinstance(cell, str):
        return float(cell)
    value = parse_number(cell, mark) if percent or "%" not in cell else None
    return np.nan if value is None else value


def _fault(cell: Cell, value: float, mark: str, least: float, most: float) -> str:
    if cell == "":
        return "the cell is blank or NaN, where a number belongs"
    if value < least or value > most:
        return f"{cell} is " + (f"below {least:g}" if value < least else f"above {most:g}")
    if not np.isnan(value):
        return f"{quoted(cell)} is too large"
    other = "," if mark == "." else "."
    if not np.isnan(_number(cell, other, percent=False)):
        return f"{cell} has '{other}' as its decimal mark, where other cells have '{mark}'"
    return f"found {quoted(cell)} where a number belongs"
