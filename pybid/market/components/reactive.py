"""Reactive power that costs nothing. A bus has one column: how its sources share is no matter."""

import numpy as np

from pybid.engines.problem import Model
from pybid.market.builder import Builder, Guarantee

POOLED = "pooled_reactive"


def add(build: Builder) -> Guarantee:
    if build.options.model is not Model.DC and build.free_reactive:
        bus, _, *limits = np.hstack(build.free_reactive)
        least, most = (np.bincount(bus.astype(np.intp), mvar) for mvar in limits)
        buses = np.flatnonzero((least != 0) | (most != 0))
        period, rows = build.bus_period[buses], build.network.bus_rows[buses]
        build.inject(build.add_columns(POOLED, period, rows, least[buses], most[buses]), buses, 1j)
    return Guarantee.ALL
