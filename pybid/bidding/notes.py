"""What the user should know of the offers: what limits them."""

from collections.abc import Mapping

import numpy as np

from pybid.bidding.grid import WITHHELD, PriceGrid
from pybid.bidding.problem import BiddingProblem
from pybid.data.arrays import Floats
from pybid.engines.problem import Status
from pybid.market.model import Prices

TOP_OF_THE_GRID = "the top of the grid"


def offer_notes(problem: BiddingProblem, prices: Prices, status: Status) -> list[list[str]]:
    """By period."""
    by_hour = problem.scenarios.envelope.by_hour
    hours = zip(by_hour(prices), by_hour(problem.grids), strict=True)
    return [_notes(*hour, status) for hour in hours]


def _notes(
    prices: Mapping[int, Floats], grids: Mapping[int, PriceGrid], status: Status
) -> list[str]:
    if not any(grid.prices for grid in grids.values()):
        return ["no unit of the company has anything to offer"]
    notes, is_at_cost = [grid.note for grid in grids.values() if grid.note], True
    limited: dict[bool, dict[str, None]] = {False: {}, True: {}}  # by whether a rule is the cause
    for unit, grid in grids.items():
        curve, at_cost = prices[unit], grid.price(grid.at_cost)
        is_at_cost &= bool(np.allclose(curve, at_cost, 0, 1e-9))
        for segment, row in enumerate(grid.prices):
            if WITHHELD != row[-1] == curve[segment] > at_cost[segment]:
                limited[segment in grid.capped][str(unit + 1)] = None
    if is_at_cost:
        notes.append("offering at cost is best" if status.solved else "nothing found beats cost")
    if units := ", ".join(limited[False]):
        notes.append(f"{TOP_OF_THE_GRID} limits unit {units}; raise it to see more")
    if units := ", ".join(limited[True]):
        notes.append(f"the market's rules limit unit {units}")
    if units := ", ".join(str(unit + 1) for unit in grids if WITHHELD in prices[unit]):
        notes.append(f"it takes capacity of unit {units} off the market")
    return notes
