"""What each of the embedded solvers returns, and when it must stop."""

import time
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


class Clock:
    """When a session's solvers must give up, on `time.monotonic`."""

    deadline = np.inf

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    def is_up(self, *_: object) -> bool:
        return self.seconds <= 0
