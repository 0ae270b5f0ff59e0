"""The `soc` market on Clarabel; also `dc` with quadratic costs."""

from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.engines.embedded.attempt import Attempt, Clock
from pybid.engines.physics.branch_flows import flow_sizes, in_branch_flows
from pybid.engines.physics.cones import ConicForm, conic_form
from pybid.engines.physics.equations import Equations
from pybid.engines.problem import Model, Status, Terms

_STATUS = {
    "Solved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "CallbackTerminated": Status.TIME_LIMIT,
}
_MOST_COST_OF_ERROR = 1e-6  # as a share of the objective


@dataclass(frozen=True)
class _Tuning:
    scale: float  # of the objective
    regularisation: float
    refines: bool = True

    def settings(self) -> clarabel.DefaultSettings:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.presolve_enable = False  # it would forbid updates, and there is nothing to drop
        settings.direct_solve_method = "qdldl"
        settings.tol_gap_rel = settings.tol_gap_abs = settings.tol_feas = 1e-9
        settings.reduced_tol_gap_rel = settings.reduced_tol_gap_abs = 1e-7 if self.refines else 1e-8
        settings.reduced_tol_feas = 1e-6 if self.refines else 3e-8
        settings.static_regularization_constant = self.regularisation
        settings.iterative_refinement_enable = self.refines
        return settings


# Tried in turn. Steps that are not refined save a third of the time on most networks. No one scale
# suits every network.
_HASTY = _Tuning(1.0, 1e-8, refines=False)
_CAREFUL = _Tuning(1.0, 1e-8), _Tuning(100.0, 1e-10), _Tuning(1e4, 1e-8), _Tuning(1.0, 1e-10)


class Conic:
    """`near` is an earlier solution, if there is one."""

    def __init__(
        self, equations: Equations, rows: Ints, clock: Clock, near: Floats | None, *, hasty: bool
    ) -> None:
        self._equations, self._rows, self._clock, self._near = equations, rows, clock, near
        self._hasty, self._solves, self._hasty_failures = hasty, 0, 0
        self._built: tuple[Terms, ConicForm, Sparse] | None = None
        self._solvers: dict[_Tuning, clarabel.DefaultSolver] = {}

    @property
    def haste_pays(self) -> bool:
        return self._hasty and 4 * self._hasty_failures <= self._solves + 4

    def solve(self, terms: Terms, tries: int | None = None) -> Attempt:
        if self._built is None or not terms.same_but_for_prices(self._built[0]):
            self._built, self._solvers = (terms, *self._form(terms)), {}
        _, form, to_z = self._built
        cost = self._equations.linear_cost(terms) @ to_z
        self._solves += 1
        for tuning in ((_HASTY, *_CAREFUL) if self.haste_pays else _CAREFUL)[:tries]:
            attempt = self._solve(form, to_z, cost, tuning)
            if attempt.status is not Status.FAILED:
                break
            self._hasty_failures += tuning is _HASTY
        return attempt

    def _form(self, terms: Terms) -> tuple[ConicForm, Sparse]:
        equations = self._equations
        form = conic_form(equations, self._rows, terms)
        if equations.model is Model.DC:
            return form, sparse.eye_array(equations.size, format="csr")
        return in_branch_flows(equations, form, flow_sizes(equations, self._near))

    def _solve(self, form: ConicForm, to_z: Sparse, cost: Floats, tuning: _Tuning) -> Attempt:
        if tuning in self._solvers:
            self._solvers[tuning].update(q=tuning.scale * cost)
        else:
            self._solvers[tuning] = self._build(form, cost, tuning)
        result = self._solvers[tuning].solve()
        x, duals = np.array(result.x), np.array(result.z) / tuning.scale
        status = _STATUS.get(str(result.status), Status.FAILED)
        if str(result.status) == "AlmostSolved":
            # Clarabel's residuals are relative, so a nearly solved problem can be far from right.
            error = np.abs(duals) @ np.abs(form.matrix @ x + np.array(result.s) - form.side)
            if error <= _MOST_COST_OF_ERROR * max(abs(result.obj_val) / tuning.scale, 1.0):
                status = Status.OPTIMAL
        if not status.solved:
            return Attempt(status, f"Clarabel: {result.status}")
        z = to_z @ x
        return Attempt(status, "", z, form.multipliers @ duals / self._equations.overload_ratio(z))

    def _build(self, form: ConicForm, cost: Floats, tuning: _Tuning) -> clarabel.DefaultSolver:
        cones = [clarabel.ZeroConeT(form.equalities), clarabel.NonnegativeConeT(form.inequalities)]
        cones += [clarabel.SecondOrderConeT(size) for size in form.cone_sizes]
        curvature = np.zeros(len(cost))
        curvature[: self._equations.size] = 2 * tuning.scale * self._equations.curvature.sum(axis=0)
        squares, matrix = map(sparse.csc_matrix, (sparse.diags_array(curvature), form.matrix))
        squares.eliminate_zeros()
        solver = clarabel.DefaultSolver(
            squares, tuning.scale * cost, matrix, form.side, cones, tuning.settings()
        )
        solver.set_termination_callback(self._clock.is_up)
        return solver
