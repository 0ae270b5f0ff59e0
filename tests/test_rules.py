import numpy as np
import pytest
from pytest import approx

import pybid
from pybid.data.rules import PRESETS
from tests.networks import servable_networks
from tests.tables import MODELS, by_factor, day, merit_order, quiet, table

pytestmark = quiet

DC = {"model": "dc", "workers": 1, "ac_check": False}


def test_returned_offers_pass_random_rules_and_are_accepted_back():
    rng = np.random.default_rng(0)
    extras = [
        {},
        {"scenarios": by_factor([0.9, 1])},
        {"load": day(0.95, 1), "ramps": table("unit,ramp", "3,20")},
    ]
    for number, (_, network) in enumerate(servable_networks(6)):
        rules = {"cap": rng.uniform(25, 60), "floor": rng.uniform(0, 9), "segments": 2}
        rules |= {"tick": rng.choice([0.01, 0.25, 1]), "markup": rng.uniform(0, 1)}
        settings = {**DC, "rules": rules, **extras[number % 3]}
        result = pybid.bid(network, [1, 2], multipliers=[0.1, 1.37, 3], **settings)
        offers = result.offers
        assert offers.segment.max() == 2
        assert offers.price.between(rules["floor"], rules["cap"]).all()
        assert (offers.price <= offers.cost * (1 + rules["markup"]) + 1e-6).all()
        ticks = offers.price / rules["tick"]
        assert ticks.tolist() == approx(ticks.round().tolist())
        again = pybid.evaluate(network, offers, **settings).summary
        for column in ("profit", "baseline_profit"):
            assert again[column].sum() == approx(result.summary[column].sum(), abs=0.02)


@pytest.mark.parametrize("model", MODELS)
def test_a_cap_is_a_price_that_can_be_offered(model):
    result = pybid.bid(merit_order(), 2, **{**DC, "model": model}, rules="cap=33.3")
    assert result.offers.price[0] == 33.3
    assert result.summary.profit[0] == approx(30 * 12.3, rel=0.01)
    assert "rules limit unit 2" in result.summary.note[0]
    assert "top of the grid" not in result.summary.note[0]


def test_the_baseline_and_whole_cents_keep_the_rules():
    summary = pybid.bid(merit_order(), 2, rules="floor=25", **DC).summary
    assert summary.baseline_profit[0] == approx(30 * 4)
    for rules, price in (("cap=44.44", 44.44), ("tick=0.01", 46.99), ("markup=0.5", 31.5)):
        assert pybid.bid(merit_order(), 2, rules=rules, cents=True, **DC).offers.price[0] == price


def test_a_piecewise_cost_is_joined_into_the_segments_allowed():
    offers = pybid.bid("paper3", 2, rules="segments=1", **DC).offers
    assert (offers.mw.tolist(), offers.cost.tolist()) == (approx([250]), approx([58 / 3]))


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_holds_an_offer_to_its_cap_and_can_be_overridden(name):
    network, settings = merit_order(250), {**DC, "prices": [1e6]}
    assert pybid.bid(network, 3, rules=name, **settings).offers.price.max() == PRESETS[name].cap
    assert pybid.bid(network, 3, rules=f"cap=90,{name}", **settings).offers.price.max() == 90


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("cap=20", r"row 3.*30\.5 is above the cap of 20"),
        ("floor=12", r"row 2.*below the floor of 12"),
        ("tick=1", r"row 3.*not a multiple of the tick of 1"),
        ("segments=1", r"row 3.*most segments allowed is 1"),
        ("markup=1", r"row 3.*above 20, which is the markup"),
    ],
)
@pytest.mark.parametrize("command", ["clear", "evaluate"])
def test_offers_that_break_a_rule_are_refused_with_the_row(tmp_path, command, rules, message):
    (path := tmp_path / "o.csv").write_text("unit,segment,mw,price\n1,1,50,10\n1,2,50,30.5\n")
    with pytest.raises(pybid.InputError, match=rf"o\.csv, {message}"):
        getattr(pybid, command)(merit_order(), offers=path, rules=rules, model="dc")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rules": "nyiso"}, "give one market"),
        ({"rules": "ceiling=5"}, "no rule 'ceiling'"),
        ({"rules": "cap=high"}, "must be a number"),
        ({"rules": "cap=nan"}, "finite"),
        ({"rules": "tick=0"}, "above 0"),
        ({"rules": "cap=5,floor=6"}, "allow no price"),
        ({"rules": "floor=30,markup=0.1"}, "no price for unit 1"),
        ({"rules": "segments=2", "segments": 3}, "at most 2"),
        ({"rules": "tick=0.25", "cents": True}, "tick of 0.25"),
    ],
)
def test_bad_rules_are_refused(settings, message):
    with pytest.raises(pybid.InputError, match=message):
        pybid.bid(merit_order(), 1, **DC, **settings)


def test_ercot_gets_whole_cents_but_takes_any_offer():
    offers = pybid.bid("case14", 1, rules="ercot", **DC).offers
    assert (offers.price != offers.cost).any()
    assert offers.price.tolist() == offers.price.round(2).tolist()
    finer = offers.assign(price=offers.price + 0.001)
    cleared = pybid.clear("case14", model="dc", offers=finer, rules="ercot", workers=1).offers
    assert cleared.query("unit == 1").price.tolist() == finer.price.tolist()
