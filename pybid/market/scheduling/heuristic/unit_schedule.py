"""One unit's schedule: what its starts and stops cost, and the cheapest as a shortest path."""

import numpy as np

from pybid.data.arrays import Bools, Floats
from pybid.market.scheduling.heuristic.arrays import BARRED, OFF, Asked, Market, Units, Work
from pybid.market.scheduling.heuristic.compiled import compiled

_BEFORE = -1  # in place of the period of a start or a stop
_HALVINGS = 10


@compiled
def _start_price(units: Units, unit: int, start: int, stop: int) -> float:
    if stop == _BEFORE:
        return units.first_start_price[unit, start]
    kind = 0
    while stop < units.first_stop[unit, start, kind]:
        kind += 1
    return units.start_price[unit, start, kind]


@compiled
def start_stop_cost(units: Units, asked: Asked, work: Work, unit: int, on: Bools) -> float:
    """Of a schedule that keeps its minimum times. Its starts are noted in the outcome."""
    was_on = on[0] if units.before[unit] == 0 else units.before[unit] > 0
    cost, stop = BARRED if _has_too_many_starts(units, unit, on) else 0.0, _BEFORE
    for t in range(len(on)):
        if (on[t] and not units.may[unit, t]) or (units.must[unit, t] and not on[t]):
            cost += BARRED
        work.outcome.starts[unit, t] = 0.0
        if on[t] and not was_on:
            work.outcome.starts[unit, t] = _start_price(units, unit, t, stop)
            cost += work.outcome.starts[unit, t] * asked.startup[unit]
        elif was_on and not on[t]:
            cost, stop = cost + units.stop_price[unit], t
        was_on = on[t]
    return cost


@compiled
def _has_too_many_starts(units: Units, unit: int, on: Bools) -> bool:
    was_on, starts = on[0] if units.before[unit] == 0 else units.before[unit] > 0, 0
    for t in range(len(on)):
        starts = (starts if t and units.day[t] == units.day[t - 1] else 0) + (on[t] and not was_on)
        if starts > units.most_starts[unit, units.day[t]]:
            return True
        was_on = on[t]
    return False


@compiled
def shortest_path(
    units: Units, asked: Asked, work: Work, unit: int, on_costs: Floats, path: Bools
) -> None:
    """`on_costs` are by period: what being on adds to the cost of being off.

    Starts get dearer until there are few enough, at about the least price that does so.
    """
    _priced_path(units, asked, work, unit, on_costs, path, 0.0)
    if _has_too_many_starts(units, unit, path):
        low, high = 0.01, BARRED / 10
        for _ in range(_HALVINGS):
            price = np.sqrt(low * high)
            _priced_path(units, asked, work, unit, on_costs, path, price)
            low, high = (price, high) if _has_too_many_starts(units, unit, path) else (low, price)
        _priced_path(units, asked, work, unit, on_costs, path, high)


@compiled
def _priced_path(
    units: Units, asked: Asked, work: Work, unit: int, on_costs: Floats, path: Bools, more: float
) -> None:
    """Each start costs so much `more`."""
    periods, before, now = len(path), units.before[unit], work.now
    total, started, stopped = work.table[0], work.table[1], work.table[2]
    cheapest_stop = work.table[3]
    last_stop, last_start, which_stop = work.links[0], work.links[1], work.links[2]
    total[0] = 0.0
    for t in range(periods):
        cost = BARRED if not units.may[unit, t] else on_costs[t]
        total[t + 1] = total[t] + (-BARRED if units.must[unit, t] else cost)
    # `started[t]` is the least cost up to a start in t, less `total[t]`. A minimum time that is
    # carried in is already among `must` and `may`.
    running, running_from = 0.0 if before >= 0 else np.inf, _BEFORE
    may_stop = may_start = 0
    for t in range(periods):
        while may_stop < t and units.up_until[unit, may_stop] <= t:
            if started[may_stop] < running:
                running, running_from = started[may_stop], may_stop
            may_stop += 1
        while may_start < t and units.down_until[unit, may_start] <= t:
            may_start += 1
        stopped[t], last_start[t] = running + total[t] + units.stop_price[unit], running_from
        least, last_stop[t] = np.inf, _BEFORE
        if t > 0:
            stopped[t] += now.stop_loss[unit, t - 1]
        if t > 0 and cheapest_stop[t - 1] < stopped[t]:
            cheapest_stop[t], which_stop[t] = cheapest_stop[t - 1], which_stop[t - 1]
        else:
            cheapest_stop[t], which_stop[t] = stopped[t], t
        if before <= 0:
            least = units.first_start_price[unit, t] * asked.startup[unit]
        end = may_start
        for kind in range(units.first_stop.shape[2]):
            first = min(units.first_stop[unit, t, kind], end)
            if first < end:
                stop = which_stop[end - 1]
                if stop < first:
                    stop = first
                    for later in range(first + 1, end):
                        stop = later if stopped[later] < stopped[stop] else stop
                cost = stopped[stop] + units.start_price[unit, t, kind] * asked.startup[unit]
                if cost < least:
                    least, last_stop[t] = cost, stop
            end = first
        started[t] = least + more + now.start_loss[unit, t] - total[t]
    for t in range(may_stop, periods):
        if started[t] < running:
            running, running_from = started[t], t
    resting, resting_from = cheapest_stop[periods - 1], which_stop[periods - 1]
    if before <= 0 and resting >= 0:
        resting, resting_from = 0.0, _BEFORE
    is_on, end = running + total[periods] < resting, periods
    change = running_from if is_on else resting_from
    while True:
        for t in range(max(change, 0), end):
            path[t] = is_on
        if change <= 0:
            return
        end, change, is_on = change, last_stop[change] if is_on else last_start[change], not is_on


@compiled
def set_room(market: Market, unit: int, on: Bools, room: Floats) -> None:
    """By period: the MW that the unit can reach from its starts, and leave before its stops."""
    units, hours = market.units, market.hours
    reach = units.initial[unit]
    was_on = on[0] if units.before[unit] == 0 else units.before[unit] > 0
    for t in range(len(on)):
        reach = reach + units.rise[unit] * hours[t] if was_on else units.start_room[unit, t]
        reach = min(reach, market.room[t, units.seller[unit]])
        room[t], was_on = reach if on[t] else OFF, on[t]
    reach = np.inf
    for t in range(len(on) - 2, -1, -1):
        reach = reach + units.fall[unit] * hours[t + 1] if on[t + 1] else units.stop_room[unit, t]
        room[t] = min(room[t], reach)
