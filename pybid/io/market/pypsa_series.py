"""The values of a PyPSA network by snapshot."""

from typing import Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError
from pybid.io import pypsa
from pybid.io.market.draft import MarketDraft


def error(place: str, message: str) -> InputError:
    return InputError(f"{pypsa.WHERE}, {place}: {message}")


def series_of(net: Any, table: str, attribute: str) -> dict[str, Floats]:
    """By component. They are NaN if this release of PyPSA lacks the attribute."""
    components, count = net.components[table], len(net.snapshots)
    static = components.static.get(attribute, np.full(len(components.static), np.nan))
    values = np.broadcast_to(np.asarray(static, float)[:, None], (len(static), count))
    found = dict(zip(components.static.index, values, strict=True))
    if (given := components.dynamic.get(attribute)) is not None and len(given.columns):
        found.update(zip(given.columns, given.loc[net.snapshots].to_numpy(float).T, strict=True))
    return found


def finite(place: str, attribute: str, series: Floats, draft: MarketDraft) -> Floats:
    if (blank := ~np.isfinite(series)).any():
        hour = draft.hours[int(blank.argmax())]
        raise error(place, f"its {attribute} is no finite number in hour {hour}")
    return series
