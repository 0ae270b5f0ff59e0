"""The prices that a strategic unit may offer."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError
from pybid.data.offers import STARTUP, OfferKey, Offers, Steps
from pybid.data.rules import Rules
from pybid.data.segments import Offer

DEFAULT_MULTIPLIERS = tuple(1 + step / 4 for step in range(12))
MAX_GRID_PRICES = 1000

Curve: TypeAlias = tuple[int, ...]  # by segment: an index into the grid's prices
Curves: TypeAlias = tuple[Curve, ...]  # by unit of the company


@dataclass(frozen=True, eq=False)
class PriceGrid:
    """One unit's allowed prices, rising within each segment.

    The lowest prices must not fall from one segment to the next, nor may the highest. A
    segment that may be withheld has infinity for its last.
    """

    offer: Offer
    prices: tuple[tuple[float, ...], ...]
    rivals_span: tuple[float, float] | None = None  # its ends, if the rivals' offers set them
    capped: tuple[int, ...] = ()  # the segments whose highest price is all that the rules allow

    def price(self, curve: Curve) -> Floats:
        return np.array([row[index] for row, index in zip(self.prices, curve, strict=True)])

    def steps(self, key: OfferKey, curve: Curve) -> Iterator[tuple[OfferKey, Steps]]:
        """The offers that this curve makes, where the grid has this key."""
        price = tuple(map(tuple.__getitem__, self.prices, curve))
        is_whole = not price or price[-1] < np.inf
        yield key, Steps(self._mw, price) if is_whole else Steps.of(self._mw, price)

    @cached_property
    def _mw(self) -> tuple[float, ...]:
        return tuple(self.offer.mw.tolist())

    def asked_in(self, key: OfferKey, offers: Offers) -> Floats:
        """By segment: what these offers ask for its middle MW."""
        steps, middles = offers[key], self.offer.mw.cumsum() - self.offer.mw / 2
        return np.append(steps.price, np.inf)[np.cumsum(steps.mw).searchsorted(middles)]

    def curve_under(self, key: OfferKey, offers: Offers) -> Curve:
        """The highest curve that asks no more than these offers."""
        found, top = [], np.inf
        for row, price in zip(self.prices[::-1], self.asked_in(key, offers)[::-1], strict=True):
            found.append(max(bisect_right(row, min(price + 1e-9, top)) - 1, 0))
            top = row[found[-1]]
        return tuple(found[::-1])

    @cached_property
    def _ceiling(self) -> float:
        """Above all its prices: withholding counts as the highest mark-up."""
        return 2 * max((abs(p) for row in self.prices for p in row if p < np.inf), default=0.0) + 1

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
        return float(np.where(price < np.inf, price, 0.0) @ taken)

    def markup(self, curve: Curve) -> float:
        return self.markup_at(self.price(curve))

    def markup_at(self, price: Floats) -> float:
        """Σ MW × |price − cost|, in $/h."""
        price = np.where(price < np.inf, price, self._ceiling)
        return float(self.offer.mw @ np.abs(price - self.offer.full_cost))

    def nearest_cost(self, lowest: Curve, highest: Curve) -> Curve:
        """The curve between these two that never falls and has the least mark-up."""
        ends: list[tuple[float, float, Curve]] = [(0.0, -np.inf, ())]  # mark-up, last price, curve
        for segment, row in enumerate(self.prices):
            mw, cost = float(self.offer.mw[segment]), float(self.offer.full_cost[segment])
            longer = []
            for index in range(lowest[segment], highest[segment] + 1):
                if before := [end for end in ends if end[1] <= row[index]]:
                    markup, _, curve = min(before)
                    price = row[index] if row[index] < np.inf else self._ceiling
                    longer.append((markup + mw * abs(price - cost), row[index], (*curve, index)))
                    if row[index] >= cost and len(before) == len(ends):
                        break  # anything higher costs more, and allows less after it
            ends = longer
        return min(ends)[2]


@dataclass(frozen=True, eq=False)
class MultipleGrid(PriceGrid):
    """Multiples of a start-up or no-load cost. One holds for all periods."""

    costs: tuple[Steps, ...] = ()  # by period

    def steps(self, key: OfferKey, curve: Curve) -> Iterator[tuple[OfferKey, Steps]]:
        multiple = self.prices[0][curve[0]]
        for period, cost in enumerate(self.costs):
            yield key._replace(period=period), Steps((), tuple(multiple * c for c in cost.price))

    def asked_in(self, key: OfferKey, offers: Offers) -> Floats:
        dearest = int(np.argmax([cost.price[-1] for cost in self.costs]))
        asked, cost = offers[key._replace(period=dearest)].price[-1], self.costs[dearest].price[-1]
        return np.array([asked / cost if cost > 0 else 1.0])


@dataclass(frozen=True, eq=False)
class ProposedOffers(PriceGrid):
    """For a storage resource, whose MW are on no grid: a list of the offers that were proposed.

    The empty curve is its offer at `cost`, and any other is a place in the list.
    """

    cost: Steps = field(default_factory=lambda: Steps((), ()))
    _proposed: list[Steps] = field(default_factory=list)

    def steps(self, key: OfferKey, curve: Curve) -> Iterator[tuple[OfferKey, Steps]]:
        yield key, self._proposed[curve[0]] if curve else self.cost

    def curve_under(self, key: OfferKey, offers: Offers) -> Curve:
        if offers[key] == self.cost:
            return ()
        if offers[key] not in self._proposed:
            self._proposed.append(offers[key])
        return (self._proposed.index(offers[key]),)

    def markup(self, curve: Curve) -> float:
        return 0.0


def grid_of_prices(
    offer: Offer,
    prices: Sequence[Sequence[float] | Floats],
    rivals_span: tuple[float, float] | None = None,
) -> PriceGrid:
    rows = (sorted({round(float(price), 9) for price in row}) for row in prices)
    return PriceGrid(offer, tuple(map(tuple, rows)), rivals_span)


@dataclass(frozen=True)
class GridOptions:
    """Multipliers of cost, absolute prices, or both: then prices serve the units with no cost."""

    multipliers: tuple[float, ...] | None = None
    prices: tuple[float, ...] | None = None
    rules: Rules | None = None  # each price moves to the nearest that these allow
    withholding: bool = False  # a seller may also take whole segments off the market
    startup_multipliers: tuple[float, ...] = (1.0,)
    no_load_multipliers: tuple[float, ...] = (1.0,)

    @property
    def is_given(self) -> bool:
        return self.multipliers is not None or self.prices is not None

    def grid(self, unit: int, offer: Offer, rivals: Floats) -> PriceGrid:
        """`rivals` are all the prices that the others offer."""
        grid = self._within_rules(unit, self._free_grid(offer, rivals))
        if not self.withholding or offer.minimum < 0:
            return grid
        return replace(grid, prices=tuple((*row, np.inf) for row in grid.prices))

    def of_reserve(self, seller: int, mw: float, cost: float, rivals: Floats) -> PriceGrid:
        """Reserve with no cost has prices from 0 to the dearest of its `rivals`' offers."""
        offer = Offer(0.0, 0.0, np.array([mw]), np.array([cost]), np.array([cost]))
        spread = tuple(np.linspace(0, rivals.max(initial=0.0), len(DEFAULT_MULTIPLIERS)).round(2))
        free = replace(self, prices=self.prices or (None if cost > 0 else spread))
        return self._within_rules(seller, free._free_grid(offer, rivals))

    def of_multiples(self, product: str, costs: Sequence[Steps]) -> MultipleGrid:
        """A rule on the markup holds for start-up and no-load offers too."""
        given = self.startup_multipliers if product == STARTUP else self.no_load_multipliers
        most = np.inf if self.rules is None or self.rules.markup is None else 1 + self.rules.markup
        dearest = max(cost.price[-1] for cost in costs)
        offer = Offer(0.0, 0.0, np.array([abs(dearest)]), np.ones(1), np.ones(1))
        multiples = np.minimum([1.0, *(given if dearest > 0 else ())], most)
        return MultipleGrid(offer, grid_of_prices(offer, [multiples]).prices, costs=tuple(costs))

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
        return replace(grid_of_prices(offer, rows, grid.rivals_span), capped=tuple(capped))

    def _free_grid(self, offer: Offer, rivals: Floats) -> PriceGrid:
        has_cost = bool((offer.full_cost > 0).all())
        if has_cost and (self.multipliers is not None or self.prices is None):
            multipliers = np.array([1.0, *(self.multipliers or DEFAULT_MULTIPLIERS)])
            return grid_of_prices(offer, np.outer(offer.full_cost, multipliers).tolist())
        prices, span = self.prices, None
        if prices is None:
            offered = np.concatenate([offer.cost[:1] * 0, rivals])
            offered = offered[offered > 0] if (offered > 0).any() else offered
            prices = tuple(np.linspace(offered.min(), offered.max(), len(DEFAULT_MULTIPLIERS)))
            span = float(prices[0]), float(prices[-1])
        return grid_of_prices(
            offer,
            [[*costs, *prices] for costs in zip(offer.cost, offer.full_cost, strict=True)],
            span,
        )
