"""The hours and scenarios that must be solved together: the unit of work and of storage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from pybid.data.arrays import Floats
from pybid.data.exchange import TradingDay
from pybid.data.forecast_errors import ForecastErrors
from pybid.data.hours import Hour, HourLabel
from pybid.data.timeline import Timeline


@dataclass(frozen=True, eq=False)
class State:
    """Where a market stands before an hour. NaN is unknown, and leaves that hour free."""

    hours_on: Floats  # by unit: negative for hours off, and 0 for unknown
    mw: Floats  # by unit
    shortfall: Floats  # 2 × unit: the day's offered and true cost so far, less its revenue
    carried: Mapping[str, Floats] = field(default_factory=dict)  # by table, such as storage levels


# By scenario, for each trajectory that a command follows; "" is that of the offers given.
States: TypeAlias = Mapping[str, Sequence[State]]


@dataclass(frozen=True)
class Window:
    """A horizon's place in its run."""

    first: int = 0  # the periods before it
    look_ahead: int = 0  # its last periods, which are solved but not kept
    is_last: bool = True


@dataclass(frozen=True, eq=False)
class Horizon:
    """A plain hour is the smallest: one period, and one scenario that is certain."""

    hours: tuple[Hour, ...]
    devices: Mapping[str, Any] = field(default_factory=dict)  # tables, such as ramps, by keyword
    links: tuple[str, ...] = ()  # the keywords of those that tie its hours together
    window: Window = Window()
    states: States = field(default_factory=dict)  # left by the window before; else the tables' own
    actuals: tuple[Hour, ...] = ()  # in a backtest, the `hours` as they turned out
    forecast: tuple[Hour, ...] = ()  # and as the company saw them
    errors: ForecastErrors | None = None
    trading: TradingDay | None = None  # on an exchange
    intervals: tuple[Hour, ...] = ()  # the `actuals`, if real time cuts each into several

    @property
    def timeline(self) -> Timeline:
        return Timeline(tuple(hour.time for hour in self.hours))

    @property
    def kept(self) -> tuple[Hour, ...]:
        return self.hours[: len(self.hours) - self.window.look_ahead]

    @property
    def label(self) -> HourLabel:
        first, last = self.kept[0].label, self.kept[-1].label
        return first if len(self.kept) == 1 else f"{first} to {last}"

    @property
    def has_scenarios(self) -> bool:
        return bool(self.hours[0].scenarios)

    def hour_alone(self, period: int) -> "Horizon":
        return Horizon((self.hours[period],), self.devices)

    def following(self, trajectory: str) -> "Horizon":
        own = self.states.get(trajectory, self.states.get(""))
        return replace(self, states={"": own}) if own else self
