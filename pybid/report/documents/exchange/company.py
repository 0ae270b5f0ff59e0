"""What is said of a company on an exchange, whatever the command."""

import pandas as pd

from pybid.data.gains import standard_error
from pybid.data.results import ResultData
from pybid.monitor.proof import is_proved
from pybid.report.reading import money, sellers
from pybid.report.strategies import has_total, profits
from pybid.report.words import count, listed

_OWN_PRICES = "Its own published prices stand for the cost of"
_COSTS = {
    "given": "The costs are those that were given.",
    "partly given": f"{_OWN_PRICES} units that have none given.",
    "its own prices": f"{_OWN_PRICES} its units, so a gain comes on top of any mark-up in those. "
    "Give costs to measure that too.",
}


def name_of(result: ResultData) -> str:
    if company := result.options.get("company"):
        return str(company)
    units = result.options["units"]
    return listed(units, 4) if all(isinstance(unit, str) for unit in units) else sellers(result)


def points(result: ResultData) -> list[tuple[str, str]]:
    """On what its profit rests."""
    if result.options["exchange"] == "prices":
        return [("Prices", "They are taken as they are: no offer moves them.")]
    return [("Costs", _COSTS.get(result.options["costs"], ""))]


def mean_gain(result: ResultData, gains: pd.Series) -> str:
    """Of gains by day."""
    if len(gains) < 2 or gains.isna().any():
        return ""
    error = float(standard_error(gains.to_numpy()))
    words = f"They gain {money(result, gains.mean())} a day, with a standard error of "
    is_noise = 0 < abs(gains.mean()) <= 2 * error
    return f"{words}{money(result, error)}{', so that may be chance' * bool(is_noise)}."


def backtest_points(result: ResultData) -> list[tuple[str, str]]:
    by_day, found = profits(result), []
    if has_total(result) and {"best", "at_cost"} <= set(by_day):
        found.append(("How sure", mean_gain(result, by_day["best"] - by_day["at_cost"])))
    if "hindsight" in by_day:
        rows = result.summary[result.summary["strategy"] == "hindsight"]
        proved = f"{(rows['status'] == 'optimal').sum():,} of {count(len(rows), 'period')}"
        where = "every period" if is_proved(result, rows) else proved
        found.append(("Hindsight", f"Its offers are proved best in {where}."))
    days = count(result.options["history"], "earlier day")
    seen = f"Its offers come from {days} and any forecast. They have no bound."
    return [*found, ("What the company saw", seen), *points(result)]
