"""One tie rule for everyone: tied MW are shared pro rata, and the price is the lowest that clears.

Pro rata is the optimal dispatch with the least Σ MW² / width. That gives tied segments the same
share of their widths, or comes as near to it as the network allows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pybid.arrays import Bools, Floats
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.diagnosis import explain
from pybid.market.faces import Conditions, TieError
from pybid.market.ties import Extremes, Ties, same_price
from pybid.market.venue import Venue, venue_for
from pybid.problem import Solution, Status, Terms

_TILT = 0.01  # $/MWh by which a tied segment's price rises across its width
_TUNINGS = (1e-11, True), (1e-11, False), (1e-8, True), (1e-8, False)  # tried in turn


@dataclass(frozen=True, eq=False)
class Settled:
    solution: Solution
    may_slide: bool = False  # other dispatches may be as cheap
    prices_may_move: bool = False


class Neutral(Ties):
    def __init__(self, auction: Auction) -> None:
        venue = venue_for(auction.structure, auction.options.engine)
        super().__init__(auction, venue, Company(tuple(auction.unit_controls)))
        terms, owner = auction.terms, auction.unit_of_control
        offered = owner >= 0
        offered[auction.shed_controls] = True
        self._width = np.where(offered, terms.upper - terms.lower, 0.0)
        # Segments in one pool can trade MW without the network noticing.
        by_bus = np.where(owner >= 0, auction.unit_bus[owner], self._device)
        self._pool = by_bus if auction.pays_offers_the_lmp else self._device

    def settle(self, terms: Terms, *, cold: bool = False) -> Settled:
        """A failure is a status with its reason."""
        solution = self.clear(terms) if cold else self._venue.clear(terms)
        if not solution.status.solved:
            return Settled(solution)
        try:
            shared = self._shared(terms, solution)
            extremes = self.extremes(terms, solution, prices_only=True, shown=cold)
            priced = _at_lowest_prices(extremes)
        except TieError as error:
            return Settled(Solution(Status.FAILED, str(error)))
        if shared is not None:
            priced = replace(priced, controls=shared.controls, state=shared.state)
        return Settled(priced, shared is not None, extremes.best is not extremes.worst)

    def _shared(self, terms: Terms, solution: Solution) -> Solution | None:
        """The pro rata dispatch, or None where the dispatch is plainly unique."""
        near = same_price(self._model, float(np.abs(solution.lmp).max()))
        marginal = np.abs(terms.price - self._auction.worth(solution)) <= near
        if self._faces.is_linear:
            at = self._faces.conditions(terms, solution)
            if self._faces.dc_dispatch_may_move(at, self._pool):
                return self._moved(solution, self._evenest_dc_point(at))
        elif self._pools_tie(terms, marginal, near):
            point = self._evenest_curved_point(terms, solution, marginal)
            return self._pooled(self._moved(solution, point), marginal)
        pools = set(self._pool[marginal].tolist())
        if len(set(self._device[marginal].tolist())) > len(pools):
            return self._pooled(solution, marginal)
        return None

    def _moved(self, solution: Solution, z: Floats) -> Solution:
        equations = self._venue.equations
        controls = z[equations.states :] * equations.base
        return replace(solution, controls=controls, state=z[: equations.states])

    def _pooled(self, solution: Solution, marginal: Bools) -> Solution:
        tied = np.flatnonzero(marginal & (self._width > 0))
        pool = np.unique(self._pool[tied], return_inverse=True)[1]
        controls, width = solution.controls.copy(), self._width[tied]
        controls[tied] = (
            width * (np.bincount(pool, controls[tied]) / np.bincount(pool, width))[pool]
        )
        return replace(solution, controls=controls)

    def _pools_tie(self, terms: Terms, marginal: Bools, near: float) -> bool:
        """Losses make every exchange between lossless zones dearer, unless power is worthless."""
        tied = np.flatnonzero(marginal & (self._zone >= 0))
        price, zone, pool = terms.price[tied], self._zone[tied], self._pool[tied]
        equal = np.abs(price[:, None] - price) <= near
        free = (zone[:, None] == zone) | (np.abs(price) <= near)
        return bool((equal & free & (pool[:, None] != pool)).any())

    @cached_property
    def _evenness(self) -> Floats:
        return np.divide(1, self._width, out=np.zeros_like(self._width), where=self._width > 0)

    def _evenest_dc_point(self, at: Conditions) -> Floats:
        """As a move from the solution, so that no rounding error can leave the face empty."""
        import clarabel

        equations, point = self._venue.equations, at.variables.value.copy()
        low, high = at.variables.moves()
        free = low < high
        rows = sparse.vstack([at.jacobian[:, free], sparse.eye_array(free.sum())], format="csr")
        lower, upper = np.hstack([at.rows.moves(), [low[free], high[free]]])
        equal = lower == upper
        above, below = ~equal & (upper < np.inf), ~equal & (lower > -np.inf)
        weights = np.concatenate([np.zeros(equations.states), self._evenness * equations.base])
        problem = (
            sparse.csc_matrix(sparse.diags_array(weights[free])),
            (weights * point)[free],
            sparse.csc_matrix(sparse.vstack([rows[equal], rows[above], -rows[below]])),
            np.concatenate([upper[equal], upper[above], -lower[below]]),
            [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())],
        )
        for tolerance, equilibrates in _TUNINGS:
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.equilibrate_enable = False, equilibrates
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-8
            settings.reduced_tol_feas = 1e-7
            result = clarabel.DefaultSolver(*problem, settings).solve()
            if str(result.status) in ("Solved", "AlmostSolved"):
                point[free] += np.clip(result.x, low[free], high[free])
                return point
        raise TieError(f"tied MW could not be shared (Clarabel: {result.status})")

    @cached_property
    def _tilted(self) -> list[Venue]:
        structure, venues = self._auction.structure, []
        for tilt in (_TILT, 2 * _TILT):
            curvature = np.zeros((max(len(structure.curvature), 1), len(self._width)))
            curvature[: len(structure.curvature)] = structure.curvature
            curvature[0] += tilt / 2 * self._evenness
            tilted = replace(structure, curvature=curvature)
            venues.append(venue_for(tilted, self._auction.options.engine))
        return venues

    def _evenest_curved_point(self, terms: Terms, solution: Solution, marginal: Bools) -> Floats:
        """A tilt also moves output that is not tied, in proportion to its size; two cancel that."""
        held = (self._width > 0) & ~marginal
        side = np.where(2 * solution.controls > terms.lower + terms.upper, terms.upper, terms.lower)
        lower, upper = np.where(held, side, terms.lower), np.where(held, side, terms.upper)
        points = []
        for venue in self._tilted:
            tilted = venue.clear(replace(terms, lower=lower, upper=upper))
            if not tilted.status.solved:
                raise TieError(f"tied MW could not be shared ({tilted.reason})")
            points.append(tilted)
        return self._faces.extrapolated(terms, *points)


def _at_lowest_prices(extremes: Extremes) -> Solution:
    """Where no unit can turn down, no price is lowest, and the next MW's stands in."""
    if np.isfinite(extremes.worst_profit):
        return extremes.worst
    if np.isfinite(extremes.best_profit):
        return extremes.best
    raise TieError("no unit can move either way, so nothing sets the price")


def clear_neutrally(auction: Auction) -> Solution:
    """Clear the auction's own offers, from a flat start on `ac`. A failure carries its cause."""
    solution = Neutral(auction).settle(auction.terms, cold=True).solution
    if solution.status.solved:
        return solution
    return Solution(*explain(auction, solution.status, solution.reason))
