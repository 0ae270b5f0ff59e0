"""A portfolio's offer as one rising curve, and that curve as its units' steps.

In one zone a company's units are one unit, whose cheapest MW come first.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Floats, sums
from pybid.data.auction import Book
from pybid.data.rules import Rules
from pybid.market.exchange.residual import Residual

USUAL_TICK = 0.01


class Curve(NamedTuple):
    """The MW at which each step ends, and its price. Both rise."""

    ends: Floats
    prices: Floats

    def cut(self, more: Floats) -> "Curve":
        """With steps that end at these MW too."""
        inside = more[(more > 0) & (more < self.ends[-1])]
        ends = np.unique(np.concatenate([self.ends, inside.round(7)]))
        return Curve(ends, self.prices[self.ends.searchsorted(ends)])


@dataclass(frozen=True, eq=False)
class Supply:
    """The company's MW in one period and one group of zones, at cost and the cheapest first."""

    steps: Book
    rules: Rules

    @cached_property
    def at_cost(self) -> Curve:
        return Curve(self.steps.mw.cumsum().round(7), self.steps.price)

    @property
    def capacity(self) -> float:
        return float(self.at_cost.ends[-1])

    @property
    def tick(self) -> float:
        return self.rules.step or USUAL_TICK

    @cached_property
    def floor(self) -> float:
        return self.rules.allowed_range(0.0)[0]

    @cached_property
    def ceilings(self) -> Floats:
        """By step: the highest price that the rules allow."""
        if self.rules.markup is None:
            return np.full(len(self.steps), self.rules.allowed_range(0.0)[1])
        return np.array([self.rules.allowed_range(cost)[1] for cost in self.steps.price.tolist()])

    def ceiling_after(self, mw: Floats) -> Floats:
        return np.append(self.ceilings, np.inf)[self.at_cost.ends.searchsorted(mw, "right")]

    @cached_property
    def _costs(self) -> tuple[Floats, Floats]:
        dollars = (self.steps.mw * self.steps.price).cumsum()
        return np.append(0.0, self.at_cost.ends), np.append(0.0, dollars)

    def profit(self, demand: Residual, mw: Floats, prices: Floats) -> Floats:
        """For an hour, less what no offer changes."""
        return demand.revenue(mw, prices) - np.interp(mw, *self._costs)

    def crossing(self, curve: Curve, demand: Residual) -> tuple[float, float]:
        """The MW that it sells, with rivals first in a tie, and the lowest price."""
        edges = np.append(0.0, curve.ends)
        left = demand.above(curve.prices)
        step = int(np.append(curve.ends >= left, True).argmax())
        if step < len(left) and left[step] > edges[step]:
            return float(left[step]), float(curve.prices[step])
        price = demand.price_for(edges[step : step + 1])[0]
        return float(edges[step]), float(price if price > -np.inf else curve.prices[0])

    def earned(self, curve: Curve, demand: Residual) -> float:
        mw, price = self.crossing(curve, demand)
        return float(self.profit(demand, np.array(mw), np.array(price))) if price < np.inf else 0.0

    def allowed(self, curve: Curve) -> Curve:
        """On the tick, and within the rules."""
        prices, tick = curve.prices, self.rules.step
        if tick:
            prices = np.round(prices / tick) * tick
        ceilings = self.ceilings[self.at_cost.ends.searchsorted(curve.ends)]
        return Curve(curve.ends, np.minimum(np.maximum(prices, self.floor), ceilings).round(8))

    def offers(self, curve: Curve, expected: Floats) -> Book:
        """As units' steps. A unit with more than the rules allow keeps those that matter most at
        the `expected` prices."""
        steps = self.steps[self.at_cost.ends.searchsorted(curve.ends)]
        steps = replace(steps, mw=np.diff(curve.ends, prepend=0.0), price=curve.prices).in_order()
        steps = joined_steps(steps[steps.mw > 0])
        units, counts = np.unique(steps.unit, return_counts=True)
        for unit in units[counts > (self.rules.segments or np.inf)]:
            steps = steps[steps.unit != unit] + self._fewer(steps[steps.unit == unit], expected)
        return steps

    def _fewer(self, steps: Book, expected: Floats) -> Book:
        """Two steps with no expected price between them can take one price, and change nothing
        there. So the pairs that lie furthest from those prices are joined first."""
        assert self.rules.segments is not None
        mw, prices, spread = steps.mw, steps.price, expected.std() + self.tick
        while len(mw) > self.rules.segments:
            low, high = prices[:-1, None], prices[1:, None]
            distance = np.maximum(low - expected, expected - high).clip(0) / spread
            chance = (1 / (1 + distance**4)).sum(axis=1)
            moved = np.diff(prices) * mw[:-1] * mw[1:] / (mw[:-1] + mw[1:])
            is_between = ((low <= expected) & (expected <= high)).any(axis=1)
            at = int(np.argmin(np.where(is_between & (len(expected) == 1), np.inf, chance * moved)))
            pair = slice(at, at + 2)
            price = (
                np.floor(np.average(prices[pair], weights=mw[pair]) / self.tick + 1e-6) * self.tick
            )
            mw = np.concatenate([mw[:at], [mw[pair].sum()], mw[at + 2 :]])
            prices = np.concatenate(
                [prices[:at], [max(round(price, 8), prices[at])], prices[at + 2 :]]
            )
        return replace(steps[np.zeros(len(mw), np.intp)], mw=mw.round(7), price=prices)


def joined_steps(steps: Book) -> Book:
    """Of a book `in_order`: a curve's steps at one price become one."""
    is_new = (np.diff(steps.curve, prepend=-1) != 0) | (np.diff(steps.price, prepend=np.nan) != 0)
    return replace(steps[is_new], mw=sums(is_new.cumsum() - 1, steps.mw).round(7))
