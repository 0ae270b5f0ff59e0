"""Curves for a company's own plant, which takes the prices as they come.

The plant is scheduled for the expected prices, and each MW is offered at its opportunity cost in
that schedule. All periods clear at once, so a step that strays from the schedule leaves the plant
with MW that it can't deliver or take. Each price therefore has a margin on the side of the schedule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pybid.bidding.exchange.curves import USUAL_TICK, joined_steps
from pybid.data.arrays import Floats
from pybid.data.auction import Auction, Book
from pybid.data.exchange import Terms
from pybid.data.offers import CHARGE, DISCHARGE
from pybid.market.exchange.plant import Operation

_KEPT_FROM_A_DAY = 0.9  # of its weight, for each day that it lies further back
_OTHER_KIND_OF_DAY = 0.4  # the weight of a weekend for a working day, or the reverse
_SMOOTHING = 0.075  # hours over which a period's price spreads to each neighbour's
_STORAGE_MARGIN, _UNIT_MARGIN = 4.0, 2.0  # standard deviations of the price


class Outlook(NamedTuple):
    """By period and zone: the expected price, and its standard deviation."""

    prices: Floats
    spread: Floats


def expected_prices(today: Auction, days: Sequence[Auction], prices: Floats) -> Outlook:
    """From `prices` by day, period and zone. Each day's shape counts alike, whatever its level."""
    weights = np.array([_weight(today.day, day.day) for day in days])[:, None, None]
    level = np.abs(prices).mean(axis=1, keepdims=True)
    usual = (weights * level).sum(axis=0) / weights.sum()
    shaped = weights / np.maximum(level, 0.25 * usual + 1e-9)
    mean = (shaped * prices).sum(axis=0) / shaped.sum(axis=0)
    if np.isnan(today.forecast).all():
        mean += (weights * prices).sum(axis=0).mean(axis=0) / weights.sum() - mean.mean(axis=0)
        share = np.minimum(_SMOOTHING / today.lengths, 0.25)[:, None]
        padded = np.pad(mean, ((1, 1), (0, 0)), mode="edge")
        mean = (1 - 2 * share) * mean + share * (padded[:-2] + padded[2:])
    variance = (weights * (prices - mean) ** 2).sum(axis=0) / weights.sum()
    # A few days may agree by chance.
    variance = (variance + variance.mean(axis=0)) / 2 + mean.var(axis=0) / len(days)
    return Outlook(mean, np.sqrt(variance))


def _weight(today: date | int, day: date | int) -> float:
    if not (isinstance(today, date) and isinstance(day, date)):
        return _KEPT_FROM_A_DAY ** (today - day)  # type: ignore[operator]
    is_alike = (today.weekday() >= 5) == (day.weekday() >= 5)
    return _KEPT_FROM_A_DAY ** (today - day).days * (1.0 if is_alike else _OTHER_KIND_OF_DAY)


class _Step(NamedTuple):
    is_buy: bool
    mw: float
    price: float
    cost: float  # its opportunity cost; of a purchase, its value


@dataclass(frozen=True, eq=False)
class PlantOffers:
    """Of one schedule, which was made for this outlook."""

    plan: Operation
    outlook: Outlook
    terms: Terms

    def at_opportunity_cost(self) -> tuple[Book, Book]:
        """The offers; and the same MW at their opportunity costs alone."""
        return self._books(at_cost=False)

    def at_cost(self) -> Book:
        """With no thought for other periods: a unit at its mean cost, and storage not at all."""
        return self._books(at_cost=True)[0]

    def _books(self, *, at_cost: bool) -> tuple[Book, Book]:
        plant, rows = self.plan.plant, []
        effective = self.plan.clearing.model.effective_prices(self.plan.clearing.solution)
        for period, place in np.ndindex(self.plan.mw.shape):
            unit, zone = self.terms.plant[plant.resources[place]], plant.zone_of[place]
            if place < len(plant.units):
                steps = self._of_unit(period, place, effective, at_cost)
            else:
                steps = iter(()) if at_cost else self._of_store(period, place, effective)
            rows += [(period, zone, unit, *step) for step in steps if step.mw > 1e-6]
        *about, price, cost = np.array(rows, float).reshape(-1, 7).T
        offers = Book.of(*about, self._allowed(price, about[3] > 0))
        offers = joined_steps(offers[~np.isnan(offers.price)].in_order())
        return offers, Book.of(*about, cost)[
            np.lexsort((price * (1 - 2 * about[3]), Book.of(*about, cost).curve))
        ]

    def _allowed(self, prices: Floats, is_buy: np.ndarray) -> Floats:
        """NaN for a step that could never be accepted within the rules."""
        low, high = self.terms.rules.allowed_range(np.inf)
        prices = (np.round(prices / self._tick) * self._tick).round(8)
        is_idle = np.where(is_buy, prices < low, prices > high)
        return np.where(is_idle, np.nan, prices.clip(low, high))

    @property
    def _tick(self) -> float:
        return self.terms.rules.step or USUAL_TICK

    def _expected(self, period: int, place: int, margin: float) -> tuple[float, float]:
        """The price, and the margin in money."""
        at = period, self.plan.plant.zone_of[place]
        return self.outlook.prices[at], margin * self.outlook.spread[at] + self._tick

    def _of_store(self, period: int, place: int, effective: Floats) -> Iterator[_Step]:
        plant, columns = self.plan.plant, self.plan.clearing.model.columns
        row, planned = place - len(plant.units), self.plan.mw[period, place]
        store, (price, margin) = plant.stores[row], self._expected(period, place, _STORAGE_MARGIN)
        own = effective[
            (columns.period == period) & (columns.resource == row) & (columns.product == CHARGE)
        ]
        value = price + own[0]
        own = effective[
            (columns.period == period) & (columns.resource == row) & (columns.product == DISCHARGE)
        ]
        cost = store.cost + price - own[0]
        low, high = min(value, cost, price) - margin, max(value, cost, price) + margin
        sold, bought = max(planned, 0.0), max(-planned, 0.0)
        yield _Step(False, sold, low, cost)
        yield _Step(False, store.mw - sold, high + self._tick, cost)
        yield _Step(True, bought, high, value)
        yield _Step(True, store.charge_mw - bought, low - self._tick, value)

    def _of_unit(
        self, period: int, place: int, effective: Floats, at_cost: bool
    ) -> Iterator[_Step]:
        model, fixed, unit = self.plan.model, self.plan.clearing.model, self.plan.plant.units[place]
        if not model.is_on[at := period * model.unit_count + unit]:
            return
        offer, (price, margin) = model.offer(at), self._expected(period, place, _UNIT_MARGIN)
        being_on, start = offer.minimum_cost, 0.0
        if model.binaries and model.is_committed[at]:
            committed = model.inputs.devices["commitment"][unit]
            being_on = model.binaries.columns.cost[model.binaries.on[at]]
            start = committed.starts[0][1] / committed.min_up
        spent = being_on + np.append(0.0, (offer.mw * offer.cost).cumsum())
        outputs = np.maximum(offer.edges, 1e-9)
        mean, with_start = float((spent / outputs).min()), float(((spent + start) / outputs).min())
        if not model.is_committed[at]:  # it can't stop
            least = -np.inf if offer.minimum <= 0 else min(mean, price) - 10 * margin
            first = _Step(False, offer.minimum, max(least, -1e6), mean)
        elif at_cost:
            first = _Step(False, offer.minimum, mean, mean)
        elif fixed.runs[at]:
            first = _Step(False, offer.minimum, min(mean, price - margin), mean)
        else:
            first = _Step(False, offer.minimum, max(with_start, price + margin), with_start)
        yield first
        if at_cost or not fixed.runs[at]:
            for mw, cost in zip(offer.mw, offer.cost, strict=True):
                yield _Step(
                    False,
                    mw,
                    max(cost, first.price),
                    max(cost, first.cost) if model.is_committed[at] else cost,
                )
            return
        # Ramps give a MW a cost in other periods too.
        costs = offer.cost + price - effective[fixed.columns_of(at)]
        planned = np.clip(self.plan.mw[period, place] - offer.edges[:-1], 0.0, offer.mw)
        for mw, sold, cost, own in zip(offer.mw, planned, costs, offer.cost, strict=True):
            if abs(cost - own) < 1e-6 and margin > self._tick:
                yield _Step(False, mw, max(cost, first.price), cost)
            else:
                yield _Step(False, sold, max(min(cost, price - margin), first.price), cost)
                yield _Step(False, mw - sold, max(cost, price + margin), cost)
