"""One company in one scenario's model: curves in, an outcome out."""

from collections.abc import Iterator, Mapping

import numpy as np

from pybid.bidding.day_ahead.near import with_near
from pybid.bidding.day_ahead.operator import Operator
from pybid.bidding.grid import Curves, PriceGrid
from pybid.bidding.outcome import Box, Outcome, same_outcome
from pybid.data.arrays import Floats
from pybid.engines.problem import Solution, Terms
from pybid.market.builder import Guarantee
from pybid.market.clearing import Clearing, TieRule
from pybid.market.model import MarketModel
from pybid.market.offered import Key, Prices, energy_of
from pybid.market.pro_rata import ProRata
from pybid.market.settlement import Company
from pybid.market.ties import Ties, same_price


class Bidder:
    """`grids` are in the order of the curves. Rivals offer the `held` prices."""

    def __init__(
        self,
        model: MarketModel,
        company: Company,
        grids: Mapping[Key, PriceGrid],
        rule: TieRule = "optimistic",
        held: Prices | None = None,
        is_neutral: bool = False,
    ) -> None:
        self._given = model, company, grids, rule, held, is_neutral
        self._company, self._is_neutral = company, is_neutral
        self._secured = model  # with the contingencies that its search has broken
        self.model, self.rule, self.guarantees = model, rule, model.guarantees
        self.units, self.grids, self._held = list(grids), tuple(grids.values()), held or {}
        self.settlement = company.settlement(model)
        self._unit_hours = list(energy_of(grids))
        self.ties = Ties(self.settlement, rule)
        self.is_alone = False  # its session has cleared nothing but its own search, in order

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

    def prices(self, curves: Curves) -> dict[Key, Floats]:
        return {k: g.price(c) for k, g, c in zip(self.units, self.grids, curves, strict=True)}

    def terms(self, prices: Prices) -> Terms:
        return self.model.priced({**self._held, **prices})

    def operator(self, model: MarketModel | None = None) -> Operator:
        def ties(fixed: MarketModel) -> Ties:
            if self._is_neutral:
                return ProRata(fixed)
            return Ties(self._company.settlement(fixed), self.rule)

        return Operator((model or self.model).variant(prices=self._held), ties)

    def clear(self, prices: Prices, *, shown: bool = True) -> Clearing:
        if not self.model.is_day_ahead and not self._is_neutral:
            return self.ties.clear(self.terms(prices), shown=shown, warm=self.is_alone)
        operator = self.operator(self.model if shown else self._secured)
        operator.take(prices)
        schedule = operator.commit() if operator.commits else None
        clearing = operator.clearing(schedule, shown=shown)
        if schedule and not self._is_neutral:
            return with_near(operator, self._company, schedule, clearing)
        if not (shown or self.model.switches or self._is_neutral):
            self._secured = clearing.model
        return clearing

    def outcome(self, curves: Curves) -> Outcome:
        return self.outcome_of(curves, self.clear(self.prices(curves), shown=False))

    def outcome_of(self, curves: Curves, clearing: Clearing) -> Outcome:
        if not clearing.has_dispatch:
            return Outcome.failed(curves, clearing.reason)
        best, worst = clearing.best, clearing.worst
        box = worst_case_box = self.box(curves, clearing.model, best, may_slide=False)
        if worst is not best or clearing.may_slide:
            worst_case_box = box & self.box(
                curves, clearing.model, worst, may_slide=clearing.may_slide
            )
        profits = np.array([[clearing.best_profit], [clearing.worst_profit]])
        if len(self.model.periods) > 1:
            settlement = (
                self.settlement
                if clearing.model is self.model
                else self._company.settlement(clearing.model)
            )
            by_period = np.array([settlement.by_period(each) for each in (best, worst)])
            profits = np.where(np.isfinite(profits), by_period, profits)
        ends = clearing.best_profit, clearing.worst_profit
        return Outcome(curves, *ends, box, worst_case_box, *self.own(best), profits)

    def withholding_cuts(self) -> Iterator[tuple[Floats, Floats]]:
        """Outputs and prices when every unit asks one high price, on or off the grid."""
        top = max((abs(grid.prices[-1][-1]) for grid in self.grids if grid.prices), default=0.0)
        for price in (top / 3, top / 2, top, 100 * top + 1):
            prices = dict.fromkeys(self.units, np.array(price))
            if self.model.is_day_ahead:
                solution = self.clear(prices, shown=False).best
            else:
                solution = self.ties.session.clear(self.terms(prices))
            if solution.status.solved:
                yield self.own(solution)

    def own(self, solution: Solution, model: MarketModel | None = None) -> tuple[Floats, Floats]:
        """Its units' outputs and nodal prices."""
        model, units = model or self.model, self._unit_hours
        return model.outputs(solution)[units], solution.lmp[model.unit_bus[units]]

    def box(
        self, curves: Curves, model: MarketModel, solution: Solution, *, may_slide: bool
    ) -> Box:
        """The curves for which this solution stays optimal."""
        if Guarantee.BOXES not in self.guarantees:
            return Box(curves, curves)
        outputs, effective = model.outputs(solution), model.effective_prices(solution)
        near, ranges = same_price(model.options.model, solution), []
        for unit, grid, curve in zip(self.units, self.grids, curves, strict=True):
            price = float(effective[model.columns_of(unit)[0]]) if curve else 0.0
            output = float(outputs[unit])
            ranges.append(same_outcome(grid, curve, output, price, near, may_slide=may_slide))
        return Box(tuple(low for low, _ in ranges), tuple(high for _, high in ranges))
