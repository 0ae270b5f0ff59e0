"""One figure for profits that differ by scenario."""

from dataclasses import dataclass

import numpy as np

from pybid.data.arrays import Floats

DEFAULT_ALPHA = 0.95


@dataclass(frozen=True)
class Risk:
    """(1 − β) × mean + β × CVaR. It never falls when a scenario's profit rises.

    Scenarios run along the last axis of `profits`.
    """

    alpha: float = DEFAULT_ALPHA
    beta: float = 0.0

    def cvar(self, profits: Floats, probabilities: Floats) -> Floats:
        """The mean of the worst 1 − α of probability. At α = 1 that is the worst scenario."""
        tail = 1 - self.alpha
        if tail <= probabilities.min():
            return profits.min(axis=-1)
        order = profits.argsort(axis=-1)
        chances = probabilities[order]
        weights = np.clip(tail - chances.cumsum(axis=-1) + chances, 0, chances)
        return (weights * np.take_along_axis(profits, order, axis=-1)).sum(axis=-1) / tail

    def objective(self, profits: Floats, probabilities: Floats) -> Floats:
        mean = profits @ probabilities
        if not self.beta:
            return mean
        return (1 - self.beta) * mean + self.beta * self.cvar(profits, probabilities)
