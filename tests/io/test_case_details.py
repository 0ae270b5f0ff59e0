"""Start-up costs, fuels and emergency ratings, which only some markets use."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_equal

import pybid
from tests.io.samples import CASE, RAW, edited
from tests.tables import table

DETAILED = (
    edited(edited(CASE, "150 0 0", "150 0 180"), "2 0 0 3 0.01", "2 900 40 3 0.01")
    + "mpc.genfuel = {'coal'; 'ng'; ''};\n"
)


def read(tmp_path, text, name="small.m", **keywords):
    (tmp_path / name).write_text(text)
    return pybid.read_case(tmp_path / name, **keywords)


def test_they_are_read_and_outlast_a_table_of_costs(tmp_path):
    case = read(tmp_path, DETAILED, costs=table("unit,c1", "1,5"))
    assert case.units.startup_cost.tolist() == [900, 0, 0]
    assert case.units.shutdown_cost.tolist() == [40, 0, 0]
    assert case.units.fuel == ("coal", "ng", "")
    assert_equal(case.branches.emergency_limit, [180, np.nan, np.nan])


def test_a_fuel_may_follow_the_name_and_the_type(tmp_path):
    cells = "{'A' 'CT' 'Oil'; 'B' 'PV' 'Solar'; 'C' 'CC' 'NG'}"
    case = read(tmp_path, edited(CASE, "{'Alder'; 'Birch'; 'Cedar'}", cells))
    assert (case.units.name, case.units.fuel) == (("A", "B", "C"), ("Oil", "Solar", "NG"))


@pytest.mark.parametrize("nonsense", ["-5", "NaN", "-Inf"])
def test_nonsense_in_them_leaves_a_case_readable(tmp_path, nonsense):
    case = read(tmp_path, edited(edited(DETAILED, "180", nonsense), "900", "NaN"))
    assert np.isnan(case.branches.emergency_limit).all()
    assert case.units.startup_cost[0] == 0


def test_psse_gives_ratec(tmp_path):
    costs = table("unit,c1", "1,5", "2,6")
    text = edited(edited(RAW, "60,0,0", "60,70,80"), "250,0,0", "250,0,many")
    assert_equal(read(tmp_path, text, "a.raw", costs=costs).branches.emergency_limit, [80, np.nan])
    text = edited(RAW, "250,0,0", "250,0,300")
    assert read(tmp_path, text, "a.raw", costs=costs).branches.emergency_limit[1] == 300


@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_they_are_edited_and_saved(tmp_path, name):
    market = pybid.read_market(read(tmp_path, DETAILED))
    market.units.loc[2, ["startup_cost", "fuel"]] = 75.5, "oil"
    market.branches.loc[2, "emergency_limit"] = np.inf
    market.save(tmp_path / name)
    again = pybid.read_market(tmp_path / name)
    assert again.units.startup_cost.tolist() == [900, 75.5, 0]
    assert again.units.shutdown_cost.tolist() == [40, 0, 0]
    assert again.units.fuel.tolist() == ["coal", "oil", ""]
    assert_equal(again.branches.emergency_limit.tolist(), [180, np.inf, np.nan])
    market.branches.loc[3, "emergency_limit"] = 0
    with pytest.raises(pybid.InputError, match="branch 3: emergency_limit must be above 0"):
        market.save(tmp_path / name)


def test_a_case_built_without_them_has_blanks():
    case = pybid.read_case("paper3")
    units = replace(case.units, startup_cost=None, shutdown_cost=None, fuel=None)
    branches = replace(case.branches, emergency_limit=None)
    market = pybid.read_market(replace(case, units=units, branches=branches))
    market.units.loc[1, "startup_cost"] = 5
    assert market.branches.emergency_limit.isna().all()
    assert market._inputs({}).case.units.startup_cost.tolist() == [5, 0]
