"""The offers for draws of the forecast errors, and the best flat mark-up."""

import time
from dataclasses import replace
from itertools import compress, starmap
from math import ceil

import numpy as np

from pybid.bidding.bidder import Bidder
from pybid.bidding.draws.estimated import can_be_estimated, estimated_offers
from pybid.bidding.draws.judge import usual_draws
from pybid.bidding.draws.price_table import price_table
from pybid.bidding.evaluator import Evaluator
from pybid.bidding.free.method import search_free_offers
from pybid.bidding.free.segments import free_ranges
from pybid.bidding.mitigation.method import without_idle_tests
from pybid.bidding.on_grid import search_grid
from pybid.bidding.problem import BiddingProblem, bidding_problem
from pybid.bidding.refinement.step import refine
from pybid.data.forecast_errors import Seed
from pybid.data.horizon import Horizon
from pybid.data.hours import Hour, Scenario
from pybid.data.offers import CHARGE, DISCHARGE, ENERGY, NO_OFFERS, RESERVE, Offers, Steps
from pybid.market.actual_offers import offers_within
from pybid.parallel.pool import WorkerPool

_AS_SCENARIOS = 0.2  # a share of the draws that judge
_MOST_CLEARINGS = 200  # in each of those scenarios


def offers_for_draws(evaluator: Evaluator, *, flat: bool = False) -> Offers:
    """With `flat`, those that ask one multiple of cost. The evaluator has its baseline."""
    problem = evaluator.problem
    if not (problem.has_prices_to_choose or problem.company.stores):
        return evaluator.baseline.offers
    if can_be_estimated(problem):
        offers = estimated_offers(evaluator, flat=flat)[0]
    else:
        offers = _by_clearings(evaluator, flat)
    return _in_cents(offers) if problem.options.cents else offers


def _by_clearings(evaluator: Evaluator, flat: bool) -> Offers:
    """The searches for given scenarios, on a few draws."""
    problem, risk = evaluator.problem, evaluator.problem.options.risk
    horizon = _sampled(problem) if problem.has_errors else problem.scenarios.horizon
    is_whole = flat or horizon.links or (risk.beta and risk.risk == "day")
    parts = [horizon] if is_whole else list(map(horizon.hour_alone, range(len(horizon.hours))))
    share = min(evaluator.pool.processes / len(parts), 1.0)
    seconds = share * (problem.deadline - time.time())
    tasks = [(part, seconds, flat) for part in parts]
    offers = problem.offers(problem.at_cost)
    for first, (found, clearings) in enumerate(evaluator.pool.map(_best_in, tasks, queued=False)):
        offers |= {key._replace(period=key.period + first): steps for key, steps in found.items()}
        evaluator.count(clearings)
    return offers


def _sampled(problem: BiddingProblem) -> Horizon:
    """With draws as its scenarios. Those that can't be served say nothing of any offers."""
    scenarios, count = problem.scenarios, ceil(_AS_SCENARIOS * usual_draws(problem))
    horizon, seeds = scenarios.horizon, problem.seeds("choosing", count)
    served = WorkerPool(problem).map(_is_served, zip(seeds))
    if not (draws := list(map(scenarios.drawn, compress(seeds, served)))):
        return replace(horizon, errors=None)

    def drawn(period: int, hour: Hour) -> Hour:
        each = (draw.hours[period].changes for draw in draws)
        named = (Scenario(str(n), 1 / len(draws), changes) for n, changes in enumerate(each, 1))
        return replace(hour, changes={}, scenarios=tuple(named))

    hours = tuple(starmap(drawn, enumerate(horizon.hours)))
    states = {name: [draw.states[name][0] for draw in draws] for name in horizon.states}
    return replace(horizon, hours=hours, states=states, errors=None)


def _is_served(problem: BiddingProblem, seed: Seed) -> bool:
    if problem.stopped():
        return False
    model = problem.scenarios.drawn_model(seed, at_cost := problem.offers(problem.at_cost))
    return Bidder(model, problem.company, {}).clear(at_cost, shown=False).status.solved


def _best_in(
    whole: BiddingProblem, horizon: Horizon, seconds: float, flat: bool
) -> tuple[Offers, int]:
    """Over all the MW that the `whole` problem has in these hours; and the clearings taken."""
    scenarios, company = whole.scenarios, replace(whole.company, parts=())
    options = replace(whole.options, free=whole.is_free, also_on_grid=True)
    problem = bidding_problem(scenarios.case, horizon, scenarios.options, company, options)
    deadline = min(time.time() + seconds, whole.deadline)
    problem = replace(problem, deadline=deadline, most_clearings=_MOST_CLEARINGS)
    evaluator = Evaluator(problem := without_idle_tests(problem))
    if problem.stopped() or not evaluator.start_at_cost().status.solved:
        return NO_OFFERS, evaluator.clearings
    if not flat:
        evaluator = _with_storage_marked_up(evaluator) if company.stores else evaluator
        if options.free and free_ranges(problem):
            search_free_offers(evaluator)
        elif problem.has_prices_to_choose:
            search_grid(evaluator)
    elif problem.has_prices_to_choose:
        table = price_table(evaluator)
        refine(evaluator, map(table.offers, table.flat_markups()))
    first = [hour.label for hour in scenarios.horizon.hours].index(horizon.hours[0].label)
    periods = whole.envelope.periods[first:]
    offers = evaluator.problem.held | evaluator.best.offers
    return offers_within(offers, problem.envelope, periods), evaluator.clearings


def _with_storage_marked_up(evaluator: Evaluator) -> Evaluator:
    """For a search of the other offers. A schedule of fixed MW would suit only the draws that it
    was made for."""
    problem, table = evaluator.problem, price_table(evaluator)
    refine(evaluator, map(table.offers, table.storage_markups()))
    space = {
        key: grid for key, grid in problem.space.items() if grid.prices or key.product == ENERGY
    }
    held = evaluator.best.offers.only(CHARGE, DISCHARGE)
    others = evaluator.branch(replace(problem, space=space, held=held))
    others.start_at_cost()
    return others


def _in_cents(offers: Offers) -> Offers:
    return offers | {
        key: Steps.of(mw, np.floor(100 * np.array(price) + 1e-6) / 100)
        for key, (mw, price) in offers.only(ENERGY, RESERVE).items()
    }
