"""Every bid on an exchange: the baseline, the plant's curves, the portfolio's, and the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pybid.bidding.exchange.history import Days, History
from pybid.bidding.exchange.plant import Outlook, PlantOffers, expected_prices
from pybid.bidding.exchange.positions import Position, offers_at_cost, positions_in
from pybid.bidding.exchange.problem import ExchangeProblem, Trial
from pybid.bidding.exchange.response import best_response
from pybid.bidding.ordering import EQUAL_PROFIT
from pybid.bidding.proof import Proof, Verdict
from pybid.data.arrays import Floats
from pybid.data.auction import NO_STEPS, Auction, Book
from pybid.data.hours import Hour
from pybid.engines.problem import Status
from pybid.market.exchange.clearing import Cleared, clear_auction
from pybid.market.exchange.plant import Operation

FROM_HISTORY = "the offers are chosen on earlier days, so there is no bound"
_MOVES_PRICES = "its plant is scheduled as if it moved no price, so there is no bound"


class Offered(NamedTuple):
    """Offers, and what is known of how they were made."""

    steps: Book
    costs: Book = NO_STEPS  # its plant's MW, in the order offered, at their opportunity costs
    plan: Operation | None = None
    method: str = ""  # of a portfolio with history, as `History.chosen` names it


@dataclass(frozen=True, eq=False)
class Answer:
    """Figures are by period."""

    offered: Offered
    trials: Sequence[Trial]  # in the auction itself, or else in each day of history
    baselines: Sequence[Trial]
    verdicts: Sequence[Verdict]
    fitted: Sequence[Trial] = ()  # with history: these very offers, in the days that chose them


def plant_offers(
    problem: ExchangeProblem, outlook: Outlook, hours: Sequence[Hour]
) -> PlantOffers | None:
    """None if there is no plant, or it has no schedule; clearing then says why."""
    if problem.plant is None or np.isnan(outlook.prices[:, problem.plant.zones]).any():
        return None
    plan = problem.plant.scheduled(hours, outlook.prices)
    return PlantOffers(plan, outlook, problem.terms) if plan.clearing.has_dispatch else None


def _without_plant(problem: ExchangeProblem, auction: Auction) -> Cleared:
    book = auction.book[~problem.is_chosen(auction.book)] + offers_at_cost(problem)
    return clear_auction(replace(auction, book=book), problem.terms)


class Known:
    """For the auction as it is, with the plant's `hours`."""

    def __init__(self, problem: ExchangeProblem, hours: Sequence[Hour] = ()) -> None:
        self._problem, self._hours = problem, hours or problem.horizon.hours

    @cached_property
    def _plant(self) -> PlantOffers | None:
        if self._problem.plant is None:
            return None
        prices = _without_plant(self._problem, self._problem.auction).prices
        return plant_offers(self._problem, Outlook(prices, 0 * prices), self._hours)

    @cached_property
    def baseline(self) -> Trial:
        plant = self._plant.at_cost() if self._plant else NO_STEPS
        return self._problem.evaluate(offers_at_cost(self._problem) + plant, hours=self._hours)

    def solve(self) -> Answer:
        problem, plant = self._problem, self._plant
        start, costs, plan = self.baseline, NO_STEPS, plant.plan if plant else None
        if plant:
            steps, costs = plant.at_opportunity_cost()
            start = problem.evaluate(offers_at_cost(problem) + steps, None, self._hours, plan)
            if start.total < self.baseline.total - EQUAL_PROFIT:
                start, costs = self.baseline, NO_STEPS
        best, proofs = best_response(problem, start, self._hours)
        verdicts = [
            proof.verdict(profit) for proof, profit in zip(proofs, best.profit, strict=True)
        ]
        if plant:
            verdicts = self._with_plant(plant, best, verdicts)
        return Answer(Offered(best.offers, costs, plan), [best], [self.baseline], verdicts)

    def _with_plant(
        self, plant: PlantOffers, best: Trial, verdicts: list[Verdict]
    ) -> list[Verdict]:
        """Where no offer moves a price, its schedule is the most that any can deliver."""
        plan, problem = plant.plan, self._problem
        if not problem.auction.is_taken[:, plan.plant.zones].all():
            return [Verdict(Status.LOCALLY_OPTIMAL, _MOVES_PRICES)] * len(verdicts)
        earnings, prices = best.earnings, plant.outlook.prices[:, plan.plant.zone_of]
        most = (plan.mw * prices).sum(axis=1) @ problem.auction.lengths - plan.costs.sum()
        costs = earnings.operation.costs if earnings.operation else np.nan
        short = most - np.sum(earnings.plant_revenue + earnings.imbalance - costs)
        if plan.clearing.verdict is not Status.OPTIMAL:
            return [Verdict(plan.clearing.verdict, plan.clearing.scheduling.reason)] * len(verdicts)
        if short <= EQUAL_PROFIT + 1e-7 * abs(most):
            return verdicts
        reason = "a price at the exchange's floor or cap leaves a step of its plant in a tie"
        return [
            Verdict(
                Status.LOCALLY_OPTIMAL, reason, each.bound and each.bound + short / len(verdicts)
            )
            for each in verdicts
        ]


class FromHistory:
    """Nothing here reads the rivals' steps or the prices of the day that the offers are for."""

    def __init__(self, problem: ExchangeProblem) -> None:
        self._problem, self.days = problem, list(range(len(problem.scenarios)))
        self._hours = problem.horizon.forecast or problem.horizon.hours
        self._plants: dict[tuple[int, ...], PlantOffers | None] = {}

    @cached_property
    def _cleared(self) -> list[Cleared]:
        return [_without_plant(self._problem, auction) for auction in self._problem.scenarios]

    @cached_property
    def _positions(self) -> list[Position]:
        return positions_in(self._problem, self._cleared)

    @cached_property
    def _history(self) -> History:
        return History(self._positions, len(self.days), self._problem.options.risk)

    def _plant(self, days: Days) -> PlantOffers | None:
        problem = self._problem
        if problem.plant and tuple(days) not in self._plants:
            prices = np.array([self._cleared[day].prices for day in days])
            history = [problem.day.history[day] for day in days]
            outlook = expected_prices(problem.auction, history, prices)
            self._plants[tuple(days)] = plant_offers(problem, outlook, self._hours)
        return self._plants.get(tuple(days))

    def at_cost(self) -> Book:
        plant = self._plant(self.days)
        return offers_at_cost(self._problem) + (plant.at_cost() if plant else NO_STEPS)

    def flat(self) -> Book:
        marked = self._history.flat(self.days) if self._positions else NO_STEPS
        return marked.laid_over(self.at_cost())

    def best(self, days: Days) -> Offered:
        """With the option `free`, the portfolio's curves are the best for these days."""
        found = Offered(NO_STEPS)
        if self._positions and self._problem.options.free:
            found = Offered(self._history.exact(days)[0], method="exact")
        elif self._positions:
            steps, method = self._history.chosen(days)
            found = Offered(steps, method=method)
        if plant := self._plant(days):
            steps, costs = plant.at_opportunity_cost()
            return Offered(found.steps + steps, costs, plant.plan, found.method)
        return found

    def _in(self, day: int, steps: Book, plan: Operation | None = None) -> Trial:
        return self._problem.evaluate(steps, self._problem.scenarios[day], self._hours, plan)

    def solve(self) -> Answer:
        """Each day judges the offers that are chosen in the same way without it."""
        offered, at_cost = self.best(self.days), self.at_cost()
        baselines = [self._in(day, at_cost) for day in self.days]
        trials = fitted = [self._in(day, offered.steps, offered.plan) for day in self.days]
        if len(self.days) > 1:
            others = (self.best([d for d in self.days if d != day]) for day in self.days)
            trials = [self._in(day, each.steps, each.plan) for day, each in enumerate(others)]
        objective = np.mean([trial.profit for trial in fitted], axis=0)
        verdicts = list(map(Proof.verdict, self._proofs(baselines), objective))
        return Answer(offered, trials, baselines, verdicts, fitted)

    def _proofs(self, baselines: Sequence[Trial]) -> list[Proof]:
        """By period: a bound on the mean profit in the scenarios, where that is known exactly."""
        problem, count = self._problem, len(self._problem.auction.hours)
        has_orders = any(auction.orders for auction in problem.scenarios)
        if problem.plant or has_orders or problem.options.risk.beta or not self._positions:
            return [Proof(caveat=FROM_HISTORY)] * count
        bounds: Floats = np.mean([trial.profit for trial in baselines], axis=0)
        slack = np.zeros(count)
        for position, best in zip(self._positions, self._history.exact(self.days)[1], strict=True):
            now = np.mean([position.profit_in(day, trial) for day, trial in enumerate(baselines)])
            is_whole = all(demand.is_whole for demand in position.demands)
            bounds[position.period] += position.hours * (best.profit - now) if is_whole else np.inf
            slack[position.period] += position.hours * best.slack
        caveat = "offers that fit the earlier days more closely did worse on days left out"
        if problem.options.free:
            caveat = "the best curve is not one that the rules allow its units"
        return [
            Proof(
                bound + more,
                2 * more + EQUAL_PROFIT,
                caveat=caveat if bound < np.inf else FROM_HISTORY,
            )
            for bound, more in zip(bounds.tolist(), slack.tolist(), strict=True)
        ]


def solve_auction(problem: ExchangeProblem) -> Answer:
    return FromHistory(problem).solve() if problem.day.history else Known(problem).solve()
