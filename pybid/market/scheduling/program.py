"""The operator's mixed-integer program on `dc`, and the order in which it is solved."""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Sparse
from pybid.engines.choice import engine_named
from pybid.engines.interface import Incumbent, Search
from pybid.engines.problem import Status
from pybid.market.components.security import Pair
from pybid.market.components.shedding import SHED
from pybid.market.model import MarketModel
from pybid.market.scheduling.flows import MonitoredFlows
from pybid.parallel.interrupts import interrupted

Bounds = tuple[Floats, Floats]

_WHOLE = 1e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    """`optimal` is within the gap. With no `point`, the status and the reason say why."""

    status: Status
    reason: str = ""
    point: Floats | None = None  # the open model's columns
    cost: float = np.inf
    bound: float = -np.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.cost, self.bound)


def relative_gap(cost: float, bound: float) -> float:
    excess = cost - bound
    return 0.0 if excess < 1e-6 else excess / max(abs(cost), 1e-9) if cost < np.inf else np.inf


class CommitmentProgram:
    """Of an open `dc` model. The network is each island's balance, and the limits found broken.

    Its columns are the model's, a constant, and the overloads of its own rows.
    """

    def __init__(self, model: MarketModel) -> None:
        assert model.switches is not None
        self.model, self.switches, options = model, model.switches, model.options
        self._flows, self._deadline = MonitoredFlows(model), np.inf
        self._solver = engine_named(options.engine).program(options.solver)
        structure, terms, network = model.structure, model.terms, model.network
        self._size = len(terms.price)
        self._start = self._last = np.zeros(0)
        self._cost = np.append(terms.price, model.fixed_cost)
        self._is_whole = np.zeros(self._size + 1, bool)
        self._is_whole[self.switches.places[self.switches.is_whole]] = True
        buses = np.arange(network.bus_count)
        island = sparse.csr_array((np.ones(len(buses)), (network.island, buses)))
        load = island @ (terms.pd + network.gs)
        self.add_rows(island @ structure.active, load, load)
        plain = np.repeat([r.flows is None for r in model.rows], [len(r.lower) for r in model.rows])
        sides = terms.coupling_lower[plain], terms.coupling_upper[plain]
        self.add_rows(structure.coupling[plain], *sides)

    @property
    def monitored(self) -> tuple[Pair, ...]:
        return tuple(self._flows.pairs)

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> None:
        rows = sparse.csr_array(matrix)
        rows.resize(len(lower), len(self._cost))
        self._solver.add_rows(rows, lower, upper)

    def bounds(self, least: Floats | None = None, most: Floats | None = None) -> Bounds:
        """The model's own, within these for the switches that are whole."""
        lower, upper = self.model.terms.lower.copy(), self.model.terms.upper.copy()
        whole = self._is_whole[: self._size]
        if least is not None:
            lower[whole] = np.maximum(lower, least.round())[whole]
        if most is not None:
            upper[whole] = np.minimum(upper, most.round())[whole]
        return lower, upper

    def solve(
        self,
        price: Floats,
        bounds: Bounds | None = None,
        near: Schedule | None = None,
        gap: float | None = None,
    ) -> Schedule:
        """The relaxation first, then a search of what it leaves open, and the whole program only if
        the gap is not yet closed. `near` is a schedule at other prices."""
        options, bounds = self.model.options, bounds or self.bounds()
        gap = options.gap if gap is None else gap
        self._deadline = time.monotonic() + (options.time_limit or np.inf)
        self._cost[: self._size] = price
        relaxed = self._minimise(bounds)
        if relaxed.point is None:
            return self._stopped(Schedule(relaxed.status, relaxed.reason))
        best = Schedule(Status.TIME_LIMIT, bound=relaxed.bound)
        point = relaxed.point[: self._size]
        settled = self._is_whole[: self._size] & (np.abs(point - point.round()) < _WHOLE)
        settled &= self.model.columns.product == "on"
        rest = tuple(np.where(settled, point.round(), side) for side in bounds)
        best = self._search((rest[0], rest[1]), best, gap / 3, is_whole=False)
        if best.gap > gap:
            best = self._search(bounds, best, gap, is_whole=True)
        if best.point is not None and best.gap <= gap * (1 + 1e-6) + 1e-9:
            return replace(best, status=Status.OPTIMAL, reason="")
        return self._stopped(best)

    def _stopped(self, schedule: Schedule) -> Schedule:
        if schedule.status is not Status.TIME_LIMIT:
            return schedule
        cause = "interrupted" if interrupted() else "the time limit was reached"
        if schedule.point is None:
            return replace(schedule, reason=f"{cause} before any commitment was found")
        return replace(schedule, reason=f"{cause}; the commitment is within {schedule.gap:.3%}")

    def _search(self, bounds: Bounds, best: Schedule, gap: float, *, is_whole: bool) -> Schedule:
        """A point that breaks a limit left out may still have a commitment that serves."""
        while True:
            start = None if best.point is None else self._start
            whole = np.pad(self._is_whole, (0, len(self._cost) - len(self._is_whole)))
            found = self._run(bounds, Search(whole, gap, start))
            if is_whole:
                best = replace(best, bound=max(best.bound, found.bound))
            if found.point is None:
                is_final = is_whole and (best.point is None or found.status is Status.TIME_LIMIT)
                return replace(best, status=found.status, reason=found.reason) if is_final else best
            is_secure = not self._monitor(found.point)
            if (own := self.dispatched(found.point)).cost < best.cost:
                best, self._start = replace(own, status=best.status, bound=best.bound), self._last
            if is_whole and is_secure and found.status.solved and best.gap > gap:
                return replace(best, bound=max(best.bound, best.cost - gap * abs(best.cost)))
            reached = relative_gap(best.cost, best.bound if is_whole else found.bound)
            if is_secure or not found.status.solved or reached <= gap:
                return best

    def dispatched(self, point: Floats) -> Schedule:
        """The cheapest schedule with this point's whole switches. No time limit cuts it short."""
        own = point[: self._size]
        return self.relaxed(self.bounds(own, own))

    def relaxed(self, bounds: Bounds) -> Schedule:
        if (bounds[0] > bounds[1]).any():
            return Schedule(Status.INFEASIBLE)
        found = self._minimise(bounds, is_urgent=True)
        if found.point is None:
            return Schedule(found.status, found.reason)
        self._last, point = found.point, found.point[: self._size].copy()
        return Schedule(Status.OPTIMAL, "", point, found.bound, found.bound)

    def costs(self, schedule: Schedule) -> Floats:
        """By period, but for what no schedule changes. Overloads count in the first."""
        assert schedule.point is not None
        costs = self.model.by_period(self._cost[: self._size] * schedule.point, self._period)
        costs[0] += schedule.cost - self.model.fixed_cost - costs.sum()
        return costs

    @property
    def _period(self) -> np.ndarray:
        return self.model.columns.period

    def shed(self, schedule: Schedule) -> Floats:
        assert schedule.point is not None
        is_shed = self.model.columns.product == SHED
        return self.model.by_period(schedule.point * is_shed, self._period)

    def _minimise(self, bounds: Bounds, *, is_urgent: bool = False) -> Incumbent:
        while (found := self._run(bounds, None, is_urgent)).point is not None:
            if not self._monitor(found.point):
                break
        return found

    def _run(self, bounds: Bounds, search: Search | None, is_urgent: bool = False) -> Incumbent:
        overloads = np.zeros(len(self._cost) - self._size - 1)
        lower = np.concatenate([bounds[0], [1.0], overloads])
        upper = np.concatenate([bounds[1], [1.0], overloads + np.inf])
        if search and search.start is not None:
            start = np.pad(search.start, (0, len(lower) - len(search.start)))
            search = replace(search, start=start)
        seconds = np.inf if is_urgent else self._deadline - time.monotonic()
        if not is_urgent and (seconds <= 0 or interrupted()):
            return Incumbent(Status.TIME_LIMIT)
        stopped = bool if is_urgent else interrupted
        return self._solver.minimise(self._cost, (lower, upper), search, seconds, stopped)

    def _monitor(self, point: Floats) -> bool:
        """Adds the limits that this point breaks, and says whether there were any."""
        if (new := self._flows.broken(point[: self._size])) is None:
            return False
        matrix = sparse.csr_array(new.matrix)
        matrix.resize(len(new.lower), len(self._cost))
        if new.is_soft.any():
            slack = sparse.eye_array(len(new.lower), format="csc")[:, new.is_soft]
            matrix = sparse.hstack([matrix, slack, -slack], format="csr")
            price = np.full(2 * slack.shape[1], self.model.options.overload_price)
            self._cost = np.concatenate([self._cost, price])
        self._solver.add_rows(matrix, new.lower, new.upper)
        return True
