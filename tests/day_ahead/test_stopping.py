"""A time limit or Ctrl-C gives the best schedule so far, with its gap."""

import signal
import time
from dataclasses import replace

import pytest

from pybid.engines.embedded.integer import HighsProgram
from pybid.engines.problem import Status
from tests.day_ahead.checker import check
from tests.day_ahead.markets import clear, evaluate, offer, peaker
from tests.runs import assert_same_answer
from tests.tables import quiet

pytestmark = quiet

INPUTS = peaker([150, 90, 160, 90], offers=offer(45))


@pytest.fixture(params=["interrupted", "time limit"])
def stopped_by(request, monkeypatch):
    """The first schedule that a search finds has no proof, and then the run is told to stop."""
    minimise, clock, found = HighsProgram.minimise, time.monotonic, []

    def once(self, cost, bounds, search, *rest):
        answer = minimise(self, cost, bounds, search, *rest)
        if search and answer.point is not None and not found:
            found.append(answer)
            if request.param == "interrupted":
                signal.raise_signal(signal.SIGINT)
            else:
                monkeypatch.setattr(time, "monotonic", lambda: clock() + 1e4)
            return replace(answer, status=Status.TIME_LIMIT, bound=0.9 * answer.bound)
        return answer

    monkeypatch.setattr(HighsProgram, "minimise", once)
    return request.param


def test_the_best_schedule_so_far_comes_back_with_its_gap(stopped_by):
    result = clear(INPUTS, time_limit=1000)
    check(INPUTS, result.frames)
    assert set(result.summary.status) == {"time_limit"}
    assert 0 < result.summary.gap[0] < 0.2
    assert stopped_by in result.summary.reason[0]
    assert f"{result.summary.gap[0]:.3%}" in result.summary.reason[0]


def test_a_company_still_learns_what_that_schedule_earns(stopped_by):
    result = evaluate(INPUTS, [2], time_limit=1000)
    assert set(result.summary.status) == {"time_limit"}
    assert result.summary.profit.sum() == pytest.approx(result.settlement.profit[1])


@pytest.mark.parametrize("stopped_by", ["interrupted"], indirect=True)
def test_an_interrupted_window_runs_again_on_resuming(stopped_by, tmp_path):
    rolling = {"window": 2, "look_ahead": 0}
    cut = clear(INPUTS, out=tmp_path, **rolling).summary
    assert cut.cost.notna().tolist() == [True, True, False, False]
    assert_same_answer(clear(INPUTS, out=tmp_path, **rolling), clear(INPUTS, **rolling))


def test_no_time_at_all_says_so():
    summary = clear(INPUTS, time_limit=1e-9).summary
    assert set(summary.status) == {"time_limit"}
    assert "before any commitment was found" in summary.reason[0]
