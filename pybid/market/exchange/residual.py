"""Residual demand: the MW that a company can sell at each price, given everyone else's steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.auction import Book
from pybid.market.exchange.clearing import Cleared, flexible_part, with_depth
from pybid.market.exchange.coupling import Coupling

_MOST_AREAS = 10  # that answer a price through links; each doubles the work


@dataclass(frozen=True, eq=False)
class Residual:
    """In one period. `mw[k]` holds below `prices[k]`, and the last above them all."""

    prices: Floats
    mw: Floats
    held: Book  # the company's other steps that this price settles, such as its purchases
    exposure: float  # and the MW on which it receives the price, whatever that is
    is_whole: bool  # this price is the only one that the company both moves and receives

    def above(self, prices: Floats) -> Floats:
        """MW, once every step at these prices has been passed."""
        return self.mw[self.prices.searchsorted(prices, "right")]

    def price_for(self, mw: Floats) -> Floats:
        """The lowest at which the others take no more than this. It may be infinite."""
        return np.concatenate([[-np.inf], self.prices, [np.inf]])[(-self.mw).searchsorted(-mw)]

    def revenue(self, mw: Floats, prices: Floats) -> Floats:
        """For an hour, of a sale of so many MW, with the surplus of what else the company has."""
        passed = self._held_prices.searchsorted(prices)
        return prices * (mw + self.exposure + self._held_mw[passed]) - self._held_cost[passed]

    def other_sales(self, prices: Floats) -> Floats:
        """The net MW of what else the company has, at these prices."""
        return self.exposure + self._held_mw[self._held_prices.searchsorted(prices)]

    @cached_property
    def _held_prices(self) -> Floats:
        return np.sort(self.held.price)

    def _accepted_sum(self, values: Floats) -> Floats:
        """Over the accepted steps, with each one's sign, by how many the price has passed."""
        passed = values[np.argsort(self.held.price)].cumsum()
        return np.concatenate([[0.0], passed]) - values @ self.held.is_buy

    @cached_property
    def _held_mw(self) -> Floats:
        return self._accepted_sum(self.held.mw)

    @cached_property
    def _held_cost(self) -> Floats:
        return self._accepted_sum(self.held.mw * self.held.price)


class ResidualDemand:
    """Of one clearing, with its blocks and minimum-income orders held as they were chosen.

    By step, `is_own` are the company's, and `is_chosen` those of them that it is pricing anew.
    `exposure` is that of its contracts, by period and zone.
    """

    def __init__(self, cleared: Cleared, is_own: Bools, is_chosen: Bools, exposure: Floats) -> None:
        auction = cleared.auction
        self._cells, self._coupling = auction.cells, Coupling.of(auction)
        self._flows, count = cleared.choice.flows, auction.area.size
        self._steps, fixed = flexible_part(with_depth(auction), auction, cleared.choice)
        cell, more = self._cells[self._steps.period, self._steps.zone], len(fixed) - len(is_own)
        self._is_own, self._is_chosen = np.pad(is_own, (0, more)), np.pad(is_chosen, (0, more))
        self._by_cell = np.argsort(cell, kind="stable")
        self._first = cell[self._by_cell].searchsorted(np.arange(count + 1))
        self._inflow = sums(cell, self._steps.sign * fixed, count)
        self._exposure = sums(cell, self._steps.sign * fixed * self._is_own, count)
        self._exposure += sums(self._cells.ravel(), exposure.ravel(), count)
        self._has_stake = (sums(cell, self._is_own, count) > 0) | (self._exposure != 0)

    def linked(self, period: int, zones: Sequence[int]) -> list[int]:
        """Their cells, and then all that links reach from them, the nearest first."""
        coupling, found = self._coupling, np.unique(self._cells[period, zones]).tolist()
        is_open = coupling.capacity > 0
        start, end = coupling.start[is_open], coupling.end[is_open]
        for cell in found:
            beside = {*end[start == cell].tolist(), *start[end == cell].tolist()}
            found += sorted(beside.difference(found))
        return found

    def are_coupled(self, period: int, zone: int, other: int) -> bool:
        return self._cells[period, other] in self.linked(period, [zone])

    def at(self, period: int, zones: Sequence[int]) -> Residual:
        """With these zones as one, whatever the links between them can carry."""
        inside, linked = np.unique(self._cells[period, zones]), self.linked(period, zones)
        near = np.array(linked[: len(inside) + _MOST_AREAS])
        rows = [self._by_cell[self._first[cell] : self._first[cell + 1]] for cell in near]
        own = np.concatenate(rows[: len(inside)])
        held = self._steps[own[self._is_own[own] & ~self._is_chosen[own]]]
        rows = [each[~self._is_chosen[each]] for each in rows]
        steps = self._steps[np.concatenate(rows)]
        prices, rank = np.unique(steps.price, return_inverse=True)
        area, width = np.arange(len(near)).repeat(list(map(len, rows))), len(prices) + 1
        passed = sums(area * width + rank + 1, steps.mw, len(near) * width).reshape(-1, width)
        demand = sums(area, steps.mw * steps.is_buy, len(near)) - self._inflow[near]
        by_area = demand[:, None] - passed.cumsum(axis=1)
        mw = self._through_links(near, len(inside), by_area).round(6)
        falls = np.flatnonzero(np.diff(mw) < 0)
        is_whole = (
            len(inside) == 1 and len(near) == len(linked) and not self._has_stake[near[1:]].any()
        )
        exposure = self._exposure[inside].sum() + (held.sign * held.mw) @ held.is_fixed
        about = held[~held.is_fixed], float(exposure), is_whole
        return Residual(prices[falls], np.append(mw[falls], mw[-1]), *about)

    def _through_links(self, near: Ints, inside: int, demand: Floats) -> Floats:
        """The areas that cost more than a price are the set with the most demand at that price
        beyond what its links can bring in. So the first areas' residual demand is that with them
        in the set, less that without."""
        coupling = self._coupling
        if not coupling.capacity.any():
            return demand.sum(axis=0)
        leaves, reaches = coupling.start == near[:, None], coupling.end == near[:, None]
        is_far = ~(leaves.any(axis=0) & reaches.any(axis=0))
        demand = demand - ((1.0 * reaches - leaves) @ (self._flows * is_far))[:, None]
        between = (leaves * coupling.capacity) @ reaches.T
        sets = np.array(list(product((0.0, 1.0), repeat=len(near) - inside)))
        most = []
        for is_in in (1.0, 0.0):
            members = np.hstack([np.full((len(sets), inside), is_in), sets])
            brought = (((1 - members) @ between) * members).sum(axis=1)
            most.append((members @ demand - brought[:, None]).max(axis=0))
        return most[0] - most[1]
