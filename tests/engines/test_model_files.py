"""`write_model`: solvers that know nothing of pybid read the file, and earn the search's profit."""

import re

import highspy
import pandas as pd
import pyscipopt
import pytest

import pybid
from pybid.cli import main
from tests.engines.both import needs_julia, on_both_engines
from tests.engines.markets import awkward

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FUTURES = pd.DataFrame({"scenario": ["low", "high"], "probability": 0.5, "factor": [0.8, 1.1]})
LOAD = pd.DataFrame({"hour": [1, 2], "factor": [0.5, 0.7]})
RAMPS = pd.DataFrame({"unit": [1, 2], "ramp": [15, 40]})


def written(path, case="paper3", **settings):
    settings = {"model": "dc", "multipliers": [1, 1.5, 3], "ac_check": False} | settings
    return pybid.bid(case, [1], write_model=path, workers=1, **settings)


def on_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def on_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


@on_both_engines
@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    "settings",
    [{}, {"voll": 80}, {"load": LOAD, "ramps": RAMPS}, {"scenarios": FUTURES, "beta": 0.5}],
    ids=lambda settings: "-".join(settings),
)
def test_the_objective_is_the_profit_in_dollars(engine, ending, settings, tmp_path):
    path = tmp_path / f"model.{ending}"
    summary = written(path, awkward("paper3"), engine=engine, **settings).summary
    assert set(summary.status) == {"optimal"}
    assert on_highs(path) == pytest.approx(summary.get("objective", summary.profit).sum(), abs=0.02)


@on_both_engines
@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_the_cones_are_in_the_file_and_its_names_tell_the_answer(engine, ending, tmp_path):
    path = tmp_path / f"model.{ending}"
    result = written(path, model="soc", engine=engine)
    model = on_scip(path)
    model.setParams({"limits/gap": 1e-4, "limits/nodes": 5000})
    model.optimize()
    found = {each.name: model.getVal(each) for each in model.getVars()}
    # With no losses it would be 666.67.
    assert model.getObjVal() == pytest.approx(result.summary.profit[0], rel=2e-3)
    assert found["I_unit1_segment1_price3"] == pytest.approx(1)
    assert found["lambda_p_bus3"] == pytest.approx(result.prices.lmp[2], abs=0.02)
    assert 100 * found["p_unit1_segment1"] == pytest.approx(result.dispatch.mw[0], abs=0.1)
    rows = [each.name for each in model.getConss(transformed=False)]
    assert {"strong_duality", "active_balance_bus3", "voltage_product_bus1_bus2"} <= set(rows)
    assert len(set(rows)) == len(rows)
    assert [name for name in [*found, *rows] if not re.fullmatch(r"[a-zA-Z]+_\w+", name)] == []


@needs_julia
@pytest.mark.parametrize("ending", ["mof.json", "nl", "cbf"])
def test_julia_writes_jumps_other_formats(ending, tmp_path):
    written(tmp_path / f"model.{ending}", model="soc", engine="julia")
    mark = {"mof.json": "SecondOrderCone", "nl": "O0 1", "cbf": "OBJSENSE\nMAX"}[ending]
    assert mark in (tmp_path / f"model.{ending}").read_text()


def test_each_hour_has_a_file_beside_the_results(tmp_path):
    out = tmp_path / "new"
    profits = written(out / "model.lp", load=LOAD, out=out).summary.profit
    assert [on_highs(out / f"model-{hour}.lp") for hour in (1, 2)] == pytest.approx(profits)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("case.m", "--model dc", "must end in one of .lp, .mps"),
        ("model.cbf", "--model dc", "--engine julia"),
        ("model.lp", "--model ac", "no MISOCP to write"),
        ("model.lp", "--model dc --ties pessimistic", "no MISOCP to write"),
        ("absent/model.lp", "--model dc", "absent"),
    ],
)
def test_refusals_leave_no_file(name, flags, words, tmp_path, capsys):
    line = ["bid", "paper3", "--units", "1", "--write-model", str(tmp_path / name), *flags.split()]
    assert main(line) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
