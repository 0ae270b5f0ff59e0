"""Polishes the grid's best offers into whole cents, for the highest guaranteed profit.

It zooms in: a pessimistic search on a small grid around the current prices, with the step halved
down to one cent. That finds the edge just under a rival's offer, but proves nothing.
"""

from dataclasses import replace
from math import ceil, floor

import numpy as np

from pybid.bidding.day_ahead.judge import worst_objective
from pybid.bidding.grid import Curves, PriceGrid, grid_of_prices
from pybid.bidding.mitigation.method import polished
from pybid.bidding.outcome import EQUAL_PROFIT
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.search.methods import improve
from pybid.bidding.trials import Trial, try_offers
from pybid.market.offered import NO_LOAD, STARTUP, STORE, Key, Prices, parts_of
from pybid.parallel.pool import WorkerPool

_MOST_UNITS_JOINTLY = 3
_MOST_MOVES_AT_ONE_STEP = 8
_KEPT = "the grid's offers are kept: no whole-cent curve was found that guarantees as much"

Cents = list[list[int]]  # by unit and segment


def in_whole_cents(pool: WorkerPool, on_grid: Trial) -> tuple[Trial, str, int]:
    """The polished offers cleared afresh, or else `on_grid`; a note; and the clearings taken."""
    problem: BiddingProblem = pool.owner
    polish = _Polish(problem)
    if (prices := (polish.zoomed if problem.has_boxes else polish.at_once)(on_grid.prices)) is None:
        return on_grid, _KEPT, polish.clearings
    if all(np.allclose(prices[at], on_grid.prices[at], 0, 1e-9) for at in prices):
        return on_grid, "", polish.clearings
    fresh, clearings = try_offers(pool, prices), polish.clearings + len(problem.scenarios)
    guaranteed, before = (worst_objective(problem, each) for each in (fresh, on_grid))
    is_cleared = all(each.verdict.solved for each in fresh.clearings)
    if not is_cleared or guaranteed < before - EQUAL_PROFIT:
        return on_grid, _KEPT, clearings
    note = f"polished to whole cents, with no bound; the grid gives {on_grid.objective:.2f}"
    return fresh, note, clearings


class _Polish:
    def __init__(self, problem: BiddingProblem) -> None:
        self._problem = replace(problem, options=replace(problem.options, ties="pessimistic"))
        others, self.clearings = parts_of(problem.grids, STARTUP, NO_LOAD, STORE), 0
        self._grids = {key: grid for key, grid in problem.grids.items() if key not in others}
        self._ranges = [
            [(ceil(100 * row[0] - 1e-6), floor(100 * row[-1] + 1e-6)) for row in grid.prices]
            for grid in self._grids.values()
        ]

    def _rounded(self, prices: Prices) -> Cents | None:
        if any(low > high for unit in self._ranges for low, high in unit):
            return None
        return [
            [
                min(max(floor(100 * p + 1e-6), a), b)
                for p, (a, b) in zip(prices[at], own, strict=True)
            ]
            for at, own in zip(self._grids, self._ranges, strict=True)
        ]

    def at_once(self, prices: Prices) -> Prices | None:
        """One search on a finer grid, which has a cent under each of the rivals' offers too."""
        if (cents := self._rounded(prices)) is None or self._problem.stopped():
            return None
        grids = {
            key: self._finer(key, own, ranges)
            for key, own, ranges in zip(self._grids, cents, self._ranges, strict=True)
        }
        each = zip(grids.values(), cents, strict=True)
        curves = [tuple(map(tuple.index, grid.prices, np.array(own) / 100)) for grid, own in each]
        for part, grid in parts_of(self._problem.grids, STARTUP, NO_LOAD).items():
            grids[part] = grid_of_prices(grid.offer, [prices[part]])
            curves.append((0,))
        held = {**self._problem.held, **parts_of(prices, STORE)}
        problem = replace(self._problem, grids=grids, held=held)
        best, self.clearings = polished(problem, tuple(curves))
        return {**prices, **problem.prices(best)}

    def _finer(self, key: Key, cents: list[int], ranges: list[tuple[int, int]]) -> PriceGrid:
        model, grid, rows = self._problem.scenarios.envelope, self._grids[key], []
        tags, own = model.columns, model.offered.of(key)
        alike = np.isin(tags.product, tags.product[own]) & np.isin(tags.period, tags.period[own])
        edges = np.ceil(100 * model.terms.price[alike] - 1e-6) - 1
        for row, now, (low, high) in zip(grid.prices, cents, ranges, strict=True):
            finer = np.interp(np.arange(0, len(row) - 0.9, 0.25), range(len(row)), row)
            rows.append(np.clip([now, *np.floor(100 * finer + 1e-6), *edges], low, high) / 100)
        return grid_of_prices(grid.offer, rows)

    def zoomed(self, prices: Prices) -> Prices | None:
        if (cents := self._rounded(prices)) is None:
            return None
        gaps = [
            np.diff(row).max() for g in self._grids.values() for row in g.prices if len(row) > 1
        ]
        step, worst = 2 ** ceil(np.log2(max(50 * max(gaps, default=0.0), 1))), -np.inf
        # One cent first: the best case on the grid is often a tie that a cent less would win.
        for size in (1, *(step >> halvings for halvings in range(step.bit_length()))):
            for _ in range(_MOST_MOVES_AT_ONE_STEP):
                before, (worst, cents) = worst, self._move(cents, size)
                if worst <= before + EQUAL_PROFIT or self._problem.stopped():
                    break
        return {at: np.array(own) / 100 for at, own in zip(self._grids, cents, strict=True)}

    def _around(self, cents: Cents, step: int) -> tuple[BiddingProblem, Curves]:
        """A problem whose grid is these prices, a step to either side, and the range's ends."""
        grids, curves = {}, []
        for (at, grid), own, ranges in zip(self._grids.items(), cents, self._ranges, strict=True):
            rows = [
                sorted({low, high, *(min(max(c + k * step, low), high) for k in (-1, 0, 1))})
                for c, (low, high) in zip(own, ranges, strict=True)
            ]
            grids[at] = grid_of_prices(grid.offer, [[c / 100 for c in row] for row in rows])
            curves.append(tuple(map(list.index, rows, own)))
        return replace(self._problem, grids=grids), tuple(curves)

    def _move(self, cents: Cents, step: int) -> tuple[float, Cents]:
        problem, curves = self._around(cents, step)
        curves, worst, clearings = improve(
            problem, curves, jointly=len(cents) <= _MOST_UNITS_JOINTLY
        )
        self.clearings += clearings
        return worst, [[round(100 * p) for p in own] for own in problem.prices(curves).values()]
