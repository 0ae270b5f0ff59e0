"""Where competing companies end up, and where they would if they acted as one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pybid.arrays import Floats
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.neutral import Neutral
from pybid.problem import Model, Solution, Status
from pybid.strategy.answer import BidOptions, confirms, search_offers, stop_rule
from pybid.strategy.bidder import Bidder
from pybid.strategy.game import Game, menus_of
from pybid.strategy.grid import Curves, Grid
from pybid.strategy.outcome import Outcome
from pybid.strategy.payoffs import steadiest_profiles
from pybid.strategy.responses import RespondingGame
from pybid.strategy.rounds import Point, Walk, judged, starting_points, walk

CARTEL_CLEARINGS = 1000  # a cartel is one very large company; without a limit it may never finish
_CARTEL_SHARE_OF_TIME = 0.25


@dataclass(frozen=True)
class RivalryOptions:
    grid: Grid
    starts: int
    tolerance: float  # $/h
    time_limit: float | None = None


@dataclass(frozen=True, eq=False)
class Cleared:
    """Offers and their fresh clearing. A cartel's have no `point`."""

    prices: dict[int, Floats]
    solution: Solution
    status: Status
    point: Point | None = None
    note: str = ""


@dataclass(frozen=True, eq=False)
class Rivalry:
    competitive: Cleared
    equilibria: list[Cleared]
    nearest: Cleared | None  # the point of least regret, if there is no equilibrium
    walks: list[Walk]
    reached: list[int | None]  # by walk: its place in `equilibria`
    cycle_prices: list[list[dict[int, Floats]]]  # by walk and move of its cycle
    enumerated: bool
    none_exists: bool
    status: Status
    reason: str
    clearings: int
    notes: tuple[str, ...]


def _solved(auction: Auction) -> Status:
    return Status.LOCALLY_OPTIMAL if auction.options.model is Model.AC else Status.OPTIMAL


def _limit(options: RivalryOptions, share: float) -> float | None:
    return None if options.time_limit is None else options.time_limit * share


def compete(auction: Auction, companies: Sequence[Company], options: RivalryOptions) -> Rivalry:
    stopped = stop_rule(_limit(options, 1 - _CARTEL_SHARE_OF_TIME), time.perf_counter())
    game = RespondingGame(auction, companies, menus_of(auction, companies, options.grid), stopped)
    competitive, tolerance = judged(game, game.at_cost), options.tolerance
    walks: list[Walk] = []
    for number, (origin, curves) in enumerate(starting_points(game, options.starts)):
        if not walks or not game.stopped():
            walks.append(walk(game, origin, curves, number % len(companies), tolerance))
    listed = steadiest_profiles(game, tolerance)
    points = [each.point for each in walks] + [judged(game, curves) for curves in listed or ()]
    status, reason = _what_is_proved(game)
    steady = [point for point in points if point.is_equilibrium(tolerance)]
    equilibria: list[Cleared] = []

    def place(point: Point) -> int | None:
        play, known = game.play(point.curves), [each.point for each in equilibria if each.point]
        return next((k for k, p in enumerate(known) if game.play(p.curves).ends_like(play)), None)

    for point in sorted(steady, key=lambda point: point.profits.sum()):
        if place(point) is None and (fresh := _cleared(game, point)).status.solved:
            equilibria.append(fresh)
    if any(place(point) is None for point in steady):
        reason = reason or "a point with no regret is left out: a fresh clearing did not confirm it"
    nearest = min([*points, competitive], key=lambda point: point.distance)
    return Rivalry(
        competitive=_cleared(game, competitive),
        equilibria=equilibria,
        nearest=None if equilibria else _cleared(game, nearest),
        walks=walks,
        reached=[place(each.point) if each.ending == "equilibrium" else None for each in walks],
        cycle_prices=[[game.prices(m.curves) for m in each.moves[each.loop :]] for each in walks],
        enumerated=listed is not None,
        none_exists=listed is not None and not steady and status is Status.OPTIMAL,
        status=status,
        reason=reason,
        clearings=len(game.plays),
        notes=tuple(menu.note for menu in game.menus if menu.note),
    )


def _what_is_proved(game: Game) -> tuple[Status, str]:
    if game.failures:
        return Status.FAILED, f"{len(game.failures)} clearings failed ({game.failures[0]})"
    if game.stopped():
        return Status.TIME_LIMIT, "the search was cut short"
    return _solved(game.auction), ""


def _cleared(game: Game, point: Point) -> Cleared:
    prices, fresh = game.prices(point.curves), game.clear_afresh(point.curves)
    if not fresh.status.solved or not all(map(confirms, game.profits(fresh), point.profits)):
        return Cleared(prices, fresh, Status.FAILED, None, "a fresh clearing did not confirm it")
    if point.proved.all():
        return Cleared(prices, fresh, _solved(game.auction), point)
    status = Status.FAILED if game.failures else Status.TIME_LIMIT
    return Cleared(prices, fresh, status, point, "its regrets may be larger")


class _Counting(Bidder):
    clearings = 0

    def outcome(self, curves: Curves) -> Outcome:
        self.clearings += 1
        return super().outcome(curves)


def collude(
    auction: Auction, companies: Sequence[Company], options: RivalryOptions
) -> tuple[Cleared, int]:
    """The offers that earn the companies most together, and the clearings that it took.

    No tie rule pays more than the optimistic one, whose search is much the faster. So its answer
    stands if the neutral rule pays the same for it; only otherwise is every curve tried.
    """
    out_of_time = stop_rule(_limit(options, _CARTEL_SHARE_OF_TIME), time.perf_counter())
    menus = menus_of(auction, companies, options.grid)
    cartel = Company(tuple(menus))
    bidder = _Counting(auction, cartel, list(menus.values()))
    answer = search_offers(
        bidder,
        BidOptions(options.grid),
        lambda: bidder.clearings >= CARTEL_CLEARINGS or out_of_time(),
    )
    fresh = Neutral(auction).settle(auction.priced(answer.prices), cold=True).solution
    profit = cartel.profit(auction, fresh) if fresh.status.solved else -float("inf")
    best, clearings = Cleared(answer.prices, fresh, answer.status), answer.clearings
    if answer.extremes is None or not confirms(profit, answer.extremes.best_profit):
        game = RespondingGame(auction, [cartel], menus, out_of_time)
        start = game.curves_at(answer.prices)
        response = game.best_of_all_curves(0, start, max(CARTEL_CLEARINGS - clearings, 0))
        status = _solved(auction) if response.proved else Status.TIME_LIMIT
        best = Cleared(game.prices(response.curves), game.clear_afresh(response.curves), status)
        best = replace(best, status=Status.FAILED) if game.failures else best
        clearings += len(game.plays)
    if not best.status.solved:
        most = "" if answer.bound is None else f", but no more than {answer.bound:,.2f} $/h"
        best = replace(
            best, note=f"the best found in {clearings:,} clearings; it may earn more{most}"
        )
    return best, clearings


def no_worse_than_rivals(
    auction: Auction, companies: Sequence[Company], cartel: Cleared, rivalry: Rivalry
) -> Cleared:
    """A cartel whose search was cut short can still make the offers that competing led to."""
    if cartel.status is not Status.TIME_LIMIT:
        return cartel
    others = [cartel, *rivalry.equilibria, *filter(None, [rivalry.nearest])]
    best = max(
        (each for each in others if each.solution.status.solved),
        key=lambda each: sum(company.profit(auction, each.solution) for company in companies),
        default=cartel,
    )
    return replace(cartel, prices=best.prices, solution=best.solution)
