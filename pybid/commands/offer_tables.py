"""A company's offers as frames, each of which reads back as the table of its name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from pybid.data.offers import (
    CHARGE,
    DISCHARGE,
    ENERGY,
    NO_LOAD,
    RESERVE,
    STARTUP,
    OfferKey,
    Offers,
    Steps,
)
from pybid.data.results import ColumnTypes, Schema, Table
from pybid.io.offer_parts import STORE_COLUMNS
from pybid.market.model import MarketModel
from pybid.market.settlement import Company
from pybid.run.options import Options

Records: TypeAlias = dict[str, list[Mapping[Any, Any]]]  # one period's rows, by frame
Rows: TypeAlias = Iterator[tuple[Any, ...]]

_MONEY = {"price": float, "cost": float}
# Each with the table that it comes with.
_FRAMES: dict[str, tuple[str, ColumnTypes]] = {
    "startup_offers": ("commitment", {"unit": int, "hours_off": None, **_MONEY}),
    "no_load_offers": ("commitment", {"unit": int, **_MONEY}),
    "reserve_offers": ("reserves", {"unit": None, "product": str, "mw": float, **_MONEY}),
    "storage_offers": (
        "storage",
        {"name": str, **dict.fromkeys(STORE_COLUMNS, float), "segment": int},
    ),
}
OFFER_FRAMES = ("offers", *_FRAMES)


def offer_frames(options: Options, **first: type) -> Schema:
    """Beside `offers`. The `first` columns tell whose they are."""
    return {n: {**first, **own} for n, (table, own) in _FRAMES.items() if table in options.tables}


def offer_table(model: MarketModel, unit_hours: Sequence[int]) -> Table:
    """The energy that these offer in the model. A withheld segment has no MW, and a price that
    keeps the curve from falling."""
    columns = np.concatenate([np.zeros(0, np.intp), *map(model.columns_of, unit_hours)])
    mw, price, start = model.width[columns], model.terms.price[columns], 0
    for at in unit_hours if model.inputs.offers else ():
        end = start + len(model.columns_of(at))
        if steps := model.inputs.offers.get(model.energy_key(at)):
            mw[start + len(steps.mw) : end] = 0.0
            price[start:end] = np.maximum.accumulate(price[start:end])
        start = end
    return {
        "period": model.columns.period[columns],
        "unit": model.columns.resource[columns] + 1,
        "segment": model.columns.segment[columns] + 1,
        "mw": mw,
        "price": price,
        "cost": model.columns.cost[columns],
    }


def offer_tables(model: MarketModel, offers: Offers, company: Company) -> dict[str, Table]:
    """`model` is open. What `offers` lack, but for energy, is as in its tables."""
    model = model.with_segments(offers).variant(offers=model.inputs.offers | offers)
    tables = {"offers": offer_table(model, list(map(model.unit_hour, offers.only(ENERGY))))}
    makers = _starts, _no_loads, _reserves, _storage
    for (name, (table, columns)), rows_of in zip(_FRAMES.items(), makers, strict=True):
        if table in model.inputs.devices:
            rows = list(rows_of(model, company))
            cells = zip(*rows, strict=True) if rows else [[]] * (len(columns) + 1)
            tables[name] = dict(zip(("period", *columns), map(_column, cells), strict=True))
    return tables


def _column(cells: Any) -> np.ndarray:
    return np.array(cells, object if any(isinstance(cell, str) for cell in cells) else None)


def _with_costs(
    model: MarketModel, resources: Sequence[int], product: str
) -> Iterator[tuple[OfferKey, Steps, Steps]]:
    costs = model.at_cost(sorted(resources), product)
    for key, steps in model.standing(sorted(resources), product).items():
        yield key, steps, costs[key]


def _starts(model: MarketModel, company: Company) -> Rows:
    for key, steps, cost in _with_costs(model, company.units, STARTUP):
        starts = model.inputs.devices["commitment"][key.resource].starts
        for (hours_off, _), *money in zip(starts, steps.price, cost.price, strict=True):
            yield key.period, key.resource + 1, hours_off, *money


def _no_loads(model: MarketModel, company: Company) -> Rows:
    for key, steps, cost in _with_costs(model, company.units, NO_LOAD):
        yield key.period, key.resource + 1, *steps.price, *cost.price


def _reserves(model: MarketModel, _: Company) -> Rows:
    """Rivals' too, since a seller that this table leaves out holds no reserve."""
    devices = model.inputs.devices
    for key, steps, cost in _with_costs(model, range(len(model.resources)), RESERVE):
        given = devices.get("reserve_offers", {}).get(model.periods[key.period].label, {})
        mw = given.get((key.resource, key.service), (np.inf,))[0]
        seller, product = model.resources[key.resource], devices["reserves"].products[key.service]
        about = key.period, seller.label, product.name
        yield *about, mw if mw < np.inf else np.nan, *steps.price, *cost.price


def _storage(model: MarketModel, company: Company) -> Rows:
    offers = model.standing(company.stores, CHARGE, DISCHARGE)
    for key, bid in offers.only(CHARGE).items():
        offer, name = offers[key._replace(product=DISCHARGE)], model.resources[key.resource].name
        sides = [list(zip(*steps, strict=True)) for steps in (bid, offer)]
        for at in range(max(map(len, sides))):
            taken, given = (own[at] if own[at:] else (0.0, own[-1][1]) for own in sides)
            yield key.period, name, *taken, *given, at + 1


def offers_in(records: Sequence[Records], model: MarketModel, company: Company) -> Offers:
    """The company's, from the frames' rows by period. Reserve has the MW that can be held."""
    numbers = {resource.label: number for number, resource in enumerate(model.resources)}
    found: dict[OfferKey, Steps] = {}

    def add_step(key: OfferKey, mw: Sequence[float], price: float) -> None:
        if key.resource in company.resources:
            before = found.get(key, Steps((), ()))
            found[key] = Steps((*before.mw, *mw), (*before.price, price))

    for period, frames in enumerate(records):
        for row in frames.get("offers", ()):
            add_step(OfferKey(period, numbers[row["unit"]]), [row["mw"]], row["price"])
        for product in (STARTUP, NO_LOAD):
            for row in frames.get(f"{product}_offers", ()):
                add_step(OfferKey(period, numbers[row["unit"]], product), [], row["price"])
        for row in frames.get("storage_offers", ()):
            for side in (CHARGE, DISCHARGE):
                key = OfferKey(period, numbers[row["name"]], side)
                if row[f"{side}_mw"] or key not in found:
                    add_step(key, [row[f"{side}_mw"]], row[f"{side}_price"])
        for row in frames.get("reserve_offers", ()):
            names = [product.name for product in model.inputs.devices["reserves"].products]
            key = OfferKey(period, numbers[row["unit"]], RESERVE, names.index(row["product"]))
            if key.resource in company.resources and (slot := model.slots.get(key)):
                add_step(key, slot.cost.mw, row["price"])
    return Offers(found)
