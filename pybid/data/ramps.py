"""Limits on how fast a unit's output changes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ramp:
    """One unit's limits, in MW an hour. Either may be infinite."""

    up: float
    down: float
    initial: float | None = None  # MW in the hour before the first
