"""Whose profit a command counts on an exchange."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from pybid.data.errors import InputError, first_few, quoted
from pybid.data.exchange import Terms
from pybid.io.exchange.omie_curves import UNNAMED
from pybid.market.exchange.settlement import Portfolio
from pybid.run.exchange import ExchangeInputs


def one_portfolio(
    inputs: ExchangeInputs, given: Mapping[str, Any], default: Sequence[int] = ()
) -> Portfolio:
    """From the argument `units`, or from `company` with a table of owners."""
    units, company, terms = given["units"], given["company"], inputs.exchange.terms
    if company is None and (units is not None or default):
        own = (
            set(default)
            if units is None
            else {_unit(terms, name) for name in _names(units, terms.units, ",")}
        )
    elif units is None and company is not None and inputs.owners:
        known = [*inputs.owners, *inputs.exchange.agents]
        own = {unit for name in _names(company, known, "+,") for unit in _owned(inputs, name)}
    elif units is None and company is not None:
        raise InputError(f"{inputs.exchange.where} names no owners; give owners, or else units")
    else:
        raise InputError("give the company as units, or as company and owners together")
    if not own:
        raise InputError("name at least one unit")
    return _portfolio(inputs, own, alone=True)


def all_portfolios(inputs: ExchangeInputs) -> dict[str, Portfolio]:
    if not inputs.owners:
        raise InputError("give owners, a table with the columns unit and company")
    alone = len(inputs.owners) == 1
    return {name: _portfolio(inputs, set(own), alone=alone) for name, own in inputs.owners.items()}


def _portfolio(inputs: ExchangeInputs, units: set[int], *, alone: bool) -> Portfolio:
    """With the contracts of the companies that it is part of. One with no holder is its own."""
    held = []
    for holder in dict.fromkeys(name for hour in inputs.hours for name in hour.contracts):
        if not (holder or alone):
            raise InputError(
                "with several companies, each contract needs its holder in a column 'company'"
            )
        if not holder or not units.isdisjoint(_owned(inputs, holder)):
            held.append(holder)
    return Portfolio(tuple(sorted(units)), tuple(held))


def _plain(name: str) -> str:
    """Without case, accents or punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\w+", "".join(letters).casefold()))


def _names(given: object, known: Sequence[str], marks: str) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(each).strip() for each in given]
    if _plain(str(given)) in map(_plain, known):
        return [str(given).strip()]
    mark = next((mark for mark in marks if mark in str(given)), marks[0])
    return [each.strip() for each in str(given).split(mark)]


def _unit(terms: Terms, name: str) -> int:
    folded = [each.casefold() for each in terms.units]
    if name == UNNAMED:
        raise InputError("the steps whose file names no unit are many companies'")
    if name.casefold() in folded:
        return terms.units.index(name) if name in terms.units else folded.index(name.casefold())
    if name.isdecimal() and 1 <= int(name) <= len(terms.plant):
        return terms.plant[int(name) - 1]
    near = get_close_matches(name, [each for each in terms.units if each != UNNAMED], 5, 0)
    advice = f"only {first_few(near, 5)}{', …' if len(terms.units) > 5 else ''}"
    if not near:
        advice = (
            "and names none; give the company's own as storage, as a table of units, or as offers"
        )
    raise InputError(f"the market has no unit {quoted(name)}, {advice}")


def _owned(inputs: ExchangeInputs, name: str) -> list[int]:
    """A company's units; or else those of the members of the market whose names begin so."""
    wanted, agents = _plain(name), inputs.exchange.agents
    for owners in (inputs.owners, agents):
        if found := [own for each, own in owners.items() if _plain(each) == wanted]:
            return [unit for own in found for unit in own]
    if found := [own for each, own in agents.items() if _plain(each).startswith(f"{wanted} ")]:
        return [unit for own in found for unit in own]
    near = ", ".join(map(quoted, get_close_matches(name, inputs.owners, n=5, cutoff=0)))
    more = ", …" if len(inputs.owners) > 5 else ""
    raise InputError(f"no company {quoted(name)} makes offers here, only {near or 'others'}{more}")


def unit_labels(terms: Terms) -> np.ndarray:
    """For frames: their names, or numbers if they all are."""
    is_numbered = all(name.isdecimal() and name == str(int(name)) for name in terms.units)
    return np.array([int(name) if is_numbered else name for name in terms.units], object)
