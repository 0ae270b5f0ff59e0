"""Real auctions, against their operators' prices."""

from pytest import approx

import pybid
from tests.exchange.markets import BATTERY
from tests.tables import quiet

pytestmark = quiet


def omie(shared, *names):
    names = *names, "marginalpdbc.tar.gz", "LISTA_UNIDADES.XLS.gz"
    return pybid.read_market([shared / "data" / "omie" / name for name in names])


def test_every_price_of_jepx(shared):
    prices = pybid.clear(shared / "data" / "jepx").prices
    assert len(prices.drop_duplicates(["hour", "area"])) == 2069
    assert (prices.difference == 0).all()


def test_omies_curves_and_best_responses_to_them(shared):
    market = omie(shared, "curva_pbc_uof_20240201.1.gz")
    assert pybid.clear(market).prices.difference.abs().max() < 0.4
    for company in ("Iberdrola", "Endesa", "Naturgy", "EDP"):
        summary = pybid.bid(market, company=company).summary
        assert set(summary.status) == {"optimal"}
    assert (summary.profit - summary.baseline_profit).sum() == approx(57_000, rel=0.06)


def test_omies_orders(shared):
    names = "CAB_20250621.1.gz", "DET_20250621.1.gz", "capacidad_inter_pbc_20250621.1"
    prices = pybid.clear(omie(shared, *names)).prices
    assert prices.hour[prices.difference != 0].nunique() <= 3
    assert prices.eval("low <= published <= high").all()


def test_iberdrolas_offers_from_a_week_of_history(shared):
    market = omie(shared, "curva_pibc_uof_202402_session1.tar.xz")
    result = pybid.backtest(market, company="Iberdrola", history=7, workers=1)
    assert result.score.set_index("strategy").score["best"] > 0.48


def test_a_battery_in_kyushu(shared):
    battery = BATTERY.assign(bus="Kyushu", charge_efficiency=0.95, discharge_efficiency=0.95)
    prices = shared / "data" / "jepx" / "spot_summary_2025.csv.gz"
    result = pybid.backtest(prices, storage=battery, units="battery", hours=24 * 14, workers=1)
    assert result.score.set_index("strategy").score["best"] > 0.81
