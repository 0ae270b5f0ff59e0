"""The engine whose markets are PowerModels' and whose MISOCP is JuMP's."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError
from pybid.engines.interface import Bilevel, Claim, SolverSession
from pybid.engines.julia.environment import SOLVER_PACKAGES
from pybid.engines.julia.packing import bilevel_arrays, pack, structure_arrays, terms_arrays, unpack
from pybid.engines.julia.runtime import julia_package
from pybid.engines.problem import Solution, Status, Structure, Terms


def _reply(function: Any, arrays: list[Any], *more: object) -> tuple[Status, str, list[Floats]]:
    numbers = pack(arrays)
    status, reason, address, count = function(numbers.ctypes.data, len(numbers), *more)
    return Status(status), reason, unpack(address, count)


class JuliaSession:
    def __init__(self, structure: Structure) -> None:
        numbers, package = pack(structure_arrays(structure)), julia_package()
        self._market = package.bridge_market(numbers.ctypes.data, len(numbers))
        self._clear = package.bridge_clear

    def clear(self, terms: Terms, *, cold: bool = False) -> Solution:
        julia_package()  # refuses another thread
        status, reason, arrays = _reply(self._clear, terms_arrays(terms), self._market, bool(cold))
        if not status.solved:
            return Solution(status, reason)
        controls, state, lmp, reactive, limit, angle, coupling = arrays
        prices = lmp, reactive, limit.reshape(2, -1), angle, coupling
        return Solution(status, reason, controls, state, *prices)


class JuliaEngine:
    name = "julia"

    def session(self, structure: Structure) -> SolverSession:
        return JuliaSession(structure)

    def misocp(
        self, problem: Bilevel, solver: str, seconds: float, stopped: Callable[[], bool]
    ) -> Claim:
        package, name = julia_package(), SOLVER_PACKAGES[solver][0]
        if not package.has_solver(name):
            raise InputError(
                f"Julia has no package {name}; run pybid setup-julia --solver {solver}"
            )
        ask = ctypes.CFUNCTYPE(ctypes.c_bool)(stopped)
        more = name, float(seconds), ctypes.cast(ask, ctypes.c_void_p).value
        status, reason, arrays = _reply(package.bridge_misocp, bilevel_arrays(problem), *more)
        if status is Status.FAILED:
            return Claim(status, reason)
        picked, (profit, bound) = arrays
        return Claim(status, reason, picked.astype(np.intp), float(profit), float(bound))

    def dual(self, structure: Structure, terms: Terms) -> tuple[float, Floats, Floats]:
        """The explicit dual (4) alone: its objective, its LMPs, and each control's rent in (14)."""
        arrays = structure_arrays(structure) + terms_arrays(terms)
        status, reason, reply = _reply(julia_package().bridge_dual, arrays)
        if not status.solved:
            raise InputError(reason)
        objective, lmp, rent = reply
        return float(objective[0]), lmp, rent
