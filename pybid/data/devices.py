"""The tables of a day-ahead market, as read. Units, buses and branches are rows of the case."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf, nan
from typing import Any, Literal

from pybid.data.arrays import Ints
from pybid.data.hours import HourLabel


@dataclass(frozen=True)
class Committed:
    """A unit that the operator commits."""

    starts: tuple[tuple[float, float], ...] = ((0, 0.0),)  # hours off and $, the hottest first
    shutdown_cost: float = 0.0
    no_load_cost: float | None = None  # None: the constant of its cost in each hour
    min_up: float = 1  # hours, as are the next two
    min_down: float = 1
    initial_hours: float = 0  # on if positive and off if negative; 0 leaves the first period free
    must_run: bool = False
    startup_limit: float = inf
    shutdown_limit: float = inf
    # These two only loosen the limits above: for a start in the run's first hour, and for output
    # plus reserve in the hour before a stop.
    initial_startup_limit: float = -inf
    shutdown_reserve_limit: float = -inf
    max_starts: float = inf  # in a day
    non_fuel_startup_cost: float = 0.0  # the part of each start's that no fuel price moves
    place: str = field(default="", compare=False)  # "file, row N"


# A storage resource's columns in the conditions, and the figures that they set.
_SAME_NAMES = "inflow", "level", "cost", "loss", "charge_efficiency", "discharge_efficiency"
_HOURLY = {name: name for name in _SAME_NAMES} | {"min_level": "minimum", "max_level": "mwh"}


@dataclass(frozen=True)
class StorageResource:
    name: str
    bus: int
    mw: float
    charge_mw: float
    mwh: float
    minimum: float
    charge_efficiency: float
    discharge_efficiency: float
    loss: float  # the share of the level lost in each hour
    initial: float
    final: float
    is_cyclic: bool  # the operator chooses the first level, and ends on it
    cost: float
    final_max: float = float("inf")  # `final` is the least that it ends on, and this the most
    inflow: float = 0.0  # MW into its level, which may be spilled
    spill_cost: float = 0.0
    max_cycles: float = inf  # the most that it gives out in a day, in multiples of `mwh`
    # Only conditions set these: the level after a period, and the least MW each way.
    level: float = nan
    least_mw: float = 0.0
    least_charge_mw: float = 0.0

    def under(self, given: Mapping[str, float]) -> "StorageResource":
        """In a period with these conditions. What is `available` limits it both ways."""
        on, mw = given.get("on", 1.0), min(given.get("available", inf), self.mw)
        most = given.get("charge_available", mw if mw < self.mw else inf)
        mw, charge_mw = on * mw, on * min(most, self.charge_mw)
        figures: dict[str, Any] = {own: given[n] for n, own in _HOURLY.items() if n in given}
        figures["least_mw"] = min(given.get("minimum", 0.0), mw)
        figures["least_charge_mw"] = min(given.get("charge_minimum", 0.0), charge_mw)
        return replace(self, mw=mw, charge_mw=charge_mw, **figures)

    @property
    def at_cost(self) -> tuple[float, float, float, float]:
        """As an offer: MW and a price to charge, and MW and a price to discharge."""
        return self.charge_mw, 0.0, self.mw, self.cost


@dataclass(frozen=True)
class Product:
    name: str
    is_up: bool
    minutes: float  # infinite where ramps don't limit it
    uses_ramp: bool  # it counts against the hourly ramp, and the start-up and shut-down limits
    uses_ramp_back: bool = False  # from deployed reserve, the next hour's output is within a ramp
    ramp_minutes: float = 60  # in which a reserve that uses the ramp is taken to be deployed
    duration: float = 1  # the hours for which storage must be able to keep it up


@dataclass(frozen=True)
class Zone:
    """Whose reserve of a product counts towards a requirement."""

    product: int
    area: int | None = None
    units: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Reserves:
    products: tuple[Product, ...]
    zones: tuple[Zone, ...]
    needs: dict[HourLabel, dict[int, tuple[float, float]]]  # by zone: MW and the shortage price


@dataclass(frozen=True)
class Interface:
    name: str
    weights: tuple[tuple[int, float], ...]  # by branch, on its MW from the from end
    least: float
    most: float
    by_angles: bool  # on `ac`, it limits the flow that `dc` would make of the angles


@dataclass(frozen=True)
class Limit:
    """On a weighted sum of outputs: MW in each period, or else MWh in each day or in the run."""

    name: str
    per: Literal["period", "day", "run"]
    least: float
    most: float
    units: tuple[tuple[int, float], ...]  # each with its weight
    stores: tuple[tuple[int, float], ...] = ()  # by their rows in the table of storage
    counts_charge: bool = True  # as a negative output

    @property
    def is_budget(self) -> bool:
        return self.per != "period"


@dataclass(frozen=True, eq=False)
class Contingencies:
    """A *loss* is the row of a branch that is lost alone, or else −1 − a place among `groups`."""

    singles: Ints
    groups: tuple[tuple[str, tuple[int, ...]], ...] = ()  # names, and the branches lost together

    def label(self, loss: int) -> int | str:
        return loss + 1 if loss >= 0 else self.groups[-1 - loss][0]


def loss_in_words(label: object) -> str:
    """Of a contingency's label."""
    return f"contingency {label}" if isinstance(label, str) else f"the loss of branch {label}"


# By hour, and by seller and product: MW, price and cost. Storage is numbered after the units.
ReserveOffers = dict[HourLabel, dict[tuple[int, int], tuple[float, float, float]]]
# By hour and row: start-up prices, a no-load price, or as `StorageResource.at_cost` for each step.
HourlyOffers = dict[HourLabel, dict[int, tuple[float, ...]]]
