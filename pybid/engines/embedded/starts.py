"""Earlier outcomes, kept as starting points."""

import numpy as np

from pybid.engines.embedded.attempt import Attempt
from pybid.engines.physics.equations import Equations
from pybid.engines.problem import Terms

_MOST_NUMBERS = 4_000_000
_MOST_STARTS = 256


class Starts:
    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        each = equations.size + equations.row_count
        self._capacity = int(np.clip(_MOST_NUMBERS // each, 8, _MOST_STARTS))
        controls = equations.size - equations.states
        self._attempts: dict[int, Attempt] = {}
        # By start and control: what the market would pay for it, and whether it can rise or fall.
        self._effective_price = np.zeros((self._capacity, controls))
        self._room = np.zeros((2, self._capacity, controls), dtype=bool)
        self._load = np.zeros(self._capacity)
        self._prices = np.zeros(controls)
        self._varied = np.zeros(controls, dtype=bool)
        self._count = 0
        self._injections = equations.linear[:, equations.states : equations.size].T.tocsr()

    def __bool__(self) -> bool:
        return self._count > 0

    def keep(self, terms: Terms, attempt: Attempt) -> None:
        slot, equations = self._count % self._capacity, self._equations
        if not self:
            self._prices = terms.price
        self._count += 1
        self._attempts[slot] = attempt
        controls = attempt.z[equations.states :] * equations.base
        self._effective_price[slot] = -(self._injections @ attempt.multipliers)
        self._room[:, slot] = controls < terms.upper - 1e-3, controls > terms.lower + 1e-3
        self._load[slot] = terms.pd.sum()

    def nearest(self, terms: Terms) -> Attempt:
        """The start whose nodal prices disagree least with these offers, at the nearest load."""
        self._varied |= terms.price != self._prices
        kept, varied = len(self._attempts), np.flatnonzero(self._varied)
        gain = self._effective_price[:kept, varied] - terms.price[varied]
        movable = np.where(
            gain > 0, self._room[0, :kept][:, varied], self._room[1, :kept][:, varied]
        )
        load_gap = np.abs(self._load[:kept] - terms.pd.sum()) / (np.abs(terms.pd).sum() + 1)
        return self._attempts[int(np.argmin((gain**2 * movable).sum(axis=1) + 1e4 * load_gap))]
