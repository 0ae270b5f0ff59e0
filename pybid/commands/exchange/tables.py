"""A cleared auction as the tables that users see."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pybid.bidding.exchange.problem import ExchangeProblem, Trial
from pybid.bidding.exchange.solve import Offered
from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.auction import SIMPLE, Book
from pybid.data.exchange import Terms
from pybid.data.results import ColumnTypes, Table
from pybid.market.exchange.clearing import Cleared, flexible_part
from pybid.market.exchange.costs import mean_costs
from pybid.market.resources import storage
from pybid.run.tables import joined

STEPS: ColumnTypes = {
    "unit": None,
    "side": str,
    "zone": str,
    "segment": int,
    "mw": float,
    "price": float,
}
OFFERS: ColumnTypes = {**STEPS, "cost": float}
PRICES: ColumnTypes = {"bus": str, "lmp": float, "low": float, "high": float, "area": str}
DISPATCH: ColumnTypes = {"unit": None, "bus": str, "mw": float, "lmp": float}
FLOWS: ColumnTypes = {"branch": int, "from_bus": str, "to_bus": str}
FLOWS = {**FLOWS, **dict.fromkeys(("mw", "limit", "mva"), float)}
CURVES: ColumnTypes = {"area": str, "curve": str, "segment": int, "mw": float, "price": float}

_SIDES = np.array(["sell", "buy"], object)
_NEAR, _FAR = 15, 20  # points of a curve: each side of the price, and spread over the rest


def zone_names(terms: Terms) -> np.ndarray:
    return np.array(terms.zones, object)


def step_table(steps: Book, terms: Terms, labels: np.ndarray) -> Table:
    """Of a book `in_order`."""
    return {
        "period": steps.period,
        "unit": labels[steps.unit],
        "side": _SIDES[steps.is_buy.astype(np.intp)],
        "zone": zone_names(terms)[steps.zone],
        "segment": np.arange(len(steps)) - steps.curve.searchsorted(steps.curve) + 1,
        "mw": steps.mw,
        "price": steps.price + 0.0,
    }


def offer_table(problem: ExchangeProblem, offered: Offered, labels: np.ndarray) -> Table:
    """A company's. The cost of its plant's steps is their opportunity cost, where that is known."""
    steps, cost = offered.steps.in_order(), np.full(len(offered.steps), np.nan)
    for at_cost in (problem.at_cost, offered.costs):
        own = np.isin(steps.curve, at_cost.curve)
        cost[own] = mean_costs(at_cost, steps[own]).round(6) + 0.0
    return {**step_table(steps, problem.terms, labels), "cost": cost}


def area_names(cleared: Cleared) -> np.ndarray:
    """By period and zone: the zones that it cleared as one with, as in "ES+PT"."""
    names, areas = zone_names(cleared.terms), cleared.auction.area
    found = np.tile(names, (len(areas), 1))
    for period, first in np.argwhere(areas != np.arange(len(names))).tolist():
        alike = areas[period] == areas[period, first]
        found[period, alike] = "+".join(names[alike])
    return found


def price_table(cleared: Cleared, is_shown: Bools | bool = True, /, **more: np.ndarray) -> Table:
    """Of the zones that have a price. `more` are by period and zone too."""
    period, zone = np.nonzero(~np.isnan(cleared.prices) & cleared.is_answered[:, None] & is_shown)
    tables = {"lmp": cleared.prices + 0.0, "low": cleared.low, "high": cleared.high}
    tables |= {"area": area_names(cleared), **more}
    own = {name: table[period, zone] for name, table in tables.items()}
    return {"period": period, "bus": zone_names(cleared.terms)[zone], **own}


def dispatch_table(cleared: Cleared, rows: Ints, labels: np.ndarray, **by_step: Floats) -> Table:
    """Of these steps' units, by period and zone. Purchases are negative; `by_step` are summed."""
    steps, shape = cleared.auction.book[rows], (*cleared.prices.shape, len(labels))
    keys, place = np.unique(
        np.ravel_multi_index((steps.period, steps.zone, steps.unit), shape), return_inverse=True
    )
    period, zone, unit = np.unravel_index(keys, shape)
    figures = {"mw": steps.sign * cleared.accepted[rows], **by_step}
    return {
        "period": period,
        "unit": labels[unit],
        "bus": zone_names(cleared.terms)[zone],
        "lmp": cleared.prices[period, zone] + 0.0,
        **{name: sums(place, values).round(6) + 0.0 for name, values in figures.items()},
    }


def flow_table(cleared: Cleared) -> Table:
    """A row for each way of each link."""
    auction, names = cleared.auction, zone_names(cleared.terms)
    period, link = np.indices(auction.capacity.shape).reshape(2, -1)
    mw = cleared.flows.ravel().round(6) + 0.0
    ends = {"from_bus": names[auction.links[link, 0]], "to_bus": names[auction.links[link, 1]]}
    return {
        "period": period,
        "branch": link + 1,
        **ends,
        "mw": mw,
        "limit": auction.capacity.ravel(),
        "mva": mw,
    }


def order_table(cleared: Cleared, labels: np.ndarray) -> Table:
    """Each stands in its first period. `forgone` is what a rejected one would earn."""
    auction, book = cleared.auction, cleared.auction.book
    own = np.flatnonzero(book.order != SIMPLE)
    own = own[np.argsort(book.period[own], kind="stable")]
    numbers, first = np.unique(book.order[own], return_index=True)
    steps, orders = book[own], [auction.orders[number] for number in numbers]
    is_block = np.array([order.is_block for order in auction.orders], bool)[steps.order]
    margin = steps.sign * (cleared.prices[steps.period, steps.zone] - steps.price)
    mw = np.where(is_block | (margin > 0), steps.mw, steps.least)
    fixed = np.array([order.fixed_cost for order in orders])
    income = sums(steps.order, mw * margin * auction.lengths[steps.period], len(auction.orders))
    return {
        "period": steps.period[first],
        "unit": labels[steps.unit[first]],
        "block": np.array([order.name for order in orders], object),
        "fixed_cost": fixed,
        "ratio": cleared.choice.ratios[numbers] * cleared.choice.is_on[numbers] + 0.0,
        "surplus": cleared.surplus[numbers].round(6) + 0.0,
        "forgone": ((income[numbers] - fixed).clip(0) * ~cleared.choice.is_on[numbers]).round(6),
    }


def storage_table(trial: Trial) -> Table:
    """How its storage really runs."""
    operation = trial.earnings.operation
    if operation is None or not operation.plant.stores:
        return {"period": []}
    assert storage.COMPONENT.frame is not None
    clearing = operation.clearing
    return storage.COMPONENT.frame.rows(clearing.model.dispatch(clearing.solution))


def _points(about: dict[str, Any], mw: Floats, prices: Floats, price: float) -> Table:
    """The steps near the price, and some others; or all the company's. Each ends at its `mw`."""
    reach = len(mw) if about["curve"] in ("offers", "cost") else _NEAR
    near = int(np.abs(prices - price).argmin()) if len(mw) else 0
    spread = (
        np.abs(mw[:, None] - np.linspace(mw[0], mw[-1], _FAR)).argmin(axis=0) if len(mw) else []
    )
    kept = np.union1d(
        np.arange(max(near - reach, 0), min(near + reach + 1, len(mw))), spread
    ).astype(np.intp)
    own = {"period": np.full(len(kept), about["period"]), "segment": np.arange(len(kept)) + 1}
    return {**about, **own, "mw": mw[kept].round(6), "price": prices[kept] + 0.0}


def _curve(steps: Book, first_mw: float = 0.0) -> tuple[Floats, Floats]:
    """Of one side. Fixed steps come before all others, and have no price to draw."""
    priced = steps[~steps.is_fixed & (steps.mw > 0)]
    asked, place = np.unique(priced.sign * priced.price, return_inverse=True)
    mw = first_mw + steps.mw @ steps.is_fixed + sums(place, priced.mw).cumsum()
    return mw, asked * (-1 if steps.is_buy.any() else 1)


def market_curves(cleared: Cleared) -> Iterator[Table]:
    """Each area's supply and demand, with its orders as chosen and its flows."""
    auction, names = cleared.auction, area_names(cleared)
    steps, held = flexible_part(auction.book, auction, cleared.choice)
    cell, count = auction.cells[steps.period, steps.zone], auction.area.size
    side = 2 * cell + steps.is_buy
    first_mw = sums(side, held, 2 * count)
    for is_buy, ends in enumerate(auction.links.T[::-1]):
        first_mw += sums(
            2 * auction.cells[:, ends].ravel() + is_buy, cleared.flows.ravel(), 2 * count
        )
    by_side = np.argsort(side, kind="stable")
    for rows in np.split(by_side, np.flatnonzero(np.diff(side[by_side])) + 1) if len(side) else ():
        period, zone = steps.period[rows[0]], steps.zone[rows[0]]
        about = {"period": period, "area": names[period, zone]}
        about["curve"] = "demand" if steps.is_buy[rows[0]] else "supply"
        curve = _curve(steps[rows], first_mw[side[rows[0]]])
        yield _points(about, *curve, np.nan_to_num(cleared.prices[period, zone]))


def company_curves(problem: ExchangeProblem, trial: Trial, suffix: str = "") -> Iterator[Table]:
    """Its residual demand. With no `suffix`, which names a scenario, its steps and costs too."""
    cleared, names = trial.cleared, area_names(trial.cleared)
    demand = problem.residual_demand(cleared) if len(problem.at_cost) else None
    offers = trial.offers[~np.isin(trial.offers.unit, problem.terms.plant)]
    cells = [cleared.auction.cells[each.period, each.zone] for each in (offers, problem.at_cost)]
    for cell in np.unique(cells[1]).tolist() if demand else ():
        assert demand is not None
        period, zone = divmod(cell, len(problem.terms.zones))
        own, price = problem.at_cost[cells[1] == cell], np.nan_to_num(cleared.prices[period, zone])
        left = demand.at(period, [zone])
        is_drawn = (left.mw[:-1] > 0) & (left.mw[1:] < own.mw.sum()) & (np.abs(left.prices) < 1e6)
        curves = {
            f"residual demand{suffix}": (left.mw[:-1][is_drawn][::-1], left.prices[is_drawn][::-1])
        }
        if not suffix:
            curves |= {"offers": _curve(offers[cells[0] == cell]), "cost": _curve(own)}
        for name, curve in curves.items():
            yield _points(
                {"period": period, "area": names[period, zone], "curve": name}, *curve, price
            )


def curve_table(tables: Sequence[Table]) -> Table:
    return joined(tables, CURVES)
