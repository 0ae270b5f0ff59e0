"""The compiled commitment against proofs, and its settlement against the real one."""

import numpy as np
import pytest
from pytest import approx

from pybid.bidding.bidder import Bidder
from pybid.bidding.draws.estimator import Estimator
from pybid.bidding.draws.price_table import price_table
from pybid.bidding.evaluator import Evaluator
from pybid.bidding.problem import bidding_problem
from pybid.market.scenarios import Scenarios
from pybid.market.scheduling.heuristic.schedule import heuristic_schedule
from pybid.market.scheduling.program import CommitmentProgram
from pybid.market.scheduling.search import cheapest
from pybid.run.companies import one_company
from pybid.run.study import study_of
from tests.day_ahead.markets import seeded, with_plant
from tests.errors.markets import threatened
from tests.tables import quiet, table

pytestmark = quiet


def model_of(inputs):
    inputs = dict(inputs)
    study = study_of("clear", inputs.pop("case"), inputs | {"model": "dc"})
    return Scenarios(study.inputs.case, study.inputs.horizons[0], study.options.market).envelope


@pytest.mark.parametrize(
    ("left_out", "share"),
    [(("ramps", "storage", "reserves", "reserve_offers"), 0.85), ((), 0.5)],
    ids=["hours apart", "every feature"],
)
def test_in_seeded_markets_it_mostly_finds_the_optimum(left_out, share):
    gaps = []
    for seed in range(20):
        inputs = seeded(seed, hours=6, switched=3)
        model = model_of({name: table for name, table in inputs.items() if name not in left_out})
        if (proved := cheapest(CommitmentProgram(model), 0.0)).point is not None:
            found = heuristic_schedule(program := CommitmentProgram(model))
            found = found if found.point is None else program.dispatched(found.point)
            gaps.append((found.cost - proved.cost) / abs(proved.cost))
    assert len(gaps) > 15 and min(gaps) > -1e-7
    assert np.mean(np.array(gaps) < 1e-4) >= share


def test_it_keeps_the_limits_of_reservoirs_budgets_and_starts():
    gaps = []
    for seed in range(40, 70):
        model = model_of(with_plant(seed, hours=6, switched=3))
        if (proved := cheapest(CommitmentProgram(model), 0.0)).point is not None:
            found = heuristic_schedule(program := CommitmentProgram(model))
            found = found if found.point is None else program.dispatched(found.point)
            gaps.append((found.cost - proved.cost) / abs(proved.cost))
    assert len(gaps) > 20 and min(gaps) > -1e-7
    assert np.isfinite(gaps).mean() > 0.9 and np.median(gaps) < 0.01


def test_on_rts_gmlc_it_comes_within_a_hundredth_of_a_percent(shared):
    model = model_of({"case": shared / "reference/markets/rts_july6"})
    found = heuristic_schedule(CommitmentProgram(model))
    assert 2_027_222.36 - 3 <= found.cost <= 2_027_222.36 * 1.0001


COSTLY = table("unit,startup_cost,no_load_cost,shutdown_cost,initial_hours", "3,90,500,40,-1")


@pytest.mark.parametrize(
    ("units", "options"),
    [
        ([2], {}),
        ([2, 3], {"startup_multipliers": [1, 2], "no_load_multipliers": [1, 1.5]}),
        ([2, 3], {"rules": "ercot"}),
        ([3], {"contracts": table("bus,mw,price", "2,30,22")}),
        ([2, 3], {"period": 30}),
    ],
)
def test_its_profit_is_the_real_settlement_of_any_offers(units, options):
    errors = table("load_error,offer_error", "0.1,0.05")
    inputs = threatened([150, 230, 130], commitment=COSTLY, errors=errors) | options
    study = study_of("bid", inputs.pop("case"), inputs | {"units": units, "model": "dc", "gap": 0})
    about = study.inputs.case, study.inputs.horizons[0], study.options.market
    company = one_company(study.inputs, study.arguments)
    evaluator = Evaluator(problem := bidding_problem(*about, company, study.options.bidding))
    evaluator.start_at_cost()
    prices, seeds = price_table(evaluator), problem.seeds("a test", 3)
    estimator, rng = Estimator(evaluator, prices, seeds), np.random.default_rng(0)
    for _ in range(3):
        raises = rng.integers(0, 9, prices.at_cost.shape)
        offers, real = prices.offers(raises), []
        for seed in seeds:
            bidder = Bidder(problem.scenarios.drawn_model(seed, offers), company, {})
            real.append(bidder.clear(offers).profit)
        assert estimator.profits(raises, 40).sum(axis=1) == approx(real, abs=0.01)
