"""Every reference profit, from a separate implementation that settles every combination."""

import pandas as pd
import pytest

import pybid

pytestmark = pytest.mark.filterwarnings("ignore::pybid.ResultWarning")

MODELS = ["dc", "soc", "ac"]
DAYS = ["case14 1", "case118 5 10", "case118 21 52", "pglib_opf_case118_ieee 40 45"]


def assert_matches(summary, expected, model):
    assert set(summary.status) == {"locally_optimal" if model == "ac" else "optimal"}
    for ours, theirs in (("profit", "best"), ("baseline_profit", "at_cost")):
        assert summary[ours].tolist() == pytest.approx(expected[theirs].tolist(), abs=0.5, rel=1e-4)


def bid(case, units, model, **more):
    return pybid.bid(case, units=units.split(), model=model, ac_check=False, workers=1, **more)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("portfolio", [False, True], ids=["up to three units", "more"])
def test_best_profit(shared, model, portfolio):
    rows = pd.read_csv(shared / "reference/best_profit.csv", dtype={"units": str})
    rows = rows[(rows.model == model) & ((rows.units.str.count(" ") >= 3) == portfolio)]
    found = [bid(row.case, row.units, model).summary for row in rows.itertuples()]
    assert_matches(pd.concat(found), rows, model)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("day", DAYS)
def test_day_ahead(shared, day, model):
    case, _, units = day.partition(" ")
    rows = pd.read_csv(shared / "reference/day_ahead.csv", dtype={"units": str})
    rows = rows[(rows.case == case) & (rows.units == units) & (rows.model == model)]
    assert len(rows) == 24
    assert_matches(bid(case, units, model, load=shared / "data/load/day.csv").summary, rows, model)
