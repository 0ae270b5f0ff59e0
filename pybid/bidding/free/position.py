"""The MW on which a company is paid the nodal price whatever it offers, as one more unit."""

from dataclasses import replace

import numpy as np

from pybid.bidding.search.cuts import Cut
from pybid.bidding.search.residual import ResidualMarket
from pybid.data.arrays import Floats
from pybid.engines.problem import Solution, Terms
from pybid.market.model import MarketModel


class MarketWithPosition(ResidualMarket):
    """The `position` is by bus: contracts, and units with a fixed output. Its size is the last
    unit's output. A probe asks for less by adding that share of it to the load."""

    position: Floats
    _short = 0.0

    def _terms(self, mw: Floats, low: Floats, high: Floats, beyond: float) -> Terms:
        count = len(self._units)
        terms = super()._terms(mw[:count], low[:count], high[:count], beyond)
        self._short = 1 - mw[count] / np.abs(self.position).sum() if len(mw) > count else 0.0
        return replace(terms, pd=terms.pd + self._short * self.position)

    def cut_of(self, model: MarketModel, terms: Terms, solution: Solution) -> Cut:
        cut, size = super().cut_of(model, terms, solution), np.abs(self.position).sum()
        output = np.append(cut.output, size * (1 - self._short))
        return Cut(output, np.append(cut.price, self.position @ solution.lmp / size), cut.cost)
