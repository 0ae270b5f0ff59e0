"""The offers that a search may choose from: a grid for each key. A point in it is `Curves`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pybid.bidding.grid import Curves, GridOptions, PriceGrid, ProposedOffers
from pybid.data.arrays import Bools, Floats
from pybid.data.offers import ENERGY, NO_LOAD, RESERVE, STARTUP, OfferKey, Offers
from pybid.data.segments import Offer
from pybid.market.model import MarketModel
from pybid.market.opportunity import opportunity_costs, with_opportunity
from pybid.market.settlement import Company

OfferSpace: TypeAlias = Mapping[OfferKey, PriceGrid]


def offers_at(space: OfferSpace, curves: Curves) -> Offers:
    points = zip(space.items(), curves, strict=True)
    return Offers(pair for (key, grid), curve in points for pair in grid.steps(key, curve))


def curves_under(space: OfferSpace, offers: Offers) -> Curves:
    """The highest that ask no more than these offers: just these, if they are in the space."""
    return tuple(grid.curve_under(key, offers) for key, grid in space.items())


def grids_of(space: OfferSpace, *products: str) -> dict[OfferKey, PriceGrid]:
    return {key: grid for key, grid in space.items() if key.product in products}


def offer_space(model: MarketModel, company: Company, options: GridOptions) -> OfferSpace:
    """Energy comes first, period by period."""
    columns, space = model.columns, dict[OfferKey, PriceGrid]()
    opportunity = opportunity_costs(model, company.units)
    is_rival = columns.unit_hour >= 0
    is_rival[company.settlement(model).columns] = False
    for key, slot in model.slots.of_all(company.resources).items():
        rivals = is_rival & (columns.period == key.period)
        if key.product == ENERGY:
            asked = model.terms.price[rivals & (model.unit_of_column >= 0)]
            at = model.unit_hour(key)
            offer = replace(model.offer(at), opportunity=float(opportunity[at]))
            space[key] = options.grid(key.resource, offer, asked)
        elif key.product == RESERVE:
            asked = _reserve_prices(model, key.service, rivals)
            (mw,), (cost,) = slot.cost
            space[key] = options.of_reserve(key.resource, mw, cost, asked)
        elif key.product not in (STARTUP, NO_LOAD):
            space[key] = ProposedOffers(Offer(0.0, 0.0, *np.zeros((3, 0))), (), cost=slot.cost)
        elif key.period == 0:
            costs = model.at_cost([key.resource], key.product).items()
            full = [with_opportunity(model, *each, opportunity) for each in costs]
            space[key] = options.of_multiples(key.product, full)
    return space


def _reserve_prices(model: MarketModel, service: int, rivals: Bools) -> Floats:
    """What rivals ask. If that is nothing, the most that one of them could give up in energy."""
    columns, price = model.columns, model.terms.price
    asked = price[rivals & (columns.product == RESERVE) & (columns.resource == service)]
    energy = price[rivals & (model.unit_of_column >= 0) & (price > 0)]
    return asked if asked.any() or not len(energy) else np.ptp(energy, keepdims=True)
