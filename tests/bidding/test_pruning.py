"""The rules that strike offers out by the cuts of many clearings, and the time limit."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import pybid
from pybid.bidding.search.boxes import Search, Shortcuts
from pybid.bidding.search.cuts import Cut
from pybid.engines.embedded.sessions import _LazyConstraints as EmbeddedSession
from pybid.market import session
from tests.bidding.test_search import ALONE, NO_SHORTCUT, bidder_for, searched
from tests.networks import servable_networks
from tests.tables import quiet, table

pytestmark = quiet

PGLIB_118 = "pglib_opf_case118_ieee"


def test_pruning_on_ac_saves_clearings_and_equals_clearing_every_box():
    counts = np.zeros(2)
    for seed, network in servable_networks(4, "ac", units=6):
        bidder = bidder_for(network, [0, 1], "ac", 2, (1, 1.3, 1.6, 2, 3))
        plain, pruned = (
            searched(bidder, shortcuts=s) for s in (NO_SHORTCUT, ALONE["monotone_on_ac"])
        )
        assert pruned.incumbents.best_profit == approx(plain.incumbents.best_profit, abs=0.1), seed
        counts += plain.clearings, pruned.clearings
    assert counts[1] < counts[0]


def test_far_probes_keep_the_optimum():
    probes, alone = 0, replace(ALONE["convex_bound"], far_probes=True)
    for seed, network in servable_networks(4, units=9):
        bidder = bidder_for(network, range(5), segments=1, multipliers=(1, 1.5, 2.5))
        plain, probed = (searched(bidder, shortcuts=s) for s in (NO_SHORTCUT, alone))
        assert probed.incumbents.best_profit == approx(plain.incumbents.best_profit, abs=0.02), seed
        probes += probed.market.clearings
    assert probes


def test_a_pair_that_breaks_the_rule_opens_what_it_struck_out(monkeypatch):
    """A false cut hides the best offers, until a true clearing contradicts it."""
    bidder = bidder_for(PGLIB_118, [39, 44], "ac", 2, (1, 1.25, 1.5, 2))
    best = searched(bidder).incumbents.best_profit
    search = Search(bidder, shortcuts=Shortcuts(monotone_on_ac=True))
    search.record(at_cost := bidder.outcome(bidder.at_cost))
    first = search.cuts._first_cost  # with no output, prices would stay as they are at cost
    search.cuts.add(Cut(0 * at_cost.output, at_cost.lmp, first + at_cost.lmp @ at_cost.output))
    with monkeypatch.context() as unchecked:
        unchecked.setattr(search.cuts, "add", lambda cut: False)
        search.run()
    assert search.proved
    assert search.incumbents.best_profit < best - 100
    search.record(bidder.outcome(tuple(grid.at_level(1.0) for grid in bidder.grids)))
    search.run()
    assert search.pruning > 1
    assert (search.proved, search.incumbents.best_profit) == (True, approx(best, abs=0.1))


def test_the_note_says_that_pruning_was_used_unless_it_is_off():
    used, off = (
        pybid.bid("pglib_opf_case5_pjm", [3, 5], pruning=each).summary.iloc[0]
        for each in (True, False)
    )
    assert (used.profit, off.profit) == approx((17992.99,) * 2, abs=0.1)
    assert "--no-pruning" in used.note
    assert "pruning" not in off.note
    assert used.clearings < off.clearings


@pytest.mark.parametrize("model", ["dc", "soc", "ac"])
def test_the_solvers_are_told_the_time_that_is_left(monkeypatch, model):
    given, clear = [], EmbeddedSession.clear

    def noted(self, terms, *, cold=False, seconds=np.inf):
        given.append(seconds)
        return clear(self, terms, cold=cold, seconds=seconds)

    monkeypatch.setattr(EmbeddedSession, "clear", noted)
    session.forget_sessions()
    pybid.bid("paper3", [2], model=model, time_limit=1000, ac_check=False, engine="embedded")
    assert np.isinf(given).sum() == 2  # the clearing at cost, and the confirmation
    assert len(given) > 4
    assert max(seconds for seconds in given if seconds < np.inf) < 1000


def test_a_merger_cut_short_earns_what_its_parts_do(monkeypatch):
    owners, settings = table("unit,company", "12,A", "30,B"), {"model": "dc", "ac_check": False}
    parts = [pybid.bid(PGLIB_118, [unit], **settings).summary.profit[0] for unit in (12, 30)]
    run = Search.run
    monkeypatch.setattr(Search, "run", lambda self: len(self.bidder.units) > 1 or run(self))
    alone, merged = (
        pybid.bid(PGLIB_118, time_limit=1000, **more, **settings).summary.iloc[0]
        for more in ({"units": [12, 30]}, {"owners": owners, "company": ["A", "B"]})
    )
    assert merged.status == "time_limit"
    assert alone.profit + 100 < max(parts) <= merged.profit + 0.01
