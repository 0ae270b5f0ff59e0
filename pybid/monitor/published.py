"""Why a cleared price is what it is, and why the operator's may differ from it."""

from collections.abc import Sequence

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.auction import SIMPLE
from pybid.data.errors import first_few
from pybid.market.exchange.clearing import Cleared
from pybid.market.exchange.residual import ResidualDemand

SAME_PRICE = 0.005


def price_setters(cleared: Cleared) -> np.ndarray:
    """By period and zone: the units with a step at the price, in any zone that shares it."""
    book, found = cleared.auction.book, np.full(cleared.prices.shape, "", object)
    marginal = book[book.price == cleared.prices[book.period, book.zone]]
    marginal = marginal[np.argsort(-marginal.mw, kind="stable")]
    for period, zone in np.argwhere(~np.isnan(cleared.prices)).tolist():
        own = marginal[
            (marginal.period == period) & (marginal.price == cleared.prices[period, zone])
        ]
        if cleared.terms.whole is not None:
            own = own[cleared.auction.area[period, own.zone] == cleared.auction.area[period, zone]]
        steps = zip(own.unit.tolist(), own.is_buy.tolist(), strict=True)
        names = [f"{cleared.terms.units[u]} to {'buy' if buys else 'sell'}" for u, buys in steps]
        found[period, zone] = first_few(list(dict.fromkeys(names)))
    return found


def causes(cleared: Cleared, offering: Sequence[int]) -> np.ndarray:
    """By period and zone: "" where the published price is ours, or there is none. The units
    `offering` make other offers than those published."""
    auction, found = cleared.auction, np.full(cleared.prices.shape, "", object)
    differing = np.argwhere(np.abs(cleared.prices - auction.published) > SAME_PRICE).tolist()
    nobody = np.zeros(len(auction.book), bool)
    demand = (
        ResidualDemand(cleared, nobody, nobody, np.zeros(auction.area.shape)) if differing else None
    )
    for period, zone in differing:
        assert demand is not None
        published, low, high = (
            t[period, zone] for t in (auction.published, cleared.low, cleared.high)
        )
        if low - SAME_PRICE <= published <= high + SAME_PRICE:
            found[period, zone] = (
                f"any price from {low:,.2f} to {high:,.2f} clears the same MW, so these offers "
                "leave it open"
            )
            continue
        either_side = demand.at(period, [zone]).above(np.array([published - 1e-6, published]))
        mw = either_side[np.abs(either_side).argmin()]
        more = "bid than offered" if mw > 0 else "offered than bid"
        said = [f"at the published price {abs(mw):,.1f} MW more is {more}"]
        said += _splits(cleared, period, zone) + _orders(cleared, period, mw)
        if np.isin(auction.book.unit[auction.book.period == period], offering).any():
            said[1:] = ["other offers were given than those published"]
        if not said[1:]:
            said.append("the operator had offers or conditions that these files don't show")
        found[period, zone] = "; ".join(said)
    return found


def _splits(cleared: Cleared, period: int, zone: int) -> list[str]:
    said = []
    for start, end in cleared.auction.links.tolist():
        ours, theirs = (
            abs(prices[period, start] - prices[period, end]) > SAME_PRICE
            for prices in (cleared.prices, cleared.auction.published)
        )
        if start == zone and ours != theirs:
            whose = (
                "our clearing and not in the operator's"
                if ours
                else "the operator's clearing alone"
            )
            said.append(f"the link to {cleared.terms.zones[end]} is full in {whose}")
    return said


def _orders(cleared: Cleared, period: int, lacking: float) -> list[str]:
    """Those whose other fate would best close the gap."""
    auction, book = cleared.auction, cleared.auction.book
    own = (book.period == period) & (book.order != SIMPLE)
    steps, is_on = book[own], cleared.choice.is_on[book.order[own]]
    in_money = steps.sign * (auction.published[period, steps.zone] - steps.price) >= 0
    change: Floats = steps.sign * np.where(is_on, -cleared.accepted[own], steps.mw * in_money)
    moved = np.bincount(steps.order, change, len(auction.orders))
    nearest = [at for at in np.argsort(np.abs(moved - lacking)).tolist() if moved[at] * lacking > 0]
    names = [
        f"{auction.orders[at].name} of {cleared.terms.units[steps.unit[steps.order == at][0]]} "
        f"({abs(moved[at]):,.1f} MW)"
        for at in nearest[:2]
    ]
    return [f"the operator may have decided otherwise on {' or '.join(names)}"] if names else []
