"""`audit` on an exchange: the tests of conduct and impact, on its published offers."""

from dataclasses import replace
from typing import Any

import numpy as np

from pybid.commands.audit_tables import RUNS, SUMMARY, each_run
from pybid.commands.exchange import tables
from pybid.commands.exchange.job import ExchangeJob, failures, inputs_of, parts_of, statuses
from pybid.data.arrays import Bools, Floats, sums
from pybid.data.auction import Auction, Book
from pybid.data.horizon import Horizon
from pybid.data.results import Schema, Table
from pybid.market.exchange.clearing import Cleared, clear_auction
from pybid.market.exchange.costs import is_simple_sale, mean_costs, on_curves, steps_at_cost
from pybid.market.exchange.settlement import Earnings, Portfolio
from pybid.monitor.welfare import auction_harm, auction_totals
from pybid.report.result import Result
from pybid.run.job import PeriodResults
from pybid.run.runner import run
from pybid.run.study import Study
from pybid.run.tables import tidy

_NOISE = 1e-3
_NO_COSTS = (
    "no costs or reference_levels are given, so each unit's own prices stand for its cost, and no "
    "offer can fail; screen measures what each company could have gained"
)


_FRAMES: Schema = {
    "summary": SUMMARY,
    "audit": {
        "unit": None,
        "bus": str,
        "markup": float,
        "output_gap": float,
        "fails_conduct": bool,
        "impact": float,
        "impact_threshold": float,
        "fails_impact": bool,
        **each_run("mw", "lmp"),
    },
    "conduct": {
        **tables.OFFERS,
        **dict.fromkeys(("reference", "markup", "threshold"), float),
        "fails_conduct": bool,
    },
    "prices": {"bus": str, **each_run("lmp")},
    "offers": tables.STEPS,
    "curves": tables.CURVES,
}


def audit_exchange(study: Study, **about: Any) -> Result:
    inputs = inputs_of(study)
    terms = inputs.exchange.terms
    if not (terms.costs or terms.reference_levels or inputs.sellers):
        study = replace(study, inputs=replace(inputs, notes=(*inputs.notes, _NO_COSTS)))
    return run(study, AuditAuction(*parts_of(study)), None, **about)


class AuditAuction(ExchangeJob):
    """It tests the simple sales of units that have a cost or a reference level, and offers that
    lie over published ones."""

    @property
    def schema(self) -> Schema:
        return _FRAMES

    def work(self, horizon: Horizon) -> PeriodResults:
        assert horizon.trading is not None and self.options.market.mitigation is not None
        auction, terms, rules = horizon.trading.auction, self.terms, self.options.market.mitigation
        units = np.setdiff1d(
            [*terms.costs, *terms.reference_levels, *auction.replaced.unit], terms.plant
        )
        is_tested = is_simple_sale(auction.book) & np.isin(auction.book.unit, units)
        steps, others = auction.book[is_tested].in_order(), auction.book[~is_tested]
        at_cost = steps_at_cost(auction, terms, units)
        reference = mean_costs(on_curves(at_cost, terms.reference_levels, terms), steps).round(8)
        _, first, curve = np.unique(steps.curve, return_index=True, return_inverse=True)
        is_high = rules.conduct.is_exceeded(steps.price, reference)
        fails = sums(curve, is_high, len(first)) > 0

        def capped(failing: Bools) -> Book:
            return replace(
                steps,
                price=np.where(failing[curve], np.minimum(steps.price, reference), steps.price),
            )

        def cleared(own: Book) -> Cleared:
            return clear_auction(replace(auction, book=own + others), terms)

        actual, at = cleared(steps), (steps.period[first], steps.zone[first])
        low = (cleared(capped(fails)) if fails.any() else actual).prices[at]
        impact, threshold = (
            np.where(fails, each, np.nan)
            for each in (actual.prices[at] - low, rules.impact.over(low))
        )
        mitigated = impact > threshold + _NOISE
        final = cleared(capped(mitigated)) if mitigated.any() else actual
        runs = dict(
            zip(RUNS, (actual, cleared(at_cost) if len(steps) else actual, final), strict=True)
        )

        by_unit: dict[str, Any] = {
            "period": at[0],
            "unit": self.labels[steps.unit[first]],
            "bus": tables.zone_names(terms)[at[1]],
        }
        by_unit |= {
            "fails_conduct": fails,
            "impact": impact,
            "impact_threshold": threshold,
            "fails_impact": mitigated,
        }
        by_unit |= self._outputs(runs, steps, at_cost)
        cost, markup = mean_costs(at_cost, steps), np.full(len(first), -np.inf)
        np.maximum.at(markup, curve, steps.price - cost)
        conduct: dict[str, Any] = {
            "cost": cost,
            "reference": reference,
            "markup": steps.price - reference,
        }
        conduct |= {"threshold": rules.conduct.over(reference), "fails_conduct": is_high}
        found = {
            "audit": tidy({**by_unit, "markup": markup}),
            "conduct": tidy({**tables.step_table(steps, terms, self.labels), **conduct}),
            "prices": tables.price_table(
                actual, **{f"{n}lmp": each.prices for n, each in runs.items()}
            ),
            "offers": tables.step_table(capped(mitigated), terms, self.labels),
            "curves": tables.curve_table(list(tables.market_curves(actual))),
        }
        summary = statuses(actual) | dict(self._summary(auction, runs, at_cost, by_unit))
        return PeriodResults(summary, found, failures(summary))

    def _outputs(self, runs: dict[str, Cleared], steps: Book, at_cost: Book) -> dict[str, Floats]:
        """By curve of the `steps`. Each run's book begins with the tested units' own."""
        curves, first = np.unique(steps.curve, return_index=True)
        found = {}
        for prefix, cleared in runs.items():
            own = at_cost if prefix == "competitive_" else steps
            found[f"{prefix}mw"] = _by_curve(curves, own, cleared.accepted[: len(own)])
            found[f"{prefix}lmp"] = cleared.prices[steps.period[first], steps.zone[first]]
        is_covered = at_cost.price < runs[""].prices[at_cost.period, at_cost.zone] - _NOISE
        economic = _by_curve(curves, at_cost, at_cost.mw * is_covered)
        return found | {"output_gap": (economic - found["mw"]).clip(0)}

    def _summary(
        self, auction: Auction, runs: dict[str, Cleared], at_cost: Book, by_unit: Table
    ) -> Table:
        tested = Portfolio(tuple(np.unique(at_cost.unit).tolist()))
        totals = {
            n: auction_totals(each, Earnings(each, tested, at_cost)) for n, each in runs.items()
        }
        added = {
            "output_gap": "output_gap",
            "conduct_failures": "fails_conduct",
            "mitigated_units": "fails_impact",
        }
        return tidy(
            {
                **{
                    prefix + name: values
                    for prefix, own in totals.items()
                    for name, values in own.items()
                },
                **auction_harm(totals[""], totals["competitive_"]),
                **{
                    n: sums(by_unit["period"], 1.0 * by_unit[c], len(auction.hours))
                    for n, c in added.items()
                },
            }
        )


def _by_curve(curves: np.ndarray, steps: Book, mw: Floats) -> Floats:
    own = np.isin(steps.curve, curves)
    return sums(curves.searchsorted(steps.curve[own]), mw[own], len(curves))
