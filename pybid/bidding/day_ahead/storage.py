"""Storage as a price maker: each hour's profit against its net output, and the best path.

On `dc` an hour's price is a staircase, whose steps lie where two tangents of the market's cost
meet. The resource stops just short of a step, so that the price is its own side's for certain.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from pybid.bidding.day_ahead.estimate import Estimate, Priced
from pybid.bidding.day_ahead.operator import commitment_of
from pybid.bidding.day_ahead.selection import Selection
from pybid.bidding.evaluator import Evaluator
from pybid.data.arrays import Bools, Floats, Ints
from pybid.data.offers import CHARGE, DISCHARGE, OfferKey, Offers, Steps
from pybid.engines.problem import Model
from pybid.market.resources.storage import levels_before

EPSILON_MW = 1e-3  # MW
_DEPTH = {Model.DC: 12, Model.SOC: 4, Model.AC: 4}  # a curved price is followed only so closely
_SAME_PRICE = 1e-5
_SHARES = 1.0, 0.5, 0.25  # of the way to a new schedule
_MOST_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class Sample:
    """A period with this net output. Money is in $/h; the cost and the price are expected."""

    mw: float
    cost: float
    price: float
    profits: Floats  # by scenario: the company's
    prices: Floats


Piece = tuple[Sample, Sample]  # profit is linear between them
Flow = tuple[Ints, Floats, Floats]  # a period's columns, their net MW, and the MWh drawn for each
Sampler = Callable[[float], Sample | None]


def pieces(sample: Sampler, known: Sample, least: float, most: float, depth: int) -> list[Piece]:
    """From the least net output to the most, as far as the market can take them."""
    low, high = _furthest(sample, known, least), _furthest(sample, known, most)
    if low.mw > -EPSILON_MW or high.mw < EPSILON_MW:
        return _between(sample, low, high, depth)
    taking, idle, giving = (sample(mw) for mw in (-EPSILON_MW, 0.0, EPSILON_MW))
    if not (taking and idle and giving):
        return [(known, known)]
    return [
        *_between(sample, low, taking, depth),
        (idle, idle),
        *_between(sample, giving, high, depth),
    ]


def _furthest(sample: Sampler, known: Sample, end: float) -> Sample:
    mw = end
    while (found := sample(mw)) is None or mw != end:
        known, end = (found, end) if found else (known, mw)
        if abs(end - known.mw) < 2 * EPSILON_MW:
            return known
        mw = (known.mw + end) / 2
    return found


def _between(sample: Sampler, low: Sample, high: Sample, depth: int) -> list[Piece]:
    fall = low.price - high.price
    if fall < _SAME_PRICE or (not depth and high.mw - low.mw > 4 * EPSILON_MW):
        return [(low, high)]
    if high.mw - low.mw <= 4 * EPSILON_MW:
        return [(low, low), (high, high)]
    step = (low.cost - high.cost + low.price * low.mw - high.price * high.mw) / fall
    step = min(max(step, low.mw + EPSILON_MW), high.mw - EPSILON_MW)
    before, after = sample(step - EPSILON_MW), sample(step + EPSILON_MW)
    if before is None or after is None:
        return [(low, low), (high, high)]
    return _between(sample, low, before, depth - 1) + _between(sample, after, high, depth - 1)


class PriceMaker:
    """One of the company's storage resources, with all else as in the best offers so far."""

    def __init__(self, evaluator: Evaluator, resource: int) -> None:
        self._problem, best = (problem := evaluator.problem), evaluator.best
        model, self._place = problem.envelope, problem.company.stores.index(resource)
        self._resource, row = resource, model.resources[resource].row
        self._store = model.inputs.devices["storage"][row]
        self._stores = model.inputs.stores[row :: len(model.inputs.devices["storage"])]  # by period
        limits = model.inputs.devices.get("limits", ())
        self._budgets = [
            b for b in limits if b.is_budget and not b.units and [*dict(b.stores)] == [row]
        ]
        self._levels = levels_before(model.inputs)[:, row]
        self._each: list[tuple[Estimate, Bools, Priced]] = []
        outputs = []
        for index, clearing in enumerate(best.clearings):
            offered = problem.model(index).variant(offers=problem.held | best.offers)
            estimate = Estimate(offered, problem.company, clearing)
            self._each.append((estimate, commitment_of(clearing)[1], estimate.priced(best.offers)))
            columns, mw = clearing.model.columns, clearing.solution.controls
            given, taken = (mw[columns.product == kind] for kind in (DISCHARGE, CHARGE))
            outputs.append((given - taken).reshape(len(model.periods), -1)[:, row])
        self.now: Floats = problem.scenarios.probabilities @ np.array(outputs)
        # With the commitment as it is, an hour may not do without the storage resource.
        self._idle = [self._sample(t, 0.0) or self._sample(t, mw) for t, mw in enumerate(self.now)]

    def _sample(self, period: int, mw: float) -> Sample | None:
        figures = []
        for estimate, on, offers in self._each:
            hour, nets = estimate.hours.each[period], estimate.hours.nets[period].copy()
            nets[self._place] = mw
            if (found := hour.clear(on[period], offers.prices[period], nets)) is None:
                return None
            price = found.solution.lmp[hour.model.network.bus_rows.searchsorted(self._store.bus)]
            figures.append((found.cost / hour.length, price, found.profit / hour.length))
        (cost, price, _), each = self._problem.scenarios.probabilities @ figures, np.array(figures)
        return Sample(mw, cost, price, each[:, 2], each[:, 1])

    def staircases(self) -> list[list[Piece]]:
        # Full power may end on a step too, whose best side is no guarantee.
        short = EPSILON_MW * (self._problem.options.ties == "pessimistic")
        ends = [(min(short - s.charge_mw, 0.0), max(s.mw - short, 0.0)) for s in self._stores]
        depth = _DEPTH[self._problem.scenarios.options.model]
        return [
            pieces(partial(self._sample, t), idle, *ends[t], depth)
            if idle and not self._problem.stopped()
            else []
            for t, idle in enumerate(self._idle)
        ]

    def at_fixed_prices(self) -> list[list[Piece]]:
        """As a price taker sees its hours: at the prices that there are without it."""

        def at(idle: Sample, mw: float, cost: float) -> Sample:
            profits = idle.prices * mw - cost * max(mw, 0.0)
            return Sample(mw, 0.0, idle.price, profits, idle.prices)

        return [
            list(pairwise(at(idle, mw, s.cost) for mw in (-s.charge_mw, 0.0, s.mw))) if idle else []
            for idle, s in zip(self._idle, self._stores, strict=True)
        ]

    def schedule(
        self, hours: Sequence[Sequence[Piece]], reach: float = 0.0
    ) -> tuple[Floats, float] | None:
        """The best net outputs, and a bound. Each piece is drawn out by `reach` MW at both ends."""
        program, flows, earned = Selection(), [], []
        lengths = self._problem.envelope.timeline.hours
        for own, length, store in zip(hours, lengths, self._stores, strict=True):
            if not own:
                return None
            chosen, along = program.one_of(len(own)), program.add_columns(len(own), 0.0, np.inf)
            ends = np.array([[low.mw, high.mw] for low, high in own])
            is_charge = ends.sum(axis=1) < 0
            least, most = np.where(is_charge, [[-store.charge_mw], [0.0]], [[0.0], [store.mw]])
            first, last = (ends + np.array([-reach, reach])).T.clip(least, most)
            for each in zip(chosen, along, last - first, strict=True):
                program.add_row(-np.inf, 0.0, (each[1], 1.0), (each[0], -each[2]))
            slope = np.array([_slope(piece, store.cost) for piece in own]).T
            value = np.array([low.profits for low, _ in own]).T + slope * (first - ends[:, 0])
            drawn = np.where(is_charge, store.charge_efficiency, 1 / store.discharge_efficiency)
            mw = np.append(first, np.ones(len(own)))
            flows.append((np.append(chosen, along), mw, np.tile(drawn * length, 2)))
            earned.append(np.hstack([value, slope]) * length)
        self._add_levels(program, flows)
        self._add_budgets(program, flows)
        profits = np.zeros((len(self._each), len(hours), len(program)))
        for t, ((columns, _, _), own_profits) in enumerate(zip(flows, earned, strict=True)):
            profits[:, t, columns] = own_profits
        if (found := program.maximise(self._problem, profits, 1e-6, 20_000)) is None:
            return None
        return np.array([found.point[columns] @ mw for columns, mw, _ in flows]), found.bound

    def _add_levels(self, program: Selection, flows: Sequence[Flow]) -> None:
        levels, (start, first_level) = program.add_columns(len(flows), 0.0, np.inf), self._levels
        lengths = self._problem.envelope.timeline.hours
        for t, ((columns, mw, drawn), store) in enumerate(zip(flows, self._stores, strict=True)):
            kept, inflow = (1 - store.loss) ** lengths[t], store.inflow * lengths[t]
            before = (levels[t - 1], -kept) if t or np.isnan(start) else (0, -kept * start)
            program.add_row(0.0, inflow, (levels[t], 1.0), before, (columns, mw * drawn))
            bounds = (store.minimum, store.mwh) if np.isnan(store.level) else [store.level] * 2
            program.add_row(bounds[0], bounds[1], (levels[t], 1.0))
            if store.least_mw or store.least_charge_mw:
                least = store.least_mw or -np.inf
                program.add_row(least, -store.least_charge_mw or np.inf, (columns, mw))
        if np.isnan((last := self._stores[-1]).level):
            final = np.minimum(first_level if last.is_cyclic else last.final, last.mwh)
            program.add_row(np.fmax(final, 0.0), last.final_max, (levels[-1], 1.0))

    def _add_budgets(self, program: Selection, flows: Sequence[Flow]) -> None:
        """Those that are its own alone, such as on its cycles."""
        timeline = self._problem.envelope.timeline
        for budget in self._budgets:
            for span in timeline.days if budget.per == "day" else [range(len(flows))]:
                terms = []
                for t in span:
                    columns, mw, _ = flows[t]
                    first, _ = np.split(mw, 2)
                    counts = budget.counts_charge | np.tile(first >= 0, 2)
                    terms.append((columns, budget.stores[0][1] * mw * counts * timeline.hours[t]))
                program.add_row(-np.inf, budget.most, *terms)

    def offers(self, outputs: Floats) -> Offers:
        """That ask for just these MW, at prices well clear of those that they lead to."""
        steps, rules = {}, self._problem.options.grid.rules
        for t, mw in enumerate(outputs.round(6).tolist()):
            seen = self._sample(t, mw) or self._idle[t]
            lmps = seen.prices if seen else np.zeros(1)
            room = max(float(np.abs(lmps).max()), 10.0)
            price = np.ceil(lmps.max() + room) if mw < 0 else np.floor(lmps.min() - room)
            price = rules.nearest_allowed(price, np.inf) if rules else price
            price = round(float(price), 2) if mw else 0.0
            for product, most in ((CHARGE, -mw), (DISCHARGE, mw)):
                steps[OfferKey(t, self._resource, product)] = Steps((max(0.0, most),), (price,))
        return Offers(steps)


def _slope(piece: Piece, cost: float) -> Floats:
    low, high = piece
    if high.mw - low.mw < EPSILON_MW:
        return low.prices - cost * (low.mw > 0)
    return (high.profits - low.profits) / (high.mw - low.mw)


def improve_storage(evaluator: Evaluator) -> None:
    """One resource at a time. Where the day answers a new schedule, a shorter step may gain."""
    problem, horizon = evaluator.problem, evaluator.problem.scenarios.horizon
    is_alone = horizon.links == ("storage",) and len(horizon.devices["storage"]) == 1
    for _ in range(1 if is_alone else _MOST_ROUNDS):
        start = evaluator.best
        for resource in problem.company.stores:
            maker, before = PriceMaker(evaluator, resource), evaluator.best
            found = maker.schedule(maker.staircases())
            for share in _SHARES:
                if found and evaluator.best is before and not problem.stopped():
                    outputs = maker.now + share * (found[0] - maker.now)
                    evaluator.propose(before.offers | maker.offers(outputs))
        if evaluator.best is start or problem.stopped():
            return


def price_takers_offers(evaluator: Evaluator) -> Offers | None:
    """Each storage resource's best schedule at the prices that there are without it."""
    offers = evaluator.best.offers
    for resource in evaluator.problem.company.stores:
        maker = PriceMaker(evaluator, resource)
        if (found := maker.schedule(maker.at_fixed_prices())) is None:
            return None
        offers |= maker.offers(found[0])
    return offers


def bound_on_storage(evaluator: Evaluator) -> float:
    """For a company that has nothing else to choose, in a market that nothing else links."""
    maker = PriceMaker(evaluator, evaluator.problem.company.stores[0])
    hours = maker.staircases()
    is_flat = all(low.price - high.price < _SAME_PRICE for own in hours for low, high in own)
    # Where an hour can't do without it, its price has no limit.
    is_spare = all(own and own[0][0].mw < 0 < own[-1][1].mw for own in hours)
    found = maker.schedule(hours, reach=4 * EPSILON_MW) if is_flat and is_spare else None
    return found[1] if found else np.inf
