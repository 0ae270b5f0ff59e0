"""A backtest's actuals at their own step, where that is shorter than the market's periods."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from math import gcd
from typing import Any

import numpy as np

from pybid.data.case import Case
from pybid.data.errors import InputError, quoted
from pybid.data.hours import Hour
from pybid.io.actuals import ACTUAL, read_version
from pybid.io.conditions import conditions_table
from pybid.io.loads import load_table
from pybid.io.notes import noting
from pybid.io.tables.copies import TableCopy
from pybid.io.tables.timeline import LoadHour, basis_of, minute_of, whole_hour


def read_intervals(
    minutes: object,
    tables: Mapping[str, Sequence[TableCopy]],
    case: Case,
    hours: Sequence[Hour],
    among: Sequence[Hour],
    switched: Collection[int],
    stores: Sequence[str],
) -> tuple[Hour, ...]:
    """Each of the `hours` as several, or none if real time has the market's own periods."""
    period, basis = hours[0].time.minutes, basis_of(hours)
    can_be_cut = not basis.is_stated and period % 1 == 0
    is_step = isinstance(minutes, int | np.integer) and minutes > 0 and period % int(minutes) == 0
    if minutes is not None and not (is_step and (can_be_cut or minutes == period)):
        raise InputError(
            f"real_time_period is {quoted(minutes)}; give whole minutes that divide the market's "
            f"periods, which must all be of one length, as 5 or {period:g}"
        )
    if not can_be_cut or minutes == period:
        return ()
    step = int(str(minutes)) if minutes else gcd(int(period), *_steps(tables, hours))
    if step == period:
        return ()
    parts = {hour.label: _parts(hour, step) for hour in hours}
    own = [part for each in parts.values() for part in each]
    every = [part for hour in among for part in parts.get(hour.label, [hour])]
    return read_version(ACTUAL, tables, case, own, every, switched, stores)


def _steps(tables: Mapping[str, Sequence[TableCopy]], hours: Sequence[Hour]) -> Iterator[int]:
    for name, read in (("actual_load", load_table), ("actual_conditions", conditions_table)):
        for source in tables.get(name, ()):
            with noting():  # they have been read once
                table = read(source.for_hours(hours))
            timed = [row for row, text in enumerate(table.text("hour", blank="")) if text]
            if timed and (parts := table.only(timed).row_parts()) is not None:
                yield from np.unique(parts).round().astype(int).tolist()


def _parts(hour: Hour, step: int) -> list[Hour]:
    own: dict[str, Any] = {field.name: getattr(hour, field.name) for field in fields(Hour)}
    own |= {"time": hour.time._replace(minutes=step), "within": whole_hour(hour)}
    own["basis"] = basis_of([hour])._replace(minutes=step)
    return [
        replace(LoadHour(**own), label=f"{hour.label} +{at} min", minute=minute_of(hour) + at)
        for at in range(0, int(hour.time.minutes), step)
    ]
