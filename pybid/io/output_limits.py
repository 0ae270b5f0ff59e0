"""The table of limits on a weighted sum of outputs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pybid.data.case import Case
from pybid.data.devices import Limit, StorageResource
from pybid.data.errors import InputError, quoted
from pybid.io import limits
from pybid.io.conditions import refuse_other_columns
from pybid.io.security import bounds_of, rows_by_name
from pybid.io.storage import names_of
from pybid.io.tables import Table, read_table
from pybid.io.tables.dimensions import ENERGY, POWER

_COLUMNS = "limit", "unit", "weight", "min", "max", "per"
_ALIASES = {"min": ("minimum",), "max": ("maximum",), "unit": ("store", "resource")}
_SPANS = dict.fromkeys(("period", "hour", "hourly"), "period")
_SPANS |= {"day": "day", "daily": "day", "run": "run", "total": "run"}


def read_limits(source: object, case: Case, devices: Mapping[str, Any]) -> tuple[Limit, ...]:
    """A limit's `min`, `max` and `per` need be on one of its rows only."""
    table = read_table(source, "limits", _COLUMNS[:2], _COLUMNS[2:], _ALIASES)
    refuse_other_columns(table, _COLUMNS)
    table.limit(len(table), limits.LIMIT_ROWS, "rows of limits")
    named, count = rows_by_name(table, "limit"), len(case.units)
    members = table.units(case, stores=names_of(devices)).tolist()
    keys = zip(table.text("limit"), members, strict=True)
    table.refuse_repeats(keys, lambda row: f"unit {table.text('unit')[row]}", "unit")
    weights, found = table.numbers("weight", blank=1.0).tolist(), []
    for (name, rows), bounds in zip(named.items(), bounds_of(table, named), strict=True):
        units = tuple((members[r], weights[r]) for r in rows if members[r] < count)
        stores = tuple((members[r] - count, weights[r]) for r in rows if members[r] >= count)
        found.append(Limit(name, _span(table, name, rows), *bounds, units, stores))
    return tuple(found)


def _span(table: Table, name: str, rows: Sequence[int]) -> Any:
    words, spans = table.text("per", blank=""), []
    for row in (row for row in rows if words[row]):
        if (span := _SPANS.get(words[row].casefold())) is None:
            raise table.error(f"found {quoted(words[row])}; write period, day or run", row, "per")
        spans.append(span)
        if span != spans[0]:
            raise table.error(f"an earlier row of {quoted(name)} gives {spans[0]}", row, "per")
    span = spans[0] if spans else "period"
    for column in (column for column in ("min", "max") if table.unit(column)):
        if (POWER if span == "period" else ENERGY).factor(table.unit(column)) is None:
            unit = "MW" if span == "period" else "MWh"
            message = f"{quoted(name)} is per {span}, so in {unit}; give per, or state no unit"
            raise table.error(message, rows[0], column)
    return span


def with_cycles(given: Sequence[Limit], stores: Sequence[StorageResource]) -> tuple[Limit, ...]:
    """A storage resource's `max_cycles` is a day's budget on what it gives out."""
    cycles = [
        Limit(f"cycles of {s.name}", "day", -np.inf, s.max_cycles * s.mwh, (), ((row, 1.0),), False)
        for row, s in enumerate(stores)
        if s.max_cycles < np.inf
    ]
    for name in {each.name for each in given} & {each.name for each in cycles}:
        raise InputError(f"the limit {quoted(name)} is that of max_cycles; choose another name")
    return (*given, *cycles)
