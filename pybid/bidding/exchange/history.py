"""A portfolio's curves for tomorrow, from its residual demand on earlier days.

The best curve for a few days fits their accidents. So it competes with mark-ups that follow from
the residual demand's slope alone, on days that neither was fitted to.
"""

from collections.abc import Callable, Iterator, Sequence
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

_FEWEST_DAYS = 3  # to leave one out and still fit to several
_FLAT = 1.0, 1.01, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0, 3.0  # multiples of cost
_OWN_SLOPE = 0.3  # the weight of a period's own slope, beside the mean of all the day's
# These three are in spans, as `History._spans` has them.
_REACH = np.array([0.5, 1.0, 1.5])  # over which the slope is measured, each way
_FIRM = 0.33  # a purchase counts if it bids so much over the price, or a mark-up would end it
_CUTS = np.arange(-12, 49) / 24  # the mark-ups at which a step ends


class History:
    """`positions` have the same scenarios, which are equally likely."""

    def __init__(self, positions: Sequence[Position], count: int, risk: Risk) -> None:
        self._positions, self._risk = positions, risk
        self._prices = np.array([each.prices(each.at_cost, range(count)) for each in positions])

    def chosen(self, days: Days) -> tuple[Book, str]:
        """The offers, and how they were made. The slope's mark-ups give way to the best curve, or
        else to cost, only if that earns more on every day left out: a week is too short to trust
        a mean."""
        at_cost = [position.at_cost for position in self._positions]
        ways: dict[str, Callable[[Days], list[Curve]]] = {
            "slope": self._sloped,
            "exact": lambda some: [best.curve for best in self._exact(some)],
            "cost": lambda _: at_cost,
        }
        method = "slope"
        if len(days) >= _FEWEST_DAYS and self._risk.beta:  # the worst days are what is asked about
            method = max(
                ways, key=lambda n: self._score(np.array([*self._left_out(ways[n], days)]))
            )
        elif len(days) >= _FEWEST_DAYS:
            better = (name for name in ("exact", "cost") if self._always_beats(ways[name], days))
            method = next(better, method)
        return self._offers(ways[method](days), days), method

    def _left_out(self, fit: Callable[[Days], list[Curve]], days: Days) -> Iterator[float]:
        for day in reversed(days):
            yield self._earned(fit([other for other in days if other != day]), day)

    def _always_beats(self, fit: Callable[[Days], list[Curve]], days: Days) -> bool:
        pairs = zip(self._left_out(fit, days), self._left_out(self._sloped, days), strict=True)
        return all(own > usual + EQUAL_PROFIT and not must_stop() for own, usual in pairs)

    def exact(self, days: Days) -> tuple[Book, list[BestCurve]]:
        """The best curves for these days, by position."""
        found = self._exact(days)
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

        def score(candidate: Sequence[Curve]) -> float:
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

    def _exact(self, days: Days) -> list[BestCurve]:
        pairs = zip(self._positions, self._sloped(days), strict=True)
        return [best_curve(p.supply, [p.demands[day] for day in days], usual) for p, usual in pairs]

    @cached_property
    def _spans(self) -> Floats:
        """By day: a range of prices that matters, in any currency. It is their standard deviation,
        or a fifth of their level."""
        level, tick = np.abs(self._prices).mean(axis=0), self._positions[0].supply.tick
        return np.maximum(np.maximum(self._prices.std(axis=0), level / 5), 10 * tick)

    @cached_property
    def _slopes(self) -> Floats:
        """By position and day: the MW that rivals take for each unit of price, about the price at
        cost."""
        slopes = np.zeros(self._prices.shape)
        for place, day in np.ndindex(slopes.shape):
            demand, price = self._positions[place].demands[day], self._prices[place, day]
            reach = self._spans[day] * _REACH
            low, high = (
                demand.above(at) + demand.other_sales(at) for at in (price - reach, price + reach)
            )
            slopes[place, day] = (low - high).sum() / (2 * reach.sum())
        zones = np.array([position.supply.steps.zone.min() for position in self._positions])
        is_alike = zones[:, None] == zones
        usual = is_alike @ slopes / is_alike.sum(axis=1, keepdims=True)
        return _OWN_SLOPE * slopes + (1 - _OWN_SLOPE) * usual

    def _sloped(self, days: Days) -> list[Curve]:
        """Where its mark-up is its net sales over the slope, one MW more adds nothing to its
        profit (Klemperer and Meyer, 1989)."""
        curves, span = [], self._spans[days].mean()
        about = self._slopes[:, days].mean(axis=1), self._prices[:, days].mean(axis=1)
        for position, slope, price in zip(self._positions, *about, strict=True):
            supply, demand = position.supply, position.demands[days[-1]]
            slope = max(slope, supply.capacity / span / 100)  # no day may show any
            owed, tick = -demand.other_sales(price + _FIRM * span), supply.rules.mw_tick or 1e-3
            ends, cost = supply.at_cost.cut(((owed + slope * span * _CUTS) / tick).round() * tick)
            markup = (ends - np.diff(ends, prepend=0.0) / 2 - owed) / slope
            prices = cost + (markup / supply.tick).round() * supply.tick
            curves.append(supply.allowed(Curve(ends, prices)))
        return curves
