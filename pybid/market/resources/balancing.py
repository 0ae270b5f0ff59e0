"""What real time adds: the price of a budget's water or fuel, and output that nothing takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.devices import Limit
from pybid.market.builder import Builder, Guarantee
from pybid.market.component import Component
from pybid.market.resources.limits import usage

SURPLUS, FROM_BUDGET = "surplus", "from a budget"


class Allowance(NamedTuple):
    """A budget in one period: the weighted MW between its steps, and their prices."""

    limit: Limit
    edges: Floats
    prices: Floats


@dataclass(frozen=True, eq=False)
class Balancing:
    allowances: Sequence[Allowance]
    surplus_price: float | None = None  # what it costs to spill a MWh, if that is allowed


def add(build: Builder) -> Guarantee:
    own: Balancing = build.inputs.devices["balancing"]
    for each in own.allowances:
        _, column, weight, fixed = usage(build, [each.limit])
        steps = np.arange(len(each.prices))
        drawn = build.add_columns(FROM_BUDGET, 0, steps, 0.0, np.diff(each.edges), each.prices)
        side = each.edges[0] - fixed[0]
        build.add_rows(FROM_BUDGET, side, side, (0, column, weight), (0, drawn, -1.0))
    if own.surplus_price is not None:
        rows = build.network.bus_rows
        columns = build.add_columns(SURPLUS, build.bus_period, rows, 0.0, np.inf, own.surplus_price)
        build.inject(columns, np.arange(len(rows)), -1.0)
    return ~Guarantee.NODAL_PRICE if own.allowances else Guarantee.ALL


COMPONENT = Component(add, "balancing")
