"""What every command's job on an exchange has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pybid.bidding.exchange.problem import ExchangeProblem
from pybid.bidding.proof import Verdict
from pybid.data.case import Case
from pybid.data.exchange import Terms
from pybid.data.horizon import Horizon
from pybid.engines.problem import Status
from pybid.market.exchange.clearing import Cleared
from pybid.market.exchange.settlement import Portfolio
from pybid.run.exchange import ExchangeInputs
from pybid.run.job import Job
from pybid.run.options import Options
from pybid.run.portfolios import unit_labels
from pybid.run.study import Study

_UNMET = "the fixed exchanges can't be met by the offers"
_UNPRICED = "there is no offer to set a price"


@dataclass(frozen=True, eq=False)
class ExchangeJob(Job):
    terms: Terms

    @cached_property
    def labels(self) -> np.ndarray:
        return unit_labels(self.terms)

    def problem(self, horizon: Horizon, portfolio: Portfolio) -> ExchangeProblem:
        options = self.options
        return ExchangeProblem(
            self.case, horizon, self.terms, portfolio, options.bidding, options.market
        )


def inputs_of(study: Study) -> ExchangeInputs:
    assert isinstance(study.inputs, ExchangeInputs)
    return study.inputs


def parts_of(study: Study) -> tuple[Case, Options, Terms]:
    """The first fields of any job."""
    return study.inputs.case, study.options, inputs_of(study).exchange.terms


def statuses(
    cleared: Cleared, verdicts: Sequence[Verdict] = (), failure: str = ""
) -> dict[str, Any]:
    """For a summary, by period. A search's verdict is no better than that of its clearing."""
    own = Verdict(cleared.status, cleared.reason)
    found = []
    for period, is_answered in enumerate(cleared.is_answered.tolist()):
        verdict = verdicts[period] if verdicts else own
        if failure or not is_answered:
            why = _UNPRICED if np.isnan(cleared.prices[period]).all() else _UNMET
            verdict = Verdict(Status.INFEASIBLE, failure or why)
        elif own.status is not Status.OPTIMAL and verdict.status is not Status.TIME_LIMIT:
            verdict = Verdict(
                own.status, "; ".join(dict.fromkeys(filter(None, (verdict.reason, own.reason))))
            )
        found.append(verdict)
    return {
        "status": [each.status.value for each in found],
        "reason": [each.reason for each in found],
        "bound": [np.nan if each.bound is None else each.bound for each in found],
    }


def failures(summary: dict[str, Any]) -> list[str]:
    """As warnings."""
    pairs = zip(summary["status"], summary["reason"], strict=True)
    return list(dict.fromkeys(why for status, why in pairs if status == Status.INFEASIBLE.value))
