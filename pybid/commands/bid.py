"""`pybid.bid`."""

from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Unpack

from pybid.bidding.solve import solve
from pybid.commands.earnings import SUMMARY, CompanyJob
from pybid.commands.exchange.bid import bid_on_exchange
from pybid.commands.exchange.submit import with_submission
from pybid.commands.markups import with_markups
from pybid.commands.misocp_extras import dual_frames, with_duals, write_misocp
from pybid.commands.stored_bid import keep_market
from pybid.commands.submit import Submission
from pybid.commands.thresholds import with_thresholds
from pybid.data.errors import InputError
from pybid.data.horizon import Horizon
from pybid.data.results import Schema
from pybid.report.result import Result
from pybid.run.arguments import DEFAULTS, Arguments, with_shared_arguments
from pybid.run.companies import Units, members, one_company
from pybid.run.job import PeriodResults, left_by
from pybid.run.runner import run
from pybid.run.study import Study, study_of


@with_shared_arguments
def bid(
    case: object,
    units: Units | None = None,
    *,
    owners: object = None,
    offers: object = None,
    write_model: str | PathLike[str] | None = None,
    **arguments: Unpack[Arguments],
) -> Result:
    """The offers that earn the owner of `units` most, by period, in MW, $/MWh and $.

    `units` are numbers, counted from 1, or names. `time_limit` is in seconds for each hour.
    `offers` are the rivals'. docs/reference/api.md has every argument.

    >>> import pybid
    >>> pybid.bid("paper3", units=[2], model="dc").summary.profit.round(2).tolist()
    [1100.0]
    """
    if write_model is not None and arguments.get("ties") is None:
        arguments["ties"] = "optimistic"  # which is all that the paper's program can find
    study = study_of("bid", case, {"units": units, "owners": owners, "offers": offers, **arguments})
    if study.is_exchange and write_model is not None:
        raise InputError("write_model writes the paper's program, which needs a network")
    if study.is_exchange:
        return bid_on_exchange(study, partial(with_submission, study))
    job = Bid(study.inputs.case, study.options, one_company(study.inputs, study.arguments))
    if write_model is not None:
        write_misocp(study, job, write_model)
    finish = partial(_finished, study, job)
    return run(study, with_thresholds(job), finish, units=members(study.inputs, job.company))


def _finished(study: Study, job: CompanyJob, result: Result) -> Result:
    if study.arguments["out"] is not None:
        keep_market(study, job.company, result)
    # The executor may be gone by the time that the offers are submitted.
    here = replace(study, arguments={**DEFAULTS, "workers": study.arguments["workers"]})
    result = replace(result, _submission=Submission(here, job.company, result.frames))
    return with_markups(job, study.inputs.horizons, result)


class Bid(CompanyJob):
    @property
    def schema(self) -> Schema:
        if self.options.has_errors:  # other offers are not judged on the draws
            return self.frames(SUMMARY, {}, {})
        others = ["hourly_offers_profit"] if self.options.may_link_hours else []
        if self.company.stores:
            others.append("price_taker_profit")
        frames = self.frames(
            SUMMARY | dict.fromkeys(others, float),
            {"information_value": float, "mean_offers_loss": float},
            {"perfect_profit": float, "mean_offers_profit": float},
        )
        return {**frames, **dual_frames(self.options)}

    def work(self, horizon: Horizon) -> PeriodResults:
        problem = self.problem(horizon)
        result = solve(problem, ac_check=self.options.ac_check, looks_further=True)
        states = {"": left_by(*result.best.clearings)} if result.best else {}
        found = self.results(problem, result)
        if not problem.has_errors:
            found = with_duals(found, problem, result.best)
        return replace(found, states=states)
