"""Reserve, cleared with energy. A column's resource is its product."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.devices import Product, Reserves
from pybid.data.offers import CHARGE, DISCHARGE, ENERGY, RESERVE, OfferKey, Steps
from pybid.data.results import Table
from pybid.market.builder import Builder, Guarantee, ModelInputs
from pybid.market.component import Component, Dispatch, Frame, rounded
from pybid.market.resources.commitment import (
    both_limits,
    figures_of,
    periods_up,
    shifted,
    shutdown_limits,
    startup_limits,
)
from pybid.market.resources.storage import LEVEL, storage_figures
from pybid.market.slots import Slot

SHORTAGE = "shortage"
REQUIREMENTS, HEADROOM = "reserve requirements", "headroom"
STORED = "stored energy for reserve"
DEADLINES = "reserve deadlines"


def add(build: Builder) -> Guarantee:
    reserves: Reserves = build.inputs.devices["reserves"]
    members = members_of(build.inputs)
    period, seller, product, mw, price, cost = _offers(build, reserves, members)
    stores = members.shape[1] - build.unit_count
    owner = np.where(
        seller < build.unit_count,
        period * build.unit_count + seller,
        len(build.minimum) + period * stores + seller - build.unit_count,
    )
    held = build.add_columns(RESERVE, period, product, 0.0, mw, price, cost=cost, unit_hour=owner)
    build.slots[RESERVE] = partial(_slots, build, held, seller)
    needs = [
        (index, zone, *need)
        for index, each in enumerate(build.periods)
        for zone, need in reserves.needs[each.label].items()
    ]
    table = np.array(needs).reshape(-1, 4).T
    (hour, zone), need, penalty = table[:2].astype(np.intp), table[2], table[3]
    row_of = np.full((len(build.periods), len(reserves.zones)), -1)
    row_of[hour, zone] = np.arange(len(need))
    products = np.array([each.product for each in reserves.zones], np.intp)
    counts = members[:, seller].T & (products == product[:, None]) & (row_of[period] >= 0)
    column, within = np.nonzero(counts)
    soft = np.flatnonzero(np.isfinite(penalty))
    short = build.add_columns(SHORTAGE, hour[soft], zone[soft], 0.0, np.inf, penalty[soft])
    entries = (row_of[period[column], within], held[column], 1.0), (soft, short, 1.0)
    is_up = np.array([each.is_up for each in reserves.products], bool)[products[zone]]
    tags = {"period": hour, "is_up": is_up}
    build.add_rows(REQUIREMENTS, need, np.inf, *entries, is_priced=True, tags=tags)
    _limit_units(build, reserves)
    _share_ramps(build, reserves)
    if stores:
        _limit_storage(build, reserves)
    return ~Guarantee.ALL


def members_of(inputs: ModelInputs) -> Bools:
    """Zone × seller."""
    case, buses = inputs.periods[0].case, [resource.bus for resource in inputs.resources]
    reserves: Reserves = inputs.devices["reserves"]
    members = np.ones((len(reserves.zones), len(buses)), bool)
    for row, zone in zip(members, reserves.zones, strict=True):
        if zone.area is not None:
            row &= case.buses.area[buses] == zone.area
        if zone.units is not None:
            row &= np.isin(np.arange(len(buses)), zone.units)
    return members


def _offers(
    build: Builder, reserves: Reserves, members: Bools
) -> tuple[Ints, Ints, Ints, Floats, Floats, Floats]:
    """Period, seller, product, MW, price and cost, of those that count towards a requirement."""
    hours, sellers = len(build.periods), members.shape[1]
    offers = build.inputs.devices.get("reserve_offers")
    mw, price, cost = np.zeros((3, hours, sellers, len(reserves.products)))
    counts = np.zeros(mw.shape, bool)
    for index, period in enumerate(build.periods):
        for zone in reserves.needs[period.label]:
            counts[index, members[zone], reserves.zones[zone].product] = True
        for key, offer in offers[period.label].items() if offers else ():
            mw[index][key], price[index][key], cost[index][key] = offer
    if offers is None:
        mw += np.inf
    in_service = np.concatenate([period.case.units.in_service for period in build.periods])
    room = in_service * (build.by_unit_hour("pmax") - build.by_unit_hour("pmin"))
    swing = storage_figures(build.inputs, "mw") + storage_figures(build.inputs, "charge_mw")
    for index, product in enumerate(reserves.products):
        most = room
        if np.isfinite(product.minutes):
            ramp = figures_of(build.inputs, "ramps", "up" if product.is_up else "down")
            most = np.minimum(room, ramp * product.minutes / 60)
        most = np.hstack([most.reshape(hours, -1), swing.reshape(hours, -1)])
        mw[..., index] = np.minimum(mw[..., index], most)
    at = np.nonzero(counts & (mw > 1e-9))
    return at[0], at[1], at[2], mw[at], price[at], cost[at]


def held_as(build: Builder, *, is_up: bool, only: Callable[[Product], bool] | None = None) -> Bools:
    """By column: whether it is reserve in this direction, of a product that `only` accepts."""
    columns, reserves = build.columns(), build.inputs.devices.get("reserves")
    products = enumerate(reserves.products if reserves else ())
    chosen = [at for at, p in products if p.is_up == is_up and (only is None or only(p))]
    return (columns.product == RESERVE) & np.isin(columns.resource, chosen)


def ramp_shares(build: Builder) -> Floats:
    """By column: the share of a reserve's MW that would be deployed within its period."""
    columns, shares = build.columns(), np.ones(build.count)
    if reserves := build.inputs.devices.get("reserves"):
        held = columns.product == RESERVE
        minutes = np.array([product.ramp_minutes for product in reserves.products])
        shares[held] = 60 * build.hours[columns.period[held]] / minutes[columns.resource[held]]
    return np.minimum(shares, 1.0)


def _holders(build: Builder, held: Bools, *, stores: bool = False) -> Ints:
    owners = np.unique(build.columns().unit_hour[held])
    return owners[(owners >= len(build.minimum)) == stores]


def _limit_units(build: Builder, reserves: Reserves) -> None:
    is_energy, minimum = build.columns().product == ENERGY, build.minimum.real
    room = build.by_unit_hour("pmax") - minimum
    for held, at, cuts in _upward(build, reserves):
        rows, binary = np.arange(len(at)), build.on[at]
        build.add_rows(
            *(HEADROOM, -np.inf, room[at] * (binary < 0)),
            build.total(is_energy | held, at),
            (rows, binary, -room[at]),
            (rows, build.start[at], cuts[0].ravel()),
            (rows, shifted(build, build.stop, at, 1), cuts[1].ravel()),
        )
    at = _holders(build, held := held_as(build, is_up=False))
    floor = (build.by_unit_hour("pmin") - minimum)[at]  # 0 but for exact polynomials
    build.add_rows("footroom", floor, np.inf, build.total(is_energy, at), build.total(held, at, -1))


def _share_ramps(build: Builder, reserves: Reserves) -> None:
    """For each direction and deadline: Σ reserve due by then ≤ ramp × minutes / 60 × on.

    One product alone needs no row, since its column is bounded by that ramp.
    """
    unit_hours = build.columns().unit_hour
    room = build.by_unit_hour("pmax") - build.by_unit_hour("pmin")
    deadlines = {(p.is_up, p.minutes) for p in reserves.products if np.isfinite(p.minutes)}
    for is_up, minutes in sorted(deadlines):
        due = _due_within(build, minutes, is_up=is_up)
        reach = figures_of(build.inputs, "ramps", "up" if is_up else "down") * minutes / 60
        products = np.bincount(unit_hours[due], minlength=len(room))[: len(room)]
        at = np.flatnonzero((products > 1) & (reach < room))
        binary = build.on[at]
        entries = build.total(due, at), (np.arange(len(at)), binary, -reach[at])
        build.add_rows(DEADLINES, -np.inf, reach[at] * (binary < 0), *entries)


def _due_within(build: Builder, minutes: float, *, is_up: bool) -> Bools:
    return held_as(build, is_up=is_up, only=lambda product: product.minutes <= minutes)


def _upward(
    build: Builder, reserves: Reserves
) -> Iterator[tuple[Bools, Ints, tuple[Floats, Floats]]]:
    """Reserve that shares a limit with output: its columns, its unit-hours, and what a start and a
    stop take off that limit."""
    every = held_as(build, is_up=True)
    ramping = held_as(build, is_up=True, only=lambda product: product.uses_ramp)
    if (every != ramping).any():
        yield every, _holders(build, every), (np.zeros(1), np.zeros(1))
    at, pmax = _holders(build, ramping), build.by_unit_hour("pmax")
    rising, falling = (
        np.maximum(pmax - limits, 0.0)[at, None]
        for limits in (
            startup_limits(build.inputs),
            shutdown_limits(build.inputs, with_reserve=True),
        )
    )
    is_brief = periods_up(build.inputs)[at] == 1
    for kept, cuts in both_limits(rising, falling, is_brief):
        yield ramping, at[kept], cuts


def _limit_storage(build: Builder, reserves: Reserves) -> None:
    """A storage resource's reserve is within its MW, and it could keep it up for its duration."""
    inputs, product = build.inputs, build.columns().product
    level = np.flatnonzero(product == LEVEL)
    durations = np.array([each.duration for each in reserves.products])
    for is_up, sign, limit in ((True, 1.0, "mw"), (False, -1.0, "charge_mw")):
        owners = _holders(build, held := held_as(build, is_up=is_up), stores=True)
        at, rows = owners - len(build.minimum), np.arange(len(owners))
        build.add_rows(
            *("storage headroom", -np.inf, storage_figures(inputs, limit)[at]),
            build.total(held, owners),
            build.total(product == DISCHARGE, owners, sign),
            build.total(product == CHARGE, owners, -sign),
        )
        if len(level):
            given, taken = (storage_figures(inputs, f"{n}_efficiency") for n in (DISCHARGE, CHARGE))
            mw_each = (given if is_up else 1 / taken)[at]  # for each MWh of the level
            end = storage_figures(inputs, "minimum" if is_up else "mwh")[at]
            row, column, _ = build.total(held, owners)
            hours = durations[build.columns().resource[column]]
            entries = (row, column, hours), (rows, level[at], -sign * mw_each)
            build.add_rows(STORED, -np.inf, -sign * mw_each * end, *entries, links_periods=True)


def _slots(
    build: Builder, held: Ints, sellers: Ints, resource: int
) -> Iterator[tuple[OfferKey, Slot]]:
    columns, terms = build.program.columns, build.program.terms
    for at in held[sellers == resource].tolist():
        key = OfferKey(int(columns.period[at]), resource, RESERVE, int(columns.resource[at]))
        mw = [terms.upper[at]]
        standing, cost = Steps.of(mw, [terms.price[at]]), Steps.of(mw, [columns.cost[at]])
        yield key, Slot(np.array([at]), standing, cost)


def _rows(dispatch: Dispatch) -> Table:
    columns, inputs = dispatch.columns, dispatch.inputs
    held = np.flatnonzero(columns.product == RESERVE)
    names = np.array([product.name for product in inputs.devices["reserves"].products], object)
    return {
        "period": columns.period[held],
        "unit": inputs.labels(inputs.sellers[1][columns.unit_hour[held]]),
        "product": names[columns.resource[held]],
        "mw": rounded(dispatch.controls[held]),
        "price": rounded(dispatch.side_prices[held]),
    }


COMPONENT = Component(
    add,
    "reserves",
    limit="the reserve requirement",
    frame=Frame({"unit": None, "product": str, "mw": float, "price": float}, _rows),
)
