import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.io.markets import assert_saved_alike, cost, output

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")
HOURS = 8
FULL = {"max_hours": 2, "state_of_charge_initial": 18}
LAST = [np.nan, np.nan, 6]


def seeded(seed):
    """A ring with a link, wind, imports at an hourly price, a flexible load, and two stores."""
    rng, net = np.random.default_rng(seed), pypsa.Network()
    net.set_snapshots(pd.date_range("2030-01-31 20:00", periods=HOURS, freq="h"))
    buses = ["G", "H", "I", "J"]
    net.add("Bus", buses, v_nom=220)
    for start, end in zip(buses, np.roll(buses, 1), strict=True):
        x, limit = rng.uniform((10, 50), (30, 120))
        net.add("Line", start + end, bus0=start, bus1=end, x=x, s_nom=limit)
        net.add("Load", f"load {start}", bus=start, p_set=rng.uniform(10, 110, HOURS))
        net.add("Generator", f"peaker {start}", bus=start, p_nom=150, marginal_cost=200)
    net.add("Link", "cable", bus0="G", bus1="I", p_nom=20, efficiency=0.95)
    net.add("Generator", "wind", bus="G", p_nom=90, p_max_pu=rng.uniform(-0.2, 1, HOURS).clip(0))
    river = rng.uniform(0.2, 1, HOURS)
    net.add("Generator", "river", bus="H", p_nom=15, p_min_pu=river, p_max_pu=river)
    net.add("Generator", "import", bus="J", p_nom=40, marginal_cost=rng.uniform(5, 90, HOURS))
    wanted = rng.uniform(0, 1, HOURS)
    net.add("Generator", "mill", bus="I", p_nom=20, sign=-1, p_max_pu=wanted, marginal_cost=-45)
    ramps = {"ramp_limit_up": 0.2, "ramp_limit_down": 0.3}
    net.add("Generator", "slow", bus="H", p_nom=60, marginal_cost=33, p_init=10, **ramps)
    edges = {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.6}
    for number in range(4):
        was_on, least = rng.random() < 0.5, rng.uniform(0.3, 0.5)
        net.add(
            "Generator",
            f"plant {number}",
            bus=rng.choice(buses),
            committable=True,
            p_nom=(size := rng.uniform(50, 120)),
            p_min_pu=least,
            p_max_pu=rng.choice([0.1, 0.8, 1, 1], HOURS) if number == 3 and not was_on else 1,
            marginal_cost=rng.uniform(15, 60, HOURS if number == 2 else None),
            start_up_cost=rng.uniform(0, 900),
            shut_down_cost=rng.uniform(0, 200),
            stand_by_cost=rng.uniform(0, 300),
            min_up_time=rng.integers(0, 5),
            min_down_time=rng.integers(0, 4),
            up_time_before=was_on * rng.integers(1, 4),
            down_time_before=(not was_on) * rng.integers(0, 3),
            p_init=0.8 * size if was_on else np.nan,
            **(ramps | edges if number < 2 else {}),
        )
    for name, is_cyclic in (("battery", False), ("pumped", True)):
        net.add(
            "StorageUnit",
            name,
            bus=rng.choice(buses),
            p_nom=25,
            p_min_pu=-0.8,
            max_hours=2,
            efficiency_store=0.95,
            efficiency_dispatch=0.9,
            standing_loss=0.02,
            marginal_cost=1.5,
            state_of_charge_initial=0 if is_cyclic else 30,
            cyclic_state_of_charge=is_cyclic,
        )
    return net


@pytest.fixture
def net(pickled):
    return pickle.loads(pickled)


@pytest.fixture(scope="module")
def pickled():
    net = pypsa.Network()
    net.set_snapshots(range(3))
    net.add("Bus", "town")
    net.add("Load", "homes", bus="town", p_set=[30, 80, 50])
    net.add("Generator", "coal", bus="town", p_nom=100, marginal_cost=20, carrier="lignite")
    return pickle.dumps(net)


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_is_pypsas_objective(seed):
    net = seeded(seed)
    market = pybid.read_market(net)
    assert net.optimize(log_to_console=False, solver_options={"mip_rel_gap": 0})[1] == "optimal"
    assert cost(market) == approx(net.objective, rel=1e-7)
    assert market.notes == ()


def test_hours_keep_their_dates_and_the_market_is_saved(tmp_path):
    market = pybid.read_market(seeded(0))
    assert market.load.hour.unique()[[0, -1]].tolist() == ["2030-01-31 20:00", "2030-02-01 03:00"]
    assert_saved_alike(market, tmp_path / "saved")


def test_a_command_takes_all_the_snapshots(net):
    assert (cost(net), pybid.read_market(net).units.fuel[1]) == (approx(3200), "lignite")


def test_a_ramp_holds_through_an_hour_with_nothing_available(net):
    net.add("Generator", "wind", bus="town", p_nom=50, p_max_pu=[1, 0, 1], ramp_limit_up=0.2)
    assert output(pybid.read_market(net), "wind") == approx([30, 0, 10], abs=1e-6)


def test_a_store_may_share_a_generators_name(net):
    net.add("StorageUnit", "coal", bus="town", p_nom=10, state_of_charge_initial=10)
    market = pybid.read_market(net)
    assert (market.storage.name[0], cost(market)) == ("store coal", approx(3000))


@pytest.fixture
def tight(net):
    """Coal can't meet the second hour alone."""
    net.generators.loc["coal", "p_nom"] = 60
    net.add("Generator", "peaker", bus="town", p_nom=100, marginal_cost=70)
    return net


def assert_pypsas_cost(net, weight=1, **keywords):
    ours = cost(net)
    assert net.optimize(log_to_console=False, **keywords)[1] == "optimal"
    assert ours * weight == approx(net.objective, rel=1e-7)


def add_islands(net, components):
    """A town like `tight` for each, so that PyPSA solves them all at once."""
    towns = pd.Index([f"town {number}" for number in range(len(components))])
    net.add("Bus", towns)
    load = pd.DataFrame(dict.fromkeys(towns, net.loads_t.p_set.homes))
    net.add("Load", towns, bus=towns, p_set=load)
    net.add("Generator", towns, " coal", bus=towns, p_nom=60, marginal_cost=20)
    net.add("Generator", towns, " peaker", bus=towns, p_nom=100, marginal_cost=70)
    for town, (kind, fields) in zip(towns, components, strict=True):
        net.add(kind, f"{town} extra", bus=town, **fields)


def test_ordinary_components_give_pypsas_cost(net):
    components = [
        ("Generator", {"p_nom": np.inf, "marginal_cost": 50}),
        ("Generator", {"p_nom": np.inf, "marginal_cost": 5, "p_max_pu": [1, 0, 1]}),
        ("StorageUnit", {"p_nom": 11, "max_hours": 15 / 11, "state_of_charge_initial": 15}),
        ("StorageUnit", {"p_nom": 9, "state_of_charge_initial": 9, "standing_loss": 0.1}),
        ("StorageUnit", {"p_nom": 9, "p_min_pu": 0, "efficiency_store": 0, **FULL}),
        ("StorageUnit", {"p_nom": 9, "max_hours": np.inf}),
        # Its discharge is too dear to be chosen, so only the set level brings it about.
        ("StorageUnit", {"p_nom": 9, "marginal_cost": 99, "state_of_charge_set": LAST, **FULL}),
        ("Store", {"e_nom": 16, "e_set": LAST}),
        ("Store", {"e_nom": 16, "e_min_pu": 0.25, "e_initial": 8, "standing_loss": 0.1}),
        ("Store", {"e_nom": 16, "e_max_pu": 0.5, "e_cyclic": True}),
    ]
    add_islands(net, components)
    assert_pypsas_cost(net)


def test_lossy_storage_beside_a_negative_cost_is_refused(net):
    net.add("Generator", "wind", bus="town", p_nom=60, marginal_cost=[0, 0, -20])
    net.add("StorageUnit", ["ideal", "lossy"], bus="town", p_nom=9, efficiency_store=[1, 0.8])
    with pytest.raises(pybid.InputError, match=r": lossy\).*--ignore simultaneous_charging\)"):
        pybid.read_market(net)


def test_a_store_behind_links(tight):
    tight.add("Bus", "cells")
    tight.add("Store", "cells", bus="cells", e_nom=12)
    tight.add("Link", "in", bus0="town", bus1="cells", p_nom=20, efficiency=0.9)
    tight.add("Link", "out", bus0="cells", bus1="town", p_nom=np.inf, efficiency=0.8)
    assert_pypsas_cost(tight)


def test_the_time_before_means_what_this_pypsa_takes_it_to_mean(net):
    gas = {"committable": True, "p_nom": 40, "min_down_time": 2}
    costs = {"marginal_cost": 30, "start_up_cost": 100, "shut_down_cost": 40}
    times = [(1, 1), (1, 3), (0, 1), (0, 0), (2, 0)]
    units = [{"up_time_before": up, "down_time_before": down} for up, down in times]
    add_islands(net, [("Generator", gas | costs | unit) for unit in units])
    assert_pypsas_cost(net)


def test_one_investment_period_has_only_its_own_assets(tight):
    tight.add("Generator", "planned", bus="town", p_nom=99, build_year=2040, lifetime=30)
    tight.add("StorageUnit", "pond", bus="town", p_nom=9, cyclic_state_of_charge_per_period=True)
    tight.storage_units["state_of_charge_initial"] = 9.0
    tight.investment_periods = [2030]
    assert_pypsas_cost(tight, multi_investment_periods=True)


def test_objective_weightings_are_refused_only_if_they_move_the_dispatch(tight):
    tight.add("StorageUnit", "battery", bus="town", p_nom=9)
    tight.snapshot_weightings["objective"] = 52.0
    assert_pypsas_cost(tight, weight=52)
    tight.add("Generator", "gas", bus="town", committable=True, p_nom=9, start_up_cost=5)
    with pytest.raises(pybid.InputError, match=r": gas\).*--ignore snapshot_weightings"):
        pybid.read_market(tight)
    tight.snapshot_weightings["objective"] = [1.0, 2.0, 1.0]
    with pytest.raises(pybid.InputError, match=r": gas, battery\)"):
        pybid.read_market(tight)


@pytest.mark.parametrize(
    ("kind", "fields", "key"),
    [
        ("Link", {"committable": True, "start_up_cost": 4}, "committable"),
        ("Link", {"ramp_limit_up": 0.1}, "ramp_limit_up"),
        ("Link", {"delay": 1}, "delay"),
        ("StorageUnit", {"inflow": [0, -1, 2]}, "inflow"),
        ("StorageUnit", {"p_dispatch_set": [np.nan, 2, np.nan]}, "simultaneous_charging"),
        ("StorageUnit", {"marginal_cost_storage": 1}, "marginal_cost_storage"),
        ("StorageUnit", {"efficiency_store": 0}, "efficiency_store"),
        ("Store", {"e_nom": 9, "marginal_cost": 1}, "marginal_cost"),
        ("Store", {"e_nom": 9, "e_min_pu": -1}, "stores"),
        ("Generator", {"committable": True, "ramp_limit_up": 0.2}, "ramp_limit_start_up"),
        ("GlobalConstraint", {"type": "other", "constant": 5}, "global_constraints"),
    ],
)
def test_what_would_change_the_answer_is_refused_by_name(net, kind, fields, key):
    net.add("Bus", "port")
    place = {"bus0": "town", "bus1": "port"} if kind in ("Line", "Link") else {"bus": "town"}
    size = {"p_nom": 5} if kind in ("Link", "StorageUnit", "Generator") else {}
    net.add(kind, "odd", **place, **size, **fields)
    with pytest.raises(pybid.InputError, match=rf"model {key} \(.*: odd\).*--ignore {key}\)"):
        pybid.clear(net)
    assert pybid.read_market(net, ignore=key).notes[-1].startswith(f"left out on purpose: {key}")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"p_max_pu": [1, np.inf, 1]}, "p_max_pu is no finite number in hour 2"),
        ({"p_min_pu": [0, 0.6, 0], "p_max_pu": 0.5}, "6 MW, is above its most, 5 MW, in hour 2"),
        ({"marginal_cost": [1, 2, 3], "marginal_cost_quadratic": 1}, "beside a quadratic one"),
        ({"committable": True, "p_min_pu": -1}, "can't commit one that takes power"),
        ({"sign": -1, "p_min_pu": [0.1, 0.2, 0.3]}, "least demand that varies"),
    ],
)
def test_a_generator_that_cannot_be_held_is_refused(net, fields, words):
    net.add("Generator", "odd", bus="town", p_nom=10, **fields)
    with pytest.raises(pybid.InputError, match=f"generator 'odd': .*{words}"):
        pybid.read_market(net)


@pytest.mark.parametrize("hours", [0.25, 3])
def test_weighted_snapshots_are_periods_of_that_length(hours, tmp_path):
    net = seeded(1)
    net.snapshots = pd.date_range("2030-01-31 21:00", periods=HOURS, freq=pd.Timedelta(hours=hours))
    net.snapshot_weightings = net.snapshot_weightings * 0.0 + hours
    assert_pypsas_cost(net)
    summary = pybid.clear(net, model="dc", workers=1).summary
    assert (summary.minutes[1], summary.hour[0]) == (60 * hours, "2030-01-31 21:00")


def test_snapshots_may_differ_in_length(tight):
    tight.add("StorageUnit", "battery", bus="town", p_nom=9, max_hours=2, standing_loss=0.05)
    tight.add("Generator", "gas", bus="town", committable=True, p_nom=9, start_up_cost=5)
    tight.snapshot_weightings = tight.snapshot_weightings.mul([0.5, 4, 2], axis=0)
    assert_pypsas_cost(tight)
    tight.generators.loc["gas", "min_up_time"] = 2
    with pytest.raises(pybid.InputError, match="count snapshots of unequal length"):
        pybid.read_market(tight)


def test_several_investment_periods_are_refused(net):
    net.set_investment_periods([2030, 2040])
    with pytest.raises(pybid.InputError, match="investment periods"):
        pybid.read_market(net)
