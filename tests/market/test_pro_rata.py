import numpy as np
import pytest

from pybid.engines.problem import Model
from pybid.market.pro_rata import clear_pro_rata
from pybid.market.settlement import unit_profits
from tests.models import model_of
from tests.networks import line, market, servable_networks
from tests.rivals import NeutralMarket


def cleared(network, model, **options):
    built = model_of(network, model, **options)
    clearing = clear_pro_rata(built)
    assert clearing.status.solved, clearing.reason
    return built, clearing.solution


@pytest.mark.parametrize("model", Model)
@pytest.mark.parametrize("second_bus", [1, 2])
def test_tied_mw_are_shared_in_proportion_to_what_is_offered(model, second_bus):
    units = [(1, 0, 100, 20, 0), (second_bus, 0, 300, 20, 0), (2, 0, 40, 10, 0)]
    built, solution = cleared(market([0, 160], units, [line(1, 2)]), model)
    assert built.outputs(solution) == pytest.approx([30, 90, 40], abs=2e-3)
    assert solution.lmp == pytest.approx(20, abs=1e-4)


@pytest.mark.parametrize("model", Model)
def test_a_line_keeps_the_shares_from_being_even(model):
    network = market([0, 120], [(1, 0, 300, 20, 0), (2, 0, 100, 20, 0)], [line(1, 2, limit=50)])
    built, solution = cleared(network, model)
    assert built.outputs(solution) == pytest.approx([50, 70], abs=0.02)


@pytest.mark.parametrize("model", Model)
def test_supply_that_ends_on_a_step_is_paid_the_lower_price(model):
    network = market([0, 100], [(1, 0, 100, 10, 0), (2, 0, 100, 30, 0)], [line(1, 2)])
    assert cleared(network, model)[1].lmp == pytest.approx(10, abs=1e-3)


def test_load_that_uses_up_all_supply_still_has_a_lowest_price():
    network = market([0, 200], [(1, 0, 100, 10, 0), (2, 0, 100, 30, 0)], [line(1, 2)])
    assert cleared(network, Model.DC)[1].lmp == pytest.approx(30)


def test_where_no_unit_can_turn_down_the_next_mw_sets_the_price():
    network = market([0, 50], [(1, 50, 100, 10, 0), (2, 0, 100, 30, 0)], [line(1, 2)])
    assert cleared(network, Model.DC)[1].lmp == pytest.approx(10)


@pytest.mark.parametrize("model", [Model.SOC, Model.AC])
def test_losses_break_a_tie_between_buses(model):
    network = market([0, 90], [(1, 0, 100, 20, 0), (2, 0, 100, 20, 0)], [line(1, 2, r=0.01)])
    built, solution = cleared(network, model)
    assert built.outputs(solution) == pytest.approx([0, 90], abs=0.1)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_profits_equal_an_independent_clearing_on_networks_full_of_ties():
    for seed, network in servable_networks(25, ties=True):
        built, solution = cleared(network, Model.DC)
        profits = unit_profits(built, solution)
        assert np.allclose(profits, NeutralMarket(network).unit_profits({}), atol=0.01), seed
