"""Linear dependencies among the binding rows: the only directions in which prices can move."""

from functools import cached_property

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Sparse

_NOISE = 1e-5  # singular values below this are a solver's error


class Dependencies:
    """Of the Jacobian's `rows` in its `columns`.

    `size` puts each row in units of power, and `step` each column in steps of a like effect. Rows
    are not normalised: a short line's admittance would hide its neighbours' as if they were noise.
    """

    def __init__(
        self, jacobian: Sparse, rows: Bools, columns: Bools, size: Floats, step: Floats
    ) -> None:
        from scipy.sparse.linalg import splu

        self._rows, self._size = rows, size[rows]
        column = np.repeat(np.arange(len(columns)), np.diff(jacobian.indptr))
        kept = rows[jacobian.indices] & columns[column]
        row, column = jacobian.indices[kept], column[kept]
        entries = jacobian.data[kept] * size[row] * step[column]
        count, self._order = len(self._size), int(rows.sum() + columns.sum())
        row, column = (rows.cumsum() - 1)[row], (count + columns.cumsum() - 1)[column]
        # [[ε, J], [Jᵀ, −ε]] stands for JJᵀ + ε², without squaring the condition number.
        diagonal = np.arange(self._order)
        entries = np.concatenate([entries, entries, np.where(diagonal < count, _NOISE, -_NOISE)])
        places = np.concatenate([row, column, diagonal]), np.concatenate([column, row, diagonal])
        self._factors = splu(sparse.csc_array((entries, places)), relax=1, panel_size=1)

    def _project(self, vectors: Floats, passes: int) -> Floats:
        """Keeps what lies along a dependency; each pass shrinks the rest."""
        padded = np.zeros((self._order, *vectors.shape[1:]))
        for _ in range(passes):
            padded[: len(vectors)] = vectors
            vectors = _NOISE * self._factors.solve(padded)[: len(vectors)]
        return vectors

    def reach(self, weights: Floats) -> bool:
        """Does a dependency involve this sum of the first rows? Errs towards yes."""
        wanted = np.concatenate([weights, np.zeros(len(self._rows) - len(weights))])
        wanted = wanted[self._rows] * self._size
        return bool(np.linalg.norm(self._project(wanted, 3)) > 1e-5 * np.linalg.norm(wanted))

    @cached_property
    def basis(self) -> Floats:
        """Row × direction, over all the Jacobian's rows, by inverse iteration on a block."""
        count, width = len(self._size), 8
        while True:
            block = np.random.default_rng(0).normal(size=(count, min(width, count)))
            for _ in range(3):
                block = np.linalg.qr(self._project(block, 1))[0]
            kept, directions = np.linalg.eigh(block.T @ self._project(block, 1))
            if kept.min() < 0.5 or width >= count:
                break
            width *= 2
        basis = np.zeros((len(self._rows), int((kept >= 0.5).sum())))
        basis[self._rows] = self._size[:, None] * (block @ directions[:, kept >= 0.5])
        return basis
