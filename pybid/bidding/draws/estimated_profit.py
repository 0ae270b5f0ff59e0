"""A company's settlement of the heuristic's dispatch. It steers a search, and is never shown."""

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.offers import DISCHARGE, ENERGY, RESERVE
from pybid.market.make_whole import covers_markups, is_eligible
from pybid.market.model import MarketModel
from pybid.market.resources.commitment import ON
from pybid.market.scheduling.heuristic.arrays import Asked, Market, Outcome
from pybid.market.settlement import Company

_SHORT = 1e-3  # MW


class EstimatedProfit:
    """Its arrays are by period and the company's resource. The `model` has its offers at cost.

    `contract_flows` are what the company's contracts would add to the market's limits on flows.
    """

    def __init__(
        self, model: MarketModel, market: Market, company: Company, contract_flows: Floats
    ) -> None:
        self._own = own = np.array(company.resources)
        periods, units, settlement = len(model.periods), market.units, company.settlement(model)
        self._hours, self._day = market.hours[:, None], model.timeline.day
        self._minimum, self._base_cost = np.zeros((2, periods, len(own)))
        for figures, source in (
            (self._minimum, model.minimum),
            (self._base_cost, model.minimum_cost),
        ):
            figures[:, : len(company.units)] = source.reshape(periods, -1)[:, company.units]
        self._is_committed = units.of_seller[own] >= 0
        self._committed = committed = units.of_seller[own][self._is_committed]
        on_costs = model.columns.cost[model.columns.product == ON].reshape(periods, -1)
        self._base_cost[:, self._is_committed] = on_costs[:, committed]
        self._was_on, self._stop_cost = units.before[committed] > 0, units.stop_price[committed]
        costs = model.at_cost(own.tolist(), ENERGY, DISCHARGE, RESERVE)
        segments = max((len(steps.mw) for steps in costs.values()), default=0)
        self._mw, self._cost = np.zeros((2, periods, len(own), segments))
        self._reserve_cost = np.zeros((periods, len(market.reserves.is_up), len(own)))
        for key, (mw, price) in costs.items():
            place = company.resources.index(key.resource)
            if key.product == RESERVE:
                self._reserve_cost[key.period, key.service, place] = price[0]
            else:
                at = key.period, place, slice(len(mw))
                self._mw[at], self._cost[at] = mw, price
        self._below = self._mw.cumsum(axis=2) - self._mw
        self._cash, self._contract_mw = settlement.cash, model.by_period(settlement.exposure)
        self._contract_flows = contract_flows
        self._is_eligible = np.isin(own, np.flatnonzero(is_eligible(model.inputs)))
        self._covers_markups = covers_markups(model.inputs)

    def prices(self, outcome: Outcome) -> Floats:
        """By period: the mean at its resources, or 0 where the heuristic fell short."""
        return outcome.lmp[:, self._own].mean(axis=1) * (outcome.shortfall <= _SHORT)

    def of(self, on: Bools, outcome: Outcome, asked: Asked) -> Floats:
        """By period, or NaN where the heuristic could not serve the day. Make-whole is spread over
        the day, so that each period shows what its own offers earn."""
        if outcome.shortfall.max() > _SHORT:
            return np.full(len(self._day), np.nan)
        own, committed, is_committed = self._own, self._committed, self._is_committed
        runs, mw = np.ones(self._minimum.shape), outcome.mw[:, own]
        runs[:, is_committed] = on[committed].T
        revenue = (
            outcome.lmp[:, own] * (runs * self._minimum + mw) + outcome.reserve_revenue[:, own]
        )
        cost = ((mw[..., None] - self._below).clip(0, self._mw) * self._cost).sum(axis=2)
        cost += (outcome.reserve[:, :, own] * self._reserve_cost).sum(axis=1)
        margin = (revenue - cost - runs * self._base_cost) * self._hours
        markup = (outcome.offered_cost[:, own] - cost) * self._hours
        starts = outcome.starts[committed].T
        margin[:, is_committed] -= starts
        markup[:, is_committed] += starts * (asked.startup[committed] - 1)
        markup[:, is_committed] += (asked.no_load[committed] * on[committed]).T * self._hours
        lacking = (markup * self._covers_markups - margin) * self._is_eligible
        days = self._day[:, None] == self._day
        profit = (margin + lacking * (days @ lacking > 0)).sum(axis=1)
        stops = np.diff(runs[:, is_committed], axis=0, prepend=self._was_on[None]) < 0
        contracts = self._cash + self._contract_mw * outcome.energy_price
        contracts -= (self._contract_flows * outcome.congestion).sum(axis=1)
        return profit - stops @ self._stop_cost + contracts * self._hours[:, 0]
