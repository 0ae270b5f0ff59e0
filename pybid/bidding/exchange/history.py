"""A portfolio's curves for tomorrow, from its residual demand on earlier days.

The best curve for a few days fits their accidents. So it competes with mark-ups that follow from
the residual demand's slope alone, on days that neither was fitted to.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pybid.bidding.exchange.curves import Curve
from pybid.bidding.exchange.lattice import BestCurve, best_curve
from pybid.bidding.exchange.positions import Position
from pybid.bidding.ordering import EQUAL_PROFIT
from pybid.bidding.risk import Risk
from pybid.data.arrays import Floats
from pybid.data.auction import Book
from pybid.parallel.deadline import must_stop

Days = Sequence[int]  # some of the scenarios

_SHARES = 0.0, 0.6, 0.9, 1.2  # of the mark-up that the slope calls for
_WITH_ONE_DAY = 0.6
_FLAT = 1.0, 1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0, 3.0  # multiples of cost
_SPAN = 0.7  # of the prices' standard deviation: how far each way the slope is measured
_BELOW_COST = 0.5  # of the mark-down that the slope calls for, where the company buys on balance
_CUTS = np.arange(-8, 49) / 16  # spans of mark-up, at which a step ends


class History:
    """`positions` have the same scenarios, which are equally likely."""

    def __init__(self, positions: Sequence[Position], count: int, risk: Risk) -> None:
        self._positions, self._risk = positions, risk
        every = range(count)
        self._prices = np.array([each.prices(each.at_cost, every) for each in positions])

    def chosen(self, days: Days) -> tuple[Book, float | None]:
        """The offers that did best on days left out, and their share of the slope's mark-up; None
        if they are the best curve for these days."""
        if len(days) == 1:
            return self._offers(self._sloped(_WITH_ONE_DAY, days), days), _WITH_ONE_DAY
        splits = [(day, [other for other in days if other != day]) for day in reversed(days)]
        earned = {
            share: np.array([self._earned(self._sloped(share, rest), day) for day, rest in splits])
            for share in _SHARES
        }
        share = max(_SHARES, key=lambda share: round(self._score(earned[share] - earned[0.0]), 2))
        lead = 0.0
        for (day, rest), to_beat in zip(splits, earned[share], strict=True):
            lead += self._earned([best.curve for best in self._exact(rest, share)], day) - to_beat
            if lead <= EQUAL_PROFIT or must_stop():  # it takes long, and seldom wins
                return self._offers(self._sloped(share, days), days), share
        return self.exact(days, share)[0], None

    def exact(self, days: Days, share: float = _WITH_ONE_DAY) -> tuple[Book, list[BestCurve]]:
        """The best curves for these days, by position."""
        found = self._exact(days, share)
        return self._offers([best.curve for best in found], days), found

    def flat(self, days: Days) -> Book:
        """With the one multiple of cost that earns most over these days."""

        def curves(multiple: float) -> list[Curve]:
            found = []
            for position in self._positions:
                ends, cost = position.supply.at_cost
                prices = np.where(cost > 0, multiple * cost, cost)
                found.append(position.supply.allowed(Curve(ends, prices)))
            return found

        def score(candidate: list[Curve]) -> float:
            return round(self._score(np.array([self._earned(candidate, day) for day in days])), 2)

        return self._offers(max(map(curves, _FLAT), key=score), days)

    def _score(self, profits: Floats) -> float:
        return float(self._risk.objective(profits, np.full(len(profits), 1 / len(profits))))

    def _earned(self, curves: Sequence[Curve], day: int) -> float:
        pairs = zip(self._positions, curves, strict=True)
        return sum(p.hours * p.supply.earned(curve, p.demands[day]) for p, curve in pairs)

    def _offers(self, curves: Sequence[Curve], days: Days) -> Book:
        pairs = zip(self._positions, curves, strict=True)
        return Book.joined([position.offers(curve, days) for position, curve in pairs])

    def _exact(self, days: Days, share: float) -> list[BestCurve]:
        pairs = zip(self._positions, self._sloped(share, days), strict=True)
        return [best_curve(p.supply, [p.demands[day] for day in days], usual) for p, usual in pairs]

    @cached_property
    def _spans(self) -> Floats:
        """By day, in the exchange's own money."""
        level, tick = np.abs(self._prices).mean(axis=0), self._positions[0].supply.tick
        return np.maximum(np.maximum(_SPAN * self._prices.std(axis=0), 0.15 * level), 10 * tick)

    @cached_property
    def _slopes(self) -> Floats:
        """By position and day: the MW lost for each unit of price, about the price at cost."""
        slopes = np.zeros(self._prices.shape)
        for place, day in np.ndindex(slopes.shape):
            demand, price = self._positions[place].demands[day], self._prices[place, day]
            reach = self._spans[day] * np.array([0.5, 1.0, 1.5])
            lost = demand.above(price - reach) - demand.above(price + reach)
            slopes[place, day] = lost.sum() / (2 * reach.sum())
        return slopes

    def _sloped(self, share: float, days: Days) -> list[Curve]:
        """Where its mark-up is its net sales over the slope, one MW more adds nothing to its
        profit (Klemperer and Meyer, 1989)."""
        if not share:
            return [position.at_cost for position in self._positions]
        curves, span = [], self._spans[days].mean()
        about = self._slopes[:, days].mean(axis=1), self._prices[:, days].mean(axis=1)
        for position, slope, price in zip(self._positions, *about, strict=True):
            supply, demand = position.supply, position.demands[days[-1]]
            # A slope that no day shows is taken as that of the company's own MW over a few spans.
            slope = max(slope, supply.capacity / span / 50) / share
            owed, tick = -demand.other_sales(price), supply.rules.mw_tick or 1e-3
            ends, cost = supply.at_cost.cut(((owed + slope * span * _CUTS) / tick).round() * tick)
            markup = (ends - np.diff(ends, prepend=0.0) / 2 - owed) / slope
            markup = np.where(markup > 0, markup, _BELOW_COST * markup)
            prices = cost + (markup / supply.tick).round() * supply.tick
            curves.append(supply.allowed(Curve(ends, prices)))
        return curves
