"""Fuel prices in a table of conditions or of scenarios, as costs."""

from pybid.data.changes import Target
from pybid.data.errors import quoted
from pybid.io.tables import Table


def check_fuel_units(table: Table) -> None:
    """A heat rate with no unit, beside a price for each GJ, could be in GJ or in MMBtu."""
    columns = list(filter(table.has, ("fuel_price", "base_fuel_price", "heat_rate")))
    stated = [name for name in columns if table.unit(name)]
    other = [name for name in stated if "btu" not in table.unit(name).casefold()]
    for name in columns:
        if other and name not in stated:
            unit = quoted(table.unit(other[0]))
            raise table.error(f"{other[0]} is in {unit}, so state this unit too", None, name)


def price_fuel(table: Table, rows: list[dict[Target, float]]) -> None:
    """Turns fuel prices into costs. A unit's heat rate or base price is needed on one row only."""
    known = {target: value for row in reversed(rows) for target, value in row.items()}
    for number, row in enumerate(rows):
        for target in [target for target in row if target.quantity == "fuel_price"]:
            names = "heat_rate", "base_fuel_price", "cost", "cost_factor"
            rate, base, cost, factor = (target._replace(quantity=name) for name in names)
            if (rate in known) == (base in known) or cost in row:
                raise table.error(
                    "a fuel price needs the unit's heat_rate or its base_fuel_price, but not "
                    "both, and no cost beside it",
                    number,
                    "fuel_price",
                )
            if rate in known:
                row[cost] = row.pop(target) * row.get(rate, known[rate])
            elif (price := row.get(base, known[base])) > 0:
                row[factor] = row.pop(target) / price
            else:
                raise table.error("the base fuel price must be above 0", number)
        for target in [t for t in row if t.quantity in ("heat_rate", "base_fuel_price")]:
            if target._replace(quantity="fuel_price") not in known:
                raise table.error("no row gives this unit's fuel_price", number, target.quantity)
            del row[target]
