"""What a committable unit's starts and stops cost, for many ways of running it at once."""

from functools import cache

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.data.minimum_times import held_until, kind_of_start
from pybid.data.offers import STARTUP
from pybid.market.accounts import LONG_AGO
from pybid.market.model import MarketModel
from pybid.market.resources.commitment import ON, figures_of, start_prices, starts_left


class StartStopCosts:
    """Units are numbered among the committable ones. Costs are as offered in the open `model`."""

    def __init__(self, model: MarketModel) -> None:
        inputs, hours, self._timeline = model.inputs, len(model.periods), model.timeline
        self._listed = [inputs.devices["commitment"][unit] for unit in model.committable.tolist()]
        self._before, prices = inputs.before.hours_on[model.committable], start_prices(inputs)
        for key, steps in inputs.offers.only(STARTUP).items():
            prices[key.resource][key.period] = steps.price
        self._prices, is_on = list(prices.values()), model.columns.product == ON
        sides = model.terms.lower, model.terms.upper
        self._must, self._may = (side[is_on].reshape(hours, -1) > 0 for side in sides)
        stops = figures_of(inputs, "commitment", "shutdown_cost", 0.0).reshape(hours, -1)
        self._stops, self._most = (
            stops[:, model.committable],
            starts_left(inputs)[:, model.committable],
        )
        self._of, self._flips = cache(self._of_one), cache(self._flips_of)

    def of(self, on: Bools) -> Floats:
        """Starts and stops × period × unit. A stop costs ∞ where a unit may not run so."""
        each = [self._of(unit, own.tobytes()) for unit, own in enumerate(on.T)]
        return np.stack(each, axis=-1) if each else np.zeros((2, *on.shape))

    def _of_one(self, unit: int, on: bytes) -> Floats:
        return self._costs(unit, np.frombuffer(on, bool)[None])[:, 0]

    def flips(self, unit: int, on: Bools) -> tuple[Bools, Floats]:
        """Each way to switch one run of hours: those that change, and what starts and stops add."""
        return self._flips(unit, on.tobytes())

    def _flips_of(self, unit: int, own: bytes) -> tuple[Bools, Floats]:
        on = np.frombuffer(own, bool)
        first, last = np.triu_indices(len(on))
        hour = np.arange(len(on))
        is_end = on[first] == on[last]
        first, last = first[is_end, None], last[is_end, None]
        changed = (first <= hour) & (hour <= last) & (on == on[first])
        added = (self._costs(unit, on ^ changed) - self._of(unit, own)[:, None]).sum(axis=2)
        return changed[np.isfinite(added[1])], added[:, np.isfinite(added[1])]

    def _costs(self, unit: int, ways: Bools) -> Floats:
        each, before = self._listed[unit], self._before[unit]
        lags, costs = np.array([lag for lag, _ in each.starts]), np.zeros((2, *ways.shape))
        was_on = np.full(len(ways), before > 0) if before else ways[:, 0]
        timeline, minimums = self._timeline, [each.min_down, each.min_up]
        ends = held_until(timeline, timeline.starts[:, None], minimums)
        # A minimum time that is carried in is already among the bounds.
        began, free_from = (
            np.full(len(ways), -float(abs(before) or LONG_AGO)),
            np.zeros(len(ways), int),
        )
        starts = np.zeros((len(self._most), len(ways)))
        for hour, on in enumerate(ways.T):
            switched, day = on != was_on, timeline.day[hour]
            starts[day] += switched & on
            kind = kind_of_start(lags, timeline.starts[hour] - began)
            costs[0, :, hour] = (switched & on) * self._prices[unit][hour, kind]
            is_early = switched & (hour < free_from)
            is_barred = is_early | np.where(on, ~self._may[hour, unit], self._must[hour, unit])
            is_barred |= starts[day] > self._most[day, unit]
            costs[1, :, hour] = np.where(
                is_barred, np.inf, (switched & ~on) * self._stops[hour, unit]
            )
            was_on, began[switched] = on, timeline.starts[hour]
            free_from[switched] = ends[hour, on[switched].astype(int)]
        return costs
