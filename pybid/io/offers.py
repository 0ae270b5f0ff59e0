"""Offer tables: hour, unit, segment, mw and price."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from math import gcd

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.case import Case
from pybid.data.errors import InputError
from pybid.data.hours import Hour, HourLabel, OfferTable
from pybid.data.segments import SubmittedOffer
from pybid.io import limits
from pybid.io.tables import Table, read_table

_ROUNDING_MW = 0.05  # for each segment: widths may be written with one decimal
_SAME_PRICE = 1e-9
_WIDTHS = "mw is each segment's own width"


def read_offers(source: object, case: Case, hours: Sequence[Hour]) -> OfferTable:
    """Every one of `hours` has an entry. A row with no hour holds for all of them."""
    table = source if isinstance(source, Table) else offer_rows(source)
    table.note_left_out(but=("cost", "name"))  # which a result's offers have
    return offers_in(table, case, hours)


def offer_rows(source: object) -> Table:
    return read_table(source, "offers", ("unit", "segment", "mw", "price"), ("hour",))


def shortest_step(sources: Sequence[object]) -> int | None:
    """The minutes for which these tables' offers hold, if that is less than an hour."""
    steps = []
    for source in sources:
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            table = read_table(source, "offers", ("hour",), ("unit", "name"))
            timed = [row for row, text in enumerate(table.text("hour", blank="")) if text]
            if timed and (parts := table.only(timed).row_parts()) is not None:
                steps.append(gcd(60, *np.unique(parts).round().astype(int).tolist()))
    return gcd(*steps) if steps else None


def curves_in(
    table: Table, case: Case, hours: Sequence[Hour], stores: Sequence[str]
) -> Iterator[tuple[int, list[int], tuple[HourLabel, ...]]]:
    """Each with its seller, its rows in order, and its hours."""
    units, segments = table.units(case, stores=stores), table.integers("segment", least=1)
    price = table.numbers("price")
    keys = list(zip(units.tolist(), segments.tolist(), strict=True))
    spans = table.hours_among(hours, keys)
    # A span is one hour, one day or all hours, so its length and its start tell it from any other.
    curves: dict[tuple[int, HourLabel, int], list[int]] = {}
    for row, span in enumerate(spans):
        curves.setdefault((len(span), span[0], keys[row][0]), []).append(row)
    for (_, _, unit), rows in curves.items():
        rows.sort(key=keys.__getitem__)
        _check_segments(table, rows, segments, unit)
        _check_prices(table, rows, price)
        yield unit, rows, spans[rows[0]]


def offers_in(
    table: Table, case: Case, hours: Sequence[Hour], stores: Sequence[str] = ()
) -> OfferTable:
    """The units' alone."""
    mw = table.numbers("mw", least=-np.inf if table.cumulative else 0)
    price = table.numbers("price")
    offers: OfferTable = {hour.label: {} for hour in hours}
    for unit, rows, labels in curves_in(table, case, hours, stores):
        if unit >= len(case.units):
            continue
        widths = mw[rows]
        if table.cumulative:
            rows, widths = _steps(table, rows, mw[rows], case.units.pmin[unit])
        widths = _fitted_widths(table, rows, widths, case, unit)
        offer = SubmittedOffer(widths, price[rows], tuple(map(table.place, rows)))
        for label in labels:
            if offers[label].setdefault(unit, offer) is not offer:
                message = f"unit {unit + 1} has an offer for hour {label} and one for every hour"
                raise table.error(message, rows[0], "hour")
    return offers


def _check_segments(table: Table, rows: list[int], segments: Ints, unit: int) -> None:
    for wanted, row in enumerate(rows, 1):
        if segments[row] < wanted:
            pair = rows[wanted - 2 : wanted]
            keys = ["twice" if at in pair else at for at in range(len(table))]
            table.refuse_repeats(
                keys, lambda at: f"segment {segments[at]} of unit {unit + 1}", "segment"
            )
        if segments[row] > wanted:
            message = f"unit {unit + 1} has segment {segments[row]} but no segment {wanted}"
            raise table.error(message, row, "segment")
    limits.check_limit(len(rows), limits.SEGMENTS, "segments", table.place(rows[0]))


def _check_prices(table: Table, rows: list[int], price: Floats) -> None:
    for before, row in pairwise(rows):
        if price[row] < price[before] - _SAME_PRICE * max(1, abs(price[before])):
            raise table.error(
                f"the price falls from {price[before]:g} to {price[row]:g}; "
                "no segment may be cheaper than the one before it",
                row,
                "price",
            )


def _steps(table: Table, rows: list[int], points: Floats, pmin: float) -> tuple[list[int], Floats]:
    """The widths between a curve's points. The unit runs at its Pmin whatever it offers below."""
    for before, point in pairwise(points):
        if point < before:
            raise table.error(
                f"the MW fall from {before:g} to {point:g}, so they could be widths and not points "
                "of a curve; make them cumulative, or head them like 'Block 1 MW'",
                rows[0],
            )
    widths = np.diff(np.maximum(points, pmin), prepend=pmin)
    kept = np.flatnonzero(widths).tolist() or [0]
    return [rows[at] for at in kept], widths[kept]


def _fitted_widths(table: Table, rows: list[int], mw: Floats, case: Case, unit: int) -> Floats:
    """What rounding adds to the unit's range comes off the last segments."""
    if not case.units.in_service[unit]:
        raise table.error(f"unit {unit + 1} is out of service", rows[0], "unit")
    pmin, pmax = case.units.pmin[unit], case.units.pmax[unit]
    total, room = mw.sum(), pmax - pmin
    if total > room + min(_ROUNDING_MW * len(rows), 0.01 * room + 1e-6):
        hint = "the last point may be its Pmax at most" if table.cumulative else _WIDTHS
        raise table.error(
            f"unit {unit + 1} offers {total:g} MW, but has {room:g} between its Pmin of {pmin:g} "
            f"and its Pmax of {pmax:g}; {hint}",
            rows[-1],
            "mw",
        )
    if total <= room + 1e-9:
        return mw
    return np.diff(np.minimum(np.cumsum(mw), room), prepend=0.0)
