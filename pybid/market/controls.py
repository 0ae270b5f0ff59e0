"""Gathers the operator's controls, device by device, into the arrays that an engine takes."""

import numpy as np
from scipy import sparse

from pybid.arrays import Floats, Ints, Sparse
from pybid.costs import Cost, Polynomial
from pybid.network import NO_LIMIT
from pybid.offers import Offer, offer_at_cost

Injection = dict[int, complex]  # by bus: MW + j·MVAr for each unit of a control


def unlimited(mw: float) -> float:
    """Other tools write 1e9 for no limit, which a solver cannot scale."""
    return mw if abs(mw) < NO_LIMIT else np.copysign(np.inf, mw)


class Controls:
    def __init__(self, bus_count: int, reach: float) -> None:
        self.reach = reach  # MW beyond anything the market can use: stands in for no limit
        self.fixed = np.zeros(bus_count, dtype=complex)  # injected whatever the controls do
        self.fixed_cost = np.zeros(bus_count)
        self.home: list[int] = []  # by control: the bus that its cost is counted at
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.price: list[float] = []
        self._curvature: dict[int, tuple[float, ...]] = {}
        self._entries: list[tuple[int, int, complex]] = []

    def add(self, injection: Injection, lower: float, upper: float, price: float = 0.0) -> int:
        control = len(self.price)
        self.lower.append(unlimited(lower))
        self.upper.append(unlimited(upper))
        self.price.append(price)
        self.home.append(next(iter(injection)))
        self._entries += [(bus, control, share) for bus, share in injection.items()]
        return control

    def add_offer(self, injection: Injection, offer: Offer) -> Ints:
        for bus, share in injection.items():
            self.fixed[bus] += share * offer.minimum
        self.fixed_cost[next(iter(injection))] += offer.minimum_cost
        segments = zip(offer.mw.tolist(), offer.price.tolist(), strict=True)
        return np.array([self.add(injection, 0.0, mw, price) for mw, price in segments], np.intp)

    def add_curve(
        self, injection: Injection, curve: Cost, lower: float, upper: float, what: str
    ) -> tuple[float, Ints]:
        """A device costed exactly by `curve`. Returns its fixed output and its controls."""
        if not isinstance(curve, Polynomial):
            self.cut(curve, lower, upper, 1, what)  # refuses the curve unless it is nearly convex
            offer = self.cut(curve.highest_lines(), lower, upper, 1, what)
            return offer.minimum, self.add_offer(injection, offer)
        _, slope, *curvature = (*curve.coefficients, 0.0, 0.0)
        if min(curvature, default=0.0) < 0 or (lower < 0 and any(curvature[1:])):
            self.cut(curve, lower, upper, 16, what)  # refuses the curve unless it is convex
        control = self.add(injection, lower, upper, slope)
        if any(curvature):
            self._curvature[control] = tuple(np.trim_zeros(curvature, "b"))
        return 0.0, np.array([control])

    def cut(self, curve: Cost, lower: float, upper: float, segments: int, what: str) -> Offer:
        lower = lower if lower > -NO_LIMIT else min(-self.reach, upper)
        upper = upper if upper < NO_LIMIT else max(self.reach, lower)
        return offer_at_cost(curve, curve.breakpoints(lower, upper, segments), what)

    def injections(self) -> tuple[Sparse, Sparse]:
        """Bus × control, in MW and in MVAr."""
        entries = np.array(self._entries, dtype=complex).reshape(-1, 3)
        places = entries[:, 0].real.astype(np.intp), entries[:, 1].real.astype(np.intp)
        matrices = []
        for shares in (entries[:, 2].real, entries[:, 2].imag):
            matrix = sparse.csr_array((shares, places), shape=(len(self.fixed), len(self.price)))
            matrix.eliminate_zeros()
            matrices.append(matrix)
        return matrices[0], matrices[1]

    def curvature(self) -> Floats:
        powers = max(map(len, self._curvature.values()), default=0)
        table = np.zeros((powers, len(self.price)))
        for control, coefficients in self._curvature.items():
            table[: len(coefficients), control] = coefficients
        return table
