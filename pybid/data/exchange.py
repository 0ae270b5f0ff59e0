"""A market with zones and no network: its auctions day by day, and what holds for them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Literal, NamedTuple

from pybid.data.auction import Auction
from pybid.data.costs import Cost
from pybid.data.rules import Rules


@dataclass(frozen=True, eq=False)
class Terms:
    """Units are numbered by their places in `units`, and zones likewise."""

    zones: tuple[str, ...]
    units: tuple[str, ...] = ()
    currency: str = ""  # its code, if any file states one
    rules: Rules = field(default_factory=Rules)
    # Which price holds, where several clear the same MW.
    price_rule: Literal["lowest", "middle"] = "lowest"
    whole: int | None = None  # a zone whose curves are those of all the others together
    costs: Mapping[int, Cost] = field(default_factory=dict)  # by unit
    reference_levels: Mapping[int, Cost] = field(default_factory=dict)
    plant: tuple[int, ...] = ()  # by resource of the case: its number as a unit

    def with_units(self, names: Sequence[str]) -> tuple["Terms", list[int]]:
        """And their numbers. Those that are new come last."""
        numbers = {name: at for at, name in enumerate(dict.fromkeys((*self.units, *names)))}
        return replace(self, units=tuple(numbers)), [numbers[name] for name in names]


@dataclass(frozen=True, eq=False)
class Exchange:
    terms: Terms
    auctions: tuple[Auction, ...]  # in order; after two or more comes tomorrow's
    where: str  # its files, for messages
    currency_from: str = ""  # the one that states the currency
    needs_links: bool = False  # or else its files say how its zones trade
    agents: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # each member's units

    @property
    def has_curves(self) -> bool:
        """Or else it is a table of prices."""
        return not all(auction.is_taken.all() for auction in self.auctions)


class TradingDay(NamedTuple):
    """What the work on one day needs of an exchange."""

    auction: Auction
    history: tuple[Auction, ...] = ()  # the days before it, the earliest first
    is_first: bool = True  # of the run


def day_after(day: date | int, days: int = 1) -> date | int:
    return day + timedelta(days) if isinstance(day, date) else day + days


def day_name(day: date | int) -> str:
    return str(day) if isinstance(day, date) else f"day {day + 1}"
