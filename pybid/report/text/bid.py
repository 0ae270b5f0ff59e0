import pandas as pd

from pybid.data.results import ResultData
from pybid.report import other_offers
from pybid.report.reading import has_own_meaning
from pybid.report.text.layout import money, remarks, table
from pybid.report.text.scenarios import scenario_parts
from pybid.report.words import sellers

_MOST_PRICES_IN_A_ROW = 9
_MEANINGS = {
    "optimal": "optimal: proved best on this grid and these segments.",
    "locally_optimal": (
        "locally_optimal: every offer on the grid is settled, each by a local optimum of the AC "
        "market,\nas an operator's clearing is. There is no global bound."
    ),
    "time_limit": "time_limit: the best found so far; a bound of '-' means that there is none.",
}


def describe(result: ResultData) -> str:
    summary, offers, options = result.summary, result.offers, result.options
    title = (
        f"Best offers for {sellers(options['units'], ', '.join)} of {options['case']} "
        f"on {options['model']}, {summary['engine'].iloc[0]} engine"
    )
    curves = offers.groupby(["hour", "unit"], sort=False)["price"].agg(_curve)
    is_narrow = (offers.groupby("hour").size() <= _MOST_PRICES_IN_A_ROW).all()
    columns = {"hour": summary["hour"].tolist()}
    for unit in offers["unit"].unique() if is_narrow else []:
        columns[f"unit {unit} offers $/MWh"] = [curves.get((h, unit), "-") for h in summary["hour"]]
    for name, own in other_offers.of_stores(result).items():
        columns[f"{name} offers MW"] = [own.get(hour, "-") for hour in summary["hour"]]
    columns |= {
        name: [money(v) for v in summary[field]] for name, field in _figures(result).items()
    }
    columns["status"] = summary["status"].tolist()
    parts = [title, table(list(columns), zip(*columns.values(), strict=True), left=["status"])]
    if not is_narrow and len(curves):
        rows = curves.reset_index().to_numpy().tolist()
        parts.append(table(("hour", "unit", "offers $/MWh"), rows))
    parts += scenario_parts(result)
    meanings = [text for status, text in _MEANINGS.items() if status in columns["status"]]
    if has_own_meaning(result):
        meanings = []
    closing = [
        *_totals(summary),
        *_widths(offers),
        *other_offers.in_words(result),
        *remarks(summary),
    ]
    parts.append("\n".join(closing if options.get("cents") else [*closing, *meanings]))
    return "\n\n".join(parts)


def _curve(prices: pd.Series) -> str:
    return " ".join(f"{price:6.2f}" for price in prices)


def _figures(result: ResultData) -> dict[str, str]:
    summary = result.summary
    profit = "expected $/h" if "scenarios" in result.frames else "profit $/h"
    figures = {profit: "profit", "at cost $/h": "baseline_profit"}
    if "hourly_offers_profit" in summary:
        figures["hourly offers"] = "hourly_offers_profit"
    if "price_taker_profit" in summary:
        figures["as price taker"] = "price_taker_profit"
    if result.options.get("beta"):
        figures["objective"] = "objective"
    if (summary["profit"] - summary["worst_profit"] > 0.005).any():
        figures["worst case"] = "worst_profit"
    if result.options["model"] != "ac" and summary["ac_profit"].notna().any():
        figures["on ac"] = "ac_profit"
    if (summary["status"] == "time_limit").any():
        figures["bound"] = "bound"
    return figures


def _totals(summary: pd.DataFrame) -> list[str]:
    answered = summary.dropna(subset=["profit", "baseline_profit"])
    if not len(answered):
        return []
    profit, baseline = answered["profit"].sum(), answered["baseline_profit"].sum()
    span = f"Over {len(answered)} hours these" if len(summary) > 1 else "These"
    return [
        f"{span} offers earn ${money(profit)}, against ${money(baseline)} at cost: "
        f"a gain of ${money(profit - baseline)}."
    ]


def _widths(offers: pd.DataFrame) -> list[str]:
    first = offers[offers["hour"] == offers["hour"].iloc[0]] if len(offers) else offers
    if not 0 < first["unit"].nunique() <= 5:
        return []
    return [
        f"Unit {unit!s}: segments of {', '.join(money(mw, 1) for mw in own['mw'])} MW, "
        f"costing {', '.join(map(money, own['cost']))} $/MWh."
        for unit, own in first.groupby("unit", sort=False)
    ]
