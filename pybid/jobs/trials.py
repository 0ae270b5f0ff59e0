"""Given offers, cleared afresh in each scenario, and the tables of what they earn."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pybid.arrays import Floats
from pybid.hourly import Schema, Table
from pybid.jobs.bidding import checked_on_ac
from pybid.jobs.tables import market_tables, shed_warnings, tie_warnings
from pybid.market.diagnosis import explain
from pybid.market.faces import TieError
from pybid.market.futures import Futures
from pybid.market.ties import TieRule, Ties
from pybid.market.venue import venue_for
from pybid.problem import Status
from pybid.strategy.notes import unbounded_reason
from pybid.strategy.stochastic import name_scenarios

_FIGURES = ("profit", "worst_profit", "ac_profit", "baseline_profit")
SCENARIO_TABLES: Schema = {
    "scenarios": {"scenario": str, "probability": float, "status": str}
    | dict.fromkeys(_FIGURES, float),
    "scenario_dispatch": {"scenario": str, "unit": int, "mw": float, "lmp": float, "profit": float},
}
_AVERAGED = {
    "dispatch": ("unit", "mw", "profit"),
    "prices": ("bus", "lmp"),
    "flows": ("branch", "mw", "mva"),
}


@dataclass(frozen=True, eq=False)
class Trial:
    """Figures that are not known are NaN."""

    status: Status
    reason: str = ""
    profit: float = np.nan
    worst_profit: float = np.nan
    ac_profit: float = np.nan
    ac_reason: str = ""
    tables: Mapping[str, Table] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def trial(
    futures: Futures,
    index: int,
    prices: Mapping[int, Floats],
    rule: TieRule,
    ac_check: bool | None = None,
) -> Trial:
    """With no `ac_check` either way, only the profits are wanted."""
    auction, company = futures.auction(index), futures.company(index)
    prices = futures.prices_in(index, prices)
    venue, terms = venue_for(auction.structure, auction.options.engine), auction.priced(prices)
    cleared = Ties(auction, venue, company).clear(terms, warm=True)
    if not cleared.status.solved:
        return Trial(*explain(auction, cleared.status, cleared.reason))
    try:
        extremes = Ties(auction, venue, company).extremes(terms, cleared)
    except TieError as error:
        return Trial(Status.FAILED, str(error))
    profit, solution = extremes.profit(rule), extremes.solution(rule)
    if not np.isfinite(profit):
        return Trial(Status.UNBOUNDED, unbounded_reason(profit))
    worst = extremes.worst_profit if np.isfinite(extremes.worst_profit) else np.nan
    if ac_check is None:
        return Trial(cleared.status, "", profit, worst)
    on_ac, ac_reason = checked_on_ac(auction, company, prices, rule, profit, ac_check)
    own, outputs = list(company.units), auction.outputs(solution)
    tables = market_tables(auction, venue, solution)
    tables["scenario_dispatch"] = {
        "scenario": [futures.scenarios[index].name] * len(own),
        "unit": [unit + 1 for unit in own],
        "mw": outputs[own].round(8) + 0.0,
        "lmp": solution.lmp[auction.unit_bus[own]] + 0.0,
        "profit": [round(auction.profit(unit, outputs[unit], solution), 8) for unit in own],
    }
    warnings = [ac_reason] if ac_reason and ac_check else []
    warnings += tie_warnings(auction, company.units, extremes) if own else []
    warnings += shed_warnings(auction, solution)
    ac_profit = np.nan if on_ac is None else on_ac
    return Trial(cleared.status, "", profit, worst, ac_profit, ac_reason, tables, tuple(warnings))


def profits_of(trials: Sequence[Trial]) -> Floats:
    return np.array([each.profit for each in trials])


def first_failure(futures: Futures, trials: Sequence[Trial]) -> tuple[Status, str] | None:
    """The status of the first scenario with no answer, and the names of them all."""
    lost = {s.name: t for s, t in zip(futures.scenarios, trials, strict=True) if t.reason}
    reasons = name_scenarios({name: each.reason for name, each in lost.items()})
    return (next(iter(lost.values())).status, reasons) if lost else None


def ac_reason(futures: Futures, trials: Sequence[Trial]) -> str:
    named = {s.name: t.ac_reason for s, t in zip(futures.scenarios, trials, strict=True)}
    if len(set(named.values())) == 1:
        return trials[0].ac_reason
    return name_scenarios({name: reason for name, reason in named.items() if reason})


def trial_warnings(futures: Futures, trials: Sequence[Trial]) -> list[str]:
    names: dict[str, list[str]] = defaultdict(list)
    for scenario, each in zip(futures.scenarios, trials, strict=True):
        for warning in each.warnings:
            names[warning].append(scenario.name)
    return [f"scenario {', '.join(n)}: {text}" if any(n) else text for text, n in names.items()]


def figures_of(trials: Sequence[Trial], baseline: Sequence[Trial]) -> dict[str, Floats]:
    """The columns of `_FIGURES`, by scenario."""
    own = {name: np.array([getattr(each, name) for each in trials]) for name in _FIGURES[:3]}
    return own | {"baseline_profit": profits_of(baseline)}


def trial_tables(
    futures: Futures, trials: Sequence[Trial], figures: Mapping[str, Floats]
) -> dict[str, Table]:
    """The scenarios' own tables and, if every one has an answer, the market's as expected."""
    tables: dict[str, Table] = {}
    if all(each.tables for each in trials):
        for name in _AVERAGED:
            tables[name] = _expected(name, [t.tables[name] for t in trials], futures.probabilities)
    if not futures.hour.scenarios:
        return tables
    tables["scenarios"] = {
        "scenario": [scenario.name for scenario in futures.scenarios],
        "probability": futures.probabilities,
        "status": [each.status.value for each in trials],
        **figures,
    }
    own = [each.tables["scenario_dispatch"] for each in trials if each.tables]
    columns = SCENARIO_TABLES["scenario_dispatch"]
    tables["scenario_dispatch"] = {c: [cell for rows in own for cell in rows[c]] for c in columns}
    return tables


def _expected(name: str, tables: Sequence[Table], probabilities: Floats) -> Table:
    """A unit or a branch that a scenario has out counts there as zero."""
    key, *averaged = _AVERAGED[name]
    stacked = {c: np.concatenate([np.asarray(t[c]) for t in tables]) for c in tables[0]}
    counts = [len(table[key]) for table in tables]
    keys = np.tile(np.arange(counts[0]), len(tables)) if key == "bus" else stacked[key]
    _, first, row = np.unique(keys, return_index=True, return_inverse=True)
    weights = probabilities.repeat(counts)
    return {
        column: np.bincount(row, weights * cells) if column in averaged else cells[first]
        for column, cells in stacked.items()
    }
