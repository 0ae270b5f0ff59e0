"""Offers for a day from the days before it."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.exchange.markets import BATTERY, COLUMNS, price_table, random_offers
from tests.tables import quiet

pytestmark = quiet
OWN = ["own", "other"]


def dated(offers):
    """Its hours, one after another from 4 May."""
    times = pd.Timestamp("2026-05-04") + pd.to_timedelta(offers.hour - 1, "h")
    return offers.assign(hour=times.dt.strftime("%Y-%m-%d %H:%M"))


def earned(rivals, load, asked, costs):
    """By an offer of single MW at the prices `asked`, against single MW of rivals."""
    ranked = sorted([(price, 0) for price in rivals] + [(price, 1) for price in asked])[:load]
    sold = sum(is_own for _, is_own in ranked)
    return sold * ranked[-1][0] - sum(costs[:sold])


@pytest.mark.parametrize("seed", range(5))
def test_the_best_curve_for_the_scenarios_beats_every_curve_on_a_grid(seed):
    rng, costs = np.random.default_rng(seed), [2, 4, 7]
    days = [(sorted(rng.integers(1, 13, 8)), rng.integers(3, 8)) for _ in range(3)]
    rows = []
    for number, (rivals, load) in enumerate(days):
        for hour in range(24 * number + 1, 24 * number + 25):
            rows += [(hour, "rival", "A", "sell", 1, price) for price in rivals]
            rows += [(hour, "own", "A", "sell", 1, cost) for cost in costs]
            rows.append((hour, "load", "A", "buy", load - 0.5, 99))
    offers = dated(pd.DataFrame(rows, columns=COLUMNS))
    row = pybid.bid(offers, units="own", history=3, free=True, hours=1).summary.iloc[0]

    def mean_profit(asked):
        halves = [earned(np.repeat(r, 2), 2 * load - 1, np.repeat(asked, 2), np.repeat(costs, 2))
                  for r, load in days]  # fmt: skip
        return np.mean(halves) / 2

    grid = np.arange(1, 15) - 0.01
    best = max(map(mean_profit, combinations_with_replacement(grid, 3)))
    assert row.status == "optimal"
    assert best - 0.05 <= row.objective <= row.bound


@pytest.fixture(scope="module")
def week():
    return dated(random_offers(1, hours=24 * 6))


def test_changing_a_day_changes_none_of_its_offers(week):
    is_last = (week.hour >= "2026-05-09") & ~week.unit.isin(OWN)
    other = week.assign(price=week.price + 9 * is_last, mw=week.mw + 3 * is_last)
    first, second = (pybid.backtest(m, units=OWN, history=4, workers=1) for m in (week, other))
    chosen = [each.offers.query("strategy != 'hindsight'") for each in (first, second)]
    pd.testing.assert_frame_equal(*(each.reset_index(drop=True) for each in chosen))
    assert (first.days.profit != second.days.profit).tolist() == [False] * 4 + [True] * 4
    profits = first.days.pivot(index="day", columns="strategy", values="profit")
    assert (profits.max(axis=1) == profits.hindsight).all()


def test_changing_a_days_prices_changes_none_of_a_batterys_offers():
    prices = price_table(6)
    other = prices.assign(price=prices.price.mask(prices.hour >= "2026-05-09", -prices.price))
    about = {"storage": BATTERY, "units": "battery", "history": 4, "workers": 1}
    first, second = (pybid.backtest(each, **about) for each in (prices, other))
    chosen = [each.offers.query("strategy == 'best'") for each in (first, second)]
    pd.testing.assert_frame_equal(*(each.reset_index(drop=True) for each in chosen))
    assert first.score.profit.iloc[1] != second.score.profit.iloc[1]


def test_a_bid_is_the_backtests_offer_for_that_day(week):
    about = {"units": OWN, "history": 4, "start": "2026-05-09", "hours": 24, "rules": "segments=3"}
    bid, backtest = pybid.bid(week, **about), pybid.backtest(week, **about)
    best = backtest.offers.query("strategy == 'best'").reset_index(drop=True)
    pd.testing.assert_frame_equal(bid.offers, best[bid.offers.columns])
    assert bid.offers.segment.max() == 3
    settled = pybid.evaluate(week, units=OWN, offers=bid.offers, start="2026-05-09")
    assert settled.summary.profit.sum() == approx(backtest.score.profit[2])


def test_rivals_who_never_change_are_met_exactly():
    day = random_offers(4, hours=24)
    offers = dated(pd.concat([day.assign(hour=day.hour + 24 * n) for n in range(5)]))
    result = pybid.bid(offers, units=OWN, history=4)
    assert result.summary.hour.iloc[0] == "2026-05-09 00:00"
    assert set(result.summary.method) == {"exact"}
    known = pybid.bid(day, units=OWN).summary.profit
    assert result.summary.profit.tolist() == approx(known.tolist(), abs=0.1)


def test_the_forecast_moves_the_earlier_days():
    prices = price_table(4).assign(price=np.repeat([20, 30, 40, 90], 24))
    unit = pd.DataFrame([{"name": "gas", "pmax": 10, "cost": 50}])
    about = {"units": unit, "history": 3, "start": "2026-05-07", "hours": 24}
    assert pybid.bid(prices, **about).summary.profit.sum() == 0
    assert pybid.bid(prices, price_forecast=prices, **about).summary.profit.tolist() == [400] * 24


def test_aversion_to_risk_does_not_lower_the_worst_day(week):
    def worst_day(**risk):
        days = pybid.bid(week, units=OWN, history=5, **risk).scenarios.groupby("scenario")
        return days.profit.sum().min()

    assert worst_day(beta=1) >= worst_day() - 1
