"""The paper's method: one mixed-integer program, whose every claim is put to a clearing.

A solver's tolerance inflates the profit that it claims. Where the market pays less than the
solver's bound, those offers are struck out and the program is solved again, until the bound meets
the best profit cleared.
"""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pybid.bidding.bilevel import bilevel_of
from pybid.bidding.grid import Curves
from pybid.bidding.outcome import EQUAL_PROFIT, Box, Outcome
from pybid.bidding.problem import BiddingProblem, Candidates
from pybid.bidding.search.incumbents import Incumbents
from pybid.bidding.trials import confirms
from pybid.data.arrays import Bools, Ints
from pybid.engines.choice import engine_named, resolve_solver
from pybid.engines.interface import Bilevel, Claim
from pybid.engines.problem import Status
from pybid.market.clearing import unbounded_reason
from pybid.parallel.interrupts import interrupted
from pybid.parallel.pool import WorkerPool


def misocp_candidates(
    pool: WorkerPool, at_cost: Sequence[Outcome], starts: Sequence[Curves]
) -> Candidates:
    """As `search_candidates`."""
    problem: BiddingProblem = pool.owner
    incumbents = Incumbents(list(problem.grids.values()), "optimistic")
    incumbents.add(problem.joint(problem.at_cost, at_cost))
    for curves in starts:
        incumbents.add(_outcome(pool, curves))
    bound, is_proved, fault = _prove(pool, bilevel_of(problem), incumbents)
    is_unlimited = incumbents.best_profit == np.inf
    return Candidates(
        incumbents.ranked(),
        len(incumbents.outcomes) * len(at_cost),
        bound,
        is_exhaustive=is_proved,
        failure=fault,
        unbounded=unbounded_reason(problem.scenarios.envelope, np.inf) * is_unlimited,
    )


def _outcome(pool: WorkerPool, curves: Curves) -> Outcome:
    return pool.owner.joint(
        curves, pool.map(_outcome_in, [(s, curves) for (s,) in pool.owner.each])
    )


def _outcome_in(problem: BiddingProblem, index: int, curves: Curves) -> Outcome:
    return problem.bidder(index).outcome(problem.curves_in(index, curves))


def _prove(pool: WorkerPool, bilevel: Bilevel, found: Incumbents) -> tuple[float, bool, str]:
    """A bound, whether the best profit meets it, and what went wrong if anything did."""
    problem: BiddingProblem = pool.owner
    market, bound = problem.scenarios.options, np.inf
    engine = engine_named(market.engine)
    solver = resolve_solver(problem.options.solver, market.model, market.engine)
    # Offers already cleared reach this first floor, so a solver that finds nothing is caught out.
    bilevel = replace(bilevel, floor=found.best_profit - 1.0 - 1e-3 * abs(found.best_profit))
    while not problem.stopped() and found.best_profit < np.inf:
        ceiling, seconds = _ceiling(bilevel, found.best_profit), problem.deadline - time.time()
        claim = engine.misocp(
            replace(bilevel, ceiling=ceiling), solver, max(seconds, 1e-3), interrupted
        )
        if claim.bound > 0.999 * ceiling:
            claim = replace(claim, bound=np.inf)
        is_first = not len(bilevel.struck)
        if claim.status is Status.INFEASIBLE and not is_first:
            return found.best_profit, True, ""
        if len(claim.picked):
            picked = iter(_place_in_grid(bilevel)[claim.picked].tolist())
            curves = tuple(tuple(next(picked) for _ in g.prices) for g in problem.grids.values())
            found.add(_outcome(pool, curves))
        if fault := _fault(claim, found, is_first):
            return np.inf, False, fault
        bound = min(bound, max(claim.bound, found.best_profit))
        if claim.status is Status.TIME_LIMIT or confirms(found.best_profit, bound):
            return bound, claim.status is not Status.TIME_LIMIT, ""
        struck = np.vstack([bilevel.struck, _inside(bilevel, found.outcomes[-1].box)])
        bilevel = replace(bilevel, struck=struck, floor=found.best_profit + EQUAL_PROFIT)
    return bound, False, ""


def _ceiling(bilevel: Bilevel, best: float) -> float:
    """Seldom reached. A bound that does reach it counts for nothing, so it need not be true."""
    mw = bilevel.terms.upper[bilevel.control].sum() + np.abs(bilevel.fixed_mw).sum()
    return float(2 * abs(best) + 2 * mw * np.abs(bilevel.price).max() + 100)


def _fault(claim: Claim, found: Incumbents, is_first: bool) -> str:
    if found.failures:
        return f"the solver's offers could not be cleared ({found.failures[0]})"
    if claim.status is Status.FAILED or (claim.status.solved and not len(claim.picked)):
        return f"the solver failed ({claim.reason})"
    if claim.status is Status.INFEASIBLE:
        return f"the solver found no offers, though offering at cost is allowed ({claim.reason})"
    # A later bound leaves out what was struck, so it need only cover the solver's own offers.
    covered = found.outcomes if is_first else found.outcomes[-1:] if len(claim.picked) else []
    if any(each.best > claim.bound and not confirms(each.best, claim.bound) for each in covered):
        return f"the solver's bound of {claim.bound:,.2f} $/h is below a profit that was cleared"
    return ""


def _place_in_grid(bilevel: Bilevel) -> Ints:
    """By option: its place among its segment's prices."""
    return np.arange(len(bilevel.segment)) - np.searchsorted(bilevel.segment, bilevel.segment)


def _inside(bilevel: Bilevel, box: Box) -> Bools:
    lowest, highest = box.corners[:, bilevel.segment]
    return (lowest <= _place_in_grid(bilevel)) & (_place_in_grid(bilevel) <= highest)
