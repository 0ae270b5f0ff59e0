"""Offers for a merged company to start from: those that are best for its parts."""

from collections.abc import Callable
from dataclasses import replace

from pybid.bidding.grid import Curves
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.result import BidResult

_FOR_THE_PARTS = 0.7  # of the time that is left


def parts_best(
    problem: BiddingProblem, solve: Callable[[BiddingProblem], BidResult]
) -> tuple[list[Curves], int]:
    """Each part's with the others at cost, and then all together; and the clearings taken."""
    parts, model = problem.company.parts, problem.scenarios.envelope
    options = replace(problem.options, cents=False, free=False, method="search")
    shared = replace(problem.with_time(_FOR_THE_PARTS), options=options)
    at_cost = dict(zip(problem.grids, problem.at_cost, strict=True))
    together, starts, clearings = dict(at_cost), [], 0
    for index, part in enumerate(parts):
        grids = {key: grid for key, grid in problem.grids.items() if part.owns(model, key)}
        if not grids or shared.stopped():
            continue
        alone = replace(shared.with_time(1 / (len(parts) - index)), company=part, grids=grids)
        result = solve(alone)
        clearings += result.clearings
        if result.curves is not None:
            own = dict(zip(grids, result.curves, strict=True))
            together |= own
            starts.append(tuple((at_cost | own).values()))
    return list(dict.fromkeys([tuple(together.values()), *starts])), clearings
