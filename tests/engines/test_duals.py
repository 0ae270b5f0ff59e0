"""The frame `duals` against the paper's equations as printed, written out here from the case."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import pybid
from tests.engines.both import on_both_engines
from tests.networks import line, market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Line 2 runs from the higher bus to the lower, and is full.
LINES = [line(1, 2, r=0.01), line(3, 2, r=0.004, limit=60), line(1, 3, r=0.02, x=0.08, limit=300)]
LOADS, UNITS = [0, 150, 20], [(1, 0, 150, 25, 0.03), (3, 0, 210, 10, 0.02)]
CHARGING = 0.04


def bid(case, units, **settings):
    settings = {"method": "misocp", "multipliers": [1, 1.3], "ac_check": False} | settings
    return pybid.bid(case, units, workers=1, **settings)


def by_symbol(duals):
    value = duals.set_index(["symbol", "element"]).value
    assert value.index.is_unique
    return lambda symbol, element: value[symbol, element]


@on_both_engines
@pytest.mark.parametrize("slant", [None, 0.2])
def test_the_dual_of_the_relaxation_holds_as_printed(engine, slant):
    case = market(LOADS, UNITS, LINES)
    case["branch"][:, 4], case["gen"][1, 3:5] = CHARGING, (5, -5)
    result = bid(case, [2], model="soc", linear_limit=slant, engine=engine)
    dual, zero = by_symbol(result.duals), pytest.approx(0, abs=5e-3)
    assert (result.duals.query("symbol in ('mu_lower', 'mu_upper')").value >= 0).all()  # (4o)

    def net(element):
        return dual("mu_lower", element) - dual("mu_upper", element)

    objective = cost = 0.0  # (4a) and (3a), in $/h
    for unit, (bus, _, most, linear, quadratic) in enumerate(UNITS, start=1):
        width, left = most / 3, result.dispatch.mw[unit - 1]
        costs = linear + quadratic * width * np.array([1, 3, 5])
        for segment, offer in enumerate(result.offers.price if unit == 2 else costs, start=1):
            name = f"p_unit{unit}_segment{segment}"
            assert net(name) + dual("lambda_p", f"bus{bus}") - offer == zero  # (4b), (4c)
            objective -= dual("mu_upper", name) * width
            cost += offer * np.clip(left - (segment - 1) * width, 0, width)
        assert net(f"q_bus{bus}") + dual("lambda_q", f"bus{bus}") == zero  # (4d)
        high, low = case["gen"][unit - 1, 3:5]
        objective += dual("mu_lower", f"q_bus{bus}") * low - dual("mu_upper", f"q_bus{bus}") * high

    on = defaultdict(float)  # each lifted variable's equation
    for number, (i, j, r, x, _, limit, *_) in enumerate(LINES, start=1):
        name, y = f"branch{number}", 1 / complex(r, x)
        g, b = y.real, y.imag
        sp, sq, rp, rq = (dual(f"lambda_{each}", name) for each in ("sp", "sq", "rp", "rq"))
        sending, receiving = dual("mu_line_s", name), dual("mu_line_r", name)
        here, there = (complex(*(dual(f"lambda_{k}", f"bus{n}") for k in "pq")) for n in (i, j))
        if slant is None:  # a circle's multiplier is the length of its pull on p and q
            assert abs(complex(sp, sq) - here) - sending == zero
            assert abs(complex(rp, rq) + there) - receiving == zero
        else:
            assert abs(complex(sp, sq) - here - sending * complex(1, slant)) == zero  # (4e), (4g)
            assert (
                abs(complex(rp, rq) + there - receiving * complex(1, slant)) == zero
            )  # (4f), (4h)
        objective -= (abs(sending) + abs(receiving)) * limit
        on["c", i, i] += -g * sp + (b + CHARGING / 2) * sq
        on["c", j, j] += g * rp - (b + CHARGING / 2) * rq
        on["c", i, j] += g * sp - b * sq
        on["c", j, i] += -g * rp + b * rq
        on["s", i, j] += b * sp + g * sq
        on["s", j, i] += -b * rp - g * rq
    assert abs(dual("mu_line_s", "branch2")) + abs(dual("mu_line_r", "branch2")) > 1

    for i, j in ((1, 2), (2, 3), (1, 3)):
        pair = f"bus{i}_bus{j}"
        c, s, cc, cone = (dual(each, pair) for each in ("mu_c", "mu_s", "mu_cc", "lambda_cone"))
        assert on["c", i, j] + dual("lambda_c", pair) + 2 * c == zero  # (4j)
        assert on["c", j, i] - dual("lambda_c", pair) == zero  # (4k)
        assert on["s", i, j] + dual("lambda_s", pair) + 2 * s == zero  # (4l)
        assert on["s", j, i] + dual("lambda_s", pair) == zero  # (4m)
        assert np.linalg.norm([c, s, cc]) <= cone + 1e-3  # (4n)
        on["c", i, i] += cone + cc
        on["c", j, j] += cone - cc
    for i, mw in enumerate(LOADS, start=1):
        assert on["c", i, i] + net(f"c_bus{i}") == zero  # (4i)
        objective += (dual("lambda_p", f"bus{i}") + 0.2 * dual("lambda_q", f"bus{i}")) * mw
        objective += 100 * (
            dual("mu_lower", f"c_bus{i}") * 0.81 - dual("mu_upper", f"c_bus{i}") * 1.21
        )
    assert objective == pytest.approx(cost, abs=0.5)  # (5a)


@on_both_engines
def test_on_dc_a_full_line_is_worth_the_difference_in_prices(engine):
    case = market([0, 140], [(1, 0, 150, 10, 0), (2, 0, 150, 22, 0)], [line(2, 1, limit=110)])
    duals = bid(case, [2], model="dc", engine=engine).duals
    dual = by_symbol(duals)
    assert [dual("lambda_p", "bus1"), dual("lambda_p", "bus2")] == pytest.approx([10, 28.6])
    assert dual("mu_line_s", "branch1") == pytest.approx(-18.6)  # against the line's direction
    assert set(duals.symbol) == {"lambda_p", "mu_lower", "mu_upper", "mu_line_s"}


def test_hours_ramps_and_scenarios_each_have_their_rows():
    futures = pd.DataFrame({"scenario": ["low", "high"], "probability": 0.5, "factor": [0.9, 1]})
    ramps = pd.DataFrame({"unit": [1], "ramp": [10]})
    load = pd.DataFrame({"hour": [1, 2], "factor": [0.2, 0.6]})
    result = bid("paper3", [2], model="dc", load=load, ramps=ramps, scenarios=futures)
    prices = result.duals.query("symbol == 'lambda_p' and element == 'bus2'")
    paid = result.scenario_dispatch.set_index(["hour", "scenario"]).lmp
    assert prices.set_index(["hour", "scenario"]).value.to_dict() == pytest.approx(paid.to_dict())
    binding = result.duals.query("element == 'ramp_unit1' and value > 0")
    assert len(binding) and set(binding.hour) == {2}


def test_the_frame_is_stored_and_comes_only_with_the_papers_method(tmp_path):
    result = bid("paper3", [2], model="dc", out=tmp_path)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "duals.csv")[["value"]], result.duals[["value"]]
    )
    assert "duals" not in bid("paper3", [2], model="dc", method="search").frames
