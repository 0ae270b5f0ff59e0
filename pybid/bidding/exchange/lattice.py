"""The best rising curve for one residual demand or for many, exactly.

A rising curve crosses each scenario's residual demand once, so on a lattice of MW and prices its
profit adds up along its edges, and the best is a longest path (Anderson and Philpott, 2002). Only
the edges that some scenario crosses count, so this finds the heaviest chain of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pybid.bidding.exchange.curves import Curve, Supply
from pybid.data.arrays import Floats, Ints, sums
from pybid.data.auction import ANY_PRICE
from pybid.market.exchange.residual import Residual

HAIR = 1e-3  # MW by which offers stop short of a rival's step, so that no tie decides the price


class BestCurve(NamedTuple):
    curve: Curve
    profit: float  # its mean for an hour, as `Supply.profit` counts it
    slack: float  # the most that offers could add by leaving no hair


def best_curve(supply: Supply, demands: Sequence[Residual], usual: Curve) -> BestCurve:
    """It keeps to the `usual` curve wherever the scenarios leave it free."""
    mw, prices = _lattice(supply, demands)
    crossed = [_crossings(supply, demand, mw, prices) for demand in demands]
    counted = [(edges, profits) for edges, profits in crossed if len(edges)]
    rest = sum(
        supply.earned(usual, d) for d, (e, _) in zip(demands, crossed, strict=True) if not len(e)
    )
    if not counted:
        return BestCurve(usual, rest / len(demands), 0.0)
    # Each crossing outweighs all differences in profit, so the heaviest chain has every scenario.
    bonus = 1.0 + sum(float(np.ptp(profits)) for _, profits in counted)
    edges, edge = np.unique(np.concatenate([edges for edges, _ in counted]), return_inverse=True)
    profit = sums(edge, np.concatenate([profits for _, profits in counted]))
    row, column = np.divmod(edges, len(mw))
    if len(counted) == 1:
        chain = np.array([profit.argmax()])
    else:
        from pybid.bidding.exchange.chain import heaviest_chain  # Numba takes a while to load

        weights = sums(edge, np.concatenate([p - p.min() + bonus for _, p in counted]))
        chain = heaviest_chain(row, column, weights, len(mw))
    row, column = row[chain], column[chain]
    is_flat = row % 2 == 0
    corners = mw[column], mw[column + is_flat], prices[row // 2], prices[(row + 1) // 2]
    curve = _through(supply, usual, *corners)
    reached = np.concatenate([prices[row // 2], prices[(row + 1) // 2], supply.steps.price])
    slack = 2 * HAIR * float(np.ptp(reached[np.abs(reached) < ANY_PRICE]))
    return BestCurve(curve, (float(profit[chain].sum()) + rest) / len(demands), slack)


def _lattice(supply: Supply, demands: Sequence[Residual]) -> tuple[Floats, Floats]:
    """Profit is straight between the MW where a cost or a rival's price steps, and convex between
    rivals' prices. The first and the last price are infinite."""
    corners = np.unique(np.concatenate([demand.mw for demand in demands]))
    inner = np.concatenate([corners - HAIR, corners + HAIR, supply.at_cost.ends]).round(7)
    inner = np.setdiff1d(inner[(inner > 0) & (inner < supply.capacity)], corners)
    rivals = np.concatenate(
        [d.prices[(d.mw[:-1] >= 0) & (d.mw[1:] <= supply.capacity)] for d in demands]
    )
    ticks = np.ceil(rivals[np.abs(rivals) < ANY_PRICE] / supply.tick - 1e-6) * supply.tick
    prices = [ticks, ticks - supply.tick, supply.ceilings, [supply.floor, -np.inf, np.inf]]
    return np.concatenate([[0.0], inner, [supply.capacity]]), np.unique(
        np.concatenate(prices).round(8)
    )


def _crossings(supply: Supply, demand: Residual, mw: Floats, prices: Floats) -> tuple[Ints, Floats]:
    """The edges that this demand crosses and the rules allow, with the profit at each. Edges are
    numbered by row and column: an even row is a price's, and an odd one lies between two."""
    left = demand.above(prices)
    column = (mw.searchsorted(left) - 1).clip(0)
    flat = (left > 0) & (left <= supply.capacity) & np.isfinite(prices) & (prices >= supply.floor)
    flat &= prices <= supply.ceiling_after(mw[column])
    paid = demand.price_for(mw)
    upright = (np.abs(paid) < ANY_PRICE) & (paid <= supply.ceiling_after(mw))
    upright &= (mw == 0) | (paid > supply.floor)
    rows = [2 * np.flatnonzero(flat), 2 * prices.searchsorted(paid[upright]) - 1]
    edges = np.concatenate(rows) * len(mw) + np.concatenate([column[flat], np.flatnonzero(upright)])
    sold = np.concatenate([left[flat], mw[upright]])
    return edges, supply.profit(demand, sold, np.concatenate([prices[flat], paid[upright]]))


def _through(
    supply: Supply, usual: Curve, first: Floats, last: Floats, low: Floats, high: Floats
) -> Curve:
    """The nearest curve to the `usual` one that has these edges, each from (`first`, `low`) to
    (`last`, `high`). Past each it asks a tick more where it may, which avoids a tie."""
    ends, prices = usual.cut(np.concatenate([first, last]))
    passed = np.append(-np.inf, high)[last.searchsorted(ends)]
    begun = np.append(-np.inf, high)[first.searchsorted(ends)]
    coming = np.append(low, np.inf)[last.searchsorted(ends)]
    prices = np.minimum(np.maximum(np.maximum(prices, passed + supply.tick), begun), coming)
    return supply.allowed(Curve(ends, prices))
