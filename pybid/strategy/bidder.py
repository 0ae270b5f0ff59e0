"""One company in one hour's market: curves in, an outcome out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pybid.arrays import Floats
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.faces import TieError
from pybid.market.ties import Extremes, Ties, same_price
from pybid.market.venue import venue_for
from pybid.problem import Model, Solution, Terms
from pybid.strategy.grid import Curves, Grid, Menu
from pybid.strategy.outcome import Box, Outcome, same_outcome


def menus_for(auction: Auction, company: Company, grid: Grid) -> tuple[Menu, ...]:
    rivals = [offer for unit, offer in auction.offers.items() if unit not in company.units]
    return tuple(grid.menu(unit, auction.offers[unit], rivals) for unit in company.units)


class Bidder:
    def __init__(self, auction: Auction, company: Company, menus: Sequence[Menu]) -> None:
        self.auction, self.company, self.menus = auction, company, tuple(menus)
        self.model = auction.structure.model
        self.venue = venue_for(auction.structure, auction.options.engine)
        self.ties = Ties(auction, self.venue, company)

    def __reduce__(self) -> tuple[object, ...]:
        """Solvers stay behind; another process builds its own."""
        return type(self), (self.auction, self.company, self.menus)

    @property
    def profit_is_local(self) -> bool:
        """Whether profit follows from each unit's own output and the price that it is held to."""
        return self.auction.pays_offers_the_lmp and self.company.exposure is None

    @property
    def is_convex(self) -> bool:
        return self.model is not Model.AC

    @property
    def clears_slowly(self) -> bool:
        return self.model is not Model.DC or self.auction.structure.network.bus_count > 1000

    def terms(self, curves: Curves) -> Terms:
        units = zip(self.company.units, self.menus, curves, strict=True)
        return self.auction.priced({unit: menu.price(curve) for unit, menu, curve in units})

    def outcome(self, curves: Curves) -> Outcome:
        terms = self.terms(curves)
        return self.outcome_of(curves, terms, self.venue.clear(terms))

    def outcome_of(self, curves: Curves, terms: Terms, solution: Solution) -> Outcome:
        if not solution.status.solved:
            return Outcome.failed(curves, solution.reason)
        try:
            extremes = self.ties.extremes(terms, solution, shown=False)
        except TieError as error:
            return Outcome.failed(curves, str(error))
        return self._outcome(curves, extremes)

    def alone(self, curves: Curves, extremes: Extremes) -> Outcome:
        """An outcome that speaks for these curves and no others."""
        box = Box(curves, curves)
        return replace(self._outcome(curves, extremes), box=box, firm_box=box)

    def withholding_cuts(self) -> Iterator[tuple[Floats, Floats]]:
        """Outputs and prices when every unit asks one high price, on or off the grid."""
        units = list(self.company.units)
        top = max((abs(menu.prices[-1][-1]) for menu in self.menus if menu.prices), default=0.0)
        for price in (top / 3, top / 2, top, 100 * top + 1):
            terms = self.auction.priced(dict.fromkeys(units, np.array(price)))
            if (solution := self.venue.clear(terms)).status.solved:
                yield self._own(solution)

    def _own(self, solution: Solution) -> tuple[Floats, Floats]:
        units = list(self.company.units)
        return self.auction.outputs(solution)[units], solution.lmp[self.auction.unit_bus[units]]

    def _outcome(self, curves: Curves, extremes: Extremes) -> Outcome:
        best = extremes.best
        output, lmp = self._own(best)
        box = firm_box = self._box(curves, best, may_slide=False)
        if extremes.worst is not best or extremes.may_slide:
            firm_box = box & self._box(curves, extremes.worst, may_slide=extremes.may_slide)
        return Outcome(
            curves=curves,
            best=extremes.best_profit,
            worst=extremes.worst_profit,
            box=box,
            firm_box=firm_box,
            output=output,
            lmp=lmp,
        )

    def _box(self, curves: Curves, solution: Solution, *, may_slide: bool) -> Box:
        outputs, worth = self.auction.outputs(solution), self.auction.worth(solution)
        near = same_price(self.model, float(np.abs(solution.lmp).max()))
        ranges = []
        for unit, menu, curve in zip(self.company.units, self.menus, curves, strict=True):
            price = float(worth[self.auction.unit_controls[unit][0]]) if curve else 0.0
            output = float(outputs[unit])
            ranges.append(same_outcome(menu, curve, output, price, near, may_slide=may_slide))
        return Box(tuple(low for low, _ in ranges), tuple(high for _, high in ranges))
