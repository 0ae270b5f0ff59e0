"""A folder in the layout of RTS-GMLC's SourceData, which Prescient uses too."""

import re
from itertools import count, takewhile
from math import ceil, inf
from pathlib import Path

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError, quoted
from pybid.io.draft import piecewise_row, polynomial_row
from pybid.io.market.draft import MarketDraft, Source
from pybid.io.market.records import Record
from pybid.io.market.rts_actuals import Actuals
from pybid.io.market.rts_files import Folder

_UNSWITCHED = ("WIND", "PV", "RTPV", "HYDRO", "ROR", "SYNC_COND", "CSP")
_PARAMETERS = {
    "Generator": ("PMin MW", "PMax MW"),
    "Area": ("MW Load",),
    "Reserve": ("Requirement",),
}
_VOLTAGES = 0.95, 1.05  # as in RTS-GMLC's own MATPOWER file


def read_rts_gmlc(path: Path, name: str) -> Source:
    return _Reader(Folder(path), name).read()


class _Reader:
    def __init__(self, folder: Folder, name: str) -> None:
        self.folder = folder
        self.settings = _by_name(
            folder.rows("simulation_objects.csv", optional=True), "Simulation_Parameters"
        )
        self.pointers = folder.rows("timeseries_pointers.csv")
        self.series: dict[tuple[str, str, str], tuple[Record, Floats]] = {}
        self.actuals = Actuals(folder, self.pointers, self.settings.get("Period_Resolution"))
        self.draft = self._draft_with_hours(name)
        self.buses: dict[str, int] = {}
        self.areas: dict[str, int] = {}
        self.holders: list[tuple[int | str, str, int]] = []  # unit or store, category and area
        self.thermal: set[int] = set()

    def read(self) -> Source:
        folder, draft = self.folder, self.draft
        names = self._add_buses()
        self._add_branches()
        units = _by_name(folder.rows("gen.csv"), "GEN UID")
        stores = folder.rows("storage.csv", optional=True)
        states = folder.rows("initial_status.csv", optional=True)
        for name, unit in units.items():
            kind, bus = unit.text("Unit Type").upper(), self._bus(unit, "Bus ID")
            volumes = [row for row in stores if row.text("GEN UID") == name]
            holder: int | str
            if kind == "STORAGE":
                holder = self._add_store(name, unit, volumes)
            elif kind in _UNSWITCHED:
                holder = self._add_unswitched(name, unit, kind)
            else:
                holder = self._add_thermal(name, unit, states)
            if volumes and kind != "STORAGE":
                draft.remark("dropped the reservoirs of units that are not storage", name)
            if kind != "CSP":
                area = int(draft.buses[bus]["area"])
                self.holders.append((holder, unit.text("Category", kind), area))
        for row in stores:
            if row.text("GEN UID") not in units:
                raise row.error(f"gen.csv has no unit {quoted(row.text('GEN UID'))}")
        for name, row in _by_name(folder.rows("reserves.csv", True), "Reserve Product").items():
            self._add_reserve(name, row)
        for (category, name, _), (pointer, _) in self.series.items():
            raise pointer.error(f"there is no {category.lower()} {quoted(name)} to take its series")
        draft.notes += folder.left_out(self.pointers)
        source = draft.source(names)
        source.tables.update(self.actuals.tables(draft, self.areas))
        return source

    def _setting(self, name: str, default: str) -> str:
        return self.settings[name].text("DAY_AHEAD", default) if name in self.settings else default

    def _draft_with_hours(self, name: str) -> MarketDraft:
        """The hours that all the series share, from `Date_From`."""
        import pandas as pd

        if (seconds := self._setting("Period_Resolution", "3600")) not in ("3600", "3600.0"):
            message = f"its periods are of {quoted(seconds)} seconds, and pybid clears whole hours"
            raise self.settings["Period_Resolution"].error(message)
        found, dropped = {}, []
        for pointer in self.pointers:
            run, kind, element, what = map(
                pointer.text, ("Simulation", "Category", "Object", "Parameter")
            )
            kind = "Area" if kind == "Region" else kind
            if run != "DAY_AHEAD":
                dropped += [run] * (pointer not in self.actuals.pointers.values())
            elif what not in _PARAMETERS.get(kind, ()):
                dropped.append(f"{what} of {element}")
            elif (kind, element, what) in found:
                raise pointer.error(f"{what} of {quoted(element)} has a series already")
            else:
                found[kind, element, what] = pointer, *self.folder.series(pointer)
        if not any(kind == "Area" for kind, _, _ in found):
            where = self.folder.path / "timeseries_pointers.csv"
            raise InputError(f"{where}: no row gives the DAY_AHEAD 'MW Load' of an Area")
        spans = {(hours[0], hours[-1] + 1) for _, hours, _ in found.values()}
        first, end = max(span[0] for span in spans), min(span[1] for span in spans)
        if start := self._setting("Date_From", ""):
            try:
                first = max(first, int(pd.Timestamp(start).timestamp()) // 3600)
            except ValueError:
                raise self.settings["Date_From"].error(f"{quoted(start)} is no date") from None
        if first >= end:
            raise InputError(f"{self.folder.path}: its series share no hour from its Date_From on")
        for key, (pointer, hours, mw) in found.items():
            self.series[key] = pointer, mw[first - hours[0] : end - hours[0]]
        times = np.datetime_as_string(np.arange(first, end).astype("datetime64[h]"), unit="m")
        draft = MarketDraft(
            name, str(self.folder.path), [t.replace("T", " ") for t in times.tolist()]
        )
        if spans != {(first, end)}:
            draft.notes.append(f"cut the series to {draft.hours[0]} to {draft.hours[-1]}")
        draft.note("dropped series", list(dict.fromkeys(dropped)))
        return draft

    def _take(self, category: str, name: str, parameter: str) -> Floats | None:
        pointer, mw = self.series.pop((category, name, parameter), (None, None))
        if pointer is not None and mw is not None and category != "Area" and mw.min() < 0:
            hour = self.draft.hours[int(mw.argmin())]
            raise pointer.error(f"its series is {mw.min():g} MW, below 0, at {hour}")
        return mw

    def _bus(self, row: Record, key: str) -> int:
        if (name := row.text(key)) not in self.buses:
            raise row.error(f"bus.csv has no bus {quoted(name)}")
        return self.buses[name]

    def _add_buses(self) -> list[str] | None:
        """Their names, if they have no numbers."""
        rows = _by_name(self.folder.rows("bus.csv"), "Bus ID")
        self.buses = _numbered(list(rows))
        self.areas = _numbered(list(dict.fromkeys(row.text("Area") for row in rows.values())))
        for name, row in rows.items():
            self.draft.add(
                "bus",
                f"bus.csv, {row.label}",
                bus_i=self.buses[name],
                type=3 if row.text("Bus Type", "").lower() == "ref" else 1,
                Pd=row.number("MW Load"),
                Qd=row.number("MVAR Load", 0),
                Gs=row.number("MW Shunt G", 0),
                Bs=row.number("MVAR Shunt B", 0),
                area=self.areas[row.text("Area")],
                Vmin=_VOLTAGES[0],
                Vmax=_VOLTAGES[1],
            )
        for name, number in self.areas.items():
            if (mw := self._take("Area", name, "MW Load")) is not None:
                self.draft.area_loads[number] = mw
        return None if all(str(n) == name for name, n in self.buses.items()) else list(rows)

    def _add_branches(self) -> None:
        for row in self.folder.rows("branch.csv"):
            self.draft.add(
                "branch",
                f"branch.csv, {row.label}",
                fbus=self._bus(row, "From Bus"),
                tbus=self._bus(row, "To Bus"),
                r=row.number("R", 0),
                x=row.number("X"),
                b=row.number("B", 0),
                rateA=row.number("Cont Rating", 0, least=0),
                rateC=row.number("LTE Rating", 0, least=0),
                ratio=row.number("Tr Ratio", 0),
                status=1,
            )
        for row in self.folder.rows("dc_branch.csv", optional=True):
            mw = abs(row.number("MW Load"))
            ends = {"fbus": self._bus(row, "From Bus"), "tbus": self._bus(row, "To Bus")}
            free = {"QminF": -inf, "QmaxF": inf, "QminT": -inf, "QmaxT": inf}
            place = f"dc_branch.csv, {row.label}"
            self.draft.add("dcline", place, status=1, Pmin=-mw, Pmax=mw, **ends, **free)
            self.draft.remark(
                "DC lines carry up to their MW Load either way, with no losses and free reactive "
                "power",
                row.text("UID", row.label),
            )

    def _add_unit(self, name: str, unit: Record, cost: list[float], is_thermal: bool) -> int:
        low, high = (self._take("Generator", name, f"{end} MW") for end in ("PMin", "PMax"))
        rating = unit.number("PMax MW", None if high is None else 0, least=0)
        least = unit.number("PMin MW", 0, least=0)
        number = self.draft.add_unit(
            f"gen.csv, {unit.label}",
            name,
            self._bus(unit, "Bus ID"),
            cost,
            unit.text("Fuel", ""),
            Pmax=rating,
            Qmin=unit.number("QMin MVAR", 0),
            Qmax=unit.number("QMax MVAR", 0),
        )
        ends = least if low is None else low, rating if high is None else high
        self.draft.set_range(number, *ends, stays_on=is_thermal)
        self.actuals.forecasts[name] = ends
        return number

    def _add_unswitched(self, name: str, unit: Record, kind: str) -> int:
        has_fuel = unit.number("Fuel Price $/MMBTU", 0) != 0
        cost = _cost(unit) if has_fuel else polynomial_row(unit.number("VOM", 0), 0)
        is_idle = kind == "CSP" and ("Generator", name, "PMax MW") not in self.series
        number = self._add_unit(name, unit, cost, is_thermal=False)
        if is_idle:
            self.draft.rows["gen"][-1]["status"] = 0
            self.draft.remark("CSP is out of service, as pybid has no store with an inflow", name)
        return number

    def _add_thermal(self, name: str, unit: Record, states: list[Record]) -> int:
        cost, starts = _cost(unit), _starts(unit)
        cost[1:3] = starts[-1][1], unit.number("Non Fuel Shutdown Cost $", 0, least=0)
        number = self._add_unit(name, unit, cost, is_thermal=True)
        self.thermal.add(number)
        hours = before = np.nan
        if states and states[0].has(name):
            if not (hours := states[0].number(name)):
                raise states[0].error(f"{quoted(name)} is 0; give hours on, or hours off below 0")
            hours = np.copysign(max(int(abs(hours)), 1), hours)
            before = states[1].number(name, np.nan, least=0) if states[1:] else np.nan
        if states[2:]:
            self.draft.remark("dropped the reactive power before the first hour", name)
        self.draft.commit(
            number,
            starts,
            shutdown_cost=cost[2],
            min_up=ceil(unit.number("Min Up Time Hr", 1, least=0)),
            min_down=ceil(unit.number("Min Down Time Hr", 1, least=0)),
            initial_hours=hours,
        )
        if (ramp := round(60 * unit.number("Ramp Rate MW/Min", inf, least=0), 9)) < inf:
            initial = before if hours > 0 else np.nan
            self.draft.add_row("ramps", unit=number, ramp=ramp, initial=initial)
        return number

    def _add_store(self, name: str, unit: Record, volumes: list[Record]) -> str:
        heads = [row for row in volumes if row.text("position", "head").lower() == "head"]
        if len(heads) != 1:
            raise unit.error(f"storage.csv needs one head for {quoted(name)}, and has {len(heads)}")
        most, mw = heads[0].number("Max Volume GWh", least=0), unit.number("PMax MW", least=0)
        return self.draft.add_store(
            name,
            bus=unit.text("Bus ID"),
            mw=mw,
            charge_mw=unit.number("Pump Load MW", mw, least=0),
            mwh=1000 * most,
            initial=1000 * heads[0].number("Initial Volume GWh", most / 2, 0, most),
            charge_efficiency=unit.number("Storage Roundtrip Efficiency", 100, 1.01, 100) / 100,
            cost=unit.number("VOM", 0),
        )

    def _add_reserve(self, name: str, row: Record) -> None:
        """Prescient's files may give the direction and the area in the product's name alone."""
        mw = self._take("Reserve", name, "Requirement")
        steady = row.number("Requirement (MW)", None if mw is None else 0, least=0)
        family, _, region = name.partition("_R")
        scheduled = _listed(self._setting("Reserve_Products", name))
        if not {name, family} & set(scheduled):
            self.draft.remark("dropped reserves that are not among the Reserve_Products", name)
            return
        regions = _listed(row.text("Eligible Regions", region if region in self.areas else ""))
        if unknown := [each for each in regions if each not in self.areas]:
            raise row.error(f"bus.csv has no area {quoted(unknown[0])}")
        direction = row.text("Direction", "down" if "down" in name.lower() else "up").lower()
        if direction not in ("up", "down"):
            raise row.error(f"its direction is {quoted(direction)}, not Up or Down")
        areas = [self.areas[each] for each in regions]
        categories = _listed(row.text("Eligible Device SubCategories", ""))
        holders = [
            holder
            for holder, category, area in self.holders
            if (category in categories if categories else holder in self.thermal)
            and (area in areas or not areas)
        ]
        self.draft.require(
            name,
            np.full(len(self.draft.hours), steady) if mw is None else mw,
            holders,
            area=areas[0] if len(areas) == 1 else np.nan,
            direction=direction,
            minutes=row.number("Timeframe (sec)", np.nan, least=0) / 60,
        )


def _by_name(rows: list[Record], key: str) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for row in rows:
        if (first := found.setdefault(row.text(key), row)) is not row:
            raise row.error(f"{quoted(row.text(key))} is repeated from {first.label}")
    return found


def _numbered(names: list[str]) -> dict[str, int]:
    """Their own numbers, if all are numbers."""
    own = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", name) for name in names)
    return {name: int(name) if own else number for number, name in enumerate(names, 1)}


def _listed(text: str) -> list[str]:
    return [each.strip() for each in text.strip("()").split(",") if each.strip()]


def _cost(unit: Record) -> list[float]:
    """Heat rates are in BTU/kWh: the average up to the first point, and then each step's own."""
    points = list(takewhile(lambda n: unit.has(f"Output_pct_{n}"), count(1)))
    shares = [unit.number(f"Output_pct_{n}", least=0) for n in (0, *points)]
    if (np.diff(shares) < 0).any():
        raise unit.error("its Output_pct must not fall from one point to the next")
    rates = [unit.number("HR_avg_0"), *(unit.number(f"HR_incr_{n}") for n in points)]
    rates = [rate or rates[0] for rate in rates]  # as RTS-GMLC's other forms take a rate of 0
    mw = (np.array(shares) * unit.number("PMax MW")).round(5)
    fuel = np.cumsum(np.diff(mw, prepend=0) * rates) / 1000
    return piecewise_row(mw, fuel * unit.number("Fuel Price $/MMBTU") + mw * unit.number("VOM", 0))


def _starts(unit: Record) -> list[tuple[int, float]]:
    """From hot to cold. The heat's columns say MBTU, and mean millions."""
    price, other = unit.number("Fuel Price $/MMBTU"), unit.number("Non Fuel Start Cost $", 0)
    starts: list[tuple[int, float]] = []
    for state in ("Hot", "Warm", "Cold"):
        hours = unit.number(f"Start Time {state} Hr", np.nan, least=0)
        heat = unit.number(f"Start Heat {state} MBTU", np.nan, least=0)
        if np.isnan(hours + heat):
            continue
        if starts and ceil(hours) < starts[-1][0]:
            raise unit.error(f"its 'Start Time {state} Hr' is below that of a warmer start")
        starts.append((ceil(hours), heat * price + other))
    return starts or [(0, other)]
