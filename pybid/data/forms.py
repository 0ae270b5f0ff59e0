"""The stated forms of the inputs, which hashes are taken of. docs/reference/runs.md describes them.

A form never changes once it is released, so these list what they hold. A new field counts in no
hash until a new form, or a new entry beside these, takes it in. A stored bid's market is checked
against these hashes before it is submitted.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pybid.data.auction import Auction
from pybid.data.case import Case
from pybid.data.costs import Cost, Polynomial
from pybid.data.devices import (
    Committed,
    Contingencies,
    HourlyOffers,
    Interface,
    Limit,
    ReserveOffers,
    Reserves,
    StorageResource,
)
from pybid.data.digest import digest
from pybid.data.exchange import Terms
from pybid.data.forecast_errors import ForecastErrors
from pybid.data.horizon import States
from pybid.data.hours import Hour, Position, Scenario
from pybid.data.ramps import Ramp

_CASE_1 = {
    "buses": "label in_service is_reference pd qd gs bs vmin vmax area",
    "units": "name bus in_service pmin pmax qmin qmax cost reactive_cost",
    "branches": "from_bus to_bus in_service r x b tap shift limit angle_min angle_max",
    "dc_lines": "from_bus to_bus pmin pmax qmin_from qmax_from qmin_to qmax_to "
    "loss_fixed loss_rate cost",
}


def listed(record: object, names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names.split()}


def _if_set(record: object, names: str) -> dict[str, Any]:
    """Fields that came after the form, which count only where they differ from their defaults."""
    usual = listed(type(record), names)
    return {name: value for name, value in listed(record, names).items() if value != usual[name]}


def case_form(case: Case) -> dict[str, Any]:
    """Its name and notes don't count."""
    parts = {part: listed(getattr(case, part), names) for part, names in _CASE_1.items()}
    for part, column in (("units", "cost"), ("units", "reactive_cost"), ("dc_lines", "cost")):
        if (curves := parts[part][column]) is not None:
            parts[part][column] = list(map(_cost_form, curves))
    return {"name": "", "base_mva": case.base_mva, **parts, "notes": ()}


def _cost_form(curve: Cost) -> dict[str, Any]:
    return listed(curve, "coefficients" if isinstance(curve, Polynomial) else "mw dollars")


def position_form(position: Position) -> dict[str, Any]:
    return listed(position, "exposure cash")


def scenario_form(scenario: Scenario) -> dict[str, Any]:
    return listed(scenario, "name probability changes")


def ramps_form(ramps: Mapping[int, Ramp]) -> dict[int, Any]:
    return {unit: listed(ramp, "up down initial") for unit, ramp in sorted(ramps.items())}


def commitment_form(units: Mapping[int, Committed]) -> dict[int, Any]:
    names = (
        "starts shutdown_cost no_load_cost min_up min_down initial_hours must_run startup_limit "
        "shutdown_limit"
    )
    looser = "initial_startup_limit shutdown_reserve_limit"
    return {
        unit: listed(each, names) | _if_set(each, f"{looser} max_starts non_fuel_startup_cost")
        for unit, each in sorted(units.items())
    }


def storage_form(stores: Sequence[StorageResource]) -> list[Any]:
    names = (
        "name bus mw charge_mw mwh minimum charge_efficiency discharge_efficiency loss initial "
        "final is_cyclic cost"
    )
    return [
        listed(store, f"{names} final_max" if store.final_max < store.mwh else names)
        | _if_set(store, "inflow spill_cost max_cycles")
        for store in stores
    ]


def reserves_form(reserves: Reserves) -> list[Any]:
    return [
        [
            listed(each, "name is_up minutes uses_ramp")
            | _if_set(each, "uses_ramp_back ramp_minutes duration")
            for each in reserves.products
        ],
        [listed(each, "product area units") for each in reserves.zones],
        [sorted(needs.items()) for needs in reserves.needs.values()],
    ]


def hourly_offers_form(offers: ReserveOffers | HourlyOffers) -> list[str]:
    """A hash for each hour. Most hours share their offers."""
    distinct = {id(own): own for own in offers.values()}
    hashes = {key: digest(sorted(own.items())) for key, own in distinct.items()}
    return [hashes[id(own)] for own in offers.values()]


def interfaces_form(interfaces: Sequence[Interface]) -> list[Any]:
    return [listed(each, "name weights least most by_angles") for each in interfaces]


def contingencies_form(lost: Contingencies) -> list[Any]:
    return [*lost.singles, *lost.groups]


def limits_form(limits: Sequence[Limit]) -> list[Any]:
    return [listed(each, "name per least most units stores counts_charge") for each in limits]


def errors_form(errors: ForecastErrors) -> list[Any]:
    return [list(errors.sources), errors.persistence, list(errors.sizes.values())]


def states_form(states: States) -> list[Any]:
    return [
        (name, [(s.hours_on, s.mw, s.shortfall, sorted(s.carried.items())) for s in own])
        for name, own in sorted(states.items())
    ]


def hourly_forms(hours: Sequence[Hour]) -> dict[str, Any]:
    """Form 1 of each table by hour that the market has. The order of its rows doesn't count."""
    is_hourly = all(hour.time.hours == 1 for hour in hours)
    forms: dict[str, list[Any]] = {
        "offers": [[(u, o.mw, o.price) for u, o in sorted(h.offers.items())] for h in hours],
        "joined offers": [sorted(u for u, o in h.offers.items() if o.is_joined) for h in hours],
        "load": [(hour.label, hour.factor, hour.bus_load) for hour in hours],
        "minutes": [] if is_hourly else [hour.time.minutes for hour in hours],
        "conditions": [sorted(hour.changes.items()) for hour in hours],
        "contracts": [
            [(n, position_form(h.contracts[n])) for n in sorted(h.contracts)] for h in hours
        ],
        "scenarios": [
            [(s.name, s.probability, sorted(s.changes.items())) for s in hour.scenarios]
            for hour in hours
        ],
    }
    return {name: form for name, form in forms.items() if any(form)}


def exchange_form(terms: Terms, auctions: Sequence[Auction]) -> list[Any]:
    steps = "period zone unit is_buy mw price order least"
    tables = "starts orders links capacity area published forecast is_taken"
    curves = [
        [(unit, _cost_form(curve)) for unit, curve in sorted(own.items())]
        for own in (terms.costs, terms.reference_levels)
    ]
    days = [
        (
            str(each.day),
            listed(each, tables),
            listed(each.book, steps),
            listed(each.replaced, steps),
        )
        for each in auctions
    ]
    return [listed(terms, "zones units currency price_rule plant"), curves, days]
