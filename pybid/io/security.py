"""Tables of contingencies and of interfaces."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pybid.data.arrays import Ints
from pybid.data.case import Case
from pybid.data.devices import Contingencies, Interface
from pybid.data.errors import quoted
from pybid.io import limits
from pybid.io.conditions import refuse_other_columns
from pybid.io.tables import Table, read_table

_OPTIONAL = "weight", "min", "max", "flow"


def read_contingencies(source: object, case: Case) -> Contingencies:
    """Rows with one name are lost together."""
    table = read_table(source, "contingencies", ("branch",), ("contingency",))
    refuse_other_columns(table, ("branch", "contingency"))
    if [text.casefold() for text in table.text("branch")] == ["all"]:
        table.limit(len(case.branches), limits.CONTINGENCIES, "contingencies")
        return Contingencies(np.arange(len(case.branches)))
    table.limit(len(table), limits.CONTINGENCIES, "contingencies")
    branches, names = _branches(table, case).tolist(), table.text("contingency", blank="")
    table.refuse_lookalikes(names, "contingency", "contingency")
    keys = zip(names, branches, strict=True)
    table.refuse_repeats(keys, lambda row: f"branch {branches[row] + 1}", "branch")
    named: dict[str | int, list[int]] = {}
    for name, branch in zip(names, branches, strict=True):
        named.setdefault(name or branch, []).append(branch)
    singles = np.unique(np.array([own[0] for own in named.values() if not own[1:]], np.intp))
    groups = ((str(name), tuple(sorted(own))) for name, own in named.items() if own[1:])
    return Contingencies(singles, tuple(sorted(groups)))


def _branches(table: Table, case: Case) -> Ints:
    numbers = table.integers("branch", least=1)
    for row in np.flatnonzero(numbers > len(case.branches)).tolist():
        message = f"there is no branch {numbers[row]}: {case.name} has {len(case.branches)}"
        raise table.error(message, row, "branch")
    return numbers - 1


def read_interfaces(source: object, case: Case) -> tuple[Interface, ...]:
    aliases = {"min": ("minimum",), "max": ("maximum",)}
    table = read_table(source, "interfaces", ("interface", "branch"), _OPTIONAL, aliases)
    refuse_other_columns(table, ("interface", "branch", *_OPTIONAL))
    table.limit(len(table), limits.INTERFACE_ROWS, "rows of interfaces")
    table = table.without_totals("interface", "min", "max")
    names, rows_of = table.text("interface"), rows_by_name(table, "interface")
    table.limit(len(rows_of), limits.INTERFACES, "interfaces")
    branches = _branches(table, case).tolist()
    keys = zip(names, branches, strict=True)
    table.refuse_repeats(keys, lambda row: f"branch {branches[row] + 1}", "branch")
    weights, kinds = table.numbers("weight", blank=1.0).tolist(), table.text("flow", blank="")
    for kind in set(kinds) - {"", "dc"}:
        raise table.error(f"found {quoted(kind)}; write dc or nothing", kinds.index(kind), "flow")
    interfaces = []
    for (name, rows), bounds in zip(rows_of.items(), bounds_of(table, rows_of), strict=True):
        own = tuple((branches[row], weights[row]) for row in rows)
        interfaces.append(Interface(name, own, *bounds, any(kinds[row] for row in rows)))
    return tuple(interfaces)


def rows_by_name(table: Table, column: str) -> dict[str, list[int]]:
    names, rows = table.text(column), dict[str, list[int]]()
    table.refuse_lookalikes(names, column, column)
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    return rows


def bounds_of(table: Table, named: Mapping[str, Sequence[int]]) -> Iterator[tuple[float, float]]:
    """The `min` and the `max` of each name, on which its rows must agree."""
    sides = {name: table.numbers(name, blank=np.nan) for name in ("min", "max")}
    for name, rows in named.items():
        bounds = []
        for (column, values), none in zip(sides.items(), (-np.inf, np.inf), strict=True):
            given = [row for row in rows if not np.isnan(values[row])]
            for row in (row for row in given if values[row] != values[given[0]]):
                message = f"an earlier row of {quoted(name)} gives {values[given[0]]:g}"
                raise table.error(message, row, column)
            bounds.append(float(values[given[0]]) if given else none)
        if bounds[0] > bounds[1]:
            raise table.error(f"min {bounds[0]:g} is above max {bounds[1]:g}", rows[0])
        if np.isinf(bounds).all():
            table.note(f"{quoted(name)} has no min and no max, so it limits nothing")
        yield bounds[0], bounds[1]
