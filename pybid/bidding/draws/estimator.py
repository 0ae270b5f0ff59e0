"""What offers would earn in many draws, by the compiled heuristic alone."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from pybid.bidding.day_ahead.operator import commitment_of
from pybid.bidding.draws.estimated_profit import EstimatedProfit
from pybid.bidding.draws.price_table import HELD_BACK, PriceTable, Raises
from pybid.bidding.evaluator import Evaluator
from pybid.bidding.problem import BiddingProblem
from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.forecast_errors import Seed
from pybid.data.offers import DISCHARGE, NO_LOAD, RESERVE, STARTUP
from pybid.market.operator import on_dc
from pybid.market.scheduling.flows import MonitoredFlows
from pybid.market.scheduling.heuristic.arrays import Asked, Market, work_for
from pybid.market.scheduling.heuristic.local_search import commit
from pybid.market.scheduling.heuristic.plan import Plan, has_budgets, plan_of
from pybid.market.scheduling.heuristic.search import as_seeds, secure_commitments
from pybid.market.scheduling.heuristic.translation import Translation, stack_of
from pybid.market.scheduling.program import CommitmentProgram
from pybid.parallel.deadline import deadline
from pybid.parallel.interrupts import interrupted
from pybid.parallel.pool import WorkerPool
from pybid.parallel.processes import core_count

_MOST_COMMITMENTS = 12  # that a draw keeps
_CHAIN, _FOREIGN = 16, 2  # draws in a chain, and those whose commitments the next one tries
_FOR_BUILDING = 0.35  # of the search's time


@dataclass(eq=False)
class _Draw:
    """Each search of its commitment starts from the best of those that earlier offers led to."""

    market: Market
    profit: EstimatedProfit
    storage: Floats  # its schedule at cost
    commitments: dict[bytes, Bools]
    prices: Floats = field(default_factory=lambda: np.zeros(0))  # in the last search
    _last: dict[int, tuple[Asked, Floats]] = field(default_factory=dict)

    @property
    def latest(self) -> Bools:
        return next(reversed(self.commitments.values()))

    def profits(self, asked: Asked, kicks: int, foreign: Sequence[Bools], seed: int) -> Floats:
        """With no `kicks`, the last answer stands until another commitment is found."""
        if not kicks and id(asked) in self._last:
            return self._last[id(asked)][1]
        work = work_for(self.market, asked)
        work.storage[:] = self.storage
        seeds = as_seeds(self.market, [*self.commitments.values(), *foreign])
        commit(self.market, asked, work, seeds, len(foreign), kicks, seed)
        if self.commitments.pop(key := work.best.tobytes(), None) is None:
            self._last.clear()
        self.commitments[key] = work.best
        if len(self.commitments) > _MOST_COMMITMENTS:
            del self.commitments[next(iter(self.commitments))]
        profits = self.profit.of(work.best, work.outcome, asked)
        self.prices = self.profit.prices(work.outcome)
        self._last[id(asked)] = asked, profits
        return profits


@dataclass(frozen=True, eq=False)
class _Builder:
    problem: BiddingProblem  # on `dc`
    probes: Sequence[Asked]  # offers whose dispatches show which limits on flows may bind
    commitments: list[Bools]
    plan: Plan | None  # of the forecast

    def draw(self, seed: Seed) -> _Draw | None:
        problem, commitments = self.problem, self.commitments
        if problem.stopped():
            return None
        at_cost = problem.offers(problem.at_cost)
        model = problem.scenarios.drawn_model(seed, at_cost).variant(offers=at_cost)
        translation, flows, found = (
            Translation(model, problem.company.units, self.plan),
            MonitoredFlows(model),
            [],
        )
        for asked in self.probes:
            if not (cheapest := secure_commitments(translation, flows, asked, 0, commitments)[:1]):
                return None
            found += cheapest
            commitments = [found[0].on]
        market = translation.market(flows)
        contracts = translation.factors_of(flows, problem.company.settlement(model).exposure)
        profit = EstimatedProfit(model, market, problem.company, contracts)
        return _Draw(market, profit, found[0].storage, {c.on.tobytes(): c.on for c in found})


class Estimator:
    """Its draws are built on the workers, and searched on this process's threads. It has fewer
    than `seeds` if time is short."""

    def __init__(self, evaluator: Evaluator, table: PriceTable, seeds: Sequence[Seed]) -> None:
        problem, self._table = evaluator.problem, table
        at_cost = problem.offers(problem.at_cost)
        model = on_dc(problem.envelope).variant(offers=at_cost)
        plan = plan_of(CommitmentProgram(model)) if has_budgets(model) else None
        translation = Translation(model, plan=plan)
        self._as_offered, self._model = translation.as_offered(), model
        self._no_load = {k: s.price[0] for k, s in at_cost.only(NO_LOAD).items()}
        self._asked: dict[bytes, Asked] = {}
        bold = table.is_energy[:, None, None] * (table.position > 0.5) * table.highest
        probes = [self.asked(table.at_cost), self.asked(bold // 2)]
        cleared = (each for each in evaluator.baseline.clearings if each.has_dispatch)
        known = [commitment_of(clearing)[0].T for clearing in cleared]
        on_its_model = problem.on(model.options.model).with_time(_FOR_BUILDING)
        pool = WorkerPool(_Builder(on_its_model, probes, known, plan))
        self._draws = list(filter(None, pool.map(_Builder.draw, zip(seeds))))
        self._threads = min(pool.processes, core_count())
        self._deadline, self._random = problem.deadline, np.random.default_rng(0)

    @property
    def high_prices(self) -> Floats:
        """By period: a standard deviation above the mean of the company's LMPs, as last seen."""
        prices = np.array([draw.prices for draw in self._draws])
        return prices.mean(axis=0) + prices.std(axis=0)

    @property
    def commitments(self) -> list[Bools]:
        """By draw, unit and period: those of the offers that were last searched."""
        return [draw.latest for draw in self._draws]

    def __len__(self) -> int:
        return len(self._draws)

    def profits(self, raises: Raises, kicks: int = 0, draws: slice = slice(None)) -> Floats:
        """Draw × period. NaN where a draw can't be served, or the search has been stopped.

        With `kicks`, each draw also starts from what those before it in its chain have found.
        The chains are the same on any number of threads.
        """
        asked, end, chosen = self.asked(raises), min(deadline(), self._deadline), self._draws[draws]
        profits = np.full((len(chosen), raises.shape[1]), np.nan)
        seeds = self._random.integers(2**31, size=len(chosen)).tolist()

        def follow(chain: Ints) -> None:
            for link, place in enumerate(chain.tolist()):
                if interrupted() or time.time() > end:
                    return
                before = chain.take(range(link - _FOREIGN, link), mode="wrap") if kicks else ()
                foreign = [chosen[other].latest for other in before if other != place]
                profits[place] = chosen[place].profits(asked, kicks, foreign, seeds[place])

        count = 2 * max(round(len(chosen) / _CHAIN / 2), 1)
        with ThreadPoolExecutor(self._threads) as threads:
            list(threads.map(follow, np.array_split(self._random.permutation(len(chosen)), count)))
        return profits

    def asked(self, raises: Raises) -> Asked:
        prices = self._table.prices(raises)
        if (key := prices.tobytes()) not in self._asked:
            self._asked[key] = self._made(prices)
        return self._asked[key]

    def _made(self, prices: Floats) -> Asked:
        table, model = self._table, self._model
        asked = Asked(self._as_offered.stack, *(each.copy() for each in self._as_offered[1:]))
        is_offered = table.is_energy[:, None, None] & (table.mw > 0) & (prices < np.inf)
        period, part, segment = np.nonzero(is_offered.transpose(1, 0, 2))
        at, seller = (part, period, segment), np.array([each.resource for each in table.parts])
        stack = stack_of(len(model.periods), period, seller[part], prices[at], table.mw[at])
        for (resource, product, service), price, cost in zip(
            table.parts, prices[..., 0], table.cost[..., 0], strict=True
        ):
            unit, store = model.committable.searchsorted(resource), resource - model.unit_count
            if product == RESERVE:
                asked.reserve[:, service, resource] = price - cost
            elif product == STARTUP:
                asked.startup[unit] = price[0]
            elif product == NO_LOAD:
                for key, no_load in self._no_load.items():
                    if key.resource == resource:
                        asked.no_load[unit, key.period] = (price[0] - 1) * no_load
            elif product == DISCHARGE:
                asked.storage[store, :, 3] = price
            elif product == HELD_BACK:
                asked.storage[store, :, 2] -= price
        return asked._replace(stack=stack)
