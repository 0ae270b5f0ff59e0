"""What a command's text adds for a day-ahead market."""

import textwrap

import numpy as np
import pandas as pd

from pybid.data.results import ResultData
from pybid.report import limits, schedule
from pybid.report.reading import has
from pybid.report.text.figures import frame_table, paragraphs
from pybid.report.words import shortened

_MOST_UNITS = 30
_MOST_HOURS = 48  # with a letter each
_UNITS = {
    "unit": "unit",
    "name": "name",
    "strip": "by hour",
    "on": "hours on",
    "start": "starts",
    "mwh": "MWh",
    "make_whole": "make-whole $",
    "profit": "profit $",
}


def describe(result: ResultData) -> str:
    """Empty for any other market."""
    sentences = [words for _, words in schedule.facts(result)]
    if "lines" not in result.frames:  # which has a table of its own
        sentences.append(limits.in_words(result))
    lines = [line for each in sentences for line in textwrap.wrap(each, 100)]
    return paragraphs(*(_units(result) if has(result, "settlement") else []), lines)


def _units(result: ResultData) -> list[str | list[str]]:
    rows, notes = schedule.by_unit(result), []
    if len(rows) > _MOST_UNITS:
        notes.append(
            f"The first {_MOST_UNITS} of {len(rows):,}, by make-whole and then by cost; "
            "the frame settlement has all."
        )
        rows = rows.sort_values(["make_whole", "cost"], ascending=False)[:_MOST_UNITS]
    rows = rows.assign(name=[shortened(name, 24) for name in rows["name"]])
    if has(result, "commitment") and 1 < len(result.summary) <= _MOST_HOURS:
        strips = _strips(result)
        rows = rows.drop(columns="on").assign(strip=[strips.get(u, "") for u in rows["unit"]])
        marks = {"#": "on", "N": "on for the network", ".": "off", "?": "no answer"}
        used = set("".join(rows["strip"]))
        key = ", ".join(f"{mark} {words}" for mark, words in marks.items() if mark in used)
        any_scenario = "; on is in any scenario" * schedule.has_scenarios(result)
        notes.insert(0, f"By hour: {key}{any_scenario}.")
    unused = {"name": not any(rows["name"]), "make_whole": not has(result, "commitment")}
    shown = {name: head for name, head in _UNITS.items() if name in rows and not unused.get(name)}
    return [frame_table(rows, shown), notes]


def _strips(result: ResultData) -> dict[object, str]:
    frame = result.commitment
    marks = frame.assign(mark=np.select([frame["for_network"], frame["on"]], ["N", "#"], "."))
    table = marks.pivot(index="unit", columns="hour", values="mark")
    table = table.reindex(columns=pd.Index(result.summary["hour"])).astype(object)
    return {unit: "".join(row) for unit, *row in table.where(table.notna(), "?").itertuples()}
