"""What a page adds for a day-ahead market."""

from dataclasses import replace

from pybid.data.results import ResultData
from pybid.report import limits, schedule
from pybid.report.html.content import Answer, Listing, Section, columns
from pybid.report.plots import choice
from pybid.report.reading import has
from pybid.report.words import dollars

_UNITS = {
    "unit": "unit",
    "name": "name",
    "on": "hours on",
    "start": "starts",
    "mwh": "MWh",
    "energy": "energy, $",
    "reserve": "reserve, $",
    "make_whole": "make-whole, $",
    "cost": "cost, $",
    "profit": "profit, $",
}


def added_to(answer: Answer, result: ResultData) -> Answer:
    figures = list(answer.figures)
    if has(result, "commitment") and result.command in ("clear", "explain"):
        if not schedule.has_scenarios(result):
            figures.append(("Starts", f"{result.commitment['start'].sum():,}"))
        figures.append(("Make-whole", dollars(result.settlement["make_whole"].sum())))
    points = [
        *answer.points,
        ("Limits that bind", limits.in_words(result)),
        *schedule.facts(result),
    ]
    return replace(answer, figures=figures, points=points)


def sections(result: ResultData) -> list[Section]:
    if not has(result, "settlement"):
        return []
    words = "Profit is what energy, reserve and make-whole pay, less the true cost."
    if has(result, "commitment"):
        words += " A unit is made whole where a day's revenue falls short of its offered cost."
    if schedule.has_scenarios(result):
        words += " Figures are expected values, and a unit is on if it is in any scenario."
    rows = schedule.by_unit(result).sort_values("make_whole", ascending=False, kind="stable")
    rows = rows if any(rows["name"]) else rows.drop(columns="name")
    return [Section("Schedule", words, choice.schedule(result), [columns("By unit", rows, _UNITS)])]


def binding_limits(result: ResultData) -> list[Listing]:
    if not len(rows := limits.binding(result)):
        return []
    headings = {"hour": "hour", "name": "limit on", "limit": "limit"}
    headings |= {"shadow_price": "shadow price", "rent": "rent, $/h"}
    return [columns("Limits that bind", rows, headings)]
