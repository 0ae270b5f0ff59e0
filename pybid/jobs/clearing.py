"""Clearing one hour."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

from pybid.case import Case
from pybid.hourly import HourReport, Schema, Table, one_row
from pybid.hours import Hour
from pybid.jobs.tables import MARKET_TABLES, NO_FLOOR, market_tables, offer_table, shed_warnings
from pybid.market.auction import Auction, MarketOptions
from pybid.market.company import Company
from pybid.market.diagnosis import explain
from pybid.market.faces import TieError
from pybid.market.ties import TieRule, Ties
from pybid.market.venue import Venue, venue_for
from pybid.problem import Solution, Status
from pybid.strategy.notes import unbounded_reason
from pybid.submitted import OfferTable

_SUMMARY = {"status": str, "cost": float, "seconds": float, "engine": str, "reason": str}


def settle(auction: Auction, venue: Venue, rule: TieRule = "optimistic") -> Solution:
    """Clear once and resolve the ties. Where prices have no limit they are NaN.

    Ties go for the units that submitted offers, or against them. If none did, the prices are the
    lowest that clear.
    """
    solution = Ties(auction, venue, Company(())).clear(auction.terms)
    if not solution.status.solved:
        return Solution(*explain(auction, solution.status, solution.reason))
    return resolved(auction, venue, solution, rule)


def resolved(auction: Auction, venue: Venue, solution: Solution, rule: TieRule) -> Solution:
    offered = tuple(unit for unit in auction.submitted if unit in auction.unit_controls)
    ties = Ties(auction, venue, Company(offered or tuple(auction.unit_controls)))
    try:
        extremes = ties.extremes(auction.terms, solution, prices_only=not offered)
    except TieError as error:
        return Solution(Status.FAILED, str(error))
    if extremes.best_profit == np.inf:
        reason = unbounded_reason(np.inf)
        return replace(solution, status=Status.UNBOUNDED, reason=reason, lmp=solution.lmp * np.nan)
    is_best = extremes.worst_profit == -np.inf or (offered and rule == "optimistic")
    chosen = extremes.best if is_best else extremes.worst
    return replace(chosen, reason=NO_FLOOR) if extremes.has_no_floor else chosen


@dataclass(frozen=True, eq=False)
class ClearingJob:
    case: Case
    market: MarketOptions
    offers: OfferTable = field(default_factory=dict)
    ties: TieRule = "optimistic"

    @property
    def schema(self) -> Schema:
        return {"summary": _SUMMARY, **MARKET_TABLES}

    def auction(self, hour: Hour) -> Auction:
        return Auction(hour.applied_to(self.case), self.market, self.offers.get(hour.label))

    def __call__(self, hour: Hour, workers: int = 1) -> HourReport:
        began, auction = time.perf_counter(), self.auction(hour)
        venue = venue_for(auction.structure, self.market.engine)
        solution = settle(auction, venue, self.ties)
        if not len(solution.controls) and not solution.status.solved:
            return self.unanswered(hour, solution.status, solution.reason, began)
        tables = market_tables(auction, venue, solution)
        prices = {unit: offer.price for unit, offer in auction.offers.items()}
        tables["offers"] = offer_table(auction, prices)
        cost = auction.cost(auction.terms, solution)
        tables["summary"] = self._summary(solution.status, solution.reason, began, cost=cost)
        reasons = [solution.reason] if solution.reason else []
        return HourReport(hour.label, tables, (*reasons, *shed_warnings(auction, solution)))

    def unanswered(
        self, hour: Hour, status: Status, reason: str, began: float | None = None
    ) -> HourReport:
        return HourReport(hour.label, {"summary": self._summary(status, reason, began)}, (reason,))

    def _summary(self, status: Status, reason: str, began: float | None, **rest: object) -> Table:
        seconds, engine = time.perf_counter() - began if began else 0.0, self.market.engine
        return one_row(
            _SUMMARY, status=status.value, reason=reason, seconds=seconds, engine=engine, **rest
        )
