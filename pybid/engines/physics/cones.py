"""The `dc` and `soc` equations in a cone solver's standard form."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.engines.physics.equations import Equations
from pybid.engines.physics.lifted import selection
from pybid.engines.problem import Terms


@dataclass(frozen=True, eq=False)
class ConicForm:
    """`side − matrix @ z` is zero, then non-negative, then in second-order cones, axis first."""

    matrix: Sparse
    side: Floats
    equalities: int
    inequalities: int
    cone_sizes: list[int]
    multipliers: Sparse  # maps the dual variables to the linear and thermal rows' multipliers
    bounds: Sparse  # and to those of z's own bounds; both are positive where the upper side binds


def conic_form(equations: Equations, rows: Ints, terms: Terms) -> ConicForm:
    count, size = equations.row_count, equations.size
    curved = np.zeros(count, dtype=bool)
    curved[equations.square_row] = True
    # z's bounds follow the equations' rows, as rows of the identity.
    linear = sparse.vstack([equations.linear, sparse.eye_array(size)], format="csr")
    lower, upper = np.hstack([equations.row_bounds(terms), equations.variable_bounds(terms)])
    straight = np.concatenate([rows[~curved[rows]], count + np.arange(size)])
    equal = straight[lower[straight] == upper[straight]]
    ranged = straight[lower[straight] != upper[straight]]
    capped, floored = ranged[upper[ranged] < np.inf], ranged[lower[ranged] > -np.inf]
    source = np.concatenate([equal, capped, floored])
    sign = np.concatenate([np.ones(len(equal) + len(capped)), -np.ones(len(floored))])
    signed = selection(source, count + size, sign)
    matrices, duals = [signed @ linear], [signed]
    sides = [np.concatenate([upper[equal], upper[capped], -lower[floored]])]
    cone_sizes: list[int] = []
    for name, block in equations.blocks.items():
        kept = np.flatnonzero(np.isin(equations.rows[name], rows))
        if not block.squares or not len(kept):
            continue
        parts = [matrix[kept] for _, matrix in block.squares]
        if name in ("cone", "soft_limit"):
            parts, radius = [parts[-1], *parts[:-1]], np.zeros(len(kept))
        else:
            parts, radius = [0 * parts[0], *parts], 2 * block.upper[kept]
        by_cone = np.arange(len(parts) * len(kept)).reshape(len(parts), -1).T.ravel()
        axis = np.tile(np.arange(len(parts)) == 0, len(kept)) * 1.0
        matrices.append(-sparse.vstack(parts, format="csr")[by_cone])
        sides.append(axis * np.repeat(radius, len(parts)))
        owner = np.repeat(equations.rows[name][kept], len(parts))
        duals.append(selection(owner, count + size, axis * (name != "cone")))
        cone_sizes += [len(parts)] * len(kept)
    matrix, by_row = sparse.vstack(matrices, format="csr"), sparse.vstack(duals).T.tocsr()
    matrix.eliminate_zeros()
    return ConicForm(
        matrix=matrix,
        side=np.concatenate(sides),
        equalities=len(equal),
        inequalities=len(capped) + len(floored),
        cone_sizes=cone_sizes,
        multipliers=by_row[:count],
        bounds=by_row[count:],
    )
