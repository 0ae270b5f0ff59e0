"""Upper bounds on profit, to strike out offers without clearing them. docs/methods.md has proofs.

Each threshold curve answers for one *cell* of the plane of output q and price λ: its own segment
at its own price, and the rise from that segment's end to the next price. Every outcome lies in a
cell of some combination of curves that yields it, so a combination whose cells cannot hold a
better outcome can go.

In a convex market any outcome and any earlier clearing k satisfy Σ (λ − λ_k)(q − q_k) ≤ 0. So for
any μ ≥ 0, profit ≤ Σ [λq − cost(q) − μ(λ − λ_k)(q − q_k)]: a sum over units, each term largest at
a corner of the unit's cell. With μ = 0 it needs no convexity.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

import numpy as np

from pybid.bidding.search.growing import Growing
from pybid.bidding.search.spaces import ThresholdCurves
from pybid.data.arrays import Bools, Floats, Ints

_WEIGHTS = np.array([0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 100.0])
_CUT_ERROR = 0.02  # $/h by which a solver's answer may miss its own cut
_MOST_TERMS = 4000  # cuts × cells in one evaluation
_NO_LIMIT = 1e30  # stands for ∞, but can be subtracted from a sum


def _corners(threshold: ThresholdCurves, segment: int, index: int) -> list[tuple[float, float]]:
    """(q, λ) at a cell's three corners."""
    prices, edges = threshold.grid.prices, threshold.grid.offer.edges
    if segment < 0:
        return [(edges[0], prices[0][-1] if prices else 0.0)] * 3
    price = prices[segment][index]
    if index + 1 < len(prices[segment]):
        above = prices[segment][index + 1]
    else:
        above = prices[min(segment + 1, len(prices) - 1)][-1]
    return [(edges[segment], price), (edges[segment + 1], price), (edges[segment + 1], above)]


def _halves(region: Bools) -> Iterator[Bools]:
    axis = int(region.sum(axis=1).argmax())
    for other_half in np.array_split(np.flatnonzero(region[axis]), 2):
        half = region.copy()
        half[axis, other_half] = False
        yield half


class Bounds:
    def __init__(self, thresholds: Sequence[ThresholdCurves], cash: float) -> None:
        shape = len(thresholds), max(len(threshold.curves) for threshold in thresholds)
        self._cash = cash
        self._q, self._price, self._profit = np.zeros((3, 3, *shape))
        # The price can rise without limit at full output, and fall without limit at the least.
        self._rises, self._falls = np.zeros((2, *shape), dtype=bool)
        for unit, threshold in enumerate(thresholds):
            offer, cells = threshold.grid.offer, len(threshold.steps)
            q, price = np.array([_corners(threshold, *step) for step in threshold.steps]).T
            costs = offer.minimum_cost + np.concatenate([[0.0], np.cumsum(offer.mw * offer.cost)])
            self._q[:, unit, :cells], self._price[:, unit, :cells] = q, price
            self._profit[:, unit, :cells] = q * price - np.interp(q, offer.edges, costs)
            self._rises[unit, threshold.grid.whole[1][-1] if len(offer.mw) else 0] = True
            self._falls[unit, cells - 1] = True
        self._plain = self._unlimited(
            self._profit.max(axis=0), self._q[2], self._rises, self._falls
        )
        self._cuts = Growing((2, len(thresholds)))
        self._everywhere: list[int] = []

    def add_cut(self, output: Floats, lmp: Floats, *, everywhere: bool = False) -> None:
        """Only for clearings of a convex market. Most cuts serve only the regions near them."""
        least = self._q[0].min(axis=1, where=self._falls, initial=np.inf)
        if everywhere:
            self._everywhere.append(len(self._cuts))
        # A solver's noise above the least output would leave the price there without a limit.
        self._cuts.append([np.where(output < least + 1e-5, least, output), lmp])

    @staticmethod
    def _unlimited(terms: Floats, slope: Floats, rises: Bools, falls: Bools) -> Floats:
        return np.where((rises & (slope > 0)) | (falls & (slope < 0)), _NO_LIMIT, terms)

    def by_cell(self, region: Bools) -> Floats:
        """For each position of the region, the most that any combination through it can earn."""
        units, cells = np.nonzero(region)
        starts = np.searchsorted(units, np.arange(len(region)))
        terms = self._plain[units, cells][None]
        error = np.zeros(1)
        if len(self._cuts):
            q, price = self._q[:, units, cells], self._price[:, units, cells]
            output, lmp = self._nearest_cuts(q, price, starts)[:, :, units].transpose(1, 0, 2)
            crossing = (price[:, None] - lmp) * (q[:, None] - output)
            weights = _WEIGHTS[:, None, None]
            profit = self._profit[:, units, cells][:, None, None]
            cut = (profit - weights * crossing[:, None]).max(axis=0)
            rises, falls = self._rises[units, cells], self._falls[units, cells]
            cut = self._unlimited(cut, q[2] - weights * (q[2] - output), rises, falls)
            terms = np.concatenate([terms, cut.reshape(-1, len(units))])
            error = np.concatenate([error, np.repeat(_WEIGHTS * _CUT_ERROR, len(output))])
        most = np.maximum.reduceat(terms, starts, axis=1)
        others = most @ (1 - np.eye(len(region))) + (error + self._cash)[:, None]
        bounds = np.full(region.shape, -np.inf)
        bounds[units, cells] = (terms + others[:, units]).min(axis=0)
        return np.where(bounds < _NO_LIMIT / 2, bounds, np.inf)

    def _nearest_cuts(self, q: Floats, price: Floats, starts: Ints) -> Floats:
        cuts, most = self._cuts.rows, max(_MOST_TERMS // q.shape[1], 16)
        if len(cuts) <= most:
            return cuts
        cells = np.array([q, price])
        low = np.minimum.reduceat(cells.min(axis=1), starts, axis=1)
        high = np.maximum.reduceat(cells.max(axis=1), starts, axis=1)
        spread = np.array([np.ptp(self._q), np.ptp(self._price)])[:, None] + 1e-9
        distance = (np.maximum(np.maximum(low - cuts, cuts - high), 0) / spread).sum(axis=(1, 2))
        distance[self._everywhere] = -1.0
        return cuts[np.argpartition(distance, most)[:most]]

    def prune(self, region: Bools, floor: float, splits: int) -> None:
        """Drop, in place, the positions that cannot earn `floor`.

        Each part of a region has its own best cut, so up to `splits` halvings look closer.
        """
        pieces = [region.copy()] if self._narrow(region, floor) else []
        while splits and pieces and pieces[-1].sum() > len(region):
            pieces += [half for half in _halves(pieces.pop()) if self._narrow(half, floor)]
            splits -= 1
        region &= np.any(pieces, axis=0)

    def _narrow(self, region: Bools, floor: float) -> bool:
        while True:
            before = region.sum()
            region &= self.by_cell(region) >= floor
            if not region.any(axis=1).all():
                return False
            if region.sum() > 0.8 * before:
                return True

    def highest(self, regions: Sequence[Bools], floor: float, splits: int) -> float:
        """The most that any of the regions can earn, tightened by splitting the worst of them."""
        heap: list[tuple[float, int, Bools]] = []

        def push(region: Bools, inherited: float) -> None:
            bound = min(inherited, float(self.by_cell(region).max(axis=1).min()))
            heappush(heap, (-bound, id(region), region))

        for region in regions:
            push(region, np.inf)
        while splits and heap and -heap[0][0] > floor and heap[0][2].sum() > len(heap[0][2]):
            bound, _, region = heappop(heap)
            for half in _halves(region):
                push(half, -bound)
            splits -= 1
        return max(floor, -heap[0][0]) if heap else floor
