"""Ownership tables: unit and company."""

from pybid.data.case import Case
from pybid.data.errors import quoted
from pybid.io.tables import read_table


def read_owners(source: object, case: Case) -> dict[str, tuple[int, ...]]:
    """Each company's rows in `case.units`, with the companies in the order of their first unit.

    A unit whose company is blank has no owner.
    """
    table = read_table(source, "owners", ("unit", "company"))
    table.note_left_out()
    units, companies = table.units(case).tolist(), table.text("company", blank="")
    first: dict[int, int] = {}
    spelling: dict[str, int] = {}
    for row, (unit, company) in enumerate(zip(units, companies, strict=True)):
        owner = companies[first.setdefault(unit, row)]
        if owner != company:
            raise table.error(
                f"unit {unit + 1} has two owners, {quoted(owner)} and {quoted(company)}", row
            )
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
