"""The best offers under mitigation. docs/methods/mitigation.md explains each stage."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pybid.bidding.day_ahead import method as day_ahead
from pybid.bidding.day_ahead.exhaustion import climb, exhaust, is_exhaustible
from pybid.bidding.day_ahead.judge import Judge
from pybid.bidding.day_ahead.method import BRIEF, Patience
from pybid.bidding.grid import Curves, PriceGrid
from pybid.bidding.mitigation.grids import onto, passing, with_caps, within_impact
from pybid.bidding.outcome import EQUAL_PROFIT, Outcome
from pybid.bidding.problem import BiddingProblem, Candidates
from pybid.bidding.search.methods import search_candidates
from pybid.bidding.trials import Trial, try_offers
from pybid.engines.problem import Status
from pybid.market.conduct import Conduct
from pybid.market.mitigation import Mitigated
from pybid.market.offered import Key, Part
from pybid.parallel.pool import WorkerPool

Solve = Callable[[BiddingProblem], Any]  # the pipeline, which gives a `BidResult`

_MOST_REPAIRS = 3


def untested(problem: BiddingProblem) -> BiddingProblem:
    options = replace(problem.scenarios.options, mitigation=None)
    return replace(problem, scenarios=replace(problem.scenarios, options=options))


def _offer_of(suspect: Key) -> Key:
    """A start-up or no-load offer is tested day by day, but is one for all hours."""
    return suspect._replace(period=0) if isinstance(suspect, Part) else suspect


def _has_other_suspects(problem: BiddingProblem) -> bool:
    """Whether anything fails whatever the company offers: a rival's offer, or a derate."""
    scenarios = problem.scenarios
    for (index,) in problem.each:
        conduct = Conduct(scenarios.model(index))
        suspects = conduct.suspects(scenarios.prices_in(index, problem.held))
        own = {*problem.grids} - conduct.withheld.keys()
        if any(_offer_of(key) not in own for key in suspects):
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
    return untested(problem) if is_idle else problem


def mitigated_candidates(
    pool: WorkerPool,
    baseline: Trial,
    at_cost: Sequence[Outcome],
    starts: list[Curves],
    solve: Solve,
) -> Candidates:
    """Searches of the plain market give offers to start from, and a bound."""
    problem: BiddingProblem = pool.owner
    plain = _PlainSearches(problem, baseline, solve)
    if not problem.has_boxes:
        return _day_ahead(Judge(problem, problem.at_cost, baseline), plain, starts)
    starts = [*starts, plain.best(passing(problem), 0.2)]
    starts.append(plain.best(within_impact(problem, baseline), 0.2))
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


def _plain(problem: BiddingProblem, trial: Trial) -> BiddingProblem:
    """With no tests, and with no scenarios the rivals' energy as this trial mitigates it."""
    held, clearing = dict(problem.held), trial.clearings[0]
    model = problem.scenarios.envelope
    for at in clearing.tests.failing if isinstance(clearing, Mitigated) else ():
        if not (isinstance(at, Part) or at in problem.grids):
            capped = clearing.terms.price[clearing.model.columns_of(at)]
            if problem.is_certain and len(capped) == len(model.columns_of(at)):
                held[at] = capped
    options = replace(problem.options, cents=False, free=False)
    company = replace(problem.company, parts=())
    return replace(untested(problem), company=company, options=options, held=held)


class _PlainSearches:
    """`bound` is the last one's."""

    def __init__(self, problem: BiddingProblem, baseline: Trial, solve: Solve) -> None:
        self._problem, self._plain, self._solve = problem, _plain(problem, baseline), solve
        self.clearings, self.bound, self.was_cut_short = 0, np.inf, False
        self._done: dict[object, Any] = {}

    def best(self, grids: Mapping[Key, PriceGrid], share: float) -> Curves:
        """On the problem's own grids, in this share of the time that is left."""
        problem, key = self._problem, tuple(grid.prices for grid in grids.values())
        if key not in self._done and not problem.stopped():
            self._done[key] = self._solve(replace(self._plain.with_time(share), grids=grids))
            self.clearings += self._done[key].clearings
            self.was_cut_short |= self._done[key].status is Status.TIME_LIMIT
        result = self._done.get(key)
        self.bound = np.inf if result is None or result.bound is None else result.bound
        if result is None or result.curves is None:
            return problem.at_cost
        return tuple(map(onto, problem.grids.values(), grids.values(), result.curves))


def _day_ahead(judge: Judge, plain: _PlainSearches, starts: Sequence[Curves]) -> Candidates:
    """Only a market whose offers can all be cleared has a proof."""
    problem, reason = judge.problem, day_ahead.UNPROVED
    if is_exhaustible(problem):
        reason = "" if exhaust(judge) else day_ahead.ON_LOCAL_CLEARINGS
        found = (each.scheduling for each in judge.trials[judge.best].clearings)
        if judge.commits and judge.is_pessimistic and not all(each.lists_near for each in found):
            reason = reason or day_ahead.WORST_UNPROVED
    else:
        bolder = within_impact(problem, judge.trials[judge.best])
        safe = plain.best(passing(problem), 0.35)
        _repair(judge, safe, plain.best(bolder, 0.55))
        for curves in starts if not problem.stopped() else ():
            judge.trial(curves)
        climb(judge)
    return Candidates(
        [(judge.best, judge.objective)],
        plain.clearings + judge.clearings,
        np.inf if reason else judge.objective,
        is_exhaustive=not reason,
        has_climbed=not (problem.stopped() or plain.was_cut_short),
        unproved=reason,
        trials={judge.best: judge.trials[judge.best]},
    )


def _repair(judge: Judge, safe: Curves, bold: Curves) -> None:
    """Each `bold` offer that is mitigated gives way to the `safe` one, which passes."""
    judge.trial(safe)
    for _ in range(_MOST_REPAIRS + 1):
        tests = (each.tests for each in judge.trial(bold).clearings if isinstance(each, Mitigated))
        lost = {_offer_of(suspect) for own in tests for suspect in own.failing}
        each = zip(judge.problem.grids, safe, bold, strict=True)
        bold = tuple(low if key in lost else high for key, low, high in each)
        if judge.problem.stopped():
            return


def polished(
    problem: BiddingProblem, start: Curves, patience: Patience = BRIEF
) -> tuple[Curves, int]:
    """As the day-ahead method's, whose estimates know of no tests."""
    if not problem.is_mitigated:
        return day_ahead.polished(problem, start, patience)
    trial = try_offers(WorkerPool(problem), problem.prices(start))
    judge, found = Judge(problem, start, trial), []
    for grids in (passing(problem), within_impact(problem, trial)) if trial.status.solved else ():
        near = tuple(map(onto, grids.values(), problem.grids.values(), start))
        plain = replace(_plain(problem, trial), grids=grids)
        curves, clearings = day_ahead.polished(plain, near, patience)
        found.append(tuple(map(onto, problem.grids.values(), grids.values(), curves)))
        judge.clearings += clearings
    if found:
        _repair(judge, *found)
    return judge.best, judge.clearings + len(problem.scenarios)
