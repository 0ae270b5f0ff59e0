"""Short names for the array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array, which has no types of its own


def sums(places: Ints, values: NDArray[Any], count: int = 0) -> Floats:
    """The values added up by place. They are floats even where there are none."""
    return np.bincount(places, values, count).astype(float)
