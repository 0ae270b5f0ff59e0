"""The box search as a method: few curves where that is guaranteed, and all curves elsewhere."""

from collections.abc import Iterator, Sequence

import numpy as np

from pybid.bidding.grid import Curves
from pybid.bidding.notes import pruning_note
from pybid.bidding.outcome import EQUAL_PROFIT, Outcome
from pybid.bidding.problem import BiddingProblem, Candidates
from pybid.bidding.search.boxes import Search, Shortcuts
from pybid.bidding.search.scenarios import ScenarioSearch
from pybid.market.builder import Guarantee
from pybid.market.clearing import unbounded_reason
from pybid.parallel.pool import WorkerPool


def has_few_curves(problem: BiddingProblem) -> bool:
    return problem.is_certain and Guarantee.BOXES in problem.guarantees


def search_candidates(
    pool: WorkerPool, at_cost: Sequence[Outcome], starts: Sequence[Curves]
) -> Candidates:
    """`at_cost` is by scenario. Offers among the `starts` are kept unless others earn more."""
    problem: BiddingProblem = pool.owner
    if not has_few_curves(problem):
        return ScenarioSearch(pool, at_cost).run(starts)
    bidder, rule = problem.bidder(0), problem.options.ties
    if not any(grid.prices for grid in bidder.grids):
        profit = at_cost[0].profit(rule)
        return Candidates([(problem.at_cost, profit)], 1, profit, is_exhaustive=True)
    shortcuts = Shortcuts(monotone_on_ac=problem.options.pruning)
    search = Search(bidder, problem.stopped, problem.most_clearings, shortcuts, problem.deadline)
    started = list(map(bidder.outcome, starts))
    for outcome in (*started, *at_cost):
        search.record(outcome)
    search.run()
    incumbents = search.incumbents
    bound = search.bound()
    best, worst = incumbents.best_profit, incumbents.choice()[0].worst

    def offers() -> Iterator[tuple[Curves, float]]:
        for start in started:
            if min(start.profit(rule) - best, start.worst - worst) >= -EQUAL_PROFIT:
                yield start.curves, start.profit(rule)
        yield from incumbents.ranked()

    return Candidates(
        offers(),
        search.clearings,
        bound,
        is_exhaustive=search.proved,
        has_climbed=search.has_climbed,
        no_unit_can_gain=search.no_unit_can_gain,
        failure=incumbents.failure,
        unbounded=unbounded_reason(bidder.model, best) if best == np.inf else "",
        notes=() if search.pruning is None else [[pruning_note(search.pruning)]],
    )


def improve(problem: BiddingProblem, start: Curves, *, jointly: bool) -> tuple[Curves, float, int]:
    """The best offers found from `start`, their objective, and the clearings that it took.

    Unless `jointly`, one unit moves at a time.
    """
    known = [problem.bidder(s).outcome(problem.curves_in(s, start)) for (s,) in problem.each]
    if any(outcome.failure for outcome in known):
        return start, -np.inf, len(known)
    if not has_few_curves(problem):
        return ScenarioSearch(WorkerPool(problem), known).improve(start, jointly=jointly)
    search = Search(problem.bidder(0), problem.stopped, deadline=problem.deadline)
    search.record(known[0])
    (search.run if jointly else search.climb)()
    outcome, curves = search.incumbents.choice()
    return curves, outcome.profit(problem.options.ties), len(search.incumbents.outcomes)
