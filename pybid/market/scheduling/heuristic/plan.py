"""What the compiled search takes from a real dispatch, for the rows that it does not know."""

from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Floats, sums
from pybid.data.offers import DISCHARGE, ENERGY
from pybid.market.model import MarketModel
from pybid.market.resources.limits import BUDGETS
from pybid.market.resources.ramps import RAMPS
from pybid.market.scheduling.program import CommitmentProgram, Schedule

_NO_PRICE = 1e-6


class Plan(NamedTuple):
    """By account, as in `MarketModel.sellers`. A budget that binds holds a seller to its MW there,
    but for a committable unit, whose output must follow its commitment: that pays its price."""

    ramp_prices: Floats  # what the ramps add to its offers
    budget_prices: Floats
    most: Floats  # MW above its minimum

    @property
    def has_effect(self) -> bool:
        return bool(
            self.ramp_prices.any() or self.budget_prices.any() or (self.most < np.inf).any()
        )


def no_plan(model: MarketModel) -> Plan:
    nothing = np.zeros(len(model.sellers[0]))
    return Plan(nothing, nothing, nothing + np.inf)


def has_budgets(model: MarketModel) -> bool:
    return any(rows.name == BUDGETS for rows in model.rows)


def plan_of(program: CommitmentProgram, schedule: Schedule | None = None) -> Plan:
    """Of this schedule's dispatch, or if there is none, of the relaxation."""
    model, (lower, upper) = program.model, program.bounds()
    if not any(rows.name in (RAMPS, BUDGETS) for rows in model.rows):
        return no_plan(model)
    if schedule and schedule.point is not None:
        lower[program.on] = upper[program.on] = program.commitment(schedule)
    found = program.minimise((lower, upper), None)
    if found.prices is None or found.point is None:
        return no_plan(model)
    columns, size = model.columns, len(model.sellers[0])
    mw, (ramps, budgets) = found.point[: len(columns.period)], np.zeros((2, size))
    sold = np.flatnonzero(np.isin(columns.product, [ENERGY, DISCHARGE]))
    for prices, name, own in ((ramps, RAMPS, sold[mw[sold] > 0]), (budgets, BUDGETS, sold)):
        by_column = -program.paid_by(name, found.prices) / model.timeline.hours[columns.period]
        prices[columns.unit_hour[own]] = by_column[own]
    is_committed = np.pad(model.is_committed, (0, size - len(model.is_committed)))
    is_held = ~is_committed & (budgets > _NO_PRICE)
    most = np.where(is_held, sums(columns.unit_hour[sold], mw[sold], size), np.inf)
    return Plan(ramps, budgets * ~is_held, most)
