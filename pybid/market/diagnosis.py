"""Why an hour cannot be served, in the user's terms."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Bools, Ints
from pybid.data.errors import first_few
from pybid.engines.problem import Model, Solution, Status
from pybid.market.model import MarketModel
from pybid.market.readings import voltages
from pybid.market.resources.shedding import SHED
from pybid.market.session import Session

_SHED_PRICE = 1e4
_MOST_NAMED = 5


def diagnose(model: MarketModel, status: Status, reason: str) -> tuple[Status, str]:
    """A solver's verdict on one hour with no solution, with its cause where one can be found."""
    cause = _imbalance(model) or _undeliverable(model)
    if not cause and status is Status.INFEASIBLE:
        cause = _limits_that_must_give(model) or f"no dispatch meets all limits ({reason})"
    return (Status.INFEASIBLE, cause) if cause else (status, reason)


def _few(names: Iterable[object]) -> str:
    return first_few(list(names), _MOST_NAMED)


def _imbalance(model: MarketModel) -> str:
    case, network = model.case, model.network
    labels, on = case.buses.label[network.bus_rows], case.units.in_service
    linked = np.isin(network.bus_rows, [case.dc_lines.from_bus, case.dc_lines.to_bus])
    # Islands that DC lines reach can trade, so they are counted as one.
    group = np.where(np.isin(network.island, network.island[linked]), -1, network.island)
    for island in np.unique(group):
        inside = group == island
        units = on & inside[model.unit_bus]
        load = model.load[inside].sum()
        least, most = case.units.pmin[units].sum(), case.units.pmax[units].sum()
        for store in model.inputs.stores:
            if store.bus in network.bus_rows[inside]:
                least, most = least - store.charge_mw, most + store.mw
        where = "" if inside.all() else f" in the island of bus {_few(labels[inside])}"
        if load > most + 1e-6 and model.options.voll is None:
            if not units.any():
                return f"there is no supply for {load:,.1f} MW of load{where}"
            return (
                f"capacity is short by {load - most:,.1f} MW{where}: "
                f"load is {load:,.1f} MW against a capacity of {most:,.1f} MW"
            )
        if least > load + 1e-6:
            return (
                f"minimum output is {least - load:,.1f} MW above the load{where}: "
                f"units must make {least:,.1f} MW for a load of {load:,.1f} MW"
            )
    return ""


def _clear(model: MarketModel) -> Solution:
    return Session(model.structure, model.options.engine).clear(model.terms)


def _undeliverable(model: MarketModel) -> str:
    """Let load be shed at a high price, and see what stands in the way of serving it."""
    if model.options.voll is not None:
        return ""
    shedding = model.variant(voll=_SHED_PRICE)
    solution = _clear(shedding)
    if not solution.status.solved:
        return ""
    shed = shedding.injected(SHED, solution)
    if shed.sum() < 1e-3:
        return ""
    network = shedding.network
    buses = np.argsort(-shed, kind="stable")[: max((shed > 1e-3).sum(), 1)]
    line_price = np.abs(solution.limit_price).max(axis=0) + np.abs(solution.angle_price) / 100
    lines = np.argsort(-line_price)[: (line_price > _SHED_PRICE / 20).sum()]
    causes = [f"branch {_branches(model, lines)} is at its limit"] if len(lines) else []
    if shedding.options.model is not Model.DC:
        stressed = np.abs(solution.reactive_price) > _SHED_PRICE / 20
        sagging = stressed & (voltages(shedding, solution) < network.vmin + 1e-5)
        if sagging.any():
            causes.append(f"the voltage at bus {_buses(model, sagging)} is at its minimum")
        elif stressed.any() and not causes:
            causes.append("reactive power runs out")
    cause = " and ".join(causes) or "the supply on offer cannot cover load and losses"
    return f"{shed.sum():,.1f} MW cannot be delivered to bus {_buses(model, buses)}: {cause}"


def _limits_that_must_give(model: MarketModel) -> str:
    """Lift the lines' limits, then the voltages', then both, and name those that are exceeded."""
    (period,), case, network = model.periods, model.case, model.network
    free = np.full(len(case.branches), np.inf)
    limit = free if model.options.overload_price is None else case.branches.limit  # soft already
    lines = {"branches": replace(case.branches, limit=limit, angle_min=-free, angle_max=free)}
    buses = {"buses": replace(case.buses, vmin=0.8 * case.buses.vmin, vmax=1.2 * case.buses.vmax)}
    is_dc = model.options.model is Model.DC
    for changes in [lines] if is_dc else [lines, buses, lines | buses]:
        relaxed = replace(case, **changes)  # type: ignore[arg-type]
        solution = _clear(model.variant(periods=(replace(period, case=relaxed),)))
        if not solution.status.solved:
            continue
        equations = model.session.equations
        broken = equations.line_loading(equations.point(solution)) > 1 + 1e-6
        names = "thermal_limit", "angle_limit"
        ends = np.concatenate([equations.blocks[n].owner[broken[equations.rows[n]]] for n in names])
        causes = []
        if len(ends):
            over = np.unique(ends % network.branch_count)
            causes.append(f"branch {_branches(model, over)} went over its limit")
        if not is_dc:
            voltage = voltages(model, solution)
            if (out := (voltage < network.vmin - 1e-6) | (voltage > network.vmax + 1e-6)).any():
                causes.append(f"the voltage at bus {_buses(model, out)} left its range")
        return f"load could be served if {' and '.join(causes)}" if causes else ""
    return ""


def _buses(model: MarketModel, buses: Ints | Bools) -> str:
    return _few(model.case.buses.label[model.network.bus_rows[buses]])


def _branches(model: MarketModel, branches: Ints) -> str:
    return _few(map(model.branch_name, branches))
