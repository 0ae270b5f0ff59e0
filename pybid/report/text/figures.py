"""Frames as text tables, and the lines that the monitor's reports share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pybid.data.results import ResultData
from pybid.report.reading import failed_ac_checks, sellers
from pybid.report.text.layout import money, table


def frame_table(frame: pd.DataFrame, headers: Mapping[str, str]) -> str:
    """`headers` gives each column shown its heading. Text stands on the left."""
    rows = [map(_cell, row) for row in frame[list(headers)].astype(object).to_numpy().tolist()]
    words = [
        heading
        for column, heading in headers.items()
        if len(frame) and isinstance(frame[column].iloc[0], str)
    ]
    return table(list(headers.values()), map(list, rows), left=words)


def _cell(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return money(value)
    return "-" if value is None else value


def title(result: ResultData, what: str) -> str:
    options = result.options
    model = f" on {options['model']}" if "model" in options else ""
    return f"{what} {options['case']}{model}, {result.summary['engine'].iloc[0]} engine"


def company_title(result: ResultData, what: str) -> str:
    failed = failed_ac_checks(result)
    return title(result, f"{what} {sellers(result)} of") + f"; {failed}" * bool(failed)


def fringe_line(summary: pd.DataFrame) -> list[str]:
    if summary["cost"].isna().all():
        return []
    count = int(summary["fringe_units"].max())
    if count == 1:
        return ["1 unit has no owner: it is a competitive fringe, and offers at cost."]
    if count:
        return [f"{count} units have no owner: they are a competitive fringe, and offer at cost."]
    return ["Every unit with capacity has an owner: the competitive fringe has 0 units."]


def paragraphs(*parts: str | list[str]) -> str:
    """Lines are made printable, since they hold users' names."""
    texts = (part if isinstance(part, str) else "\n".join(map(_plain, part)) for part in parts)
    return "\n\n".join(filter(None, texts))


def _plain(line: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in line)
