"""The conduct test: offers beside their reference levels, and the market with some capped there."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.mitigation import Levels
from pybid.data.offers import ENERGY, NO_LOAD, NO_OFFERS, STARTUP, OfferKey, Offers, Steps
from pybid.market.capacity import derated, restored, unoffered
from pybid.market.model import MarketModel
from pybid.market.opportunity import opportunity_costs, with_opportunity
from pybid.market.resources.commitment import hourly_offers

_NOISE = 1e-6
_TABLES = {STARTUP: "startup_offers", NO_LOAD: "no_load_offers"}


class CommitmentOffer(NamedTuple):
    """A unit's no-load offer in one period, or its start-up offers from the hottest; in $."""

    key: OfferKey
    price: Floats
    cost: Floats
    reference: Floats


class Conduct:
    """Of a model whose commitment variables are open. `offers` are laid over those of its tables.

    Start-up and no-load offers fail for a whole day, under the key of its first period.
    """

    def __init__(self, model: MarketModel) -> None:
        assert model.options.mitigation is not None
        self.rules, self.derates = model.options.mitigation, derated(model)
        self.model = model.variant(offers=NO_OFFERS) if model.inputs.offers else model
        self._references: dict[int, Floats] = {}
        self._restored: dict[tuple[int, ...], Conduct] = {}

    @cached_property
    def _opportunity(self) -> Floats:
        return opportunity_costs(self.model)

    def _levels(self, period: int, unit: int) -> Levels:
        table = self.model.inputs.devices.get("reference_levels", {})
        levels: Levels = table.get(self.model.periods[period].label, {}).get(unit, Levels())
        return levels

    def reference(self, unit_hour: int) -> Floats:
        """By segment. Levels that have their own MW are averaged over it, as costs are."""
        if unit_hour not in self._references:
            offer = self.model.offer(unit_hour)
            price, mw = self._levels(*divmod(unit_hour, self.model.unit_count))[:2]
            if mw:
                ends = offer.minimum + np.cumsum([0.0, *mw, offer.mw.sum()])
                money = np.interp(offer.edges, ends, np.cumsum([0.0, *(np.diff(ends) * price)]))
                levels = (np.diff(money) / offer.mw).round(9)
            elif not price:
                levels = offer.cost + self._opportunity[unit_hour]
            else:
                levels = np.take(price, range(len(offer.mw)), mode="clip")
            self._references[unit_hour] = np.asarray(levels, float)
        return self._references[unit_hour]

    def fails(self, price: Floats, reference: Floats) -> Bools:
        """Of energy. A withheld segment, whose price is infinite, has only the physical test."""
        is_high = self.rules.conduct.is_exceeded(price, reference)
        return np.where(np.isinf(price), self.rules.physical, is_high)

    def cap(self, price: Floats, reference: Floats) -> Floats:
        """A whole curve is capped, since capping one segment could make it fall."""
        stays_off = np.isinf(price) & (not self.rules.physical)
        return np.where(stays_off, price, np.minimum(price, reference))

    @cached_property
    def withheld(self) -> dict[int, float]:
        """By unit-hour, with physical tests: the MW that the tables keep off the market."""
        own = {*self.model.submitted, *self.derates} if self.rules.physical else ()
        mw = {at: unoffered(self.model, at) + self.unavailable(at) for at in own}
        return {at: each for at, each in mw.items() if each}

    def unavailable(self, unit_hour: int) -> float:
        derate = self.derates.get(unit_hour)
        return derate.pmax - derate.declared if derate else 0.0

    def keeps_mw_off(self, key: OfferKey, offers: Offers) -> bool:
        if key.product != ENERGY or not self.rules.physical:
            return False
        at = self.model.unit_hour(key)
        return at in self.withheld or bool(np.isinf(self.asked(at, offers)).any())

    def asked(self, unit_hour: int, offers: Offers) -> Floats:
        """By segment."""
        if (steps := offers.get(self.model.energy_key(unit_hour))) is None:
            return self.model.offer(unit_hour).price
        return steps.on_segments(len(self.model.columns_of(unit_hour)))

    def commitment_offers(self, offers: Offers) -> Iterator[CommitmentOffer]:
        """Those that are made, in the hours in which the unit is in service."""
        model = self.model
        for product, table in _TABLES.items() if model.committable.size else ():
            given = (OfferKey(t, u, product) for t, u, _ in hourly_offers(model.inputs, table))
            for key in sorted(
                {*given, *offers.only(product)}, key=lambda k: (k.resource, k.period)
            ):
                slot = model.slots.get(key)
                if slot is not None and model.is_on[model.unit_hour(key)]:
                    price, cost = offers.get(key, slot.standing).price, np.array(slot.cost.price)
                    yield CommitmentOffer(key, np.array(price), cost, self._level(key, cost))

    def _level(self, key: OfferKey, cost: Floats) -> Floats:
        """Warmer starts keep their share of the coldest."""
        if (level := getattr(self._levels(key.period, key.resource), key.product)) is None:
            return np.array(
                with_opportunity(self.model, key, Steps.of((), cost), self._opportunity).price
            )
        return level * (cost / cost[-1] if cost[-1] > 0 else np.ones(len(cost)))

    def allowed(self, offer: CommitmentOffer) -> Floats:
        """The $ by which it may exceed its reference level."""
        return self.rules.conduct.over(offer.reference, per_mwh=False)

    def fails_by_start(self, offer: CommitmentOffer) -> Bools:
        return offer.price - offer.reference > self.allowed(offer) + _NOISE

    def key_of_day(self, key: OfferKey) -> OfferKey:
        return key._replace(period=self.model.inputs.timeline.day_of(key.period).start)

    def failing(self, offers: Offers) -> list[OfferKey]:
        model = self.model
        laid = (model.unit_hour(key) for key in offers if key.product == ENERGY)
        tested = {*model.submitted, *(at for at in laid if model.is_on[at])}
        high = {at for at in tested if self.fails(self.asked(at, offers), self.reference(at)).any()}
        days = {
            self.key_of_day(offer.key)
            for offer in self.commitment_offers(offers)
            if self.fails_by_start(offer).any()
        }
        energy = map(model.energy_key, sorted(high | self.withheld.keys()))
        return [*energy, *sorted(days, key=lambda key: (key.product, key.resource, key.period))]

    def capped(self, keys: Collection[OfferKey], offers: Offers) -> tuple[MarketModel, Offers]:
        """The model, and the offers to lay over it, once these are mitigated."""
        energy = {self.model.unit_hour(key): key for key in keys if key.product == ENERGY}
        whole, capped = self.with_all_mw(at for at in energy if at in self.withheld), {}
        for at, key in energy.items():
            asked, segments = self.asked(at, offers), whole.model.offer(at)
            if at in self.withheld:  # each new segment takes the price of the same MW, if any
                ends = self.model.offer(at).edges[1:]
                asked = np.append(asked, np.inf)[ends.searchsorted(segments.edges[1:] - _NOISE)]
            capped[key] = Steps.of(segments.mw, self.cap(asked, whole.reference(at)))
        for offer in self.commitment_offers(offers) if len(energy) < len(keys) else ():
            if self.key_of_day(offer.key) in keys:
                capped[offer.key] = Steps.of((), np.minimum(offer.price, offer.reference))
        return whole.model, offers | capped

    def with_all_mw(self, unit_hours: Iterator[int]) -> "Conduct":
        """The same market with these unit-hours' MW put back, and their prices still to give."""
        if (own := tuple(unit_hours)) and own not in self._restored:
            self._restored[own] = Conduct(restored(self.model, own, self.derates))
        return self._restored[own] if own else self
