"""Hours that ramp limits tie together, as one market with a copy of the network for each hour."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from pybid.arrays import Floats, Ints
from pybid.case import Branches, Buses, Case, DcLines, Units
from pybid.hours import HourLabel
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.diagnosis import explain
from pybid.market.venue import Venue
from pybid.network import NO_LIMIT
from pybid.problem import Status
from pybid.ramps import Ramp, Step

Part = TypeVar("Part", Buses, Units, Branches, DcLines)
Value = TypeVar("Value")


class Day:
    """Hour h's unit u is unit h × (units in the case) + u here; buses and branches likewise."""

    def __init__(self, hours: Sequence[Auction], ramps: Mapping[int, Ramp]) -> None:
        self.hours, self._ramps, self.case = hours, ramps, hours[0].case
        cases = [_within_reach(hour) for hour in hours]
        parts = {
            name: _stacked([getattr(case, name) for case in cases], len(self.case.buses))
            for name in ("buses", "units", "branches", "dc_lines")
        }
        submitted = self.joined([hour.submitted for hour in hours])
        steps = list(binding_steps(cases, ramps))
        self.auction = Auction(replace(self.case, **parts), hours[0].options, submitted, steps)

    def joined(self, by_hour: Sequence[Mapping[int, Value]]) -> dict[int, Value]:
        """From each hour's own units to the day's."""
        size = len(self.case.units)
        return {h * size + u: value for h, own in enumerate(by_hour) for u, value in own.items()}

    def company(self, by_hour: Sequence[Company]) -> Company:
        units = self.joined([dict.fromkeys(company.units) for company in by_hour])
        none = np.zeros(len(self.case.buses))
        exposure = np.concatenate([none if c.exposure is None else c.exposure for c in by_hour])
        cash = sum(company.cash for company in by_hour)
        return Company(tuple(units), exposure if exposure.any() else None, cash)

    @property
    def hour_of_bus(self) -> Ints:
        return self.auction.structure.network.bus_rows // len(self.case.buses)

    def by_hour(self, by_bus: Floats) -> Floats:
        return np.bincount(self.hour_of_bus, by_bus, len(self.hours)).astype(float)

    def explain(
        self, labels: Sequence[HourLabel], status: Status, reason: str
    ) -> tuple[Status, str]:
        """An hour that fails alone, or else the fewest hours that the ramps cannot join."""
        for label, hour in zip(labels, self.hours, strict=True):
            alone = Venue(hour.structure, hour.options.engine).clear(hour.terms)
            if not alone.status.solved:
                status, reason = explain(hour, alone.status, alone.reason)
                return status, f"hour {label}, which ramps tie to the others: {reason}"
        if status is not Status.INFEASIBLE:
            return status, reason
        free_start = {unit: replace(ramp, initial=None) for unit, ramp in self._ramps.items()}

        def clears(first: int, last: int, ramps: Mapping[int, Ramp]) -> bool:
            part = Day(self.hours[first : last + 1], ramps).auction
            return Venue(part.structure, part.options.engine).clear(part.terms).status.solved

        last = bisect_left(
            range(len(labels) - 1), True, key=lambda h: not clears(0, h, self._ramps)
        )
        first = bisect_left(range(last), True, key=lambda h: clears(h, last, free_start)) - 1
        start = f"hour {labels[first]}" if first >= 0 else "the initial outputs"
        return status, f"the ramp limits cannot follow the load from {start} to hour {labels[last]}"


def binding_steps(cases: Sequence[Case], ramps: Mapping[int, Ramp]) -> Iterator[Step]:
    """The limits that outputs could break. A unit that starts or stops is free in that step."""
    size, first = len(cases[0].units), cases[0].units
    for unit, ramp in ramps.items():
        if ramp.initial is not None and first.in_service[unit]:
            least, most = ramp.initial - ramp.down, ramp.initial + ramp.up
            if least > first.pmin[unit] or most < first.pmax[unit]:
                yield Step(unit, None, least, most)
        for hour, (before, after) in enumerate(pairwise(case.units for case in cases), 1):
            rise, fall = after.pmax[unit] - before.pmin[unit], before.pmax[unit] - after.pmin[unit]
            is_on = before.in_service[unit] and after.in_service[unit]
            if is_on and (rise > ramp.up or fall > ramp.down):
                yield Step(hour * size + unit, (hour - 1) * size + unit, -ramp.down, ramp.up)


def _within_reach(hour: Auction) -> Case:
    """A unit with no limit keeps the segments that it has in its own hour."""
    units = hour.case.units
    pmin, pmax = units.pmin.copy(), units.pmax.copy()
    for unit, offer in hour.offers.items():
        if max(pmax[unit], -pmin[unit]) >= NO_LIMIT:
            pmin[unit], pmax[unit] = offer.edges[[0, -1]]
    return replace(hour.case, units=replace(units, pmin=pmin, pmax=pmax))


def _stacked(parts: Sequence[Part], bus_count: int) -> Part:
    columns: dict[str, Any] = {}
    for name in (field.name for field in fields(parts[0])):
        each = [getattr(part, name) for part in parts]
        if name in ("bus", "from_bus", "to_bus"):
            each = [rows + hour * bus_count for hour, rows in enumerate(each)]
        if each[0] is not None:
            columns[name] = sum(each, ()) if isinstance(each[0], tuple) else np.concatenate(each)
    return replace(parts[0], **columns)
