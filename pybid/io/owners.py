"""Ownership tables: unit and company."""

from collections.abc import Sequence

from pybid.data.case import Case
from pybid.data.devices import Store
from pybid.data.errors import quoted
from pybid.io.tables import read_table


def read_owners(
    source: object, case: Case, stores: Sequence[Store] = ()
) -> dict[str, tuple[int, ...]]:
    """Each company's rows in `case.units`, with the companies in the order of their first unit.

    Stores are numbered on from the units. One whose company is blank has no owner.
    """
    table = read_table(source, "owners", ("unit", "company"))
    table.note_left_out()
    units, companies = table.units(case, stores=stores).tolist(), table.text("company", blank="")
    first: dict[int, int] = {}
    spelling: dict[str, int] = {}
    for row, (unit, company) in enumerate(zip(units, companies, strict=True)):
        owner = companies[first.setdefault(unit, row)]
        if owner != company:
            who = f"unit {unit + 1}" if unit < len(case.units) else "this store"
            raise table.error(f"{who} has two owners, {quoted(owner)} and {quoted(company)}", row)
        other = companies[spelling.setdefault(" ".join(company.casefold().split()), row)]
        if other != company:
            message = f"{quoted(company)} and {quoted(other)} look like one company; spell it alike"
            raise table.error(message, row, "company")
    owned: dict[str, list[int]] = {}
    for unit, row in sorted(first.items()):
        if companies[row]:
            owned.setdefault(companies[row], []).append(unit)
    if not owned:
        raise table.error("no unit has a company")
    return {company: tuple(rows) for company, rows in owned.items()}
