"""Users' files against the objectives and prices that MATPOWER and PowerModels give for them."""

from dataclasses import replace

import pandas as pd
import pytest

import pybid
from pybid.data.case import DcLines
from pybid.io.cases import read_network
from pybid.io.loads import read_load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def expected(folder):
    return pd.read_csv(folder / "expected.csv").itertuples(index=False)


def cost(case, model):
    return pybid.clear(case, model=model, engine="embedded").summary.cost[0]


@pytest.mark.parametrize("name", ["spellings", "faults"])
def test_matpowers_cost_and_prices(name, shared):
    folder = shared / "data" / name
    prices = pd.read_csv(folder / "prices.csv").set_index(["file", "model"]).sort_index()
    for file, model, objective in expected(folder):
        result = pybid.clear(folder / file, model=model, engine="embedded")
        assert result.summary.cost[0] == pytest.approx(objective, abs=0.01), (file, model)
        listed = file if (file, model) in prices.index else "plain.m"
        theirs = prices.loc[listed, model].set_index("bus").price.to_dict()
        ours = result.prices.set_index("bus").lmp.dropna().to_dict()
        assert ours == pytest.approx(theirs, abs=2e-3), (file, model)


@pytest.mark.parametrize("name", ["activsg", "rts-gmlc"])
def test_larger_systems(name, shared):
    folder = shared / "data" / name
    for file, model, objective in expected(folder):
        # MATPOWER leaves DC lines out unless it is told otherwise.
        case = replace(pybid.read_case(folder / file), dc_lines=DcLines())
        assert cost(case, model) == pytest.approx(objective, abs=0.02), (file, model)


def test_rts_gmlcs_regional_load(shared):
    folder = shared / "data" / "rts-gmlc"
    case, path = pybid.read_case(folder / "RTS_GMLC.m"), folder / "DAY_AHEAD_regional_Load.csv"
    sums = [
        [h.bus_load[case.buses.area == a].sum() for a in (1, 2, 3)] for h in read_load(path, case)
    ]
    assert sums == pytest.approx(pd.read_csv(path)[["1", "2", "3"]].to_numpy())


# PowerModels reads or solves these differently; the values are how far apart that puts us.
DIFFERENT = {
    ("matpower/case5_gap.m", "ac"): 60,  # another local optimum, with negative costs
    ("pti/three_winding_mag_test.raw", "ac"): 0.1,  # it puts the magnetising branch behind the tap
    ("pti/two_winding_mag_test.raw", "ac"): 0.1,
    ("pti/vsc-hvdc_test.raw", "ac"): 0.2,  # it takes losses per ampere for losses per MW
}


def test_powermodels_ac_and_soc(shared):
    folder = shared / "data" / "powermodels"
    for file, model, objective in expected(folder):
        if model == "dc":  # theirs is another model
            continue
        case = read_network(folder / file)
        # PowerModels skips reactive costs, and gives a RAW file's units 1 $/MWh.
        case = replace(case, units=replace(case.units, reactive_cost=None))
        if file.endswith(".raw"):
            units = range(1, len(case.units) + 1)
            case = pybid.read_case(case, costs=pd.DataFrame({"unit": units, "c1": 1}))
        usual = (0.05 if model == "soc" else 0.01) if file.endswith(".raw") else 1
        slack = DIFFERENT.get((file, model), usual)
        assert cost(case, model) == pytest.approx(objective, abs=slack), (file, model)
