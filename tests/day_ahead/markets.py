"""Small day-ahead markets, as `clear`'s arguments."""

import numpy as np
import pandas as pd

import pybid
from tests.networks import line, market
from tests.tables import table

DC = {"model": "dc", "workers": 1, "gap": 0}


def clear(inputs, **options):
    return pybid.clear(**(DC | inputs | options))


def evaluate(inputs, units, **options):
    return pybid.evaluate(
        **(DC | {"ac_check": False} | inputs | options), units=units, errors="none"
    )


def explain(inputs, **options):
    return pybid.explain(**(DC | inputs | options))


def audit(inputs, **options):
    return pybid.audit(**(DC | inputs | options))


def by_bus(load):
    """A load table from MW by hour and bus."""
    cells = np.ndenumerate(np.array(load, float))
    return pd.DataFrame(
        [(h + 1, b + 1, mw) for (h, b), mw in cells], columns=["hour", "bus", "load"]
    )


def two_buses(load, units, **tables):
    """The load by hour is at bus 2. Units are (Pmin, Pmax, $/MWh), at bus 1."""
    case = market([0, load[0]], [(1, *unit, 0) for unit in units], [line(1, 2, r=0.002)])
    return {"case": case, "load": by_bus([[0, mw] for mw in load]), **tables}


def peaker(load, **tables):
    """Unit 1 has 100 MW at 10 $/MWh. Unit 2 is off; it costs 300 to start, 200 an hour, 40 to stop,
    and 30 $/MWh from 20 to 100 MW."""
    listed = table("unit,startup_cost,no_load_cost,shutdown_cost,initial_hours", "2,300,200,40,-1")
    return two_buses(load, [(0, 100, 10), (20, 100, 30)], **({"commitment": listed} | tables))


def offer(price, *, unit=2, mw=80):
    return table("unit,segment,mw,price", f"{unit},1,{mw},{price}")


def triangle(load, **tables):
    """The load by hour is at bus 3. Units at buses 1 to 3 cost 10, 30 and 70 $/MWh.

    The lines 1-2, 2-3 and 1-3 are alike, with a limit of 160 MW.
    """
    units = [(1, 30, 150, 10, 0), (2, 20, 100, 30, 0), (3, 0, 100, 70, 0)]
    lines = [line(*ends, limit=160, r=0.002) for ends in ((1, 2), (2, 3), (1, 3))]
    case = market([0, 0, load[0]], units, lines)
    return {"case": case, "load": by_bus([[0, 0, mw] for mw in load]), **tables}


def seeded(seed, *, hours=None, switched=None):
    """Each feature is in about half of the markets, whatever the others."""
    draw = Draw(seed)
    shape = draw.pick((3, 3), (2, 3), (2, 4), (2, 4), (1, 6), (0, 4))
    switched, hours = switched or shape[0], hours or shape[1]
    case = _case(draw, switched)
    factors = [draw.between(0.35, 1.25) for _ in range(hours)]
    inputs = {"case": case, "load": by_bus(np.outer(factors, case["bus"][:, 2])), "segments": 2}
    units = range(1, len(case["gen"]) + 1)
    commitment = [row for unit in units[:switched] for row in _commitment(draw, case, unit)]
    stores = [_store(draw, name) for name in ["battery", "pump"][: draw.pick(0, 0, 1, 1, 2)]]
    needs = [row for name in ("spin", "flex") for row in _needs(draw, name, hours)]
    sellers = [*units, *(store["name"] for store in stores)]
    tables = {
        "commitment": commitment,
        "conditions": _conditions(draw, case, commitment, hours),
        "ramps": _ramps(draw, case, commitment),
        "storage": stores,
        "reserves": needs,
        "reserve_offers": _reserve_offers(draw, sellers, needs, hours),
        "contingencies": [{"branch": k} for k in range(1, 6) if draw.chance(0.6)] * draw.pick(0, 1),
        "interfaces": _interface(draw) * draw.pick(0, 0, 1),
        "offers": _offers(draw, case) * draw.pick(0, 0, 0, 1),
    }
    inputs |= {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}
    return inputs | draw.some(0.35, voll=draw.between(90, 400), overload_price=draw.between(5, 90))


def with_plant(seed, *, hours=4, switched=2):
    """A seeded market with a reservoir, limits, most starts, a double outage and hourly figures."""
    inputs, draw = seeded(seed, hours=hours, switched=switched), Draw(seed + 1000)
    when, both = range(1, hours + 1), draw.pick([1, 3], [3, 4])
    dam = {"name": "dam", "bus": 2, "mw": 40, "mwh": 60, "charge_mw": 0, "final": 10, "inflow": 9}
    pond = _store(draw, "pond") | draw.some(0.6, max_cycles=draw.between(0.2, 0.6))
    conditions = [
        *({"unit": "dam", "hour": hour, "inflow": draw.between(0, 60)} for hour in when),
        {"unit": "dam", "hour": 2, "level": draw.between(5, 30)},
        {"unit": "pond", "hour": draw.pick(*when), "on": 0},
        {"branch": 2, "hour": draw.pick(*when), "limit": draw.between(15, 50)},
        {"unit": 2, "hour": draw.pick(*when), "ramp": draw.between(5, 60)},
        {"unit": 1, "hour": draw.pick(*when), "startup_cost": draw.between(0, 900)},
    ]
    fuel = {"limit": "fuel", "per": draw.pick("day", "run"), "max": draw.between(40, 70) * hours}
    connection = {"limit": "connection", "min": -draw.between(0, 20), "max": draw.between(50, 90)}
    limits = [
        [fuel | {"unit": 1, "weight": draw.between(0.8, 1.5)}, fuel | {"unit": 2}],
        [connection | {"unit": unit} for unit in (2, "pond")],
        [{"limit": "contract", "unit": 3, "per": "day", "min": draw.between(5, 15) * hours}],
    ]
    more = {
        "storage": [dam | draw.some(0.5, spill_cost=draw.between(0, 9)), pond],
        "conditions": [row for row in conditions if "inflow" in row or draw.chance(0.5)],
        "limits": [row for rows in limits if rows is limits[0] or draw.chance(0.5) for row in rows],
        "contingencies": [{"branch": k, "contingency": "storm"} for k in both] * draw.pick(0, 0, 1),
    }
    for name, rows in more.items():
        if rows:
            inputs[name] = pd.concat([inputs.get(name), pd.DataFrame(rows)], ignore_index=True)
    inputs["commitment"].loc[0, "max_starts"] = draw.pick(0, 1, 1)
    if "reserves" in inputs:
        inputs["reserves"]["duration"] = draw.pick(0.25, 1, 4)
    return inputs


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return self.rng.random() < share

    def some(self, share, **figures):
        return {name: value for name, value in figures.items() if self.chance(share)}


def _case(draw, switched):
    """A ring of three buses with a second line 1-3, and a spur to bus 4."""
    units = [
        (draw.pick(1, 2, 3, 4), draw.between(10, 35), draw.between(60, 110), draw.between(10, 45))
        for _ in range(max(switched, 2))
    ]
    units.append((3, 0, draw.pick(70, 200, 200), draw.between(50, 80)))
    if draw.chance(0.4):  # subsidised wind, for negative prices
        units.append((draw.pick(1, 2), 0, draw.between(80, 170), -draw.between(5, 40)))
    ends = (1, 2), (2, 3), (1, 3), (3, 1), (3, 4)
    lines = [
        line(*pair, limit=draw.pick(0, draw.between(35, 90)), r=0.004, x=draw.between(0.04, 0.15))
        for pair in ends
    ]
    load = [draw.between(10, 30), draw.between(20, 50), draw.between(40, 80), draw.between(0, 20)]
    case = market(load, [(*unit, draw.pick(0, 0.05)) for unit in units], lines)
    case["bus"][:, 6] = 1, 1, 2, 2
    case["bus"][1, 4] = draw.pick(0, 0, 3)
    case["branch"][:, 7] = case["branch"][:, 5] * [draw.pick(0, 1.2) for _ in ends]
    case["branch"][0, 8:10] = draw.pick((0, 0), (0, 0), (1.05, 1.0))
    case["gencost"] = np.pad(case["gencost"], ((0, 0), (0, 3)))
    for (_, low, high, slope), cost in zip(units, case["gencost"], strict=True):
        cost[[1, 2, 6]] = [draw.pick(0, draw.between(20, most)) for most in (500, 150, 300)]
        if slope > 0 and draw.chance(0.3):
            half = (high - low) / 2
            points = cost[6] + slope * np.cumsum([low, half, 1.3 * half])
            cost[0], cost[4::2], cost[5::2] = 1, (low, low + half, high), points
    return case


def _commitment(draw, case, unit):
    high, low = case["gen"][unit - 1, 8:10]
    row = {"unit": unit} | draw.some(
        0.5,
        startup_cost=draw.between(0, 500),
        shutdown_cost=draw.between(0, 200),
        no_load_cost=draw.between(0, 500),
        min_up=draw.pick(1, 2, 3, 9),
        min_down=draw.pick(1, 2, 3),
        startup_limit=draw.pick(low, draw.between(low, high)),
        shutdown_limit=draw.pick(low, draw.between(low, high)),
    )
    row |= draw.some(0.7, initial_hours=draw.pick(-4, -2, -1, 1, 2, 5))
    if row.get("initial_hours", 0) >= 0:
        row |= draw.some(0.1, must_run=1)
    colder = [
        {"unit": unit, "hours_off": hours, "startup_cost": cost}
        for hours, cost in ((draw.pick(2, 3), draw.between(500, 700)), (draw.pick(4, 6), 900))
        if draw.chance(0.4)
    ]
    return [row, *colder]


def _conditions(draw, case, commitment, hours):
    """None contradicts an initial state."""
    rows = []
    for unit, high in enumerate(case["gen"][:, 8], 1):
        own = next((row for row in commitment if row["unit"] == unit), {})
        past, hour = own.get("initial_hours", 0), draw.pick(*range(1, hours + 1))
        is_bound = past and hour + abs(past) <= own.get("min_up" if past > 0 else "min_down", 1)
        if draw.chance(0.2):
            mw = draw.pick(
                draw.between(5, high), draw.between(40, high), 0 if not is_bound else high
            )
            rows += [
                {"unit": unit, "available": high},
                {"unit": unit, "hour": hour, "available": mw},
            ]
        elif draw.chance(0.2) and not is_bound:
            rows += [{"unit": unit, "on": "free"}] * (not own)
            rows.append({"unit": unit, "hour": hour, "on": draw.pick(0, 1)})
    if draw.chance(0.15):
        rows.append({"branch": draw.pick(1, 2, 3), "hour": draw.pick(1, 2, 3), "on": 0})
    return rows


def _ramps(draw, case, commitment):
    rows = []
    for unit, (high, low) in enumerate(case["gen"][:2, 8:10], 1):
        own = next((row for row in commitment if row["unit"] == unit), {"initial_hours": 1})
        rows.append({"unit": unit, "ramp": draw.between(8, 45)})
        rows[-1] |= draw.some(0.3, down=draw.between(8, 45))
        if own.get("initial_hours", 0) > 0:
            rows[-1] |= draw.some(0.6, initial=draw.between(low, high))
    return rows * draw.pick(0, 1, 1)


def _store(draw, name):
    row = {"name": name, "bus": draw.pick(1, 2, 3, 4), "mw": draw.between(10, 40), "mwh": 50}
    row |= draw.some(
        0.6,
        charge_efficiency=draw.between(0.7, 1),
        discharge_efficiency=draw.between(0.7, 1),
        cost=draw.between(0, 5),
    )
    row |= draw.some(0.2, charge_mw=draw.between(10, 40), minimum=5, loss=0.03)
    if draw.chance(0.15):
        return row | {"cyclic": 1}
    return row | draw.some(0.5, initial=draw.between(5, 50), final=draw.between(0, 50))


def _needs(draw, name, hours):
    if draw.chance(0.55):
        return []
    kind = {"product": name, "direction": draw.pick("up", "up", "down")}
    kind |= draw.some(0.4, minutes=draw.pick(10, 30), uses_ramp=1)
    zones = draw.pick([{}], [{}], [{"area": 2}], [{}, {"area": 1}], [{"units": "1 3"}])
    return [
        kind | zone | when | {"mw": draw.between(3, 30)} | price
        for zone in zones
        for price in [draw.some(0.8 if zone else 0.5, shortage_price=draw.between(5, 120))]
        for when in draw.pick([{}], [{"hour": hour + 1} for hour in range(hours)])
    ]


def _reserve_offers(draw, sellers, needs, hours):
    whens = draw.pick([], [], [{}], [{}], [{"hour": hour + 1} for hour in range(hours)])
    return [
        {"unit": seller, "product": name, "mw": draw.between(8, 40), "price": draw.between(0, 12)}
        | when
        for name in dict.fromkeys(row["product"] for row in needs)
        for seller in sellers
        for when in whens
        if draw.chance(0.85)
    ]


def _interface(draw):
    limits = draw.pick({"max": draw.between(10, 50)}, {"min": -draw.between(0, 20), "max": 60})
    return [
        {"interface": "east", "branch": 2, **limits},
        {"interface": "east", "branch": 3},
        {"interface": "east", "branch": 4, "weight": draw.pick(-1, -0.5)},
    ]


def _offers(draw, case):
    half = (case["gen"][0, 8] - case["gen"][0, 9]) / 2
    prices = sorted(draw.between(5, 70) for _ in range(2))
    return [{"unit": 1, "segment": n, "mw": half, "price": p} for n, p in enumerate(prices, 1)]
