"""`pybid.info`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil
from os import PathLike

import numpy as np
import pandas as pd

from pybid.commands.exchange.info import described_exchange
from pybid.data.arrays import Bools, Floats
from pybid.data.case import Case
from pybid.data.errors import InputError, first_few
from pybid.data.forms import case_form
from pybid.data.input_files import files_read, recording
from pybid.data.network import Network, network_of
from pybid.data.segments import offer_at_cost
from pybid.io.cases import ignoring
from pybid.io.conditions import idle_renewables
from pybid.io.files import text_in
from pybid.io.outputs import folder_outputs, refuse_clashes
from pybid.report.result import Result
from pybid.run.exchange import ExchangeInputs
from pybid.run.market import Market, as_market, market_of, read_all
from pybid.run.results.folder import Folder
from pybid.run.runner import run_once

_FINE_SEGMENTS = 20  # enough to see a cost curve bend the wrong way
_PLACEHOLDER_MW = 9999


@recording()
def info(
    case: object,
    *,
    costs: object = None,
    ignore: str | Iterable[str] | None = None,
    encoding: str | None = None,
    session: str | int | None = None,
    out: str | PathLike[str] | None = None,
) -> Result:
    """What a case holds, in the frames `summary` and `units`, and what is doubtful, in `warnings`.

    `low_cost` and `high_cost` are a unit's marginal cost in $/MWh at Pmin and at Pmax. A case
    with no costs yet, such as a PSS/E RAW file, is listed too. A market's `load` is its peak.
    What pybid can't model is listed here, and refused by every other command.

    >>> import pybid
    >>> pybid.info("paper3").units.high_cost.tolist()
    [28.0, 30.0]
    """
    hours, is_fixed = 0, True  # or else tables change the supply
    with text_in(encoding):
        market = _market(case, costs, ignore, session)
    if isinstance(market, Market):
        inputs = market._inputs({})
        if isinstance(inputs, ExchangeInputs):
            hashes = inputs.chosen(None, None, 0, is_backtest=False).hashes if out else {}
            return run_once("info", partial(described_exchange, inputs), out, hashes)
        network, idle = replace(inputs.case, notes=inputs.notes), []
        if "load" in inputs.sources:
            hours = ceil(inputs.timeline.hours.sum() - 1e-6)
            loads = (replace(hour, changes={}).applied_to(network) for hour in inputs.hours)
            network = max(loads, key=lambda each: each.buses.pd @ each.buses.in_service)
        is_fixed = not inputs.sources.keys() & {"conditions", "commitment", "storage"}
    else:
        idle = idle_renewables(network := market, ())
    if out is not None:
        refuse_clashes(files_read(), folder_outputs(Folder(out).path, ("summary", "units")))
    form = [case_form(network), network.name, network.notes]
    refused = [
        f"pybid can't model {feature}; other commands need --ignore {feature.key}"
        for feature in network.unmodelled
    ]
    noted = replace(network, notes=(*refused, *network.notes, *idle, *network.details))
    return run_once("info", lambda: _described(noted, hours, is_fixed), out, {"case": form})


def _market(
    source: object, costs: object, ignore: str | Iterable[str] | None, session: str | int | None
) -> Market | Case:
    """Only the network where there are no costs, since tables can't be read without them."""
    if isinstance(source, Market):
        return as_market(source, costs, ignore, session)
    found = read_all(source, session)
    case = ignoring(found.case, ignore)
    if costs is None and "costs" not in found.tables and not (case.units.cost or found.exchange):
        return replace(case, notes=(*found.notes, *case.notes))
    return market_of(found._replace(case=case), costs, source)


def _described(network: Case, hours: int, is_fixed: bool) -> Result:
    grid, units = network_of(network), network.units
    costs, convex = _marginal_costs(network)
    flags = [(text, rows & units.in_service) for text, rows in _unit_flags(network, costs, convex)]
    numbers = np.arange(1, len(units) + 1)
    listing = {
        "unit": numbers,
        "name": units.name,
        "bus": network.buses.label[units.bus],
        "in_service": units.in_service,
        "pmin": units.pmin,
        "pmax": units.pmax,
        "low_cost": costs[:, 0],
        "high_cost": costs[:, 1],
        "note": ["; ".join(text for text, on in flags if on[row]) for row in range(len(units))],
    }
    summary = {
        "buses": grid.bus_count,
        "units": units.in_service.sum(),
        "branches": grid.branch_count,
        "dc_lines": len(network.dc_lines),
        "islands": len(grid.reference),
        "load": network.buses.pd[grid.bus_rows].sum(),
        "pmin": units.pmin[units.in_service].sum(),
        "pmax": units.pmax[units.in_service].sum(),
    }
    doubts = [_about("unit", numbers[rows], text) for text, rows in flags if rows.any()]
    doubts += [*_network_doubts(network, grid), *_supply_doubts(network, grid, is_fixed)]
    frames = {"summary": pd.DataFrame([summary]), "units": pd.DataFrame(listing)}
    options = {"case": network.name} | ({"hours": hours} if hours else {})
    return Result("info", frames, options, (*network.notes, *doubts))


def _about(kind: str, names: object, text: str) -> str:
    listed = np.asarray(names).tolist()
    plural = {"bus": "buses", "branch": "branches"}.get(kind, kind + "s")
    return f"{plural if len(listed) > 1 else kind} {first_few(listed, 8)}: {text}"


def _marginal_costs(case: Case) -> tuple[Floats, Bools]:
    units = case.units
    costs, convex = np.full((len(units), 2), np.nan), np.ones(len(units), dtype=bool)
    for row, curve in enumerate(units.cost):
        low, high = units.pmin[row], units.pmax[row]
        edges = curve.breakpoints(low, low + 1 if np.isinf(high) else high, _FINE_SEGMENTS)
        if len(edges) < 2:
            continue
        step = min(1e-4, (edges[-1] - low) / 2)
        ends = curve.running_cost(np.array([low, low + step, edges[-1] - step, edges[-1]]))
        costs[row] = (np.diff(ends)[::2] / step).round(3)
        try:
            offer_at_cost(curve, edges, "")
        except InputError:
            convex[row] = False
    costs[np.isinf(units.pmax), 1] = np.nan
    return costs, convex


def _unit_flags(case: Case, costs: Floats, convex: Bools) -> Iterator[tuple[str, Bools]]:
    units = case.units
    is_load = (units.pmin < 0) & (units.pmax == 0)
    yield "the cost is not convex, so the market can't be cleared", ~convex
    yield "no range between Pmin and Pmax, so nothing to offer", units.pmin == units.pmax
    yield "a dispatchable load", is_load
    yield "Pmin is below 0, so it can draw power", (units.pmin < 0) & ~is_load
    yield "Pmax is unlimited, or looks like a placeholder", units.pmax >= _PLACEHOLDER_MW
    yield "the cost is zero or negative, so its offers need --prices", costs[:, 0] <= 0
    names = pd.Series(units.name)
    yield (
        "its name is not unique; use its number",
        (names.duplicated(False) & (names != "")).to_numpy(),
    )
    numbers = {str(row + 1) for row in range(len(units))}
    mistaken = [name in numbers and name != str(row) for row, name in enumerate(units.name, 1)]
    yield "its name is another unit's number; use its own number", np.array(mistaken)


def _network_doubts(case: Case, grid: Network) -> Iterator[str]:
    buses = case.buses
    if not case.units.cost:
        yield "the case has no costs; give a table of them as --costs"
    if grid.branch_count and not (grid.limit < _PLACEHOLDER_MW * 0.99).any():
        yield "no branch has a real limit, so nothing can congest and market power will look small"
    for text, rows in (
        ("the resistance is negative", grid.r < 0),
        ("x is 0, which dc can't model", grid.x == 0),
        ("r or x is above 10 p.u.; is it in ohms?", np.hypot(grid.r, grid.x) > 10),
        ("the tap ratio is outside 0.5 to 2", (grid.tap < 0.5) | (grid.tap > 2)),
    ):
        if rows.any():
            yield _about("branch", grid.branch_rows[rows] + 1, text)
    if (lost := ~buses.in_service & (buses.pd != 0)).any():
        yield _about("bus", buses.label[lost], "out of service, so the load there is left out")


def _supply_doubts(case: Case, grid: Network, is_fixed: bool) -> Iterator[str]:
    """An island at the end of a DC line can trade, so its own balance says nothing."""
    units, lines, count = case.units, case.dc_lines, len(grid.reference)
    position = np.searchsorted(grid.bus_rows, np.arange(len(case.buses)))
    island = grid.island[position[units.bus[units.in_service]]]
    load = np.bincount(grid.island, case.buses.pd[grid.bus_rows], count)
    low, high = (
        np.bincount(island, mw[units.in_service], count) for mw in (units.pmin, units.pmax)
    )
    linked = set(grid.island[position[np.concatenate([lines.from_bus, lines.to_bus])]].tolist())
    labels = case.buses.label[grid.bus_rows[grid.reference]]
    if count > 1:
        yield f"the network has {count} islands, those of buses {first_few(labels.tolist(), 8)}"
    for at in np.flatnonzero((load > high) | (load < low)).tolist():
        where = f"in the island of bus {labels[at]}, " if count > 1 else ""
        side, mw = ("above the capacity", high) if load[at] > high[at] else ("below the Pmin", low)
        if is_fixed and at not in linked:
            yield f"{where}the load of {load[at]:,.1f} MW is {side} of {mw[at]:,.1f} MW"
