"""The best offers under mitigation. docs/mitigation.md explains each stage."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pybid.bidding.day_ahead.exhaustion import climb, is_exhaustible
from pybid.bidding.day_ahead.judge import Judge
from pybid.bidding.day_ahead.method import UNPROVED, day_ahead_candidates
from pybid.bidding.grid import Curves, PriceGrid
from pybid.bidding.mitigation.grids import onto, passing, with_caps, within_impact
from pybid.bidding.outcome import EQUAL_PROFIT, Outcome
from pybid.bidding.problem import BiddingProblem, Candidates
from pybid.bidding.search.methods import search_candidates
from pybid.bidding.trials import Trial, try_offers
from pybid.market.conduct import Conduct
from pybid.market.mitigation import Mitigated
from pybid.market.offered import Key, Part
from pybid.parallel.pool import WorkerPool

Solve = Callable[[BiddingProblem], Any]  # the pipeline, which gives a `BidResult`

_MOST_REPAIRS = 3


def _untested(problem: BiddingProblem) -> BiddingProblem:
    options = replace(problem.scenarios.options, mitigation=None)
    return replace(problem, scenarios=replace(problem.scenarios, options=options))


def _has_other_suspects(problem: BiddingProblem) -> bool:
    """Whether anything fails whatever the company offers: a rival's offer, or a derate."""
    scenarios = problem.scenarios
    for (index,) in problem.each:
        conduct = Conduct(scenarios.model(index))
        suspects = conduct.suspects(scenarios.prices_in(index, problem.held))
        own = {*problem.grids} - conduct.withheld.keys()
        if any((Part(*key[:2]) if isinstance(key, Part) else key) not in own for key in suspects):
            return True
    return False


def without_idle_tests(problem: BiddingProblem) -> BiddingProblem:
    """Where no offer can fail the conduct test, the market is the plain one."""
    if (
        not problem.scenarios.options.mitigation
        or problem.options.free
        or _has_other_suspects(problem)
    ):
        return problem
    is_idle = all(own is problem.grids[key] for key, own in passing(problem).items())
    return _untested(problem) if is_idle else problem


def mitigated_candidates(
    pool: WorkerPool,
    baseline: Trial,
    at_cost: Sequence[Outcome],
    starts: list[Curves],
    solve: Solve,
) -> Candidates:
    """Searches of the plain market give offers to start from, and a bound."""
    problem: BiddingProblem = pool.owner
    if not problem.has_boxes and is_exhaustible(problem):
        return day_ahead_candidates(problem, baseline, starts)
    plain = _PlainSearches(problem, solve)
    if not problem.has_boxes:
        safe = plain.best(passing(problem), 0.35)
        bold = plain.best(within_impact(problem, baseline), 0.55)
        return _repaired(Judge(problem, problem.at_cost, baseline), bold, safe, plain.clearings)
    safe = plain.best(passing(problem), 0.2)
    starts = [*starts, safe, plain.best(within_impact(problem, baseline), 0.2)]
    ceiling = np.inf
    # Whatever is capped, the last clearing is then a plain one of the grid's prices and the caps.
    if problem.is_certain and not _has_other_suspects(problem):
        starts.append(plain.best(with_caps(problem), 0.3))
        ceiling = plain.bound
    for curves in dict.fromkeys(starts) if ceiling < np.inf else ():
        earned, plain.clearings = try_offers(pool, problem.prices(curves)), plain.clearings + 1
        if earned.objective >= ceiling - EQUAL_PROFIT:
            return Candidates([(curves, earned.objective)], plain.clearings, ceiling, True)
    found = search_candidates(pool, at_cost, starts)
    clearings = found.clearings + plain.clearings
    return replace(found, clearings=clearings, bound=min(found.bound, ceiling))


class _PlainSearches:
    """`bound` is the last one's."""

    def __init__(self, problem: BiddingProblem, solve: Solve) -> None:
        self._problem, self._solve, self.clearings, self.bound = problem, solve, 0, np.inf
        options = replace(problem.options, cents=False, free=False)
        self._plain = replace(_untested(problem), options=options)
        self._done: dict[object, Any] = {}

    def best(self, grids: Mapping[Key, PriceGrid], share: float) -> Curves:
        """On the problem's own grids, in this share of the time that is left."""
        problem, key = self._problem, tuple(grid.prices for grid in grids.values())
        if key not in self._done and not problem.stopped():
            deadline = time.time() + share * (problem.deadline - time.time())
            self._done[key] = self._solve(replace(self._plain, grids=grids, deadline=deadline))
            self.clearings += self._done[key].clearings
        result = self._done.get(key)
        self.bound = np.inf if result is None or result.bound is None else result.bound
        if result is None or result.curves is None:
            return problem.at_cost
        return tuple(map(onto, problem.grids.values(), grids.values(), result.curves))


def _repaired(judge: Judge, bold: Curves, safe: Curves, clearings: int) -> Candidates:
    """Each `bold` offer that is mitigated gives way to the `safe` one, which passes."""
    problem = judge.problem
    for curves in (safe, bold):
        judge.trial(curves)
    for _ in range(_MOST_REPAIRS):
        tests = (each.tests for each in judge.trial(bold).clearings if isinstance(each, Mitigated))
        lost = {Part(*k[:2]) if isinstance(k, Part) else k for own in tests for k in own.failing}
        bold = tuple(
            s if k in lost else b for k, b, s in zip(problem.grids, bold, safe, strict=True)
        )
        if problem.stopped():
            break
        judge.trial(bold)
    climb(judge)
    trial = judge.thorough(judge.best)
    return Candidates(
        [(judge.best, trial.objective)],
        clearings + judge.clearings,
        has_climbed=not problem.stopped(),
        unproved=UNPROVED,
        trials={judge.best: trial},
    )
