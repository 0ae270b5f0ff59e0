"""OMIE's day-ahead orders: headers in CAB, steps in DET, and the borders' capacities."""

import re
from collections import defaultdict
from datetime import date

import numpy as np

from pybid.data.arrays import Floats, Ints, sums
from pybid.data.auction import ANY_PRICE, SIMPLE, Book, Order
from pybid.data.errors import InputError, quoted
from pybid.io.exchange import omie
from pybid.io.exchange.days import Day
from pybid.io.exchange.downloads import File, cut_short
from pybid.io.exchange.draft import DAY_AHEAD, Curves, Draft
from pybid.io.tables.calendar import read_date

NAME = re.compile(r"(cab|det)_(\d{4})(\d\d)(\d\d)\b", re.IGNORECASE)
BORDERS = re.compile(rb"(Hora|Periodo);Fecha;Frontera;Capacidad imp", re.IGNORECASE)
FRANCE = "MIEU"  # the unit that OMIE's curves give the exchange with France

_PORTUGAL, _FRANCE = 2, 3  # as borders
_WIDTHS, _EARLIER_WIDTHS = {"CAB": 94, "DET": 60}, {"CAB": 169, "DET": 57}


class OrderFiles:
    """A day is read once its three files have come."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._waiting: dict[date, dict[str, File]] = defaultdict(dict)

    def add(self, file: File) -> None:
        omie.register(self._draft, file)
        if named := NAME.match(file.name):
            kind, day = named[1].upper(), read_date(" ".join(named.groups()[1:]), day_first=True)
        else:
            columns = omie.under_header(file, BORDERS, 2, range(2))
            kind, day = "capacidad_inter_pbc", omie.dates_in(columns, 1)[1][0]
        if day is None:
            raise InputError(f"{file.where}: its name has no date, as in CAB_20250621.1")
        files = self._waiting[day]
        if files.setdefault(kind, file).data != file.data:
            raise InputError(f"{file.where}: {files[kind].where} is for {day} too; keep one")
        if len(files) == 3:
            del self._waiting[day]
            if self._draft.session in (None, DAY_AHEAD):
                self._draft.add_curves(_curves(files, day, self._draft))
            self._draft.curves.setdefault(DAY_AHEAD, {})

    def refuse_incomplete(self) -> None:
        for day, files in self._waiting.items():
            lacking = [k for k in (*_WIDTHS, "capacidad_inter_pbc") if k not in files]
            if first := files.get("CAB") or files.get("DET"):
                names = " and ".join(f"{kind}_{day:%Y%m%d}.1" for kind in lacking)
                raise InputError(f"{first.where}: its orders can't be cleared without {names}")


class _Fields:
    """Of a file whose lines have one width."""

    def __init__(self, file: File, kind: str) -> None:
        self.where, width = file.where, _WIDTHS[kind]
        lines = file.data.rstrip(b"\r\n\x1a").splitlines()
        sizes = np.fromiter(map(len, lines), int, len(lines))
        if not lines or sizes[0] == _EARLIER_WIDTHS[kind] != sizes[-1]:
            raise cut_short(file.where, "it has no whole line")
        if sizes[0] == _EARLIER_WIDTHS[kind]:
            raise InputError(
                f"{file.where}: this is the layout from before 19 March 2025, whose conditions "
                "pybid can't model; read that day's curva_pbc_uof instead"
            )
        self._lines = np.flatnonzero(sizes) + 1
        for row in np.flatnonzero(sizes[sizes > 0] != width).tolist():
            if row == len(self._lines) - 1 and sizes[-1] < width:
                raise cut_short(file.where, "it ends within a line")
            raise self.error(f"it has {sizes[self._lines[row] - 1]} characters, not {width}", row)
        self._bytes = np.frombuffer(b"".join(lines), np.uint8).reshape(-1, width)

    def error(self, message: str, row: int) -> InputError:
        return InputError(f"{self.where}, line {self._lines[row]}: {message}")

    def _cells(self, start: int, end: int) -> np.ndarray:
        return self._bytes[:, start:end].copy().view(f"S{end - start}").ravel()

    def texts(self, start: int, end: int) -> list[str]:
        return [cell.decode("latin-1").strip() for cell in self._cells(start, end).tolist()]

    def numbers(self, start: int, end: int) -> Floats:
        distinct, place = np.unique(self._cells(start, end), return_inverse=True)
        for at, cell in enumerate(distinct.tolist()):
            if not re.fullmatch(rb" *-?(\d+\.?\d*|\.\d+)", cell):
                found = quoted(cell.decode("latin-1").strip())
                raise self.error(
                    f"found {found} where a number belongs", int((place == at).argmax())
                )
        return distinct.astype(float)[place]


def _curves(files: dict[str, File], day: date, draft: Draft) -> Curves:
    whole, capacity, to_france = _borders(files["capacidad_inter_pbc"], day)
    heads, steps = _Fields(files["CAB"], "CAB"), _Fields(files["DET"], "DET")
    head, names = _heads(heads, steps), heads.texts(15, 22)
    sides = heads.texts(52, 53)
    for row in (row for row, side in enumerate(sides) if side not in ("V", "C")):
        raise heads.error(f"found {quoted(sides[row])} for the side, which is V or C", row)
    zone = np.where(heads.numbers(78, 80) == _PORTUGAL, omie.PORTUGAL, omie.SPAIN)
    period, block = steps.numbers(15, 18).astype(np.intp) - 1, steps.numbers(18, 20).astype(np.intp)
    mw, least, fixed = steps.numbers(41, 48), steps.numbers(48, 55), heads.numbers(54, 71)
    group, ratio = steps.numbers(22, 24), steps.numbers(55, 60)
    # Standing orders keep a row for the 25th hour, which most days lack.
    is_kept = (period >= 0) & (period < len(whole.hours)) & (mw > 0)
    has_conditions = (fixed > 0) | (sums(head, least, len(fixed)) > 0)
    spans = np.flatnonzero(is_kept & ((block > 0) | has_conditions[head]))
    _, first, place = np.unique((100 * head + block)[spans], return_index=True, return_inverse=True)
    order, orders = np.full(len(mw), SIMPLE), []
    order[spans] = place
    for row in spans[first].tolist():
        name = names[head[row]]
        if block[row]:
            among = f"{name} group {group[row]:g}" if group[row] else ""
            orders.append(Order(f"block {block[row]}", True, ratio[row], 0.0, among))
        else:
            orders.append(Order("minimum income", False, 0.0, fixed[head[row]]))
    about = zone[head], draft.units.numbers(names)[head], (np.array(sides) == "C")[head]
    book = Book.of(
        period, *about, mw, steps.numbers(24, 41), order=order, least=np.minimum(least, mw)
    )
    unit, price = draft.units.numbers([FRANCE]), np.sign(to_france) * ANY_PRICE
    french = Book.of(range(len(to_france)), omie.SPAIN, unit, to_france > 0, abs(to_france), price)
    note = "the exchange with France is fixed at what capacidad_inter_pbc says was matched"
    draft.notes.append(note)
    return Curves(
        steps.where, whole, book[is_kept] + french[french.mw > 0], tuple(orders), None, capacity
    )


def _heads(heads: _Fields, steps: _Fields) -> Ints:
    """By step: its order's row in CAB."""
    numbers, own = heads.numbers(0, 10), steps.numbers(0, 10)
    by_number = np.argsort(numbers)
    head = by_number[numbers[by_number].searchsorted(own).clip(max=len(numbers) - 1)]
    for number in own[numbers[head] != own][:1]:
        raise cut_short(heads.where, f"it lacks order {number:.0f}, which {steps.where} has")
    for number in np.setdiff1d(numbers, own)[:1]:
        raise cut_short(steps.where, f"it lacks order {number:.0f}, which {heads.where} has")
    return head


def _borders(file: File, day: date) -> tuple[Day, dict[tuple[int, int], Floats], Floats]:
    """The day, the capacity each way between Spain and Portugal, and the MW sent to France."""
    if not omie.has_last_line(file):
        raise cut_short(file.where, "its last line is missing")
    columns = omie.under_header(file, BORDERS, 8, range(2))
    (period, whole), border = omie.periods_in(columns, 0, day), columns.numbers(2, "a border")
    figures = np.array([columns.numbers(at, "MW") for at in (3, 4, 6, 7)])
    tables = {}
    for code, name in ((_PORTUGAL, "Portugal"), (_FRANCE, "France")):
        rows = np.flatnonzero(border == code)
        if sorted(period[rows]) != list(range(len(whole.hours))):
            raise InputError(f"{file.where}: the border with {name} needs one row for each period")
        tables[code] = np.abs(figures[:, rows[np.argsort(period[rows])]])
    capacity = {
        (omie.SPAIN, omie.PORTUGAL): tables[_PORTUGAL][2],
        (omie.PORTUGAL, omie.SPAIN): tables[_PORTUGAL][0],
    }
    return whole, capacity, tables[_FRANCE][3] - tables[_FRANCE][1]
