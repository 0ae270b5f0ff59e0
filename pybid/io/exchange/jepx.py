"""JEPX's day-ahead files: its curves, the areas that they are for, and its prices."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.auction import Book
from pybid.data.errors import InputError, quoted
from pybid.io.exchange.days import clock_day, part_of
from pybid.io.exchange.delimited import Columns
from pybid.io.exchange.downloads import File, cut_short
from pybid.io.exchange.draft import DAY_AHEAD, Curves, Draft
from pybid.io.exchange.omie_curves import UNNAMED
from pybid.io.tables.calendar import read_date
from pybid.io.tables.clock import date_in

JEPX, SYSTEM = "jepx", 0
ALIASES = {
    "システム": "System",
    "北海道": "Hokkaido",
    "東北": "Tohoku",
    "東京": "Tokyo",
    "中部": "Chubu",
    "北陸": "Hokuriku",
    "関西": "Kansai",
    "中国": "Chugoku",
    "四国": "Shikoku",
    "九州": "Kyushu",
}

_PERIODS, _MINUTES = 48, 30
_KWH_IN_A_MWH = 1000
_ENCODINGS = "utf-8", "cp932"  # JEPX serves its curves in the first, and its prices in either
_KINDS = {"売入札量累積": "curves", "エリアグループ": "areas", "システムプライス(": "prices"}
_Groups = dict[tuple[int, int], list[int]]  # by period and group: its zones


def kind_of(file: File) -> tuple[str, str] | None:
    """What it holds, and its encoding."""
    top = file.data[:600]
    found = (
        (kind, form)
        for word, kind in _KINDS.items()
        for form in _ENCODINGS
        if word.encode(form) in top
    )
    return next(found, None)


class JepxFiles:
    """A day's curves and its areas come in two files, in any order."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._steps: dict[date, tuple[str, Book]] = {}  # whose zones are still the groups' numbers
        self._groups: dict[date, tuple[str, _Groups]] = {}

    def add(self, file: File, kind: str, encoding: str) -> None:
        self._draft.of_operator(JEPX, "JPY", ALIASES.values(), file.where)
        word = next(word for word in _KINDS if _KINDS[word] == kind).encode(encoding)
        start = file.data.rfind(b"\n", 0, file.data.index(word)) + 1
        line, _, rows = file.data[start:].partition(b"\n")
        header = line.decode(encoding, "replace").strip().split(",")
        if rows.rstrip().rpartition(b"\n")[2].count(b",") < len(header) - 1 and rows.strip():
            raise cut_short(file.where, "it ends within a row")
        first = file.data.count(b"\n", 0, start) + 2
        columns = Columns(
            file.where, rows, first, len(header), encoding=encoding, dtype={0: "category"}
        )
        period = columns.numbers(1, "a half-hour", least=1).astype(np.intp) - 1
        for row in np.flatnonzero(period >= _PERIODS).tolist():
            raise columns.error(f"a day has no half-hour {period[row] + 1}", row)
        if kind == "prices":
            self._add_prices(columns, header, period)
        elif kind == "areas":
            self._add_areas(columns, period)
        else:
            self._add_curves(columns, period)

    def _add_prices(self, columns: Columns, header: list[str], period: Ints) -> None:
        prices: dict[str, Floats] = {}
        for word, zone in ALIASES.items():
            for at in (at for at, name in enumerate(header) if word in name and "プライス" in name):
                values = columns.numbers(at, "a price", blank=np.nan)
                prices.setdefault(zone, (values * _KWH_IN_A_MWH).round(6))
        for day, rows in _by_day(columns):
            if period[rows].tolist() != list(range(_PERIODS)):
                if rows[-1] == len(columns) - 1:
                    raise cut_short(columns.where, f"{day} has {len(rows)} half-hours")
                raise columns.error(f"{day} needs one row for each half-hour, in order", rows[0])
            own = {zone: values[rows] for zone, values in prices.items()}
            self._draft.prices[DAY_AHEAD].add(columns.where, clock_day(day, _MINUTES), own)

    def _add_areas(self, columns: Columns, period: Ints) -> None:
        (codes, texts), group = columns.texts(2), columns.numbers(3, "a group", blank=-1)
        zones = list(ALIASES)
        for day, rows in _by_day(columns):
            groups: _Groups = defaultdict(list)
            for row in rows.tolist():
                names = ["システム"] if group[row] < 0 else re.split("[・･]", texts[codes[row]])
                for name in names:
                    if name not in zones:
                        raise columns.error(f"JEPX has no area {quoted(name)}", row)
                    groups[period[row], int(group[row])].append(zones.index(name))
            self._groups[day] = columns.where, groups

    def _add_curves(self, columns: Columns, period: Ints) -> None:
        """Each row has the MW offered at its price or less, and those bid at its price or more."""
        price = (columns.numbers(2, "a price") * _KWH_IN_A_MWH).round(6)
        sold, bought = (columns.numbers(at, "MW", least=0) for at in (3, 4))
        group = columns.numbers(5, "a group", blank=-1).astype(np.intp)
        (unit,) = self._draft.units.numbers([UNNAMED])
        for day, rows in _by_day(columns):
            rows = rows[
                np.lexsort((-bought[rows], sold[rows], price[rows], group[rows], period[rows]))
            ]
            is_first = np.diff([period[rows], group[rows]], prepend=-2).any(axis=0)
            is_last = np.roll(is_first, -1)
            sales = sold[rows] - np.where(is_first, 0.0, np.roll(sold[rows], 1))
            purchases = bought[rows] - np.where(is_last, 0.0, np.roll(bought[rows], -1))
            for row in rows[(sales < 0) | (purchases < 0)].tolist():
                raise columns.error(
                    "the MW sold must rise with the price, and those bought fall", row
                )
            tops = price[rows][is_last]
            if len(tops) > 2 and price[-1] < np.median(tops) and len(columns) - 1 in rows[is_last]:
                raise cut_short(columns.where, "its last curve stops below the others' top price")
            about = period[rows], group[rows], unit
            sides = (
                Book.of(*about, at, mw.round(6), price[rows])
                for at, mw in enumerate((sales, purchases))
            )
            book = Book.joined([side[side.mw > 0] for side in sides])
            if day in self._steps and len(self._steps[day][1]) != len(book):
                raise InputError(
                    f"{columns.where}: {self._steps[day][0]} is for {day} too; keep one"
                )
            self._steps[day] = columns.where, book

    def finish(self) -> None:
        while self._steps:
            day, (where, book) = self._steps.popitem()
            self._draft.add_curves(self._curves(day, where, book))

    def _curves(self, day: date, where: str, book: Book) -> Curves:
        whole_system = {(period, -1): [SYSTEM] for period in range(_PERIODS)}
        listed, groups = self._groups.get(day, ("", whole_system))
        if not listed:
            self._draft.notes.append(
                "with no spot_splitting_areas, only the system's price is known"
            )
            book = book[book.zone < 0]
        keys, key = np.unique(book.period * 100 + book.zone + 1, return_inverse=True)
        curves = [(number // 100, number % 100 - 1) for number in keys.tolist()]
        for period, _ in sorted(groups.keys() - set(curves)):
            raise cut_short(where, f"it lacks a curve of half-hour {period + 1}")
        for period, _ in sorted(set(curves) - groups.keys()):
            raise cut_short(listed, f"it lacks the areas of a curve of half-hour {period + 1}")
        periods, place = np.unique(book.period, return_inverse=True)
        area = np.tile(np.arange(len(ALIASES)), (_PERIODS, 1))
        for (at, _), zones in groups.items():
            area[at, zones] = min(zones)
        zone = np.array([min(groups[curve]) for curve in curves])[key]
        book = Book.of(place, zone, book.unit, book.is_buy, book.mw, book.price)
        return Curves(where, part_of(clock_day(day, _MINUTES), periods), book, (), area[periods])


def _by_day(columns: Columns) -> Iterator[tuple[date, Ints]]:
    codes, texts = columns.texts(0)
    for code, text in enumerate(texts):
        rows = np.flatnonzero(codes == code)
        if (day := read_date(re.sub(r"[-/.]", " ", date_in(text)), day_first=False)) is None:
            raise columns.error(f"{quoted(text)} is no date", rows[0])
        yield day, rows
