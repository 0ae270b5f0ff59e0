"""What one horizon gives back, and how many of those become a result's frames and warnings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pybid.data.hours import HourLabel
from pybid.data.results import Schema, Table, name_hours

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Report:
    """A table has every column of its frame. With no `hour`, its rows are all for `label`."""

    label: HourLabel
    tables: Mapping[str, Table]
    warnings: tuple[str, ...] = ()


def gather_frames(reports: Sequence[Report], schema: Schema) -> dict[str, "pd.DataFrame"]:
    """Every frame of the schema, with all its columns, even where no hour has a row for it."""
    import pandas as pd

    frames = {}
    for name, columns in schema.items():
        tables = [(report.label, report.tables.get(name, {})) for report in reports]
        counted = [(label, t, len(next(iter(t.values()), ()))) for label, t in tables]
        if any("hour" in table for _, table in tables):
            labels = [hour for _, table in tables for hour in list(table.get("hour", ()))]
            hours = pd.Series(labels, dtype=object).infer_objects()
        else:
            labelled = pd.Series([label for label, _ in tables], dtype=object).infer_objects()
            hours = labelled.repeat([count for _, _, count in counted]).reset_index(drop=True)
        data = {"hour": hours}
        for column, kind in columns.items():
            as_type = object if kind is str else kind
            parts = [np.asarray(table[column], as_type) for _, table, count in counted if count]
            data[column] = pd.Series(np.concatenate(parts) if parts else [], dtype=kind)
        frames[name] = pd.DataFrame(data, copy=False)
    return frames


def gather_warnings(reports: Sequence[Report]) -> list[str]:
    """Each warning once, with the hours that it holds for."""
    places: dict[str, list[int]] = defaultdict(list)
    for place, report in enumerate(reports):
        for warning in report.warnings:
            places[warning].append(place)
    labels = [report.label for report in reports]
    return [f"{name_hours(labels, where)}: {warning}" for warning, where in places.items()]
