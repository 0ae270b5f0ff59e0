"""The tests of offers, against figures worked out by hand."""

import pytest
from pytest import approx

import pybid
from tests.day_ahead.markets import DC, audit, clear, evaluate, offer, peaker
from tests.tables import day, merit_order, quiet, table

pytestmark = quiet

TIGHT = {"conduct_percent": 30, "impact_percent": 50}
PLAIN = {"case": merit_order(), **TIGHT}  # 130 MW of load; 100 MW each at 10, 21 and 47 $/MWh


@pytest.mark.parametrize(
    ("asked", "paid", "mitigated"),
    [(27.3, 27.3, []), (31.5, 31.5, [False]), (31.6, 21, [True]), (90, 21, [True])],
)
def test_the_operator_clears_what_audit_leaves(asked, paid, mitigated):
    offers = offer(asked, mw=100)
    cleared = clear(PLAIN, offers=offers, mitigation=True)
    assert cleared.prices.lmp.tolist() == approx([paid] * 2)
    assert cleared.mitigation.mitigated.tolist() == mitigated
    assert cleared.offers.query("unit == 2").price.tolist() == approx([paid])
    earned = evaluate(PLAIN, [2], offers=offers, mitigation=True).summary.profit[0]
    assert earned == approx(30 * (paid - 21))
    assert audit(PLAIN, offers=offers).audit.mitigated_profit[0] == approx(earned)


def test_an_offer_is_tested_against_its_reference_level_and_capped_there():
    levels = table("unit,hour,price", "2,,25", "2,2,35")
    result = audit(PLAIN, offers=offer(45, mw=100), reference_levels=levels, load=day(1, 1))
    assert result.conduct.reference.tolist() == [25, 35]
    assert result.audit.fails_impact.tolist() == [True, False]
    assert result.audit.mitigated_lmp.tolist() == approx([25, 45])
    assert result.audit.mitigated_profit.tolist() == approx([30 * 4, 30 * 24])
    assert "reference_levels" in result.options["hashes"]


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        (("unit,segment,mw,price", "2,1,20,20", "2,2,80,30"), [25, 30]),
        (("unit,segment,price", "2,1,20", "2,2,30"), [20, 30]),
        (("unit,price", "3,99"), [21, 21]),
    ],
)
def test_levels_go_by_mw_or_by_segment(levels, expected):
    offers = table("unit,segment,mw,price", "2,1,40,22", "2,2,60,24")
    result = audit(PLAIN, offers=offers, reference_levels=table(*levels))
    assert result.conduct.reference.tolist() == approx(expected)


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (("unit,hour", "2,1"), "it has no level"),
        (("unit,segment,price", "2,1,30", "2,2,20"), "row 2.*falls from 30 to 20"),
        (("unit,segment,price", "2,2,30"), "no segment 1"),
        (("unit,price", "2,30", "2,31"), "this reference level"),
        (("unit,startup", "2,30"), "does not list unit 2"),
        (("unit,price,colour", "2,30,red"), "no use for column"),
        (("unit,segment,mw,price", "2,1,,20", "2,2,5,30"), "mw of all"),
    ],
)
def test_a_bad_table_of_levels_is_refused(levels, message):
    with pytest.raises(pybid.InputError, match=message):
        audit(PLAIN, offers=offer(30), reference_levels=table(*levels))


@pytest.mark.parametrize(
    "given", [{"conduct_percent": 30}, {"physical": True}, {"thresholds": [10]}]
)
def test_a_threshold_is_not_ignored_without_mitigation(given):
    with pytest.raises(pybid.InputError, match="give mitigation too"):
        pybid.bid(merit_order(), [2], **DC, **given)


@pytest.mark.parametrize(
    ("kept_off", "column"),
    [
        ({"offers": offer(21, mw=20)}, "unoffered_mw"),
        ({"conditions": table("unit,available", "2,20")}, "unavailable_mw"),
        ({"conditions": table("unit,on", "2,1", "2,0").assign(hour=[1, 2])}, "unavailable_mw"),
    ],
)
def test_physical_tests_put_mw_back(kept_off, column):
    inputs = {**PLAIN, "offers": offer(21, mw=100), "load": day(0.5, 1), **kept_off}
    assert audit(inputs).summary.mitigated_price.tolist() == approx([10, 47])
    result = audit(inputs, physical=True)
    last = result.audit.iloc[-1]
    assert last[column] == approx(100 - last.mw)
    assert (last.fails_impact, last.mitigated_mw, last.output_gap) == (True, 30, last[column])
    assert result.summary.mitigated_units.tolist() == [0, 1]
    assert result.offers.query("hour == 2").mw.sum() == approx(100)
    cleared = clear(inputs, mitigation=True, physical=True)
    assert cleared.prices.lmp.tolist() == approx([10, 10, 21, 21])


def test_the_weather_an_accepted_outage_and_a_scenario_withhold_nothing():
    inputs = {**PLAIN, "offers": offer(47, unit=3), "physical": True}
    short = table("unit,available", "2,20")
    for more in (
        {"conditions": short, "costs": table("unit,c1", "2,0")},
        {"conditions": short, "reference_levels": short},
        {"scenarios": short.assign(scenario="fault", probability=1)},
    ):
        assert audit(inputs, **more).audit.unit.tolist() == [3]
    assert audit(inputs, conditions=short).audit.unit.tolist() == [2, 3]


def test_mw_without_which_the_market_cannot_clear_are_put_back():
    inputs = {"case": merit_order(250), "offers": offer(21, mw=20), "mitigation": True}
    assert clear(inputs).summary.status[0] == "infeasible"
    assert clear(inputs, physical=True).dispatch.mw.tolist() == approx([100, 100, 50])
    result = audit(inputs, mitigation=None, physical=True)
    assert result.summary.status[0] == "infeasible"
    assert result.audit[["fails_impact", "mitigated_mw"]].values.tolist() == [[True, 100]]


@pytest.mark.parametrize(
    ("name", "cost", "asked", "verdict"),
    [
        ("startup_offers", 300, 390, (False, False)),
        ("startup_offers", 300, 540, (True, False)),
        ("startup_offers", 300, 560, (True, True)),
        ("no_load_offers", 200, 440, (True, False)),
        ("no_load_offers", 200, 460, (True, True)),
    ],
)
def test_start_up_and_no_load_offers_are_tested_on_make_whole(name, cost, asked, verdict):
    """At cost the peaker is made whole by $500, so the impact threshold is $250."""
    inputs = peaker([150], **{name: table("unit,price", f"2,{asked}")}, **TIGHT)
    result, left = audit(inputs), cost if verdict[1] else asked
    (row,) = result.audit.itertuples()
    assert (row.fails_conduct, row.fails_impact) == verdict
    assert result.commitment_conduct.markup.tolist() == [asked - cost]
    assert result.frames[name].price.tolist() == [left]
    profits = row.profit, row.mitigated_profit, row.competitive_profit
    assert profits == approx((asked - cost, left - cost, 0))
    assert evaluate(inputs, [2], mitigation=True).summary.profit[0] == approx(left - cost)


def test_a_start_up_offer_that_keeps_a_unit_off_is_tested_on_the_price():
    inputs = peaker([150], startup_offers=table("unit,price", "2,9000"), voll=120, **TIGHT)
    result = audit(inputs, reference_levels=table("unit,startup", "2,350"))
    assert result.mitigation[["kind", "impact", "mitigated"]].values.tolist() == [
        ["startup", 90, True]
    ]
    assert result.startup_offers.price.tolist() == [350]
    assert result.audit.mitigated_mw.tolist() == approx([50])


def test_each_day_has_its_own_verdict():
    inputs = peaker([90] * 23 + [150, 90, 90, 150], **TIGHT)
    asked = table("unit,hour,price", "2,,400", "2,27,2000")
    result = clear(inputs, startup_offers=asked, mitigation=True, look_ahead=0, window=48)
    assert result.mitigation.hour.tolist() == [1, 25]
    assert result.settlement.query("unit == 2").profit.sum() < 200


def test_a_market_keeps_its_reference_levels_and_says_when_they_are_not_used(tmp_path):
    levels = table("unit,price", "2,25")
    pybid.read_market(merit_order(), offers=offer(90), reference_levels=levels).save(tmp_path / "m")
    assert pybid.clear(tmp_path / "m", **DC, **TIGHT, mitigation=True).prices.lmp[0] == approx(25)
    assert "reference_levels are not used" in pybid.clear(tmp_path / "m", **DC).warnings[0]
