"""Offers that were made for a unit's expected range, over the range that it has."""

from collections.abc import Sequence

import numpy as np

from pybid.data.case import Units
from pybid.data.offers import ENERGY, Offers, Steps
from pybid.data.segments import Offer, SubmittedOffer
from pybid.market.builder import Period
from pybid.market.model import MarketModel
from pybid.market.ties import SAME_MW

_NARROW = 1e-6  # MW


def offer_within(offer: Offer, most: float, units: Units, unit: int) -> SubmittedOffer:
    """An offer made for a Pmax of `most`, over the range that the unit has now.

    MW beyond that Pmax are offered at their cost, but not below the last price.
    """
    low, high = units.pmin[unit], units.pmax[unit]
    edges, price = offer.edges.clip(low, high), offer.price
    if low > -np.inf:
        edges[0] = low
    if offer.edges[-1] > most - SAME_MW and high > edges[-1] + _NARROW:
        ends = np.array([edges[-1], high])
        cost = np.diff(units.cost[unit].running_cost(ends)) / np.diff(ends)
        edges, price = np.append(edges, high), np.append(price, max(cost[0].round(9), price[-1]))
    is_kept = np.diff(edges) > _NARROW
    return SubmittedOffer(np.diff(edges)[is_kept], price[is_kept])


def offers_within(offers: Offers, made_in: MarketModel, periods: Sequence[Period]) -> Offers:
    """The same for all of these offers, in periods that have other limits than their model's."""
    within = dict(offers.items())
    for key, steps in offers.only(ENERGY).items():
        units, at = periods[key.period].case.units, made_in.unit_hour(key)
        if not (units.in_service[key.resource] and len(made_in.columns_of(at))):
            del within[key]
            continue
        mw, price = map(np.array, steps)
        most = made_in.periods[key.period].case.units.pmax[key.resource]
        offer = Offer(made_in.minimum[at], 0.0, mw, price, price)
        if (units.pmin[key.resource], units.pmax[key.resource]) != (offer.minimum, most):
            found = offer_within(offer, most, units, key.resource)
            within[key] = Steps.of(found.mw, found.price)
    return Offers(within)
