"""One scenario's day under any commitment, added up from its hours.

`on` is always period × committable unit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pybid.bidding.day_ahead.hours import UNSERVED, HourOutcome, Hours, finite
from pybid.bidding.day_ahead.start_stop import StartStopCosts
from pybid.data.arrays import Bools, Floats
from pybid.data.offers import CHARGE, DISCHARGE, ENERGY, NO_LOAD, RESERVE, STARTUP, Offers
from pybid.market.clearing import Clearing
from pybid.market.make_whole import covers_markups, is_eligible, make_whole
from pybid.market.model import MarketModel
from pybid.market.settlement import Company


@dataclass(frozen=True, eq=False)
class Priced:
    """A company's offers, as the hours' programs take them."""

    prices: list[Floats]  # by period and own column; infinite where MW are withheld
    startup: Floats  # by committable unit: the mark-up, as a share of the cost
    no_load: Floats  # period × committable unit: the mark-up in $


class Estimate:
    """The `model` is open. The company's storage resources keep to the MW of its offers there."""

    def __init__(self, model: MarketModel, company: Company, reference: Clearing) -> None:
        committable = model.committable.tolist()
        self.places = {
            unit: committable.index(unit) for unit in company.units if unit in committable
        }
        self._at_cost = model.at_cost(self.places, STARTUP, NO_LOAD)
        self.model = model = model.variant(offers=model.inputs.offers | self._at_cost)
        self.hours, self.start_stop = Hours(model, company, reference), StartStopCosts(model)
        self.company, self.day = company, model.inputs.timeline.day
        self.is_eligible = is_eligible(model.inputs)[list(company.units)]
        self.covers_markups = covers_markups(model.inputs)
        self.no_load = np.zeros((len(model.periods), len(committable)))
        for key, cost in self._at_cost.only(NO_LOAD).items():
            self.no_load[key.period, self.places[key.resource]] = (
                cost.price[0] * model.timeline.hours[key.period]
            )
        self.is_own = np.array([[u == unit for u in committable] for unit in company.units], float)
        self.is_own = self.is_own.reshape(len(company.units), len(committable))
        flows = model.standing(company.stores, CHARGE, DISCHARGE)
        for key, bid in flows.only(CHARGE).items():
            taken, given = sum(bid.mw), sum(flows[key._replace(product=DISCHARGE)].mw)
            if not (taken and given):
                self.hours.nets[key.period, company.stores.index(key.resource)] = given - taken
        self._outcome = lru_cache(4096)(self._outcome_of)

    def priced(self, offers: Offers) -> Priced:
        price, startup = self.model.terms.price.copy(), np.zeros(len(self.model.committable))
        no_load = np.zeros(self.no_load.shape)
        for key, steps in offers.items():
            if key.product in (ENERGY, RESERVE) and (slot := self.model.slots.get(key)):
                price[slot.columns] = steps.on_segments(len(slot.columns))
            elif key in self._at_cost:
                asked, cost = steps.price[-1], self._at_cost[key].price[-1]
                if key.product == NO_LOAD:
                    hours = self.model.timeline.hours[key.period]
                    no_load[key.period, self.places[key.resource]] = (asked - cost) * hours
                elif cost > 0:
                    startup[self.places[key.resource]] = asked / cost - 1
        return Priced([price[own] for own in self.hours.own], startup, no_load)

    def outcome(self, period: int, on: Bools, prices: Floats) -> HourOutcome | None:
        return self._outcome(period, on.tobytes(), prices.tobytes())

    def _outcome_of(self, period: int, on: bytes, prices: bytes) -> HourOutcome | None:
        return self.hours.outcome(period, np.frombuffer(on, bool), np.frombuffer(prices))

    def commitment_markups(self, on: Bools, offers: Priced) -> Floats:
        """Period × committable unit: what its start-up and no-load offers ask above cost."""
        return self.start_stop.of(on)[0] * offers.startup + on * offers.no_load

    def excess(self, other: Bools, on: Bools, offers: Priced) -> float:
        """What the `other` commitment costs the operator beyond this one."""
        changed = np.flatnonzero((other != on).any(axis=1)).tolist()
        costs = [
            self.start_stop.of(e).sum() + self.commitment_markups(e, offers).sum()
            for e in (other, on)
        ]
        for t in changed if np.isfinite(costs[0]) else ():
            costs[0] += self.hours.cost(t, other[t], offers.prices[t])
            costs[1] += self.hours.cost(t, on[t], offers.prices[t])
        return float(costs[0] - costs[1])

    def markups(self, period: int, prices: Floats, mw: Floats) -> Floats:
        """By the company's unit. `prices` may have a row for each of `mw`."""
        hour = self.hours.each[period]
        markups = finite(prices) - hour.model.columns.cost[hour.own]
        return (markups * mw * hour.length) @ hour.of_unit.T

    def earnings(self, on: Bools, offers: Priced) -> tuple[Floats, float] | None:
        """Make-whole by day and the company's unit, and the profit before that."""
        starts, stops = self.start_stop.of(on) @ self.is_own.T
        lacking, markups, profit = (
            starts.copy(),
            self.commitment_markups(on, offers) @ self.is_own.T,
            0.0,
        )
        for t, prices in enumerate(offers.prices):
            if (found := self.outcome(t, on[t], prices)) is None:
                return None
            markups[t] += self.markups(t, prices, found.mw)
            lacking[t] -= found.margin
            profit += found.profit
        days, units = np.arange(self.day[-1] + 1)[:, None] == self.day, list(self.company.units)
        shortfalls = np.zeros((2, len(days), self.model.unit_count))
        shortfalls[..., units] = days @ (lacking + markups), days @ lacking
        paid = make_whole(self.model.inputs, *shortfalls)[:, units]
        return paid, profit - starts.sum() - stops.sum()

    def profit(self, on: Bools, offers: Priced) -> float:
        found = self.earnings(on, offers)
        return float(found[1] + found[0].sum()) if found else -np.inf

    def least_changes(self, on: Bools, offers: Priced) -> Floats | None:
        """As `Hour.least_changes`, by period."""
        floors = []
        for t, (hour, prices) in enumerate(zip(self.hours.each, offers.prices, strict=True)):
            if (found := self.outcome(t, on[t], prices)) is None:
                return None
            floors.append(hour.least_changes(on[t], prices, found.solution))
        return np.array(floors)

    def flips(self, on: Bools, offers: Priced, most: float) -> Iterator[tuple[float, Bools]]:
        """Commitments with one unit switched for one run of hours, whose excess is below `most`.

        An hour is cleared only where a run's floor leaves it a chance.
        """
        if not on.size or (change := self.least_changes(on, offers)) is None:
            return
        asked, is_exact = offers.no_load * np.where(on, -1, 1), np.zeros_like(on)
        for unit in range(on.shape[1]):
            runs, (starts, stops) = self.start_stop.flips(unit, on[:, unit])
            fixed = starts * (1 + offers.startup[unit]) + stops + runs @ asked[:, unit]
            while len(runs) and (total := runs @ change[:, unit] + fixed).min() < most:
                other, run = on.copy(), runs[total.argmin()]
                other[run, unit] ^= True
                if is_exact[run, unit].all():
                    yield float(total.min()), other
                    fixed = np.where(runs @ run, UNSERVED, fixed)
                for t in np.flatnonzero(run & ~is_exact[:, unit]).tolist():
                    after, now = (self.hours.cost(t, e[t], offers.prices[t]) for e in (other, on))
                    change[t, unit], is_exact[t, unit] = after - now, True
