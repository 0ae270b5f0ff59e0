"""`pybid.evaluate`."""

from dataclasses import replace
from typing import Unpack

from pybid.bidding.draws.judge import judged, not_judged
from pybid.bidding.evaluator import Evaluator
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.result import BidResult
from pybid.bidding.solve import check_on_ac
from pybid.commands.earnings import SUMMARY, CompanyJob
from pybid.commands.exchange.bid import evaluate_on_exchange
from pybid.data.errors import InputError
from pybid.data.horizon import Horizon
from pybid.data.notes import Code, note
from pybid.data.offers import ENERGY
from pybid.data.results import Schema
from pybid.engines.problem import Status
from pybid.parallel.deadline import must_stop
from pybid.report.result import Result
from pybid.run.arguments import Arguments, with_shared_arguments
from pybid.run.companies import Units, members, one_company
from pybid.run.job import PeriodResults, left_by, no_answer
from pybid.run.runner import run
from pybid.run.study import study_of


@with_shared_arguments
def evaluate(
    case: object,
    offers: object = None,
    *,
    units: Units | None = None,
    owners: object = None,
    **arguments: Unpack[Arguments],
) -> Result:
    """What `offers` earn, by period and in each of the `scenarios`, in MW, $/MWh and $.

    The company owns every unit in `offers`, unless `units` or `company` says which it owns; the
    others' offers are then rivals'. docs/reference/uncertainty.md has the frames.

    >>> import pybid
    >>> offers = pybid.bid("paper3", units=[2], model="dc").offers
    >>> pybid.evaluate("paper3", offers, model="dc").summary.profit.round(2).tolist()
    [1100.0]
    """
    given = {"units": units, "owners": owners, "offers": offers, **arguments}
    study = study_of("evaluate", case, given)
    if study.is_exchange:
        return evaluate_on_exchange(study)
    offered = study.offering or set[int]().union(*study.inputs.sellers.values())
    is_named = units is not None or arguments.get("company") is not None
    if not offered and not (is_named and study.options.tables & {"storage", "reserve_offers"}):
        raise InputError("there are no offers to evaluate; give offers")
    company = one_company(study.inputs, study.arguments, tuple(sorted(offered)))
    job = Evaluate(study.inputs.case, study.options, company)
    return run(study, job, units=members(study.inputs, company))


class Evaluate(CompanyJob):
    @property
    def schema(self) -> Schema:
        return self.frames(
            {n: SUMMARY[n] for n in SUMMARY if n not in ("bound", "clearings")}, {}, {}
        )

    def work(self, horizon: Horizon) -> PeriodResults:
        problem = self.problem(horizon)
        evaluator, model = Evaluator(problem), problem.envelope
        at_cost, notes = problem.offers(problem.at_cost), evaluator.notes
        unlisted = {
            key: steps
            for key, steps in at_cost.only(ENERGY).items()
            if key.resource not in horizon.hours[key.period].offers
        }
        for period in sorted({key.period for key in unlisted}):
            units = [model.unit_label(key.resource) for key in unlisted if key.period == period]
            notes[period].append(note(Code.OFFERS_AT_COST, units=units))

        def following(trajectory: str) -> BiddingProblem:
            """In rolling windows, each figure has its own past."""
            return self.problem(horizon.following(trajectory)) if horizon.states else problem

        found = evaluator.evaluate(model.standing(self.company.resources) | unlisted)
        baseline = (Evaluator(following("baseline")) if horizon.states else evaluator).evaluate(
            at_cost
        )
        outlook = judged(found, baseline) if problem.has_errors and found.status.solved else None
        if problem.has_errors and outlook is None and (found.status.solved or must_stop()):
            return no_answer(Status.TIME_LIMIT, not_judged())
        on_ac = check_on_ac(found, following("ac")) if self.options.ac_check else None
        result = BidResult(*found.verdict, 0, found, baseline, on_ac, outlook=outlook, notes=notes)
        followed = {"": found, "baseline": baseline, "ac": on_ac or found}
        states = {name: left_by(*each.clearings) for name, each in followed.items()}
        return replace(self.results(problem, result), states=states)
