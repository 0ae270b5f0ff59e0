"""The search where no box of offers ends alike. docs/methods/limit-pricing.md has each stage."""

import time
from dataclasses import dataclass, replace

import numpy as np

from pybid.bidding.day_ahead.exhaustion import climb, exhaust, is_exhaustible
from pybid.bidding.day_ahead.judge import Judge
from pybid.bidding.day_ahead.limit_pricing import LimitPricing
from pybid.bidding.day_ahead.reasons import never_committed, price_limits
from pybid.bidding.day_ahead.stores import bound_on_a_store, improve_stores, price_takers_offers
from pybid.bidding.day_ahead.targets import Moves
from pybid.bidding.grid import Curves
from pybid.bidding.problem import BiddingProblem, Candidates
from pybid.bidding.trials import Trial, trial_of
from pybid.engines.problem import Model

UNPROVED = "the search found no offers that earn more; nothing is proved, and there is no bound"
ON_LOCAL_CLEARINGS = "all offers were tried, but their clearings are not proved; there is no bound"
WORST_UNPROVED = "all offers were tried, but the worst commitment within the gap is not proved"
_STORE_GAP = 1e-3  # a share of the profit


@dataclass(frozen=True)
class Patience:
    """Targets in a row that may gain nothing, and the most targets."""

    idle: int = 50
    most: int = 200
    tries_each_curve: bool = True  # where the market is small enough


BRIEF = Patience(3, 8)


def day_ahead_candidates(
    problem: BiddingProblem, at_cost: Trial, starts: list[Curves]
) -> Candidates:
    judge, others, trials = Judge(problem, problem.at_cost, at_cost), {}, {}
    if problem.company.stores and (curves := price_takers_offers(judge)):
        others["price taker"], trials[curves] = curves, judge.trial(curves)
    search = LimitPricing(judge)
    if problem.is_linked and not starts and (curves := search.unthreatened()):
        others["hourly"], trials[curves] = curves, judge.trial(curves)
        starts = [curves]
    search, is_proved = improve(judge, starts, Patience(), search)
    notes = never_committed(search) if judge.commits else []
    trials[judge.best] = trial = judge.thorough(judge.best)
    others = {n: c for n, c in others.items() if all(e.verdict.solved for e in trials[c].clearings)}
    bound, reason = _proof(judge, is_proved)
    return Candidates(
        [(judge.best, trial.objective)],
        judge.clearings,
        bound,
        is_exhaustive=not reason,
        has_climbed=not problem.stopped(),
        unproved=reason,
        others=others,
        trials=trials,
        notes=[[*notes, limit] for limit in price_limits(search)],
    )


def improve(
    judge: Judge, starts: list[Curves], patience: Patience, search: LimitPricing | None = None
) -> tuple[LimitPricing, bool]:
    """Moves the judge's best offers. Gives the last search, and whether all offers were proved."""
    problem = judge.problem
    if patience.tries_each_curve and is_exhaustible(problem):
        return search or LimitPricing(judge), exhaust(judge)
    has_choice = any(grid.curve_count > 1 for grid in problem.grids.values())
    links, moves = set(problem.scenarios.horizon.links), Moves()
    if judge.commits and problem.scenarios.options.model is not Model.DC and has_choice:
        starts, moves, patience = *_on_dc(judge, patience), replace(patience, idle=2, most=5)
    for curves in starts:
        judge.trial(curves)
    for _ in range(2 if links - {"commitment"} else 1):  # links are priced anew at the best offers
        before = judge.best
        if problem.has_free_stores:
            improve_stores(judge)
        search = search if search and judge.best == search.origin else LimitPricing(judge)
        search.targets.moves |= moves
        if has_choice:
            search.run(starts, patience.idle, patience.most)
        if judge.best is before or not has_choice or problem.stopped():
            break
        starts, moves = [], search.targets.moves
    if patience.tries_each_curve:
        climb(judge)
    assert search is not None
    return search, False


def polished(
    problem: BiddingProblem, start: Curves, patience: Patience = BRIEF
) -> tuple[Curves, int]:
    """A short search from these offers, and the clearings that it took."""
    judge = _judge_from(problem, start)
    if judge.trials[start].status.solved:
        improve(judge, [], patience)
    return judge.best, judge.clearings + len(problem.scenarios)


def _judge_from(problem: BiddingProblem, curves: Curves) -> Judge:
    prices, scenarios = problem.prices(curves), problem.scenarios
    cleared = [problem.bidder(s).clear(scenarios.prices_in(s, prices)) for (s,) in problem.each]
    return Judge(problem, curves, trial_of(problem, prices, cleared))


def _on_dc(judge: Judge, patience: Patience) -> tuple[list[Curves], Moves]:
    """The operator commits on `dc`, so most is learnt there. It has half of the time."""
    half = (time.time() + judge.problem.deadline) / 2
    own = _judge_from(replace(judge.problem.on(Model.DC), deadline=half), judge.best)
    if not own.trials[judge.best].status.solved:
        return [], {}
    search = LimitPricing(own)
    search, _ = improve(own, [*filter(None, [search.unthreatened()])], patience, search)
    judge.clearings += own.clearings
    return [own.best], search.targets.moves


def _proof(judge: Judge, is_proved: bool) -> tuple[float, str]:
    """A bound, and why the best offers are not proved, if they are not."""
    problem, horizon = judge.problem, judge.problem.scenarios.horizon
    if is_exhaustible(problem):
        found = [each.scheduling for each in judge.trials[judge.best].clearings]
        if not is_proved:
            return np.inf, ON_LOCAL_CLEARINGS
        is_known = not (judge.commits and judge.is_pessimistic) or all(e.lists_near for e in found)
        return judge.objective, "" if is_known else WORST_UNPROVED
    is_simple = (
        horizon.links == ("storage",)
        and len(horizon.devices["storage"]) == len(problem.company.stores) == 1
        and "reserves" not in horizon.devices
        and not problem.company.units
        and not problem.company.contracts
        and problem.is_certain
        and problem.scenarios.options.model is Model.DC
    )
    if not is_simple or (bound := bound_on_a_store(judge)) == np.inf:
        return np.inf, UNPROVED
    is_near = bound - judge.objective <= _STORE_GAP * abs(bound) + 0.5
    return bound, "" if is_near else "the best schedule of the store falls short of its bound"
