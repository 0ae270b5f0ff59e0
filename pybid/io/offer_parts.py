"""Tables of start-up, no-load and storage offers. A seller with no row offers at cost."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from itertools import groupby, pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from pybid.data.case import Case
from pybid.data.devices import Committed, HourlyOffers, StorageResource
from pybid.data.errors import quoted
from pybid.data.hours import Hour
from pybid.io import limits
from pybid.io.commitment import hours_off_in
from pybid.io.conditions import refuse_other_columns
from pybid.io.reserves import rows_by_hour
from pybid.io.tables import Table, read_table

STORE_COLUMNS = "charge_mw", "charge_price", "discharge_mw", "discharge_price"


def _table(source: object, name: str, required: Sequence[str], *optional: str) -> Table:
    table = read_table(source, name, required, ("hour", *optional))
    refuse_other_columns(table, (*required, "hour", *optional))
    return table


def _by_hour(table: Table, hours: Sequence[Hour], keys: Sequence[Hashable]) -> dict[Any, Any]:
    """By hour and key: the row."""
    rows: dict[Any, Any] = {hour.label: {} for hour in hours}
    for row, label in rows_by_hour(table, hours, keys, "offer"):
        rows[label][keys[row]] = row
    return rows


def _listed(table: Table, case: Case, listed: Mapping[int, Committed]) -> list[int]:
    units = table.units(case).tolist()
    for row, unit in enumerate(units):
        if unit not in listed:
            raise table.error(f"the table 'commitment' does not list unit {unit + 1}", row, "unit")
    return units


def read_no_load_offers(
    source: object, case: Case, hours: Sequence[Hour], devices: Mapping[str, Any]
) -> HourlyOffers:
    table = _table(source, "no_load_offers", ("unit", "price"), "cost")
    units, price = _listed(table, case, devices.get("commitment", {})), table.numbers("price")
    rows = _by_hour(table, hours, units).items()
    return {label: {u: (float(price[row]),) for u, row in own.items()} for label, own in rows}


def read_startup_offers(
    source: object, case: Case, hours: Sequence[Hour], devices: Mapping[str, Any]
) -> HourlyOffers:
    """A unit has a price for each of its starts, the hottest first."""
    table = _table(source, "startup_offers", ("unit", "price"), "hours_off", "cost")
    listed, price = devices.get("commitment", {}), table.numbers("price", least=0).tolist()
    units, offs = _listed(table, case, listed), hours_off_in(table)
    offers: HourlyOffers = {}
    for label, rows in _by_hour(table, hours, list(zip(units, offs, strict=True))).items():
        offers[label] = {}
        for (unit, off), row in rows.items():
            lags = [lag for lag, _ in listed[unit].starts]
            if off not in lags or any((unit, lag) not in rows for lag in lags):
                message = f"unit {unit + 1} needs a row for each of its starts, with hours_off of "
                raise table.error(message + ", ".join(map(str, lags)), row, "hours_off")
            offers[label][unit] = own = tuple(price[rows[unit, lag]] for lag in lags)
            refuse_cheaper_starts(table, row, own[: lags.index(off) + 1][-2:], "price")
    return offers


def refuse_cheaper_starts(table: Table, row: int, prices: Sequence[float], column: str) -> None:
    if prices[0] < 0:
        raise table.error(f"a start can't ask {prices[0]:g}, which is below 0", row, column)
    for hotter, colder in pairwise(prices):
        if colder < hotter:
            message = f"a colder start can't ask less: {colder:g} follows {hotter:g}"
            raise table.error(message, row, column)


def refuse_bad_store_offer(
    table: Table, row: int, offer: Sequence[float], store: StorageResource, columns: Sequence[str]
) -> None:
    """`columns` are in the order of `STORE_COLUMNS`, as is each step of the `offer`."""
    steps, prices = np.reshape(offer, (-1, 4)), []
    for at, sign, way in ((0, -1, "fall"), (2, 1, "rise")):
        if (mw := steps[:, at].sum()) > store.at_cost[at] + 1e-6:
            message = f"{mw:g} MW is above the resource's {store.at_cost[at]:g}"
            raise table.error(message, row, columns[at])
        prices.append(steps[steps[:, at] > 0, at + 1])
        if (sign * np.diff(prices[-1]) < 0).any():
            raise table.error(f"these prices must {way} from step to step", row, columns[at + 1])
    if all(map(len, prices)) and prices[0][0] > prices[1][0]:
        message = f"it would buy at {prices[0][0]:g} what it sells at {prices[1][0]:g}"
        raise table.error(f"{message}; set one side's MW to 0", row, columns[1])


def read_storage_offers(
    source: object, hours: Sequence[Hour], devices: Mapping[str, Any]
) -> HourlyOffers:
    """A blank is as at cost, but among several steps blank MW are none."""
    table = _table(source, "storage_offers", ("name",), *STORE_COLUMNS, "segment")
    stores, names = devices.get("storage", ()), table.text("name")
    known = {each.name: at for at, each in enumerate(stores)}
    least = dict(zip(STORE_COLUMNS, (0.0, -np.inf) * 2, strict=True))
    given = np.array([table.numbers(n, blank=np.nan, least=least[n]) for n in STORE_COLUMNS]).T
    for row in (row for row, name in enumerate(names) if name not in known):
        raise table.error(f"the table 'storage' has no resource {quoted(names[row])}", row, "name")
    segments = table.integers("segment", blank=1, least=1).tolist()
    table.limit(max(segments), limits.SEGMENTS, "segments")
    is_timed = list(map(bool, table.text("hour", blank="")))

    @cache
    def offer(rows: tuple[int, ...]) -> tuple[float, ...]:
        store, steps = stores[known[names[rows[0]]]], given[list(rows)]
        usual = np.tile(store.at_cost, (len(rows), 1))
        usual[1:, ::2] = usual[0, ::2][~np.isnan(steps[:, ::2]).all(axis=0)] = 0.0
        found = np.where(np.isnan(steps), usual, steps).ravel().tolist()
        refuse_bad_store_offer(table, rows[-1], found, store, STORE_COLUMNS)
        return tuple(found)

    offers: HourlyOffers = {}
    keys = [(known[name], segment) for name, segment in zip(names, segments, strict=True)]
    for label, own in _by_hour(table, hours, keys).items():
        offers[label] = {}
        for store, steps in groupby(sorted(own), itemgetter(0)):
            rows = [own[key] for key in steps]  # an hour's own steps replace all the standing ones
            offers[label][store] = offer(tuple([row for row in rows if is_timed[row]] or rows))
    return offers
