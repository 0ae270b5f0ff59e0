"""One auction, cleared: choose the orders and the flows, cross the curves, and price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.auction import ANY_PRICE, SAME_MW, SIMPLE, Auction, Book
from pybid.data.exchange import Terms
from pybid.engines.linear import LinearProgram
from pybid.engines.problem import Status
from pybid.market.exchange.coupling import Coupling
from pybid.market.exchange.merit_order import MeritOrder
from pybid.market.exchange.welfare import Choice, WelfareProgram
from pybid.parallel.deadline import must_stop, why_stopped

NOBODY = -1  # in place of a unit
_DEPTH = 1e6  # MW each way, at a price that nobody moves
_NUDGE = 1e-4  # of a price, to put a step before or after those that it ties with
_NO_LOSS = 1e-3
_MOST_SELECTIONS = 8  # that are ruled out one by one, for a proof


@dataclass(frozen=True, eq=False)
class Cleared:
    """Tables are by period and zone. A price is NaN where nothing sets one."""

    auction: Auction
    terms: Terms
    choice: Choice
    low: Floats  # the lowest price that clears the same MW, or −∞
    high: Floats
    prices: Floats
    accepted: Floats  # MW by step
    status: Status = Status.OPTIMAL
    reason: str = ""

    @property
    def flows(self) -> Floats:
        """By period and link."""
        return self.choice.flows.reshape(self.auction.capacity.shape)

    @cached_property
    def is_answered(self) -> Bools:
        """By period: some zone has a price, and no fixed step is left unmet."""
        book = self.auction.book
        unmet = sums(book.period, (book.mw - self.accepted) * book.is_fixed, len(self.prices))
        return (unmet < 100 * SAME_MW) & ~np.isnan(self.prices).all(axis=1)

    @cached_property
    def surplus(self) -> Floats:
        """By order: its income, less its own prices and its fixed cost."""
        auction, book = self.auction, self.auction.book
        own = book.order != SIMPLE
        steps, mwh = book[own], self.accepted[own] * auction.lengths[book.period[own]]
        margin = steps.sign * (self.prices[steps.period, steps.zone] - steps.price)
        earned = sums(steps.order, np.where(mwh > 0, mwh * margin, 0.0), len(auction.orders))
        return earned - self.choice.is_on * np.array([o.fixed_cost for o in auction.orders])

    def with_ties(self, steps: Ints, *, first: bool) -> "Cleared":
        """At the same prices, with these steps, in this order, before or after any that they tie
        with."""
        book = self.auction.book
        steps = steps[book.price[steps] == self.prices[book.period[steps], book.zone[steps]]]
        if not len(steps):
            return self
        nudged, places = book.price.copy(), np.arange(len(steps)) / len(steps)
        nudged[steps] += book.sign[steps] * _NUDGE * (places + (-2 if first else 1))
        market = _Market(replace(self.auction, book=replace(book, price=nudged)), self.terms)
        other = market.at(self.choice._replace(flows=market.flows(self.choice)))
        return replace(self, accepted=other.accepted, choice=other.choice)


def clear_auction(auction: Auction, terms: Terms) -> Cleared:
    """Of the selections of orders in which none loses, the one with the greatest welfare."""
    market = _Market(auction, terms)
    none = Choice(0.0 * market.coupling.capacity, *np.zeros((2, len(auction.orders))))
    none = none._replace(is_on=none.is_on > 0)
    if not auction.orders:
        return market.at(none._replace(flows=market.flows(none)))
    program = WelfareProgram(
        market.book, market.cell, auction.orders, market.coupling, market.weight
    )
    losers: list[int] = []
    for _ in range(_MOST_SELECTIONS):
        if (choice := program.best()) is None:
            break
        if (found := market.at(choice)).surplus.min() >= -_NO_LOSS:
            return found
        losers = losers or [int(found.surplus.argmin())]
        program.rule_out(choice.is_on)
    reason = "the orders that lose were dropped one by one, and another selection may be better"
    while not must_stop() and (choice := program.best(losers)):
        if (found := market.at(choice)).surplus.min() >= -_NO_LOSS:
            return replace(found, status=Status.LOCALLY_OPTIMAL, reason=reason)
        losers.append(int(found.surplus.argmin()))
    found = market.at(none._replace(flows=market.flows(none)))
    if must_stop():
        reason = f"{why_stopped()}, so no block or minimum-income order is accepted"
        return replace(found, status=Status.TIME_LIMIT, reason=reason)
    return replace(found, status=Status.LOCALLY_OPTIMAL, reason=reason)


def with_depth(auction: Auction, zones: Bools | bool = True) -> Book:
    """Its steps, and last those by which a price that is taken holds in these zones."""
    period, zone = np.nonzero(auction.is_taken & zones)
    sides = [[False], [True]]
    columns = np.broadcast_arrays(
        period, zone, NOBODY, sides, _DEPTH, auction.published[period, zone]
    )
    return auction.book + Book.of(*(column.ravel() for column in columns))


def flexible_part(book: Book, auction: Auction, choice: Choice) -> tuple[Book, Floats]:
    """With the orders as chosen: the steps that are left to be taken on their prices, and by step
    the MW that are taken whatever the price."""
    if not auction.orders:
        return book, np.zeros(len(book))
    is_block = np.array([*(order.is_block for order in auction.orders), False])[book.order]
    ratio = np.append(choice.ratios, 1.0)[book.order]
    held = ratio * np.where(is_block, book.mw, book.least)
    return replace(book, mw=np.where(is_block, 0.0, ratio * book.mw - held)), held


class _Market:
    def __init__(self, auction: Auction, terms: Terms) -> None:
        self.auction, self.terms, self.coupling = auction, terms, Coupling.of(auction)
        is_used = np.zeros(auction.area.shape, bool)
        is_used[auction.book.period, auction.book.zone] = True
        is_used[:, auction.links.ravel()] = True
        self.book = book = with_depth(auction, is_used)
        self.cell: Ints = auction.cells[book.period, book.zone]
        self.weight = auction.lengths.repeat(auction.area.shape[1])

    def flows(self, choice: Choice) -> Floats:
        """With the orders as chosen."""
        if not self.coupling.capacity.any():
            return choice.flows
        steps, held = flexible_part(self.book, self.auction, choice)
        fixed = replace(steps, mw=held, price=-steps.sign * ANY_PRICE)[held > 0]
        book = steps + fixed
        book = replace(book, order=np.full(len(book), SIMPLE))
        cell = self.auction.cells[book.period, book.zone]
        found = WelfareProgram(book, cell, (), self.coupling, self.weight).best()
        return found.flows if found else np.full(len(choice.flows), np.nan)

    def at(self, choice: Choice) -> Cleared:
        auction, count = self.auction, self.coupling.count
        steps, held = flexible_part(self.book, auction, choice)
        inflow = self.coupling.inflow(choice.flows) + sums(self.cell, steps.sign * held, count)
        merit_order = MeritOrder(steps, self.cell, count)
        low, high = merit_order.price_ranges(inflow)
        accepted = (merit_order.accepted(low, inflow) + held)[: len(auction.book)]
        low, high = self.coupling.narrowed(low, high, choice.flows)
        low, high = (
            np.where(np.abs(ends) > ANY_PRICE / 2, np.copysign(np.inf, ends), ends)
            for ends in (low, high)
        )
        prices = self._prices(low, high, choice.flows)
        lowest, highest, by_zone = [
            np.where(auction.is_taken, auction.published, table[auction.cells])
            for table in (low, high, prices)
        ]
        found = Cleared(auction, self.terms, choice, lowest, highest, by_zone, accepted)
        if auction.orders and found.surplus.min() < -_NO_LOSS:
            return self._without_loss(found, low, high, prices)
        return found

    def _prices(self, low: Floats, high: Floats, flows: Floats) -> Floats:
        """A range that is open at one end gives its other."""
        prices = np.where(low > -np.inf, low, high)
        if self.terms.price_rule == "middle":
            tick, is_span = self.terms.rules.step or 0.01, np.isfinite([low, high]).all(axis=0)
            is_span &= low < high
            middle = np.floor((low[is_span] + high[is_span]) / 2 / tick + 0.5 + 1e-6) * tick
            prices[is_span] = middle.round(8).clip(low[is_span], high[is_span])
        prices = self.coupling.narrowed(low, prices, flows)[1]
        return np.where(np.isfinite(prices), prices, np.nan)

    def _without_loss(self, found: Cleared, low: Floats, high: Floats, prices: Floats) -> Cleared:
        """At the prices nearest the usual ones that clear the same MW, and at which no order
        loses; or as it is, if there are none."""
        auction, count, prices = self.auction, len(low), np.nan_to_num(prices)
        own = auction.book.order != SIMPLE
        steps = auction.book[own]
        sold = steps.sign * found.accepted[own] * auction.lengths[steps.period]
        places = steps.order, auction.cells[steps.period, steps.zone]
        income = sparse.csr_array((sold, places), shape=(len(auction.orders), count))
        owed = sums(steps.order, sold * steps.price, len(auction.orders))
        owed += found.choice.is_on * np.array([order.fixed_cost for order in auction.orders])
        lower, higher = self.coupling.orderings(found.choice.flows)
        cells = sparse.eye_array(count, format="csr")
        rows = sparse.vstack([income, cells[higher] - cells[lower]])
        least = np.concatenate([owed, np.zeros(len(lower))]) - rows @ prices
        program = LinearProgram(sparse.hstack([rows, -rows]))
        program.bound_rows(least, np.full(len(least), np.inf))
        program.bound_variables(np.zeros(2 * count), np.concatenate([high - prices, prices - low]))
        if program.minimise(np.ones(2 * count)) is not Status.OPTIMAL:
            return found
        up, down = np.split(program.solution()[0], 2)
        moved = (prices + up - down).round(8)[auction.cells]
        is_moved = (up + down > 0)[auction.cells]
        return replace(found, prices=np.where(is_moved, moved, found.prices))
