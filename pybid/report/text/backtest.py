from pybid.data.results import ResultData
from pybid.report.outcomes import MONEY, NAMES, headline, points, profits, totals
from pybid.report.text.figures import frame_table, paragraphs, title
from pybid.report.text.layout import remarks


def describe(result: ResultData) -> str:
    by_day, summary = profits(result), result.summary
    days = by_day.join(summary.groupby("day")["hour"].first()).reset_index()
    headers = {"day": "day", "hour": "from hour", **{s: f"{NAMES[s]} $" for s in by_day.columns}}
    sums = totals(result).replace({"strategy": NAMES})
    reasons = (summary["strategy"].map(NAMES) + ", " + summary["reason"]).where(
        summary["reason"] != "", ""
    )
    each = summary.assign(reason=reasons).groupby("strategy")
    return paragraphs(
        title(result, "Backtest of"),
        frame_table(days, headers),
        frame_table(sums, {"strategy": "in all", **MONEY}) if len(sums) else "",
        [headline(result), *(text for _, text in points(result))],
        [line for _, own in each for line in remarks(own, ["reason"])],
    )
