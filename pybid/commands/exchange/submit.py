"""A bid's offers on an exchange as a submission: on its tick of MW, and cleared again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pybid.bidding.exchange.curves import USUAL_TICK, joined_steps
from pybid.commands.exchange import tables
from pybid.commands.exchange.bid import left_by
from pybid.commands.exchange.job import ExchangeJob, parts_of, statuses
from pybid.data.auction import Book
from pybid.data.errors import InputError
from pybid.data.horizon import Horizon
from pybid.data.hours import HourLabel
from pybid.data.results import Schema
from pybid.market.exchange.settlement import Portfolio
from pybid.report.result import Result
from pybid.run.arguments import DEFAULTS
from pybid.run.job import PeriodResults, summary_columns
from pybid.run.runner import run
from pybid.run.study import Study
from pybid.run.tables import tidy

if TYPE_CHECKING:
    import pandas as pd

_USUAL_MW_TICK = 1e-3


def with_submission(study: Study, portfolio: Portfolio, result: Result) -> Result:
    # The executor may be gone by the time that the offers are submitted.
    here = replace(study, arguments={**DEFAULTS, "workers": study.arguments["workers"]})
    return replace(result, _submission=partial(_submitted, here, portfolio, result.frames))


def _submitted(study: Study, portfolio: Portfolio, frames: Mapping[str, "pd.DataFrame"]) -> Result:
    summary = frames["summary"]
    if summary["profit"].isna().all():
        raise InputError("no hour has offers, so there is nothing to submit")
    claimed = dict(zip(summary["hour"], summary.get("objective", summary["profit"]), strict=True))
    job = SubmitToAuction(*parts_of(study), portfolio, frames["offers"].to_dict("list"), claimed)
    result = run(replace(study, inputs=replace(study.inputs, notes=())), job)
    return replace(result, command="submit")


@dataclass(frozen=True, eq=False)
class SubmitToAuction(ExchangeJob):
    portfolio: Portfolio
    offers: Mapping[Any, list[Any]]  # the bid's frame, by column
    claimed: Mapping[HourLabel, float]

    @property
    def schema(self) -> Schema:
        figures = dict.fromkeys(("profit", "worst_profit", "unrounded_profit"), float)
        return {"summary": summary_columns(**figures, mended=bool), "submission": tables.STEPS}

    def work(self, horizon: Horizon) -> PeriodResults:
        """With history they are cleared in its days, as the bid's `objective` is."""
        problem, steps = self.problem(horizon, self.portfolio), self._rounded(self._steps(horizon))
        trials = [problem.evaluate(steps, day) for day in problem.scenarios or [problem.auction]]
        figures = {
            "profit": np.mean([trial.profit for trial in trials], axis=0),
            "worst_profit": np.mean([trial.worst.profit for trial in trials], axis=0),
            "unrounded_profit": [self.claimed[hour.label] for hour in horizon.hours],
        }
        summary = statuses(trials[-1].cleared, (), trials[-1].failure) | dict(tidy(figures))
        table = tables.step_table(steps, self.terms, self.labels)
        return PeriodResults(summary, {"submission": table}, (), left_by(trials[-1], horizon))

    def _steps(self, horizon: Horizon) -> Book:
        def places(column: str, names: Any) -> list[int]:
            known = {name: at for at, name in enumerate(names)}
            return [known.get(cell, -1) for cell in self.offers[column]]

        period = places("hour", [hour.label for hour in horizon.hours])
        about = (
            places("zone", self.terms.zones),
            places("unit", self.labels),
            places("side", ("sell", "buy")),
        )
        steps = Book.of(period, *about, self.offers["mw"], self.offers["price"])
        return steps[steps.period >= 0].in_order()

    def _rounded(self, steps: Book) -> Book:
        """Each step's end is rounded down, so that it stays short of a rival's."""
        tick, cent = self.terms.rules.mw_tick or _USUAL_MW_TICK, self.terms.rules.step or USUAL_TICK
        start, end = (
            np.floor(mw / tick + 1e-6) * tick for mw in (steps.before, steps.before + steps.mw)
        )
        steps = replace(
            steps, mw=(end - start).round(7), price=((steps.price / cent).round() * cent).round(8)
        )
        return joined_steps(steps[steps.mw > 0])
