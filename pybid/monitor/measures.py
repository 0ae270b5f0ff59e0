"""What a clearing costs consumers and society, and how far output falls short of economic.

Figures are by period, under the names of the columns that show them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pybid.data.arrays import Floats, sums
from pybid.data.offers import Offer
from pybid.market.accounts import accounts
from pybid.market.clearing import Clearing
from pybid.market.components.reserves import RESERVE
from pybid.market.components.shedding import SHED
from pybid.market.offered import WITHHELD, Prices
from pybid.monitor.structure import lines_behind

_SAME_PRICE = 1e-3  # $/MWh: a segment this near the price is marginal, not withheld


def totals(clearing: Clearing) -> dict[str, Floats]:
    """The LMP weighted by load, what load pays, and the cost at the units' true costs.

    Load pays for reserve and make-whole too. Both costs count shed load at its price, so that
    shedding never looks like a saving.
    """
    model, solution = clearing.model, clearing.solution
    shed, weights = model.injected(SHED, solution), np.maximum(model.load, 0.0)
    weights = np.where(model.by_period(weights)[model.bus_period] > 0, weights, 1.0)
    unpriced = replace(
        model.terms, price=np.where(model.unit_of_column >= 0, 0.0, model.columns.cost)
    )
    # What does not vary with output is in both terms.
    running = model.running_costs(model.outputs(solution)) - model.base_price
    paid = model.by_period((model.load - shed) * solution.lmp + shed * (model.options.voll or 0.0))
    if model.is_day_ahead:
        money = accounts(model, solution)
        paid += model.by_period(money.reserve + money.make_whole, model.sellers[0])
    return {
        "price": model.by_period(weights * solution.lmp) / model.by_period(weights),
        "load_payment": paid,
        "cost": model.costs(unpriced, solution)
        + running.reshape(len(model.periods), -1).sum(axis=1),
    }


def harm(actual: Mapping[str, Floats], competitive: Mapping[str, Floats]) -> dict[str, Floats]:
    """From the `totals` of two clearings."""
    rise = actual["price"] - competitive["price"]
    return {
        "price_rise": rise,
        "lerner": rise / np.where(actual["price"] > 0, actual["price"], np.nan),
        "consumer_cost": actual["load_payment"] - competitive["load_payment"],
        "welfare_loss": actual["cost"] - competitive["cost"],
    }


def output_gap(offer: Offer, output: float, lmp: float, margin: Floats | float = 0.0) -> float:
    """MW that did not run, though the price beat their cost by more than `margin`."""
    economic = offer.minimum + offer.mw[offer.cost + margin < lmp - _SAME_PRICE].sum()
    return max(float(economic) - output, 0.0)


def upward_reserve(clearing: Clearing) -> Floats:
    """MW by unit-hour, and then by store-hour, that the operator itself holds back."""
    model, columns = clearing.model, clearing.model.columns
    reserves = model.inputs.devices.get("reserves")
    upward = [at for at, each in enumerate(reserves.products if reserves else ()) if each.is_up]
    own = (columns.product == RESERVE) & np.isin(columns.resource, upward)
    return sums(columns.unit_hour[own], clearing.solution.controls[own], len(model.sellers[0]))


def effects(
    at_cost: Clearing, best: Clearing, units: Sequence[int], prices: Prices
) -> dict[str, Any]:
    """Of these units' best offers, against their offering at cost.

    A unit that would be off at cost too has no output gap.
    """
    model = best.model
    own = np.array(model.unit_hours(units, among=model.has_account), np.intp)
    outputs, lmp = model.outputs(best.solution), best.solution.lmp[model.unit_bus]
    used = outputs + upward_reserve(best)[: len(outputs)]
    runs = (model.runs + at_cost.model.runs > 0).tolist()
    after, before = (
        accounts(c.model, c.solution).make_whole if model.switches else 0 * used
        for c in (best, at_cost)
    )
    widths = (model.width[model.columns_of(at)] for at in own)
    by_unit = {
        "withheld_mw": (at_cost.model.outputs(at_cost.solution) - outputs)[own],
        "output_gap": [runs[at] and output_gap(model.offer(at), used[at], lmp[at]) for at in own],
        "unoffered_mw": [
            sum(w for w, price in zip(mw, prices.get(at, ()), strict=False) if price == WITHHELD)
            for at, mw in zip(own, widths, strict=True)
        ],
        "make_whole_gain": (after - before)[own],
    }
    added = {
        n: model.by_period(np.array(mw, float), own // model.unit_count)
        for n, mw in by_unit.items()
    }
    return {**harm(totals(best), totals(at_cost)), **added, "line": lines_behind(best, units)}
