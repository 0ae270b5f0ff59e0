"""The way that large networks are cleared on `ac`, tried on small ones."""

import pytest
from pytest import approx

import pybid
from pybid.engines.embedded import interior, sessions
from pybid.market.session import forget_sessions
from tests.tables import day, quiet

pytestmark = quiet


@pytest.fixture
def sizes(monkeypatch):
    """The rows of each of Ipopt's solves."""
    rows, solve = [], interior.Interior._solve

    def counted(self, *arguments, **start):
        rows.append(len(self._rows))
        return solve(self, *arguments, **start)

    monkeypatch.setattr(sessions, "_MOST_BUSES_WITH_EVERY_LIMIT", 0)
    monkeypatch.setattr(interior.Interior, "_solve", counted)
    forget_sessions()
    yield rows
    forget_sessions()


@pytest.mark.parametrize(("buses", "published"), [(30, 8.2085e3), (118, 9.7214e4), (300, 5.6522e5)])
def test_limits_added_last_give_pglibs_objective(sizes, buses, published):
    result = pybid.clear(f"pglib_opf_case{buses}_ieee", engine="embedded")
    assert result.summary.cost[0] == approx(published, rel=1e-4)
    assert (result.flows.mva <= result.flows.limit + 1e-3).all()
    assert sizes[0] < sizes[-1] < 2 * buses + 2 * len(result.flows)


def test_a_bid_earns_the_same(sizes):
    row = pybid.bid("pglib_opf_case118_ieee", [40, 45], engine="embedded", workers=1).summary
    assert row.profit[0] == approx(18257.16, abs=0.1)


def test_the_whole_network_has_the_last_word_on_a_shortage(sizes):
    result = pybid.clear("pglib_opf_case30_ieee", load=day(1.2), engine="embedded")
    assert result.summary.status[0] == "infeasible"
    assert max(sizes) > 2 * 30 + 2 * 41
