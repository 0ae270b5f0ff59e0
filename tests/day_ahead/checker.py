"""Confirms a result's schedule and money from the plain inputs, with nothing of pybid's."""

import numpy as np

from tests.day_ahead.plain import Plain

MW = 1e-3


def check(inputs, frames, *, model="dc"):
    faults = faults_of(inputs, frames, model=model)
    assert not faults, faults


def faults_of(inputs, frames, *, model="dc"):
    """What is wrong, by kind. On `soc` and `ac` the network's physics is left to others."""
    schedule = Schedule(Plain(**inputs), frames)
    schedule.check_units()
    schedule.check_ramps()
    schedule.check_storage()
    schedule.check_limits()
    schedule.check_reserves()
    schedule.check_network(is_dc=model == "dc")
    schedule.check_money()
    return schedule.faults


class Schedule:
    def __init__(self, market, frames):
        self.market, self.frames, self.faults = market, frames, {}
        numbers = market.names[: len(market.units)]
        stores = market.names[len(market.units) :]
        self.mw = self.grid("dispatch", "unit", numbers, "mw")
        listed = np.isin(market.units, list(market.committable))
        self.on = (
            np.where(listed, self.grid("commitment", "unit", numbers, "on"), market.may_run) > 0
        )
        self.charge, self.discharge, self.level, self.spill = (
            self.grid("storage", "name", stores, name)
            for name in ("charge", "discharge", "level", "spill")
        )
        self.net = np.hstack([self.mw, self.discharge - self.charge])
        self.held, self.reserve_price = (
            {p: self.grid("reserves", "unit", market.names, name, p) for p in market.products}
            for name in ("mw", "price")
        )
        self.penalties = np.zeros(len(market.hours))

    def grid(self, frame, key, keys, column, product=None):
        """A frame's column by hour and key, with 0 where it has no row."""
        values = np.zeros((len(self.market.hours), len(keys)))
        if keys and frame in self.frames:
            table = self.frames[frame]
            table = table if product is None else table[table["product"] == product]
            hours = [self.market.labels.index(label) for label in table.hour]
            np.add.at(
                values, (hours, [keys.index(k) for k in table[key]]), table[column].to_numpy(float)
            )
        return values

    def require(self, kind, holds, what=""):
        if not np.all(holds):
            where = np.argwhere(~np.atleast_1d(holds))[:3].tolist()
            self.faults.setdefault(kind, []).append(f"{what} at {where}")

    def within(self, kind, least, values, most, what=""):
        self.require(kind, (values >= least - MW) & (values <= most + MW), what)

    def equal(self, kind, found, expected, what=""):
        """Money, to a cent."""
        holds = np.isclose(found, expected, rtol=1e-6, atol=0.01)
        if not np.all(holds):
            self.require(kind, holds, f"{what} {np.round(found, 2)} for {np.round(expected, 2)}")

    def reserve(self, direction, only=None, by=""):
        names, products = self.market.products_of(direction, only), self.market.products
        return sum((self.held[n] * getattr(products[n], by, 1) for n in names), 0 * self.net)

    def check_units(self):
        market, on = self.market, self.on
        self.within("limits", market.pmin * on, self.mw, market.pmax * on)
        self.require("conditions", market.may_run | ~on)
        self.require("must run", on | ~market.must_run)
        starts = self.grid("commitment", "unit", market.names, "start")
        for unit in market.committable:
            own = on[:, unit]
            self.require("minimum times", market.keeps_minimum_times(unit, own), unit + 1)
            self.require("most starts", market.keeps_most_starts(unit, own), unit + 1)
            self.require("starts", starts[:, unit] == own & ~market.before(unit, own), unit + 1)

    def check_ramps(self):
        market = self.market
        up, down = self.reserve("up", "uses_ramp"), self.reserve("down", "uses_ramp")
        was_up, was_down = (
            np.vstack([0 * up[0], self.reserve(direction, "uses_ramp_back")[:-1]])
            for direction in ("up", "down")
        )
        for unit, ramp in enumerate(market.ramps):
            on, mw = self.on[:, unit], self.mw[:, unit]
            before, top = market.before(unit, on), mw + up[:, unit]
            first = np.nan if ramp.initial is None else ramp.initial
            last = np.array([first, *mw[:-1]])
            steady = on & before & ~np.isnan(last)
            share, was = market.deployed, np.roll(market.deployed, 1)
            rise = mw - last + share * up[:, unit] + was * was_down[:, unit]
            fall = last - mw + share * down[:, unit] + was * was_up[:, unit]
            for way, step in (("up", rise), ("down", fall)):
                most = market.rates[way][steady, unit]
                self.within("ramps", -np.inf, (step / market.length)[steady], most, unit + 1)
            if row := market.committable.get(unit):
                starts, most = on & ~before, market.startup_limits(unit)
                self.within("start-up limit", -np.inf, top[starts], most[starts], unit + 1)
                for held, limit in ((mw, row.shutdown_limit), (top, row.shutdown_reserve_limit)):
                    left = np.nan_to_num([first, *held[:-1]])[before & ~on]
                    self.within("shut-down limit", -np.inf, left, limit, unit + 1)

    def check_storage(self):
        for at, store in enumerate(self.market.stores):
            charge, discharge, level = self.charge[:, at], self.discharge[:, at], self.level[:, at]
            self.within("store power", 0, charge, store.may_take)
            self.within("store power", 0, discharge, store.may_give)
            self.within("both ways", 0, np.minimum(charge, discharge), 0)
            hours = self.market.length
            last = np.array([level[-1] if store.cyclic else store.initial, *level[:-1]])
            gain = charge * store.charge_efficiency - discharge / store.discharge_efficiency
            inflow, held = store.hourly["inflow"], store.hourly["level"]
            gain += inflow - self.spill[:, at]
            self.within("spill", 0, self.spill[:, at], inflow)
            self.within("set level", 0, np.nan_to_num(level - held), 0)
            given = self.market.days @ (discharge * hours)
            self.within("cycles", 0, given, store.max_cycles * store.mwh)
            self.within("level", 0, last * (1 - store.loss) ** hours + gain * hours - level, 0)
            self.within("level bounds", store.minimum, level, store.mwh)
            self.require("final level", store.cyclic or level[-1] >= store.final - MW)

    def check_limits(self):
        for weights, span, least, most in self.market.limits:
            self.within("limit", least, span @ self.net @ weights, most)

    def check_reserves(self):
        market, count = self.market, len(self.market.units)
        up, down = self.reserve("up"), self.reserve("down")
        self.within("headroom", 0, up[:, :count], market.pmax * self.on - self.mw)
        self.within("headroom", 0, down[:, :count], self.mw - market.pmin * self.on)
        for at, store in enumerate(market.stores):
            net, level = self.net[:, count + at], self.level[:, at]
            energy = (level - store.minimum) * store.discharge_efficiency
            room = (store.mwh - level) / store.charge_efficiency
            self.within("store reserve", 0, up[:, count + at], store.may_give - net)
            self.within("store reserve", 0, down[:, count + at], store.may_take + net)
            for direction, mwh in (("up", energy), ("down", room)):
                kept_up = self.reserve(direction, by="duration")[:, count + at]
                self.within("store reserve", 0, kept_up, mwh)
        self.reserve_cost = 0 * self.net
        for name in market.products:
            offered = 0 * self.net
            for (hour, seller, of), (mw, price) in market.reserve_offers.items():
                if of == name:
                    offered[hour, seller] = mw
                    self.reserve_cost[hour, seller] += price * self.held[name][hour, seller]
            self.within("reserve offers", 0, self.held[name], offered, name)
        for due, most in market.deadlines():
            self.within("minutes", 0, sum(self.held[name] for name in due)[:, :count], most, due)
        for hour, need in market.needs:
            short = max(need.mw - self.held[need.product][hour, need.sellers].sum(), 0)
            self.soft("requirement", hour, np.array(short), need.shortage_price)

    def soft(self, kind, hour, excess, price):
        if price is None:
            self.require(kind, excess <= MW, f"hour {hour}")
        else:
            self.penalties[hour] += price * np.maximum(excess, 0).sum()

    def check_network(self, *, is_dc):
        market, price = self.market, self.market.overload_price
        flows = self.grid("flows", "branch", list(range(1, len(market.rating) + 1)), "mw")
        for hour, flow in enumerate(flows):
            put = market.leaving.T @ flow
            if is_dc:
                self.check_balance(hour, put)
                matrix, offset = market.power_flow(hour)
                self.within("flows", 0, matrix @ put + offset - flow, 0, f"hour {hour}")
            self.soft("line", hour, abs(flow) - market.ratings[hour], price)
            for weights, least, most in market.interfaces.values():
                total = weights @ flow
                self.soft("interface", hour, np.array([least - total, total - most]), price)
            for lost in market.losses(hour):
                matrix, offset = market.power_flow(hour, lost)
                moved = flow + matrix @ market.leaving[lost].T @ flow[lost]
                after = matrix @ put + offset if is_dc else moved
                self.soft(
                    "contingency",
                    hour,
                    np.delete(abs(after) - market.emergencies[hour], lost),
                    price,
                )

    def check_balance(self, hour, put):
        market = self.market
        supply = np.bincount(market.seller_at, self.net[hour], len(put))
        shed = put + market.load[hour] + market.case["bus"][:, 4] - supply
        for line in market.case.get("dcline", ()):  # no frame has its MW; lossless ones only
            start, end = market.bus[line[0]], market.bus[line[1]]
            self.within("balance", line[9], -shed[start], line[10], "DC line")
            shed[end], shed[start] = shed[end] + shed[start], 0
        most = 0 if market.voll is None else np.maximum(market.load[hour], 0)
        self.within("balance", 0, shed, most, f"hour {hour}")
        self.penalties[hour] += (market.voll or 0) * shed.sum()

    def costs(self):
        """By hour and seller: as offered and in truth, both without stops; and the stops."""
        market, count = self.market, len(self.market.units)
        both, stops = np.array([self.reserve_cost] * 2), 0 * self.net
        for hour, unit in np.argwhere(self.on & market.may_run).tolist():
            least, width, price, cost = market.curves[hour, unit]
            above = self.mw[hour, unit] - market.pmin[hour, unit]
            self.require("limits", above <= width.sum() + MW, "beyond the offer")
            accepted = np.clip(above - width.cumsum() + width, 0, width)
            both[:, hour, unit] += least + np.array([price, cost]) @ accepted
        both[:, :, count:] += self.discharge * [store.cost for store in market.stores]
        both[:, :, count:] += self.spill * [store.spill_cost for store in market.stores]
        both *= market.length[:, None]
        for unit in market.committable:
            starts, stops[:, unit] = market.switching_costs(unit, self.on[:, unit])
            both[:, :, unit] += starts
        return *both, stops

    def check_money(self):
        market = self.market
        offered, true, stops = self.costs()
        total = (offered + stops).sum(axis=1) + self.penalties * market.length
        self.equal("cost", self.frames["summary"]["cost"].to_numpy(float), total)
        if "settlement" not in self.frames:
            self.require("settlement", not (market.committable or market.stores or market.products))
            return
        lmp = self.grid("prices", "bus", list(market.bus), "lmp")
        earned = sum((self.held[p] * self.reserve_price[p] for p in market.products), 0 * self.net)
        day = (market.length.cumsum() - market.length + 1e-9) // 24
        firsts, hours = np.unique(day, return_index=True)[1], market.length[:, None]
        sold, earned = lmp[:, market.seller_at] * self.net * hours, earned * hours
        energy, reserve, offered, cost = (
            np.add.reduceat(values, firsts) for values in (sold, earned, offered, true + stops)
        )
        eligible = [unit for unit, row in market.committable.items() if not row.must_run]
        listed = np.isin(range(len(market.names)), eligible)
        make_whole = np.maximum(offered - energy - reserve, 0) * listed
        profit = energy + reserve + make_whole - cost
        table = self.frames["settlement"]
        at = table.day.to_numpy() - 1, [market.names.index(unit) for unit in table.unit]
        expected = {"energy": energy, "reserve": reserve, "cost": cost, "profit": profit}
        for name, values in (expected | {"make_whole": make_whole}).items():
            found = 0 * values
            np.add.at(found, at, table[name].to_numpy(float))
            self.equal("make-whole" if name == "make_whole" else "settlement", found, values, name)
        hourly = self.grid("dispatch", "unit", market.names[: len(market.units)], "profit")
        self.equal("profit", np.add.reduceat(hourly, firsts), profit[:, : len(market.units)])
