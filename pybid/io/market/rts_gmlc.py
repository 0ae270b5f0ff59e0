"""A folder in the layout of RTS-GMLC's SourceData, which Prescient uses too.

Where the layout is silent, Prescient's parser, Egret, has conventions that RTS-GMLC's runs lack.
They hold for a folder with Prescient's initial_status.csv, or without RTS-GMLC's units' `Category`.
"""

import re
from math import ceil, inf
from pathlib import Path
from typing import Any

import numpy as np

from pybid.data.errors import quoted
from pybid.io.draft import polynomial_row
from pybid.io.market.draft import MarketDraft, Source
from pybid.io.market.records import Record
from pybid.io.market.rts_actuals import Actuals
from pybid.io.market.rts_files import Folder
from pybid.io.market.rts_reserves import Holder, ReserveReader, is_prescients_product
from pybid.io.market.rts_series import INFLOW, Series, is_known, subject
from pybid.io.market.rts_units import running_cost, start_costs

_UNSWITCHED = ("WIND", "PV", "RTPV", "HYDRO", "ROR", "SYNC_COND", "CSP")
_VOLTAGES = 0.95, 1.05  # as in RTS-GMLC's own MATPOWER file
_EXTRA_COSTS = "VOM", "Non Fuel Shutdown Cost $"  # Prescient reads neither


def read_rts_gmlc(path: Path, name: str) -> Source:
    return _Reader(Folder(path), name).read()


class _Reader:
    def __init__(self, folder: Folder, name: str) -> None:
        self.folder = folder
        self.settings = _by_name(
            folder.rows("simulation_objects.csv", optional=True), "Simulation_Parameters"
        )
        self.bus_rows = _by_name(folder.rows("bus.csv"), "Bus ID")
        self.units = _by_name(folder.rows("gen.csv"), "GEN UID")
        self.reserves = _by_name(folder.rows("reserves.csv", optional=True), "Reserve Product")
        self.volumes = folder.rows("storage.csv", optional=True)
        self.states = folder.rows("initial_status.csv", optional=True)
        has_categories = any(unit.has("Category") for unit in self.units.values())
        self.is_prescient = bool(self.states) or not has_categories
        self.buses = _numbered(list(self.bus_rows))
        self.areas = _numbered(list(dict.fromkeys(r.text("Area") for r in self.bus_rows.values())))
        self.pointers = folder.rows("timeseries_pointers.csv")
        folder.units_of_volumes = {
            row.text("Storage", ""): row.text("GEN UID") for row in filter(_is_head, self.volumes)
        }
        self.stored = set(filter(self._is_stored, self.units))
        used = [row for row in self.pointers if not self._is_passed_over(row)]
        self.series = Series(folder, used, self.settings)
        self.actuals = Actuals(folder, used, self.settings.get("Period_Resolution"))
        self.draft = MarketDraft(name, str(folder.path), self.series.hours)

    def read(self) -> Source:
        draft = self.draft
        names = self._add_buses()
        self._add_branches()
        for row in self.volumes:
            if row.text("GEN UID") not in self.units:
                raise row.error(f"gen.csv has no unit {quoted(row.text('GEN UID'))}")
        holders = [h for name, unit in self.units.items() if (h := self._add_resource(name, unit))]
        ReserveReader(draft, self.areas, holders).add(
            self.reserves, self.series, self.settings, is_prescient=self.is_prescient
        )
        self.series.refuse_untaken()
        self._note_series()
        if self.series.is_cut:
            draft.notes.append(f"cut the series to {draft.hours[0]} to {draft.hours[-1]}")
        for file, columns in self.folder.unread_columns().items():
            draft.detail(f"not read in {file}", *columns)
        draft.note(f"{self.folder.path}: not used", self.folder.unused_files(self.pointers))
        source = draft.source(names)
        source.tables.update(self.actuals.tables(draft, self.areas))
        return source

    def _series_of(self, name: str, parameter: str) -> list[Record]:
        """A unit's pointers for the day ahead."""
        return [
            row
            for row in self.pointers
            if (row.text("Simulation"), row.text("Parameter")) == ("DAY_AHEAD", parameter)
            and self._unit_of(row) == name
        ]

    def _unit_of(self, pointer: Record) -> str:
        return self.folder.units_of_volumes.get(pointer.text("Object"), pointer.text("Object"))

    def _is_stored(self, name: str) -> bool:
        """Storage, and a reservoir or solar thermal plant whose output no series gives."""
        kind = self.units[name].text("Unit Type").upper()
        has_volume = any(row.text("GEN UID") == name for row in self.volumes)
        if _is_storage(self.units[name]):
            return has_volume or not self.is_prescient
        if self.is_prescient or not has_volume or kind not in _UNSWITCHED:
            return False
        has_inflow = any(map(self.folder.find, self._series_of(name, INFLOW)))
        return not self._series_of(name, "PMax MW") and (has_inflow or kind != "CSP")

    def _is_passed_over(self, pointer: Record) -> bool:
        """Prescient skips the series of CSP, and of what the folder lacks."""
        if pointer.text("Parameter") == INFLOW:
            return self._unit_of(pointer) not in self.stored
        if not (self.is_prescient and is_known(pointer)):
            return False
        category, name, _ = subject(pointer)
        if category == "Reserve":
            return name not in self.reserves and not is_prescients_product(name, self.areas)
        if category == "Area":
            return name not in self.areas
        return name not in self.units or self.units[name].text("Unit Type").upper() == "CSP"

    def _note_series(self) -> None:
        """Those that are not read."""
        draft = self.draft
        for pointer in self.pointers:
            _, name, parameter = subject(pointer)
            run, label = pointer.text("Simulation"), f"{parameter} of {name}"
            if self._is_passed_over(pointer) and parameter == INFLOW:
                draft.detail("series that are not read", label)
            elif self._is_passed_over(pointer):
                draft.remark("left out series that Prescient skips", name)
            elif run != "DAY_AHEAD":
                if pointer not in self.actuals.pointers.values():
                    draft.detail(f"{run} series that are not read", label)
            elif not is_known(pointer) and self.is_prescient:
                draft.remark("left out series that Prescient does not read", label)
            elif not is_known(pointer):
                draft.cannot_model("series", "series other than load, output and reserve", label)

    def _add_resource(self, name: str, unit: Record) -> Holder | None:
        """Gives it, if it could hold reserve."""
        kind, bus = unit.text("Unit Type").upper(), self._bus(unit, "Bus ID")
        category, area = unit.text("Category", kind), int(self.draft.buses[bus]["area"])
        volumes = [row for row in self.volumes if row.text("GEN UID") == name]
        if _is_storage(unit) and self.is_prescient and not volumes:
            self.draft.remark("left out storage that has no volume, as Prescient does", name)
            return None
        if name in self.stored:
            return Holder(self._add_store(name, unit, volumes), category, area, None)
        has_series = name in self.series.names("Generator", "PMax MW")
        if volumes and (has_series or kind == "CSP" or self.is_prescient):
            self.draft.detail("reservoirs that are not read", name)
        elif volumes:
            self.draft.cannot_model("reservoirs", "units whose energy is stored", name)
        if kind not in _UNSWITCHED:
            number = self._add_thermal(name, unit)
            low, high = self.actuals.forecasts[name]
            return Holder(number, category, area, float(np.max(high - low)))
        number = self._add_unswitched(name, unit)
        if kind == "CSP" and not has_series:
            self.draft.rows["gen"][-1]["status"] = 0
            # Every run warns of idle solar already, if the fuel tells it.
            say = self.draft.detail if unit.text("Fuel", "") == "Solar" else self.draft.remark
            say(
                "CSP with no series of output, nor a volume with an inflow, is out of service", name
            )
        return None if kind == "CSP" else Holder(number, category, area, None)

    def _bus(self, row: Record, key: str) -> int:
        if (name := row.text(key)) not in self.buses:
            raise row.error(f"bus.csv has no bus {quoted(name)}")
        return self.buses[name]

    def _add_buses(self) -> list[str] | None:
        """Their names, if they have no numbers."""
        rows = self.bus_rows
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
            if (mw := self.series.take("Area", name, "MW Load")) is not None:
                self.draft.area_loads[number] = mw
        return None if all(str(n) == name for name, n in self.buses.items()) else list(rows)

    def _add_branches(self) -> None:
        for row in self.folder.rows("branch.csv"):
            emergency = (
                "STE Rating" if self.is_prescient and row.has("STE Rating") else "LTE Rating"
            )
            self.draft.add(
                "branch",
                f"branch.csv, {row.label}",
                fbus=self._bus(row, "From Bus"),
                tbus=self._bus(row, "To Bus"),
                r=row.number("R", 0),
                x=row.number("X"),
                b=row.number("B", 0),
                rateA=row.number("Cont Rating", 0, least=0),
                rateC=row.number(emergency, 0, least=0),
                ratio=row.number("Tr Ratio", 0),
                status=1,
            )
        for row in self.folder.rows("dc_branch.csv", optional=True):
            mw = abs(row.number("MW Load"))
            ends = {"fbus": self._bus(row, "From Bus"), "tbus": self._bus(row, "To Bus")}
            free = {"QminF": -inf, "QmaxF": inf, "QminT": -inf, "QmaxT": inf}
            place = f"dc_branch.csv, {row.label}"
            self.draft.add("dcline", place, status=1, Pmin=-mw, Pmax=mw, **ends, **free)
            self.draft.detail(
                "DC lines carry up to their MW Load either way, with no losses and free reactive "
                "power",
                row.text("UID", row.label),
            )

    def _add_unit(self, name: str, unit: Record, cost: list[float], is_thermal: bool) -> int:
        low, high = (self.series.take("Generator", name, f"{end} MW") for end in ("PMin", "PMax"))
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
        if self.is_prescient and any(unit.number(key, 0) for key in _EXTRA_COSTS):
            self.draft.remark("left out VOM and shut-down costs, as Prescient does", name)
        return number

    def _add_unswitched(self, name: str, unit: Record) -> int:
        if self.is_prescient:
            cost = polynomial_row(0, 0)
        elif unit.number("Fuel Price $/MMBTU", 0):
            cost = running_cost(unit, is_prescient=False)
        else:
            cost = polynomial_row(unit.number("VOM", 0), 0)
        return self._add_unit(name, unit, cost, is_thermal=False)

    def _add_thermal(self, name: str, unit: Record) -> int:
        cost = running_cost(unit, is_prescient=self.is_prescient)
        starts = start_costs(unit, is_prescient=self.is_prescient)
        stop = 0 if self.is_prescient else unit.number("Non Fuel Shutdown Cost $", 0, least=0)
        cost[1:3] = starts[-1][1], stop
        number = self._add_unit(name, unit, cost, is_thermal=True)
        pmin = max(unit.number("PMin MW", 0), float(np.max(self.actuals.forecasts[name][0])))
        min_up = ceil(unit.number("Min Up Time Hr", 1, least=0))
        hours, before = self._initial_state(name, pmin, min_up)
        limits = {"startup_limit": pmin, "shutdown_limit": pmin} if self.is_prescient else {}
        self.draft.commit(
            number,
            starts,
            shutdown_cost=stop,
            non_fuel_startup_cost=unit.number("Non Fuel Start Cost $", 0),
            min_up=min_up,
            min_down=ceil(unit.number("Min Down Time Hr", 1, least=0)),
            initial_hours=hours,
            **limits,
        )
        ramp = round(60 * unit.number("Ramp Rate MW/Min", inf, least=0), 9)
        if ramp < inf or self.is_prescient:
            self.draft.add_row("ramps", unit=number, ramp=ramp, initial=before)
        return number

    def _initial_state(self, name: str, pmin: float, min_up: int) -> tuple[float, float]:
        """Hours on or off, and the MW of a unit that is on."""
        states = self.states
        if self.is_prescient and not states:
            return min_up + 1, pmin
        if not (states and states[0].has(name)):
            return np.nan, np.nan
        if not (hours := states[0].number(name)):
            raise states[0].error(f"{quoted(name)} is 0; give hours on, or hours off below 0")
        before = states[1].number(name, pmin, least=0) if states[1:] else pmin
        return np.copysign(max(int(abs(hours)), 1), hours), before if hours > 0 else np.nan

    def _add_store(self, name: str, unit: Record, volumes: list[Record]) -> str:
        heads = list(filter(_is_head, volumes))
        if len(heads) != 1:
            raise unit.error(f"storage.csv needs one head for {quoted(name)}, and has {len(heads)}")
        most, mw = heads[0].number("Max Volume GWh", least=0), unit.number("PMax MW", least=0)
        if self.is_prescient:
            self.draft.remark("pybid counts storage, which Prescient does not read", name)
        cells: dict[str, Any] = {"charge_mw": 0.0}
        if _is_storage(unit):
            efficiency = unit.number("Storage Roundtrip Efficiency", 100, 1.01, 100) / 100
            cells["charge_mw"] = unit.number("Pump Load MW", mw, least=0)
            cells["charge_efficiency"] = efficiency
        objects = [row.text("Object") for row in self._series_of(name, INFLOW)]
        if objects:
            cells["inflow"] = self.series.take("Generator", objects[0], INFLOW)
        stored = self.draft.add_store(
            name if _is_storage(unit) else self._keep_number(name, unit, heads[0]),
            bus=unit.text("Bus ID"),
            mw=mw,
            mwh=1000 * most,
            initial=1000 * heads[0].number("Initial Volume GWh", most / 2, 0, most),
            cost=unit.number("VOM", 0),
            **cells,
        )
        if objects:
            self.actuals.inflows[objects[0]] = stored, cells["inflow"]
        return stored

    def _keep_number(self, name: str, unit: Record, head: Record) -> str:
        """It stays a unit of 0 MW, so that the others have their numbers in RTS-GMLC's case.

        Gives the name of its storage.
        """
        place, bus, cost = f"gen.csv, {unit.label}", self._bus(unit, "Bus ID"), polynomial_row(0, 0)
        self.draft.add_unit(place, name, bus, cost, unit.text("Fuel", ""), status=0)
        self.actuals.forecasts[name] = 0.0, 0.0
        what = "plant that is storage under its volume's name, with no least output or start cost"
        self.draft.detail(what, name)
        return head.text("Storage", name)


def _is_storage(unit: Record) -> bool:
    return "STORAGE" in (unit.text("Unit Type").upper(), unit.text("Fuel", "").upper())


def _is_head(volume: Record) -> bool:
    """With no `position`, its name tells, as in 313_TAIL_STORAGE."""
    is_tail = re.search(r"(?<![a-z])tail(?![a-z])", volume.text("Storage", "").lower())
    return volume.text("position", "tail" if is_tail else "head").lower() == "head"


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
