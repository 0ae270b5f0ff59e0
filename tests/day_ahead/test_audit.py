from pytest import approx

from tests.day_ahead.markets import audit, clear, offer, peaker, two_buses
from tests.tables import quiet, table

pytestmark = quiet


def test_profits_are_the_settlements_of_the_three_runs():
    inputs = peaker([150, 90], offers=offer(200), conditions=table("unit,hour,on", "2,2,0"))
    result = audit(inputs)
    assert result.audit.fails_impact.tolist() == [True, False]
    assert result.audit.profit.sum() == approx(result.settlement.profit[1])
    assert result.audit.competitive_profit.tolist() == approx([-500, 500 - 40])
    assert result.audit.mitigated_profit.tolist() == approx([-500, 500 - 40])
    assert result.audit.unoffered_mw.tolist() == [0, 0]


def test_each_run_has_its_own_past_in_rolling_windows():
    inputs = peaker([150, 160, 90], offers=offer(200))
    whole, rolled = audit(inputs), audit(inputs, window=1, look_ahead=1)
    for name in ("profit", "competitive_profit", "mitigated_profit"):
        assert rolled.audit[name].tolist() == approx(whole.audit[name].tolist())


def test_only_a_unit_that_would_run_at_cost_has_an_output_gap():
    inputs = two_buses([50, 150], [(0, 100, 10), (20, 100, 30), (0, 100, 60)])
    result = audit(inputs, commitment=table("unit", "2"), offers=offer(200))
    assert result.audit.mw.tolist() == approx([0, 20])
    assert result.audit.output_gap.tolist() == approx([0, 80])


def test_reserve_is_not_withheld_output():
    inputs = two_buses([150], [(0, 100, 10), (0, 100, 30)], offers=offer(10, unit=1, mw=100))
    inputs["reserves"] = table("product,mw,units", "spin,15,1").astype({"units": str})
    assert clear(inputs).dispatch.mw.tolist() == approx([85, 65])
    assert audit(inputs).audit.output_gap.tolist() == approx([0])
