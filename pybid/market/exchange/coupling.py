"""An auction's cells and the links between them, and the prices that the links' flows allow."""

from dataclasses import dataclass

import numpy as np

from pybid.data.arrays import Floats, Ints, sums
from pybid.data.auction import SAME_MW, Auction


@dataclass(frozen=True, eq=False)
class Coupling:
    """An arc is one link in one period."""

    count: int  # of cells
    start: Ints  # by arc: the cell that it leaves
    end: Ints
    capacity: Floats

    @classmethod
    def of(cls, auction: Auction) -> "Coupling":
        start, end = (auction.cells[:, zones].ravel() for zones in auction.links.T)
        capacity = np.where(start == end, 0.0, auction.capacity.ravel())
        return cls(auction.area.size, start, end, capacity)

    def inflow(self, flows: Floats) -> Floats:
        return sums(self.end, flows, self.count) - sums(self.start, flows, self.count)

    def orderings(self, flows: Floats) -> tuple[Ints, Ints]:
        """Pairs of cells, of which the first has no higher price than the second."""
        is_used, has_room = flows > SAME_MW, flows < self.capacity - SAME_MW
        lower = np.concatenate([self.start[is_used], self.end[has_room]])
        return lower, np.concatenate([self.end[is_used], self.start[has_room]])

    def narrowed(self, low: Floats, high: Floats, flows: Floats) -> tuple[Floats, Floats]:
        """Each cell's range of prices, once the others' have bounded it."""
        (lower, higher), low, high = self.orderings(flows), low.copy(), high.copy()
        while (low[lower] > low[higher]).any() or (high[lower] > high[higher]).any():
            np.maximum.at(low, higher, low[lower])
            np.minimum.at(high, lower, high[higher])
        return low, high
