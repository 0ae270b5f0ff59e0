"""The `soc` market's conic form, in each bus pair's power and squared current.

It is the same market. Across a short line wr, w_low and w_high agree to many digits, and a solver
loses those; the power and the current are of ordinary size on every line.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Sparse
from pybid.engines.physics.cones import ConicForm
from pybid.engines.physics.equations import Equations
from pybid.engines.physics.lifted import selection


def flow_sizes(equations: Equations, z: Floats | None) -> Floats:
    """By bus pair, in per unit: ample for the power that it carries at z, or else is likely to."""
    network, pairs = equations.network, equations.network.pairs
    if z is None:
        rated = np.bincount(pairs.of_branch, network.limit, len(pairs.low)) / equations.base
        return np.where(rated < 90, np.clip(rated / 3, 0.1, 10), 1.0)
    power = np.abs(equations.flows(z)[: network.branch_count])
    return 3 * np.maximum(np.bincount(pairs.of_branch, power, len(pairs.low)), 0.1)


def in_branch_flows(
    equations: Equations, form: ConicForm, size: Floats
) -> tuple[ConicForm, Sparse]:
    """The form in new variables x, and the map that gives z from x.

    With U the low bus's voltage behind the tap of the pair's strongest branch, whose admittance is
    y: a + jb = y·U·conj(U − V_high) replaces (wr, wi), and ℓ = y²·|U − V_high|² follows the rest.
    The cone a² + b² ≤ |U|²·ℓ takes fewest iterations when the flow's `size` evens out its factors.
    """
    network, pairs = equations.network, equations.network.pairs
    count, buses, width = len(pairs.low), network.bus_count, equations.size + len(pairs.low)
    admittance = 1 / np.hypot(network.r, network.x)
    order = np.lexsort((admittance, pairs.of_branch))
    strongest = order[np.searchsorted(pairs.of_branch[order], np.arange(count), "right") - 1]
    y = np.bincount(pairs.of_branch, admittance, count).astype(float)
    ratio = ((network.tap * np.exp(1j * network.shift)) ** -pairs.sign.astype(float))[strongest]

    def column(start: int, weight: Floats | float = 1.0) -> Sparse:
        return selection(start + np.arange(count), width, weight)

    low, high = selection(pairs.low, width, np.abs(ratio) ** 2), selection(pairs.high, width)
    a, b, current = column(buses), column(buses + count), column(equations.size)
    product = sparse.diags_array(1 / ratio) @ (low - sparse.diags_array(1 / y) @ (a + 1j * b))
    same = sparse.eye_array(equations.size, width, format="csr")
    to_z = sparse.vstack([same[:buses], product.real, product.imag, same[equations.states :]])

    drop = high - low + column(buses, 2 / y) - column(equations.size, y**-2)
    low, current = sparse.diags_array(size) @ low, sparse.diags_array(1 / size) @ current
    cones = sparse.vstack([(low + current) / 2, a, b, (low - current) / 2], format="csr")
    by_cone = np.arange(4 * count).reshape(4, -1).T.ravel()
    others = len(form.side) - 4 * count  # the pairs' cones come last
    matrix = sparse.vstack([drop, form.matrix[:others] @ to_z, -cones[by_cone]], format="csr")
    matrix.data[np.abs(matrix.data) < 1e-11] = 0.0  # what is left where y·w cancels
    matrix.eliminate_zeros()

    def shifted(duals: Sparse) -> Sparse:
        return sparse.hstack([sparse.csr_array((duals.shape[0], count)), duals], format="csr")

    return replace(
        form,
        matrix=matrix,
        side=np.concatenate([np.zeros(count), form.side]),
        equalities=form.equalities + count,
        multipliers=shifted(form.multipliers),
        bounds=shifted(form.bounds),
    ), sparse.csr_array(to_z)
