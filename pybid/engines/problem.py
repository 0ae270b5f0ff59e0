"""The operator's problem and its solution, as plain arrays in MW, MVAr and $.

Whatever the operator can move is a *control* u: an offer's segment, a unit's reactive output, a
DC line's flow, shed load. An engine needs to know nothing else about devices:

    minimise    Σ price·u + Σ_k curvature[k]·u^(k+2)
    subject to  lower ≤ u ≤ upper
                coupling_lower ≤ coupling @ u + flows @ (the branches' MW) ≤ coupling_upper
                the network carries `active @ u − pd` MW and `reactive @ u − qd` MVAr from each bus
"""

from collections.abc import Iterable, Sized
from dataclasses import dataclass, field
from enum import StrEnum
from operator import attrgetter

import numpy as np

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.data.network import Network

_FIXED = attrgetter("lower", "upper", "pd", "qd", "coupling_lower", "coupling_upper")


class Model(StrEnum):
    DC = "dc"
    SOC = "soc"
    AC = "ac"


class Status(StrEnum):
    OPTIMAL = "optimal"
    LOCALLY_OPTIMAL = "locally_optimal"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"

    @property
    def solved(self) -> bool:
        return self in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL)


_BEST_TO_WORST = "optimal", "locally_optimal", "time_limit", "unbounded", "infeasible", "failed"


def weakest(statuses: Iterable[str]) -> Status:
    return Status(max(statuses, key=_BEST_TO_WORST.index))


def _empty() -> Floats:
    return np.zeros(0)


def check_lengths(count: int, part: str, **vectors: Sized) -> None:
    """NumPy would spread a single number over all, and a solver would read past the end."""
    for name, vector in vectors.items():
        if len(vector) != count:
            raise ValueError(f"{name} has length {len(vector)}, not {count}: one for each {part}")


@dataclass(frozen=True, eq=False)
class Structure:
    """What stays the same from one clearing to the next: an engine builds this once.

    `soc` has one cone per bus pair. A branch's angle limits enter it as the two half-planes
    sin(max)·wr ≥ cos(max)·wi and sin(min)·wr ≤ cos(min)·wi, where they span at most 180°, and
    there is no other bound or cut on wr and wi.
    """

    network: Network
    model: Model
    active: Sparse  # bus × control: MW injected for each unit of the control
    reactive: Sparse  # the same in MVAr; `dc` ignores it
    coupling: Sparse  # row × control: side limits, such as ramps
    curvature: Floats  # power × control, from the square up; no rows when costs are linear
    linear_limit: float | None = None  # on `soc`: ±(p + εq) ≤ S at both ends, for the cone
    # Side row × 2·branch: weights on the MW that enter each branch at its from end, and then on
    # the MW that `dc` would make of its angles. The two differ on `ac` alone.
    flows: Sparse | None = None
    # By branch: the control whose value is its limit, or −1. It is at least `network.limit`.
    rating: Ints | None = None
    # Storage evens out the prices of so many periods that a cold simplex stalls among the ties.
    is_degenerate: bool = False

    def __post_init__(self) -> None:
        buses, branches = self.network.bus_count, self.network.branch_count
        rows, controls = self.coupling.shape[0], self.active.shape[1]
        for name, shape in {
            "active": (buses, controls),
            "reactive": (buses, controls),
            "coupling": (rows, controls),
            "curvature": (len(self.curvature), controls),
            "flows": (rows, 2 * branches),
            "rating": (branches,),
        }.items():
            array = getattr(self, name)
            if array is not None and array.shape != shape:
                raise ValueError(f"{name} has shape {array.shape}, not {shape}")

    def check(self, terms: "Terms") -> None:
        """Raises ValueError if a vector of the terms has the wrong length."""
        (buses, controls), rows = self.active.shape, self.coupling.shape[0]
        check_lengths(controls, "control", price=terms.price, lower=terms.lower, upper=terms.upper)
        check_lengths(buses, "bus", pd=terms.pd, qd=terms.qd)
        lower, upper = terms.coupling_lower, terms.coupling_upper
        check_lengths(rows, "side row", coupling_lower=lower, coupling_upper=upper)


@dataclass(frozen=True, eq=False)
class Terms:
    """What may change between clearings. Bounds may be infinite, or equal."""

    price: Floats  # by control
    lower: Floats
    upper: Floats
    pd: Floats  # by bus, net of output that always runs
    qd: Floats
    coupling_lower: Floats = field(default_factory=_empty)
    coupling_upper: Floats = field(default_factory=_empty)

    def same_but_for_prices(self, other: "Terms") -> bool:
        pairs = zip(_FIXED(self), _FIXED(other), strict=True)
        return all(mine is theirs or np.array_equal(mine, theirs) for mine, theirs in pairs)


@dataclass(frozen=True, eq=False)
class Solution:
    """One clearing. The arrays are empty unless `status.solved`.

    `state` is in radians and per unit. It holds the angles on `dc`; the angles and then the
    magnitudes on `ac`; and on `soc` w by bus, then wr and then wi by `network.pairs`, where
    wr + j·wi stands for V[low]·conj(V[high]).

    A limit's price is the cost saved by widening it, positive where the upper side binds and
    negative where the lower does. An angle's is in $/h per radian; on `soc`, per unit of its
    half-plane. On `dc` the solution is a vertex if costs are linear.
    """

    status: Status
    reason: str = ""
    controls: Floats = field(default_factory=_empty)
    state: Floats = field(default_factory=_empty)
    lmp: Floats = field(default_factory=_empty)  # $/MWh: positive when more load costs more
    reactive_price: Floats = field(default_factory=_empty)  # $/MVArh; zeros on `dc`
    limit_price: Floats = field(default_factory=_empty)  # 2 × branch, from and to end: $/MVAh
    angle_price: Floats = field(default_factory=_empty)  # by branch
    coupling_price: Floats = field(default_factory=_empty)
