"""Exact sparse derivatives of chosen rows, with the sparsity worked out once.

Each derivative is a constant sparse matrix times a short vector, so building costs no more than
a few sparse products even on 10,000 buses. The formulas use only the operations in `Algebra`,
so that a solver's symbolic arrays can stand in for numpy's.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.engines.physics.equations import Equations
from pybid.engines.physics.lifted import selection
from pybid.engines.problem import Model

Vector = Any  # a numpy array, or the solver's symbolic one


class Algebra:
    """Numpy's way to do the few things that differ between numeric and symbolic vectors."""

    def join(self, *parts: Vector) -> Vector:
        return np.concatenate(parts)

    def take(self, vector: Vector, index: Ints) -> Vector:
        return vector[index]

    def times(self, matrix: Sparse, vector: Vector) -> Vector:
        return matrix @ vector

    def sin_cos(self, angle: Vector) -> tuple[Vector, Vector]:
        return np.sin(angle), np.cos(angle)


NUMPY = Algebra()


class Pattern:
    """Sums terms that fall on the same entry of a matrix. Entries are in column-major order."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        height = max(shape[0], 1)
        keys, entry = np.unique(columns.astype(np.int64) * height + rows, return_inverse=True)
        self.shape, self.rows, self.columns = shape, keys % height, keys // height
        self.starts = np.searchsorted(self.columns, np.arange(shape[1] + 1))
        self.sum = selection(entry, len(keys)).T.tocsr()

    def matrix(self, entries: Floats) -> Sparse:
        return sparse.csc_array((entries, self.rows, self.starts), shape=self.shape)


class Derivatives:
    """Values, Jacobian and Hessian of `equations`' rows `rows`."""

    def __init__(self, equations: Equations, rows: Ints) -> None:
        self.equations, self.rows = equations, rows
        position = np.full(equations.row_count, -1)
        position[rows] = np.arange(len(rows))
        kept = np.flatnonzero(position[equations.square_row] >= 0)
        self._linear, self._squared = equations.linear[rows], equations.squared[kept]
        square_row = position[equations.square_row[kept]]
        self._weigh = selection(square_row, len(rows), equations.square_weight[kept])
        self._polar = equations.model is Model.AC

        linear_rows, linear_columns, by_partial = self._chain(self._linear)
        inner_rows, inner_columns, inner = self._chain(self._squared)
        self._inner = Pattern(inner_rows, inner_columns, (len(kept), equations.size))
        self._inner_by_partial = self._inner.sum @ inner
        self.jacobian_pattern = Pattern(
            np.concatenate([linear_rows, square_row[self._inner.rows]]),
            np.concatenate([linear_columns, self._inner.columns]),
            (len(rows), equations.size),
        )
        doubled = sparse.diags_array(2 * equations.square_weight[kept][self._inner.rows])
        self._jacobian = self.jacobian_pattern.sum @ sparse.block_diag([by_partial, doubled], "csr")

    def _corners(self) -> tuple[Ints, Ints, Ints, Ints]:
        """For each pair, where z holds its low and high angle, and its low and high magnitude."""
        pairs, buses = self.equations.network.pairs, self.equations.network.bus_count
        return pairs.low, pairs.high, pairs.low + buses, pairs.high + buses

    def _chain(self, matrix: Sparse) -> tuple[Ints, Ints, Sparse]:
        """The terms of d(matrix @ ψ)/dz: their rows, columns, and map of `_partials`."""
        size = self.equations.size
        lifted, variable, partial = [np.arange(size)], [np.arange(size)], [np.zeros(size, np.intp)]
        if self._polar:
            buses, corners = self.equations.network.bus_count, self._corners()
            pair = np.arange(len(corners[0]))
            lifted += [size + np.arange(buses)]
            lifted += [size + buses + pair] * 4 + [size + buses + len(pair) + pair] * 4
            variable += [buses + np.arange(buses), *corners, *corners]
            partial += [1 + np.arange(buses + 8 * len(pair))]
        terms = (matrix @ selection(np.concatenate(lifted), matrix.shape[1]).T).tocoo()
        partials = np.concatenate(partial)
        by_partial = selection(partials[terms.col], int(partials[-1]) + 1, terms.data)
        return terms.row, np.concatenate(variable)[terms.col], by_partial

    def _polar_parts(self, z: Vector, ops: Algebra) -> tuple[Vector, ...]:
        angle_low, angle_high, low, high = (ops.take(z, corner) for corner in self._corners())
        sin, cos = ops.sin_cos(angle_low - angle_high)
        buses = self.equations.network.bus_count
        return z[buses : 2 * buses], low, high, sin, cos, low * high * cos, low * high * sin

    def _lift(self, z: Vector, ops: Algebra) -> tuple[Vector, Vector]:
        """ψ, and the nonzeros of dψ/dz in the order that `_chain` counts on."""
        if not self._polar:
            return z, ops.join(np.ones(1))
        size, low, high, sin, cos, wr, wi = self._polar_parts(z, ops)
        of_wr, of_wi = (-wi, wi, high * cos, low * cos), (wr, -wr, high * sin, low * sin)
        return ops.join(z, size * size, wr, wi), ops.join(np.ones(1), 2 * size, *of_wr, *of_wi)

    def values(self, z: Vector, ops: Algebra = NUMPY) -> Vector:
        lifted, _ = self._lift(z, ops)
        inner = ops.times(self._squared, lifted)
        return ops.times(self._linear, lifted) + ops.times(self._weigh.T, inner * inner)

    def jacobian(self, z: Vector, ops: Algebra = NUMPY) -> Vector:
        """The entries of `jacobian_pattern`."""
        lifted, partials = self._lift(z, ops)
        inner = ops.take(ops.times(self._squared, lifted), self._inner.rows)
        slopes = ops.times(self._inner_by_partial, partials)
        return ops.times(self._jacobian, ops.join(partials, inner * slopes))

    @cached_property
    def _slope_pairs(self) -> tuple[Ints, Ints]:
        """Every two entries of `_inner` that share a row, each pair once."""
        by_row = selection(self._inner.rows, self._inner.shape[0])
        pairs = sparse.triu(by_row @ by_row.T, format="coo")
        return pairs.row.astype(np.intp), pairs.col.astype(np.intp)

    @cached_property
    def hessian_pattern(self) -> Pattern:
        """The upper triangle."""
        size, (first, second) = self.equations.size, self._slope_pairs
        places = [(np.arange(size),) * 2, (self._inner.columns[first], self._inner.columns[second])]
        if self._polar:
            buses = self.equations.network.bus_count
            a, b, u, v = self._corners()
            places += [(buses + np.arange(buses),) * 2, (a, a), (b, b), (a, b)]
            places += [(a, u), (b, u), (a, v), (b, v), (u, v)]
        one, other = (np.concatenate(side) for side in zip(*places, strict=True))
        return Pattern(np.minimum(one, other), np.maximum(one, other), (size, size))

    def hessian(self, z: Vector, y: Vector, diagonal: Vector, ops: Algebra = NUMPY) -> Vector:
        """The entries of `hessian_pattern` for Σ y·rows, with `diagonal` added."""
        lifted, partials = self._lift(z, ops)
        weights = 2 * ops.times(self._weigh, y)
        slopes = ops.times(self._inner_by_partial, partials)
        first, second = self._slope_pairs
        products = ops.take(slopes, first) * ops.take(slopes, second)
        terms = [diagonal, ops.take(weights, self._inner.rows[first]) * products]
        if self._polar:
            inner = ops.times(self._squared, lifted)
            pull = ops.times(self._linear.T, y) + ops.times(self._squared.T, weights * inner)
            terms += self._polar_curvature(z, pull[self.equations.size :], ops)
        return ops.times(self.hessian_pattern.sum, ops.join(*terms))

    def _polar_curvature(self, z: Vector, pull: Vector, ops: Algebra) -> list[Vector]:
        """Second derivatives of pull·W, in the order of `hessian_pattern`."""
        buses, pairs = self.equations.network.bus_count, len(self.equations.network.pairs.low)
        _, low, high, sin, cos, _, _ = self._polar_parts(z, ops)
        on_wr, on_wi = (ops.take(pull, buses + k * pairs + np.arange(pairs)) for k in (0, 1))
        along, across = on_wr * cos + on_wi * sin, on_wi * cos - on_wr * sin
        bend, by_low, by_high = low * high * along, high * across, low * across
        return [2 * pull[:buses], -bend, -bend, bend, by_low, -by_low, by_high, -by_high, along]
