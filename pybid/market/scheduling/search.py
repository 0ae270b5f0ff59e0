"""The order in which a commitment program is solved: most switches fixed first, then fewer."""

import time
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Ints
from pybid.engines.interface import Incumbent
from pybid.engines.problem import Status
from pybid.market.components.commitment import ON
from pybid.market.scheduling.penalties import penalties
from pybid.market.scheduling.program import Bounds, CommitmentProgram, Schedule, relative_gap
from pybid.parallel.interrupts import interrupted

_WHOLE = 1e-6
_FEW_NODES = 20
_SMALL_PENALTY, _LARGE_PENALTY = 7e-4, 0.02  # shares of the cost


def cheapest(
    program: CommitmentProgram,
    gap: float,
    bounds: Bounds | None = None,
    near: Schedule | None = None,
) -> Schedule:
    """`near` is a schedule that was the cheapest at other prices."""
    stages = _Stages(program, gap, bounds or program.bounds())
    best = stages.run(near)
    if not stages.is_open:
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
        if self.is_open and self._best.point is None:
            self._search(relaxed, settled, 0.0, self._gap / 3, _FEW_NODES)
        if self.is_open:
            self._by_penalty(relaxed, settled)
        if self.is_open:
            self._search(relaxed, settled[:0], np.inf, self._gap)
        return self._best

    def _by_penalty(self, relaxed: Incumbent, settled: Ints) -> None:
        """A short search among the switches that are nearly free, and then the proof."""
        size, has_point = abs(relaxed.bound), self._best.point is not None
        most = self._wanted - relaxed.bound if has_point else _LARGE_PENALTY * size
        penalty = penalties(self._program, self._bounds, relaxed, settled, most, self._stopped)
        if 1.5 * (least := _SMALL_PENALTY * size) < most:
            self._search(relaxed, settled[penalty >= least], least, self._gap, _FEW_NODES)
        if self.is_open and self._best.point is not None:
            least = (self._wanted - relaxed.bound) * (1 - 1e-9)
            self._search(relaxed, settled[penalty >= least], least, self._gap)

    @property
    def _wanted(self) -> float:
        """The bound that would prove the best schedule."""
        return self._best.cost - self._gap * abs(self._best.cost)

    @property
    def is_open(self) -> bool:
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
        ends = [
            each[fixed].round() for each in (relaxed.point, self._best.point) if each is not None
        ]
        lower[fixed], upper[fixed] = np.min(ends, axis=0), np.max(ends, axis=0)
        elsewhere = relaxed.bound + penalty if len(fixed) else np.inf
        while True:
            found = program.search((lower, upper), gap, self._best.point, nodes, self._deadline)
            is_secure, bound = found.point is None or not program.monitor(found.point), found.bound
            if found.point is not None:  # its commitment may serve even if its dispatch does not
                self._keep(program.dispatched(found.point))
            elif not len(fixed) and self._best.point is None:
                self._best = replace(self._best, status=found.status, reason=found.reason)
            has_point = self._best.point is not None
            if is_secure and has_point and found.status.solved and gap < np.inf:
                bound = max(bound, self._wanted)  # what is left is the solver's tolerance
            self._best = replace(self._best, bound=max(self._best.bound, min(bound, elsewhere)))
            is_reached = has_point and relative_gap(self._best.cost, bound) <= gap
            if is_secure or is_reached or not self.is_open or self._stopped():
                return
