"""A submission as a file, and what is said of it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from pybid.data.errors import ResultWarning
from pybid.data.results import ResultData
from pybid.io.export import write_csv, write_workbook
from pybid.report.claims import length
from pybid.report.files import Destination, check_submission, refuse_loss
from pybid.report.reading import hours_of, money
from pybid.report.words import count

Result = TypeVar("Result", bound=ResultData)


LEGAL_NOTICE = (
    "Offering above cost while able to move prices can be unlawful, whatever the offer rules and "
    "mitigation thresholds allow: see REMIT in Europe, and FERC's rule on market manipulation in "
    "the US."
)


def write_submission(bid: ResultData, rounded: Callable[[], Result], path: Destination) -> Result:
    place = check_submission(path)
    refuse_loss(bid, "to_submission", place)  # before the market is cleared
    result = rounded()
    was_interrupted = bid._was_interrupted or result._was_interrupted
    result = replace(result, _files=bid._files, _was_interrupted=was_interrupted)
    refuse_loss(result, "to_submission", place)  # the rounding may have been cut short too
    if place.suffix.lower() == ".xlsx":
        write_workbook({"offers": result.submission}, place)
    else:
        write_csv(result.submission, place)
    warnings.warn(LEGAL_NOTICE, ResultWarning, stacklevel=3)
    return replace(result, warnings=(*result.warnings, LEGAL_NOTICE))


def in_words(result: ResultData, path: Destination) -> str:
    table, rows = result.submission, result.summary.dropna(subset=["unrounded_profit"])
    profit, worst, before = (
        money(result, rows[name].sum(skipna=False))
        for name in ("profit", "worst_profit", "unrounded_profit")
    )
    if "same_draws" in rows and not rows["same_draws"].all():
        ending = f". That is not over the same draws as the bid's {before}."
    else:
        ending = "." if before == profit else f", against {before} before rounding."
    lines = [
        f"Wrote {path}: {count(table['unit'].nunique(), 'unit')}, {length(result, rows['hour'])}.",
        f"Cleared again as rounded, its offers earn {profit}"
        + ("" if worst == profit else f" (at worst {worst})")
        + ending,
    ]
    if rows["profit"].isna().any():
        lines[-1] = "What its offers earn as rounded is not known."
    if rows["mended"].any():
        hours = hours_of(result, rows["hour"][rows["mended"]])
        lines.append(f"The first rounding lost money in {hours}, so another was taken.")
    return "\n".join(lines)
