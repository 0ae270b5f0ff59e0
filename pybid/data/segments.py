"""A unit's cost curve in segments: output that always runs, and MW with a cost and a price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.costs import Cost
from pybid.data.errors import InputError
from pybid.data.offers import Steps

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
    opportunity: float = 0.0  # $/MWh: what its limited water or fuel would earn in other periods

    @property
    def full_cost(self) -> Floats:
        return self.cost + self.opportunity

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
    earlier: "SubmittedOffer | None" = None  # the offer that a joined one replaces

    @classmethod
    def of(cls, steps: Steps) -> "SubmittedOffer":
        return cls(np.array(steps.mw), np.array(steps.price))


def submitted_offer(
    curve: Cost, pmin: float, pmax: float, given: SubmittedOffer, what: str
) -> tuple[Offer, Bools]:
    """The offer as far as Pmax, and which of the given segments are left in it."""
    edges = np.minimum(pmin + np.cumsum([0.0, *given.mw]), pmax)
    has_width = np.diff(edges) > 1e-9
    offer = offer_at_cost(curve, edges[np.concatenate([[True], has_width])], what)
    return offer.at(np.asarray(given.price, dtype=float)[has_width]), has_width


def at_most(edges: Floats, most: int | None) -> Floats:
    """With neighbouring segments joined, where there are more than the rules allow."""
    if most is None or len(edges) <= most + 1:
        return edges
    return edges[np.linspace(0, len(edges) - 1, most + 1).round().astype(np.intp)]


def in_segments(given: SubmittedOffer, usual: Floats, most: int | None) -> SubmittedOffer:
    """Joined steps, cut again into the segments that the unit bids on: those of its earlier
    offer, or else those between the `usual` edges. They stay joined if the rules allow fewer."""
    if not given.is_joined:
        return given
    pmin, points = usual[0], at_most(usual, most)
    if given.earlier:
        points = pmin + np.cumsum([0.0, *in_segments(given.earlier, usual, most).mw])
    ends = pmin + np.cumsum(given.mw)
    cuts = with_edges(np.append(pmin, ends), points, most)[1:]
    return SubmittedOffer(np.diff(cuts, prepend=pmin), given.price[np.searchsorted(ends, cuts)])


def with_edges(edges: Floats, more: Floats, most: int | None) -> Floats:
    """Both sets, but for those of `more` that rounding may have moved to one of the others."""
    is_new = (np.abs(more[:, None] - edges).min(axis=1) > _NEAR_MW) & (more < edges[-1])
    finer = np.sort([*edges, *more[is_new]])
    return edges if most is not None and len(finer) > most + 1 else finer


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
