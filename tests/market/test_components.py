"""A new device needs a table, a reader and one component. These are written as such would be."""

import numpy as np
import pytest
from pypower.api import case9Q, case30, case118, ppoption, rundcopf, runopf
from pytest import approx

import pybid
from pybid.io.tables import read_table
from pybid.market.builder import ENERGY, Component, Guarantee, Rows
from pybid.market.components import COMPONENTS
from pybid.run import arguments, inputs, market, study
from tests.networks import line
from tests.networks import market as network_of
from tests.tables import MODELS, by_factor, day, merit_order, quiet, table

pytestmark = quiet


def read_storage(source, case):
    found = read_table(source, "storage", ("bus", "mw", "mwh"))
    return found.buses(case), found.numbers("mw", least=0), found.numbers("mwh", least=0)


def add_storage(build):
    """Lossless stores that start and end empty. The level is a column with no bus."""
    (bus, mw, mwh), hours = build.inputs.devices["storage"], len(build.periods)
    period, store = np.divmod(np.arange(hours * len(bus)), len(bus))
    output = build.add_columns("storage", period, store, -mw[store], mw[store])
    level = build.add_columns("level", period, store, 0.0, mwh[store])
    build.inject(output, build.bus[period, bus[store]])
    row, later = np.arange(len(store)), np.flatnonzero(period > 0)
    rows, columns = np.r_[row, row, later], np.r_[level, output, level[later - len(bus)]]
    weights = np.r_[np.ones(2 * len(row)), -np.ones(len(later))]
    build.rows.append(Rows("storage levels", (rows, columns, weights), 0.0 * row, 0.0 * row))
    return Guarantee.ALL


def storage_frame(_, columns, values):
    own = columns.product == "level"
    return {"storage": {"period": columns.period[own], "level": values[own]}}


def add_reserve(build):
    """Only the second unit holds reserve, at 3 $/MWh, and a shortage costs 8."""
    need, columns = build.inputs.devices["reserve"], build.columns()
    held = build.add_columns("reserve", 0, np.array([1]), 0.0, np.inf, 3.0, unit_hour=1)
    short = build.add_columns("shortage", 0, np.array([0]), 0.0, np.inf, 8.0)
    own = np.r_[np.flatnonzero((columns.product == ENERGY) & (columns.unit_hour == 1)), held]
    build.rows.append(Rows("headroom", (0 * own, own, 1.0 + 0 * own), np.r_[-np.inf], np.r_[100.0]))
    entries = np.zeros(2, int), np.r_[held, short], np.ones(2)
    build.rows.append(Rows("reserve", entries, np.r_[need], np.r_[np.inf], is_priced=True))
    return Guarantee.CONVEX | Guarantee.BOXES


@pytest.fixture
def register(monkeypatch):
    """Does at run time what a line in `DEVICES` and one in `COMPONENTS` do."""
    before = list(COMPONENTS)

    def add(component, read):
        monkeypatch.setitem(inputs.DEVICES, component.table, inputs.Device(read, lambda x: x, ""))
        monkeypatch.setitem(arguments.DEFAULTS, component.table, None)
        for module in (market, study):
            monkeypatch.setattr(module, "TABLES", (*inputs.TABLES, component.table))
        COMPONENTS.append(component)

    yield add
    COMPONENTS[:] = before


@pytest.mark.parametrize("model", MODELS)
def test_a_store_works_in_every_command(register, model):
    frames = {"storage": {"level": float}}
    register(
        Component(add_storage, "storage", lambda *_: True, frames, storage_frame), read_storage
    )
    settings = {"load": day(0.5, 1.6), "storage": table("bus,mw,mwh", "2,30,20"), "workers": 1}
    settings |= {"model": model, "segments": 1}
    cleared = pybid.clear(merit_order(), **settings)
    assert cleared.storage.level.tolist() == approx([20, 0], abs=1e-3)
    assert cleared.prices.query("bus == 2").lmp.tolist() == approx([10, 21], rel=0.01)
    assert pybid.explain(merit_order(), **settings).storage.level[0] == approx(20, abs=1e-3)
    settings |= {"multipliers": [1, 2]}
    bid = pybid.bid(merit_order(), [2], **settings).summary
    assert bid.profit.tolist() == approx([0, 88 * 21], abs=8)
    assert bid.ac_profit.tolist() == approx([0, 88 * 21], abs=8)
    owners = table("unit,company", "2,South")
    assert pybid.screen(merit_order(), owners, **settings).screen.gain[1] == approx(
        bid.profit[1], abs=0.1
    )
    risky = pybid.bid(merit_order(), [2], scenarios=by_factor([1, 1]), **settings).summary
    assert risky.profit.tolist() == approx(bid.profit.tolist(), abs=0.1)


@pytest.mark.parametrize(("need", "price", "mw"), [(40, 3, 40), (120, 8, 70)])
def test_a_priced_row_is_part_of_the_settlement(register, need, price, mw):
    register(Component(add_reserve, "reserve"), lambda source, _: source)
    settings = {"model": "dc", "segments": 1, "multipliers": [1], "workers": 1, "ac_check": False}
    summary = pybid.bid(merit_order(), [2], reserve=need, **settings).summary
    assert summary.profit[0] == approx((price - 3) * (mw + 30))  # its 30 MW earn the same margin


def test_a_price_that_a_priced_row_leaves_open_is_a_tie(register):
    register(Component(add_reserve, "reserve"), lambda source, _: source)
    settings = {"model": "dc", "segments": 1, "multipliers": [1], "workers": 1, "ac_check": False}
    summary = pybid.bid(merit_order(90), [2], reserve=100, **settings).summary
    assert (summary.profit[0], summary.worst_profit[0]) == approx((500, 0))


def test_a_component_that_grants_nothing_gets_no_shortcut_and_no_proof(register):
    register(Component(lambda _: ~Guarantee.ALL, "switches"), lambda source, _: source)
    settings = {"model": "dc", "segments": 2, "multipliers": [1, 1.5, 2, 3], "ac_check": False}
    plain, wary = (
        pybid.bid(merit_order(), [2], workers=1, **settings, **more).summary.iloc[0]
        for more in ({}, {"switches": 1})
    )
    assert (wary.status, wary.profit) == ("locally_optimal", approx(plain.profit))
    assert np.isnan(wary.bound)
    assert wary.clearings >= 10 > plain.clearings  # the curves that never fall


@pytest.mark.parametrize("case", [case9Q, case30, case118])
def test_voltages_and_reactive_power_agree_with_pypower(case):
    settings = ppoption(
        VERBOSE=0, OUT_ALL=0, PDIPM_GRADTOL=1e-8, PDIPM_COMPTOL=1e-8, PDIPM_COSTTOL=1e-10
    )
    ours = pybid.clear(case())
    if case is case9Q:  # PYPOWER fails on reactive costs, so the marginal cost is the check
        cost, bus = case()["gencost"][3:], ours.prices.set_index("bus").reactive_price[[1, 2, 3]]
        assert bus.tolist() == approx(
            (2 * cost[:, 4] * ours.dispatch.mvar + cost[:, 5]).tolist(), abs=1e-3
        )
        return
    theirs = runopf(case(), settings)
    for column, place, error in (
        ("voltage", 7, 1e-4),
        ("angle", 8, 2e-3),
        ("reactive_price", 14, 2e-3),
    ):
        assert ours.prices[column].tolist() == approx(theirs["bus"][:, place].tolist(), abs=error)
    assert ours.dispatch.mvar.tolist() == approx(theirs["gen"][:, 2].tolist(), abs=0.05)
    dc = pybid.clear(case(), model="dc")
    assert dc.prices.angle.tolist() == approx(
        rundcopf(case(), settings)["bus"][:, 8].tolist(), abs=1e-3
    )
    assert dc.prices[["voltage", "reactive_price"]].isna().all().all()


@pytest.mark.parametrize("most", [60, np.inf])
def test_units_at_one_bus_share_its_reactive_power(most):
    network = network_of([0, 100], [(1, 0, 90, 10, 0), (1, 0, 90, 20, 0)], [line(1, 2, r=0.01)])
    network["gen"][:, 3:5] = [[20, 0], [most, 0]]
    network["branch"][0, 9] = 150
    result = pybid.clear(network)
    (first, second), (sending, receiving) = result.dispatch.mvar, result.prices.voltage
    assert first + second == approx(20 + 0.05 * (100**2 + 20**2) / 100 / receiving**2, abs=1e-3)
    assert 0 < first < 20 and (most == np.inf or second == approx(3 * first))
    assert sending == approx(1.1)
    assert -155 < result.prices.angle[1] < -150
