"""Sets of outcomes, with a rectangle of output and price for each unit, and how they are parted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pybid.bidding.free.ranges import AT_A_LIMIT, FreeRanges
from pybid.bidding.search.relaxation import Corners, Estimate
from pybid.data.arrays import Floats

_MIDDLE = 0.1  # a span is never cut nearer to its side than this share
_NO_WIDTH = 1e-7  # $/h of spread
_NO_MW = 1e-6
_OUTPUT_FIRST = 30  # a span is cut by output only where it is so many times wider than high


class Span(NamedTuple):
    """One unit's rectangle, with the rays of price that leave it at the unit's limits."""

    start: float
    end: float
    low: float
    high: float
    rises: bool
    falls: bool

    def by_output(self, mw: float) -> list["Span"]:
        mw = _inside(mw, self.start, self.end)
        return [self._replace(end=mw, rises=False), self._replace(start=mw, falls=False)]

    def by_price(self, price: float) -> list["Span"]:
        return [self._replace(high=price, rises=False), self._replace(low=price, falls=False)]

    def by_ray(self, *, rising: bool) -> list["Span"]:
        if rising:
            ray = Span(self.end, self.end, self.high, self.high, True, False)
            return [self._replace(rises=False), ray]
        ray = Span(self.start, self.start, self.low, self.low, False, True)
        return [self._replace(falls=False), ray]

    def narrowed(self, mw: list[float], at_low: list[float], at_high: list[float]) -> "Span":
        """The least that holds every point where a term is positive. The term is given at these
        outputs, for the lowest price and the highest, and is linear in between."""
        outputs, prices = list[float](), list[float]()
        for side in (at_low, at_high):
            for at in range(len(mw) - 1):
                outputs += _positive(mw[at], mw[at + 1], side[at], side[at + 1])
        for first, last in zip(at_low, at_high, strict=True):
            prices += _positive(self.low, self.high, first, last)
        if not prices:
            return self
        rises, falls = self.rises and at_high[-1] >= 0, self.falls and at_low[0] >= 0
        return Span(min(outputs), max(outputs), min(prices), max(prices), rises, falls)


Spans = tuple[Span, ...]  # by unit


def _positive(a: float, b: float, at_a: float, at_b: float) -> tuple[float, ...]:
    """The ends of the part of a line that is not negative."""
    if (at_a >= 0) == (at_b >= 0):
        return (a, b) if at_a >= 0 else ()
    return a if at_a >= 0 else b, a + (b - a) * at_a / (at_a - at_b)


def _inside(value: float, low: float, high: float) -> float:
    margin = _MIDDLE * (high - low)
    return min(max(float(value), low + margin), high - margin)


class SpanGeometry:
    def __init__(self, ranges: FreeRanges) -> None:
        self._ranges, each = ranges, ranges.each
        self.whole = tuple(
            Span(own.least, own.most, own.lowest, high, True, True)
            for own in each
            for high in [ranges.ceiling if own.withholds else own.highest]
        )
        self._points = max(len(own.points(own.least, own.most)[0]) for own in each)
        self.corner_count = 2 * self._points
        self._placed = list(self.whole)
        self._corners = np.array([self._of(*pair) for pair in enumerate(self.whole)])

    def _of(self, unit: int, span: Span) -> Floats:
        """Output, price, cost and whether it is used, at the low price and then at the high."""
        own, corners = self._ranges.each[unit], np.zeros((4, 2, self._points))
        points = np.array(own.points(span.start, span.end))
        corners[::2] = points[:, None, -1:]
        corners[::2, :, : points.shape[1]] = points[:, None]
        corners[1] = [[span.low], [span.high]]
        corners[3, :, : points.shape[1]] = 1.0
        return corners.reshape(4, -1)

    def corners(self, spans: Sequence[Span]) -> Corners:
        for unit, span in enumerate(spans):
            if span != self._placed[unit]:
                self._placed[unit], self._corners[unit] = span, self._of(unit, span)
        mw, price, cost, used = self._corners.transpose(1, 0, 2).copy()
        rises, falls = np.array([span[4:] for span in spans]).T
        return Corners(mw, price, cost, used > 0, rises, falls)

    def narrowed(self, spans: Spans, estimate: Estimate, floor: float) -> Spans | None:
        """Without what the estimate's cut shows to earn less. None if that is all of it."""
        if estimate.bound == np.inf:
            return spans
        corners, cut, size = self.corners(spans), estimate.cut, self._points
        terms = cut.terms(corners.output, corners.price, corners.cost)
        most = terms.max(axis=1, keepdims=True)
        if (excess := most.sum() + cut.weight * cut.constant - floor) < 0:
            return None
        each = zip(spans, corners.output.tolist(), (terms - most + excess).tolist(), strict=True)
        return tuple(span.narrowed(mw[:size], t[:size], t[size:]) for span, mw, t in each)

    def halves(self, spans: Spans, estimate: Estimate) -> list[Spans]:
        """There are none if the estimate is already like an outcome."""
        ranges, corners, share = self._ranges, estimate.corners, estimate.share
        sag = ranges.cost(estimate.output) - (share * corners.cost).sum(axis=1)
        ray = estimate.price - (share * corners.price).sum(axis=1)
        widths = np.array([span.end - span.start for span in spans])
        mixed = np.where(widths > _NO_MW, estimate.spread + np.abs(ray) * widths, 0.0)
        mixed *= max(estimate.cut.weight, 1.0)
        unit = int(np.maximum(mixed, sag).argmax())
        span, own = spans[unit], ranges.each[unit]
        high = min(span.high, 4 * max(ranges.top, abs(span.low)))
        if max(mixed[unit], sag[unit]) < _NO_WIDTH:
            return []
        if abs(ray[unit]) > 1e-7 * ranges.top and (span.rises if ray[unit] > 0 else span.falls):
            parts = span.by_ray(rising=ray[unit] > 0)
        elif sag[unit] > mixed[unit] or (
            widths[unit] / (own.most - own.least) > _OUTPUT_FIRST * (high - span.low) / ranges.top
        ):
            parts = span.by_output(estimate.output[unit])
        else:
            parts = span.by_price(_inside(estimate.price[unit], span.low, high))
        return self._with(spans, unit, parts)

    def within_rules(self, spans: Spans, estimate: Estimate, least: float) -> list[Spans]:
        """Halves, if a price of the estimate is over what the rule on the markup allows at its
        output, by more than the `least`."""
        mw, high = estimate.output, np.array([span.high for span in spans])
        is_wide = np.array([span.end - span.start > AT_A_LIMIT for span in spans])
        over = (np.minimum(estimate.price, high) - self._ranges.around(mw)[1]) * is_wide
        if over[unit := int(over.argmax())] <= least:
            return []
        return self._with(spans, unit, spans[unit].by_output(mw[unit]))

    def _with(self, spans: Spans, unit: int, parts: list[Span]) -> list[Spans]:
        own = self._ranges.each[unit]
        capped = (p._replace(high=min(p.high, own.around(p.end)[1])) for p in parts)
        return [(*spans[:unit], p, *spans[unit + 1 :]) for p in capped if p.low <= p.high]
