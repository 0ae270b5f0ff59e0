"""Which engine, and which mixed-integer solver, runs a job."""

from functools import cache

from pybid.data.errors import InputError
from pybid.engines.interface import Engine
from pybid.engines.problem import Model

ENGINES = ("auto", "julia", "embedded")
OPEN_SOLVERS = ("highs", "scip")
COMMERCIAL_SOLVERS = ("gurobi", "cplex", "mosek")


def resolve_engine(name: str, solver: str | None = None) -> str:
    """The engine that `name` stands for. Starts nothing, and refuses one that is not set up.

    On the open solvers Julia never wins back its start-up (benchmarks/methods.py), so `auto` takes
    it only for a commercial one.
    """
    if name not in ENGINES:
        raise InputError(f"there is no engine {name!r}; choose from {', '.join(ENGINES)}")
    if name == "auto":
        name = "julia" if str(solver).lower() in COMMERCIAL_SOLVERS else "embedded"
    if name == "julia":
        from pybid.engines.julia.environment import require_julia

        require_julia()
    return name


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
