"""Offers tried in the whole market one by one, where the market is small enough for that."""

from itertools import product
from math import prod

from pybid.bidding.day_ahead.judge import Judge, worst_objective
from pybid.bidding.grid import Curves, PriceGrid
from pybid.bidding.outcome import EQUAL_PROFIT
from pybid.bidding.problem import BiddingProblem
from pybid.engines.problem import Model, Status

_MOST_CLEARINGS = 1500  # of the smallest market on `dc`
_COLUMNS_EACH = 200  # a clearing counts once more for so many


def affordable(problem: BiddingProblem) -> float:
    """How many sets of offers are worth clearing one by one."""
    model = problem.scenarios.envelope
    weight = (1 + len(model.terms.price) / _COLUMNS_EACH) * len(problem.scenarios)
    return _MOST_CLEARINGS / weight / (1 if model.options.model is Model.DC else 4)


def is_exhaustible(problem: BiddingProblem) -> bool:
    count = prod(grid.curve_count for grid in problem.grids.values())
    return count <= max(affordable(problem), 1) and not problem.has_free_stores


def exhaust(judge: Judge) -> bool:
    """Says whether every clearing was proved. Of equal offers it takes the highest worst case, and
    then the least mark-up."""
    problem, is_proved = judge.problem, True
    grids = list(problem.grids.values())

    def markup(curves: Curves) -> float:
        return sum(map(PriceGrid.markup, grids, curves))

    for curves in sorted(product(*(grid.every_curve() for grid in grids)), key=markup):
        if problem.stopped():
            return False
        trial = judge.trial(curves)
        is_proved &= all(each.verdict is Status.OPTIMAL for each in trial.clearings)
        if curves != judge.best and trial.objective >= judge.objective - EQUAL_PROFIT:
            worst, best = (
                worst_objective(problem, judge.thorough(c)) for c in (curves, judge.best)
            )
            is_firmer = worst > best + EQUAL_PROFIT
            is_lower = worst >= best - EQUAL_PROFIT and markup(curves) < markup(judge.best)
            judge.best = (
                curves if (is_firmer or is_lower) and judge.is_confirmed(curves) else judge.best
            )
        judge.forget_all_but_the_best(problem.at_cost)
    return is_proved


def climb(judge: Judge) -> None:
    """One curve at a time, for as long as a whole round can be afforded."""
    problem, before = judge.problem, None
    grids, left = list(problem.grids.values()), affordable(problem)
    while before != judge.best and (left := left - sum(g.curve_count - 1 for g in grids)) >= 0:
        before = judge.best
        for place, grid in enumerate(grids):
            for curve in grid.every_curve() if grid.prices and not problem.stopped() else ():
                judge.trial((*judge.best[:place], curve, *judge.best[place + 1 :]))
            judge.forget_all_but_the_best(problem.at_cost)
