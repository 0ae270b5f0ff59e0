"""A linear program on HiGHS that can be changed and solved again."""

from typing import Any

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.engines.problem import Status

_STATUS = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
}


def run_highs(highs: Any) -> None:
    """On one thread. HiGHS keeps its first caller's thread count and fails for any other, so the
    count is released before and after: the user's own solves may come in either order."""
    highs.setOptionValue("threads", 1)
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)


class LinearProgram:
    """Rows and variables start with no bounds. One that `is_small` must come well scaled."""

    def __init__(self, matrix: Sparse | Floats, *, is_small: bool = False) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        # Devex pricing: exact steepest-edge weights cost more than they save on a restart.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        if is_small:  # these would cost more than the solve
            self._highs.setOptionValue("simplex_scale_strategy", 0)
            self._highs.setOptionValue("presolve", "off")
            self._highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
        self._cost = np.zeros(matrix.shape[1])
        self._highs.addVars(len(self._cost), self._cost - np.inf, self._cost + np.inf)
        self.add_rows(matrix)
        self.reason = ""

    def add_rows(self, matrix: Sparse | Floats) -> None:
        rows, free = sparse.csr_array(matrix), np.full(matrix.shape[0], np.inf)
        self._highs.addRows(len(free), -free, free, rows.nnz, rows.indptr, rows.indices, rows.data)

    def add_row(self, columns: Ints, entries: Floats, upper: float) -> None:
        self._highs.addRow(-np.inf, upper, len(columns), columns, entries)

    def drop_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows)

    def set_entries(self, rows: Ints, columns: Ints, entries: Floats) -> None:
        for entry in zip(rows.tolist(), columns.tolist(), entries.tolist(), strict=True):
            self._highs.changeCoeff(*entry)

    def bound_rows(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def bound_variables(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def forget(self) -> None:
        self._highs.clearSolver()

    def minimise(self, cost: Floats, seconds: float = np.inf) -> Status:
        # HiGHS's clock runs on from one solve to the next.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 0.0))
        changed = np.flatnonzero(cost != self._cost)
        self._highs.changeColsCost(len(changed), changed, cost[changed])
        self._cost = cost
        status = self._run()
        if status is Status.FAILED:
            self.forget()
            self._highs.setOptionValue("presolve", "off")
            status = self._run()
            self._highs.setOptionValue("presolve", "choose")
        return status

    def _run(self) -> Status:
        run_highs(self._highs)
        status = self._highs.getModelStatus()
        self.reason = f"HiGHS: {self._highs.modelStatusToString(status)}"
        return _STATUS.get(status.name, Status.FAILED)

    def solution(self) -> tuple[Floats, Floats]:
        """The variables, and the rows' multipliers: positive where the upper side binds."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), -np.array(solution.row_dual)
