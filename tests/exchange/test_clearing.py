"""Auctions of zones, against a plain linear program and against every choice of orders."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.exchange.markets import most_welfare, random_links, random_offers, steps, welfare_of
from tests.tables import quiet, table

pytestmark = quiet


def assert_in_equilibrium(result):
    """No simple step wants another fate, no order loses, and power flows to the higher price."""
    prices = result.prices.set_index(["hour", "bus"])["lmp"]
    offers = result.offers.join(prices, on=["hour", "zone"])
    margin = np.where(offers.side == "buy", -1, 1) * (offers.lmp - offers.price)
    is_simple = offers.block == ""
    assert (offers.mw - offers.accepted)[is_simple & (margin > 0)].abs().sum() < 1e-5
    assert offers.accepted[is_simple & (margin < 0)].sum() < 1e-5
    assert ((margin * offers.accepted).groupby(offers.block).sum() > -1e-3).all()
    for flow in result.flows.itertuples():
        rise = prices[flow.hour, flow.to_bus] - prices[flow.hour, flow.from_bus]
        assert rise == 0 or flow.mw == approx(flow.limit if rise > 0 else 0, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_zones_clear_at_the_most_welfare(seed):
    zones = "ABCD"[: 1 + seed % 4]
    offers = random_offers(seed, zones, hours=3)
    links = random_links(seed, zones) if zones[1:] else None
    result = pybid.clear(offers, links=links)
    assert welfare_of(result) == approx(most_welfare(offers, links))
    assert_in_equilibrium(result)


@pytest.mark.parametrize("seed", range(10))
def test_blocks_clear_at_the_most_welfare_at_which_none_loses(seed):
    rng, simple = np.random.default_rng(seed), random_offers(seed, hours=2)
    simple["mw"] += rng.random(len(simple)).round(3)  # so that each choice has one price
    blocks = [(f"b{n}", rng.integers(5, 30), rng.integers(0, 35)) for n in range(4)]
    rows = [(h, "plant", "A", "sell", mw, p, name) for name, mw, p in blocks for h in (1, 2)]
    offers = pd.concat([simple, pd.DataFrame(rows, columns=[*simple, "block"])], ignore_index=True)

    def welfare(chosen):
        held = [(mw * on,) * 2 for (_, mw, _), on in zip(blocks, chosen, strict=True) for _ in "12"]
        bounds = [*((0, mw) for mw in simple.mw), *held]
        found = most_welfare(offers, bounds=bounds)
        for number in np.flatnonzero(chosen) if found > -np.inf else ():
            more = list(bounds)  # a block loses if a little more of it lowers the welfare
            for at in len(simple) + 2 * number + np.arange(2):
                more[at] = (bounds[at][0] + 1e-4,) * 2
            if most_welfare(offers, bounds=more) < found - 1e-7:
                return -np.inf
        return found

    result = pybid.clear(offers)
    assert_in_equilibrium(result)
    assert set(result.summary.status) == {"optimal"}
    assert welfare_of(result) == approx(max(map(welfare, product((0, 1), repeat=4))))


@pytest.mark.parametrize(("fixed_cost", "mw", "price"), [(1500, 50, 30), (1501, 0, 50)])
def test_an_order_runs_only_if_it_earns_its_minimum_income(fixed_cost, mw, price):
    offers = steps(
        ("coal", "sell", 50, 0), ("gas", "sell", 60, 30), ("oil", "sell", 99, 50),
        ("load", "buy", 100, 200),
    )  # fmt: skip
    result = pybid.clear(offers.assign(fixed_cost=[fixed_cost, 0, 0, 0]))
    assert result.dispatch.set_index("unit").mw["coal"] == mw
    assert result.prices.lmp.item() == price
    assert result.orders.forgone.item() == (0 if mw else 50 * 50 - 1501)


def test_a_block_may_be_cut_to_its_least_ratio():
    offers = steps(("big", "sell", 100, 10), ("gas", "sell", 99, 50), ("load", "buy", 60, 200))
    for ratio, sold in ((0.5, 60), (0.7, 0)):
        result = pybid.clear(offers.assign(block=["b", "", ""], min_ratio=[ratio, None, None]))
        assert result.dispatch.set_index("unit").mw["big"] == approx(sold)


def test_links_change_by_the_hour_and_sellers_come_and_go():
    offers = table(
        "hour,unit,zone,side,mw,price",
        "1,wind,north,sell,100,-20", "2,wind,north,sell,100,-20",
        ",gas,south,sell,100,45", ",town,south,buy,60,300", "3,dam,north,sell,10,5",
    )  # fmt: skip
    links = table("hour,from,to,mw", "1,north,south,80", "2,north,south,30", "3,north,south,80")
    result = pybid.explain(offers, links=links)
    prices = result.prices.pivot(index="hour", columns="bus", values="lmp")
    assert prices.to_numpy().tolist() == [[-20, -20], [-20, 45], [45, 45]]
    assert result.summary.congestion_rent.tolist() == [0, 30 * 65, 0]
    assert result.summary.surplus.tolist() == [0, 30 * 65, 0]
    assert result.lines[["hour", "shadow_price"]].to_numpy().tolist() == [[2, 65]]
    assert result.prices.set_by.iloc[-1] == "gas to sell"


def test_quarter_hours_earn_a_quarter():
    hours = pd.DataFrame({"hour": [f"2026-05-04 10:{m:02}" for m in (0, 15, 30, 45)]})
    offers = steps(("a", "sell", 40, 10), ("b", "sell", 40, 30), ("load", "buy", 60, 99))
    result = pybid.clear(hours.merge(offers.drop(columns="hour"), how="cross"))
    assert result.summary.minutes.tolist() == [15] * 4
    assert result.dispatch.query("unit == 'a'").profit.sum() == 40 * 20
