"""Prices, and the network, of any result that holds a clearing."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pybid.data.arrays import Floats
from pybid.data.hours import HourLabel
from pybid.data.results import ResultData, is_of_exchange
from pybid.report.claims import offers_label
from pybid.report.plots.panel import (
    BLUE,
    GREY,
    INK,
    MOST_BARS,
    ORANGE,
    PRICE_COLOURS,
    RED,
    SKY,
    Axes,
    Panel,
    label_ticks,
    legend,
    literal,
    thousands,
)
from pybid.report.plots.placement import place_buses
from pybid.report.reading import has, in_hour, is_congested, own_units, price_unit, unit_labels
from pybid.report.words import CENT, figure

_MOST_NAMED = 12  # units or buses named on the map
_SIDES = {
    (0, 1): ("center", "bottom"),
    (0, -1): ("center", "top"),
    (1, 0): ("left", "center"),
    (-1, 0): ("right", "center"),
}


def price_panels(result: ResultData) -> list[Panel]:
    prices = result.prices
    if not prices["lmp"].notna().any():
        return []
    rows, buses = pd.factorize(prices["bus"])
    hours = pd.Index(result.summary["hour"].unique())
    table = np.full((len(buses), len(hours)), np.nan)
    table[rows, hours.get_indexer(pd.Index(prices["hour"]))] = prices["lmp"]
    if is_of_exchange(result):
        return [Panel("Price by zone", partial(_by_zone, table, buses, hours, price_unit(result)))]
    if len(hours) == 1:
        own = np.asarray(buses.isin(own_units(result)["bus"]))
        return [Panel("Price by bus", lambda axes: _by_bus(axes, table[:, 0], buses, own))]
    return [
        Panel("Price by bus and hour", lambda axes: _by_bus_and_hour(axes, table, buses, hours)),
        Panel("Range of prices by hour", lambda axes: _by_hour(axes, table, hours)),
    ]


def _by_zone(table: Floats, zones: pd.Index, hours: pd.Index, unit: str, axes: Axes) -> None:
    marker = "." if len(hours) <= MOST_BARS else None
    for zone, lmp in zip(zones[:_MOST_NAMED], table, strict=False):
        axes.plot(lmp, label=literal(zone), drawstyle="steps-mid", marker=marker, lw=1.2)
    label_ticks(axes.xaxis, hours.tolist())
    axes.set(xlabel="hour", ylabel=unit)
    legend(axes, columns=4)


def _by_bus(axes: Axes, lmp: Floats, buses: pd.Index, own: Any) -> None:
    if len(buses) <= MOST_BARS:
        axes.bar(np.arange(len(buses)), lmp, 0.7, color=SKY)
        label_ticks(axes.xaxis, buses.tolist())
        axes.set_xlabel("bus")
    else:
        order = np.argsort(lmp, kind="stable")
        lmp, own = lmp[order], own[order]
        axes.plot(lmp, color=BLUE, drawstyle="steps-mid")
        axes.set_xlabel(f"all {len(buses):,} buses, from the cheapest")
        if np.nanmax(lmp) - np.nanmin(lmp) < 1:
            axes.set_ylim(np.nanmin(lmp) - 1, np.nanmax(lmp) + 1)
    axes.set_ylabel("$/MWh")
    if own.any():
        axes.plot(np.flatnonzero(own), lmp[own], "D", color=INK, label="the company's buses")
        legend(axes)


def _by_bus_and_hour(axes: Axes, table: Floats, buses: pd.Index, hours: pd.Index) -> None:
    if len(buses) > MOST_BARS:
        order = np.argsort(pd.DataFrame(table).mean(axis=1).to_numpy(), kind="stable")
        table = table[order]
        axes.set_ylabel(f"all {len(buses):,} buses, from the cheapest")
    else:
        label_ticks(axes.yaxis, buses.tolist(), 14)
        axes.set_ylabel("bus")
    low, high, extend = _colour_range(table)
    image = axes.imshow(
        table,
        PRICE_COLOURS,
        vmin=low,
        vmax=high,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
    )
    axes.grid(visible=False)
    label_ticks(axes.xaxis, hours.tolist())
    axes.set_xlabel("hour")
    thousands(axes.figure.colorbar(image, ax=axes, label="$/MWh", extend=extend).ax.yaxis)


def _by_hour(axes: Axes, table: Floats, hours: pd.Index) -> None:
    by_hour, places = pd.DataFrame(table), np.arange(len(hours))
    span = by_hour.min(), by_hour.max()
    axes.fill_between(
        places, *span, color=SKY, alpha=0.4, step="mid", label="lowest to highest", lw=0
    )
    axes.plot(places, by_hour.median(), color=BLUE, drawstyle="steps-mid", label="median bus")
    label_ticks(axes.xaxis, hours.tolist())
    axes.set(xlabel="hour", ylabel="$/MWh")
    legend(axes)


def _colour_range(lmp: Floats) -> tuple[float, float, str]:
    """A few extreme buses must not leave the rest one colour, nor noise look like a spread."""
    known = lmp[np.isfinite(lmp)]
    if not len(known):
        return 0.0, 1.0, "neither"
    low, high = np.percentile(known, [1, 99] if len(known) > 100 else [0, 100])
    if high - low < 1:
        low, high = (low + high - 1) / 2, (low + high + 1) / 2
    cut = bool(known.min() < low) + 2 * bool(known.max() > high)
    return float(low), float(high), ("neither", "min", "max", "both")[cut]


def network_panels(result: ResultData, hour: HourLabel) -> list[Panel]:
    prices, flows = in_hour(result.prices, hour), in_hour(result.flows, hour)
    if not len(prices):
        return []
    own = in_hour(own_units(result), hour)
    own = own.assign(unit=unit_labels(result, own["unit"]))
    flows = flows.assign(binds_after_a_loss=False)
    if has(result, "lines", "contingency"):
        lines = in_hour(result.lines, hour).query("kind == 'contingency'")
        flows["binds_after_a_loss"] = flows["branch"].isin(lines["branch"])
    maps = {f"The network in hour {hour}": (prices, flows)}
    if "worst_lmp" in prices and prices["worst_lmp"].notna().any():
        screen = in_hour(result.screen, hour)
        company = screen["company"].iloc[screen["consumer_cost"].argmax()]
        worst = prices.assign(lmp=prices["worst_lmp"]), flows.assign(mva=flows["worst_mva"])
        maps = {
            f"Hour {hour} at cost": (prices, flows),
            f"With the {offers_label(result, result.screen)} for {company}": worst,
        }
    colours = _colour_range(np.concatenate([each["lmp"] for each, _ in maps.values()]))
    return [
        Panel(title, partial(_network, *frames, own, colours), is_map=True)
        for title, frames in maps.items()
    ]


def _network(
    prices: pd.DataFrame,
    flows: pd.DataFrame,
    own: pd.DataFrame,
    colours: tuple[float, float, str],
    axes: Axes,
) -> None:
    buses = pd.Index(prices["bus"])
    starts, ends = (buses.get_indexer(pd.Index(flows[end])) for end in ("from_bus", "to_bus"))
    points = place_buses(len(buses), starts, ends)
    x, y = points.T
    size = float(np.clip(260 / np.sqrt(len(buses)), 2, 260))

    def branches(chosen: Any, **look: Any) -> None:
        gaps = np.full((int(chosen.sum()), 2), np.nan)
        path = np.stack([points[starts[chosen]], points[ends[chosen]], gaps], axis=1)
        axes.plot(*path.reshape(-1, 2).T, **look)

    is_large = len(buses) > 500
    branches(starts >= 0, color=GREY, lw=0.3 if is_large else 0.8, zorder=1)
    full = is_congested(flows).to_numpy()
    look = {"lw": 3, "solid_capstyle": "round", "zorder": 6 if len(buses) > MOST_BARS else 1.5}
    if (secured := flows["binds_after_a_loss"].to_numpy()).any():
        branches(secured, color=ORANGE, label="binds after a loss", **look)
    if full.any():
        branches(full, color=RED, label="congested", **look)
    full = full | secured
    lmp = prices["lmp"].to_numpy()
    low, high, extend = colours
    dots = axes.scatter(
        x,
        y,
        size,
        lmp,
        cmap=PRICE_COLOURS,
        vmin=low,
        vmax=high,
        lw=0,
        zorder=2,
    )
    names = _price_labels(buses, lmp)
    if len(own):
        at = buses.get_indexer(pd.Index(own["bus"]))
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": INK, "lw": 1.6, "zorder": 4}
        axes.scatter(x[at], y[at], 2 * size + 50, marker="D", label="the company's units", **ring)
        for place in set(at.tolist()) if len(set(at)) <= _MOST_NAMED else ():
            units = own["unit"][at == place].tolist()
            units[2:] = [f"and {len(units) - 2} more"] if len(units) > 3 else units[2:]
            names[place] = [*names.get(place, ()), *units]
    _name(axes, points, names, points[[*starts[full], *ends[full]]], np.sqrt(size) + 7)
    axes.set_axis_off()
    room = np.ptp(points, axis=0).max() * (0.04 if len(buses) > MOST_BARS else 0.14)  # for names
    axes.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    axes.margins(0)
    bar = axes.figure.colorbar(
        dots, ax=axes, label="price, $/MWh", extend=extend, shrink=0.6, pad=0.01, aspect=25
    )
    thousands(bar.ax.yaxis)
    if full.any() or len(own):
        legend(axes, below=0.0, markerscale=min(1.0, 7 / np.sqrt(2 * size + 50)))


def _price_labels(buses: pd.Index, lmp: Floats) -> dict[int, list[str]]:
    """By place: every bus of a small network, or else the cheapest and the dearest."""
    named = np.flatnonzero(np.isfinite(lmp)).tolist()
    if named and len(buses) > _MOST_NAMED:
        named = [int(np.nanargmin(lmp)), int(np.nanargmax(lmp))]
        if np.ptp(lmp[named]) < CENT:
            return {0: [f"every bus: {figure(lmp[named[0]])}"]}
    return {at: [f"bus {buses[at]}: {figure(lmp[at])}"] for at in named}


def _name(
    axes: Axes, points: Floats, names: dict[int, list[str]], avoid: Floats, gap: float
) -> None:
    """Each name goes to the side where it hides least: buses, and above all what is to `avoid`."""
    half = np.ptp(points, axis=0).max() * np.array([0.09, 0.04])  # of a name's width and height
    avoid = np.vstack([avoid, points[list(names)]])
    for place, name in names.items():
        centres = points[place] + 1.4 * half * np.array(list(_SIDES))
        buses, marks = (
            (np.abs(each - centres[:, None]) < half * reach).all(axis=2).sum(axis=1)
            for each, reach in ((points, 1.0), (avoid, 1.3))
        )
        best = int(np.argmin(buses + len(points) * marks))
        side, (across, up) = list(_SIDES.items())[best]
        avoid = np.vstack([avoid, centres[best]])
        axes.annotate(
            "\n".join(map(literal, name)),
            tuple(points[place]),
            (gap * side[0], gap * side[1]),
            textcoords="offset points",
            fontsize=8.5,
            ha=across,
            va=up,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
            zorder=5,
        )
