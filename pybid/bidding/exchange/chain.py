"""The heaviest chain of a lattice's edges that one rising path can have, compiled."""

import numpy as np
from numba import njit

from pybid.data.arrays import Floats, Ints


def heaviest_chain(row: Ints, column: Ints, weight: Floats, width: int) -> Ints:
    """In order. An edge in an even row leads to the next column, and one in an odd row stays in
    its own."""
    is_flat = row % 2 == 0
    # A path has one edge at most in an odd row, so there none may come after another.
    order = np.lexsort((np.where(is_flat, column, -column), row))
    end = column + is_flat
    before, last = _longest(column[order], end[order], weight[order], width)
    chain = []
    while last >= 0:
        chain.append(last)
        last = before[last]
    return order[chain[::-1]]


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _longest(start: Ints, end: Ints, weight: Floats, width: int) -> tuple[Ints, int]:
    """The edge before each in its heaviest chain, and the last of the heaviest of all. A Fenwick
    tree has the best chain so far that ends at or before each column."""
    total, before = np.zeros(len(weight) + 1), np.full(len(weight), -1)
    tree = np.full(width + 1, -1)  # the last of `total`, which stays 0
    for edge in range(len(weight)):
        node = start[edge] + 1
        while node > 0:
            if total[tree[node]] > total[before[edge]]:
                before[edge] = tree[node]
            node -= node & -node
        total[edge] = total[before[edge]] + weight[edge]
        node = end[edge] + 1
        while node <= width:
            if total[edge] > total[tree[node]]:
                tree[node] = edge
            node += node & -node
    return before, int(total.argmax())
