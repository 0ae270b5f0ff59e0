"""Storage: its schedule for a commitment, and its place in the merit order.

It has two steps, which meet at its schedule. At the `PENALTY` they hold it there, and at prices
about the value of its energy they let the commitment lean on it.
"""

import numpy as np

from pybid.market.scheduling.heuristic.arrays import (
    NO_MW,
    PENALTY,
    SAMPLES,
    SHORTFALL,
    STEP_COUNT,
    Asked,
    Market,
    Stack,
    Work,
)
from pybid.market.scheduling.heuristic.compiled import compiled
from pybid.market.scheduling.heuristic.merit_order import dispatch_cost, set_prices

_MARGIN = 0.1  # a share of the price, by which a deviation must gain
_SHARES = 3  # of its MW each way, at which a period's cost is sampled


@compiled
def stack_offers(market: Market, asked: Asked, work: Work, t: int) -> None:
    """Merges the rivals' steps, the bidders' and those of storage."""
    rivals, bidders, stack = market.stack, asked.stack, work.stack
    rival = bidder = 0
    stack.length[t] = rivals.length[t] + bidders.length[t]
    for step in range(stack.length[t]):
        if bidder == bidders.length[t] or (
            rival < rivals.length[t] and rivals.price[t, rival] <= bidders.price[t, bidder]
        ):
            _copy_step(rivals, rival, stack, step, t)
            rival += 1
        else:
            _copy_step(bidders, bidder, stack, step, t)
            bidder += 1
    for store in range(len(market.storage.seller)):
        seller, (net, lower_price, upper_price) = (
            market.storage.seller[store],
            work.storage[store, t],
        )
        below, above = asked.storage[store, t, 0] + net, asked.storage[store, t, 2] - net
        _insert(stack, t, lower_price, below, 0.0, seller)
        _insert(stack, t, upper_price, above, below, seller)


@compiled
def _copy_step(source: Stack, step: int, stack: Stack, place: int, t: int) -> None:
    stack.price[t, place], stack.mw[t, place] = source.price[t, step], source.mw[t, step]
    stack.bottom[t, place], stack.seller[t, place] = source.bottom[t, step], source.seller[t, step]


@compiled
def _insert(stack: Stack, t: int, price: float, mw: float, bottom: float, seller: int) -> None:
    place = stack.length[t]
    while place > 0 and stack.price[t, place - 1] > price:
        _copy_step(stack, place - 1, stack, place, t)
        place -= 1
    stack.price[t, place], stack.mw[t, place] = price, mw
    stack.bottom[t, place], stack.seller[t, place] = bottom, seller
    stack.length[t] += 1


@compiled
def offered_cost(asked: Asked, store: int, t: int, net: float) -> float:
    """In $/h."""
    return net * asked.storage[store, t, 3 if net > 0 else 1]


@compiled
def _hold(market: Market, asked: Asked, work: Work, store: int, t: int, net: float) -> None:
    """Changes its steps where they stand, so they must be at the penalty already."""
    stack, below = work.stack, asked.storage[store, t, 0] + net
    work.storage[store, t, 0] = net
    for step in range(stack.length[t]):
        if stack.seller[t, step] == market.storage.seller[store]:
            if stack.price[t, step] < 0:
                stack.mw[t, step] = below
            else:
                stack.mw[t, step], stack.bottom[t, step] = asked.storage[store, t, 2] - net, below


@compiled
def reschedule(market: Market, asked: Asked, work: Work) -> None:
    """Each resource in turn gets its cheapest schedule for this commitment, and is held to it."""
    stores, now = len(market.storage.seller), work.dispatch
    for t in range(len(market.hours)):
        dispatch_cost(market, asked, work, t)
        for store in range(stores):
            net = -asked.storage[store, t, 0]
            for step in range(int(now.figures[STEP_COUNT])):
                if now.seller[step] == market.storage.seller[store]:
                    net += now.mw[step]
            work.storage[store, t, 0] = net
            work.storage[store, t, 1], work.storage[store, t, 2] = -PENALTY, PENALTY
        stack_offers(market, asked, work, t)
    for store in range(stores):
        for t in range(len(market.hours)):
            _least_reserve(market, asked, work, store, t)
            _sample(market, asked, work, store, t)
        _cheapest_levels(market, asked, work, store)
        _limit_reserve(market, work, store)


@compiled
def _least_reserve(market: Market, asked: Asked, work: Work, store: int, t: int) -> None:
    """The upward reserve that the units can't do without, for which the level must be kept up."""
    seller, now = market.storage.seller[store], work.dispatch
    work.reserve_room[t, 0, seller] = 0.0
    if len(market.reserves.product):
        dispatch_cost(market, asked, work, t)
        room = asked.storage[store, t, 2] - work.storage[store, t, 0]
        work.reserve_room[t, 0, seller] = min(now.figures[SHORTFALL], room)


@compiled
def _into_storage(market: Market, store: int, t: int, net: float) -> float:
    """MWh that this net output adds to the level, as MWh before the first period's loss."""
    storage = market.storage
    share = 1 / storage.discharge_efficiency[store] if net > 0 else storage.charge_efficiency[store]
    return -net * share * market.hours[t] / storage.kept[store, t]


@compiled
def _sample(market: Market, asked: Asked, work: Work, store: int, t: int) -> None:
    """The period's cost as pieces, from the most that the resource gives to the most it takes."""
    charge_mw, mw, nets = asked.storage[store, t, 0], asked.storage[store, t, 2], work.samples[t]
    for place in range(SAMPLES - 1):
        share = 1 - place / _SHARES
        nets[place] = share * (mw if share > 0 else charge_mw)
    place, present = SAMPLES - 1, min(max(work.storage[store, t, 0], -charge_mw), mw)
    while place > 0 and nets[place - 1] < present:
        nets[place] = nets[place - 1]
        place -= 1
    nets[place] = present
    before = 0.0
    for place in range(SAMPLES):
        piece, length = t * SAMPLES + place, 0.0
        if place > 0:
            length = _into_storage(market, store, t, nets[place])
            length -= _into_storage(market, store, t, nets[place - 1])
        work.pieces[0, piece] = work.pieces[1, piece] = work.pieces[2, piece] = 0.0
        if place == 0 or length > NO_MW:
            _hold(market, asked, work, store, t, nets[place])
            cost = dispatch_cost(market, asked, work, t)
            cost += offered_cost(asked, store, t, nets[place]) * market.hours[t]
            if place > 0:
                work.pieces[0, piece], work.pieces[1, piece] = (cost - before) / length, length
            before = cost


@compiled
def _cheapest_levels(market: Market, asked: Asked, work: Work, store: int) -> None:
    """From giving all that it can, it keeps the cheapest MWh so far whenever its level would fall
    too low, and forgoes the dearest whenever it could rise too high."""
    storage, periods = market.storage, len(market.hours)
    slope, open_mwh, taken = work.pieces[0], work.pieces[1], work.pieces[2]
    level, could_add = storage.initial[store], 0.0
    for t in range(periods):
        end = (t + 1) * SAMPLES
        level += _into_storage(market, store, t, work.samples[t, 0]) + storage.inflow[store, t]
        for piece in range(t * SAMPLES, end):
            could_add += open_mwh[piece]
        held = work.reserve_room[t, 0, storage.seller[store]] / storage.discharge_efficiency[store]
        least = (
            max(storage.least[store, t], storage.bottom[store] + held * storage.duration)
            / storage.kept[store, t]
        )
        most = storage.most[store, t] / storage.kept[store, t]
        level = min(level, max(most, level - storage.inflow[store, t]))  # the rest is spilled
        while level + could_add > most + NO_MW and could_add > NO_MW:
            piece = _extreme(work, end, -1.0)
            if piece < 0:
                break
            mwh = min(level + could_add - most, open_mwh[piece])
            open_mwh[piece], could_add = open_mwh[piece] - mwh, could_add - mwh
        while True:
            piece = _extreme(work, end, 1.0)
            if piece < 0:
                break
            mwh = min(least - level, open_mwh[piece])
            if t == periods - 1 and slope[piece] < 0:
                mwh = open_mwh[piece]
            if mwh <= NO_MW:
                break
            open_mwh[piece], taken[piece] = open_mwh[piece] - mwh, taken[piece] + mwh
            level, could_add = level + mwh, could_add - mwh
    for t in range(periods):
        mwh = _into_storage(market, store, t, work.samples[t, 0])
        for piece in range(t * SAMPLES, (t + 1) * SAMPLES):
            mwh += taken[piece]
        way = -1.0 if mwh > 0 else 1.0
        _hold(market, asked, work, store, t, way * mwh / _into_storage(market, store, t, way))


@compiled
def _extreme(work: Work, end: int, sign: float) -> int:
    """The cheapest of the first pieces that are open, or with a negative sign the dearest."""
    found, least = -1, np.inf
    for piece in range(end):
        if work.pieces[1, piece] > NO_MW and sign * work.pieces[0, piece] < least:
            found, least = piece, sign * work.pieces[0, piece]
    return found


@compiled
def _limit_reserve(market: Market, work: Work, store: int) -> None:
    """To what the schedule's level could keep up."""
    storage = market.storage
    seller, stored = storage.seller[store], storage.initial[store]
    for t in range(len(market.hours)):
        stored += _into_storage(market, store, t, work.storage[store, t, 0])
        stored = min(stored + storage.inflow[store, t], storage.top[store] / storage.kept[store, t])
        level = stored * storage.kept[store, t]
        up = (level - storage.bottom[store]) / storage.duration
        down = (storage.top[store] - level) / storage.duration
        work.reserve_room[t, 0, seller] = up * storage.discharge_efficiency[store]
        work.reserve_room[t, 1, seller] = down / storage.charge_efficiency[store]


@compiled
def free_reserve(market: Market, work: Work) -> None:
    """To what any schedule could keep up."""
    storage = market.storage
    for store, seller in enumerate(storage.seller):
        mwh = (storage.top[store] - storage.bottom[store]) / storage.duration
        for t in range(len(market.hours)):
            work.reserve_room[t, 0, seller] = mwh * storage.discharge_efficiency[store]
            work.reserve_room[t, 1, seller] = mwh / storage.charge_efficiency[store]


@compiled
def release(market: Market, asked: Asked, work: Work) -> None:
    """From being held, to deviating where that gains more than its energy is worth elsewhere."""
    storage, periods = market.storage, len(market.hours)
    for store in range(len(storage.seller)):
        lmps, total, count = work.table[5], 0.0, 0
        for t in range(periods):
            dispatch_cost(market, asked, work, t)
            set_prices(market, asked, work, t)
            lmps[t] = work.dispatch.lmp[storage.seller[store]]
            if abs(lmps[t]) < PENALTY / 100:
                total, count = total + lmps[t], count + 1
        mean = total / max(count, 1)
        efficiency = storage.charge_efficiency[store] * storage.discharge_efficiency[store]
        for t in range(periods):
            lmp = lmps[t] if abs(lmps[t]) < PENALTY / 100 else mean
            lower = min(lmp, mean * efficiency)
            upper = max(
                lmp, mean / efficiency + asked.storage[store, t, 3] - asked.storage[store, t, 1]
            )
            work.storage[store, t, 1] = lower - _MARGIN * abs(lower) - NO_MW
            work.storage[store, t, 2] = upper + _MARGIN * abs(upper) + NO_MW
    for t in range(periods):
        stack_offers(market, asked, work, t)
