"""The prices that a strategic unit may offer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError
from pybid.data.offers import Offer
from pybid.data.rules import Rules
from pybid.market.offered import STARTUP, WITHHELD

DEFAULT_MULTIPLIERS = tuple(1 + step / 4 for step in range(12))
MAX_GRID_PRICES = 1000

Curve: TypeAlias = tuple[int, ...]  # by segment: an index into the grid's prices
Curves: TypeAlias = tuple[Curve, ...]  # by unit of the company


@dataclass(frozen=True, eq=False)
class PriceGrid:
    """One unit's allowed prices, rising within each segment.

    The lowest prices must not fall from one segment to the next, nor may the highest.
    """

    offer: Offer
    prices: tuple[tuple[float, ...], ...]
    note: str = ""  # what the user should be told about how this grid came to be
    capped: tuple[int, ...] = ()  # the segments whose highest price is all that the rules allow

    def price(self, curve: Curve) -> Floats:
        return np.array([row[index] for row, index in zip(self.prices, curve, strict=True)])

    @cached_property
    def whole(self) -> tuple[Curve, Curve]:
        """The lowest curve and the highest."""
        return (0,) * len(self.prices), tuple(len(row) - 1 for row in self.prices)

    @cached_property
    def at_cost(self) -> Curve:
        return self.nearest_cost(*self.whole)

    def at_level(self, level: float) -> Curve:
        """So far up each segment's prices, from 0 to 1."""
        lowest = tuple(min(int(level * len(row)), len(row) - 1) for row in self.prices)
        return self.nearest_cost(lowest, self.whole[1]) if level else lowest

    @cached_property
    def curve_count(self) -> int:
        counts = [1] * len(self.prices[0]) if self.prices else [1]
        for before, row in pairwise(self.prices):
            counts = [sum(n for n, p in zip(counts, before, strict=True) if p <= q) for q in row]
        return sum(counts)

    def every_curve(self) -> list[Curve]:
        ends: list[tuple[float, Curve]] = [(-np.inf, ())]
        for row in self.prices:
            ends = [
                (p, (*curve, i)) for last, curve in ends for i, p in enumerate(row) if p >= last
            ]
        return [curve for _, curve in ends]

    def asked(self, curve: Curve, mw: float) -> float:
        """In $/h, for its segments up to this output."""
        taken, price = np.clip(mw - self.offer.edges[:-1], 0, self.offer.mw), self.price(curve)
        return float(price @ (taken * (price < WITHHELD)))

    def markup(self, curve: Curve) -> float:
        """Σ MW × |price − cost|, in $/h."""
        return float(self.offer.mw @ np.abs(self.price(curve) - self.offer.cost))

    def nearest_cost(self, lowest: Curve, highest: Curve) -> Curve:
        """The curve between these two that never falls and has the least mark-up."""
        ends: list[tuple[float, float, Curve]] = [(0.0, -np.inf, ())]  # mark-up, last price, curve
        for segment, row in enumerate(self.prices):
            mw, cost = float(self.offer.mw[segment]), float(self.offer.cost[segment])
            longer = []
            for index in range(lowest[segment], highest[segment] + 1):
                if before := [end for end in ends if end[1] <= row[index]]:
                    markup, _, curve = min(before)
                    longer.append(
                        (markup + mw * abs(row[index] - cost), row[index], (*curve, index))
                    )
                    if row[index] >= cost and len(before) == len(ends):
                        break  # anything higher costs more, and allows less after it
            ends = longer
        return min(ends)[2]


@dataclass(frozen=True, eq=False)
class StoreGrid(PriceGrid):
    """A store's hour, which is on no grid. Its curve is empty to leave it to the operator at cost;
    or else it has the net output in watts, and the price in cents."""

    at_its_cost: tuple[float, ...] = ()
    rules: Rules | None = None

    def price(self, curve: Curve) -> Floats:
        if not curve:
            return np.array(self.at_its_cost)
        mw, price = curve[0] / 1e6, curve[1] / 100
        return np.array([max(-mw, 0.0) + 0.0, price, max(mw, 0.0) + 0.0, price])

    def markup(self, curve: Curve) -> float:
        return 0.0

    def curve_for(self, mw: float, lmps: Floats) -> Curve:
        """It asks for these MW, at a price well clear of any of those."""
        room = max(float(np.abs(lmps).max()), 10.0)
        price = np.ceil(lmps.max() + room) if mw < 0 else np.floor(lmps.min() - room)
        if self.rules:
            price = self.rules.nearest_allowed(price, np.inf)
        return round(mw * 1e6), round(100 * float(price)) if round(mw * 1e6) else 0


def grid_of_prices(
    offer: Offer, prices: Sequence[Sequence[float] | Floats], note: str = ""
) -> PriceGrid:
    rows = (sorted({round(float(price), 9) for price in row}) for row in prices)
    return PriceGrid(offer, tuple(map(tuple, rows)), note)


@dataclass(frozen=True)
class GridOptions:
    """Multipliers of cost, absolute prices, or both: then prices serve the units with no cost."""

    multipliers: tuple[float, ...] | None = None
    prices: tuple[float, ...] | None = None
    rules: Rules | None = None  # each price moves to the nearest that these allow
    withholding: bool = False  # a seller may also take whole segments off the market
    startup_multipliers: tuple[float, ...] = (1.0,)
    no_load_multipliers: tuple[float, ...] = (1.0,)

    def grid(self, unit: int, offer: Offer, rivals: Floats) -> PriceGrid:
        """`rivals` are all the prices that the others offer."""
        grid = self._within_rules(unit, self._free_grid(unit, offer, rivals))
        if not self.withholding or offer.minimum < 0:
            return grid
        return replace(grid, prices=tuple((*row, WITHHELD) for row in grid.prices))

    def of_reserve(self, seller: int, mw: float, cost: float, rivals: Floats) -> PriceGrid:
        """Reserve with no cost has prices from 0 to the dearest of its `rivals`' offers."""
        offer = Offer(0.0, 0.0, np.array([mw]), np.array([cost]), np.array([cost]))
        spread = tuple(np.linspace(0, rivals.max(initial=0.0), len(DEFAULT_MULTIPLIERS)).round(2))
        free = replace(self, prices=self.prices or (None if cost > 0 else spread))
        return self._within_rules(seller, free._free_grid(seller, offer, rivals))

    def of_multiples(self, kind: str, cost: float) -> PriceGrid:
        """Of a start-up or no-load `cost` in $. A rule on the markup holds for these too."""
        given = self.startup_multipliers if kind == STARTUP else self.no_load_multipliers
        most = np.inf if self.rules is None or self.rules.markup is None else 1 + self.rules.markup
        offer = Offer(0.0, 0.0, np.array([abs(cost)]), np.ones(1), np.ones(1))
        return grid_of_prices(offer, [np.minimum([1.0, *(given if cost > 0 else ())], most)])

    def _within_rules(self, unit: int, grid: PriceGrid) -> PriceGrid:
        if self.rules is None:
            return grid
        offer = grid.offer
        rows, capped = [], []
        for segment, (row, cost) in enumerate(zip(grid.prices, offer.cost.tolist(), strict=True)):
            low, high = self.rules.allowed_range(cost)
            if low > high:
                raise InputError(
                    f"the rules allow no price for unit {unit + 1}: at its cost of {cost:g} $/MWh "
                    f"the markup ends at {high:g}, below the floor of {low:g}"
                )
            rows.append(self.rules.nearest_allowed(np.array(row), cost))
            capped += [segment] if rows[-1].max() >= high - 1e-6 else []
        return replace(grid_of_prices(offer, rows, grid.note), capped=tuple(capped))

    def _free_grid(self, unit: int, offer: Offer, rivals: Floats) -> PriceGrid:
        has_cost = bool((offer.cost > 0).all())
        if has_cost and (self.multipliers is not None or self.prices is None):
            multipliers = np.array([1.0, *(self.multipliers or DEFAULT_MULTIPLIERS)])
            return grid_of_prices(offer, np.outer(offer.cost, multipliers).tolist())
        prices, note = self.prices, ""
        if prices is None:
            offered = np.concatenate([offer.cost[:1] * 0, rivals])
            offered = offered[offered > 0] if (offered > 0).any() else offered
            prices = tuple(np.linspace(offered.min(), offered.max(), len(DEFAULT_MULTIPLIERS)))
            note = (
                f"unit {unit + 1} has no positive cost to multiply, so its grid spans the rivals' "
                f"offers, {prices[0]:.2f} to {prices[-1]:.2f} $/MWh; --prices sets another"
            )
        return grid_of_prices(offer, [[cost, *prices] for cost in offer.cost], note)
