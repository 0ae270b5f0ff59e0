"""A PyPSA network with all its snapshots, committable generators, ramps, storage and limits."""

from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import quoted
from pybid.data.hours import HourLabel
from pybid.io import pypsa
from pybid.io.market import pypsa_lines, pypsa_storage
from pybid.io.market.draft import MarketDraft, Source, varies
from pybid.io.market.pypsa_limits import add_limits
from pybid.io.market.pypsa_series import error, finite, series_of
from pybid.io.pypsa_attributes import (
    RAMPS,
    active,
    curves,
    first_snapshot,
    is_before_1_4,
    record_unused,
)

_COSTS = {
    "start_up_cost": "startup_cost",
    "shut_down_cost": "shutdown_cost",
    "stand_by_cost": "no_load_cost",
}
# What is read by snapshot, and what else is used beyond a single snapshot's case.
_HOURLY = {
    "loads": "p_set",
    "generators": " ".join(["p_min_pu p_max_pu p_set marginal_cost", *RAMPS, *_COSTS]),
    **pypsa_lines.HOURLY,
    **pypsa_storage.HOURLY,
}
_USED = {
    "generators": "committable min_up_time min_down_time up_time_before down_time_before p_init "
    "ramp_limit_start_up ramp_limit_shut_down e_sum_min e_sum_max",
    **pypsa_storage.USED,
}
_UNEQUAL = "ramps and minimum times that count snapshots of unequal length"


def read_snapshots(net: Any) -> Source:
    with pypsa.reading(net):
        draft = MarketDraft(str(net.name or "pypsa"), pypsa.WHERE, *_periods(net))
        if isinstance(draft.hours[0], int) and net.snapshots.tolist() != draft.hours:
            draft.detail("its snapshots are the hours", f"1 to {len(draft.hours)}")
        number = pypsa.add_network(net, draft)
        _add_loads(net, number, draft)
        _add_units(net, draft)
        pypsa_lines.add_hourly_limits(net, draft)
        limited = add_limits(net, draft, pypsa_storage.add_storage(net, number, draft))
        _check_objective_weights(net, draft, limited)
        record_unused(net, draft, _USED, _HOURLY)
    return draft.source([str(name) for name in number])


def _periods(net: Any) -> tuple[list[HourLabel], Floats]:
    """Labels and minutes. PyPSA's weighting of stores is each snapshot's length in hours."""
    snapshots = net.snapshots.get_level_values(-1)  # without any investment period
    minutes = (net.snapshot_weightings.stores.to_numpy(float) * 60).round(6)
    if (is_short := ~(minutes >= 1) | np.isinf(minutes)).any():
        raise error(f"snapshot {snapshots[is_short][0]}", "its weighting must be a minute at least")
    if snapshots.dtype.kind == "M":
        starts = (snapshots - snapshots[0].normalize()).total_seconds().to_numpy() / 60
        divides_hours = not varies(minutes) and 60 % minutes[0] == 0 == starts[0] % minutes[0]
        is_hourly = not (minutes % 60).any() and starts[0] % 60 == 0
        if (np.diff(starts) == minutes[:-1]).all() and (
            is_hourly or (divides_hours and len(starts) > 1)
        ):
            return snapshots.strftime("%Y-%m-%d %H:%M").tolist(), minutes
    return list(range(1, len(snapshots) + 1)), minutes


def _check_objective_weights(net: Any, draft: MarketDraft, limited: list[str]) -> None:
    """They leave the dispatch as it is, unless they set one cost against another."""
    weights = (net.snapshot_weightings.objective.to_numpy(float) / draft.lengths).round(6)
    if net.has_periods:
        weights = weights * net.investment_period_weightings.objective.iloc[0]
    if (weights == 1).all():
        return
    units = active(net, "generators")
    committed = units[units.committable]
    # PyPSA weights every cost but those of starts and stops.
    starts, stops = (
        series_of(net, "generators", name) for name in ("start_up_cost", "shut_down_cost")
    )
    affected = [name for name in committed.index if starts[name].any() or stops[name].any()]
    if varies(weights):
        ramped = units.index[units.ramp_limit_up.notna() | units.ramp_limit_down.notna()]
        affected = [*committed.index, *ramped, *draft.stores, *limited]
    what = "objective weightings, which would move the schedules of these"
    draft.cannot_model("snapshot_weightings", what, *affected)
    draft.notes.append("money is for each hour once, without the objective's weightings")


def _add_loads(net: Any, number: dict[str, int], draft: MarketDraft) -> None:
    demand, reactive = series_of(net, "loads", "p_set"), series_of(net, "loads", "q_set")
    for load in active(net, "loads").itertuples():
        mw = finite(f"load {quoted(load.Index)}", "p_set", demand[load.Index], draft)
        bus = number[load.bus]
        draft.bus_loads[bus] = draft.bus_loads.get(bus, 0) - load.sign * mw
        if varies(reactive[load.Index]) or (load.q_set and varies(mw)):
            draft.remark("reactive load keeps the first snapshot's power factor", load.Index)


def _add_units(net: Any, draft: MarketDraft) -> None:
    series = {name: series_of(net, "generators", name) for name in _HOURLY["generators"].split()}
    pieces = curves(net, "generators", "marginal_cost")
    for number, unit in enumerate(first_snapshot(net, "generators").itertuples(), 1):
        if not unit.active:
            continue
        place = f"generator {quoted(unit.Index)}"
        low, high, price = (
            finite(place, name, series[name][unit.Index], draft)
            for name in ("p_min_pu", "p_max_pu", "marginal_cost")
        )
        if (curve := pieces.get(unit.Index)) is not None:
            low, high = low.clip(min=curve.p_pu.min()), high.clip(max=curve.p_pu.max())
        capacity, held = pypsa.capacity(net, unit, "p_nom", place), series["p_set"][unit.Index]
        low, high = (
            np.where(np.isnan(held), np.where(share == 0, 0.0, share * capacity), held)
            for share in (low, high)
        )
        if np.isinf(capacity):
            if unit.committable or not np.isnan(held).all() or low.any():
                raise error(place, "give it a finite p_nom, as it has a minimum or is committable")
            draft.set_status(number, [None if mw else False for mw in high])
            high = np.full(len(high), np.inf)
        if unit.committable:
            if unit.sign != 1 or unit.p_nom_mod or low.min() < 0 or not np.isnan(held).all():
                message = "pybid can't commit one that takes power, has modules or has a p_set"
                raise error(place, message)
            is_off = low > high
            if _was_on(unit) and unit.down_time_before:  # see `_was_on`
                is_off[: max(unit.min_down_time - unit.down_time_before, 0)] = True
            draft.set_status(number, [False if off else None for off in is_off])
            high = np.where(low > high, np.maximum(low, high.max()), high)
        own = {name: series[name][unit.Index] for name in (*RAMPS, *_COSTS)}
        has_ramps = _add_ramps(number, unit, capacity, own, draft)
        low, high = (unit.sign * mw + 0.0 for mw in (low, high)[:: 1 if unit.sign > 0 else -1])
        draft.rows["gen"][number - 1]["Pmax"] = capacity if unit.sign == 1 and varies(high) else 0.0
        draft.set_range(number, low, high, stays_on=unit.committable or has_ramps)
        if unit.committable:
            _commit(number, unit, capacity, low.min(), own, draft)
        else:
            draft.detail("not used, of generators", *(name for name in _COSTS if own[name].any()))
        if varies(price) and curve is None:
            if unit.marginal_cost_quadratic:
                raise error(place, "pybid can't vary a marginal_cost beside a quadratic one")
            draft.conditions[number]["cost"] = price / unit.sign


def _limit(share: float, capacity: float) -> float:
    return np.inf if np.isnan(share) else share * capacity


def _was_on(unit: Any) -> bool:
    """From PyPSA 1.4, a `down_time_before` overrules `up_time_before`, whose default is 1.

    Earlier, a unit with both was on, and yet had to serve out its minimum time off.
    """
    return unit.up_time_before > 0 and (is_before_1_4() or not unit.down_time_before)


def _commit(
    number: int,
    unit: Any,
    capacity: float,
    least: float,
    series: dict[str, Floats],
    draft: MarketDraft,
) -> None:
    # With no time before given, it has been off for long enough to start at once.
    off_for = unit.down_time_before or max(unit.min_down_time, 1)
    start, stop = unit.ramp_limit_start_up, unit.ramp_limit_shut_down
    hours = draft.lengths.min()  # PyPSA counts times in snapshots
    if varies(draft.lengths) and max(unit.min_up_time, unit.min_down_time) > 1:
        draft.cannot_model("snapshot_weightings", _UNEQUAL, unit.Index)
    draft.commit(
        number,
        [(0, unit.start_up_cost)],
        shutdown_cost=unit.shut_down_cost,
        no_load_cost=unit.stand_by_cost,
        min_up=unit.min_up_time * hours,
        min_down=unit.min_down_time * hours,
        initial_hours=(unit.up_time_before if _was_on(unit) else -off_for) * hours,
        startup_limit=_limit(start, capacity),
        shutdown_limit=_limit(stop, capacity),
    )
    for name, column in _COSTS.items():
        if varies(costs := finite(f"generator {quoted(unit.Index)}", name, series[name], draft)):
            draft.conditions[number][column] = costs
    up, down = (np.fmin.reduce(series[name]) for name in RAMPS)
    # PyPSA's ramp rows hold in the hour of a start or a stop too, where they act as a floor.
    for key, edge, ramp, when in (
        ("ramp_limit_start_up", start, up, "up, a floor before a stop"),
        ("ramp_limit_shut_down", stop, down, "down, a floor after a start"),
    ):
        if (np.nan_to_num(edge, nan=1) - ramp) * capacity > least + 1e-9:
            what = f"its excess over ramp_limit_{when} in PyPSA; it is 1 if not given"
            draft.cannot_model(key, what, unit.Index)


def _add_ramps(
    number: int, unit: Any, capacity: float, series: dict[str, Floats], draft: MarketDraft
) -> bool:
    size = capacity * abs(unit.sign)
    up, down = (np.where(np.isnan(series[name]), np.inf, series[name] * size) for name in RAMPS)
    is_limited = np.isfinite([up, down]).any()
    if not is_limited and not (unit.committable and unit.ramp_limit_shut_down >= 0):
        return False
    if is_before_1_4() and not (unit.committable or unit.up_time_before):
        what = "0 for generators with ramps that are not committable, before PyPSA 1.4"
        draft.cannot_model("up_time_before", what, unit.Index)
    was_on = not unit.committable or _was_on(unit)
    up, down = (up, down) if unit.sign > 0 else (down, up)
    initial = unit.sign * unit.p_init if was_on else np.nan
    if varies(draft.lengths) and is_limited:
        draft.cannot_model("snapshot_weightings", _UNEQUAL, unit.Index)
    hours = draft.lengths.min()
    draft.add_row(
        "ramps", unit=number, up=up.max() / hours, down=down.max() / hours, initial=initial
    )
    for column, mw in (("ramp_up", up), ("ramp_down", down)):
        if varies(mw):
            draft.conditions[number][column] = np.where(np.isinf(mw), np.nan, mw / hours)
    return True
