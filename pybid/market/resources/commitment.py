"""Units that the operator commits: the three-binary formulation.

Minimum times are Rajan and Takriti's rows, starts are matched to stops as Knueven, Ostrowski and
Watson do, and each segment is limited by the trajectory from a start and towards a stop.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.costs import Piecewise
from pybid.data.devices import Committed
from pybid.data.minimum_times import fewest_periods, held_until, kind_of_start
from pybid.data.offers import ENERGY, NO_LOAD, STARTUP, OfferKey, Steps
from pybid.data.results import Table
from pybid.market.builder import REACTIVE, Builder, Guarantee, ModelInputs, Role
from pybid.market.component import Component, Dispatch, Frame
from pybid.market.slots import CommitmentSlot, Slot

ON, START, STOP, WARM_START = "on", "start", "stop", "warm_start"
MINIMUM_TIMES, SEGMENTS, MOST_STARTS = "minimum times", "segments", "most starts"


def figures_of(inputs: ModelInputs, table: str, name: str, blank: float = np.inf) -> Floats:
    """By unit-hour: one column of a table that is by unit."""
    by_unit = np.full(len(inputs.periods[0].case.units), blank)
    for unit, row in inputs.devices.get(table, {}).items():
        by_unit[unit] = getattr(row, name)
    if table not in inputs.devices:
        return np.tile(by_unit, len(inputs.periods))
    return inputs.by_hour(f"ramp_{name}" if table == "ramps" else name, by_unit).ravel()


def startup_limits(inputs: ModelInputs) -> Floats:
    """By unit-hour: the most MW, with reserve that uses the ramp, if the unit starts then."""
    limits = figures_of(inputs, "commitment", "startup_limit")
    if inputs.window.first == 0:
        for unit, row in inputs.devices.get("commitment", {}).items():
            if inputs.before.hours_on[unit] == row.initial_hours:
                limits[unit] = max(row.startup_limit, row.initial_startup_limit)
    return limits


def shutdown_limits(inputs: ModelInputs, *, with_reserve: bool = False) -> Floats:
    """By unit-hour: the most MW if the unit is off in the next hour."""
    limits = figures_of(inputs, "commitment", "shutdown_limit")
    if with_reserve:
        return np.maximum(limits, figures_of(inputs, "commitment", "shutdown_reserve_limit"))
    return limits


def periods_up(inputs: ModelInputs) -> Floats:
    """By unit-hour: the fewest periods for which a unit runs once it starts."""
    return fewest_periods(inputs.timeline, figures_of(inputs, "commitment", "min_up"))


def hourly_offers(inputs: ModelInputs, table: str) -> Iterator[tuple[int, int, tuple[float, ...]]]:
    """Each with its period and its unit or storage resource."""
    for index, period in enumerate(inputs.periods if table in inputs.devices else ()):
        yield from (
            (index, row, offer) for row, offer in inputs.devices[table][period.label].items()
        )


def start_costs(inputs: ModelInputs) -> dict[int, Floats]:
    """By committable unit: period × start, the hottest first.

    A period's own start-up cost is the hottest's, and colder starts keep what they add to that.
    """
    nothing, costs = np.zeros(len(inputs.periods[0].case.units)), {}
    given = inputs.by_hour("startup_cost", nothing + np.nan).T[..., None]
    dearer = inputs.by_hour("cost_factor", nothing + 1).T[..., None] - 1
    for unit, each in sorted(inputs.devices.get("commitment", {}).items()):
        usual = np.array([cost for _, cost in each.starts])
        own = usual + dearer[unit] * (usual - each.non_fuel_startup_cost).clip(0)
        costs[unit] = np.where(np.isnan(given[unit]), own, own - own[:, :1] + given[unit])
    return costs


def starts_left(inputs: ModelInputs) -> Floats:
    """Day × unit: the most starts in these periods."""
    most = figures_of(inputs, "commitment", "max_starts")[: len(inputs.before.mw)]
    left = np.tile(most, (len(inputs.timeline.days), 1))
    left[0] -= inputs.before.carried.get("commitment", 0)
    return left.clip(0)


def start_prices(inputs: ModelInputs) -> dict[int, Floats]:
    """The same as `start_costs`, as they are offered."""
    prices = start_costs(inputs)
    for period, unit, asked in hourly_offers(inputs, "startup_offers"):
        prices[unit][period] = asked
    return prices


def shifted(build: Builder, binaries: Ints, unit_hours: Ints, hours: Ints | int) -> Ints:
    """The same units' commitment variables so many hours later, or −1 beyond the horizon."""
    at = unit_hours + hours * build.unit_count
    return np.where((at >= 0) & (at < len(binaries)), binaries[at % len(binaries)], -1)


def add(build: Builder) -> Guarantee:
    table, hours = build.inputs.devices["commitment"], np.arange(len(build.periods))
    units = np.array(sorted(table), np.intp)
    committable = [table[unit] for unit in units.tolist()]
    at = (hours[:, None] * build.unit_count + units).ravel()
    _add_on(build, units, committable, at)
    if "commitment" in build.inputs.links:
        _add_steps(build, units, committable, at)
        _limit_starts(build, at)
        warm_starts = _add_warm_starts(build, units, committable)
        build.slots[STARTUP] = partial(_startup_slots, build, *warm_starts)
    _limit_segments(build)
    _limit_reactive(build)
    return ~Guarantee.ALL


def _add_on(build: Builder, units: Ints, committable: Sequence[Committed], at: Ints) -> None:
    """A unit's minimum output, and its cost, move from what is fixed to its `on`."""
    period, unit = np.divmod(at, build.unit_count)
    figures = np.array(
        [
            (each.case.units.cost[row].constant if own.no_load_cost is None else own.no_load_cost)
            for each in build.periods
            for row, own in zip(units.tolist(), committable, strict=True)
        ]
    )
    given = build.inputs.by_hour("no_load_cost", np.full(build.unit_count, np.nan)).ravel()[at]
    figures = np.where(np.isnan(given), figures, given)
    curves = (each.case.units.cost[row] for each in build.periods for row in units.tolist())
    # A no-load offer stands for a piecewise curve's whole cost at Pmin.
    no_load = figures + build.minimum_cost[at] * [isinstance(c, Piecewise) for c in curves]
    cost, reactive = build.minimum_cost[at] + figures, build.fixed_reactive_cost[at]
    price, place = cost + reactive, {unit: at for at, unit in enumerate(units.tolist())}
    for index, row, (asked,) in hourly_offers(build.inputs, "no_load_offers"):
        own_hour = index * len(units) + place[row]
        price[own_hour] += asked - no_load[own_hour]
    must, may = (each.ravel() for each in _held(build, units, committable))
    build.on[at] = build.add_columns(
        ON, period, unit, must, may, price, cost=cost, unit_hour=at, is_binary=True
    )
    build.whole.append(build.on[at])
    build.slots[NO_LOAD] = partial(_no_load_slots, build, at, no_load, cost + reactive - no_load)
    buses = build.bus[period, build.periods[0].case.units.bus[unit]]
    build.inject(build.on[at], buses, build.minimum[at])
    np.subtract.at(build.fixed, buses, build.minimum[at])
    np.subtract.at(build.fixed_cost, period, build.minimum_cost[at] + reactive)


def _held(build: Builder, units: Ints, committable: Sequence[Committed]) -> tuple[Floats, Floats]:
    """Period × unit: whether it must be on, and whether it may be. Conditions overrule the rest."""
    may = np.array([period.case.units.in_service[units] for period in build.periods])
    told = np.array([np.isin(units, period.held_on) for period in build.periods])
    must = told | np.array([each.must_run for each in committable])
    if "commitment" in build.inputs.links:
        before, hour = build.inputs.before, np.arange(len(build.periods))[:, None]
        hours_on, mw = before.hours_on[units], before.mw[units]
        up, down, limit = np.array(
            [[e.min_up, e.min_down, e.shutdown_limit] for e in committable]
        ).T
        minimum = np.where(hours_on > 0, up, down)
        is_held = hour < held_until(build.inputs.timeline, -np.abs(hours_on), minimum)
        staying = is_held | ((hour == 0) & (mw > limit + 1e-6))
        resting = (hours_on < 0) & is_held & (told.cumsum(axis=0) == 0)
        must = (must | ((hours_on > 0) & staying & ((~may).cumsum(axis=0) == 0))) & ~resting
        may &= ~resting
    return 1.0 * (must & may), 1.0 * may


def _add_steps(build: Builder, units: Ints, committable: Sequence[Committed], at: Ints) -> None:
    period, unit = np.divmod(at, build.unit_count)
    hours_on, rows = build.inputs.before.hours_on[unit], np.arange(len(at))
    has_step = (period > 0) | (hours_on != 0)
    can_start = startup_limits(build.inputs)[at] > build.minimum.real[at] - 1e-6
    coldest, starts = (
        np.array([each[:, -1] for each in figures(build.inputs).values()]).T.ravel()
        for figures in (start_prices, start_costs)
    )
    stops = figures_of(build.inputs, "commitment", "shutdown_cost", 0.0)[at]
    for product, binaries, price, cost, most in (
        (START, build.start, coldest, starts, has_step & can_start),
        (STOP, build.stop, stops, stops, has_step),
    ):
        price, cost = price / build.hours[period], cost / build.hours[period]
        binaries[at] = build.add_columns(
            product, period, unit, 0.0, most, price, cost=cost, unit_hour=at, is_binary=True
        )
        build.whole.append(binaries[at])
    steps, was_on = at[has_step], 1.0 * ((period == 0) & (hours_on > 0))[has_step]
    own = np.arange(len(steps))
    build.add_rows(
        *("starts and stops", was_on, was_on),
        (own, build.on[steps], 1.0),
        (own, shifted(build, build.on, steps, -1), -1.0),
        (own, build.start[steps], -1.0),
        (own, build.stop[steps], 1.0),
        role=Role.LOGIC,
    )
    for name, binaries, sign in (("min_up", build.start, -1.0), ("min_down", build.stop, 1.0)):
        span = _periods_held(build, [getattr(committable, name) for committable in committable])
        row = rows.repeat(span)
        recent = shifted(build, binaries, at[row], -_counting(span))
        build.add_rows(
            *(MINIMUM_TIMES, -np.inf, np.full(len(at), max(sign, 0.0))),
            *((row, recent, 1.0), (rows, build.on[at], sign)),
            role=Role.LOGIC,
        )


def _limit_starts(build: Builder, at: Ints) -> None:
    left, (period, unit) = starts_left(build.inputs).ravel(), np.divmod(at, build.unit_count)
    unit_day = build.inputs.timeline.day[period] * build.unit_count + unit
    own = np.isfinite(left[unit_day])
    limited, row = np.unique(unit_day[own], return_inverse=True)
    entries = row, build.start[at[own]], 1.0
    build.add_rows(MOST_STARTS, -np.inf, left[limited], entries, role=Role.LOGIC)


def _periods_held(build: Builder, minimums: Sequence[float]) -> Ints:
    """By period and then unit: for how many periods back a start or a stop still holds."""
    timeline, periods = build.inputs.timeline, np.arange(len(build.periods))
    ends = held_until(timeline, timeline.starts[:, None], minimums)
    first = np.column_stack([column.searchsorted(periods, "right") for column in ends.T])
    return np.maximum(periods[:, None] + 1 - first, 1).ravel()


def _counting(counts: Ints) -> Ints:
    """0 to each count, end to end."""
    return np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)


def _add_warm_starts(build: Builder, units: Ints, committable: Sequence[Committed]) -> Ints:
    """A start costs the coldest figure, less a rebate for the stop that it is matched to.

    Gives the rebates' columns, and the kind of start that each is for.
    """
    timeline, size, arcs = build.inputs.timeline, build.unit_count, []
    periods = np.arange(len(timeline))[:, None]
    by_kind = start_costs(build.inputs), start_prices(build.inputs)
    for unit, each in zip(units.tolist(), committable, strict=True):
        if len(each.starts) == 1:
            continue
        lags = np.array([lag for lag, _ in each.starts])
        before = build.inputs.before.hours_on[unit]
        stops = np.append(timeline.starts, before) if before < 0 else timeline.starts
        off = timeline.starts[:, None] - stops
        kind = kind_of_start(lags, off)
        cost, price = (np.take_along_axis(d[unit], kind, 1) - d[unit][:, -1:] for d in by_kind)
        may_start = (off > 0) & (periods >= held_until(timeline, stops, each.min_down))
        arc = np.nonzero((may_start | (stops < 0)) & (cost + price < 0))
        ends = arc[0] * size + unit, arc[1] * size + unit
        arcs.append(np.array([*ends, kind[arc], price[arc], cost[arc]]))
    if not arcs:
        return np.zeros((2, 0), np.intp)
    (start, stop, kind), (price, cost) = np.hstack(arcs)[:3].astype(np.intp), np.hstack(arcs)[3:]
    period, unit = np.divmod(start, size)
    price, cost = price / build.hours[period], cost / build.hours[period]
    rebates = build.add_columns(
        WARM_START, period, unit, 0.0, 1.0, price, cost=cost, unit_hour=start, is_binary=True
    )
    for ends, binaries in ((start, build.start), (stop, build.stop)):
        distinct, row = np.unique(ends, return_inverse=True)
        own = shifted(build, binaries, distinct, 0)  # none for the stop before the first hour
        entries = (row, rebates, 1.0), (np.arange(len(own)), own, -1.0)
        build.add_rows("warm starts", -np.inf, 1.0 * (own < 0), *entries, role=Role.LOGIC)
    return np.array([rebates, kind])


def _limit_segments(build: Builder) -> None:
    columns, upper = build.columns(), build.terms()[2]
    own = np.flatnonzero((columns.product == ENERGY) & (build.on[columns.unit_hour] >= 0))
    at, width = columns.unit_hour[own], upper[own]
    below = width.cumsum() - width
    top = build.minimum.real[at] + below - below[at.searchsorted(at)] + width
    min_up = periods_up(build.inputs)[at]

    def out_of_reach(limits: Floats, ramp: str) -> Floats:
        """Segment × periods from the start, or to the stop."""
        step = figures_of(build.inputs, "ramps" if "ramps" in build.inputs.links else "", ramp)
        step = step.reshape(-1, build.unit_count).max(axis=0)[at % build.unit_count]
        step = step * build.hours.max()
        cuts = [np.clip(top - limits[at], 0.0, width)]
        while cuts[-1].any() and len(cuts) < min(len(build.periods), min_up.max()):
            # The limit of the hour of the start. Shut-down limits are alike in every hour.
            started = np.maximum(at - len(cuts) * build.unit_count, at % build.unit_count)
            cuts.append(np.clip(top - limits[started] - len(cuts) * step, 0.0, width))
        return np.column_stack(cuts)

    rising = out_of_reach(startup_limits(build.inputs), "up")
    falling = out_of_reach(shutdown_limits(build.inputs), "down")
    # A row may hold only binaries of which, within a minimum up time, one at most can be 1.
    can_stop = falling[:, 0] > 0
    starts = np.minimum((rising > 0).sum(axis=1), np.maximum(min_up - can_stop, 1))
    rising *= np.arange(rising.shape[1]) < starts[:, None]
    falling *= np.arange(falling.shape[1]) < np.maximum(min_up - starts, 1)[:, None]
    rows = np.arange(len(own))
    for kept, cuts in both_limits(rising, falling, min_up == 1):
        row, unit_hours = rows[: len(kept), None], at[kept, None]
        build.add_rows(
            *(SEGMENTS, -np.inf, np.zeros(len(kept))),
            (row, own[kept, None], 1.0),
            (row, build.on[unit_hours], -width[kept, None]),
            (row, shifted(build, build.start, unit_hours, -np.arange(rising.shape[1])), cuts[0]),
            (row, shifted(build, build.stop, unit_hours, 1 + np.arange(falling.shape[1])), cuts[1]),
            role=Role.BOUND,
        )


def both_limits(
    rising: Floats, falling: Floats, is_brief: np.ndarray
) -> list[tuple[Ints, tuple[Floats, Floats]]]:
    """The rows to write, each with what a start and a stop take off its limit.

    A unit that may run for one hour alone needs two, since both can then come at once.
    """
    twice = is_brief & rising.any(axis=1) & falling.any(axis=1)
    shared = twice[:, None] * np.minimum(rising[:, :1], falling[:, :1])
    again = np.flatnonzero(twice)
    return [
        (np.arange(len(twice)), (rising, np.maximum(falling - shared, 0.0))),
        (again, (np.maximum(rising - shared, 0.0)[again], falling[again])),
    ]


def _limit_reactive(build: Builder) -> None:
    """Reactive power that has a cost. That which has none is pooled by bus."""
    columns = build.columns()
    own = np.flatnonzero((columns.product == REACTIVE) & (build.on[columns.unit_hour] >= 0))
    if len(own):
        rows, reach = np.arange(len(own)), build.reach.max()
        for bound, sides in zip(build.terms()[1:3], ((0.0, np.inf), (-np.inf, 0.0)), strict=True):
            switched = rows, build.on[columns.unit_hour[own]], -bound[own].clip(-reach, reach)
            entries = (rows, own, 1.0), switched
            build.add_rows("reactive", 0 * rows + sides[0], sides[1], *entries, role=Role.BOUND)
        build.widen(own, 0.0)


def _no_load_slots(
    build: Builder, unit_hours: Ints, costs: Floats, rest: Floats, unit: int
) -> Iterator[tuple[OfferKey, Slot]]:
    """The arrays are by committable unit-hour. `rest` is what the unit asks beside no-load."""
    given = build.inputs.devices.get("no_load_offers", {})
    for period, row in enumerate(np.flatnonzero(unit_hours % build.unit_count == unit).tolist()):
        cost = Steps.of((), [costs[row]])
        standing = Steps.of((), given.get(build.periods[period].label, {}).get(unit, cost.price))
        columns = build.on[unit_hours[row : row + 1]]
        slot = CommitmentSlot(columns, standing, cost, np.ones((1, 1)), rest[row])
        yield OfferKey(period, unit, NO_LOAD), slot


def _startup_slots(
    build: Builder, rebates: Ints, kinds: Ints, unit: int
) -> Iterator[tuple[OfferKey, Slot]]:
    if (costs := start_costs(build.inputs).get(unit)) is None:
        return
    picks, rebated = np.eye(costs.shape[1]), build.program.columns.unit_hour[rebates]
    for period, prices in enumerate(start_prices(build.inputs)[unit]):
        at = period * build.unit_count + unit
        columns = np.append(build.start[at], rebates[rebated == at])
        weights = np.vstack([picks[-1], picks[kinds[rebated == at]] - picks[-1]])
        standing, cost = Steps.of((), prices), Steps.of((), costs[period])
        slot = CommitmentSlot(columns, standing, cost, weights / build.hours[period])
        yield OfferKey(period, unit, STARTUP), slot


def _started(dispatch: Dispatch) -> Bools:
    """By unit-hour."""
    on, hours_on = dispatch.runs > 0, dispatch.inputs.before.hours_on
    was_on = np.concatenate([np.where(hours_on == 0, on[: len(hours_on)], hours_on > 0), on])
    return on & ~was_on[: len(on)]


def _starts_today(dispatch: Dispatch, periods: int) -> Floats:
    """By unit, of a day that these periods leave unfinished."""
    inputs = dispatch.inputs
    first = inputs.timeline.day_of(periods - 1).start
    starts = _started(dispatch).reshape(len(inputs.periods), -1)[first:periods].sum(axis=0)
    earlier = 0.0 if first else inputs.before.carried.get("commitment", 0.0)
    return (starts + earlier) * (not inputs.periods[periods - 1].time.ends_day)


def _lifted(table: Mapping[int, Committed]) -> Iterator[tuple[str, dict[int, Committed]]]:
    lifts: dict[str, dict[str, Any]] = {
        MINIMUM_TIMES: {"min_up": 0, "min_down": 0},
        "start-up and shut-down limits": {"startup_limit": np.inf, "shutdown_limit": np.inf},
        "the most starts in a day": {"max_starts": np.inf},
    }
    for name, changes in lifts.items():
        if (freed := {unit: replace(each, **changes) for unit, each in table.items()}) != table:
            yield name, freed


def _rows(dispatch: Dispatch) -> Table:
    inputs, on = dispatch.inputs, dispatch.runs > 0
    period, unit = np.divmod(np.arange(len(on)), len(inputs.before.hours_on))
    committable = np.flatnonzero(np.isin(unit, list(inputs.devices["commitment"])))
    return {
        "period": period[committable],
        "unit": unit[committable] + 1,
        "on": on[committable],
        "start": _started(dispatch)[committable],
        "name": np.array(inputs.periods[0].case.units.name, object)[unit[committable]],
    }


_COLUMNS = {"unit": int, "on": bool, "start": bool, "name": str, "for_network": bool}
COMPONENT = Component(
    add,
    "commitment",
    links=True,
    frame=Frame(_COLUMNS, _rows),
    carries=_starts_today,
    lifted=_lifted,
)
