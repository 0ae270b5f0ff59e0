"""Cost curves in $/h against MW, and how they are cut into segments."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats

SAME_OUTPUT = 1e-9


@dataclass(frozen=True)
class Polynomial:
    """`coefficients[k]` multiplies MW to the power k."""

    coefficients: tuple[float, ...]

    @property
    def constant(self) -> float:
        """The part of the cost that the running cost leaves out."""
        return self.coefficients[0] if self.coefficients else 0.0

    def running_cost(self, mw: Floats) -> Floats:
        cost = np.zeros_like(mw, dtype=float)
        for coefficient in reversed(self.coefficients[1:]):
            cost = (cost + coefficient) * mw
        return cost

    def breakpoints(self, low: float, high: float, segments: int) -> Floats:
        if high - low <= SAME_OUTPUT:
            return np.array([low])
        return low + (high - low) / segments * np.arange(segments + 1)


@dataclass(frozen=True)
class Piecewise:
    """Straight lines through two or more points, continued past both ends. `mw` rises."""

    mw: tuple[float, ...]
    dollars: tuple[float, ...]

    @property
    def constant(self) -> float:
        """Nothing: a piecewise curve's value counts in full."""
        return 0.0

    def running_cost(self, mw: Floats) -> Floats:
        points, values = np.array(self.mw), np.array(self.dollars)
        piece = np.clip(np.searchsorted(points, mw) - 1, 0, len(points) - 2)
        slopes = np.diff(values) / np.diff(points)
        return values[piece] + slopes[piece] * (mw - points[piece])

    def breakpoints(self, low: float, high: float, segments: int) -> Floats:
        """The curve's own breakpoints, whatever `segments` is."""
        if high - low <= SAME_OUTPUT:
            return np.array([low])
        inner = [mw for mw in self.mw[1:-1] if low + SAME_OUTPUT < mw < high - SAME_OUTPUT]
        return np.array([low, *inner, high])

    def highest_lines(self) -> "Piecewise":
        """The highest of its pieces' lines at each output, which is how MATPOWER reads it.

        That is the curve itself unless rounding has left it not quite convex.
        """
        points, values = np.array(self.mw), np.array(self.dollars)
        slopes = np.diff(values) / np.diff(points)
        if (np.diff(slopes) >= 0).all():
            return self
        starts = values[:-1] - slopes * points[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = -(starts[:, None] - starts) / (slopes[:, None] - slopes)
        inside = crossings[(crossings > points[0]) & (crossings < points[-1])]
        mw = np.unique(np.concatenate([points[[0, -1]], inside]).round(3))
        return Piecewise(tuple(mw), tuple((starts + slopes * mw[:, None]).max(axis=1)))


Cost: TypeAlias = Polynomial | Piecewise
