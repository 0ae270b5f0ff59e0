"""A company's price grids as the conduct test and its caps see them."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from pybid.bidding.grid import Curve, Curves, PriceGrid
from pybid.bidding.outcome import Box
from pybid.market.builder import Guarantee
from pybid.market.conduct import Conduct
from pybid.market.offered import Key

# An offer now counts in three clearings, so no few curves stand for all, and it is compared with
# more than its bus's price. Each of the clearings is as convex as it was.
UNDER_MITIGATION = Guarantee.CONVEX


class Limits:
    """For grids of energy."""

    def __init__(self, conduct: Conduct, grids: Mapping[Key, PriceGrid]) -> None:
        self._grids, self._withheld = grids, conduct.withheld
        self._fails: dict[Key, list[list[bool]]] = {}
        self._capped: dict[Key, PriceGrid] = {}
        for at, grid in grids.items():
            rows = list(zip(map(np.array, grid.prices), conduct.reference(at), strict=True))
            self._fails[at] = [conduct.fails(*each).tolist() for each in rows]
            prices = tuple(tuple(conduct.cap(*each).tolist()) for each in rows)
            self._capped[at] = replace(grid, prices=prices)

    def same_conduct(self, curves: Curves) -> Box:
        """A unit passes while all its segments do, and fails while its last failing one does."""
        ends = []
        for (at, grid), curve in zip(self._grids.items(), curves, strict=True):
            low, high = map(list, grid.whole)
            failing = [s for s, index in enumerate(curve) if self._fails[at][s][index]]
            for segment in failing[-1:] or range(len(curve)):
                row, index = self._fails[at][segment], curve[segment]
                others = [place for place, fails in enumerate(row) if fails != row[index]]
                low[segment] = max((p + 1 for p in others if p < index), default=0)
                high[segment] = min((p - 1 for p in others if p > index), default=high[segment])
            ends.append((tuple(low), tuple(high)))
        return _box(ends)

    def grids(self, capped: Collection[Key]) -> list[PriceGrid]:
        return [self._capped[at] if at in capped else grid for at, grid in self._grids.items()]

    def before_caps(self, box: Box, curves: Curves, capped: Collection[Key]) -> Box:
        """Of a box on `grids(capped)`: all the curves that the caps bring into it.

        A unit whose MW are put back has other segments, so only its caps themselves will do.
        """
        ends = []
        for at, low, high, curve in zip(self._grids, box.lowest, box.highest, curves, strict=True):
            if at in capped:
                rows = self._capped[at].prices
                low, high = (curve, curve) if at in self._withheld else (low, high)
                low = tuple(bisect_left(row, row[i]) for row, i in zip(rows, low, strict=True))
                high = tuple(bisect_right(r, r[i]) - 1 for r, i in zip(rows, high, strict=True))
            ends.append((low, high))
        return _box(ends)


def _box(ends: list[tuple[Curve, Curve]]) -> Box:
    return Box(tuple(low for low, _ in ends), tuple(high for _, high in ends))
