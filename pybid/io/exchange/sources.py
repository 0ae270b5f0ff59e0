"""The one way in for exchanges: which reader each file of a download needs."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from pybid.data.errors import InputError, first_few
from pybid.data.input_files import note_folders
from pybid.io import limits
from pybid.io.exchange import jepx, omie, omie_curves, omie_orders
from pybid.io.exchange.assembly import ALIASES, ONE_ZONE, exchange_of
from pybid.io.exchange.days import TableDays, with_dates
from pybid.io.exchange.downloads import ARCHIVE, File, files_in, holds_results
from pybid.io.exchange.draft import DAY_AHEAD, Currency, Curves, Draft
from pybid.io.exchange.money import currencies_of
from pybid.io.exchange.offers import OfferRows, offer_rows, spread
from pybid.io.exchange.omie_units import UnitList, is_unit_list, read_unit_list
from pybid.io.exchange.plant import with_plant, zonal_case
from pybid.io.exchange.prices import operator_of, read_prices
from pybid.io.files import is_file, read_bytes
from pybid.io.market import files, json_files
from pybid.io.market.draft import Source
from pybid.io.market.rts_files import source_folder
from pybid.io.notes import noting
from pybid.io.tables.calendar import may_change_clocks
from pybid.io.tables.copies import TableCopy, copies_of, copy_of, copy_of_file
from pybid.io.tables.excel import sheet_names
from pybid.io.tables.headers import Layout

if TYPE_CHECKING:
    import pandas as pd

PRICE_TABLES = "price_forecast", "published_prices"
_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".pq"
_OWN_NAMES = re.compile(r"(offers|prices)[\W_]|curva_|(cab|det)_\d|marginalp|spot_", re.IGNORECASE)
_OF_THE_FOLDER = "prices", "units"  # tables that are no keywords


def holds_exchange(source: object) -> bool:
    if hasattr(source, "iloc"):
        return True
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(each, str | PathLike) for each in source)
    if not isinstance(source, str | PathLike) or source == "":
        return False
    path = Path(source).expanduser()
    if is_file(path):
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            sheets = sheet_names(read_bytes(path, limits.TABLE_BYTES), str(path))
            return not {"buses", "case"} & {name.strip().casefold() for name in sheets}
        return _is_download(path) or path.suffix.lower() in _TABLES
    with suppress(OSError, ValueError):
        if path.is_dir() and not (files.networks_in(path) or source_folder(path)):
            inside = [
                each
                for each in (*path.glob("[!.]*"), *path.glob("[!.]*/*"))
                if each.is_file() and not holds_results(each.parent)
            ]
            has_load = any(each.stem.casefold() == "load" for each in inside)
            return not has_load and any(_is_download(each) or _has_prices(each) for each in inside)
    return False


def _is_download(path: Path) -> bool:
    is_archive = ARCHIVE.search(path.name) and not json_files.SUFFIX.search(path.name)
    is_network = path.suffix.lower() in (".m", ".mat", ".raw", ".json")
    return bool(is_archive or _OWN_NAMES.match(path.name)) and not is_network


def _has_prices(path: Path) -> bool:
    with path.open("rb") as file:
        return path.suffix.lower() in _TABLES and operator_of(file.read(6000)) is not None


def read_exchange(source: object, keywords: Collection[str], session: str | None) -> Source:
    """`source` is a frame, or one or several paths of files, folders and archives."""
    with noting() as notes:
        found = _read(source, _Reader(keywords, session), keywords)
    return found._replace(notes=(*found.notes, *notes))


def _read(source: object, reader: "_Reader", keywords: Collection[str]) -> Source:
    if hasattr(source, "iloc"):
        where = name = "the market"
        reader.add_table(copy_of(source, "market's"), "")
    else:
        given = source if isinstance(source, list | tuple) else [source]
        paths = [Path(str(each)).expanduser() for each in given]
        where, name = first_few(paths), ARCHIVE.sub("", paths[0].resolve().name)
        for path in paths:
            if path.is_dir():
                note_folders(path, keywords=(*keywords, *_OF_THE_FOLDER))
            for file in files_in(path):
                reader.add(file, is_named=not path.is_dir())
    return reader.source(name.removesuffix(".tar"), where)


class _Reader:
    def __init__(self, keywords: Collection[str], session: str | None) -> None:
        self._keywords, self.draft = (*keywords, *_OF_THE_FOLDER), Draft(session)
        self._orders, self._jepx = omie_orders.OrderFiles(self.draft), jepx.JepxFiles(self.draft)
        self._tables: dict[str, list[TableCopy]] = defaultdict(list)
        self._lists: list[UnitList] = []
        self._unused: list[str] = []

    def add(self, file: File, *, is_named: bool) -> None:
        """A table that `is_named` by the user, and not by its keyword, goes by its columns."""
        top, path = file.data[:1000], PurePosixPath(file.name)
        if omie_curves.HEADER.search(top):
            omie_curves.read_curves(file, self.draft)
        elif omie_orders.NAME.match(file.name) or omie_orders.BORDERS.search(top):
            self._orders.add(file)
        elif omie.PRICES.match(top):
            omie.read_prices(file, self.draft)
        elif is_unit_list(file):
            self._lists.append(read_unit_list(file))
        elif found := jepx.kind_of(file):
            self._jepx.add(file, *found)
        elif re.match("curva_|marginalp|capacidad_inter_pbc|spot_", file.name, re.IGNORECASE):
            raise InputError(
                f"{file.where}: it lacks the header of the operator's file of that name; it may be "
                "cut short or saved by another program, so download it again"
            )
        elif path.suffix.lower() not in _TABLES:
            self._unused.append(file.name)
        elif named := files.keyword_of(path.stem, self._keywords):
            self.add_table(copy_of_file(*file), named[0])
        elif is_named or operator_of(file.data):
            for table, keyword in self._tables_in(file):
                self.add_table(table, keyword)
        else:
            self._unused.append(file.name)

    def _tables_in(self, file: File) -> Iterator[tuple[TableCopy, str]]:
        """A workbook's sheets go by their names, unless none has a keyword's."""
        table = copy_of_file(*file)
        if not file.name.lower().endswith((".xlsx", ".xlsm")):
            yield table, ""
            return
        named = {
            title: files.keyword_of(title, self._keywords)
            for title in sheet_names(file.data, file.where)
        }
        for title, keyword in named.items():
            if keyword or not any(named.values()):
                yield TableCopy(file.where, file.data, title), keyword[0] if keyword else ""
            else:
                self._unused.append(title)

    def add_table(self, table: TableCopy, keyword: str) -> None:
        if not keyword and not (table.is_text and operator_of(table.content)):
            layout = Layout("market's", ("price",), ("hour", "unit", "mw"))
            keyword = "offers" if {"unit", "mw"} <= layout.found(table.grid(layout).header) else ""
        if keyword in ("", "prices"):
            read_prices(table, self.draft.prices[DAY_AHEAD], self.draft.currency)
        else:
            self._tables[keyword].append(table)

    def source(self, name: str, where: str) -> Source:
        draft, tables = self.draft, self._tables
        self._orders.refuse_incomplete()
        self._jepx.finish()
        if tables.get("offers") and not (draft.curves or draft.operator):
            _add_offers(tables["offers"].pop(0), draft)
        if not (draft.curves or draft.prices):
            raise InputError(f"{where}: it holds no offers and no prices, and no network file")
        for keyword, own in tables.items():
            if own[1:] and not keyword.endswith(("offers", "conditions")):
                raise InputError(
                    f"{own[0].where} and {own[1].where} both give the {keyword}; keep one"
                )
        exchange = exchange_of(draft, where)
        case = zonal_case(name, exchange.terms.zones, ALIASES)
        if "units" in tables:
            (plant,) = tables.pop("units")
            case = with_plant(case, plant)
            assert plant._layout is not None
            draft.currency.add(currencies_of(plant.grid(plant._layout)), plant.where)
        if self._lists and "owners" not in tables:
            latest = max(self._lists, key=lambda each: each.issued)
            tables["owners"] = [latest.table]
        if draft.passed_over:
            draft.notes.append(
                f"{draft.passed_over:,.0f} MWh that OMIE passed over stay out, and its exchanges "
                "with other markets stay as they were matched"
            )
        if self._unused:
            draft.notes.append(f"{where}: not used: {first_few(self._unused, 30)}")
        kept = {keyword: own for keyword, own in tables.items() if own}
        for keyword in kept.keys() & PRICE_TABLES:
            kept[keyword] = copies_of(as_table(kept[keyword][0], keyword), keyword)
        return Source(case, kept, tuple(dict.fromkeys(draft.notes)), (), exchange)


def _add_offers(source: TableCopy, draft: Draft) -> None:
    """The table's times are the market's periods, and its zones the market's."""
    table = offer_rows(source)
    if not table.has("hour"):
        raise table.error(
            "no column is headed 'hour'; an exchange's offers need hour, unit, mw, price"
        )
    draft.currency.add(currencies_of(table.grid), table.where)
    has_zones = any(table.text("zone", blank=""))
    zones = table.text("zone") if has_zones else [ONE_ZONE] * len(table)
    table.refuse_lookalikes(zones, "zone", "zone")
    rows = OfferRows(table, draft.units.numbers(table.text("unit")), draft.zones.numbers(zones))
    if not rows.has_purchases and not draft.prices:
        raise table.error("nobody offers to buy; give the demand as rows whose side is buy")
    once, of_row = table.times_once()
    is_timed = np.array(once.text("hour", blank="")) != ""
    days = TableDays(once.only(np.flatnonzero(is_timed).tolist()))
    spans: list[Sequence[int]] = [range(len(days.hours))] * len(once)
    for at, own in zip(
        np.flatnonzero(is_timed),
        np.split(days.periods, np.flatnonzero(np.diff(days.rows)) + 1),
        strict=True,
    ):
        spans[at] = own.tolist()
    row, period = spread(of_row, spans, table)
    by_period, first = np.argsort(period, kind="stable"), 0
    for day in days.days:
        start, end = period[by_period].searchsorted([first, first + len(day.hours)])
        own = by_period[start:end]
        counts = np.bincount(period[own] - first)
        is_long = not isinstance(day.day, int) and may_change_clocks(day.day, forward=False)
        if (
            is_long
            and len(counts) * day.minutes == 24 * 60
            and counts.max() >= 1.8 * np.median(counts)
        ):
            label = day.hours[counts.argmax()].label
            raise table.error(
                f"hour {label} may be two, as the clocks go back; write the later {label}*"
            )
        hours = with_dates(day.hours) if len(days.days) > 1 else day.hours
        book, orders = rows.of_day(row[own], period[own] - first)
        draft.add_curves(Curves(table.where, day._replace(hours=hours), book[book.mw > 0], orders))
        first += len(day.hours)


@dataclass(eq=False)
class PriceCopy(TableCopy):
    """A keyword's prices, already read, since they may be many files of an operator's."""

    currency: Currency = field(default_factory=Currency)
    notes: Sequence[str] = ()

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (hour.label, zone, price)
            for key, day in self.content.days.items()
            for zone, prices in self.content.values[key].items()
            for hour, price in zip(day.hours, prices, strict=True)
        ]
        return pd.DataFrame(rows, columns=["hour", "zone", "price"])


def as_table(source: object, keyword: str) -> object:
    """What is given for a keyword of an exchange, which may be files as an operator has them."""
    is_path = isinstance(source, str | PathLike) and Path(source).expanduser().exists()
    if keyword == "owners" and is_path and not Path(str(source)).expanduser().is_dir():
        file = next(files_in(Path(str(source)).expanduser()))
        return read_unit_list(file).table if is_unit_list(file) else source
    if keyword not in PRICE_TABLES or source is None or isinstance(source, PriceCopy):
        return source
    reader = _Reader((), None)
    with noting() as notes:
        if is_path:
            path = Path(str(source)).expanduser()
            for file in files_in(path):
                reader.add(file, is_named=not path.is_dir())
        else:
            reader.add_table(copy_of(source, keyword), "prices")
    where = str(source) if is_path else copy_of(source, keyword).where
    if len(reader.draft.prices) != 1:
        raise InputError(f"{where}: the {keyword} must be prices of one session")
    (prices,) = reader.draft.prices.values()
    return PriceCopy(where, prices, currency=reader.draft.currency, notes=notes)
