"""Questions that pictures and prose both ask of a result's frames."""

import pandas as pd

from pybid.data.hours import HourLabel
from pybid.data.results import ResultData, name_hours
from pybid.report.words import count

_MOST_LETTERS = 50


def has(result: ResultData, frame: str, *columns: str) -> bool:
    """Whether the frame is there, with rows and with these columns."""
    found = result.frames.get(frame)
    return found is not None and len(found) > 0 and set(columns) <= set(found)


def is_day_ahead(result: ResultData) -> bool:
    is_secured = result.options.get("contingencies") or result.options.get("interfaces")
    return "settlement" in result.frames or bool(is_secured and "flows" in result.frames)


def has_own_meaning(result: ResultData) -> bool:
    """Whether the reason says what a status short of `optimal` means here."""
    return bool(result.summary["reason"].str.contains("climb|no bound|not proved|its bound").any())


def risk_span(result: ResultData) -> str:
    """What the CVaR is of, where there is a choice."""
    if result.options.get("risk") == "day":
        return " of the day's profit"
    return ", summed hour by hour" * (len(result.summary) > 1)


def hours_of(result: ResultData, hours: pd.Series) -> str:
    """For example "hours 1 to 6, 24", or only their count where that would be long."""
    labels = result.summary["hour"]
    places = labels.isin(hours).to_numpy().nonzero()[0].tolist()
    named = name_hours(labels.tolist(), places)
    return named if len(named) <= _MOST_LETTERS else count(len(places), "hour")


def in_hour(frame: pd.DataFrame, hour: HourLabel) -> pd.DataFrame:
    return frame[frame["hour"] == hour]


def own_units(result: ResultData) -> pd.DataFrame:
    """The company's rows of `dispatch`; none where the result is about no one company."""
    dispatch = result.frames.get("dispatch", pd.DataFrame(columns=["hour", "unit", "bus", "mw"]))
    return dispatch[dispatch["unit"].isin(result.options.get("units") or [])]


def congested(result: ResultData) -> pd.DataFrame:
    flows = result.flows
    return flows[flows["mva"] >= 0.999 * flows["limit"]]
