"""The best and the worst that a company can earn from one clearing.

The optimal dispatches and the optimal prices are independent sets. A unit whose output can vary
has a fixed price, and one whose price can vary has a fixed output, so each is resolved alone.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pybid.arrays import Bools, Floats, Ints
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.faces import Conditions, Faces, TieError
from pybid.market.venue import Venue
from pybid.problem import Model, Solution, Terms

TieRule: TypeAlias = Literal["optimistic", "pessimistic"]

SAME_MW = 1e-3
_SAME_PROFIT = 1e-4
_NUDGE = 2e-3  # $/MWh: well above the solvers' noise, and doubled still under a cent
_MOST_CORNERS = 4096


def same_price(model: Model, price: float) -> float:
    """Prices nearer than this to `price` count as equal to it."""
    return (1e-8 if model is Model.DC else 5e-6) * max(20.0, abs(price))


@dataclass(frozen=True, eq=False)
class Extremes:
    """A profit is infinite, and its solution the solver's own, where prices have no limit."""

    best: Solution
    worst: Solution
    best_profit: float
    worst_profit: float
    dispatch_tied: bool = False
    price_tied: bool = False
    may_slide: bool = False  # output may vary, even if profit does not
    has_no_floor: bool = False  # a price shown is the next MW's, since none is lowest

    def profit(self, rule: TieRule) -> float:
        return self.best_profit if rule == "optimistic" else self.worst_profit

    def solution(self, rule: TieRule) -> Solution:
        return self.best if rule == "optimistic" else self.worst


@dataclass
class _Cleared:
    """A solution whose optimality conditions are worked out only if a test needs them."""

    faces: Faces
    terms: Terms
    solution: Solution

    @cached_property
    def conditions(self) -> Conditions:
        return self.faces.conditions(self.terms, self.solution)


class Ties:
    def __init__(self, auction: Auction, venue: Venue, company: Company) -> None:
        self._auction, self._venue, self._company = auction, venue, company
        self._faces, self._model = venue.faces, auction.structure.model
        owner = auction.unit_of_control
        self._device = np.where(owner >= 0, owner, -1 - np.arange(len(owner)))
        self._segment_cost = np.zeros(len(owner))
        self._is_own_segment = np.zeros(len(owner), dtype=bool)
        for unit in auction.offers.keys() & set(company.units):
            self._segment_cost[auction.unit_controls[unit]] = auction.offers[unit].cost
            self._is_own_segment[auction.unit_controls[unit]] = True

    def clear(self, terms: Terms, *, warm: bool = False) -> Solution:
        """A solution to report: where several are optimal, no earlier clearing decides which.

        `ac` starts flat, as the operator would. `warm` lets `soc` keep its monitored limits.
        """
        cold = self._model is Model.AC or (self._model is Model.SOC and not warm)
        solution = self._venue.clear(terms, cold=cold)
        if cold or not solution.status.solved:
            return solution
        at, every = _Cleared(self._faces, terms, solution), self._zone >= 0
        if self._tied(at, every) is None and not self._any_price_may_move(at):
            return solution
        self._faces.forget()
        return self._venue.clear(terms, cold=True)

    def extremes(
        self, terms: Terms, solution: Solution, *, prices_only: bool = False, shown: bool = True
    ) -> Extremes:
        """If the prices are to be `shown`, those that profit leaves open are the lowest."""
        auction, company, faces = self._auction, self._company, self._faces
        at = _Cleared(faces, terms, solution)
        ends = None if prices_only else self._dispatches(at)
        sides = list(ends or (solution, solution))
        profits = [company.profit(auction, sides[0])]
        profits.append(profits[0] if not ends else company.profit(auction, sides[1]))
        spread = profits[0] - profits[1]
        mw = self._mw_at_open_prices(terms, solution)
        if mw.any() and not faces.prices_may_move(at.conditions, mw):
            mw = np.zeros_like(mw)
        # A price with no limit comes from Ipopt so large that it magnifies the error in MW.
        shown = shown or np.abs(solution.lmp).max() > self._wild_price
        aims = self._price_aims(at) if shown and self._any_price_may_move(at) else []
        has_no_floor = False
        for side, sign in enumerate((1.0, -1.0)) if aims or mw.any() else ():
            found = faces.highest_prices(at.conditions, sign * mw) if mw.any() else None
            is_unlimited = found is None and mw.any()
            if aims:
                found, is_open = faces.lowest_prices(at.conditions, sign * mw, aims)
                has_no_floor |= is_open
            if found is not None:
                equations = self._venue.equations
                sides[side] = equations.solution(equations.point(sides[side]), found)
            profits[side] = sign * np.inf if is_unlimited else company.profit(auction, sides[side])
        tied = spread > _SAME_PROFIT, profits[0] - profits[1] - spread > _SAME_PROFIT
        return Extremes(sides[0], sides[1], profits[0], profits[1], *tied, bool(ends), has_no_floor)

    @cached_property
    def _wild_price(self) -> float:
        return 1e3 * float(np.abs(self._auction.terms.price).max(initial=1.0))

    def _any_price_may_move(self, at: _Cleared) -> bool:
        uneven = 2 + np.sin(np.arange(len(at.solution.lmp)))  # so that no two moves cancel
        return self._faces.prices_may_move(at.conditions, uneven)

    def _price_aims(self, at: _Cleared) -> list[Floats]:
        """By bus: first what all units are paid for, and then each island's buses alike."""
        auction, island = self._auction, self._auction.structure.network.island
        paid = Company(tuple(auction.unit_controls)).paid_mw(auction, auction.outputs(at.solution))
        aims = [np.where(np.abs(paid) > SAME_MW / 10, paid, 0.0)]
        aims += [1.0 * (island == each) for each in range(island.max() + 1)]
        return [
            aim for aim in aims if aim.any() and self._faces.prices_may_move(at.conditions, aim)
        ]

    def _mw_at_open_prices(self, terms: Terms, solution: Solution) -> Floats:
        """The company's MW by bus, leaving out buses where an offer plainly sets the price."""
        auction = self._auction
        mw = self._company.paid_mw(auction, auction.outputs(solution))
        if auction.pays_offers_the_lmp:
            inside = np.minimum(solution.controls - terms.lower, terms.upper - solution.controls)
            setters = auction.unit_of_control[inside > 100 * SAME_MW]
            mw[auction.unit_bus[setters[setters >= 0]]] = 0.0
        return np.where(np.abs(mw) > SAME_MW / 10, mw, 0.0)

    def _dispatches(self, at: _Cleared) -> tuple[Solution, Solution] | None:
        """The best and the worst, or None where the dispatch is plainly unique."""
        auction, terms, solution = self._auction, at.terms, at.solution
        if (own := self._tied(at, self._is_own_segment)) is None:
            return None
        owner = auction.unit_of_control[own]
        lmp = solution.lmp[auction.unit_bus[owner]]

        def moved(loss: Floats) -> Solution:
            by_control = np.zeros(len(terms.price))
            by_control[own] = loss
            return self._cheapest(at, by_control) if np.abs(loss).max() > 1e-9 else solution

        # Profit is concave in output, so its least is the least over each unit's possible slopes.
        cost, (_, unit_index) = self._segment_cost[own], np.unique(owner, return_inverse=True)
        slopes = [np.unique(cost[unit_index == index]) for index in range(unit_index.max() + 1)]
        if prod(map(len, slopes)) > _MOST_CORNERS:
            raise TieError("too many segments tie at once to find the worst dispatch")
        corners = [moved(lmp - np.array(corner)[unit_index]) for corner in product(*slopes)]

        def profit(candidate: Solution) -> float:
            return self._company.profit(auction, candidate)

        return max(solution, moved(cost - lmp), key=profit), min(solution, *corners, key=profit)

    def _tied(self, at: _Cleared, among: Bools) -> Ints | None:
        """The marginal ones `among` the controls, or None where they plainly cannot move."""
        near = same_price(self._model, float(np.abs(at.solution.lmp).max()))
        marginal = np.abs(at.terms.price - self._auction.worth(at.solution)) <= near
        own = np.flatnonzero(marginal & among)
        return own if len(own) and self._dispatch_may_move(at, marginal, own, near) else None

    def _dispatch_may_move(self, at: _Cleared, marginal: Bools, own: Ints, near: float) -> bool:
        if self._faces.is_linear:
            return self._faces.dc_dispatch_may_move(at.conditions, self._device)
        # Losses make every other exchange of power strictly dearer, unless power is worthless.
        price, others = at.terms.price, np.flatnonzero(marginal & (self._zone >= 0))
        equal = np.abs(price[own, None] - price[others]) <= near
        joined = self._zone[own, None] == self._zone[others]
        apart = self._device[own, None] != self._device[others]
        return bool((equal & joined & apart).any() or (np.abs(price[own]) <= near).any())

    @cached_property
    def _zone(self) -> Ints:
        """By control: the group of buses, joined without loss, that it injects MW into, or −1."""
        structure = self._auction.structure
        network, touches = structure.network, abs(structure.active)
        lossless = (network.r == 0) | (self._model is Model.DC)
        ends = network.from_bus[lossless], network.to_bus[lossless]
        links = sparse.coo_array((np.ones(lossless.sum()), ends), shape=(network.bus_count,) * 2)
        zone_of_bus = connected_components(links + touches @ touches.T, directed=False)[1]
        zone, entries = np.full(touches.shape[1], -1), touches.tocoo()
        zone[entries.col] = zone_of_bus[entries.row]
        return zone

    def _cheapest(self, at: _Cleared, loss: Floats) -> Solution:
        """Of all optimal dispatches, the one with the least `loss @ controls`."""
        equations, terms = self._venue.equations, at.terms
        if self._faces.is_linear:
            z = self._faces.cheapest_dc_dispatch(at.conditions, loss)
        else:
            # The face may be curved, so let the market find its end. A nudge also moves output
            # in proportion to its size; two nudges cancel that.
            points = []
            for size in (_NUDGE, 2 * _NUDGE):
                price = terms.price + loss * size / np.abs(loss).max()
                nudged = self._venue.clear(replace(terms, price=price))
                if not nudged.status.solved:
                    raise TieError(f"a tie in dispatch could not be resolved ({nudged.reason})")
                points.append(nudged)
            z = self._faces.extrapolated(terms, *points)
        controls = z[equations.states :] * equations.base
        return replace(at.solution, controls=controls, state=z[: equations.states])
