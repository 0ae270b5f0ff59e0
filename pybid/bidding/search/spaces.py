"""Sets of offers to search, as grids of integers.

A *region* is a boolean array, axis × position, that stands for the product of its rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from pybid.bidding.grid import Curve, Curves, PriceGrid
from pybid.bidding.outcome import Box
from pybid.data.arrays import Bools, Floats, Ints


class Space(ABC):
    """`levels[axis][position]` rises along an axis; each `ordered` pair may not fall in level."""

    def __init__(self, levels: Sequence[Sequence[float]], ordered: list[tuple[int, int]]) -> None:
        self._levels: Floats = np.full((len(levels), max(map(len, levels), default=1)), np.nan)
        for axis, row in enumerate(levels):
            self._levels[axis, : len(row)] = row
        self._ordered = ordered
        self._positions = np.arange(self._levels.shape[1])

    @abstractmethod
    def curves(self, point: Ints) -> Curves: ...

    @abstractmethod
    def span(self, box: Box) -> tuple[list[int], list[int]]:
        """On each axis, the first and last position inside the box; first > last if none is."""

    def everything(self) -> Bools:
        return ~np.isnan(self._levels)

    def between(self, first: Sequence[int] | Ints, last: Sequence[int] | Ints) -> Bools:
        first, last = np.asarray(first)[:, None], np.asarray(last)[:, None]
        return (self._positions >= first) & (self._positions <= last)

    def tighten(self, region: Bools) -> bool:
        """Drop positions that break the order, in place. False if nothing is left."""
        levels = self._levels
        for low, high in self._ordered:
            region[high] &= levels[high] >= levels[low].min(where=region[low], initial=np.inf)
        for low, high in reversed(self._ordered):
            region[low] &= levels[low] <= levels[high].max(where=region[high], initial=-np.inf)
        return bool(region.any(axis=1).all())

    def point_near(self, region: Bools, wanted: Ints) -> Ints:
        """A point of a tightened region."""
        distance = np.abs(self._positions - wanted[:, None])
        point = np.where(region, distance, np.inf).argmin(axis=1)
        for low, high in self._ordered:
            allowed = region[high] & (self._levels[high] >= self._levels[low, point[low]])
            point[high] = np.where(allowed, distance[high], np.inf).argmin()
        return point


class ThresholdCurves:
    """A unit's few curves that matter, from the lowest to the highest.

    Each has the lowest prices up to one `segment`, any price on it, and the highest after it.
    The last, with a segment of −1, is the highest curve standing for nothing accepted.
    """

    def __init__(self, grid: PriceGrid) -> None:
        self.grid = grid
        lowest, highest = grid.whole
        self.steps = [
            (segment, index)
            for segment in reversed(range(len(lowest)))
            for index in range(highest[segment] + 1)
        ]
        self.curves = [(*lowest[:s], index, *highest[s + 1 :]) for s, index in self.steps]
        self.steps.append((-1, 0))
        self.curves.append(highest)
        self._spans: dict[tuple[Curve, Curve], tuple[int, int]] = {}

    @cached_property
    def _table(self) -> Ints:
        return np.array(self.curves, dtype=np.intp).reshape(len(self.curves), len(self.curves[0]))

    def span(self, lowest: Curve, highest: Curve) -> tuple[int, int]:
        if (lowest, highest) not in self._spans:
            too_low = (self._table < lowest).any(axis=1).sum()
            low_enough = (self._table <= highest).all(axis=1).sum()
            self._spans[lowest, highest] = int(too_low), int(low_enough) - 1
        return self._spans[lowest, highest]


class FewCurves(Space):
    """One axis for each unit: its threshold curves. Each list of `twins` is interchangeable."""

    def __init__(
        self, thresholds: Sequence[ThresholdCurves], twins: Sequence[Sequence[int]] = ()
    ) -> None:
        self.thresholds = thresholds
        ordered = [pair for group in twins for pair in pairwise(group)]
        super().__init__([range(len(threshold.curves)) for threshold in thresholds], ordered)

    def curves(self, point: Ints) -> Curves:
        return tuple(
            threshold.curves[at] for threshold, at in zip(self.thresholds, point, strict=True)
        )

    def span(self, box: Box) -> tuple[list[int], list[int]]:
        spans = list(map(ThresholdCurves.span, self.thresholds, box.lowest, box.highest))
        return [first for first, _ in spans], [last for _, last in spans]


class OneUnit(Space):
    """One unit's threshold curves, while the others hold these curves."""

    def __init__(self, threshold: ThresholdCurves, unit: int, held: Curves) -> None:
        self._threshold, self._unit, self._held = threshold, unit, held
        self._others = np.flatnonzero(np.repeat(range(len(held)), list(map(len, held))) != unit)
        self._point = np.array(sum(held, ()), np.intp)[self._others]
        super().__init__([range(len(threshold.curves))], [])

    def curves(self, point: Ints) -> Curves:
        unit = self._unit
        return (*self._held[:unit], self._threshold.curves[point[0]], *self._held[unit + 1 :])

    def span(self, box: Box) -> tuple[list[int], list[int]]:
        lowest, highest = box.corners[:, self._others]
        if ((self._point < lowest) | (self._point > highest)).any():
            return [1], [0]
        first, last = self._threshold.span(box.lowest[self._unit], box.highest[self._unit])
        return [first], [last]


class AllCurves(Space):
    """One axis for each segment of each unit: every curve that never falls."""

    def __init__(self, grids: Sequence[PriceGrid]) -> None:
        ends = np.cumsum([0, *(len(grid.prices) for grid in grids)]).tolist()
        self._units = list(pairwise(ends))
        ordered = [pair for start, end in self._units for pair in pairwise(range(start, end))]
        super().__init__([row for grid in grids for row in grid.prices], ordered)

    def curves(self, point: Ints) -> Curves:
        return tuple(tuple(point[start:end].tolist()) for start, end in self._units)

    def span(self, box: Box) -> tuple[list[int], list[int]]:
        return [*sum(box.lowest, ())], [*sum(box.highest, ())]
