"""The one test of whether a result may say "best", "cannot" or "equilibrium"."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from pybid.data.results import ResultData, is_of_exchange, name_hours
from pybid.engines.problem import Status

if TYPE_CHECKING:
    import pandas as pd


def is_proved(result: ResultData, rows: "pd.DataFrame | None" = None) -> bool:
    """Whether these rows, or else the summary's, are all `optimal` and leave out no hour."""
    rows = result.summary if rows is None else rows
    has_every_hour = result.summary["hour"].isin(rows["hour"]).all()
    return bool(has_every_hour and (rows["status"] == Status.OPTIMAL.value).all())


def proof_covers(result: ResultData) -> str:
    """The offers that an `optimal` search has ruled out."""
    if is_of_exchange(result):
        return "among all that the exchange's rules allow, with purchases and orders as they are"
    if result.options.get("free") or result.options.get("grid_and_free"):
        return "among free offers in the grid's range of prices, to within 0.1% of profit"
    return "on this grid and these segments"


def counts_best_case(result: ResultData) -> bool:
    """Whether its profits have every tie go the company's way."""
    options = result.options
    is_papers = result.command == "paper" or options.get("method") == "misocp"
    return is_papers or options.get("ties") == "optimistic"


def named_hours(result: ResultData, hours: Iterable[object]) -> str:
    """For example "hours 1 to 6, 24"."""
    labels, chosen = result.summary["hour"].unique().tolist(), set(hours)
    return name_hours(labels, [place for place, hour in enumerate(labels) if hour in chosen])


def left_out(result: ResultData, answered: Iterable[object]) -> str:
    """A sentence on the hours that a total over those `answered` lacks; empty if it has all."""
    missing = set(result.summary["hour"]).difference(answered)
    if not missing:
        return ""
    return f"The totals leave out {named_hours(result, missing)}, with no answer."
