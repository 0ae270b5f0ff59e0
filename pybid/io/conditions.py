"""Tables that change a case hour by hour. The scenario table shares these columns."""

import re
from collections import ChainMap
from collections.abc import Collection, Hashable, ItemsView, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Case, unit_row
from pybid.data.changes import Changes, Kind, Target
from pybid.data.errors import InputError, first_few, quoted
from pybid.data.hours import Hour, HourLabel
from pybid.io.fuel import check_fuel_units, price_fuel
from pybid.io.tables import Table, read_table
from pybid.io.tables.headers import without_unit

UNIT_COLUMNS = ("on", "available", "cost", "fuel_price", "base_fuel_price", "heat_rate")
ALIASES = {"on": ("status", "in service"), "available": ("availability", "pmax")}

_OF_STORES = "charge_available", "charge_minimum", "inflow", "level", "min_level", "max_level"
_SHARES = "charge_efficiency", "discharge_efficiency", "loss", "efficiency"
_OF_UNITS = "ramp", "ramp_up", "ramp_down", "startup_cost", "shutdown_cost", "no_load_cost"
_BY_HOUR = "minimum", "limit", "emergency_limit", *_OF_UNITS, *_OF_STORES, *_SHARES

_NAMED = "unit", "branch", "dc_line"  # the columns by which a row of conditions names its place
_PLACES: tuple[Kind, ...] = ("unit", "store", "branch", "dc_line", "bus", "area")
_FITS = {
    "on": ("unit", "store", "branch"),
    "available": ("unit", "store"),
    **dict.fromkeys(("cost", "minimum"), ("unit", "store", "dc_line")),
    **dict.fromkeys((*_OF_STORES, *_SHARES), ("store",)),
    "efficiency": ("dc_line",),
    "limit": ("branch", "dc_line"),
    "emergency_limit": ("branch",),
    "factor": ("system", "area", "bus"),
    "load": ("system", "area", "bus"),
    "offer_factor": ("system", "unit"),
}
# Where these have no row for an hour, the market's own figure holds. The others are series.
_MAY_SKIP_HOURS = {"limit", "emergency_limit", "level", "min_level", "max_level", *_OF_UNITS}
_MAY_BE_NEGATIVE = ("cost", "load", "minimum", "no_load_cost", "limit")
_RENEWABLE = re.compile(r"(?<![a-z])((on|off)?wind(?!s)|solar|(rt)?pv|csp)", re.IGNORECASE)
_SWITCH = dict.fromkeys(("1", "1.0", "on", "true", "yes"), 1.0)
_SWITCH |= dict.fromkeys(("0", "0.0", "off", "false", "no", "out"), 0.0)
_FREE = -1.0  # in the column 'on': the hour is given, and nothing is set in it

Row = dict[Target, float]  # what one row of a table sets


def with_conditions(
    source: object,
    case: Case,
    hours: Sequence[Hour],
    switched: Collection[int] = (),
    among: Sequence[Hour] = (),
    stores: Sequence[str] = (),
) -> tuple[Hour, ...]:
    """`source` is a table, or a list of them in which a later one overrides an earlier.

    The `switched` units are the operator's to choose in the hours that it leaves out. Rows for
    the other hours that `hours` are `among` are passed over. `stores` are the storage's names.
    """
    sources = source if isinstance(source, list | tuple) else [] if source is None else [source]
    for each in sources:
        table = each if isinstance(each, Table) else conditions_table(each)
        if len(among) > len(hours):
            table = _within(table, hours, among)
        by_hour: Mapping[HourLabel, Changes]
        if any(map(table.has, _NAMED)):
            rows = read_rows(table, case, _BY_HOUR, stores)
            by_hour = changes_by_hour(table, rows, [""] * len(table), case, hours, switched)[""]
        else:
            by_hour = _wide_changes(table, case, hours, switched, stores)
        hours = [replace(h, changes=_over(by_hour[h.label], h.changes)) for h in hours]
    return tuple(hours)


def conditions_table(source: object) -> Table:
    columns = ("hour", *_NAMED, *UNIT_COLUMNS, *_BY_HOUR)
    aliases = {**ALIASES, "minimum": ("pmin",), "unit": ("store",), "limit": ("rating",)}
    return read_table(source, "conditions", (), columns, aliases, across="available")


def renewables(case: Case) -> list[int]:
    """The units of wind or sun, by their fuel or else by their name."""
    units = case.units
    fuels = units.fuel or ("",) * len(units)
    return [row for row in range(len(units)) if _RENEWABLE.search(fuels[row] or units.name[row])]


def idle_renewables(case: Case, hours: Sequence[Hour]) -> list[str]:
    """A note, if wind or sun is out of service and no table says so for any hour."""
    units = case.units
    idle = {row for row in renewables(case) if units.pmax[row] > 0 and not units.in_service[row]}
    for hour in hours if idle else ():
        for changes in (hour.changes, *(scenario.changes for scenario in hour.scenarios)):
            told = (t for t in changes if t.kind == "unit" and t.quantity in ("on", "available"))
            idle.difference_update(target.row for target in told)
    if not (rows := sorted(idle)):
        return []
    names = first_few([units.name[row] or f"unit {row + 1}" for row in rows], 4)
    return [
        f"{units.pmax[rows].sum():,.0f} MW of wind or solar is out of service, and left out: "
        f"{names}; give what is available as --conditions"
    ]


def _within(table: Table, hours: Sequence[Hour], among: Sequence[Hour]) -> Table:
    places = zip(*(table.text(name, blank="") for name in _NAMED), strict=True)
    spans, wanted = table.hours_among(among, list(places)), {hour.label for hour in hours}
    if not (rows := [row for row, span in enumerate(spans) if not wanted.isdisjoint(span)]):
        raise table.error(f"it has no row for hour {hours[0].label}")
    return table.only(rows)


def _over(later: Any, earlier: Any) -> Changes:
    return ChainMap(later, earlier) if earlier else later


class _WideRow(Mapping[Target, float]):
    """An hour's changes as a view on a wide table, so that a year needs no dict for each hour."""

    def __init__(self, columns: Mapping[Target, int], values: Floats) -> None:
        self._columns, self._values = columns, values

    def __getitem__(self, target: Target) -> float:
        return self._values.item(self._columns[target])

    def __iter__(self) -> Iterator[Target]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def items(self) -> ItemsView[Target, float]:
        return dict(zip(self._columns, self._values.tolist(), strict=True)).items()


def refuse_other_columns(table: Table, known: Sequence[str]) -> None:
    """A misspelt column would otherwise change nothing, silently."""
    for header in table.other_columns:
        if header.casefold() != "name":
            raise table.error(
                f"there is no use for column {quoted(header)}; use {', '.join(known)}"
            )
    table.note_left_out(but=("name",))


def switches(table: Table, column: str, words: Mapping[str, float] = _SWITCH) -> Floats:
    """1 for on, 0 for off, NaN for a blank."""
    if table.unit(column):
        table.conversion(column)  # refuses "must_run (MW)"
    texts = [text.casefold() for text in table.text(column, blank="")]
    for row, text in enumerate(texts):
        if text and text not in words:
            raise table.error(f"found {quoted(text)}; write on or off, or 1 or 0", row, column)
    return np.array([words.get(text, np.nan) for text in texts])


def quantity(table: Table, column: str) -> Floats:
    """A column of values, with NaN for a blank."""
    if column == "on":
        return switches(table, column, _SWITCH | {"free": _FREE})
    least = -np.inf if column in _MAY_BE_NEGATIVE else 0.0
    is_share = column in _SHARES
    values = table.numbers(
        column, blank=np.nan, least=least, percent=is_share or column.endswith("factor")
    )
    if is_share and column != "efficiency":
        refuse_bad_shares(table, column, values)
    return values


def refuse_bad_shares(table: Table, column: str, values: Floats) -> None:
    """Of a storage resource's efficiencies and its loss."""
    for at in np.flatnonzero((values > 1) | (values == 1.0 * (column == "loss"))).tolist():
        span = "at least 0 and under 1" if column == "loss" else "above 0 and at most 1"
        raise table.error(f"found {values[at]:g}; it must be {span}, as 0.9 or 90%", at, column)


def read_rows(
    table: Table, case: Case, more: Sequence[str], stores: Sequence[str] = ()
) -> list[Row]:
    """`more` are the value columns that this kind of table has beyond `UNIT_COLUMNS`."""
    names = (*UNIT_COLUMNS, *more)
    refuse_other_columns(table, names)
    places = places_of(table, case, stores)
    values = {name: quantity(table, name) for name in names if table.has(name)}
    for row in np.flatnonzero(values.get("minimum", np.zeros(0)) < 0).tolist():
        kind, at = places[row]
        if kind == "store" or (kind == "unit" and case.units.pmin[at] >= 0):
            message = f"{values['minimum'][row]:g} is below 0, and the unit takes no power"
            raise table.error(message, row, "minimum")
    for row in np.flatnonzero(values.get("limit", np.zeros(0)) < 0).tolist():
        if places[row][0] != "dc_line" or np.isnan(quantity(table, "minimum")[row]):
            message = f"{values['limit'][row]:g} is below 0, which needs a DC line and its minimum"
            raise table.error(message, row, "limit")
    if not values:
        raise table.error(f"the table changes nothing; give one of the columns {', '.join(names)}")
    rows: list[Row] = [{} for _ in places]
    for name, column in values.items():
        fits = _FITS.get(name, ("unit",))
        for row in np.flatnonzero(~np.isnan(column)).tolist():
            if places[row][0] not in fits:
                wanted = (
                    " or ".join(kind for kind in fits if kind not in ("system", "store")) or "store"
                )
                is_unnamed = "system" not in fits and places[row][0] not in ("store", "dc_line")
                message = f"the row needs its {wanted}" if is_unnamed else ""
                raise table.error(message or f"this is no value for a {places[row][0]}", row, name)
            rows[row][Target(*places[row], name)] = float(column[row])
    for own in rows if "ramp" in values else ():
        for target in [target for target in own if target.quantity == "ramp"]:
            ways = (target._replace(quantity=f"ramp_{way}") for way in ("up", "down"))
            own |= dict.fromkeys(ways, own.pop(target)) | own
    check_fuel_units(table)
    price_fuel(table, rows)
    return rows


def places_of(table: Table, case: Case, stores: Sequence[str] = ()) -> list[tuple[Kind, int]]:
    nowhere, count = np.full(len(table), -1), len(case.units)
    resources = table.units(case, blank=-1, stores=stores)
    found = {
        "unit": np.where(resources < count, resources, -1),
        "store": resources - count,
        "dc_line": table.integers("dc_line", blank=0, least=1) - 1
        if table.has("dc_line")
        else nowhere,
        "branch": table.integers("branch", blank=0, least=1) - 1,
        "bus": table.buses(case, blank=-1),
        "area": table.integers("area", blank=-1) if table.has("area") else nowhere,
    }
    places: list[tuple[Kind, int]] = []
    areas = set(case.buses.area[case.buses.in_service].tolist())
    for row in range(len(table)):
        named = [(kind, int(found[kind][row])) for kind in _PLACES if found[kind][row] >= 0]
        if len(named) > 1:
            raise table.error(f"the row names both its {named[0][0]} and its {named[1][0]}", row)
        kind, at = named[0] if named else ("system", 0)
        if kind == "branch" and at >= len(case.branches):
            message = f"there is no branch {at + 1}: {case.name} has 1 to {len(case.branches)}"
            raise table.error(message, row, kind)
        if kind == "dc_line" and at >= len(case.dc_lines):
            message = (
                f"there is no DC line {at + 1}: {case.name} has {len(case.dc_lines)} in service"
            )
            raise table.error(message, row, kind)
        if kind == "area" and at not in areas:
            raise table.error(f"{case.name} has no area {at}", row, kind)
        places.append((kind, at))
    return places


def _wide_changes(
    table: Table,
    case: Case,
    hours: Sequence[Hour],
    switched: Collection[int],
    stores: Sequence[str],
) -> Mapping[HourLabel, Changes]:
    targets, values = _wide_columns(table, case, stores)
    spans, share = table.shares_among(hours, [0] * len(table))
    row_of = {span[0]: row for row, span in enumerate(spans) if len(span) == 1}
    if not len(row_of) == len(table) == len(hours) or (share < 1).any():
        rows = [dict(zip(targets, row, strict=True)) for row in values.tolist()]
        return changes_by_hour(table, rows, [""] * len(table), case, hours, switched)[""]
    first = (values != 0).argmax(axis=0)
    for at in np.argsort(first, kind="stable").tolist():
        _refuse_stranded(table, first[at], case, targets[at], values[first[at], at])
    columns = {target: at for at, target in enumerate(targets)}
    return {label: _WideRow(columns, values[row]) for label, row in row_of.items()}


def _inflow_columns(table: Table, stores: Sequence[str]) -> dict[str, Target]:
    known = {f"{name} inflow".casefold(): row for row, name in enumerate(stores)}
    rows = {header: known.get(without_unit(header).casefold()) for header in table.other_columns}
    return {h: Target("store", row, "inflow") for h, row in rows.items() if row is not None}


def _wide_columns(table: Table, case: Case, stores: Sequence[str]) -> tuple[list[Target], Floats]:
    """A column for each unit, of MW available or of on and off; and one for each inflow."""
    units, names, inflows = {}, set(case.units.name), _inflow_columns(table, stores)
    for header in table.other_columns if not any(map(table.has, UNIT_COLUMNS)) else ():
        if header in inflows:
            table.take_as_values(header, is_name=False)
            continue
        try:
            name = header if header in names else without_unit(header)
            units[header] = unit_row(case, name if name in names else _numbered(name))
            table.take_as_values(header, is_name=header in names)
        except InputError:
            words = {text.casefold() for text in table.text(header, blank="")}
            if words & _SWITCH.keys() or not table.is_text(header):
                raise table.error(f"column {quoted(header)} is no unit of {case.name}") from None
    if not (units or inflows):
        raise table.error("the table needs a column 'unit' or 'branch', or one for each unit")
    table.note_left_out(but=[*units, *inflows])
    cells: set[str] = set()
    for header in units:
        if cells <= _SWITCH.keys():  # after that, a blank is refused with the numbers
            cells |= {text.casefold() for text in set(table.text(header))}
    is_switch = cells <= _SWITCH.keys() and not any(map(table.unit, units))
    if is_switch and cells & {"1", "1.0"} and not any(map(str.isalpha, cells)):
        table.note("took 1 and 0 as on and off, not as MW")
    columns: dict[Target, Floats] = {}
    for header, unit in units.items():
        target = Target("unit", unit, "on" if is_switch else "available")
        if target in columns:
            raise table.error(f"unit {unit + 1} has two columns", None, header)
        columns[target] = switches(table, header) if is_switch else table.numbers(header, least=0)
    for header, target in inflows.items():
        if target in columns:
            raise table.error(f"{stores[target.row]} has two columns", None, header)
        columns[target] = table.numbers(header, least=0)
    return list(columns), np.column_stack(list(columns.values()))


def _numbered(header: str) -> str:
    return header.casefold().removeprefix("unit")


def changes_by_hour(
    table: Table,
    rows: Sequence[Row],
    groups: Sequence[str],
    case: Case,
    hours: Sequence[Hour],
    switched: Collection[int],
) -> dict[str, dict[HourLabel, Changes]]:
    """By each row's group. A row for one hour overrides a row that has no hour."""
    places = zip(*(table.text(name, blank="") for name in _NAMED), strict=True)
    keys = [(group, *(row or at)) for group, row, at in zip(groups, rows, places, strict=True)]
    spans, share = table.shares_among(hours, keys)
    rows = _averaged(table, rows, list(zip(spans, keys, strict=True)), share)
    dated = table.text("hour", blank="")
    source: dict[tuple[str, Target], dict[HourLabel | None, int]] = {}
    for number, (group, row) in enumerate(zip(groups, rows, strict=True)):
        is_timed = dated[number] or len(spans[number]) < len(hours)
        for target, value in row.items():
            _refuse_stranded(table, number, case, target, value)
            given = source.setdefault((group, target), {})
            for when in spans[number] if is_timed else [None]:
                if (first := given.setdefault(when, number)) < number:
                    earlier = table.place(first).rpartition(", ")[2]
                    raise table.error(f"{_name(case, target)} is repeated from {earlier}", number)
    found: Mapping[str, dict[HourLabel, Row]] = {g: {h.label: {} for h in hours} for g in groups}
    for (group, target), by_hour in source.items():
        only_outages = not any(rows[number][target] for number in by_hour.values())
        is_switched = target.kind == "unit" and target.row in switched
        may_skip_hours = target.quantity == "on" and (only_outages or is_switched)
        may_skip_hours |= target.quantity in _MAY_SKIP_HOURS
        for hour in hours:
            if (at := by_hour.get(hour.label, by_hour.get(None))) is not None:
                if target.quantity != "on" or rows[at][target] != _FREE:
                    found[group][hour.label][target] = rows[at][target]
            elif not may_skip_hours:
                raise table.error(
                    f"{_name(case, target)} is given for some hours, but not for hour "
                    f"{hour.label}; add that hour, or a row with a blank hour for all the rest",
                    min(by_hour.values()),
                )
    return {group: dict(by_hour) for group, by_hour in found.items()}


def _averaged(
    table: Table, rows: Sequence[Row], keys: Sequence[Hashable], share: Floats
) -> Sequence[Row]:
    """Of the rows for the parts of an hour, the first takes their mean and the rest are emptied."""
    parts: dict[Hashable, list[int]] = {}
    for number in np.flatnonzero(share < 1).tolist():
        parts.setdefault(keys[number], []).append(number)
    merged = [row if part == 1 else {} for row, part in zip(rows, share, strict=True)]
    for numbers in parts.values():
        for target in rows[numbers[0]]:
            values = [rows[number][target] for number in numbers]
            if target.quantity == "on" and len(set(values)) > 1:
                message = f"{target.kind} {target.row + 1} is on for part of a period; choose one"
                raise table.error(message, numbers[0], "hour")
            mean = round(float(share[numbers] @ values), 9)
            merged[numbers[0]][target] = values[-1] if target.quantity == "level" else mean
    return merged


def _refuse_stranded(table: Table, row: int, case: Case, target: Target, value: float) -> None:
    if value > 0 and target.quantity in ("on", "available") and target.kind != "store":
        lines = case.branches
        ends = [case.units.bus] if target.kind == "unit" else [lines.from_bus, lines.to_bus]
        if not all(case.buses.in_service[end[target.row]] for end in ends):
            raise table.error(f"{target.kind} {target.row + 1} is at a bus out of service", row)


def _name(case: Case, target: Target) -> str:
    column = "fuel_price" if target.quantity == "cost_factor" else target.quantity
    if target.kind == "system":
        return f"'{column}'"
    number = target.row + (target.kind != "area")
    label = case.buses.label[target.row] if target.kind == "bus" else number
    name = case.units.name[target.row] if target.kind == "unit" else ""
    return f"'{column}' of {target.kind} {label}" + (f" ({name})" if (name) else "")
