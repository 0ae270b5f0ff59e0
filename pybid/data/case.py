"""A network and its units, as the user gave them: every row, in MW, MVAr, degrees and $."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from numbers import Integral
from typing import Any

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints, Labels
from pybid.data.costs import Cost
from pybid.data.errors import InputError, first_few
from pybid.data.input_files import InputFiles


@dataclass(frozen=True, eq=False)
class Buses:
    label: Labels  # the case's own: integers, or strings in an object array
    in_service: Bools
    is_reference: Bools
    pd: Floats
    qd: Floats
    gs: Floats  # MW drawn at 1 p.u.
    bs: Floats  # MVAr injected at 1 p.u.
    vmin: Floats
    vmax: Floats
    area: Ints
    angle: Floats  # only a reference bus's counts
    # Only where they are an exchange's zones: the row of each spelling, in lower case.
    zones: Mapping[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.label)


@dataclass(frozen=True, eq=False)
class Units:
    """A unit with `pmin < 0` and `pmax == 0` is a dispatchable load, as in MATPOWER."""

    name: tuple[str, ...]  # "" where the case gives none
    bus: Ints  # row in `Buses`
    in_service: Bools  # false at a bus that is out of service, too
    pmin: Floats
    pmax: Floats  # this and the reactive limits may be infinite
    qmin: Floats
    qmax: Floats
    cost: tuple[Cost, ...]
    reactive_cost: tuple[Cost, ...] | None = None
    startup_cost: Floats | None = None  # $; these count only for units that are committed
    shutdown_cost: Floats | None = None
    fuel: tuple[str, ...] | None = None  # "" where the case gives none

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class Branches:
    """MATPOWER's π model, with the transformer at the from end."""

    from_bus: Ints  # rows in `Buses`
    to_bus: Ints
    in_service: Bools  # false where either end is out of service, too
    r: Floats  # r, x and b are per unit on the case's base
    x: Floats
    b: Floats
    tap: Floats  # 1 for a line
    shift: Floats
    limit: Floats  # MVA; infinite where there is none, as are the angle limits
    angle_min: Floats
    angle_max: Floats
    emergency_limit: Floats | None = None  # MVA after a contingency; NaN where it is `limit`

    def __len__(self) -> int:
        return len(self.from_bus)


def _no_floats() -> Floats:
    return np.zeros(0)


def _no_rows() -> Ints:
    return np.zeros(0, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class DcLines:
    """The DC lines in service. Of p MW sent, `p − loss_fixed − loss_rate × p` arrive."""

    from_bus: Ints = field(default_factory=_no_rows)
    to_bus: Ints = field(default_factory=_no_rows)
    pmin: Floats = field(default_factory=_no_floats)
    pmax: Floats = field(default_factory=_no_floats)
    qmin_from: Floats = field(default_factory=_no_floats)  # MVAr injected into the bus
    qmax_from: Floats = field(default_factory=_no_floats)
    qmin_to: Floats = field(default_factory=_no_floats)
    qmax_to: Floats = field(default_factory=_no_floats)
    loss_fixed: Floats = field(default_factory=_no_floats)
    loss_rate: Floats = field(default_factory=_no_floats)
    cost: tuple[Cost, ...] | None = None  # of the MW sent

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True)
class Unmodelled:
    """A feature of another tool's file that pybid can't model, and that would change the answer."""

    where: str
    key: str  # its name for `ignore`, in the tool's own words
    what: str
    elements: tuple[str, ...] = ()

    def __str__(self) -> str:
        elements = f": {first_few(self.elements)}" if self.elements else ""
        return f"{self.key} ({self.what}{elements})"


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A power system with its costs and its load. Get one from `pybid.read_case`."""

    name: str
    base_mva: float
    buses: Buses
    units: Units
    branches: Branches
    dc_lines: DcLines = field(default_factory=DcLines)
    notes: tuple[str, ...] = ()  # what the reader dropped or changed; shown as warnings
    details: tuple[str, ...] = ()  # the same, where no answer changes; only `info` lists them
    unmodelled: tuple[Unmodelled, ...] = ()  # nothing runs until `ignore` has named them all
    ignored: tuple[str, ...] = ()  # the keys of those that it has named
    files: InputFiles = field(default_factory=InputFiles)  # that it was read from
    # By part and header: the columns of its frames that pybid has no use for, kept for saving.
    user_columns: dict[str, dict[str, list[object]]] = field(default_factory=dict)
    # What one period's conditions set in the other tables: by kind, row and quantity.
    hourly: Mapping[Any, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.buses)} buses, {len(self.units)} units, "
            f"{len(self.branches)} branches>"
        )

    def _repr_html_(self) -> str:
        import pandas as pd

        units, buses = self.units, self.buses
        figures = {
            "Buses": f"{len(buses):,}",
            "Branches": f"{len(self.branches):,}",
            "Units in service": f"{units.in_service.sum():,} of {len(units):,}",
            "Load": f"{buses.pd[buses.in_service].sum():,.0f} MW",
            "Capacity": f"{units.pmax[units.in_service].sum():,.0f} MW",
        }
        columns = {"name": units.name, "bus": buses.label[units.bus], "least MW": units.pmin}
        listed = pd.DataFrame({"unit": range(1, len(units) + 1), **columns, "most MW": units.pmax})
        largest = listed[units.in_service].nlargest(12, "most MW")
        pairs = "".join(f"<div><dt>{name}</dt><dd>{n}</dd></div>" for name, n in figures.items())
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return (
            f"<div class='tex2jax_ignore mathjax_ignore'><strong>{escape(self.name)}</strong>"
            f"<dl style='display:flex;flex-wrap:wrap;gap:2em'>{pairs}</dl>{notes}"
            f"<p>The largest units in service</p>{largest.to_html(index=False, border=0)}</div>"
        )


def unit_row(case: Case, unit: object) -> int:
    """The row of a unit given by its number, counted from 1, or by its name."""
    text = str(unit).strip()
    if isinstance(unit, float) and unit.is_integer():
        text = str(int(unit))
    named = [row for row, name in enumerate(case.units.name) if name and name == text]
    number = int(text) if text.isdecimal() and len(text) < 12 else 0
    numbered = [number - 1] if 1 <= number <= len(case.units) else []
    rows = numbered if isinstance(unit, Integral) else sorted({*named, *numbered})
    if not rows:
        raise InputError(
            f"unit {text} does not exist: {case.name} has units 1 to {len(case.units)}"
        )
    if len(rows) > 1 and not numbered:
        numbers = ", ".join(str(row + 1) for row in rows)
        raise InputError(f"units {numbers} of {case.name} are all named {text}; give a number")
    return (numbered or rows)[0]
