"""How the `dc` flows of one period's network answer injections and the loss of a branch."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.data.digest import digest
from pybid.data.errors import InputError
from pybid.data.network import Network
from pybid.engines.physics.lifted import dc_flows, incidence

_MOST_FACTORS = 4_000_000  # held at once
_SPLITS = 1e-7
_keys: WeakKeyDictionary[Network, str] = WeakKeyDictionary()


class ShiftFactors:
    """In MW. Each island's reference bus takes up what its injections leave over."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse.linalg import splu

        if not network.x.all():
            branch = network.branch_rows[network.x == 0][0] + 1
            raise InputError(f"branch {branch} has no reactance, which shift factors need")
        self.network, self._leaving = network, sparse.csr_array(incidence(network).T)
        self._moving = np.setdiff1d(np.arange(network.bus_count), network.reference)
        flow, offset = dc_flows(network)
        self._flow = sparse.csr_array(flow)[:, self._moving]
        self._offset = offset * network.base_mva
        self._solver = splu(sparse.csc_array(self._leaving[self._moving] @ self._flow))
        self._outage_factors = lru_cache(4)(self._outage_factors_of)
        self._joint: dict[tuple[int, ...], Floats] = {}

    def _moved(self, injections: Floats) -> Floats:
        return self._flow @ self._solver.solve(injections[self._moving])

    @cached_property
    def idle_flows(self) -> Floats:
        """With nothing injected: what phase shifts drive round."""
        return self._offset - self._moved(self._leaving @ self._offset)

    def flows(self, injections: Floats) -> Floats:
        return self._moved(injections) + self.idle_flows

    def by_bus(self, weights: Sparse) -> Floats:
        """Row × bus, for weights that are row × branch."""
        factors = np.zeros((weights.shape[0], self.network.bus_count))
        factors[:, self._moving] = self._solver.solve((weights @ self._flow).T.toarray()).T
        return factors

    def outage_factors(self, lost: Ints) -> Floats:
        """Branch × lost branch: the share of its flow that each takes over. NaN where the loss
        splits the network."""
        return self._outage_factors(lost.astype(np.intp).tobytes())

    def _outage_factors_of(self, places: bytes) -> Floats:
        lost = np.frombuffer(places, np.intp)
        moved, own = self._moved(self._leaving[:, lost].toarray()), (lost, np.arange(len(lost)))
        rest = 1 - moved[own]
        moved[own] = -rest
        return moved / np.where(np.abs(rest) < _SPLITS, np.nan, rest)

    def joint_outage_factors(self, lost: tuple[int, ...]) -> Floats:
        """The same for branches that are lost together."""
        if lost not in self._joint:
            moved = self._moved(self._leaving[:, list(lost)].toarray())
            rest = np.eye(len(lost)) - moved[list(lost)]
            moved[list(lost)] = -rest
            splits = np.linalg.svd(rest, compute_uv=False).min() < _SPLITS
            self._joint[lost] = moved * np.nan if splits else moved @ np.linalg.inv(rest)
        return self._joint[lost]

    def outages(self, lost: Ints) -> Iterator[tuple[Ints, Floats]]:
        """The same, for a few of the lost branches at a time."""
        size = max(_MOST_FACTORS // max(self.network.branch_count, 1), 1)
        for first in range(0, len(lost), size):
            yield lost[first : first + size], self.outage_factors(lost[first : first + size])


class _ByValue:
    def __init__(self, network: Network, key: str) -> None:
        self.network, self._key = network, key

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByValue) and self._key == other._key


@lru_cache(maxsize=8)
def _shared(network: _ByValue) -> ShiftFactors:
    return ShiftFactors(network.network)


def shift_factors(network: Network) -> ShiftFactors:
    """Most periods have the same network, and share them."""
    if network not in _keys:
        _keys[network] = digest(network)
    return _shared(_ByValue(network, _keys[network]))
