"""Offers cleared in the whole market of every scenario, and the best of them so far."""

import time
from collections.abc import Sequence

import numpy as np

from pybid.bidding.day_ahead.near import FEW_SWITCHES, with_near
from pybid.bidding.day_ahead.operator import commitment_of
from pybid.bidding.grid import Curves
from pybid.bidding.outcome import EQUAL_PROFIT
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.trials import Trial, trial_of
from pybid.data.arrays import Bools
from pybid.engines.problem import Status
from pybid.market.clearing import Clearing
from pybid.market.scheduling.program import Schedule
from pybid.parallel.interrupts import interrupted


class Judge:
    """It starts from offers that are already cleared."""

    def __init__(self, problem: BiddingProblem, curves: Curves, trial: Trial) -> None:
        self.problem, self.best, self.trials = problem, curves, {curves: trial}
        self.operators = [problem.bidder(index).operator() for (index,) in problem.each]
        self.commits, self.clearings = self.operators[0].commits, 0
        self._unsearched: dict[Curves, list[Schedule]] = {}  # for the commitments near these
        self.is_pessimistic = problem.options.ties == "pessimistic" and not problem.is_neutral

    @property
    def objective(self) -> float:
        return self.trials[self.best].objective

    @property
    def seconds(self) -> float:
        return self.problem.deadline - time.time()

    def take(self, curves: Curves) -> None:
        prices = self.problem.prices(curves)
        for index, operator in enumerate(self.operators):
            operator.take(self.problem.scenarios.prices_in(index, prices))

    def trial(self, curves: Curves, near: Sequence[Bools] | None = None) -> Trial:
        """`near` is by scenario: a commitment to start from."""
        if curves in self.trials:
            return self.trials[curves]
        self.take(curves)
        self.clearings += len(self.operators)
        if (problem := self.problem).is_mitigated:  # then the operator clears other offers
            prices, own = problem.prices(curves), problem.scenarios.prices_in
            self._record(curves, [problem.bidder(s).clear(own(s, prices)) for (s,) in problem.each])
            self.best = curves if self._is_better(curves) else self.best
            return self.trials[curves]
        near = near or [commitment_of(each)[0] for each in self.trials[self.best].clearings]
        schedules = [
            each.commit(each.program.committed(on), self.seconds)
            for each, on in zip(self.operators, near, strict=True)
            if self.commits
        ]
        chosen: Sequence[Schedule | None] = schedules or [None] * len(near)
        cleared = [o.clearing(s) for o, s in zip(self.operators, chosen, strict=True)]
        self._record(curves, cleared)
        if self.commits and not self.problem.is_neutral:
            self._unsearched[curves] = schedules
            is_small = self.operators[0].program.on.size <= FEW_SWITCHES
            if self._is_better(curves) if self.is_pessimistic else is_small:
                self.thorough(curves)
        self.best = curves if self._is_better(curves) else self.best
        return self.trials[curves]

    def thorough(self, curves: Curves) -> Trial:
        """With the commitments that are nearly as cheap looked at too."""
        if schedules := self._unsearched.pop(curves, None):
            self.take(curves)
            each = zip(self.operators, schedules, self.trials[curves].clearings, strict=True)
            self._record(curves, [with_near(o, self.problem.company, s, c) for o, s, c in each])
        return self.trials[curves]

    def _record(self, curves: Curves, clearings: Sequence[Clearing]) -> None:
        self.trials[curves] = trial_of(self.problem, self.problem.prices(curves), clearings)

    def is_confirmed(self, curves: Curves) -> bool:
        """A commitment that was cut short is not the operator's."""
        verdicts = (each.verdict for each in self.trials[curves].clearings)
        return all(each is not Status.TIME_LIMIT for each in verdicts)

    def _is_better(self, curves: Curves) -> bool:
        gains = self.trials[curves].objective > self.objective + EQUAL_PROFIT
        is_cut_short = self.is_pessimistic and interrupted()  # in the search for its worst case
        return gains and self.is_confirmed(curves) and not is_cut_short

    def forget_all_but_the_best(self, *kept: Curves) -> None:
        """A clearing of a large market holds its whole model."""
        for curves in self.trials.keys() - {self.best, *kept}:
            del self.trials[curves]
            self._unsearched.pop(curves, None)


def worst_objective(problem: BiddingProblem, trial: Trial) -> float:
    worst = [each.settlement(problem.company, worst=True) for each in trial.clearings]
    return problem.objective(np.array(worst))
