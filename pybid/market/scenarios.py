"""A horizon's model in each of its scenarios, with some units' segments common to them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Case
from pybid.data.changes import Changes
from pybid.data.costs import Cost, Piecewise, Polynomial
from pybid.data.forecast_errors import Seed
from pybid.data.horizon import Horizon
from pybid.data.hours import Hour
from pybid.data.offers import ENERGY, OfferKey, Offers, Steps
from pybid.data.segments import SubmittedOffer, at_most, offer_at_cost
from pybid.market.builder import MarketOptions, ModelInputs, Period
from pybid.market.model import MarketModel

MEAN = -1  # in place of a scenario's index


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A horizon with none has one that is certain.

    The `bidders` are the units that make one offer for all scenarios. One that has less available
    in a scenario keeps its first segments there, and loses its last.
    """

    case: Case
    horizon: Horizon
    options: MarketOptions
    bidders: tuple[int, ...] = ()
    _models: dict[int, MarketModel] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[object, ...]:
        """Another process builds only the models that it is asked for."""
        return type(self), (self.case, self.horizon, self.options, self.bidders)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def names(self) -> list[str]:
        return [scenario.name for scenario in self.horizon.hours[0].scenarios] or [""]

    @cached_property
    def probabilities(self) -> Floats:
        return _probabilities(self.horizon.hours[0])

    @cached_property
    def _widest_hours(self) -> tuple[Hour, ...]:
        """The horizon's own, unless forecast errors may give the bidders more."""
        hours, errors = self.horizon.hours, self.horizon.errors
        return tuple(errors.at_most(hour, self.bidders) for hour in hours) if errors else hours

    @cached_property
    def envelope(self) -> MarketModel:
        """The mean scenario, but with all that the bidders have in any: it sets the segments."""
        cases = [capacity_envelope(self.case, hour, self.bidders) for hour in self._widest_hours]
        model, most = self._built(cases, MEAN, {}), self.options.most_segments
        joined = {}
        for key, slot in model.slots.of_all(self.bidders if most else (), ENERGY).items():
            at = model.unit_hour(key)
            if most and len(slot.columns) > most and at not in model.submitted:
                curve = cases[key.period].units.cost[key.resource]
                edges = at_most(model.offer(at).edges, most)
                offer = offer_at_cost(curve, edges, f"unit {key.resource + 1}")
                joined[key] = Steps.of(offer.mw, offer.price)
        return model.with_segments(Offers(joined))

    def model(self, index: int) -> MarketModel:
        if not self.horizon.has_scenarios and self._widest_hours == self.horizon.hours:
            return self.envelope
        if index not in self._models:
            common = self.envelope.standing(self.bidders, ENERGY) if self.bidders else {}
            cases = [_case_in(self.case, hour, index) for hour in self.horizon.hours]
            self._models[index] = self._built(cases, index, common)
        return self._models[index]

    def drawn(self, seed: Seed) -> Horizon:
        """One of the scenarios, by their probabilities, with one draw of the forecast errors."""
        horizon, hours = self.horizon, self.horizon.hours
        index = int(np.random.default_rng([*seed, 1]).choice(len(self), p=self.probabilities))
        if horizon.has_scenarios:
            hours = tuple(hour.under(hour.scenarios[index]) for hour in hours)
        if horizon.errors:
            hours = horizon.errors.drawn(hours, seed, self.bidders, len(self.case.units))
        states = {name: own[index : index + 1] for name, own in horizon.states.items()}
        return replace(horizon, hours=hours, states=states, errors=None)

    def drawn_model(self, seed: Seed, offers: Offers) -> MarketModel:
        """On the segments of these offers."""
        draw = replace(self, horizon=self.drawn(seed))
        cases = [hour.applied_to(self.case) for hour in draw.horizon.hours]
        return draw._built(cases, 0, offers.only(ENERGY))

    def named(self, reasons: Sequence[str]) -> str:
        """Every scenario with a reason is named; the first few have their own."""
        lost = {name: why for name, why in zip(self.names, reasons, strict=True) if why}
        told = [f"scenario {name}: {why}" if name else why for name, why in lost.items()]
        rest = f"; likewise scenario {', '.join(list(lost)[3:])}" if len(told) > 3 else ""
        return "; ".join(told[:3]) + rest

    def periods(self) -> list[Period]:
        """Of a horizon that is certain, with no model built."""
        return self._periods([hour.applied_to(self.case) for hour in self.horizon.hours], MEAN, {})

    def _periods(
        self, cases: Sequence[Case], index: int, common: Mapping[OfferKey, Steps]
    ) -> list[Period]:
        horizon, periods = self.horizon, []
        submitted = [dict(hour.offers) for hour in horizon.hours]
        for key, steps in common.items():
            submitted[key.period][key.resource] = SubmittedOffer.of(steps)
        for case, hour, offers in zip(cases, horizon.hours, submitted, strict=True):
            told = hour.under(hour.scenarios[index]) if hour.scenarios and index != MEAN else hour
            held = _held_on(told.changes) if "commitment" in horizon.devices else ()
            about = self._factors(hour, index), hour.contracts, hour.label, held, hour.time
            periods.append(Period(case, offers, *about))
        return periods

    def _built(
        self, cases: Sequence[Case], index: int, common: Mapping[OfferKey, Steps]
    ) -> MarketModel:
        horizon, periods = self.horizon, self._periods(cases, index, common)
        state = horizon.states[""][index] if "" in horizon.states else None
        inputs = ModelInputs(tuple(periods), self.options, horizon.devices, horizon.links)
        return MarketModel(replace(inputs, window=horizon.window, state=state))

    def _factors(self, hour: Hour, index: int) -> Floats | None:
        chosen = hour.scenarios if index == MEAN else hour.scenarios[index : index + 1]
        told = [*map(hour.under, chosen)] or [hour]
        each = np.array([_offer_factors(one.changes, len(self.case.units)) for one in told])
        factors = _mean(each, self.probabilities)
        factors[list(self.bidders)] = 1.0
        return factors if (factors != 1).any() else None


def _probabilities(hour: Hour) -> Floats:
    return np.array([scenario.probability for scenario in hour.scenarios] or [1.0])


def _held_on(changes: Changes) -> tuple[int, ...]:
    told = changes.items()
    return tuple(row for (kind, row, what), on in told if on and (kind, what) == ("unit", "on"))


def _case_in(case: Case, hour: Hour, index: int) -> Case:
    if index == MEAN:
        return _mean_case(hour.cases(case), _probabilities(hour))
    return (hour.under(hour.scenarios[index]) if hour.scenarios else hour).applied_to(case)


def capacity_envelope(case: Case, hour: Hour, units: Sequence[int]) -> Case:
    """The case whose limits and costs the offers of these units are made for."""
    cases = hour.cases(case)
    if not hour.scenarios:
        return cases[0]
    mean = _mean_case(cases, _probabilities(hour))
    own, limits = list(units), {"pmin": mean.units.pmin.copy(), "pmax": mean.units.pmax.copy()}
    on = np.array([case.units.in_service[own] for case in cases])
    for name, limit in limits.items():
        each = np.array([getattr(case.units, name)[own] for case in cases])
        limit[own] = each.max(axis=0, where=on | ~on.any(axis=0), initial=-np.inf)
    return replace(mean, units=replace(mean.units, pmin=limits["pmin"], pmax=limits["pmax"]))


def _offer_factors(changes: Changes, unit_count: int) -> Floats:
    factors = np.ones(unit_count)
    for target, value in changes.items():
        if target.quantity == "offer_factor":
            factors[target.row if target.kind == "unit" else slice(None)] *= value
    return factors


def _mean(rows: Floats, probabilities: Floats) -> Floats:
    """Exact where all rows agree, so that what no scenario changes stays as it is."""
    same = (rows == rows[0]).all(axis=0)
    return rows[0].copy() if same.all() else np.where(same, rows[0], probabilities @ rows)


def _mean_case(cases: Sequence[Case], probabilities: Floats) -> Case:
    """Mean load, limits and costs. A unit that is off counts as 0 MW; a branch goes by majority."""
    first = cases[0]
    on = np.array([case.units.in_service for case in cases])

    def limit(name: str) -> Floats:
        each = np.array([getattr(case.units, name) for case in cases])
        return _mean(np.where(on | ~on.any(axis=0), each, 0.0), probabilities)

    def load(name: str) -> Floats:
        return _mean(np.array([getattr(case.buses, name) for case in cases]), probabilities)

    curves = zip(*(case.units.cost for case in cases), strict=True)
    cost = tuple(_mean_cost(each, probabilities) for each in curves)
    units = replace(first.units, in_service=on.max(axis=0), cost=cost)
    lines_on = probabilities @ np.array([case.branches.in_service for case in cases]) > 0.5 - 1e-9
    return replace(
        first,
        buses=replace(first.buses, pd=load("pd"), qd=load("qd")),
        units=replace(units, pmin=limit("pmin"), pmax=limit("pmax")),
        branches=replace(first.branches, in_service=lines_on),
    )


def _mean_cost(curves: Sequence[Cost], probabilities: Floats) -> Cost:
    if all(curve is curves[0] or curve == curves[0] for curve in curves):
        return curves[0]
    if pieces := [curve.mw for curve in curves if isinstance(curve, Piecewise)]:
        mw = max(pieces, key=lambda points: points[-1])
        dollars = _mean(np.array([c.running_cost(np.array(mw)) for c in curves]), probabilities)
        return Piecewise(mw, tuple(dollars.tolist()))
    terms = [curve.coefficients for curve in curves if isinstance(curve, Polynomial)]
    padded = np.array([np.pad(each, (0, max(map(len, terms)) - len(each))) for each in terms])
    return Polynomial(tuple(_mean(padded, probabilities).tolist()))
