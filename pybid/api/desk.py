"""The arguments that `bid`, `clear` and `evaluate` share: the company, its hours and the rules."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from difflib import get_close_matches

import numpy as np

from pybid.api.arguments import Units, number, unit_rows, whole_number
from pybid.case import Case
from pybid.errors import InputError, quoted
from pybid.hours import Hour
from pybid.io.conditions import with_conditions
from pybid.io.contracts import with_contracts
from pybid.io.loads import read_load
from pybid.io.offers import read_offers
from pybid.io.owners import read_owners
from pybid.io.ramps import read_ramps
from pybid.io.scenarios import with_scenarios
from pybid.market.auction import submitted_offer
from pybid.market.day import binding_steps
from pybid.market.futures import widest_case
from pybid.offers import DEFAULT_SEGMENTS, MAX_SEGMENTS
from pybid.ramps import Ramp
from pybid.rules import PRESETS, Rules
from pybid.strategy.risk import DEFAULT_ALPHA, Risk
from pybid.submitted import OfferTable

MOST_COUPLED_HOURS = 169  # a week, with the hour that the clocks may add

_RULES = tuple(field.name for field in fields(Rules))


def read_hours(
    case: Case, load: object, conditions: object, contracts: object = None, scenarios: object = None
) -> tuple[Hour, ...]:
    hours = with_conditions(conditions, case, read_load(load, case))
    return with_scenarios(scenarios, case, with_contracts(contracts, case, hours))


def at_its_widest(case: Case, hours: Sequence[Hour]) -> Case:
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


def company_units(
    case: Case, units: Units | None, company: str | None, owners: object
) -> tuple[int, ...]:
    """The rows of `units`, or of the company's units that are in service."""
    if company is None and owners is None and units is not None:
        return unit_rows(case, units)
    if units is not None or company is None or owners is None:
        raise InputError("give the company as units, or as company and owners together")
    owned = read_owners(owners, case)
    named = [name for name in owned if name.casefold() == str(company).strip().casefold()]
    if not named:
        near = get_close_matches(str(company), owned, n=5, cutoff=0)
        listed = ", ".join(map(quoted, near)) + (", …" if len(owned) > len(near) else "")
        raise InputError(f"the owners table has no company {quoted(str(company))}, only {listed}")
    rows = tuple(row for row in owned[named[0]] if case.units.in_service[row])
    if not rows:
        raise InputError(f"no unit of {quoted(named[0])} is in service")
    return rows


def refuse_scaling_own_offers(hours: Sequence[Hour], units: Sequence[int]) -> None:
    for scenario in hours[0].scenarios:
        for kind, row, quantity in scenario.changes:
            if (kind, quantity) == ("unit", "offer_factor") and row in units:
                raise InputError(
                    f"scenario {quoted(scenario.name)} has an offer_factor for unit {row + 1}, "
                    "which is the company's own; its offers are the same in every scenario"
                )


def risk_of(alpha: float, beta: float, scenarios: object) -> Risk | None:
    risk = Risk(number("alpha", alpha), number("beta", beta))
    for name, value in asdict(risk).items():
        if not 0 <= value <= 1:
            raise InputError(f"{name} must be from 0 to 1, not {value:g}")
    if scenarios is None and risk != Risk(DEFAULT_ALPHA, 0.0):
        raise InputError("alpha and beta weigh scenarios; give scenarios too")
    return None if scenarios is None else risk


def rules_of(given: object) -> Rules | None:
    """From "ercot", "cap=500,tick=0.01", "pjm,markup=0.1" or a mapping of the same names."""
    if given is None:
        return None
    if not isinstance(given, str | Mapping):
        raise InputError(f"rules must be text or a dict, not a {type(given).__name__}")
    values: dict[str, float | None] = {}
    for name, value in (_rules_in(given) if isinstance(given, str) else given).items():
        if name not in _RULES:
            raise InputError(f"there is no rule {name!r}; choose from {', '.join(_RULES)}")
        above = 0 if name in ("tick", "rounding") else None
        values[name] = None if value is None else number(f"the rule {name}", value, above=above)
    most = values.pop("segments", None)
    segments = None if most is None else whole_number("the rule segments", most, 1, MAX_SEGMENTS)
    rules = Rules(segments=segments, **values)
    if rules.markup is not None and rules.markup < 0:
        raise InputError("the rule markup is a share above cost, such as 0.1; it can't be negative")
    low, high = replace(rules, markup=None).allowed_range(0.0)
    if low > high:
        raise InputError(
            f"the rules allow no price from the floor {rules.floor} to the cap {rules.cap}"
        )
    return rules


def _rules_in(text: str) -> dict[str, object]:
    preset: dict[str, object] = {}
    own: dict[str, object] = {}
    for item in text.lower().split(","):
        name, is_rule, value = (part.strip() for part in item.partition("="))
        if not is_rule and (name not in PRESETS or preset):
            raise InputError(
                f"the rules can't use {quoted(name)}; give one market ({', '.join(PRESETS)}), "
                "rules such as cap=1000,tick=0.01, or both"
            )
        if name in own:
            raise InputError(f"the rule {name} is given twice")
        if not is_rule:
            preset = asdict(PRESETS[name])
            continue
        try:
            own[name] = None if value == "none" else float(value)
        except ValueError:
            raise InputError(f"the rule {name} must be a number, not {quoted(value)}") from None
    return preset | own


def segments_within(segments: int | None, rules: Rules | None) -> int:
    most = rules.segments if rules and rules.segments else MAX_SEGMENTS
    if segments is None:
        return min(DEFAULT_SEGMENTS, most)
    if whole_number("segments", segments, 1, MAX_SEGMENTS) > most:
        raise InputError(f"segments is {segments}, but the rules allow at most {most}")
    return segments


def checked_offers(
    source: object, case: Case, hours: Sequence[Hour], rules: Rules | None
) -> OfferTable:
    """Each offer of the table must pass the rules, in each hour in which its unit is on."""
    if source is None:
        return {}
    offers = read_offers(source, at_its_widest(case, hours), hours)
    for hour in hours if rules else ():
        own = offers[hour.label]
        units = widest_case(case, hour, tuple(own)).units
        for unit, given in own.items():
            if rules and units.in_service[unit]:
                # A segment that has no MW left in this hour has no cost to be marked up.
                offer, has_width = submitted_offer(units, unit, given)
                cost = np.full(len(given.mw), np.inf)
                cost[has_width] = offer.cost
                for segment, place in enumerate(given.places):
                    if broken := rules.broken_by(segment, given.price[segment], cost[segment]):
                        raise InputError(f"{place}: unit {unit + 1} breaks a rule: {broken}")
    return offers


def binding_ramps(source: object, case: Case, hours: Sequence[Hour]) -> dict[int, Ramp]:
    """Nothing, where no output that the units' limits allow could break a ramp."""
    if source is None:
        return {}
    if hours[0].scenarios:
        raise InputError("ramps and scenarios can't be used together; give one of the two")
    ramps = read_ramps(source, case)
    if len(hours) > MOST_COUPLED_HOURS:
        raise InputError(
            f"ramps make one problem of all {len(hours):,} hours, and a week is the most; "
            "run fewer at a time, with the ramp table's column 'initial'"
        )
    return ramps if any(binding_steps([hour.applied_to(case) for hour in hours], ramps)) else {}


def desk_record(rules: Rules | None, risk: Risk | None, ramps: object) -> dict[str, object]:
    """For a result's options. Only what was given is there."""
    record: dict[str, object] = {} if risk is None else asdict(risk)
    if rules is not None:
        record["rules"] = {n: v for n, v in asdict(rules).items() if v or n != "rounding"}
    return record | ({} if ramps is None else {"ramps": True})
