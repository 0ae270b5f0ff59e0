"""Seeded markets against a linear program for every commitment."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.day_ahead.brute_force import Dispatch, could_balance, least_cost, patterns
from tests.day_ahead.checker import Schedule, check
from tests.day_ahead.markets import DC, clear, seeded, two_buses, with_plant
from tests.day_ahead.plain import Plain
from tests.tables import quiet, table

pytestmark = quiet

STEP = 1e-3


def confirm(inputs, *, is_feasible):
    result, best = clear(inputs), least_cost(Plain(**inputs))
    assert np.isfinite(best) == is_feasible
    if not is_feasible:
        assert "infeasible" in set(result.summary.status)
        return
    assert set(result.summary.status) == {"optimal"}, result.summary.reason[0]
    check(inputs, result.frames)
    assert result.summary.cost.sum() == approx(best, abs=0.01)
    confirm_prices(inputs, result)


def confirm_prices(inputs, result):
    """Each price lies between the cost's slopes on either side, which mostly agree."""
    market = Plain(**inputs)
    found = Schedule(market, result.frames)
    program, shut = Dispatch(market, found.on), []
    if program.solve()[0] < result.summary.cost.sum() - 1e-4:  # a store would go both ways
        idle = np.stack([found.charge.T, found.discharge.T], axis=2).reshape(-1, 2) < 1e-7
        shut = np.array(program.pairs)[idle]
    cost = program.solve(shut)[0]

    def slopes(change):
        less, more = (
            Dispatch(market, found.on, **change(mw)).solve(shut)[0] for mw in (-STEP, STEP)
        )
        return (cost - less) / STEP - 0.01, (more - cost) / STEP + 0.01

    for row in result.prices.sample(6, random_state=0).itertuples():
        at = np.zeros_like(market.load)
        at[row.hour - 1, row.bus - 1] = 1 / market.length[row.hour - 1]
        low, high = slopes(lambda mw, at=at: {"more_load": at * mw})
        assert low <= row.lmp <= high, row
    held = result.reserves if market.products else result.prices[:0]
    for row in held.sample(min(len(held), 4), random_state=0).itertuples():
        key = row.hour - 1, market.names.index(row.unit), row.product
        hours = market.length[key[0]]
        low, high = slopes(lambda mw, key=key, hours=hours: {"free_reserve": (*key, -mw / hours)})
        assert low <= row.price <= high, row


@pytest.mark.parametrize("seed", range(20))
def test_a_seeded_market_costs_the_least_and_is_priced_at_the_margin(seed):
    confirm(seeded(seed), is_feasible=seed not in (0, 7))


@pytest.mark.parametrize("seed", range(20, 40))
def test_so_does_one_of_quarter_hours_or_of_unequal_periods(seed):
    inputs = seeded(seed, hours=4, switched=2)
    lengths = [15] * 4 if seed % 2 else np.random.default_rng(seed).choice([20, 60, 90, 180], 4)
    inputs["load"]["minutes"] = np.repeat(lengths, 4)
    inputs.pop("conditions", None)  # they were drawn to fit minimum times on hours
    confirm(inputs, is_feasible=seed not in (35, 36, 38))


@pytest.mark.parametrize("seed", range(40, 60))
def test_so_does_one_with_reservoirs_limits_and_hourly_figures(seed):
    confirm(with_plant(seed), is_feasible=seed not in (40, 53, 55))


def first_units_profit(inputs, prices):
    """At its offer in each period. It is at bus 1, is always on, and costs 10.3 $/MWh."""
    hours = range(1, len(prices) + 1)
    offers = pd.DataFrame({"hour": hours, "unit": 1, "segment": 1, "mw": 97, "price": prices})
    market = Plain(**inputs, offers=offers)
    commitments = (np.array(on).T for on in product(*(patterns(market, u) for u in market.units)))
    programs = [Dispatch(market, on) for on in commitments if could_balance(market, on)]
    (cost, x), program = min(((p.solve(), p) for p in programs), key=lambda pair: pair[0][0])
    mw = program.net[:, 0, : len(x)] @ x
    # Revenue is what the market saves when the load at its bus falls by a share of its output.
    less = Dispatch(market, program.on, more_load=-1e-5 * np.outer(mw, [1, 0])).solve()[0]
    return (cost - less) / 1e-5 - 10.3 * mw @ market.length


LINKS = {
    "ramps": table("unit,ramp", "2,21.7"),
    "storage": table("name,bus,mw,mwh,initial,charge_efficiency", "battery,2,31,23,7,0.91"),
    "commitment": table("unit,startup_cost,no_load_cost,min_up,initial_hours", "2,310,95,1,-4"),
    "limits": table("limit,unit,max,per", "fuel,2,17.9,day"),
}


@pytest.mark.parametrize("minutes", [(20, 90, 45), (150, 15, 30)], ids=str)
@pytest.mark.parametrize("link", LINKS)
def test_a_bid_on_linked_periods_of_unequal_length_equals_brute_force(link, minutes):
    units = [(0, 97, 10.3), (0, 61, 19.7), (0, 200, 43.1)]
    inputs = two_buses([71.3, 123.9, 88.1], units, segments=1, **{link: LINKS[link]})
    inputs["load"]["minutes"] = np.repeat(minutes, 2)
    grid = [10.3, 23.9, 39.1]
    profits = {prices: first_units_profit(inputs, prices) for prices in product(grid, repeat=3)}
    result = pybid.bid(**inputs, **DC, units=[1], prices=grid, ac_check=False, errors="none")
    assert result.summary.minutes.tolist() == list(minutes)
    assert set(result.summary.status) == {"optimal"}
    best = max(profits.values())
    assert best > profits[10.3, 10.3, 10.3] + 50
    assert result.summary.profit.sum() == approx(best, abs=0.02)
    assert profits[tuple(result.offers.price)] == approx(best, abs=0.02)
