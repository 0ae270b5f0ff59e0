"""The checker must catch a schedule that is spoiled in each way."""

import re
from pathlib import Path

import pytest

from tests.day_ahead.checker import faults_of
from tests.day_ahead.markets import clear, triangle
from tests.tables import quiet, table

pytestmark = quiet

INPUTS = triangle(
    [70, 190, 200, 80],
    commitment=table(
        "unit,startup_cost,no_load_cost,shutdown_cost,min_up,initial_hours,must_run,"
        "startup_limit,shutdown_limit",
        "1,,,,,5,1,,",
        "2,300,100,20,2,-3,,70,70",
    ),
    conditions=table("unit,hour,on", "3,1,0"),
    ramps=table("unit,ramp,initial", "1,60,80"),
    storage=table("name,bus,mw,mwh,charge_efficiency", "battery,3,10,30,0.9"),
    reserves=table("product,mw,minutes", "spin,12,20"),
    reserve_offers=table("unit,product,mw,price", "1,spin,30,2", "battery,spin,30,1"),
    contingencies="all",
    interfaces=table("interface,branch,max", "west,1,105", "west,3,"),
)


@pytest.fixture(scope="module")
def frames():
    return clear(INPUTS).frames


def test_it_passes_the_schedule_as_cleared(frames):
    assert faults_of(INPUTS, frames) == {}
    assert frames["commitment"].query("unit == 2").on.tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("kind", "frame", "rows", "column", "value"),
    [
        ("balance", "dispatch", "hour == 2 and unit == 3", "mw", 1),
        ("limits", "dispatch", "hour == 2 and unit == 2", "mw", 19),
        ("limits", "dispatch", "hour == 1 and unit == 2", "mw", 1),
        ("minimum times", "commitment", "hour == 3 and unit == 2", "on", False),
        ("must run", "commitment", "hour == 4 and unit == 1", "on", False),
        ("starts", "commitment", "hour == 2 and unit == 2", "start", False),
        ("ramps", "dispatch", "hour == 1 and unit == 1", "mw", 141),
        ("ramps", "dispatch", "hour == 4 and unit == 1", "mw", 30),
        ("start-up limit", "dispatch", "hour == 2 and unit == 2", "mw", 71),
        ("shut-down limit", "dispatch", "hour == 3 and unit == 2", "mw", 71),
        ("store power", "storage", "hour == 1", "charge", 11),
        ("both ways", "storage", "hour == 1", "discharge", 1),
        ("level", "storage", "hour == 2", "level", 1),
        ("level bounds", "storage", "hour == 2", "level", 31),
        ("final level", "storage", "hour == 4", "level", 14),
        ("requirement", "reserves", "hour == 2", "mw", 5),
        ("headroom", "dispatch", "unit == 1", "mw", 150),
        ("minutes", "reserves", "unit == 1", "mw", 21),
        ("reserve offers", "reserves", "unit == 1", "mw", 31),
        ("store reserve", "reserves", "unit == 'battery'", "mw", 21),
        ("flows", "flows", "hour == 1 and branch == 1", "mw", 0),
        ("line", "flows", "hour == 1 and branch == 2", "mw", -161),
        ("interface", "flows", "hour == 1 and branch != 2", "mw", 53),
        ("contingency", "flows", "hour == 1 and branch != 1", "mw", 101),
        ("cost", "summary", "hour == 4", "cost", 0),
        ("make-whole", "settlement", "unit == 1", "make_whole", 1),
        ("settlement", "settlement", "unit == 'battery'", "energy", 1),
        ("settlement", "reserves", "hour == 2", "price", 99),
        ("profit", "dispatch", "hour == 4 and unit == 2", "profit", 1),
    ],
)
def test_it_catches_a_spoiled_schedule(frames, kind, frame, rows, column, value):
    spoiled = frames[frame].copy()
    spoiled.loc[spoiled.query(rows).index, column] = value
    assert kind in faults_of(INPUTS, {**frames, frame: spoiled})


@pytest.mark.parametrize(
    ("kind", "name", "changes"),
    [
        ("minimum times", "commitment", {"min_down": 5}),
        ("cost", "commitment", {"shutdown_cost": 21}),
        ("conditions", "conditions", {"unit": 1}),
        ("most starts", "commitment", {"max_starts": 0}),
        ("cycles", "storage", {"max_cycles": 0.01}),
        ("level", "storage", {"inflow": 1}),
        ("store reserve", "reserves", {"duration": 50}),
    ],
)
def test_it_catches_the_schedule_of_another_market(frames, kind, name, changes):
    assert kind in faults_of(INPUTS | {name: INPUTS[name].assign(**changes)}, frames)


@pytest.mark.parametrize(
    ("kind", "name", "lines"),
    [
        ("limit", "limits", ("limit,unit,max", "plant,2,21")),
        ("limit", "limits", ("limit,unit,weight,max,per", "fuel,1,2,700,day")),
        ("limit", "limits", ("limit,unit,min,per", "take,3,500,run")),
        ("store power", "conditions", ("unit,available", "battery,0.1")),
        ("set level", "conditions", ("unit,hour,level", "battery,2,1")),
        ("line", "conditions", ("branch,hour,limit", "3,2,5")),
        ("ramps", "conditions", ("unit,hour,ramp", "1,2,1")),
        ("cost", "conditions", ("unit,hour,startup_cost", "2,2,310")),
    ],
)
def test_it_catches_a_schedule_that_ignores_a_table(frames, kind, name, lines):
    assert kind in faults_of(INPUTS | {name: table(*lines)}, frames)


@pytest.mark.parametrize("name", ["plain", "checker", "brute_force"])
def test_it_imports_nothing_of_the_model(name):
    text = Path(__file__).with_name(f"{name}.py").read_text()
    imported = set(re.findall(r"^\s*(?:from|import) ((?:tests\.\w+\.)?\w+)", text, re.MULTILINE))
    assert "numpy" in imported
    assert imported <= {"itertools", "types", "numpy", "scipy", "tests.day_ahead.plain"}
