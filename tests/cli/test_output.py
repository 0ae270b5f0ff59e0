import json
import os

import pandas as pd
import pytest

import pybid
from pybid.cli import main, output
from tests.runs import command

LINE = ["clear", "paper3", "--model", "dc", "--workers", "1"]


def test_json_is_whole_however_it_is_cut(capsys, monkeypatch):
    monkeypatch.setattr(output, "_ROWS_AT_ONCE", 5)
    assert main([*LINE, "--load", "day", "--json"]) == 0
    printed, result = (
        json.loads(capsys.readouterr().out),
        pybid.clear("paper3", model="dc", load="day", workers=1),
    )
    assert list(printed) == [*result.frames, "command", "options", "warnings"]
    assert printed["offers"] == []
    pd.testing.assert_frame_equal(
        pd.DataFrame(printed["prices"]).astype(result.prices.dtypes), result.prices
    )


def test_a_report_and_a_workbook_can_go_in_the_new_folder(tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("openpyxl")
    out = tmp_path / "new"
    files = ["--out", out, "--report", out / "page.html", "--excel", out / "book.xlsx"]
    assert main([*LINE, *map(str, files)]) == 0
    assert "The market clears at a cost of" in (out / "page.html").read_text("utf-8")
    sheets, result = pd.read_excel(out / "book.xlsx", sheet_name=None), pybid.load(out)
    assert list(sheets) == [*result.frames, "about"]
    pd.testing.assert_frame_equal(sheets["flows"], result.flows, check_dtype=False)
    assert sheets["about"].set_index("name").value["model"] == "dc"


@pytest.mark.parametrize(
    ("flag", "name", "cause"),
    [
        ("--report", "load.csv", "must end in .html"),
        ("--excel", "load.csv", "must end in .xlsx"),
        ("--report", "absent/page.html", "there is no folder"),
    ],
)
def test_a_bad_destination_is_refused_before_the_work(tmp_path, capsys, flag, name, cause):
    (tmp_path / "load.csv").write_text("mine")
    assert main([*LINE, "--out", str(tmp_path / "out"), flag, str(tmp_path / name)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_no_output_depends_on_the_consoles_encoding(tmp_path):
    owners = tmp_path / "owners.csv"
    owners.write_text("unit,company\n1,Łódź 電力\n2,South\n", encoding="utf-8")
    screen = "screen", "paper3", "--owners", owners, "--model", "dc", "--workers", 1
    for arguments, text in ((("bid", "--help"), "--linear-limit"), (screen, "Łódź 電力")):
        for encoding in ("cp1252", "ascii"):
            environment = os.environ | {"PYTHONIOENCODING": encoding}
            process = command(*arguments, env=environment, encoding="utf-8")
            assert text in process.communicate(timeout=90)[0]
            assert process.returncode == 0
