"""The hours and scenarios that must be solved together: the unit of work and of storage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pybid.data.hours import Hour, HourLabel


@dataclass(frozen=True, eq=False)
class Horizon:
    """A plain hour is the smallest: one period, and one scenario that is certain."""

    hours: tuple[Hour, ...]
    devices: Mapping[str, Any] = field(default_factory=dict)  # tables, such as ramps, by keyword
    links: tuple[str, ...] = ()  # the keywords of those that tie its hours together

    @property
    def label(self) -> HourLabel:
        first, last = self.hours[0].label, self.hours[-1].label
        return first if len(self.hours) == 1 else f"{first} to {last}"

    @property
    def has_scenarios(self) -> bool:
        return bool(self.hours[0].scenarios)

    def hour_alone(self, period: int) -> "Horizon":
        kept = {name: table for name, table in self.devices.items() if name not in self.links}
        return Horizon((self.hours[period],), kept)
