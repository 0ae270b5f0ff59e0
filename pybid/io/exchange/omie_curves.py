"""OMIE's curves, curva_pbc and curva_pibc, by unit or not: what was offered and matched."""

import re
from datetime import date

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.auction import ANY_PRICE, Book
from pybid.data.errors import InputError
from pybid.io.exchange import omie
from pybid.io.exchange.days import part_of
from pybid.io.exchange.downloads import File, cut_short
from pybid.io.exchange.draft import Curves, Draft

HEADER = re.compile(rb"(Hora|Periodo);Fecha;Pa.{1,2}s;Unidad;Tipo Oferta;", re.IGNORECASE)
UNNAMED = "(unnamed)"  # the unit of steps whose file names none

_BOTH = 2  # in place of a zone, where Spain and Portugal cleared as one
_FIRST_IN_EUROS = date(2010, 6, 1)  # before, prices were in cents for each kWh
_ROUNDING = 0.05  # MW


def read_curves(file: File, draft: Draft) -> None:
    omie.register(draft, file)
    session = omie.session_of(file)
    if draft.session not in (None, session):
        draft.curves.setdefault(session, {})
        return
    *lines, last = file.data[-400:].rstrip().splitlines()
    if lines and not omie.has_last_line(file) and not re.search(rb";[OC];", last, re.IGNORECASE):
        raise cut_short(file.where, "it ends within a row")
    has_types = b"Tipolog" in file.data[:600]
    columns = omie.under_header(file, HEADER, 9 if has_types else 8, range(5))
    dated, days = omie.dates_in(columns, 1)
    if (day := max(days)) < _FIRST_IN_EUROS:
        raise InputError(f"{file.where}: its prices may be in cents a kWh; pybid reads later files")
    period, whole = omie.periods_in(columns, 0, day)
    zone = columns.choices(2, {"ES": omie.SPAIN, "PT": omie.PORTUGAL, "MI": _BOTH}, "the country")
    codes, names = columns.texts(3)
    unit = draft.units.numbers(name or UNNAMED for name in names)[codes]
    is_buy = columns.choices(4, {"V": 0, "C": 1}, "the side")
    mw, price = columns.numbers(5, "a quantity", least=0), columns.numbers(6, "a price")
    is_matched = columns.choices(7, {"O": 0, "C": 1}, "offered or matched") == 1
    is_simple = np.ones(len(mw), bool)
    if has_types:
        codes, kinds = columns.texts(8)
        is_simple = np.array([kind.upper() in ("S", "") for kind in kinds])[codes]
    rows = Book.of(period, zone, unit, is_buy, mw, price)
    if not omie.has_last_line(file):
        final = is_matched & (period == len(whole.hours) - 1)
        if not final.any() or abs(rows.sign * mw @ final) > _ROUNDING:
            raise cut_short(file.where, "its last period is missing or does not balance")
    is_kept = dated == days.index(day)
    if not is_kept.all():
        draft.notes.append("a session's hours of the day before are left out")

    book, passed_over = _as_cleared(
        rows[is_kept], is_matched[is_kept], is_simple[is_kept], draft.units.get(UNNAMED, -1)
    )
    draft.passed_over += passed_over * whole.minutes / 60
    periods, period = np.unique(book.period, return_inverse=True)
    for before in periods[:-1][np.diff(periods) > 1].tolist():
        raise InputError(f"{file.where}: it has no row for period {before + 2}; download it again")
    area = np.tile([omie.SPAIN, omie.PORTUGAL], (len(periods), 1))
    area[period[book.zone == _BOTH]] = omie.SPAIN
    book = Book.of(period, book.zone % _BOTH, book.unit, book.is_buy, book.mw, book.price)
    draft.add_curves(Curves(file.where, part_of(whole, periods), book, (), area), session)


def _as_cleared(
    rows: Book, is_matched: Bools, is_simple: Bools, unnamed: int
) -> tuple[Book, float]:
    """The steps that competed on their price, and the MW that were passed over.

    A step that was in the money and not matched had a condition that the file does not show. So its
    unit keeps only what was matched in that period. What was matched and never offered, such as the
    exchange with France, is fixed; and so is an order that is marked as not simple.
    """
    order = np.lexsort((rows.price, is_simple, rows.zone, rows.curve))
    rows, is_matched, is_simple = rows[order], is_matched[order], is_simple[order]
    keys = np.array([rows.curve, rows.zone, is_simple, rows.price], float)
    is_first = np.asarray(np.diff(keys, prepend=np.nan).any(axis=0))
    step, steps = is_first.cumsum() - 1, rows[is_first]
    offered, matched = sums(step, rows.mw * ~is_matched), sums(step, rows.mw * is_matched)
    is_fixed = (offered == 0) | ~is_simple[is_first]
    side, asked = _side(steps.period, steps.zone, steps.is_buy), steps.sign * steps.price
    marginal = _highest(side, asked, (matched > 0) & ~is_fixed)
    is_passed = asked < marginal[side]
    is_passed &= (matched < offered - _ROUNDING) & ~is_fixed
    curve = np.unique(steps.curve, return_inverse=True)[1]
    is_out = is_passed | is_fixed | ((sums(curve, is_passed)[curve] > 0) & (steps.unit != unnamed))
    mw = np.where(is_out, matched, np.maximum(offered, matched)).round(6)
    price = np.where(is_fixed, -steps.sign * ANY_PRICE, steps.price)
    book = Book.of(steps.period, steps.zone, steps.unit, steps.is_buy, mw, price)
    _price_the_split(book, marginal)
    return book[mw > 0], float((offered - mw).clip(0).sum())


def _side(period: Ints, zone: Ints, is_buy: Bools) -> Ints:
    return (period * 3 + zone) * 2 + is_buy


def _price_the_split(book: Book, marginal: Floats) -> None:
    """Where Spain and Portugal split, the flow between them is a fixed step in each. It would stop
    if their prices crossed, so it takes the other's price."""
    fixed = np.flatnonzero(book.is_fixed & (book.zone != _BOTH) & (book.mw > 0))
    steps = book[fixed]
    known = set(zip(_side(steps.period, steps.zone, steps.is_buy).tolist(), steps.mw, strict=True))
    mirrored = _side(steps.period, 1 - steps.zone, ~steps.is_buy).tolist()
    is_flow = np.array([pair in known for pair in zip(mirrored, steps.mw, strict=True)], bool)
    asked = marginal[_side(steps.period, 1 - steps.zone, steps.is_buy)]
    is_flow &= np.isfinite(asked)
    book.price[fixed[is_flow]] = (steps.sign * asked)[is_flow]


def _highest(group: Ints, values: Floats, counted: Bools) -> Floats:
    highest = np.full(group.max() + 6, -np.inf)
    np.maximum.at(highest, group[counted], values[counted])
    return highest
