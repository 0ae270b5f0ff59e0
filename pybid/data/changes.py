"""What an hour or a scenario changes in a case: units, lines, storage and load."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.case import Branches, Buses, Case, DcLines, Units
from pybid.data.costs import Cost, Piecewise, Polynomial

Kind: TypeAlias = Literal["system", "area", "bus", "unit", "branch", "dc_line", "store"]


class Target(NamedTuple):
    kind: Kind
    row: int  # in the case; for an area, its number
    quantity: str  # a column of the conditions or the scenario table, or "cost_factor"


Changes: TypeAlias = Mapping[Target, float]

_WIDEST_FIRST = {"system": 0, "area": 1, "bus": 2}
# Of a unit, what the tables of ramps and of commitment take from `Case.hourly`.
_OF_TABLES = {
    "ramp_up",
    "ramp_down",
    "startup_cost",
    "shutdown_cost",
    "no_load_cost",
    "cost_factor",
}

_ByRow: TypeAlias = Mapping[int, Mapping[str, float]]


def changed(case: Case, changes: Changes) -> Case:
    if not changes:
        return case
    given: dict[str, dict[int, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    hourly, loads = dict(case.hourly), {}
    for target, value in changes.items():
        kind, row, quantity = target
        if quantity in ("load", "factor"):
            loads[target] = value
        else:
            given[kind][row][quantity] = value
        if kind == "store" or quantity in _OF_TABLES:
            hourly[target] = value
    return replace(
        case,
        buses=_loaded(case.buses, loads),
        units=_changed_units(case.units, given["unit"]),
        branches=_changed_branches(case.branches, given["branch"]),
        dc_lines=_changed_dc_lines(case.dc_lines, given["dc_line"]),
        hourly=hourly,
    )


def _changed_branches(branches: Branches, by_branch: _ByRow) -> Branches:
    if not by_branch:
        return branches
    on, limit, own = branches.in_service.copy(), branches.limit.copy(), branches.emergency_limit
    emergency = np.full(len(on), np.nan) if own is None else own.copy()
    for row, given in by_branch.items():
        on[row], limit[row] = given.get("on", on[row]), given.get("limit", limit[row])
        emergency[row] = given.get("emergency_limit", emergency[row])
    return replace(branches, in_service=on, limit=limit, emergency_limit=emergency)


def _changed_dc_lines(lines: DcLines, by_line: _ByRow) -> DcLines:
    """A `limit` holds both ways on a line that runs both ways, unless it has a `minimum` too."""
    if not by_line:
        return lines
    pmin, pmax, loss = lines.pmin.copy(), lines.pmax.copy(), lines.loss_rate.copy()
    cost = list(lines.cost or [Polynomial(())] * len(lines))
    for row, given in by_line.items():
        if "limit" in given:
            pmax[row], pmin[row] = given["limit"], -given["limit"] if pmin[row] < 0 else pmin[row]
        pmin[row] = min(given.get("minimum", pmin[row]), pmax[row])
        loss[row] = 1 - given["efficiency"] if "efficiency" in given else loss[row]
        cost[row] = Polynomial((0.0, given["cost"])) if "cost" in given else cost[row]
    return replace(lines, pmin=pmin, pmax=pmax, loss_rate=loss, cost=tuple(cost))


def members(buses: Buses, kind: Kind, row: int) -> Bools:
    """The buses of the system, of an area, or one bus."""
    if kind == "bus":
        return np.arange(len(buses)) == row
    return buses.in_service & (buses.area == row if kind == "area" else True)


def _loaded(buses: Buses, loads: Changes) -> Buses:
    """MW are set first, from the system down to the bus. Then all the factors multiply."""
    pd, qd = buses.pd.copy(), buses.qd.copy()
    for target in sorted(loads, key=lambda t: (t.quantity == "factor", _WIDEST_FIRST[t.kind])):
        inside, factor = members(buses, target.kind, target.row), loads[target]
        if target.quantity == "load":
            if not (total := pd[inside].sum()):
                pd[inside] = factor / inside.sum()
                continue
            factor /= total
        pd[inside] *= factor
        qd[inside] *= factor
    return replace(buses, pd=pd, qd=qd)


def _changed_units(units: Units, by_unit: _ByRow) -> Units:
    on, pmin, pmax = units.in_service.copy(), units.pmin.copy(), units.pmax.copy()
    cost = list(units.cost)
    for unit, given in by_unit.items():
        if "available" in given or "available_factor" in given:
            mw = given.get("available", pmax[unit])
            factor = given.get("available_factor", 1.0)
            # A forecast error cannot take a unit above its rating.
            mw = min(mw * factor, max(mw, pmax[unit])) if factor else 0.0
            on[unit] = (on[unit] or "available" in given) and (mw > 0 or pmax[unit] == 0)
            pmax[unit] = mw
        if "on" in given:
            on[unit] = bool(given["on"]) and (pmax[unit] > 0 or units.pmax[unit] <= 0)
        pmin[unit] = min(given.get("minimum", pmin[unit]), pmax[unit])
        if "cost" in given:
            cost[unit] = Polynomial((0.0, given["cost"]))
        if "cost_factor" in given:
            cost[unit] = _scaled(cost[unit], given["cost_factor"])
        if (pmin[unit], pmax[unit]) != (units.pmin[unit], units.pmax[unit]):
            cost[unit] = _fitted(cost[unit], pmin[unit], pmax[unit])
    return replace(units, in_service=on, pmin=pmin, pmax=pmax, cost=tuple(cost))


def _scaled(curve: Cost, factor: float) -> Cost:
    if isinstance(curve, Polynomial):
        return Polynomial(tuple(factor * each for each in curve.coefficients))
    return Piecewise(curve.mw, tuple(factor * each for each in curve.dollars))


@lru_cache(65536)
def _fitted(curve: Cost, low: float, high: float) -> Cost:
    """A straight curve keeps its number of pieces, so that wind's hours share one market."""
    if isinstance(curve, Polynomial) or not 1e-6 < high - low < np.inf:
        return curve
    if not _is_straight(curve):
        return curve
    return curve_through(np.linspace(low, high, len(curve.mw)), curve)


@lru_cache(4096)
def _is_straight(curve: Piecewise) -> bool:
    return bool(np.ptp(np.diff(curve.dollars) / np.diff(curve.mw)) <= 1e-9)


def curve_through(mw: Floats, curve: Cost) -> Piecewise:
    return Piecewise(tuple(mw.tolist()), tuple(curve.running_cost(mw).tolist()))
