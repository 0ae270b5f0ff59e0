"""A market's rules, from text or a mapping, and the offers that must keep them."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import get_args

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Units
from pybid.data.errors import InputError, quoted
from pybid.data.rules import PRESETS, MakeWhole, Rules
from pybid.data.segments import MAX_SEGMENTS, Offer, SubmittedOffer, submitted_offer
from pybid.io.values import number, one_of, whole_number

_RULES = tuple(field.name for field in fields(Rules))


def read_rules(given: object) -> Rules | None:
    """From "ercot", "cap=500,tick=0.01", "pjm,markup=0.1" or a mapping of the same names."""
    if given is None:
        return None
    if not isinstance(given, str | Mapping):
        raise InputError(f"rules must be text or a dict, not a {type(given).__name__}")
    values: dict[str, float | None] = {}
    named = dict(_rules_in(given) if isinstance(given, str) else given)
    make_whole = one_of(
        "the rule make_whole", named.pop("make_whole", "offered"), get_args(MakeWhole)
    )
    for name, value in named.items():
        if name not in _RULES:
            raise InputError(f"there is no rule {name!r}; choose from {', '.join(_RULES)}")
        above = 0 if name in ("tick", "rounding", "mw_tick") else None
        values[name] = None if value is None else number(f"the rule {name}", value, above=above)
    most = values.pop("segments", None)
    segments = None if most is None else whole_number("the rule segments", most, 1, MAX_SEGMENTS)
    rules = Rules(segments=segments, make_whole=make_whole, **values)
    if rules.markup is not None and rules.markup < 0:
        raise InputError("the rule markup is a share above cost, such as 0.1; it can't be negative")
    if rules.imbalance is not None and rules.imbalance < 0:
        raise InputError(
            "the rule imbalance is a share of the price, as 0.25; it can't be negative"
        )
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
        if name == "make_whole":
            own[name] = value
            continue
        try:
            own[name] = None if value == "none" else float(value)
        except ValueError:
            raise InputError(f"the rule {name} must be a number, not {quoted(value)}") from None
    return preset | own


def _cost_of_steps(offer: Offer) -> Floats:
    """By segment. Those in a row at one price are one step, at their mean cost."""
    step = (np.diff(offer.price, prepend=offer.price[:1]) != 0).cumsum()
    return (np.bincount(step, offer.mw * offer.cost) / np.bincount(step, offer.mw))[step]


def refuse_broken_rules(rules: Rules, offers: Mapping[int, SubmittedOffer], units: Units) -> None:
    """For one hour's offers, with the units as they stand in it."""
    for unit, given in offers.items():
        if units.in_service[unit]:
            limits, name = (units.pmin[unit], units.pmax[unit]), f"unit {unit + 1}"
            offer, has_width = submitted_offer(units.cost[unit], *limits, given, name)
            cost = np.full(len(given.mw), np.inf)  # a segment with no MW left has none to mark up
            cost[has_width] = np.maximum(offer.cost, _cost_of_steps(offer))
            for segment, place in enumerate(given.places):
                if broken := rules.broken_by(segment, given.price[segment], cost[segment]):
                    raise InputError(f"{place}: {name} breaks a rule: {broken}")
