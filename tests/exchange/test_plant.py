"""A table of prices as the market."""

from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

import pybid
from tests.exchange.markets import BATTERY, price_table
from tests.tables import quiet, table

pytestmark = quiet


def hourly(*prices):
    return pd.DataFrame({"hour": range(1, len(prices) + 1), "price": prices})


def arbitrage(prices, efficiency):
    """Of 10 MW and 20 MWh, which start and end half full."""
    so_far = np.tril(np.ones((len(prices),) * 2))
    level = np.hstack([so_far * efficiency, -so_far / efficiency])
    bounds = {"A_ub": np.vstack([level, -level]), "b_ub": np.full(2 * len(prices), 10)}
    return -linprog([*prices, *-prices], **bounds, A_eq=level[-1:], b_eq=[0], bounds=(0, 10)).fun


def test_a_battery_is_backtested_against_perfect_foresight():
    prices = price_table(10)
    battery = BATTERY.assign(charge_efficiency=0.9, discharge_efficiency=0.9, initial=10, final=10)
    result = pybid.backtest(prices, storage=battery, units="battery", workers=1)
    days = result.days.pivot(index="day", columns="strategy", values="profit")
    most = [arbitrage(day, 0.9) for day in prices.price.to_numpy().reshape(-1, 24)[7:]]
    assert days.hindsight.tolist() == approx(most, abs=0.01)
    assert (days.at_cost == 0).all()
    assert 0.8 < result.score.set_index("strategy").score["best"] < 1


def test_a_batterys_curves_follow_the_day():
    offers = pybid.bid(price_table(8), storage=BATTERY, units="battery", history=7).offers
    by_side = offers.groupby(["hour", "side"]).price
    assert (by_side.max()[:, "buy"] < by_side.min()[:, "sell"]).all()
    assert (
        by_side.min()["2026-05-12 20:00", "sell"] < 50 < by_side.min()["2026-05-12 13:00", "sell"]
    )
    assert offers.cost.between(10, 80).all()


def test_what_a_store_cannot_deliver_is_settled_at_a_worse_price():
    sold = table("hour,unit,side,mw,price", ",battery,sell,10,0")
    about = {"storage": BATTERY.assign(initial=20, final=0), "units": "battery", "offers": sold}
    for rules, share in ((None, 0.25), ("imbalance=0.5", 0.5)):
        result = pybid.evaluate(hourly(40, 100, 60), rules=rules, **about)
        assert result.summary.profit.sum() == approx(10 * (100 + 60) - 10 * 40 * share)


@pytest.mark.parametrize("seed", range(5))
def test_a_thermal_unit_earns_what_its_best_schedule_does(seed):
    prices = np.random.default_rng(seed).integers(10, 70, 8)
    unit = pd.DataFrame([{"name": "gas", "pmin": 40, "pmax": 100, "cost": 40}])
    commitment = table("unit,min_up,min_down,startup_cost,initial_hours", "gas,2,2,900,-5")
    result = pybid.bid(hourly(*prices), units=unit, commitment=commitment)

    def profit(on):
        runs = [(state, len(list(alike))) for state, alike in groupby((0, 0, *on))]
        if any(length < 2 for _, length in runs[:-1]):
            return -np.inf
        margins = (prices - 40) * np.where(prices > 40, 100, 40)
        return margins @ on - 900 * sum(state for state, _ in runs)

    assert result.summary.profit.sum() == approx(max(map(profit, product((0, 1), repeat=8))))
    assert set(result.summary.status) == {"optimal"}


def test_limited_plant_sells_in_the_dearest_hours():
    prices = price_table(10)
    dearest = np.sort(prices.price.to_numpy().reshape(-1, 24)[7:])[:, -3:].sum(axis=1)
    river = {"units": table("name,pmax,cost", "river,10,0")}
    river["limits"] = table("limit,unit,max,per", "water,river,30,day")
    dam = table("name,mw,mwh,charge_mw,initial,final,inflow", "dam,10,90,0,45,45,1.25")
    for plant in (river, {"storage": dam, "units": "dam"}):
        result = pybid.backtest(prices, **plant, workers=1)
        days = result.days.pivot(index="day", columns="strategy", values="profit")
        assert days.hindsight.tolist() == approx(10 * dearest, abs=0.01)
        assert 0.8 < days.best.sum() / days.hindsight.sum() <= 1


def test_wind_stops_at_negative_prices_and_pays_for_its_shortfall():
    prices = price_table(3).assign(price=np.tile([-10] * 12 + [40] * 12, 3))
    wind = pd.DataFrame([{"name": "wind", "pmax": 100}])
    forecast, actual = (table("unit,pmax", f"wind,{mw}") for mw in (50, 30))
    result = pybid.backtest(
        prices, units=wind, conditions=forecast, actual_conditions=actual, history=2
    )
    profit = result.score.set_index("strategy").profit
    assert profit["hindsight"] == approx(12 * 30 * 40)
    assert profit["best"] == approx(12 * (30 * 40 - 20 * 0.25 * 40))


def test_a_battery_in_a_market_of_curves_moves_its_prices():
    battery = BATTERY.assign(bus="South", mw=200, mwh=400)
    result = pybid.bid("bay2", storage=battery, units="battery", hours=24)
    summary, moved = result.summary, result.prices.eval("lmp - baseline_lmp")
    assert summary.profit.sum() > 0 and summary.bound.isna().all()
    assert moved.min() < 0 < moved.max()


def test_finer_prices_are_averaged_into_the_period():
    times = pd.date_range("2026-05-04", periods=8, freq="15min").strftime("%Y-%m-%d %H:%M")
    prices = pd.DataFrame({"hour": times, "price": [10, 20, 30, 40, 50, 50, 70, 70]})
    assert pybid.clear(prices, period=60).prices.lmp.tolist() == [25, 60]
