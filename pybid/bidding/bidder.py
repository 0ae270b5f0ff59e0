"""One company in one scenario's model: curves in, an outcome out."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from pybid.bidding.day_ahead.near import with_near
from pybid.bidding.day_ahead.operator import Operator
from pybid.bidding.grid import Curves, PriceGrid
from pybid.bidding.mitigation.limits import UNDER_MITIGATION, Limits
from pybid.bidding.outcome import Box, Outcome, same_outcome
from pybid.data.arrays import Floats
from pybid.engines.problem import Model, Solution, Terms
from pybid.market.builder import Guarantee
from pybid.market.clearing import Clearing, TieRule
from pybid.market.conduct import Conduct
from pybid.market.mitigation import Mitigated, mitigated, neutrally
from pybid.market.model import MarketModel
from pybid.market.offered import Key, Prices, energy_of
from pybid.market.pro_rata import ProRata
from pybid.market.settlement import Company
from pybid.market.ties import Ties, same_price

_MOST_TESTS_KEPT = 2000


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
        self.units, self.grids, self.held = list(grids), tuple(grids.values()), held or {}
        self.settlement = company.settlement(model)
        self._unit_hours = list(energy_of(grids))
        self.ties = Ties(self.settlement, rule)
        self.is_alone = False  # its session has cleared nothing but its own search, in order
        self.conduct = Conduct(model) if model.options.mitigation else None
        self._tested: dict[tuple[object, ...], Clearing] = {}
        if self.conduct:
            self.guarantees &= UNDER_MITIGATION

    def __reduce__(self) -> tuple[object, ...]:
        """Solvers stay behind; another process builds its own."""
        return type(self), self._given

    @cached_property
    def is_nodal(self) -> bool:
        """Whether its own offers are compared with their buses' prices alone, as a rival's may
        not be."""
        model, structure = self.model, self.model.structure
        if Guarantee.NODAL_PRICE in self.guarantees:
            return True
        if self.conduct or model.inputs.links or Guarantee.BOXES not in self.guarantees:
            return False
        own = np.isin(model.unit_of_column, self._unit_hours)
        has_mvar = model.options.model is not Model.DC and abs(structure.reactive[:, own]).sum()
        return not (has_mvar or structure.coupling[:, own].nnz)

    @property
    def profit_is_local(self) -> bool:
        """Whether profit follows from each unit's own output and the price that it is held to."""
        return self.is_nodal and self.settlement.is_local

    @property
    def at_cost(self) -> Curves:
        return tuple(grid.at_cost for grid in self.grids)

    def prices(self, curves: Curves) -> dict[Key, Floats]:
        return {k: g.price(c) for k, g, c in zip(self.units, self.grids, curves, strict=True)}

    def terms(self, prices: Prices) -> Terms:
        return self.model.priced({**self.held, **prices})

    def operator(self, model: MarketModel | None = None) -> Operator:
        def ties(fixed: MarketModel) -> Ties:
            if self._is_neutral:
                return ProRata(fixed)
            return Ties(self._company.settlement(fixed), self.rule)

        return Operator((model or self.model).variant(prices=self.held), ties)

    def clear(self, prices: Prices, *, shown: bool = True) -> Clearing:
        """With mitigation, this is the clearing that follows the tests."""
        if not self.conduct:
            return self._cleared(prices, shown)

        def final(model: MarketModel, capped: Prices) -> Clearing:
            if model is self.model:
                return self._cleared(capped, shown)
            other = Bidder(model, self._company, {}, self.rule, None, self._is_neutral)
            return other._cleared(capped, shown)

        test = neutrally if shown else self._test
        return mitigated(self.conduct, {**self.held, **prices}, final, test)

    def _test(self, model: MarketModel, prices: Prices) -> Clearing:
        """For a search: warm, and kept, since many offers are the same once they are capped."""
        if model.is_day_ahead:
            return neutrally(model, prices)
        key = model, *((at, each.tobytes()) for at, each in prices.items())
        if key not in self._tested:
            if len(self._tested) > _MOST_TESTS_KEPT:
                self._tested.clear()
            ties = self._neutral if model is self.model else ProRata(model)
            self._tested[key] = ties.clear(model.priced(prices), warm=True)
        return self._tested[key]

    @cached_property
    def _neutral(self) -> ProRata:
        return ProRata(self.model)

    def _cleared(self, prices: Prices, shown: bool) -> Clearing:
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
        box = worst_case_box = self.box(curves, clearing, best, may_slide=False)
        if worst is not best or clearing.may_slide:
            worst_case_box = box & self.box(curves, clearing, worst, may_slide=clearing.may_slide)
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
        return Outcome(
            curves,
            *ends,
            box,
            worst_case_box,
            *self.own(best, clearing.model if self.conduct else None),
            profits,
            cost=float(clearing.costs().sum()),
        )

    def own(self, solution: Solution, model: MarketModel | None = None) -> tuple[Floats, Floats]:
        """Its units' outputs and nodal prices."""
        model, units = model or self.model, self._unit_hours
        return model.outputs(solution)[units], solution.lmp[model.unit_bus[units]]

    def box(
        self, curves: Curves, clearing: Clearing, solution: Solution, *, may_slide: bool
    ) -> Box:
        """The curves for which this solution stays optimal, and the tests end as they did."""
        if Guarantee.BOXES not in self.model.guarantees:
            return Box(curves, curves)
        if not (self.conduct and isinstance(clearing, Mitigated)):
            return self._optimal(self.grids, curves, clearing.model, solution, may_slide)
        limits, tests = self._limits, clearing.tests
        box = limits.same_conduct(curves)
        runs: list[tuple[Clearing, Solution, bool, list[Key]]] = [
            (clearing, solution, may_slide, tests.failing)
        ]
        for each, capped in zip(tests.clearings, ([], list(tests.impacts)), strict=False):
            if not each.status.solved:
                return Box(curves, curves)
            runs.append((each, each.solution, each.may_slide, capped))
        for each, point, slides, capped in runs:
            own = self._optimal(limits.grids(capped), curves, each.model, point, slides)
            box &= limits.before_caps(own, curves, capped)
        return box

    @cached_property
    def _limits(self) -> Limits:
        assert self.conduct is not None
        return Limits(self.conduct, dict(zip(self.units, self.grids, strict=True)))

    def _optimal(
        self,
        grids: Sequence[PriceGrid],
        curves: Curves,
        model: MarketModel,
        solution: Solution,
        may_slide: bool,
    ) -> Box:
        outputs, effective = model.outputs(solution), model.effective_prices(solution)
        near, ranges = same_price(model.options.model, solution), []
        for unit, grid, curve in zip(self.units, grids, curves, strict=True):
            price = float(effective[model.columns_of(unit)[0]]) if curve else 0.0
            output = float(outputs[unit])
            ranges.append(same_outcome(grid, curve, output, price, near, may_slide=may_slide))
        return Box(tuple(low for low, _ in ranges), tuple(high for _, high in ranges))
