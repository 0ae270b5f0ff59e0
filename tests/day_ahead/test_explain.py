import pytest
from pytest import approx

from tests.day_ahead.checker import check
from tests.day_ahead.markets import explain, seeded, triangle
from tests.tables import quiet, table

pytestmark = quiet


def assert_rents_add_up(summary):
    assert summary.filter(like="_rent").sum(axis=1).tolist() == approx(
        summary.surplus.tolist(), abs=0.01
    )
    assert summary.dc_line_rent.abs().max() < 1e-3


def test_it_names_the_contingency():
    """With line 1-3 lost, all that bus 3 imports must pass line 2-3."""
    result = explain(triangle([200], contingencies=table("branch", "3")))
    (line,) = result.lines.itertuples()
    assert (line.kind, line.branch, line.contingency) == ("contingency", 2, 3)
    assert (line.shadow_price, line.rent) == approx((60, 60 * 160))
    assert result.prices.lmp.tolist() == approx([10, 10, 70])
    assert_rents_add_up(result.summary)


@pytest.mark.parametrize(("price", "mw", "shadow_price"), [(None, 100, 20), (5, 150, 5)])
def test_it_names_the_interface(price, mw, shadow_price):
    west = table("interface,branch,max", "west,1,100", "west,3,")
    result = explain(triangle([190], interfaces=west), overload_price=price)
    (line,) = result.lines.itertuples()
    assert (line.kind, line.interface) == ("interface", "west")
    assert (line.mw, line.shadow_price, line.rent) == approx((mw, shadow_price, mw * shadow_price))
    assert_rents_add_up(result.summary)


def test_a_relaxed_price_earns_rent_only_on_what_is_sent():
    """The relaxation fills the interface. Unit 2's minimum of 20 MW leaves 10 MW of it unused."""
    west = table("interface,branch,max", "west,1,100", "west,3,")
    result = explain(
        triangle([110], interfaces=west, commitment=table("unit", "2")), pricing="relaxed"
    )
    (line,) = result.lines.itertuples()
    assert (line.mw, line.limit, line.shadow_price, line.rent) == approx((90, 100, 20, 1800))
    assert_rents_add_up(result.summary)


@pytest.mark.parametrize(("seed", "pricing"), [(22, "fixed"), (57, "fixed"), (57, "relaxed")])
def test_rents_add_up_with_stores_reserves_shifts_and_soft_limits(seed, pricing):
    result = explain(seeded(seed), pricing=pricing)
    check(seeded(seed), result.frames)
    assert len(result.lines)
    assert_rents_add_up(result.summary)
