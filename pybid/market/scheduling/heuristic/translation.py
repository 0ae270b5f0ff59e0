"""An open `dc` model as the arrays of the compiled search."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.minimum_times import held_until, kind_of_start
from pybid.data.offers import CHARGE, DISCHARGE, RESERVE, STARTUP
from pybid.market.accounts import LONG_AGO
from pybid.market.model import MarketModel
from pybid.market.resources import commitment, storage
from pybid.market.resources.dc_lines import DC_FLOW
from pybid.market.resources.limits import weights_of
from pybid.market.resources.reserves import members_of
from pybid.market.scheduling.flows import MonitoredFlows
from pybid.market.scheduling.heuristic.arrays import (
    BARRED,
    NO_MW,
    PENALTY,
    Asked,
    Limits,
    Market,
    Outcome,
    Reserves,
    Stack,
    Storage,
    Units,
)
from pybid.market.scheduling.heuristic.plan import Plan, no_plan

_UNLIMITED = 1e9  # MW


def stack_of(periods: int, period: Ints, seller: Ints, price: Floats, mw: Floats) -> Stack:
    """Of steps that come seller by seller within each period, each seller's from its first."""
    is_first = (np.diff(period, prepend=-1) != 0) | (np.diff(seller, prepend=-1) != 0)
    bottom = mw.cumsum() - mw
    bottom -= np.maximum.accumulate(bottom * is_first)
    joins = ~is_first & (np.diff(price, prepend=np.nan) == 0)
    first = np.flatnonzero(~joins)
    mw = sums((~joins).cumsum() - 1, mw, len(first))
    kept = np.lexsort([price[first], period[first]])
    kept = kept[mw[kept] > NO_MW]
    mw, steps = mw[kept], first[kept]
    count = np.bincount(period[steps], minlength=periods)
    places = period[steps], np.arange(len(steps)) - (count.cumsum() - count)[period[steps]]
    tables = []
    for values in (price[steps], mw, bottom[steps], seller[steps]):
        tables.append(np.zeros((periods, count.max()), values.dtype))
        tables[-1][places] = values
    return Stack(count, *tables)


class Translation:
    """The `bidders` are the units whose energy is left out, for `Asked` to offer."""

    def __init__(
        self, model: MarketModel, bidders: Sequence[int] = (), plan: Plan | None = None
    ) -> None:
        self._model, columns, terms = model, model.columns, model.terms
        self._plan = plan = plan or no_plan(model)
        self._periods, resources = len(model.periods), len(model.resources)
        injects = np.bincount(model.structure.active.indices, minlength=len(terms.price)) > 0
        is_other = injects & (columns.unit_hour < 0)
        is_transfer = is_other & (columns.product == DC_FLOW)
        # By column. Shed load has a seller for each bus, and a DC line one for each of its pieces.
        self._seller = np.where(model.unit_of_column >= 0, columns.resource, -1)
        self._count = resources
        for among in (is_other & ~is_transfer, is_transfer):
            own = np.flatnonzero(among)[np.argsort(columns.period[among], kind="stable")]
            place = np.arange(len(own)) - columns.period[own].searchsorted(columns.period[own])
            self._seller[own], transfers = self._count + place, int(place.max(initial=-1)) + 1
            self._count += transfers
        self._steps = steps = np.flatnonzero(self._seller >= 0)
        self._least = np.zeros(len(terms.price))
        self._least[steps] = terms.lower[steps].clip(-_UNLIMITED)
        mw = np.minimum(terms.upper, _UNLIMITED) - self._least
        at = columns.period[steps] * self._count + self._seller[steps]
        room = sums(at, mw[steps], self._periods * self._count).reshape(self._periods, -1)
        room[:, model.unit_count : resources] = np.inf
        self._transfer_mw = room[:, self._count - transfers :].copy()
        units = room[:, : model.unit_count]
        np.minimum(units, plan.most[: units.size].reshape(units.shape), out=units)
        added = (plan.ramp_prices + plan.budget_prices)[model.unit_of_column]
        price = terms.price + np.where(model.unit_of_column >= 0, added, 0.0)
        stacked = steps[~is_transfer[steps] & ~np.isin(self._seller[steps], bidders)]
        self._injections = self._injections_by_seller()
        load = terms.pd + model.network.gs - model.structure.active @ self._least
        self._market = Market(
            model.timeline.hours,
            model.by_period(load),
            room,
            stack_of(
                self._periods,
                *(each[stacked] for each in (columns.period, self._seller, price, mw)),
            ),
            _units(model, room, plan),
            self._limits([]),
            _reserves(model, self._count),
            _storage(model),
        )

    def _injections_by_seller(self) -> Floats:
        """Bus × seller. A bus is of one period."""
        model, entries = self._model, self._model.structure.active.tocoo()
        injections = np.zeros((model.network.bus_count, self._count))
        own = self._seller[entries.col] >= len(model.resources)
        injections[entries.row[own], self._seller[entries.col[own]]] = entries.data[own]
        buses = np.array([resource.bus for resource in model.resources])
        rows, sellers = np.nonzero(model.network.bus_rows[:, None] == buses)
        injections[rows, sellers] = 1.0
        return injections

    def market(self, flows: MonitoredFlows) -> Market:
        """With the limits that are monitored by now."""
        return self._market._replace(limits=self._limits(flows.rows))

    def factors_of(self, flows: MonitoredFlows, mw: Floats) -> Floats:
        """Period × limit of that market: the flow that these MW by bus would add."""
        by_period: list[list[float]] = [[] for _ in range(self._periods)]
        for period, by_bus, *_ in (*flows.rows, *self._islands()):
            by_period[period] += (by_bus @ mw[self._model.bus_period == period]).tolist()
        width = max(map(len, by_period)) + len(self._on_output[0])
        return np.array([row + [0.0] * (width - len(row)) for row in by_period])

    def _limits(self, monitored: Sequence[tuple[int, Floats, Floats, Floats, Bools]]) -> Limits:
        model, count = self._model, np.zeros(self._periods, np.intp)
        monitored = [*monitored, *self._islands()]
        for period, _, lower, *_ in monitored:
            count[period] += len(lower)
        weights, lowest, highest = self._on_output
        shape = self._periods, count.max() + len(weights)
        factor, (least, most, price) = np.zeros((*shape, self._count)), np.zeros((3, *shape))
        fixed, filled = model.structure.active @ self._least, np.zeros_like(count)
        for period, by_bus, lower, upper, is_soft in monitored:
            buses, rows = model.bus_period == period, filled[period] + np.arange(len(lower))
            factor[period, rows] = by_bus @ self._injections[buses]
            least[period, rows], most[period, rows] = [lower, upper] - by_bus @ fixed[buses]
            price[period, rows] = np.where(is_soft, model.options.overload_price or 0.0, PENALTY)
            filled[period] += len(lower)
        last = np.arange(self._periods)[:, None], count[:, None] + np.arange(len(weights))
        factor[last], least[last], most[last], price[last] = weights, lowest, highest, PENALTY
        return Limits(count + len(weights), factor, least, most, price, self._transfer_mw)

    @cached_property
    def _on_output(self) -> tuple[Floats, Floats, Floats]:
        """The limits that hold in each period: weights by seller, and sides by period and limit."""
        model, inputs = self._model, self._model.inputs
        limits = [each for each in inputs.devices.get("limits", ()) if not each.is_budget]
        weights = np.zeros((len(limits), self._count))
        if limits:
            weights[:, : len(model.resources)] = weights_of(limits, inputs).toarray()
        is_unit = model.unit_of_column >= 0
        always = sums(model.unit_of_column[is_unit], self._least[is_unit], len(model.minimum))
        always += model.minimum * ~model.is_committed
        fixed = always.reshape(self._periods, -1) @ weights[:, : model.unit_count].T
        least, most = np.array([[each.least, each.most] for each in limits]).reshape(-1, 2).T
        return weights, least - fixed, most - fixed

    def _islands(self) -> list[tuple[int, Floats, Floats, Floats, Bools]]:
        """The balance of each but the first, as a limit on flows."""
        model, rows = self._model, []
        for period, network in enumerate(model.copies):
            if len(others := np.unique(network.island)[1:]):
                by_bus = 1.0 * (network.island == others[:, None])
                load = by_bus @ (model.terms.pd + model.network.gs)[model.bus_period == period]
                rows.append((period, by_bus, load, load, np.zeros(len(load), bool)))
        return rows

    def as_offered(self) -> Asked:
        """With no bidders."""
        model, market = self._model, self._market
        columns, terms, stores = model.columns, model.terms, len(market.storage.seller)
        sides = [
            (sign * figures[columns.product == side]).reshape(self._periods, stores).T
            for side, way in ((CHARGE, -1.0), (DISCHARGE, 1.0))
            for figures, sign in ((terms.upper, 1.0), (terms.price, way))
        ]
        planned = self._plan.most[len(model.minimum) :].reshape(self._periods, stores).T
        sides[2], nothing = np.minimum(sides[2], planned), np.zeros(0, np.intp)
        return Asked(
            stack_of(self._periods, nothing, nothing, np.zeros(0), np.zeros(0)),
            np.zeros(market.units.on_price.shape),
            np.ones(len(market.units.seller)),
            np.zeros(market.reserves.mw.shape),
            np.ascontiguousarray(np.stack(sides, axis=-1)),
        )

    def injected(self, on: Bools, outcome: Outcome) -> Floats:
        """MW by bus, from the model's columns."""
        model, units, mw = self._model, self._market.units, outcome.mw.copy()
        mw[:, units.seller] += (on * units.minimum).T
        varied = (self._injections * mw[model.bus_period]).sum(axis=1)
        return varied + model.structure.active @ self._least


def _units(model: MarketModel, room: Floats, plan: Plan) -> Units:
    inputs, timeline, sellers = model.inputs, model.timeline, model.committable
    table = [inputs.devices["commitment"][unit] for unit in sellers.tolist()]
    periods, starts = len(timeline), timeline.starts

    def by_unit(figures: Floats) -> Floats:
        return np.ascontiguousarray(figures.reshape(periods, -1)[:, sellers].T)

    def of_on(figures: Floats) -> Floats:
        own = figures[model.columns.product == commitment.ON]
        return np.ascontiguousarray(own.reshape(periods, len(sellers)).T)

    minimum, hours_on = by_unit(model.minimum), inputs.before.hours_on[sellers]
    prices, kinds = commitment.start_prices(inputs), max((len(e.starts) for e in table), default=1)
    for key, steps in inputs.offers.only(STARTUP).items():
        prices[key.resource][key.period] = steps.price
    start_price = np.zeros((len(sellers), periods, kinds))
    first_stop, first_start_price = np.zeros(start_price.shape, np.intp), np.zeros(minimum.shape)
    for place, (unit, row) in enumerate(zip(sellers.tolist(), table, strict=True)):
        lags = np.array([lag for lag, _ in row.starts])
        start_price[place, :, : len(lags)] = prices[unit]
        for kind in range(len(lags) - 1):
            first_stop[place, :, kind] = (kind_of_start(lags, starts[:, None] - starts) > kind).sum(
                1
            )
        rested = starts + (-hours_on[place] if hours_on[place] < 0 else LONG_AGO)
        first_start_price[place] = prices[unit][np.arange(periods), kind_of_start(lags, rested)]
    start_room = by_unit(commitment.startup_limits(inputs)) - minimum
    start_price[start_room < -NO_MW] = first_start_price[start_room < -NO_MW] = BARRED
    first_start_price[hours_on == 0, 0] = BARRED  # being on in a free first period is no start
    ramps = "ramps" if "ramps" in inputs.links else ""
    of_seller = np.full(room.shape[1], -1)
    of_seller[sellers] = np.arange(len(sellers))
    up_until, down_until = (
        held_until(timeline, starts, np.array([getattr(e, name) for e in table])[:, None])
        for name in ("min_up", "min_down")
    )
    initial = np.where(hours_on > 0, inputs.before.mw[sellers] - minimum[:, 0], np.nan)
    return Units(
        seller=sellers,
        of_seller=of_seller,
        size=(minimum + room[:, sellers].T).max(axis=1).clip(1e-3),
        before=np.sign(hours_on).astype(np.intp),
        must=of_on(model.terms.lower) > 0,
        may=of_on(model.terms.upper) > 0,
        minimum=minimum,
        on_price=of_on(model.terms.price)
        + minimum * by_unit(plan.budget_prices[: len(model.minimum)]),
        start_price=start_price,
        first_stop=first_stop,
        first_start_price=first_start_price,
        least_start_price=np.array([prices[unit].min() for unit in sellers.tolist()], float),
        stop_price=by_unit(commitment.figures_of(inputs, "commitment", "shutdown_cost", 0.0)).mean(
            axis=1
        ),
        day=timeline.day,
        most_starts=np.ascontiguousarray(commitment.starts_left(inputs)[:, sellers].T),
        up_until=up_until,
        down_until=down_until,
        start_room=start_room.clip(0),
        stop_room=(by_unit(commitment.shutdown_limits(inputs)) - minimum).clip(0),
        rise=by_unit(commitment.figures_of(inputs, ramps, "up")).min(axis=1),
        fall=by_unit(commitment.figures_of(inputs, ramps, "down")).min(axis=1),
        initial=np.where(np.isnan(initial), np.inf, initial.clip(0)),
    )


def _reserves(model: MarketModel, sellers: int) -> Reserves:
    inputs, periods, table = model.inputs, len(model.periods), model.inputs.devices.get("reserves")
    products, zones = (table.products, table.zones) if table else ((), ())
    need, price = np.zeros((2, periods, len(zones)))
    is_member = np.zeros((len(zones), sellers), bool)
    mw, asked = np.zeros((2, periods, len(products), sellers))
    reach = np.full((len(products), sellers), np.inf)
    if table:
        is_member[:, : len(model.resources)] = members_of(inputs)
        for t, period in enumerate(model.periods):
            for zone, figures in table.needs[period.label].items():
                need[t, zone], price[t, zone] = figures
        held = model.columns.product == RESERVE
        columns = model.columns[np.flatnonzero(held)]
        places = columns.period, columns.resource, model.sellers[1][columns.unit_hour]
        mw[places], asked[places] = model.terms.upper[held], model.terms.price[held]
    for row, product in zip(reach, products, strict=True):
        if np.isfinite(product.minutes):
            ramp = commitment.figures_of(inputs, "ramps", "up" if product.is_up else "down")
            row[: model.unit_count] = ramp[: model.unit_count] * product.minutes / 60
    # The soonest due first, and of those the one that the fewest can meet.
    order = np.lexsort([is_member.sum(axis=1), [products[zone.product].minutes for zone in zones]])
    return Reserves(
        need.take(order, axis=1),
        np.minimum(price, PENALTY).take(order, axis=1),
        np.array([zone.product for zone in zones], np.intp)[order],
        is_member[order],
        np.array([product.is_up for product in products], bool),
        mw,
        asked,
        reach,
    )


def _storage(model: MarketModel) -> Storage:
    stores, periods = model.inputs.devices.get("storage", ()), len(model.periods)
    least, most = np.zeros((2, len(stores), periods))
    initial = np.zeros(len(stores))
    if stores:
        is_level = model.columns.product == storage.LEVEL
        least[:], most[:] = (
            bounds[is_level].reshape(periods, -1).T
            for bounds in (model.terms.lower, model.terms.upper)
        )
        # A level that the operator chooses is taken to begin and end halfway.
        is_free = np.isnan(initial := storage.levels_before(model.inputs)[0].copy())
        initial[is_free] = least[is_free, -1] = (least[is_free, 0] + most[is_free, 0]) / 2
    loss, *efficiencies = (
        np.array([getattr(store, name) for store in stores], float)
        for name in ("loss", "charge_efficiency", "discharge_efficiency")
    )
    kept = np.maximum((1 - loss[:, None]) ** model.timeline.hours.cumsum(), 1e-9)
    sellers = model.unit_count + np.arange(len(stores))
    inflow, bottom, top = (
        storage.storage_figures(model.inputs, name).reshape(periods, len(stores)).T
        for name in ("inflow", "minimum", "mwh")
    )
    reserves = model.inputs.devices.get("reserves")
    duration = max(p.duration for p in reserves.products) if reserves else 1.0
    return Storage(
        sellers,
        initial,
        least,
        most,
        kept,
        efficiencies[0],
        efficiencies[1],
        np.ascontiguousarray(inflow * model.timeline.hours / kept),
        bottom.max(axis=1),
        top.min(axis=1),
        max(float(duration), NO_MW),
    )
