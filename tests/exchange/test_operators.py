"""The files of OMIE and JEPX, whole and damaged."""

import gzip
import shutil

import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.exchange import files
from tests.tables import quiet, table

pytestmark = quiet


def test_omies_curves_clear_without_what_it_passed_over(tmp_path):
    files.omie_curves(tmp_path)
    files.omie_prices(tmp_path, [61.25] * 23 + [95])
    result = pybid.clear(tmp_path)
    assert set(result.prices.lmp) == {61.25}
    assert result.options["currency"] == "EUR"
    assert result.dispatch.query("hour == 1").set_index("unit").mw["MIEU"] == -100
    assert any("7,200 MWh that OMIE passed over" in each for each in result.warnings)
    differing = result.prices[result.prices.cause != ""]
    assert set(differing.hour) == {24}
    assert "1,200.0 MW more is offered than bid" in differing.cause.iloc[0]


def test_omies_list_gives_the_owners_and_counts_the_rest(tmp_path):
    paths = [files.omie_curves(tmp_path), files.omie_units(tmp_path)]
    result = pybid.bid(paths, company="rio")
    assert sorted(result.options["units"]) == ["GAS", "HYDRO"]
    assert result.summary.profit.tolist() == approx([400 * 59.5 + 200 * 28.75] * 24, abs=7)
    assert any("21,600 MWh by 1 of the units have no known" in w for w in result.warnings)


@pytest.mark.parametrize("form", ["zip", "gztar", "xztar"])
def test_archives_give_what_loose_files_do(tmp_path, form):
    (loose := tmp_path / "loose").mkdir()
    first = files.omie_curves(loose, 1)
    files.omie_curves(loose, 2)
    expected = pybid.clear(loose).prices
    first.with_name(f"{first.name}.gz").write_bytes(gzip.compress(first.read_bytes()))
    first.unlink()
    archive = shutil.make_archive(tmp_path / "month", form, loose)
    pd.testing.assert_frame_equal(pybid.clear(archive).prices, expected)


def test_omies_quarter_hours_and_its_long_day(tmp_path):
    quarters = [f"H{hour}Q{quarter}" for hour in range(1, 26) for quarter in range(1, 5)]
    summary = pybid.clear(files.omie_curves(tmp_path, 26, quarters, "10/2025")).summary
    assert len(summary) == 100 and set(summary.minutes) == {15}


@pytest.mark.parametrize(("fixed_cost", "ratio"), [(47_000, 1), (49_000, 0)])
def test_omies_orders_clear_with_portugal_apart(tmp_path, fixed_cost, ratio):
    result = pybid.clear(files.omie_orders(tmp_path, fixed_cost))
    prices = result.prices.pivot(index="hour", columns="bus", values="lmp")
    assert prices.to_numpy().tolist() == [[60, 60]] * 12 + [[60, 80]] * 12
    assert result.orders.set_index("unit").ratio.to_dict() == {"COAL": ratio, "BLOCK": 0}


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_jepxs_areas_clear_apart_in_yen_for_each_mwh(tmp_path, encoding):
    result = pybid.clear(files.jepx_day(tmp_path, encoding))
    prices = result.prices.groupby("bus").lmp.unique().map(list).to_dict()
    assert prices == {"System": [12_500], "Tohoku": [20_000], "Tokyo": [20_000], "Kyushu": [10]}
    assert set(result.prices.cause) == {""}
    assert set(result.summary.mw) == {500}
    assert "¥/MWh" in result._repr_html_()


def every_file(folder):
    return [
        [files.omie_curves(folder), files.omie_prices(folder, [61.25] * 24)],
        files.omie_orders(folder, 0),
        files.jepx_day(folder),
    ]


@pytest.mark.parametrize("share", [0.0, 0.03, 0.37, 0.8, 0.97])
@pytest.mark.parametrize("at_a_line", [False, True])
def test_a_file_that_is_cut_short_is_named(tmp_path, share, at_a_line):
    for paths in every_file(tmp_path):
        for path in paths:
            whole = path.read_bytes()
            kept = whole[: int(share * len(whole))]
            if at_a_line and path.name.startswith("DET") and b"         7    1" in kept:
                continue  # nothing tells how many steps the last order has
            path.write_bytes(kept[: kept.rfind(b"\n") + 1] if at_a_line else kept)
            with pytest.raises(pybid.InputError, match=path.name):
                pybid.clear(paths)
            path.write_bytes(whole)


def test_a_missing_day_of_history_is_named(tmp_path):
    for day in (1, 2, 4, 5):
        files.omie_curves(tmp_path, day)
    with pytest.raises(pybid.InputError, match=f"{tmp_path.name}: 2024-02-03 is missing"):
        pybid.backtest(tmp_path, units="GAS", history=2)
    assert len(pybid.bid(tmp_path, units="GAS", history=2).summary) == 24


def test_a_unit_with_two_owners_is_named(tmp_path):
    curves = files.omie_curves(tmp_path)
    listed = files.omie_units(tmp_path, [*files.OWNERS, ("GAS", "LUZ S.L.", 100)])
    with pytest.raises(pybid.InputError, match=r"UNIDADES.csv, row 8: unit GAS has the owners"):
        pybid.screen([curves, listed])
    with pytest.raises(pybid.InputError, match="unit GAS has two owners, 'A' and 'B'"):
        pybid.screen(curves, owners=table("unit,company", "GAS,A", "GAS,B"))


def test_mixed_currencies_are_named(tmp_path):
    curves, summary = files.omie_curves(tmp_path), files.jepx_day(tmp_path)[2]
    with pytest.raises(pybid.InputError, match=r"2025.csv: money is in JPY, and .*curva.* in EUR"):
        pybid.clear([curves, summary])
    (costs := tmp_path / "costs.csv").write_text("unit,price (USD/MWh)\nGAS,40\n")
    with pytest.raises(pybid.InputError, match=r"costs.csv: money is in USD"):
        pybid.bid(curves, units="GAS", costs=costs)
    with pytest.raises(pybid.InputError, match="one is in EUR and the other in USD"):
        one = [table("hour,price (EUR/MWh)", "1,5"), table("hour,price (USD/MWh)", "1,5")]
        pybid.diff(*map(pybid.clear, one))


def test_orders_need_all_three_files(tmp_path):
    with pytest.raises(pybid.InputError, match=r"without capacidad_inter_pbc_20250621"):
        pybid.clear(files.omie_orders(tmp_path, 0)[:2])
