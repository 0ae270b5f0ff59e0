"""The JSON files of UnitCommitment.jl, in versions 0.3 and 0.4."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from math import inf, radians
from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import quoted
from pybid.io import limits
from pybid.io.draft import piecewise_row, polynomial_row
from pybid.io.market.draft import BASE_MVA, MarketDraft, Source, varies
from pybid.io.market.records import Record

_CURVE = "Production cost curve (MW)", "Production cost curve ($)"
_PICKS: dict[str, Callable[[Floats], Any]] = {"lowest": np.min, "highest": np.max, "mean": np.mean}


def read_unitcommitment_jl(file: Record, name: str) -> Source:
    about = file.part("'Parameters'", file.get("Parameters"), "Parameters")
    hours = _hour_count(about)
    reader = _Reader(file, MarketDraft(name, file.place, range(1, hours + 1)))
    penalty = reader.steady(about, "Power balance penalty ($/MW)", "highest", 1000)
    reader.draft.notes.append(f"to shed load at the file's penalty, give --voll {penalty:g}")
    return reader.read()


def _hour_count(about: Record) -> int:
    if not re.fullmatch(r"0\.[34](\.\d+)?", version := about.text("Version")):
        raise about.error(f"the version is {quoted(version)}; pybid reads 0.3 and 0.4")
    if (step := about.number("Time step (min)", 60)) != 60:
        raise about.error(f"its steps are of {step:g} minutes, and pybid clears whole hours")
    if about.has("Time horizon (min)"):
        hours = about.number("Time horizon (min)") / 60
    else:
        hours = about.number("Time (h)" if about.has("Time (h)") else "Time horizon (h)")
    if hours < 1 or hours % 1:
        raise about.error(f"the horizon is {hours:g} hours, and must be a whole number from 1")
    limits.check_limit(int(hours), limits.HOURS, "hours", about.place)
    return int(hours)


class _Reader:
    def __init__(self, file: Record, draft: MarketDraft) -> None:
        self.file, self.draft, self.hours = file, draft, len(draft.hours)
        self.buses: dict[str, int] = {}
        self.bus_names: list[str] = []
        self.reserves = file.parts("Reserves", "reserve")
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
            self._add_store(name, store)
        self._add_lines(lines)
        self._add_contingencies({name: number for number, name in enumerate(lines, 1)})
        self._add_reserves()
        draft.notes += file.left_out()
        return draft.source(self.bus_names)

    def steady(
        self, record: Record, key: str, pick: str, default: float | None = None, most: float = inf
    ) -> float:
        """One figure, where the format allows one for each hour."""
        series = record.series(key, self.hours, default, 0, most)
        if not varies(series):
            return float(series[0])
        self.draft.remark(f"took the {pick} of the hours' {quoted(key)}", record.label)
        return float(_PICKS[pick](series))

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
        self.draft.note(f"with no lines, these buses are part of bus {first}", others)

    def _add_priced(self, name: str, unit: Record, key: str, **gen: float) -> int:
        price = unit.series(key, self.hours)
        cost = polynomial_row(price[0], 0)
        number = self.draft.add_unit(unit.label, name, self._bus(unit), cost, "", **gen)
        if varies(price):
            self.draft.conditions[number]["cost"] = price
        return number

    def _add_profiled(self, name: str, unit: Record) -> None:
        low = unit.series("Minimum power (MW)", self.hours, 0)
        high = unit.series("Maximum power (MW)", self.hours)
        self.draft.set_range(self._add_priced(name, unit, "Cost ($/MW)"), low, high)

    def _add_thermal(self, name: str, unit: Record) -> None:
        draft, (mw, dollars) = self.draft, self._curves(unit)
        cost, price = _one_curve(unit, mw, dollars)
        number = draft.add_unit(unit.label, name, self._bus(unit), cost)
        draft.set_range(number, mw[:, 0], mw[:, -1], stays_on=True)
        if price is not None:
            draft.conditions[number]["cost"] = price
        up, down, start, stop = (
            unit.number(f"{kind} limit (MW)", inf, least=0)
            for kind in ("Ramp up", "Ramp down", "Startup", "Shutdown")
        )
        if start < (low := mw[:, 0].max()):
            draft.remark("raised start-up limits to the least output", name)
        hours = unit.whole("Initial status (h)", 0, least=-inf)
        before = unit.number("Initial power (MW)", np.nan)
        if not hours and unit.has("Initial status (h)"):
            raise unit.error("'Initial status (h)' is 0; give hours on, or hours off below 0")
        if hours < 0 and before > 1e-3:
            raise unit.error(f"it is off at first, but its 'Initial power (MW)' is {before:g}")
        draft.commit(
            number,
            _starts(unit),
            min_up=unit.whole("Minimum uptime (h)", 1),
            min_down=unit.whole("Minimum downtime (h)", 1),
            initial_hours=hours or np.nan,
            must_run=self._must_run(number, unit),
            # In its default formulation, ramps above the minimum hold in a start and a stop too.
            startup_limit=min(max(start, low), low + up),
            shutdown_limit=min(stop, low + down),
        )
        if min(up, down, stop) < inf:
            initial = before if hours > 0 else np.nan
            draft.add_row("ramps", unit=number, up=up, down=down, initial=initial)
        for product in dict.fromkeys(map(str, unit.listed("Reserve eligibility", []))):
            _among(unit, "reserve", product, self.holders).append(number)

    def _curves(self, unit: Record) -> tuple[Floats, Floats]:
        """MW and dollars, by hour and point."""
        mw, dollars = (
            np.array([unit.spread(key, point, self.hours) for point in unit.listed(key)]).T
            for key in _CURVE
        )
        if mw.shape != dollars.shape or not mw.size:
            raise unit.error("its cost curve needs as many $ as MW, and one of each at least")
        if (np.diff(mw) < 0).any():
            raise unit.error(f"the points of {quoted(_CURVE[0])} must not fall")
        return mw, dollars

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

    def _add_store(self, name: str, store: Record) -> None:
        draft, steady = self.draft, self.steady
        into, out = (
            steady(store, f"{way} efficiency", "mean", 1, most=1) for way in ("Charge", "Discharge")
        )
        if not into * out:
            raise store.error("its efficiencies must be above 0")
        least = steady(store, "Minimum level (MWh)", "highest", 0)
        most = steady(store, "Maximum level (MWh)", "lowest")
        if charge_cost := steady(store, "Charge cost ($/MW)", "mean"):
            draft.remark("the cost of charging is paid as the energy is given out again", name)
        for way in ("charge", "discharge"):
            if store.series(f"Minimum {way} rate (MW)", self.hours, 0).any():
                draft.remark("dropped the least rates of charge and discharge", name)
        if store.number("Last period maximum level (MWh)", inf) < most:
            draft.remark("dropped the highest level in the last hour", name)
        key = "Allow simultaneous charging and discharging"
        if any(store.by_hour(key, store.get(key, True), self.hours)):
            draft.remark("stores never charge and discharge in one hour", name)
        if not least <= (initial := store.number("Initial level (MWh)", 0)) <= most:
            raise store.error(f"its initial level is {initial:g} MWh, not {least:g} to {most:g}")
        draft.add_store(
            name,
            bus=self.bus_names[self._bus(store) - 1],
            mw=steady(store, "Maximum discharge rate (MW)", "lowest"),
            charge_mw=steady(store, "Maximum charge rate (MW)", "lowest"),
            mwh=most,
            minimum=least,
            initial=initial,
            final=max(store.number("Last period minimum level (MWh)", least, 0, most), least),
            charge_efficiency=into,
            discharge_efficiency=out,
            loss=steady(store, "Loss factor", "mean", 0, most=1),
            cost=steady(store, "Discharge cost ($/MW)", "mean") + charge_cost / (into * out),
        )

    def _add_lines(self, lines: Mapping[str, Record]) -> None:
        penalties = set()
        for line in lines.values():
            normal, emergency = (
                self.steady(line, f"{kind} flow limit (MW)", "lowest", inf)
                for kind in ("Normal", "Emergency")
            )
            if not (normal and emergency and (susceptance := line.number("Susceptance (S)"))):
                raise line.error("its susceptance and its flow limits must not be 0")
            penalty = self.steady(line, "Flow limit penalty ($/MW)", "highest", 5000)
            if min(normal, emergency) < inf:
                penalties.add(penalty)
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
            which = "highest " * (len(penalties) > 1)
            self.draft.notes.append(
                f"to overload lines at the file's {which}penalty, give --overload-price "
                f"{max(penalties):g}"
            )

    def _add_contingencies(self, lines: Mapping[str, int]) -> None:
        lost = []
        for name, event in self.file.parts("Contingencies", "contingency").items():
            out = [_among(event, "line", str(n), lines) for n in event.listed("Affected lines", [])]
            units = event.listed("Affected generators", []) + event.listed("Affected units", [])
            if units or len(out) != 1:
                self.draft.remark("dropped contingencies that are not the loss of one line", name)
            else:
                lost += out
        for branch in dict.fromkeys(lost):
            self.draft.add_row("contingencies", branch=branch)

    def _add_reserves(self) -> None:
        for name, reserve in self.reserves.items():
            kind, mw = reserve.text("Type"), reserve.series("Amount (MW)", self.hours, least=0)
            penalty = reserve.series("Shortfall penalty ($/MW)", self.hours, -1)
            if kind.lower() == "spinning":
                price = np.where(penalty < 0, np.nan, penalty)
                self.draft.require(
                    name, mw, self.holders[name], shortage_price=price, uses_ramp=True
                )
            elif kind.lower() == "flexiramp":
                self.draft.remark("dropped flexiramp reserves, which pybid does not model", name)
            else:
                raise reserve.error(f"its type is {quoted(kind)}, not spinning or flexiramp")


def _among(record: Record, kind: str, name: str, known: Mapping[str, Any]) -> Any:
    if name not in known:
        raise record.error(f"there is no {kind} {quoted(name)}")
    return known[name]


def _starts(unit: Record) -> list[tuple[int, float]]:
    delays, costs = (
        [unit.checked(key, each, least=0) for each in unit.listed(key, [default])]
        for key, default in (("Startup delays (h)", 1), ("Startup costs ($)", 0))
    )
    if len(delays) != len(costs) or not costs or any(a >= b for a, b in pairwise(delays)):
        raise unit.error("it needs one start-up cost for each delay, and delays that rise")
    return [(int(np.ceil(delay)), cost) for delay, cost in zip(delays, costs, strict=True)]


def _one_curve(unit: Record, mw: Floats, dollars: Floats) -> tuple[list[float], Floats | None]:
    """A row of gencost for all hours; and each hour's $/MWh, if only that can say what it costs."""
    points = dict(zip(mw.ravel().tolist(), dollars.ravel().tolist(), strict=True))
    every, costs = np.array(sorted(points.items())).T
    # Each hour's curve must be a stretch of the one through the points of all hours.
    if all(
        np.allclose(np.interp(every[inside], x, y), costs[inside])
        and np.allclose(np.interp(x, every, costs), y)
        for x, y in np.unique(np.stack([mw, dollars], axis=1), axis=0)
        for inside in [(every >= x[0]) & (every <= x[-1])]
    ):
        if len(every) > mw.shape[1]:  # the hours' own ends are no bends
            bends = np.abs(np.diff(np.diff(costs) / np.diff(every))) > 1e-6
            every, costs = (each[np.r_[True, bends, True]] for each in (every, costs))
        return piecewise_row(every, costs), None
    price = np.divide(dollars[:, -1], mw[:, -1], out=np.zeros(len(mw)), where=mw[:, -1] != 0)
    if np.allclose(dollars, mw * price[:, None]):
        return polynomial_row(price[0], 0), price
    raise unit.error(
        "its cost curve changes shape by hour; pybid takes a range that varies along one curve, "
        "or one price for each hour"
    )
