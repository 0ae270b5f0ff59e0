"""The REAL_TIME series of RTS-GMLC's layout, as a market's actual load and conditions."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import quoted
from pybid.io.market.draft import MarketDraft
from pybid.io.market.records import Record
from pybid.io.market.rts_files import Folder
from pybid.io.tables.copies import TableCopy

if TYPE_CHECKING:
    import pandas as pd

_SERIES = ("Area", "MW Load"), ("Generator", "PMin MW"), ("Generator", "PMax MW")


class _Unread(TableCopy):
    """A year of five-minute values is slow to read, and only a backtest needs it."""

    def __init__(self, where: str, read: Callable[[], "pd.DataFrame"]) -> None:
        self.where, self._read = where, read

    @cached_property
    def content(self) -> Any:
        return self._read()


class Actuals:
    """There are none unless all their files are there. What has no series is as forecast."""

    def __init__(self, folder: Folder, pointers: Sequence[Record], seconds: Record | None) -> None:
        self._folder, self._seconds = folder, seconds
        self.forecasts: dict[str, tuple[Floats | float, Floats | float]] = {}  # each unit's range
        self.pointers: dict[tuple[str, str], Record] = {}
        for row in pointers:
            kind, what = row.text("Category").replace("Region", "Area"), row.text("Parameter")
            if row.text("Simulation") == "REAL_TIME" and (kind, what) in _SERIES:
                self.pointers.setdefault((what, row.text("Object")), row)
        if not all(map(folder.find, self.pointers.values())):
            self.pointers = {}

    def tables(self, draft: MarketDraft, areas: Mapping[str, int]) -> dict[str, list[TableCopy]]:
        for (what, name), pointer in self.pointers.items():
            if name not in (areas if what == "MW Load" else self.forecasts):
                raise pointer.error(f"there is no {quoted(name)} to take its series")
        kinds, where = {what for what, _ in self.pointers}, f"{draft.where}, its REAL_TIME series"
        tables: dict[str, list[TableCopy]] = {}
        if "MW Load" in kinds:
            tables["actual_load"] = [_Unread(where, partial(self._load, draft, areas))]
        if kinds - {"MW Load"}:
            tables["actual_conditions"] = [_Unread(where, partial(self._conditions, draft))]
        return tables

    def _series(self, what: str, name: str, draft: MarketDraft, forecast: Floats | float) -> Floats:
        """By hour of the forecast; NaN in those that it lacks."""
        if (pointer := self.pointers.get((what, name))) is None:
            return np.zeros(len(draft.hours)) + forecast
        seconds = self._seconds.number("REAL_TIME", 3600, 1, 3600) if self._seconds else 3600
        hours, mw = self._folder.series(pointer, round(3600 / seconds))
        at = np.array(draft.hours, "datetime64[h]").astype(np.intp) - hours[0]
        return np.where((at >= 0) & (at < len(mw)), mw[at % len(mw)], np.nan)

    def _load(self, draft: MarketDraft, areas: Mapping[str, int]) -> "pd.DataFrame":
        import pandas as pd

        columns = {
            f"area {area}": self._series("MW Load", name, draft, draft.area_loads.get(area, 0.0))
            for name, area in areas.items()
            if area in draft.area_loads or ("MW Load", name) in self.pointers
        }
        return pd.DataFrame({"hour": draft.hours, **columns}).dropna()

    def _conditions(self, draft: MarketDraft) -> "pd.DataFrame":
        import pandas as pd

        frames, told = [], {name for _, name in self.pointers}
        for unit, (name, (low, high)) in enumerate(self.forecasts.items(), 1):
            if name in told or unit in draft.conditions:
                columns = {
                    "minimum": self._series("PMin MW", name, draft, low),
                    "available": self._series("PMax MW", name, draft, high),
                }
                frames.append(pd.DataFrame({"hour": draft.hours, "unit": unit, **columns}))
        return pd.concat(frames, ignore_index=True).dropna()
