"""The frames and summary columns that come with the tables of a day-ahead market."""

from typing import Any

import numpy as np

from pybid.commands.mitigation_tables import MITIGATION
from pybid.data.arrays import sums
from pybid.data.errors import first_few
from pybid.data.results import Schema, Table, name_hours
from pybid.engines.problem import Model
from pybid.market.accounts import accounts
from pybid.market.clearing import Clearing
from pybid.market.component import rounded
from pybid.market.resources import COMPONENTS, limits, reserves, security
from pybid.run.options import Options

_MONEY = "energy", "reserve", "make_whole", "cost", "profit"
_SETTLEMENT = {"day": int, "unit": None, **dict.fromkeys(_MONEY, float)}
_SETTLED = "commitment", "storage", "reserves"  # the tables with which there is more than energy


def _settlement(clearing: Clearing) -> Table:
    """A row for each day's part of this horizon. Gathering the frames adds the parts up."""
    model, money = clearing.model, accounts(clearing.model, clearing.solution)
    (period, seller), window = model.sellers, model.inputs.window
    is_there = np.ones(len(period), bool)
    is_there[: len(model.is_on)] = model.has_account
    own = np.flatnonzero(is_there & (period < len(model.periods) - window.look_ahead))
    day = model.periods[0].time.day + model.inputs.timeline.day[period[own]]
    size = seller.max() + 1
    keys, first, row = np.unique(day * size + seller[own], return_index=True, return_inverse=True)
    return {
        "period": period[own[first]],
        "day": keys // size + 1,
        "unit": model.inputs.labels(keys % size),
        **{name: rounded(sums(row, getattr(money, name)[own])) for name in _MONEY},
    }


def with_devices(frames: Schema, options: Options) -> Schema:
    """A command's own frames, with what the market's tables add."""
    present = {
        c.table: c.frame.columns for c in COMPONENTS if c.frame and c.table in options.tables
    }
    if not options.tables.isdisjoint(_SETTLED):
        present["settlement"] = _SETTLEMENT
    summary = dict(frames["summary"])
    if "commitment" in present or "storage" in present:
        summary["gap"] = float
    if "commitment" in present and options.market.model is not Model.DC:
        summary["mending_cost"] = float
    if "settlement" in present and "dispatch" in frames:
        present["dispatch"] = {**frames["dispatch"], "fuel": str}
    if options.market.mitigation:
        present["mitigation"] = MITIGATION
    return {**frames, "summary": summary, **present}


def device_tables(clearing: Clearing) -> dict[str, Table]:
    model, tables = clearing.model, {}
    if frames := {c.table: c.frame for c in model.components if c.frame}:
        dispatch = model.dispatch(clearing.solution)
        tables = {name: frame.rows(dispatch) for name, frame in frames.items()}
    if (repaired := clearing.scheduling.repaired) is not None:
        tables["commitment"] = {
            **tables["commitment"],
            "for_network": repaired[model.is_committed] > 0,
        }
    if not frames.keys().isdisjoint(_SETTLED):
        tables["settlement"] = _settlement(clearing)
    return tables


def verdict_of(clearing: Clearing) -> dict[str, Any]:
    """For the summary."""
    found = clearing.scheduling
    return {
        "status": clearing.verdict.value,
        "reason": clearing.reason or found.reason,
        "gap": found.gap,
        "mending_cost": np.nan if found.repair_cost is None else rounded(found.repair_cost),
    }


def device_warnings(clearing: Clearing) -> list[str]:
    model, found = clearing.model, clearing.scheduling
    columns, beyond = model.columns, clearing.solution.controls - model.terms.lower
    kept = len(model.periods) - model.inputs.window.look_ahead
    labels, told = [each.label for each in model.periods], [found.reason, *found.notes]
    for product, words in (
        (reserves.SHORTAGE, "reserve is short by up to {:,.1f} MW"),
        (
            limits.BEYOND_SHARE,
            "a window passes its share of a budget, at a price that cost includes",
        ),
        (security.RATING, "branch {1} is overloaded by up to {0:,.1f} MVA"),
        (security.OVERLOAD, "an interface or a contingency is overloaded by up to {:,.1f} MW"),
    ):
        own = (columns.product == product) & (beyond > 5e-3) & (columns.period < kept)
        if own.any():
            names = first_few((np.unique(columns.resource[own]) + 1).tolist())
            when = f" in {name_hours(labels, np.unique(columns.period[own]).tolist())}"
            told.append(words.format(beyond[own].max(), names) + (when if len(labels) > 1 else ""))
    return list(filter(None, told))
