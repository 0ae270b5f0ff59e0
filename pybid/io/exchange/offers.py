"""An exchange's tables of offers and of links."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.auction import ANY_PRICE, SIMPLE, Book, Order
from pybid.data.case import Case
from pybid.data.errors import quoted
from pybid.data.hours import Hour
from pybid.io import limits
from pybid.io.conditions import refuse_other_columns, switches
from pybid.io.reserves import rows_by_hour
from pybid.io.tables import Table, read_table

_OF_ORDERS = "block", "min_ratio", "fixed_cost", "minimum", "group"
_ALIASES = {"zone": ("bus", "area", "bidding zone"), "number": ("segment", "step")}
_ALIASES |= {"side": ("direction",), "mw": ("volume",), "block": ("order",)}
_SIDES = dict.fromkeys(("sell", "sale", "supply", "offer"), 0.0)
_SIDES |= dict.fromkeys(("buy", "purchase", "demand", "bid"), 1.0)


def offer_rows(source: object) -> Table:
    optional = "hour", "side", "zone", "number", *_OF_ORDERS
    table = read_table(source, "exchange offers", ("unit", "mw", "price"), optional, _ALIASES)
    table.note_left_out(but=("cost", "name", "accepted", "currency"))  # a result's offers have some
    table.refuse_lookalikes(table.text("unit"), "unit", "unit")
    return table


class OfferRows:
    """A table's rows, whose units and zones have been given numbers."""

    def __init__(self, table: Table, units: Ints, zones: Ints) -> None:
        self.table = table
        texts = [text.casefold() for text in table.text("side", blank="sell")]
        for text in set(texts) - _SIDES.keys():
            raise table.error(f"found {quoted(text)}; write sell or buy", texts.index(text), "side")
        is_buy, mw = switches(table, "side", _SIDES) == 1, table.numbers("mw", least=0)
        price = table.numbers("price", least=-ANY_PRICE, most=ANY_PRICE)
        least = table.numbers("minimum", blank=0.0, least=0)
        for row in np.flatnonzero(least > mw).tolist():
            raise table.error("it is more than the step's mw", row, "minimum")
        self._steps = Book.of(0, zones, units, is_buy, mw, price, least=least)
        self._number = table.integers("number", blank=0)
        self._block, self._group = (table.text(name, blank="") for name in ("block", "group"))
        self._ratio = table.numbers("min_ratio", blank=np.nan, least=0, most=1, percent=True)
        self._fixed = table.numbers("fixed_cost", blank=0.0, least=0)
        self._is_named = np.array(self._block) != ""
        for row in np.flatnonzero(~self._is_named & (self._ratio > 0)).tolist():
            raise table.error(
                "only a block has one; name it in the column 'block'", row, "min_ratio"
            )

    @property
    def has_purchases(self) -> bool:
        return bool(self._steps.is_buy.any())

    def of_day(
        self, rows: Ints, periods: Ints, first_order: int = 0
    ) -> tuple[Book, tuple[Order, ...]]:
        """These rows in these periods of one day. Orders are numbered from `first_order`."""
        steps = replace(self._steps[rows], period=periods.astype(np.int32))
        self._refuse_repeats(steps, rows)
        # A unit's steps outside any block are one order, if any of them has a condition.
        is_named, side = self._is_named[rows], 2 * steps.unit + steps.is_buy
        has_condition = ~is_named & ((self._fixed[rows] > 0) | (steps.least > 0))
        members: dict[tuple[int, str], list[int]] = {}
        for at in np.flatnonzero(is_named | np.isin(side, side[has_condition])).tolist():
            members.setdefault((side[at], self._block[rows[at]]), []).append(at)
        order = np.full(len(steps), SIMPLE)
        for number, own in enumerate(members.values(), first_order):
            order[own] = number
        orders = tuple(self._order(rows[own]) for own in members.values())
        return replace(steps, order=order), orders

    def _order(self, rows: Ints) -> Order:
        ratio, fixed = (
            self._one(rows, self._ratio, "min_ratio"),
            self._one(rows, self._fixed, "fixed_cost"),
        )
        name, group = self._block[rows[0]], self._group[rows[0]]
        has_income = fixed > 0 or self._steps.least[rows].any()
        if not name or (has_income and not ratio > 0):
            return Order(name or "minimum income", False, 0.0, fixed)
        ratio = ratio if np.isfinite(self._ratio[rows]).any() else 1.0
        return Order(name, True, ratio, fixed, group and f"{self._steps.unit[rows[0]]} {group}")

    def _one(self, rows: Ints, values: Floats, column: str) -> float:
        """It may stand in any of an order's rows, or in all."""
        given = rows[values[rows] > 0]
        for row in given[values[given] != values[given[:1]]].tolist():
            message = f"another row of this order gives {values[given[0]]:g}"
            raise self.table.error(message, row, column)
        return float(values[given].max(initial=0.0))

    def _refuse_repeats(self, steps: Book, rows: Ints) -> None:
        numbered = np.flatnonzero(self._number[rows] * ~self._is_named[rows])
        keys = np.array([steps.curve, steps.zone, self._number[rows]])[:, numbered]
        order = np.lexsort(keys)
        for at in np.flatnonzero(~np.diff(keys[:, order]).any(axis=0)).tolist():
            row = int(rows[numbered[order[at + 1]]])
            unit = self.table.text("unit")[row]
            raise self.table.error(f"segment {self._number[row]} of {unit} is repeated", row)


def rows_among(table: Table, hours: Sequence[Hour]) -> tuple[Ints, Ints]:
    """Rows, each with a period that it holds for, by its place in `hours`."""
    places = {hour.label: at for at, hour in enumerate(hours)}
    once, of_row = (
        table.times_once()
        if table.has("hour")
        else (table.only([0]), np.zeros(len(table), np.intp))
    )
    spans, share = once.shares_among(hours)
    if (share < 1).any():
        raise once.error("offers can't be averaged; give one for each period", int(share.argmin()))
    return spread(of_row, [[places[label] for label in span] for span in spans], table)


def spread(of_row: Ints, spans: Sequence[Sequence[int]], table: Table) -> tuple[Ints, Ints]:
    """Each row once for each period in its span, and those periods."""
    sizes = np.array(list(map(len, spans)))
    counts = sizes[of_row]
    table.limit(counts.sum(), limits.ROW_HOURS, "rows × the hours that they hold for")
    rows = np.arange(len(of_row)).repeat(counts)
    within = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    return rows, np.concatenate(spans).astype(np.intp)[
        (sizes.cumsum() - sizes)[of_row[rows]] + within
    ]


def read_links(source: object, case: Case, hours: Sequence[Hour]) -> dict[tuple[int, int], Floats]:
    """MW by period, for each way between two zones; NaN where the table gives none. A link whose
    way back has no row carries as much back."""
    aliases = {
        "from": ("from zone", "from bus"),
        "to": ("to zone", "to bus"),
        "mw": ("limit", "capacity"),
    }
    table = read_table(source, "links", ("from", "to", "mw"), ("hour",), aliases)
    refuse_other_columns(table, ("from", "to", "mw", "hour"))
    ends = list(
        zip(table.buses(case, "from").tolist(), table.buses(case, "to").tolist(), strict=True)
    )
    mw, places = table.numbers("mw", least=0), {hour.label: at for at, hour in enumerate(hours)}
    for row in (row for row, (start, end) in enumerate(ends) if start == end):
        raise table.error("a link joins two zones, and this has one at both ends", row)
    links = {link: np.full(len(hours), np.nan) for link in ends}
    for row, label in rows_by_hour(table, hours, ends, "link"):
        links[ends[row]][places[label]] = mw[row]
    return {(end, start): own for (start, end), own in links.items()} | links
