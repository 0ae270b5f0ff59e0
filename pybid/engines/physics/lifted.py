"""Power flows as linear maps of the lifted variables W = (w, wr, wi), or of the angles on `dc`."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.data.network import Network


@dataclass(frozen=True, eq=False)
class LiftedFlows:
    """Rows of `p` and `q` are the branches' from ends and then their to ends: (3b)–(3e)."""

    p: Sparse  # power entering the branch at that end
    q: Sparse
    bus_p: Sparse  # power that the bus gives to its branches and its shunt
    bus_q: Sparse


def selection(columns: Ints, width: int, weights: Floats | float = 1.0) -> Sparse:
    """The matrix whose row k picks `weights[k] * x[columns[k]]`."""
    count = len(columns)
    data = np.broadcast_to(weights, count).astype(float)
    return sparse.csr_array((data, columns, np.arange(count + 1)), shape=(count, width))


def lifted_width(network: Network) -> int:
    return network.bus_count + 2 * len(network.pairs.low)


def lifted_flows(network: Network) -> LiftedFlows:
    buses, pairs, width = network.bus_count, network.pairs, lifted_width(network)
    series = 1 / (network.r + 1j * network.x)
    ratio = network.tap * np.exp(1j * network.shift)
    charged = series + 0.5j * network.b
    own = np.conj(np.concatenate([charged / network.tap**2, charged]))
    mutual = np.conj(np.concatenate([-series / np.conj(ratio), -series / ratio]))
    end_bus = np.concatenate([network.from_bus, network.to_bus])
    wr = buses + np.tile(pairs.of_branch, 2)
    wi = wr + len(pairs.low)
    sign = np.concatenate([pairs.sign, -pairs.sign])

    def part(own: Floats, along: Floats, across: Floats) -> Sparse:
        return (
            selection(end_bus, width, own)
            + selection(wr, width, along)
            + selection(wi, width, across * sign)
        )

    p = part(own.real, mutual.real, -mutual.imag)
    q = part(own.imag, mutual.imag, mutual.real)
    gather, w = selection(end_bus, buses).T, np.arange(buses)
    return LiftedFlows(
        p=p,
        q=q,
        bus_p=(gather @ p + selection(w, width, network.gs / network.base_mva)).tocsr(),
        bus_q=(gather @ q - selection(w, width, network.bs / network.base_mva)).tocsr(),
    )


def incidence(network: Network) -> Sparse:
    """Branch × bus: the angle at the from end less the angle at the to end."""
    buses = network.bus_count
    return selection(network.from_bus, buses) - selection(network.to_bus, buses)


def dc_flows(network: Network) -> tuple[Sparse, Floats]:
    """The flow from each branch's from end is `matrix @ angles + offset`."""
    susceptance = 1 / (network.x * network.tap)
    return sparse.diags_array(susceptance) @ incidence(network), -susceptance * network.shift
