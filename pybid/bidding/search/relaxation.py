"""A bound on profit over a set of outcomes, from a small linear program that combines the cuts.

Each unit's output q, price λ, revenue and cost are a mixture of some *corners*, whose hull holds
its part of the set. Revenue is at most w − v, where w is below every V_k + λ·q_k and v is above
every V_k − λ_k·(q − q_k). The bound is worked out from the program's multipliers, so the solver's
tolerance can loosen it but can't make it wrong.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pybid.bidding.search.cuts import Cuts
from pybid.data.arrays import Bools, Floats
from pybid.engines.linear import LinearProgram

NO_LIMIT = 1e30  # stands for ∞, but can be subtracted from a sum
_MOST_WEIGHT = 3e4  # the cost of a dollar of revenue beyond the cuts, to stay feasible
_LONGEST_RAY = 1e4  # times the usual price
_NO_SLOPE = 1e-6  # MW
_SPARE_ROWS, _NEW_ROWS = 40, 2
_FLAT = 3e-2  # a cut is left out if it is broken by less than this share of the bound's excess


class Corners(NamedTuple):
    """Unit × corner. A price may also rise without limit at a unit's most, or fall at its least."""

    output: Floats
    price: Floats
    cost: Floats
    is_used: Bools
    rises: Bools  # by unit
    falls: Bools


@dataclass(frozen=True, eq=False)
class CombinedCut:
    """Every outcome has λ·q ≤ λ·`output` + `price`·q + `constant`. It is priced at `weight`."""

    output: Floats
    price: Floats
    constant: float = 0.0
    weight: float = 0.0

    def terms(self, output: Floats, price: Floats, cost: Floats) -> Floats:
        """Of arrays whose last two axes are unit × point: the points' share of the bound."""
        revenue, own = output * price, price * self.output[:, None] + output * self.price[:, None]
        return revenue - cost + self.weight * (own - revenue)

    def unlimited(self, least: Floats, most: Floats) -> tuple[Bools, Bools]:
        """By unit: whether its term has no limit as its price rises, and as it falls."""
        slopes = [mw + self.weight * (self.output - mw) for mw in (most, least)]
        return slopes[0] > _NO_SLOPE, slopes[1] < -_NO_SLOPE


@dataclass(frozen=True, eq=False)
class Estimate:
    """The program's solution, which need be no outcome."""

    bound: float
    cut: CombinedCut
    corners: Corners
    share: Floats  # of each corner
    output: Floats
    price: Floats
    revenue: float

    @cached_property
    def spread(self) -> Floats:
        """By unit, in $/h: how far its mixture is from one whose revenue is λ·q."""
        off = self.corners.output - self.output[:, None], self.corners.price - self.price[:, None]
        return (self.share * np.abs(off[0] * off[1])).sum(axis=1)

    @property
    def wants_a_cut(self) -> bool:
        """Whether the cuts are to blame for the bound. If not, the width of the set is."""
        return self.cut.weight * (float(self.output @ self.price) - self.revenue) <= 1e-6


class Relaxation:
    """`least` and `most` are the units' outputs; `usual` is a price that gives the scale.

    Its columns are the corners, the rays, q, λ, w, v and a slack. Cuts are rows only while needed.
    """

    def __init__(self, cuts: Cuts, least: Floats, most: Floats, corners: int, usual: float) -> None:
        self._cuts, self._least, self._most = cuts, least, most
        self._mw, self._price = max(float(np.abs([least, most]).mean()), 1e-3), max(usual, 1e-3)
        self._money, units = self._mw * self._price, len(least)
        self._count = count = units * corners
        self._first = first = count + 2 * units  # q's column
        unit, ray = np.arange(units), count + np.arange(units)
        self._unit = unit.repeat(corners)
        matrix = np.zeros((3 * units + 1, first + 2 * units + 3))
        for row in (0, units, 2 * units):
            matrix[row + self._unit, np.arange(count)] = 1.0
        matrix[2 * units + unit, ray], matrix[2 * units + unit, ray + units] = 1.0, -1.0
        matrix[units + np.arange(2 * units), first + np.arange(2 * units)] = -1.0
        matrix[-1, :first] = [*np.ones(count), *most / self._mw, *-least / self._mw]
        matrix[-1, -3:] = -1.0, 1.0, -1.0
        self._entries = np.ones((3, count))
        self._rows_of = [units + self._unit, 2 * units + self._unit, 3 * units + 0 * self._unit]
        self._cost = np.concatenate([-matrix[-1, :first], np.zeros(2 * units + 2), [_MOST_WEIGHT]])
        self._lower = np.concatenate([np.zeros(first), np.full(2 * units + 2, -np.inf), [0.0]])
        self._upper = np.full(len(self._cost), np.inf)
        self._program = LinearProgram(matrix, is_small=True)
        sides = np.concatenate([np.ones(units), np.zeros(2 * units)])
        self._program.bound_rows(np.append(sides, -np.inf), np.append(sides, 0.0))
        self._columns = (
            np.append(first + units + unit, first + 2 * units),
            np.append(first + unit, first + 2 * units + 1),
        )
        self._fixed_rows = len(matrix)
        self._rows: list[tuple[int, int]] = []  # 0 for a cut on w and 1 for one on v; and which
        self._epoch = cuts.epoch

    def _add(self, kind: int, k: int) -> None:
        cuts = self._cuts
        if kind:
            slope, side = cuts.price[k] / self._price, -cuts.outlay[k]
        else:
            slope, side = cuts.output[k] / self._mw, cuts.cost[k] + cuts.error
        entries = np.append(-slope, -1.0 if kind else 1.0)
        self._program.add_row(self._columns[kind], entries, side / self._money)
        self._rows.append((kind, k))

    def _drop(self, is_dropped: Bools) -> None:
        self._program.drop_rows(self._fixed_rows + np.flatnonzero(is_dropped))
        self._rows = [row for row, goes in zip(self._rows, is_dropped, strict=True) if not goes]

    def _place(self, corners: Corners) -> None:
        used = corners.is_used.ravel()
        q, price = corners.output.ravel() / self._mw, corners.price.ravel() / self._price
        entries = np.where(used, [q, price, q * price], self._entries)
        for rows, new, old in zip(self._rows_of, entries, self._entries, strict=True):
            changed = np.flatnonzero(new != old)
            self._program.set_entries(rows[changed], changed, new[changed])
        self._entries, self._cost = entries, self._cost.copy()
        self._cost[: self._count] = corners.cost.ravel() / self._money - entries[2]
        rays = _LONGEST_RAY * np.concatenate([corners.rises, corners.falls])
        self._upper[: self._first] = np.concatenate([used, rays])
        self._program.bound_variables(self._lower, self._upper)

    def solve(self, corners: Corners, floor: float) -> Estimate | None:
        """It stops early once the bound is below `floor`. None if the solver fails."""
        cuts, program, units = self._cuts, self._program, len(self._least)
        if self._epoch != cuts.epoch or not self._rows:
            self._drop(np.ones(len(self._rows), bool))
            self._epoch = cuts.epoch
            for kind in (0, 1):
                self._add(kind, len(cuts) - 1)
        self._place(corners)
        while True:
            if not program.minimise(self._cost).solved:
                return None
            x, multipliers = program.solution()
            q, price = x[self._first : -3].reshape(2, units) * [[self._mw], [self._price]]
            (w, v), excess = x[-3:-1] * self._money, -(self._cost @ x) * self._money - floor
            revenue = self._revenue(x)
            weight = max(multipliers[self._fixed_rows - 1], 1.0)
            margin = min(_FLAT * excess / weight, abs(q @ price - revenue) / 4)
            if excess < -1e-5 * self._money or not self._add_broken(q, price, w, v, margin):
                break
        weights = np.maximum(multipliers[self._fixed_rows :], 0.0)
        cut = self._combined(weights)
        if len(self._rows) > _SPARE_ROWS + 2 * units:
            self._drop((weights == 0) & (np.arange(len(weights)) < len(weights) - _SPARE_ROWS // 3))
        terms = cut.terms(corners.output, corners.price, corners.cost)
        bound = terms.max(axis=1, where=corners.is_used, initial=-NO_LIMIT).sum()
        rises, falls = cut.unlimited(self._least, self._most)
        is_open = (rises & corners.rises).any() or (falls & corners.falls).any()
        bound = np.inf if is_open else float(bound + cut.weight * cut.constant)
        return Estimate(bound, cut, corners, x[: self._count].reshape(units, -1), q, price, revenue)

    def _revenue(self, x: Floats) -> float:
        rays = np.append(self._most, -self._least) @ x[self._count : self._first]
        return float(self._entries[2] @ x[: self._count] * self._money + rays * self._price)

    def _add_broken(self, q: Floats, price: Floats, w: float, v: float, margin: float) -> bool:
        cuts, before = self._cuts, len(self._rows)
        margin = max(margin, 1e-9 * self._money)
        breaks = w - cuts.cost - cuts.error - cuts.output @ price, cuts.outlay - cuts.price @ q - v
        for kind, amounts in enumerate(breaks):
            for _ in range(_NEW_ROWS):
                if amounts[k := int(amounts.argmax())] > margin and (kind, k) not in self._rows:
                    self._add(kind, k)
                amounts[k] = 0.0
        return len(self._rows) > before

    def _combined(self, weights: Floats) -> CombinedCut:
        cuts, (kind, k) = self._cuts, np.array(self._rows).T
        on_w, on_v = weights * (1 - kind), weights * kind
        if min(weight := on_w.sum(), on_v.sum()) < 1e-9:
            return CombinedCut(0 * self._least, 0 * self._least)
        on_w, on_v = on_w / weight, on_v / on_v.sum()
        constant = on_w @ cuts.cost[k] - on_v @ cuts.outlay[k] + cuts.error
        return CombinedCut(on_w @ cuts.output[k], on_v @ cuts.price[k], constant, weight)
