import numpy as np
import pytest

import pybid
from tests.networks import DcMarket, line, market, servable_networks

pytestmark = pytest.mark.filterwarnings("ignore::pybid.ResultWarning")


@pytest.mark.parametrize("ties", ["optimistic", "pessimistic"])
def test_a_cent_under_the_rival(ties):
    result = pybid.bid("paper3", units=[1], model="dc", cents=True, ties=ties)
    row = result.summary.iloc[0]
    assert result.offers.price[0] == 29.99
    assert row.profit == row.worst_profit == pytest.approx(19.99 * 100 / 3)
    assert row.status == "locally_optimal"
    assert np.isnan(row.bound)


def test_the_grids_offers_stay_when_rounding_would_lose():
    network = market([0, 50], [(1, 0, 100, 10.003, 0), (2, 0, 100, 90, 0)], [line(1, 2)])
    result = pybid.bid(network, units=[1], model="dc", segments=1, multipliers=[2], cents=True)
    assert result.offers.price.tolist() == pytest.approx([20.006])
    assert result.summary.status[0] == "optimal"
    assert "grid's offers are kept" in result.summary.note[0]


def test_polished_offers_stay_in_range_and_guarantee_no_less():
    for seed, network in servable_networks(6, ties=True):
        settings = {"units": [1, 2], "model": "dc", "segments": 2, "ac_check": False}
        plain, polished = (pybid.bid(network, cents=c, **settings) for c in (False, True))
        offers = polished.offers
        assert offers.price.between(offers.cost - 1e-9, 3.75 * offers.cost + 1e-9).all(), seed
        assert offers.price.tolist() == pytest.approx(offers.price.round(2).tolist(), abs=1e-9)
        returned = {unit - 1: own.price.to_numpy() for unit, own in offers.groupby("unit")}
        worst = DcMarket(network, 2).profits(returned)[1]
        assert polished.summary.worst_profit[0] == pytest.approx(worst, abs=0.02)
        assert worst >= plain.summary.worst_profit[0] - 0.02
