"""What each of the embedded solvers returns."""

from dataclasses import dataclass, field

import numpy as np

from pybid.data.arrays import Floats
from pybid.engines.problem import Status


@dataclass(frozen=True, eq=False)
class Attempt:
    """One solver call, in the terms of `Equations`. Rows left out have a multiplier of zero."""

    status: Status
    reason: str = ""
    z: Floats = field(default_factory=lambda: np.zeros(0))
    multipliers: Floats = field(default_factory=lambda: np.zeros(0))
