import numpy as np
import pytest

from pybid.engines.physics.derivatives import Derivatives
from pybid.engines.physics.equations import Equations
from pybid.engines.problem import Model
from tests.models import model_of
from tests.networks import random_network


@pytest.mark.parametrize("model", Model)
@pytest.mark.parametrize("seed", range(3))
def test_derivatives_equal_finite_differences(model, seed):
    rng, network = np.random.default_rng(seed), random_network(seed, buses=5)
    count = len(network["branch"])
    network["branch"][:, [4, 5, 8, 9]] = rng.uniform(
        [0, 50, 0.9, -5], [0.1, 90, 1.1, 5], (count, 4)
    )
    network["branch"][:, 11:] = -30, 30
    network["bus"][:, 4:6] = rng.uniform(0, 5, (5, 2))
    equations = Equations(model_of(network, model).structure)
    rows = np.flatnonzero(rng.random(equations.row_count) < 0.8)
    exact = Derivatives(equations, rows)
    z, y = rng.uniform(0.5, 1.2, equations.size), rng.normal(size=len(rows))

    def jacobian(z):
        return exact.jacobian_pattern.matrix(exact.jacobian(z)).toarray()

    def slopes(function):
        return np.array([function(z + h) - function(z - h) for h in 1e-6 * np.eye(len(z))]).T / 2e-6

    hessian = exact.hessian_pattern.matrix(exact.hessian(z, y, np.zeros(len(z)))).toarray()
    assert exact.values(z) == pytest.approx(equations.values(z)[rows])
    assert jacobian(z) == pytest.approx(slopes(exact.values), rel=1e-5, abs=1e-5)
    assert hessian == pytest.approx(np.triu(slopes(lambda z: y @ jacobian(z))), rel=1e-5, abs=1e-5)
