import textwrap

from pybid.bidding.notes import TOP_OF_THE_GRID
from pybid.data.results import ResultData
from pybid.report.text.figures import frame_table, fringe_line, paragraphs, title
from pybid.report.text.layout import remarks

_STRUCTURE = {
    "company": "company",
    "capacity": "MW",
    "percent": "share %",
    "rsi": "RSI",
    "pivotal": "pivotal",
    "network_pivotal": "on the network",
    "three_pivotal": "fails three-pivotal",
}
_POWER = {
    "company": "company",
    "profit": "profit $/h",
    "baseline_profit": "at cost",
    "price_rise": "price rise",
    "lerner": "Lerner",
    "withheld_mw": "MW withheld",
    "consumer_cost": "consumers pay",
    "welfare_loss": "welfare lost",
    "status": "status",
}
_RANKING = {
    "rank": "rank",
    "company": "company",
    "gain": "gain $",
    "consumer_cost": "consumers pay $",
    "welfare_loss": "welfare lost $",
    "hours_with_gain": "hours with a gain",
    "hours_pivotal": "hours pivotal",
}


def describe(result: ResultData) -> str:
    summary, screen, ranking = result.summary, result.screen, result.ranking
    heading = title(result, "Market power in")
    if screen.empty:
        return paragraphs(heading, remarks(summary, ["reason"]))
    if len(summary) == 1:
        structure = screen.assign(percent=100 * screen["share"])
        tables = [frame_table(structure, _STRUCTURE), frame_table(screen, _POWER)]
    else:
        tables = [frame_table(ranking, _RANKING)]
    findings = [
        line
        for rank, finding in zip(ranking["rank"], ranking["finding"], strict=True)
        for line in textwrap.wrap(f"{rank}. {finding}", 100, subsequent_indent="   ")
    ]
    closing = [f"The HHI of capacity is {summary['hhi'].max():,.0f}.", *fringe_line(summary)]
    limited = screen["company"][screen["note"].str.contains(TOP_OF_THE_GRID)].unique()
    if len(limited):
        closing.append(f"The top of the grid limits {', '.join(limited)}; raise it to see more.")
    if result.options["voll"] is None:
        closing.append("Only high offers were searched; --voll adds physical withholding.")
    return paragraphs(heading, *tables, findings, [*closing, *remarks(summary, ["reason"])])
