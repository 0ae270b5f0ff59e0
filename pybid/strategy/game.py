"""Several companies in one market, under the neutral tie rule.

Each clearing's box is drawn for every company's units at once. So it settles a company's offers
whenever the rivals' lie in it too, and later rounds seldom clear again what earlier ones did.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from pybid.arrays import Floats, Ints
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.neutral import Neutral, Settled
from pybid.market.ties import same_price
from pybid.problem import Solution, Terms
from pybid.strategy.bidder import menus_for
from pybid.strategy.grid import Curves, Grid, Menu
from pybid.strategy.growing import Growing
from pybid.strategy.outcome import Box, Outcome, same_outcome
from pybid.strategy.spaces import AllCurves
from pybid.strategy.tree import Tree

_MOST_FAILURES = 20


@dataclass(frozen=True, eq=False)
class Play:
    """One clearing, and the box of everyone's offers that end the same way."""

    curves: Curves
    box: Box
    profits: Floats  # by company; −∞ if the clearing failed
    output: Floats  # by unit of the game
    lmp: Floats
    tied: bool = False  # another tie rule might end otherwise
    failure: str = ""

    def seen_by(self, company: int, units: slice) -> Outcome:
        profit, box = self.profits[company], Box(self.box.lowest[units], self.box.highest[units])
        own = self.output[units], self.lmp[units]
        return Outcome(self.curves[units], profit, profit, box, box, *own, failure=self.failure)

    def ends_like(self, other: "Play") -> bool:
        mw, price = np.abs(self.output - other.output), np.abs(self.lmp - other.lmp)
        return self is other or bool((mw < 0.01).all() and (price < 1e-3).all())


def menus_of(auction: Auction, companies: Sequence[Company], grid: Grid) -> dict[int, Menu]:
    """By unit's row, company by company."""
    pairs = (zip(each.units, menus_for(auction, each, grid), strict=True) for each in companies)
    return dict(chain.from_iterable(pairs))


def _nearest(row: Sequence[float], price: float) -> int:
    return int(np.abs(np.array(row) - price).argmin())


def _flat(curves: Curves) -> Ints:
    return np.fromiter(chain.from_iterable(curves), np.intp)


class Game:
    """`Curves` here hold every company's units, company by company."""

    def __init__(
        self,
        auction: Auction,
        companies: Sequence[Company],
        menus: Mapping[int, Menu],
        stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self.auction, self.companies, self._out_of_time = auction, companies, stopped
        self.units: list[int] = []
        self.own: list[slice] = []  # by company: its place among `units`
        for company in companies:
            first = len(self.units)
            self.units += company.units
            self.own.append(slice(first, len(self.units)))
        self.menus = [menus[unit] for unit in self.units]
        self.at_cost: Curves = tuple(menu.at_cost for menu in self.menus)
        self.plays: list[Play] = []
        self.failures: list[str] = []
        self._neutral = Neutral(auction)
        self._unit_of_axis = np.repeat(
            range(len(self.units)), np.array([len(c) for c in self.at_cost], np.intp)
        )
        self._boxes = Growing((2, len(self._unit_of_axis)), np.int16)

    def stopped(self) -> bool:
        return len(self.failures) >= _MOST_FAILURES or self._out_of_time()

    def prices(self, curves: Curves) -> dict[int, Floats]:
        return dict(zip(self.units, map(Menu.price, self.menus, curves), strict=True))

    def curves_at(self, prices: Mapping[int, Floats]) -> Curves:
        """The nearest on the menus. Units with no prices offer at cost."""
        return tuple(
            tuple(map(_nearest, menu.prices, prices[unit])) if unit in prices else menu.at_cost
            for unit, menu in zip(self.units, self.menus, strict=True)
        )

    def terms(self, curves: Curves) -> Terms:
        return self.auction.priced(self.prices(curves))

    def profits(self, solution: Solution) -> Floats:
        return np.array([company.profit(self.auction, solution) for company in self.companies])

    def clear_afresh(self, curves: Curves) -> Solution:
        return self._neutral.settle(self.terms(curves), cold=True).solution

    def play(self, curves: Curves) -> Play:
        known = self.known(curves, slice(0))
        return known[0] if known else self._clear(curves)

    def known(self, curves: Curves, free: slice) -> list[Play]:
        """The plays whose boxes hold these curves, whatever the `free` units offer."""
        point, boxes = _flat(curves), self._boxes.rows
        inside = (boxes[:, 0] <= point) & (point <= boxes[:, 1])
        inside |= np.isin(self._unit_of_axis, range(len(self.units))[free])
        return [self.plays[index] for index in np.flatnonzero(inside.all(axis=1))]

    def _clear(self, curves: Curves) -> Play:
        settled = self._neutral.settle(self.terms(curves))
        if settled.solution.status.solved:
            play = self._play_of(curves, settled)
        else:
            self.failures.append(reason := settled.solution.reason or "a clearing failed")
            lost, unknown = np.full(len(self.companies), -np.inf), np.full(len(curves), np.nan)
            play = Play(curves, Box(curves, curves), lost, unknown, unknown, failure=reason)
        self.plays.append(play)
        self._boxes.append([_flat(play.box.lowest), _flat(play.box.highest)])
        return play

    def _play_of(self, curves: Curves, settled: Settled) -> Play:
        """Limits that the prices don't touch can move without changing which prices are lowest."""
        auction, solution = self.auction, settled.solution
        output, worth = auction.outputs(solution)[self.units], auction.worth(solution)
        near = same_price(auction.structure.model, float(np.abs(solution.lmp).max()))
        ranges = []
        for unit, menu, curve, mw in zip(self.units, self.menus, curves, output, strict=True):
            price = float(worth[auction.unit_controls[unit][0]]) if curve else 0.0
            ranges.append(same_outcome(menu, curve, mw, price, near, may_slide=settled.may_slide))
        box = Box(tuple(low for low, _ in ranges), tuple(high for _, high in ranges))
        lmp = solution.lmp[auction.unit_bus[self.units]]
        tied = settled.may_slide or settled.prices_may_move
        return Play(curves, box, self.profits(solution), output, lmp, tied)

    def settle_all(self, curves: Curves, free: slice, most: float = np.inf) -> bool:
        """Play all that the `free` units can offer, in `most` clearings; says whether it could."""
        self.play(curves)
        space, most = AllCurves(self.menus[free]), most + len(self.plays)
        outcomes = [play.seen_by(0, free) for play in self.known(curves, free)]
        tree = Tree(space, outcomes, "optimistic", regions=None if any(curves[free]) else [])
        while len(self.plays) < most and (node := tree.take(self.stopped)) is not None:
            counts = node.region.cumsum(axis=1)
            middle = (counts > counts[:, -1:] // 2).argmax(axis=1)
            tried = space.curves(space.point_near(node.region, middle))
            play = self._clear(replaced(curves, free, tried))
            outcomes.append(play.seen_by(0, free))
            tree.open.append(node)
        return not tree.open and not any(each.failure for each in outcomes)


def replaced(curves: Curves, units: slice, others: Curves) -> Curves:
    return (*curves[: units.start], *others, *curves[units.stop :])
