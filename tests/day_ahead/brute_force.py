"""The least cost of a `Plain` market: one linear program for each commitment."""

from itertools import product

import numpy as np
from scipy.optimize import linprog


def least_cost(market):
    """Infinite if nothing serves the day."""
    choices = [patterns(market, unit) for unit in market.units]
    best = np.inf
    for on in (np.array(choice).T for choice in product(*choices)):
        if could_balance(market, on):
            best = Dispatch(market, on).cost_one_way(best)
    return best


def patterns(market, unit):
    states = zip(market.must_run[:, unit], market.may_run[:, unit], strict=True)
    every = product(*({must, may} for must, may in states))
    rules = (market.keeps_minimum_times, market.keeps_most_starts) * (unit in market.committable)
    return [on for on in every if all(keeps(unit, on) for keeps in rules)]


def could_balance(market, on):
    load = market.load.sum(axis=1) + market.case["bus"][:, 4].sum()
    most = (market.pmax * on).sum(axis=1) + sum(store.mw for store in market.stores)
    least = (market.pmin * on).sum(axis=1) - sum(store.charge_mw for store in market.stores)
    return (least <= load + 1e-6).all() and (market.voll or (most >= load - 1e-6).all())


class Dispatch:
    """One commitment's program. An expression is a vector over the columns, of which 0 is 1."""

    def __init__(self, market, on, *, more_load=0.0, free_reserve=None):
        """`free_reserve` is a gift of (hour, seller, product, MW)."""
        self.market, self.on = market, on
        size = len(market.names) * (4 + len(market.products)) + len(market.bus) + 8
        if market.overload_price is not None:
            size += len(market.rating) * (1 + len(market.lost)) + len(market.interfaces)
        self.basis = np.eye(size * len(market.hours))
        self.one, self.zero = self.basis[0], 0 * self.basis[0]
        self.hours = 1.0  # the length of the period that is being added
        self.costs, self.bounds, self.rows, self.pairs = [0.0], [(1, 1)], [], []
        self.net = np.zeros((len(market.hours), len(market.names), len(self.one)))
        self.held = {name: np.zeros_like(self.net) for name in market.products}
        self.add_reserves(free_reserve)
        for unit in market.units:
            self.add_unit(unit)
        for at, store in enumerate(market.stores):
            self.add_store(len(market.units) + at, store)
        for hour, load in enumerate(market.load + more_load):
            self.add_network(hour, load)
        for weights, span, least, most in market.limits:
            self.limit(np.einsum("h,s,hsc", span, weights, self.net), least, most)

    def column(self, cost, most, least=0.0):
        self.costs.append(cost * self.hours)
        self.bounds.append((least, most))
        return self.basis[len(self.costs) - 1]

    def limit(self, expression, least, most, price=None):
        if np.isinf(least) and np.isinf(most):
            return
        excess = self.zero if price is None else self.column(price, np.inf)
        for sign, side in ((1, most), (-1, least)):
            if np.isfinite(side):
                self.rows.append(sign * (expression - side * self.one) - excess)

    def reserve(self, hour, seller, direction, only=None, by=""):
        names, products = self.market.products_of(direction, only), self.market.products
        held = (self.held[n][hour, seller] * getattr(products[n], by, 1) for n in names)
        return sum(held, self.zero)

    def add_reserves(self, gift):
        market = self.market
        for (hour, seller, name), (mw, price) in market.reserve_offers.items():
            self.hours = market.length[hour]
            if seller not in market.units or self.on[hour, seller]:
                self.held[name][hour, seller] = self.column(price, mw)
        for due, most in market.deadlines():
            for hour, unit in np.argwhere(self.on).tolist():
                self.limit(
                    sum(self.held[name][hour, unit] for name in due), -np.inf, most[hour, unit]
                )
        for hour, need in market.needs:
            self.hours = market.length[hour]
            counts = gift and (gift[0], gift[2]) == (hour, need.product) and gift[1] in need.sellers
            held = self.held[need.product][hour, need.sellers].sum(axis=0)
            self.limit(held, need.mw - (gift[3] if counts else 0), np.inf, need.shortage_price)

    def add_unit(self, unit):
        market, on = self.market, self.on[:, unit]
        ramp, own, before = (
            market.ramps[unit],
            market.committable.get(unit),
            market.before(unit, on),
        )
        last = last_top = None if ramp.initial is None else ramp.initial * self.one
        if own:
            self.costs[0] += np.sum(market.switching_costs(unit, on))
        for hour in market.hours:
            if not on[hour]:
                if own and before[hour] and last is not None:
                    self.limit(last, -np.inf, own.shutdown_limit)
                    self.limit(last_top, -np.inf, own.shutdown_reserve_limit)
                continue
            least, width, price, _ = market.curves[hour, unit]
            self.hours = hours = market.length[hour]
            self.costs[0] += least * hours
            mw = sum(map(self.column, price, width), market.pmin[hour, unit] * self.one)
            self.net[hour, unit] = mw
            if market.products:
                self.limit(mw + self.reserve(hour, unit, "up"), -np.inf, market.pmax[hour, unit])
                self.limit(mw - self.reserve(hour, unit, "down"), market.pmin[hour, unit], np.inf)
            top = mw + self.reserve(hour, unit, "up", "uses_ramp")
            if before[hour] and last is not None:
                was_up, was_down = (
                    self.reserve(hour - 1, unit, direction, "uses_ramp_back")
                    * market.deployed[hour - 1]
                    if hour
                    else self.zero
                    for direction in ("up", "down")
                )
                up, down = (self.reserve(hour, unit, way, "uses_ramp") for way in ("up", "down"))
                share = market.deployed[hour]
                rise, fall = (market.rates[way][hour, unit] for way in ("up", "down"))
                self.limit(mw + share * up - last + was_down, -np.inf, rise * hours)
                self.limit(last + was_up - mw + share * down, -np.inf, fall * hours)
            elif own and not before[hour]:
                self.limit(top, -np.inf, market.startup_limits(unit)[hour])
            last, last_top = mw, top

    def add_store(self, seller, store):
        is_free = bool(store.cyclic)
        level = first = self.column(0, store.mwh) if is_free else store.initial * self.one
        given = []
        for hour in self.market.hours:
            self.hours = hours = self.market.length[hour]
            may_take, may_give = store.may_take[hour], store.may_give[hour]
            charge, discharge = self.column(0, may_take), self.column(store.cost, may_give)
            given.append(discharge * hours)
            self.pairs.append((len(self.costs) - 2, len(self.costs) - 1))
            net = self.net[hour, seller] = discharge - charge
            level = level * (1 - store.loss) ** hours + hours * charge * store.charge_efficiency
            level = level - hours * discharge / store.discharge_efficiency
            if inflow := store.hourly["inflow"][hour]:
                level = level + hours * (inflow * self.one - self.column(store.spill_cost, inflow))
            if not np.isnan(held := store.hourly["level"][hour]):
                self.limit(level, held, held)
            self.limit(net + self.reserve(hour, seller, "up"), -np.inf, may_give)
            self.limit(net - self.reserve(hour, seller, "down"), -may_take, np.inf)
            up, down = (self.reserve(hour, seller, way, by="duration") for way in ("up", "down"))
            self.limit(level - up / store.discharge_efficiency, store.minimum, np.inf)
            self.limit(level + down * store.charge_efficiency, -np.inf, store.mwh)
        for day in self.market.days:
            self.limit(day @ np.array(given), -np.inf, store.max_cycles * store.mwh)
        self.limit(*((level - first, 0, 0) if is_free else (level, store.final, np.inf)))

    def add_network(self, hour, load):
        market, price = self.market, self.market.overload_price
        self.hours = market.length[hour]
        put = -np.outer(load + market.case["bus"][:, 4], self.one)
        np.add.at(put, market.seller_at, self.net[hour])
        if market.voll is not None:
            put += [self.column(market.voll, max(mw, 0)) for mw in market.load[hour]]
        self.limit(put.sum(axis=0), 0, 0)
        for lost in ((), *market.losses(hour)):
            matrix, offset = market.power_flow(hour, lost)
            flows = matrix @ put + np.outer(offset, self.one)
            ratings = (market.emergencies if lost else market.ratings)[hour]
            for flow, rating in zip(flows, ratings, strict=True):
                self.limit(flow, -rating, rating, price)
            for weights, least, most in () if lost else market.interfaces.values():
                self.limit(weights @ flows, least, most, price)

    def solve(self, shut=()):
        """(cost, columns), with the columns in `shut` at 0. A store may go both ways."""
        bounds = np.array(self.bounds, float)
        bounds[list(shut)] = 0
        rows = np.array(self.rows)[:, : len(bounds)]
        found = linprog(self.costs, rows, np.zeros(len(rows)), bounds=bounds)
        return (found.fun, found.x) if found.status == 0 else (np.inf, None)

    def cost_one_way(self, best=np.inf, shut=()):
        """The lesser of `best` and the cost with no store going both ways."""
        cost, x = self.solve(shut)
        if cost >= best:
            return best
        for pair in self.pairs:
            if x[list(pair)].min() > 1e-7:
                for column in pair:
                    best = self.cost_one_way(best, (*shut, column))
                return best
        return cost
