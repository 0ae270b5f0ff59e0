"""`pybid.Market` and `pybid.read_market`."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from pybid.data.case import Case
from pybid.data.errors import InputError, first_few
from pybid.data.exchange import Exchange
from pybid.data.input_files import files_read, note, recording
from pybid.io.actuals import BACKTEST_TABLES, find_headers
from pybid.io.cases import read_case, refuse_unmodelled, with_costs
from pybid.io.exchange.plant import with_plant
from pybid.io.exchange.sources import as_table
from pybid.io.files import text_in
from pybid.io.market import files
from pybid.io.market.draft import Source
from pybid.io.market.network import PARTS, case_of, frame_of
from pybid.io.market.sources import read_source
from pybid.io.tables.copies import TableCopy, copies_of
from pybid.run.arguments import Tables
from pybid.run.exchange import read_exchange_inputs
from pybid.run.inputs import TABLES, Inputs, laid_over, read_inputs

if TYPE_CHECKING:
    import pandas as pd

_OWN_TABLES = (*TABLES[1:], *BACKTEST_TABLES)  # costs become part of the units


class Market:
    """A network or an exchange, with all its tables.

    Get one from `pybid.read_market`; every command takes it.
    `buses`, `units`, `branches` and `dc_lines` are frames to edit, by number. Each table is an
    attribute too, under its keyword: a frame or None, and it may be set to a frame or a file.

    >>> import pybid
    >>> market = pybid.read_market("paper3")
    >>> market.units.loc[3] = {"bus": 3, "pmax": 80, "cost": 12}
    >>> pybid.clear(market, model="dc").prices.lmp.round(2).tolist()
    [12.0, 12.0, 12.0]
    """

    def __init__(
        self, case: Case, notes: tuple[str, ...] = (), exchange: Exchange | None = None
    ) -> None:
        self._case, self._notes, self._exchange = case, notes, exchange
        self._penalties: dict[str, float] = {}  # the source's own, for arguments left out
        self._tables: dict[str, list[TableCopy]] = {}
        self._frames: dict[str, tuple[pd.DataFrame, pd.DataFrame | None]] = {}  # and as last read
        self._read: Inputs | None = None
        self._first_owners: list[TableCopy] = []  # once replaced, they show what has merged
        self._files = case.files  # that it was read from

    @property
    def name(self) -> str:
        return self._case.name

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or assumed in reading. Reading them checks any edits."""
        return self._inputs({}).notes

    def __getattr__(self, name: str) -> Any:
        if name not in (*PARTS, *_OWN_TABLES):
            raise AttributeError(
                f"a market has no {name!r}, only {', '.join((*PARTS, *_OWN_TABLES))}"
            )
        if name in _OWN_TABLES and name not in self._tables:
            return None
        if name not in self._frames:
            if name in PARTS:
                frame = frame_of(self._case, name)
            elif len(frames := self._table_frames(name)) == 1:
                frame = frames[0]
            else:
                return tuple(frames) or None
            self._frames[name] = frame, frame.copy()
        return self._frames[name][0]

    def _table_frames(self, name: str) -> list["pd.DataFrame"]:
        return [each.frame() for each in self._with_headers([name]).get(name, ())]

    def _with_headers(self, names: Iterable[str]) -> Mapping[str, list[TableCopy]]:
        """The tables as they are read. The actuals are left unread until they are needed."""
        inputs = self._inputs({})
        tables = self._tables if self._exchange else inputs.sources
        for name in (name for name in names if name in BACKTEST_TABLES):
            find_headers(name, tables.get(name, ()), inputs.case)
        return tables

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            super().__setattr__(name, value)
        elif name in PARTS and hasattr(value, "iloc"):
            self._frames[name] = value, None
        elif name in _OWN_TABLES:
            self._set_table(name, value)
            self._frames.pop(name, None)
            self._read = None
        else:
            raise AttributeError(f"a market's {name} can't be set to a {type(value).__name__}")

    def _set_table(self, name: str, source: object) -> None:
        if name == "owners":
            self._first_owners = self._first_owners or self._tables.get(name, [])
        if source is None:
            self._tables.pop(name, None)
        else:
            with recording():
                source = as_table(source, name) if self._exchange else source
                self._tables[name] = copies_of(source, name)
                self._files |= files_read()

    def __dir__(self) -> list[str]:
        return ["copy", "name", "notes", "save", *PARTS, *_OWN_TABLES]

    def __repr__(self) -> str:
        tables = f"; {', '.join(self._tables)}" if self._tables else ""
        if self._exchange:
            days = sum(auction.is_past for auction in self._exchange.auctions)
            zones, units = map(len, (self._exchange.terms.zones, self._exchange.terms.units))
            return f"<Market {self.name}: {days} days, {zones} zones, {units} units{tables}>"
        return f"<Market {repr(self._case).removeprefix('<Case ')[:-1]}{tables}>"

    def copy(self) -> "Market":
        """One whose edits leave this as it is."""
        other = copy(self)
        other._tables = dict(self._tables)
        other._frames = {name: (frame.copy(), read) for name, (frame, read) in self._frames.items()}
        return other

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a folder, or a workbook if `path` ends in .xlsx, that `read_market` reads alike."""
        if self._exchange:
            raise InputError(f"{self.name} is an exchange, which pybid reads but does not save")
        tables, inputs = self._with_headers(self._tables), self._inputs({})

        def check(draft: Path) -> None:
            again = read_market(draft)._inputs({})
            if changed := [
                n for n, hashed in inputs.hashes.items() if again.hashes.get(n) != hashed
            ]:
                raise InputError(
                    f"{path}: the {changed[0]} would not read back the same from there"
                )

        sheets = files.save(Path(path).expanduser(), self._case, tables, _OWN_TABLES, check)
        if sheets:
            warnings.warn(
                f"{path}: the formulas in {first_few(sheets)} are kept, but have no values until "
                "a spreadsheet opens and saves the workbook",
                stacklevel=2,
            )
        if self._penalties:
            given = " and ".join(f"{name}={price:g}" for name, price in self._penalties.items())
            warnings.warn(f"{path} holds no penalties; clear it with {given}", stacklevel=2)

    def _inputs(self, overrides: Mapping[str, object], period: int | None = None) -> Inputs:
        """Read once, and again after an edit."""
        note(self._files)
        edited = {
            n: f for n, (f, read) in self._frames.items() if read is None or not f.equals(read)
        }
        if self._exchange and (parts := edited.keys() & PARTS.keys()):
            if parts != {"units"}:
                raise InputError("an exchange's zones are its offers'; edit only units, or tables")
            self._case = with_plant(self._case, edited["units"])
        elif edited.keys() & PARTS.keys():
            shown = {name: frame for name, (frame, _) in self._frames.items() if name in PARTS}
            case = case_of(shown, self._case, f"the market {self.name}")
            self._case = replace(case, details=self._case.details, ignored=self._case.ignored)
        for name, frame in edited.items():
            if name in _OWN_TABLES:
                self._set_table(name, frame)
            self._frames[name], self._read = (frame, frame.copy()), None
        if self._read is not None and not (overrides or period):
            return self._read
        replaced = self._tables.get("owners") if "owners" in overrides else self._first_owners
        inputs: Inputs
        if self._exchange:
            given = {name: as_table(source, name) for name, source in overrides.items()}
            tables = laid_over(self._tables, given)
            inputs = read_exchange_inputs(self._case, self._exchange, tables, period)
        else:
            tables = laid_over(self._tables, overrides)
            inputs = read_inputs(self._case, tables, replaced and replaced[0], period)
        inputs = replace(inputs, notes=(*self._notes, *inputs.notes))
        self._read = self._read if overrides or period else inputs
        return inputs


@recording()
def as_market(
    source: object,
    costs: object = None,
    ignore: str | Iterable[str] | None = None,
    session: str | int | None = None,
) -> Market:
    """Whatever a command takes as its case. Its tables are read when they are needed."""
    if isinstance(source, Market):
        refuse_unmodelled(source._case, ignore)
        if session is not None:
            raise InputError("session chooses among files, so give it to read_market")
        if costs is None:
            return source
        market = source.copy()
        if market._exchange:
            market._set_table("costs", costs)
            market._read = None
            return market
        market._case = read_case(market._inputs({}).case, costs=costs)
        market._frames, market._read = {}, None
        market._files |= files_read()
        return market
    found = read_all(source, session)
    return market_of(found._replace(case=refuse_unmodelled(found.case, ignore)), costs, source)


def read_all(source: object, session: str | int | None = None) -> Source:
    """The network and the tables that it holds, with nothing refused yet."""
    named = None if session is None else re.sub(r"[\s_]+", "-", str(session).strip().lower())
    return read_source(source, ("costs", *_OWN_TABLES), named)


def market_of(found: Source, costs: object, source: object) -> Market:
    """`costs` take the place of those that were `found` in `source`."""
    tables = dict(found.tables)
    own_costs = tables.pop("costs", [None])[0]
    case, costs = found.case, own_costs if costs is None else costs
    if found.exchange is None:
        case = with_costs(case, costs, source)
    elif costs is not None:  # they go by the names of units that its tables may add
        tables["costs"] = copies_of(costs, "costs")
    market = Market(case, found.notes, found.exchange)
    market._tables, market._penalties = tables, dict(found.penalties)
    market._files = files_read()
    return market


def read_market(
    source: object,
    *,
    offers: object = None,
    owners: object = None,
    actual_load: object = None,
    actual_conditions: object = None,
    forecast_load: object = None,
    forecast_conditions: object = None,
    ignore: str | Iterable[str] | None = None,
    encoding: str | None = None,
    session: str | int | None = None,
    **tables: Unpack[Tables],
) -> Market:
    """Read a network or an exchange, and its tables, and check them.

    `source` is a folder with one network file and tables named as their keywords, such as
    `load.csv`; a workbook with a sheet for each; a JSON file of pglib-uc or UnitCommitment.jl; a
    folder in RTS-GMLC's layout; or anything that `read_case` takes, and then a PyPSA network has
    all its snapshots, and a MATPOWER case its reserves and interfaces. A table that
    is given here takes the place of the source's own, but offers lie over its own, unit by unit.
    What pybid can't model is refused, unless `ignore` names it. Text files are in UTF-8, unless
    `encoding` names another.

    An exchange is a table of offers or of prices, or an operator's files as downloaded: a file, a
    folder, an archive, or a list of those. docs/reference/exchanges.md has them.

    >>> import pybid
    >>> pybid.read_market("case14", load="day")
    <Market case14: 14 buses, 5 units, 20 branches; load>
    """
    actuals = {"actual_load": actual_load, "actual_conditions": actual_conditions}
    actuals |= {"forecast_load": forecast_load, "forecast_conditions": forecast_conditions}
    with text_in(encoding):
        market = as_market(source, tables.pop("costs", None), ignore, session).copy()
        for name, table in {"offers": offers, "owners": owners, **actuals, **tables}.items():
            if name not in _OWN_TABLES:
                raise TypeError(f"read_market() got an unexpected keyword argument {name!r}")
            if table is not None:
                setattr(market, name, laid_over(market._tables, {name: table})[name])
    market._inputs({})
    return market
