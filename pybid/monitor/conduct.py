"""Submitted offers beside cost-based ones, and the thresholds that tell them apart."""

from dataclasses import dataclass

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.costs import Cost
from pybid.data.offers import DEFAULT_SEGMENTS, offer_at_cost
from pybid.market.model import MarketModel

_NO_MW = 1e-6
_ROUNDING_MW = 0.05  # for each segment, as in reading offers


@dataclass(frozen=True)
class Threshold:
    """A rise of `percent` or of `dollars` $/MWh, whichever is less."""

    percent: float
    dollars: float

    def over(self, reference: Floats) -> Floats:
        """A percentage of nothing, or of less, means nothing: there the dollars hold alone."""
        lesser = np.minimum(self.percent / 100 * reference, self.dollars)
        return np.where(reference > 0, lesser, self.dollars)

    def is_exceeded(self, price: Floats, reference: Floats, noise: float = 1e-6) -> Bools:
        return price - reference > self.over(reference) + noise


def _unit_of(model: MarketModel, unit_hour: int) -> tuple[Cost, float]:
    """Its cost curve and its Pmax."""
    period, unit = divmod(unit_hour, model.unit_count)
    units = model.periods[period].case.units
    return units.cost[unit], float(units.pmax[unit])


def unoffered(model: MarketModel, unit_hour: int) -> float:
    """MW between the end of the unit's offer and its Pmax, unless rounding explains them."""
    offer = model.offer(unit_hour)
    left = _unit_of(model, unit_hour)[1] - float(offer.edges[-1])
    return left if _ROUNDING_MW * len(offer.mw) + _NO_MW < left < np.inf else 0.0


def cost_based(model: MarketModel) -> MarketModel:
    """The submitted segments at cost, and whatever was left out offered at cost too."""
    offers, segments = {}, model.options.segments or DEFAULT_SEGMENTS
    for at in model.submitted:
        edges, (curve, pmax) = model.offer(at).edges, _unit_of(model, at)
        if unoffered(model, at):
            usual = curve.breakpoints(float(edges[0]), pmax, segments)
            edges = np.concatenate([edges, usual[usual > edges[-1] + _NO_MW]])
        offers[at] = offer_at_cost(curve, edges, model.unit_name(at))
    return model.with_offers(offers)


def mitigated(model: MarketModel, unit_hours: list[int]) -> MarketModel:
    """Their whole curves capped at cost; capping one segment could make a curve fall."""
    offers = {at: model.offer(at) for at in unit_hours}
    return model.with_offers({at: o.at(np.minimum(o.price, o.cost)) for at, o in offers.items()})
