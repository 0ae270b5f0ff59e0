"""The game in a market for which no box of offers ends alike: each play is one set of offers."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from pybid.bidding.day_ahead.exhaustion import affordable
from pybid.bidding.equilibrium.game import Profile, replaced
from pybid.bidding.equilibrium.responses import RespondingGame, Response
from pybid.bidding.grid import Curves, ProposedOffers
from pybid.bidding.ordering import best_of
from pybid.bidding.refinement.step import best_near
from pybid.engines.problem import Model


class _Answer(NamedTuple):
    objective: float
    worst: float
    markup: float
    curves: Curves


class DayAheadGame(RespondingGame):
    """A best response is proved only where all of a company's offers can be cleared."""

    @cached_property
    def _played(self) -> dict[Curves, Profile]:
        return {}

    @property
    def is_exact(self) -> bool:
        return self.model.options.model is Model.DC

    @property
    def is_slow(self) -> bool:
        return not all(map(self._is_small, self.own))

    def _is_small(self, free: slice, most: float = np.inf) -> bool:
        grids = self.grids[free]
        is_few = prod(grid.curve_count for grid in grids) <= min(affordable(self.problem), most)
        return is_few and not any(isinstance(grid, ProposedOffers) for grid in grids)

    def play(self, curves: Curves) -> Profile:
        return self._played.get(curves) or self._clear(curves)

    def _remember(self, play: Profile) -> None:
        self._played[play.curves] = play

    def known(self, curves: Curves, free: slice) -> list[Profile]:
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
            space = dict(zip(self.units[own], self.grids[own], strict=True))
            alone = replace(problem, company=self.companies[company])
            found = best_near(self.evaluator, alone, space, problem.offers(curves), jointly=False)
            self.play(problem.curves_under(found))
        return self._best_known(company, curves, proved=proved)

    def _best_known(self, company: int, curves: Curves, *, proved: bool) -> Response:
        answers = []
        for play in self.known(curves, self.own[company]):
            profit = float(play.profits[company])
            markup = sum(g.markup(c) for g, c in zip(self.grids, play.curves, strict=True))
            answers.append(_Answer(profit, profit, markup, play.curves))
        return Response(best_of(answers).curves, max(a.objective for a in answers), proved)
