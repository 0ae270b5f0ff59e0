"""A PyPSA network's storage units and stores."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import quoted
from pybid.io import pypsa
from pybid.io.market.draft import MarketDraft, varies
from pybid.io.market.pypsa_series import error, finite, series_of
from pybid.io.pypsa_attributes import active, curves

HOURLY = {
    "storage_units": "p_min_pu p_max_pu marginal_cost efficiency_store efficiency_dispatch inflow "
    "standing_loss state_of_charge_set p_set p_dispatch_set p_store_set",
    "stores": "e_min_pu e_max_pu standing_loss e_set p_set",
}
USED = {
    "storage_units": "active bus p_nom p_nom_extendable max_hours state_of_charge_initial "
    "cyclic_state_of_charge spill_cost",
    "stores": "active bus e_nom e_nom_extendable e_initial e_cyclic",
}
_LEVELS = {
    "storage_units": ("state_of_charge_initial", "cyclic_state_of_charge", "state_of_charge_set"),
    "stores": ("e_initial", "e_cyclic", "e_set"),
}


class Stored(NamedTuple):
    name: str  # in the market
    carrier: str
    initial: float  # MWh, as PyPSA has it; NaN if it is cyclic
    per_mwh: float  # the fall in its level for a MWh of output; NaN if there is no one figure


class _Element(NamedTuple):
    table: str
    place: str
    static: Any
    series: dict[str, Floats]
    capacity: float


def add_storage(net: Any, number: dict[str, int], draft: MarketDraft) -> list[Stored]:
    found, waste_pays = [], _has_negative_costs(net)
    for each in _elements(net, "storage_units", "p_nom", number, draft):
        cells = _of_storage_unit(each, draft, waste_pays=waste_pays)
        found.append(_add(net, each, cells, draft))
    for each in _elements(net, "stores", "e_nom", number, draft):
        least, most = (each.capacity * each.series[name] for name in ("e_min_pu", "e_max_pu"))
        if np.isinf(each.capacity) or least.min() < 0:
            draft.cannot_model("stores", "stores with no limit, or one below 0", each.static.Index)
            continue
        # A Store has no limit on its MW, so it may fill or empty in one period.
        mw = np.full(len(most), max(most.max(), each.static.e_initial) / draft.lengths.min())
        found.append(
            _add(net, each, {"mw": mw, "charge_mw": mw, "minimum": least, "mwh": most}, draft)
        )
    return found


def _elements(
    net: Any, table: str, size: str, number: dict[str, int], draft: MarketDraft
) -> Iterator[_Element]:
    if net.components[table].static.empty:
        return
    series = {name: series_of(net, table, name) for name in HOURLY[table].split()}
    for static in active(net, table).itertuples():
        place = f"{table[:-1].replace('_', ' ')} {quoted(static.Index)}"
        pypsa.bus_number(number, static.bus, place)
        own = {name: each[static.Index] for name, each in series.items()}
        for name in (name for name in own if not name.endswith("_set")):
            finite(place, name, own[name], draft)
        if capacity := pypsa.capacity(net, static, size, place):
            yield _Element(table, place, static, own, capacity)
        else:
            draft.detail("left out storage with no capacity", static.Index)


def _of_storage_unit(each: _Element, draft: MarketDraft, *, waste_pays: bool) -> dict[str, Any]:
    unit, series = each.static, each.series
    if np.isinf(each.capacity):
        raise error(each.place, "its p_nom is infinite; give it a finite one")
    into, out, inflow = (series[n] for n in ("efficiency_store", "efficiency_dispatch", "inflow"))
    charge_mw, mwh = 0.0 - each.capacity * series["p_min_pu"], each.capacity * unit.max_hours
    if (charge_mw * (into == 0)).any():
        what = "storage units that take power and keep none of it"
        draft.cannot_model("efficiency_store", what, unit.Index)
    if inflow.min() < 0:
        draft.cannot_model("inflow", "water that is drawn from storage units", unit.Index)
    charge_mw, inflow = charge_mw * (into > 0), inflow.clip(0)
    can_waste = (charge_mw * (into * out < 1)).any()
    if can_waste and waste_pays:
        what = "charging and discharging at once, which pays where a cost is negative"
        draft.cannot_model("simultaneous_charging", what, unit.Index)
    elif can_waste and unit.spill_cost > 0 and inflow.any():
        draft.remark("these spill where PyPSA would charge and discharge at once", unit.Index)
    if np.isinf(mwh):  # more than it could ever come to hold
        mwh = 2 * (unit.state_of_charge_initial + (charge_mw + inflow) @ draft.lengths)
    return {
        "mw": each.capacity * series["p_max_pu"] * (out > 0),
        "charge_mw": charge_mw,
        "mwh": mwh,
        "charge_efficiency": np.where(into == 0, 1.0, into),
        "discharge_efficiency": np.where(out == 0, 1.0, out),
        "cost": series["marginal_cost"],
        **({"inflow": inflow, "spill_cost": unit.spill_cost} if inflow.any() else {}),
    }


def _has_negative_costs(net: Any) -> bool:
    """Whether some generator pays to put power in, so that wasting energy could pay."""
    prices = series_of(net, "generators", "marginal_cost")
    pieces = curves(net, "generators", "marginal_cost")
    prices |= {name: curve.marginal_cost.to_numpy()[1:] for name, curve in pieces.items()}
    units = active(net, "generators")
    return any((sign * prices[name] < 0).any() for name, sign in units.sign.items())


def _add(net: Any, each: _Element, cells: dict[str, Any], draft: MarketDraft) -> Stored:
    store, (initial, cyclic, target) = each.static, _LEVELS[each.table]
    level, loss = getattr(store, initial), each.series["standing_loss"]
    if not 0 <= loss.min() <= loss.max() < 1:
        raise error(each.place, "its standing_loss must be at least 0 and under 1")
    is_cyclic = getattr(store, cyclic)
    if net.has_periods:  # the period's own settings come first
        restarts = getattr(store, f"{initial}_per_period")
        is_cyclic = getattr(store, f"{cyclic}_per_period") or (is_cyclic and not restarts)
    if not is_cyclic:
        if not level >= 0:
            raise error(each.place, f"its {initial} is {level:g} MWh, which is below 0")
        # PyPSA takes no loss from the initial level in the first snapshot.
        cells |= {"initial": level / (1 - loss[0]) ** draft.lengths[0], "final": 0.0}
    hourly = _held(each, cells, draft)
    if not np.isnan(each.series[target]).all():
        hourly["level"] = each.series[target]
    about = {"bus": str(store.bus), "loss": loss, "cyclic": bool(is_cyclic)}
    name = draft.add_store(str(store.Index), **about, **cells)
    draft.set_hourly("store", name, **hourly)
    return Stored(name, store.carrier, np.nan if is_cyclic else level, _per_mwh(cells, loss))


def _held(each: _Element, cells: dict[str, Any], draft: MarketDraft) -> dict[str, Floats]:
    """Narrows the MW in `cells` to its set schedule, and gives the least MW each way."""
    net, hourly = each.series["p_set"], {}
    ways = ("mw", "minimum", "dispatch", 1), ("charge_mw", "charge_minimum", "store", -1)
    for figure, column, way, sign in ways:
        own = each.series.get(f"p_{way}_set", np.nan)
        held = np.where(np.isnan(net), own, (sign * net).clip(0))
        if (beyond := (held > cells[figure] + 1e-9) | (held < 0)).any():
            hour = draft.hours[int(beyond.argmax())]
            raise error(each.place, f"its set schedule is outside its MW in hour {hour}")
        if (np.abs(held - own) > 1e-9).any():
            what = "a p_set that differs from p_dispatch_set or p_store_set"
            draft.cannot_model("simultaneous_charging", what, each.static.Index)
        cells[figure] = np.where(np.isnan(held), cells[figure], held)
        if (held > 0).any():
            hourly[column] = np.nan_to_num(held)
    given, taken = (hourly.get(column, np.zeros(1)) for column in ("minimum", "charge_minimum"))
    if np.any(given * cells["charge_mw"]) or np.any(taken * cells["mw"]):
        what = "a set flow one way while the other way is open; give p_set"
        draft.cannot_model("simultaneous_charging", what, each.static.Index)
        hourly |= {"charge_minimum": taken * (given == 0)} if np.any(taken) else {}
    return hourly


def _per_mwh(cells: dict[str, Any], loss: Floats) -> float:
    into, out = (cells.get(f"{way}_efficiency", np.ones(1)) for way in ("charge", "discharge"))
    has_round_trip_loss = (cells["charge_mw"] * (into * out != 1)).any()
    is_plain = not (has_round_trip_loss or loss.any() or "inflow" in cells or varies(out))
    return 1 / out[0] if is_plain else np.nan
