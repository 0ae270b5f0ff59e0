"""The JSON files of UnitCommitment.jl, as its default formulation takes them.

Their costs, penalties and ramps are for one time step, and pybid's are for an hour.
"""

import re
from collections.abc import Mapping
from math import inf, radians
from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import quoted
from pybid.io import limits
from pybid.io.draft import polynomial_row
from pybid.io.market.draft import BASE_MVA, MarketDraft, Source, varies
from pybid.io.market.records import Record
from pybid.io.market.thermal import commit
from pybid.io.market.ucjl_costs import cost_curves, one_curve, start_costs
from pybid.io.market.ucjl_storage import add_store

_LAST_KNOWN = 0, 4


def read_unitcommitment_jl(file: Record, name: str) -> Source:
    about = file.part("'Parameters'", file.get("Parameters"), "Parameters")
    about.skip("Scenario name", "Scenario weight")
    file.skip("SOURCE", "LICENSE")
    version, (hours, minutes) = _version(about), _steps(about)
    draft = MarketDraft(name, file.place, range(1, hours + 1), minutes)
    reader = _Reader(file, draft, version)
    reader.add_penalty(
        "voll", {"load": about.series("Power balance penalty ($/MW)", hours, 1000, 0)}
    )
    return reader.read()


def _version(about: Record) -> tuple[int, int]:
    if not (found := re.match(r"(\d{1,9})\.(\d{1,9})(\.|$)", text := about.text("Version"))):
        raise about.error(f"the version is {quoted(text)}, where one such as 0.4 belongs")
    return int(found[1]), int(found[2])


def _steps(about: Record) -> tuple[int, float]:
    """How many there are, and their minutes."""
    if (step := about.number("Time step (min)", 60, least=1)) % 1 or 60 % step:
        raise about.error(f"its steps of {step:g} minutes must divide an hour")
    if about.has("Time horizon (min)"):
        minutes = about.number("Time horizon (min)")
    else:
        minutes = 60 * about.number("Time (h)" if about.has("Time (h)") else "Time horizon (h)")
    if minutes < step or minutes % step:
        raise about.error(
            f"the horizon is {minutes / 60:g} hours, and must be a whole number of steps"
        )
    limits.check_limit(int(minutes / step), limits.HOURS, "hours", about.place)
    return int(minutes / step), step


class _Reader:
    def __init__(self, file: Record, draft: MarketDraft, version: tuple[int, int]) -> None:
        self.file, self.draft, self.hours, self.version = file, draft, len(draft.hours), version
        self.step = float(draft.lengths[0])  # hours
        self.buses: dict[str, int] = {}
        self.bus_names: list[str] = []
        self.penalties: dict[str, float] = {}
        self.has_negative_costs = False
        self.forced = np.zeros(self.hours)  # MW that must be taken
        self.largest_minimum = np.zeros(self.hours)  # among the units that may be off
        self.reserves = (
            _single_reserve(file) if version < (0, 3) else file.parts("Reserves", "reserve")
        )
        self.holders: dict[str, list[int]] = {name: [] for name in self.reserves}

    def read(self) -> Source:
        file, draft = self.file, self.draft
        lines = file.parts("Transmission lines", "line")
        self._add_buses(has_lines=bool(lines))
        for name, unit in file.parts("Generators", "generator").items():
            kind = unit.text("Type", "Thermal")
            if kind.lower() not in ("thermal", "profiled"):
                raise unit.error(f"its type is {quoted(kind)}, not Thermal or Profiled")
            (self._add_thermal if kind.lower() == "thermal" else self._add_profiled)(name, unit)
        for name, load in file.parts("Price-sensitive loads", "load").items():
            number = self._add_priced(name, load, "Revenue ($/MW)", Qmin=0, Qmax=0)
            draft.set_range(number, 0.0 - load.series("Demand (MW)", self.hours, least=0), 0)
        for name, store in file.parts("Storage units", "storage unit").items():
            bus = self.bus_names[self._bus(store) - 1]
            add_store(draft, name, store, bus, waste_may_pay=self._waste_may_pay())
        self._add_lines(lines)
        self._add_contingencies({name: number for number, name in enumerate(lines, 1)})
        self._add_reserves()
        for kind, keys in file.unread().items():
            if self.version > _LAST_KNOWN:
                draft.cannot_model("unknown_fields", f"what version 0.4 lacks in {kind}", *keys)
            else:  # the package passes over them too
                draft.detail(f"not read in {kind}", *keys)
        return draft.source(self.bus_names)._replace(penalties=tuple(self.penalties.items()))

    def _waste_may_pay(self) -> bool:
        load = np.sum(list(self.draft.bus_loads.values()), axis=0)
        return self.has_negative_costs or bool((self.forced + self.largest_minimum > load).any())

    def add_penalty(self, argument: str, prices: Mapping[str, Floats]) -> None:
        """`prices` are by element and hour, where the argument takes one figure."""
        highest = max(float(series.max()) for series in prices.values())
        self.penalties[argument] = highest / self.step
        lower = [name for name, series in prices.items() if series.min() < highest]
        self.draft.cannot_model("penalties", "penalties that differ by hour or by line", *lower)
        self.draft.detail(
            f"unless it is given, {argument} is the file's penalty", f"{highest / self.step:g}"
        )

    def _bus(self, record: Record, key: str = "Bus") -> int:
        return _among(record, "bus", record.text(key), self.buses)

    def _add_buses(self, has_lines: bool) -> None:
        buses = self.file.parts("Buses", "bus")
        loads = {name: bus.series("Load (MW)", self.hours) for name, bus in buses.items()}
        if not loads:
            raise self.file.error("it has no 'Buses'")
        if has_lines:
            self.buses = {n: self.draft.add_bus(buses[n].label, mw) for n, mw in loads.items()}
            self.bus_names = list(buses)
            return
        first, *others = buses
        total = np.sum(list(loads.values()), axis=0)
        self.buses = dict.fromkeys(buses, self.draft.add_bus(buses[first].label, total))
        self.bus_names = [first]
        self.draft.detail(f"with no lines, these buses are part of bus {first}", *others)

    def _add_priced(self, name: str, unit: Record, key: str, **gen: float) -> int:
        price = unit.series(key, self.hours) / self.step
        cost = polynomial_row(price[0], 0)
        number = self.draft.add_unit(unit.label, name, self._bus(unit), cost, "", **gen)
        self.has_negative_costs |= bool(price.min() < 0)
        if varies(price):
            self.draft.conditions[number]["cost"] = price
        return number

    def _add_profiled(self, name: str, unit: Record) -> None:
        low = unit.series("Minimum power (MW)", self.hours, 0)
        high = unit.series("Maximum power (MW)", self.hours)
        self.draft.set_range(self._add_priced(name, unit, "Cost ($/MW)"), low, high)
        self.forced += low

    def _add_thermal(self, name: str, unit: Record) -> None:
        draft = self.draft
        mw, dollars = cost_curves(draft, name, unit)
        cost, by_hour = one_curve(unit, mw, dollars / self.step)
        number = draft.add_unit(unit.label, name, self._bus(unit), cost)
        draft.set_range(number, mw[:, 0], mw[:, -1], stays_on=True)
        if by_hour:
            draft.conditions[number] |= by_hour
        self.has_negative_costs |= bool((np.diff(dollars) < 0).any())
        up, down, start, stop = (
            unit.number(f"{kind} limit (MW)", inf, least=0)
            for kind in ("Ramp up", "Ramp down", "Startup", "Shutdown")
        )
        low, high = mw[:, 0].max(), mw.max()
        if start < low:
            draft.remark("raised start-up limits to the least output, as the package does", name)
            start = low
        ramps_bind = mw.min() + up < min(start, high) or mw.min() + down < min(stop, high)
        if varies(mw[:, 0]) and (ramps_bind or mw.min() <= stop < low):
            what = "limits in the starts and stops of units whose least output varies by hour"
            draft.cannot_model("varying_minimum", what, name)
        hours = unit.whole("Initial status (h)", 0, least=-inf)
        before = unit.number("Initial power (MW)", np.nan)
        if not hours and unit.has("Initial status (h)"):
            raise unit.error("'Initial status (h)' is 0; give hours on, or hours off below 0")
        if hours < 0 and before > 1e-3:
            raise unit.error(f"it is off at first, but its 'Initial power (MW)' is {before:g}")
        if must_run := self._must_run(number, unit):
            self.forced += mw[:, 0]
        else:
            self.largest_minimum = np.maximum(self.largest_minimum, mw[:, 0])
        starts = start_costs(draft, name, unit)
        commit(
            draft,
            number,
            low,
            starts,
            min_up=unit.whole("Minimum uptime (h)", 1),
            min_down=unit.whole("Minimum downtime (h)", 1),
            initial_hours=hours or np.nan,
            must_run=must_run,
            # Ramps above the minimum hold in a start and a stop too, but for a first hour's start.
            startup_limit=min(start, low + up),
            initial_startup_limit=min(start, high),
            # Reserve counts against the ramp down, and not against the shut-down limit.
            shutdown_limit=min(stop, low + down),
            shutdown_reserve_limit=min(low + down, high),
            non_fuel_startup_cost=starts[-1][1] if "fuel_price" in by_hour else np.nan,
        )
        if min(up, down, stop) < inf:
            initial = before if hours > 0 else np.nan
            draft.add_row(
                "ramps", unit=number, up=up / self.step, down=down / self.step, initial=initial
            )
        for product in self._eligibility(unit):
            _among(unit, "reserve", product, self.holders).append(number)

    def _eligibility(self, unit: Record) -> list[str]:
        if self.version >= (0, 3):
            return list(dict.fromkeys(map(str, unit.listed("Reserve eligibility", []))))
        key = "Provides spinning reserves?"
        return list(self.reserves) if unit.switch(key, unit.get(key, False)) else []

    def _must_run(self, number: int, unit: Record) -> bool:
        """Whether it does in all hours. Anything less goes into the conditions."""
        must, status = (
            [
                None if each is None else unit.switch(key, each)
                for each in unit.by_hour(key, unit.get(key, [None] * self.hours), self.hours)
            ]
            for key in ("Must run?", "Commitment status")
        )
        if (True, False) in zip(must, status, strict=True):
            raise unit.error("it must run in an hour in which its 'Commitment status' is false")
        if not all(must):
            self.draft.set_status(number, [a or b for a, b in zip(must, status, strict=True)])
        return all(must)

    def _add_lines(self, lines: Mapping[str, Record]) -> None:
        penalties = {}
        for number, (name, line) in enumerate(lines.items(), 1):
            ratings = [
                line.series(f"{kind} flow limit (MW)", self.hours, inf, least=0)
                for kind in ("Normal", "Emergency")
            ]
            if any(map(varies, ratings)):
                self.draft.set_hourly(
                    "branch", number, limit=ratings[0], emergency_limit=ratings[1]
                )
            normal, emergency = (float(series.max()) for series in ratings)
            if not (normal and emergency and (susceptance := line.number("Susceptance (S)"))):
                raise line.error("its susceptance and its flow limits must not be 0")
            line.skip("Reactance (ohms)")
            penalty = line.series("Flow limit penalty ($/MW)", self.hours, 5000, least=0)
            if min(normal, emergency) < inf:
                penalties[name] = penalty
            self.draft.add(
                "branch",
                line.label,
                fbus=self._bus(line, "Source bus"),
                tbus=self._bus(line, "Target bus"),
                x=radians(BASE_MVA) / susceptance,  # the library's files give MW for each degree
                rateA=normal,
                rateC=emergency,
                status=1,
            )
        if penalties:
            self.add_penalty("overload_price", penalties)

    def _add_contingencies(self, lines: Mapping[str, int]) -> None:
        lost = []
        for name, event in self.file.parts("Contingencies", "contingency").items():
            out = [_among(event, "line", str(n), lines) for n in event.listed("Affected lines", [])]
            units = event.listed("Affected generators", []) + event.listed("Affected units", [])
            if units:
                self.draft.cannot_model("unit_outages", "contingencies that lose units", name)
            elif len(set(out)) > 1:
                for branch in dict.fromkeys(out):
                    self.draft.add_row("contingencies", branch=branch, contingency=name)
            else:
                lost += out
        for branch in dict.fromkeys(lost):
            self.draft.add_row("contingencies", branch=branch)

    def _add_reserves(self) -> None:
        for name, reserve in self.reserves.items():
            kind, mw = reserve.text("Type"), reserve.series("Amount (MW)", self.hours, least=0)
            penalty = reserve.series("Shortfall penalty ($/MW)", self.hours, -1)
            if kind.lower() == "spinning":
                price = np.where(penalty < 0, np.nan, penalty / self.step)
                ramps = {"uses_ramp": True, "uses_ramp_back": True}
                more = {"ramp_minutes": 60 * self.step} if self.step < 1 else {}
                self.draft.require(
                    name, mw, self.holders[name], shortage_price=price, **ramps, **more
                )
            elif kind.lower() == "flexiramp":
                if mw.any():
                    self.draft.cannot_model("flexiramp", "flexible ramping reserves", name)
            else:
                raise reserve.error(f"its type is {quoted(kind)}, not spinning or flexiramp")


def _among(record: Record, kind: str, name: str, known: Mapping[str, Any]) -> Any:
    if name not in known:
        raise record.error(f"there is no {kind} {quoted(name)}")
    return known[name]


def _single_reserve(file: Record) -> dict[str, Record]:
    """Before version 0.3 there is one product, which the package names r1."""
    section = file.part("'Reserves'", file.get("Reserves", {}) or {}, "Reserves")
    if not section.has("Spinning (MW)"):
        return {}
    fields = {"Type": "spinning", "Amount (MW)": section.get("Spinning (MW)")}
    return {"r1": section.part("'Spinning (MW)'", fields, "reserve")}
