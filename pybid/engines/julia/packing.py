"""Arrays as one flat vector, in the order of julia/src/bridge.jl: each its length, then its values.

juliacall converts arguments one at a time, and a dozen of them would cost more than a `dc` solve.
"""

import ctypes
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Sparse
from pybid.engines.interface import Bilevel, Search
from pybid.engines.problem import Model, Structure, Terms

BRIDGE_FORMAT = 4

_NETWORK = (
    *("base_mva", "gs", "bs", "vmin", "vmax", "reference", "from_bus", "to_bus"),
    *("r", "x", "b", "tap", "shift", "limit", "angle_min", "angle_max"),
)
_TERMS = "price", "lower", "upper", "pd", "qd", "coupling_lower", "coupling_upper"
_COMPANY = (
    *("control", "cost", "continues", "segment", "price"),
    *("fixed_mw", "fixed_profit", "floor", "ceiling"),
    *("priced_by", "probability", "control_scenario", "bus_scenario", "row_scenario"),
    *("tail", "beta"),
)


def pack(arrays: Iterable[Any]) -> Floats:
    flat = [np.ravel(array) for array in arrays]
    return np.concatenate([part for each in flat for part in ([len(each)], each)], dtype=float)


def unpack(address: int, count: int) -> list[Floats]:
    """Copies a reply out of Julia's memory."""
    numbers = np.frombuffer(ctypes.string_at(address, 8 * count)).copy()
    arrays, start = [], 0
    while start < count:
        end = start + 1 + int(numbers[start])
        arrays.append(numbers[start + 1 : end])
        start = end
    return arrays


def _matrix(matrix: Sparse) -> list[Any]:
    entries = sparse.coo_array(matrix)
    return [entries.shape, entries.row, entries.col, entries.data]


def structure_arrays(structure: Structure) -> list[Any]:
    arrays = [getattr(structure.network, name) for name in _NETWORK]
    arrays.append((Model.DC, Model.SOC, Model.AC).index(structure.model))
    for matrix in (structure.active, structure.reactive, structure.coupling, structure.curvature):
        arrays += _matrix(matrix)
    slant = structure.linear_limit if structure.model is Model.SOC else None
    count, flows, rating = structure.network.branch_count, structure.flows, structure.rating
    if flows is None:
        flows = sparse.csr_array((structure.coupling.shape[0], 2 * count))
    if rating is None:
        rating = np.full(count, -1)
    return [*arrays, [] if slant is None else slant, *_matrix(flows), rating]


def terms_arrays(terms: Terms) -> list[Any]:
    return [getattr(terms, name) for name in _TERMS]


def rows_arrays(matrix: Sparse, lower: Floats, upper: Floats) -> list[Any]:
    return [*_matrix(matrix), lower, upper]


def search_arrays(search: Search | None) -> list[Any]:
    if search is None:
        return []
    optional = search.start, search.most_nodes
    return [search.whole, search.gap, *([] if each is None else each for each in optional)]


def bilevel_arrays(problem: Bilevel) -> list[Any]:
    market = structure_arrays(problem.structure) + terms_arrays(problem.terms)
    return market + [getattr(problem, name) for name in _COMPANY] + _matrix(problem.struck)
