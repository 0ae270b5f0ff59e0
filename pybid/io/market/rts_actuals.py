"""The REAL_TIME series of RTS-GMLC's layout, as a market's actual load and conditions."""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.errors import InputError, first_few, quoted
from pybid.data.hours import Hour
from pybid.io import limits
from pybid.io.market.draft import MarketDraft
from pybid.io.market.records import Record
from pybid.io.market.rts_files import Folder
from pybid.io.market.rts_series import INFLOW, subject
from pybid.io.tables.copies import TableCopy
from pybid.io.tables.timeline import whole_hour

_COLUMNS = {"PMin MW": "minimum", "PMax MW": "available", INFLOW: "inflow"}
_LOAD = "MW Load"

# From some of the market's hours, by their places, and the rows to each: a frame.
_Read = Callable[[Ints, int], Any]
# An object's name, what the conditions call it, and its forecasts by parameter.
_Resource = tuple[str, int | str, dict[str, Floats | float]]


class _Unread(TableCopy):
    """A year of five-minute values is slow to read, and a backtest needs only its own days."""

    def __init__(self, where: str, actuals: "Actuals", read: _Read) -> None:
        self.where, self._actuals, self._read = where, actuals, read

    @cached_property
    def content(self) -> Any:
        hours, parts = self._actuals.covered, self._actuals.parts
        if len(hours) * parts > limits.HOURS:
            warnings.warn(
                f"{self.where}: too long for one table, so averaged by hour", stacklevel=2
            )
            parts = 1
        return self._read(hours, parts)

    def for_hours(self, hours: Sequence[Hour]) -> TableCopy:
        actuals, wanted = self._actuals, dict.fromkeys(str(whole_hour(hour)) for hour in hours)
        places = {actuals.hours[at]: at for at in actuals.covered.tolist()}
        for label in (label for label in wanted if label not in places):
            raise InputError(f"{self.where}: they have no hour {label}")
        if actuals.absent:
            message = f"there is no {first_few(actuals.absent)}, so those are as forecast"
            warnings.warn(f"{self.where}: {message}", stacklevel=2)
        return TableCopy(
            self.where, self._read(np.array([places[h] for h in wanted]), actuals.parts)
        )


class _Conditions(_Unread):
    def __init__(
        self, where: str, actuals: "Actuals", resources: Sequence[_Resource], *, has_parts: bool
    ) -> None:
        super().__init__(where, actuals, partial(actuals.conditions, resources, has_parts))
        self._resources, self._has_parts = resources, has_parts

    def for_storage(self, names: Collection[str]) -> TableCopy | None:
        kept = [each for each in self._resources if isinstance(each[1], int) or each[1] in names]
        if len(kept) == len(self._resources):
            return self
        return (
            _Conditions(self.where, self._actuals, kept, has_parts=self._has_parts)
            if kept
            else None
        )


class Actuals:
    """What has no series, or one whose file is absent, is as forecast."""

    def __init__(self, folder: Folder, pointers: Sequence[Record], seconds: Record | None) -> None:
        self._folder, self._seconds = folder, seconds
        self.hours: Sequence[object] = ()
        self.forecasts: dict[str, tuple[Floats | float, Floats | float]] = {}  # each unit's range
        self.inflows: dict[str, tuple[str, Floats]] = {}  # by object: the store, and its forecast
        self.pointers: dict[tuple[str, str], Record] = {}
        self.absent: list[str] = []
        for row in pointers:
            kind, name, what = subject(row)
            is_read = what in {"Area": (_LOAD,), "Generator": tuple(_COLUMNS)}.get(kind, ())
            if row.text("Simulation") != "REAL_TIME" or not is_read:
                continue
            if folder.find(row):
                self.pointers.setdefault((what, name), row)
            elif (file := row.text("Data File").rpartition("/")[2]) not in self.absent:
                self.absent.append(file)

    def tables(self, draft: MarketDraft, areas: Mapping[str, int]) -> dict[str, list[TableCopy]]:
        self.hours, known = draft.hours, {_LOAD: areas, INFLOW: self.inflows}
        for (what, name), pointer in self.pointers.items():
            if name not in known.get(what, self.forecasts):
                raise pointer.error(f"there is no {quoted(name)} to take its series")
        kinds, where = {what for what, _ in self.pointers}, f"{draft.where}, its REAL_TIME series"
        tables: dict[str, list[TableCopy]] = {}
        if _LOAD in kinds:
            tables["actual_load"] = [_Unread(where, self, partial(self._load, draft, areas))]
        if kinds - {_LOAD}:
            told, resources = {name for _, name in self.pointers}, self._resources(draft)
            own = [each for each in resources if each[0] in told]
            steady = [each for each in resources if each[0] not in told]
            tables["actual_conditions"] = [
                _Conditions(where, self, each, has_parts=each is own)
                for each in (own, steady)
                if each
            ]
        return tables

    @cached_property
    def _parts_in_files(self) -> int:
        return round(
            3600 / (self._seconds.number("REAL_TIME", 3600, 1, 3600) if self._seconds else 3600)
        )

    @property
    def parts(self) -> int:
        """Of an hour. Those that are no whole minutes are averaged."""
        return 1 if 60 % self._parts_in_files else self._parts_in_files

    @cached_property
    def _times(self) -> Ints:
        return np.array(self.hours, "datetime64[h]").astype(np.intp)

    @cached_property
    def covered(self) -> Ints:
        """The places of the market's hours that every series has."""
        spans = [self._folder.series(p, self._parts_in_files)[0] for p in self.pointers.values()]
        first, last = max(span[0] for span in spans), min(span[-1] for span in spans)
        return np.flatnonzero((self._times >= first) & (self._times <= last))

    def _labels(self, hours: Ints, parts: int) -> list[str]:
        minutes = (60 * self._times[hours, None] + np.arange(0, 60, 60 // parts)).ravel()
        times = np.datetime_as_string(minutes.astype("datetime64[m]")).tolist()
        return [time.replace("T", " ") for time in times]

    def _series(
        self, what: str, name: str, forecast: Floats | float, hours: Ints, parts: int
    ) -> Floats:
        if (pointer := self.pointers.get((what, name))) is None:
            return np.broadcast_to(forecast, len(self.hours))[hours].repeat(parts)
        times, mw = self._folder.series(pointer, self._parts_in_files)
        return mw.reshape(len(times), parts, -1)[self._times[hours] - times[0]].mean(axis=2).ravel()

    def _load(self, draft: MarketDraft, areas: Mapping[str, int], hours: Ints, parts: int) -> Any:
        import pandas as pd

        columns = {
            f"area {area}": self._series(_LOAD, name, draft.area_loads.get(area, 0.0), hours, parts)
            for name, area in areas.items()
            if area in draft.area_loads or (_LOAD, name) in self.pointers
        }
        return pd.DataFrame({"hour": self._labels(hours, parts), **columns})

    def _resources(self, draft: MarketDraft) -> list[_Resource]:
        told = {name for _, name in self.pointers}
        units: list[_Resource] = [
            (name, unit, {"PMin MW": low, "PMax MW": high})
            for unit, (name, (low, high)) in enumerate(self.forecasts.items(), 1)
            if name in told or unit in draft.conditions
        ]
        return units + [(name, store, {INFLOW: mw}) for name, (store, mw) in self.inflows.items()]

    def conditions(
        self, resources: Sequence[_Resource], has_parts: bool, hours: Ints, parts: int
    ) -> Any:
        import pandas as pd

        frames, when = [], (hours, parts if has_parts else 1)
        for name, which, series in resources:
            columns = {_COLUMNS[w]: self._series(w, name, mw, *when) for w, mw in series.items()}
            frames.append(pd.DataFrame({"hour": self._labels(*when), "unit": which, **columns}))
        return pd.concat(frames, ignore_index=True)
