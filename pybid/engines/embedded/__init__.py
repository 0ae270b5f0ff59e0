"""The engine that needs only PyPI wheels: HiGHS, Clarabel, Ipopt and SCIP."""

from collections.abc import Callable
from pathlib import Path

from pybid.engines.embedded.sessions import session_for
from pybid.engines.interface import Bilevel, Claim, IntegerProgram, Names, SolverSession
from pybid.engines.problem import Structure


class EmbeddedEngine:
    name = "embedded"
    model_formats: tuple[str, ...] = ".lp", ".mps"

    def session(self, structure: Structure) -> SolverSession:
        return session_for(structure)

    def program(self, solver: str) -> IntegerProgram:
        from pybid.engines.embedded.integer import HighsProgram

        return HighsProgram()

    def misocp(
        self, problem: Bilevel, solver: str, seconds: float, stopped: Callable[[], bool]
    ) -> Claim:
        from pybid.engines.embedded.branching import solve_on_highs, solve_on_scip
        from pybid.engines.embedded.single_level import single_level

        solve = solve_on_highs if solver == "highs" else solve_on_scip
        return solve(single_level(problem), seconds, stopped)

    def write_misocp(self, problem: Bilevel, names: Names, path: Path) -> None:
        from pybid.engines.embedded.model_file import write_misocp

        write_misocp(problem, names, path)
