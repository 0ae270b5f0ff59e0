from pybid.data.results import ResultData
from pybid.report.reading import unit_labels
from pybid.report.text.layout import money, table


def describe(result: ResultData) -> str:
    summary, options = result.summary, result.options
    lmp = result.prices.groupby("hour", sort=False)["lmp"]
    output = result.dispatch.groupby("hour", sort=False)["mw"].sum()
    by_hour = output, lmp.min(), lmp.max()
    rows = [
        (hour, money(cost), *(money(each.get(hour, float("nan"))) for each in by_hour), status)
        for hour, cost, status in summary[["hour", "cost", "status"]].to_numpy().tolist()
    ]
    header = "hour", "cost $/h", "output MW", "lowest LMP", "highest LMP", "status"
    parts = [
        f"{options['case']} cleared on {options['model']}, {summary['engine'].iloc[0]} engine",
        table(header, rows, left=["status"]),
    ]
    if len(summary) == 1 and len(result.dispatch):
        running = result.dispatch[result.dispatch["mw"].abs() > 0.005]
        units = running.merge(result.prices, on=["hour", "bus"])
        units["unit"] = unit_labels(result, units["unit"], "{}")
        cells = units[["unit", "bus", "mw", "lmp", "profit"]].astype(object).to_numpy().tolist()
        rows = [(unit, bus, *map(money, rest)) for unit, bus, *rest in cells]
        parts.append(table(("unit", "bus", "MW", "LMP", "profit $/h"), rows))
    return "\n\n".join(parts)
