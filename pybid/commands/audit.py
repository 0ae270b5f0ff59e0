"""`pybid.audit`."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import PackageNotFoundError, version
from typing import Unpack

import numpy as np

from pybid import __version__
from pybid.commands.device_tables import device_tables, verdict_of, with_devices
from pybid.commands.market_tables import (
    MARKET_TABLES,
    bus_rows,
    market_warnings,
    offer_table,
    unit_rows,
)
from pybid.data.errors import InputError
from pybid.data.results import Schema, Table
from pybid.io.values import number
from pybid.market.clearing import Clearing
from pybid.market.model import MarketModel
from pybid.market.pro_rata import clear_pro_rata
from pybid.market.scenarios import Scenarios
from pybid.market.settlement import unit_profits
from pybid.monitor.conduct import Threshold, cost_based, mitigated, unoffered
from pybid.monitor.measures import harm, output_gap, totals, upward_reserve
from pybid.report.result import Result
from pybid.run.arguments import Arguments, with_shared_arguments
from pybid.run.job import Findings, ScenarioJob, left_by, no_answer, summary_columns
from pybid.run.runner import run
from pybid.run.study import study_of
from pybid.run.tables import tidy, weakest

_PACKAGES = "numpy", "scipy", "pandas", "highspy", "clarabel", "casadi"
_PRICE_NOISE = 1e-3  # $/MWh
_RUNS = "", "competitive_", "mitigated_"


def _each_run(*figures: str) -> dict[str, type]:
    return {f"{prefix}{figure}": float for figure in figures for prefix in _RUNS}


_FRAMES: Schema = {
    "summary": summary_columns(
        **_each_run("price", "load_payment", "cost"),
        **dict.fromkeys(("lerner", "consumer_cost", "welfare_loss", "output_gap"), float),
        conduct_failures=int,
        mitigated_units=int,
    ),
    "audit": {
        "unit": int,
        "bus": None,
        **dict.fromkeys(("markup", "output_gap", "threshold_output_gap", "unoffered_mw"), float),
        "fails_conduct": bool,
        "impact": float,
        "impact_threshold": float,
        "fails_impact": bool,
        **_each_run("mw", "lmp", "profit"),
        "name": str,
    },
    "conduct": {
        **MARKET_TABLES["offers"],
        "markup": float,
        "threshold": float,
        "fails_conduct": bool,
    },
    "prices": {"bus": None, **_each_run("lmp")},
    "offers": MARKET_TABLES["offers"],
}


@with_shared_arguments
def audit(
    case: object,
    offers: object = None,
    *,
    conduct_percent: float = 300,
    conduct_dollars: float = 100,
    impact_percent: float = 200,
    impact_dollars: float = 100,
    **arguments: Unpack[Arguments],
) -> Result:
    """Test submitted offers against cost, and clear again with those that fail mitigated.

    Each test's threshold is a rise of its percent or of its dollars a MWh, whichever is less.
    Results are in MW, $/MWh and $/h. docs/monitor.md has every argument.

    >>> import pandas as pd, pybid
    >>> offers = pd.DataFrame({"unit": [2], "segment": [1], "mw": [250], "price": [90]})
    >>> pybid.audit("paper3", offers, model="dc").audit.fails_conduct.tolist()
    [True]
    """
    limits = {
        "conduct_percent": conduct_percent,
        "conduct_dollars": conduct_dollars,
        "impact_percent": impact_percent,
        "impact_dollars": impact_dollars,
    }
    for name, value in limits.items():
        limits[name] = number(name, value)
        if value < 0:
            raise InputError(f"{name} cannot be negative, but is {value}")
    study = study_of("audit", case, {"offers": offers, **arguments})
    if "offers" not in study.options.tables:
        raise InputError("there are no offers to audit; give offers")
    conduct = Threshold(conduct_percent, conduct_dollars)
    impact = Threshold(impact_percent, impact_dollars)
    job = Audit(study.inputs.case, study.options, conduct, impact)
    engine = study.options.market.engine
    about = {"engine": engine, "hashes": study.inputs.hashes, "versions": _versions(engine)}
    return run(study, job, None, **limits, **about)


def _versions(engine: str) -> dict[str, str]:
    found = {"pybid": __version__, "python": platform.python_version()}
    for package in (*_PACKAGES, *(["juliacall"] if engine == "julia" else [])):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


def _audited(model: MarketModel) -> list[int]:
    """The unit-hours with an offer, and those in which a listed unit that makes offers is out."""
    offering = {unit for period in model.periods for unit in period.offers}
    return sorted(model.submitted + model.unit_hours(offering, model.is_committed & ~model.is_on))


@dataclass(frozen=True, eq=False)
class Audit(ScenarioJob):
    conduct: Threshold
    impact: Threshold

    @property
    def schema(self) -> Schema:
        return self.with_scenarios(with_devices(_FRAMES, self.options))

    def work_in(self, scenarios: Scenarios, index: int) -> Findings:
        """In rolling windows, each of the three runs has its own past."""
        model, states = scenarios.model(index), scenarios.horizon.states
        return self.work_on(
            model, *(model.variant(state=states[n][index]) for n in _RUNS[1:] if n in states)
        )

    def work_on(
        self,
        model: MarketModel,
        after_costs: MarketModel | None = None,
        after_caps: MarketModel | None = None,
    ) -> Findings:
        offers, conduct = {at: model.offer(at) for at in model.submitted}, self._conduct(model)
        suspects = [
            at for at, o in offers.items() if self.conduct.is_exceeded(o.price, o.cost).any()
        ]
        actual = clear_pro_rata(model)
        competitive = clear_pro_rata(cost_based(after_costs or model))
        test = final = clear_pro_rata(mitigated(model, suspects)) if suspects else actual
        failing: list[int] = []
        if actual.status.solved and test.status.solved:
            before, after = (each.solution.lmp[model.unit_bus] for each in (actual, test))
            failing = [
                at for at in suspects if self.impact.is_exceeded(before, after, _PRICE_NOISE)[at]
            ]
            if after_caps:
                final = clear_pro_rata(mitigated(after_caps, failing))
            elif failing != suspects:
                final = clear_pro_rata(mitigated(model, failing)) if failing else actual
        runs = dict(zip(_RUNS, (actual, competitive, final), strict=True))
        for which, each in zip(
            ("the submitted", "cost-based", "mitigated"), runs.values(), strict=True
        ):
            if not each.status.solved:  # the conduct test needs no clearing
                unanswered = no_answer(each.status, f"with {which} offers, {each.reason}")
                return replace(unanswered, tables={"conduct": conduct})
        units = np.array(_audited(model), np.intp)
        is_suspect, is_failing = np.isin(units, suspects), np.isin(units, failing)
        by_unit = {
            **self._by_unit(runs),
            "fails_conduct": is_suspect,
            "fails_impact": is_failing,
            "impact": np.where(is_suspect, (before - after)[units], np.nan),
            "impact_threshold": np.where(is_suspect, self.impact.over(after)[units], np.nan),
        }
        sums = {prefix: totals(each) for prefix, each in runs.items()}
        counts = {
            "output_gap": by_unit["output_gap"],
            "conduct_failures": is_suspect,
            "mitigated_units": is_failing,
        }
        summary = {
            **{prefix + name: value for prefix, own in sums.items() for name, value in own.items()},
            **harm(sums[""], sums["competitive_"]),
            **{name: model.by_period(each, by_unit["period"]) for name, each in counts.items()},
        }
        tables = {
            "audit": tidy(by_unit),
            "conduct": conduct,
            "prices": {
                **bus_rows(model),
                **{f"{n}lmp": r.solution.lmp + 0.0 for n, r in runs.items()},
            },
            "offers": offer_table(model, {at: final.model.offer(at).price for at in offers}),
            **device_tables(actual),
        }
        warnings = ["no offer was submitted, so there is nothing to audit"] * (not offers)
        verdicts = {each.verdict: verdict_of(each) for each in reversed(runs.values())}
        return Findings(
            {**verdicts[weakest(verdicts)], **tidy(summary)},
            tables,
            warnings + market_warnings(actual),
            {prefix: left_by(each) for prefix, each in runs.items()},
        )

    def _by_unit(self, runs: Mapping[str, Clearing]) -> Table:
        model, units = runs[""].model, _audited(runs[""].model)
        table = dict(unit_rows(model, np.array(units, np.intp)))
        table["markup"] = [max(o.price - o.cost, default=np.nan) for o in map(model.offer, units)]
        table["unoffered_mw"] = [unoffered(model, at) * model.is_on[at] for at in units]
        for prefix, each in runs.items():
            table[f"{prefix}mw"] = each.model.outputs(each.solution)[units]
            table[f"{prefix}lmp"] = each.solution.lmp[model.unit_bus[units]]
            table[f"{prefix}profit"] = unit_profits(each.model, each.solution)[units]
        at_cost = runs["competitive_"].model
        in_use = table["mw"] + upward_reserve(runs[""])[units]
        whole = list(zip(map(at_cost.offer, units), in_use, table["lmp"], strict=True))
        # A unit that the operator would leave off at cost too withholds nothing.
        is_wanted = np.maximum(model.runs, at_cost.runs)[units]
        table["output_gap"] = is_wanted * [output_gap(*each) for each in whole]
        table["threshold_output_gap"] = is_wanted * [
            output_gap(*each, self.conduct.over(each[0].cost)) for each in whole
        ]
        return table

    def _conduct(self, model: MarketModel) -> Table:
        table = offer_table(model, {at: model.offer(at).price for at in model.submitted})
        price, cost = table["price"], table["cost"]
        return {
            **table,
            "markup": (price - cost).round(8) + 0.0,
            "threshold": self.conduct.over(cost),
            "fails_conduct": self.conduct.is_exceeded(price, cost),
        }
