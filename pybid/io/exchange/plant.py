"""The case of an exchange: its zones as buses, and the units that a company runs itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from pybid.data.case import Branches, Buses, Case, Units
from pybid.data.costs import Cost, Piecewise, Polynomial
from pybid.data.errors import quoted
from pybid.io.conditions import refuse_other_columns, switches
from pybid.io.files import is_file
from pybid.io.market.draft import BASE_MVA
from pybid.io.tables import Table, read_table
from pybid.io.tables.numbers import is_number

_OPTIONAL = "unit", "name", "bus", "pmin", "cost", "fuel", "in_service"
_OPTIONAL += "startup_cost", "shutdown_cost", "qmin", "qmax"  # type: ignore[assignment]
_ALIASES = {"bus": ("zone", "area"), "pmax": ("capacity", "mw"), "cost": ("marginal cost",)}


def zonal_case(name: str, zones: Sequence[str], aliases: Mapping[str, str]) -> Case:
    """With no unit. `aliases` are other names of zones."""
    rows = {zone.casefold(): row for row, zone in enumerate(zones)}
    rows |= {alias: zones.index(zone) for alias, zone in aliases.items() if zone in zones}
    on, nothing = np.ones(len(zones), bool), np.zeros(len(zones))
    figures = nothing, nothing, nothing, nothing, nothing + 1, nothing + 1
    buses = Buses(np.array(zones, object), on, on, *figures, on.astype(np.intp), nothing, rows)
    no_rows, none = np.zeros(0, np.intp), np.zeros(0)
    units = Units((), no_rows, no_rows > 0, none, none, none, none, ())
    return Case(name, BASE_MVA, buses, units, Branches(no_rows, no_rows, no_rows > 0, *[none] * 8))


def is_table_of_plant(units: object) -> bool:
    """Whether a command's `units` are a table of them, and not their names."""
    is_path = isinstance(units, str | PathLike) and "." in str(units) and is_file(Path(units))
    return is_path or hasattr(units, "columns")


def with_plant(case: Case, source: object) -> Case:
    """With the units of this table in place of its own."""
    table = read_table(source, "plant", ("pmax",), _OPTIONAL, _ALIASES)
    refuse_other_columns(table, ("pmax", *_OPTIONAL))
    given = zip(table.text("name", blank=""), table.text("unit", blank=""), strict=True)
    names = [name or unit or str(row) for row, (name, unit) in enumerate(given, 1)]
    table.refuse_repeats(names, lambda row: f"the unit {quoted(names[row])}")
    for row, name in enumerate(names):
        if name.isdecimal() and int(name) != row + 1:
            raise table.error(f"number the units from 1 in order, or name them; found {name}", row)
    pmin, pmax = table.numbers("pmin", blank=0.0, least=0), table.numbers("pmax", least=0)
    for row in np.flatnonzero(pmin > pmax).tolist():
        raise table.error(f"{pmin[row]:g} MW is above the unit's pmax", row, "pmin")
    start, stop = (table.numbers(f"{n}_cost", blank=0.0, least=0) for n in ("startup", "shutdown"))
    about = table.buses(case), switches(table, "in_service") != 0, pmin, pmax, 0 * pmin, 0 * pmin
    fuel = tuple(table.text("fuel", blank=""))
    return replace(case, units=Units(tuple(names), *about, _costs(table), None, start, stop, fuel))


def _costs(table: Table) -> tuple[Cost, ...]:
    """As in a market's frame of units. A blank is none, as for wind."""
    texts = table.text("cost", blank="0")
    if all(is_number(text) and " " not in text for text in texts):
        return tuple(Polynomial((0.0, cost)) for cost in table.numbers("cost", blank=0.0).tolist())
    return tuple(_curve(table, row, text) for row, text in enumerate(texts))


def _curve(table: Table, row: int, text: str) -> Cost:
    try:
        columns = np.array([item.split(":") for item in text.split()], float).T.tolist()
    except ValueError:
        columns = []
    if len(columns) == 1 and np.isfinite(columns).all():
        return Polynomial(tuple(reversed(columns[0])) if columns[0][1:] else (0.0, *columns[0]))
    if (
        len(columns) == 2
        and columns[0][1:]
        and np.isfinite(columns).all()
        and min(np.diff(columns[0])) > 0
    ):
        return Piecewise(*map(tuple, columns))
    raise table.error(
        f"found {quoted(text)}; give a price, coefficients as '0.01 40 0', or points of MW and "
        "cost an hour as '0:0 50:800'",
        row,
        "cost",
    )
