"""A company's own units and storage beside an exchange, which keeps none of their limits.

They are scheduled by the components of any market, against one more unit in each zone that stands
for the exchange.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pybid.data.arrays import Floats, Ints, sums
from pybid.data.case import Case, Units
from pybid.data.changes import Target
from pybid.data.costs import Polynomial
from pybid.data.devices import Limit, StorageResource
from pybid.data.horizon import Horizon, State
from pybid.data.hours import Hour
from pybid.data.offers import CHARGE, DISCHARGE
from pybid.data.resources import resources_of
from pybid.data.segments import SubmittedOffer
from pybid.engines.problem import Model, Terms
from pybid.market.accounts import accounts, state_after
from pybid.market.builder import MarketOptions
from pybid.market.clearing import Clearing
from pybid.market.model import MarketModel
from pybid.market.operator import clear_market
from pybid.market.scenarios import Scenarios
from pybid.market.settlement import Settlement
from pybid.market.ties import Ties

DEFAULT_IMBALANCE = 0.25
_TO_DELIVER = 100  # times the highest price: so that it strays from its position only if it must


class _AsSolved(Ties):
    """The plant has no ties to resolve. A cold solve gives the same schedule in every run."""

    def clear(self, terms: Terms, *, shown: bool = True, warm: bool = False) -> Clearing:
        found = self.session.clear(terms, cold=True)
        about = self.model, terms, found.status, found.reason
        return Clearing(*about, best=found, worst=found, best_profit=0.0, worst_profit=0.0)


@dataclass(frozen=True, eq=False)
class Operation:
    """How the plant runs through the day. Tables are by period and by the plant's resource."""

    plant: "Plant"
    model: MarketModel  # with its commitment open
    clearing: Clearing

    @cached_property
    def mw(self) -> Floats:
        """What a storage resource takes is negative."""
        model, solution = self.clearing.model, self.clearing.solution
        dispatch, count = model.dispatch(solution), len(model.periods)
        units = model.outputs(solution).reshape(count, -1)[:, self.plant.units]
        stores = (dispatch.of(DISCHARGE) - dispatch.of(CHARGE)).reshape(count, -1)
        return np.hstack([units, stores]).round(6)

    @cached_property
    def costs(self) -> Floats:
        """By period, with starts and stops."""
        model = self.clearing.model
        period, resource = model.sellers
        is_plant = (resource < len(self.plant.case.units)) | (resource >= model.unit_count)
        cost = accounts(model, self.clearing.solution).cost * is_plant
        return sums(period, cost, len(model.periods))

    @property
    def state(self) -> State:
        return replace(state_after(self.clearing.model, self.clearing.solution), carried={})


@dataclass(frozen=True, eq=False)
class Plant:
    """`resources` are the company's, numbered as in the case. Prices are by period and zone."""

    case: Case
    horizon: Horizon
    options: MarketOptions
    resources: tuple[int, ...]
    is_first_day: bool

    @cached_property
    def units(self) -> list[int]:
        return [number for number in self.resources if number < len(self.case.units)]

    @cached_property
    def stores(self) -> tuple[StorageResource, ...]:
        """Each day ends at `final`, where the next begins."""
        found = []
        for number in self.resources[len(self.units) :]:
            store = self.horizon.devices["storage"][number - len(self.case.units)]
            initial = store.initial if self.is_first_day else store.final
            found.append(replace(store, initial=initial, final_max=store.final, is_cyclic=False))
        return tuple(found)

    @cached_property
    def zone_of(self) -> Ints:
        """By resource."""
        every = resources_of(self.case, self.horizon.devices)
        return np.array([every[number].bus for number in self.resources])

    @cached_property
    def zones(self) -> Ints:
        return np.unique(self.zone_of)

    def by_zone(self, mw: Floats) -> Floats:
        """Of MW by period and resource: by period and each of its `zones`."""
        return mw @ (self.zone_of[:, None] == self.zones)

    def scheduled(self, hours: Sequence[Hour], prices: Floats) -> Operation:
        """For the most profit at these prices."""
        own = prices[:, self.zones, None]
        return self._run(hours, np.full(own.shape, 2 * self._reach(hours)), own)

    def delivered(
        self, hours: Sequence[Hour], sold: Floats, prices: Floats, imbalance: float
    ) -> Operation:
        """As near to the MW `sold`, by period and resource, as its limits allow; and of such ways
        the cheapest. What a unit has beyond its forecast is sold too, where that pays."""
        own, reach = prices[:, self.zones], self._reach(hours)
        position = self.by_zone(sold).clip(-reach + 1, reach - 1)
        had, has = (
            self._available(each) for each in (self.horizon.forecast or self.horizon.hours, hours)
        )
        extra = self.by_zone(np.maximum(has - had, 0.0) * (sold >= had - 1e-6))
        extra = np.minimum(extra, reach - 1 - position)
        worse, penalty = imbalance * np.abs(own), _TO_DELIVER * (1 + np.abs(own).max())
        mw = [reach - position - extra, extra, reach + position]
        price = [own - worse - penalty, own - worse, own + worse + penalty]
        return self._run(hours, np.stack(mw, axis=2), np.stack(price, axis=2))

    def _available(self, hours: Sequence[Hour]) -> Floats:
        """MW by period and resource."""
        stores = [max(store.mw, store.charge_mw) for store in self.stores]
        if not self.units:
            return np.tile(stores, (len(hours), 1))
        each = (hour.applied_to(self.case).units for hour in hours)
        return np.array([[*(units.pmax * units.in_service)[self.units], *stores] for units in each])

    def _reach(self, hours: Sequence[Hour]) -> float:
        """More MW than it can sell or buy."""
        most = (self._available(each).sum(axis=1).max() for each in (hours, self.horizon.hours))
        return 2.0 + max(most)

    def _run(self, hours: Sequence[Hour], mw: Floats, prices: Floats) -> Operation:
        """The exchange's steps are by period, zone and step, and start from buying all it can."""
        count, reach = len(self.case.units), mw[0, 0].sum() / 2
        others = {Target("unit", row, "on"): 0.0 for row in range(count) if row not in self.units}
        offered = []
        for period, hour in enumerate(hours):
            steps = map(SubmittedOffer, mw[period], prices[period])
            changes = {
                t._replace(row=self._places[t.row]) if t.kind == "store" else t: value
                for t, value in {**hour.changes, **others}.items()
                if t.kind != "store" or t.row in self._places
            }
            offered.append(replace(hour, offers=dict(enumerate(steps, count)), changes=changes))
        devices = self._devices()
        links = tuple(
            name for name in devices if name in (*self.horizon.links, "storage", "limits")
        )
        horizon = Horizon(tuple(offered), devices, links, states=self.horizon.states)
        options = replace(
            self.options, model=Model.DC, gap=0.0, most_segments=None, mitigation=None
        )
        case = replace(self.case, units=_with_exchange(self.case.units, self.zones, reach))
        model = Scenarios(case, horizon, options).envelope
        clearing = clear_market(model, lambda fixed: _AsSolved(Settlement(fixed, [])))
        return Operation(self, model, clearing)

    @cached_property
    def _places(self) -> dict[int, int]:
        """By the row in the table of storage: the place among its own."""
        own = self.resources[len(self.units) :]
        return {number - len(self.case.units): place for place, number in enumerate(own)}

    def _limits(self) -> Iterator[Limit]:
        for limit in self.horizon.devices.get("limits", ()):
            stores = tuple((self._places[r], w) for r, w in limit.stores if r in self._places)
            if stores or dict(limit.units).keys() & self.units:
                yield replace(limit, stores=stores)

    def _devices(self) -> Mapping[str, Any]:
        devices: dict[str, Any] = {
            name: {unit: each for unit, each in table.items() if unit in self.units}
            for name, table in self.horizon.devices.items()
            if name in ("ramps", "commitment")
        }
        devices |= {"storage": self.stores, "limits": tuple(self._limits())}
        return {name: table for name, table in devices.items() if table}


def _with_exchange(units: Units, zones: Ints, reach: float) -> Units:
    added: dict[str, Any] = {
        "name": "",
        "in_service": True,
        "pmin": -reach,
        "pmax": reach,
        "fuel": "",
    }
    added |= {"cost": Polynomial(())}
    columns: dict[str, Any] = {"bus": np.append(units.bus, zones)}
    for name in (column.name for column in fields(units) if column.name != "bus"):
        own, more = getattr(units, name), [added.get(name, 0.0)] * len(zones)
        if own is not None:
            columns[name] = (*own, *more) if isinstance(own, tuple) else np.append(own, more)
    return Units(**columns)
