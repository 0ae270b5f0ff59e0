"""The day-ahead markets of ../shared, whose values come from a separate implementation."""

import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.day_ahead.checker import check
from tests.day_ahead.markets import DC
from tests.day_ahead.references import plain_inputs
from tests.engines.both import on_both_engines
from tests.tables import quiet

pytestmark = quiet


@on_both_engines
@pytest.mark.parametrize(
    "name", ["commitment", "commitment_ramps", "storage", "reserves", "contingencies", "all"]
)
def test_cost_make_whole_and_prices(shared, name, engine):
    folder = shared / "reference" / "markets"
    result = pybid.clear(folder / name, engine=engine, **DC)
    check(plain_inputs(folder / name), result.frames)
    expected = pd.read_csv(folder / "cost.csv", index_col="market").loc[name]
    assert result.summary.cost.sum() == approx(expected.cost, abs=0.01)
    if pd.notna(expected.make_whole):
        assert result.settlement.make_whole.sum() == approx(expected.make_whole, abs=0.01)
    prices = pd.read_csv(folder / "prices.csv").query("market == @name").set_index(["hour", "bus"])
    found = result.prices.set_index(["hour", "bus"]).lmp[prices.index]
    assert found.tolist() == approx(prices.lmp.tolist(), abs=0.001)


def test_a_day_of_rts_gmlc(shared):
    folder = shared / "reference" / "markets" / "rts_july6"
    result = pybid.clear(folder, **(DC | {"gap": 1e-6}))
    check(plain_inputs(folder), result.frames)
    assert result.summary.cost.sum() == approx(2_027_222.36, rel=1e-6)
