"""Seeded markets on one bus, and a company's profit at every offer, by merit order alone."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd

BACKSTOP = 150.0  # $/MWh, from a unit that is always on


class OneBus:
    """Unit 1 is the company's. Each has two segments, and all but the last are switched."""

    def __init__(self, seed, hours=3, count=4):
        draw = np.random.default_rng(seed).uniform
        self.hours, self.count = hours, count
        self.pmin, self.width = draw(10, 30, count).round(1), draw(15, 35, (count, 2)).round(1)
        self.cost = (draw(15, 30, (count, 1)) + draw(1, 9, (count, 2)).cumsum(axis=1)).round(2)
        self.idle = (self.pmin * self.cost[:, 0] * draw(1, 1.4, count)).round(2)
        self.start = draw(50, 700, count).round(2)
        self.min_up, self.was_on = draw(1, 3, count).astype(int), draw(0, 1, count) < 0.5
        self.load = (draw(0.3, 0.85, hours) * (self.pmin.sum() + self.width.sum())).round(2)

    def inputs(self):
        mw = np.column_stack([self.pmin, self.width]).cumsum(axis=1)
        dollars = np.column_stack([self.idle, self.width * self.cost]).cumsum(axis=1)
        curves = [
            [1, 0, 0, 3, *np.column_stack(each).ravel()] for each in zip(mw, dollars, strict=True)
        ]
        limits = [*mw[:, [2, 0]], (500, 0)]
        case = {
            "baseMVA": 100.0,
            "bus": np.array([[1, 3, 1, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]]),
            "gen": np.array([[1, 0, 0, 99, -99, 1, 100, 1, *each] for each in limits]),
            "branch": np.zeros((0, 13)),
            "gencost": np.array([*curves, [1, 0, 0, 2, 0, 0, 500, 500 * BACKSTOP, 0, 0]]),
        }
        listed = {
            "startup_cost": self.start,
            "min_up": self.min_up,
            "initial_hours": 18 * self.was_on - 9,
        }
        return {
            "case": case,
            "load": pd.DataFrame({"hour": range(1, self.hours + 1), "load": self.load}),
            "commitment": pd.DataFrame({"unit": range(1, self.count + 1), **listed}),
        }

    def ways(self, unit):
        """Each pattern of hours on that keeps the minimum time, with its starts."""
        for on in product((False, True), repeat=self.hours):
            starts = [t for t, now in enumerate(on) if now and not (self.was_on[unit], *on)[t]]
            if all(all(on[t : t + self.min_up[unit]]) for t in starts):
                yield on, len(starts)

    def hour(self, on, load, prices):
        """The operator's cost, and unit 1's revenue, true cost and offered cost, by merit order."""
        left, cost = load - self.pmin @ on, self.idle @ on
        if left < 0:
            return np.inf, 0, 0, 0
        offers = np.vstack([prices, self.cost[1:]])
        stack = sorted((offers[u, s], u, s) for u in np.flatnonzero(on) for s in (0, 1))
        taken, lmp = np.zeros(2), BACKSTOP
        for price, unit, segment in (each for each in stack if each[0] < BACKSTOP):
            mw = min(left, self.width[unit, segment])
            left, cost, taken[segment] = (
                left - mw,
                cost + price * mw,
                mw if unit == 0 else taken[segment],
            )
            if left <= 0:
                lmp = price
                break
        least = self.idle[0] * on[0]
        revenue = lmp * (self.pmin[0] * on[0] + taken.sum())
        true = self.cost[0] @ np.diff(np.minimum(taken.sum(), [0, *self.width[0].cumsum()]))
        return cost + BACKSTOP * left, revenue, least + true, least + prices @ taken

    def outcomes(self, curves, startup=1.0, no_load=1.0):
        """By choice of one of the `curves` for each hour, and by commitment: cost and profit."""
        ways = list(product(*map(self.ways, range(self.count))))
        on = np.array([[own for own, _ in each] for each in ways])
        starts = np.array([[count for _, count in each] for each in ways])
        total = 0.0
        for t, load in enumerate(self.load):
            sets, which = np.unique(on[:, :, t], axis=0, return_inverse=True)
            table = np.array([[self.hour(each, load, c) for each in sets] for c in curves[t]])
            total = (
                np.expand_dims(total, -3) + table[:, which.ravel()]
                if t
                else table[:, which.ravel()]
            )
        cost, revenue, true, offered = total.reshape(-1, len(ways), 4).transpose(2, 0, 1)
        own = starts[:, 0] * self.start[0]
        markup = (startup - 1) * own + (no_load - 1) * self.idle[0] * on[:, 0].sum(axis=1)
        profit = np.maximum(revenue, offered + own + markup) - true - own
        return cost + starts @ self.start + markup, profit

    def earned(self, curves, gap=0.0, **multiples):
        """For each choice: the profit, and the least within the gap."""
        cost, profit = self.outcomes(curves, **multiples)
        least = cost.min(axis=1, keepdims=True)
        return SimpleNamespace(
            profit=np.where(cost <= least + 1e-6, profit, -np.inf).max(axis=1),
            worst=np.where(cost * (1 - gap) <= least + 1e-6, profit, np.inf).min(axis=1),
        )

    def best(self, multipliers, startup=(1,), no_load=(1,), gap=0.0):
        rows = product(*np.outer(self.cost[0], multipliers))
        curves = [[np.array(row) for row in rows if row[0] <= row[1]]] * self.hours
        each = [self.earned(curves, gap, startup=s, no_load=n) for s in startup for n in no_load]
        return SimpleNamespace(
            profit=max(e.profit.max() for e in each), worst=max(e.worst.max() for e in each)
        )
