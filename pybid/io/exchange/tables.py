"""The tables that lie over an exchange's own files: links, other offers, costs and owners."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pybid.data.arrays import Ints
from pybid.data.auction import NO_STEPS, Auction
from pybid.data.case import Case
from pybid.data.costs import Cost
from pybid.data.errors import InputError, first_few, quoted
from pybid.data.exchange import Exchange, Terms
from pybid.data.hours import Hour
from pybid.io.cost_table import cost_rows, curves_in
from pybid.io.exchange.assembly import with_links
from pybid.io.exchange.days import whole_day
from pybid.io.exchange.offers import OfferRows, offer_rows, read_links, rows_among
from pybid.io.exchange.omie_curves import UNNAMED
from pybid.io.owners import Owners
from pybid.io.tables import Table, read_table
from pybid.io.tables.copies import TableCopy
from pybid.io.tables.timeline import basis_of, whole_hour


def every_hour(exchange: Exchange) -> list[Hour]:
    return [hour for auction in exchange.auctions for hour in auction.hours]


def _firsts(exchange: Exchange) -> Ints:
    """By auction, and once more for the end: the place of its first period among all."""
    return np.cumsum([0, *(len(auction.hours) for auction in exchange.auctions)])


def in_periods_of(exchange: Exchange, minutes: int | None) -> Exchange:
    """Finer prices are averaged, and coarser ones hold throughout."""
    if minutes is None or all(hour.time.minutes == minutes for hour in every_hour(exchange)):
        return exchange
    if exchange.has_curves:
        raise InputError(f"{exchange.where}: offers can't be averaged or split; leave out period")
    auctions = []
    for auction in exchange.auctions:
        labels = list(dict.fromkeys(str(whole_hour(hour)) for hour in auction.hours))
        if abs(len(labels) - auction.lengths.sum()) > 1e-6:
            raise InputError(f"{exchange.where}: another period needs prices for whole hours")
        day = whole_day(auction.day, labels, minutes, basis_of(auction.hours))
        each_minute = auction.published.repeat(round(60 * auction.lengths[0]), axis=0)
        prices = each_minute.reshape(len(day.hours), minutes, -1).mean(axis=1).round(8)
        empty = Auction.of(day.day, day.hours, day.starts + auction.starts[0], prices.shape[1])
        auctions.append(
            replace(empty, published=prices, is_taken=~empty.is_taken, is_past=auction.is_past)
        )
    return replace(exchange, auctions=tuple(auctions))


def with_link_table(exchange: Exchange, source: TableCopy | None, case: Case) -> Exchange:
    zones, advice = (
        exchange.terms.zones,
        "give a table links, with an mw of 0 if it trades with none",
    )
    if source is None:
        if exchange.needs_links:
            raise InputError(f"{exchange.where}: zone {quoted(zones[1])} has no link; {advice}")
        return exchange
    links, auctions = read_links(source, case, every_hour(exchange)), list[Auction]()
    for zone in sorted({*range(len(zones))} - {start for start, _ in links}):
        if exchange.needs_links:
            raise InputError(f"{source.where}: zone {quoted(zones[zone])} has no link; {advice}")
    for auction, first in zip(exchange.auctions, _firsts(exchange).tolist(), strict=False):
        own = {link: mw[first : first + len(auction.hours)] for link, mw in links.items()}
        auction = with_links(auction, own)
        if not auction.is_past:
            before = auctions[-1].capacity[auctions[-1].periods_at(auction.clock)]
            auction = replace(
                auction, capacity=np.where(np.isnan(auction.capacity), before, auction.capacity)
            )
        for period, link in np.argwhere(np.isnan(auction.capacity)).tolist():
            start, end = (zones[zone] for zone in auction.links[link])
            label = auction.hours[period].label
            raise InputError(
                f"{source.where}: the link from {start} to {end} has no row for hour {label}"
            )
        auctions.append(auction)
    return replace(exchange, auctions=tuple(auctions))


def with_offers(
    exchange: Exchange, source: TableCopy, case: Case, plant_zones: Sequence[int]
) -> tuple[Exchange, set[int]]:
    """And the table's units. Each of its curves takes the place of that unit's, on that side and in
    that period."""
    table = offer_rows(source)
    terms, numbers = exchange.terms.with_units(table.text("unit"))
    units = np.array(numbers)
    rows = OfferRows(table, units, _zones(table, units, exchange, case, plant_zones))
    (row, period), firsts, auctions = rows_among(table, every_hour(exchange)), _firsts(exchange), []
    for auction, first, end in zip(exchange.auctions, firsts, firsts[1:], strict=False):
        own = (period >= first) & (period < end)
        if own.any():
            steps, orders = rows.of_day(row[own], period[own] - first, len(auction.orders))
            _refuse_unpriced(table, steps.period, steps.zone, auction, exchange.terms)
            is_gone = np.isin(auction.book.curve, steps.curve)
            gone = auction.book[is_gone] if auction.is_past else NO_STEPS
            book, replaced = (
                auction.book[~is_gone] + steps[steps.mw > 0],
                auction.replaced.laid_over(gone),
            )
            auction = replace(auction, book=book, orders=auction.orders + orders, replaced=replaced)
        auctions.append(auction)
    return replace(exchange, terms=terms, auctions=tuple(auctions)), set(numbers)


def _refuse_unpriced(
    table: Table, period: Ints, zone: Ints, auction: Auction, terms: Terms
) -> None:
    """JEPX publishes no curves for an area that clears alone."""
    if terms.whole is None or not auction.is_past:
        return
    has_steps = np.isin(
        auction.cells[period, zone], auction.cells[auction.book.period, auction.book.zone]
    )
    for at in np.flatnonzero(~has_steps & ~auction.is_taken[period, zone]).tolist():
        raise table.error(
            f"{terms.zones[zone[at]]} has no curves in hour {auction.hours[period[at]].label}; "
            "add the published prices, which then hold there"
        )


def _zones(
    table: Table, units: Ints, exchange: Exchange, case: Case, plant_zones: Sequence[int]
) -> Ints:
    """By row. A unit that the market knows need not name its own."""
    known = np.full(
        max(units.max() + 1, len(exchange.terms.units)), 0 if len(case.buses) == 1 else -1
    )
    for auction in exchange.auctions:
        known[auction.book.unit] = auction.book.zone
    known[list(exchange.terms.plant)] = plant_zones
    given = table.buses(case, "zone", blank=-1)
    zones = np.where(given < 0, known[units], given)
    for row in np.flatnonzero(zones < 0).tolist():
        name = quoted(table.text("unit")[row])
        raise table.error(f"{exchange.where} has no unit {name}; name its zone if it is new", row)
    return zones


def _numbers(table: Table, terms: Terms) -> Ints:
    """By row: its unit, or −1 if the market has none of that name."""
    known = {name.casefold(): number for number, name in enumerate(terms.units)}
    known |= {name: number for number, name in enumerate(terms.units)}
    return np.array(
        [known.get(name, known.get(name.casefold(), -1)) for name in table.text("unit")]
    )


def read_costs(source: TableCopy, terms: Terms) -> dict[int, Cost]:
    """By unit. Sellers come and go, so one that is not here is only noted."""
    table = cost_rows(source)
    units = _numbers(table, terms)
    if (units < 0).all():
        raise table.error(f"the market has no unit {quoted(table.text('unit')[0])}", 0, "unit")
    if absent := [name for name, unit in zip(table.text("unit"), units, strict=True) if unit < 0]:
        table.note(
            f"units that make no offer are left out: {first_few(list(dict.fromkeys(absent)))}"
        )
    return curves_in(table.only(np.flatnonzero(units >= 0).tolist()), units[units >= 0])


def with_owners(exchange: Exchange, source: TableCopy, case: Case) -> tuple[Exchange, Owners]:
    """A unit's `zone` there says where it lies, in periods whose curves don't."""
    table = read_table(source, "owners", ("unit", "company"), ("agent", "zone", "share"))
    table.note_left_out()
    names, companies = table.text("unit"), table.text("company", blank="")
    table.refuse_lookalikes(companies, "company", "company")
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if (owner := companies[first.setdefault(name.casefold(), row)]) != companies[row]:
            raise table.error(
                f"unit {name} has two owners, {quoted(owner)} and {quoted(companies[row])}", row
            )
    units = _numbers(table, exchange.terms)
    rows = [row for row in first.values() if units[row] >= 0 and companies[row]]
    if not rows:
        raise table.error("none of its units makes an offer in this market")
    shares = table.numbers("share", blank=1.0, least=0, most=1, percent=True)
    if shared := [names[row] for row in rows if shares[row] < 1]:
        table.note(f"each of {first_few(shared, 8)} counts as wholly its largest owner's")
    agents = _grouped(table.text("agent", blank=""), units, rows)
    zone_of = np.full(len(exchange.terms.units), -1)
    zone_of[units[rows]] = table.buses(case, "zone", blank=-1)[rows]
    auctions = tuple(_in_own_zones(auction, zone_of) for auction in exchange.auctions)
    return replace(exchange, auctions=auctions, agents=agents), _grouped(companies, units, rows)


def _grouped(names: Sequence[str], units: Ints, rows: Sequence[int]) -> Owners:
    found: dict[str, list[int]] = {}
    for row in (row for row in rows if names[row]):
        found.setdefault(names[row], []).append(int(units[row]))
    return {name: tuple(own) for name, own in found.items()}


def _in_own_zones(auction: Auction, zone_of: Ints) -> Auction:
    book, listed = auction.book, zone_of[auction.book.unit]
    moves = (listed >= 0) & (
        auction.area[book.period, listed] == auction.area[book.period, book.zone]
    )
    return replace(
        auction, book=replace(book, zone=np.where(moves, listed, book.zone).astype(np.int32))
    )


def unowned_sales(
    auctions: Sequence[Auction], terms: Terms, owners: Mapping[str, Sequence[int]]
) -> list[str]:
    """A note, if there are any."""
    offered = np.zeros(len(terms.units))
    for auction in auctions:
        sales = auction.book[~auction.book.is_buy & ~auction.book.is_fixed]
        offered += np.bincount(sales.unit, sales.mw * auction.lengths[sales.period], len(offered))
    unowned = offered.copy()
    unowned[[unit for own in owners.values() for unit in own]] = 0.0
    if not unowned.any() or terms.units[unowned.argmax()] == UNNAMED:
        return []
    return [
        f"sales of {unowned.sum():,.0f} MWh by {(unowned > 0).sum():,} of the units have no known "
        f"owner, and count as rivals'; that is {unowned.sum() / offered.sum():.1%} of all on offer"
    ]
