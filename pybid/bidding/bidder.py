"""One company in one scenario's model: curves in, an outcome out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pybid.bidding.grid import WITHHELD, Curves, PriceGrid
from pybid.bidding.outcome import Box, Outcome, same_outcome
from pybid.data.arrays import Floats
from pybid.engines.problem import Solution, Terms
from pybid.market.builder import Guarantee
from pybid.market.clearing import Clearing, TieRule
from pybid.market.model import MarketModel, Prices
from pybid.market.operator import clear_market
from pybid.market.settlement import Company
from pybid.market.ties import Ties, same_price


class Bidder:
    """`grids` are by unit-hour, in the order of the curves. Rivals offer the `held` prices."""

    def __init__(
        self,
        model: MarketModel,
        company: Company,
        grids: Mapping[int, PriceGrid],
        rule: TieRule = "optimistic",
        held: Prices | None = None,
    ) -> None:
        self._given = model, company, grids, rule, held
        self.model, self.rule, self.guarantees = model, rule, model.guarantees
        self.units, self.grids, self._held = list(grids), tuple(grids.values()), held or {}
        self.settlement = company.settlement(model)
        self.ties = Ties(self.settlement, rule)
        self.is_alone = False  # its session has cleared nothing but its own search, in order
        self._withholds = any(row[-1] == WITHHELD for grid in self.grids for row in grid.prices)

    def __reduce__(self) -> tuple[object, ...]:
        """Solvers stay behind; another process builds its own."""
        return type(self), self._given

    @property
    def profit_is_local(self) -> bool:
        """Whether profit follows from each unit's own output and the price that it is held to."""
        return Guarantee.NODAL_PRICE in self.guarantees and self.settlement.is_local

    @property
    def at_cost(self) -> Curves:
        return tuple(grid.at_cost for grid in self.grids)

    def prices(self, curves: Curves) -> dict[int, Floats]:
        return dict(zip(self.units, map(PriceGrid.price, self.grids, curves), strict=True))

    def terms(self, prices: Prices) -> Terms:
        terms = self.model.priced({**self._held, **prices})
        if not self._withholds:
            return terms
        # A withheld segment loses its width, so that the solver never sees the stand-in price.
        withheld = terms.price == WITHHELD
        price = np.where(withheld, self.model.terms.price, terms.price)
        return replace(terms, price=price, upper=np.where(withheld, terms.lower, terms.upper))

    def clear(self, prices: Prices, *, shown: bool = True) -> Clearing:
        if not self.model.is_day_ahead:
            return self.ties.clear(self.terms(prices), shown=shown, warm=self.is_alone)
        company, offered = self._given[1], self.model.variant(prices={**self._held, **prices})
        return clear_market(offered, lambda m: Ties(company.settlement(m), self.rule), shown=shown)

    def outcome(self, curves: Curves) -> Outcome:
        return self.outcome_of(curves, self.clear(self.prices(curves), shown=False))

    def outcome_of(self, curves: Curves, clearing: Clearing) -> Outcome:
        if not clearing.has_dispatch:
            return Outcome.failed(curves, clearing.reason)
        best, worst = clearing.best, clearing.worst
        box = worst_case_box = self.box(curves, best, may_slide=False)
        if worst is not best or clearing.may_slide:
            worst_case_box = box & self.box(curves, worst, may_slide=clearing.may_slide)
        profits = np.array([[clearing.best_profit], [clearing.worst_profit]])
        if len(self.model.periods) > 1:
            by_period = np.array([self.settlement.by_period(each) for each in (best, worst)])
            profits = np.where(np.isfinite(profits), by_period, profits)
        ends = clearing.best_profit, clearing.worst_profit
        return Outcome(curves, *ends, box, worst_case_box, *self.own(best), profits)

    def withholding_cuts(self) -> Iterator[tuple[Floats, Floats]]:
        """Outputs and prices when every unit asks one high price, on or off the grid."""
        top = max((abs(grid.prices[-1][-1]) for grid in self.grids if grid.prices), default=0.0)
        for price in (top / 3, top / 2, top, 100 * top + 1):
            terms = self.model.priced({**self._held, **dict.fromkeys(self.units, np.array(price))})
            if (solution := self.ties.session.clear(terms)).status.solved:
                yield self.own(solution)

    def own(self, solution: Solution) -> tuple[Floats, Floats]:
        """Its units' outputs and nodal prices."""
        units = self.units
        return self.model.outputs(solution)[units], solution.lmp[self.model.unit_bus[units]]

    def box(self, curves: Curves, solution: Solution, *, may_slide: bool) -> Box:
        """The curves for which this solution stays optimal."""
        model = self.model
        if Guarantee.BOXES not in self.guarantees:
            return Box(curves, curves)
        outputs, effective = model.outputs(solution), model.effective_prices(solution)
        near, ranges = same_price(model.options.model, solution), []
        for unit, grid, curve in zip(self.units, self.grids, curves, strict=True):
            price = float(effective[model.columns_of(unit)[0]]) if curve else 0.0
            output = float(outputs[unit])
            ranges.append(same_outcome(grid, curve, output, price, near, may_slide=may_slide))
        return Box(tuple(low for low, _ in ranges), tuple(high for _, high in ranges))
