"""Limits on a weighted sum of outputs: in each period, or as a budget for a day or for the run.

A horizon that ends before a budget's span does has a share of what is left, by its hours. It may
pass that share at a price above every cost, so it does so only to serve the load.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.data.case import Case
from pybid.data.devices import Limit
from pybid.data.offers import CHARGE, DISCHARGE, ENERGY
from pybid.data.results import Table
from pybid.market.builder import Builder, Columns, Guarantee, ModelInputs
from pybid.market.component import Component, Dispatch, Frame, rounded
from pybid.market.resources.commitment import ON

LIMITS, BUDGETS = "limits on output", "budgets"
BEYOND_SHARE = "beyond its share"


def weights_of(limits: Sequence[Limit], inputs: ModelInputs) -> Sparse:
    """Limit × resource."""
    first = len(inputs.before.mw)
    cells = [
        (number, row + shift, weight)
        for number, limit in enumerate(limits)
        for members, shift in ((limit.units, 0), (limit.stores, first))
        for row, weight in members
    ]
    limit, resource, weight = map(np.array, zip(*cells, strict=True))
    return sparse.csc_array((weight, (limit, resource)), (len(limits), len(inputs.resources)))


def terms_in(
    limits: Sequence[Limit], inputs: ModelInputs, columns: Columns, minimum: Floats
) -> tuple[Ints, Ints, Floats]:
    """The limit, the column and its weight there. `minimum` is by unit-hour."""
    own = np.flatnonzero(np.isin(columns.product, [ENERGY, ON, CHARGE, DISCHARGE]))
    found = weights_of(limits, inputs)[:, inputs.sellers[1][columns.unit_hour[own]]].tocoo()
    limit, column, weight = found.row, own[found.col], found.data.copy()
    is_on, is_charge = (columns.product[column] == product for product in (ON, CHARGE))
    weight[is_on] *= minimum[columns.unit_hour[column[is_on]]]
    weight[is_charge] *= -1.0 * np.array([e.counts_charge for e in limits])[limit[is_charge]]
    return limit, column, weight


def usage(build: Builder, limits: Sequence[Limit]) -> tuple[Ints, Ints, Floats, Floats]:
    """As `terms_in`; and by limit and period, what the output that always runs counts for."""
    always = np.where(build.on >= 0, 0.0, build.minimum.real).reshape(-1, build.unit_count)
    fixed = weights_of(limits, build.inputs)[:, : build.unit_count] @ always.T
    return *terms_in(limits, build.inputs, build.columns(), build.minimum.real), fixed


def add(build: Builder) -> Guarantee:
    limits: Sequence[Limit] = build.inputs.devices["limits"]
    limit, column, weight, fixed = usage(build, limits)
    period, is_budget = build.columns().period[column], np.array([e.is_budget for e in limits])
    if not is_budget.all():
        rows = np.flatnonzero(~is_budget.repeat(len(build.periods)))
        number, own = rows // len(build.periods), ~is_budget[limit]
        sides = np.array([[e.least, e.most] for e in limits])[number].T - fixed.ravel()[rows]
        entries = (
            rows.searchsorted(limit * len(build.periods) + period)[own],
            column[own],
            weight[own],
        )
        tags = {"period": rows % len(build.periods), "limit": number}
        build.add_rows(LIMITS, sides[0], sides[1], entries, is_shown=True, tags=tags)
    if is_budget.any() and "limits" in build.inputs.links:
        own = is_budget[limit]
        _add_budgets(build, limit[own], column[own], weight[own], fixed)
    return ~Guarantee.NODAL_PRICE


def _spans(inputs: ModelInputs) -> Iterator[tuple[int, range]]:
    """Each budget's number, with the periods of each of its rows."""
    for number, limit in enumerate(inputs.devices["limits"]):
        spans = inputs.timeline.days if limit.per == "day" else [range(len(inputs.periods))]
        yield from ((number, span) for span in spans if limit.is_budget)


def _add_budgets(build: Builder, limit: Ints, column: Ints, weight: Floats, fixed: Floats) -> None:
    inputs, limits = build.inputs, build.inputs.devices["limits"]
    used = inputs.before.carried.get("limits", np.zeros(len(limits)))
    row_of, figures = np.full(fixed.shape, -1), []
    for row, (number, span) in enumerate(_spans(inputs)):
        each, time, row_of[number, span] = limits[number], build.periods[span[-1]].time, row
        least, most = np.array([each.least, each.most]) - (0.0 if span.start else used[number])
        if not (span.start or inputs.has_history):  # earlier periods may have met it
            least = -np.inf
        hours, after = (
            build.hours[span],
            time.left_in_day if each.per == "day" else time.left_in_run,
        )
        share = hours.sum() / (hours.sum() + after)
        figures.append((number, span[-1], least, most, share, fixed[number, span] @ hours))
    table = np.array(figures).T
    (number, last), (least, most, share, always) = table[:2].astype(np.intp), table[2:]
    period, lower, upper = build.columns().period[column], least * share, most * share
    entries = [(row_of[limit, period], column, weight * build.hours[period])]
    spare = np.where(np.isfinite(most), most * (1 - share).clip(1e-12), 0.0)
    for sign, mwh in ((-1.0, spare), (1.0, np.where(np.isfinite(least), np.inf, 0.0))):
        if len(soft := np.flatnonzero((share < 1) & (mwh > 0))):
            hours, price = build.hours[last[soft]], _prices_beyond(build)[number[soft]]
            about = BEYOND_SHARE, last[soft], number[soft], 0.0, mwh[soft] / hours, price
            entries.append((soft, build.add_columns(*about), sign * hours))
    build.add_rows(
        BUDGETS,
        lower - always,
        upper - always,
        *entries,
        links_periods=True,
        is_shown=True,
        tags={"limit": number, "least": lower, "most": upper},
    )


def _prices_beyond(build: Builder) -> Floats:
    """By limit: more than any unit could save by its water or its fuel."""
    columns = build.columns()
    costs = np.append(columns.cost[np.isin(columns.product, [ENERGY, DISCHARGE])], 0.0)
    weights = (
        [abs(w) for _, w in (*e.units, *e.stores) if w] for e in build.inputs.devices["limits"]
    )
    return (np.ptp(costs) + 1) / np.array([min(own, default=1.0) for own in weights])


def outputs_in(limits: Sequence[Limit], dispatch: Dispatch) -> Floats:
    """Limit × period: the weighted MW."""
    inputs = dispatch.inputs
    units, given, taken = (
        mw.reshape(len(inputs.periods), -1).T
        for mw in (dispatch.outputs, dispatch.of(DISCHARGE), dispatch.of(CHARGE))
    )
    weights, counts = weights_of(limits, inputs), np.array([[e.counts_charge] for e in limits])
    return weights @ np.vstack([units, given]) - counts * (weights[:, len(units) :] @ taken)


def _used(dispatch: Dispatch, mw: Floats) -> Floats:
    """Limit × period: a budget's MWh from the start of its span."""
    inputs, used = dispatch.inputs, np.full(mw.shape, np.nan)
    before = inputs.before.carried.get("limits", np.zeros(len(mw)))
    for number, span in _spans(inputs):
        earlier = 0.0 if span.start else before[number]
        used[number, span] = earlier + (mw[number, span] * inputs.timeline.hours[span]).cumsum()
    return used


def _used_after(dispatch: Dispatch, periods: int) -> Floats:
    limits, time = dispatch.inputs.devices["limits"], dispatch.inputs.periods[periods - 1].time
    left = {"period": 0.0, "day": time.left_in_day, "run": time.left_in_run}
    used = _used(dispatch, outputs_in(limits, dispatch))[:, periods - 1]
    return np.where([left[each.per] > 0 for each in limits], used, 0.0)


def shadow_prices(dispatch: Dispatch) -> Floats:
    """Limit × period, for each MWh. It is negative where the least binds."""
    inputs, names = dispatch.inputs, [rows.name for rows in dispatch.rows]
    prices = np.zeros((len(inputs.devices["limits"]), len(inputs.periods)))
    if LIMITS in names:
        rows, places = dispatch.block(LIMITS)
        prices[rows.tags["limit"], rows.tags["period"]] = dispatch.row_prices[places]
    if BUDGETS in names:
        for (number, span), place in zip(_spans(inputs), dispatch.block(BUDGETS)[1], strict=True):
            prices[number, span] = dispatch.row_prices[place] * inputs.timeline.step
    return prices


def _rows(dispatch: Dispatch) -> Table:
    limits, periods = dispatch.inputs.devices["limits"], len(dispatch.inputs.periods)
    mw, sides = outputs_in(limits, dispatch), np.array([[e.least, e.most] for e in limits])
    least, most = np.tile(np.where(np.isfinite(sides), sides, np.nan).T, periods)
    return {
        "period": np.arange(periods).repeat(len(limits)),
        "limit": np.array([each.name for each in limits] * periods, object),
        "per": np.array([each.per for each in limits] * periods, object),
        "mw": rounded(mw.T.ravel()),
        "mwh": rounded(_used(dispatch, mw).T.ravel()),
        "min": least,
        "max": most,
        "shadow_price": rounded(np.abs(shadow_prices(dispatch).T.ravel())),
    }


def _links(limits: Sequence[Limit], _: Sequence[Case], __: Floats) -> bool:
    return any(each.is_budget for each in limits)


def lifted(limits: Sequence[Limit]) -> Iterator[tuple[str, Sequence[Limit]]]:
    for at, each in enumerate(limits):
        free = replace(each, least=-np.inf, most=np.inf)
        yield f"the limit '{each.name}'", (*limits[:at], free, *limits[at + 1 :])


_FIGURES = dict.fromkeys(("mw", "mwh", "min", "max", "shadow_price"), float)
COMPONENT = Component(
    add,
    "limits",
    links=_links,
    limit="the limits on output",
    frame=Frame({"limit": str, "per": str, **_FIGURES}, _rows),
    carries=_used_after,
    lifted=lifted,
)
