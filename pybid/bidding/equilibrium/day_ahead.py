"""The game in a market for which no box of offers ends alike: each play is one set of offers."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from pybid.bidding.day_ahead.exhaustion import affordable
from pybid.bidding.equilibrium.game import Play, replaced
from pybid.bidding.equilibrium.responses import RespondingGame, Response
from pybid.bidding.grid import Curves, StoreGrid
from pybid.bidding.mitigation.method import polished
from pybid.bidding.outcome import EQUAL_PROFIT
from pybid.engines.problem import Model, Status


class DayAheadGame(RespondingGame):
    """A best response is proved only where all of a company's offers can be cleared."""

    @cached_property
    def _played(self) -> dict[Curves, Play]:
        return {}

    @property
    def solved(self) -> Status:
        return Status.OPTIMAL if self.model.options.model is Model.DC else Status.LOCALLY_OPTIMAL

    @property
    def is_slow(self) -> bool:
        return not all(map(self._is_small, self.own))

    def _is_small(self, free: slice, most: float = np.inf) -> bool:
        grids = self.grids[free]
        is_few = prod(grid.curve_count for grid in grids) <= min(affordable(self.problem), most)
        return is_few and not any(isinstance(grid, StoreGrid) for grid in grids)

    def play(self, curves: Curves) -> Play:
        return self._played.get(curves) or self._clear(curves)

    def _remember(self, play: Play) -> None:
        self._played[play.curves] = play

    def known(self, curves: Curves, free: slice) -> list[Play]:
        rest = replaced(curves, free, ())
        return [play for play in self.plays if replaced(play.curves, free, ()) == rest]

    def settle_all(self, curves: Curves, free: slice, most: float = np.inf) -> bool:
        if not self._is_small(free, most):
            return False
        for own in product(*(grid.every_curve() for grid in self.grids[free])):
            if self.stopped() or self.play(replaced(curves, free, own)).failure:
                return False
        return True

    def best_of_all_curves(self, company: int, curves: Curves, most: float = np.inf) -> Response:
        """By `bid`'s own search, under the neutral rule."""
        own, problem = self.own[company], self.problem
        self.play(curves)
        proved = self.settle_all(curves, own, most)
        if not (proved or self.stopped()):
            grids = dict(zip(self.units[own], self.grids[own], strict=True))
            held = {
                key: values for key, values in problem.prices(curves).items() if key not in grids
            }
            alone = replace(
                problem, company=self.companies[company], grids=grids, held=held, is_neutral=True
            )
            self.play(replaced(curves, own, polished(alone, curves[own])[0]))
        return self._best_known(company, curves, proved=proved)

    def _best_known(self, company: int, curves: Curves, *, proved: bool) -> Response:
        plays = self.known(curves, self.own[company])
        best = max(float(play.profits[company]) for play in plays)
        good = (play.curves for play in plays if play.profits[company] >= best - EQUAL_PROFIT)
        least = min(
            good, key=lambda each: sum(g.markup(c) for g, c in zip(self.grids, each, strict=True))
        )
        return Response(least, best, proved)
