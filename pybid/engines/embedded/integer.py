"""A mixed-integer linear program on HiGHS, kept between solves."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Sparse
from pybid.engines.interface import Incumbent, Search
from pybid.engines.linear import run_highs
from pybid.engines.problem import Status

_STATUS = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnboundedOrInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    **dict.fromkeys(("kTimeLimit", "kInterrupt", "kSolutionLimit"), Status.TIME_LIMIT),
}
# Tuned on pglib-uc's days, which come with most switches fixed.
_SEARCH: dict[str, Any] = {
    "presolve_rule_off": 2**8 + 2**12,  # these two would substitute the counts of units away
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 10,
    "mip_lp_age_limit": 2,
    "mip_pscost_minreliable": 1,
    "mip_heuristic_run_feasibility_jump": False,
}
# With a start, its own search for one costs more than it saves.
_WITH_A_START: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


def _silent() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


class HighsProgram:
    """The relaxation keeps its basis. Each search works on a copy."""

    def __init__(self) -> None:
        self._relaxation = _silent()

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        highs, rows = self._relaxation, sparse.csr_array(matrix)
        zeros = np.zeros(max(rows.shape[1] - highs.getNumCol(), 0))
        highs.addVars(len(zeros), zeros, zeros)
        highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)

    def minimise(
        self,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        search: Search | None,
        seconds: float,
        stopped: Callable[[], bool],
    ) -> Incumbent:
        highs, columns = self._relaxation, np.arange(len(cost))
        if search:
            highs = _silent()
            highs.passModel(self._relaxation.getLp())
        highs.changeColsCost(len(cost), columns, cost)
        highs.changeColsBounds(len(cost), columns, *bounds)
        if search:
            _prepare(highs, search)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        callback = highs.cbMipInterrupt if search else highs.cbSimplexInterrupt
        callback.subscribe(lambda event: event.interrupt(stopped()))
        run_highs(highs)
        callback.clear()
        word, info = highs.getModelStatus(), highs.getInfo()
        status = _STATUS.get(word.name, Status.FAILED)
        reason = f"HiGHS: {highs.modelStatusToString(word)}"
        is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if not (status.solved or (search and is_feasible)):
            return Incumbent(status, reason)
        is_mixed = search and search.whole.any()
        bound = info.mip_dual_bound if is_mixed else info.objective_function_value
        solution = highs.getSolution()
        prices = None if search else np.array(solution.row_dual)
        return Incumbent(status, reason, np.array(solution.col_value), bound, prices)


def _prepare(highs: Any, search: Search) -> None:
    whole = np.flatnonzero(search.whole)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    nodes = {} if search.most_nodes is None else {"mip_max_nodes": search.most_nodes}
    started = {} if search.start is None else _WITH_A_START
    for name, value in (_SEARCH | started | nodes | {"mip_rel_gap": search.gap}).items():
        highs.setOptionValue(name, value)
    if search.start is not None:
        highs.setSolution(len(search.start), np.arange(len(search.start)), search.start)
