"""PyPSA's reservoirs, stores, energy limits and hourly limits, against its own objective.

The environment variable SEEDED_NETWORKS sets how many networks are tried.
"""

import os

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pybid
from tests.io.markets import assert_saved_alike, cost

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")
HOURS, BUSES = 8, ["G", "H", "I"]


class Mixed:
    """A ring in which each feature is in about half of the networks."""

    def __init__(self, seed):
        self.rng, self.net = np.random.default_rng(seed), pypsa.Network()
        self.hours = hours = self.rng.choice([1, 1, 1, 0.5, 3])
        step = pd.Timedelta(hours=hours)
        self.net.set_snapshots(pd.date_range("2030-01-31 21:00", periods=HOURS, freq=step))
        self.net.snapshot_weightings = self.net.snapshot_weightings * 0.0 + hours
        self.add_network()
        self.add_generators()
        self.add_storage()
        self.add_limits()

    def series(self, low, high):
        """By snapshot, or one figure."""
        return self.rng.uniform(low, high, HOURS if self.rng.random() < 0.5 else None)

    def once(self, value):
        return np.where(np.arange(HOURS) == self.rng.integers(3, HOURS), value, np.nan)

    def some(self, **fields):
        return {name: value for name, value in fields.items() if self.rng.random() < 0.5}

    def add(self, kind, name, **fields):
        self.net.add(kind, name, **({"bus": self.rng.choice(BUSES)} | fields))

    def add_network(self):
        net = self.net
        net.add("Bus", BUSES, v_nom=220)
        for start, end in zip(BUSES, np.roll(BUSES, 1), strict=True):
            limits = {"s_nom": 70, "s_max_pu": self.series(0.3, 1)}
            net.add("Line", start + end, bus0=start, bus1=end, x=self.rng.uniform(9, 30), **limits)
            net.add("Load", f"load {start}", bus=start, p_set=self.rng.uniform(60, 130, HOURS))
            net.add("Generator", f"peaker {start}", bus=start, p_nom=250, marginal_cost=200)
        hourly = self.some(
            p_min_pu=self.series(-1, 0),
            p_max_pu=self.series(0, 1),
            marginal_cost=self.series(0, 5),
            efficiency=self.series(0.9, 1),
        )
        net.add("Link", "cable", bus0="G", bus1="I", p_nom=30, **hourly)
        held = self.some(p_set=self.once(self.rng.uniform(-9, 9)))
        net.add("Link", "border", bus0="H", bus1="I", p_nom=10, p_min_pu=-1, **held)

    def add_generators(self):
        self.net.add("Carrier", ["coal", "gas", "water"], co2_emissions=[0.34, 0.2, 0])
        ramps = self.some(ramp_limit_up=self.series(0.1, 0.5), ramp_limit_down=self.series(0.1, 1))
        coal = {"carrier": "coal", "efficiency": 0.4, "marginal_cost": 18}
        self.add("Generator", "coal", p_nom=90, **coal, **ramps)
        mwh = HOURS * self.hours
        budget = self.some(e_sum_max=self.rng.uniform(10, 30) * mwh)
        self.add("Generator", "river", p_nom=40, marginal_cost=3, carrier="water", **budget)
        self.add("Generator", "take", p_nom=20, marginal_cost=220, **self.some(e_sum_min=3 * mwh))
        costs = {name: self.series(0, 900) for name in ("start_up_cost", "shut_down_cost")}
        gas = {"committable": True, "carrier": "gas", "efficiency": 0.5, "up_time_before": 0}
        gas |= {"stand_by_cost": self.series(0, 3000), "marginal_cost": self.series(30, 190)}
        self.add("Generator", "gas", p_nom=70, p_min_pu=0.4, **gas, **costs)

    def add_storage(self):
        dam = {"p_nom": 35, "p_min_pu": 0, "max_hours": 3, "state_of_charge_initial": 50}
        dam |= {"inflow": self.series(0, 50), "efficiency_dispatch": self.series(0.8, 1)}
        dam |= self.some(
            spill_cost=4,
            efficiency_store=0,
            p_max_pu=self.series(0.3, 1),
            cyclic_state_of_charge=True,
            state_of_charge_set=self.once(self.rng.uniform(30, 50)),
        )
        self.add("StorageUnit", "dam", **dam)
        battery = self.some(
            p_min_pu=self.series(-1, -0.5),
            p_max_pu=self.series(0.5, 1),
            efficiency_store=self.series(0.8, 1),
            standing_loss=self.series(0, 0.05),
            marginal_cost=self.series(0, 9),
            p_set=self.once(self.rng.uniform(-5, 5)),
        )
        self.add("StorageUnit", "battery", p_nom=20, max_hours=2 * self.hours, **battery)
        self.net.add("Bus", "tank", carrier="gas")
        tank = self.some(
            e_min_pu=self.series(0, 0.2),
            e_max_pu=self.series(0.7, 1),
            e_cyclic=True,
            e_set=self.once(25 * self.hours),
        )
        self.add(
            "Store", "tank", bus="tank", e_nom=50 * self.hours, e_initial=40 * self.hours, **tank
        )
        self.net.add("Link", "in", bus0="G", bus1="tank", p_nom=15, efficiency=0.9)
        self.net.add("Link", "out", bus0="tank", bus1="H", p_nom=25, efficiency=0.8)

    def add_limits(self):
        mwh = HOURS * self.hours
        limits = self.some(
            co2={"carrier_attribute": "co2_emissions", "constant": self.rng.uniform(30, 90) * mwh},
            water={"type": "operational_limit", "carrier_attribute": "water", "constant": 9 * mwh},
        )
        for name, fields in limits.items():
            sense = self.rng.choice(["<=", ">=", "=="]) if name == "water" else "<="
            self.net.add("GlobalConstraint", name, sense=sense, **fields)


def assert_pypsas_cost(net):
    market = pybid.read_market(net)
    assert net.optimize(log_to_console=False, solver_options={"mip_rel_gap": 0})[1] == "optimal"
    assert cost(market) == approx(net.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDED_NETWORKS", "3"))))
def test_the_cost_is_pypsas_objective(seed):
    assert_pypsas_cost(Mixed(seed).net)


def test_the_market_is_saved(tmp_path):
    assert_saved_alike(pybid.read_market(Mixed(0).net), tmp_path / "saved")


def test_a_limit_on_one_reservoirs_water_is_its_final_level():
    net = Mixed(1).net
    net.remove("GlobalConstraint", net.global_constraints.index)
    lake = {"p_nom": 30, "max_hours": 9, "state_of_charge_initial": 200, "inflow": 3}
    net.add("StorageUnit", "lake", bus="G", carrier="lake", **lake)
    net.add(
        "GlobalConstraint",
        "use",
        type="operational_limit",
        carrier_attribute="lake",
        sense="<=",
        constant=20,
    )
    assert_pypsas_cost(net)


def test_a_line_may_be_closed_to_flow_in_the_first_snapshot():
    net = Mixed(2).net
    net.add("Bus", "spur", v_nom=220)
    net.add("Line", "spur", bus0="G", bus1="spur", x=5, s_nom=20, s_max_pu=np.arange(HOURS) % 2)
    net.add("Generator", "spur", bus="spur", p_nom=30)
    assert_pypsas_cost(net)


def test_an_emission_rate_that_varies_is_refused_by_name():
    net = Mixed(3).net
    net.add(
        "Generator",
        "old",
        bus="G",
        carrier="coal",
        p_nom=9,
        efficiency=np.linspace(0.3, 0.4, HOURS),
    )
    net.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=900)
    with pytest.raises(pybid.InputError, match=r"cap\).*--ignore global_constraints"):
        pybid.read_market(net)


@pytest.mark.parametrize("held", [[2], [2, 5]])
def test_a_set_level_holds_for_its_own_half_hour_alone(held):
    net = pypsa.Network()
    net.set_snapshots(pd.date_range("2030-01-31", periods=HOURS, freq="30min"))
    net.snapshot_weightings = net.snapshot_weightings * 0.0 + 0.5
    net.add("Bus", "G")
    net.add("Load", "homes", bus="G", p_set=30)
    net.add("Generator", "gas", bus="G", p_nom=99, marginal_cost=np.resize([10, 90], HOURS))
    net.add(
        "Store", "tank", bus="G", e_nom=9, e_set=np.where(np.isin(range(HOURS), held), 4, np.nan)
    )
    assert_pypsas_cost(net)
