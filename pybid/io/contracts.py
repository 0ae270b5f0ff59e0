"""Contract tables: forward sales and purchases, own load, and transmission rights."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Case
from pybid.data.changes import members
from pybid.data.errors import quoted
from pybid.data.hours import Hour, HourLabel, Position
from pybid.io import limits
from pybid.io.conditions import refuse_other_columns
from pybid.io.tables import Table, read_table
from pybid.io.tables.table import bus_rows

_REQUIRED, _OPTIONAL = ("bus", "mw", "price"), ("kind", "sink", "hour", "company")
_SOLD = {"sale": 1.0, "load": 1.0, "purchase": -1.0, "right": 1.0}  # MW owed at `bus`, for each MW


def with_contracts(source: object, case: Case, hours: Sequence[Hour]) -> tuple[Hour, ...]:
    """Rows add up. A row with no hour holds for all of them."""
    if source is None:
        return tuple(hours)
    aliases = {"bus": ("hub", "source", "zone"), "kind": ("type",)}
    table = read_table(source, "contracts", _REQUIRED, _OPTIONAL, aliases, across="mw")
    refuse_other_columns(table, (*_REQUIRED, *_OPTIONAL))
    table.limit(len(table), limits.CONTRACT_HOURS, "contracts × hours")
    table = table.without_totals("company", "mw")
    mw, price = table.numbers("mw"), table.numbers("price")
    kinds = [kind.casefold() for kind in table.text("kind", blank="sale")]
    points = {"bus": table.text("bus"), "sink": table.text("sink", blank="")}

    @cache
    def point(column: str, text: str) -> Floats:
        return _shares(table, case, text, points[column].index(text), column)

    companies = table.text("company", blank="")
    table.refuse_lookalikes(companies, "company", "company")
    exposure: dict[tuple[HourLabel, str], Floats] = defaultdict(lambda: np.zeros(len(case.buses)))
    cash: dict[tuple[HourLabel, str], float] = defaultdict(float)
    spans, share = table.shares_among(hours)
    _check_size(table, sum(map(len, spans)), len(hours), len(case.buses))
    for row, (kind, span) in enumerate(zip(kinds, spans, strict=True)):
        if kind not in _SOLD:
            raise table.error(f"found {quoted(kind)}; choose from {', '.join(_SOLD)}", row, "kind")
        if (kind == "right") != bool(sink := points["sink"][row]):
            raise table.error("a contract of the kind 'right' has a sink, and no other does", row)
        sold = _SOLD[kind] * float(mw[row] * share[row])
        held = sold * ((point("sink", sink) if sink else 0.0) - point("bus", points["bus"][row]))
        for label in span:
            exposure[label, companies[row]] += held
            cash[label, companies[row]] += (-sold if sink else sold) * float(price[row])

    positions: dict[HourLabel, dict[str, Position]] = defaultdict(dict)
    for (label, company), held in exposure.items():
        positions[label][company] = Position(held if held.any() else None, cash[label, company])
    return tuple(replace(hour, contracts=positions[hour.label]) for hour in hours)


def _check_size(table: Table, contract_hours: int, hours: int, buses: int) -> None:
    """Each hub, and each company's position in each hour, has a figure for every bus."""
    companies = len(set(table.text("company", blank="")))
    hubs = len({*table.text("bus"), *table.text("sink", blank="")})
    table.limit(companies, limits.COMPANIES, "companies")
    table.limit(contract_hours, limits.CONTRACT_HOURS, "contracts × hours")
    table.limit(contract_hours * buses, limits.CONTRACT_TERMS, "contracts × hours × buses")
    positions = min(companies * hours, contract_hours)
    table.limit(positions * buses, limits.BUS_HOURS, "companies × hours × buses")
    table.limit(hubs, limits.HUBS, "buses and hubs with contracts")
    table.limit(hubs * buses, limits.BUS_HOURS, "hubs × buses")


def _shares(table: Table, case: Case, text: str, row: int, column: str) -> Floats:
    """By bus: its share in the price of a bus, of "1+2+3", of "area 2" or of "system"."""
    labels, buses = bus_rows(case), case.buses
    zone = re.fullmatch(r"system|area\s*(\d{1,9})", text, re.IGNORECASE)
    if zone and text not in labels:
        inside = members(buses, "area" if zone[1] else "system", int(zone[1] or 0))
        weights = np.maximum(buses.pd, 0) * inside
        if not weights.any():
            raise table.error(f"{case.name} has no load in {text} to weight prices by", row, column)
        return weights / weights.sum()
    weights = np.zeros(len(buses))
    for name in [text] if text in labels else [part.strip() for part in text.split("+")]:
        at = labels.get(name, labels.get(name.removesuffix(".0"), buses.zones.get(name.casefold())))
        if at is None or not buses.in_service[at]:
            raise table.error(
                f"{case.name} has no bus {quoted(name)} in service; give a bus, or a hub as "
                "1+2+3, 'area 1' or 'system'",
                row,
                column,
            )
        weights[at] += 1
    return weights / weights.sum()
