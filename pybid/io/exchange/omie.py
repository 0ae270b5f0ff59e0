"""What OMIE's files share, and its prices."""

import re
from datetime import date
from typing import Any

import numpy as np

from pybid.data.arrays import Ints
from pybid.data.errors import InputError, quoted
from pybid.io.exchange.days import Day, hours_in, numbered_day, part_of
from pybid.io.exchange.delimited import Columns
from pybid.io.exchange.downloads import File, cut_short
from pybid.io.exchange.draft import DAY_AHEAD, Draft
from pybid.io.tables.calendar import read_date

OMIE, ZONES, TIME_ZONE = "omie", ("ES", "PT"), "Europe/Madrid"
SPAIN, PORTUGAL = range(2)
ALIASES = {"spain": "ES", "españa": "ES", "portugal": "PT"}
SPANISH: dict[str, Any] = {"sep": ";", "decimal": ",", "thousands": ".", "encoding": "latin-1"}
PRICES = re.compile(rb"\W*MARGINALP(DBC|IBC)", re.IGNORECASE)

_QUARTERS_SINCE = date(2025, 10, 1)
_PERIOD = re.compile(r"H?(\d{1,3})(?:Q([1-4]))?", re.IGNORECASE)


def register(draft: Draft, file: File) -> None:
    draft.of_operator(OMIE, "EUR", ZONES, file.where)


def under_header(file: File, header: re.Pattern[bytes], width: int, texts: range) -> Columns:
    """`texts` are the columns that hold no amounts."""
    found = header.search(file.data)
    assert found is not None
    end = file.data.find(b"\n", found.start()) + 1 or len(file.data)
    line, kinds = file.data.count(b"\n", 0, end) + 1, dict.fromkeys(texts, "category")
    return Columns(file.where, file.data[end:], line, width, dtype=kinds, **SPANISH)


def has_last_line(file: File) -> bool:
    """OMIE ends a table with a line of semicolons."""
    return bool(re.search(rb"\n;+\s*$", file.data[-200:]))


def dates_in(columns: Columns, column: int) -> tuple[Ints, list[date]]:
    codes, texts = columns.texts(column)
    days = [read_date(re.sub(r"[-/.]", " ", text), day_first=True) for text in texts]
    if None in days:
        at = days.index(None)
        raise columns.error(f"{quoted(texts[at])} is no date", int((codes == at).argmax()))
    return codes, [day for day in days if day]


def periods_in(columns: Columns, column: int, day: date) -> tuple[Ints, Day]:
    """By row its period, from 0; and the whole day. They are written 17, or H17Q2."""
    codes, texts = columns.texts(column)
    matches = [_PERIOD.fullmatch(text) for text in texts]
    numbers = [m and (4 * int(m[1]) - 4 + int(m[2]) if m[2] else int(m[1])) for m in matches]
    whole = day_of(day, has_quarters=any(m and (m[2] or int(m[1]) > 25) for m in matches))
    for at, number in enumerate(numbers):
        if not number or number > len(whole.hours):
            message = f"{day} has no period {quoted(texts[at])}"
            raise columns.error(message, int((codes == at).argmax()))
    return np.array(numbers, np.intp)[codes] - 1, whole


def day_of(day: date, *, has_quarters: bool | None = None) -> Day:
    has_quarters = day >= _QUARTERS_SINCE if has_quarters is None else has_quarters
    return numbered_day(day, hours_in(day, TIME_ZONE), 15 if has_quarters else 60)


def session_of(file: File) -> str:
    """An intraday session has its number in the title, or after the date in the file's name."""
    titled = re.search(rb"Intradiario[^\n]*?sesi[^\d\n]*(\d)", file.data[:300], re.IGNORECASE)
    named = re.search(r"pibc\D*\d{8}0?(\d)", file.name, re.IGNORECASE)
    return titled[1].decode() if titled else named[1] if named else DAY_AHEAD


def read_prices(file: File, draft: Draft) -> None:
    """marginalpdbc or marginalpibc: year, month, day, period, Portugal and Spain."""
    register(draft, file)
    rows, star, _ = file.data.partition(b"\n")[2].rpartition(b"*")
    if not star:
        raise cut_short(file.where, "it does not end in *")
    session = session_of(file)
    if session == DAY_AHEAD and b"PIBC" in file.data[:20].upper():
        raise InputError(
            f"{file.where}: its name lacks the session, as in marginalpibc_2024020101.1"
        )
    columns = Columns(file.where, rows, 2, 6, sep=";", encoding="latin-1", dtype={3: "category"})
    parts = np.array([columns.numbers(at, "a date", least=1) for at in range(3)], int).T
    if (day := read_date(" ".join(map(str, parts[-1])), day_first=True)) is None:
        raise columns.error("this is no date", len(columns) - 1)
    periods, whole = periods_in(columns, 3, day)
    own = np.flatnonzero((parts == parts[-1]).all(axis=1))
    own = own[np.argsort(periods[own])]
    for row in own[1:][np.diff(periods[own]) != 1].tolist():
        raise columns.error("a period is repeated, or the one before it is missing", row)
    prices = {"ES": columns.numbers(5, "a price")[own], "PT": columns.numbers(4, "a price")[own]}
    draft.prices[session].add(file.where, part_of(whole, periods[own]), prices)
