"""Tables of prices: the user's own, and those of operators that publish no curves."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError, first_few, quoted
from pybid.io.exchange.days import TableDays, with_dates
from pybid.io.exchange.downloads import cut_short
from pybid.io.exchange.draft import Currency, Prices
from pybid.io.exchange.money import currencies_of
from pybid.io.tables import Table
from pybid.io.tables.copies import TableCopy
from pybid.io.tables.grid import Grid, refuse_missing
from pybid.io.tables.headers import Layout, key_of, without_unit
from pybid.io.tables.moments import is_skipped
from pybid.io.tables.shapes import reshaped

_NO_PRICE = "", "-", "N/A", "n/e"


def _in_local_time(grid: Grid, _: str) -> Grid:
    """CAISO's only sure times are in GMT, and its days are California's."""
    keys, zone = list(map(key_of, grid.header)), ZoneInfo("America/Los_Angeles")
    starts = grid.texts(keys.index("intervalstarttimegmt"))
    try:
        local = {
            t: datetime.fromisoformat(t).astimezone(zone).isoformat(" ", "minutes")
            for t in {*starts}
        }
    except ValueError as error:
        raise InputError(f"{grid.where}: INTERVALSTARTTIME_GMT has an {error}") from None
    kept = [at for at, key in enumerate(keys) if not key.startswith(("interval", "opr"))]
    return _with_column(grid, kept, "interval start", [local[start] for start in starts])


def _with_date_in_title(grid: Grid, top: str) -> Grid:
    """MISO's is on the second line, and IESO's comes after FOR."""
    if not (found := re.search(r"(?:FOR |\n)(\d{1,4}/\d\d?/\d{2,4})", top)):
        raise InputError(f"{grid.where}: its title has no date")
    return _with_column(
        grid, list(range(len(grid.header))), "date", [found[1]] * len(grid.row_numbers)
    )


def _with_column(grid: Grid, kept: list[int], name: str, texts: list[str]) -> Grid:
    cells = [cell for row in zip(texts, *map(grid.column, kept), strict=True) for cell in row]
    return replace(grid, header=[name, *(grid.header[at] for at in kept)], cells=cells)


class _Operator(NamedTuple):
    sign: str  # a pattern of its header
    prices: tuple[str, ...]  # the headers of that column
    places: tuple[str, ...]
    currency: str = ""
    rows: Mapping[str, str] = {}  # by column: the pattern of the cells whose rows count
    prepared: Callable[[Grid, str], Grid] | None = None


_OPERATORS = {
    "PJM": _Operator(
        "total_lmp_(da|rt)",
        ("total_lmp_da", "total_lmp_rt"),
        ("pnode_name",),
        "USD",
        {"row_is_current": "true"},
    ),
    "ERCOT": _Operator(
        "settlement ?point ?price", ("settlement point price",), ("settlement point",), "USD"
    ),
    "CAISO": _Operator(
        "INTERVALSTARTTIME_GMT.*LMP_TYPE",
        ("mw", "value"),
        ("node",),
        "USD",
        {"lmp_type": "lmp"},
        _in_local_time,
    ),
    "ISO New England": _Operator(
        "Location Name.*Locational Marginal Price",
        ("locational marginal price",),
        ("location name",),
        "USD",
    ),
    "NYISO": _Operator("PTID.*LBMP", ("lbmp",), ("name",), "USD"),
    "MISO": _Operator(
        "Node.Type.Value.HE ?1", (), ("node",), "USD", {"value": "lmp"}, _with_date_in_title
    ),
    "IESO's HOEP": _Operator("Hour.HOEP", ("hoep",), (), "CAD"),
    "IESO": _Operator(
        "Pricing Location.LMP", ("lmp",), ("pricing location",), "CAD", {}, _with_date_in_title
    ),
    "ENTSO-E": _Operator(
        "MTU.*Day-ahead Price", ("day-ahead price",), ("area",), "", {"sequence": "without.*|.*1"}
    ),
    "AEMO": _Operator(
        r"SETTLEMENTDATE.*\bRRP\b", ("rrp",), ("region", "regionid"), "AUD", {"intervention": "0"}
    ),
}
_ANY = _Operator(
    "",
    ("lmp", "spot price", "day-ahead price", "price forecast", "forecast"),
    ("zone", "bus", "node", "area", "region", "location"),
)


def operator_of(data: bytes) -> _Operator | None:
    top = data[:6000].decode("latin-1")
    return next((each for each in _OPERATORS.values() if re.search(each.sign, top, re.I)), None)


def read_prices(source: TableCopy, prices: Prices, currency: Currency) -> None:
    """Adds them to `prices`. With no column `price`, each column of numbers is a zone's."""
    table, operator = _price_rows(source)
    currency.add(currencies_of(table.grid) | {operator.currency} - {""}, table.where)
    if table.has("price"):
        zone = next((h.partition("|")[2] for h in table.grid.header if h.startswith("BZN|")), "")
        zones = [name.removeprefix("BZN|") for name in table.text("place", blank=zone)]
        columns = {"": table.numbers("price")}
        if operator is _ANY:
            table.refuse_lookalikes(zones, "zone", "place")
            table.note_left_out(but=("currency",))
    else:
        zones, headers = [""] * len(table), [h for h in table.other_columns if not table.is_text(h)]
        if not headers:
            found = first_few([quoted(header) for header in table.grid.header], 6)
            raise table.error(f"no column is headed 'price'; found {found}")
        for header in headers:
            table.take_as_values(header, is_name=False)
        columns = {without_unit(header): table.numbers(header) for header in headers}
    days = TableDays(table, zones)
    names, zone_of = np.unique(zones, return_inverse=True)
    slots = zone_of[days.rows] * len(days.hours) + days.periods
    counts = np.bincount(slots, minlength=len(names) * len(days.hours))
    for slot in np.flatnonzero(counts > 1).tolist():
        label, row = days.hours[slot % len(days.hours)].label, days.rows[slots == slot][1]
        raise table.error(
            f"hour {label} has a price already; name each zone in a column 'zone'", row
        )
    by_zone: dict[str, Floats] = {}
    for header, values in columns.items():
        grid = np.full(len(counts), np.nan)
        grid[slots] = values[days.rows]
        by_zone |= {
            header or str(n): own
            for n, own in zip(names, grid.reshape(len(names), -1), strict=True)
        }
    first = 0
    for day in days.days:
        own = {zone: values[first : first + len(day.hours)] for zone, values in by_zone.items()}
        own = {zone: values for zone, values in own.items() if not np.isnan(values).all()}
        prices.add(table.where, day._replace(hours=with_dates(day.hours)), own)
        first += len(day.hours)


def _price_rows(source: TableCopy) -> tuple[Table, _Operator]:
    top = source.content[:6000] if source.is_text else b""
    if not source.is_text:
        top = ",".join(source.grid(Layout("prices", ("hour",), ("price",))).header).encode()
    operator = operator_of(top) or _ANY
    if re.match(rb'"?C"?,', top) and not re.search(rb'\n"?[CT]"?,.*\s*$', source.content[-500:]):
        raise cut_short(source.where, "its last line, which is tagged C or T, is missing")
    if operator.prepared is _with_date_in_title and source.is_text:
        source = _without_title(source, operator)
    aliases = {"price": operator.prices, "place": operator.places}
    layout = Layout("prices", ("hour",), ("price", "place", *operator.rows), aliases, "price")
    grid = source.grid(layout)
    if operator.prepared:
        grid = operator.prepared(grid, top.decode("latin-1"))
    grid = reshaped(grid, layout)
    refuse_missing(grid, layout)
    table = Table(grid, layout)
    is_kept = np.ones(len(table), bool)
    for column in filter(table.has, operator.rows):
        texts = table.text(column, blank="")
        counted = {text for text in set(texts) if re.fullmatch(operator.rows[column], text, re.I)}
        is_kept &= [text in counted for text in texts]
    if table.has("price"):
        is_kept &= ~_has_no_price(table)
    if not is_kept.any():
        raise table.error("no row has a price")
    return (table if is_kept.all() else table.only(np.flatnonzero(is_kept).tolist())), operator


def _without_title(source: TableCopy, operator: _Operator) -> TableCopy:
    """MISO's would pass for a header. Its lines stay, so that rows keep their numbers."""
    header = re.search(f"^.*{operator.sign}".encode(), source.content, re.I | re.M)
    assert header is not None
    blank = b"\n" * source.content.count(b"\n", 0, header.start())
    return TableCopy(source.where, blank + source.content[header.start() :])


def _has_no_price(table: Table) -> np.ndarray:
    """ENTSO-E keeps rows for the hour that the clocks skip, and for days to come."""
    is_blank = np.isin(table.text("price", blank=""), _NO_PRICE)
    is_to_come = np.minimum.accumulate(is_blank[::-1])[::-1]
    hours = table.text("hour", blank="")
    for row in np.flatnonzero(is_blank & ~is_to_come).tolist():
        is_blank[row] = is_skipped(hours[row])
    if is_to_come.any():
        table.note(f"its last {is_to_come.sum():,} rows have no price, and are left out")
    return is_blank
