"""What a release printed, accepted and stored, as `record.py` found it, still holds."""

import inspect
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pybid
from pybid.cli import main
from tests.engines.both import on_both_engines
from tests.released.runs import STORED

pytestmark = pytest.mark.filterwarnings("ignore::pybid.ResultWarning")

HERE = Path(__file__).parent
RELEASE = HERE / "cfcc0be"
ANSWERS = list(map(json.loads, (RELEASE / "answers.jsonl").read_text().splitlines()))
# The path that a search takes, and the machine, are no part of an answer.
FREE = {"seconds", "clearings", "engine", "versions"}


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(HERE / "inputs")


def printed(capsys, line, *more):
    status = main([*line.split(), "--json", *more])
    return status, json.loads(capsys.readouterr().out)


def assert_holds(found, released, where, tolerance):
    """Fields may have been added."""
    if isinstance(released, dict):
        for name in released.keys() - FREE:
            assert_holds(found[name], released[name], f"{where}.{name}", tolerance)
    elif isinstance(released, list):
        assert len(found) == len(released), where
        for place, pair in enumerate(zip(found, released, strict=True)):
            assert_holds(*pair, f"{where}[{place}]", tolerance)
    elif where.endswith(".note") and released is not None:  # to which notes may have been added
        assert found.startswith(released), where
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=1e-5, abs=tolerance), where
    else:
        assert found == released, where


@on_both_engines
@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["line"])
def test_a_released_command_line_gives_the_released_answer(capsys, answer, engine):
    line = answer["line"]
    has_engine = not line.startswith(("info", "scenarios"))
    status, found = printed(capsys, line, *["--engine", engine, "--workers", "1"] * has_engine)
    assert status == answer["exit"]
    if "--model soc" in line:  # the relaxation leaves some reactive flows open
        for row in answer["printed"].get("flows", ()):
            row.pop("mva", None)
    assert_holds(found, answer["printed"], "", 1e-4 if "--model dc" in line else 0.02)


def test_released_arguments_keep_their_names_places_and_defaults():
    for name, released in json.loads((RELEASE / "signatures.json").read_text()).items():
        now = inspect.signature(getattr(pybid, name)).parameters
        for place, (argument, kind, default) in enumerate(released):
            assert now[argument].kind.name == kind, (name, argument)
            assert kind == "KEYWORD_ONLY" or list(now).index(argument) == place, (name, argument)
            assert "_empty" in default or repr(now[argument].default) == default, (name, argument)
        added = [each for each in now.values() if each.name not in [row[0] for row in released]]
        assert all(each.default is not each.empty for each in added), name


@pytest.mark.parametrize("name", STORED)
def test_a_stored_folder_opens_whole(name, tmp_path):
    folder = RELEASE / "stored" / name
    result = pybid.load(folder)
    assert set(result.frames) == {path.stem for path in folder.glob("*.csv")}
    for frame, found in result.frames.items():
        assert found.to_csv(index=False) == (folder / f"{frame}.csv").read_text("utf-8"), frame
    result.to_html(tmp_path / "page.html")


@pytest.mark.parametrize("name", STORED)
def test_a_stored_run_is_resumed_and_not_refused(capsys, name, tmp_path):
    folder = shutil.copytree(RELEASE / "stored" / name, tmp_path / name)
    before = pybid.load(folder)
    hours = sorted(folder.glob("pybid-run/hours/*.gz"))
    if len(hours) > 1:
        hours[-1].unlink()
    assert printed(capsys, STORED[name], "--out", str(folder))[0] == 0
    after = pybid.load(folder)
    for frame, stored in before.frames.items():
        kept = stored.columns.difference(list(FREE))
        again = after.frames[frame][kept]
        if "note" in kept:  # to which notes may have been added
            pairs = zip(again.note.fillna(""), stored.note.fillna(""), strict=True)
            assert all(found.startswith(released) for found, released in pairs)
            again = again.assign(note=stored.note)
        pd.testing.assert_frame_equal(again, stored[kept], atol=0.02, check_dtype=not stored.empty)
    if hours:  # the first hour was not worked out again
        assert after.summary.seconds[0] == before.summary.seconds[0]


@pytest.mark.parametrize("name", [name for name in STORED if "--model dc" in STORED[name]])
def test_a_stored_run_still_refuses_other_inputs(capsys, name, tmp_path):
    folder = shutil.copytree(RELEASE / "stored" / name, tmp_path / name)
    assert main([*STORED[name].split(), "--costs", "costs.csv", "--out", str(folder)]) == 2
    assert "holds another run" in capsys.readouterr().err
