"""Ownership tables: unit and company."""

from collections.abc import Sequence

from pybid.data.case import Case
from pybid.data.errors import quoted
from pybid.io import limits
from pybid.io.tables import read_table

# Each company's rows in `case.units`, in the order of their first. storage comes after the units.
Owners = dict[str, tuple[int, ...]]


def read_owners(
    source: object, case: Case, stores: Sequence[str] = (), column: str = "company"
) -> Owners:
    """A unit whose company is blank has no owner. A blank `formerly` is the unit's company."""
    table = read_table(source, "owners", ("unit", "company"), ("formerly",))
    table.note_left_out()
    names = zip(table.text(column, blank=""), table.text("company", blank=""), strict=True)
    companies = [own or present for own, present in names]
    table.limit(len(set(companies)), limits.COMPANIES, "companies")
    units = table.units(case, stores=stores).tolist()
    first: dict[int, int] = {}
    for row, (unit, company) in enumerate(zip(units, companies, strict=True)):
        owner = companies[first.setdefault(unit, row)]
        if owner != company:
            who = f"unit {unit + 1}" if unit < len(case.units) else "this storage resource"
            raise table.error(f"{who} has two owners, {quoted(owner)} and {quoted(company)}", row)
    table.refuse_lookalikes(companies, "company", column)
    owned: dict[str, list[int]] = {}
    for unit, row in sorted(first.items()):
        if companies[row]:
            owned.setdefault(companies[row], []).append(unit)
    if not owned:
        raise table.error("no unit has a company")
    return {company: tuple(rows) for company, rows in owned.items()}
