"""Storage resources, which the operator schedules. An hour alone limits only their MW."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.devices import StorageResource
from pybid.data.offers import CHARGE, DISCHARGE, OfferKey, Steps
from pybid.data.resources import STORAGE
from pybid.data.results import Table
from pybid.market.builder import Builder, Columns, Guarantee, ModelInputs, Role
from pybid.market.component import Component, Dispatch, Frame, rounded
from pybid.market.resources.commitment import hourly_offers
from pybid.market.slots import Slot, StorageSlot

LEVEL, SPILL, PART = "level", "spill", "step of storage"
MAY_CHARGE, MAY_DISCHARGE = "may_charge", "may_discharge"
LEVELS = "storage levels"


def storage_figures(inputs: ModelInputs, name: str) -> Any:
    """By storage-hour, which is period × storage resources + the storage resource's row."""
    return np.array(list(map(attrgetter(name), inputs.stores)))


def levels_before(inputs: ModelInputs) -> Floats:
    """By resource: its level before the first period, and the one at which its cycle began.

    NaN leaves it to the operator.
    """
    if (carried := inputs.before.carried.get("storage")) is not None:
        return carried
    levels = np.full((2, len(inputs.devices["storage"])), np.nan)
    if inputs.has_history:
        levels[0] = [np.nan if s.is_cyclic else s.initial for s in inputs.devices["storage"]]
    return levels


def add(build: Builder) -> Guarantee:
    inputs, count = build.inputs, len(build.inputs.devices["storage"])
    rows = np.arange(len(build.periods) * count)
    period, store = np.divmod(rows, count)
    buses, owner = build.bus[period, storage_figures(inputs, "bus")], len(build.minimum) + rows
    sides = (CHARGE, MAY_CHARGE, "charge_mw", -1.0), (DISCHARGE, MAY_DISCHARGE, "mw", 1.0)
    flows, modes = [], []
    for (product, mode, limit, sign), (most, price) in zip(sides, _offered(inputs), strict=True):
        mw, cost = storage_figures(inputs, limit), storage_figures(inputs, "cost") * (sign > 0)
        least = storage_figures(inputs, f"least_{limit}")
        terms = least, most.sum(axis=1).clip(least, mw), sign * price[:, 0] + 0.0
        flows.append(build.add_columns(product, period, store, *terms, cost=cost, unit_hour=owner))
        modes.append(build.add_columns(mode, period, store, 0.0, 1.0, is_binary=True))
        parts = _add_parts(build, flows[-1], most, sign * (price - price[:, :1]))
        build.slots[product] = partial(_slots, build, product, flows[-1], parts)
        build.inject(flows[-1], buses, sign)
        entries = (rows, flows[-1], 1.0), (rows, modes[-1], -mw)
        build.add_rows("storage modes", -np.inf, 0.0 * rows, *entries, role=Role.BOUND)
    ones = np.ones(len(rows))
    build.add_rows("storage modes", ones, ones, (rows, np.array(modes), 1.0), role=Role.LOGIC)
    build.whole.append(modes[1])
    if "storage" in inputs.links:
        _add_levels(build, flows[0], flows[1])
    return ~Guarantee.ALL


def _offered(inputs: ModelInputs) -> Floats:
    """(Charge, discharge) × (MW, price) × storage-hour × step."""
    count = len(inputs.devices["storage"])
    given = {t * count + row: offer for t, row, offer in hourly_offers(inputs, "storage_offers")}
    offers = np.zeros((len(inputs.stores), max(map(len, given.values()), default=4)))
    offers[:, :4] = [each.at_cost for each in inputs.stores]
    for at, offer in given.items():
        offers[at, : len(offer)] = offer
    return offers.reshape(len(offers), -1, 2, 2).transpose(2, 3, 0, 1)


def _add_parts(build: Builder, flows: Ints, mw: Floats, added: Floats) -> Ints:
    """Storage-hour × step: the columns of offers that have several steps, or −1."""
    parts, stepped = np.full(mw.shape, -1), np.flatnonzero(mw[:, 1:].any(axis=1))
    row, step = np.nonzero(mw[stepped])
    if len(row):
        at, own = (stepped[row], step), build.columns()[flows[stepped[row]]]
        about = PART, own.period, own.resource, 0.0, mw[at], added[at]
        parts[at] = build.add_columns(*about, cost=0.0, unit_hour=own.unit_hour)
        entries = (np.arange(len(stepped)), flows[stepped], 1.0), (row, parts[at], -1.0)
        build.add_rows("storage steps", 0.0, np.zeros(len(stepped)), *entries)
    return parts


def _add_levels(build: Builder, charge: Ints, discharge: Ints) -> None:
    inputs, rows = build.inputs, np.arange(len(charge))
    level_before, first_level = levels_before(inputs)
    count = len(level_before)
    period, store = np.divmod(rows, count)
    least, most = storage_figures(inputs, "minimum"), storage_figures(inputs, "mwh")
    is_cyclic, hours = storage_figures(inputs, "is_cyclic"), build.hours[period]
    kept = (1 - storage_figures(inputs, "loss")) ** hours
    # A cycle that was begun in an earlier window ends no lower than it began.
    final = np.where(is_cyclic, first_level[store], storage_figures(inputs, "final"))
    is_last = period == len(build.periods) - 1
    floor = np.where(is_last, np.fmax(least, np.minimum(final, most)), least)
    ceiling = np.where(is_last, np.minimum(most, storage_figures(inputs, "final_max")), most)
    held = storage_figures(inputs, "level")
    bounds = np.where(np.isnan(held), [floor, ceiling], held)
    level = build.add_columns(LEVEL, period, store, *bounds)
    inflow = storage_figures(inputs, "inflow")
    wet, spill_cost = np.flatnonzero(inflow), storage_figures(inputs, "spill_cost")
    about = SPILL, period[wet], store[wet], 0.0, inflow[wet], spill_cost[wet]
    spill = build.add_columns(*about, unit_hour=len(build.minimum) + wet)
    initial = np.where(period == 0, level_before[store], 0.0)
    is_free = np.isnan(initial)
    wraps = is_free & is_cyclic & inputs.has_history
    earlier = np.where((period > 0) | wraps, np.roll(level, count), -1)
    lower, upper = (np.where(is_free, each * ~wraps, initial) * kept for each in (least, most))
    build.add_rows(
        *(LEVELS, lower + hours * inflow, upper + hours * inflow),
        (wet, spill, hours[wet]),
        (rows, level, 1.0),
        (rows, earlier, -kept),
        (rows, charge, -hours * storage_figures(inputs, "charge_efficiency")),
        (rows, discharge, hours / storage_figures(inputs, "discharge_efficiency")),
        links_periods=True,
    )


def _slots(
    build: Builder, product: str, flows: Ints, parts: Ints, resource: int
) -> Iterator[tuple[OfferKey, Slot]]:
    if (about := build.inputs.resources[resource]).kind != STORAGE:
        return
    stores, terms = build.inputs.stores, build.program.terms
    sign, count = -1.0 if product == CHARGE else 1.0, len(build.inputs.devices["storage"])
    for period, at in enumerate(range(about.row, len(stores), count)):
        flow, own, store = flows[at : at + 1], parts[at][parts[at] >= 0], stores[at]
        mw, price = terms.upper[flow], terms.price[flow]
        if len(own):
            mw, price = terms.upper[own], (price + terms.price[own]).round(9)
        cost = Steps.of([store.mw], [store.cost]) if sign > 0 else Steps.of([store.charge_mw], [0])
        slot = StorageSlot(flow, Steps.of(mw, sign * price + 0.0), cost, sign, own)
        yield OfferKey(period, resource, product), slot


def set_modes(columns: Columns, point: Floats) -> None:
    """Of a relaxation, in which they are fractions: to the way that each resource mostly goes."""
    taken, given, may_take, may_give = (
        np.flatnonzero(columns.product == name)
        for name in (CHARGE, DISCHARGE, MAY_CHARGE, MAY_DISCHARGE)
    )
    point[may_give] = point[given] > point[taken]
    point[may_take] = 1 - point[may_give]


def _levels_after(dispatch: Dispatch, periods: int) -> Floats:
    levels = dispatch.of(LEVEL).reshape(len(dispatch.inputs.periods), -1)
    level_before, first_level = levels_before(dispatch.inputs)
    is_cycle = np.isnan(level_before)  # which ends where it began
    return np.array([levels[periods - 1], np.where(is_cycle, levels[-1], first_level)])


def _without_final_levels(table: Sequence[StorageResource]) -> tuple[StorageResource, ...]:
    return tuple(replace(store, final=0.0, final_max=np.inf, is_cyclic=False) for store in table)


def _rows(dispatch: Dispatch) -> Table:
    taken, given = dispatch.of(CHARGE), dispatch.of(DISCHARGE)
    both = np.minimum(taken, given)  # only where nothing is lost, so that netting changes nothing
    spilled, is_spill = np.zeros(len(both)), dispatch.columns.product == SPILL
    spilled[dispatch.columns.unit_hour[is_spill] - len(dispatch.runs)] = dispatch.of(SPILL)
    return {
        "period": dispatch.columns.period[dispatch.columns.product == CHARGE],
        "name": storage_figures(dispatch.inputs, "name").astype(object),
        "charge": rounded(taken - both),
        "discharge": rounded(given - both),
        "level": rounded(dispatch.of(LEVEL)),
        "inflow": storage_figures(dispatch.inputs, "inflow"),
        "spill": rounded(spilled),
    }


_FIGURES = "charge", "discharge", "level", "inflow", "spill"
COMPONENT = Component(
    add,
    "storage",
    links=True,
    limit="the storage levels",
    frame=Frame({"name": str, **dict.fromkeys(_FIGURES, float)}, _rows),
    carries=_levels_after,
    cut_short=_without_final_levels,
)
