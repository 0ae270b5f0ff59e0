"""Units' costs from a table of their own, for formats that hold none."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pybid.data.arrays import Ints
from pybid.data.case import Case
from pybid.data.costs import Cost, Piecewise, Polynomial
from pybid.io import limits
from pybid.io.tables import Table, read_table

_COEFFICIENTS = ("c0", "c1", "c2", "c3")


def with_cost_table(case: Case, source: object) -> Case:
    """Units that the table leaves out keep the case's own cost, if it has one."""
    table = cost_rows(source)
    costs = dict(enumerate(case.units.cost)) | curves_in(table, table.units(case))
    without = [unit for unit in range(len(case.units)) if unit not in costs]
    for unit in without:
        if case.units.in_service[unit]:
            name = f" ({case.units.name[unit]})" if case.units.name[unit] else ""
            raise table.error(f"unit {unit + 1}{name} is in service, but has no cost here")
    notes = [f"{len(without)} of the units out of service have no cost"] if without else []
    cost = tuple(costs.get(unit, Polynomial(())) for unit in range(len(case.units)))
    return replace(case, units=replace(case.units, cost=cost), notes=(*case.notes, *notes))


def cost_rows(source: object) -> Table:
    aliases = {"c1": ("price", "marginal cost")}
    table = read_table(source, "costs", ("unit",), (*_COEFFICIENTS, "mw", "cost"), aliases)
    piecewise = table.has("mw") and table.has("cost")
    polynomial = any(map(table.has, _COEFFICIENTS))
    if piecewise == polynomial or (polynomial and table.has("mw")):
        raise table.error("give either the columns c2, c1 and c0, or the columns mw and cost")
    if misnamed := [header for header in table.other_columns if header.lower() in ("c4", "c5")]:
        raise table.error("powers above the third can't be given here", None, misnamed[0])
    table.note_left_out()
    return table


def curves_in(table: Table, units: Ints) -> dict[int, Cost]:
    """`units` are by row."""
    return _piecewise(table, units) if table.has("mw") else _polynomials(table, units)


def _unit(table: Table, row: int) -> str:
    return f"unit {table.text('unit')[row]}"


def _polynomials(table: Table, units: Ints) -> dict[int, Cost]:
    table.refuse_repeats(units.tolist(), lambda row: _unit(table, row), "unit")
    columns = [table.numbers(name, blank=None if table.has(name) else 0) for name in _COEFFICIENTS]
    return {
        unit: Polynomial(tuple(np.trim_zeros(row, "b").tolist()))
        for unit, row in zip(units.tolist(), np.column_stack(columns), strict=True)
    }


def _piecewise(table: Table, units: Ints) -> dict[int, Cost]:
    mw, dollars = table.numbers("mw"), table.numbers("cost")
    points: dict[int, list[int]] = {}
    for row in np.argsort(mw, kind="stable").tolist():
        points.setdefault(int(units[row]), []).append(row)
    for rows in points.values():
        limits.check_limit(len(rows), limits.COST_TERMS, "points", table.place(rows[0]))
        if len(rows) < 2:
            raise table.error(f"{_unit(table, rows[0])} needs two points or more", rows[0])
        for before, row in pairwise(rows):
            if mw[row] == mw[before]:
                raise table.error(
                    f"{_unit(table, row)} has two points at {mw[row]:g} MW", row, "mw"
                )
    return {
        unit: Piecewise(tuple(mw[rows].tolist()), tuple(dollars[rows].tolist()))
        for unit, rows in points.items()
    }
