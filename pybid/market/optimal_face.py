"""The sets of prices, and of `dc` dispatches, that are all optimal for one clearing.

Both are linear programs on the optimality conditions at the solution, with its active set fixed.
Quick tests show when there is only one point, so that most clearings need neither.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Ints, Sparse
from pybid.engines.linear import LinearProgram
from pybid.engines.physics.derivatives import Derivatives
from pybid.engines.physics.equations import Equations
from pybid.engines.problem import Model, Solution, Status, Terms
from pybid.market.dependencies import Dependencies

_NO_SLACK = 1e-8  # per unit
_NO_PRICE = 1e-7  # $/MWh
_NOISE = 1e-6
_MANY_ROWS = 2000
_BALANCED = 1e-3  # MW


class TieError(Exception):
    """A tie could not be resolved, so the clearing counts as failed."""


@dataclass(frozen=True, eq=False)
class Limits:
    """The rows, or the variables, at a solution. `price` is positive where the upper binds."""

    value: Floats
    lower: Floats
    upper: Floats
    price: Floats

    @cached_property
    def at_lower(self) -> Bools:
        return self._binds(self.value - self.lower, -self.price)

    @cached_property
    def at_upper(self) -> Bools:
        return self._binds(self.upper - self.value, self.price)

    @property
    def binding(self) -> Bools:
        return self.at_lower | self.at_upper

    def _binds(self, slack: Floats, price: Floats) -> Bools:
        # An interior-point solver leaves slack × price tiny but neither zero: the larger decides.
        return (slack <= _NO_SLACK) | (slack < np.minimum(price, 1e-4)) | (self.lower == self.upper)

    def price_room(self) -> tuple[Floats, Floats]:
        """How far each multiplier may fall and rise and still fit the sides that bind."""
        fall = np.where(self.at_lower, -np.inf, -np.maximum(self.price, 0) * self.at_upper)
        rise = np.where(self.at_upper, np.inf, np.maximum(-self.price, 0) * self.at_lower)
        return fall, rise

    def face(self) -> tuple[Floats, Floats]:
        """Bounds that hold whatever has a price where it is."""
        held = np.abs(self.price) > _NO_PRICE
        side = np.where(self.price > 0, self.upper, self.lower)
        side = np.where(np.isfinite(side), side, self.value)
        return np.where(held, side, self.lower), np.where(held, side, self.upper)

    def moves(self) -> tuple[Floats, Floats]:
        """The same bounds as distances from the solution, which lies within them exactly."""
        lower, upper = self.face()
        fall, rise = np.minimum(lower - self.value, 0.0), np.maximum(upper - self.value, 0.0)
        return np.where(lower < upper, fall, 0.0), np.where(lower < upper, rise, 0.0)


@dataclass(frozen=True, eq=False)
class Conditions:
    """The optimality conditions at one solution."""

    rows: Limits
    variables: Limits
    jacobian: Sparse
    scales: tuple[Floats, Floats]  # of rows and of variables, for `Dependencies`


class OptimalPrices:
    """The moves of the multipliers that keep a solution optimal, as a linear program.

    It is the transposed Jacobian itself, or else is built `within` the dependencies.
    """

    def __init__(self, at: Conditions, within: LinearProgram | Dependencies) -> None:
        self.multipliers = self._start = at.rows.price
        row_room, (fall, rise) = at.rows.price_room(), at.variables.price_room()
        if isinstance(within, LinearProgram):
            self._program, self._moves = within, sparse.eye_array(len(self._start), format="csr")
            within.bound_variables(*row_room)
            self._sides = np.array([-rise, -fall])
        else:
            # A solver's noise in the Jacobian would rule out moves that are really there. So
            # find the moves first, to a tolerance, and ask only how far they can go.
            self._moves, held = within.basis, at.variables.binding
            size, step = at.scales
            scale = np.concatenate([1 / size, step[held]])
            rows = np.vstack([self._moves, (at.jacobian.T @ self._moves)[held]])
            rows = _denoised(rows * scale[:, None])
            moved = rows.any(axis=1)
            self._program = LinearProgram(rows[moved])
            self._sides = (np.hstack([row_room, [-rise[held], -fall[held]]]) * scale)[:, moved]
        self._program.bound_rows(*self._sides)

    def maximise(self, mw: Floats) -> bool:
        """Moves to the highest `mw @ lmp`. False if that has no limit."""
        self._gain = _denoised(mw / np.abs(mw).max() @ self._moves[: len(mw)])
        self._reached = 0.0
        if not self._gain.any():
            return True
        status = self._program.minimise(-self._gain)
        if status is Status.UNBOUNDED:
            return False
        if not status.solved:
            raise TieError(f"the range of prices could not be found ({self._program.reason})")
        move = self._program.solution()[0]
        self.multipliers, self._reached = self._start + self._moves @ move, float(self._gain @ move)
        return True

    def hold(self) -> None:
        """Later moves keep what the last one reached."""
        least = self._reached - 1e-14 * abs(self._reached)
        self._program.add_rows(self._gain[None])
        self._sides = np.hstack([self._sides, [[least], [np.inf]]])
        self._program.bound_rows(*self._sides)


class OptimalFace:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.is_linear = equations.model is Model.DC and not len(equations.curvature)
        self._bounds: tuple[Terms, tuple[Floats, Floats], tuple[Floats, Floats]] | None = None
        self._last: tuple[Sparse, bytes, Dependencies] | None = None

    @cached_property
    def _derivatives(self) -> Derivatives:
        return Derivatives(self.equations, np.arange(self.equations.row_count))

    @cached_property
    def _dc_jacobian(self) -> Sparse:
        return self.equations.linear.tocsc()

    @cached_property
    def _dc_transposed(self) -> Sparse:
        return self._dc_jacobian.T

    @cached_property
    def _dc_prices(self) -> LinearProgram:
        return LinearProgram(self._dc_transposed)

    @cached_property
    def _dc_dispatches(self) -> LinearProgram:
        return LinearProgram(self.equations.linear)

    @cached_property
    def _scales(self) -> tuple[Floats, Floats]:
        """Angles and cones count as the power that they carry, on a base of 100 MVA."""
        equations, network = self.equations, self.equations.network
        size, step = np.ones(equations.row_count), np.ones(equations.size)
        admittance = 1 / np.hypot(network.r, network.x)
        size[equations.rows["angle_limit"]] = admittance[equations.blocks["angle_limit"].owner]
        if "cone" in equations.rows:
            size[equations.rows["cone"]] = np.bincount(network.pairs.of_branch, admittance)
        step[: equations.states] = equations.base / 100
        return size, step

    def forget(self) -> None:
        """The next linear programs start from no earlier basis."""
        for name in ("_dc_prices", "_dc_dispatches"):
            self.__dict__.pop(name, None)

    def conditions(self, terms: Terms, solution: Solution) -> Conditions:
        equations = self.equations
        z, y = equations.point(solution), equations.multipliers(solution)
        if equations.model is Model.DC:
            jacobian, transposed = self._dc_jacobian, self._dc_transposed
        else:
            jacobian = self._derivatives.jacobian_pattern.matrix(self._derivatives.jacobian(z))
            transposed = jacobian.T
        pull = -(equations.cost_slope(terms, z) + transposed @ y)
        if self._bounds is None or not terms.same_but_for_prices(self._bounds[0]):
            self._bounds = terms, equations.row_bounds(terms), equations.variable_bounds(terms)
        return Conditions(
            Limits(equations.values(z), *self._bounds[1], y),
            Limits(z, *self._bounds[2], pull),
            jacobian,
            self._scales,
        )

    def _dependencies(self, at: Conditions) -> Dependencies:
        """The last are kept: on `dc` the next clearing often has the same limits binding."""
        rows, free = at.rows.binding, ~at.variables.binding
        key = rows.tobytes() + free.tobytes()
        if self._last is None or self._last[0] is not at.jacobian or self._last[1] != key:
            self._last = None  # one set of factors in memory at a time
            self._last = at.jacobian, key, Dependencies(at.jacobian, rows, free, *at.scales)
        return self._last[2]

    def prices_may_move(self, at: Conditions, mw: Floats) -> bool:
        """Can `mw @ lmp` differ between optimal prices? Errs towards yes."""
        binding, free = at.rows.binding, ~at.variables.binding
        if self.is_linear and binding.sum() == free.sum():
            return False  # a vertex with no basic variable at a bound
        return self._dependencies(at).reach(mw)

    def highest_prices(self, at: Conditions, mw: Floats) -> Floats | None:
        """The optimal multipliers with the highest `mw @ lmp`, or None if it has no limit."""
        is_dc = self.equations.model is Model.DC
        prices = OptimalPrices(at, self._dc_prices if is_dc else self._dependencies(at))
        return prices.multipliers if prices.maximise(mw) else None

    def lowest_prices(self, at: Conditions, mw: Floats, aims: list[Floats]) -> tuple[Floats, bool]:
        """Of the multipliers with the highest `mw @ lmp`, those that are lowest by each aim in
        turn. An aim with no lowest takes the highest, and then the answer's flag is true."""
        # The whole program is exact, but starting it afresh is slow on a large network.
        # Many side rows have too many dependencies to list.
        rows = self.equations.row_count, len(self.equations.rows["coupling"])
        is_whole = self.equations.model is Model.DC and (
            rows[0] < _MANY_ROWS or rows[1] > _MANY_ROWS
        )
        within = LinearProgram(self._dc_transposed) if is_whole else self._dependencies(at)
        prices = OptimalPrices(at, within)
        if mw.any() and prices.maximise(mw):
            prices.hold()
        has_no_floor = False
        for aim in aims:
            has_floor = prices.maximise(-aim)
            has_no_floor |= not has_floor
            if has_floor or prices.maximise(aim):
                prices.hold()
        return prices.multipliers, has_no_floor

    def cheapest_dc_dispatch(self, at: Conditions, cost: Floats) -> Floats:
        """Of all optimal points, the one with the least `cost @ controls`."""
        program = self._dc_dispatches
        program.bound_rows(*at.rows.face())
        program.bound_variables(*at.variables.face())
        if not program.minimise(np.concatenate([np.zeros(self.equations.states), cost])).solved:
            raise TieError(f"the range of dispatches could not be found ({program.reason})")
        return program.solution()[0]

    def extrapolated(self, terms: Terms, near: Solution, far: Solution) -> Floats:
        """The point for no nudge, from those for one nudge and for two.

        Where the two lie apart along some other tie, the line through them leaves the network's
        limits, and the nearer one stands.
        """
        if failure := near.reason or far.reason:
            raise TieError(f"a tie in dispatch could not be resolved ({failure})")
        equations = self.equations
        points = equations.point(near), equations.point(far)
        z = np.clip(2 * points[0] - points[1], *equations.variable_bounds(terms))
        lower, upper = equations.row_bounds(terms)
        values = equations.values(z)
        error = (np.maximum(lower - values, values - upper) * self._scales[0]).max()
        return z if error * equations.base < _BALANCED else points[0]

    def dc_dispatch_may_move(self, at: Conditions, device: Ints) -> bool:
        """At a vertex, is anything outside the basis free to enter? Errs towards yes.

        `device` groups the controls whose columns are the same, such as one unit's segments.
        """
        states, variables, rows = self.equations.states, at.variables, at.rows
        loose = (np.abs(variables.price) <= _NO_PRICE) & (variables.lower < variables.upper)
        held = (np.abs(rows.price) > _NO_PRICE) | (rows.lower == rows.upper)
        return bool(loose[:states].sum() + len(set(device[loose[states:]].tolist())) > held.sum())


def _denoised(values: Floats) -> Floats:
    return np.where(np.abs(values) > _NOISE, values, 0.0)
