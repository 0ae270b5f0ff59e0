"""What keeps the price from going higher in each hour, in words."""

import numpy as np

from pybid.bidding.day_ahead.limit_pricing import LimitPricing
from pybid.bidding.day_ahead.master import Target
from pybid.bidding.day_ahead.menus import Menu
from pybid.bidding.day_ahead.operator import commitment_of
from pybid.bidding.grid import Curves
from pybid.data.arrays import Bools, Floats
from pybid.data.errors import first_few
from pybid.data.results import name_hours
from pybid.market.clearing import Clearing
from pybid.market.components.security import CONTINGENCIES, INTERFACES
from pybid.market.model import MarketModel
from pybid.market.offered import Part
from pybid.market.ties import SAME_MW

_MOST_TRIED = 3  # of an hour's better entries, the cheapest first
_GAIN = 0.5  # $


def unit_name(model: MarketModel, unit: int) -> str:
    name = model.case.units.name[unit]
    return f"unit {unit + 1}" + f" ({name})" * bool(name)


def changes(model: MarketModel, on: Bools, other: Bools, weights: Floats) -> str:
    """From one commitment to the other. Those in the hours that weigh most come first."""
    labels, size, told = [p.label for p in model.periods], model.case.units.pmax[model.listed], []
    for verb, changed in (("start", other & ~on), ("stop", on & ~other)):
        for place in np.flatnonzero(changed.any(axis=0)).tolist():
            hours = name_hours(labels, np.flatnonzero(changed[:, place]).tolist())
            weight = (weights + 1e-9) @ changed[:, place] * size[place] * (1 + (verb == "start"))
            told.append((-weight, f"{verb} {unit_name(model, model.listed[place])} in {hours}"))
    named = [words for _, words in sorted(told)]
    return " and ".join(named[:2]) + ", among other changes" * (len(named) > 2)


def price_limits(search: LimitPricing) -> list[str]:
    """By period, for the judge's best offers. With scenarios, rivals and lines are the likeliest's."""
    judge = search.judge
    curves, trial = judge.best, judge.trials[judge.best]
    clearing = trial.clearings[int(judge.problem.scenarios.probabilities.argmax())]
    target = search.target_of(curves, trial) if judge.commits else None
    told = [_threat(search, target, menu) for menu in search.menus(target)] if target else []
    own = np.isin(clearing.model.sellers[1], judge.problem.company.units)
    return [
        (told[t] if told else "") or _rival(clearing, t, own) for t in range(trial.profits.shape[1])
    ]


def _threat(search: LimitPricing, target: Target, menu: Menu) -> str:
    """The operator's answer to the least rise in this hour that would earn more."""
    places, chances = menu.offers.places, search.problem.scenarios.probabilities
    if (now := menu.add(tuple(target.curves[place] for place in places))) is None:
        return ""
    menu.expand(now)
    earned = {e: chances @ (e.margin.sum(axis=1) + e.other) for e in menu.entries}
    better = sorted((e for e in earned if earned[e] > earned[now] + _GAIN), key=earned.__getitem__)
    for entry in better[:_MOST_TRIED]:
        raised = dict(enumerate(target.curves)) | dict(zip(places, entry.curves, strict=True))
        for s, offers in enumerate(search.offered(tuple(raised.values()))):
            rivals = search.rivals_of(target.on[s], s, offers, search.margins[s])
            here = [each for each in rivals if (each[1] != target.on[s])[menu.offers.period].any()]
            if here:
                weights = 1.0 * (np.arange(len(target.on[s])) == menu.offers.period)
                answer = changes(
                    search.real[s].model, target.on[s], min(here, key=lambda e: e[0])[1], weights
                )
                return f"higher offers would have the operator {answer}"
    return ""


def _rival(clearing: Clearing, period: int, is_own: Bools) -> str:
    """The rival's segment that would run next, and the limits that keep others out."""
    model, solution = clearing.model, clearing.solution
    owner, room = model.unit_of_column, clearing.terms.upper - solution.controls
    others = np.flatnonzero(
        (owner >= 0) & ~is_own[owner] & (room > SAME_MW) & (model.columns.period == period)
    )
    told = "no rival that runs has MW to spare"
    if len(others):
        at = others[
            (clearing.terms.price - model.effective_prices(solution))[others].round(4).argmin()
        ]
        name = unit_name(model, int(owner[at]) % model.unit_count)
        told = f"the offer of {name} at {clearing.terms.price[at]:,.2f} $/MWh holds the price down"
    in_hour = model.bus_period[model.network.from_bus] == period
    full = np.flatnonzero(in_hour & (np.abs(solution.limit_price).sum(axis=0) > 1e-3))
    limits = [f"branch {model.branch_name(branch)}" for branch in full.tolist()]
    for name in (INTERFACES, CONTINGENCIES):
        rows, tags = model.rows_named(name)
        for row in np.flatnonzero(np.abs(solution.coupling_price[rows]) > 1e-3).tolist():
            if tags["period"][row] == period and (about := tags["about"][row]):
                is_pair = name == CONTINGENCIES
                limits.append(
                    f"branch {about[1] + 1} after the loss of branch {about[0] + 1}"
                    if is_pair
                    else f"interface {about.name}"
                )
    return told + f", with {first_few(limits, 2)} at its limit" * bool(limits)


def never_committed(search: LimitPricing) -> list[str]:
    """A unit that stays off is tried at its lowest offers, with the company's others at their highest."""
    judge, problem, notes = search.judge, search.problem, []
    model = problem.scenarios.envelope
    sellers = [k.seller if isinstance(k, Part) else k % model.unit_count for k in problem.grids]
    for unit, place in search.real[0].places.items():
        seen = [
            commitment_of(c)[1]
            for t in judge.trials.values()
            for c in t.clearings
            if t.status.solved
        ]
        if any(on[:, place].any() for on in seen) or problem.stopped():
            continue
        each = zip(sellers, problem.grids.values(), judge.best, strict=True)
        curves: Curves = tuple(g.whole[seller != unit] if g.prices else c for seller, g, c in each)
        trial = judge.trial(curves)
        if trial.status.solved and not any(
            commitment_of(c)[1][:, place].any() for c in trial.clearings
        ):
            notes.append(f"{unit_name(model, unit)} is never committed, even at its lowest offers")
    return notes
