"""A case with all its tables, read and checked, and how it is cut into horizons."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

from pybid.data import forms
from pybid.data.case import Case
from pybid.data.digest import digest
from pybid.data.errors import InputError
from pybid.data.horizon import Horizon
from pybid.data.hours import Hour
from pybid.io.conditions import with_conditions
from pybid.io.contracts import with_contracts
from pybid.io.cost_table import with_cost_table
from pybid.io.loads import read_load
from pybid.io.offers import read_offers
from pybid.io.owners import read_owners
from pybid.io.ramps import read_ramps
from pybid.io.scenarios import with_scenarios
from pybid.market.components import COMPONENTS

MOST_LINKED_HOURS = 169  # a week, with the hour that the clocks may add


class Device(NamedTuple):
    """The table of a component of the market."""

    read: Callable[[object, Case], Any]
    form: Callable[[Any], Any]  # what its hash is taken of
    help: str


DEVICES = {
    "ramps": Device(read_ramps, forms.ramps_form, "columns unit, ramp: links the hours"),
}


class Tables(TypedDict, total=False):
    costs: object
    load: object
    conditions: object
    contracts: object
    scenarios: object
    ramps: object


TABLES = ("costs", "load", "conditions", "offers", "owners", "contracts", "scenarios", *DEVICES)


@dataclass(frozen=True, eq=False)
class Inputs:
    case: Case
    hours: tuple[Hour, ...]
    owners: Mapping[str, tuple[int, ...]]  # each company's rows in the case's units
    devices: Mapping[str, Any]
    notes: tuple[str, ...]  # the case's, and what the tables' readers left out or assumed

    @cached_property
    def envelope(self) -> Case:
        return _ever_on(self.case, self.hours)

    @cached_property
    def horizons(self) -> list[Horizon]:
        """Each hour alone, unless some device ties them together."""
        linking = {c.table: c.links for c in COMPONENTS if c.links and c.table in self.devices}
        if linking and len(self.hours) > MOST_LINKED_HOURS:
            raise InputError(
                f"{' and '.join(linking)} make one problem of all {len(self.hours):,} hours, and "
                "a week is the most; run fewer at a time, with the table's column 'initial'"
            )
        runs = (
            list(zip(*(hour.cases(self.case) for hour in self.hours), strict=True))
            if linking
            else []
        )
        links = tuple(
            n for n, ties in linking.items() if any(ties(self.devices[n], r) for r in runs)
        )
        devices = {n: table for n, table in self.devices.items() if n in links or n not in linking}
        if links:
            return [Horizon(self.hours, devices, links)]
        return [Horizon((hour,), devices) for hour in self.hours]

    @cached_property
    def hashes(self) -> dict[str, str]:
        """Of the case and of each table as read, so that no file's name or format counts."""
        stated = {"case": forms.case_form(self.case), **forms.hourly_forms(self.hours)}
        stated |= {name: DEVICES[name].form(table) for name, table in self.devices.items()}
        return {name: digest(form) for name, form in stated.items()}


def read_inputs(case: Case, tables: Mapping[str, object]) -> Inputs:
    """`tables` are the sources of those that the market has, by keyword."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if "costs" in tables:
            case = with_cost_table(case, tables["costs"])
        hours = with_conditions(tables.get("conditions"), case, read_load(tables.get("load"), case))
        hours = with_contracts(tables.get("contracts"), case, hours)
        hours = with_scenarios(tables.get("scenarios"), case, hours)
        if "offers" in tables:
            offers = read_offers(tables["offers"], _ever_on(case, hours), hours)
            hours = tuple(replace(hour, offers=offers[hour.label]) for hour in hours)
        owners = read_owners(tables["owners"], case) if "owners" in tables else {}
        devices = {
            name: DEVICES[name].read(tables[name], case) for name in DEVICES if name in tables
        }
    notes = [str(each.message) for each in caught if each.category is UserWarning]
    return Inputs(case, hours, owners, devices, (*case.notes, *dict.fromkeys(notes)))


def _ever_on(case: Case, hours: Sequence[Hour]) -> Case:
    """With every unit that is ever on in service, between its lowest Pmin and its highest Pmax."""
    on, pmin, pmax = case.units.in_service.copy(), case.units.pmin.copy(), case.units.pmax.copy()
    for hour in hours:
        for changes in (hour.changes, *(scenario.changes for scenario in hour.scenarios)):
            for (kind, row, quantity), value in changes.items():
                if kind == "unit" and quantity in ("on", "available") and value:
                    on[row] = True
                if quantity == "available":
                    pmax[row] = max(pmax[row], value)
                elif quantity == "minimum":
                    pmin[row] = min(pmin[row], value)
    return replace(case, units=replace(case.units, in_service=on, pmin=pmin, pmax=pmax))
