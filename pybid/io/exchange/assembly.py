"""From what the files gave to an exchange: one session, its zones, and its days in order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.auction import Auction
from pybid.data.errors import InputError, first_few, quoted
from pybid.data.exchange import Exchange, Terms, day_after, day_name
from pybid.data.rules import PRESETS, Rules
from pybid.io.exchange import jepx, omie
from pybid.io.exchange.days import Day, following, without_date
from pybid.io.exchange.draft import DAY_AHEAD, Curves, Draft, Prices
from pybid.io.tables.moments import split_date

ALIASES = omie.ALIASES | jepx.ALIASES
ONE_ZONE = "market"  # where no file names it

_INTRADAY = replace(PRESETS[omie.OMIE], cap=9999.0, floor=-9999.0, segments=5)


def exchange_of(draft: Draft, where: str) -> Exchange:
    session = _session(draft, where)
    curves, prices = draft.curves[session], draft.prices[session]
    if not curves:
        draft.zones.numbers(z or ONE_ZONE for day in prices.values.values() for z in day)
    zones = tuple(draft.zones)
    keys = list(curves or prices.days)
    if len(set(map(type, keys))) > 1:
        raise InputError(f"{where}: some tables have dates and others none; give all or none")
    days = [curves[key].day if curves else prices.days[key] for key in sorted(keys)]
    if len({hour.label for day in days for hour in day.hours}) < sum(len(d.hours) for d in days):
        raise InputError(f"{where}: two days have periods of one name; give each its date")
    auctions = [_auction(day, curves.get(day.day), len(zones)) for day in days]
    forecast = Prices() if session == DAY_AHEAD or not curves else draft.prices[DAY_AHEAD]
    if len(days) > 1:
        auctions.append(_tomorrow(auctions, days, draft, session))
    elif split_date(str(days[0].hours[0].label))[0] and ":" not in str(days[0].hours[0].label):
        auctions = [replace(auctions[0], hours=without_date(days[0].hours))]
    rules = PRESETS.get(draft.operator, Rules()) if session == DAY_AHEAD else _INTRADAY
    terms = Terms(zones, tuple(draft.units), draft.currency.code, rules)
    if draft.operator == omie.OMIE:
        terms = replace(terms, price_rule="middle")
    if draft.operator == jepx.JEPX and curves:
        terms = replace(terms, whole=jepx.SYSTEM)
    needs_links = bool(curves) and not draft.operator and len(zones) > 1
    exchange = Exchange(terms, tuple(auctions), where, draft.currency.where, needs_links)
    return with_forecast(with_published(exchange, prices, takes_all=not curves), forecast)


def _session(draft: Draft, where: str) -> str:
    found = sorted(draft.curves or draft.prices)
    if draft.session is None and len(found) > 1:
        message = (
            f"it holds the sessions {' and '.join(found)}; choose one with session= (--session)"
        )
        raise InputError(f"{where}: {message}")
    if draft.session is not None and draft.session not in found:
        raise InputError(
            f"{where}: it has no session {quoted(draft.session)}, only {', '.join(found)}"
        )
    return draft.session or found[0]


def _auction(day: Day, curves: Curves | None, zones: int) -> Auction:
    auction = Auction.of(*day, zones)
    if curves is None:
        return auction
    area = auction.area if curves.area is None else curves.area
    auction = replace(auction, book=curves.book, orders=curves.orders, area=area)
    return with_links(auction, curves.capacity) if curves.capacity else auction


def with_links(auction: Auction, capacity: Mapping[tuple[int, int], Floats]) -> Auction:
    return replace(
        auction, links=np.array(list(capacity)), capacity=np.array([*capacity.values()]).T
    )


def _tomorrow(
    auctions: Sequence[Auction], days: Sequence[Day], draft: Draft, session: str
) -> Auction:
    day = following(days)
    if draft.operator == omie.OMIE and not isinstance(day.day, int) and not days[-1].starts[0]:
        has_quarters = None if session == DAY_AHEAD else days[-1].minutes < 60
        day = omie.day_of(day.day, has_quarters=has_quarters)
    empty, last = Auction.of(*day, len(draft.zones)), auctions[-1]
    moved = last.at_periods(last.periods_at(empty.clock), day.hours, day.starts)
    return replace(moved, day=day_after(last.day), is_past=False)


def with_published(exchange: Exchange, prices: Prices, *, takes_all: bool = False) -> Exchange:
    """Where an operator publishes a zone's price and not its curves, that price is taken."""
    auctions = []
    for auction in exchange.auctions:
        published = _laid(prices, auction, exchange) if auction.is_past else auction.published
        is_taken = auction.is_taken | takes_all
        if exchange.terms.whole is not None:
            has_steps = np.zeros(auction.area.size, bool)
            has_steps[auction.cells[auction.book.period, auction.book.zone]] = True
            is_taken = ~has_steps[auction.cells] & ~np.isnan(published)
        auctions.append(replace(auction, published=published, is_taken=is_taken))
    return replace(exchange, auctions=tuple(auctions))


def with_forecast(exchange: Exchange, prices: Prices) -> Exchange:
    each = (replace(a, forecast=_laid(prices, a, exchange)) for a in exchange.auctions)
    return replace(exchange, auctions=tuple(each))


def _laid(prices: Prices, auction: Auction, exchange: Exchange) -> Floats:
    """By period and zone. Finer prices are averaged, and coarser ones hold throughout."""
    zones, table = exchange.terms.zones, np.full(auction.area.shape, np.nan)
    key = auction.day
    if len(exchange.auctions) == 1 and list(prices.days) == [0]:
        key = 0  # a table of one day needs no date
    if (day := prices.days.get(key)) is None:
        return table
    rows = {zone.casefold(): row for row, zone in enumerate(zones)}
    begins, ends = auction.starts[:, None], (auction.starts + auction.lengths)[:, None]
    overlap = (
        np.minimum(ends, day.starts + day.minutes / 60) - np.maximum(begins, day.starts)
    ).clip(0)
    is_covered = np.isclose(overlap.sum(axis=1), auction.lengths)
    weights = overlap / auction.lengths[:, None]
    given = prices.values[key]
    for zone, values in given.items():
        row = rows.get(ALIASES.get(zone.casefold(), zone).casefold())
        if row is None and zone and not (len(given) == len(zones) == 1):
            raise InputError(
                f"{prices.where[key]}: {exchange.where} has no zone {quoted(zone)} on "
                f"{day_name(key)}, only {first_few(zones, 10)}"
            )
        is_known = is_covered & ~(weights @ np.isnan(values) > 1e-9)
        own = np.where(is_known, (weights @ np.nan_to_num(values)).round(8), np.nan)
        table[:, slice(None) if row is None else [row]] = own[:, None]
    return table
