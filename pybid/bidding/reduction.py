"""A few scenarios that stand for many."""

import numpy as np
from scipy.spatial.distance import cdist

from pybid.data.arrays import Floats


def forward_selection(points: Floats, probabilities: Floats, count: int) -> dict[int, float]:
    """The rows kept, each with the probability of all the rows that are nearest to it.

    Each step keeps the row that most lowers the expected distance to the nearest one kept.
    """
    distance = cdist(points, points)
    nearest = np.full(len(points), np.inf)
    kept: list[int] = []
    while len(kept) < count and nearest.any():
        expected = np.array([np.minimum(row, nearest) @ probabilities for row in distance])
        expected[nearest == 0] = np.inf
        kept.append(int(expected.argmin()))
        nearest = np.minimum(nearest, distance[kept[-1]])
    kept.sort()
    shares = np.bincount(distance[kept].argmin(axis=0), probabilities, len(kept))
    return dict(zip(kept, shares.tolist(), strict=True))
