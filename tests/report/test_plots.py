import pickle

import numpy as np
import pandas as pd
import pytest

import pybid
from pybid.market.session import Session
from pybid.report.plots.placement import place_buses
from tests.networks import DcMarket, servable_networks

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("ignore::pybid.ResultWarning")


def labelled(figure, label):
    (found,) = [each for each in figure.axes[0].get_children() if each.get_label() == label]
    return found


def test_an_hours_offers_stand_against_cost_and_price(day_bid):
    figure, offers = day_bid.plot_offers("HE03"), day_bid.offers.query("hour == 'HE03'")
    assert labelled(figure, "offer").get_data().values == pytest.approx(offers.price)
    assert labelled(figure, "cost").get_data().values == pytest.approx([10, 18, 28])
    assert labelled(figure, "offer").get_data().edges[-1] == pytest.approx(200)
    assert labelled(figure, "price paid").get_ydata() == pytest.approx([37.5, 37.5])
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_an_hour_with_no_answer_is_a_gap(day_bid):
    paid = labelled(day_bid.plot_offers(), "price paid").get_ydata()
    assert np.isnan(paid).tolist() == [False, True, False]
    bars, at_cost = day_bid.plot_profit().axes[0].containers
    np.testing.assert_allclose(bars.datavalues, day_bid.summary.profit)
    np.testing.assert_allclose(at_cost.datavalues, day_bid.summary.baseline_profit)
    image = day_bid.plot_prices().axes[0].images[0].get_array()
    assert image.mask[:, 1].all()
    assert image[:, 2].tolist() == day_bid.prices.query("hour == 'HE03'").lmp.tolist()


def test_the_network_marks_the_congested_branch_and_the_unit(day_bid):
    figure = day_bid.plot_network()
    buses = np.asarray(figure.axes[0].collections[0].get_offsets())
    np.testing.assert_allclose(labelled(figure, "congested").get_xydata()[:-1], buses[[2, 1]])
    np.testing.assert_allclose(labelled(figure, "the company's units").get_offsets(), buses[[0]])


def test_mark_ups_agree_with_brute_force():
    for _, network in servable_networks(4):
        result = pybid.bid(network, [1, 2], model="dc", ac_check=False, workers=1)
        curve = result.plot_markup().axes[0].lines[0].get_xydata()
        market = DcMarket(network)
        assert len(curve) == 12
        for multiplier, profit in curve[::3]:
            best, _ = market.profits({unit: multiplier * market.cost[unit] for unit in (0, 1)})
            assert profit == pytest.approx(best, abs=0.02)


def test_mark_ups_count_contracts_and_stay_within_the_prices_allowed():
    sold = pd.DataFrame({"bus": [2], "mw": [50], "price": [20]})
    result = pybid.bid("paper3", [2], model="dc", contracts=sold, prices=[20, 40, 60])
    multipliers, profits = result.plot_markup().axes[0].lines[0].get_data()
    assert profits[0] == pytest.approx(result.summary.baseline_profit[0])
    assert max(multipliers) == 2  # the last segment costs 30


def test_mark_ups_are_cleared_on_demand_and_a_stored_result_needs_no_market(tmp_path, monkeypatch):
    plain = pickle.loads(pickle.dumps(pybid.bid("paper3", [2], model="dc")))
    pybid.bid("paper3", [2], model="dc", out=tmp_path)
    with monkeypatch.context() as patched:
        patched.delattr(Session, "clear")
        assert "1,100.00" in plain._repr_html_()
        with pytest.raises(AttributeError, match="clear"):
            plain.plot_markup()
        stored = pybid.load(tmp_path).plot_markup().axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(stored, plain.plot_markup().axes[0].lines[0].get_xydata())


def test_what_cannot_be_drawn_is_named(day_bid):
    with pytest.raises(pybid.InputError, match="no network to draw in hour 'HE02'"):
        day_bid.plot_network("HE02")
    with pytest.raises(pybid.InputError, match="no offers to draw in hour 7"):
        day_bid.plot_offers(7)
    with pytest.raises(pybid.InputError, match="of clear has no mark-up"):
        pybid.clear("paper3", model="dc").plot_markup()


def test_a_lattice_is_drawn_as_one():
    bus = np.arange(400).reshape(20, 20)
    starts = np.concatenate([bus[:, :-1].ravel(), bus[:-1].ravel()])
    ends = np.concatenate([bus[:, 1:].ravel(), bus[1:].ravel()])
    points = place_buses(400, starts, ends)
    lengths = np.linalg.norm(points[starts] - points[ends], axis=1)
    assert 0.7 < lengths.min() < lengths.max() < 1.8
    assert np.linalg.norm(points[0] - points[-1]) > 25


@pytest.mark.parametrize("seed", range(12))
def test_islands_loops_and_twins_each_get_a_place(seed):
    rng = np.random.default_rng(seed)
    count = seed + 1
    points = place_buses(count, *rng.integers(count, size=(2, rng.integers(2 * count))))
    assert np.isfinite(points).all()
    assert len(np.unique(points.round(2), axis=0)) == count
