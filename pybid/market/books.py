"""A clearing's accounts by hour and seller, and the settlement of two markets from them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from pybid.data.arrays import Floats
from pybid.market.accounts import accounts, adding
from pybid.market.clearing import Clearing


@dataclass(frozen=True, eq=False)
class Books:
    """Period × seller, or one period's row, in MW and $. The stores come after the units."""

    on: Floats
    mw: Floats
    lmp: Floats
    revenue: Floats
    cost: Floats
    offered: Floats  # the cost, as it was offered
    other_cost: Floats  # the part of it that is for reserve and storage
    other_offered: Floats
    is_listed: Floats  # whether the operator switches it, and so makes it whole

    def __getitem__(self, period: int | slice) -> "Books":
        return Books(*(getattr(self, each.name)[period] for each in fields(self)))


def books_of(clearing: Clearing, store_buses: Sequence[int]) -> Books:
    """A store that the model lacks has only its price."""
    model, solution = clearing.model, clearing.solution
    money, total = accounts(model, solution), adding(model, solution)
    lmp = np.zeros((len(model.periods), len(model.case.buses)))
    lmp[model.bus_period, model.network.bus_rows] = solution.lmp
    lmp = lmp[:, [*model.case.units.bus, *store_buses]]

    def by_seller(values: Floats) -> Floats:
        table = np.zeros(lmp.shape)
        table[tuple(index[: len(values)] for index in model.sellers)] = values
        return table

    figures = {
        "on": model.runs,
        "mw": total(model.structure.active.sum(axis=0), model.outputs(solution)),
        "revenue": money.energy + money.reserve,
        "cost": money.cost,
        "offered": money.offered,
        "other_cost": total(model.columns.cost),
        "other_offered": total(model.terms.price),
        "is_listed": 1.0 * model.is_committed,
    }
    return Books(lmp=lmp, **{name: by_seller(values) for name, values in figures.items()})


def stacked(hours: Sequence[Books]) -> Books:
    return Books(*(np.array([getattr(own, f.name) for own in hours]) for f in fields(Books)))


def settled(ahead: Books, real: Books) -> dict[str, Floats]:
    """By seller, for one day. Deviations earn the real-time price; make-whole counts both."""
    day_ahead = ahead.revenue.sum(axis=0)
    real_time = ((real.mw - ahead.mw) * real.lmp).sum(axis=0)
    lacking = np.maximum(real.offered.sum(axis=0) - day_ahead - real_time, 0.0)
    return {
        "day_ahead": day_ahead,
        "real_time": real_time,
        "make_whole": lacking * ahead.is_listed[0],
        "cost": real.cost.sum(axis=0),
    }
