"""Small exchanges, and plain ways to clear them that share nothing with pybid's."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import linprog

COLUMNS = ["hour", "unit", "zone", "side", "mw", "price"]
BATTERY = pd.DataFrame([{"name": "battery", "mw": 10, "mwh": 20}])


def steps(*rows):
    """Each is (unit, side, MW, price), in hour 1 of one zone."""
    return pd.DataFrame([(1, unit, "A", *rest) for unit, *rest in rows], columns=COLUMNS)


def random_offers(seed, zones="A", hours=1, company="A"):
    """Whole MW at whole prices, so that ties are common. The unit `own` also buys."""
    rng, rows = np.random.default_rng(seed), []
    for hour, zone in product(range(1, hours + 1), zones):
        rows.append((hour, f"load {zone}", zone, "buy", rng.integers(20, 50), 60))
        rows.append((hour, f"reserve {zone}", zone, "sell", 100, 40))
        for side in ["sell"] * 6 + ["buy"] * 3:
            mw, price = rng.integers(1, 15), rng.integers(-5, 40)
            rows.append((hour, f"rival {zone}", zone, side, mw, price))
        for unit in ("own", "own", "other") if zone in company else ():
            rows.append((hour, unit, zone, "sell", rng.integers(3, 12), rng.integers(-5, 25)))
        if zone in company and seed % 2:
            rows.append((hour, "own", zone, "buy", rng.integers(1, 12), rng.integers(10, 50)))
    return pd.DataFrame(rows, columns=COLUMNS)


def random_links(seed, zones):
    rng = np.random.default_rng(seed)
    pairs = [(start, end) for start, end in product(zones, zones) if start != end]
    return pd.DataFrame([(*p, rng.integers(0, 12)) for p in pairs], columns=["from", "to", "mw"])


def most_welfare(offers, links=None, bounds=None):
    """As one linear program; −∞ if nothing balances. `bounds` are each step's least and most MW."""
    cells = list(dict.fromkeys(zip(offers.hour, offers.zone, strict=True)))
    ways = [] if links is None else list(product(offers.hour.unique(), links.to_numpy().tolist()))
    sign = np.where(offers.side == "buy", -1.0, 1.0)
    balance = np.zeros((len(cells), len(offers) + len(ways)))
    for at, cell in enumerate(zip(offers.hour, offers.zone, strict=True)):
        balance[cells.index(cell), at] = sign[at]
    for at, (hour, (start, end, _)) in enumerate(ways, len(offers)):
        balance[cells.index((hour, start)), at] = -1
        balance[cells.index((hour, end)), at] = 1
    bounds = [*(bounds or ((0, mw) for mw in offers.mw)), *((0, link[2]) for _, link in ways)]
    cost = [*(sign * offers.price), *[0] * len(ways)]
    found = linprog(cost, A_eq=balance, b_eq=np.zeros(len(cells)), bounds=bounds)
    return -found.fun if found.success else -np.inf


def welfare_of(result):
    offers = result.offers
    return (np.where(offers.side == "buy", 1, -1) * offers.accepted * offers.price).sum()


def profit_of_sale(offers, mw, price):
    """Of the units `own` and `other` in one hour, selling their cheapest MW at this price."""
    own = offers[offers.unit.isin(["own", "other"])]
    sales, purchases = own[own.side == "sell"].sort_values("price"), own[own.side == "buy"]
    cost = np.interp(mw, [0, *sales.mw.cumsum()], [0, *(sales.mw * sales.price).cumsum()])
    return mw * price - cost + purchases.mw @ (purchases.price - price).clip(lower=0)


def best_profit(offers):
    """By brute force, over every whole price and MW at which the others' steps balance."""
    is_chosen = offers.unit.isin(["own", "other"]) & (offers.side == "sell")
    sales, purchases = (offers[~is_chosen & (offers.side == side)] for side in ("sell", "buy"))
    found = []
    for price in range(-6, 62):
        least = purchases.mw @ (purchases.price > price) - sales.mw @ (sales.price <= price)
        most = purchases.mw @ (purchases.price >= price) - sales.mw @ (sales.price < price)
        sold = np.arange(max(least, 0), min(most, offers.mw @ is_chosen) + 1)
        found.append(profit_of_sale(offers, sold, price).max(initial=-np.inf))
    return max(found)


def price_table(days, seed=0):
    """Cheap at noon and dear in the evening, with noise."""
    hours = pd.date_range("2026-05-04", periods=24 * days, freq="h")
    shape = 50 + 25 * np.cos((hours.hour - 20) / 6 * np.pi) - 15 * (abs(hours.hour - 13) < 3)
    prices = shape + np.random.default_rng(seed).normal(0, 5, len(hours))
    return pd.DataFrame({"hour": hours.strftime("%Y-%m-%d %H:%M"), "price": prices.round(2)})
