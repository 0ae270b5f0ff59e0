"""The one pipeline of every bid: baseline, method, confirm, polish, verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from pybid.bidding.cents import in_whole_cents
from pybid.bidding.day_ahead.method import day_ahead_candidates
from pybid.bidding.grid import Curve, Curves
from pybid.bidding.misocp import misocp_candidates
from pybid.bidding.mitigation.method import mitigated_candidates, without_idle_tests
from pybid.bidding.notes import offer_notes
from pybid.bidding.outcome import EQUAL_PROFIT, Outcome
from pybid.bidding.problem import BiddingProblem, Candidates, bidding_problem
from pybid.bidding.search.methods import search_candidates
from pybid.bidding.trials import Trial, check_on_ac, confirms, trial_of, try_offers
from pybid.data.arrays import Floats
from pybid.engines.problem import Model, Status
from pybid.market.builder import Guarantee
from pybid.market.clearing import Clearing
from pybid.parallel.interrupts import interrupted
from pybid.parallel.pool import WorkerPool

NOT_CONFIRMED = "a fresh clearing did not confirm the best profit that the search saw"
CLIMBED = "a climb, one unit and hour at a time, found nothing better; there is no bound"
_MOST_CANDIDATES = 5


@dataclass(frozen=True, eq=False)
class BidResult:
    """`trial` is a fresh clearing of the offers. Without it there is only a reason."""

    status: Status
    reason: str = ""
    clearings: int = 0
    trial: Trial | None = None
    curves: Curves | None = None  # the offers on the grid, before any polish
    bound: float | None = None  # on the objective
    on_ac: Trial | None = None
    # By scenario and period, the profit of other offers: "baseline", "hourly", "mean", "perfect".
    others: Mapping[str, Floats] = field(default_factory=dict)
    notes: Sequence[Sequence[str]] = ()  # by period
    at_cost: Trial | None = None
    recut: BiddingProblem | None = None  # with free offers: the one that has their segments


def solve(problem: BiddingProblem, *, ac_check: bool = False) -> BidResult:
    problem = without_idle_tests(problem)
    pool, count = WorkerPool(problem), len(problem.scenarios)
    if _shows_warm(problem):
        problem.scenarios.envelope.forget_session()
        problem.bidder(0).is_alone = True
    at_cost, outcomes = zip(*pool.map(_at_cost, problem.each), strict=True)
    baseline = trial_of(problem, problem.prices(problem.at_cost), at_cost)
    if not baseline.status.solved:
        return BidResult(baseline.status, baseline.reason, count, at_cost=baseline)
    if any(each.verdict is Status.TIME_LIMIT for each in at_cost):
        return _at_cost_alone(problem, baseline)

    is_plain = problem.has_boxes or not problem.scenarios.envelope.is_day_ahead
    others, spent = _hourly_optima(pool) if problem.is_linked and is_plain else ({}, 0)
    has_offers, starts = any(grid.prices for grid in problem.grids.values()), list(others.values())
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
    tried, curves, is_confirmed = _confirm(pool, found, baseline, list(others.values()))
    trial = tried[curves]
    spent = spent + found.clearings + count * len(tried.keys() - found.trials.keys())
    if not trial.status.solved:
        return BidResult(Status.FAILED, "the best offers could not be cleared again", spent)
    status, reason, bound = _verdict(problem, found, is_confirmed)
    notes = offer_notes(problem, trial, status)
    notes = [[*a, *b] for a, b in zip(notes, found.notes, strict=True)] if found.notes else notes

    if problem.options.cents and has_offers:
        polished, note, clearings = in_whole_cents(pool, trial)
        if polished is not trial:
            status, bound = Status.LOCALLY_OPTIMAL if status.solved else status, None
            notes = [[each for each in own if "at cost" not in each] for own in notes]
        trial, spent = polished, spent + clearings
        notes = [[*own, note] for own in notes] if note else notes

    profits = {name: tried[each].profits for name, each in others.items()}
    profits["baseline"] = tried.get(problem.at_cost, baseline).profits
    if found.perfect is not None:
        seen = [each.profits for each in (*tried.values(), baseline, trial)]
        profits["perfect"] = _no_worse(found.perfect, seen)
    bound = None if bound is None else max(bound, trial.objective)
    on_ac = check_on_ac(pool, trial) if ac_check else None
    return BidResult(status, reason, spent, trial, curves, bound, on_ac, profits, notes, baseline)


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
    options = replace(linked.options.with_time(0.5), method="search", cents=False)
    hour = scenarios.horizon.hour_alone(period)
    problem = bidding_problem(scenarios.case, hour, scenarios.options, linked.company, options)
    own = scenarios.envelope.by_hour(linked.grids)[period]
    problem = replace(problem, grids=own, most_clearings=linked.most_clearings)
    result = solve(problem)
    return dict(zip(own, result.curves or problem.at_cost, strict=True)), result.clearings


def _confirm(
    pool: WorkerPool, found: Candidates, baseline: Trial, others: Sequence[Curves]
) -> tuple[dict[Curves, Trial], Curves, bool]:
    """All the offers cleared afresh, the best of them, and whether the method's claim held.

    On `ac` a flat start may reach another local optimum. The fresh clearing is the truth.
    """
    problem: BiddingProblem = pool.owner
    tried: dict[Curves, Trial] = dict(found.trials)

    def fresh(curves: Curves) -> float:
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
        stop = "interrupted" if interrupted() else "the time limit was reached"
        status, reason = Status.TIME_LIMIT, stop + settled
    if not is_confirmed:
        return Status.FAILED if is_convex else status, NOT_CONFIRMED, None
    return status, reason, found.bound if is_convex and found.bound < np.inf else None


def _no_worse(perfect: Floats, seen: Sequence[Floats]) -> Floats:
    """A scenario's own best offers earn at least what any others did."""
    every = np.array([perfect, *seen])
    best = np.nan_to_num(every.sum(axis=2), nan=-np.inf).argmax(axis=0)
    return np.where(np.isnan(perfect), np.nan, every[best, np.arange(len(perfect))])
