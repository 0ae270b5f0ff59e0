"""A submission: a row for each seller and hour, with every part of its offer.

Its curve is `pmin`, then `mw1 price1 mw2 price2`. A battery's Pmin is what it would charge, as a
negative output. Any `offers` table may be one, and its other parts go over the market's own tables.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.case import Case, unit_row
from pybid.data.errors import InputError, first_few, quoted
from pybid.data.hours import Hour, HourLabel
from pybid.data.segments import SubmittedOffer
from pybid.io.offer_parts import refuse_bad_store_offer, refuse_cheaper_starts
from pybid.io.offers import curves_in, offer_rows, offers_in, read_offers
from pybid.io.storage import names_of
from pybid.io.tables import Table
from pybid.io.tables.headers import key_of
from pybid.io.tables.moments import split_date
from pybid.io.tables.numbers import whole
from pybid.io.tables.timeline import basis_of

if TYPE_CHECKING:
    import pandas as pd

Devices = Mapping[str, Any]
# By table: the rows that it gains, each with its hours, its key and its figures.
Parts = Iterator[tuple[str, Sequence[HourLabel], Any, tuple[float, ...]]]


@dataclass(frozen=True, eq=False)
class Row:
    hour: HourLabel
    seller: int  # a unit's row in the case; storage comes after the units
    mw: Floats  # Pmin, and the output at which each step ends
    price: Floats
    no_load: float | None = None
    starts: tuple[float, ...] = ()  # the hottest first
    reserve: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # MW and price


def submission_frame(
    rows: Sequence[Row], case: Case, hours: Sequence[Hour], devices: Devices
) -> "pd.DataFrame":
    import pandas as pd

    stores = names_of(devices)
    names = {seller: _name(case, stores, seller) for seller in {row.seller for row in rows}}
    parts: list[list[dict[str, Any]]] = [[], [], [], []]  # so that each kind's columns are together
    for row in rows:
        curve = {
            **_when(row.hour, basis_of(hours).date),
            "unit": names[row.seller],
            "pmin": row.mw[0],
        }
        for step, (mw, price) in enumerate(zip(row.mw[1:], row.price, strict=True), 1):
            curve |= {f"mw{step}": mw, f"price{step}": price}
        reserve = {
            header: figure
            for product, figures in row.reserve.items()
            for header, figure in zip(_reserve_headers(product), figures, strict=True)
        }
        starts = {f"startup{place}": price for place, price in enumerate(row.starts, 1)}
        no_load = {} if row.no_load is None else {"no_load": row.no_load}
        for own, cells in zip(parts, (curve, starts, no_load, reserve), strict=True):
            own.append(cells)
    return pd.concat([pd.DataFrame(own, range(len(rows))) for own in parts], axis=1)


def _when(label: HourLabel, day: str) -> dict[str, HourLabel]:
    """A timestamp stays whole; a date and a numbered hour get a column each."""
    if day:
        return {"date": day, "hour": label}
    day, rest = split_date(str(label))
    if day and rest and ":" not in rest:
        return {"date": day, "hour": int(rest) if rest.isdecimal() else rest}
    return {"hour": label}


def _name(case: Case, stores: Sequence[str], seller: int) -> int | str:
    """A unit goes by its number if its name could be taken for another's, or for a number."""
    if seller >= len(case.units):
        return stores[seller - len(case.units)]
    name = case.units.name[seller]
    try:
        is_clear = name not in stores and unit_row(case, whole(name)) == seller
    except InputError:
        is_clear = False
    return name if is_clear else seller + 1


def _reserve_headers(product: str) -> tuple[str, str]:
    return f"{product}_reserve_mw", f"{product}_reserve_price"


def with_offers(
    source: object, case: Case, envelope: Case, hours: Sequence[Hour], devices: Devices
) -> tuple[tuple[Hour, ...], dict[str, Any], set[int]]:
    """The hours with these offers over their own, the devices' tables with a submission's other
    parts, and the sellers that offer. `envelope` has every unit that is ever on."""
    devices, table = dict(devices), offer_rows(source)
    stores = names_of(devices)
    if table.is_submission:
        table = _with_decimal_mark(table, envelope)
        devices |= _laid_over(list(_parts(table, envelope, hours, devices)), case, hours, devices)
        offers = offers_in(table, envelope, hours, stores)
    else:
        offers = read_offers(table, envelope, hours)
    for hour in hours if table.cumulative else ():
        offers[hour.label] = _from_pmin(offers[hour.label], case, envelope, hour, table)
    hours = tuple(replace(hour, offers={**hour.offers, **offers[hour.label]}) for hour in hours)
    return hours, devices, set(table.units(envelope, stores=stores).tolist())


def _with_decimal_mark(table: Table, case: Case) -> Table:
    """73,333 MW, as a spreadsheet saves it in much of the world, is not 73 GW."""
    most = np.max(case.units.pmax, where=np.isfinite(case.units.pmax), initial=0.0)
    for text in table.text("mw", blank=""):
        if (found := re.fullmatch(r"(\d+)([.,])(\d{3})", text)) and int(found[1] + found[3]) > most:
            return table.with_decimal_mark(found[2])
    return table


def _from_pmin(
    offers: Mapping[int, SubmittedOffer], case: Case, envelope: Case, hour: Hour, table: Table
) -> dict[int, SubmittedOffer]:
    """Curves that start at each unit's lowest Pmin, cut to start at this hour's."""
    units = [each.units for each in hour.cases(case)] if offers else []
    found = {}
    for unit, offer in offers.items():
        lowest = envelope.units.pmin[unit]
        pmin = max((each.pmin[unit] for each in units if each.in_service[unit]), default=lowest)
        if pmin > lowest:
            ends = np.maximum(lowest + np.cumsum(offer.mw), pmin)
            offer = replace(offer, mw=np.diff(ends, prepend=pmin))
        found[unit] = offer
        if table.is_submission:
            found[unit] = replace(offer, is_joined=True, earlier=hour.offers.get(unit))
    return found


def _parts(table: Table, case: Case, hours: Sequence[Hour], devices: Devices) -> Parts:
    headers = {key_of(header): header for header in table.other_columns}
    starts: list[str] = []
    while f"startup{len(starts) + 1}" in headers:
        starts.append(headers[f"startup{len(starts) + 1}"])
    products = devices["reserves"].products if "reserves" in devices else ()
    reserves = [
        [h if h in table.other_columns else headers.get(key_of(h), h) for h in pair]
        for pair in (_reserve_headers(product.name) for product in products)
    ]
    no_load = headers.get("noload", "no_load")
    used = [headers["pmin"], *starts, no_load, *(header for pair in reserves for header in pair)]
    for key, header in headers.items():
        if header not in used and key.endswith(("reservemw", "reserveprice")):
            known = first_few([quoted(product.name) for product in products], 8) or "none"
            raise table.error(f"the market has no such reserve; it has {known}", None, header)
    table.note_left_out(but=used)
    figures = {header: table.numbers(header, blank=np.nan) for header in used}
    mw, price = table.numbers("mw"), table.numbers("price")
    pmin = figures[headers["pmin"]]
    stores, listed = devices.get("storage", ()), devices.get("commitment", {})
    for seller, rows, labels in curves_in(table, case, hours, names_of(devices)):
        row = rows[0]
        own = {header: float(figures[header][row]) for header in used}
        given = [header for header in used if not np.isnan(own[header])]
        if (store := seller - len(case.units)) >= 0:
            offer = _store_offer(table, row, np.array([pmin[row], *mw[rows]]), price[rows])
            refuse_bad_store_offer(
                table, row, offer, stores[store], (used[0], "price", "mw", "price")
            )
            yield "storage_offers", labels, store, offer
        for header in (h for h in given if h in (*starts, no_load) and seller not in listed):
            raise table.error("the table 'commitment' does not list this unit", row, header)
        if no_load in given:
            yield "no_load_offers", labels, seller, (own[no_load],)
        if asked := [header for header in starts if header in given]:
            if asked != starts[: (count := len(listed[seller].starts))] or len(asked) != count:
                message = f"this unit needs {count} start-up price(s), the hottest first"
                raise table.error(message, row, asked[-1])
            refuse_cheaper_starts(table, row, [own[header] for header in asked], asked[-1])
            yield "startup_offers", labels, seller, tuple(own[header] for header in asked)
        for product, (most, asks) in enumerate(reserves):
            if own[most] < 0 or (most in given and asks not in given):
                raise table.error("reserve needs a price, and MW of 0 or more", row, most)
            if asks in given:
                offer = own[most] if most in given else np.inf, own[asks]
                yield "reserve_offers", labels, (seller, product), offer


def _store_offer(table: Table, row: int, mw: Floats, price: Floats) -> tuple[float, ...]:
    """As in `HourlyOffers`. A side with no MW takes the other's price."""
    if not (mw[0] <= 0 <= mw[-1] and (np.diff(mw) >= 0).all()):
        message = (
            "a storage curve rises from what it would charge, as a negative pmin, to 0 or more"
        )
        raise table.error(message, row, "mw")
    widths = [np.diff(side(mw, 0)).round(9) for side in (np.minimum, np.maximum)]
    charging, giving = (np.array([own, price]).T[own > 0] for own in widths)
    prices = [*charging[:, 1], *giving[:, 1]] or [price[0]]
    steps = np.tile([0.0, prices[0], 0.0, prices[-1]], (max(len(charging), len(giving), 1), 1))
    steps[: len(charging), :2], steps[: len(giving), 2:] = charging[::-1], giving
    return tuple(steps.ravel().tolist())


def _laid_over(
    parts: Sequence[tuple[str, Sequence[HourLabel], Any, tuple[float, ...]]],
    case: Case,
    hours: Sequence[Hour],
    devices: Devices,
) -> dict[str, Any]:
    """Rivals keep their offers, and reserve keeps its true cost."""
    tables: dict[str, dict[HourLabel, Any]] = {}
    for name, labels, key, figures in parts:
        if name not in tables:
            usual = _free_reserve(case, devices) if name == "reserve_offers" else {}
            tables[name] = {
                hour.label: dict(devices[name][hour.label] if name in devices else usual)
                for hour in hours
            }
        for label in labels:
            own = tables[name][label]
            cost = own.get(key, figures)[-1:] if name == "reserve_offers" else ()
            own[key] = (*figures, *cost)
    return tables


def _free_reserve(case: Case, devices: Devices) -> dict[Any, tuple[float, ...]]:
    """With no table of offers, all offer their headroom at 0."""
    sellers = len(case.units) + len(devices.get("storage", ()))
    return dict.fromkeys(np.ndindex(sellers, len(devices["reserves"].products)), (np.inf, 0.0, 0.0))
