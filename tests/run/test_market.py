import shutil
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from pybid.data.case import Branches
from tests.runs import ROOT, assert_same_answer
from tests.tables import by_factor, day, quiet, table

pytestmark = quiet
INPUTS = ROOT / "tests/released/inputs"
DC = {"model": "dc", "workers": 1}
in_both_forms = pytest.mark.parametrize("name", ["market", "market.xlsx"])


@pytest.fixture
def folder(tmp_path):
    pybid.read_market("paper3").save(tmp_path / "folder")
    for name in ("load", "conditions", "owners", "contracts"):
        shutil.copy(INPUTS / f"{name}.csv", tmp_path / "folder")
    (tmp_path / "folder/Ramps.tsv").write_text("unit\tramp\n1\t35\n")
    return tmp_path / "folder"


def test_a_folder_is_its_tables_as_keywords_which_override_it(folder):
    tables = {name: INPUTS / f"{name}.csv" for name in ("load", "conditions", "contracts")}
    tables["ramps"] = table("unit,ramp", "1,35")
    market, settings = pybid.read_market(folder), {"multipliers": [1, 2], "ac_check": False, **DC}
    shutil.rmtree(folder)  # it was read once
    expected = pybid.bid("paper3", [2], **tables, **settings)
    assert set(expected.summary.status) == {"optimal"}
    assert_same_answer(pybid.bid(market, company="South", **settings), expected)
    heavier = pybid.clear(market, load=day(0.7, 1.2, 1.0), **DC)
    assert heavier.dispatch.query("hour == 3").mw.sum() == approx(200)
    assert "contracts are not used" in heavier.warnings[0]
    assert pybid.info(market).summary.units[0] == 2


def test_a_line_upgrade_a_new_unit_and_an_edited_table():
    market = pybid.read_market("paper3_tight", load=day(1.3))
    wider = market.copy()
    wider.branches.loc[2, "limit"] = 350
    assert pybid.clear(wider, **DC).prices.lmp.round(6).nunique() == 1
    assert pybid.clear(market, **DC).prices.lmp.round(6).nunique() == 3
    wider.units.loc[3] = {"bus": 3, "pmax": 300, "cost": "0.01 5 100", "name": "New"}
    wider.load.loc[0, "factor"] = 0.5
    cleared = pybid.clear(wider, **DC)
    assert cleared.summary.cost[0] == approx(0.01 * 100**2 + 5 * 100 + 100)
    assert cleared.dispatch.name[2] == "New"
    wider.buses.loc[7] = {"pd": 10}
    wider.branches.loc[4] = {"from_bus": 3, "to_bus": 7, "x": 0.1}
    wider.load = None
    assert pybid.clear(wider, **DC).flows.mw[3] == approx(10)
    assert (len(market.units), market.load.factor[0], market.ramps) == (2, 1.3, None)


@pytest.mark.parametrize(
    ("part", "row", "column", "value", "words"),
    [
        ("units", 2, "pmin", 900, "unit 2: Pmin 900 is above Pmax 250"),
        ("units", 2, "bus", 9, "unit 2: bus is '9', not a bus"),
        ("units", 1, "cost", "cheap", "unit 1: cost is 'cheap'"),
        ("units", 1, "cost", "50:1 20:2", "unit 1: the points' MW must rise"),
        ("units", 3, "pmax", 50, "unit 3: bus is blank"),
        ("units", 7, "pmax", 50, "units must be numbered 1 to 3"),
        ("branches", 3, "limit", -5, "branch 3: rateA is -5"),
        ("branches", 3, "limit", 0, "branch 3: the limit is 0"),
        ("buses", 2, "vmin", 1.5, "bus 2: Vmin 1.5 is above"),
    ],
)
def test_an_edit_is_checked_as_a_file_is(part, row, column, value, words):
    market = pybid.read_market("paper3")
    getattr(market, part).loc[row, column] = value
    with pytest.raises(pybid.InputError, match=words):
        pybid.clear(market, **DC)


def test_tables_are_checked_against_an_edited_network_and_a_stray_column_is_named():
    market = pybid.read_market("paper3", offers=INPUTS / "offers.csv")
    market.branches["limt"] = 5
    assert "column 'limt' of its branches is not used" in pybid.clear(market, **DC).warnings[0]
    market.units.loc[2, "pmax"] = 100
    with pytest.raises(pybid.InputError, match=r"offers\.csv, row 4.*unit 2 offers 230 MW"):
        pybid.clear(market, **DC)
    with pytest.raises(AttributeError, match="lod"):
        market.lod = "day"


@in_both_forms
@pytest.mark.parametrize("case", ["paper3", "case9Q", "case30pwl", "case118"])
def test_what_is_saved_reads_back_whole(tmp_path, name, case):
    load = pd.DataFrame(
        {"factor": [0.9, 1 / 3]}, pd.date_range("2025-03-04 17:00", periods=2, freq="h")
    )
    outages = [table("unit,available", "1,55.5"), table("branch,on", "2,off")]
    owners = table("unit,company", "1,=Nørd", "2,007")
    market = pybid.read_market(
        case, load=load, conditions=outages, owners=owners, scenarios=by_factor([1, 0.9])
    )
    market.units.loc[1, "name"] = "O'Neil; 50% [A]"
    market.dc_lines.loc[1] = {"from_bus": 1, "to_bus": 3, "pmax": 20, "loss_rate": 0.02}
    market.save(tmp_path / name)
    again = pybid.read_market(tmp_path / name)
    for part in ("buses", "units", "branches", "dc_lines"):
        assert getattr(again, part).shape == getattr(market, part).shape
    assert again.owners.company.tolist() == ["=Nørd", "007"]
    assert again.units.name[1] == "O'Neil; 50% [A]"
    assert_same_answer(pybid.clear(again, **DC), pybid.clear(market, **DC))


@in_both_forms
def test_buses_that_go_by_name_keep_them(tmp_path, name):
    case = pybid.read_case("paper3")
    labels = np.array(["North", "02", "it's 3"], object)
    market = pybid.read_market(replace(case, buses=replace(case.buses, label=labels)))
    market.units.loc[1, "bus"] = "02"
    market.save(tmp_path / name)
    assert pybid.clear(tmp_path / name, **DC).dispatch.bus.tolist() == ["02", "02"]


@in_both_forms
def test_only_a_saved_market_is_written_over_and_no_table_is_left_behind(tmp_path, name):
    market = pybid.read_market("paper3", load="day")
    market.save(tmp_path / name)
    market.branches.loc[1, "limit"] = 77
    market.save(tmp_path / name)
    with pytest.raises(pybid.InputError, match="already holds load"):
        pybid.read_market("case9").save(tmp_path / name)
    assert pybid.read_market(tmp_path / name).branches.limit[1] == 77


def test_a_users_own_files_are_not_written_over(tmp_path):
    (tmp_path / "case.m").write_text("mine")
    with pytest.raises(pybid.InputError, match=r"already holds case\.m"):
        pybid.read_market("paper3").save(tmp_path)
    assert (tmp_path / "case.m").read_text() == "mine"


def test_a_folder_names_what_it_does_not_use_or_cannot_tell(folder):
    (folder / "lod.csv").write_text("hour,factor\n1,1\n")
    assert "not used: lod.csv" in pybid.read_market(folder).notes[0]
    shutil.copy(folder / "load.csv", folder / "Load.txt")
    with pytest.raises(pybid.InputError, match=r"Load\.txt and load\.csv both give the load"):
        pybid.read_market(folder)
    shutil.copy(folder / "case.m", folder / "other.m")
    with pytest.raises(pybid.InputError, match=r"one network file.*case\.m, other\.m"):
        pybid.read_market(folder)


def test_a_folder_of_results_does_not_hide_the_case_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = pybid.clear("case14", out="case14", **DC)
    assert_same_answer(pybid.clear("case14", out="case14", **DC), first)


def test_a_new_field_changes_no_hash():
    @dataclass(frozen=True, eq=False)
    class Wider(Branches):
        length: float = 1.0

    case = pybid.read_case("paper3")
    wider = Wider(*(getattr(case.branches, each.name) for each in fields(Branches)))
    hashes = [
        pybid.audit(each, INPUTS / "offers.csv", **DC).options["hashes"]
        for each in (case, replace(case, branches=wider))
    ]
    assert (
        hashes[0]
        == hashes[1]
        == pybid.load(INPUTS.parent / "cfcc0be/stored/audit").options["hashes"]
    )


@in_both_forms
def test_the_reference_markets_save_and_read_back(shared, tmp_path, name):
    market = pybid.read_market(shared / "reference/markets/rts_july6")
    assert "not used: NOTICE.md;" in market.notes[0]
    market.save(tmp_path / name)
    assert_same_answer(pybid.clear(tmp_path / name, **DC), pybid.clear(market, **DC))
