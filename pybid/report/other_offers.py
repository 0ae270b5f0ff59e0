"""A company's start-up, no-load, reserve and storage offers, as the text and the page tell them."""

import pandas as pd

from pybid.data.hours import HourLabel
from pybid.data.results import ResultData
from pybid.report.reading import has, unit_labels
from pybid.report.words import CENT, dollars, figure, listed, shortened

_COSTS = {"startup_offers": "a start", "no_load_offers": "no-load"}


def of_stores(result: ResultData) -> dict[str, dict[HourLabel, str]]:
    """By store and hour: the net output that it asks for."""
    found: dict[str, dict[HourLabel, str]] = {}
    for row in result.storage_offers.to_dict("records") if has(result, "storage_offers") else ():
        is_open = row["charge_mw"] > 0 and row["discharge_mw"] > 0
        net = "at cost" if is_open else f"{row['discharge_mw'] - row['charge_mw']:,.3f}"
        found.setdefault(shortened(row["name"], 24), {})[row["hour"]] = net
    return found


def in_words(result: ResultData) -> list[str]:
    """What is not offered at cost, and what the stores gain."""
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
