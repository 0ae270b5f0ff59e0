"""Curves for a company's own plant, which takes the prices as they come.

The plant is scheduled for the expected prices, and each MW is offered at its opportunity cost in
that schedule. All periods clear at once, so a step that strays from the schedule leaves the plant
with MW that it can't deliver or take. So each price has a margin on the side of the schedule.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pybid.bidding.exchange.curves import USUAL_TICK, joined_steps
from pybid.data.arrays import Floats
from pybid.data.auction import Auction, Book
from pybid.data.exchange import Terms
from pybid.data.offers import CHARGE, DISCHARGE
from pybid.market.exchange.plant import Operation
from pybid.market.opportunity import values_in

_KEPT_FROM_A_DAY = 0.9  # of its weight, for each day that it lies further back
_OTHER_KIND_OF_DAY = 0.4  # the weight of a weekend for a working day, or the reverse
_SMOOTHING = 0.075  # hours over which a period's price spreads to each neighbour's
_STORAGE_MARGIN = 6.0  # standard deviations of the price
_RUN_HOURS = 6  # over which a start's cost is spread, at the least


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


_Maker = Callable[[int, int], list[_Step]]  # of a period and a resource's place in the plant


@dataclass(frozen=True, eq=False)
class PlantOffers:
    """Of one schedule, which was made for this outlook."""

    plan: Operation
    outlook: Outlook
    terms: Terms

    def at_opportunity_cost(self) -> tuple[Book, Book]:
        """The offers; and the same MW, in the same order, at their opportunity costs alone."""
        return self._books(self._of_unit, self._of_store)

    def at_cost(self) -> Book:
        """With no thought for other periods: a unit at its mean cost, and storage not at all."""
        return self._books(self._at_cost, lambda *_: [])[0]

    def _books(self, of_unit: _Maker, of_store: _Maker) -> tuple[Book, Book]:
        plant, rows = self.plan.plant, []
        for period, place in np.ndindex(self.plan.mw.shape):
            unit, zone = self.terms.plant[plant.resources[place]], plant.zone_of[place]
            own = (of_unit if place < len(plant.units) else of_store)(period, place)
            rows += [(period, zone, unit, *step) for step in own if step.mw > 1e-6]
        *about, price, cost = np.array(rows, float).reshape(-1, 7).T
        steps = Book.of(*about, (np.round(price / self._tick) * self._tick).round(8))
        order = np.lexsort((steps.sign * steps.price, steps.curve))
        low, high = self.terms.rules.allowed_range(np.inf)
        steps, costs = steps[order], replace(steps, price=cost)[order]
        steps = steps[np.where(steps.is_buy, steps.price >= low, steps.price <= high)]
        return joined_steps(replace(steps, price=steps.price.clip(low, high))), costs

    @property
    def _tick(self) -> float:
        return self.terms.rules.step or USUAL_TICK

    def _expected(self, period: int, place: int) -> tuple[float, float]:
        """The price, and its standard deviation."""
        at = period, self.plan.plant.zone_of[place]
        return self.outlook.prices[at], self.outlook.spread[at]

    @cached_property
    def _effective(self) -> Floats:
        """By column: the price, less what its MW cost in other periods."""
        return self.plan.clearing.model.effective_prices(self.plan.clearing.solution)

    @cached_property
    def _opportunity(self) -> Floats:
        clearing = self.plan.clearing
        return values_in(clearing.model, clearing.solution).ravel()

    def _of_store(self, period: int, place: int) -> list[_Step]:
        plant, columns = self.plan.plant, self.plan.clearing.model.columns
        row, planned = place - len(plant.units), self.plan.mw[period, place]
        store = self.plan.model.inputs.stores[period * len(plant.stores) + row]
        price, spread = self._expected(period, place)
        is_own = (columns.period == period) & (columns.resource == row)
        value = price + self._effective[is_own & (columns.product == CHARGE)][0]
        cost = store.cost + price - self._effective[is_own & (columns.product == DISCHARGE)][0]
        margin = _STORAGE_MARGIN * spread + self._tick
        low, high = min(value, cost, price) - margin, max(value, cost, price) + margin
        sold, bought = max(planned, 0.0), max(-planned, 0.0)
        return [
            _Step(False, sold, low, cost),
            _Step(False, store.mw - sold, high + self._tick, cost),
            _Step(True, bought, high, value),
            _Step(True, store.charge_mw - bought, low - self._tick, value),
        ]

    def _unit_hour(self, period: int, place: int) -> int:
        return period * self.plan.model.unit_count + self.plan.plant.units[place]

    def _at_cost(self, period: int, place: int, shift: float = 0.0) -> list[_Step]:
        """Its minimum output asks its lowest mean cost and the `shift`, or if it can't stop, far
        less than any price."""
        model, at = self.plan.model, self._unit_hour(period, place)
        if not model.is_on[at]:
            return []
        offer, (price, spread) = model.offer(at), self._expected(period, place)
        offer, shift = (
            replace(offer, opportunity=self._opportunity[at]),
            shift + self._opportunity[at],
        )
        if model.binaries and model.is_committed[at]:
            spent = np.append(0.0, (offer.mw * offer.cost).cumsum())
            spent += model.binaries.columns.cost[model.binaries.on[at]]
            least = cost = float((spent / np.maximum(offer.edges, 1e-9)).min()) + shift
        else:
            cost = offer.minimum_cost / max(offer.minimum, 1e-9)
            least = min(price, *offer.cost) - 10 * (spread + abs(price)) - self._tick
        above = zip(offer.mw, np.maximum(offer.full_cost, least), strict=True)
        return [
            _Step(False, offer.minimum, least, cost),
            *(_Step(False, mw, p, p) for mw, p in above),
        ]

    def _of_unit(self, period: int, place: int) -> list[_Step]:
        """A start's cost makes it slower to leave its schedule, either way."""
        model, at = self.plan.clearing.model, self._unit_hour(period, place)
        (price, spread), shift = self._expected(period, place), 0.0
        if model.is_committed[at] and model.is_on[at]:
            committed = model.inputs.devices["commitment"][self.plan.plant.units[place]]
            mwh = max(self.plan.model.offer(at).edges[-1], 1e-9) * max(committed.min_up, _RUN_HOURS)
            shift = committed.starts[0][1] / mwh * (-1 if model.runs[at] else 1)
        steps = self._at_cost(period, place, shift)
        limits, unit = model.inputs.devices.get("limits", ()), self.plan.plant.units[place]
        is_limited = any(unit in dict(limit.units) for limit in limits)
        if not steps or (spread and not is_limited and "ramps" not in model.inputs.devices):
            return steps
        margin = self._tick + is_limited * _STORAGE_MARGIN * spread
        return self._held_to_schedule(steps, self.plan.mw[period, place], price, margin)

    def _held_to_schedule(
        self, steps: list[_Step], planned: float, price: float, margin: float
    ) -> list[_Step]:
        """So that at the expected price just the `planned` MW are sold."""
        found = []
        for step in steps:
            sold = min(max(planned, 0.0), step.mw)
            planned -= step.mw
            found.append(step._replace(mw=sold, price=min(step.price, price - margin)))
            found.append(step._replace(mw=step.mw - sold, price=max(step.price, price + margin)))
        return found
