"""What a company is paid for a clearing, over all the rows that have a price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pybid.data.arrays import Floats
from pybid.engines.problem import Solution
from pybid.market.model import MarketModel


@dataclass(frozen=True)
class Company:
    units: tuple[int, ...]  # rows of the case
    contracts: tuple[str, ...] = ()  # the names under which its contracts stand

    def settlement(self, model: MarketModel) -> "Settlement":
        return Settlement(model, model.unit_hours(self.units), self.contracts)


class Settlement:
    """Of these unit-hours, and of the contracts under these names. Reactive power is not paid."""

    def __init__(
        self, model: MarketModel, unit_hours: Sequence[int], contracts: Sequence[str] = ()
    ) -> None:
        self.model, self.units = model, np.array(unit_hours, np.intp)
        self.cash, self.exposure = np.zeros(len(model.periods)), np.zeros(model.network.bus_count)
        for index, period in enumerate(model.periods):
            for position in (period.contracts[n] for n in contracts if n in period.contracts):
                self.cash[index] += position.cash
                if position.exposure is not None:
                    buses = model.bus_period == index
                    self.exposure[buses] += position.exposure[model.network.bus_rows[buses]]
        self._bus, self._period = model.unit_bus[self.units], self.units // model.unit_count
        self._is_exposed = bool(self.exposure.any())
        priced = [np.full(len(rows.lower), rows.is_priced) for rows in model.rows]
        self._is_priced = np.concatenate([np.zeros(0, bool), *priced])
        # Its other products, such as reserve, are paid through the priced side rows.
        self._others = np.zeros(0, np.intp)
        if self._is_priced.any():
            in_priced_row = abs(model.structure.coupling[self._is_priced]).sum(axis=0) > 0
            self._others = np.flatnonzero(
                in_priced_row & np.isin(model.columns.unit_hour, self.units)
            )

    @property
    def is_local(self) -> bool:
        """Whether profit follows from each unit's own output and nodal price."""
        return not (self._is_exposed or len(self._others))

    def paid_mw(self, outputs: Floats) -> Floats:
        """By bus: the MW on which it receives the nodal price."""
        return self.exposure + np.bincount(self._bus, outputs[self.units], len(self.exposure))

    def side_quantities(self, solution: Solution) -> Floats:
        """By side row: the MW on which it receives that row's price."""
        own = self.model.structure.coupling[:, self._others] @ solution.controls[self._others]
        return own * self._is_priced

    def by_period(self, solution: Solution) -> Floats:
        """Profit in $/h."""
        model, outputs = self.model, self.model.outputs(solution)
        earned = (
            solution.lmp[self._bus] * outputs[self.units] - model.running_costs(outputs)[self.units]
        )
        profit = self.cash + model.by_period(earned, self._period)
        if self._is_exposed:
            profit += model.by_period(self.exposure * solution.lmp)
        if len(own := self._others):
            price = -(solution.coupling_price * self._is_priced) @ model.structure.coupling[:, own]
            margin = price - model.columns.cost[own] * (model.unit_of_column[own] < 0)
            profit += model.by_period(margin * solution.controls[own], model.columns.period[own])
        return profit

    def profit(self, solution: Solution) -> float:
        return float(self.by_period(solution).sum())


def unit_profits(model: MarketModel, solution: Solution) -> Floats:
    """By unit-hour: the nodal price times output, less the running cost."""
    outputs = model.outputs(solution)
    return solution.lmp[model.unit_bus] * outputs - model.running_costs(outputs)
