"""Offers laid over a model that is already built: energy prices, and an offer's other parts."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.engines.problem import Terms
from pybid.market.builder import ENERGY, Builder
from pybid.market.components.commitment import ON, START, WARM_START
from pybid.market.components.reserves import RESERVE
from pybid.market.components.storage import CHARGE, DISCHARGE

WITHHELD = 1e7  # $/MWh: stands for a segment that is not offered at any price
STARTUP, NO_LOAD, STORE = "startup", "no_load", "store"


class Part(NamedTuple):
    """Of an offer, other than a unit's energy. Its values are, by `kind`:

    `STARTUP`, `NO_LOAD`  one multiple of the true cost, for all periods
    `RESERVE`             one price
    `STORE`               MW and a price to charge, and MW and a price to discharge
    """

    kind: str
    seller: int  # a unit's row, or the count of units + a store's
    period: int = 0
    product: int = 0


Key: TypeAlias = Any  # a unit-hour, whose values are its segments' prices, or a `Part`
Prices: TypeAlias = Mapping[Key, Floats]


def energy_of(by_key: Mapping[Key, Any]) -> dict[int, Any]:
    return {key: value for key, value in by_key.items() if not isinstance(key, Part)}


def parts_of(by_key: Mapping[Key, Any], *kinds: str) -> dict[Part, Any]:
    """Of these kinds, or of all."""
    parts = ((key, value) for key, value in by_key.items() if isinstance(key, Part))
    return {key: value for key, value in parts if not kinds or key.kind in kinds}


def within(prices: Prices, first: int, end: int, unit_count: int) -> Prices:
    """For a model of these periods alone."""
    start, stop = first * unit_count, end * unit_count
    own: dict[Key, Floats] = {
        a - start: p for a, p in energy_of(prices).items() if start <= a < stop
    }
    for part, values in parts_of(prices, RESERVE, STORE).items():
        if first <= part.period < end:
            own[part._replace(period=part.period - first)] = values
    return own | parts_of(prices, STARTUP, NO_LOAD)


class OfferColumns:
    """Where each key stands among the columns of the model with its switches open."""

    def __init__(self, build: Builder) -> None:
        self._build, self._columns = build, build.program.columns
        self._energy = np.flatnonzero(self._columns.product == ENERGY)
        owner = self._columns.unit_hour[self._energy]
        self._first = np.searchsorted(owner, np.arange(len(build.minimum) + 1))

    def of(self, key: Key) -> Ints:
        if isinstance(key, Part):
            return np.array(self.parts.get(key, ()), np.intp)
        return self._energy[self._first[key] : self._first[key + 1]]

    @cached_property
    def parts(self) -> dict[Part, list[int]]:
        build, columns, found = self._build, self._columns, defaultdict(list)
        stores = len(build.inputs.devices.get("storage", ()))
        kinds = {START: STARTUP, WARM_START: STARTUP, ON: NO_LOAD, CHARGE: STORE, DISCHARGE: STORE}
        for at in np.flatnonzero(np.isin(columns.product, [*kinds, RESERVE])).tolist():
            kind, period = kinds.get(columns.product[at], RESERVE), int(columns.period[at])
            beyond = int(columns.unit_hour[at]) - len(build.minimum)
            seller = beyond % build.unit_count if beyond < 0 else build.unit_count + beyond % stores
            when = period * (kind in (RESERVE, STORE))
            found[Part(kind, seller, when, int(columns.resource[at]) * (kind == RESERVE))].append(
                at
            )
        return dict(found)

    def multiplied(self, part: Part) -> Floats:
        """By its column: the $ that a start-up or no-load offer is a multiple of."""
        own = self.of(part)
        is_start = part.kind == STARTUP
        return (
            self._columns.cost[own]
            if is_start
            else self._build.no_load[self._columns.unit_hour[own]]
        )

    def applied(self, terms: Terms, prices: Prices) -> Terms:
        price, upper = terms.price.copy(), terms.upper
        for key, values in prices.items():
            own = self.of(key)
            if not isinstance(key, Part) or key.kind == RESERVE:
                price[own] = values
            elif key.kind == STORE:
                upper = upper.copy() if upper is terms.upper else upper
                price[own], upper[own] = values[1::2] * [-1, 1], values[::2]
            else:
                price[own] = self._columns.cost[own] + (values - 1) * self.multiplied(key)
                if key.kind == NO_LOAD:
                    price[own] += self._build.fixed_reactive_cost[self._columns.unit_hour[own]]
        # A withheld segment loses its width, so that the solver never sees the stand-in price.
        if (withheld := price == WITHHELD).any():
            price[withheld], upper = terms.price[withheld], np.where(withheld, terms.lower, upper)
        return replace(terms, price=price, upper=upper)
