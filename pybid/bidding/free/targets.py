"""Where to cut a company's offers: the best break of each hour and scenario, taken alone."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pybid.bidding.day_ahead.hours import Hours
from pybid.bidding.day_ahead.operator import commitment_of
from pybid.bidding.free.hour import Effort, searched
from pybid.bidding.free.ranges import range_of
from pybid.bidding.mitigation.method import untested
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.trials import Trial, try_offers
from pybid.data.arrays import Floats
from pybid.engines.problem import Model
from pybid.market.clearing import Clearing
from pybid.parallel.pool import WorkerPool

_ON_DC, _ON_THE_NETWORK = Effort(2e-3, 80, 30), Effort(5e-3, 40, 15)
_MOST_TARGETS = 4  # for one unit and hour

Targets = Mapping[int, Floats]  # by unit-hour: rows of MW and price, the weightiest first


def targets_near(problem: BiddingProblem, trial: Trial) -> tuple[Targets, int]:
    """With the commitment as this trial has it. Also the clearings that it took."""
    clearings = len(problem.scenarios) * problem.is_mitigated
    if problem.is_mitigated:
        trial = try_offers(WorkerPool(problem := untested(problem)), trial.prices)
    weights: dict[int, dict[tuple[float, float], float]] = defaultdict(lambda: defaultdict(float))
    for index, chance in enumerate(problem.scenarios.probabilities if trial.status.solved else ()):
        found, spent = _in_scenario(problem, index, trial.clearings[index])
        clearings += spent
        for at, mw, price, profit in found:
            weights[at][round(mw, 3), round(price, 4)] += chance * profit
    ranked = {at: sorted(own, key=own.__getitem__, reverse=True) for at, own in weights.items()}
    return {at: np.array(own[:_MOST_TARGETS]) for at, own in ranked.items()}, clearings


def _in_scenario(
    problem: BiddingProblem, index: int, clearing: Clearing
) -> tuple[list[tuple[int, float, float, float]], int]:
    """Rows of a unit-hour, its MW and price, and what that hour then earns."""
    if problem.stopped():
        return [], 0
    bidder, options, found, clearings = problem.bidder(index), problem.options, [], 0
    model = bidder.model.variant(prices=bidder.held)
    effort = _ON_DC if model.options.model is Model.DC else _ON_THE_NETWORK
    grids, is_on = dict(zip(bidder.units, bidder.grids, strict=True)), commitment_of(clearing)[1]
    for period, hour in enumerate(Hours(model, problem.company, clearing).each):
        first, curves = period * model.unit_count, model.periods[period].case.units.cost
        ranges = {
            unit: range_of(grids[at], curves[unit], options.grid.rules, cents=options.cents)
            for unit in problem.company.units
            if (at := first + unit) in grids and grids[at].prices and clearing.model.runs[at]
        }
        if ranges and not problem.stopped():
            search = searched(problem, hour.model, ranges, effort, hour.terms(is_on[period]))
            best, clearings = search.best, clearings + search.market.clearings
            mw = search.short_of(best.output) if len(best.output) else best.output
            each = zip(ranges, mw.tolist(), best.price.tolist(), strict=False)
            found += [(first + unit, q, price, best.profit) for unit, q, price in each]
    return found, clearings
