"""A command's work on one horizon. A job is broadcast to the workers, so it holds no hour."""

import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pybid.data.case import Case
from pybid.data.horizon import Horizon
from pybid.data.results import ColumnTypes, Schema, Table
from pybid.engines.problem import Status
from pybid.market.model import MarketModel
from pybid.market.scenarios import Scenarios
from pybid.parallel.pool import WorkerPool
from pybid.run.options import Options
from pybid.run.reports import Report
from pybid.run.tables import expected, filled, joined


@dataclass(frozen=True, eq=False)
class Findings:
    """Tables as `run.tables` has them. The summary has a row for each period."""

    summary: Mapping[str, Any]
    tables: Mapping[str, Table] = field(default_factory=dict)
    warnings: Sequence[str] = ()


def no_answer(status: Status, reason: str, **summary: Any) -> Findings:
    return Findings({"status": status.value, "reason": reason, **summary}, {}, [reason])


def summary_columns(**own: type | None) -> ColumnTypes:
    return {"status": str, **own, "seconds": float, "engine": str, "reason": str}


@dataclass(frozen=True, eq=False)
class Job(ABC):
    case: Case
    options: Options

    @property
    @abstractmethod
    def schema(self) -> Schema: ...

    @abstractmethod
    def work(self, horizon: Horizon) -> Findings: ...

    def run(self, horizon: Horizon) -> Report:
        began = time.perf_counter()
        return self.report(horizon, self.work(horizon), time.perf_counter() - began)

    def report(self, horizon: Horizon, found: Findings, seconds: float = 0.0) -> Report:
        """Linked hours share the seconds."""
        labels, schema = np.array([hour.label for hour in horizon.hours], object), self.schema
        about = {"seconds": seconds / len(labels), "engine": self.options.market.engine}
        summary = {"period": np.arange(len(labels)), **about, **found.summary}
        tables = {}
        for name, table in {"summary": summary, **found.tables}.items():
            if name in schema:
                columns = filled(table, schema[name])
                period = columns.pop("period")
                tables[name] = {"hour": labels[period], **columns} if len(labels) > 1 else columns
        return Report(horizon.label, tables, tuple(found.warnings))

    def with_scenarios(self, frames: Schema) -> Schema:
        """With scenarios, the frame `scenarios` has each one's own summary."""
        own = {n: kind for n, kind in frames["summary"].items() if n not in ("seconds", "engine")}
        by_scenario = {"scenario": str, "probability": float, **own}
        return {**frames, "scenarios": by_scenario} if self.options.has_scenarios else frames

    def over_scenarios(self, scenarios: Scenarios, each: Sequence[Findings]) -> Findings:
        """Expected values, unless some scenario has no answer."""
        if not scenarios.horizon.has_scenarios:
            return each[0]
        schema, chances = self.schema, scenarios.probabilities
        periods = {"period": np.arange(len(scenarios.horizon.hours))}
        summaries = [{**periods, **found.summary} for found in each]
        named = zip(summaries, scenarios.names, chances, strict=True)
        rows = ({**own, "scenario": name, "probability": p} for own, name, p in named)
        tables: dict[str, Table] = {"scenarios": joined(rows, schema["scenarios"])}
        if lost := [own["status"] for own in summaries if not Status(own["status"]).solved]:
            reason = scenarios.named([own.get("reason", "") for own in summaries])
            return Findings({"status": lost[0], "reason": reason}, tables, [reason])
        for name in each[0].tables:
            tables[name] = expected([found.tables[name] for found in each], chances, schema[name])
        summary = dict(expected(summaries, chances, schema["summary"]))
        summary = {name: summary[name] for name in each[0].summary if name in summary}
        return Findings(summary, tables, named_warnings(scenarios, [f.warnings for f in each]))


class ScenarioJob(Job):
    """Work in which the operator meets each scenario on its own, and nobody bids across them."""

    @abstractmethod
    def work_on(self, model: MarketModel) -> Findings: ...

    def work(self, horizon: Horizon) -> Findings:
        scenarios = Scenarios(self.case, horizon, self.options.market)
        each = WorkerPool((self, scenarios)).map(_work_on, zip(range(len(scenarios))))
        return self.over_scenarios(scenarios, each)


def _work_on(owner: tuple[ScenarioJob, Scenarios], index: int) -> Findings:
    return owner[0].work_on(owner[1].model(index))


def named_warnings(scenarios: Scenarios, warnings: Sequence[Sequence[str]]) -> list[str]:
    """Each once, with the scenarios that it holds for."""
    names: dict[str, list[str]] = defaultdict(list)
    for name, own in zip(scenarios.names, warnings, strict=True):
        for warning in own:
            names[warning].append(name)
    return [f"scenario {', '.join(n)}: {text}" if any(n) else text for text, n in names.items()]
