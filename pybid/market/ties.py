"""Clearing a model, and the best and the worst that a company can earn from it.

The optimal dispatches and the optimal prices are independent sets. A unit whose output can vary
has a fixed price, and one whose price can vary has a fixed output, so each is resolved alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle, islice, product
from math import prod

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.offers import RESERVE
from pybid.engines.problem import Model, Solution, Status, Terms
from pybid.market.builder import Guarantee
from pybid.market.clearing import Clearing, TieRule, unbounded_reason
from pybid.market.optimal_face import Conditions, OptimalFace, TieError
from pybid.market.settlement import Settlement

SAME_MW = 1e-3
_SAME_PROFIT = 1e-4
_NUDGE = 2e-3  # $/MWh: well above the solvers' noise, and doubled still under a cent
_FEW_CORNERS, _MOST_CORNERS = 32, 4096


def same_price(model: Model, solution: Solution) -> float:
    """Prices nearer to each other than this count as equal."""
    return (1e-8 if model is Model.DC else 5e-6) * max(20.0, float(np.abs(solution.lmp).max()))


@dataclass
class Point:
    """A solution whose optimality conditions are worked out only if a test needs them."""

    face: OptimalFace
    terms: Terms
    solution: Solution

    @cached_property
    def conditions(self) -> Conditions:
        return self.face.conditions(self.terms, self.solution)


class Ties:
    """With `prices_only`, the dispatch is left as the solver found it."""

    def __init__(
        self, settlement: Settlement, rule: TieRule = "optimistic", *, prices_only: bool = False
    ) -> None:
        self.settlement, self.rule, self._prices_only = settlement, rule, prices_only
        self.model = model = settlement.model
        self.session = model.session
        self._face, self._kind, owner = self.session.face, model.options.model, model.unit_of_column
        self._device = np.where(owner >= 0, owner, -1 - np.arange(len(owner)))
        self._is_own = np.isin(owner, settlement.units) & bool(model.options.segments)
        self._is_reserve = model.columns.product == RESERVE
        if settlement.has_accounts:
            own = settlement.columns[self._is_reserve[settlement.columns]]
            self._is_own[own] = model.terms.price[own] != model.columns.cost[own]
        self._wild_price = 1e3 * float(np.abs(model.terms.price).max(initial=1.0))

    def clear(self, terms: Terms, *, shown: bool = True, warm: bool = False) -> Clearing:
        """The one way to clear a market. A failure is a status with its reason.

        A clearing to be `shown` owes nothing to earlier ones: it is cold, as the operator's would
        be, unless it is on `dc` and has no tie. A session that has the same history in every run
        may stay `warm`.
        """
        if not (weighting := self.model.weighting):
            return self._cleared(terms, shown, warm)
        found = self._cleared(weighting.terms(terms), shown, warm)
        best = weighting.per_hour(found.best)
        worst = best if found.worst is found.best else weighting.per_hour(found.worst)
        return replace(found, terms=terms, best=best, worst=worst)

    def _profits(self, solution: Solution) -> Floats:
        """By period. From here on, terms and solutions are weighted as the solver has them."""
        weighting = self.model.weighting
        return self.settlement.by_period(weighting.per_hour(solution) if weighting else solution)

    def _profit(self, solution: Solution) -> float:
        return float(self._profits(solution).sum())

    def _cleared(self, terms: Terms, shown: bool, warm: bool) -> Clearing:
        is_quick_warm = self._kind is Model.DC and not self.model.structure.is_degenerate
        cold = shown and not (warm or is_quick_warm)
        at = Point(self._face, terms, self.session.clear(terms, cold=cold))
        if shown and not (cold or warm) and at.solution.status.solved and self._has_any_tie(at):
            self._face.forget()
            at = Point(self._face, terms, self.session.clear(terms, cold=True))
        if not at.solution.status.solved:
            return Clearing(self.model, terms, at.solution.status, at.solution.reason)
        try:
            clearing = self._resolved(at, shown)
        except TieError as error:
            return Clearing(self.model, terms, Status.FAILED, str(error))
        if np.isfinite(clearing.profit):
            return clearing
        reason = unbounded_reason(self.model, clearing.profit)
        return replace(clearing, status=Status.UNBOUNDED, reason=reason)

    def _has_any_tie(self, at: Point) -> bool:
        return self._tied(at, self._zone >= 0) is not None or self._any_price_may_move(at)

    def _resolved(self, at: Point, shown: bool) -> Clearing:
        """If the prices are to be `shown`, those that profit leaves open are the lowest."""
        face, profit, equations = self._face, self._profit, self.session.equations
        ends = None if self._prices_only else self._dispatches(at)
        sides = list(ends or (at.solution, at.solution))
        profits = [profit(side) for side in sides] if ends else [profit(at.solution)] * 2
        spread, mw = profits[0] - profits[1], self._paid_at_open_prices(at)
        moves = bool(mw.any()) and face.prices_may_move(at.conditions, mw)
        # A price with no limit comes from Ipopt so large that it magnifies the error in MW.
        shown = shown or np.abs(at.solution.lmp).max() > self._wild_price
        aims = self._price_aims(at) if shown and self._any_price_may_move(at) else []
        has_no_floor, found = False, None
        for side, sign in enumerate((1.0, -1.0)) if aims or moves else ():
            found = face.highest_prices(at.conditions, sign * mw) if moves else found
            is_unlimited = moves and found is None
            if aims and (moves or found is None):
                found, is_open = face.lowest_prices(at.conditions, sign * moves * mw, aims)
                has_no_floor |= is_open
            if found is not None:
                sides[side] = equations.solution(equations.point(sides[side]), found)
            profits[side] = sign * np.inf if is_unlimited else profit(sides[side])
        return Clearing(
            *(self.model, at.terms, at.solution.status, "", self.rule),
            *(sides[0], sides[1], profits[0], profits[1]),
            dispatch_tied=spread > _SAME_PROFIT,
            price_tied=profits[0] - profits[1] - spread > _SAME_PROFIT,
            may_slide=bool(ends),
            prices_may_move=moves,
            has_no_floor=has_no_floor,
        )

    def _any_price_may_move(self, at: Point) -> bool:
        uneven = 2 + np.sin(np.arange(len(at.solution.lmp)))  # so that no two moves cancel
        return self._face.prices_may_move(at.conditions, uneven)

    def _price_aims(self, at: Point) -> list[Floats]:
        """By row: what all units are paid for, each island's buses alike, and then reserve.

        With commitment variables one hour may have no floor, which must not decide for the others.
        """
        model, island = self.model, self.model.network.island
        aims = [] if model.binaries else [_without_noise(model.made(at.solution))]
        aims += [1.0 * (island == n) for n in range(island.max() + 1)]
        if model.is_priced.any():
            aims.append(self._by_row(np.zeros(len(island)), model.is_priced))
        return [aim for aim in aims if aim.any() and self._face.prices_may_move(at.conditions, aim)]

    def _paid_at_open_prices(self, at: Point) -> Floats:
        """The company's MW by row, leaving out buses where an offer plainly sets the price."""
        model, terms, solution = self.model, at.terms, at.solution
        mw = self.settlement.paid_mw(model.outputs(solution))
        if Guarantee.NODAL_PRICE in model.guarantees:
            inside = np.minimum(solution.controls - terms.lower, terms.upper - solution.controls)
            setters = model.unit_of_column[inside > 100 * SAME_MW]
            mw[model.unit_bus[setters[setters >= 0]]] = 0.0
        if self.settlement.has_accounts:
            mw += self.settlement.storage_mw(solution)
            mw = self._by_row(mw, self.settlement.side_quantities(solution))
        return _without_noise(mw)

    def _by_row(self, by_bus: Floats, by_side_row: Floats | Bools) -> Floats:
        """The MW paid at each row's multiplier. A requirement's is negative."""
        reactive = np.zeros(0 if self._kind is Model.DC else len(by_bus))
        return np.concatenate([by_bus, reactive, -1.0 * by_side_row])

    def _dispatches(self, at: Point) -> tuple[Solution, Solution] | None:
        """The best and the worst, or None where the dispatch is plainly unique."""
        model, solution, profit = self.model, at.solution, self._profit
        if (own := self._tied(at, self._is_own)) is None:
            return None
        owner = self._device[own]
        # A marginal MW earns its offer: the nodal price, less any reserve that it gives up.
        lmp = (
            at.terms.price[own]
            if self.settlement.has_accounts
            else solution.lmp[model.unit_bus[owner]]
        )

        def moved(loss: Floats) -> Solution:
            by_column = np.zeros(len(at.terms.price))
            by_column[own] = loss
            return self._cheapest(at, by_column) if np.abs(loss).max() > 1e-9 else solution

        # Profit is concave in output, so its least is the least over each unit's possible slopes.
        _, first, unit_index = np.unique(owner, return_index=True, return_inverse=True)
        cost = model.columns.cost[own] * model.timeline.weights[model.columns.period[own]]
        slopes = [np.unique(cost[unit_index == index]) for index in range(unit_index.max() + 1)]
        period = model.columns.period[own[first]]
        if not self.settlement.has_accounts or prod(map(len, slopes)) <= _FEW_CORNERS:
            period = 0 * period

        def at_corner(corner: Floats) -> Solution:
            return moved(lmp - corner[unit_index])

        # A long horizon's hours go through their corners side by side, and each keeps its worst.
        groups = [np.flatnonzero(period == each) for each in np.unique(period)]
        if (count := max(prod(len(slopes[u]) for u in group) for group in groups)) > _MOST_CORNERS:
            raise TieError("too many segments tie at once to find the worst dispatch")
        each = (islice(cycle(product(*(slopes[u] for u in group))), count) for group in groups)
        corners = np.hstack([np.array(list(own_corners)) for own_corners in each])
        ends = list(map(at_corner, corners))
        if len(groups) > 1:
            worst = np.argmin([self._profits(end) for end in ends], axis=0)
            ends.append(at_corner(corners[worst[period], np.arange(len(period))]))
        return max(solution, moved(cost - lmp), key=profit), min(solution, *ends, key=profit)

    def _marginal(self, at: Point) -> tuple[Bools, float]:
        """By column: whether it is offered at its effective price. And how near that must be."""
        near = same_price(self._kind, at.solution)
        return np.abs(at.terms.price - self.model.row_prices(at.solution)) <= near, near

    def _tied(self, at: Point, among: Bools, group: Ints | None = None) -> Ints | None:
        """The marginal ones `among` the columns, or None where they plainly cannot move.

        Moves within one `group`, which is a unit's segments unless given, don't count.
        """
        group = self._device if group is None else group
        marginal, near = self._marginal(at)
        if not len(own := np.flatnonzero(marginal & among)):
            return None
        if self._face.is_linear:
            return own if self._face.dc_dispatch_may_move(at.conditions, group) else None
        # Losses make every other exchange of power strictly dearer, unless power is worthless.
        price = at.terms.price
        is_rival = (self._zone >= 0) | (self._is_reserve & self._is_reserve[own].any())
        others = np.flatnonzero(marginal & is_rival)
        equal = np.abs(price[own, None] - price[others]) <= near
        joined = self._zone[own, None] == self._zone[others]
        apart = group[own, None] != group[others]
        is_free = np.abs(price[own, None]) <= near
        if group is self._device and is_free.any():
            return own
        return own if (equal & (joined | is_free) & apart).any() else None

    @cached_property
    def _zone(self) -> Ints:
        """By column: the group of buses, joined without loss, that it injects MW into, or −1."""
        network, touches = self.model.network, abs(self.model.structure.active)
        zone, entries = np.full(touches.shape[1], -1), touches.tocoo()
        lossless = (network.r == 0) | (self._kind is Model.DC)
        ends = network.from_bus[lossless], network.to_bus[lossless]
        links = sparse.coo_array((np.ones(lossless.sum()), ends), shape=(network.bus_count,) * 2)
        zone_of_bus = connected_components(links + touches @ touches.T, directed=False)[1]
        zone[entries.col] = zone_of_bus[entries.row]
        return zone

    def _cheapest(self, at: Point, loss: Floats) -> Solution:
        """Of all optimal dispatches, the one with the least `loss @ controls`."""
        if self._face.is_linear:
            return self._moved(at.solution, self._face.cheapest_dc_dispatch(at.conditions, loss))
        # The face may be curved, so let the market find its end. A nudge also moves output in
        # proportion to its size; two nudges cancel that.
        prices = (
            at.terms.price + loss * size / np.abs(loss).max() for size in (_NUDGE, 2 * _NUDGE)
        )
        near, far = (self.session.clear(replace(at.terms, price=price)) for price in prices)
        return self._moved(at.solution, self._face.extrapolated(at.terms, near, far))

    def _moved(self, solution: Solution, z: Floats) -> Solution:
        states, base = self.session.equations.states, self.session.equations.base
        return replace(solution, controls=z[states:] * base, state=z[:states])


def _without_noise(mw: Floats) -> Floats:
    return np.where(np.abs(mw) > SAME_MW / 10, mw, 0.0)
