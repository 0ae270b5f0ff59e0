"""An engine's solver for one structure, built once in each process and kept."""

import time
from collections import OrderedDict
from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from math import inf
from threading import local
from typing import Any, TypeVar

from pybid.engines.choice import engine_named
from pybid.engines.interface import SolverSession
from pybid.engines.physics.equations import Equations, equations_of
from pybid.engines.problem import Solution, Status, Structure, Terms
from pybid.market.optimal_face import OptimalFace

_MOST_BUSES_KEPT = 20_000
_MOST_SESSIONS_KEPT = 32
_thread = local()  # a solver serves one thread
_deadline = ContextVar("deadline", default=inf)

Output = TypeVar("Output")


class _OutOfTime(Exception):
    """Leaves no clearing half resolved: it ends the whole of what `in_time` called."""


def in_time(deadline: float, function: Callable[..., Output], *arguments: Any) -> Output | None:
    """None if one of its clearings is not over by the `deadline`, which is on `time.time`."""
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        return function(*arguments)
    except _OutOfTime:
        return None
    finally:
        _deadline.reset(token)


class Session:
    def __init__(self, structure: Structure, engine: str) -> None:
        self.structure = structure
        self._engine = engine

    @cached_property
    def solver(self) -> SolverSession:
        return engine_named(self._engine).session(self.structure)

    @cached_property
    def equations(self) -> Equations:
        return equations_of(self.structure)

    @cached_property
    def face(self) -> OptimalFace:
        return OptimalFace(self.equations)

    def clear(self, terms: Terms, *, cold: bool = False) -> Solution:
        """Clear the market, and try again cold if a warm start fails."""
        if (seconds := _deadline.get() - time.time()) <= 0:
            raise _OutOfTime
        solution = self.solver.clear(terms, cold=cold, seconds=seconds)
        if solution.status is Status.TIME_LIMIT:
            raise _OutOfTime
        if solution.status is Status.FAILED and not cold:
            return self.clear(terms, cold=True)
        return solution


def session_for(structure: Structure, engine: str, key: str) -> Session:
    """`key` is the same for equal structures on one engine."""
    kept: OrderedDict[str, Session] = _thread.__dict__.setdefault("sessions", OrderedDict())
    session = kept[key] = kept.pop(key) if key in kept else Session(structure, engine)
    while len(kept) > _MOST_SESSIONS_KEPT or (
        len(kept) > 2
        and sum(each.structure.network.bus_count for each in kept.values()) > _MOST_BUSES_KEPT
    ):
        kept.popitem(last=False)
    return session


def forget_session(key: str) -> None:
    _thread.__dict__.get("sessions", {}).pop(key, None)


def forget_sessions() -> None:
    _thread.__dict__.pop("sessions", None)
