"""Rolling windows must join into one schedule that the checker passes."""

import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.day_ahead.checker import check
from tests.day_ahead.markets import clear, evaluate, offer, peaker, seeded, triangle
from tests.runs import assert_identical, assert_same_answer
from tests.tables import by_factor, quiet, table

pytestmark = quiet

SHORT_DAY = [90, 150, 160, 90, 80, 170]


@pytest.mark.parametrize(("seed", "window", "look_ahead"), [(1, 5, 2), (3, 7, 0), (8, 24, 6)])
def test_windows_join_into_one_schedule_whatever_the_days(seed, window, look_ahead):
    inputs = seeded(seed, hours=28, switched=2) | {"voll": 500}
    result = clear(inputs, window=window, look_ahead=look_ahead)
    check(inputs, result.frames)
    assert set(result.settlement.day) == {1, 2}


def test_minimum_times_and_time_off_carry_over():
    listed = table(
        "unit,hours_off,startup_cost,min_up,min_down,initial_hours", "2,,100,3,2,-2", "2,3,400,,,"
    )
    inputs = triangle([200, 90, 90, 90, 200, 90, 200], commitment=listed)
    result = clear(inputs, window=1, look_ahead=0)
    check(inputs, result.frames)
    assert result.commitment.on.tolist() == [1, 1, 1, 0, 0, 0, 1]
    assert result.settlement.cost[1] == approx(100 + 400 + 30 * (50 + 20 + 20 + 50))


def test_make_whole_is_for_each_day_alone():
    """A gain of 70 × 20 in hour 2 covers hour 1's loss, but not hour 26's."""
    load = [200, 270, *[90] * 23, 200]
    inputs = triangle(
        load, commitment=table("unit,no_load_cost,startup_cost,initial_hours", "2,200,50,-1")
    )
    result = clear(inputs, window=10, look_ahead=1)
    check(inputs, result.frames)
    assert result.settlement.query("unit == 2").make_whole.tolist() == approx([0, 250])


@pytest.mark.parametrize(("look_ahead", "on"), [(0, [1, 0, 1]), (1, [1, 1, 1])])
def test_looking_ahead_saves_a_start(look_ahead, on):
    listed = table("unit,startup_cost,initial_hours", "2,900,-1")
    result = clear(peaker([150, 90, 150], commitment=listed), window=1, look_ahead=look_ahead)
    assert result.commitment.on.tolist() == on


def test_a_cyclic_store_ends_the_run_no_lower_than_it_began():
    inputs = triangle([100, 200] * 3, storage=table("name,bus,mw,mwh,cyclic", "pump,1,10,100,1"))
    store = clear(inputs, window=2, look_ahead=1).storage
    assert store.discharge.sum() > 10
    assert store.charge.sum() >= store.discharge.sum() - 1e-6


def test_the_baseline_has_its_own_past():
    inputs = peaker(SHORT_DAY, offers=offer(45))
    whole, rolled = (evaluate(inputs, [2], **more).summary for more in ({}, {"window": 2}))
    for name in ("profit", "baseline_profit"):
        assert rolled[name].tolist() == approx(whole[name].tolist())


def test_each_scenario_has_its_own_past():
    inputs = peaker(SHORT_DAY, storage=table("name,bus,mw,mwh,cost", "battery,2,10,20,1"))
    rolling = {"window": 2, "look_ahead": 1}
    result = clear(inputs, scenarios=by_factor([0.6, 1.1]), **rolling)
    for name, factor in (("s0", 0.6), ("s1", 1.1)):
        alone = clear(
            inputs, load=inputs["load"].assign(load=inputs["load"].load * factor), **rolling
        )
        found = result.scenarios.query(f"scenario == '{name}'")
        assert found.cost.tolist() == approx(alone.summary.cost.tolist())


@pytest.mark.parametrize(
    "more", [{}, {"scenarios": by_factor([0.6, 1.1])}], ids=["one", "scenarios"]
)
def test_a_run_resumes_from_its_stored_windows(tmp_path, more):
    inputs = peaker(SHORT_DAY, storage=table("name,bus,mw,mwh,cost", "battery,2,10,20,1"), **more)
    options = {"window": 2, "look_ahead": 1, "out": tmp_path}
    first = clear(inputs, **options)
    assert_identical(pybid.load(tmp_path), first)
    sorted((tmp_path / "pybid-run" / "hours").iterdir())[1].unlink()
    again = clear(inputs, **options)
    assert_same_answer(again, first)
    assert (again.summary.seconds == first.summary.seconds).tolist() == [1, 1, 0, 0, 1, 1]
    with pytest.raises(pybid.InputError, match="look_ahead"):
        clear(inputs, **(options | {"look_ahead": 2}))


def test_start_and_hours_pick_a_part():
    result = clear(peaker(SHORT_DAY), start=3, hours=2)
    alone = clear(peaker(SHORT_DAY[2:4]))
    assert result.summary.hour.tolist() == [3, 4]
    pd.testing.assert_frame_equal(result.settlement, alone.settlement)


def test_a_warning_names_the_hours_of_all_its_windows():
    inputs = peaker(SHORT_DAY, interfaces=table("interface,branch,max", "west,1,0"))
    result = clear(inputs, window=2, look_ahead=0)
    assert any(text.startswith("hours 3 to 6: the window before") for text in result.warnings)
