"""A mixed-integer program on HiGHS or, where it has cones, on SCIP."""

from collections.abc import Callable, Iterable
from itertools import pairwise, repeat
from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.engines.embedded.single_level import MixedProgram
from pybid.engines.interface import Claim
from pybid.engines.linear import run_highs
from pybid.engines.problem import Status

_GAP = 0.005  # $/h
# SCIP holds cones and LPs to one tolerance, and stalls unless the cones' is the looser.
_CONE_WEIGHT = 0.1
_STATUS = {
    "kOptimal": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kTimeLimit": Status.TIME_LIMIT,
    "kInterrupt": Status.TIME_LIMIT,
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "timelimit": Status.TIME_LIMIT,
    "userinterrupt": Status.TIME_LIMIT,
}
_SCIP: dict[str, Any] = {
    "limits/absgap": _GAP,
    "misc/catchctrlc": False,
    "nlp/disable": True,
    "constraints/nonlinear/tightenlpfeastol": False,  # past what the LP solver can do
    "nlhdlr/soc/mincutefficacy": 1e-7,  # or it branches on continuous variables instead
    # A cone with a variable substituted out is no longer seen to be convex.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    # On a few hundred binaries these cost more than they save.
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
    "propagating/obbt/freq": -1,
    "separating/aggregation/freq": -1,
    "separating/gomory/freq": -1,
    "branching/pscost/priority": 100_000,
}


def _claim(program: MixedProgram, word: str, reason: str, x: Floats | None, bound: float) -> Claim:
    status = _STATUS.get(word, Status.FAILED)
    bound = bound if abs(bound) < 1e19 else np.inf
    if x is None:
        return Claim(status, reason, bound=bound)
    profit = float(program.objective @ x)
    return Claim(status, reason, np.flatnonzero(x[program.binary] > 0.5), profit, bound)


def solve_on_highs(program: MixedProgram, seconds: float, stopped: Callable[[], bool]) -> Claim:
    import highspy

    highs, rows, binary = highspy.Highs(), program.rows, program.binary
    settings = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": _GAP}
    for name, value in (settings | {"time_limit": seconds}).items():
        highs.setOptionValue(name, value)
    highs.addVars(len(program.lower), program.lower, program.upper)
    highs.changeColsCost(len(program.lower), np.arange(len(program.lower)), program.objective)
    highs.changeColsIntegrality(len(binary), binary, np.ones(len(binary), np.uint8))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    sides = program.row_lower, program.row_upper
    highs.addRows(rows.shape[0], *sides, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stopped()))
    run_highs(highs)
    status, info = highs.getModelStatus(), highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if found else None
    reason = f"HiGHS: {highs.modelStatusToString(status)}"
    return _claim(program, status.name, reason, x, info.mip_dual_bound)


def solve_on_scip(program: MixedProgram, seconds: float, stopped: Callable[[], bool]) -> Claim:
    import pyscipopt

    model, x = scip_model(program)
    for axis, *others in program.cones:
        size = pyscipopt.sqrt(pyscipopt.quicksum(x[column] ** 2 for column in others))
        model.addCons(_CONE_WEIGHT * (size - x[axis]) <= 0)
    model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)  # none can hit a set with no interior
    model.setParams(_SCIP | {"limits/time": min(seconds, 1e20)})

    def stop_if_asked(*_: object) -> None:
        if stopped():
            model.interruptSolve()

    events = pyscipopt.SCIP_EVENTTYPE
    model.attachEventHandlerCallback(stop_if_asked, [events.LPSOLVED, events.NODEFOCUSED])
    try:
        model.optimize()
    except Exception as error:  # PySCIPOpt raises nothing narrower
        return Claim(Status.FAILED, str(error))
    best = np.array([model.getVal(each) for each in x]) if model.getNSols() else None
    word = model.getStatus()
    return _claim(program, word, f"SCIP: {word}", best, model.getDualbound())


def scip_model(
    program: MixedProgram, columns: Iterable[str] = repeat(""), rows: Iterable[str] = repeat("")
) -> tuple[Any, list[Any]]:
    """With these names, and without its cones."""
    from pyscipopt import ExprCons, Model, quicksum

    def sides(*values: float) -> list[float | None]:
        return [value if np.isfinite(value) else None for value in values]

    model, matrix = Model("misocp"), program.rows
    model.hideOutput()
    kinds = np.where(np.isin(np.arange(len(program.lower)), program.binary), "B", "C").tolist()
    each = zip(columns, kinds, program.lower, program.upper, program.objective, strict=False)
    x = [model.addVar(name, kind, *sides(low, high), gain) for name, kind, low, high, gain in each]
    model.setMaximize()
    for row, (name, (start, end)) in enumerate(zip(rows, pairwise(matrix.indptr), strict=False)):
        entries = matrix.indices[start:end].tolist(), matrix.data[start:end].tolist()
        total = quicksum(weight * x[column] for column, weight in zip(*entries, strict=True))
        model.addCons(ExprCons(total, *sides(program.row_lower[row], program.row_upper[row])), name)
    return model, x
