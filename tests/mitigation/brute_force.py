"""Every offer on a grid, each put through `audit` as an hour of its own."""

from itertools import product

import numpy as np
import pandas as pd

import pybid
from tests.networks import DcMarket, random_network
from tests.tables import day


def every_offer(network, units, multipliers, segments):
    """Each is a list of rows (unit, segment, mw, price). Units count from 1."""
    market = DcMarket(network, segments)
    for curves in product(*(market.curves(unit - 1, multipliers) for unit in units)):
        yield [
            (unit, segment + 1, market.width[unit - 1, segment], price)
            for unit, curve in zip(units, curves, strict=True)
            for segment, price in enumerate(curve)
        ]


def as_hours(offers, rivals=()):
    rows = [(hour, *row) for hour, own in enumerate(offers, 1) for row in (*own, *rivals)]
    return pd.DataFrame(rows, columns=["hour", "unit", "segment", "mw", "price"])


def audited(network, units, multipliers, segments, rivals=(), **options):
    """What each offer is left with after the third step, and the audit itself."""
    offers = list(every_offer(network, units, multipliers, segments))
    load = day(*[1.0] * len(offers))
    result = pybid.audit(network, as_hours(offers, rivals), load=load, segments=segments, **options)
    own = result.audit[result.audit.unit.isin(units)]
    return own.groupby("hour").mitigated_profit.sum(), result


def drawn(seed, **settings):
    """A network with no ties, and thresholds that some of its offers pass and some don't."""
    rng = np.random.default_rng(seed)
    thresholds = {
        "conduct_percent": rng.choice([0, 20, 50]),
        "conduct_dollars": rng.choice([8, 100]),
        "impact_percent": rng.choice([5, 15, 40]),
    }
    return random_network(seed, **settings), thresholds
