"""Stores, which the operator schedules. An hour alone limits only their MW."""

from typing import Any

import numpy as np

from pybid.data.arrays import Ints
from pybid.market.builder import Builder, Guarantee, ModelInputs, Role
from pybid.market.components.commitment import hourly_offers

CHARGE, DISCHARGE, LEVEL = "charge", "discharge", "level"
MAY_CHARGE, MAY_DISCHARGE = "may_charge", "may_discharge"
LEVELS = "storage levels"


def store_figures(inputs: ModelInputs, name: str) -> Any:
    """By store-hour, which is period × stores + the store's row."""
    stores = inputs.devices.get("storage", ())
    return np.tile([getattr(each, name) for each in stores], len(inputs.periods))


def add(build: Builder) -> Guarantee:
    inputs, count = build.inputs, len(build.inputs.devices["storage"])
    rows = np.arange(len(build.periods) * count)
    period, store = np.divmod(rows, count)
    buses, owner = build.bus[period, store_figures(inputs, "bus")], len(build.minimum) + rows
    sides = (CHARGE, MAY_CHARGE, "charge_mw", -1.0), (DISCHARGE, MAY_DISCHARGE, "mw", 1.0)
    flows, modes = [], []
    offers = np.tile([each.at_cost for each in inputs.devices["storage"]], (len(build.periods), 1))
    for index, row, offer in hourly_offers(inputs, "storage_offers"):
        offers[index * count + row] = offer
    by_side = offers.T.reshape(2, 2, -1)
    for (product, mode, limit, sign), (most, price) in zip(sides, by_side, strict=True):
        mw, cost = store_figures(inputs, limit), store_figures(inputs, "cost") * (sign > 0)
        terms = 0.0, np.minimum(most, mw), sign * price + 0.0
        flows.append(build.add_columns(product, period, store, *terms, cost=cost, unit_hour=owner))
        modes.append(build.add_columns(mode, period, store, 0.0, 1.0, is_switch=True))
        build.inject(flows[-1], buses, sign)
        entries = (rows, flows[-1], 1.0), (rows, modes[-1], -mw)
        build.add_rows("storage modes", -np.inf, 0.0 * rows, *entries, role=Role.BOUND)
    ones = np.ones(len(rows))
    build.add_rows("storage modes", ones, ones, (rows, np.array(modes), 1.0), role=Role.LOGIC)
    build.whole.append(modes[1])
    if "storage" in inputs.links:
        _add_levels(build, flows[0], flows[1])
    return ~Guarantee.ALL


def _add_levels(build: Builder, charge: Ints, discharge: Ints) -> None:
    inputs, rows = build.inputs, np.arange(len(charge))
    count = len(inputs.before.level)
    period, store = np.divmod(rows, count)
    least, most = store_figures(inputs, "minimum"), store_figures(inputs, "mwh")
    is_cyclic, kept = store_figures(inputs, "is_cyclic"), 1 - store_figures(inputs, "loss")
    # A cycle that was begun in an earlier window ends no lower than it began.
    final = np.where(is_cyclic, inputs.before.first_level[store], store_figures(inputs, "final"))
    is_last = period == len(build.periods) - 1
    floor = np.where(is_last, np.fmax(least, final), least)
    level = build.add_columns(LEVEL, period, store, floor, most)
    initial = np.where(period == 0, inputs.before.level[store], 0.0)
    is_free = np.isnan(initial)
    wraps = is_free & is_cyclic & inputs.has_history
    earlier = np.where((period > 0) | wraps, np.roll(level, count), -1)
    lower, upper = (np.where(is_free, each * ~wraps, initial) * kept for each in (least, most))
    build.add_rows(
        *(LEVELS, lower, upper),
        (rows, level, 1.0),
        (rows, earlier, -kept),
        (rows, charge, -store_figures(inputs, "charge_efficiency")),
        (rows, discharge, 1 / store_figures(inputs, "discharge_efficiency")),
    )
