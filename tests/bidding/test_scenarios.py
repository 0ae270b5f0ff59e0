import time
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

import pybid
from pybid.bidding.bidder import Bidder
from pybid.bidding.risk import Risk
from pybid.bidding.search.subproblems import cover
from pybid.parallel.pool import WorkerPool
from tests.networks import DcMarket, random_network
from tests.tables import MODELS, by_factor, day, merit_order, quiet, table

pytestmark = quiet

GRID = [1, 1.5, 2.5]
CHANCES = np.array([0.2, 0.5, 0.3])
RISKS = [(0.95, 0.0), (0.6, 0.7), (1.0, 1.0)]  # the mean, CVaR, the worst scenario


def objective(profits, chances, alpha, beta):
    """CVaR in its dual form: the least mean under weights of at most p / (1 − α)."""
    caps = [(0, chance / (1 - alpha) if alpha < 1 else None) for chance in chances]
    cvar = linprog(profits, A_eq=[[1] * len(chances)], b_eq=[1], bounds=caps).fun if beta else 0
    return (1 - beta) * chances @ profits + beta * cvar


def agrees_with_brute_force(seed, ties):
    """False where some scenario of this network can't be served at a finite price."""
    network = random_network(seed, buses=3, ties=ties)
    factors = [0.5, 1.0, 1.25] if ties else [0.7, 1.0, 1.25]
    settings = {"model": "dc", "segments": 2, "workers": 1}
    if (pybid.clear(network, load=day(*factors), **settings).summary.status != "optimal").any():
        return False
    found = []
    for factor in factors:
        scaled = {**network, "bus": network["bus"] * np.where(np.arange(13) == 2, factor, 1)}
        found.append(DcMarket(scaled, segments=2).brute_force([0, 1], GRID))
    settings |= {"scenarios": by_factor(factors, CHANCES), "multipliers": GRID, "ac_check": False}
    for side, rule in enumerate(("optimistic", "pessimistic"), 1):
        profits = np.array([[each[side] for each in scenario] for scenario in found]).T
        if not np.isfinite(profits).all():
            continue
        for alpha, beta in RISKS:
            best = max(objective(row, CHANCES, alpha, beta) for row in np.unique(profits, axis=0))
            result = pybid.bid(network, [1, 2], ties=rule, alpha=alpha, beta=beta, **settings)
            summary, by_scenario = result.summary.iloc[0], result.scenarios
            assert summary.status == "optimal"
            assert (summary.objective, summary.bound) == approx((best, best), abs=0.03)
            assert by_scenario.perfect_profit.tolist() == approx(profits.max(axis=0), abs=0.03)
            perfect, of_mean = (
                objective(by_scenario[column].to_numpy(), CHANCES, alpha, beta)
                for column in ("perfect_profit", "mean_offers_profit")
            )
            assert perfect + 0.03 >= summary.objective >= of_mean - 0.03
            assert summary.information_value == approx(perfect - best, abs=0.05)
            assert summary.mean_offers_loss == approx(best - of_mean, abs=0.05)
    return True


@pytest.mark.parametrize(("seed", "ties"), [(0, False), (4, False), (1, True)])
def test_the_optimum_equals_brute_force(seed, ties):
    assert agrees_with_brute_force(seed, ties)


@pytest.mark.parametrize("model", ["soc", "ac"])
def test_the_optimum_equals_the_best_of_every_curve_evaluated(model):
    curves = list(combinations_with_replacement([10, 15, 25, 40], 2))
    rows = [(h, 1, s, 50, p) for h, c in enumerate(curves, 1) for s, p in enumerate(c, 1)]
    offers = pd.DataFrame(rows, columns=["hour", "unit", "segment", "mw", "price"])
    settings = {"scenarios": by_factor([0.3, 1.1, 1.3], CHANCES), "alpha": 0.6, "beta": 0.5}
    settings |= {"model": model, "segments": 2, "workers": 1, "ac_check": False}
    every = pybid.evaluate(merit_order(), offers, load=day(*[1] * len(curves)), **settings)
    result = pybid.bid(merit_order(), 1, multipliers=[1.5, 2.5, 4], **settings)
    assert result.summary.objective[0] == approx(every.summary.objective.max(), abs=0.05)
    assert every.summary.objective.min() < result.summary.objective[0] - 100


@pytest.mark.parametrize("model", MODELS)
def test_one_scenario_gives_the_plain_answer(model):
    settings = {"units": [1, 2], "model": model, "workers": 1, "multipliers": [1.5, 2, 3]}
    plain = pybid.bid("paper3_tight", load=day(1.1), **settings)
    one = pybid.bid("paper3_tight", scenarios=by_factor([1.1]), **settings)
    for column in ("profit", "worst_profit", "ac_profit", "baseline_profit"):
        assert one.summary[column][0] == approx(plain.summary[column][0], abs=0.02)
    assert one.summary.status[0] == plain.summary.status[0]
    assert one.offers.price.tolist() == approx(plain.offers.price.tolist())
    assert one.summary.information_value[0] == approx(0, abs=0.02)


def test_the_best_curve_can_be_none_of_the_few_that_matter_in_one_market():
    # Each of two scenarios has its own marginal segment, priced inside the grid.
    scenarios = table("scenario,probability,factor", "low,0.5,0.2", "high,0.5,1.4")
    result = pybid.bid(
        merit_order(), 1, model="dc", segments=2, prices=[20, 46, 90], scenarios=scenarios
    )
    assert result.offers.price.tolist() == [20, 46]
    assert result.scenarios.profit.tolist() == approx([26 * 10, 82 * 36])


def test_cvar_splits_the_scenario_on_the_edge_of_the_tail():
    profits, chances = np.array([30.0, 10.0, 20.0]), np.array([0.7, 0.1, 0.2])
    assert Risk(0.8).cvar(profits, chances) == approx(15)
    assert Risk(0.0).cvar(profits, chances) == approx(26)
    assert Risk(1.0).cvar(profits, chances) == 10
    assert Risk(0.8, 0.25).objective(profits, chances) == approx(0.75 * 26 + 0.25 * 15)


def test_the_least_markup_is_chosen_among_equal_offers():
    scenarios = by_factor([1.8, 1.9])  # unit 3 sets the price, and unit 1 runs in full below it
    result = pybid.bid(merit_order(), 1, model="dc", scenarios=scenarios, ac_check=False)
    assert result.offers.price.tolist() == approx([10, 10, 10])
    assert "at cost is best" in result.summary.note[0]


def test_a_run_cut_short_keeps_offers_and_an_honest_bound(monkeypatch):
    network = random_network(4, buses=3)
    settings = {"model": "dc", "scenarios": by_factor([0.7, 1, 1.25]), "workers": 1}
    settings |= {"ac_check": False, "multipliers": GRID}
    best = pybid.bid(network, [1, 2], **settings).summary.profit[0]
    at_once = pybid.bid(network, [1, 2], time_limit=1e-9, **settings).summary.iloc[0]
    assert (at_once.status, at_once.profit) == ("time_limit", approx(at_once.baseline_profit))
    assert np.isnan([at_once.bound, at_once.information_value]).all()

    def all_but_the_proof(problem, index, known, low, high):
        return ([], False) if (high > low).all() else cover(problem, index, known, low, high)

    monkeypatch.setattr("pybid.bidding.search.scenarios.cover", all_but_the_proof)
    late = pybid.bid(network, [1, 2], **settings).summary.iloc[0]
    assert late.status == "time_limit"
    assert late.baseline_profit < late.profit <= best + 0.01 < late.bound


def test_workers_find_the_same(monkeypatch):
    has_room, sent = WorkerPool.has_room, []

    def without_waiting(pool, *warm_up, **more):
        pool._began = -np.inf
        sent.append(has_room(pool, *warm_up, **more) or not pool._sent)
        return sent[-1]

    def slowly(bidder, curves):  # or all could be done before the pool first looks for room
        time.sleep(0.005)
        return outcome(bidder, curves)

    outcome = Bidder.outcome
    monkeypatch.setattr(Bidder, "outcome", slowly)
    monkeypatch.setattr(WorkerPool, "has_room", without_waiting)
    settings = {"model": "dc", "scenarios": by_factor([0.7, 0.9, 1, 1.25]), "ac_check": False}
    alone, shared = (pybid.bid("paper3", 2, workers=count, **settings) for count in (1, 2))
    pd.testing.assert_frame_equal(shared.scenarios, alone.scenarios)
    pd.testing.assert_frame_equal(shared.offers, alone.offers)
    assert any(sent)
