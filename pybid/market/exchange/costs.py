"""What units' MW truly cost: their curves in `costs`, or else their own published prices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Bools, Floats, sums
from pybid.data.auction import SIMPLE, Auction, Book
from pybid.data.costs import Cost, Polynomial
from pybid.data.exchange import Terms
from pybid.data.segments import DEFAULT_SEGMENTS, offer_at_cost


def is_simple_sale(book: Book) -> Bools:
    """By step. Purchases and orders that span periods always stay as they were made."""
    return ~book.is_buy & (book.order == SIMPLE) & ~book.is_fixed


def steps_at_cost(auction: Auction, terms: Terms, units: np.ndarray) -> Book:
    """These units' simple sales, `in_order`. Each has all the MW that it offers or published."""
    offered, published = (
        book[is_simple_sale(book) & np.isin(book.unit, units)].in_order()
        for book in (auction.book, auction.replaced)
    )
    offered = replace(offered, price=np.fmax(offered.price, _last_prices(published, offered)))
    beyond = offered.before + offered.mw - _totals(published, offered)
    added = replace(offered, mw=np.minimum(beyond, offered.mw))[beyond > 1e-6]
    return on_curves((published + added).in_order(), terms.costs, terms)


def on_curves(steps: Book, curves: Mapping[int, Cost], terms: Terms) -> Book:
    """With the MW of each unit that has a curve in that curve's segments, at their cost."""
    has_curve = np.isin(steps.unit, list(curves))
    own, found = steps[has_curve], [steps[~has_curve]]
    totals = _totals(own, own)
    for row in np.flatnonzero(np.diff(own.curve, prepend=-1)).tolist():
        curve = curves[unit := int(own.unit[row])]
        is_straight = isinstance(curve, Polynomial) and len(curve.coefficients) <= 2
        edges = curve.breakpoints(0.0, totals[row], 1 if is_straight else DEFAULT_SEGMENTS)
        offer = offer_at_cost(curve, edges, f"unit {terms.units[unit]}")
        found.append(Book.of(own.period[row], own.zone[row], unit, False, offer.mw, offer.cost))
    return Book.joined(found).in_order()


def _totals(book: Book, steps: Book) -> Floats:
    """For each of the `steps`: the MW of its curve in a book that is `in_order`."""
    ends = np.concatenate([[0.0], book.mw.cumsum()])
    first, end = (book.curve.searchsorted(steps.curve, side) for side in ("left", "right"))
    return (ends[end] - ends[first]).round(7)


def _last_prices(book: Book, steps: Book) -> Floats:
    first, end = (book.curve.searchsorted(steps.curve, side) for side in ("left", "right"))
    return np.where(end > first, np.append(book.price, np.nan)[end - 1], np.nan)


def mean_costs(at_cost: Book, steps: Book) -> Floats:
    """For each of the `steps`, which are `in_order`: the mean cost of the same MW of its curve."""
    ends, dollars = (
        np.concatenate([[0.0], v.cumsum()]) for v in (at_cost.mw, at_cost.mw * at_cost.price)
    )
    start = ends[at_cost.curve.searchsorted(steps.curve)] + steps.before
    return (np.interp(start + steps.mw, ends, dollars) - np.interp(start, ends, dollars)) / steps.mw


def cheapest_first(at_cost: Book, steps: Book, mw: Floats) -> Floats:
    """By step of `at_cost`: the MW that run, if so many of each of the `steps` are accepted."""
    curves, curve = np.unique(np.concatenate([at_cost.curve, steps.curve]), return_inverse=True)
    output = sums(curve[len(at_cost) :], mw, len(curves))
    return np.clip(output[curve[: len(at_cost)]] - at_cost.before, 0.0, at_cost.mw)
