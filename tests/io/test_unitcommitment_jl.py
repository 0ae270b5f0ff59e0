import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.io.markets import DC, assert_saved_alike, cost, output, unlisted, unnoted
from tests.tables import quiet

pytestmark = quiet
MW, DOLLARS = "Production cost curve (MW)", "Production cost curve ($)"
STORE = {
    "Bus": "town",
    "Maximum level (MWh)": 50,
    "Charge cost ($/MW)": 0,
    "Discharge cost ($/MW)": 1,
    "Maximum charge rate (MW)": 10,
    "Maximum discharge rate (MW)": 30,
    "Discharge efficiency": 0.8,
}


def thermal(bus, mw, dollars, **fields):
    off = {"Initial status (h)": -9, "Initial power (MW)": 0}
    return {"Bus": bus, "Type": "Thermal", MW: mw, DOLLARS: dollars, **off, **fields}


def line(susceptance, **fields):
    return {"Source bus": "mine", "Target bus": "town", "Susceptance (S)": susceptance, **fields}


@pytest.fixture
def day():
    """Coal, at 10 $/MWh, can send 80 MW, of which line a takes 60. Gas is at 40."""
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 3},
        "Buses": {"mine": {"Load (MW)": 0}, "town": {"Load (MW)": [50, 70, 110]}},
        "Generators": {
            "coal": thermal("mine", [0, 200], [0, 2000]),
            "gas": thermal("town", [10, 100], [400, 4000]),
        },
        "Transmission lines": {"a": line(30, **{"Normal flow limit (MW)": 60}), "b": line(10)},
    }


COST = 10 * (50 + 70 + 80) + 40 * 30


@pytest.fixture
def read(write):
    return lambda data, **more: pybid.read_market(write(json.dumps(data), "day.json"), **more)


def test_a_time_step_is_read_as_it_is(day, read):
    """Its costs and ramps are for a step, and its minimum times are in hours."""
    day["Parameters"] |= {"Time step (min)": 20, "Time horizon (h)": 1}
    market = read(day)
    result = pybid.clear(market, **DC)
    assert result.summary.minutes.tolist() == [20] * 3
    assert result.summary.cost.sum() == approx(COST)
    day["Generators"]["coal"] |= {
        "Ramp up limit (MW)": 10,
        "Initial status (h)": 1,
        "Initial power (MW)": 50,
    }
    day["Generators"]["gas"] |= {"Minimum uptime (h)": 1}
    assert cost(read(day)) == approx(10 * (50 + 60 + 70) + 40 * (10 + 40))


def test_lines_share_by_susceptance(day, read):
    market = read(day)
    assert (cost(market), market.notes) == (approx(COST), ())


def test_the_files_penalties_hold_unless_others_are_given(day, read):
    day["Parameters"]["Power balance penalty ($/MW)"] = 25
    assert output(read(day), "gas") == approx([0, 0, 0])
    assert output(read(day), "gas", voll=99) == approx([0, 0, 30])
    day["Transmission lines"]["a"]["Flow limit penalty ($/MW)"] = 4
    assert output(read(day), "coal") == approx([50, 70, 110])


def test_version_2_has_one_reserve_and_may_end_on_a_spare_brace(day, write):
    day |= {"Parameters": {"Version": "0.2", "Time (h)": 3}, "Reserves": {"Spinning (MW)": 20}}
    day["Generators"]["gas"]["Provides spinning reserves?"] = True
    assert cost(write(json.dumps(day) + "\n}\n", "day.json")) == approx(COST + 2 * 300)


def test_a_later_version_is_read_unless_it_has_new_fields(day, read):
    day["Parameters"]["Version"] = "0.5"
    assert cost(read(day)) == approx(COST)
    day["Generators"]["gas"]["Investment cost ($)"] = 5
    with pytest.raises(pybid.InputError, match=r"Investment cost.*--ignore unknown_fields"):
        read(day)


def test_a_start_in_the_first_hour_has_no_ramp(day, read):
    day["Buses"]["town"]["Load (MW)"] = [150, 150, 170]
    day["Generators"]["gas"]["Ramp up limit (MW)"] = 20
    assert output(read(day), "gas") == approx([70, 70, 90])


def test_a_fuel_price_may_scale_a_curve_by_hour(day, read):
    day["Generators"]["coal"] |= {
        MW: [20, 60, 200],
        DOLLARS: [[300, 330, 600], [700, 770, 1400], [2800, 3080, 5600]],
    }
    assert cost(read(day)) == approx(600 + 1.1 * 850 + 2 * 1000 + 40 * 30)


def test_the_packages_repairs_are_made(day, read):
    day["Generators"]["gas"] |= {MW: [10, 20, 100], DOLLARS: [400, 900, 1000]}
    day["Generators"]["gas"] |= {"Startup delays (h)": [1, 1], "Startup costs ($)": [9, 2]}
    market = read(day)
    assert cost(market) == approx(COST + 200 + 9)
    assert not unnoted(market, "raised marginal costs", "raised start-up delays")


def test_with_no_lines_it_is_one_bus_and_version_3_needs_no_types(day, read):
    del day["Transmission lines"], day["Generators"]["gas"]["Type"]
    market = read(day | {"Parameters": {"Version": "0.3", "Time horizon (min)": 180}})
    assert cost(market, model="ac") == approx(2300, abs=0.01)
    assert not unlisted(market, "part of bus mine: town")


def test_the_loss_of_one_line_is_a_contingency(day, read):
    day["Transmission lines"]["b"]["Emergency flow limit (MW)"] = 60
    day["Contingencies"] = {
        "one": {"Affected lines": ["a"]},
        "other": {"Affected lines": ["b"]},  # after which line a has no limit
    }
    assert output(read(day), "coal") == approx([50, 60, 60])


def test_profiled_units_and_price_sensitive_loads_vary_by_hour(day, read):
    hourly = {"Minimum power (MW)": [5, 0, 0], "Maximum power (MW)": [9, 8, 7]}
    day["Generators"]["sun"] = {
        "Bus": "town",
        "Type": "Profiled",
        "Cost ($/MW)": [99, 1, 2],
    } | hourly
    mill = {"Bus": "mine", "Revenue ($/MW)": [20, 5, 20], "Demand (MW)": [3, 4, 6]}
    market = read(day | {"Price-sensitive loads": {"mill": mill}})
    assert output(market, "sun") == approx([5, 8, 7])
    assert output(market, "mill") == approx([-3, 0, -6])


@pytest.mark.parametrize(
    ("fields", "mw"),
    [
        ({"Commitment status": [True, None, None]}, [10, 0, 30]),
        ({"Must run?": [False, True, False]}, [0, 10, 30]),
        ({"Must run?": True}, [10, 10, 30]),
        ({"Startup limit (MW)": 15}, [0, 10, 30]),
        ({"Ramp up limit (MW)": 15}, [0, 15, 30]),
        ({"Initial status (h)": 1, "Initial power (MW)": 20, "Minimum uptime (h)": 2}, [10, 0, 30]),
        (
            {"Initial status (h)": 1, "Initial power (MW)": 20, "Shutdown limit (MW)": 15},
            [10, 0, 30],
        ),
        ({"Startup delays (h)": [1, 11], "Startup costs ($)": [0, 900]}, [0, 10, 30]),
        ({MW: [[0, 0, 35], [0, 50, 60]], DOLLARS: [[0, 0, 1400], [0, 2000, 2400]]}, [0, 0, 35]),
        ({MW: [0, [0, 50, 60]], DOLLARS: [0, 0], "Must run?": True}, [0, 50, 60]),
        ({MW: [0, 100], DOLLARS: [0, [500, 4000, 4000]]}, [50, 0, 30]),
    ],
)
def test_a_thermal_units_fields_bind(day, read, fields, mw):
    day["Generators"]["gas"] |= fields
    assert output(read(day), "gas") == approx(mw, abs=1e-6)


def test_a_status_of_false_keeps_a_unit_off(day, read):
    day["Generators"]["coal"]["Commitment status"] = [None, False, True]
    assert output(read(day), "coal") == approx([50, 0, 80])


def test_only_eligible_units_hold_reserve_and_a_shortfall_has_its_price(day, read):
    spinning = {"Type": "spinning", "Amount (MW)": [20, 0, 0], "Shortfall penalty ($/MW)": 100}
    day["Reserves"] = {"r": spinning, "f": {"Type": "flexiramp", "Amount (MW)": 0}}
    assert cost(read(day)) == approx(COST + 2000)
    day["Generators"]["gas"]["Reserve eligibility"] = ["r", "f"]
    assert cost(read(day)) == approx(COST + 300)


def test_storage_starts_empty_and_pays_for_charging(day, read):
    assert cost(read(day | {"Storage units": {"s": STORE}})) == approx(COST + 200 - 16 * 39)
    market = read(day | {"Storage units": {"s": STORE | {"Charge cost ($/MW)": 4, "Colour": 1}}})
    assert cost(market) == approx(COST + 280 - 16 * 39)
    assert not unlisted(market, "'Colour'")


def test_a_store_below_its_minimum_charges_up_to_it(day, read):
    market = read(day | {"Storage units": {"s": STORE | {"Minimum level (MWh)": 10}}})
    assert cost(market) == approx(COST + 200 - 8 * 39)


VARYING = {MW: [[10, 20, 10], 100], DOLLARS: [[400, 800, 400], 4000]}


@pytest.mark.parametrize(
    ("section", "name", "fields", "key"),
    [
        ("Contingencies", "c", {"Affected generators": ["gas"]}, "unit_outages"),
        ("Reserves", "f", {"Type": "flexiramp", "Amount (MW)": 5}, "flexiramp"),
        ("Transmission lines", "a", {"Flow limit penalty ($/MW)": [1, 2, 3]}, "penalties"),
        ("Storage units", "s", {"Minimum charge rate (MW)": 2}, "minimum_rates"),
        ("Storage units", "s", {"Charge cost ($/MW)": 2, "Loss factor": 0.1}, "charge_cost"),
        ("Generators", "coal", {DOLLARS: [0, -200]}, "simultaneous_charging"),
        ("Generators", "coal", {MW: [55, 200], DOLLARS: [550, 2000]}, "simultaneous_charging"),
        ("Generators", "gas", {MW: [55, 100], "Must run?": True}, "simultaneous_charging"),
        ("Generators", "gas", VARYING | {"Shutdown limit (MW)": 15}, "varying_minimum"),
        ("Generators", "gas", VARYING | {"Ramp up limit (MW)": 70}, "varying_minimum"),
    ],
)
def test_what_pybid_cannot_model_is_refused_unless_ignored(day, read, section, name, fields, key):
    day["Storage units"] = {"s": dict(STORE)}
    day.setdefault(section, {}).setdefault(name, {}).update(fields)
    with pytest.raises(pybid.InputError, match=rf"day\.json: .*--ignore {key}\)"):
        read(day)
    assert read(day, ignore=key).units.name.tolist() == ["coal", "gas"]


def test_figures_by_hour_are_kept(day, read):
    day["Storage units"] = {
        "s": STORE | {"Maximum level (MWh)": [50, 1, 50], "Charge efficiency": [1, 1, 0.5]}
    }
    day["Transmission lines"]["a"]["Normal flow limit (MW)"] = [90, 8, 90]
    result = pybid.clear(read(day), model="dc", workers=1, overload_price=1e6)
    assert result.storage.level[1] <= 1 + 1e-6
    assert result.flows.query("branch == 1").limit.tolist() == [90, 8, 90]


@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_all_of_it_is_saved(day, read, tmp_path, name):
    day["Generators"]["gas"] |= {"Commitment status": [True, None, None], "Ramp up limit (MW)": 50}
    day["Generators"]["7"] = thermal("town", [0, [1, 0, 1]], [0, 0])
    day["Reserves"] = {"r": {"Type": "spinning", "Amount (MW)": 0}}
    day["Contingencies"] = {"c": {"Affected lines": ["b"]}}
    market = read(day | {"Storage units": {"s": STORE}})
    assert_saved_alike(market, tmp_path / name)
    assert np.isinf(pybid.read_market(tmp_path / name).branches.emergency_limit).all()


@pytest.mark.parametrize(
    ("section", "name", "fields", "words"),
    [
        ("Parameters", None, {"Time step (min)": 25}, "steps of 25 minutes must divide an hour"),
        ("Parameters", None, {"Version": "new"}, "one such as 0.4 belongs"),
        ("Parameters", None, {"Time horizon (h)": None}, "is missing"),
        ("Buses", "town", {"Load (MW)": [1, 2]}, "has 2 values for 3 hours"),
        ("Generators", "gas", {"Bus": "port"}, "there is no bus 'port'"),
        ("Generators", "gas", {"Type": "Tidal"}, "not Thermal or Profiled"),
        ("Generators", "gas", {MW: [10]}, "as many"),
        ("Generators", "gas", {MW: [100, 10]}, "must not fall"),
        ("Generators", "gas", {DOLLARS: [[1, 2, 3], 4000]}, "changes shape by hour"),
        ("Generators", "gas", {"Initial status (h)": 0}, "give hours on"),
        ("Generators", "gas", {"Initial power (MW)": 30}, "off at first"),
        ("Generators", "gas", {"Startup delays (h)": [1, 2]}, "one start-up cost for each"),
        ("Generators", "gas", {"Reserve eligibility": ["r"]}, "there is no reserve 'r'"),
        ("Generators", "gas", {"Must run?": True, "Commitment status": False}, "must run in"),
        ("Transmission lines", "a", {"Susceptance (S)": 0}, "must not be 0"),
        ("Transmission lines", "a", {"Target bus": "mine"}, "to itself"),
    ],
)
def test_a_bad_element_is_named(day, read, section, name, fields, words):
    (day[section][name] if name else day[section]).update(fields)
    with pytest.raises(pybid.InputError, match=rf"day\.json, .*'{name or section}': .*{words}"):
        read(day)


def test_the_packages_own_prices_and_commitments(shared):
    folder = shared / "data/unitcommitment-jl"
    rows = pd.read_csv(folder / "expected.csv").query("not quantity.str.startswith('approx')")
    assert len(rows) == 14
    for file, own in rows.groupby("file"):
        result = pybid.clear(folder / file, **DC)
        names = pybid.read_market(folder / file).units.name
        on = result.commitment.assign(name=result.commitment.unit.map(names))
        found = {
            "is on": on.set_index(["name", "hour"]).on,
            "price, commitment fixed": result.prices.set_index(["bus", "hour"]).lmp,
        }
        values = [float(found[row.quantity][row.element, row.hour]) for row in own.itertuples()]
        assert values == approx(own.value.tolist(), abs=1e-6), file
