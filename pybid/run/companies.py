"""Whose profit a command counts: one company, or every company of the owners table."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeAlias

from pybid.data.case import unit_row
from pybid.data.errors import InputError, first_few, quoted
from pybid.market.settlement import Company
from pybid.run.inputs import Inputs

Units: TypeAlias = int | str | Iterable[int | str]


def one_company(inputs: Inputs, given: Mapping[str, Any], default: tuple[int, ...] = ()) -> Company:
    """From the argument `units`, or from `company` with an owners table. Stores are numbered on."""
    units, name = given["units"], given["company"]
    if name is None and given["owners"] is None and (units is not None or default):
        rows = default if units is None else _own_rows(inputs, units)
        name = next((n for n, own in inputs.owners.items() if set(rows) <= set(own)), None)
    elif units is not None or name is None or not inputs.owners:
        raise InputError("give the company as units, or as company and owners together")
    else:
        name = _owner_named(inputs, str(name), "")
        on = inputs.envelope.units.in_service
        rows = tuple(row for row in inputs.owners[name] if row >= len(on) or on[row])
        if not rows:
            raise InputError(f"no unit of {quoted(name)} is in service")
    for scenario in inputs.hours[0].scenarios:
        for kind, row, quantity in scenario.changes:
            if (kind, quantity) == ("unit", "offer_factor") and row in rows:
                raise InputError(
                    f"scenario {quoted(scenario.name)} has an offer_factor for unit {row + 1}, "
                    "which is the company's own; its offers are the same in every scenario"
                )
    holders = _holders(inputs)
    if name is None and any(holders):
        raise InputError(
            f"the contracts belong to {first_few([quoted(each) for each in holders if each])}; "
            "give the company as company and owners, so that its own are known"
        )
    return _company(inputs, rows, (n for n in holders if not n or _holder(inputs, n) == name))


def _company(inputs: Inputs, rows: Sequence[int], contracts: Iterable[str]) -> Company:
    count = len(inputs.case.units)
    stores = tuple(sorted(row - count for row in rows if row >= count))
    return Company(tuple(row for row in rows if row < count), tuple(contracts), stores)


def all_companies(inputs: Inputs) -> dict[str, Company]:
    if not inputs.owners:
        raise InputError("give owners, a table with the columns unit and company")
    holders, names = _holders(inputs), list(inputs.owners)
    if "" in holders and len(names) > 1:
        raise InputError(
            "with several companies, each contract needs its holder in a column 'company'"
        )
    held = {each: _holder(inputs, each) if each else names[0] for each in holders}
    return {
        name: _company(inputs, rows, (each for each in held if held[each] == name))
        for name, rows in inputs.owners.items()
    }


def _holders(inputs: Inputs) -> list[str]:
    return list(dict.fromkeys(name for hour in inputs.hours for name in hour.contracts))


def _holder(inputs: Inputs, name: str) -> str:
    return _owner_named(inputs, name, ", which the contracts name")


def _owner_named(inputs: Inputs, name: str, source: str) -> str:
    for owner in inputs.owners:
        if owner.casefold() == name.strip().casefold():
            return owner
    near = get_close_matches(name, inputs.owners, n=5, cutoff=0)
    listed = ", ".join(map(quoted, near)) + (", …" if len(inputs.owners) > len(near) else "")
    raise InputError(f"the owners table has no company {quoted(name)}{source}, only {listed}")


def _own_rows(inputs: Inputs, units: Units) -> tuple[int, ...]:
    """The rows of units given by number or name, all different and in service; and of stores."""
    case, names = inputs.envelope, [each.name for each in inputs.devices.get("storage", ())]
    if isinstance(units, str):
        units = [units] if units in (*case.units.name, *names) else units.split(",")
    given = list(units) if isinstance(units, Iterable) else [units]
    rows = [unit_row(case, unit) for unit in given if str(unit).strip() not in names]
    stores = {names.index(name) for name in map(str.strip, map(str, given)) if name in names}
    if not given:
        raise InputError("name at least one unit")
    for row in rows:
        if not case.units.in_service[row]:
            raise InputError(f"unit {row + 1} of {case.name} is out of service")
        if rows.count(row) > 1:
            raise InputError(f"unit {row + 1} is named twice")
    return (*rows, *(len(case.units) + store for store in stores))


def members(inputs: Inputs, company: Company) -> list[int | str]:
    """Its units by number, and its stores by name."""
    stores = [inputs.devices["storage"][row].name for row in company.stores]
    return [*(row + 1 for row in company.units), *stores]


def numbered(inputs: Inputs, companies: Mapping[str, Company]) -> dict[str, list[int | str]]:
    return {name: members(inputs, each) for name, each in companies.items()}
