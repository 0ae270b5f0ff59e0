"""Side rows on flows, and soft limits: against hand calculation and finite differences of cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pybid
from pybid.data.errors import InputError
from pybid.engines.choice import engine_named
from pybid.engines.problem import Model, Status
from tests.engines.both import needs_julia, on_both_engines
from tests.engines.markets import awkward, built_model
from tests.networks import line, market

on_each_model = pytest.mark.parametrize("model", ["dc", "soc", "ac"])
on_each_limit = pytest.mark.parametrize(
    ("model", "slant"), [("dc", None), ("soc", None), ("soc", 0.3), ("ac", None)]
)
warm_and_cold = pytest.mark.parametrize("cold", [False, True])
both_ways = pytest.mark.parametrize("sign", [1, -1])


def two_buses(model, sign, limit=0, slant=None):
    """$10 at bus 1, $50 and 90 MW of load at bus 2, and a lossless line that runs either way."""
    units, branch = [(1, 0, 200, 10, 0), (2, 0, 200, 50, 0)], line(*(1, 2)[::sign], limit=limit)
    built = built_model(market([0, 90], units, [branch]), model, segments=1, linear_limit=slant)
    return built.structure, built.terms


def meshed(model, slant=None):
    """With taps, shifts, losses and one tight thermal limit."""
    built = built_model(awkward("case14"), model, segments=3, linear_limit=slant)
    free = np.full(built.structure.network.branch_count, np.inf)
    network = replace(built.structure.network, angle_min=-free, angle_max=free)
    return replace(built.structure, network=network), built.terms


def with_row(structure, on_flows, on_controls=None):
    row = np.zeros(structure.active.shape[1]) if on_controls is None else on_controls
    return replace(structure, coupling=sparse.csr_array([row]), flows=sparse.csr_array([on_flows]))


def between(terms, lower, upper):
    return replace(terms, coupling_lower=np.array([lower]), coupling_upper=np.array([upper]))


def softened(structure, terms, branch, price):
    """With one more control, the last, which is that branch's rating."""

    def widened(matrix):
        return sparse.hstack([matrix, sparse.csr_array((matrix.shape[0], 1))], format="csr")

    rating = np.full(structure.network.branch_count, -1)
    rating[branch] = count = len(terms.price)
    wider = {name: widened(getattr(structure, name)) for name in ("active", "reactive", "coupling")}
    structure = replace(structure, **wider, curvature=np.zeros((0, count + 1)), rating=rating)
    more = {"price": price, "lower": structure.network.limit[branch], "upper": np.inf}
    return structure, replace(terms, **{k: np.append(getattr(terms, k), more[k]) for k in more})


def with_limit(structure, branch, mva):
    limit = structure.network.limit.copy()
    limit[branch] = mva
    return replace(structure, network=replace(structure.network, limit=limit))


def solved(engine, structure, terms, cold=False):
    solution = engine_named(engine).session(structure).clear(terms, cold=cold)
    assert solution.status.solved, solution.reason
    return solution


def weighed_flows(structure, state):
    """Both halves of what `Structure.flows` weighs, from the π model of a branch."""
    net, n = structure.network, structure.network.bus_count
    start, end = net.from_bus, net.to_bus
    by_angles = (state[start] - state[end] - net.shift) / (net.x * net.tap)
    if structure.model is Model.DC:
        return net.base_mva * np.tile(by_angles, 2)
    if structure.model is Model.AC:
        voltage = state[n:] * np.exp(1j * state[:n])
        square, product = np.abs(voltage[start]) ** 2, voltage[start] * voltage[end].conj()
    else:
        wr, wi = state[n:].reshape(2, -1)[:, net.pairs.of_branch]
        square, product = state[start], wr + 1j * net.pairs.sign * wi
    across = square / net.tap**2 - product / (net.tap * np.exp(1j * net.shift))
    real = (across / (net.r - 1j * net.x)).real
    return net.base_mva * np.append(real, by_angles if structure.model is Model.AC else real)


@on_both_engines
@on_each_model
@warm_and_cold
@both_ways
def test_a_row_on_one_flow_splits_the_prices(engine, model, cold, sign):
    structure, terms = two_buses(model, sign)
    solution = solved(engine, with_row(structure, [2.0, 0]), between(terms, -120, 120), cold)
    assert structure.active @ solution.controls == pytest.approx([60, 30], abs=1e-3)
    assert solution.lmp == pytest.approx([10, 50], abs=1e-3)
    assert solution.coupling_price == pytest.approx([20 * sign], abs=1e-3)


@on_both_engines
@on_each_model
@warm_and_cold
def test_the_second_half_is_the_angles_on_ac_alone(engine, model, cold):
    structure, terms = two_buses(model, 1)
    solution = solved(engine, with_row(structure, [0, 1.0]), between(terms, -np.inf, 60), cold)
    # The row holds the angle to 0.03, and both voltages rise to 1.1 to carry the most across it.
    carried = 100 * 1.1**2 * np.sin(0.03) / 0.05 if model == "ac" else 60
    assert (structure.active @ solution.controls)[0] == pytest.approx(carried, abs=1e-3)


@on_both_engines
@on_each_model
@warm_and_cold
@pytest.mark.parametrize("half", [0, 1])
@pytest.mark.parametrize("side", ["lower", "upper", "both"])
def test_a_row_on_flows_and_controls_holds_and_is_priced(engine, model, cold, half, side):
    structure, terms = meshed(model)
    network = structure.network
    on_flows = np.zeros((2, network.branch_count))
    on_flows[half, [1, 2, 8]] = 1.0, 0.6, -0.4
    assert network.shift[2] != 0
    assert network.tap[8] != 1
    on_controls = 0.2 * structure.active.toarray()[1]
    structure = with_row(structure, on_flows.ravel(), on_controls)
    session = engine_named(engine).session(structure)

    def at(lower, upper):
        solution = session.clear(between(terms, lower, upper), cold=cold)
        assert solution.status.solved, solution.reason
        row = on_flows.ravel() @ weighed_flows(structure, solution.state)
        row += on_controls @ solution.controls
        return row, terms.price @ solution.controls, solution.coupling_price[0]

    def held_to(mw):
        return at(-np.inf if side == "upper" else mw, np.inf if side == "lower" else mw)

    free, _, no_price = at(-np.inf, np.inf)
    assert no_price == pytest.approx(0, abs=1e-5)
    target = free + (1.3 if side == "lower" else -3.7)
    row, _, price = held_to(target)
    assert row == pytest.approx(target, abs=1e-4)
    assert (-price if side == "lower" else price) > 0.01
    saved = (held_to(target - 0.05)[1] - held_to(target + 0.05)[1]) / 0.1
    assert price == pytest.approx(saved, rel=5e-3, abs=5e-3)


@on_both_engines
@on_each_model
def test_a_flow_that_cannot_be_had_is_infeasible(engine, model):
    structure, terms = two_buses(model, 1)
    session = engine_named(engine).session(with_row(structure, [1.0, 0]))
    assert session.clear(between(terms, 95, np.inf)).status is Status.INFEASIBLE
    assert session.clear(between(terms, 85, np.inf)).status.solved


@on_both_engines
@on_each_model
@warm_and_cold
@both_ways
@pytest.mark.parametrize(("penalty", "carried", "price"), [(25, 90, 25), (100, 60, 40)])
def test_a_limit_gives_way_if_that_is_cheaper(engine, model, cold, sign, penalty, carried, price):
    structure, terms = softened(*two_buses(model, sign, limit=60), 0, penalty)
    solution = solved(engine, structure, terms, cold)
    # Half of the line's reactive loss enters at each end, which takes up to 0.02 MVA.
    assert (structure.active @ solution.controls)[0] == pytest.approx(carried, abs=0.03)
    assert solution.controls[-1] == pytest.approx(carried, abs=0.03)
    assert solution.lmp == pytest.approx([10, 10 + price], abs=0.03)
    signed = sign * price if model == "dc" else price
    assert solution.limit_price.sum() == pytest.approx(signed, abs=0.03)


@on_both_engines
@on_each_limit
@warm_and_cold
@both_ways
def test_an_overloaded_branch_is_priced_as_a_hard_limit_there(engine, model, slant, cold, sign):
    hard, terms = meshed(model, slant)
    network = hard.network
    (branch,) = np.flatnonzero(np.isfinite(network.limit))
    ends = network.from_bus.copy(), network.to_bus.copy()
    ends[0][branch], ends[1][branch] = (ends[0][branch], ends[1][branch])[::sign]
    hard = replace(hard, network=replace(network, from_bus=ends[0], to_bus=ends[1]))
    hard = with_limit(hard, branch, 30.0)
    penalty = 0.5 * np.abs(solved(engine, hard, terms).limit_price).sum()
    solution = solved(engine, *softened(hard, terms, branch, penalty), cold)
    rating, cost = solution.controls[-1], terms.price @ solution.controls[:-1]
    assert rating > 35
    assert np.abs(solution.limit_price[:, branch]).sum() == pytest.approx(penalty, rel=1e-4)
    if model == "dc":
        assert solution.limit_price[:, branch] == pytest.approx([sign * penalty, 0])

    def cost_at(mva):
        return terms.price @ solved(engine, with_limit(hard, branch, mva), terms).controls

    assert cost == pytest.approx(cost_at(rating), rel=1e-6)
    for step in (-1.0, 1.0):
        assert cost_at(rating + step) + penalty * step > cost - 1e-3


@on_both_engines
@on_each_limit
@warm_and_cold
def test_a_rating_held_above_the_limit_is_priced_by_what_it_saves(engine, model, slant, cold):
    hard, plain = meshed(model, slant)
    (branch,) = np.flatnonzero(np.isfinite(hard.network.limit))
    structure, terms = softened(with_limit(hard, branch, 20.0), plain, branch, 1e3)
    terms = replace(terms, lower=np.append(plain.lower, 47.0))
    solution = solved(engine, structure, terms, cold)
    less, same, more = (
        solved(engine, with_limit(hard, branch, mva), plain) for mva in (46.95, 47.0, 47.05)
    )
    saved = plain.price @ (less.controls - more.controls) / 0.1
    assert saved > 1
    assert np.abs(solution.limit_price).sum() == pytest.approx(saved, rel=2e-3)
    assert solution.limit_price == pytest.approx(same.limit_price, abs=0.01)
    assert solution.lmp == pytest.approx(same.lmp, rel=2e-4)


@on_both_engines
@on_each_limit
def test_a_kept_session_equals_a_new_one(engine, model, slant):
    structure, terms = meshed(model, slant)
    (branch,) = np.flatnonzero(np.isfinite(structure.network.limit))
    structure, terms = softened(with_limit(structure, branch, 60.0), terms, branch, 0.0)
    structure = with_row(structure, np.eye(2 * structure.network.branch_count)[-18])
    kept, overloads = engine_named(engine).session(structure), []
    for load, penalty, most in ((0.2, 2, 99), (1, 2, 99), (1, 500, 99), (0.9, 1, 40), (0.2, 2, 9)):
        price = np.append(terms.price[:-1], penalty)
        changed = replace(terms, pd=load * terms.pd, qd=load * terms.qd, price=price)
        changed = between(changed, -most, most)
        again, new = kept.clear(changed), solved(engine, structure, changed, cold=True)
        assert price @ again.controls == pytest.approx(price @ new.controls, rel=1e-6)
        assert again.lmp == pytest.approx(new.lmp, rel=2e-4)
        assert again.limit_price == pytest.approx(new.limit_price, abs=0.01)
        assert again.coupling_price == pytest.approx(new.coupling_price, abs=0.01)
        overloads.append(again.controls[-1] > 61)
    assert overloads[:3] == [False, True, False]


@pytest.mark.filterwarnings("ignore::pybid.ResultWarning")
@on_both_engines
def test_ipopt_ends_where_ratings_cost_almost_nothing(engine):
    """As they do while a commitment is mended for `ac`."""
    costs = {"startup_cost": 20.0, "no_load_cost": 40.0}
    tables = {
        "commitment": pd.DataFrame({"unit": range(1, 7), **costs}),
        "contingencies": pd.DataFrame({"branch": ["all"]}),
        "interfaces": pd.DataFrame({"interface": "a", "branch": [1, 2], "max": 35.0}),
    }
    options = {"model": "ac", "segments": 3, "overload_price": 30.0, "workers": 1}
    result = pybid.clear("case30", engine=engine, **options, **tables)
    assert result.summary.status[0] == "locally_optimal"


@needs_julia
@pytest.mark.parametrize("model", ["dc", "soc"])
def test_julias_dual_refuses_both(model):
    structure, terms = two_buses(model, 1, limit=60)
    on_a_flow = with_row(structure, [1.0, 0]), between(terms, -50, 50)
    for refused in (on_a_flow, softened(structure, terms, 0, 25)):
        with pytest.raises(InputError, match="no side rows on flows, and no soft limits"):
            engine_named("julia").dual(*refused)
