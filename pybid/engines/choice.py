"""Which engine, and which mixed-integer solver, runs a job."""

import threading
import warnings
from functools import cache

from pybid.data.errors import InputError
from pybid.engines.interface import Engine
from pybid.engines.problem import Model

ENGINES = ("auto", "julia", "embedded")
OPEN_SOLVERS = ("highs", "scip")
COMMERCIAL_SOLVERS = ("gurobi", "cplex", "mosek")


def resolve_engine(name: str, solver: str | None = None, *, for_misocp: bool = False) -> str:
    """The engine that `name` stands for. Refuses one that is not set up.

    `auto` takes Julia for a commercial solver, and for the MISOCP if it runs. Elsewhere Julia
    never wins back its start-up (benchmarks/methods.py).
    """
    if name not in ENGINES:
        raise InputError(f"there is no engine {name!r}; choose from {', '.join(ENGINES)}")
    if name == "auto" and str(solver).lower() not in COMMERCIAL_SOLVERS:
        return "julia" if for_misocp and _julia_runs() else "embedded"
    if name == "embedded":
        return name
    from pybid.engines.julia.environment import require_julia

    require_julia()
    return "julia"


def _julia_runs() -> bool:
    """Starts it, if it is set up: a job that never asked for Julia must not fail for its sake."""
    from pybid.engines.julia.environment import require_julia
    from pybid.engines.julia.runtime import julia_package

    if threading.current_thread() is not threading.main_thread():
        return False
    try:
        require_julia()
    except InputError:
        return False
    try:
        julia_package()
    except InputError as error:
        warnings.warn(f"the embedded engine solves the MISOCP: {error}", stacklevel=2)
        return False
    return True


def resolve_solver(name: str | None, model: Model, engine: str) -> str:
    """The solver of the MISOCP, in lower case."""
    if name is None:
        return "highs" if model is Model.DC else "scip"
    solver, known = str(name).lower(), (*OPEN_SOLVERS, *COMMERCIAL_SOLVERS)
    if solver not in known:
        raise InputError(f"there is no solver {name!r}; choose from {', '.join(known)}")
    if solver == "highs" and model is not Model.DC:
        raise InputError(f"highs cannot solve the cones of the {model} model; use scip")
    if solver in COMMERCIAL_SOLVERS and engine != "julia":
        raise InputError(f"{solver} runs only on the Julia engine; add --engine julia")
    return solver


def resolve_scheduler(name: str | None, engine: str) -> str:
    """The solver of the unit commitment."""
    solver = resolve_solver(name, Model.DC, engine)
    if solver == "scip":
        raise InputError("units are committed on highs, or on a commercial solver; not on scip")
    return solver


@cache
def engine_named(name: str) -> Engine:
    if name == "julia":
        from pybid.engines.julia.engine import JuliaEngine

        return JuliaEngine()
    from pybid.engines.embedded import EmbeddedEngine

    return EmbeddedEngine()
