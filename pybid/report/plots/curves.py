"""An exchange's curves in one period."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pybid.data.hours import HourLabel
from pybid.data.results import ResultData
from pybid.report.plots.panel import BLUE, GREY, INK, ORANGE, RED, Axes, Panel, legend, thousands
from pybid.report.reading import in_hour, price_unit

_MOST_AREAS = 3
_LOOKS: dict[str, dict[str, Any]] = {
    "supply": {"color": BLUE, "lw": 2.0},
    "demand": {"color": RED, "lw": 2.0},
    "offers": {"color": BLUE, "lw": 2.4},
    "cost": {"color": GREY, "lw": 1.6},
    "residual demand": {"color": RED, "lw": 2.0},
}
_EARLIER: dict[str, Any] = {"color": RED, "lw": 0.8, "alpha": 0.4}


def area_panels(result: ResultData, hour: HourLabel) -> list[Panel]:
    """For each area: the market's curves, and the company's."""
    curves, prices, panels = in_hour(result.curves, hour), in_hour(result.prices, hour), []
    for area in curves["area"].unique()[:_MOST_AREAS]:
        own = curves[curves["area"] == area]
        price = prices["lmp"][prices["bus"].isin([area, *area.split("+")])].mean()
        is_market = own["curve"].isin(["supply", "demand"])
        for what, rows in (("Supply and demand", own[is_market]), ("The company", own[~is_market])):
            if len(rows):
                draw = partial(_draw, rows, price, price_unit(result))
                panels.append(Panel(f"{what} in {area}, hour {hour}", draw))
    return panels


def _draw(curves: pd.DataFrame, price: float, unit: str, axes: Axes) -> None:
    earlier = ["on earlier days"]
    for name, own in curves.groupby("curve", sort=False):
        label = name if name in _LOOKS else earlier.pop() if earlier else None
        mw, prices = own["mw"].to_numpy(), own["price"].to_numpy()
        look = _LOOKS.get(str(name), _EARLIER)
        axes.step([0.0, *mw], [prices[0], *prices], where="pre", label=label, **look)
    if (offers := curves[curves["curve"] == "offers"]).size:
        axes.set_xlim(0, 1.05 * offers["mw"].max())
    if np.isfinite(price):
        axes.axhline(price, color=ORANGE, ls="--", lw=1.2, label="price")
        # Bids at the cap would flatten all that matters.
        reach = 1.5 * max(abs(price), (curves["price"] - price).abs().median()) or 1.0
        near = curves["price"].clip(price - reach, price + reach)
        low, high = min(near.min(), price), max(near.max(), price)
        axes.set_ylim(low - 0.05 * reach, high + 0.05 * reach)
    axes.axhline(0, color=INK, lw=0.5)
    axes.set(xlabel="MW", ylabel=unit)
    thousands(axes.xaxis)
    legend(axes, columns=3)
