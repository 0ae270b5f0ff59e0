"""How format 1 named a run's inputs, so that a folder stored in it can still be resumed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pybid.data import forms
from pybid.data.digest import digest
from pybid.data.hours import Hour, Position
from pybid.data.rules import Rules
from pybid.engines.choice import resolve_engine
from pybid.run.study import Study

_RULES = "cap floor segments tick markup"
_DEFAULTS = {"ties": "optimistic", "cents": False, "method": "search", "linear_limit": None}
# The parts that hold more than the recorded options do.
_PARTS = {
    "bid": "case units market options ac_check rival_offers",
    "clear": "case market offers ties",
    "evaluate": "case units market offers ties ac_check rules risk",
    "explain": "case market offers",
    "audit": "case market offers",
}


def record_of(study: Study, now: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    """This run's record as format 1 had it, but for parts that the options already decide."""
    inputs, options, bidding = study.inputs, study.options, study.options.bidding
    rules = bidding.grid.rules and forms.listed(bidding.grid.rules, _RULES)
    grid = {**forms.listed(bidding.grid, "multipliers prices"), "rules": rules}
    offers = {
        hour.label: {unit: forms.listed(o, "mw price places") for unit, o in hour.offers.items()}
        for hour in (inputs.hours if "offers" in options.tables else ())
    }
    engine = resolve_engine(study.arguments["engine"], bidding.solver)
    market = replace(options.market, engine=engine)
    known = {
        "case": forms.case_form(inputs.case, inputs.case.name, stored["notes"]),
        "units": [unit - 1 for unit in now["options"].get("units", ())],
        "market": forms.listed(market, "model segments voll linear_limit engine"),
        "options": {"grid": grid, **forms.listed(bidding, "ties method time_limit cents solver")},
        "ties": bidding.ties,
        "ac_check": options.ac_check,
        "rules": rules or forms.listed(Rules(), _RULES),
        "risk": forms.listed(bidding.risk, "alpha beta") if options.has_scenarios else None,
        **dict.fromkeys(("offers", "rival_offers"), offers),
    }
    names = _PARTS.get(study.command, "case market offers" if offers else "case market").split()
    parts, hours = {name: known[name] for name in names}, list(map(_hour_form, inputs.hours))
    if inputs.horizons[0].links:
        ramps = {u: forms.listed(r, "up down initial") for u, r in inputs.devices["ramps"].items()}
        parts = {"case": parts["case"], "hourly": parts, "hours": hours, "ramps": ramps}
    else:
        parts["load"] = hours
    recorded = {**now["options"], **({"rules": rules} if rules else {})}
    return {
        **now,
        "options": {
            n: v
            for n, v in recorded.items()
            if n in stored["options"] or _DEFAULTS.get(n, ...) != v
        },
        "inputs": stored["inputs"] | {name: digest(part) for name, part in parts.items()},
    }


def _hour_form(hour: Hour) -> dict[str, Any]:
    position = hour.contracts.get("", Position())
    return {
        **forms.listed(hour, "label factor bus_load changes"),
        "position": forms.position_form(position) if not any(hour.contracts) else None,
        "scenarios": list(map(forms.scenario_form, hour.scenarios)),
    }
