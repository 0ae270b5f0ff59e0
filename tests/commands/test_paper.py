import json
from functools import cache

import pandas as pd
import pytest

import pybid
from pybid.cli import main
from pybid.report.text import describe
from tests.engines.both import on_both_engines

by_both_methods = pytest.mark.parametrize("method", ["search", "misocp"])


@cache
def studies(engine, method):
    if method == "misocp":
        pytest.importorskip("pyscipopt")
    return pybid.paper(engine=engine, method=method, workers=1)


@on_both_engines
@by_both_methods
def test_tables_iii_and_iv(engine, method):
    result = studies(engine, method)
    assert set(result.summary.status) == {"optimal", "locally_optimal"}
    assert set(result.summary.engine) == {engine}
    rows = result.scenarios.set_index(["model", "scenario", "unit"])
    assert len(rows) == 24
    slip = rows.loc["dc", 5, 1]
    assert [slip.profit, slip.ac_profit] == pytest.approx([840.07, 855.34], abs=0.02)
    assert "one direction" in slip.note
    rest = rows.drop(("dc", 5, 1))
    assert rest.profit.tolist() == pytest.approx(rest.paper_profit.tolist(), rel=1e-3)
    assert rest.lmp.tolist() == pytest.approx(rest.paper_lmp.tolist(), abs=0.01)
    relaxed = rows.loc["soc"].drop(5)
    assert relaxed.ac_profit.tolist() == pytest.approx(relaxed.profit.tolist(), rel=1e-4)


@on_both_engines
@by_both_methods
def test_three_bus_reference_values(engine, method, shared):
    ours = studies(engine, method).scenarios.set_index(["model", "scenario", "unit"]).profit
    reference = pd.read_csv(shared / "reference" / "paper3.csv").query("model != 'ac'")
    assert len(reference) == 12
    for row in reference.itertuples():
        found = [ours[row.model, row.scenario, unit] for unit in (1, 2)]
        assert found == pytest.approx([row.profit_1, row.profit_2], rel=1e-3)


@on_both_engines
def test_the_larger_studies(engine):
    day = (result := studies(engine, "search")).day_ahead.pivot(index="hour", columns="model")
    assert len(day) == 24
    assert day["profit"].loc[18, ["soc", "dc"]].tolist() == pytest.approx([1531.31, 1798.54], 1e-4)
    assert (day["ac_profit"].max(axis=1) <= day["profit", "ac"] + 0.05).all()
    totals = result.companies.groupby(["company", "model"])[["profit", "ac_profit"]].sum()
    assert totals.profit.tolist() == pytest.approx([4404.63, 3680.74, 2072.49, 1899.87], rel=1e-4)
    assert totals.ac_profit.tolist() == pytest.approx([3714.76] * 2 + [1858.78] * 2, rel=1e-4)


def test_the_text_sets_ours_beside_the_printed():
    text = describe(studies("embedded", "search"))
    (scenario_5,) = [line for line in text.splitlines() if line.split()[:3] == ["dc", "5", "1"]]
    assert scenario_5.split()[3:9] == ["37.50", "40.50", "42.00", "840.07", "666.67", "855.34"]
    assert "Scenario 5 on dc, unit 1: the paper limits a line in one direction" in text


def test_json_and_out(capsys, tmp_path):
    assert main(["paper", "--json", "--workers", "1", "--out", str(tmp_path / "run")]) == 0
    first = json.loads(capsys.readouterr().out)["scenarios"][0]
    assert first.keys() >= {"model", "scenario", "unit", "profit", "paper_profit"}
    assert pybid.load(tmp_path / "run").scenarios.profit[0] == pytest.approx(first["profit"])
