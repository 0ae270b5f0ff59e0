"""Every pair among scenarios, ramps, cents and the MISOCP, against brute force."""

from functools import cache
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import pybid
from tests.engines.both import on_both_engines
from tests.networks import line, market
from tests.tables import by_factor, day, quiet, table

pytestmark = quiet

# The company owns the second unit. No figure is round, so nothing ties.
PMAX, COST = np.array([91.3, 83.7, 37.9, 210.1]), np.array([9.713, 20.0, 20.127, 20.311])
LOAD, HOURS, RAMPS = 137.3, (0.83, 1.21), {0: 23.3, 1: 41.7}
FACTORS, CHANCES = (0.79, 1.13), np.array([0.35, 0.65])
NETWORK = market(
    [0, LOAD], [(1, 0, *unit, 0) for unit in zip(PMAX, COST, strict=True)], [line(1, 2)]
)
GRID = (20.0, 20.07, 20.2)
OPTIONS = {
    "scenarios": {"scenarios": by_factor(FACTORS, CHANCES)},
    "ramps": {"load": day(*HOURS), "ramps": table("unit,ramp", "1,23.3", "2,41.7")},
    "cents": {"cents": True},
    "misocp": {"method": "misocp"},
}


@cache
def profits(offers, loads):
    """By hour, on a copper plate. `offers` has the prices of the company's segments by hour."""
    hours, segments = len(loads), len(offers[0])
    unit = np.tile(np.repeat(np.arange(4), [1, segments, 1, 1]), hours)
    hour = np.repeat(np.arange(hours), 3 + segments)
    price = np.concatenate([[COST[0], *own, *COST[2:]] for own in offers])
    steps = [
        (unit == u) * (1.0 * (hour == h) - (hour == h - 1)) for u in RAMPS for h in range(1, hours)
    ]
    limits = [RAMPS[u] for u in RAMPS for _ in range(1, hours)]
    widths = PMAX[unit] / np.where(unit == 1, segments, 1)
    ramps = {"A_ub": steps + [-row for row in steps], "b_ub": limits * 2} if steps else {}
    balance = {"A_eq": hour == np.arange(hours)[:, None], "b_eq": loads}
    cleared = linprog(price, bounds=[(0, mw) for mw in widths], **ramps, **balance)
    return (cleared.eqlin.marginals - COST[1]) * np.bincount(hour, cleared.x * (unit == 1))


def objective(offers, names, beta=0.0):
    """With a tail of 0.3, an hour's CVaR is its worse scenario."""
    hours = HOURS if "ramps" in names else (1.0,)
    factors, chances = (FACTORS, CHANCES) if "scenarios" in names else ((1.0,), np.ones(1))
    each = np.array([profits(offers, tuple(LOAD * f * h for h in hours)) for f in factors])
    return ((1 - beta) * chances @ each + beta * each.min(axis=0)).sum()


def assert_equals_brute_force(names, engine="embedded", model="dc", **risk):
    segments = 1 if "cents" in names else 2
    allowed = np.arange(2000, 2021) / 100 if "cents" in names else GRID
    curves = [curve for curve in product(allowed, repeat=segments) if sorted(curve) == list(curve)]
    every = product(curves, repeat=2 if "ramps" in names else 1)
    best = max(objective(offers, names, risk.get("beta", 0.0)) for offers in every)
    options = {key: value for name in names for key, value in OPTIONS[name].items()} | risk
    settings = {"model": model, "engine": engine, "workers": 1, "ac_check": False}
    result = pybid.bid(NETWORK, [2], segments=segments, prices=GRID, **settings, **options)
    summary = result.summary
    offers = tuple(tuple(own.price) for _, own in result.offers.groupby("hour"))
    assert objective(offers, names, risk.get("beta", 0.0)) == approx(best, abs=0.02)
    assert summary.get("objective", summary.profit).sum() == approx(best, abs=0.02)
    assert best > objective(((20.0,) * segments,) * len(offers), names, risk.get("beta", 0.0)) + 1
    if not result.offers.price.isin(GRID).all():  # the polish found more than the grid has
        assert set(summary.status) == {"locally_optimal"}
        assert summary.bound.isna().all()
    else:
        assert set(summary.status) == {"optimal"}
        assert summary.bound.sum() == approx(best, abs=0.1)


@on_both_engines
@pytest.mark.parametrize("names", [*combinations(OPTIONS, 2), tuple(OPTIONS)], ids="+".join)
def test_options_together_equal_brute_force(names, engine):
    assert_equals_brute_force(names, engine)


@on_both_engines
@pytest.mark.parametrize("others", ["ramps", "misocp", "cents", "ramps misocp"])
def test_risk_is_the_sum_of_the_hours_own(others, engine):
    assert_equals_brute_force(("scenarios", *others.split()), engine, alpha=0.7, beta=0.6)


@on_both_engines
@pytest.mark.parametrize("name", ["scenarios", "ramps"])
def test_the_misocp_composes_on_the_relaxation_too(name, engine):
    pytest.importorskip("pyscipopt")
    assert_equals_brute_force((name, "misocp"), engine, "soc")


def test_a_long_linked_day_with_scenarios_says_that_it_is_not_proved():
    options = OPTIONS["scenarios"] | OPTIONS["ramps"] | {"load": day(*HOURS * 4)}
    summary = pybid.bid(NETWORK, [2], model="dc", prices=GRID, ac_check=False, **options).summary
    assert set(summary.status) == {"locally_optimal"}
    assert summary.bound.isna().all()
    assert "no bound" in summary.reason[0]
    assert (
        summary.profit.sum() >= summary.hourly_offers_profit.sum() > summary.baseline_profit.sum()
    )
