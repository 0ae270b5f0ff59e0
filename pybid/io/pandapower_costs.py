"""Costs from pandapower's own tables. Its converter misplaces some, and turns others wrongly."""

from itertools import pairwise
from typing import Any

import numpy as np

from pybid.data.errors import InputError
from pybid.io.draft import piecewise_row, polynomial_row

Costs = dict[tuple[str, int], list[float]]  # by table and index: a row of gencost

_TAKES_POWER = ("load", "storage")  # pandapower counts their MW as drawn, and pybid as injected


def cost_rows(net: Any, where: str) -> tuple[Costs, Costs]:
    """The costs of active power and of reactive power."""
    rows: dict[str, Costs] = {"p": {}, "q": {}}

    def add(cost: Any, power: str, row: list[float]) -> None:
        if power not in rows:
            raise InputError(f"{where}, pwl_cost {cost.Index}: power_type must be p or q")
        if rows[power].setdefault((cost.et, int(cost.element)), row) is not row:
            raise InputError(f"{where}, {cost.et} {cost.element}: it has two costs; keep one")

    for cost in net.poly_cost.itertuples():
        sign = _sign(net, cost)
        active = cost.cp2_eur_per_mw2, sign * cost.cp1_eur_per_mw, cost.cp0_eur
        reactive = cost.cq2_eur_per_mvar2, sign * cost.cq1_eur_per_mvar, cost.cq0_eur
        add(cost, "p", polynomial_row(*active))
        if any(reactive):
            add(cost, "q", polynomial_row(*reactive))
    for cost in net.pwl_cost.itertuples():
        steps = list(cost.points)
        if not steps or any(before[1] != after[0] for before, after in pairwise(steps)):
            raise InputError(
                f"{where}, pwl_cost {cost.Index}: it needs steps, each starting where the last ends"
            )
        low, high, price = np.array(steps, dtype=float).T
        if (high < low).any():
            raise InputError(f"{where}, pwl_cost {cost.Index}: a step ends below its start")
        # As in pandapower, the first step's line runs through the origin.
        dollars = np.cumsum([low[0] * price[0], *(high - low) * price])
        mw = _sign(net, cost) * np.array([low[0], *high])
        add(cost, cost.power_type, piecewise_row(mw, dollars))
    return rows["p"], rows["q"]


def _sign(net: Any, cost: Any) -> int:
    if cost.et == "dcline":  # its cost is of the MW at its from bus, whichever way they flow
        return 1 if net.dcline.p_mw.get(cost.element, 0) > 0 else -1
    return -1 if cost.et in _TAKES_POWER else 1
