"""An array that rows can be added to cheaply."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class Growing:
    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike = float) -> None:
        self._store = np.empty((64, *shape), dtype)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, row: ArrayLike) -> None:
        if self._count == len(self._store):
            self._store = np.concatenate([self._store, self._store])
        self._store[self._count] = row
        self._count += 1

    @property
    def rows(self) -> NDArray[Any]:
        return self._store[: self._count]
