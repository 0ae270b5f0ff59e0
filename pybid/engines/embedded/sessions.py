"""The embedded markets: which solver clears what, and line limits added only when they bind."""

import time
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.engines.embedded.attempt import Attempt, Clock
from pybid.engines.embedded.simplex import Simplex
from pybid.engines.embedded.starts import Starts
from pybid.engines.interface import SolverSession
from pybid.engines.physics.equations import equations_of
from pybid.engines.problem import Model, Solution, Status, Structure, Terms

if TYPE_CHECKING:
    from pybid.engines.embedded.conic import Conic
    from pybid.engines.embedded.interior import Interior

_OVERLOADED = 1 + 1e-8
_NEARLY_FULL = 0.75
_MOST_BUSES_WITH_EVERY_LIMIT = 3000
_MOST_BUSES_TO_RESCUE = 300  # beyond, Ipopt can take many minutes on the cones


def session_for(structure: Structure) -> SolverSession:
    if structure.model is Model.AC or len(structure.curvature) > 1:
        return _InteriorSession(structure)
    if structure.model is Model.SOC or len(structure.curvature):
        return _ConicSession(structure)
    return _LinearSession(structure)


class _LazyConstraints(ABC):
    """A warm clearing leaves out the line limits not yet monitored. A cold one has no memory."""

    def __init__(self, structure: Structure) -> None:
        self.equations = equations_of(structure)
        self._clock = Clock()
        self._all_rows = np.arange(self.equations.row_count)
        self._monitored = ~self.equations.is_line_limit

    def clear(self, terms: Terms, *, cold: bool = False, seconds: float = np.inf) -> Solution:
        self.equations.structure.check(terms)
        self._clock.deadline = time.monotonic() + seconds
        attempt = self._cold(terms) if cold else self._warm(terms)
        if not attempt.status.solved:
            return Solution(attempt.status, attempt.reason)
        return self.equations.solution(attempt.z, attempt.multipliers)

    @abstractmethod
    def _cold(self, terms: Terms) -> Attempt: ...

    @abstractmethod
    def _relaxed(self, terms: Terms) -> Attempt: ...

    @abstractmethod
    def _add_rows(self, rows: Ints) -> None: ...

    def _warm(self, terms: Terms) -> Attempt:
        while (attempt := self._relaxed(terms)).status.solved:
            if not self._monitor_more(attempt.z, above=_OVERLOADED):
                return attempt
        # What is infeasible with fewer limits is infeasible; anything else may need them all.
        is_final = attempt.status in (Status.INFEASIBLE, Status.TIME_LIMIT)
        return attempt if is_final else self._cold(terms)

    def _monitor_more(self, z: Floats, above: float) -> bool:
        """If a limit left out is loaded `above` this share, monitor all that are nearly full."""
        if self._monitored.all():
            return False
        loading = np.where(self._monitored, 0.0, self.equations.line_loading(z))
        if loading.max() <= above:
            return False
        added = np.flatnonzero(loading > _NEARLY_FULL)
        self._monitored[added] = True
        self._add_rows(added)
        return True

    def _interior(self, rows: Ints, *, is_large: bool = False) -> "Interior":
        from pybid.engines.embedded.interior import Interior

        return Interior(self.equations, rows, self._clock, is_large=is_large)


class _LinearSession(_LazyConstraints):
    """`dc` with linear costs, on HiGHS; on Clarabel where a cold simplex would stall."""

    @cached_property
    def _whole(self) -> Simplex:
        return Simplex(self.equations, self._all_rows, self._clock)

    @cached_property
    def _part(self) -> Simplex:
        return Simplex(self.equations, np.flatnonzero(self._monitored), self._clock)

    def _cold(self, terms: Terms) -> Attempt:
        if self.equations.structure.is_degenerate:
            from pybid.engines.embedded.conic import Conic

            interior = Conic(self.equations, self._all_rows, self._clock, None, hasty=True)
            if (attempt := interior.solve(terms, tries=2)).status.solved:
                return attempt
        self._whole.forget()
        return self._whole.solve(terms)

    def _relaxed(self, terms: Terms) -> Attempt:
        return self._part.solve(terms)

    def _add_rows(self, rows: Ints) -> None:
        self._part.add_rows(rows)


class _ConicSession(_LazyConstraints):
    """`soc`, and `dc` with quadratic costs, on Clarabel; on Ipopt where Clarabel stalls."""

    _part: "Conic | None" = None
    _last: Floats | None = None
    _hasty = True

    def _conic(self, rows: Ints, near: Floats | None, *, hasty: bool) -> "Conic":
        from pybid.engines.embedded.conic import Conic

        return Conic(self.equations, rows, self._clock, near, hasty=hasty)

    def _cold(self, terms: Terms) -> Attempt:
        attempt = self._conic(self._all_rows, None, hasty=not self._is_small).solve(terms)
        if attempt.status is Status.FAILED and self._is_small:
            second = self._interior(self._all_rows).solve(terms)
            return attempt if second.status in (Status.FAILED, Status.INFEASIBLE) else second
        if attempt.status.solved:
            self._last = attempt.z
            self._monitor_more(attempt.z, above=_NEARLY_FULL)
        return attempt

    @property
    def _is_small(self) -> bool:
        return self.equations.network.bus_count <= _MOST_BUSES_TO_RESCUE

    def _warm(self, terms: Terms) -> Attempt:
        """A large network would take several rounds to find the limits that bind."""
        return (
            self._cold(terms) if self._last is None and not self._is_small else super()._warm(terms)
        )

    def _relaxed(self, terms: Terms) -> Attempt:
        if self._part is None:
            self._part = self._conic(np.flatnonzero(self._monitored), self._last, hasty=self._hasty)
        attempt = self._part.solve(terms)
        self._hasty = self._part.haste_pays
        self._last = attempt.z if attempt.status.solved else self._last
        return attempt

    def _add_rows(self, rows: Ints) -> None:
        self._part = None


class _InteriorSession(_LazyConstraints):
    """`ac`, and any model with cubic costs, on Ipopt, started from the nearest outcome."""

    _part: "Interior | None" = None

    @cached_property
    def _starts(self) -> Starts:
        return Starts(self.equations)

    @cached_property
    def _whole(self) -> "Interior":
        return self._interior(self._all_rows)

    def _cold(self, terms: Terms) -> Attempt:
        attempt = (self._is_large and self._limits_last(terms)) or self._whole.solve(terms)
        if attempt.status.solved:
            self._monitor_more(attempt.z, above=_NEARLY_FULL)
            self._starts.keep(terms, attempt)
        return attempt

    @property
    def _is_large(self) -> bool:
        structure = self.equations.structure
        is_plain = structure.model is Model.AC and structure.rating is None
        return is_plain and structure.network.bus_count > _MOST_BUSES_WITH_EVERY_LIMIT

    def _limits_last(self, terms: Terms) -> Attempt | None:
        """From a flat start with no line limits, which are most of the rows, and then with those
        that it needs. It uses nothing from earlier clearings. None if it fails."""
        rows = ~self.equations.is_line_limit
        attempt = self._interior(np.flatnonzero(rows), is_large=True).solve(terms)
        while attempt.status.solved:
            loading = np.where(rows, 0.0, self.equations.line_loading(attempt.z))
            if loading.max() <= _OVERLOADED:
                return attempt
            rows |= loading > _NEARLY_FULL
            attempt = self._interior(np.flatnonzero(rows), is_large=True).solve_from(terms, attempt)
        return attempt if attempt.status is Status.TIME_LIMIT else None

    def _warm(self, terms: Terms) -> Attempt:
        if not self._starts:
            return self._cold(terms)
        attempt = super()._warm(terms)
        if attempt.status.solved:
            self._starts.keep(terms, attempt)
        return attempt

    def _relaxed(self, terms: Terms) -> Attempt:
        rows = np.flatnonzero(self._monitored)
        self._part = self._part or self._interior(rows, is_large=self._is_large)
        attempt = self._part.solve_from(terms, self._starts.nearest(terms))
        # From a warm start, Ipopt's "infeasible" is only local: a flat start decides.
        return (
            Attempt(Status.FAILED, attempt.reason)
            if attempt.status is Status.INFEASIBLE
            else attempt
        )

    def _add_rows(self, rows: Ints) -> None:
        self._part = None
