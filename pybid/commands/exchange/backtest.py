"""`backtest` on an exchange."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybid.bidding.exchange.problem import ExchangeProblem, Trial
from pybid.bidding.exchange.solve import FROM_HISTORY, FromHistory, Known, Offered
from pybid.bidding.proof import Verdict
from pybid.commands.backtest_strategies import AT_COST, BEST, HINDSIGHT, MARK_UP
from pybid.commands.backtest_tables import with_score
from pybid.commands.exchange import tables
from pybid.commands.exchange.bid import company_record, left_by, own_price
from pybid.commands.exchange.job import ExchangeJob, failures, inputs_of, parts_of, statuses
from pybid.data.errors import InputError
from pybid.data.horizon import Horizon
from pybid.data.results import Schema, Table
from pybid.engines.problem import Status
from pybid.io.files import text_in
from pybid.market.exchange.settlement import Portfolio
from pybid.report.result import Result
from pybid.run.job import PeriodResults, summary_columns
from pybid.run.portfolios import one_portfolio
from pybid.run.reports import Report
from pybid.run.runner import run
from pybid.run.study import Study
from pybid.run.tables import joined, tidy

_MONEY = "day_ahead", "real_time", "purchase_value", "cost", "profit"
_FRAMES: Schema = {
    "summary": {
        "strategy": str,
        "day": int,
        **summary_columns(**dict.fromkeys(("profit", "sold_mw", "bought_mw", "price"), float)),
    },
    "days": {"day": int, "strategy": str, **dict.fromkeys(_MONEY, float)},
    "offers": {"strategy": str, **tables.OFFERS},
    "dispatch": {
        "strategy": str,
        "unit": None,
        **dict.fromkeys(("day_ahead_mw", "mw", "lmp"), float),
    },
}


def backtest_on_exchange(
    study: Study, versions: Mapping[str, object], strategies: tuple[str, ...], *, were_chosen: bool
) -> Result:
    """`versions` are the tables of actuals and forecasts that were given."""
    for name in ("actual_load", "forecast_load"):
        if versions[name] is not None:
            raise InputError(f"an exchange has no use for {name}: its demand is the offers to buy")
    with text_in(study.arguments["encoding"]):
        inputs = inputs_of(study).for_a_backtest(versions)
    portfolio = one_portfolio(inputs, study.arguments)
    if not were_chosen and set(portfolio.units) <= set(inputs.exchange.terms.plant):
        strategies = tuple(name for name in strategies if name != MARK_UP)
    job = BacktestInAuction(*parts_of(study), portfolio, strategies)
    about = {
        "strategies": strategies,
        "actuals": bool(inputs.actuals),
        "forecasts": bool(inputs.forecast),
    }
    return run(
        replace(study, inputs=inputs), job, with_score, **company_record(study, portfolio), **about
    )


@dataclass(frozen=True, eq=False)
class BacktestInAuction(ExchangeJob):
    """Each strategy's plant has its own past."""

    portfolio: Portfolio
    strategies: tuple[str, ...]

    @property
    def schema(self) -> Schema:
        return _FRAMES

    def as_rolled(self, horizon: Horizon, found: PeriodResults) -> PeriodResults:
        """This market clears one day at a time, so a day's proof stands."""
        return found

    def report(self, horizon: Horizon, found: PeriodResults, seconds: float = 0.0) -> Report:
        """A day that was lost, or that never ran, keeps its rows too."""
        if not found.tables:
            lost = {
                "summary": {**found.summary, "period": range(len(horizon.hours))},
                "days": {"period": [0]},
            }
            found = replace(
                self._together(horizon, dict.fromkeys(self.strategies, lost)),
                warnings=found.warnings,
            )
        return super().report(horizon, found, seconds / len(self.strategies))

    def work(self, horizon: Horizon) -> PeriodResults:
        days, states, told = {}, {}, []
        problem = self.problem(horizon, self.portfolio)
        history = FromHistory(problem)
        for strategy in self.strategies:
            if horizon.states:
                history = FromHistory(
                    problem := self.problem(horizon.following(strategy), self.portfolio)
                )
            offered, trial, verdicts = self._traded(problem, history, strategy)
            days[strategy] = self._tables(problem, offered, trial, verdicts)
            states[strategy] = left_by(trial, horizon).get("", [])
            told += [f"{strategy}: {why}" for why in failures(dict(days[strategy]["summary"]))]
        return replace(self._together(horizon, days), warnings=told, states=states)

    def _traded(
        self, problem: ExchangeProblem, history: FromHistory, strategy: str
    ) -> tuple[Offered, Trial, list[Verdict]]:
        actual, count = problem.horizon.actuals, len(problem.auction.hours)
        if strategy == HINDSIGHT:
            answer = Known(problem, actual).solve()
            return answer.offered, answer.trials[0], list(answer.verdicts)
        ways: dict[str, Callable[[], Offered]] = {
            AT_COST: lambda: Offered(history.at_cost()),
            MARK_UP: lambda: Offered(history.flat()),
            BEST: lambda: history.best(history.days),
        }
        offered = ways[strategy]()
        is_as_planned = not (actual or problem.horizon.forecast)
        trial = problem.evaluate(
            offered.steps, None, actual, offered.plan if is_as_planned else None
        )
        return (
            offered,
            trial,
            [] if strategy == AT_COST else [Verdict(Status.LOCALLY_OPTIMAL, FROM_HISTORY)] * count,
        )

    def _tables(
        self, problem: ExchangeProblem, offered: Offered, trial: Trial, verdicts: list[Verdict]
    ) -> dict[str, Table]:
        earnings = trial.earnings
        figures = {"profit": trial.profit, "sold_mw": earnings.sold, "bought_mw": earnings.bought}
        summary = statuses(trial.cleared, verdicts, trial.failure)
        summary |= tidy(
            {"period": range(len(trial.profit)), **figures, "price": own_price(problem, trial)}
        )
        money = (
            earnings.revenue,
            earnings.imbalance,
            earnings.purchase_value,
            earnings.cost,
            trial.profit,
        )
        days = {name: [float(np.sum(values))] for name, values in zip(_MONEY, money, strict=True)}
        return {
            "summary": summary,
            "days": tidy({"period": [0], **days}),
            "offers": tables.offer_table(problem, offered, self.labels),
            "dispatch": joined(self._dispatch(problem, trial), _FRAMES["dispatch"]),
        }

    def _dispatch(self, problem: ExchangeProblem, trial: Trial) -> list[Table]:
        """Published units deliver what they sell."""
        earnings, plant = trial.earnings, problem.plant
        table = tables.dispatch_table(trial.cleared, earnings.rows[~earnings.is_plant], self.labels)
        found: list[Table] = [{**table, "day_ahead_mw": table["mw"]}]
        if plant is None or earnings.operation is None:
            return found
        sold = problem.plant_positions(earnings).round(6) + 0.0
        for place, resource in enumerate(plant.resources):
            own: dict[str, Any] = {
                "period": range(len(sold)),
                "unit": self.labels[[self.terms.plant[resource]] * len(sold)],
            }
            own |= {"day_ahead_mw": sold[:, place], "mw": earnings.operation.mw[:, place] + 0.0}
            found.append({**own, "lmp": trial.cleared.prices[:, plant.zone_of[place]]})
        return found

    def _together(self, horizon: Horizon, days: Mapping[str, Mapping[str, Table]]) -> PeriodResults:
        number = horizon.hours[0].time.day + 1
        found = {
            frame: joined(
                (
                    {**own[frame], "strategy": name, "day": number}
                    for name, own in days.items()
                    if frame in own
                ),
                {
                    name: kind
                    for name, kind in columns.items()
                    if name not in ("seconds", "engine", "minutes")
                },
            )
            for frame, columns in _FRAMES.items()
        }
        return PeriodResults(found.pop("summary"), found)
