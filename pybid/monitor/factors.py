"""How losses and line flows answer one more MW at each bus, on any model.

These come from the power flow's Jacobian at the solution. A bus whose reactive supply can move
holds its voltage; any other holds its reactive power. A `soc` solution is an AC power flow with a
fixed extra shift and ratio across each pair of buses, so the same sums serve it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pybid.data.arrays import Bools, Floats, Ints, Sparse
from pybid.data.network import Network
from pybid.engines.physics.lifted import selection
from pybid.engines.problem import Model, Solution
from pybid.market.clearing import Clearing
from pybid.market.resources.security import CONTINGENCIES, INTERFACES

_NO_PRICE = 1e-4  # $/MWh


@dataclass(frozen=True, eq=False)
class BindingLine:
    """A limit with a price: in MW on `dc` and MVA otherwise, or in degrees for an angle."""

    period: int
    branch: int  # in the network; −1 for an interface
    kind: Literal["thermal", "angle", "contingency", "interface"]
    limit: float
    shadow_price: float  # $/h saved for each unit by which the limit is widened
    congestion: Floats  # by bus: the $/MWh that this limit adds to the price
    overload: float = 0.0  # of a soft limit; below 0 where the dispatch leaves room
    contingency: int | str = 0  # the number of the branch that is lost, or a name for several
    interface: str = ""

    @property
    def rent(self) -> float:
        return self.shadow_price * (self.limit + self.overload)


def reference_weights(network: Network, *preferred: Floats) -> Floats:
    """By bus, adding up to 1 in each island: the first of `preferred` with any weight there."""
    weights = np.zeros(network.bus_count)
    for candidate in (*preferred, np.ones(network.bus_count)):
        lacking = np.bincount(network.island, weights)[network.island] <= 0
        weights = np.where(lacking, np.maximum(candidate, 0.0), weights)
    return weights / np.bincount(network.island, weights)[network.island]


class Factors:
    """Each MW is balanced at the reference, which is spread over the buses by `weights`.

    Raises RuntimeError where the Jacobian is singular, as it is at the point of voltage collapse.
    """

    def __init__(self, clearing: Clearing, weights: Floats) -> None:
        session, solution = clearing.model.session, clearing.solution
        self._equations, self._network = session.equations, clearing.model.network
        self._at = session.face.conditions(clearing.terms, solution)
        self._period = clearing.model.bus_period
        network, buses = self._network, self._network.bus_count
        floating = self._floating_voltages()
        moving = np.setdiff1d(np.arange(buses), network.reference)
        by_state = self._at.jacobian[:, : self._equations.states] @ self._polar(solution)
        self._slopes = sparse.csr_array(by_state[:, np.concatenate([moving, buses + floating])])
        balances = self._slopes[np.concatenate([np.arange(buses), buses + floating])]
        shape = len(network.reference), balances.shape[0]
        reference = sparse.coo_array((weights, (network.island, np.arange(buses))), shape=shape)
        self._solver = splu(sparse.vstack([balances.T, reference], format="csc"))
        self._weights, self._model, self._solution = weights, clearing.model, solution

    def _floating_voltages(self) -> Ints:
        equations, network = self._equations, self._network
        if equations.model is Model.DC:
            return np.zeros(0, np.intp)
        reactive = abs(equations.structure.reactive)
        only_reactive = abs(equations.structure.active).sum(axis=0) == 0
        can_move = ~self._at.variables.binding[equations.states :]
        held: Bools = reactive @ (only_reactive & can_move) > 0
        # An island needs one voltage to stand on, even when all its reactive supply is used up.
        adrift = np.bincount(network.island, held) == 0
        held[network.reference[adrift]] = True
        return np.flatnonzero(~held)

    def _polar(self, solution: Solution) -> Sparse:
        """State × (angles, magnitudes): how the model's own state follows the voltages."""
        if self._equations.model is not Model.SOC:
            return sparse.eye_array(self._equations.states, format="csc")
        buses, pairs = self._network.bus_count, self._network.pairs
        w, (wr, wi) = solution.state[:buses], solution.state[buses:].reshape(2, -1)
        low, high = selection(pairs.low, buses), selection(pairs.high, buses)
        across, both, times = low - high, low + high, sparse.diags_array
        blocks = [
            [None, times(2 * w)],
            [times(-wi) @ across, times(wr) @ both],
            [times(wr) @ across, times(wi) @ both],
        ]
        return sparse.block_array(blocks, format="csc")

    def _by_bus(self, pull: Floats, at_reference: float) -> Floats:
        side = np.concatenate([-pull, np.full(len(self._network.reference), at_reference)])
        return self._solver.solve(side)[: self._network.bus_count]

    def energy(self, lmp: Floats) -> Floats:
        """By bus: the price at its island's reference."""
        island = self._network.island
        return np.bincount(island, self._weights * lmp).astype(float)[island]

    def delivery(self) -> Floats:
        """By bus: the MW that reach the reference for each MW put in."""
        if self._equations.model is Model.DC:
            return np.ones(self._network.bus_count)
        return self._by_bus(np.zeros(self._slopes.shape[1]), 1.0)

    def binding_lines(self) -> list[BindingLine]:
        equations, network, rows = self._equations, self._network, self._at.rows
        priced, lines = rows.binding & (np.abs(rows.price) > _NO_PRICE), []
        prices = rows.price * equations.overload_ratio(self._at.variables.value)
        kinds: dict[str, Literal["thermal", "angle"]] = {
            "thermal_limit": "thermal",
            "soft_limit": "thermal",
            "angle_limit": "angle",
        }
        for name, kind in ((n, kind) for n, kind in kinds.items() if n in equations.rows):
            block = equations.rows[name]
            branch_of = equations.blocks[name].owner % max(network.branch_count, 1)
            for branch in np.unique(branch_of[priced[block]]).tolist():
                own = block[priced[block] & (branch_of == branch)]
                price, limit, over = float(np.abs(prices[own]).sum()), network.limit[branch], 0.0
                if name == "soft_limit" and (rating := equations.structure.rating) is not None:
                    over = float(self._solution.controls[rating[branch]] - limit)
                if kind == "angle":
                    price *= equations.base * np.radians(1.0) * self._half_plane_scale(branch)
                    is_upper = rows.price[own].sum() > 0
                    side = network.angle_max if is_upper else -network.angle_min
                    ends = network.angle_offset[[network.from_bus[branch], network.to_bus[branch]]]
                    limit = np.degrees(side[branch] + (ends[0] - ends[1]) * (1 if is_upper else -1))
                congestion = self._by_bus(self._slopes[own].T @ rows.price[own], 0.0)
                period = int(self._period[network.from_bus[branch]])
                figures = float(limit), price, congestion, over
                lines.append(BindingLine(period, branch, kind, *figures))
        return [
            *lines,
            *self._binding_side_rows(INTERFACES),
            *self._binding_side_rows(CONTINGENCIES),
        ]

    def _binding_side_rows(self, name: str) -> Iterator[BindingLine]:
        model, solution = self._model, self._solution
        places, tags = model.rows_named(name)
        for at in np.flatnonzero(np.abs(solution.coupling_price[places]) > _NO_PRICE).tolist():
            place, period, about = places[at], int(tags["period"][at]), tags["about"][at]
            price, row = solution.coupling_price[place], self._equations.rows["coupling"][place]
            limit = (model.terms.coupling_upper if price > 0 else -model.terms.coupling_lower)[
                place
            ]
            over = abs((model.structure.coupling[[place]] @ solution.controls)[0])
            congestion = self._by_bus(self._slopes[[row]].T @ np.array([price]), 0.0)
            figures = float(limit), abs(float(price)), congestion, float(over)
            if name == INTERFACES:
                yield BindingLine(period, -1, "interface", *figures, interface=about.name)
            else:
                in_period = self._period[self._network.from_bus] == period
                branch = int(np.argmax(in_period & (self._network.branch_rows == about[1])))
                lost = model.inputs.devices["contingencies"].label(about[0])
                yield BindingLine(period, branch, "contingency", *figures, lost)

    def _half_plane_scale(self, branch: int) -> float:
        """On `soc` an angle's row moves by the product of the voltages for each radian."""
        if self._equations.model is not Model.SOC:
            return 1.0
        products = self._at.variables.value[self._network.bus_count : self._equations.states]
        return float(np.hypot(*products.reshape(2, -1)[:, self._network.pairs.of_branch[branch]]))
