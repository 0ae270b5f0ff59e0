"""A submission is judged from outside: by its cells, and by what `evaluate` makes of the file."""

import json
import pickle
import warnings
from functools import partial
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import pybid
from pybid.bidding.day_ahead import method
from pybid.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pybid.ResultWarning")

DC = {"model": "dc", "ac_check": False, "workers": 1}
EVENING = {"start": 19, "hours": 2, **DC}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def one_bus(load, *units):
    """Each unit is a name, Pmin, Pmax and a cost in $/MWh."""
    gen = np.zeros((len(units), 10))
    gen[:, [0, 5, 6, 7]] = 1, 1, 100, 1
    gen[:, [9, 8]] = [unit[1:3] for unit in units]
    return {
        "baseMVA": 100,
        "bus": np.array(
            [[at, 4 - at, load * (at == 1), 0, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9] for at in (1, 2)]
        ),
        "gen": gen,
        "branch": np.array([[1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360]]),
        "gencost": np.array([[2, 0, 0, 2, unit[3], 0] for unit in units], float),
        "gen_name": [unit[0] for unit in units],
    }


def earned(case, path, **arguments):
    return (
        pybid.evaluate(case, path, **arguments, errors="none")
        .summary[["profit", "worst_profit"]]
        .sum()
        .tolist()
    )


def assert_fit_to_submit(table):
    money = table.filter(regex="price|startup|no_load").to_numpy(float)
    assert np.nanmax(np.abs(100 * money - np.round(100 * money))) < 1e-6
    assert not (np.diff(table.filter(regex=r"^price\d")) <= 0).any()
    assert not (np.diff(table.filter(regex=r"^mw\d")) <= 0).any()
    assert (table["mw1"] >= table["pmin"]).all()


def test_steps_are_cumulative_and_joined_and_keep_their_true_cost():
    """Unit 2 runs 60 MW at a cost of 11 $/MWh, though the secant over its one step is 19.33."""
    market = {"load": pd.DataFrame({"hour": [1], "factor": 1.3}), **DC}
    result = pybid.bid("paper3", [2], prices=[35], **market)
    assert result.offers.price.tolist() == [35, 35, 35]
    result.to_submission("offers.csv")
    assert pd.read_csv("offers.csv").to_numpy().tolist() == [[1, 2, 0, 250, 35]]
    again = pybid.evaluate("paper3", "offers.csv", **market)
    assert again.summary.profit[0] == pytest.approx(60 * (35 - 11))
    pd.testing.assert_frame_equal(again.offers, result.offers)
    assert again.warnings == ()


def test_a_price_that_would_round_past_a_rival_is_mended():
    case = one_bus(100, ("ours", 0, 120, 10), ("theirs", 0, 200, 24.998))
    sent = pybid.bid(case, "ours", prices=[24.996], segments=1, **DC).to_submission("offers.csv")
    assert sent.submission.price1.tolist() == [24.99]
    assert sent.summary.mended[0]
    assert earned(case, "offers.csv", **DC) == pytest.approx([1499, 1499])


def test_a_rounding_into_a_tie_is_mended_though_its_best_case_gains():
    case = one_bus(100, ("ours", 0, 120, 10), ("theirs", 0, 200, 25))
    pybid.bid(case, "ours", prices=[24.996], segments=1, **DC).to_submission("offers.csv")
    assert earned(case, "offers.csv", **DC) == pytest.approx([1499, 1499])


def test_a_price_is_not_rounded_into_mitigation():
    case, market = (
        one_bus(100, ("ours", 0, 120, 10.004), ("theirs", 0, 200, 90)),
        {"mitigation": True, **DC},
    )
    market |= {"conduct_percent": 50, "impact_percent": 10}
    pybid.bid(case, "ours", multipliers=[1.5], **market).to_submission("offers.csv")
    assert earned(case, "offers.csv", **market)[0] == pytest.approx(100 * (15.00 - 10.004))


def test_a_loss_that_no_rounding_mends_is_told():
    """The grid's price lies between two rivals within one cent, and either cent is far worse."""
    units = ("ours", 0, 60, 10), ("low", 0, 50, 24.991), ("high", 0, 200, 24.999)
    sold = pd.DataFrame({"bus": [1], "mw": [1e5], "price": 25, "kind": "purchase"})
    result = pybid.bid(
        one_bus(100, *units), "ours", prices=[24.995], contracts=sold, rules="cap=24.995", **DC
    )
    with pytest.warns(
        pybid.ResultWarning, match=r"as rounded, the offers can earn \$\d+.\d\d less"
    ):
        result.to_submission("offers.csv")


def test_mw_get_more_digits_only_where_a_kilowatt_loses_the_hour():
    case = one_bus(100.0004, ("ours", 0, 50.0005, 10), ("theirs", 0, 50, 20))
    sent = pybid.bid(case, "ours", **DC).to_submission("offers.csv")
    assert sent.submission.filter(regex="^mw").max(axis=None) == 50.0005
    assert sent.summary.profit[0] == pytest.approx(sent.summary.unrounded_profit[0], abs=0.01)


@pytest.mark.parametrize(("sold", "mw", "written"), [(0, 39.99955, 39.999), (500, 39.99965, 40)])
def test_a_breakpoint_stays_on_its_side_of_a_price_step(sold, mw, written):
    """The price falls from 50 to 20 at 39.9996 MW, which suits a company that has sold forward."""
    case = one_bus(100, ("ours", 0, 45, 10), ("low", 0, 60.0004, 20), ("high", 0, 200, 50))
    steps = pd.DataFrame({"unit": 1, "segment": [1, 2], "mw": [mw, 45 - mw], "price": 10})
    steps = steps[: 1 if sold else 2]
    market = {"contracts": pd.DataFrame({"bus": [1], "mw": sold, "price": 30}), **DC}
    result = pybid.bid(case, "ours", offers=steps, prices=[60], **market)
    assert result.to_submission("offers.csv").submission.mw1.tolist() == [written]
    assert earned(case, "offers.csv", **market)[1] == pytest.approx(
        result.summary.profit[0], abs=0.05
    )


@pytest.mark.parametrize("seed", range(6))
def test_any_bid_passes_its_rules_and_earns_what_is_said(seed):
    random = np.random.default_rng(seed)
    rules = ["markup=0.137", "tick=0.025", "cap=33.333,floor=12.345", "segments=2", "aeso", None]
    market = {"load": pd.DataFrame({"hour": [1, 2], "factor": random.uniform(0.6, 1.3, 2)})}
    market |= {"rules": rules[seed], "ties": ["optimistic", "pessimistic"][seed % 2], **DC}
    if seed > 2:
        factors = random.uniform(0.8, 1.2, 2)
        market["scenarios"] = pd.DataFrame(
            {"scenario": ["a", "b"], "factor": factors, "probability": 0.5}
        )
    result = pybid.bid(
        "paper3_tight", [1 + seed % 2], multipliers=random.uniform(1, 3, 3), **market
    )
    sent = result.to_submission("offers.csv")
    assert_fit_to_submit(pd.read_csv("offers.csv"))
    again = earned("paper3_tight", "offers.csv", **market)
    assert again == pytest.approx(sent.summary[["profit", "worst_profit"]].sum().tolist())
    assert again[0] > result.summary.profit.sum() - 0.01 * result.dispatch.mw.sum()


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(method, "Patience", partial(method.Patience, 1, 1))
        units = ["combined_2", "wind", "solar", "battery"]
        grid = {"multipliers": [1.3333], "prices": [7.777], "startup_multipliers": [1.11111]}
        return pybid.bid("town6", units, out=folder, **grid, **EVENING, errors="none"), folder


def test_every_part_of_every_unit_reads_back_alone(town):
    sent = town[0].to_submission("offers.xlsx")
    table = pd.read_excel("offers.xlsx")
    assert_fit_to_submit(table)
    assert table.unit.tolist() == ["combined_2", "wind", "solar", "battery"] * 2
    wind = pd.read_csv(files("pybid.io") / "town6/conditions.csv", index_col="hour").wind
    assert (
        table[table.unit == "wind"].filter(regex="^mw").max(axis=1).tolist() == wind[18:20].tolist()
    )
    assert table.loc[0, ["pmin", "no_load", "spinning_reserve_mw"]].tolist() == [30, 1140, 20]
    table.loc[0, ["startup1", "startup2", "no_load", "spinning_reserve_price"]] = 1, 2, 3, 4
    table.loc[3, ["pmin", "mw1", "price1", "mw2", "price2"]] = -5, 0, 6, 7, 8
    edited = pybid.evaluate("town6", table, **EVENING, errors="none")
    assert edited.options["units"] == [3, 6, 7, "battery"]
    assert edited.startup_offers.price[:2].tolist() == [1, 2]
    assert edited.no_load_offers.price[0] == 3
    reserve = edited.reserve_offers.query("hour == 19").set_index("unit")
    assert reserve.loc[[3, 1], ["price", "cost"]].to_numpy().tolist() == [[4, 2.5], [3, 3]]
    assert edited.storage_offers.iloc[0, 2:].tolist() == [5, 6, 7, 8, 1]
    profit = earned("town6", "offers.xlsx", **EVENING)[0]
    assert profit == pytest.approx(sent.summary.profit.sum())
    assert profit == pytest.approx(town[0].summary.profit.sum(), abs=5)


def test_a_stored_bid_is_submitted_as_the_live_one(town):
    result, folder = town
    sent = pybid.load(folder).to_submission("offers.csv")
    pd.testing.assert_frame_equal(sent.submission, result.to_submission("live.csv").submission)


def test_a_folder_whose_market_is_changed_or_missing_says_what_to_do(tmp_path):
    result = pybid.bid(
        "paper3", [2], load=pd.DataFrame({"hour": [1], "factor": 1}), out="run", **DC
    )
    assert len(pickle.loads(pickle.dumps(result)).to_submission("offers.csv").submission) == 1
    (tmp_path / "run/pybid-run/market/load.csv").write_text("hour,factor\n1,0.9\n")
    with pytest.raises(pybid.InputError, match="the load is not as it was"):
        pybid.load("run").to_submission("offers.csv")
    (tmp_path / "run/pybid-run/bid.json").unlink()
    with pytest.raises(pybid.InputError, match="run the same bid again with --submit"):
        pybid.load("run").to_submission("offers.csv")


def test_rivals_keep_their_reserve_and_their_offers():
    market = {"reserves": pd.DataFrame({"product": ["10 min"], "mw": [120]}), **DC}
    rivals = pd.DataFrame({"unit": [1], "segment": 1, "mw": 200, "price": 24})
    result = pybid.bid("paper3", [2], offers=rivals, multipliers=[2], prices=[0], **market)
    result.to_submission("offers.csv")
    again = pybid.evaluate("paper3", [rivals, "offers.csv"], units=[2], **market)
    assert again.summary.profit[0] == pytest.approx(result.summary.profit[0], abs=0.05)
    assert set(again.reserve_offers.unit) == {1, 2}


@pytest.mark.parametrize(
    ("load", "written"),
    [
        ({"Delivery Date": "07/06/2024", "Hour Ending": ["HE23", "HE24"]}, ["07/06/2024", "HE24"]),
        ({"date": ["2024-07-06", "2024-07-07"], "hour": [24, 1]}, ["2024-07-07", 1]),
        (
            {"time": ["2024-11-03T01:00-04:00", "2024-11-03T01:00-05:00"]},
            ["2024-11-03T01:00-05:00"],
        ),
    ],
)
def test_the_users_own_dates_and_hours(load, written):
    market = {"load": pd.DataFrame({**load, "factor": [0.7, 1.0]}), **DC}
    result = pybid.bid("paper3", [2], **market)
    result.to_submission("offers.csv")
    assert pd.read_csv("offers.csv").iloc[1, : len(written)].tolist() == written
    again = pybid.evaluate("paper3", "offers.csv", **market).summary.profit
    assert again.tolist() == pytest.approx(result.summary.profit.tolist(), abs=0.05)


def test_cumulative_mw_count_from_each_hours_own_pmin():
    case = one_bus(100, ("ours", 10, 80, 10), ("theirs", 0, 200, 50))
    load = pd.DataFrame({"hour": [1, 2], "factor": 1})
    least = pd.DataFrame({"hour": [1, 2], "unit": "ours", "minimum": [10, 40]})
    curve = pd.DataFrame({"unit": ["ours"], "MW1": 60, "Price1": 12, "MW2": 80, "Price2": 70})
    market = pybid.clear(case, model="dc", load=load, conditions=least, offers=curve)
    assert market.dispatch.query("unit == 1").mw.tolist() == [60, 60]


def test_odd_names_stay_text_and_a_european_spreadsheet_may_save_the_file(tmp_path):
    names = "=1+1", "twin", "twin", "1"
    case = one_bus(150, *((name, 0, 100 / 3, 10) for name in names), ("theirs", 0, 200, 25))
    result = pybid.bid(case, [1, 2, 3, 4], multipliers=[1], **DC)
    result.to_submission("offers.csv")
    text = (tmp_path / "offers.csv").read_text()
    assert [line.split(",")[1] for line in text.splitlines()] == ["unit", "'=1+1", "2", "3", "4"]
    saved = text.replace(".0\n", "\n").replace(".0,", ",").replace(",", ";").replace(".", ",")
    assert "33,333;10\n" in saved
    (tmp_path / "saved.csv").write_text(saved, "utf-8-sig")
    assert earned(case, "saved.csv", **DC) == pytest.approx([2000, 2000], abs=0.05)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            {"unit": "wind", "no_load": 5},
            "row 1, column 'no_load': the table 'commitment' does not",
        ),
        ({"unit": "combined_1", "startup1": 5}, "needs 2 start-up price"),
        ({"unit": "combined_1", "startup1": 5, "startup2": 4}, "a colder start can't ask less"),
        ({"unit": "coal", "fast_reserve_price": 5}, "no such reserve; it has 'spinning'"),
        ({"unit": "coal", "spinning_reserve_mw": 5}, "reserve needs a price"),
        ({"unit": "battery", "pmin": -30}, "30 MW is above the resource's 20"),
        ({"unit": "battery", "pmin": 5}, "a storage curve rises from"),
    ],
)
def test_a_bad_cell_is_named(cells, message):
    table = pd.DataFrame([{"pmin": 0, "mw1": 10, "price1": 20, **cells}])
    with pytest.raises(pybid.InputError, match=message):
        pybid.read_market("town6", offers=table)


def test_the_flag_leaves_out_an_hour_with_no_answer_and_spares_the_inputs(tmp_path, capsys):
    warnings.simplefilter("always")
    (tmp_path / "load.csv").write_text("hour,factor\n1,1\n2,9\n")
    line = [
        "bid",
        "paper3",
        "--units",
        "2",
        "--model",
        "dc",
        "--workers",
        "1",
        "--load",
        "load.csv",
    ]
    assert main([*line, "--submit", "offers.csv", "--json"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["command"] == "bid"
    assert "hour 2: the bid has no answer, so the submission has no rows" in err
    assert "its offers earn $1,100.0" in err
    assert pd.read_csv("offers.csv").hour.tolist() == [1]
    for path, message in (("load.csv", "is an input"), ("offers.txt", "end in .csv or .xlsx")):
        assert main([*line, "--submit", path]) == 2
        assert message in capsys.readouterr().err
    with pytest.raises(pybid.InputError, match="only a finished bid"):
        pybid.clear("paper3", model="dc").to_submission("offers.csv")
