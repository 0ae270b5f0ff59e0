"""Commitment tables: the units that the operator commits."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Case
from pybid.data.changes import Target
from pybid.data.devices import Committed
from pybid.data.errors import InputError
from pybid.data.hours import Hour
from pybid.data.minimum_times import held_until
from pybid.data.ramps import Ramp
from pybid.data.timeline import SAME_HOUR, Timeline
from pybid.io import limits
from pybid.io.conditions import refuse_other_columns, switches
from pybid.io.tables import Table, read_table

_OWN = (
    *("shutdown_cost", "no_load_cost", "min_up", "min_down", "initial_hours", "must_run"),
    *("startup_limit", "shutdown_limit", "initial_startup_limit", "shutdown_reserve_limit"),
    *("max_starts", "non_fuel_startup_cost"),
)
_COLUMNS = ("startup_cost", *_OWN, "hours_off")
_ALIASES = {
    "startup_cost": ("start cost",),
    "max_starts": ("maximum starts", "max daily starts"),
    "min_up": ("min up time", "minimum up time"),
    "min_down": ("min down time", "minimum down time"),
}


def _table(source: object) -> Table:
    return read_table(source, "commitment", ("unit",), _COLUMNS, _ALIASES)


def committable_units(source: object, case: Case) -> set[int]:
    """Their rows, which the conditions need before the rest can be read."""
    return set(_table(source).units(case).tolist())


def read_commitment(source: object, case: Case, timeline: Timeline) -> dict[int, Committed]:
    """By the unit's row. `case` has in service every unit that ever is."""
    table = _table(source)
    refuse_other_columns(table, _COLUMNS)
    units, hours_off = table.units(case).tolist(), hours_off_in(table)
    table.refuse_repeats(
        zip(units, hours_off, strict=True), lambda row: f"unit {units[row] + 1}", "unit"
    )
    values = {name: _column(table, name) for name in _COLUMNS[:-1]}
    for name in ("min_up", "min_down") if timeline.is_even else ():
        whole = np.ceil(values[name] / timeline.step - SAME_HOUR) * timeline.step
        if (whole > values[name] + SAME_HOUR).any():
            table.note(
                f"{name} is rounded up to whole {'hours' if timeline.step == 1 else 'periods'}"
            )
        values[name] = np.maximum(whole, timeline.step)
    rows: dict[int, list[int]] = {}
    for row in np.argsort(hours_off, kind="stable").tolist():
        rows.setdefault(units[row], []).append(row)
    table.limit(max(map(len, rows.values())), limits.START_TIERS, "start-up costs for one unit")
    listed = {}
    for unit, own in sorted(rows.items()):
        if not case.units.in_service[unit]:
            table.note(f"unit {unit + 1} is never in service, so the operator can't start it")
        elif case.units.pmin[unit] == -np.inf:
            raise table.error(f"unit {unit + 1} has no Pmin, so it can't be committed", own[0])
        given = {name: _one_value(table, values[name], own, name) for name in _OWN}
        costs = values["startup_cost"][own]
        if np.isnan(costs[0]):
            costs[0] = _of_case(case.units.startup_cost, unit)
        _check_starts(table, own, costs)
        starts = zip([0, *(hours_off[row] for row in own[1:])], costs.tolist(), strict=True)
        _check_limits(table, own[0], given, case, unit)
        listed[unit] = _committed(tuple(starts), given, case, unit, table.place(own[0]))
    return listed


def hours_off_in(table: Table) -> list[float]:
    return list(map(_hours, table.numbers("hours_off", blank=0, least=0).tolist()))


def _hours(value: float) -> float:
    """A whole number stays one, in a hash and in a message."""
    return round(value) if abs(value - round(value)) < SAME_HOUR else round(value, 9)


def _column(table: Table, name: str) -> Floats:
    if name == "must_run":
        return switches(table, name)
    may_be_negative = name in ("initial_hours", "no_load_cost") or name.endswith("limit")
    values = table.numbers(name, blank=np.nan, least=-np.inf if may_be_negative else 0.0)
    for row in np.flatnonzero(values == 0) if name == "initial_hours" else ():
        message = "give hours, positive for on and negative for off; or leave it blank"
        raise table.error(f"found {values[row]:g}; {message}", int(row), name)
    for row in np.flatnonzero(values % 1 > 0) if name == "max_starts" else ():
        raise table.error(f"found {values[row]:g}; give a whole number", int(row), name)
    return values


def _one_value(table: Table, values: Floats, rows: Sequence[int], name: str) -> float | None:
    given = [row for row in rows if not np.isnan(values[row])]
    for row in given:
        if values[row] != values[given[0]]:
            raise table.error(f"another row of this unit gives {values[given[0]]:g}", row, name)
    return float(values[given[0]]) if given else None


def _of_case(costs: Floats | None, unit: int) -> float:
    return 0.0 if costs is None else max(float(costs[unit]), 0.0)


def _check_starts(table: Table, rows: Sequence[int], costs: Floats) -> None:
    for row, (warmer, colder) in zip(rows[1:], pairwise(costs), strict=True):
        if np.isnan(colder):
            raise table.error("a row with hours_off needs its cost", row, "startup_cost")
        if colder < warmer:
            message = f"a colder start can't cost less: {colder:g} follows {warmer:g}"
            raise table.error(message, row, "startup_cost")


def _check_limits(
    table: Table, row: int, given: Mapping[str, float | None], case: Case, unit: int
) -> None:
    for name, step in (("startup_limit", "start"), ("shutdown_limit", "stop")):
        if (mw := given[name]) is not None and mw < (pmin := case.units.pmin[unit]) - 1e-6:
            message = f"{mw:g} MW is below the Pmin of {pmin:g}, so unit {unit + 1} could never"
            raise table.error(f"{message} {step}", row, name)
    for name, usual in (
        ("initial_startup_limit", "startup_limit"),
        ("shutdown_reserve_limit", "shutdown_limit"),
    ):
        if (mw := given[name]) is not None and ((least := given[usual]) is None or mw < least):
            raise table.error(f"it loosens the {usual}, so give one of at most {mw:g}", row, name)


def _committed(
    starts: tuple[tuple[float, float], ...],
    given: Mapping[str, float | None],
    case: Case,
    unit: int,
    place: str,
) -> Committed:
    def value(name: str, blank: float) -> float:
        found = given[name]
        return blank if found is None else found

    return Committed(
        starts,
        shutdown_cost=value("shutdown_cost", _of_case(case.units.shutdown_cost, unit)),
        no_load_cost=given["no_load_cost"],
        min_up=_hours(value("min_up", 1)),
        min_down=_hours(value("min_down", 1)),
        initial_hours=_hours(value("initial_hours", 0)),
        must_run=bool(given["must_run"]),
        startup_limit=value("startup_limit", np.inf),
        shutdown_limit=value("shutdown_limit", np.inf),
        initial_startup_limit=value("initial_startup_limit", -np.inf),
        shutdown_reserve_limit=value("shutdown_reserve_limit", -np.inf),
        max_starts=value("max_starts", np.inf),
        non_fuel_startup_cost=value("non_fuel_startup_cost", 0.0),
        place=place,
    )


def _is_out(unit: int, hour: Hour) -> bool:
    return any(hour.changes.get(Target("unit", unit, name)) == 0 for name in ("on", "available"))


def refuse_contradictions(
    listed: Mapping[int, Committed], ramps: Mapping[int, Ramp], hours: Sequence[Hour]
) -> None:
    """An initial state that the conditions, or the unit's own figures, rule out."""
    timeline = Timeline(tuple(hour.time for hour in hours))
    for unit, each in listed.items():
        was_on, mw = each.initial_hours > 0, ramps[unit].initial if unit in ramps else None
        state = f"{each.place}: unit {unit + 1} has been {'on' if was_on else 'off'} for "
        state += f"{abs(each.initial_hours)} h"
        if each.initial_hours < 0 and mw:
            raise InputError(f"{state}, but the ramps give it an initial output of {mw:g} MW")
        if was_on and mw and mw > each.shutdown_limit + 1e-6 and _is_out(unit, hours[0]):
            raise InputError(
                f"{state} and makes {mw:g} MW, above its shutdown_limit, but the conditions have "
                f"it off in hour {hours[0].label}"
            )
        least = each.min_up if was_on else each.min_down
        held = (
            int(held_until(timeline, -abs(each.initial_hours), least)) if each.initial_hours else 0
        )
        for hour in hours[:held]:
            told, is_out = hour.changes.get(Target("unit", unit, "on")), _is_out(unit, hour)
            if is_out if was_on else told or (each.must_run and not is_out):
                cause = "must_run has" if each.must_run and told is None else "the conditions have"
                raise InputError(
                    f"{state} and must stay so for {least}, but {cause} it "
                    f"{'off' if was_on else 'on'} in hour {hour.label}"
                )
