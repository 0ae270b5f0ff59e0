"""A PyPSA network with all its snapshots, committable generators, ramps and storage units."""

from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError, quoted
from pybid.data.hours import HourLabel
from pybid.io import pypsa
from pybid.io.market.draft import MarketDraft, Source, varies
from pybid.io.pypsa_attributes import curves, first_snapshot, note_unused

# What is used beyond a single snapshot's case, and which of all that may vary by snapshot.
_USED = {
    "generators": "carrier committable start_up_cost shut_down_cost stand_by_cost min_up_time "
    "min_down_time up_time_before down_time_before p_init ramp_limit_up ramp_limit_down "
    "ramp_limit_start_up ramp_limit_shut_down",
    "storage_units": "active bus p_nom p_nom_extendable p_min_pu p_max_pu max_hours marginal_cost "
    "efficiency_store efficiency_dispatch standing_loss state_of_charge_initial "
    "cyclic_state_of_charge",
}
_HOURLY = {"loads": "p_set", "generators": "p_min_pu p_max_pu p_set marginal_cost"}


def read_snapshots(net: Any) -> Source:
    with pypsa.reading(net):
        hours, note = _hours(net)
        draft = MarketDraft(str(net.name or "pypsa"), pypsa.WHERE, hours)
        draft.notes += note
        number = pypsa.add_network(net, draft)
        _add_loads(net, number, draft)
        _add_units(net, draft)
        _add_stores(net, number, draft)
        _note_held(net, draft)
        note_unused(net, draft, _USED)
    return draft.source([str(name) for name in number])


def _error(place: str, message: str) -> InputError:
    return InputError(f"{pypsa.WHERE}, {place}: {message}")


def _hours(net: Any) -> tuple[list[HourLabel], list[str]]:
    snapshots, weights = net.snapshots, net.snapshot_weightings[["objective", "stores"]]
    if (other := (weights != 1).any(axis=1)).any():
        raise _error(
            f"snapshot {other.idxmax()}",
            "its weighting is not 1, and pybid clears whole hours; resample the network to them",
        )
    if snapshots.dtype.kind == "M":
        hours = snapshots.to_numpy().astype("datetime64[h]")
        if (hours == snapshots).all() and (np.diff(hours).astype(int) == 1).all():
            return snapshots.strftime("%Y-%m-%d %H:%M").tolist(), []
    numbers: list[HourLabel] = list(range(1, len(snapshots) + 1))
    is_plain = len(numbers) == 1 or snapshots.tolist() == numbers
    return numbers, [] if is_plain else [f"its snapshots are the hours 1 to {len(numbers)}"]


def _series(net: Any, table: str, attribute: str) -> dict[str, Floats]:
    frame = net.get_switchable_as_dense(net.components[table].name, attribute)
    return dict(zip(frame.columns, frame.to_numpy(float).T, strict=True))


def _finite(place: str, attribute: str, series: Floats, draft: MarketDraft) -> Floats:
    if (blank := ~np.isfinite(series)).any():
        hour = draft.hours[int(blank.argmax())]
        raise _error(place, f"its {attribute} is no finite number in hour {hour}")
    return series


def _add_loads(net: Any, number: dict[str, int], draft: MarketDraft) -> None:
    demand = _series(net, "loads", "p_set")
    for load in pypsa.active(net, "loads").itertuples():
        mw = _finite(f"load {quoted(load.Index)}", "p_set", demand[load.Index], draft)
        bus = number[load.bus]
        draft.bus_loads[bus] = draft.bus_loads.get(bus, 0) - load.sign * mw
        if load.q_set and varies(mw):
            draft.remark("reactive load keeps the first snapshot's power factor", load.Index)


def _add_units(net: Any, draft: MarketDraft) -> None:
    series = {name: _series(net, "generators", name) for name in _HOURLY["generators"].split()}
    pieces = curves(net, "generators", "marginal_cost")
    for number, unit in enumerate(first_snapshot(net, "generators").itertuples(), 1):
        if not unit.active:
            continue
        place = f"generator {quoted(unit.Index)}"
        low, high, price = (
            _finite(place, name, series[name][unit.Index], draft)
            for name in ("p_min_pu", "p_max_pu", "marginal_cost")
        )
        if (curve := pieces.get(unit.Index)) is not None:
            low, high = low.clip(min=curve.p_pu.min()), high.clip(max=curve.p_pu.max())
        capacity, held = pypsa.capacity(net, unit, "p_nom", place), series["p_set"][unit.Index]
        low, high = (
            np.where(np.isnan(held), np.where(share == 0, 0.0, share * capacity), held)
            for share in (low, high)
        )
        if unit.committable:
            if unit.sign != 1 or unit.p_nom_mod or low.min() < 0 or not np.isnan(held).all():
                message = "pybid can't commit one that takes power, has modules or has a p_set"
                raise _error(place, message)
            draft.set_status(number, [False if off else None for off in low > high])
            high = np.where(low > high, np.maximum(low, high.max()), high)
        has_ramps = _add_ramps(number, unit, capacity, draft)
        low, high = (unit.sign * mw + 0.0 for mw in (low, high)[:: 1 if unit.sign > 0 else -1])
        draft.rows["gen"][number - 1]["Pmax"] = capacity * (unit.sign == 1 and varies(high))
        draft.set_range(number, low, high, stays_on=unit.committable or has_ramps)
        if unit.committable:
            _commit(number, unit, capacity, low.min(), draft)
        if varies(price) and curve is None:
            if unit.marginal_cost_quadratic:
                raise _error(place, "pybid can't vary a marginal_cost beside a quadratic one")
            draft.conditions[number]["cost"] = price / unit.sign


def _limit(share: float, capacity: float) -> float:
    return np.inf if np.isnan(share) else share * capacity


def _commit(number: int, unit: Any, capacity: float, least: float, draft: MarketDraft) -> None:
    # With no time before given, it has been off for long enough to start at once.
    off_for = unit.down_time_before or (0 if unit.up_time_before else max(unit.min_down_time, 1))
    start, stop = unit.ramp_limit_start_up, unit.ramp_limit_shut_down
    draft.commit(
        number,
        [(0, unit.start_up_cost)],
        shutdown_cost=unit.shut_down_cost,
        no_load_cost=unit.stand_by_cost,
        min_up=unit.min_up_time,
        min_down=unit.min_down_time,
        initial_hours=-off_for or unit.up_time_before,
        startup_limit=_limit(start, capacity),
        shutdown_limit=_limit(stop, capacity),
    )
    floors = np.nan_to_num([start, stop], nan=1) - (unit.ramp_limit_up, unit.ramp_limit_down)
    if (floors * capacity > least + 1e-9).any():
        draft.remark(
            "PyPSA's ramps also hold these above their minimum as they start or stop, and pybid's "
            "do not",
            unit.Index,
        )


def _add_ramps(number: int, unit: Any, capacity: float, draft: MarketDraft) -> bool:
    size = capacity * abs(unit.sign)
    up, down = (_limit(share, size) for share in (unit.ramp_limit_up, unit.ramp_limit_down))
    if min(up, down) == np.inf and not (unit.committable and unit.ramp_limit_shut_down >= 0):
        return False
    was_on = not unit.committable or (unit.up_time_before and not unit.down_time_before)
    up, down = (up, down) if unit.sign > 0 else (down, up)
    initial = unit.sign * unit.p_init if was_on else np.nan
    draft.add_row("ramps", unit=number, up=up, down=down, initial=initial)
    return True


def _add_stores(net: Any, number: dict[str, int], draft: MarketDraft) -> None:
    for store in pypsa.active(net, "storage_units").itertuples():
        place = f"storage unit {quoted(store.Index)}"
        pypsa.bus_number(number, store.bus, place)
        capacity = pypsa.capacity(net, store, "p_nom", place)
        mwh, loss = capacity * store.max_hours, store.standing_loss
        if not (mwh and store.p_max_pu and store.efficiency_store and store.efficiency_dispatch):
            draft.remark("dropped storage units that can't both store and give", store.Index)
            continue
        if not 0 <= loss < 1 or not 0 <= store.state_of_charge_initial <= mwh:
            raise _error(place, "its standing_loss or state_of_charge_initial is out of range")
        # PyPSA takes no loss from the initial level in the first hour.
        initial = store.state_of_charge_initial / (1 - loss)
        is_cyclic = bool(store.cyclic_state_of_charge)
        if initial > mwh and not is_cyclic:
            draft.remark("full stores lose energy in the first hour too", store.Index)
        draft.add_store(
            str(store.Index),
            bus=str(store.bus),
            mw=capacity * store.p_max_pu,
            charge_mw=0.0 - capacity * store.p_min_pu,
            mwh=mwh,
            charge_efficiency=store.efficiency_store,
            discharge_efficiency=store.efficiency_dispatch,
            loss=loss,
            cost=store.marginal_cost,
            cyclic=is_cyclic,
            initial=np.nan if is_cyclic else min(initial, mwh),
            final=np.nan if is_cyclic else 0.0,
        )


def _note_held(net: Any, draft: MarketDraft) -> None:
    """Names each input that varies, where pybid has one value for all hours."""
    for components in net.components:
        table, status = components.list_name, components.defaults.status
        for attribute, frame in components.dynamic.items():
            is_output = str(status.get(attribute)).startswith("Output")
            if not is_output and attribute not in _HOURLY.get(table, "").split():
                names = frame.columns[frame.nunique(dropna=False) > 1].tolist()
                draft.note(f"dropped the changes in {table}' {attribute} after hour one", names)
