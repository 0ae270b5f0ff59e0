"""What stored and limited energy is worth in real time: what it would earn in the rest of the day,
at the day-ahead prices.

Each offers a step of its own either side of its schedule, so that it leaves that only for a gain.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pybid.data.arrays import Floats, Ints, sums
from pybid.data.devices import Limit, StorageResource
from pybid.data.offers import CHARGE, DISCHARGE, ENERGY
from pybid.market.clearing import Clearing
from pybid.market.resources import limits, storage
from pybid.market.resources.balancing import Allowance

_MARGIN = 0.01  # $/MWh
_NO_MW = 1e-6
_FAR = 1e6  # MW or MWh


class Staircase(NamedTuple):
    """Prices between rising edges."""

    edges: Floats
    prices: Floats

    def within(self, low: float, high: float) -> "Staircase":
        """Its first and last prices go on beyond its ends."""
        inner = self.edges[1:-1]
        edges = np.array([low, *inner[(inner > low + _NO_MW) & (inner < high - _NO_MW)], high])
        return Staircase(edges, self.prices[inner.searchsorted((edges[:-1] + edges[1:]) / 2)])

    def parted(self, at: float, by: float) -> "Staircase":
        """With its prices so much higher above this edge, and lower below it."""
        low, high = self.edges[[0, -1]]
        if not low + _NO_MW < at < high - _NO_MW:
            return Staircase(self.edges, self.prices + (by if at < (low + high) / 2 else -by))
        below, above = self.within(low, at), self.within(at, high)
        prices = np.append(below.prices - by, above.prices + by)
        return Staircase(np.append(below.edges, above.edges[1:]), prices)

    def joined(self) -> "Staircase":
        is_new = np.diff(self.prices.round(6), prepend=np.nan) != 0
        return Staircase(np.append(self.edges[:-1][is_new], self.edges[-1]), self.prices[is_new])


def _falling(first: float, widths: Floats, prices: Floats) -> Staircase:
    order = np.argsort(-prices, kind="stable")
    return Staircase(first + np.append(0.0, widths[order].cumsum()), prices[order])


class StoredEnergy:
    """Of one day-ahead clearing. A period is *under way* with so many `hours` of it left."""

    def __init__(self, ahead: Clearing) -> None:
        self._model = model = ahead.model
        self._solution, self._dispatch = ahead.solution, model.dispatch(ahead.solution)
        self._periods, self._count = len(model.periods), len(model.resources) - model.unit_count
        self._limits = model.inputs.devices.get("limits", ())
        self.budgets = [at for at, limit in enumerate(self._limits) if limit.is_budget]
        sold = np.isin(model.columns.product, [ENERGY, DISCHARGE])
        # The price of energy that can't be made up later in the day.
        self._urgent = 2 * max(
            np.abs(model.columns.cost[sold]).max(initial=1), ahead.solution.lmp.max()
        )
        self._urgent = min(self._urgent, 0.5 * (model.options.voll or np.inf))
        self._values: dict[tuple[int, int], Staircase] = {}

    def _by_store(self, figures: Floats, product: str) -> Floats:
        return figures[self._model.columns.product == product].reshape(self._periods, self._count)

    @cached_property
    def levels(self) -> Floats:
        """As scheduled: before each period and after the last, by storage resource."""
        after = self._by_store(self._solution.controls, storage.LEVEL)
        first = storage.levels_before(self._model.inputs)[0] if self._count else after[0]
        return np.vstack([np.where(np.isnan(first), after[-1], first), after])

    @cached_property
    def _prices(self) -> tuple[Floats, Floats]:
        """Period × resource: what it pays to charge and gets to discharge, net of its limits."""
        model = self._model
        paid = self._solution.lmp @ model.structure.active - self._of_limits(
            range(len(self._limits))
        )
        return -self._by_store(paid, CHARGE), self._by_store(paid, DISCHARGE)

    def _of_limits(self, numbers: Sequence[int]) -> Floats:
        """By column: what these limits' shadow prices add to its offer."""
        model = self._model
        if not numbers:
            return np.zeros(len(model.columns.period))
        own = [self._limits[number] for number in numbers]
        limit, column, weight = limits.terms_in(own, model.inputs, model.columns, model.minimum)
        prices = limits.shadow_prices(self._dispatch)[list(numbers)][
            limit, model.columns.period[column]
        ]
        return sums(column, weight * prices, len(model.columns.period))

    def _value(self, row: int, period: int) -> Staircase:
        """Of each MWh of its level after this period. The day is to end as scheduled."""
        kept = self._periods - self._model.inputs.window.look_ahead
        for t in reversed(range(period, kept)) if (row, period) not in self._values else ():
            store = self._model.inputs.stores[t * self._count + row]
            if t == kept - 1:
                edges = self.levels[kept, row] + np.array([-_FAR, 0.0, _FAR])
                value = Staircase(edges, np.array([self._urgent, 0.0]))
            else:
                value = self._before(
                    self._values[row, t + 1], row, t + 1, self._model.timeline.hours[t + 1]
                )
            if not np.isnan(store.level):
                value = value.parted(store.level, -self._urgent)
            value = value.within(store.minimum, store.mwh)
            beyond = [self._urgent, -store.spill_cost if store.inflow else -self._urgent]
            ends = np.maximum(beyond[0], value.prices[0]), np.minimum(beyond[1], value.prices[-1])
            edges = np.array([-_FAR, *value.edges, _FAR])
            self._values[row, t] = Staircase(edges, np.array([ends[0], *value.prices, ends[1]]))
        return self._values[row, period]

    def _before(self, value: Staircase, row: int, period: int, hours: float) -> Staircase:
        """Of the level so many hours before the end of this period."""
        store, (paid, got) = self._model.inputs.stores[period * self._count + row], self._prices
        into, out = store.charge_efficiency, store.discharge_efficiency
        taken = (store.charge_mw - store.least_charge_mw) * (not store.least_mw) * into
        given = (store.mw - store.least_mw) * (not store.least_charge_mw) / out
        forced = store.inflow + store.least_charge_mw * into - store.least_mw / out
        widths = np.append(np.diff(value.edges), hours * np.array([taken, given, store.inflow]))
        own = paid[period, row] / into, (got[period, row] - store.cost) * out, -store.spill_cost
        edges, prices = _falling(
            value.edges[0] - hours * (taken + forced), widths, np.append(value.prices, own)
        )
        kept = (1 - store.loss) ** hours
        return Staircase(edges / kept, prices * kept)

    def offer(
        self, row: int, store: StorageResource, level: float, period: int, hours: float, left: float
    ) -> tuple[float, ...]:
        """As in `HourlyOffers`, for an interval of so many `hours`, after which some are `left` of
        the period. `store` is as it really stands."""
        value = self._before(self._value(row, period), row, period, left)
        into, out = store.charge_efficiency, store.discharge_efficiency
        idle = level * (1 - store.loss) ** hours + store.inflow * hours
        taken = np.clip((store.mwh - idle) / into / hours, 0.0, store.charge_mw)
        given = np.clip((idle - store.minimum) * out / hours, 0.0, store.mw)
        mw = (
            self._by_store(self._solution.controls, side)[period, row]
            for side in (DISCHARGE, CHARGE)
        )
        net = np.subtract(*mw)
        # Both go from idle outwards, and as the level does: a discharge's is turned about.
        bids = Staircase((value.edges - idle) / into / hours, value.prices * into)
        asks = Staircase(
            (idle - value.edges[::-1]) * out / hours, store.cost + value.prices[::-1] / out
        )
        sides = (
            bids.within(0.0, taken).parted(-net, -_MARGIN).joined(),
            asks.within(0.0, given).parted(net, _MARGIN).joined(),
        )
        steps = np.zeros((max(len(side.prices) for side in sides), 2, 2))
        for at, (edges, prices) in enumerate(sides):
            steps[: len(prices), at] = np.array([np.diff(edges), prices]).T
        return tuple(steps.round(9).ravel().tolist())

    @cached_property
    def planned(self) -> Floats:
        """Limit × period: its weighted MW, as scheduled."""
        if not self._limits:
            return np.zeros((0, self._periods))
        return limits.outputs_in(self._limits, self._dispatch)

    @cached_property
    def _margins(self) -> Floats:
        """By column: what one more MW would earn over its offer; for storage, over its cost."""
        model = self._model
        is_storage = np.isin(model.columns.product, [CHARGE, DISCHARGE])
        asked = np.where(is_storage, model.columns.cost, model.terms.price)
        return model.effective_prices(self._solution) - asked

    def allowance(
        self, number: int, overused: float, period: int, hours: float, left: float
    ) -> Allowance:
        """Of a budget of which so many MWh more than scheduled have been used."""
        timeline, limit = self._model.timeline, self._limits[number]
        span = timeline.day_of(period) if limit.per == "day" else range(self._periods)
        to_come = np.where(np.arange(self._periods) > period, timeline.hours, 0.0)
        to_come[period], to_come[span.stop :] = left, 0.0
        when, weight, spared, width, margins = self._uses(number)
        # From here on MWh count from the schedule: those of the later periods, by what they earn.
        later = _falling(float(-spared @ to_come[when]), width * to_come[when], margins)
        least, most = self._slack(number, span) - overused
        # What it uses now, the later periods must forgo; and below the least, they must make up.
        gaining = int((later.prices > 0).sum())
        made_up, forgone = later.edges[gaining:][::-1], later.edges[: gaining + 1][::-1]
        edges = np.concatenate([[-np.inf], least - made_up, most - forgone]) / hours
        urgent = self._urgent / np.abs(weight).min(initial=1.0)
        prices = [-urgent, *later.prices[gaining:][::-1], 0.0, *later.prices[:gaining][::-1]]
        now, lowest = self.planned[number, period], -spared @ (when == period)
        ends = min(-now, lowest) - self._reach(limit), np.clip(edges[-1], lowest, _FAR)
        stairs = Staircase(edges, np.array(prices)).within(*ends).parted(0.0, _MARGIN).joined()
        return Allowance(limit, stairs.edges + now, stairs.prices)

    def _uses(self, number: int) -> tuple[Ints, Floats, Floats, Floats, Floats]:
        """By column of a budget: its period and weight; and in weighted MW, what it could spare,
        its whole range, and what each one earns."""
        model, limit = self._model, self._limits[number]
        _, column, weight = limits.terms_in([limit], model.inputs, model.columns, model.minimum)
        column, weight = column[weight != 0], weight[weight != 0]
        low, high = np.clip([model.terms.lower[column], model.terms.upper[column]], -_FAR, _FAR)
        spared = weight * (self._solution.controls[column] - np.where(weight > 0, low, high))
        margins = (self._margins + self._of_limits([number]))[column] / weight
        width = np.abs(weight) * (high - low)
        return model.columns.period[column], weight, np.abs(spared), width, margins

    def _slack(self, number: int, span: range) -> Floats:
        """The MWh by which a budget's use may fall and rise from the schedule's."""
        rows, timeline = self._dispatch.block(limits.BUDGETS)[0], self._model.timeline
        row = np.flatnonzero(rows.tags["limit"] == number)[timeline.day[span.start]]
        scheduled = self.planned[number, span] @ timeline.hours[span]
        least, most = (rows.tags[side][row] - scheduled for side in ("least", "most"))
        return np.array([min(least, 0.0), max(most, 0.0)])

    def _reach(self, limit: Limit) -> float:
        """The most by which its weighted MW could lie below 0."""
        model, stores = self._model, self._model.inputs.devices.get("storage", ())
        sizes = np.maximum(np.abs(model.case.units.pmin), model.case.units.pmax).clip(max=_FAR)
        units = sum(abs(weight) * sizes[row] for row, weight in limit.units)
        return (
            1
            + units
            + sum(abs(w) * max(stores[r].mw, stores[r].charge_mw) for r, w in limit.stores)
        )
