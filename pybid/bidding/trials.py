"""Given offers, cleared afresh in every scenario. Every profit reported comes from here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pybid.bidding.problem import BiddingProblem
from pybid.data.arrays import Floats
from pybid.engines.problem import Model, Status
from pybid.market.clearing import Clearing
from pybid.market.model import Prices
from pybid.parallel.pool import WorkerPool


@dataclass(frozen=True, eq=False)
class Trial:
    """Profits are by scenario and period, and NaN where there is no answer."""

    prices: Prices
    clearings: Sequence[Clearing]
    profits: Floats
    objective: float  # −∞ if any profit is missing
    status: Status  # that of the first scenario with no answer, if there is one
    reason: str


def trial_of(problem: BiddingProblem, prices: Prices, clearings: Sequence[Clearing]) -> Trial:
    profits = np.array([each.settlement(problem.company) for each in clearings])
    status = next((c.status for c in clearings if not c.status.solved), clearings[0].status)
    reason = problem.scenarios.named([each.reason for each in clearings])
    return Trial(prices, clearings, profits, problem.objective(profits), status, reason)


def try_offers(pool: WorkerPool, prices: Prices, *, on_ac: bool = False) -> Trial:
    """The pool's owner is the problem."""
    tasks = [(index, prices, on_ac) for (index,) in pool.owner.each]
    return trial_of(pool.owner, prices, pool.map(_clear, tasks))


def _clear(problem: BiddingProblem, index: int, prices: Prices, on_ac: bool) -> Clearing:
    problem = problem.on_ac if on_ac else problem
    return problem.bidder(index).clear(problem.scenarios.prices_in(index, prices))


def check_on_ac(pool: WorkerPool, trial: Trial) -> Trial:
    """What the same offers earn on the real network."""
    is_ac = pool.owner.scenarios.options.model is Model.AC
    return trial if is_ac else try_offers(pool, trial.prices, on_ac=True)


def confirms(fresh: float, claimed: float, model: Model = Model.DC) -> bool:
    # Where a step just touches a curved limit, solvers lose half their digits.
    leeway = 1.0 if model is Model.DC else 5.0
    return abs(fresh - claimed) <= leeway * (0.05 + 2e-5 * abs(claimed))
