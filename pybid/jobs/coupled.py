"""Clearing and evaluating for hours that ramps tie together.

To the runner the whole day is one hour, so each of its tables carries a column `hour` of its own.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from pybid.arrays import Floats, Ints
from pybid.hourly import HourReport, Schema, Table, one_row
from pybid.hours import Hour
from pybid.jobs.bidding import BiddingJob
from pybid.jobs.clearing import ClearingJob, resolved
from pybid.jobs.tables import market_tables, offer_table, shed_warnings
from pybid.jobs.uncertain import EvaluationJob
from pybid.market.auction import Auction
from pybid.market.company import Company
from pybid.market.day import Day
from pybid.market.faces import TieError
from pybid.market.ties import Extremes, TieRule, Ties
from pybid.market.venue import venue_for
from pybid.problem import Model, Solution, Status
from pybid.ramps import Ramp
from pybid.strategy.notes import unbounded_reason

Hourly = TypeVar("Hourly", ClearingJob, BiddingJob, EvaluationJob)
Prices = Mapping[int, Floats]  # by the day's unit


@dataclass(frozen=True, eq=False)
class Earnings:
    """A fresh clearing of the day. Without `extremes` the profits, by hour, are NaN."""

    status: Status
    reason: str
    profit: Floats
    worst: Floats
    extremes: Extremes | None = None


@dataclass(frozen=True, eq=False)
class DayJob(ABC, Generic[Hourly]):
    hourly: Hourly
    hours: tuple[Hour, ...]
    ramps: Mapping[int, Ramp]

    @property
    def whole(self) -> Hour:
        """What the runner is given in place of the hours."""
        first, last = self.hours[0].label, self.hours[-1].label
        return Hour(first if len(self.hours) == 1 else f"{first} to {last}")

    @property
    def _summary_columns(self) -> Mapping[str, type | None]:
        return self.hourly.schema["summary"]

    @property
    def schema(self) -> Schema:
        frames = {**self.hourly.schema, "summary": self._summary_columns}
        return {name: {"hour": None, **columns} for name, columns in frames.items()}

    @abstractmethod
    def __call__(self, hour: Hour, workers: int = 1) -> HourReport: ...

    def unanswered(
        self, hour: Hour, status: Status, reason: str, began: float | None = None
    ) -> HourReport:
        summary = self._summary(began or time.perf_counter(), status=status.value, reason=reason)
        return HourReport(hour.label, {"summary": summary}, (reason,))

    def _summary(self, began: float, **values: Any) -> Table:
        """A value is one for each hour, or the same for all. The hours share the seconds."""
        count = len(self.hours)
        values |= {"seconds": (time.perf_counter() - began) / count}
        row = one_row(self._summary_columns, engine=self.hourly.market.engine, **values)
        columns = {
            n: v if isinstance(v, list | np.ndarray) else [v] * count for n, (v,) in row.items()
        }
        return {"hour": self._labels(np.arange(count)), **columns}

    def _labels(self, places: Ints) -> list[Any]:
        return [self.hours[place].label for place in places.tolist()]

    def _explain(self, day: Day, solution: Solution) -> tuple[Status, str]:
        return day.explain([hour.label for hour in self.hours], solution.status, solution.reason)

    def _tables(self, day: Day, solution: Solution, prices: Prices) -> dict[str, Table]:
        """Under each hour's own numbers for units and branches."""
        auction, case = day.auction, day.case
        venue = venue_for(auction.structure, auction.options.engine)
        tables = market_tables(auction, venue, solution) | {"offers": offer_table(auction, prices)}
        tables["prices"] = {"hour": self._labels(day.hour_of_bus), **tables["prices"]}
        for name in ("offers", "dispatch", "flows"):
            key, size = (
                ("branch", len(case.branches)) if name == "flows" else ("unit", len(case.units))
            )
            hour, row = np.divmod(np.asarray(tables[name][key], np.intp) - 1, max(size, 1))
            tables[name] = {"hour": self._labels(hour), **tables[name], key: row + 1}
        return tables

    def _earnings(self, day: Day, company: Company, prices: Prices, rule: TieRule) -> Earnings:
        auction, nothing = day.auction, np.full(len(self.hours), np.nan)
        venue, terms = venue_for(auction.structure, auction.options.engine), auction.priced(prices)
        solution = Ties(auction, venue, company).clear(terms, warm=True)
        if not solution.status.solved:
            return Earnings(*self._explain(day, solution), nothing, nothing)
        try:
            extremes = Ties(auction, venue, company).extremes(terms, solution)
        except TieError as error:
            return Earnings(Status.FAILED, str(error), nothing, nothing)
        if not np.isfinite(extremes.profit(rule)):
            return Earnings(Status.UNBOUNDED, no_limit(extremes.profit(rule)), nothing, nothing)
        cash = np.array([hour.position.cash for hour in self.hours])
        profit, worst = (
            day.by_hour(company.profit_by_bus(auction, each)) + cash
            for each in (extremes.solution(rule), extremes.worst)
        )
        worst = worst if np.isfinite(extremes.worst_profit) else nothing
        return Earnings(solution.status, "", profit, worst, extremes)

    def _report(
        self,
        day: Day,
        company: Company,
        prices: Prices,
        earned: Earnings,
        rule: TieRule,
        ac_check: bool,
        began: float,
        **summary: Any,
    ) -> HourReport:
        """For a company: `summary` has all but the figures of `earned` and the AC check's."""
        if earned.extremes is None:
            return self.unanswered(self.whole, earned.status, earned.reason, began)
        solution = earned.extremes.solution(rule)
        tables, warnings = self._tables(day, solution, prices), shed_warnings(day.auction, solution)
        warnings += [summary["reason"]] if summary["status"] == Status.FAILED else []
        ac_profit, ac_reason = earned.profit, ""
        if day.auction.options.model is not Model.AC and ac_check:
            options = replace(day.auction.options, model=Model.AC)
            ac_day = Day([Auction(h.case, options, h.submitted) for h in day.hours], self.ramps)
            on_ac = self._earnings(ac_day, company, prices, rule)
            ac_profit, ac_reason = (
                on_ac.profit,
                on_ac.reason and f"the AC check failed: {on_ac.reason}",
            )
            warnings += [ac_reason] if ac_reason else []
        elif day.auction.options.model is not Model.AC:
            ac_profit, ac_reason = earned.profit * np.nan, "the AC check was skipped"
        best, worst = earned.extremes.best_profit, earned.extremes.worst_profit
        if best - worst > max(0.5, 1e-3 * abs(best)):
            least = f"as little as ${worst:,.2f}" if np.isfinite(worst) else "any amount less"
            warnings.append(f"dispatch or prices tie: the offers can earn ${best:,.2f} or {least}")
        summary["reason"] = "; ".join(filter(None, [summary["reason"], ac_reason]))
        tables["summary"] = self._summary(
            began, profit=earned.profit, worst_profit=earned.worst, ac_profit=ac_profit, **summary
        )
        return HourReport(self.whole.label, tables, tuple(warnings))


def no_limit(profit: float) -> str:
    return f"within the ramp limits, {unbounded_reason(profit)}"


class DayClearing(DayJob[ClearingJob]):
    def __call__(self, hour: Hour, workers: int = 1) -> HourReport:
        began, day = (
            time.perf_counter(),
            Day(list(map(self.hourly.auction, self.hours)), self.ramps),
        )
        auction = day.auction
        venue = venue_for(auction.structure, auction.options.engine)
        solution = Ties(auction, venue, Company(())).clear(auction.terms)
        if not solution.status.solved:
            return self.unanswered(hour, *self._explain(day, solution), began)
        solution = resolved(auction, venue, solution, self.hourly.ties)
        if solution.status is Status.FAILED:
            return self.unanswered(hour, solution.status, solution.reason, began)
        tables = self._tables(day, solution, {u: o.price for u, o in auction.offers.items()})
        cost = day.by_hour(auction.cost_by_bus(auction.terms, solution))
        reason = solution.reason if solution.status.solved else no_limit(np.inf)
        tables["summary"] = self._summary(
            began, status=solution.status.value, reason=reason, cost=cost
        )
        reasons = [reason] if reason else []
        return HourReport(hour.label, tables, (*reasons, *shed_warnings(auction, solution)))


class DayEvaluation(DayJob[EvaluationJob]):
    def __call__(self, hour: Hour, workers: int = 1) -> HourReport:
        began, job = time.perf_counter(), self.hourly
        futures = list(map(job.futures, self.hours))
        day = Day([each.auction(0) for each in futures], self.ramps)
        company = day.company([each.company(0) for each in futures])
        prices, at_cost = map(day.joined, zip(*map(job.prices, futures), strict=True))
        earned = self._earnings(day, company, prices, job.ties)
        baseline = earned.extremes and self._earnings(day, company, at_cost, job.ties).profit
        summary = {"status": earned.status.value, "reason": "", "baseline_profit": baseline}
        return self._report(day, company, prices, earned, job.ties, job.ac_check, began, **summary)
