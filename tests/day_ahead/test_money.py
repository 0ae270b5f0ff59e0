"""Prices, make-whole and profits, on markets small enough to work out by hand."""

import pandas as pd
import pytest
from pytest import approx

from tests.day_ahead.checker import check
from tests.day_ahead.markets import clear, evaluate, offer, peaker, seeded
from tests.engines.both import on_both_engines
from tests.tables import quiet, table

pytestmark = quiet

BATTERY = table("name,bus,mw,mwh,initial", "battery,2,10,10,0")


@on_both_engines
@pytest.mark.parametrize(
    ("pricing", "lmp", "make_whole"), [("fixed", 30, 500), ("relaxed", 35, 250)]
)
def test_a_relaxed_price_spreads_the_start_over_the_capacity(engine, pricing, lmp, make_whole):
    inputs = peaker([150])
    result = clear(inputs, pricing=pricing, engine=engine)
    check(inputs, result.frames)
    assert result.dispatch.mw.tolist() == approx([100, 50])
    assert result.prices.lmp.tolist() == approx([lmp, lmp])
    assert result.settlement.make_whole.tolist() == approx([0, make_whole])


@pytest.mark.parametrize(("pricing", "lmp"), [("fixed", 10), ("relaxed", 35)])
def test_a_unit_at_its_minimum_sets_only_a_relaxed_price(pricing, lmp):
    result = clear(peaker([110]), pricing=pricing)
    assert result.dispatch.mw.tolist() == approx([90, 20])
    assert result.prices.lmp.tolist() == approx([lmp, lmp])


def test_make_whole_covers_the_offer_and_profit_counts_the_true_cost():
    """It is paid 45 for 50 MW, against an offer of 500 + 20 × 30 + 30 × 45."""
    inputs = peaker([150], offers=offer(45))
    paid = clear(inputs).settlement.set_index("unit").loc[2]
    assert (paid.energy, paid.make_whole, paid.cost) == approx((2250, 200, 2000))
    summary = evaluate(inputs, [2]).summary
    assert (summary.profit[0], summary.baseline_profit[0]) == approx((450, 0))


def test_a_company_earns_for_its_units_its_stores_and_its_contracts():
    """The store buys 10 MWh at 10 and sells them at 45. The sale is at 40."""
    inputs = peaker([50, 160], offers=offer(45), storage=BATTERY)
    result = evaluate(inputs, [2, "battery"], contracts=table("bus,mw,price", "2,4,40"))
    assert result.settlement.set_index("unit").profit[[2, "battery"]].tolist() == approx([450, 350])
    assert result.summary.profit.tolist() == approx([-100 + 4 * 30, 450 + 450 - 4 * 5])
    assert evaluate(inputs, "battery").summary.profit.sum() == approx(350)


@pytest.mark.parametrize("rolling", [{}, {"window": 1, "look_ahead": 0}], ids=["whole", "rolling"])
def test_a_unit_that_conditions_take_out_still_pays_its_stop_and_is_made_whole(rolling):
    out = table("unit,hour,on", "2,2,0", "2,3,0")
    inputs = peaker([150, 90, 90], conditions=out, offers=offer(30))
    result = clear(inputs, **rolling)
    check(inputs, result.frames)
    assert result.dispatch.query("unit == 2").profit.tolist() == approx([-500, -40, 500])
    assert evaluate(inputs, [2], **rolling).summary.profit.tolist() == approx([-500, -40, 500])


@pytest.mark.parametrize("hour", ["", 1], ids=["all day", "at first"])
def test_a_unit_is_paid_nothing_while_a_scenario_has_it_out(hour):
    inputs, out = peaker([60, 70]), table("hour,unit,on", f"{hour},1,0")
    scenarios = table("scenario,probability,hour,unit,on", "a,0.75,,,", f"b,0.25,{hour},1,0")
    a, b, mean = (
        clear(inputs, **more).settlement.set_index(["day", "unit"])
        for more in ({}, {"conditions": out}, {"scenarios": scenarios})
    )
    expected = (0.75 * a).add(0.25 * b, fill_value=0)
    assert mean.sort_index().to_numpy() == approx(expected.to_numpy())


@pytest.mark.parametrize("seed", [0, 2, 6, 12, 21])
def test_the_operator_takes_start_up_and_no_load_offers_as_it_would_such_costs(seed):
    inputs = seeded(seed, switched=2)
    starts = pd.DataFrame({"unit": [1, 1, 1, 2], "hours_off": [0, 2, 4, 0]})
    true = starts.assign(startup_cost=[100, 100, 300, 50], no_load_cost=10, initial_hours=-1)
    asked = [20, 450, 500, 700]
    dearer = true.assign(startup_cost=asked, no_load_cost=[210, 210, 210, 10])
    inputs |= {"ramps": None, "conditions": None, "offers": None, "voll": 900}
    at_cost = evaluate(inputs, [1], commitment=true, startup_offers=starts.assign(price=asked))
    idle = at_cost.no_load_offers.assign(price=lambda rows: rows.cost + 200)
    offers = {"startup_offers": starts.assign(price=asked), "no_load_offers": idle}
    offered, costed = clear(inputs, commitment=true, **offers), clear(inputs, commitment=dearer)
    assert offered.summary.cost.sum() == approx(costed.summary.cost.sum())
    assert offered.settlement.make_whole.tolist() == approx(costed.settlement.make_whole.tolist())
    assert offered.settlement.cost.sum() <= costed.settlement.cost.sum()
