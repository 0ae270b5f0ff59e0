"""A clearing's accounts by hour and seller, and the settlement of two markets from them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.offers import RESERVE
from pybid.market.accounts import accounts, adding
from pybid.market.builder import ModelInputs
from pybid.market.clearing import Clearing
from pybid.market.make_whole import make_whole
from pybid.market.resources.storage import SPILL


@dataclass(frozen=True, eq=False)
class Statement:
    """Period × seller, or one period's row, in MW, MWh and $. Storage comes after the units."""

    on: Floats
    mw: Floats
    mwh: Floats
    lmp: Floats
    revenue: Floats
    cost: Floats
    # As offered and then at true cost, along a last axis:
    claimed: Floats  # what make-whole counts
    starts: Floats  # the part of that which is for a start
    other: Floats  # the part that is for reserve and spills

    def __getitem__(self, period: int | slice) -> "Statement":
        return Statement(*(getattr(self, each.name)[period] for each in fields(self)))

    def part(self, share: float) -> "Statement":
        """Of one period's row: for that share of its length."""
        totals = "mwh", "revenue", "cost", "claimed", "starts", "other"
        return replace(self, **{name: share * getattr(self, name) for name in totals})


def statement_of(clearing: Clearing) -> Statement:
    model, solution = clearing.model, clearing.solution
    money, total = accounts(model, solution), adding(model, solution)
    lmp = np.zeros((len(model.periods), len(model.case.buses)))
    lmp[model.bus_period, model.network.bus_rows] = solution.lmp
    lmp = lmp[:, [resource.bus for resource in model.resources]]
    is_other = np.isin(model.columns.product, [RESERVE, SPILL])

    def by_seller(values: Floats) -> Floats:
        table = np.zeros((*lmp.shape, *values.shape[1:]))
        table[tuple(index[: len(values)] for index in model.sellers)] = values
        return table

    mwh = total(model.structure.active.sum(axis=0), model.outputs(solution))
    figures = {
        "on": model.runs,
        "mw": mwh / model.seller_hours,
        "mwh": mwh,
        "revenue": money.energy + money.reserve,
        "cost": money.cost,
        "claimed": money.claimed.T,
        "starts": (model.start_costs() * model.unit_period_hours).T,
        "other": np.array(
            [total(is_other * model.terms.price), total(is_other * model.columns.cost)]
        ).T,
    }
    return Statement(lmp=lmp, **{name: by_seller(values) for name, values in figures.items()})


def stacked(hours: Sequence[Statement]) -> Statement:
    return Statement(
        *(np.array([getattr(own, f.name) for own in hours]) for f in fields(Statement))
    )


def settled(inputs: ModelInputs, ahead: Statement, real: Statement) -> dict[str, Floats]:
    """By seller, for one day. Deviations earn the real-time price, and make-whole counts both."""
    day_ahead, deviation = ahead.revenue.sum(axis=0), real.mwh - ahead.mwh
    real_time = (deviation * real.lmp).sum(axis=0)
    # A unit bears its own failure to deliver: the loss on MW that it buys back, and a restart.
    bought_back = (np.maximum(-deviation, 0) * np.maximum(real.lmp - ahead.lmp, 0)).sum(axis=0)
    restarts = (real.starts * ahead.on[..., None] - ahead.starts).sum(axis=0)
    claimed = real.claimed.sum(axis=0) - np.maximum(restarts, 0)
    lacking, count = claimed.T - (day_ahead + real_time + bought_back), len(inputs.before.mw)
    paid = make_whole(inputs, *lacking[:, :count])
    return {
        "day_ahead": day_ahead,
        "real_time": real_time,
        "make_whole": np.pad(paid, (0, len(day_ahead) - count)),
        "cost": real.cost.sum(axis=0),
    }
