"""The outcomes seen so far, and the choice among the best of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from pybid.bidding.grid import Curves, PriceGrid
from pybid.bidding.outcome import EQUAL_PROFIT, Outcome
from pybid.market.clearing import TieRule


class Incumbents:
    def __init__(self, grids: Sequence[PriceGrid], rule: TieRule) -> None:
        self._grids, self._rule = grids, rule
        self.outcomes: list[Outcome] = []
        self.failures: list[str] = []
        self.best_profit = -np.inf
        self.best_outcomes: list[Outcome] = []  # within `EQUAL_PROFIT` of that
        self._lowered: dict[Outcome, tuple[float, Curves]] = {}

    def add(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        if outcome.failure:
            self.failures.append(outcome.failure)
        elif outcome.profit(self._rule) >= self.best_profit - EQUAL_PROFIT:
            self._rank([*self.best_outcomes, outcome])

    @property
    def failure(self) -> str:
        return (
            f"{len(self.failures)} clearings failed ({self.failures[0]})" if self.failures else ""
        )

    def ranked(self) -> Iterator[tuple[Curves, float]]:
        """The choice with its profit, and then the next, in case a fresh clearing refutes it."""
        left = [each for each in self.outcomes if not each.failure]
        while left:
            outcome, curves = self.choice()
            yield curves, outcome.profit(self._rule)
            left.remove(outcome)
            self._rank(left)

    def _rank(self, outcomes: list[Outcome]) -> None:
        self.best_profit = max((each.profit(self._rule) for each in outcomes), default=-np.inf)
        floor = self.best_profit - EQUAL_PROFIT
        self.best_outcomes = [each for each in outcomes if each.profit(self._rule) >= floor]

    def choice(self) -> tuple[Outcome, Curves]:
        """Of the best: the highest worst case, then the least mark-up that its box allows."""
        floor = max(each.worst for each in self.best_outcomes) - EQUAL_PROFIT
        firm = [each for each in self.best_outcomes if each.worst >= floor]
        chosen = min(firm, key=self._lowest)
        return chosen, self._lowest(chosen)[1]

    def _lowest(self, outcome: Outcome) -> tuple[float, Curves]:
        if outcome not in self._lowered:
            box = outcome.worst_case_box
            curves = tuple(map(PriceGrid.nearest_cost, self._grids, box.lowest, box.highest))
            self._lowered[outcome] = sum(map(PriceGrid.markup, self._grids, curves)), curves
        return self._lowered[outcome]
