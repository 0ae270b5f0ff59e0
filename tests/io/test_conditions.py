"""The forms of the conditions that other tools' markets need."""

import pickle

import pandas as pd
import pytest

import pybid
from pybid.data.changes import Target
from tests.tables import day, merit_order, table


def read(conditions, case="paper3"):
    return pybid.read_market(case, load=day(1, 1, 1), conditions=conditions)._inputs({})


def test_a_wide_table_is_the_long_one_whatever_its_order():
    wide = pd.DataFrame({"hour": [3, 1, 2], "unit 2": [30, 10, 20.5], "unit 1": [0, 70, 80]})
    long = wide.melt("hour", var_name="unit", value_name="available")
    long["unit"] = long.unit.str.removeprefix("unit ")
    before, after = table("unit,available,cost", "1,5,9"), table("unit,available", "2,7")
    for tables in (lambda own: own, lambda own: [before, own, after]):
        assert read(tables(wide)).hashes == read(tables(long)).hashes
    hour = pickle.loads(pickle.dumps(read([before, wide, after]).hours[1]))
    assert hour.changes == {
        Target("unit", 0, "available"): 80,
        Target("unit", 0, "cost"): 9,
        Target("unit", 1, "available"): 7,
    }


def test_free_gives_an_hour_and_sets_nothing():
    hours = read(table("hour,unit,on", ",1,free", "2,1,on")).hours
    assert [dict(hour.changes) for hour in hours] == [{}, {Target("unit", 0, "on"): 1}, {}]


def test_only_a_unit_that_takes_power_has_a_minimum_below_zero():
    with pytest.raises(pybid.InputError, match=r"row 1, column 'minimum': -5 is below 0"):
        read(table("unit,minimum", "1,-5"))
    market = pybid.read_market(merit_order(), conditions=table("unit,minimum", "3,0"))
    market.units.loc[3, ["pmin", "pmax", "qmin", "qmax"]] = -20, 0, 0, 0
    market.conditions.loc[0, "minimum"] = -5
    assert pybid.clear(market, model="dc").dispatch.mw[2] == pytest.approx(-5)
