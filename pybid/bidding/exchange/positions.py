"""A company's supply in each period and group of zones, beside each scenario's residual demand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pybid.bidding.exchange.curves import Curve, Supply
from pybid.bidding.exchange.problem import ExchangeProblem, Trial
from pybid.data.arrays import Floats
from pybid.data.auction import Book
from pybid.market.exchange.clearing import Cleared
from pybid.market.exchange.costs import is_simple_sale
from pybid.market.exchange.residual import Residual, ResidualDemand


@dataclass(frozen=True, eq=False)
class Position:
    """One curve is chosen for it."""

    period: int
    hours: float
    supply: Supply
    demands: Sequence[Residual]  # by scenario

    @cached_property
    def at_cost(self) -> Curve:
        return self.supply.allowed(self.supply.at_cost)

    def prices(self, curve: Curve, scenarios: Sequence[int]) -> Floats:
        found = [self.supply.crossing(curve, self.demands[at])[1] for at in scenarios]
        return np.nan_to_num(found, posinf=curve.prices[-1])

    def profit_in(self, scenario: int, trial: Trial) -> float:
        """Of a real clearing, as `Supply.profit` counts it."""
        earnings, own = trial.earnings, self.supply.steps
        steps = earnings.steps
        is_here = (steps.period == self.period) & np.isin(steps.zone, own.zone)
        mw = earnings.accepted @ (is_here & is_simple_sale(steps) & ~earnings.is_plant)
        price = trial.cleared.prices[self.period, own.zone[0]]
        return float(self.supply.profit(self.demands[scenario], mw, price))

    def offers(self, curve: Curve, scenarios: Sequence[int]) -> Book:
        return self.supply.offers(curve, self.prices(curve, scenarios))


def positions_in(
    problem: ExchangeProblem, scenarios: Sequence[Cleared], zones: Sequence[int] | None = None
) -> list[Position]:
    """Of its simple sales in these zones, or in all. Zones that are coupled in any scenario are one
    group."""
    steps = problem.at_cost
    if zones is not None:
        steps = steps[np.isin(steps.zone, zones)]
    if not len(steps):
        return []
    steps, found = steps[np.argsort(steps.price, kind="stable")], []
    demands = [problem.residual_demand(cleared, zones) for cleared in scenarios]
    for period in np.unique(steps.period).tolist():
        own, hours = steps[steps.period == period], float(problem.auction.lengths[period])
        for group in _groups(demands, period, np.unique(own.zone).tolist()):
            supply = Supply(own[np.isin(own.zone, group)], problem.terms.rules)
            found.append(Position(period, hours, supply, [d.at(period, group) for d in demands]))
    return found


def _groups(
    demands: Sequence[ResidualDemand], period: int, zones: list[int]
) -> Iterator[list[int]]:
    while zones:
        group = [zones.pop(0)]
        for zone in group:
            beside = [z for z in zones if any(d.are_coupled(period, zone, z) for d in demands)]
            group += beside
            zones = [other for other in zones if other not in beside]
        yield group


def offers_at_cost(problem: ExchangeProblem) -> Book:
    """As near as the rules allow. Published steps that no rule touches stay as they are."""
    steps, rules = problem.at_cost, problem.terms.rules
    prices = steps.price if rules.step is None else np.round(steps.price / rules.step) * rules.step
    prices = prices.clip(*rules.allowed_range(np.inf)).round(8)
    return Book.of(steps.period, steps.zone, steps.unit, False, steps.mw, prices)
