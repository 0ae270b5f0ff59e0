import pytest
from pytest import approx

from tests.day_ahead.checker import check
from tests.day_ahead.markets import clear, two_buses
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
