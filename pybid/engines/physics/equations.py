"""Every constraint of the operator's problem, on any model, in one form.

The variables are z = (state, controls), in per unit. They lift to ψ(z), which is z itself on `dc`
and `soc`, and (z, W) on `ac`. Each row is then

    lower ≤ linear @ ψ + Σ weight·(squared @ ψ)² ≤ upper.

The objective is in $/h per unit of base power, so that a row's multiplier is in $/MWh. A
multiplier is positive where the row's upper side binds.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Ints, Sparse, sums
from pybid.engines.physics.lifted import (
    dc_flows,
    incidence,
    lifted_flows,
    lifted_width,
    selection,
)
from pybid.engines.problem import Model, Solution, Status, Structure, Terms

_THERMAL = "thermal", "soft"


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of one kind. Each of `squares` adds weight·(matrix @ ψ)² to every row."""

    linear: Sparse
    lower: Floats
    upper: Floats
    owner: Ints  # the bus, branch end, branch or pair that each row belongs to
    squares: list[tuple[Floats, Sparse]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lower)


class Equations:
    """The rows of one structure, and the passage between its solutions and (z, multipliers)."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.network, self.model = structure, structure.network, structure.model
        buses, lifted = self.network.bus_count, lifted_width(self.network)
        self.base = self.network.base_mva
        self.states = {Model.DC: buses, Model.SOC: lifted, Model.AC: 2 * buses}[self.model]
        self.size = self.states + structure.active.shape[1]
        self.width = self.size + (lifted if self.model is Model.AC else 0)
        self._stack(self._dc_blocks() if self.model is Model.DC else self._lifted_blocks())

    def _at(self, start: int, matrix: Sparse) -> Sparse:
        """`matrix` as a map of ψ, reading the columns from `start` on."""
        matrix = sparse.csr_array(matrix)
        parts = (matrix.data, matrix.indices + start, matrix.indptr)
        return sparse.csr_array(parts, shape=(matrix.shape[0], self.width))

    def _balance(self, drawn: Sparse, injected: Sparse, fixed: Floats | float = 0.0) -> Block:
        """(1g), (1h). `row_bounds` takes the load off the right-hand side."""
        side = -np.broadcast_to(fixed, self.network.bus_count)
        return Block(drawn - self._at(self.states, injected), side, side, np.arange(len(side)))

    def _coupling(self) -> Block:
        zeros = np.zeros(self.structure.coupling.shape[0])
        rows, sides = self._at(self.states, self.structure.coupling), zeros
        if (weights := self.structure.flows) is not None:
            flows, offset = self._weighed_flows
            rows, sides = rows + weights @ flows, -(weights @ offset)
        return Block(rows, sides, sides, np.arange(len(zeros)))

    @cached_property
    def _weighed_flows(self) -> tuple[Sparse, Floats]:
        """What `Structure.flows` weighs, as a map of ψ and an offset."""
        count = self.network.branch_count
        flows = [sparse.csr_array(self._flow[:count].real)] * 2
        offsets = [np.zeros(count) + self._flow_offset] * 2
        if self.model is Model.AC:
            # A branch with no reactance has no such flow, and no row may weigh it.
            x = np.where(self.network.x == 0, np.inf, self.network.x)
            by_angles, offsets[1] = dc_flows(replace(self.network, x=x))
            flows[1] = self._at(0, by_angles)
        return sparse.vstack(flows, format="csr"), np.concatenate(offsets)

    def weighed_flows(self, solution: Solution) -> Floats:
        """In MW."""
        flows, offset = self._weighed_flows
        return (flows @ self.lift(self.point(solution)) + offset) * self.base

    @cached_property
    def _is_hard(self) -> Bools:
        """By branch: whether it has a limit that no control widens."""
        rating = self.structure.rating
        return np.isfinite(self.network.limit) & (True if rating is None else rating < 0)

    def _soft_limit(self, *parts: Sparse, offset: Floats | float = 0.0) -> dict[str, Block]:
        """One part is a flow that stays within ± its rating, and two are a flow in a circle."""
        if (rating := self.structure.rating) is None:
            return {}
        branch = np.arange(parts[0].shape[0]) % self.network.branch_count
        ends = np.flatnonzero(rating[branch] >= 0)
        limit = selection(self.states + rating[branch[ends]], self.width)
        if len(parts) == 2:
            weight = 0.5 * self.base / self.network.limit[branch[ends]]
            squares = [(weight, parts[0][ends]), (weight, parts[1][ends]), (-weight, limit)]
            return {"soft_limit": self._at_most(np.zeros(len(ends)), ends, squares)}
        rows = sparse.vstack([parts[0][ends] - limit, parts[0][ends] + limit], format="csr")
        side, free = -(np.zeros(len(branch)) + offset)[ends], np.full(len(ends), np.inf)
        sides = np.concatenate([-free, side]), np.concatenate([side, free])
        return {"soft_limit": Block(rows, *sides, np.tile(ends, 2))}

    def overload_ratio(self, z: Floats) -> Floats | float:
        """By row: its price over its multiplier, which is 1 but for a circle that is widened."""
        if "soft_limit" not in self.blocks or not (squares := self.blocks["soft_limit"].squares):
            return 1.0
        ratio, (weight, limit) = np.ones(self.row_count), squares[-1]
        ratio[self.rows["soft_limit"]] = -2 * weight * (limit[:, : self.size] @ z)
        return ratio

    def _angle_difference(self) -> Block:
        low, high = self.network.angle_min, self.network.angle_max
        held = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
        return Block(self._at(0, incidence(self.network)[held]), low[held], high[held], held)

    def _dc_blocks(self) -> dict[str, Block]:
        network = self.network
        flow, offset = dc_flows(network)
        self._flow, self._flow_offset = self._at(0, flow), offset
        leaving = incidence(network).T
        fixed = leaving @ offset + network.gs / self.base
        held = np.flatnonzero(self._is_hard)
        limit = network.limit[held] / self.base
        return {
            "active_balance": self._balance(leaving @ self._flow, self.structure.active, fixed),
            "coupling": self._coupling(),
            "thermal_limit": Block(
                self._flow[held], -limit - offset[held], limit - offset[held], held
            ),
            "angle_limit": self._angle_difference(),
            **self._soft_limit(self._flow, offset=offset),
        }

    def _lifted_blocks(self) -> dict[str, Block]:
        structure, flows = self.structure, lifted_flows(self.network)
        start = self.size if self.model is Model.AC else 0
        p, q = self._at(start, flows.p), self._at(start, flows.q)
        self._flow, self._flow_offset = p + 1j * q, np.zeros(1)
        blocks = {
            "active_balance": self._balance(self._at(start, flows.bus_p), structure.active),
            "reactive_balance": self._balance(self._at(start, flows.bus_q), structure.reactive),
            "coupling": self._coupling(),
            "thermal_limit": self._thermal_limit(p, q),
        }
        slant = structure.linear_limit if self.model is Model.SOC else None
        blocks |= self._soft_limit(p, q) if slant is None else self._soft_limit(p + slant * q)
        if self.model is Model.AC:
            return blocks | {"angle_limit": self._angle_difference()}
        return blocks | {"angle_limit": self._angle_half_planes(), "cone": self._cone()}

    def _thermal_limit(self, p: Sparse, q: Sparse) -> Block:
        ends = np.flatnonzero(np.tile(self._is_hard, 2))
        limit = np.tile(self.network.limit, 2)[ends] / self.base
        slant = self.structure.linear_limit
        if slant is not None and self.model is Model.SOC:
            return Block(p[ends] + slant * q[ends], -limit, limit, ends)
        # Over 2S, the row moves by one for each MVA, so its multiplier is the limit's price.
        squares = [(0.5 / limit, p[ends]), (0.5 / limit, q[ends])]
        return self._at_most(limit / 2, ends, squares)

    def _at_most(self, upper: Floats, owner: Ints, squares: list[tuple[Floats, Sparse]]) -> Block:
        nothing = sparse.csr_array((len(upper), self.width))
        return Block(nothing, np.full(len(upper), -np.inf), upper, owner, squares)

    def _angle_half_planes(self) -> Block:
        network, pairs = self.network, self.network.pairs
        held = np.flatnonzero(network.angle_max - network.angle_min <= np.pi)
        owner = np.tile(held, 2)
        angle = np.concatenate([network.angle_max[held], network.angle_min[held]])
        wr = network.bus_count + pairs.of_branch[owner]
        rows = selection(wr + len(pairs.low), self.width, np.cos(angle) * pairs.sign[owner])
        rows -= selection(wr, self.width, np.sin(angle))
        count = len(held)
        return Block(rows, np.repeat([-np.inf, 0], count), np.repeat([0, np.inf], count), owner)

    def _cone(self) -> Block:
        """(3i): wr² + wi² ≤ w_low·w_high. The last square is the cone's axis."""
        pairs = self.network.pairs
        pair = np.arange(len(pairs.low))
        wr = selection(self.network.bus_count + pair, self.width)
        wi = selection(self.network.bus_count + len(pair) + pair, self.width)
        low, high = selection(pairs.low, self.width, 0.5), selection(pairs.high, self.width, 0.5)
        half = np.full(len(pair), 0.5)
        squares = [(half, wr), (half, wi), (half, low - high), (-half, low + high)]
        return self._at_most(np.zeros(len(pair)), pair, squares)

    def _stack(self, blocks: dict[str, Block]) -> None:
        self.blocks = blocks
        ends = np.cumsum([len(block) for block in blocks.values()])
        self.rows = {
            name: np.arange(end - len(block), end)
            for (name, block), end in zip(blocks.items(), ends, strict=True)
        }
        self.row_count = int(ends[-1])
        self.linear = sparse.vstack([block.linear for block in blocks.values()], format="csr")
        self._lower = np.concatenate([block.lower for block in blocks.values()])
        self._upper = np.concatenate([block.upper for block in blocks.values()])
        squares = [(np.zeros(0, np.intp), np.zeros(0), sparse.csr_array((0, self.width)))]
        for name, block in blocks.items():
            squares += [(self.rows[name], weight, matrix) for weight, matrix in block.squares]
        self.square_row = np.concatenate([row for row, _, _ in squares])
        self.square_weight = np.concatenate([weight for _, weight, _ in squares])
        self.squared = sparse.vstack([matrix for _, _, matrix in squares], format="csr")
        self.is_line_limit = np.zeros(self.row_count, dtype=bool)
        self.is_line_limit[self.rows["thermal_limit"]] = True
        self.is_line_limit[self.rows["angle_limit"]] = True

    def row_bounds(self, terms: Terms) -> tuple[Floats, Floats]:
        lower, upper = self._lower.copy(), self._upper.copy()
        for name, load in (("active_balance", terms.pd), ("reactive_balance", terms.qd)):
            if name in self.rows:
                lower[self.rows[name]] -= load / self.base
                upper[self.rows[name]] -= load / self.base
        lower[self.rows["coupling"]] += terms.coupling_lower / self.base
        upper[self.rows["coupling"]] += terms.coupling_upper / self.base
        return lower, upper

    def variable_bounds(self, terms: Terms) -> tuple[Floats, Floats]:
        network, buses = self.network, self.network.bus_count
        lower, upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        lower[self.states :] = terms.lower / self.base
        upper[self.states :] = terms.upper / self.base
        if self.model is Model.SOC:
            lower[:buses], upper[:buses] = network.vmin**2, network.vmax**2
        else:
            lower[network.reference] = upper[network.reference] = 0.0
        if self.model is Model.AC:
            lower[buses : 2 * buses], upper[buses : 2 * buses] = network.vmin, network.vmax
        return lower, upper

    def linear_cost(self, terms: Terms) -> Floats:
        return np.concatenate([np.zeros(self.states), terms.price])

    @cached_property
    def curvature(self) -> Floats:
        """Power × variable: the objective adds Σ_k row[k] @ z**(k+2)."""
        powers = self.structure.curvature
        scaled = powers * self.base ** np.arange(1, len(powers) + 1)[:, None]
        return np.hstack([np.zeros((len(powers), self.states)), scaled])

    def cost_slope(self, terms: Terms, z: Floats) -> Floats:
        slope = self.linear_cost(terms)
        for power, row in enumerate(self.curvature, start=2):
            slope += power * row * z ** (power - 1)
        return slope

    def lift(self, z: Floats) -> Floats:
        if self.model is not Model.AC:
            return z
        buses, pairs = self.network.bus_count, self.network.pairs
        angle, size = z[:buses], z[buses : 2 * buses]
        across, product = angle[pairs.low] - angle[pairs.high], size[pairs.low] * size[pairs.high]
        return np.concatenate([z, size * size, product * np.cos(across), product * np.sin(across)])

    def values(self, z: Floats) -> Floats:
        lifted = self.lift(z)
        values = self.linear @ lifted
        if len(self.square_row):
            squares = self.square_weight * (self.squared @ lifted) ** 2
            values += np.bincount(self.square_row, squares, self.row_count)
        return values

    @cached_property
    def _loading_scale(self) -> tuple[Floats, Floats, Ints]:
        """For each line limit: its middle, half its range, and whether it holds squares."""
        lower, upper = self._lower.copy(), self._upper.copy()
        squared = np.unique(self.square_row)
        lower[squared] = -upper[squared]
        # A one-sided angle limit counts as the end of a range half a radian wide.
        lower = np.where(lower == -np.inf, upper - 0.5, lower)
        upper = np.where(upper == np.inf, lower + 0.5, upper)
        return (upper + lower) / 2, np.maximum(upper - lower, 1e-9) / 2, squared

    def line_loading(self, z: Floats) -> Floats:
        """By row: above 1 where a line's limit is broken, near 1 where it nearly binds."""
        middle, half, squared = self._loading_scale
        signed = (self.values(z) - middle) / half
        rise, fall = signed * (self._upper < np.inf), -signed * (self._lower > -np.inf)
        loading = np.maximum(rise, fall) * self.is_line_limit
        loading[squared] = np.sqrt(np.abs(loading[squared]))
        return loading

    def flows(self, z: Floats) -> Floats:
        """The power entering the branches at their from ends and, but for `dc`, their to ends."""
        return self._flow @ self.lift(z) + self._flow_offset

    def branch_flows(self, solution: Solution) -> tuple[Floats, Floats]:
        """MW entering each branch at its from end, and MVA at its fuller end."""
        power = self.flows(self.point(solution)) * self.base
        ends = power.reshape(1 if self.model is Model.DC else 2, -1)
        return ends[0].real, np.abs(ends).max(axis=0)

    def point(self, solution: Solution) -> Floats:
        return np.concatenate([solution.state, solution.controls / self.base])

    def solution(self, z: Floats, multipliers: Floats) -> Solution:
        network, prices = self.network, multipliers * self.overload_ratio(z)

        def by_owner(name: str, count: int) -> Floats:
            if name not in self.rows:
                return np.zeros(count)
            return sums(self.blocks[name].owner, prices[self.rows[name]], count)

        limits = [by_owner(f"{kind}_limit", 2 * network.branch_count) for kind in _THERMAL]
        return Solution(
            status=Status.LOCALLY_OPTIMAL if self.model is Model.AC else Status.OPTIMAL,
            controls=z[self.states :] * self.base,
            state=z[: self.states],
            lmp=multipliers[: network.bus_count],
            reactive_price=by_owner("reactive_balance", network.bus_count),
            limit_price=np.add(*limits).reshape(2, -1),
            angle_price=by_owner("angle_limit", network.branch_count) * self.base,
            coupling_price=multipliers[self.rows["coupling"]],
        )

    def multipliers(self, solution: Solution) -> Floats:
        prices = {
            "active_balance": solution.lmp,
            "reactive_balance": solution.reactive_price,
            "coupling": solution.coupling_price,
            "thermal_limit": solution.limit_price.ravel(),
            "soft_limit": solution.limit_price.ravel(),
            "angle_limit": solution.angle_price / self.base,
        }
        multipliers = np.zeros(self.row_count)
        for name in prices.keys() & self.rows.keys():
            multipliers[self.rows[name]] = prices[name][self.blocks[name].owner]
        # A branch's two half-planes share one price; its sign says which of them binds.
        multipliers[np.where(multipliers > 0, self._upper, -self._lower) == np.inf] = 0.0
        z = self.point(solution)
        return self.with_cone_multipliers(z, multipliers / self.overload_ratio(z))

    def with_cone_multipliers(self, z: Floats, multipliers: Floats) -> Floats:
        """Fills in the cones', which are what balances the other rows' pull on wr and wi."""
        if self.model is not Model.SOC:
            return multipliers
        filled = multipliers.copy()
        filled[self.rows["cone"]] = 0.0
        by_square = 2 * self.square_weight * filled[self.square_row] * (self.squared @ z)
        pull = filled @ self.linear + by_square @ self.squared
        products = slice(self.network.bus_count, self.states)
        product, pull = z[products].reshape(2, -1), pull[products].reshape(2, -1)
        size = np.maximum((product**2).sum(axis=0), 1e-12)
        filled[self.rows["cone"]] = np.maximum(-(pull * product).sum(axis=0) / size, 0.0)
        return filled


@lru_cache(maxsize=1)  # the embedded engine and the analysis of ties ask in turn
def equations_of(structure: Structure) -> Equations:
    return Equations(structure)
