"""The part of a case that carries power: buses and branches in service, numbered from 0."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.case import Case

NO_LIMIT = 1e7  # MW, MVAr or MVA: a limit this large is a placeholder
_LEAST_VECTOR_GROUP = 29.0  # degrees


@dataclass(frozen=True, eq=False)
class BusPairs:
    """The pairs of buses that one or more branches join, with `low < high`."""

    low: Ints
    high: Ints
    of_branch: Ints
    sign: Floats  # by branch: 1 if it runs from `low` to `high`, else −1


@dataclass(frozen=True, eq=False)
class Network:
    """Fields mean what they do in `Case`, but angles are in radians, less `angle_offset`."""

    base_mva: float
    bus_rows: Ints  # rows in the case
    gs: Floats
    bs: Floats
    vmin: Floats
    vmax: Floats
    island: Ints  # by bus
    reference: Ints  # by island: the bus whose angle is zero
    angle_offset: Floats  # by bus: what transformers' vector groups add to its angle
    branch_rows: Ints
    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats
    b: Floats
    tap: Floats
    shift: Floats
    limit: Floats
    angle_min: Floats
    angle_max: Floats

    @property
    def bus_count(self) -> int:
        return len(self.bus_rows)

    @property
    def branch_count(self) -> int:
        return len(self.branch_rows)

    @cached_property
    def pairs(self) -> BusPairs:
        low = np.minimum(self.from_bus, self.to_bus)
        high = np.maximum(self.from_bus, self.to_bus)
        keys, of_branch = np.unique(low * self.bus_count + high, return_inverse=True)
        sign = np.where(self.from_bus == low, 1.0, -1.0)
        return BusPairs(keys // self.bus_count, keys % self.bus_count, of_branch, sign)


def components(count: int, start: Ints, end: Ints) -> Ints:
    """By bus: the number of the group that these links join it to."""
    if not len(start):
        return np.arange(count)
    links = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def side_by_side(copies: Sequence[Network]) -> Network:
    """One network of several, whose islands are numbered on. Rows stay those of the case."""
    if len(copies) == 1:
        return copies[0]
    buses = np.cumsum([0, *(each.bus_count for each in copies)])
    islands = np.cumsum([0, *(len(each.reference) for each in copies)])
    starts = {"from_bus": buses, "to_bus": buses, "reference": buses, "island": islands}
    arrays = {
        name: np.concatenate(
            [getattr(c, name) + starts.get(name, 0 * buses)[n] for n, c in enumerate(copies)]
        )
        for name in (field.name for field in fields(Network) if field.name != "base_mva")
    }
    return Network(copies[0].base_mva, **arrays)


def _energised(case: Case) -> tuple[Bools, Ints]:
    """Which buses are in an island with a unit, a DC line or load; and each bus's island."""
    buses, branches, lines = case.buses, case.branches, case.dc_lines
    ends = branches.from_bus[branches.in_service], branches.to_bus[branches.in_service]
    island = components(len(buses), *ends)
    loaded = np.flatnonzero((buses.pd != 0) | (buses.qd != 0))
    used = [case.units.bus[case.units.in_service], lines.from_bus, lines.to_bus, loaded]
    energised = buses.in_service & np.isin(island, island[np.concatenate(used)])
    return energised if energised.any() else buses.in_service, island


def network_of(case: Case) -> Network:
    buses, branches = case.buses, case.branches
    energised, island = _energised(case)
    bus_rows, position = np.flatnonzero(energised), np.cumsum(energised) - 1
    rows = np.flatnonzero(branches.in_service & energised[branches.from_bus])
    from_bus, to_bus = position[branches.from_bus[rows]], position[branches.to_bus[rows]]
    island = np.unique(island[bus_rows], return_inverse=True)[1]
    preferred = np.argsort(~buses.is_reference[bus_rows], kind="stable")
    reference = preferred[np.unique(island[preferred], return_index=True)[1]]
    shift = _within_a_turn(branches.shift[rows])
    offset = _vector_groups(len(bus_rows), reference, from_bus, to_bus, shift)
    across = offset[from_bus] - offset[to_bus]
    return Network(
        base_mva=case.base_mva,
        bus_rows=bus_rows,
        gs=buses.gs[bus_rows],
        bs=buses.bs[bus_rows],
        vmin=buses.vmin[bus_rows],
        vmax=buses.vmax[bus_rows],
        island=island,
        reference=reference,
        angle_offset=np.radians(offset),
        branch_rows=rows,
        from_bus=from_bus,
        to_bus=to_bus,
        r=branches.r[rows],
        x=branches.x[rows],
        b=branches.b[rows],
        tap=branches.tap[rows],
        shift=np.radians(_within_a_turn(shift - across)),
        limit=np.where(branches.limit[rows] < NO_LIMIT, branches.limit[rows], np.inf),
        angle_min=np.radians(branches.angle_min[rows] - across),
        angle_max=np.radians(branches.angle_max[rows] - across),
    )


def _within_a_turn(degrees: Floats) -> Floats:
    return np.where(np.abs(degrees) > 180, (degrees + 180) % 360 - 180, degrees)


def _vector_groups(count: int, reference: Ints, start: Ints, end: Ints, shift: Floats) -> Floats:
    """Degrees by bus. Taking them out of the shifts changes no flow, and makes a flat start fit."""
    is_group = np.abs(shift) >= _LEAST_VECTOR_GROUP
    if not is_group.any():
        return np.zeros(count)
    zone = components(count, start[~is_group], end[~is_group])
    offset = np.full(zone.max() + 1, np.nan)
    offset[zone[reference]] = 0.0
    start, end, shift = zone[start[is_group]], zone[end[is_group]], shift[is_group]
    while np.isnan(offset).any():
        for near, far, sign in ((start, end, -1.0), (end, start, 1.0)):
            reached = ~np.isnan(offset[near]) & np.isnan(offset[far])
            offset[far[reached]] = offset[near[reached]] + sign * shift[reached]
    return offset[zone]
