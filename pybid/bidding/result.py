"""What the pipeline gives for one bid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pybid.bidding.grid import Curves
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.trials import Trial
from pybid.data.arrays import Floats
from pybid.engines.problem import Status
from pybid.parallel.interrupts import interrupted


@dataclass(frozen=True, eq=False)
class BidResult:
    """`trial` is a fresh clearing of the offers. Without it there is only a reason."""

    status: Status
    reason: str = ""
    clearings: int = 0
    trial: Trial | None = None
    curves: Curves | None = None  # the offers on the grid, before any polish
    bound: float | None = None  # on the objective
    on_ac: Trial | None = None
    # By scenario and period, the profit of other offers: "baseline", "hourly", "mean", "perfect".
    others: Mapping[str, Floats] = field(default_factory=dict)
    notes: Sequence[Sequence[str]] = ()  # by period
    at_cost: Trial | None = None
    recut: BiddingProblem | None = None  # with free offers: the one that has their segments


def why_stopped() -> str:
    return "interrupted" if interrupted() else "the time limit was reached"


def no_worse(perfect: Floats, seen: Sequence[Floats]) -> Floats:
    """A scenario's own best offers earn at least what any others did."""
    every = np.array([perfect, *seen])
    best = np.nan_to_num(every.sum(axis=2), nan=-np.inf).argmax(axis=0)
    return np.where(np.isnan(perfect), np.nan, every[best, np.arange(len(perfect))])
