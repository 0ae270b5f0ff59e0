"""What each column of each table measures, and so which units its header may state."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from pybid.io.tables.measures import MMBTU_PER_MWH, measure_of


@dataclass(frozen=True, eq=False)
class Dimension:
    """A unit is converted if it is a multiple of ours, or of one of the `others`."""

    unit: str
    others: Mapping[str, Fraction | int] = field(default_factory=dict)  # each with its size in ours
    only: tuple[Fraction | int, ...] = ()  # the factors allowed, where not all would be right

    def factor(self, written: str) -> Fraction | None:
        """What turns values in the unit `written` into ours, if anything does."""
        if found := measure_of(written):
            for unit, size in {self.unit: 1, **self.others}.items():
                if (known := measure_of(unit)) and known.powers == found.powers:
                    factor = size * found.size / known.size
                    return factor if factor in self.only or not self.only else None
        return None


NONE = Dimension("")  # a label, a count or a switch
POWER = Dimension("MW")
HOURLY_POWER = Dimension("MW", {"MWh": 1})
REACTIVE = Dimension("MVAr")
RATING = Dimension("MVA", {"MW": 1})
ENERGY = Dimension("MWh")
RAMP = Dimension("MW/h", {"MW": 1})
HOURS = Dimension("hours")
MONEY = Dimension("$")
HOURLY_COST = Dimension("$/h", {"$": 1})
PRICE = Dimension("$/MWh")
OFFER_PRICE = Dimension("$/MWh", {"$/MW": 1, "$": 1})  # an offer's price can mean nothing else
FUEL_PRICE = Dimension("$/MMBtu", {"$/MWh": 1 / MMBTU_PER_MWH})
HEAT_RATE = Dimension("MMBtu/MWh", {"MWh/MWh": MMBTU_PER_MWH})
SHARE = Dimension("p.u.")
LOSS = Dimension("p.u./h", {"p.u.": 1}, only=(1, Fraction(1, 100)))  # a day's loss compounds
ANGLE = Dimension("degrees")
CURVE = Dimension("$/MWh", only=(1,))  # text, which may hold points or coefficients

_UNIT_CHANGES = {
    "available|minimum": HOURLY_POWER,
    "cost": PRICE,
    "fuel_price|base_fuel_price": FUEL_PRICE,
    "heat_rate": HEAT_RATE,
}
# By table, patterns of its columns' names. `mw` is power, and any other column has no unit.
DIMENSIONS: dict[str, dict[str, Dimension]] = {
    "load": {"load": HOURLY_POWER, "factor": SHARE, "minutes": Dimension("minutes")},
    "conditions": {
        **_UNIT_CHANGES,
        "charge_available|charge_minimum|inflow": HOURLY_POWER,
        "(emergency_)?limit": RATING,
        "ramp.*": RAMP,
        "startup_cost|shutdown_cost": MONEY,
        "no_load_cost": HOURLY_COST,
        "(min_|max_)?level": ENERGY,
        ".*efficiency": SHARE,
        "loss": LOSS,
    },
    "scenarios": {**_UNIT_CHANGES, "load": HOURLY_POWER, "probability|.*factor": SHARE},
    "errors": {".*_error|outage|persistence": SHARE},
    "costs": {
        "cost|c0": HOURLY_COST,
        "c1": PRICE,
        "c2": Dimension("$/MW²h", {"$/MWh²": 1, "$/MW²": 1}),
        "c3": Dimension("$/MW³h", {"$/MWh³": 1, "$/MW³": 1}),
    },
    "offers": {
        "mw": HOURLY_POWER,
        "price": OFFER_PRICE,
        # A submission's other parts go by their headers' keys, which have no underscores.
        "pmin|.*reserve(mw)?": POWER,
        r"startup\d+": MONEY,
        "noload": HOURLY_COST,
        ".*reserveprice": OFFER_PRICE,
    },
    "exchange offers": {"mw|minimum": HOURLY_POWER, "price": OFFER_PRICE, "fixed_cost": MONEY}
    | {"min_ratio": SHARE},
    "links": {"mw": HOURLY_POWER},
    "prices": {"price": OFFER_PRICE},
    "plant": {"pmin|pmax": POWER, "cost": PRICE, "startup_cost|shutdown_cost": MONEY},
    "contracts": {"mw": HOURLY_POWER, "price": PRICE},
    "ramps": {"ramp|up|down": RAMP, "initial": POWER},
    "commitment": {
        "(non_fuel_)?startup_cost|shutdown_cost": MONEY,
        "no_load_cost": HOURLY_COST,
        "min_up|min_down|initial_hours|hours_off": HOURS,
        ".*_limit": POWER,
    },
    "storage": {
        "charge_mw": POWER,
        "inflow": HOURLY_POWER,
        "mwh|initial|final|final_max|minimum": ENERGY,
        ".*_efficiency": SHARE,
        "loss": LOSS,
        "(spill_)?cost": PRICE,
    },
    "reserves": {
        "(ramp_)?minutes": Dimension("minutes"),
        "shortage_price": OFFER_PRICE,
        "duration": HOURS,
    },
    "reserve_offers": {"price|cost": OFFER_PRICE},
    "startup_offers": {"price|cost": MONEY, "hours_off": HOURS},
    "no_load_offers": {"price|cost": HOURLY_COST},
    "storage_offers": {".*_mw": POWER, ".*_price": OFFER_PRICE},
    "interfaces": {"min|max": POWER, "weight": SHARE},
    "limits": {"min|max": HOURLY_POWER, "weight": SHARE},
    "reference_levels": {
        "available": POWER,
        "price|cost": PRICE,
        "startup": MONEY,
        "no_load": HOURLY_COST,
    },
    # A network's sheets and frames.
    "case": {"base_mva": Dimension("MVA", only=(1,))},
    "buses": {"pd|gs": POWER, "qd|bs": REACTIVE, "vmin|vmax": SHARE, "angle": ANGLE},
    "units": {
        "pmin|pmax": POWER,
        "qmin|qmax": REACTIVE,
        "startup_cost|shutdown_cost": MONEY,
        "cost": CURVE,
        "reactive_cost": Dimension("$/MVAr-h", only=(1,)),
    },
    "branches": {"r|x|b|tap": SHARE, "shift|angle_m..": ANGLE, ".*limit": RATING},
    "dc_lines": {
        "pmin|pmax|loss_fixed": POWER,
        "qm.*": REACTIVE,
        "loss_rate": SHARE,
        "cost": CURVE,
    },
}


def dimension_of(table: str, column: str) -> Dimension:
    patterns = {"mw": POWER} | DIMENSIONS.get(table, {})
    return next((found for name, found in patterns.items() if re.fullmatch(name, column)), NONE)
