import pytest
from pytest import approx

from tests.day_ahead.checker import check
from tests.day_ahead.markets import clear, peaker, two_buses
from tests.tables import quiet, table

pytestmark = quiet


@pytest.mark.parametrize("tables", [{}, {"commitment": table("unit", "1")}], ids=["on", "switched"])
@pytest.mark.parametrize(("direction", "load"), [("up", [60, 80]), ("down", [80, 60])])
@pytest.mark.parametrize(("uses_ramp", "held"), [(0, 15), (1, 10)])
def test_reserve_that_uses_the_ramp_gets_what_the_step_leaves(
    tables, direction, load, uses_ramp, held
):
    reserves = table("product,mw,shortage_price", "flex,15,50")
    inputs = two_buses(load, [(10, 100, 20)], ramps=table("unit,ramp", "1,30"), **tables)
    inputs["reserves"] = reserves.assign(direction=direction, uses_ramp=uses_ramp)
    result = clear(inputs)
    check(inputs, result.frames)
    assert result.reserves.mw.tolist() == approx([15, held])


def test_no_more_is_held_or_paid_for_than_is_asked():
    """Relaxed, 10 MW of reserve takes another tenth of unit 2's 500 dollars."""
    result = clear(peaker([150], reserves=table("product,mw", "spin,10")), pricing="relaxed")
    assert result.reserves.mw.sum() == approx(10)
    assert result.settlement.reserve.sum() == approx(50)


def test_an_area_keeps_its_own_reserve_when_the_system_has_some_to_spare():
    inputs = two_buses([50], [(0, 100, 10), (0, 100, 30)])
    inputs["case"]["bus"][1, 6] = inputs["case"]["gen"][1, 0] = 2
    inputs["reserves"] = table("product,mw,area", "spin,5,", "spin,20,2")
    result = clear(inputs)
    check(inputs, result.frames)
    assert result.reserves.query("unit == 2").mw.item() == approx(20)


def test_offers_that_just_meet_the_requirement_leave_the_hour_its_prices():
    inputs = two_buses([50], [(0, 100, 10)], reserves=table("product,mw", "spin,5"))
    result = clear(inputs, reserve_offers=table("unit,product,mw,price", "1,spin,5,2"))
    assert result.summary.status[0] == "optimal"
    assert (*result.prices.lmp, *result.reserves.price) == approx((10, 10, 2))
    assert "no room left" in result.warnings[0]
