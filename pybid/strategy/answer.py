"""A company's best offers for one hour, confirmed by clearing the market again."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from pybid.arrays import Floats
from pybid.market.faces import TieError
from pybid.market.ties import Extremes, TieRule
from pybid.parallel.interrupts import interrupted
from pybid.problem import Solution, Status
from pybid.strategy.bidder import Bidder
from pybid.strategy.grid import Curves, Grid, Menu
from pybid.strategy.notes import NOT_CONFIRMED, offer_notes, unbounded_reason, what_is_proved
from pybid.strategy.outcome import Outcome
from pybid.strategy.search import Search

_MOST_RECHECKS = 5
# Where a step just touches a curved limit, solvers lose half their digits.
_TANGENT_LEEWAY = 5.0


@dataclass(frozen=True)
class BidOptions:
    grid: Grid = field(default_factory=Grid)
    ties: TieRule = "optimistic"
    method: Literal["search", "misocp"] = "search"
    time_limit: float | None = None
    cents: bool = False
    solver: str | None = None  # for the MISOCP


@dataclass(frozen=True, eq=False)
class Answer:
    """`extremes` comes from a fresh clearing of `prices`. Without it there is only a reason."""

    status: Status
    reason: str = ""
    prices: dict[int, Floats] = field(default_factory=dict)  # by unit's row
    extremes: Extremes | None = None
    bound: float | None = None
    baseline: float | None = None
    clearings: int = 0
    notes: tuple[str, ...] = ()


def stop_rule(
    time_limit: float | None, began: float, clock: Callable[[], float] = time.perf_counter
) -> Callable[[], bool]:
    """True once the limit, counted from `began` on the `clock`, or Ctrl-C says to stop."""
    deadline = np.inf if time_limit is None else began + time_limit
    return lambda: interrupted() or clock() > deadline


def clear_at_cost(bidder: Bidder) -> Outcome | Solution:
    """The outcome of offering at cost, or the solution that says why the market does not clear."""
    curves = tuple(menu.at_cost for menu in bidder.menus)
    terms = bidder.terms(curves)
    solution = bidder.venue.clear(terms)
    return bidder.outcome_of(curves, terms, solution) if solution.status.solved else solution


def clear_again(bidder: Bidder, curves: Curves) -> Extremes | None:
    """On `ac` this starts flat, as the operator would; a convex market has only one optimum."""
    terms = bidder.terms(curves)
    solution = bidder.ties.clear(terms, warm=True)
    try:
        return bidder.ties.extremes(terms, solution) if solution.status.solved else None
    except TieError:
        return None


def confirms(fresh: float, claimed: float, leeway: float = 1.0) -> bool:
    return abs(fresh - claimed) <= leeway * (0.05 + 2e-5 * abs(claimed))


def search_offers(
    bidder: Bidder, options: BidOptions, stopped: Callable[[], bool], workers: int = 1
) -> Answer:
    baseline = clear_at_cost(bidder)
    if isinstance(baseline, Solution):
        return Answer(baseline.status, baseline.reason, clearings=1)
    search = Search(bidder, options.ties, stopped, workers)
    search.record(baseline)
    if np.isfinite(baseline.profit(options.ties)):
        search.run()
    answer = _confirmed(search, baseline)
    if options.cents and answer.extremes is not None:
        from pybid.strategy.cents import in_whole_cents

        return in_whole_cents(bidder, answer, options.ties, stopped)
    return answer


def _confirmed(search: Search, baseline: Outcome) -> Answer:
    bidder, ledger, rule = search.bidder, search.ledger, search.rule
    clearings = len(ledger.outcomes)
    if not ledger.leaders:
        return Answer(Status.FAILED, ledger.failures[0], clearings=clearings)
    if not np.isfinite(ledger.top):
        return Answer(Status.UNBOUNDED, unbounded_reason(ledger.top), clearings=clearings)
    status, reason, bound = *what_is_proved(search), search.bound()
    for attempt in range(_MOST_RECHECKS):
        outcome, curves = ledger.choice()
        fresh = clear_again(bidder, curves)
        clearings += 1
        if fresh is not None and confirms(
            fresh.profit(rule), outcome.profit(rule), _TANGENT_LEEWAY
        ):
            break
        # On `ac` a flat start may reach another local optimum. The fresh clearing is the truth.
        reason = NOT_CONFIRMED
        status, bound = Status.FAILED if bidder.is_convex else status, None
        if outcome is baseline or attempt == _MOST_RECHECKS - 1:
            break
        ledger.withdraw(outcome)
        if fresh is not None:
            ledger.add(bidder.alone(curves, fresh))
        if not ledger.leaders:
            break
    if fresh is None or not np.isfinite(fresh.profit(rule)):
        return Answer(
            Status.FAILED, "the best offers could not be cleared again", clearings=clearings
        )
    at_cost = fresh.profit(rule) if curves == baseline.curves else baseline.profit(rule)
    answer = answer_for(bidder, curves, fresh, status, at_cost, clearings)
    bound = None if bound is None else max(bound, fresh.profit(rule))
    return replace(answer, reason=reason, bound=bound)


def answer_for(
    bidder: Bidder, curves: Curves, fresh: Extremes, status: Status, baseline: float, clearings: int
) -> Answer:
    prices = dict(zip(bidder.company.units, map(Menu.price, bidder.menus, curves), strict=True))
    notes = offer_notes(prices, bidder.menus, status)
    return Answer(status, "", prices, fresh, None, baseline, clearings, tuple(notes))
