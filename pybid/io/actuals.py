"""A backtest's other versions of the market's hours: what happened, and what the company saw.

Their tables have the forms of `load` and `conditions`.
"""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pybid.data.case import Case
from pybid.data.changes import Changes, Target
from pybid.data.errors import InputError, first_few
from pybid.data.hours import Hour
from pybid.io.conditions import conditions_table, with_conditions
from pybid.io.loads import read_load
from pybid.io.tables.clock import ENDING
from pybid.io.tables.copies import TableCopy
from pybid.io.tables.timeline import (
    GIVE_A_LOAD,
    LoadHour,
    TableHours,
    basis_of,
    by_whole_hour,
    minute_of,
    whole_hour,
)

BACKTEST_TABLES = "actual_load", "actual_conditions", "forecast_load", "forecast_conditions"


class Version(NamedTuple):
    prefix: str  # of its tables' names
    name: str
    other: str  # what the market's own tables are beside it
    otherwise: str  # what holds where it says nothing


ACTUAL = Version("actual", "the actuals", "the forecast", "as forecast")
FORECAST = Version("forecast", "the company's forecasts", "the operator", "as the operator has it")


def find_headers(name: str, sources: Sequence[TableCopy], case: Case) -> None:
    """So that they can be shown as frames, whichever hours they have."""
    with warnings.catch_warnings(action="ignore"):
        for source in sources:
            read_load(source, case) if name.endswith("load") else conditions_table(source)


def read_version(
    version: Version,
    tables: Mapping[str, Sequence[TableCopy]],
    case: Case,
    hours: Sequence[Hour],
    among: Sequence[Hour],
    switched: Collection[int],
    stores: Sequence[str],
) -> tuple[Hour, ...]:
    """Of the `hours`, or none if it has no table. Those may have other hours too, which these are
    `among`."""
    load, conditions = (tables.get(f"{version.prefix}_{name}") for name in ("load", "conditions"))
    if not (load or conditions):
        return ()
    actual = [hour if version is FORECAST else replace(hour, scenarios=()) for hour in hours]
    if load:
        (source,) = load
        every = read_load(source.for_hours(hours), case, forecast=hours)
        spelled = _spelled(hours, among, str(whole_hour(every[0])), source.where)
        loads = _matching(spelled, every, source.where, version)
        pairs = zip(actual, loads, strict=True)
        actual = [replace(hour, factor=own.factor, bus_load=own.bus_load) for hour, own in pairs]
        if len(by_whole_hour(every)) > len(by_whole_hour(among)):
            hours, among = loads, every
    if not conditions:
        return tuple(actual)
    told: list[dict[Target, float]] = [{} for _ in hours]
    for table in [conditions_table(source.for_hours(hours)) for source in conditions]:
        first = next(filter(None, table.text("hour", blank="")), "")
        own, every = (_spelled(each, among, first, table.where) for each in (hours, among))
        bare = [replace(hour, changes={}) for hour in own]
        for changes, hour in zip(
            told, with_conditions(table, case, bare, switched, every, stores), strict=True
        ):
            changes.update(hour.changes.items())
    where = ", ".join(source.where for source in conditions)
    kept = _left_to_the_forecast([hour.changes for hour in actual], told, case, where, version)
    return tuple(
        replace(hour, changes={t: value for t, value in hour.changes.items() if t in kept} | new)
        for hour, new in zip(actual, told, strict=True)
    )


def _spelled(
    hours: Sequence[Hour], among: Sequence[Hour], like: str, where: str
) -> tuple[Hour, ...]:
    """Days that run from 00:00 are numbered from 1, for a table whose hours are `like` that."""
    is_from_midnight = (
        str(whole_hour(among[0])).endswith(" 00:00") and basis_of(among).edge != ENDING
    )
    times = [re.fullmatch(r"(.+) (\d\d):00", str(whole_hour(hour))) for hour in hours]
    if not (is_from_midnight and all(times) and re.fullmatch(r"(.+ )?[1-9]\d?", like)):
        return tuple(hours)
    warnings.warn(f"{where}: took its hour 1 as the forecast's 00:00", stacklevel=2)
    labels = [f"{time[1]} {int(time[2]) + 1}" for time in times if time]
    pairs = zip(hours, labels, strict=True)
    return tuple(replace(hour, within=label) for hour, label in pairs if isinstance(hour, LoadHour))


def _matching(
    hours: Sequence[Hour], loads: Sequence[Hour], where: str, version: Version
) -> list[Hour]:
    """Of the `loads`, those of these hours, however their labels are spelled."""
    wanted = by_whole_hour(hours)

    def error(message: str, _: int) -> InputError:
        cause = message.removesuffix(GIVE_A_LOAD)
        return InputError(f"{where}: {version.name} don't fit {version.other}'s hours: {cause}")

    table, found = TableHours(tuple(wanted), np.arange(len(wanted)), (), error, basis_of(hours)), []
    for periods, given in zip(wanted.values(), table.among(loads), strict=True):
        by_minute = {minute_of(period): period for period in given}
        for period in periods:
            if minute_of(period) not in by_minute:
                raise error(f"they have no period {period.label}", 0)
            found.append(by_minute[minute_of(period)])
    return found


def _left_to_the_forecast(
    forecast: Sequence[Changes], actual: Sequence[Changes], case: Case, where: str, version: Version
) -> set[Target]:
    """Outages, and any column that the actuals don't have. A unit that they miss is refused."""

    def alike(target: Target) -> Target:
        return target._replace(quantity=target.quantity.removesuffix("_factor"))

    def name(target: Target) -> str:
        own = case.units.name[target.row] if target.kind == "unit" else ""
        return f"{target.kind} {target.row + 1}" + (f" ({own})" if (own) else "")

    given = set(map(alike, set().union(*actual)))
    left = {t for t in set().union(*forecast) if alike(t) not in given}
    for column in sorted({alike(target).quantity for target in left}):
        names = first_few([name(t) for t in sorted(left) if alike(t).quantity == column])
        if column != "on" and any(target.quantity == column for target in given):
            raise InputError(
                f"{where}: {version.name} miss '{column}' of {names}, which {version.other} has; "
                f"add that, or give {version.other}'s table first and this one after it"
            )
        warnings.warn(f"{where}: '{column}' of {names} is taken {version.otherwise}", stacklevel=2)
    return left
