"""A company's best response to offers that are known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.exchange.markets import best_profit, random_links, random_offers, steps
from tests.tables import quiet, table

pytestmark = quiet
OWN = ["own", "other"]
MARKET = steps(
    ("own", "sell", 60, 10), ("rival", "sell", 60, 20), ("peaker", "sell", 99, 50),
    ("load", "buy", 100, 200),
)  # fmt: skip


@pytest.mark.parametrize("seed", range(8))
def test_it_equals_brute_force_over_the_residual_demand(seed):
    offers = random_offers(seed, hours=6)
    summary = pybid.bid(offers, units=OWN).summary
    best = [best_profit(own) for _, own in offers.groupby("hour")]
    assert set(summary.status) == {"optimal"}
    # Brute force has every tie go its way, which real offers give up a cent a MW to avoid.
    assert summary.profit.tolist() == approx(best, abs=0.45)
    assert (summary.profit <= np.array(best) + 1e-6).all()


@pytest.mark.parametrize("seed", range(6))
def test_no_other_offers_beat_its_bound_across_links(seed):
    rng, offers = np.random.default_rng(seed), random_offers(seed, "ABC", hours=4)
    market = pybid.read_market(offers, links=random_links(seed, "ABC"))
    found = pybid.bid(market, units=OWN)
    assert set(found.summary.status) == {"optimal"}
    again = pybid.evaluate(market, units=OWN, offers=found.offers).summary
    assert again.profit.tolist() == approx(found.summary.profit.tolist())
    own = offers[offers.unit.isin(OWN) & (offers.side == "sell")]
    for _ in range(8):
        others = own.assign(price=own.price + rng.integers(0, 30, len(own)) - 0.01)
        tried = pybid.evaluate(market, units=OWN, offers=others).summary
        assert (tried.profit <= found.summary.bound + 1e-6).all()


def test_a_stake_in_two_linked_zones_has_no_bound_and_loses_nothing():
    offers = random_offers(2, "AB", hours=4, company="AB")
    summary = pybid.bid(offers, links=random_links(3, "AB"), units=OWN).summary
    assert summary.bound.isna().all() and set(summary.status) == {"locally_optimal"}
    assert (summary.profit >= summary.baseline_profit).all()
    assert summary.profit.sum() > summary.baseline_profit.sum()


def test_its_purchases_and_its_contracts_count():
    assert pybid.bid(MARKET, units="own").summary.price.item() == approx(50, abs=0.011)
    buying = pd.concat([MARKET.replace({"mw": {100: 50}}), steps(("own", "buy", 50, 200))])
    assert pybid.bid(buying, units="own").summary.price.item() <= 20
    hedged = pybid.bid(MARKET, units="own", contracts=table("bus,mw,price", "A,50,30")).summary
    assert hedged.price.item() <= 20
    assert hedged.profit.item() == approx(60 * 10 + 50 * (30 - 20), abs=0.2)


def test_rules_limit_it():
    result = pybid.bid(MARKET, units="own", rules="cap=40")
    assert result.offers.price.max() == 40
    assert result.summary.profit.item() == approx(40 * 30, abs=0.1)


def test_a_screen_tells_the_power_that_was_used_from_the_power_that_was_there():
    offers = MARKET.replace({"price": {10: 35}})
    owners = table("unit,company", "own,Own", "rival,Rival")
    result = pybid.screen(offers, owners=owners, costs=table("unit,price", "own,10"))
    row = result.screen.set_index("company").loc["Own"]
    assert row.baseline_profit == 60 * 10
    assert row.offered_profit == 40 * 25
    assert row.profit == approx(40 * 40, abs=0.1)
    assert row.consumer_cost == approx(100 * 30, abs=0.1)
    assert "40.00" in next(line for line in result._repr_html_().split("<tr>") if ">Own<" in line)


def test_an_audit_mitigates_an_offer_that_fails_both_tests():
    offers = MARKET.replace({"price": {10: 150, 50: 190}})
    result = pybid.audit(offers, costs=table("unit,price", "own,10"))
    row = result.summary.iloc[0]
    assert (row.price, row.mitigated_price, row.competitive_price) == (150, 20, 20)
    assert (row.consumer_cost, row.output_gap, row.mitigated_units) == (13_000, 20, 1)
