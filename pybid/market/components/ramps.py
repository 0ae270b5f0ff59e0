"""Limits on the change in a unit's output from one period to the next."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.case import Case
from pybid.data.ramps import Ramp
from pybid.market.builder import ENERGY, Builder, Guarantee
from pybid.market.components.commitment import figures_of
from pybid.market.components.reserves import held_as

RAMPS = "ramp limits"


def links(ramps: Mapping[int, Ramp], cases: Sequence[Case]) -> bool:
    initial = {unit: np.nan if r.initial is None else r.initial for unit, r in ramps.items()}
    return any(_steps(ramps, cases, initial))


def add(build: Builder) -> Guarantee:
    inputs, cases = build.inputs, [period.case for period in build.periods]
    if "ramps" not in inputs.links:
        return Guarantee.ALL
    initial = inputs.before.mw.copy()
    for unit in inputs.devices.get("commitment", ()):
        if (hours_on := inputs.before.hours_on[unit]) < 0 or hours_on == initial[unit] == 0:
            initial[unit] = np.nan  # its first hour is a start
    if not (steps := list(_steps(inputs.devices["ramps"], cases, dict(enumerate(initial))))):
        return Guarantee.ALL
    now, before, least, most = map(np.array, zip(*steps, strict=True))
    fixed = build.minimum.real[now] - np.where(before >= 0, build.minimum.real[before], 0.0)
    least, most = least - fixed, most - fixed
    reserve = held_as(build, is_up=True, uses_ramp=True) | held_as(
        build, is_up=False, uses_ramp=True
    )
    plain = (build.on[now] < 0) & ~np.isin(now, build.columns().unit_hour[reserve])
    build.add_rows(RAMPS, least[plain], most[plain], *_change(build, now[plain], before[plain], 1))
    for sign, limit in ((1.0, most), (-1.0, -least)):
        own = ~plain & np.isfinite(limit)
        _add_one_way(build, now[own], before[own], sign, limit[own])
    return Guarantee.CONVEX | Guarantee.BOXES


def _change(build: Builder, now: Ints, before: Ints, sign: float) -> list[tuple[Ints, Ints, float]]:
    is_energy, follows = build.columns().product == ENERGY, np.flatnonzero(before >= 0)
    rows, columns, weight = build.total(is_energy, before[follows], -sign)
    return [build.total(is_energy, now, sign), (follows[rows], columns, weight)]


def _add_one_way(build: Builder, now: Ints, before: Ints, sign: float, limit: Floats) -> None:
    """The ramp holds while a unit stays on. Its start-up or shut-down limit holds in its place."""
    if not len(now):
        return
    rows, at, name = np.arange(len(now)), *((now, "startup") if sign > 0 else (before, "shutdown"))
    most = np.minimum(
        figures_of(build.inputs, "commitment", f"{name}_limit"), build.by_unit_hour("pmax")
    )
    in_a_step = np.where(at >= 0, np.maximum(most - build.minimum.real, 0.0)[at], 0.0)
    build.add_rows(
        *(RAMPS, -np.inf, limit * (build.on[now] < 0)),
        *_change(build, now, before, sign),
        build.total(held_as(build, is_up=sign > 0, uses_ramp=True), now),
        (rows, build.on[now], -limit),
        (rows, build.start[now], limit),
        (rows, (build.start if sign > 0 else build.stop)[now], -in_a_step),
    )


def _steps(
    ramps: Mapping[int, Ramp], cases: Sequence[Case], initial: Mapping[int, float]
) -> Iterator[tuple[int, int, float, float]]:
    """The limits that outputs could break: a unit-hour, the one before or −1, and two sides.

    A unit that conditions start or stop is free in that step.
    """
    size, first = len(cases[0].units), cases[0].units
    for unit, ramp in ramps.items():
        least, most = initial[unit] - ramp.down, initial[unit] + ramp.up
        if first.in_service[unit] and (least > first.pmin[unit] or most < first.pmax[unit]):
            yield unit, -1, least, most
        for hour, (before, after) in enumerate(pairwise(case.units for case in cases), 1):
            rise, fall = after.pmax[unit] - before.pmin[unit], before.pmax[unit] - after.pmin[unit]
            is_on = before.in_service[unit] and after.in_service[unit]
            if is_on and (rise > ramp.up or fall > ramp.down):
                yield hour * size + unit, (hour - 1) * size + unit, -ramp.down, ramp.up
