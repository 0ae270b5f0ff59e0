"""`pybid.backtest`."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, Unpack

import numpy as np

from pybid.bidding.problem import draw_seeds
from pybid.commands.backtest_strategies import (
    AT_COST,
    BEST,
    HINDSIGHT,
    MARK_UP,
    NOBODY,
    STRATEGIES,
    Trader,
)
from pybid.commands.backtest_tables import FRAMES, INTERVALS, Traded, tables_of, with_score
from pybid.commands.exchange.backtest import backtest_on_exchange
from pybid.commands.offer_tables import offer_frames
from pybid.data.errors import InputError
from pybid.data.horizon import Horizon, State, States
from pybid.data.results import Schema
from pybid.engines.problem import Status
from pybid.io.files import text_in
from pybid.io.values import one_of
from pybid.market.builder import Period
from pybid.market.real_time import RealTime
from pybid.market.scenarios import Scenarios
from pybid.parallel.deadline import seconds_left, until
from pybid.parallel.pool import WorkerPool
from pybid.report.result import Result
from pybid.run.arguments import Arguments, with_shared_arguments
from pybid.run.companies import Units, members, one_company
from pybid.run.conflicts import refuse_in_a_backtest
from pybid.run.job import PeriodResults, left_by
from pybid.run.reports import Report
from pybid.run.runner import run
from pybid.run.study import study_of
from pybid.run.tables import joined

# The errors that each of the company's forecasts has in it already.
_FORECAST = {"forecast_load": ("factor",), "forecast_conditions": ("available_factor", "on")}
_TIME_SHARES = {AT_COST: 1.0, MARK_UP: 2.0, BEST: 6.0, HINDSIGHT: 2.5}  # of a day's


@with_shared_arguments
def backtest(
    case: object,
    units: Units | None = None,
    *,
    actual_load: object = None,
    actual_conditions: object = None,
    forecast_load: object = None,
    forecast_conditions: object = None,
    strategies: str | Iterable[str] | None = None,
    real_time_period: int | None = None,
    owners: object = None,
    offers: object = None,
    **arguments: Unpack[Arguments],
) -> Result:
    """What offers made on the forecasts would have earned, day after day, in MW, $/MWh and $.

    It takes `bid`'s arguments. `load` and `conditions` are the operator's. `actual_load` and
    `actual_conditions` are what happened, and `forecast_load` and `forecast_conditions` what the
    company saw. `strategies` are of at_cost, mark_up, best and hindsight. Real time runs at the
    step of the actuals, or every `real_time_period` minutes.
    docs/reference/backtest.md has the rules of real time, and the frames.

    >>> import pandas as pd, pybid
    >>> actual = pd.DataFrame({"hour": [1], "factor": [0.9]})
    >>> result = pybid.backtest("paper3", [2], actual_load=actual, errors="none", model="dc")
    >>> result.days.profit.tolist()
    [500.0, 770.0, 770.0, 770.0]
    """
    chosen = _strategies(strategies)
    given: dict[str, Any] = {"units": units, "owners": owners, "offers": offers, **arguments}
    refuse_in_a_backtest(given, searches=chosen != (AT_COST,))
    study = study_of("backtest", case, given)
    tables = {"actual_load": actual_load, "actual_conditions": actual_conditions}
    tables |= {"forecast_load": forecast_load, "forecast_conditions": forecast_conditions}
    if study.is_exchange and real_time_period is not None:
        raise InputError("an exchange has no use for real_time_period: it has no real time")
    if study.is_exchange:
        return backtest_on_exchange(study, tables, chosen, were_chosen=strategies is not None)
    with text_in(study.arguments["encoding"]):
        inputs = study.inputs.for_a_backtest(tables).with_intervals(real_time_period)
    is_named = units is not None or given.get("company") is not None
    company = one_company(inputs, study.arguments) if is_named or chosen != (AT_COST,) else NOBODY
    forecast = tuple(q for name, own in _FORECAST.items() if name in inputs.sources for q in own)
    job = Backtest(
        inputs.case,
        study.options,
        company,
        chosen,
        study.inputs.links,
        forecast,
        bool(inputs.intervals),
    )
    about: dict[str, Any] = {"units": members(inputs, company), "strategies": chosen}
    about |= {"actuals": bool(inputs.actuals), "forecasts": bool(inputs.forecast)}
    if inputs.intervals:
        about["real_time_period"] = inputs.intervals[0].time.minutes
    return run(replace(study, inputs=inputs), job, with_score, **about)


def _strategies(given: str | Iterable[str] | None) -> tuple[str, ...]:
    if given is None:
        return STRATEGIES
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    names = given if is_list else str(given).replace(",", " ").split()
    chosen = {one_of("a strategy", str(name).replace("-", "_"), STRATEGIES) for name in names}
    if not chosen:
        raise InputError(f"name at least one strategy, of {', '.join(STRATEGIES)}")
    return tuple(name for name in STRATEGIES if name in chosen)


@dataclass(frozen=True, eq=False)
class Backtest(Trader):
    """Its horizon is a day. Each strategy has its own past, a day ahead and in real time."""

    forecast_links: tuple[str, ...]  # the actuals may link hours that the forecasts leave apart
    forecast_quantities: tuple[str, ...]  # that the company's own forecasts give
    has_intervals: bool  # real time's are shorter than the market's periods

    @property
    def schema(self) -> Schema:
        frames = {**FRAMES, **offer_frames(self.options, strategy=str)}
        return frames | ({"intervals": INTERVALS} if self.has_intervals else {})

    def work(self, horizon: Horizon) -> PeriodResults:
        others = [name for name in self.strategies if name != HINDSIGHT]
        # Under errors each strategy spreads its own draws over the cores.
        pool = WorkerPool(self)
        at_once = 1 if horizon.errors else min(pool.processes, len(others))
        each = seconds_left() / sum(map(_TIME_SHARES.__getitem__, self.strategies))
        tasks = [(horizon, name, name, at_once * each * _TIME_SHARES[name]) for name in others]
        found = (
            pool.map(Backtest._day, tasks, queued=False)
            if at_once > 1
            else starmap(self._day, tasks)
        )
        days = dict(zip(others, found, strict=True))
        if HINDSIGHT in self.strategies:
            days[HINDSIGHT] = self._hindsight(horizon, days)
        return self._together(days)

    def _hindsight(self, day: Horizon, others: Mapping[str, PeriodResults]) -> PeriodResults:
        """It takes up the past of the strategy that earned most in this day, and keeps that one's
        offers unless it finds better."""
        leader = max(others, key=lambda name: _profit(others[name]), default=HINDSIGHT)
        found = [replace(others[leader], states={})] if others else []
        if BEST not in others or not _is_known(day):
            found.insert(0, self._day(day, HINDSIGHT, leader, np.inf))
        return max(found, key=_profit)

    def as_rolled(self, horizon: Horizon, found: PeriodResults) -> PeriodResults:
        """This market clears one day at a time, so a day's proof stands."""
        return found

    def report(self, horizon: Horizon, found: PeriodResults, seconds: float = 0.0) -> Report:
        """A day that was lost, or that never ran, keeps its rows too."""
        if not found.tables:
            lost = Traded(horizon, Status(found.summary["status"]), found.summary["reason"])
            rows = self._together(dict.fromkeys(self.strategies, self._results(horizon, [lost])))
            found = replace(rows, warnings=found.warnings)
        return super().report(horizon, found, seconds)

    def _together(self, days: dict[str, PeriodResults]) -> PeriodResults:
        each = [({"summary": day.summary, **day.tables}, name) for name, day in days.items()]
        tables = {
            frame: joined(({**own[frame], "strategy": s} for own, s in each if frame in own), kinds)
            for frame, kinds in self.schema.items()
        }
        told: dict[str, list[str]] = {}
        for name, day in days.items():
            for warning in dict.fromkeys(day.warnings):
                told.setdefault(warning, []).append(name)
        states = {name: own for day in days.values() for name, own in day.states.items()}
        warnings = [f"{', '.join(names)}: {warning}" for warning, names in told.items()]
        return PeriodResults(tables.pop("summary"), tables, warnings, states)

    def _results(
        self, day: Horizon, parts: Sequence[Traded], seconds: float = 0.0
    ) -> PeriodResults:
        tables, warnings = tables_of(day, parts, self.company, self.schema)
        about = {"seconds": seconds / len(day.kept), "engine": self.options.market.engine}
        return PeriodResults({**tables.pop("summary"), **about}, tables, warnings)

    def _day(self, day: Horizon, strategy: str, past: str, seconds: float) -> PeriodResults:
        """`past` is the strategy whose day before this one follows."""
        began, before = time.perf_counter(), day.states.get(past) or day.states.get("", ())
        actual = _certain(replace(day, hours=day.intervals or day.actuals or day.hours), {})
        every = Scenarios(self.case, actual, self.options.market).periods()
        count = len(every) // len(day.hours)
        periods = [every[first : first + count] for first in range(0, len(every), count)]
        market = _certain(
            replace(day, links=self.forecast_links), {"": before[:1]} if before else {}
        )
        is_known = strategy in (AT_COST, HINDSIGHT) or _is_known(day)
        with until(time.time() + seconds):
            parts = self.traded(market, market if is_known else self._seen(day, market), strategy)
        state, states = next(iter(day.states.get(f"{past} in real time", ())), None), {}
        for first, part in enumerate(parts):
            if ahead := part.ahead:
                parts[first], state = self._delivered(part, day, periods[first:], state)
                states = {
                    strategy: left_by(ahead),
                    f"{strategy} in real time": [state] * bool(day.links),
                }
            else:
                state, states = None, {}
        found = self._results(day, parts, time.perf_counter() - began)
        afresh = ["the day before has no answer, so this one starts from the initial state"]
        afresh *= bool(market.links and day.states and not before)
        return replace(found, warnings=[*afresh, *found.warnings], states=states)

    def _seen(self, day: Horizon, market: Horizon) -> Horizon:
        """The company's own forecasts, and where it has none, one draw about the operator's."""
        hours = day.forecast or day.hours
        if day.errors:
            (seed,) = draw_seeds(self.options.bidding.seed, "seen", day, 1)
            errors = day.errors.without(*self.forecast_quantities)
            hours = errors.drawn(hours, seed, self.company.units, len(self.case.units))
        states = {
            name: [*own] * (len(hours[0].scenarios) or 1) for name, own in market.states.items()
        }
        return replace(market, hours=hours, states=states, errors=day.errors)

    def _delivered(
        self, part: Traded, day: Horizon, actual: Sequence[Sequence[Period]], state: State | None
    ) -> tuple[Traded, State]:
        assert part.ahead is not None
        market = RealTime(part.ahead, day.links, self.company, self.options.bidding.ties)
        hours = list(market.deliveries(actual[: len(part.horizon.kept)], state))
        return replace(part, statement=market.statement, hours=hours), hours[-1].state


def _certain(day: Horizon, states: States) -> Horizon:
    hours = tuple(replace(hour, scenarios=()) for hour in day.hours)
    return Horizon(hours, day.devices, day.links, day.window, states)


def _is_known(day: Horizon) -> bool:
    """Whether the company sees the very market that the operator clears."""
    return not (day.errors or day.forecast or day.has_scenarios)


def _profit(day: PeriodResults) -> float:
    return float(np.nan_to_num(day.tables["days"]["profit"][0], nan=-np.inf))
