"""Two results' totals side by side: prices, profits, dispatch, congestion and market power."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from pybid.data.results import ResultData, currency_sign, name_hours, period_hours

_VARIANTS = ["strategy", "outcome", "model"]  # a frame with one of these holds several markets
_AT_THE_LIMIT = 0.999


class _Measure(NamedTuple):
    topic: str
    name: str
    unit: str
    frame: str
    column: str
    how: str = "sum"
    by: str = ""


_MEASURES = (
    _Measure("prices", "mean price", "$/MWh", "prices", "lmp", "mean"),
    _Measure("prices", "highest price", "$/MWh", "prices", "lmp", "max"),
    _Measure("prices", "price paid by load", "$/MWh", "summary", "price", "mean"),
    _Measure("prices", "price paid by load", "$/MWh", "outcomes", "price", "mean"),
    _Measure("prices", "mean price", "$/MWh", "prices", "lmp", "mean", "bus"),
    _Measure("profits", "the company's profit", "$", "summary", "profit"),
    _Measure("profits", "the company's profit", "$", "days", "profit"),
    _Measure("profits", "the company's profit on ac", "$", "compare", "ac_profit"),
    _Measure("profits", "its profit at cost", "$", "summary", "baseline_profit"),
    _Measure("profits", "profit", "$", "screen", "profit", by="company"),
    _Measure("profits", "profit", "$", "profits", "profit", by="company"),
    _Measure("profits", "profit", "$", "audit", "profit", by="unit"),
    _Measure("profits", "profit", "$", "dispatch", "profit", by="unit"),
    _Measure("profits", "profit", "$", "stores", "profit", by="store"),
    _Measure("dispatch", "the market's cost", "$", "summary", "cost"),
    _Measure("dispatch", "load shed", "MWh", "summary", "shed"),
    _Measure("dispatch", "starts", "", "commitment", "start"),
    _Measure("dispatch", "output", "MWh", "dispatch", "mw", by="unit"),
    _Measure("dispatch", "output", "MWh", "audit", "mw", by="unit"),
    _Measure("dispatch", "output", "MWh", "storage", "discharge", by="store"),
    _Measure("congestion", "branch-hours at the limit", "h", "flows", "is_full"),
    _Measure("congestion", "congestion rent", "$", "summary", "congestion_rent"),
    _Measure("congestion", "hours at the limit", "h", "flows", "is_full", by="branch"),
    _Measure("congestion", "hours at the limit", "h", "interfaces", "is_full", by="interface"),
    _Measure("market power", "highest HHI", "", "summary", "hhi", "max"),
    _Measure("market power", "the company's gain", "$", "summary", "gain"),
    _Measure("market power", "cost to consumers", "$", "summary", "consumer_cost"),
    _Measure("market power", "cost to consumers", "$", "outcomes", "consumer_cost"),
    _Measure("market power", "unit-hours mitigated", "h", "summary", "mitigated_units"),
    _Measure("market power", "gain", "$", "screen", "gain", by="company"),
    _Measure("market power", "cost to consumers", "$", "screen", "consumer_cost", by="company"),
    _Measure("market power", "hours pivotal", "h", "screen", "pivotal", by="company"),
)
_COLUMNS = ["topic", "measure", "of", "key", "before", "after", "change", "unit"]


def mergers(before: ResultData, after: ResultData) -> dict[str, list[str]]:
    """Each company that has all the units of several earlier ones."""
    old, new = (each.options.get("owners") or {} for each in (before, after))
    parts = {name: [n for n in old if set(old[n]) <= set(units)] for name, units in new.items()}
    return {name: own for name, own in parts.items() if len(own) > 1}


def compared(before: ResultData, after: ResultData) -> tuple[pd.DataFrame, list[str]]:
    """With a warning for the hours that are left out, since one of the two has no answer."""
    summaries = pd.concat([before.summary, after.summary])
    failed = summaries["status"].isin(["infeasible", "unbounded", "failed"])
    if figure := next((name for name in ("profit", "cost") if name in summaries), None):
        failed |= summaries[figure].isna()
    lost, labels = set(summaries["hour"][failed]), before.summary["hour"].unique().tolist()
    heirs = {part: name for name, parts in mergers(before, after).items() for part in parts}
    sides = _sources(before, lost, heirs), _sources(after, lost, {})
    names, rows = _names(sides), []
    for measure in _MEASURES:
        old, new = (_totals(side.get(measure.frame), measure) for side in sides)
        absent = 0.0 if measure.how == "sum" else float("nan")
        markets = [{market for market, _ in side} for side in (old, new) if side]
        for key in (key for key in {**old, **new} if all(key[0] in own for own in markets)):
            was, now = old.get(key, absent), new.get(key, absent)
            if not measure.by or round(was, 4) != round(now, 4):
                name = names.get((measure.by, key[1]), str(key[1]))
                words = f"{name} ({key[0]})" if name and key[0] else name or key[0]
                rows.append(
                    (
                        measure.topic,
                        measure.name,
                        measure.by,
                        words,
                        was,
                        now,
                        now - was,
                        measure.unit.replace("$", currency_sign(before)),
                    )
                )
    places = [at for at, hour in enumerate(labels) if hour in lost]
    told = []
    if lost:
        hours = name_hours(labels, places)
        told.append(f"the totals leave out {hours}, with no answer in one of the two")
        if {"days", "storage"} & {*before.frames, *after.frames}:
            told.append("without those hours, a profit that is settled by the day has no total")
    if ((summaries["status"] == "time_limit") & ~summaries["hour"].isin(lost)).any():
        told.append("a search stopped early in one of the two, so what moved may be how far it got")
    frame = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[4:7], float))
    return frame.round(6), told


def within_the_gap(before: ResultData, after: ResultData) -> list[str]:
    """A warning, if the solver's choice among near-equal commitments could be all that moved."""
    sides = before, after
    if not all({"cost", "gap"} <= set(s.summary) and "commitment" in s.frames for s in sides):
        return []
    was, now = (side.summary["cost"].sum(skipna=False) for side in sides)
    slack = max((side.summary["cost"] * side.summary["gap"]).sum() for side in sides)
    old, new = (side.frames["commitment"]["on"].tolist() for side in sides)
    if old == new or not abs(now - was) < slack:
        return []
    return [
        f"the commitments differ, and the cost moved by less than the ${slack:,.0f} that the gap "
        "leaves open, so what moved may be the solver's choice; run both with a smaller --gap"
    ]


def _sources(
    result: ResultData, lost: set[Any], heirs: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    """Its frames for the hours that count, with the columns that the measures need.

    A day's money can't be split by hour, so it gives no total once an hour is lost.
    """
    frames = {}
    for name, frame in result.frames.items():
        if "hour" in frame:
            frame = frame[~frame["hour"].isin(lost)]
            frames[name] = frame.assign(hours=frame["hour"].map(period_hours(result)))
        elif "day" in frame:
            frames[name] = frame[:0] if lost else frame
    if "baseline_profit" in (summary := frames["summary"]):
        frames["summary"] = summary.assign(gain=summary["profit"] - summary["baseline_profit"])
    if (flows := frames.get("flows")) is not None:
        frames["flows"] = flows.assign(is_full=flows["mva"] >= _AT_THE_LIMIT * flows["limit"])
    if (cuts := frames.get("interfaces")) is not None:
        frames["interfaces"] = cuts.assign(is_full=cuts["shadow_price"] > 1e-4)
    if (stores := frames.get("storage")) is not None:
        frames["storage"] = stores.assign(store=stores["name"])
    if stores is not None and (paid := frames.get("settlement")) is not None:
        frames["stores"] = paid[paid["unit"].isin(stores["name"])].rename(columns={"unit": "store"})
    for name in ("screen", "profits") if heirs else ():  # a merged company stands beside its parts
        if name in frames:
            frames[name] = frames[name].replace({"company": dict(heirs)})
    if heirs and (screen := frames.get("screen")) is not None:
        again = screen.duplicated(["hour", "company", "pivotal"])
        frames["screen"] = screen.assign(pivotal=screen["pivotal"] & ~again)
    return frames


def _totals(frame: pd.DataFrame | None, measure: _Measure) -> dict[Any, float]:
    """By market, and by what the measure is of."""
    if frame is None or measure.column not in frame or frame[measure.column].isna().all():
        return {}
    blank = pd.Series("", frame.index)
    market = next((frame[name] for name in _VARIANTS if name in frame), blank)
    figures = frame[measure.column].astype(float)
    if measure.unit in ("MWh", "h"):
        figures = figures * frame["hours"]
    return (
        figures.groupby([market, frame.get(measure.by, blank)], sort=False)
        .agg(measure.how)
        .to_dict()
    )


def _names(sides: tuple[Mapping[str, pd.DataFrame], ...]) -> dict[tuple[str, Any], str]:
    """Units go by their names, and branches have their ends."""
    names: dict[tuple[str, Any], str] = {}
    for frames in sides:
        for name in ("dispatch", "audit"):
            units = frames.get(name, pd.DataFrame()).reindex(columns=["unit", "name"])
            names |= {
                ("unit", u): n for u, n in units.dropna().drop_duplicates().to_numpy(object) if n
            }
        lines = frames.get("flows", pd.DataFrame()).reindex(
            columns=["branch", "from_bus", "to_bus"]
        )
        ends = lines.drop_duplicates().to_numpy(object)
        names |= {("branch", line): f"{line} ({start} to {end})" for line, start, end in ends}
    return names
