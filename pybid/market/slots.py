"""Where each offer stands among a program's columns, so that others need no other program."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.offers import OfferKey, Offers, Steps
from pybid.engines.problem import Terms


@dataclass(frozen=True, eq=False)
class Slot:
    """Each step of the offer is one column."""

    columns: Ints
    standing: Steps  # as the market's tables offer it
    cost: Steps  # all its MW, at their true cost

    def lay(self, steps: Steps, price: Floats, upper: Floats) -> None:
        """Steps beyond the MW that it has are cut off."""
        if steps.mw == self.cost.mw:
            price[self.columns], upper[self.columns] = steps.price, steps.mw
            return
        count = min(len(steps.price), len(self.columns))
        upper[self.columns] = 0.0
        upper[self.columns[:count]] = np.minimum(steps.mw[:count], self.cost.mw[:count])
        price[self.columns[:count]] = steps.price[:count]


@dataclass(frozen=True, eq=False)
class StorageSlot(Slot):
    """Its one column is priced as the first step. Where the tables offer several, that column is
    the sum of the `parts`, each priced at what its step adds."""

    sign: float  # a bid to buy lowers the operator's cost by its price
    parts: Ints

    def lay(self, steps: Steps, price: Floats, upper: Floats) -> None:
        count = min(len(steps.mw), max(len(self.parts), 1))
        mw, asked = steps.mw[:count], self.sign * np.array(steps.price[:count]) + 0.0
        upper[self.columns], upper[self.parts] = min(sum(mw), self.cost.mw[0]), 0.0
        price[self.columns[: len(asked)]] = asked[:1]
        if len(own := self.parts[:count]):
            upper[own], price[own] = mw, asked - asked[0]


@dataclass(frozen=True, eq=False)
class CommitmentSlot(Slot):
    """Its columns are commitment variables, priced at `base + weights @ prices`."""

    weights: Floats
    base: float = 0.0

    def lay(self, steps: Steps, price: Floats, upper: Floats) -> None:
        price[self.columns] = self.base + self.weights @ steps.price


# Gives one resource's slots for one product.
SlotMaker: TypeAlias = Callable[[int], Iterable[tuple[OfferKey, Slot]]]


class Slots:
    """Made when they are first asked for, since few resources' offers ever change."""

    def __init__(self, makers: Mapping[str, SlotMaker]) -> None:
        self._makers = makers
        self._made: dict[tuple[int, str], dict[OfferKey, Slot]] = {}

    def of(self, resource: int, product: str) -> Mapping[OfferKey, Slot]:
        if (resource, product) not in self._made:
            maker = self._makers.get(product)
            self._made[resource, product] = dict(maker(resource)) if maker else {}
        return self._made[resource, product]

    def get(self, key: OfferKey) -> Slot | None:
        """None where the resource has no such offer to make, as when it is out of service."""
        return self.of(key.resource, key.product).get(key)

    def of_all(self, resources: Iterable[int], *products: str) -> dict[OfferKey, Slot]:
        """For these products, or for all: product by product, and then period by period."""
        resources, slots = list(resources), dict[OfferKey, Slot]()
        for product in products or self._makers:
            found = [pair for number in resources for pair in self.of(number, product).items()]
            slots.update(sorted(found, key=lambda pair: pair[0].period))
        return slots

    def laid(self, terms: Terms, offers: Offers) -> Terms:
        price, upper = terms.price.copy(), terms.upper.copy()
        for key, steps in offers.items():
            if (slot := self.get(key)) is not None:
                slot.lay(steps, price, upper)
        return replace(terms, price=price, upper=np.maximum(upper, terms.lower))
