"""Load tables: by hour for the system, or by hour for each bus or area, long or wide."""

import re
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Floats, Ints, Labels
from pybid.data.case import Case
from pybid.data.errors import first_few, quoted
from pybid.data.hours import Hour
from pybid.io import limits
from pybid.io.market.draft import table_of
from pybid.io.tables import Table, read_table
from pybid.io.tables.clock import BEGINNING, Basis
from pybid.io.tables.headers import key_of, without_unit
from pybid.io.tables.moments import is_skipped
from pybid.io.tables.numbers import is_number, whole
from pybid.io.tables.periods import Periods, StatedPeriods
from pybid.io.tables.table import bus_rows
from pybid.io.tables.timeline import TableHours, basis_of

_HEADER = re.compile(r"(?:(bus|node|area|region)[\s_#:-]*)?(.+)", re.I | re.S)

# Names under which operators list the whole system beside its zones.
_WHOLE = (
    "total|wide|system|sum|ercot|rto|pjm|nyiso|nyca|caiso|isone|neiso|newengland|miso|spp|ieso|"
    "ontario|aeso|nem"
)
_BESIDE = "grand|all|zones?|tac|load|demand|forecast|actual|[ms]tlf"
_TOTAL = re.compile(f"(?:{_BESIDE})*(?:{_WHOLE})(?:{_WHOLE}|{_BESIDE})*")
_NYISO = "capitl centrl dunwod genese hudvl longil mhkvl millwd north nyc west"
_NEM = "nsw1 qld1 sa1 tas1 vic1"


class _Wanted(NamedTuple):
    minutes: int | None  # in a period, if the user has said
    forecast: Sequence[Hour]


def load_table(source: object) -> Table:
    columns = "factor", "load", "bus", "area", "minutes"
    return read_table(source, "load", ("hour",), columns, {"load": ("mw",)}, across="load")


def read_load(
    source: object, case: Case, period: int | None = None, forecast: Sequence[Hour] = ()
) -> tuple[Hour, ...]:
    """The periods of a load table in time order; None is one hour at the case's own load.

    A table of actuals has the periods of its `forecast`, and every bus whose load that sets.
    """
    if source is None and period in (None, 60):
        return (Hour(),)
    if source is None:
        source = table_of(case.name, "load", {"hour": [1], "factor": [1.0]})
    table, wanted = load_table(source), _Wanted(period, forecast)
    if table.has("factor") and table.has("load"):
        raise table.error("it has both a factor and a load; keep one of the two columns")
    if not (table.has("factor") or table.has("load")):
        return _wide(table, case, wanted)
    column = "factor" if table.has("factor") else "load"
    if table.has("bus") or (table.has("area") and not _names_zones(table)):
        table.note_left_out()
        return _long(table, case, wanted)
    labels = bus_rows(case)
    if both := [header for header in table.other_columns if _place_named(header)[1] in labels]:
        raise table.error(f"it has the system's load and that of bus {both[0]}; keep one kind")
    table.note_left_out()
    has_zones = table.has("area") and len(set(table.text("area", blank=""))) > 1
    if zones := "area" if has_zones else table.series_column():
        return _zones(table, case, column, zones, wanted)
    if table.has("area") and len(set(case.buses.area.tolist())) > 1:
        table.note(f"took the load of {quoted(table.text('area', blank='')[0])} as the system's")
    return _system(table, case, column, wanted)


def _is_whole(name: str) -> bool:
    return bool(_TOTAL.fullmatch(key_of(without_unit(name))[:80]))


def _names_zones(table: Table) -> bool:
    return not any(is_number(_place_named(name)[1]) for name in set(table.text("area")))


def _run_basis(table: Table, wanted: _Wanted) -> Basis:
    """What is known of the run's periods before the table's times are read."""
    if wanted.forecast:
        return basis_of(wanted.forecast)._replace(periods=1)
    if not table.has("minutes"):
        return Basis(minutes=wanted.minutes or 60)
    lengths = set(table.numbers("minutes").tolist())
    minutes = wanted.minutes or min(lengths)
    is_clock_time = ":" in table.text("hour")[0]
    if len(lengths) == 1 and (
        lengths == {60} or (is_clock_time and min(lengths) > 0 == 60 % min(lengths))
    ):
        return Basis(minutes=minutes, edge=BEGINNING if min(lengths) < 60 else "")
    if wanted.minutes and lengths != {wanted.minutes}:
        raise table.error("it states each period's length, so leave out period", None, "minutes")
    return Basis(is_stated=True)


def _periods(table: Table, hours: TableHours, run: Basis, places: Ints | None = None) -> Periods:
    if table.has("minutes"):
        lengths = table.numbers("minutes", least=1)
        if (lengths != 60).any():
            table.refuse_energy(lengths[lengths != 60][0])
        if run.is_stated:
            return StatedPeriods(hours, lengths, places)
        apart = np.full(len(table), 60) if hours.parts is None else hours.parts[:, 1]
        for row in np.flatnonzero(apart != lengths).tolist() if len(table) > 1 else ():
            raise table.error(f"the rows are {apart[row]:g} minutes apart", row, "minutes")
    if not run.is_stated:
        hours.refuse_gaps()
    table.limit(len(hours.labels) * round(60 / run.minutes), limits.HOURS, "periods")
    return Periods(hours, run.minutes, places)


def _one_series(table: Table, wanted: _Wanted) -> Periods:
    """Of a table with one row for each hour, or for each part of one."""
    hours = table.hours(run=(run := _run_basis(table, wanted)))
    if hours.parts is None:
        of_row = hours.of_row.tolist()
        table.refuse_repeats(of_row, lambda row: f"hour {hours.labels[of_row[row]]}", "hour")
    return _periods(table, hours, run)


def _factors(table: Table, case: Case, column: str) -> Floats:
    if column == "factor":
        return table.numbers("factor", least=0, percent=True)
    total = case.buses.pd[case.buses.in_service].sum()
    if total <= 0:
        raise table.error(f"{case.name} has no load to scale; give the load by bus")
    return table.numbers(column, least=0) / total


def _system(table: Table, case: Case, column: str, wanted: _Wanted) -> tuple[Hour, ...]:
    if column == "load":
        table = _without_skipped_hour(table)
    factors, periods = _factors(table, case, column), _one_series(table, wanted)
    return periods.hours(periods.means(factors)[:, 0].tolist(), repeat(None))


def _without_skipped_hour(table: Table) -> Table:
    """ENTSO-E keeps rows, with no value, for the hour that the clocks skip."""
    values, hours = table.text("load", blank=""), table.text("hour", blank="")
    blank = [row for row, text in enumerate(values) if text in ("", "-", "N/A")]
    skipped = {row for row in blank if is_skipped(hours[row])}
    rows = [row for row in range(len(table)) if row not in skipped]
    return table.only(rows) if skipped and rows else table


def _zones(table: Table, case: Case, column: str, zones: str, wanted: _Wanted) -> tuple[Hour, ...]:
    """A case has no names for its areas, so named zones can only give the system's load."""
    table.text("hour")  # a last row that adds up the hours is no zone
    names = table.text(zones)
    distinct = list(dict.fromkeys(names))
    totals = [name for name in distinct if _is_whole(name)]
    if len(totals) == 1:
        table.note(f"took the rows of {quoted(totals[0])} as the system's load, and no others")
        rows = [row for row, name in enumerate(names) if name == totals[0]]
        return _system(table.only(rows), case, column, wanted)
    if column == "factor" or " ".join(sorted(map(key_of, distinct))) not in (_NYISO, _NEM):
        raise table.error(
            f"the system's load could be the sum of {first_few(list(map(quoted, distinct)))}, or "
            "one of them; keep one, add them up, or give the case's numbers in a column 'area'",
            names.index(distinct[1]),
            zones,
        )
    places = np.unique(names, return_inverse=True)[1]
    periods, _, factors = _by_place(table, zones, places, _factors(table, case, column), wanted)
    table.note(f"took the sum of its {len(distinct)} zones as the system's load")
    return periods.hours(factors.sum(axis=1).tolist(), repeat(None))


def _long(table: Table, case: Case, wanted: _Wanted) -> tuple[Hour, ...]:
    kind = "bus" if table.has("bus") else "area"
    places = table.buses(case) if kind == "bus" else _area_column(table, case)
    if table.has("factor"):
        values = table.numbers("factor", least=0, percent=True)
    else:
        values = table.numbers("load")
    periods, listed, by_hour = _by_place(table, kind, places, values, wanted)
    _refuse_unlisted(table, case, kind, listed, wanted.forecast)
    return _hours(table, case, periods, kind, listed, by_hour)


def _by_place(
    table: Table, kind: str, places: Ints, values: Floats, wanted: _Wanted
) -> tuple[Periods, Ints, Floats]:
    """A long table's periods, its places, and its values by period and place."""
    names = table.text(kind)
    timeline = table.hours(places.tolist(), run := _run_basis(table, wanted))
    listed, first_row, column = np.unique(places, return_index=True, return_inverse=True)
    slot = timeline.of_row * len(listed) + column
    filled = np.unique(slot)
    if len(filled) < len(slot) and timeline.parts is None:
        table.refuse_repeats(
            slot.tolist(),
            lambda row: f"{kind} {names[row]} in hour {timeline.labels[timeline.of_row[row]]}",
            "hour",
        )
    if (short := np.bincount(filled // len(listed)) < len(listed)).any():
        hour = int(short.argmax())
        absent = first_row[np.isin(listed, places[timeline.of_row == hour], invert=True)][0]
        raise table.error(
            f"hour {timeline.labels[hour]} has no row for {kind} {names[absent]}, which other "
            "hours have; add one, with 0 if it draws nothing",
            timeline.first_row(hour),
            kind,
        )
    periods = _periods(table, timeline, run, column)
    return periods, listed, periods.means(values)


def _area_column(table: Table, case: Case) -> Ints:
    names = [_place_named(name)[1] for name in table.text("area")]  # "Area 1"
    is_worded = table.is_text("area") and all(name.isdecimal() and len(name) < 10 for name in names)
    areas = np.array(names, dtype=np.intp) if is_worded else table.integers("area")
    if (unknown := ~np.isin(areas, case.buses.area)).any():
        row = int(unknown.argmax())
        raise table.error(f"{case.name} has no area {areas[row]}", row, "area")
    return areas


def _wide(table: Table, case: Case, wanted: _Wanted) -> tuple[Hour, ...]:
    labels = bus_rows(case)
    placed = [h for h in table.other_columns if h in labels or _is_place(h, labels)]
    headers = [h for h in table.other_columns if h in placed or not table.is_text(h)]
    totals = [h for h in headers if h not in placed and _is_whole(h)]
    if not headers or table.has("bus") or (table.has("area") and not totals):
        raise table.error("the table needs a column 'factor' or 'load', or one for each bus")
    for header in headers:
        table.take_as_values(header, is_name=header in labels)
    if not placed and len(totals) != 1:
        totals = _sum_among(table, headers) or totals
        if totals[1:]:
            raise table.error(
                f"the columns {quoted(totals[0])} and {quoted(totals[1])} could both be the "
                "system's load; head the one to use 'load'"
            )
    if len(totals) == 1 and not placed:
        table.note(f"took column {quoted(totals[0])} as the system's load")
        table.note_left_out(but=totals)
        return _system(table, case, totals[0], wanted)
    headers = [header for header in headers if header not in totals] or headers
    kind, places = _wide_places(table, case, headers)
    table.note_left_out(but=headers)
    values = np.column_stack([table.numbers(header) for header in headers])
    periods = _one_series(table, wanted)
    _refuse_unlisted(table, case, kind, places, wanted.forecast)
    return _hours(table, case, periods, kind, places, periods.means(values)[:, 0])


def _sum_among(table: Table, headers: list[str]) -> list[str]:
    """The column that is the sum of the others in every row, to their rounding, if one is."""
    if len(headers) < 3:
        return []
    values = np.column_stack([table.numbers(header, blank=0.0) for header in headers])
    others = values.sum(axis=1, keepdims=True) - values
    is_sum = np.isclose(others, values, rtol=2e-3).all(axis=0)
    return [headers[is_sum.argmax()]] if is_sum.sum() == 1 else []


def _is_place(header: str, labels: dict[str, int]) -> bool:
    name = _place_named(header)[1]
    return name in labels or name.isdecimal()


def _place_named(header: str) -> tuple[str, str]:
    """("bus", "3") for "Bus 3 (MW)", and ("", "3") for "3"."""
    match = _HEADER.fullmatch(without_unit(header[:200]))
    assert match  # any text that is not empty matches
    word = (match[1] or "").lower()
    return {"node": "bus", "region": "area"}.get(word, word), whole(match[2])


def _wide_places(table: Table, case: Case, headers: list[str]) -> tuple[str, Ints]:
    """Whether the columns are buses or areas, and which."""
    known = {"bus": bus_rows(case), "area": {str(a): a for a in set(case.buses.area.tolist())}}
    found: dict[str, list[int | None]] = {kind: [] for kind in known}
    for header in headers:
        said, name = _place_named(header)
        for kind, places in known.items():
            found[kind].append(places.get(header, places.get(name) if said in ("", kind) else None))
    kind = min(found, key=lambda kind: found[kind].count(None))
    if None in found[kind]:
        raise table.error(
            f"column {quoted(headers[found[kind].index(None)])} is no {kind} of {case.name}; "
            "give a column 'factor' or 'load', or only columns of buses or only of areas"
        )
    if kind == "bus" and set(found["area"]) == set(known["area"].values()):
        unlisted = np.delete(case.buses.pd, np.array(found["bus"]))
        if unlisted.any():
            raise table.error(
                f"its columns could be buses or areas of {case.name}; head them like "
                f"'bus {headers[0]}' or 'area {headers[0]}'"
            )
    first: dict[int | None, str] = {}
    for header, place in zip(headers, found[kind], strict=True):
        if first.setdefault(place, header) != header:
            raise table.error(f"columns {quoted(first[place])} and {quoted(header)} are one {kind}")
    return kind, np.array(found[kind], dtype=np.intp)


def _refuse_unlisted(
    table: Table, case: Case, kind: str, places: Ints, forecast: Sequence[Hour]
) -> None:
    """Such a bus would fall back on the case's load, and that would pass for a forecast error."""
    buses = case.buses
    is_set = np.zeros(len(buses), dtype=bool)
    for hour in forecast:
        is_set |= hour.factor * (buses.pd if hour.bus_load is None else hour.bus_load) != buses.pd
    place, label = (np.arange(len(buses)), buses.label) if kind == "bus" else (buses.area,) * 2
    if (missed := is_set & buses.in_service & ~np.isin(place, places)).any():
        names = first_few([f"{kind} {name}" for name in dict.fromkeys(label[missed].tolist())])
        raise table.error(f"the actuals miss the load of {names}, which the forecast has; add that")


def _hours(
    table: Table, case: Case, periods: Periods, kind: str, places: Ints, values: Floats
) -> tuple[Hour, ...]:
    """`values` are by hour and place. An area's load is shared among its buses as the case's is."""
    buses = case.buses
    limits.check_limit(len(values) * len(buses), limits.BUS_HOURS, "hours × buses", table.where)
    load = np.tile(buses.pd, (len(values), 1))
    given = np.zeros(len(buses), dtype=bool)
    for place, column in zip(places.tolist(), values.T, strict=True):
        members = np.array([place]) if kind == "bus" else np.flatnonzero(buses.area == place)
        given[members] = True
        if table.has("factor"):
            load[:, members] *= column[:, None]
        elif kind == "bus":
            load[:, place] = column
        elif (total := buses.pd[members] @ buses.in_service[members]) > 0:
            load[:, members] *= column[:, None] / total
        elif column.any():
            raise table.error(f"area {place} has no load in {case.name} to scale; give it by bus")
    kept = ~given & buses.in_service & (buses.pd != 0)
    _warn(table, "buses that are not listed keep the case's load", buses.label[kept])
    if kind == "bus":
        lost = given & ~buses.in_service & load.any(axis=0)
        _warn(table, "the load of buses out of service is left out", buses.label[lost])
    return periods.hours(repeat(1.0), load)


def _warn(table: Table, message: str, labels: Labels) -> None:
    if len(labels):
        table.note(f"{message}: {first_few(labels.tolist())}")
