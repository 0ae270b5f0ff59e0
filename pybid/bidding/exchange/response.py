"""The best response to rivals' steps that are known."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pybid.bidding.exchange.lattice import best_curve
from pybid.bidding.exchange.positions import Position, positions_in
from pybid.bidding.exchange.problem import ExchangeProblem, Trial
from pybid.bidding.ordering import EQUAL_PROFIT
from pybid.bidding.proof import Proof
from pybid.data.arrays import Floats
from pybid.data.auction import SIMPLE, Book
from pybid.data.hours import Hour
from pybid.market.exchange.clearing import Cleared
from pybid.parallel.deadline import must_stop

_ORDERS = "blocks and minimum-income orders come and go with the price, so there is no bound"
_ZONES = "the company has a stake in several linked zones, so there is no bound"
_FEWER_STEPS = "the best curve is not one that the rules allow its units"


def best_response(
    problem: ExchangeProblem, baseline: Trial, hours: Sequence[Hour]
) -> tuple[Trial, list[Proof]]:
    """With a proof for each period. It is exact where one price settles all that the company
    moves, and no order spans periods."""
    positions = positions_in(problem, [baseline.cleared])
    offers, gains, slack = _responses(problem, positions, baseline)
    best = _better(problem, baseline, offers, hours) if positions else baseline
    is_whole = np.ones(len(gains), bool)
    for position in positions:
        is_whole[position.period] &= position.demands[0].is_whole
    has_orders = bool(problem.auction.orders)
    if positions and (has_orders or not is_whole.all()):
        for market, zones in _other_views(problem, baseline, offers):
            if not must_stop():
                others = positions_in(problem, [market or best.cleared], zones)
                best = _better(problem, best, _responses(problem, others, best)[0], hours)
    bounds, proofs = baseline.profit + gains + slack, []
    for period, bound in enumerate(bounds.tolist()):
        if has_orders or not is_whole[period]:
            caveat = _ORDERS if has_orders else _ZONES
            proofs.append(Proof(has_finished=not must_stop(), caveat=caveat))
        else:
            # A real clearing may take a hair more than the lattice does.
            proofs.append(Proof(bound, 2 * slack[period] + EQUAL_PROFIT, caveat=_FEWER_STEPS))
    return best, proofs


def _responses(
    problem: ExchangeProblem, positions: Sequence[Position], start: Trial
) -> tuple[Book, Floats, Floats]:
    """Offers in place of the `start`'s. By period: what they gain over it on these residual
    demands, and their slack."""
    gains, slack = np.zeros((2, len(problem.auction.hours)))
    found = []
    for position in positions:
        best = best_curve(position.supply, position.demands, position.at_cost)
        found.append(position.offers(best.curve, [0]))
        gains[position.period] += position.hours * (best.profit - position.profit_in(0, start))
        slack[position.period] += position.hours * best.slack
    return Book.joined(found).laid_over(start.offers), gains, slack


def _better(problem: ExchangeProblem, best: Trial, offers: Book, hours: Sequence[Hour]) -> Trial:
    """Period by period, unless something ties them."""
    found = problem.evaluate(offers, hours=hours)
    if problem.auction.orders or problem.plant:
        return found if found.total > best.total + EQUAL_PROFIT else best
    gains = found.profit > best.profit + EQUAL_PROFIT
    if gains.all() or not gains.any():
        return found if gains.all() else best
    return problem.evaluate(offers[gains[offers.period]] + best.offers[~gains[best.offers.period]])


def _other_views(
    problem: ExchangeProblem, baseline: Trial, first: Book
) -> Iterator[tuple[Cleared | None, list[int] | None]]:
    """Clearings to take the residual demand from, or None for the best so far; and the zones."""
    if problem.auction.orders:
        yield _with_rejected_orders(baseline.cleared), None
        yield problem.evaluate(first).cleared, None
    if len(zones := np.unique(problem.at_cost.zone).tolist()) > 1:
        yield from ((None, [zone]) for zone in zones)


def _with_rejected_orders(cleared: Cleared) -> Cleared:
    """As simple steps, none cheaper than its order's mean cost. They come in if the price rises."""
    auction, book = cleared.auction, cleared.auction.book
    price, order = book.price.copy(), book.order.copy()
    for number in np.flatnonzero(~cleared.choice.is_on).tolist():
        own = (book.order == number) & ~book.is_buy
        mwh = (book.least if book.least[own].any() else book.mw)[own] * auction.lengths[
            book.period[own]
        ]
        if mwh.any():
            mean = (mwh @ price[own] + auction.orders[number].fixed_cost) / mwh.sum()
            price[own], order[own] = np.maximum(price[own], round(mean, 2)), SIMPLE
    least = np.where(order == SIMPLE, 0.0, book.least)
    return replace(
        cleared, auction=replace(auction, book=replace(book, price=price, order=order, least=least))
    )
