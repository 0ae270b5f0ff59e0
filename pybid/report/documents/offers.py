"""What a company is to offer."""

from collections import Counter

import pandas as pd

from pybid.data.hours import HourLabel
from pybid.data.results import ResultData, key_hour
from pybid.report.document import Listing
from pybid.report.reading import has, unit_labels
from pybid.report.words import CENT, capitalised, dollars, figure, listed, shortened

_MOST_PRICES_IN_A_ROW = 9
_MOST_ROWS = 600  # a day of 25 units
_COSTS = {"startup_offers": "a start", "no_load_offers": "no-load"}


class OfferedCurves:
    """Where they are few, and keep their segments, their prices fit beside each hour's profit."""

    def __init__(self, result: ResultData) -> None:
        self._result, offers, cells = result, result.offers, {}
        mw_digits = 3 if result.options.get("free") else 1  # they end a kW short of a step
        for name, digits in (("mw", mw_digits), ("price", 2), ("cost", 2)):
            texts = [f"{value:{digits + 4}.{digits}f}" for value in offers[name]]
            cells[name] = pd.Series(texts, offers.index, dtype=str)
        named = offers.assign(unit=unit_labels(result, offers["unit"]), **cells)
        curves = named.groupby(["hour", "unit"], sort=False)[list(cells)].agg(" ".join)
        self._curves = curves.reset_index()
        are_few = (offers.groupby("hour").size() <= _MOST_PRICES_IN_A_ROW).all()
        are_alike = (self._curves.groupby("unit")[["mw", "cost"]].nunique() <= 1).all(axis=None)
        self._are_narrow = bool(are_few and are_alike)

    def by_hour(self) -> dict[str, dict[HourLabel, str]]:
        """Columns for the table of hours, under their headings."""
        columns = {
            f"{unit} offers $/MWh": dict(zip(rows["hour"], rows["price"], strict=True))
            for unit, rows in (self._curves.groupby("unit", sort=False) if self._are_narrow else [])
        }
        return columns | {f"{name} offers MW": mw for name, mw in _of_storage(self._result).items()}

    def listings(self) -> list[Listing]:
        headings = ["hour", "unit", "segments MW", "offers $/MWh", "cost $/MWh"]
        rows = Listing("", self._curves.set_axis(headings, axis=1), most_rows=_MOST_ROWS)
        return [] if self._are_narrow else [rows]

    def in_words(self) -> str:
        result, offers, said = self._result, self._result.offers, []
        if len(offers) and ((offers["price"] - offers["cost"]).abs() < CENT).all():
            said.append("Offer every segment at its cost.")
        elif len(result.summary) > 1:
            said.append(f"Hour {key_hour(result)} gains most.")
        first = self._curves.drop_duplicates("unit")[["unit", "mw", "cost"]].to_numpy().tolist()
        for unit, mw, cost in first if self._are_narrow else ():
            name = capitalised(unit) if unit.startswith("unit ") else shortened(unit, 40)
            said.append(
                f"{name} has segments of {', '.join(mw.split())} MW, "
                f"costing {', '.join(cost.split())} $/MWh."
            )
        return " ".join([*said, *_other_parts(result)])


def _of_storage(result: ResultData) -> dict[str, dict[HourLabel, str]]:
    """By storage resource and hour: the net output that it asks for, or else what it offers."""
    found: dict[str, dict[HourLabel, str]] = {}
    rows = result.storage_offers.to_dict("records") if has(result, "storage_offers") else []
    steps = Counter((row["name"], row["hour"]) for row in rows)
    for row in rows:
        is_open = row["charge_mw"] > 0 and row["discharge_mw"] > 0
        net = f"{row['discharge_mw'] - row['charge_mw']:,.3f}"
        if (count := steps[row["name"], row["hour"]]) > 1:
            net = f"{count} steps"
        elif is_open:
            net = f"{row['discharge_mw']:,g} at {figure(row['discharge_price'])}"
            net = net if has(result, "outlook") else "at cost"
        found.setdefault(shortened(row["name"], 24), {})[row["hour"]] = net
    return found


def _other_parts(result: ResultData) -> list[str]:
    """What is not offered at cost, and what the storage resources gain."""
    sentences = []
    for name, what in _COSTS.items():
        if len(rows := _moved(result, name)):
            multiples = (rows["price"] / rows["cost"]).round(6).groupby(rows["unit"]).unique()
            named = zip(unit_labels(result, multiples.index), multiples, strict=True)
            each = (f"{listed(f'{m:g}' for m in own)} for {unit}" for unit, own in named)
            sentences.append(f"The multiple of its cost asked for {what} is {listed(each)}.")
    if len(rows := _moved(result, "reserve_offers")):
        top = figure(rows["price"].max())
        sentences.append(f"Reserve is offered at up to {top} $/MWh; reserve_offers has each price.")
    if "price_taker_profit" in result.summary:
        taken, made = (
            result.summary[n].sum(skipna=False) for n in ("price_taker_profit", "profit")
        )
        if pd.notna(taken):
            sentences.append(
                f"With a price taker's schedule and all else at cost, the company would earn "
                f"{dollars(taken)}, which is {dollars(made - taken)} less."
            )
    return sentences


def _moved(result: ResultData, name: str) -> pd.DataFrame:
    """The company's rows whose price is not their cost."""
    if not has(result, name):
        return pd.DataFrame()
    rows = result.frames[name]
    return rows[
        rows["unit"].isin(result.options["units"]) & ((rows["price"] - rows["cost"]).abs() > CENT)
    ]
