"""The one pipeline of every bid: baseline, method, confirm, polish, verdict."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from pybid.bidding.cents import in_whole_cents
from pybid.bidding.day_ahead.method import day_ahead_candidates
from pybid.bidding.free.look import with_a_look_at_free_offers
from pybid.bidding.free.method import with_free_offers
from pybid.bidding.grid import Curve, Curves
from pybid.bidding.mergers import parts_best
from pybid.bidding.misocp import misocp_candidates
from pybid.bidding.mitigation.method import mitigated_candidates, without_idle_tests
from pybid.bidding.notes import offer_notes
from pybid.bidding.outcome import EQUAL_PROFIT, Outcome
from pybid.bidding.problem import BiddingProblem, Candidates, bidding_problem
from pybid.bidding.result import BidResult, no_worse, why_stopped
from pybid.bidding.search.methods import search_candidates
from pybid.bidding.trials import Trial, check_on_ac, confirms, trial_of, try_offers
from pybid.engines.problem import Model, Status
from pybid.market.builder import Guarantee
from pybid.market.clearing import Clearing
from pybid.market.offered import energy_of
from pybid.parallel.pool import WorkerPool

NOT_CONFIRMED = "a fresh clearing did not confirm the best profit that the search saw"
CLIMBED = "a climb, one unit and hour at a time, found nothing better; there is no bound"
_MOST_CANDIDATES = 5
_QUICK_SECONDS = 0.25


def solve(
    problem: BiddingProblem, *, ac_check: bool = False, looks_further: bool = False
) -> BidResult:
    """If it `looks_further`, a note says whether free offers earn more."""
    problem = without_idle_tests(problem)
    pool, began = WorkerPool(problem), time.time()
    if _shows_warm(problem):
        problem.scenarios.envelope.forget_session()
        problem.bidder(0).is_alone = True
    at_cost, outcomes = zip(*pool.map(_at_cost, problem.each), strict=True)
    baseline = trial_of(problem, problem.prices(problem.at_cost), at_cost)
    if not baseline.status.solved:
        return BidResult(baseline.status, baseline.reason, len(at_cost), at_cost=baseline)
    if any(each.verdict is Status.TIME_LIMIT for each in at_cost):
        return _at_cost_alone(problem, baseline)
    is_quick = time.time() - began < _QUICK_SECONDS

    def on_the_grid(own: BiddingProblem) -> BidResult:
        return _on_the_grid(
            pool if own is problem else WorkerPool(own), baseline, outcomes, is_quick
        )

    if problem.options.free and any(grid.prices for grid in energy_of(problem.grids).values()):
        result = with_free_offers(problem, baseline, on_the_grid)
    else:
        result = on_the_grid(problem)
        result = with_a_look_at_free_offers(problem, result) if looks_further else result
    if ac_check and result.trial is not None:
        own = WorkerPool(result.recut) if result.recut else pool
        result = replace(result, on_ac=check_on_ac(own, result.trial))
    return result


def _on_the_grid(
    pool: WorkerPool, baseline: Trial, outcomes: Sequence[Any], is_quick: bool
) -> BidResult:
    """`outcomes` are those at cost. Unless the market `is_quick` to clear, only one set of offers
    is confirmed once time is up."""
    problem: BiddingProblem = pool.owner
    count = len(problem.scenarios)
    is_plain = problem.has_boxes or not problem.scenarios.envelope.is_day_ahead
    others, spent = _hourly_optima(pool) if problem.is_linked and is_plain else ({}, 0)
    has_offers, starts = any(grid.prices for grid in problem.grids.values()), list(others.values())
    # Only a search that may end short of the best needs them.
    if problem.company.parts and (problem.deadline < np.inf or not _is_exact(problem)):
        merged, clearings = parts_best(problem, solve)
        starts, spent = [*starts, *merged], spent + clearings
    if problem.is_mitigated:
        found = mitigated_candidates(pool, baseline, outcomes, starts, solve)
    elif problem.options.method == "misocp" and has_offers:
        found = misocp_candidates(pool, outcomes, starts)
    elif problem.has_boxes:
        found = search_candidates(pool, outcomes, starts)
    else:
        found = day_ahead_candidates(problem, baseline, starts)
    if found.unbounded:
        return BidResult(Status.UNBOUNDED, found.unbounded, spent + found.clearings)

    others |= found.others
    tried, curves, is_confirmed = _confirm(pool, found, baseline, list(others.values()), is_quick)
    trial = tried[curves]
    spent = spent + found.clearings + count * len(tried.keys() - found.trials.keys())
    if not trial.status.solved:
        return BidResult(Status.FAILED, "the best offers could not be cleared again", spent)
    status, reason, bound = _verdict(problem, found, is_confirmed)
    notes = offer_notes(problem, trial, status)

    if problem.options.cents and has_offers:
        polished, note, clearings = in_whole_cents(pool, trial)
        if polished is not trial:
            status, bound = Status.LOCALLY_OPTIMAL if status.solved else status, None
            notes = [[each for each in own if "at cost" not in each] for own in notes]
        trial, spent = polished, spent + clearings
        notes = [[*own, note] for own in notes] if note else notes
    notes = [[*a, *b] for a, b in zip(notes, found.notes, strict=True)] if found.notes else notes

    profits = {name: tried[each].profits for name, each in others.items() if each in tried}
    profits["baseline"] = tried.get(problem.at_cost, baseline).profits
    if found.perfect is not None:
        seen = [each.profits for each in (*tried.values(), baseline, trial)]
        profits["perfect"] = no_worse(found.perfect, seen)
    bound = None if bound is None else max(bound, trial.objective)
    return BidResult(status, reason, spent, trial, curves, bound, None, profits, notes, baseline)


def _is_exact(problem: BiddingProblem) -> bool:
    return problem.has_boxes and not problem.is_linked


def _at_cost_alone(problem: BiddingProblem, trial: Trial) -> BidResult:
    """Ctrl-C came before even the first commitment was proved."""
    reason = problem.scenarios.named([each.scheduling.reason for each in trial.clearings])
    found = BidResult(Status.TIME_LIMIT, reason, len(trial.clearings), trial, problem.at_cost)
    notes = [["no other offers were tried"]] * trial.profits.shape[1]
    return replace(found, others={"baseline": trial.profits}, notes=notes, at_cost=trial)


def _shows_warm(problem: BiddingProblem) -> bool:
    """Whether a new session, which is the same in every run, costs less than a cold clearing."""
    is_plain = problem.is_certain and not problem.is_linked
    model = problem.scenarios.envelope
    return is_plain and model.options.model is not Model.AC and model.clears_slowly


def _at_cost(problem: BiddingProblem, index: int) -> tuple[Clearing, Outcome | None]:
    """A tie decides how linked hours share a profit, so only there must it be cleared to show."""
    bidder = problem.bidder(index)
    prices = bidder.prices(bidder.at_cost)
    if problem.scenarios.envelope.is_day_ahead and not problem.has_boxes:
        return bidder.clear(prices), None
    clearing = bidder.clear(prices, shown=problem.is_linked)
    if not clearing.has_dispatch and not problem.is_linked:
        clearing = bidder.clear(prices)  # this time with the cause
    return clearing, bidder.outcome_of(bidder.at_cost, clearing)


def _hourly_optima(pool: WorkerPool) -> tuple[dict[str, Curves], int]:
    """Each hour's best offers as if it stood alone, and the clearings that they took."""
    periods = range(len(pool.owner.scenarios.horizon.hours))
    found = pool.map(_hourly_optimum, zip(periods), queued=False)
    size = pool.owner.scenarios.envelope.unit_count
    curves = tuple(found[at // size][0][at % size] for at in pool.owner.grids)
    return {"hourly": curves}, sum(clearings for _, clearings in found)


def _hourly_optimum(linked: BiddingProblem, period: int) -> tuple[dict[int, Curve], int]:
    """Half of an hour's time goes on this; the rest is the linked search's."""
    scenarios = linked.scenarios
    options = replace(linked.options.with_time(0.5), method="search", cents=False, free=False)
    hour, company = scenarios.horizon.hour_alone(period), replace(linked.company, parts=())
    problem = bidding_problem(scenarios.case, hour, scenarios.options, company, options)
    own = scenarios.envelope.by_hour(linked.grids)[period]
    problem = replace(problem, grids=own, most_clearings=linked.most_clearings)
    result = solve(problem)
    return dict(zip(own, result.curves or problem.at_cost, strict=True)), result.clearings


def _confirm(
    pool: WorkerPool, found: Candidates, baseline: Trial, others: Sequence[Curves], is_quick: bool
) -> tuple[dict[Curves, Trial], Curves, bool]:
    """All the offers cleared afresh, the best of them, and whether the method's claim held.

    On `ac` a flat start may reach another local optimum. The fresh clearing is the truth.
    """
    problem: BiddingProblem = pool.owner
    tried: dict[Curves, Trial] = dict(found.trials)

    def fresh(curves: Curves) -> float:
        if curves not in tried and tried and problem.stopped() and not is_quick:
            return -np.inf
        if curves not in tried:
            tried[curves] = try_offers(pool, problem.prices(curves))
        return tried[curves].objective

    best, is_confirmed = None, True
    for curves, claimed in islice(found.offers, _MOST_CANDIDATES):
        if best is not None and fresh(best) >= claimed:
            break
        best = curves if best is None or fresh(curves) > fresh(best) else best
        if confirms(fresh(curves), claimed, problem.scenarios.options.model):
            break
        is_confirmed = False
    best = problem.at_cost if best is None else best
    if found.trials:  # its method has judged the others too, and not by their best case alone
        for curves in others:
            fresh(curves)
        return tried, best, is_confirmed
    beats_cost = fresh(best) + 2 * EQUAL_PROFIT >= baseline.objective
    for curves in others if beats_cost else (*others, problem.at_cost):
        best = curves if fresh(curves) > fresh(best) + 2 * EQUAL_PROFIT else best
    return tried, best, is_confirmed


def _verdict(
    problem: BiddingProblem, found: Candidates, is_confirmed: bool
) -> tuple[Status, str, float | None]:
    is_convex = Guarantee.CONVEX in problem.guarantees
    if found.failure:
        return Status.FAILED, f"nothing is proved: {found.failure}", None
    if found.trials and (found.has_climbed or found.is_exhaustive):
        status = Status.LOCALLY_OPTIMAL if found.unproved else Status.OPTIMAL
        return status, found.unproved, found.bound if found.bound < np.inf else None
    if found.is_exhaustive:
        status, reason = Status.OPTIMAL if is_convex else Status.LOCALLY_OPTIMAL, ""
    elif found.has_climbed:
        return Status.LOCALLY_OPTIMAL, CLIMBED if is_confirmed else NOT_CONFIRMED, None
    else:
        settled = "; no change to a single unit's offers earns more" * found.no_unit_can_gain
        status, reason = Status.TIME_LIMIT, why_stopped() + settled
    if not is_confirmed:
        return Status.FAILED if is_convex else status, NOT_CONFIRMED, None
    return status, reason, found.bound if is_convex and found.bound < np.inf else None
