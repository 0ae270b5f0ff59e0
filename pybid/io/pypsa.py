"""PyPSA networks, at their first snapshot, with the per-unit values that PyPSA works out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Case
from pybid.data.errors import InputError, quoted
from pybid.io.draft import Draft, piecewise_row, polynomial_row
from pybid.io.files import refusing_damage
from pybid.io.pypsa_attributes import active, curves, first_snapshot, is_before_1_4, record_unused

WHERE = "the PyPSA network"
_BASE_MVA = 100.0  # PyPSA's own is 1
_VOLTAGES = (0.9, 1.1)


def read_pypsa(net: Any) -> Case:
    with reading(net):
        draft = Draft(str(net.name or "pypsa"), WHERE, _BASE_MVA)
        number = add_network(net, draft)
        for kind in ("line", "transformer"):  # a case's limit of 0 would mean none
            for name in active(net, f"{kind}s").query("s_max_pu == 0").index:
                raise InputError(
                    f"{WHERE}, {kind} {quoted(name)}: its s_max_pu lets it carry 0 MVA"
                )
        if len(net.snapshots) > 1:
            draft.notes.append(f"took the first of {len(net.snapshots)} snapshots, and no other")
        if (net.snapshot_weightings.iloc[0] != 1).any():
            draft.notes.append("dropped the snapshot's weightings: it is one hour")
        record_unused(net, draft, {})
    return draft.case([str(name) for name in number])


@contextmanager
def reading(net: Any) -> Iterator[None]:
    with refusing_damage(WHERE, "a market"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if net.has_scenarios:
            raise InputError(f"{WHERE}: it has scenarios; select one")
        if len(net.periods) > 1:
            raise InputError(f"{WHERE}: it has {len(net.periods)} investment periods; select one")
        net.calculate_dependent_values()  # fills its per-unit columns, as any of its solves does
        yield


def add_network(net: Any, draft: Draft) -> dict[str, int]:
    """Gives each bus's number in the draft."""
    number = {name: row for row, name in enumerate(net.components["buses"].static.index)}
    for add in (_buses, _units, _branches, _links):
        add(net, number, draft)
    return number


def capacity(net: Any, element: Any, attribute: str, place: str) -> float:
    if not getattr(element, f"{attribute}_extendable"):
        return getattr(element, attribute)
    if not net.is_solved:
        raise InputError(f"{WHERE}, {place}: its capacity is still to be chosen; optimize first")
    return getattr(element, f"{attribute}_opt")


def _power_range(net: Any, element: Any, place: str, *given: Any) -> tuple[float, float]:
    """`given` are its piecewise curves, or None. PyPSA keeps it between their ends."""
    if not np.isnan(element.p_set):
        return element.p_set, element.p_set
    size = capacity(net, element, "p_nom", place)
    low, high = element.p_min_pu, element.p_max_pu
    for curve in given:
        if curve is not None:
            low, high = max(low, curve.p_pu.min()), min(high, curve.p_pu.max())
    return low and low * size, high and high * size


def _cost(element: Any, curve: Any, sign: float = 1, start: float = 0) -> list[float]:
    """A row of gencost, for `sign` times the element's MW above `start`."""
    if curve is None:
        square = element.marginal_cost_quadratic
        slope = element.marginal_cost + 2 * square * start
        return polynomial_row(square / sign**2, slope / sign, 0)
    # A breakpoint's marginal cost is that of the step that ends at it.
    mw = curve.p_pu.to_numpy() * element.p_nom
    dollars = np.cumsum([0, *np.diff(mw) * curve.marginal_cost.to_numpy()[1:]])
    below = np.interp(start, mw, dollars) if start else 0
    return piecewise_row(sign * (mw - start), dollars - below)


def _cost_curves(net: Any, table: str, draft: Draft) -> dict[str, Any]:
    costs = curves(net, table, "marginal_cost")
    square = active(net, table).marginal_cost_quadratic
    both = [name for name in costs if square.get(name)]
    draft.cannot_model("marginal_cost_quadratic", f"{table} with a piecewise cost too", *both)
    return costs


def _buses(net: Any, number: dict[str, int], draft: Draft) -> None:
    unlimited = []
    units = active(net, "generators")
    slack = set(units.bus[units.control == "Slack"])  # their buses are marked only by a solve
    for bus in first_snapshot(net, "buses").itertuples():
        low, high = bus.v_mag_pu_min, bus.v_mag_pu_max
        if low == 0 or np.isinf(high):
            unlimited.append(bus.Index)
        draft.add(
            "bus",
            f"bus {quoted(bus.Index)}",
            bus_i=number[bus.Index],
            type=3 if bus.control == "Slack" or (bus.Index in slack and len(slack) > 1) else 1,
            area=1,
            Vmin=low or min(_VOLTAGES[0], high),
            Vmax=max(_VOLTAGES[1], low) if np.isinf(high) else high,
        )
    draft.detail("buses with no voltage limits get {} to {} p.u.".format(*_VOLTAGES), *unlimited)
    for load in active(net, "loads").itertuples():
        bus = draft.buses[bus_number(number, load.bus, f"load {quoted(load.Index)}")]
        bus["Pd"] -= load.sign * load.p_set
        bus["Qd"] -= load.sign * load.q_set
    for shunt in active(net, "shunt_impedances").itertuples():
        at = bus_number(number, shunt.bus, f"shunt {quoted(shunt.Index)}")
        draft.add_shunt(at, complex(shunt.g_pu, shunt.b_pu) / _BASE_MVA)


def bus_number(number: dict[str, int], name: str, place: str) -> int:
    if name not in number:
        raise InputError(f"{WHERE}, {place}: there is no bus {quoted(name)}")
    return number[name]


def _units(net: Any, number: dict[str, int], draft: Draft) -> None:
    units, costs = first_snapshot(net, "generators"), _cost_curves(net, "generators", draft)
    for unit in units.itertuples():
        place = f"generator {quoted(unit.Index)}"
        cost = costs.get(unit.Index)
        low, high = (unit.sign * mw for mw in _power_range(net, unit, place, cost))
        if unit.sign < 0:
            low, high = high, low
        takes_power = low < 0 and high == 0  # pybid would tie its reactive power to its MW
        draft.unit_names.append(str(unit.Index))
        draft.fuels.append(str(unit.carrier))
        draft.add(
            "gen",
            place,
            bus=bus_number(number, unit.bus, place),
            status=unit.active,
            Pmin=low,
            Pmax=high,
            Qmin=0 if takes_power else -np.inf,
            Qmax=0 if takes_power else np.inf,
        )
        row = _cost(unit, cost, unit.sign)
        row[1:3] = unit.start_up_cost, unit.shut_down_cost
        draft.add_cost("gencost", place, row)
    draft.detail("PyPSA has no reactive limits, so these have none on soc and ac", *units.index)
    draft.detail("units with a p_set are held at it", *units.index[units.p_set.notna()])


def _branches(net: Any, number: dict[str, int], draft: Draft) -> None:
    carrier, limited = net.components["buses"].static.carrier, not is_before_1_4()
    for kind in ("line", "transformer"):
        for branch in first_snapshot(net, f"{kind}s").itertuples():
            place = f"{kind} {quoted(branch.Index)}"
            start = bus_number(number, branch.bus0, place)
            end = bus_number(number, branch.bus1, place)
            if carrier[branch.bus0] == "DC":
                raise InputError(f"{WHERE}, {place}: pybid can't model a DC grid; use links")
            size = capacity(net, branch, "s_nom", place)
            if branch.active and size == 0:
                raise InputError(f"{WHERE}, {place}: it may carry 0 MVA; set its s_nom")
            ratio, shift = getattr(branch, "tap_ratio", 1) or 1, _phase_shift(net, branch)
            # Limits of 0 and 0 would mean none.
            angle = (branch.v_ang_max or 1e-9) if limited else np.inf
            if getattr(branch, "tap_side", 0) == 1:
                start, end, shift = end, start, -shift
            draft.add(
                "branch",
                place,
                fbus=start,
                tbus=end,
                r=np.real(branch.r_pu) * _BASE_MVA,
                x=np.real(branch.x_pu) * _BASE_MVA,
                b=np.real(branch.b_pu) / _BASE_MVA,
                rateA=size * branch.s_max_pu,
                ratio=ratio,
                angle=shift,
                status=branch.active,
                angmin=-angle,
                angmax=angle,
            )
            leak = branch.active * np.real(branch.g_pu) / _BASE_MVA / 2
            draft.add_shunt(start, leak / ratio**2)
            draft.add_shunt(end, leak)
    _check_loops(draft, [number[bus] for bus in carrier.index[carrier != "AC"]], list(number))
    if any(bus["Gs"] for bus in draft.buses.values()):
        draft.notes.append("dc counts shunt conductance as load, which PyPSA's optimize does not")


def _check_loops(draft: Draft, not_ac: list[int], names: list[str]) -> None:
    """Where the carrier is not "AC", even if it is "electricity", PyPSA shares flows by r."""
    from scipy.cluster.hierarchy import DisjointSet

    joined = DisjointSet(not_ac)
    for branch in draft.rows["branch"]:
        start, end = int(branch["fbus"]), int(branch["tbus"])
        if branch["status"] and start in joined and end in joined and not joined.merge(start, end):
            what = "loops of buses whose carrier is not AC, where flows follow r and not x"
            draft.cannot_model("carrier", what, names[start], names[end])


def _phase_shift(net: Any, branch: Any) -> float:
    """With its range ignored, it is where `optimize` put it, or as near as may be to its own."""
    low, high = getattr(branch, "phase_shift_min", 0), getattr(branch, "phase_shift_max", 0)
    shift = getattr(branch, "phase_shift", 0)
    if not low < high:
        return shift
    chosen = getattr(branch, "phase_shift_opt", np.nan)
    return min(max(shift if np.isnan(chosen) else chosen, low), high)


def _links(net: Any, number: dict[str, int], draft: Draft) -> None:
    links = active(net, "links")
    further_ports = links.filter(regex=r"^bus([2-9]|\d\d)$").fillna("").ne("").any(axis=1)
    costs, efficiencies = _cost_curves(net, "links", draft), curves(net, "links", "efficiency")
    split, straightened = [], []
    for link in links.itertuples():
        place = f"link {quoted(link.Index)}"
        if further_ports[link.Index]:
            raise InputError(f"{WHERE}, {place}: pybid can't model a link of three buses or more")
        start, end = bus_number(number, link.bus0, place), bus_number(number, link.bus1, place)
        cost, efficiency = costs.get(link.Index), efficiencies.get(link.Index)
        sent = np.array(_power_range(net, link, place, cost, efficiency))
        rates, fixed = np.array([link.efficiency]), 0.0
        if efficiency is not None:
            sent, rates, fixed = _steps(efficiency, link.p_nom, *sent)
            if (np.diff(rates) > 1e-9).any():  # the market would take the later steps first
                arriving = rates[0] * sent[0] - fixed + rates @ np.diff(sent)
                sent, rates, fixed = sent[[0, -1]], np.array([arriving / (sent[-1] or 1)]), 0.0
                straightened.append(link.Index)
            elif len(rates) > 1:
                split.append(link.Index)
        for step, (low, high) in enumerate(pairwise(sent)):
            below, loss0 = (low, 0.0) if step else (0.0, fixed)
            columns = {"Pmin": low - below, "Pmax": high - below, "loss1": 1 - rates[step]}
            draft.add("dcline", place, fbus=start, tbus=end, status=1, loss0=loss0, **columns)
            draft.add_cost("dclinecost", place, _cost(link, cost, start=below))
    draft.detail("made each step of a link's efficiency a DC line, exact at prices above 0", *split)
    draft.cannot_model("efficiency", "links whose efficiency rises with their load", *straightened)


def _steps(curve: Any, capacity: float, low: float, high: float) -> tuple[Floats, Floats, float]:
    """MW sent at the steps' edges, each one's marginal efficiency, and the first's fixed loss."""
    mw, first = np.unique(curve.p_pu.to_numpy() * capacity, return_index=True)
    sent = np.array([low, *mw[(mw > low) & (mw < high)], high])
    arriving = np.interp(sent, mw, mw * curve.efficiency.to_numpy()[first])
    rates = np.diff(arriving) / np.diff(sent) if low < high else np.ones(1)
    return sent, rates, rates[0] * low - arriving[0]
