"""A market's rules for offers. docs/reference/rules.md has the sources of the presets' figures."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pybid.data.arrays import Floats

# What a committed unit's revenue is topped up to: its offers, no more than its cost, or nothing.
MakeWhole: TypeAlias = Literal["offered", "cost", "none"]

_NEAR = 1e-6  # $/MWh, or ticks


@dataclass(frozen=True)
class Rules:
    """Prices are in $/MWh. A rule that is None does not apply."""

    cap: float | None = None
    floor: float | None = None
    segments: int | None = None
    tick: float | None = None
    markup: float | None = None  # the most that a price may exceed cost, as a share of it
    rounding: float | None = None  # with no tick: the step of our offers, though not of given ones
    mw_tick: float | None = None  # the step of a submission's MW
    make_whole: MakeWhole = "offered"
    imbalance: float | None = None  # on an exchange: the share by which it worsens the price

    @property
    def step(self) -> float | None:
        return self.tick or self.rounding

    def allowed_range(self, cost: float) -> tuple[float, float]:
        """The lowest and the highest price on the tick, for a segment with this cost."""
        low = -np.inf if self.floor is None else self.floor
        high = min(np.inf if self.cap is None else self.cap, self._marked_up(cost))
        if (step := self.step) is None:
            return low, high
        steps = np.ceil(low / step - _NEAR), np.floor(high / step + _NEAR)
        return float(steps[0] * step), float(steps[1] * step)

    def _marked_up(self, cost: float) -> float:
        return (
            np.inf if self.markup is None or cost == np.inf else cost + self.markup * max(cost, 0.0)
        )

    def nearest_allowed(self, prices: Floats, cost: float) -> Floats:
        """Never turns the order of two prices round, so a curve that never falls stays so."""
        if self.step is not None:
            prices = np.round(prices / self.step) * self.step
        return np.clip(prices, *self.allowed_range(cost))

    def at_cost(self, costs: Floats) -> Floats:
        return np.array([self.nearest_allowed(cost, cost) for cost in costs])

    def broken_by(self, segment: int, price: float, cost: float) -> str:
        """The rule that a segment, counted from 0, breaks, in words, or nothing."""
        if self.segments is not None and segment >= self.segments:
            return f"the most segments allowed is {self.segments}"
        if self.cap is not None and price > self.cap + _NEAR:
            return f"the price {price:.10g} is above the cap of {self.cap:g}"
        if self.floor is not None and price < self.floor - _NEAR:
            return f"the price {price:.10g} is below the floor of {self.floor:g}"
        if self.tick is not None and abs(price - round(price / self.tick) * self.tick) > _NEAR:
            return f"the price {price:.10g} is not a multiple of the tick of {self.tick:g}"
        if price > self._marked_up(cost) + _NEAR:
            return (
                f"the price {price:.10g} is above {self._marked_up(cost):.10g}, which is the "
                f"markup of {self.markup:.2%} on a cost of {cost:.10g}"
            )
        return ""


PRESETS = {
    "aeso": Rules(cap=999.99, floor=0.0, tick=0.01, make_whole="none"),
    "caiso": Rules(cap=1000.0, floor=-150.0),
    "ercot": Rules(
        cap=5000.0, floor=-250.0, segments=10, rounding=0.01, mw_tick=0.1, make_whole="cost"
    ),
    "jepx": Rules(cap=999_990.0, floor=0.0, tick=10.0, mw_tick=0.1),
    "omie": Rules(cap=4000.0, floor=-500.0, segments=25, tick=0.01, mw_tick=0.1),
    "pjm": Rules(cap=1000.0),
}
