"""A submission as a file, and what is said of it."""

from collections.abc import Callable
from typing import TypeVar

from pybid.data.results import ResultData
from pybid.io.export import write_csv, write_workbook
from pybid.report.files import Destination, check_submission
from pybid.report.reading import hours_of
from pybid.report.words import count, dollars

Result = TypeVar("Result", bound=ResultData)


def write_submission(rounded: Callable[[], Result], path: Destination) -> Result:
    place = check_submission(path)  # before the market is cleared
    result = rounded()
    if place.suffix.lower() == ".xlsx":
        write_workbook({"offers": result.submission}, place)
    else:
        write_csv(result.submission, place)
    return result


def in_words(result: ResultData, path: Destination) -> str:
    table, rows = result.submission, result.summary.dropna(subset=["unrounded_profit"])
    profit, worst, before = (
        dollars(rows[name].sum(skipna=False))
        for name in ("profit", "worst_profit", "unrounded_profit")
    )
    lines = [
        f"Wrote {path}: {count(table['unit'].nunique(), 'unit')}, {count(len(rows), 'hour')}.",
        f"Cleared again as rounded, its offers earn {profit}"
        + f" (at worst {worst})" * (worst != profit)
        + ("." if before == profit else f", against {before} before rounding."),
    ]
    if rows["mended"].any():
        hours = hours_of(result, rows["hour"][rows["mended"]])
        lines.append(f"The first rounding lost money in {hours}, and was mended.")
    return "\n".join(lines)
