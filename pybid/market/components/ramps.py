"""Limits on the change in a unit's output from one period to the next."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from pybid.data.case import Case
from pybid.data.ramps import Ramp
from pybid.market.builder import ENERGY, Builder, Guarantee, Rows


def links(ramps: Mapping[int, Ramp], cases: Sequence[Case]) -> bool:
    return any(_steps(ramps, cases, has_history=True))


def add(build: Builder) -> Guarantee:
    cases = [period.case for period in build.periods]
    steps = list(_steps(build.inputs.devices["ramps"], cases, build.inputs.has_history))
    if not steps:
        return Guarantee.ALL
    now, before, least, most = map(np.array, zip(*steps, strict=True))
    rows, follows = np.arange(len(now)), before >= 0
    signs = np.concatenate([np.ones(len(now)), -np.ones(follows.sum())])
    places = np.concatenate([rows, rows[follows]]), np.concatenate([now, before[follows]])
    change = sparse.csr_array((signs, places), shape=(len(now), len(build.minimum)))
    columns, fixed = build.columns(), change @ build.minimum.real
    energy = np.flatnonzero(columns.product == ENERGY)
    entries = change[:, columns.unit_hour[energy]].tocoo()
    weights = entries.row, energy[entries.col], entries.data
    build.rows.append(Rows("ramp limits", weights, least - fixed, most - fixed))
    return Guarantee.CONVEX | Guarantee.BOXES


def _steps(
    ramps: Mapping[int, Ramp], cases: Sequence[Case], has_history: bool
) -> Iterator[tuple[int, int, float, float]]:
    """The limits that outputs could break: a unit-hour, the one before or −1, and two sides.

    A unit that starts or stops is free in that step.
    """
    size, first = len(cases[0].units), cases[0].units
    for unit, ramp in ramps.items():
        if has_history and ramp.initial is not None and first.in_service[unit]:
            least, most = ramp.initial - ramp.down, ramp.initial + ramp.up
            if least > first.pmin[unit] or most < first.pmax[unit]:
                yield unit, -1, least, most
        for hour, (before, after) in enumerate(pairwise(case.units for case in cases), 1):
            rise, fall = after.pmax[unit] - before.pmin[unit], before.pmax[unit] - after.pmin[unit]
            is_on = before.in_service[unit] and after.in_service[unit]
            if is_on and (rise > ramp.up or fall > ramp.down):
                yield hour * size + unit, (hour - 1) * size + unit, -ramp.down, ramp.up
