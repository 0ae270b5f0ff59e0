"""A day-ahead market's inputs as plain arrays, read with nothing of pybid's.

Hours, units, buses and branches count from 0 here, and arrays by hour have the hour first.
"""

from itertools import groupby
from types import SimpleNamespace

import numpy as np
from scipy.sparse.csgraph import connected_components


def rows(table, **blanks):
    """A table's rows as objects, with `blanks` for what a row leaves out."""
    records = [] if table is None else table.to_dict("records")
    given = ({k: v for k, v in row.items() if v == v and v is not None} for row in records)
    return [SimpleNamespace(**(blanks | row)) for row in given]


class Plain:
    """Takes `clear`'s arguments: a PYPOWER dict, `load` as hour, bus and load, and long tables."""

    def __init__(self, case, load, *, segments=3, voll=None, overload_price=None, **tables):
        self.case, self.voll, self.overload_price = case, voll, overload_price
        self.bus = {int(label): at for at, label in enumerate(case["bus"][:, 0])}
        self.labels = list(dict.fromkeys(load.hour))
        self.hours = range(len(self.labels))
        minutes = load.groupby("hour", sort=False).minutes.first() if "minutes" in load else 60
        self.length = np.broadcast_to(minutes, len(self.labels)) / 60  # of each period, in hours
        self.deployed = np.minimum(self.length, 1)  # the share of reserve that is within a ramp
        by_bus = load.pivot(index="hour", columns="bus", values="load")
        self.load = by_bus.reindex(index=self.labels, columns=list(self.bus)).fillna(0).to_numpy()
        self.area = case["bus"][:, 6]
        self.at = np.array([self.bus[label] for label in case["gen"][:, 0]])
        self.units = range(len(self.at))
        self._read_commitment(tables.get("commitment"))
        self._read_conditions(tables.get("conditions"))
        self._read_curves(segments, tables.get("offers"))
        self._read_ramps(tables.get("ramps"))
        self._read_storage(tables.get("storage"))
        self._read_reserves(tables.get("reserves"), tables.get("reserve_offers"))
        self._read_security(tables.get("contingencies"), tables.get("interfaces"))
        self._read_hourly(tables.get("conditions"))
        self._read_limits(tables.get("limits"))

    def _when(self, row):
        return self.hours if row.hour is None else [self.labels.index(row.hour)]

    def _read_commitment(self, table):
        self.committable = {}
        for row in sorted(rows(table, hours_off=0), key=lambda row: row.hours_off):
            unit = int(row.unit) - 1
            if unit in self.committable:
                self.committable[unit].colder.append((row.hours_off, row.startup_cost))
                continue
            kind, start, stop, count, *figures = self.case["gencost"][unit]
            blanks = {
                "startup_cost": start,
                "shutdown_cost": stop,
                "no_load_cost": figures[int(count) - 1] if kind == 2 else 0.0,
                **dict.fromkeys(["min_up", "min_down"], 1),
                **dict.fromkeys(["initial_hours", "must_run"], 0),
                **dict.fromkeys(["startup_limit", "shutdown_limit", "max_starts"], np.inf),
                "initial_startup_limit": getattr(row, "startup_limit", np.inf),
                "shutdown_reserve_limit": getattr(row, "shutdown_limit", np.inf),
            }
            self.committable[unit] = SimpleNamespace(**(blanks | vars(row)), colder=[])

    def _read_conditions(self, table):
        gen, branch, count = self.case["gen"], self.case["branch"], len(self.hours)
        self.pmax, self.may_run = np.tile(gen[:, 8], (count, 1)), np.tile(gen[:, 7] > 0, (count, 1))
        self.closed = np.tile(branch[:, 10] > 0, (count, 1))
        told = np.full(self.pmax.shape, np.nan)
        for row in rows(table, hour=None, unit=1, branch=None, on=None, available=None):
            if not str(row.unit)[0].isdigit() or row.on is row.available is None:
                continue
            for hour in self._when(row):
                if row.branch is not None:
                    self.closed[hour, int(row.branch) - 1] = row.on
                    continue
                at = hour, int(row.unit) - 1
                if row.available is not None:
                    self.pmax[at], self.may_run[at] = row.available, row.available > 0
                if row.on not in (None, "free"):
                    told[at] = row.on
        self.pmin = np.minimum(gen[:, 9], self.pmax)
        self.may_run = (self.may_run | ((told == 1) & (self.pmax > 0))) & (told != 0)
        unswitched = [
            unit not in self.committable or self.committable[unit].must_run for unit in self.units
        ]
        self.must_run = self.may_run & ((told == 1) | np.array(unswitched, bool))

    def _read_curves(self, segments, table):
        """`curves[hour, unit]`: the $/h at Pmin, and each segment's MW, price and true cost."""
        offered, self.curves = {}, {}
        for row in sorted(rows(table, hour=None), key=lambda row: row.segment):
            for hour in self._when(row):
                offered.setdefault((hour, int(row.unit) - 1), []).append((row.mw, row.price))
        for hour, unit in np.argwhere(self.may_run).tolist():
            kind, _, _, count, *figures = self.case["gencost"][unit]
            low, high = self.pmin[hour, unit], self.pmax[hour, unit]
            x, y = np.reshape(figures[: 2 * int(count)], (-1, 2)).T if kind == 1 else (None, None)
            if offer := offered.get((hour, unit)):
                edges = np.minimum(low + np.cumsum([0, *(mw for mw, _ in offer)]), high)
            elif kind == 1:
                edges = np.array([low, *x[(x > low) & (x < high)], high])
            else:
                edges = np.linspace(low, high, segments + 1)
            if kind == 1:
                lines = y[:-1] + np.diff(y) / np.diff(x) * (edges[:, None] - x[:-1])
                value = lines.max(axis=1)
            else:
                value = np.polyval([*figures[: int(count) - 1], 0], edges)
            width = np.diff(edges)
            cost = np.diff(value) / np.maximum(width, 1e-12)
            price = np.array([price for _, price in offer]) if offer else cost
            no_load = self.committable[unit].no_load_cost if unit in self.committable else 0.0
            self.curves[hour, unit] = value[0] + no_load, width, price, cost

    def _read_ramps(self, table):
        self.ramps = [SimpleNamespace(up=np.inf, down=np.inf, initial=None) for _ in self.units]
        for row in rows(table, ramp=np.inf, initial=None):
            both = {"up": row.ramp, "down": row.ramp}
            self.ramps[int(row.unit) - 1] = SimpleNamespace(**(both | vars(row)))

    def _read_storage(self, table):
        blanks = {"charge_efficiency": 1, "discharge_efficiency": 1, "max_cycles": np.inf}
        blanks |= {"inflow": 0, "spill_cost": 0}
        self.stores = rows(table, **blanks, cost=0, minimum=0, loss=0, cyclic=0)
        for store in self.stores:
            store.at, figures = self.bus[store.bus], vars(store)
            figures.setdefault("charge_mw", store.mw)
            figures.setdefault("final", figures.setdefault("initial", store.mwh / 2))

    def _read_reserves(self, table, offers):
        """Sellers are the units, and then the stores."""
        blanks = {"direction": "up", "minutes": None, "uses_ramp": 0, "shortage_price": None}
        asked = rows(
            table, hour=None, area=None, units=None, uses_ramp_back=0, duration=1, **blanks
        )
        self.products = {row.product: row for row in asked}
        self.names = [unit + 1 for unit in self.units] + [store.name for store in self.stores]
        self.seller_at = np.array([*self.at, *(store.at for store in self.stores)])
        self.needs = [(hour, row) for row in asked for hour in self._when(row)]
        for row in asked:
            row.sellers = [
                seller
                for seller, name in enumerate(self.names)
                if row.area in (None, self.area[self.seller_at[seller]])
                and (row.units is None or str(name) in row.units.split())
            ]
        self.reserve_offers = {
            (hour, list(map(str, self.names)).index(str(row.unit)), row.product): (
                row.mw,
                row.price,
            )
            for row in rows(offers, hour=None)
            for hour in self._when(row)
        }
        if offers is None:
            everyone = range(len(self.names))
            keys = ((h, s, p) for h in self.hours for s in everyone for p in self.products)
            self.reserve_offers = dict.fromkeys(keys, (np.inf, 0.0))

    def _read_security(self, contingencies, interfaces):
        branch, buses = self.case["branch"], np.eye(len(self.bus))
        start, end = ([self.bus[label] for label in branch[:, side]] for side in (0, 1))
        self.leaving = buses[start] - buses[end]
        self.rating = np.where(branch[:, 5] > 0, branch[:, 5], np.inf)
        every = isinstance(contingencies, str)
        named = {k: [k] for k in range(len(branch))} if every else {}
        for row in () if every else rows(contingencies):
            named.setdefault(getattr(row, "contingency", row.branch), []).append(row.branch - 1)
        self.lost = list(named.values())
        self.interfaces = {}
        for row in rows(interfaces, weight=1.0, min=-np.inf, max=np.inf):
            blank = np.zeros(len(branch)), -np.inf, np.inf
            weights, least, most = self.interfaces.get(row.interface, blank)
            weights[row.branch - 1] = row.weight
            self.interfaces[row.interface] = weights, max(least, row.min), min(most, row.max)
        self._solved = {}

    def _read_hourly(self, table):
        """Ratings, ramps, start costs and what storage can do, each by hour."""
        count = len(self.hours)
        self.ratings = np.tile(self.rating, (count, 1))
        self.rates = {
            way: np.tile([float(getattr(ramp, way)) for ramp in self.ramps], (count, 1))
            for way in ("up", "down")
        }
        self.start_costs = np.full((count, len(self.units)), np.nan)
        stores = {store.name: store for store in self.stores}
        for store in self.stores:
            usual = {"on": 1, "available": store.mw, "inflow": store.inflow, "level": np.nan}
            store.hourly = {name: np.full(count, float(value)) for name, value in usual.items()}
        for row in rows(table, hour=None, unit=None):
            given, when = vars(row), list(self._when(row))
            if row.unit in stores:
                for name in given.keys() & stores[row.unit].hourly.keys():
                    stores[row.unit].hourly[name][when] = given[name]
            if "limit" in given:
                self.ratings[when, int(row.branch) - 1] = row.limit
            for rates in self.rates.values() if "ramp" in given else ():
                rates[when, int(row.unit) - 1] = row.ramp
            if "startup_cost" in given:
                self.start_costs[when, int(row.unit) - 1] = row.startup_cost
        emergency = self.case["branch"][:, 7]
        self.emergencies = np.where(emergency > 0, emergency, self.ratings)
        for store in self.stores:
            on, mw = store.hourly["on"], store.hourly["available"]
            store.may_give = on * mw
            store.may_take = on * np.minimum(store.charge_mw, np.where(mw < store.mw, mw, np.inf))

    def _read_limits(self, table):
        """`limits`: weights by seller, by hour what a MW counts for, and the two sides."""
        day = (self.length.cumsum() - self.length + 1e-9) // 24
        self.days = np.unique(day)[:, None] == day
        spans = {"period": np.eye(len(day)), "day": self.days * self.length, "run": [self.length]}
        named, sellers = {}, list(map(str, self.names))
        for row in rows(table, weight=1.0, min=-np.inf, max=np.inf, per="period"):
            weights = named.setdefault(row.limit, (np.zeros(len(sellers)), row))[0]
            weights[sellers.index(str(row.unit))] = row.weight
        self.limits = [(w, span, r.min, r.max) for w, r in named.values() for span in spans[r.per]]

    def keeps_most_starts(self, unit, on):
        starts = np.array(on, bool) & ~self.before(unit, on)
        return (self.days @ starts.astype(int) <= self.committable[unit].max_starts).all()

    def power_flow(self, hour, lost=()):
        """(matrix, offset) from MW put in to from-end MW; None if the loss splits the network."""
        closed = self.closed[hour] & ~np.isin(range(len(self.rating)), lost)
        if (key := closed.tobytes()) not in self._solved:
            branch = self.case["branch"]
            b = closed / (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8]))
            flow = b[:, None] * self.leaving
            shifted = -b * np.radians(branch[:, 9]) * self.case["baseMVA"]
            matrix = flow @ np.linalg.pinv(self.leaving.T @ flow, 1e-10)
            is_whole = connected_components(self.leaving.T @ flow != 0)[0] == 1
            offset = shifted - matrix @ self.leaving.T @ shifted
            self._solved[key] = (matrix, offset) if is_whole else None
        return self._solved[key]

    def losses(self, hour):
        """The contingencies that count in this hour."""
        return [k for k in self.lost if self.closed[hour, k].any() and self.power_flow(hour, k)]

    def before(self, unit, on):
        """Whether the unit ran in the hour before each hour."""
        if unit in self.committable and self.committable[unit].initial_hours:
            return np.array([self.committable[unit].initial_hours > 0, *on[:-1]], bool)
        return np.array([on[0], *on[:-1]], bool)

    def products_of(self, direction, only=None):
        """Their names; with `only`, of those that have this column set."""
        products = (p for p in self.products.values() if p.direction == direction)
        return [p.product for p in products if only is None or getattr(p, only)]

    def deadlines(self):
        """For each direction and time: the products due by then, and the MW each unit can ramp."""
        timed = [p for p in self.products.values() if p.minutes is not None]
        for last in timed:
            due = [p for p in timed if p.direction == last.direction and p.minutes <= last.minutes]
            yield [p.product for p in due], self.rates[last.direction] * last.minutes / 60

    def startup_limits(self, unit):
        row = self.committable[unit]
        return np.where(np.array(self.hours) == 0, row.initial_startup_limit, row.startup_limit)

    def keeps_minimum_times(self, unit, on):
        own = self.committable[unit]
        past = [(own.initial_hours > 0, abs(own.initial_hours))] if own.initial_hours else []
        states = groupby([*past, *zip(on, self.length, strict=True)], lambda pair: pair[0])
        runs = [(state, sum(hours for _, hours in run) + 1e-9) for state, run in states]
        ended = runs[0 if past else 1 : -1]
        return all(length >= (own.min_up if state else own.min_down) for state, length in ended)

    def switching_costs(self, unit, on):
        """($ for starts, $ for stops), by hour."""
        own, before = self.committable[unit], self.before(unit, on)
        starts, off = np.zeros(len(on)), -own.initial_hours if own.initial_hours else np.inf
        for hour, is_on in enumerate(on):
            if is_on and not before[hour]:
                costs = [own.startup_cost, *(c for h, c in own.colder if off + 1e-9 >= h)]
                starts[hour] = costs[-1] + np.nan_to_num(self.start_costs[hour, unit] - costs[0])
            off = 0 if is_on else max(off, 0) + self.length[hour]
        return starts, own.shutdown_cost * (before & ~np.array(on, bool))
