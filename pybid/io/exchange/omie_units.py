"""OMIE's list of units, LISTA_UNIDADES, as a table of owners."""

import csv
import io
import re
from datetime import date
from typing import Any, NamedTuple

from pybid.data.errors import InputError, quoted
from pybid.io.exchange.downloads import File
from pybid.io.files import refusing_damage
from pybid.io.market.draft import table_of
from pybid.io.tables.calendar import read_date
from pybid.io.tables.copies import TableCopy
from pybid.io.tables.numbers import parse_number

_OWNER = "AGENTE PROPIETARIO"
_COLUMNS = "unit", "company", "agent", "zone", "share"
# Each of these trades through several agents, whose names begin so.
_GROUPS = {
    "Iberdrola": "IBERDROLA",
    "Endesa": "ENDESA",
    "EDP": r"EDP\b",
    "Naturgy": "NATURGY|GAS NATURAL",
}


class UnitList(NamedTuple):
    issued: date
    table: TableCopy  # columns unit, company, agent, zone and share


def is_unit_list(file: File) -> bool:
    if file.name.lower().endswith(".xls"):
        return any(_OWNER.encode(form) in file.data for form in ("latin-1", "utf-16-le"))
    return _OWNER.encode() in file.data[:1000].upper()


def read_unit_list(file: File) -> UnitList:
    """A unit with several owners is its largest's, since one of them makes its offers."""
    rows = _rows(file)
    header = next(at for at, row in enumerate(rows) if _OWNER in map(str.upper, row))
    column = list(map(str.upper, rows[header])).index(_OWNER) - 2
    shares: dict[str, list[tuple[float, str, str]]] = {}
    for number, row in enumerate(rows[header + 1 :], header + 2):
        if not any(row):
            continue
        unit, _, agent, share, _, zone = [*row[column:], *[""] * 6][:6]
        percent = parse_number(share.rstrip("% ").replace(",", "."), ".")
        if not (unit and agent and zone) or percent is None:
            message = "it lacks a unit, an owner, a share or a zone; is the file cut short?"
            raise InputError(f"{file.where}, row {number}: {message}")
        owners = shares.setdefault(unit, [])
        if (entry := (percent, agent, "PT" if "PORTUG" in zone.upper() else "ES")) not in owners:
            owners.append(entry)
        if sum(each[0] for each in owners) > 100.5:
            names = " and ".join(quoted(each[1]) for each in owners)
            message = f"unit {unit} has the owners {names}, whose shares add up to over 100%"
            raise InputError(f"{file.where}, row {number}: {message}")
    largest = ((unit, *max(owners)) for unit, owners in shares.items())
    cells = [
        (unit, _company(agent), agent, zone, part / 100) for unit, part, agent, zone in largest
    ]
    table = table_of(file.where, "owners", [dict(zip(_COLUMNS, row, strict=True)) for row in cells])
    stamp = re.search(r"(\d\d)/(\d\d)/(\d{4})", " ".join(map(" ".join, rows[:header])))
    issued = stamp and read_date(" ".join(stamp.groups()), day_first=True)
    return UnitList(issued or date.min, table)


def _company(agent: str) -> str:
    return next((name for name, start in _GROUPS.items() if re.match(start, agent.upper())), agent)


def _rows(file: File) -> list[list[str]]:
    with refusing_damage(file.where, "OMIE's list of units"):
        if file.name.lower().endswith(".xls"):
            import xlrd

            sheet = xlrd.open_workbook(
                file_contents=file.data, logfile=io.StringIO()
            ).sheet_by_index(0)
            rows: Any = map(sheet.row_values, range(sheet.nrows))
        else:
            encoding = "utf-8-sig" if "Ñ".encode() in file.data else "latin-1"
            mark = chr(
                file.data[file.data.upper().index(_OWNER.encode()) + len(_OWNER) :].lstrip(b'"')[0]
            )
            rows = csv.reader(io.StringIO(file.data.decode(encoding), newline=""), delimiter=mark)
        return [[" ".join(str(cell).split()) for cell in row] for row in rows]
