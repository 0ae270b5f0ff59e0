"""A backtest's strategies, and two results before and after."""

from functools import partial

import pandas as pd

from pybid.data.results import ResultData, currency_sign
from pybid.report.changes import largest, title_of
from pybid.report.plots.comparisons import bars, by_hour
from pybid.report.plots.panel import (
    BLUE,
    GREY,
    MOST_BARS,
    ORANGE,
    SKY,
    Axes,
    Panel,
    label_ticks,
    legend,
)
from pybid.report.strategies import has_total, profits, strategy_names
from pybid.report.words import listed

_COLOURS = {"at_cost": GREY, "mark_up": SKY, "best": BLUE, "hindsight": ORANGE}


def strategy_panels(result: ResultData) -> list[Panel]:
    by_day = profits(result)
    if by_day.isna().to_numpy().all():
        return []
    title = "Profit by day"
    if not has_total(result):  # or a missing bar would pass for a profit of 0
        lost = by_day.index[by_day.isna().any(axis=1)].tolist()
        title += f"; missing on {'days' if len(lost) > 1 else 'day'} {listed(lost, 4)}"
    panels = [Panel(title, partial(_by_day, result, by_day, len(by_day) <= MOST_BARS))]
    if has_total(result) and len(by_day) > 1:
        panels.append(Panel("Profit so far", partial(_by_day, result, by_day.cumsum(), False)))
    return panels


def _by_day(result: ResultData, table: pd.DataFrame, as_bars: bool, axes: Axes) -> None:
    names, width = strategy_names(result), 0.8 / table.shape[1]
    for index, name in enumerate(table.columns):
        values, label, colour = table[name].to_numpy(), names[name], _COLOURS[name]
        if as_bars:
            places = [at - 0.4 + (index + 0.5) * width for at in range(len(table))]
            axes.bar(places, values, width, label=label, color=colour)
        else:
            axes.plot(values, label=label, color=colour, lw=3.0 - 0.7 * index)
    label_ticks(axes.xaxis, table.index.tolist())
    axes.set(xlabel="day", ylabel=currency_sign(result))
    legend(axes)


def real_time_panels(result: ResultData) -> list[Panel]:
    series = {"day_ahead_price": ("a day ahead", GREY), "price": ("in real time", BLUE)}
    names = strategy_names(result)
    return [
        panel
        for name, hours in result.summary.groupby("strategy")
        if hours["day_ahead_price"].notna().any()
        for panel in by_hour(f"The price paid by load: {names[str(name)]}", hours, series, "$/MWh")
    ]


def change_panels(result: ResultData, topic: str) -> list[Panel]:
    rows, panels = result.summary[result.summary["topic"] == topic], []
    series = {"before": ("before", GREY), "after": ("after", BLUE)}
    for (measure, kind, unit), own in rows.groupby(["measure", "of", "unit"], sort=False):
        if len(moved := largest(own)) and (kind or (rows["of"] == "").all()):
            panels += bars(title_of(measure, kind), moved.set_index("key"), series, str(unit))
    return panels
