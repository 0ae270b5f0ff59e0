"""Each strategy's offers for a day, and the day-ahead market that they clear in."""

import time
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from pybid.bidding.day_ahead.exhaustion import UNPROVED
from pybid.bidding.draws.estimated import estimated_offers, needs_estimates
from pybid.bidding.draws.method import offers_for_draws
from pybid.bidding.evaluation import Evaluation
from pybid.bidding.evaluator import Evaluator
from pybid.bidding.problem import BiddingProblem
from pybid.bidding.proof import Proof, Verdict
from pybid.bidding.solve import ON_DRAWS, solve
from pybid.commands.backtest_tables import Traded
from pybid.commands.earnings import CompanyJob
from pybid.commands.offer_tables import offer_tables
from pybid.data.horizon import Horizon
from pybid.data.offers import Offers
from pybid.engines.problem import Status
from pybid.market.actual_offers import offers_within
from pybid.market.clearing import Clearing
from pybid.market.mitigation import clear_mitigated
from pybid.market.operator import clear_market
from pybid.market.settlement import Company
from pybid.market.ties import Ties
from pybid.parallel.deadline import must_stop, seconds_left, share_of_time

AT_COST, MARK_UP, BEST, HINDSIGHT = STRATEGIES = "at_cost", "mark_up", "best", "hindsight"
NOBODY = Company(())
_FEW_LISTED = 20  # units
_FOR_CHOOSING = 0.85  # of a strategy's time


@dataclass(frozen=True, eq=False)
class Trader(CompanyJob):
    strategies: tuple[str, ...]

    def traded(self, market: Horizon, seen: Horizon, strategy: str) -> list[Traded]:
        """For the whole day, or for each hour if nothing ties them. The operator clears `market`,
        and the company chooses its offers on what it has `seen`."""
        by_the_day = seen.errors or (seen.has_scenarios and self.options.bidding.risk.risk == "day")
        if market.links or by_the_day or strategy == MARK_UP:
            return [self._traded(market, seen, strategy)]
        parts, count = [], len(market.hours)
        for period in range(count):
            hour = market.hour_alone(period)
            with share_of_time(1 / (count - period)):
                parts.append(
                    self._traded(
                        hour, hour if seen is market else seen.hour_alone(period), strategy
                    )
                )
        return parts

    def _traded(self, market: Horizon, seen: Horizon, strategy: str) -> Traded:
        problem, ahead = self.problem(seen), None
        if strategy == AT_COST:
            ahead = self._at_cost(problem, offers := problem.offers(problem.at_cost))
            verdict = Verdict(ahead.verdict, ahead.reason or ahead.scheduling.reason)
        elif strategy == MARK_UP or seen.errors:
            offers, verdict = _on_draws(problem, flat=strategy == MARK_UP)
        else:
            best, verdict = _hindsight(problem) if self.options.has_errors else _best(problem)
            if seen is market and best is None:
                return Traded(market, verdict.status, verdict.reason)
            offers = best.offers if best else problem.offers(problem.at_cost)
            ahead = best.clearings[0] if best and seen is market else None
            verdict = verdict if best else _unserved_forecast(verdict.reason)
        ahead = ahead or self._in_the_market(problem, offers, market)
        tables = offer_tables(problem.envelope, offers, self.company)
        if not ahead.status.solved:
            return Traded(market, ahead.status, ahead.reason, tables)
        return Traded(market, verdict.status, verdict.reason, tables, ahead)

    def _at_cost(self, problem: BiddingProblem, offers: Offers) -> Clearing:
        """As `bid` judges offers. On a large market that takes several times as long as the
        operator's own gap does, which serves where there are no other offers to compare."""
        model, rule = problem.scenarios.envelope, problem.options.ties
        is_alone = self.strategies == (AT_COST,) and rule == "optimistic"
        if self.company != NOBODY and not (is_alone and len(model.committable) > _FEW_LISTED):
            return Evaluator(problem).evaluate(offers).clearings[0]
        clear = partial(clear_market, ties=lambda m: Ties(self.company.settlement(m), rule))
        return clear_mitigated(model.variant(offers=offers), clear)

    def _in_the_market(self, seen: BiddingProblem, offers: Offers, market: Horizon) -> Clearing:
        """What the company did not expect to have is offered at cost."""
        problem = self.problem(market)
        offers = offers_within(offers, seen.envelope, problem.envelope.periods)
        return problem.bidder(0).clear(problem.offers(problem.at_cost) | offers)


def _best(problem: BiddingProblem) -> tuple[Evaluation | None, Verdict]:
    result = solve(problem)
    return result.best, Verdict(result.status, result.reason)


def _hindsight(problem: BiddingProblem) -> tuple[Evaluation | None, Verdict]:
    """Beside offers that are free. In a large market it clears only the few that the heuristic
    finds, since a whole search would take most of a backtest's time."""
    if not needs_estimates(problem):
        is_free = problem.options.free or not (problem.commits or problem.options.grid.is_given)
        return _best(replace(problem, options=replace(problem.options, free=is_free)))
    evaluator = Evaluator(problem)
    if not (baseline := evaluator.start_at_cost()).status.solved:
        return None, baseline.verdict
    for offers in estimated_offers(evaluator):
        if not must_stop():
            evaluator.keep(evaluator.evaluate(offers))
    proof = Proof(has_finished=not must_stop(), caveat=UNPROVED)
    return evaluator.best, proof.verdict(evaluator.best.objective)


def _on_draws(problem: BiddingProblem, *, flat: bool) -> tuple[Offers, Verdict]:
    """The day itself will judge them, so the company's own view of it needs no proof."""
    seconds = (problem.options.time_limit or inf) * problem.envelope.timeline.hours.sum()
    options = replace(problem.scenarios.options, proves=False)
    problem = replace(
        problem,
        scenarios=replace(problem.scenarios, options=options),
        deadline=time.time() + min(seconds, _FOR_CHOOSING * seconds_left()),
    )
    evaluator = Evaluator(problem)
    if not (baseline := evaluator.start_at_cost()).status.solved:
        return baseline.offers, _unserved_forecast(baseline.reason)
    offers = offers_for_draws(evaluator, flat=flat)
    proof = Proof(has_finished=not problem.stopped(), caveat="" if flat else ON_DRAWS)
    return offers, proof.verdict(-inf)


def _unserved_forecast(reason: str) -> Verdict:
    why = f"the offers are at cost, since the company's own forecast has no answer: {reason}"
    return Verdict(Status.LOCALLY_OPTIMAL, why)
