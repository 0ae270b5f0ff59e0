"""Who could matter, before anyone moves an offer: shares, and pivotal suppliers.

Figures are by period, under the names of the columns that show them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.devices import loss_in_words
from pybid.market.clearing import Clearing
from pybid.market.model import MarketModel
from pybid.market.settlement import Company
from pybid.monitor.factors import BindingLine, Factors, reference_weights

Owners: TypeAlias = Mapping[str, tuple[int, ...]]  # each company's rows in the case's units

_NO_MW = 0.01
_LEAST_RELIEF = 0.02  # MW off the line for each MW made


def _capacities(model: MarketModel) -> Floats:
    """MW by period and unit; none for a unit that is out of service or only buys."""
    is_offer = model.unit_of_column >= 0
    above = np.bincount(model.unit_of_column[is_offer], model.width[is_offer], len(model.minimum))
    return np.maximum(model.minimum + above, 0.0).reshape(len(model.periods), -1)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)


def concentration(model: MarketModel, owners: Owners) -> dict[str, Any]:
    """The HHI is from 0 to 10,000. Each unit of the fringe, with no owner, counts as a firm."""
    capacity = _capacities(model)
    firms = np.array([capacity[:, list(units)].sum(axis=1) for units in owners.values()])
    fringe = np.delete(capacity, [unit for units in owners.values() for unit in units], axis=1)
    squares, total = (firms**2).sum(axis=0) + (fringe**2).sum(axis=1), capacity.sum(axis=1)
    return {
        "load": model.by_period(model.load),
        "capacity": total,
        "hhi": 1e4 * _ratio(squares, total**2),
        "fringe_units": (fringe > 0).sum(axis=1),
    }


def standing(model: MarketModel, units: Sequence[int]) -> dict[str, Any]:
    capacity = _capacities(model)
    own, total = capacity[:, list(units)].sum(axis=1), capacity.sum(axis=1)
    rsi = _ratio(total - own, model.by_period(model.load))
    pivotal = (own > 0) & (rsi < 1 - 1e-9)
    return {"capacity": own, "share": _ratio(own, total), "rsi": rsi, "pivotal": pivotal}


def _binding_lines(clearing: Clearing) -> list[BindingLine]:
    """With each MW balanced by all that run, so that every line has units on both its sides."""
    model = clearing.model
    made = model.made(clearing.solution)
    return Factors(
        clearing.pricing or clearing, reference_weights(model.network, made)
    ).binding_lines()


def _name(model: MarketModel, line: BindingLine) -> str:
    if line.kind == "interface":
        return f"interface {line.interface}"
    after = f" after {loss_in_words(line.contingency)}" if (line.kind == "contingency") else ""
    return model.branch_name(line.branch) + after


def lines_behind(clearing: Clearing, units: Sequence[int]) -> list[str]:
    """The binding line that adds most to these units' revenue, if any adds to it."""
    model, names = clearing.model, [""] * len(clearing.model.periods)
    paid = Company(tuple(units)).settlement(model).paid_mw(model.outputs(clearing.solution))
    try:
        lines = _binding_lines(clearing)
    except RuntimeError:
        return names
    for line in sorted(lines, key=lambda line: (line.congestion @ paid, -line.branch)):
        if line.congestion @ paid > 0.01:
            names[line.period] = _name(model, line)
    return names


def three_pivotal(clearing: Clearing, owners: Owners) -> list[dict[str, Any]]:
    """A row for each binding line and each company that can relieve it, in MW of relief.

    A company is taken together with the two largest others.
    """
    model, network, rows = clearing.model, clearing.model.network, []
    capacity = _capacities(model)
    made = np.maximum(model.outputs(clearing.solution), 0.0).reshape(capacity.shape)
    for line in _binding_lines(clearing):
        branch, buses = line.branch, model.unit_bus.reshape(capacity.shape)[line.period]
        factor = line.congestion[buses] / line.shadow_price
        if line.kind == "angle":  # from degrees to the MW that they carry
            factor *= (
                np.radians(1.0) * network.base_mva / np.hypot(network.r[branch], network.x[branch])
            )
        factor = np.where(factor >= _LEAST_RELIEF, factor, 0.0)
        able = factor * capacity[line.period]
        supply, demand = float(able.sum()), float(factor @ made[line.period])
        reliefs = {name: float(able[list(units)].sum()) for name, units in owners.items()}
        about = {"period": line.period, "branch": np.append(network.branch_rows + 1, 0)[branch]}
        about |= {"line": _name(model, line), "shadow_price": line.shadow_price}
        for name, own in reliefs.items():
            largest = sorted(mw for other, mw in reliefs.items() if other != name)[-2:]
            rsi3 = max(supply - own - sum(largest), 0.0) / demand if demand > _NO_MW else np.nan
            test = {"relief": own, "supply": supply, "demand": demand, "rsi3": rsi3}
            if own > 0:
                rows.append({**about, **test, "company": name, "fails": rsi3 <= 1 + 1e-9})
    return rows
