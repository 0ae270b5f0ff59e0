"""Other price grids for a company, on which a search of the plain market says something."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pybid.bidding.grid import Curve, PriceGrid, StoreGrid, grid_of_prices
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.trials import Trial
from pybid.data.arrays import Bools, Floats
from pybid.market.conduct import Conduct
from pybid.market.offered import NO_LOAD, STARTUP, WITHHELD, Key, Part, energy_of, parts_of

Grids = dict[Key, PriceGrid]


def passing(problem: BiddingProblem) -> Grids:
    """The prices that pass the conduct test. A grid that loses none is the same object."""
    return _kept(problem, lambda key, prices: prices > np.inf)


def within_impact(problem: BiddingProblem, baseline: Trial) -> Grids:
    """Also those that, if they set the price, would raise the baseline's by no more than is let."""
    rules = problem.scenarios.options.mitigation
    assert rules is not None
    lmp = np.array([each.solution.lmp[each.model.unit_bus] for each in baseline.clearings])
    most = (lmp + rules.impact.over(lmp)).max(axis=0)
    multiple = 1 + rules.impact.percent / 100
    return _kept(
        problem, lambda k, prices: prices <= (multiple if isinstance(k, Part) else most[k])
    )


def _kept(problem: BiddingProblem, is_spared: Callable[[Key, Floats], Bools]) -> Grids:
    """A segment always keeps its lowest price."""
    scenarios, grids = problem.scenarios, dict(problem.grids)
    conducts = [Conduct(scenarios.model(index)) for (index,) in problem.each]
    for key, grid in [*energy_of(grids).items(), *parts_of(grids, STARTUP, NO_LOAD).items()]:
        rows, top, is_whole = [], np.inf, True
        for segment, row in reversed(list(enumerate(map(np.array, grid.prices)))):
            fails = np.any([_fails(each, key, segment, row) for each in conducts], axis=0)
            kept = (~fails | is_spared(key, row)) & ((row <= top) | (row == WITHHELD))
            is_whole, kept[0] = is_whole and kept.all(), True
            rows.append(tuple(row[kept].tolist()))
            top = rows[-1][-1]
        grids[key] = grid if is_whole else replace(grid, prices=tuple(rows[::-1]), capped=())
    return grids


def _fails(conduct: Conduct, key: Key, segment: int, row: Floats) -> Bools:
    if isinstance(key, Part):
        charges = ([c for c in conduct.charges({key: p}) if Part(*c[:2]) == key] for p in row)
        return np.array([any(conduct.fails_by_start(c).any() for c in own) for own in charges])
    levels = conduct.reference(key)
    return conduct.fails(row, levels[segment]) if segment < len(levels) else row > np.inf


def with_caps(problem: BiddingProblem) -> Grids:
    """With every price that mitigation can leave an offer of energy at."""
    conduct, grids = Conduct(problem.scenarios.envelope), {}
    for at, grid in problem.grids.items():
        rows = zip(map(np.array, grid.prices), conduct.reference(at), strict=True)
        grids[at] = grid_of_prices(grid.offer, [[*p, *conduct.cap(p, level)] for p, level in rows])
    return grids


def onto(grid: PriceGrid, other: PriceGrid, curve: Curve) -> Curve:
    """The highest curve of `grid` that asks no more than this one of the `other`."""
    return curve if isinstance(grid, StoreGrid) else curve_under(grid, other.price(curve))


def curve_under(grid: PriceGrid, prices: Floats) -> Curve:
    found, top = [], np.inf
    for row, price in zip(grid.prices[::-1], prices[::-1], strict=True):
        found.append(max(bisect_right(row, min(price + 1e-9, top)) - 1, 0))
        top = row[found[-1]]
    return tuple(found[::-1])
