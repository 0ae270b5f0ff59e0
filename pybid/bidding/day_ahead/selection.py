"""A small mixed-integer program that picks among known outcomes, for the highest objective."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pybid.bidding.problem import BiddingProblem
from pybid.data.arrays import Floats, Ints
from pybid.engines.choice import engine_named
from pybid.engines.interface import Search


@dataclass(frozen=True, eq=False)
class Selected:
    value: float
    bound: float
    point: Floats
    prices: Floats  # by row, of a relaxation
    losses: Floats  # by column: its reduced cost, in a relaxation


class Selection:
    """Column 0 is the constant 1. Rows are dense, and may be narrower than the program."""

    def __init__(self) -> None:
        self._columns = [(1.0, 1.0, 0.0, False)]
        self._rows: list[tuple[Floats, float, float]] = []

    def __len__(self) -> int:
        return len(self._columns)

    def add_columns(
        self,
        count: int,
        lower: float = 0.0,
        upper: float = 1.0,
        cost: float = 0.0,
        *,
        whole: bool = False,
    ) -> Ints:
        self._columns += [(lower, upper, cost, whole)] * count
        return np.arange(len(self) - count, len(self))

    def add_row(self, lower: float, upper: float, *terms: tuple[ArrayLike, ArrayLike]) -> int:
        """Each of `terms` has columns and their weights."""
        row = np.zeros(len(self))
        for columns, weights in terms:
            row[np.asarray(columns)] += weights
        self._rows.append((row, lower, upper))
        return len(self._rows) - 1

    def one_of(self, count: int) -> Ints:
        columns = self.add_columns(count, whole=True)
        self.add_row(1.0, 1.0, (columns, 1.0))
        return columns

    def maximise(
        self, problem: BiddingProblem, profits: Floats, gap: float | None, nodes: int | None = None
    ) -> Selected | None:
        """`profits` are scenario × period × column. With no `gap` it is the relaxation."""
        risk = problem.options.risk
        chances = problem.scenarios.probabilities
        own = np.arange(profits.shape[2])
        for group in np.unique(problem.risk_groups) if risk.beta else ():
            (at_risk,) = self.add_columns(1, -np.inf, np.inf, -risk.beta)
            for chance, each in zip(chances, profits, strict=True):
                weight = risk.beta * chance / max(1 - risk.alpha, chances.min())
                terms = (own, each[problem.risk_groups == group].sum(axis=0)), (at_risk, -1.0)
                self.add_row(0.0, np.inf, *terms, (self.add_columns(1, 0.0, np.inf, weight), 1.0))
        lower, upper, cost, whole = np.array(self._columns).T.copy()
        cost[own] -= (1 - risk.beta) * chances @ profits.sum(axis=1)
        rows = np.array([np.pad(row, (0, len(self) - len(row))) for row, *_ in self._rows])
        program = engine_named("embedded").program("highs")
        program.add_rows(
            sparse.csr_array(rows), *np.array([sides for _, *sides in self._rows]).T.copy()
        )
        search = None if gap is None else Search(whole > 0, gap, most_nodes=nodes)
        found = program.minimise(cost, (lower, upper), search, np.inf, problem.stopped)
        if found.point is None:
            return None
        prices = np.zeros(len(rows)) if found.prices is None else found.prices
        return Selected(
            -float(cost @ found.point), -found.bound, found.point, prices, cost - prices @ rows
        )
