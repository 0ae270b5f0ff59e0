"""`pybid.audit`."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from typing import Unpack

import numpy as np

from pybid import __version__
from pybid.commands.audit_tables import RUNS, SUMMARY, each_run
from pybid.commands.device_tables import device_tables, verdict_of, with_devices
from pybid.commands.exchange.audit import audit_exchange
from pybid.commands.market_tables import (
    MARKET_TABLES,
    bus_rows,
    market_warnings,
    unit_rows,
)
from pybid.commands.mitigation_tables import conduct_rows
from pybid.commands.offer_tables import offer_frames, offer_table, offer_tables
from pybid.data.errors import InputError
from pybid.data.offers import NO_OFFERS, STARTUP, Offers, Steps
from pybid.data.results import ColumnTypes, Schema, Table
from pybid.engines.problem import weakest
from pybid.market.capacity import unoffered
from pybid.market.clearing import Clearing
from pybid.market.conduct import Conduct
from pybid.market.mitigation import Impact, Tests, neutrally, tests_of
from pybid.market.model import MarketModel
from pybid.market.pro_rata import clear_pro_rata
from pybid.market.scenarios import Scenarios
from pybid.market.settlement import Company, unit_profits
from pybid.monitor.measures import harm, totals
from pybid.monitor.output_gap import output_gaps
from pybid.report.result import Result
from pybid.run.arguments import Arguments, with_shared_arguments
from pybid.run.job import PeriodResults, ScenarioJob, left_by, no_answer
from pybid.run.runner import run
from pybid.run.study import study_of
from pybid.run.tables import joined, tidy

_PACKAGES = "numpy", "scipy", "pandas", "highspy", "clarabel", "casadi"
_OFFERS = "the submitted", "cost-based", "mitigated"  # of each run


_FRAMES: Schema = {
    "summary": SUMMARY,
    "audit": {
        "unit": int,
        "bus": None,
        **dict.fromkeys(("markup", "output_gap", "threshold_output_gap", "unoffered_mw"), float),
        "fails_conduct": bool,
        "impact": float,
        "impact_threshold": float,
        "fails_impact": bool,
        **each_run("mw", "lmp", "profit"),
        "name": str,
    },
    "conduct": {
        **MARKET_TABLES["offers"],
        "markup": float,
        "threshold": float,
        "fails_conduct": bool,
    },
    "prices": {"bus": None, **each_run("lmp")},
    "offers": MARKET_TABLES["offers"],
}
_CHARGES = "startup_offers", "no_load_offers"
_CHARGED: ColumnTypes = {
    "unit": int,
    "kind": str,
    "hours_off": None,
    **dict.fromkeys(("price", "cost", "reference", "markup", "threshold"), float),
    "fails_conduct": bool,
}


@with_shared_arguments
def audit(case: object, offers: object = None, **arguments: Unpack[Arguments]) -> Result:
    """Test submitted offers against cost or reference levels, and mitigate those that fail.

    Each test's threshold is a rise of its percent or of its dollars a MWh, whichever is less.
    Results are in MW, $/MWh and $. docs/reference/audit.md has every argument.

    >>> import pandas as pd, pybid
    >>> offers = pd.DataFrame({"unit": [2], "segment": [1], "mw": [250], "price": [90]})
    >>> pybid.audit("paper3", offers, model="dc").audit.fails_conduct.tolist()
    [True]
    """
    study = study_of("audit", case, {"offers": offers, **arguments})
    engine = study.options.market.engine
    about = {"engine": engine, "hashes": study.inputs.hashes, "versions": _versions(engine)}
    if study.is_exchange:
        return audit_exchange(study, **about)
    is_offered = study.options.tables & {"offers", *_CHARGES}
    if not (is_offered or study.arguments["physical"]):
        raise InputError("there are no offers to audit; give offers")
    return run(study, Audit(study.inputs.case, study.options), None, **about)


def _versions(engine: str) -> dict[str, str]:
    found = {"pybid": __version__, "python": platform.python_version()}
    for package in (*_PACKAGES, *(["juliacall"] if engine == "julia" else [])):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


def _audited(conduct: Conduct) -> list[int]:
    """The unit-hours that are tested, and the outages of committable units that make offers."""
    model = conduct.model
    offering = {unit for period in model.periods for unit in period.offers}
    charging = {each.key.resource for each in conduct.commitment_offers(NO_OFFERS)}
    out = model.unit_hours(offering, model.is_committed & ~model.is_on)
    return sorted(
        {*model.submitted, *out, *model.unit_hours(charging, model.is_committed), *conduct.withheld}
    )


def _cost_based(conduct: Conduct) -> tuple[MarketModel, Offers]:
    """Each part that is tested at its cost, and whatever was left out offered at cost too."""
    model = conduct.model
    own = sorted({*model.submitted, *conduct.withheld})
    whole = conduct.with_all_mw(at for at in own if at in conduct.withheld or unoffered(model, at))
    offers = {offer.key: Steps.of((), offer.cost) for offer in conduct.commitment_offers(NO_OFFERS)}
    for at in own:
        segments = whole.model.offer(at)
        offers[model.energy_key(at)] = Steps.of(segments.mw, segments.cost)
    return whole.model, Offers(offers)


class Audit(ScenarioJob):
    @property
    def schema(self) -> Schema:
        frames, tables = dict(with_devices(_FRAMES, self.options)), self.options.tables
        if tables & {"reference_levels", "limits"}:
            frames["conduct"] = {**frames["conduct"], "reference": float}
        if (rules := self.options.market.mitigation) and rules.physical:
            frames["audit"] = {**frames["audit"], "unavailable_mw": float}
        if tables.isdisjoint(_CHARGES):  # then the frame `audit` says it all
            del frames["mitigation"]
        else:
            after = offer_frames(self.options)
            frames |= {"commitment_conduct": _CHARGED, **{name: after[name] for name in _CHARGES}}
        return self.with_scenarios(frames)

    def work_in(self, scenarios: Scenarios, index: int) -> PeriodResults:
        """In rolling windows, each of the three runs has its own past."""
        model, states = scenarios.model(index), scenarios.horizon.states
        return self.work_on(
            model, *(model.variant(state=states[n][index]) for n in RUNS[1:] if n in states)
        )

    def work_on(
        self,
        model: MarketModel,
        after_costs: MarketModel | None = None,
        after_caps: MarketModel | None = None,
    ) -> PeriodResults:
        conduct = Conduct(model)
        tests, tables = tests_of(conduct, NO_OFFERS), _conduct_tables(conduct)
        actual, final = tests.clearings or [clear_pro_rata(model)] * 2
        competitive = neutrally(*_cost_based(Conduct(after_costs) if after_costs else conduct))
        if tests.impacts or (actual.status.solved and not tests.lost):
            if after_caps:
                final = neutrally(*Conduct(after_caps).capped(tests.failing, NO_OFFERS))
            elif len(tests.failing) < len(tests.impacts):
                final = (
                    neutrally(*conduct.capped(tests.failing, NO_OFFERS))
                    if tests.failing
                    else actual
                )
        runs = dict(zip(RUNS, (actual, competitive, final), strict=True))
        for which, each in zip(_OFFERS, runs.values(), strict=True):
            if not each.status.solved:  # the conduct test needs no clearing
                counts: Table = {}
                if each is actual and tests.impacts:  # it needs the MW that are kept off
                    by_unit = tidy(_by_unit(conduct, tests, {"mitigated_": final}))
                    tables |= {"audit": by_unit, "offers": _offers_after(conduct, final)}
                    counts = _counts(model, by_unit)
                reason = f"with {which} offers, {each.reason}"
                return replace(no_answer(each.status, reason, **counts), tables=tables)
        by_unit = _by_unit(conduct, tests, runs)
        sums = {prefix: totals(each) for prefix, each in runs.items()}
        summary = {
            **{prefix + name: value for prefix, own in sums.items() for name, value in own.items()},
            **harm(sums[""], sums["competitive_"]),
            **_counts(model, by_unit),
            "output_gap": model.by_period(by_unit["output_gap"], by_unit["period"]),
        }
        tables |= {
            "audit": tidy(by_unit),
            "prices": {
                **bus_rows(model),
                **{f"{n}lmp": r.solution.lmp + 0.0 for n, r in runs.items()},
            },
            "offers": _offers_after(conduct, final),
            **device_tables(actual),
        }
        if "commitment_conduct" in tables:
            sellers = Company(
                tuple({each.key.resource for each in conduct.commitment_offers(NO_OFFERS)})
            )
            after = offer_tables(final.model.variant(binaries=None), NO_OFFERS, sellers)
            tables |= {"mitigation": conduct_rows(model, tests), **{n: after[n] for n in _CHARGES}}
        warnings = ["no offer was submitted, so there is nothing to audit"] * (
            not len(by_unit["unit"])
        )
        verdicts = {
            e.verdict: verdict_of(e) for e in (*tests.clearings, final, competitive, actual)
        }
        return PeriodResults(
            {**verdicts[weakest(verdicts)], **tidy(summary)},
            tables,
            warnings + market_warnings(actual),
            {prefix: left_by(each) for prefix, each in runs.items()},
        )


def _verdicts(conduct: Conduct, units: list[int], tests: Tests) -> Table:
    """A unit-hour has the worst of its energy's and its day's start-up and no-load offers'."""
    keys = {at: conduct.model.energy_key(at) for at in units}
    found = {at: [tests.impacts[k]] if k in tests.impacts else [] for at, k in keys.items()}
    for each in conduct.commitment_offers(NO_OFFERS):
        if conduct.fails_by_start(each).any():
            at = conduct.model.unit_hour(each.key)
            found[at].append(tests.impacts[conduct.key_of_day(each.key)])
    worst = [
        max(own, key=lambda each: each.rise - each.threshold, default=Impact(np.nan, np.nan))
        for own in found.values()
    ]
    return {
        "fails_conduct": np.array([bool(own) for own in found.values()], bool),
        "fails_impact": np.array([any(each.fails for each in own) for own in found.values()], bool),
        "impact": np.array([each.rise for each in worst]),
        "impact_threshold": np.array([each.threshold for each in worst]),
    }


def _counts(model: MarketModel, by_unit: Table) -> Table:
    flags = {"conduct_failures": "fails_conduct", "mitigated_units": "fails_impact"}
    return {n: model.by_period(by_unit[flag], by_unit["period"]) for n, flag in flags.items()}


def _offers_after(conduct: Conduct, final: Clearing) -> Table:
    model, own = final.model, sorted({*conduct.model.submitted, *conduct.withheld})
    return offer_table(model, own)


def _by_unit(conduct: Conduct, tests: Tests, runs: Mapping[str, Clearing]) -> Table:
    units, model = _audited(conduct), runs[""].model if "" in runs else conduct.model
    table = {**unit_rows(model, np.array(units, np.intp)), **_verdicts(conduct, units, tests)}
    table["markup"] = [max(o.price - o.cost, default=np.nan) for o in map(model.offer, units)]
    table["unoffered_mw"] = [unoffered(model, at) for at in units]
    table["unavailable_mw"] = list(map(conduct.unavailable, units))
    for prefix, each in runs.items():
        table[f"{prefix}mw"] = each.model.outputs(each.solution)[units]
        table[f"{prefix}lmp"] = each.solution.lmp[model.unit_bus[units]]
        table[f"{prefix}profit"] = unit_profits(each.model, each.solution)[units]
    if "" not in runs:
        return table
    at_cost = runs["competitive_"].model
    table["output_gap"] = output_gaps(runs[""], at_cost, units)
    table["threshold_output_gap"] = output_gaps(
        runs[""], at_cost, units, conduct.rules.conduct.over
    )
    return table


def _conduct_tables(conduct: Conduct) -> dict[str, Table]:
    model = conduct.model
    table = offer_table(model, model.submitted)
    reference = np.concatenate([np.zeros(0), *map(conduct.reference, model.submitted)])
    energy = {
        **table,
        "reference": reference,
        "markup": (table["price"] - reference).round(8) + 0.0,
        "threshold": conduct.rules.conduct.over(reference),
        "fails_conduct": conduct.fails(table["price"], reference),
    }
    if model.inputs.devices.keys().isdisjoint(_CHARGES):
        return {"conduct": energy}
    rows = []
    for each in conduct.commitment_offers(NO_OFFERS):
        starts = model.inputs.devices["commitment"][each.key.resource].starts
        own = {
            "period": [each.key.period] * len(each.price),
            "unit": each.key.resource + 1,
            "hours_off": [off for off, _ in starts] if each.key.product == STARTUP else 0,
            "kind": each.key.product,
            "markup": each.price - each.reference,
            "threshold": conduct.allowed(each),
            "fails_conduct": conduct.fails_by_start(each),
        }
        rows.append(each._asdict() | own)
    return {"conduct": energy, "commitment_conduct": tidy(joined(rows, _CHARGED))}
