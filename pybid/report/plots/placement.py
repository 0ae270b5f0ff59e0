"""Where to draw each bus. Cases have no coordinates, so distances follow the count of branches."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pybid.data.arrays import Floats, Ints, Sparse

_MOST_PIVOTS = 120
_ROUNDS = 60
_BETWEEN_ISLANDS = 3.0  # in branches


def place_buses(count: int, starts: Ints, ends: Ints) -> Floats:
    """x and y by bus: stress majorisation against neighbours and a few pivots, from pivot MDS."""
    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    graph = _connected(count, starts, ends)
    pivots, hops = _far_apart(graph)
    points = _scaling(hops)
    edges = graph.tocoo()
    # A pivot stands for the buses around it, though only for those far from the bus being moved.
    share = np.minimum(count / len(pivots), np.maximum(hops / 2, 1.0))
    weight = np.divide(share, hops**2, out=np.zeros_like(hops), where=hops > 0)
    edge_weight = 1 / edges.data**2
    total = weight.sum(axis=0) + np.bincount(edges.row, edge_weight, count)
    for _ in range(_ROUNDS):
        wanted = (weight * _at_distance(points, points[pivots, None], hops)).sum(axis=0)
        by_edge = edge_weight * _at_distance(points[edges.row], points[edges.col], edges.data)
        np.add.at(wanted, edges.row, by_edge)
        points = 0.2 * points + 0.8 * wanted / total
    return np.column_stack([points.real, points.imag])


def _at_distance(points: Floats, anchors: Floats, distance: Floats) -> Floats:
    """The place nearest each point that lies at this distance from its anchor."""
    away = points - anchors
    return anchors + away * (distance / np.maximum(np.abs(away), 1e-9))


def _connected(count: int, starts: Ints, ends: Ints) -> Sparse:
    pairs = np.unique(np.sort([starts, ends], axis=0)[:, starts != ends], axis=1)
    graph = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    island = csgraph.connected_components(graph, directed=False)[1]
    first = np.unique(island, return_index=True)[1]
    lengths = np.full(len(first) - 1, _BETWEEN_ISLANDS)
    graph += sparse.csr_array((lengths, (0 * first[1:], first[1:])), shape=graph.shape)
    both_ways = (graph + graph.T).tocoo()
    places = both_ways.row.astype(np.int32), both_ways.col.astype(np.int32)  # for older SciPy
    return sparse.csr_array((both_ways.data, places), shape=graph.shape)


def _far_apart(graph: Sparse) -> tuple[Ints, Floats]:
    """Pivots, each the farthest from those before it, and their distances to every bus."""
    pivots, hops, nearest = [0], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(graph.shape[0], _MOST_PIVOTS)):
        hops.append(csgraph.dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
        pivots.append(int(nearest.argmax()))
    return np.array(pivots[:-1]), np.array(hops)


def _scaling(hops: Floats) -> Floats:
    """Points as complex numbers, shaken a little so that twins can part."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(centred @ centred.T)
    x, y = vectors[:, [-1, -2]].T @ centred / np.maximum(values[[-1, -2], None], 1e-9) ** 0.25
    shake = np.random.default_rng(0).normal(0, 0.2, (2, len(x)))
    return (x + 1j * y) * hops.max() / np.ptp(x) + shake[0] + 1j * shake[1]
