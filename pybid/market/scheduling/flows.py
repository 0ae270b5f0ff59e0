"""A commitment program's limits on flows, as shift-factor rows that are added only when broken."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Sparse
from pybid.data.network import Network
from pybid.market.model import MarketModel
from pybid.market.resources.security import (
    FlowLimits,
    Pair,
    after_losses,
    broken_pairs,
    emergency_limits,
    interface_limits,
    pair_limits,
)
from pybid.market.shift_factors import shift_factors

_BROKEN = 1e-5  # MW
_NEARLY_FULL = 0.9
_NO_FACTOR = 1e-9


class FlowRows(NamedTuple):
    """In one period: `lower ≤ by_bus @ the MW that the model's columns inject ≤ upper`."""

    period: int
    by_bus: Floats
    lower: Floats
    upper: Floats
    is_soft: Bools


class MonitoredFlows:
    def __init__(self, model: MarketModel) -> None:
        self._model, self.pairs = model, dict.fromkeys(model.inputs.monitored)
        self._factors = list(map(shift_factors, model.copies))
        self._buses = np.cumsum([0, *(each.bus_count for each in model.copies)])
        self._drawn = model.terms.pd + model.network.gs
        own = {id(each): self._standing(each.network) for each in dict.fromkeys(self._factors)}
        self._limits = [own[id(each)] for each in self._factors]
        self._lost = model.inputs.devices.get("contingencies")
        self._emergency = [
            emergency_limits(period.case)[network.branch_rows, None]
            for period, network in zip(model.periods, model.copies, strict=True)
        ]
        self._held: list[set[object]] = [set() for _ in model.periods]
        self.rows: list[FlowRows] = []

    def _standing(self, network: Network) -> FlowLimits:
        """Thermal limits, angle limits as limits on flow, and interfaces."""
        count = network.branch_count
        angles = np.array([network.angle_min, network.angle_max]) - network.shift
        by_angle = np.sort(angles * network.base_mva / (network.x * network.tap), axis=0)
        weights, about = [sparse.eye_array(count)] * 2, ["thermal"] * count + ["angle"] * count
        sides = [np.array([-network.limit, network.limit]), by_angle]
        if interfaces := self._model.inputs.devices.get("interfaces"):
            more = interface_limits(interfaces, network)
            weights, about = [*weights, more.weights], about + ["interface"] * len(interfaces)
            sides.append(np.array([more.lower, more.upper]))
        lower, upper = np.hstack(sides)
        return FlowLimits(
            sparse.vstack(weights, format="csr"), lower, upper, list(enumerate(about))
        )

    def broken(self, injected: Floats) -> list[FlowRows]:
        """Rows for the limits that are broken, and for those of them that nearly are in other
        periods. From now on they count as held."""
        net = np.split(injected - self._drawn, self._buses[1:-1])
        flows = [each.flows(mw) for each, mw in zip(self._factors, net, strict=True)]
        if not any(map(self._breaks_any, range(len(flows)), flows)):
            return []
        found = [list(self._candidates(period, mw)) for period, mw in enumerate(flows)]
        culprits = {
            limits.about[row]
            for period, own in enumerate(found)
            for limits, excess, _ in own
            for row in np.flatnonzero(excess > _BROKEN).tolist()
            if limits.about[row] not in self._held[period]
        }
        parts = []
        for period, own in enumerate(found):
            for limits, _, is_near in own:
                wanted = culprits - self._held[period]
                if rows := [
                    r for r in np.flatnonzero(is_near).tolist() if limits.about[r] in wanted
                ]:
                    parts.append(self._rows(period, limits, rows))
        self.rows += parts
        return parts

    def on_columns(self, rows: FlowRows) -> Sparse:
        buses = slice(*self._buses[rows.period : rows.period + 2])
        return sparse.csr_array(rows.by_bus) @ self._model.structure.active[buses]

    def _breaks_any(self, period: int, mw: Floats) -> bool:
        """Most points break nothing, which is far quicker told than what they do break."""
        limits, factors = self._limits[period], self._factors[period]
        value = limits.weights @ mw
        if ((value > limits.upper + _BROKEN) | (value < limits.lower - _BROKEN)).any():
            return True
        after = after_losses(self._lost, factors.network, mw) if self._lost else ()
        return any((np.abs(each) > self._emergency[period] + _BROKEN).any() for _, each in after)

    def _candidates(self, period: int, mw: Floats) -> Iterator[tuple[FlowLimits, Floats, Bools]]:
        """Limits, each with the MW by which it is broken, and whether it nearly is."""
        case, each = self._model.periods[period].case, [self._limits[period]]
        if (lost := self._lost) is not None:
            network, held = self._factors[period].network, self._pairs_in(period)
            pairs = dict.fromkeys([*broken_pairs(lost, case, network, mw, held), *self.pairs])
            each += [pair_limits(lost, list(pairs), case, network)] if pairs else []
        for limits in each:
            value = limits.weights @ mw
            excess = np.maximum(value - limits.upper, limits.lower - value)
            yield limits, excess, excess > -(1 / _NEARLY_FULL - 1) * np.abs(value)

    def _pairs_in(self, period: int) -> list[Pair]:
        return [pair for pair in self.pairs if pair in self._held[period]]

    def _rows(self, period: int, limits: FlowLimits, rows: list[int]) -> FlowRows:
        factors, buses = self._factors[period], slice(*self._buses[period : period + 2])
        about, weights = [limits.about[row] for row in rows], limits.weights[rows]
        self._held[period].update(about)
        self.pairs |= dict.fromkeys(each for each in about if not isinstance(each[1], str))
        by_bus = factors.by_bus(weights)
        by_bus[np.abs(by_bus) < _NO_FACTOR] = 0.0
        fixed = weights @ factors.idle_flows - by_bus @ self._drawn[buses]
        may_give = self._model.options.overload_price is not None
        is_soft = np.array([may_give and each[1] != "angle" for each in about])
        lower, upper = limits.lower[rows] - fixed, limits.upper[rows] - fixed
        return FlowRows(period, by_bus, lower, upper, is_soft)
