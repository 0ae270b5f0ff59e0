"""What a company may offer beside energy: for starts, no-load, reserve and its stores."""

import numpy as np

from pybid.bidding.grid import GridOptions, PriceGrid, StoreGrid
from pybid.data.arrays import Bools, Floats
from pybid.data.offers import Offer
from pybid.market.components.reserves import RESERVE
from pybid.market.model import MarketModel
from pybid.market.offered import STORE, Part
from pybid.market.settlement import Company


def part_grids(model: MarketModel, company: Company, options: GridOptions) -> dict[Part, PriceGrid]:
    columns, grids = model.columns, dict[Part, PriceGrid]()
    is_rival = columns.unit_hour >= 0
    is_rival[company.settlement(model).columns] = False
    for part, (at, *_) in model.offered.parts.items():
        if not company.owns(model, part):
            continue
        if part.kind == STORE:
            store = model.inputs.devices["storage"][part.seller - model.unit_count]
            nothing = Offer(0.0, 0.0, *np.zeros((3, 0)))
            grids[part] = StoreGrid(nothing, (), at_its_cost=store.at_cost, rules=options.rules)
        elif part.kind == RESERVE:
            asked = _asked(model, part, is_rival & (columns.period == part.period))
            grids[part] = options.of_reserve(part.seller, model.width[at], columns.cost[at], asked)
        else:
            grids[part] = options.of_multiples(part.kind, model.offered.multiplied(part).max())
    return grids


def _asked(model: MarketModel, part: Part, rivals: Bools) -> Floats:
    """For this reserve. If that is nothing, the most that a rival could give up in energy."""
    columns, price = model.columns, model.terms.price
    asked = price[rivals & (columns.product == RESERVE) & (columns.resource == part.product)]
    energy = price[rivals & (model.unit_of_column >= 0) & (price > 0)]
    return asked if asked.any() or not len(energy) else np.ptp(energy, keepdims=True)
