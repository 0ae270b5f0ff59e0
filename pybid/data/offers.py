"""A unit's offer: output that always runs, and segments above it, each with a cost and a price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.costs import Cost
from pybid.data.errors import InputError

DEFAULT_SEGMENTS = 3
MAX_SEGMENTS = 100
_ROUNDING = 1e-3  # slopes may fall by this share of the largest and still count as convex
_NEAR_MW = 2e-3


@dataclass(frozen=True, eq=False)
class Offer:
    minimum: float  # MW that always run
    minimum_cost: float  # $/h
    mw: Floats  # each segment's width
    cost: Floats  # $/MWh, never falling
    price: Floats

    def at(self, price: Floats) -> "Offer":
        return replace(self, price=price)

    @cached_property
    def edges(self) -> Floats:
        """The output at which each segment starts, and at which the last one ends."""
        return self.minimum + np.concatenate([[0.0], np.cumsum(self.mw)])


@dataclass(frozen=True, eq=False)
class SubmittedOffer:
    """One unit's segments in one hour, from its Pmin upwards, as they were given."""

    mw: Floats  # each segment's width
    price: Floats
    places: tuple[str, ...] = ()  # "file, row N" for each segment
    is_joined: bool = False  # a step may span several of the segments that its cost is counted on


def submitted_offer(
    curve: Cost, pmin: float, pmax: float, given: SubmittedOffer, what: str
) -> tuple[Offer, Bools]:
    """The offer as far as Pmax, and which of the given segments are left in it."""
    edges = np.minimum(pmin + np.cumsum([0.0, *given.mw]), pmax)
    has_width = np.diff(edges) > 1e-9
    offer = offer_at_cost(curve, edges[np.concatenate([[True], has_width])], what)
    return offer.at(np.asarray(given.price, dtype=float)[has_width]), has_width


def cut_again(given: SubmittedOffer, pmin: float, points: Floats) -> SubmittedOffer:
    """The same steps, cut at these outputs too, but for those where one ends as rounded."""
    ends = pmin + np.cumsum(given.mw)
    is_new = (np.abs(points[:, None] - ends).min(axis=1) > _NEAR_MW) & (points < ends[-1])
    cuts = np.sort([*ends, *points[is_new]])
    return SubmittedOffer(np.diff(cuts, prepend=pmin), given.price[np.searchsorted(ends, cuts)])


def offer_at_cost(curve: Cost, edges: Floats, what: str) -> Offer:
    """Segments between `edges`, each at the secant slope of `curve`. `what` names it in errors."""
    values = curve.running_cost(edges)
    mw = edges[1:] - edges[:-1]
    cost = _never_falling((values[1:] - values[:-1]) / mw, mw, what)
    return Offer(float(edges[0]), float(values[0]), mw, cost, cost)


def _never_falling(slopes: Floats, mw: Floats, what: str) -> Floats:
    # Rounding keeps a straight line's slopes equal, so that ties are seen as ties.
    slopes = slopes.round(9)
    if (slopes[1:] >= slopes[:-1]).all():
        return slopes
    from scipy.optimize import isotonic_regression

    smooth = isotonic_regression(slopes, weights=mw).x.round(9)
    if np.abs(smooth - slopes).max() > _ROUNDING * np.abs(slopes).max():
        worst = int(np.argmin(np.diff(slopes)))
        raise InputError(
            f"the cost of {what} is not convex: its slope falls from {slopes[worst]:g} to "
            f"{slopes[worst + 1]:g} $/MWh; give a curve whose slope never falls"
        )
    return smooth
