"""Prices, make-whole and profits, on markets small enough to work out by hand."""

import pytest
from pytest import approx

import pybid
from tests.day_ahead.checker import check
from tests.day_ahead.markets import DC, clear, two_buses
from tests.tables import quiet, table

pytestmark = quiet


def peaker(load, **tables):
    """Unit 2 costs 300 to start, 200 an hour and 30 $/MWh. Unit 1 has 100 MW at 10 $/MWh."""
    listed = table("unit,startup_cost,no_load_cost,shutdown_cost,initial_hours", "2,300,200,40,-1")
    return two_buses(load, [(0, 100, 10), (20, 100, 30)], commitment=listed, **tables)


def evaluate(inputs, units, **options):
    offers = table("unit,segment,mw,price", "2,1,80,30")
    return pybid.evaluate(
        **(DC | {"offers": offers, "ac_check": False} | inputs | options), units=units
    )


@pytest.mark.parametrize("rolling", [{}, {"window": 1, "look_ahead": 0}], ids=["whole", "rolling"])
def test_a_unit_that_conditions_take_out_still_pays_its_stop_and_is_made_whole(rolling):
    inputs = peaker([150, 90, 90], conditions=table("unit,hour,on", "2,2,0", "2,3,0"))
    result = clear(inputs, **rolling)
    check(inputs, result.frames)
    assert result.dispatch.query("unit == 2").profit.tolist() == approx([-500, -40, 500])
    assert evaluate(inputs, [2], **rolling).summary.profit.tolist() == approx([-500, -40, 500])
