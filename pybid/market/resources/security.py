"""Limits on flows beyond the branches' own: interfaces, contingencies, and soft limits."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.data.case import Case
from pybid.data.devices import Contingencies, Interface
from pybid.data.network import NO_LIMIT, Network
from pybid.data.results import Table
from pybid.market.builder import Builder, Entries, Guarantee
from pybid.market.component import Component, Dispatch, Frame, rounded
from pybid.market.shift_factors import shift_factors

RATING, OVERLOAD = "rating", "overload"
INTERFACES, CONTINGENCIES = "interface limits", "contingency limits"

Pair = tuple[int, int]  # a loss, as `Contingencies` has it, and the case's row of a branch


@dataclass(frozen=True, eq=False)
class FlowLimits:
    """In one period: `lower ≤ weights @ the branches' MW ≤ upper`."""

    weights: Sparse
    lower: Floats
    upper: Floats
    about: Sequence[Any]  # by row: an interface, or a pair


def add_overloads(build: Builder) -> Guarantee:
    """A branch's limit becomes a column, and what it rises by is paid for."""
    if (price := build.options.overload_price) is None:
        return Guarantee.ALL
    network = build.network
    soft = np.flatnonzero(np.isfinite(network.limit))
    period, limit = build.bus_period[network.from_bus[soft]], network.limit[soft]
    build.rating = np.full(network.branch_count, -1)
    build.rating[soft] = build.add_columns(
        RATING, period, network.branch_rows[soft], limit, np.inf, price
    )
    np.subtract.at(build.fixed_cost, period, price * limit)
    return Guarantee.ALL


def add_interfaces(build: Builder) -> Guarantee:
    interfaces = build.inputs.devices["interfaces"]
    limits = [interface_limits(interfaces, network) for network in build.copies]
    _add(build, INTERFACES, limits, np.tile([e.by_angles for e in interfaces], len(limits)))
    return Guarantee.ALL


def add_contingencies(build: Builder) -> Guarantee:
    """Only the monitored pairs have rows. `broken_pairs` finds those that need one."""
    if pairs := build.inputs.monitored:
        lost, each = (
            build.inputs.devices["contingencies"],
            zip(build.periods, build.copies, strict=True),
        )
        _add(build, CONTINGENCIES, [pair_limits(lost, pairs, p.case, n) for p, n in each], False)
    return ~Guarantee.ONE_SOLVE


def _add(build: Builder, name: str, limits: Sequence[FlowLimits], by_angles: Any) -> None:
    lower, upper = np.hstack([[each.lower, each.upper] for each in limits])
    period = np.arange(len(limits)).repeat([len(each.lower) for each in limits])
    weights = sparse.csr_array(sparse.block_diag([each.weights for each in limits]))
    rows, share = np.arange(len(lower)), np.zeros(len(lower)) + by_angles
    flows = sparse.hstack([sparse.diags_array(s) @ weights for s in (1 - share, share)], "csr")
    entries: list[Entries] = [(rows, -1, 0.0)]
    if (price := build.options.overload_price) is not None:
        for sign in (-1.0, 1.0):
            excess = build.add_columns(OVERLOAD, period, rows, 0.0, np.inf, price)
            entries.append((rows, excess, sign))
    tags = {"period": period, "about": [about for each in limits for about in each.about]}
    build.add_rows(
        name, lower, upper, *entries, is_shown=name == INTERFACES, flows=flows, tags=tags
    )


def _places(network: Network, rows: Any) -> Ints:
    """Of the case's branches in this network, or −1 where one is out of service."""
    place = np.append(network.branch_rows, -1)
    found = network.branch_rows.searchsorted(rows)
    return np.where(place[found] == rows, found, -1)


def interface_limits(interfaces: Sequence[Interface], network: Network) -> FlowLimits:
    row = np.arange(len(interfaces)).repeat([len(each.weights) for each in interfaces])
    branch, weight = np.array([part for each in interfaces for part in each.weights]).T
    place = _places(network, branch)
    entries = weight[place >= 0], (row[place >= 0], place[place >= 0])
    lower, upper = np.array([[each.least, each.most] for each in interfaces]).T
    weights = sparse.csr_array(entries, (len(interfaces), network.branch_count))
    return FlowLimits(weights, lower, upper, interfaces)


def emergency_limits(case: Case) -> Floats:
    """By the case's row."""
    own, limit = case.branches.emergency_limit, case.branches.limit
    limit = limit if own is None else np.where(np.isnan(own), limit, own)
    return np.where(limit < NO_LIMIT, limit, np.inf)


def _group(contingencies: Contingencies, loss: int, network: Network) -> tuple[Ints, Floats]:
    """Its branches that are in service, and their outage factors."""
    lost = _places(network, np.array(contingencies.groups[-1 - loss][1]))
    if not len(lost := lost[lost >= 0]):
        return lost, np.zeros((network.branch_count, 0))
    return lost, shift_factors(network).joint_outage_factors(tuple(lost.tolist()))


def pair_limits(
    contingencies: Contingencies, pairs: Sequence[Pair], case: Case, network: Network
) -> FlowLimits:
    """Of those pairs whose branches are in service, and whose loss leaves the network whole."""
    lost, limited = _places(network, np.array(pairs)).T
    singles = np.flatnonzero((lost >= 0) & (limited >= 0))
    distinct, column = np.unique(lost[singles], return_inverse=True)
    factors = shift_factors(network).outage_factors(distinct)
    parts = [(singles, lost[singles], factors[limited[singles], column])]
    for at in (at for at, (loss, _) in enumerate(pairs) if loss < 0 <= limited[at]):
        branches, factors = _group(contingencies, pairs[at][0], network)
        parts.append((np.full(len(branches), at), branches, factors[limited[at]]))
    pair, branch, share = map(np.concatenate, zip(*parts, strict=True))
    is_whole = ~np.isnan(share)
    kept, row = np.unique(pair[is_whole], return_inverse=True)
    places = np.append(np.arange(len(kept)), row), np.append(limited[kept], branch[is_whole])
    entries = np.append(np.ones(len(kept)), share[is_whole]), places
    weights = sparse.csr_array(entries, (len(kept), network.branch_count))
    limit = emergency_limits(case)[network.branch_rows[limited[kept]]]
    return FlowLimits(weights, -limit, limit, [pairs[at] for at in kept.tolist()])


def after_losses(
    contingencies: Contingencies, network: Network, mw: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """A few losses at a time, with the flows by branch and loss: NaN if it splits the network."""
    lost = _places(network, contingencies.singles)
    for some, factors in shift_factors(network).outages(lost[lost >= 0]):
        yield network.branch_rows[some], mw[:, None] + factors * mw[some]
    for loss in range(-len(contingencies.groups), 0):
        some, factors = _group(contingencies, loss, network)
        if len(some):
            yield np.array([loss]), (mw + factors @ mw[some])[:, None]


def broken_pairs(
    contingencies: Contingencies,
    case: Case,
    network: Network,
    mw: Floats,
    monitored: Collection[Pair],
    margin: float = -1e-4,
) -> list[Pair]:
    """For each branch that a loss takes to within `margin` MW of its limit, the worst such loss
    that is not yet monitored."""
    rows, known = network.branch_rows, np.array([*monitored], np.intp).reshape(-1, 2)
    limit, worst = emergency_limits(case)[rows], np.full(len(rows), -margin)
    cause, limited = np.zeros(len(rows), np.intp), _places(network, known[:, 1])
    for losses, flows in after_losses(contingencies, network, mw):
        excess, own = np.abs(flows) - limit[:, None], np.isin(known[:, 0], losses) & (limited >= 0)
        excess[limited[own], losses.searchsorted(known[own, 0])] = np.nan
        excess[np.isnan(excess)] = -np.inf
        cause = np.where(excess.max(axis=1) > worst, losses[excess.argmax(axis=1)], cause)
        worst = np.maximum(worst, excess.max(axis=1))
    is_broken = worst > -margin
    return list(zip(cause[is_broken].tolist(), rows[is_broken].tolist(), strict=True))


def splitting(contingencies: Contingencies, network: Network) -> list[int]:
    """The losses that would split this network."""
    parts = after_losses(contingencies, network, np.zeros(network.branch_count))
    return [loss for losses, flows in parts for loss in losses[np.isnan(flows[0])].tolist()]


def _interface_rows(dispatch: Dispatch) -> Table:
    rows, places = dispatch.block(INTERFACES)
    interfaces = rows.tags["about"]
    sides = np.array([[interface.least, interface.most] for interface in interfaces]).T
    least, most = np.where(np.isfinite(sides), sides, np.nan)
    return {
        "period": rows.tags["period"],
        "interface": np.array([interface.name for interface in interfaces], object),
        "mw": rounded(dispatch.flows()[places]),
        "min": least,
        "max": most,
        "shadow_price": rounded(np.abs(dispatch.row_prices[places])),
    }


_INTERFACE_COLUMNS = {
    "interface": str,
    **dict.fromkeys(("mw", "min", "max", "shadow_price"), float),
}
COMPONENTS = (
    Component(add_overloads),
    Component(
        add_interfaces,
        "interfaces",
        limit="an interface's limit",
        frame=Frame(_INTERFACE_COLUMNS, _interface_rows),
    ),
    Component(add_contingencies, "contingencies", limit="a contingency"),
)
