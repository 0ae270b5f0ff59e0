"""The `dc` market on HiGHS, whose simplex restarts from the last basis."""

import numpy as np

from pybid.data.arrays import Ints
from pybid.engines.embedded.attempt import Attempt, Clock
from pybid.engines.linear import LinearProgram
from pybid.engines.physics.equations import Equations
from pybid.engines.problem import Terms


class Simplex:
    def __init__(self, equations: Equations, rows: Ints, clock: Clock) -> None:
        self._equations, self._rows, self._clock = equations, rows, clock
        self._program = LinearProgram(equations.linear[rows])
        self._terms: Terms | None = None

    def add_rows(self, rows: Ints) -> None:
        self._program.add_rows(self._equations.linear[rows])
        self._rows, self._terms = np.concatenate([self._rows, rows]), None

    def forget(self) -> None:
        self._program.forget()

    def solve(self, terms: Terms) -> Attempt:
        equations, program = self._equations, self._program
        if self._terms is None or not terms.same_but_for_prices(self._terms):
            lower, upper = equations.row_bounds(terms)
            program.bound_rows(lower[self._rows], upper[self._rows])
            program.bound_variables(*equations.variable_bounds(terms))
        self._terms = terms
        status = program.minimise(equations.linear_cost(terms), self._clock.seconds)
        if not status.solved:
            return Attempt(status, program.reason)
        z, row_multipliers = program.solution()
        multipliers = np.zeros(equations.row_count)
        multipliers[self._rows] = row_multipliers
        return Attempt(status, "", z, multipliers)
