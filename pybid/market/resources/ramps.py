"""Limits on the change in a unit's output from one period to the next."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.case import Case
from pybid.data.offers import ENERGY
from pybid.data.ramps import Ramp
from pybid.market.builder import Builder, Entries, Guarantee
from pybid.market.component import Component
from pybid.market.resources.commitment import shutdown_limits, startup_limits
from pybid.market.resources.reserves import held_as, ramp_shares

RAMPS = "ramp limits"


def links(ramps: Mapping[int, Ramp], cases: Sequence[Case], hours: Floats) -> bool:
    initial = {unit: np.nan if r.initial is None else r.initial for unit, r in ramps.items()}
    return any(_steps(ramps, cases, hours, initial))


def add(build: Builder) -> Guarantee:
    inputs, cases = build.inputs, [period.case for period in build.periods]
    if "ramps" not in inputs.links:
        return Guarantee.ALL
    initial = inputs.before.mw.copy()
    for unit in inputs.devices.get("commitment", ()):
        if (hours_on := inputs.before.hours_on[unit]) < 0 or hours_on == initial[unit] == 0:
            initial[unit] = np.nan  # its first hour is a start
    steps = list(_steps(inputs.devices["ramps"], cases, build.hours, dict(enumerate(initial))))
    if not steps:
        return Guarantee.ALL
    now, before, least, most = map(np.array, zip(*steps, strict=True))
    fixed = build.minimum.real[now] - np.where(before >= 0, build.minimum.real[before], 0.0)
    least, most = least - fixed, most - fixed
    plain, unit_hours = build.on[now] < 0, build.columns().unit_hour
    for is_up in (True, False):
        ahead, back = _reserve_in_step(build, is_up=is_up)
        plain &= ~np.isin(now, unit_hours[ahead]) & ~np.isin(before, unit_hours[back])
    change = _change(build, now[plain], before[plain], 1)
    build.add_rows(RAMPS, least[plain], most[plain], *change, links_periods=True)
    for sign, limit in ((1.0, most), (-1.0, -least)):
        own = ~plain & np.isfinite(limit)
        _add_one_way(build, now[own], before[own], sign, limit[own])
    return ~Guarantee.NODAL_PRICE


def _reserve_in_step(build: Builder, *, is_up: bool) -> tuple[Bools, Bools]:
    """The columns that add to a step this way: of its later hour, and of its earlier one."""
    return (
        held_as(build, is_up=is_up, only=lambda product: product.uses_ramp),
        held_as(build, is_up=not is_up, only=lambda product: product.uses_ramp_back),
    )


def _total_before(build: Builder, among: Bools, before: Ints, weight: float) -> Entries:
    follows = np.flatnonzero(before >= 0)
    rows, columns, _ = build.total(among, before[follows])
    return follows[rows], columns, weight


def _change(build: Builder, now: Ints, before: Ints, sign: float) -> list[Entries]:
    is_energy = build.columns().product == ENERGY
    return [build.total(is_energy, now, sign), _total_before(build, is_energy, before, -sign)]


def _add_one_way(build: Builder, now: Ints, before: Ints, sign: float, limit: Floats) -> None:
    """The ramp holds while a unit stays on. Its start-up or shut-down limit holds in its place."""
    if not len(now):
        return
    rows, (ahead, back) = np.arange(len(now)), _reserve_in_step(build, is_up=sign > 0)
    if sign > 0:
        at, most = now, startup_limits(build.inputs)
    else:
        at, most = before, shutdown_limits(build.inputs, with_reserve=bool(back.any()))
    most = np.minimum(most, build.by_unit_hour("pmax"))
    in_a_step = np.where(at >= 0, np.maximum(most - build.minimum.real, 0.0)[at], 0.0)
    shares, reserve = (
        ramp_shares(build),
        (build.total(ahead, now), _total_before(build, back, before, 1.0)),
    )
    build.add_rows(
        *(RAMPS, -np.inf, limit * (build.on[now] < 0)),
        *_change(build, now, before, sign),
        *((row, column, shares[column]) for row, column, _ in reserve),
        (rows, build.on[now], -limit),
        (rows, build.start[now], limit),
        (rows, (build.start if sign > 0 else build.stop)[now], -in_a_step),
        links_periods=True,
    )


def _steps(
    ramps: Mapping[int, Ramp], cases: Sequence[Case], hours: Floats, initial: Mapping[int, float]
) -> Iterator[tuple[int, int, float, float]]:
    """The limits that outputs could break: a unit-hour, the one before or −1, and two sides.

    A unit that conditions start or stop is free in that step.
    """
    size, first = len(cases[0].units), cases[0].units
    for unit, ramp in ramps.items():
        up, down = _reach(ramp, unit, cases[0], hours[0])
        least, most = initial[unit] - down, initial[unit] + up
        if first.in_service[unit] and (least > first.pmin[unit] or most < first.pmax[unit]):
            yield unit, -1, least, most
        for hour, (before, after) in enumerate(pairwise(case.units for case in cases), 1):
            rise, fall = after.pmax[unit] - before.pmin[unit], before.pmax[unit] - after.pmin[unit]
            is_on = before.in_service[unit] and after.in_service[unit]
            up, down = _reach(ramp, unit, cases[hour], hours[hour])
            if is_on and (rise > up or fall > down):
                yield hour * size + unit, (hour - 1) * size + unit, -down, up


def _reach(ramp: Ramp, unit: int, case: Case, hours: float) -> tuple[float, float]:
    """The MW by which it may rise and fall into this period."""
    if not (given := case.hourly):
        return ramp.up * hours, ramp.down * hours
    up = given.get(("unit", unit, "ramp_up"), ramp.up)
    return up * hours, given.get(("unit", unit, "ramp_down"), ramp.down) * hours


COMPONENT = Component(add, "ramps", links=links, limit="ramps")
