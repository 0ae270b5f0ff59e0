"""What an exchange's files have given so far."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.auction import Book, Order
from pybid.data.errors import InputError
from pybid.data.exchange import day_name
from pybid.io.exchange.days import Day

DAY_AHEAD = "day-ahead"


class Curves(NamedTuple):
    """One day's steps, whose units and zones are numbered as in the draft."""

    where: str
    day: Day
    book: Book
    orders: tuple[Order, ...] = ()
    area: Ints | None = None  # as in `Auction`
    capacity: dict[tuple[int, int], Floats] | None = None  # by the ends of each link


class Names(dict[str, int]):
    """Each has the number of those that came before it."""

    def numbers(self, names: Iterable[str]) -> Ints:
        return np.array([self.setdefault(name, len(self)) for name in names], np.intp)


@dataclass
class Currency:
    """Of all the files. A dollar of no one country goes with any."""

    code: str = ""
    where: str = ""

    def add(self, codes: Iterable[str], where: str) -> None:
        for code in sorted(codes):
            pair = {code, self.code} - {""}
            if len(pair) > 1 and not ("$" in pair and pair & {"USD", "CAD", "AUD", "NZD"}):
                other = "" if where == self.where else f"{self.where} has it "
                raise InputError(
                    f"{where}: money is in {code}, and {other}in {self.code}; pybid converts no "
                    "currency, so give all in one"
                )
            if self.code in ("", "$"):
                self.code, self.where = code, where


@dataclass
class Prices:
    """By day and zone. A table with no zones has them under ""."""

    days: dict[date | int, Day] = field(default_factory=dict)
    values: dict[date | int, dict[str, Floats]] = field(default_factory=lambda: defaultdict(dict))
    where: dict[date | int, str] = field(default_factory=dict)

    def add(self, where: str, day: Day, by_zone: dict[str, Floats]) -> None:
        """Another file may give the same day again, but only alike."""
        known, first = self.values[day.day], self.where.setdefault(day.day, where)
        is_alike = np.array_equal(self.days.setdefault(day.day, day).starts, day.starts)
        for zone, prices in by_zone.items():
            if not (is_alike and np.array_equal(known.setdefault(zone, prices), prices)):
                message = f"it has other prices for {day_name(day.day)} than {first}"
                raise InputError(f"{where}: {message}; keep one")


@dataclass
class Draft:
    """Curves and prices are by session."""

    session: str | None = None  # the one that is asked for
    operator: str = ""
    units: Names = field(default_factory=Names)
    zones: Names = field(default_factory=Names)
    currency: Currency = field(default_factory=Currency)
    curves: dict[str, dict[date | int, Curves]] = field(default_factory=lambda: defaultdict(dict))
    prices: dict[str, Prices] = field(default_factory=lambda: defaultdict(Prices))
    passed_over: float = 0.0  # MWh of offers that the operator did not match, though in the money
    notes: list[str] = field(default_factory=list)

    def of_operator(self, operator: str, currency: str, zones: Iterable[str], where: str) -> None:
        self.currency.add([currency], where)
        self.operator = operator
        self.zones.numbers(zones)

    def add_curves(self, curves: Curves, session: str = DAY_AHEAD) -> None:
        first = self.curves[session].setdefault(curves.day.day, curves)
        pairs = zip(first.book.columns, curves.book.columns, strict=True)
        if not all(np.array_equal(*pair) for pair in pairs):
            message = f"{first.where} has offers for {day_name(curves.day.day)} too"
            raise InputError(f"{curves.where}: {message}; keep one")
