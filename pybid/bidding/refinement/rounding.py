"""The rounding of a submission that keeps what the offers earn."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pybid.bidding.evaluation import Evaluation
from pybid.bidding.evaluator import Evaluator
from pybid.bidding.proof import solver_error
from pybid.bidding.refinement.step import refine
from pybid.bidding.refinement.ticks import Rounding, Unrounded
from pybid.data.arrays import Bools, Floats
from pybid.data.offers import CHARGE, DISCHARGE, NO_LOAD, RESERVE, STARTUP, OfferKey, Offers, Steps
from pybid.io.submission import Row
from pybid.market.model import MarketModel

_MOST_CLEARINGS, _MOST_COMMITMENTS = 60, 12
_OTHER_WAYS: tuple[dict[str, Any], ...] = (
    *({"price": way} for way in ("apart", "down", "up", "nearest")),
    *({"mw": way} for way in ("up", "watts")),
)


class SubmissionRounding:
    """`outputs` are period × resource. `claimed` has, by period, the objective and the worst case
    of the offers before rounding. `read_back` gives the offers that a file of these rows makes."""

    def __init__(
        self,
        evaluator: Evaluator,
        offers: Offers,
        outputs: Floats,
        claimed: Floats,
        read_back: Callable[[Sequence[Row]], Offers],
    ) -> None:
        self._evaluator, self._claimed, self._read_back = evaluator, claimed, read_back
        model, resources = evaluator.problem.envelope, evaluator.problem.company.resources
        self._places = np.array([(t, r) for t in range(len(model.periods)) for r in resources])
        self._unrounded = [
            _unrounded(model, OfferKey(t, r), offers, outputs[t, r])
            for t, r in self._places.tolist()
        ]
        self._is_slow = bool(model.binaries)
        self._noise = len(claimed) * solver_error(claimed[:, 0].mean(), model.options.model)
        # What a cent on every MWh is worth, which no rounding can promise to keep.
        self._a_cent = 0.01 * sum(abs(offer.output) for offer in self._unrounded)
        self._tried: dict[Offers, tuple[list[Rounding], list[Row]]] = {}

    def run(self) -> Evaluation:
        refine(self._evaluator, self._neighbours(), self._noise + self._a_cent)
        return self._evaluator.conclude()

    def run_first_way(self) -> Evaluation:
        self._evaluator.keep(self._evaluator.evaluate(next(self._neighbours())))
        return self._evaluator.best

    @property
    def rows(self) -> list[Row]:
        return self._tried[self._evaluator.best.offers][1]

    @property
    def is_first_way(self) -> bool:
        return self._evaluator.best.offers == next(iter(self._tried))

    @property
    def material_loss(self) -> float:
        """0 if it is no more than any rounding may cost."""
        loss = float(self._losses().sum())
        return loss if loss > self._noise + self._a_cent else 0.0

    def _losses(self) -> Floats:
        """By period: of the objective or the worst case, whichever loses more in all."""
        best = self._evaluator.best
        worst = best.problem.scenarios.probabilities @ best.worst_profits
        earned = np.column_stack([best.problem.by_period(best.profits), worst])
        losses = np.where(np.isnan(self._claimed), -np.inf, self._claimed - earned)
        losses[np.isnan(losses)] = np.inf
        return losses[:, losses.sum(axis=0).argmax()]

    def _new(self, ways: list[Rounding]) -> Iterator[Offers]:
        rules = self._evaluator.problem.options.grid.rules
        rows = [offer.rounded(way, rules) for offer, way in zip(self._unrounded, ways, strict=True)]
        if (offers := self._read_back(rows)) not in self._tried:
            self._tried[offers] = ways, rows
            yield offers

    def _neighbours(self) -> Iterator[Offers]:
        yield from self._new(
            [Rounding("apart" if self._is_slow else "nearest")] * len(self._places)
        )
        most = _MOST_COMMITMENTS if self._is_slow else _MOST_CLEARINGS
        for place, group in enumerate(self._groups()):
            allowed = self._noise + (self._a_cent if self._is_slow or place > 1 else 0.0)
            for change in _OTHER_WAYS:
                if self._losses().sum() <= allowed or len(self._tried) >= most:
                    return
                ways = zip(self._tried[self._evaluator.best.offers][0], group, strict=True)
                yield from self._new([w._replace(**change) if moves else w for w, moves in ways])

    def _groups(self) -> list[Bools]:
        """Offers that are rounded another way together: all, each hour's, each seller's, each."""
        (periods, resources), losses = self._places.T, self._losses()
        losing = [periods == at for at in np.argsort(-losses) if losses[at] > 0]
        sellers = [resources == resource for resource in np.unique(resources)]
        everything = np.ones(len(periods), bool)
        pairs = (hour & seller for hour in losing for seller in sellers)
        return [everything, everything, *losing, *sellers, *pairs]


def _unrounded(model: MarketModel, key: OfferKey, offers: Offers, output: float) -> Unrounded:
    """`key` is that of the resource's energy in one period."""
    period, resource, reserve, costs = model.periods[key.period], key.resource, {}, []
    for held, slot in model.slots.of(resource, RESERVE).items():
        if held.period == key.period and held in offers:
            name = model.inputs.devices["reserves"].products[held.service].name
            reserve[name] = offers[held].mw[0], offers[held].price[0]
            costs.append(slot.cost.price[0])
    if resource >= model.unit_count:
        sides = key._replace(product=CHARGE), key._replace(product=DISCHARGE)
        charge, discharge = (offers[side] for side in sides)
        taken, given = (model.slots.of(resource, side.product)[side].cost.mw[0] for side in sides)
        mw = [*-np.cumsum(charge.mw)[::-1], 0.0, *np.cumsum(discharge.mw)]
        price = charge.price[::-1] + discharge.price
        row = Row(period.label, resource, np.array(mw), np.array(price), reserve=reserve)
        return Unrounded(row, output, (-taken, given), None, tuple(costs))
    at, units, nothing = model.unit_hour(key), period.case.units, Steps((), ())
    low, high = (model.minimum[at], units.pmax[resource]) if model.is_on[at] else (0.0, 0.0)
    steps = offers.get(key, nothing)
    row = Row(
        *(period.label, resource),
        *(low + np.cumsum([0.0, *(steps.mw or [0.0])]), np.array(steps.price or [0.0])),
        no_load=next(iter(offers.get(key._replace(product=NO_LOAD), nothing).price), None),
        starts=offers.get(key._replace(product=STARTUP), nothing).price,
        reserve=reserve,
    )
    return Unrounded(row, output, (low, high), units.cost[resource], tuple(costs))
