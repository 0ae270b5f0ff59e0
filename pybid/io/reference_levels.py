"""The table of reference levels, which stand in for costs when offers are tested."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from pybid.data.case import Case
from pybid.data.hours import Hour
from pybid.data.mitigation import Levels, ReferenceLevels
from pybid.io.conditions import refuse_other_columns
from pybid.io.reserves import rows_by_hour
from pybid.io.tables import Table, read_table

_OF_UNIT = "startup", "no_load", "available"
_OPTIONAL = "hour", "segment", "mw", "price", *_OF_UNIT, "cost"
_ALIASES = {
    "price": ("reference", "reference level", "level"),
    "startup": ("startup cost", "start up"),
    "no_load": ("no load cost",),
}


def read_reference_levels(
    source: object, case: Case, hours: Sequence[Hour], devices: Mapping[str, Any]
) -> ReferenceLevels:
    """A row for one hour overrides the same unit's and segment's row for all hours."""
    table = read_table(source, "reference_levels", ("unit",), _OPTIONAL, _ALIASES)
    refuse_other_columns(table, ("unit", *_OPTIONAL))
    if not any(map(table.has, ("price", *_OF_UNIT))):
        raise table.error(f"it has no level; give a column price, {', '.join(_OF_UNIT)}")
    units, segments = table.units(case).tolist(), table.integers("segment", blank=1, least=1)
    figures = {
        name: table.numbers(
            name, blank=np.nan, least=-np.inf if name in ("price", "no_load") else 0
        )
        for name in ("price", "mw", *_OF_UNIT)
    }
    for name in ("startup", "no_load"):
        for row in np.flatnonzero(~np.isnan(figures[name])).tolist():
            if units[row] not in devices.get("commitment", {}):
                message = f"the table 'commitment' does not list unit {units[row] + 1}"
                raise table.error(message, row, name)
    rows: dict[Any, dict[int, dict[int, int]]] = {hour.label: defaultdict(dict) for hour in hours}
    keys = list(zip(units, segments.tolist(), strict=True))
    for row, label in rows_by_hour(table, hours, keys, "reference level"):
        rows[label][units[row]][keys[row][1]] = row

    @cache
    def levels(own: tuple[tuple[int, int], ...]) -> Levels:
        for wanted, (segment, row) in enumerate(own, 1):
            if segment != wanted:
                message = f"unit {units[row] + 1} has segment {segment} but no segment {wanted}"
                raise table.error(message, row, "segment")
        return _levels(table, [row for _, row in own], figures)

    return {
        label: {unit: levels(tuple(sorted(own.items()))) for unit, own in by_unit.items()}
        for label, by_unit in rows.items()
    }


def _levels(table: Table, rows: list[int], figures: Mapping[str, np.ndarray]) -> Levels:
    price, mw = figures["price"][rows], figures["mw"][rows]
    has_curve, has_widths = len(rows) > 1 or not np.isnan([price, mw]).all(), not np.isnan(mw).all()
    for at, row in enumerate(rows if has_curve else ()):
        if np.isnan(price[at]):
            raise table.error("this segment has no price", row, "price")
        if has_widths and np.isnan(mw[at]) and row != rows[-1]:
            raise table.error("give the mw of all this unit's segments, or of none", row, "mw")
        if at and price[at] < price[at - 1]:
            raise table.error(
                f"the level falls from {price[at - 1]:g} to {price[at]:g}", row, "price"
            )
    others = []
    for name in _OF_UNIT:
        given = {figures[name][row].item(): row for row in rows if not np.isnan(figures[name][row])}
        if len(given) > 1:
            raise table.error(f"this unit has two figures for {name}", max(given.values()), name)
        others.append(next(iter(given), None))
    widths = tuple(mw[:-1].tolist()) * has_widths
    return Levels(tuple(price.tolist()) * has_curve, widths, *others)
