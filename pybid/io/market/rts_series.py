"""The DAY_AHEAD series of RTS-GMLC's layout, cut to the hours that they share."""

from collections.abc import Mapping, Sequence

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.errors import InputError, quoted
from pybid.io.market.records import Record
from pybid.io.market.rts_files import Folder

INFLOW = "Natural_Inflow"
_PARAMETERS = {
    "Generator": ("PMin MW", "PMax MW", INFLOW),
    "Area": ("MW Load",),
    "Reserve": ("Requirement",),
}


def subject(pointer: Record) -> tuple[str, str, str]:
    """Its category, object and parameter."""
    category, name, parameter = map(pointer.text, ("Category", "Object", "Parameter"))
    return "Area" if category == "Region" else category, name, parameter


def is_known(pointer: Record) -> bool:
    """Whether it gives a kind of series that pybid reads."""
    category, _, parameter = subject(pointer)
    return parameter in _PARAMETERS.get(category, ())


def setting(settings: Mapping[str, Record], name: str, default: str = "") -> str:
    return settings[name].text("DAY_AHEAD", default) if name in settings else default


class Series:
    def __init__(
        self, folder: Folder, pointers: Sequence[Record], settings: Mapping[str, Record]
    ) -> None:
        if (seconds := setting(settings, "Period_Resolution", "3600")) not in ("3600", "3600.0"):
            message = f"its periods are of {quoted(seconds)} seconds, and pybid clears whole hours"
            raise settings["Period_Resolution"].error(message)
        found: dict[tuple[str, str, str], tuple[Record, Ints, Floats]] = {}
        for pointer in pointers:
            if pointer.text("Simulation") == "DAY_AHEAD" and is_known(pointer):
                if (key := subject(pointer)) in found:
                    raise pointer.error(f"{key[2]} of {quoted(key[1])} has a series already")
                found[key] = pointer, *folder.series(pointer)
        if not found:
            where = folder.path / "timeseries_pointers.csv"
            raise InputError(f"{where}: no row gives the DAY_AHEAD 'MW Load' of an Area")
        spans = {(hours[0], hours[-1] + 1) for _, hours, _ in found.values()}
        first, end = max(span[0] for span in spans), min(span[1] for span in spans)
        if setting(settings, "Date_From"):
            first = max(first, _hour_of(settings["Date_From"]))
        if first >= end:
            raise InputError(f"{folder.path}: its series share no hour from its Date_From on")
        self._left = {
            key: (pointer, mw[first - hours[0] : end - hours[0]])
            for key, (pointer, hours, mw) in found.items()
        }
        times = np.datetime_as_string(np.arange(first, end).astype("datetime64[h]"), unit="m")
        self.hours: list[str] = [time.replace("T", " ") for time in times.tolist()]
        self.is_cut = spans != {(first, end)}

    def names(self, category: str, parameter: str) -> list[str]:
        """The objects whose series of this kind have not been taken."""
        return [name for kind, name, what in self._left if (kind, what) == (category, parameter)]

    def take(self, category: str, name: str, parameter: str) -> Floats | None:
        pointer, mw = self._left.pop((category, name, parameter), (None, None))
        if pointer is not None and mw is not None and category != "Area" and mw.min() < 0:
            hour = self.hours[int(mw.argmin())]
            raise pointer.error(f"its series is {mw.min():g} MW, below 0, at {hour}")
        return mw

    def refuse_untaken(self) -> None:
        for (category, name, _), (pointer, _) in self._left.items():
            raise pointer.error(f"there is no {category.lower()} {quoted(name)} to take its series")


def _hour_of(date: Record) -> int:
    import pandas as pd

    text = date.text("DAY_AHEAD")
    try:
        return int(pd.Timestamp(text).timestamp()) // 3600
    except ValueError:
        raise date.error(f"{quoted(text)} is no date") from None
