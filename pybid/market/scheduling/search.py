"""The order in which a commitment program is solved: most switches fixed first, then fewer."""

import time
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Ints
from pybid.engines.interface import Incumbent, Search
from pybid.engines.problem import Status
from pybid.market.components.commitment import ON
from pybid.market.scheduling.penalties import penalties
from pybid.market.scheduling.program import Bounds, CommitmentProgram, Schedule, relative_gap
from pybid.parallel.interrupts import interrupted

_WHOLE = 1e-6
_FIRST_NODES = 50
_STEPS = ((5e-4, 50), (1.5e-3, 50))
_JUMP = 1.5


def cheapest(
    program: CommitmentProgram,
    gap: float,
    bounds: Bounds | None = None,
    near: Schedule | None = None,
) -> Schedule:
    """`near` is a schedule that was the cheapest at other prices."""
    best = _Stages(program, gap, bounds or program.bounds()).run(near)
    if best.point is not None and best.gap <= gap * (1 + 1e-6) + 1e-9:
        return replace(best, status=Status.OPTIMAL, reason="")
    if best.status is not Status.TIME_LIMIT:
        return best
    cause = "interrupted" if interrupted() else "the time limit was reached"
    if best.point is None:
        return replace(best, reason=f"{cause} before any commitment was found")
    return replace(best, reason=f"{cause}; the commitment is within {best.gap:.3%}")


class _Stages:
    def __init__(self, program: CommitmentProgram, gap: float, bounds: Bounds) -> None:
        self._program, self._gap, self._bounds = program, gap, bounds
        self._deadline = time.monotonic() + (program.model.options.time_limit or np.inf)
        self._best = Schedule(Status.TIME_LIMIT)

    def run(self, near: Schedule | None) -> Schedule:
        program, (lower, upper) = self._program, self._bounds
        relaxed = program.minimise(self._bounds, self._deadline)
        if relaxed.point is None:
            return Schedule(relaxed.status, relaxed.reason)
        self._best = replace(self._best, bound=relaxed.bound)
        on = np.flatnonzero((program.model.columns.product == ON) & (lower < upper))
        settled = on[np.abs(relaxed.point[on] - relaxed.point[on].round()) < _WHOLE]
        if near and near.point is not None:
            self._keep(program.dispatched(near.point))
        if self._is_open:
            self._search(relaxed, settled, 0.0, self._gap / 3, _FIRST_NODES)
        if self._is_open and self._best.point is not None:
            need = self._wanted - relaxed.bound
            penalty = penalties(program, self._bounds, relaxed, settled, need, self._stopped)
            for share, nodes in _STEPS:
                least = share * abs(relaxed.bound)
                if self._is_open and _JUMP * least < self._wanted - relaxed.bound:
                    self._search(relaxed, settled[penalty >= least], least, self._gap, nodes)
            if self._is_open:
                least = (self._wanted - relaxed.bound) * (1 - 1e-9)
                self._search(relaxed, settled[penalty >= least], least, self._gap)
        if self._is_open:
            self._search(relaxed, settled[:0], np.inf, self._gap)
        return self._best

    @property
    def _wanted(self) -> float:
        """The bound that would prove the best schedule."""
        return self._best.cost - self._gap * abs(self._best.cost)

    @property
    def _is_open(self) -> bool:
        return self._best.point is None or self._best.gap > self._gap * (1 + 1e-6) + 1e-9

    def _stopped(self) -> bool:
        return interrupted() or time.monotonic() > self._deadline

    def _keep(self, schedule: Schedule) -> None:
        if schedule.cost < self._best.cost:
            self._best = replace(self._best, point=schedule.point, cost=schedule.cost)

    def _search(
        self, relaxed: Incumbent, fixed: Ints, penalty: float, gap: float, nodes: int | None = None
    ) -> None:
        """With these switches as in the relaxation. Moving any would add `penalty` to its cost."""
        assert relaxed.point is not None
        program, lower, upper = self._program, self._bounds[0].copy(), self._bounds[1].copy()
        lower[fixed] = upper[fixed] = relaxed.point[fixed].round()
        if (start := self._best.point) is not None:
            lower[fixed] = np.minimum(lower[fixed], start[fixed].round())
            upper[fixed] = np.maximum(upper[fixed], start[fixed].round())
        elsewhere = relaxed.bound + penalty if len(fixed) else np.inf
        while True:
            limits = Search(np.zeros(0, bool), gap, self._best.point, nodes)
            found = program.search((lower, upper), limits, self._deadline)
            self._best = replace(self._best, bound=max(self._best.bound, min(found.bound, elsewhere)))
            if found.point is None:
                if not len(fixed) and self._best.point is None:
                    self._best = replace(self._best, status=found.status, reason=found.reason)
                return
            # A point that breaks a limit left out may still have a commitment that serves.
            is_secure = not program.monitor(found.point)
            self._keep(program.dispatched(found.point))
            is_reached = self._best.point is not None and relative_gap(self._best.cost, found.bound) <= gap
            if is_secure or is_reached or not self._is_open or self._stopped():
                return
