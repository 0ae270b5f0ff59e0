"""One day's auction on an exchange: zones, links, and steps to sell and to buy, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.hours import Hour
from pybid.data.timeline import HOURS_IN_A_DAY

ANY_PRICE = 1e7  # of a step that is fixed: a purchase bids it, and a sale asks its negative
SIMPLE = -1  # in place of an order
SAME_MW = 1e-5

_CLOCKS_CHANGE = 2  # o'clock
_TYPES = np.int32, np.int32, np.int32, bool, float, float, np.int32, float


@dataclass(frozen=True, eq=False)
class Book:
    """Steps. Each is so many MW, to sell at its price or more, or to buy at its price or less."""

    period: Ints
    zone: Ints
    unit: Ints
    is_buy: Bools
    mw: Floats
    price: Floats
    order: Ints  # a row of the auction's `orders`, or SIMPLE
    least: Floats  # the MW that must be taken if its order is accepted

    @classmethod
    def of(cls, *columns: ArrayLike, order: ArrayLike = SIMPLE, least: ArrayLike = 0.0) -> "Book":
        """From `period` to `price`. Any may be one value for all steps."""
        arrays = np.broadcast_arrays(*map(np.atleast_1d, (*columns, order, least)))
        return cls(*(array.astype(kind) for array, kind in zip(arrays, _TYPES, strict=True)))

    @classmethod
    def joined(cls, books: Sequence["Book"]) -> "Book":
        each = (book.columns for book in (NO_STEPS, *books))
        return cls(*map(np.concatenate, zip(*each, strict=True)))

    @property
    def columns(self) -> list[np.ndarray]:
        return [getattr(self, column.name) for column in fields(self)]

    def __len__(self) -> int:
        return len(self.mw)

    def __getitem__(self, rows: Bools | Ints) -> "Book":
        return Book(*(column[rows] for column in self.columns))

    def __add__(self, other: "Book") -> "Book":
        return Book.joined([self, other])

    @property
    def sign(self) -> Floats:
        """1 for a sale and −1 for a purchase."""
        return np.where(self.is_buy, -1.0, 1.0)

    @property
    def is_fixed(self) -> Bools:
        return np.abs(self.price) >= ANY_PRICE

    @property
    def curve(self) -> Ints:
        """By step: a number that it shares with the steps of the same period, unit and side."""
        return (self.period.astype(np.intp) << 32) + 2 * self.unit + self.is_buy

    def in_order(self) -> "Book":
        """Curve by curve, each from the step that is accepted first."""
        return self[np.lexsort((self.sign * self.price, self.curve))]

    @cached_property
    def before(self) -> Floats:
        """Of a book `in_order`, by step: the MW of its curve's earlier steps."""
        starts = np.cumsum(self.mw) - self.mw
        return (starts - starts[self.curve.searchsorted(self.curve)]).round(7)

    def laid_over(self, earlier: "Book") -> "Book":
        """In place of the earlier steps of the same period, unit and side."""
        return earlier[~np.isin(earlier.curve, self.curve)] + self

    def at_periods(self, periods: Ints) -> "Book":
        """For a day whose periods are these of its own. One may come twice, or not at all."""
        by_period = np.argsort(self.period, kind="stable")
        first, end = (self.period[by_period].searchsorted(periods, s) for s in ("left", "right"))
        rows = np.concatenate([by_period[a:b] for a, b in zip(first, end, strict=True)])
        return replace(self[rows], period=np.arange(len(periods)).repeat(end - first))


NO_STEPS = Book(*(np.zeros(0, kind) for kind in _TYPES))


class Order(NamedTuple):
    """Steps that are accepted or rejected together, and never at a loss."""

    name: str
    is_block: bool  # all its steps are taken in one ratio; otherwise each is taken on its price
    min_ratio: float = 0.0
    fixed_cost: float = 0.0  # that its income must cover too
    group: str = ""  # the ratios of one group's blocks add up to 1 at most


@dataclass(frozen=True, eq=False)
class Auction:
    """Tables are by period and zone. A price that is not known is NaN."""

    day: date | int  # a number where the periods have no dates
    hours: tuple[Hour, ...]
    starts: Floats  # by period: the hours since the day began
    book: Book
    orders: tuple[Order, ...]
    links: Ints  # a row for each: the zone that it leaves, and the one that it reaches
    capacity: Floats  # by period and link
    area: Ints  # the first of the zones that the operator cleared as one with this
    published: Floats
    forecast: Floats
    is_taken: Bools  # its published price holds, whatever is offered
    is_past: bool = True  # or else it is tomorrow's, and has the steps of the day before
    replaced: Book = field(default=NO_STEPS)  # the published steps that other offers lie over

    @classmethod
    def of(cls, day: date | int, hours: Sequence[Hour], starts: Floats, zones: int) -> "Auction":
        """With no step, link or price."""
        shape = len(hours), zones
        links, capacity = np.zeros((0, 2), np.intp), np.zeros((len(hours), 0))
        area, unknown = np.tile(np.arange(zones), (len(hours), 1)), np.full(shape, np.nan)
        tables = area, unknown, unknown, np.zeros(shape, bool)
        return cls(day, tuple(hours), starts, NO_STEPS, (), links, capacity, *tables)

    @cached_property
    def lengths(self) -> Floats:
        """By period, in hours."""
        return np.array([hour.time.hours for hour in self.hours])

    @property
    def cells(self) -> Ints:
        """By period and zone: one number for each area in each period."""
        return self.area + self.area.shape[1] * np.arange(len(self.hours))[:, None]

    @property
    def clock(self) -> Floats:
        """By period: the time of day at which it starts, though the clocks may change."""
        extra = round(self.starts[-1] + self.lengths[-1]) - HOURS_IN_A_DAY
        if abs(extra) != 1:
            return self.starts
        return np.where(self.starts >= _CLOCKS_CHANGE + max(extra, 0), -extra, 0) + self.starts

    def periods_at(self, clock: Floats) -> Ints:
        """Those in which these times of day lie, or else the nearest."""
        return np.maximum(np.maximum.accumulate(self.clock).searchsorted(clock + 1e-6) - 1, 0)

    def at_periods(self, periods: Ints, hours: Sequence[Hour], starts: Floats) -> "Auction":
        """These periods of its own, as those `hours`."""
        tables = "capacity", "area", "published", "forecast", "is_taken"
        changes = {name: getattr(self, name)[periods] for name in tables}
        if not np.array_equal(periods, np.arange(len(self.hours))):
            changes |= {n: getattr(self, n).at_periods(periods) for n in ("book", "replaced")}
        return replace(self, hours=tuple(hours), starts=starts, **changes)
