"""An exchange with all its tables, and how it is cut into days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from pybid.data import forms
from pybid.data.auction import Auction
from pybid.data.case import Case
from pybid.data.digest import digest
from pybid.data.errors import InputError, quoted
from pybid.data.exchange import Exchange, TradingDay, day_after, day_name
from pybid.data.horizon import Horizon, Window
from pybid.data.hours import HourLabel
from pybid.data.resources import resources_of
from pybid.data.rules import Rules
from pybid.io.commitment import committable_units
from pybid.io.conditions import with_conditions
from pybid.io.contracts import with_contracts
from pybid.io.exchange import tables as over
from pybid.io.exchange.assembly import with_forecast, with_published
from pybid.io.exchange.draft import Currency
from pybid.io.exchange.money import currencies_of
from pybid.io.exchange.sources import PriceCopy
from pybid.io.notes import noting
from pybid.io.owners import Owners
from pybid.io.storage import store_names
from pybid.io.tables.copies import TableCopy, copies_of
from pybid.market.exchange.costs import is_simple_sale
from pybid.run.inputs import DEVICES, Inputs, implied_devices, timed

_OF_PLANT = "ramps", "commitment", "storage", "limits"


@dataclass(frozen=True, eq=False, kw_only=True)
class ExchangeInputs(Inputs):
    """Its case has the zones and the plant. `owners` and `sellers` go by the exchange's units."""

    exchange: Exchange
    history: int = 0
    places: Mapping[HourLabel, tuple[int, int]] = field(default_factory=dict)  # auction and period

    @cached_property
    def links(self) -> tuple[str, ...]:
        """Those that tie one day to the next. Storage does not, since each day ends at `final`."""
        spans_days = any(limit.per == "run" for limit in self.devices.get("limits", ()))
        names = "ramps", "commitment", *["limits"] * spans_days
        return tuple(name for name in names if name in self.devices)

    @cached_property
    def horizons(self) -> list[Horizon]:
        """One for each day."""
        horizons, first = [], 0
        for number, alike in groupby(self.hours, lambda hour: self.places[hour.label][0]):
            hours, auction = tuple(alike), self.exchange.auctions[number]
            periods = np.array([self.places[hour.label][1] for hour in hours])
            if auction.orders and len(hours) < len(auction.hours):
                raise InputError(
                    f"{day_name(auction.day)} has orders that span its periods, so it clears "
                    "only as a whole; give start and hours in whole days"
                )
            auction = auction.at_periods(periods, hours, auction.starts[periods])
            day, end = (
                TradingDay(auction, self._days_before(auction), not first),
                first + len(hours),
            )
            window, states = (
                Window(first, 0, end == len(self.hours)),
                {} if first else self.first_states,
            )
            versions = self.actuals[first:end], self.forecast[first:end]
            horizons.append(
                Horizon(hours, self.devices, self.links, window, states, *versions, None, day)
            )
            first = end
        return horizons

    def _days_before(self, auction: Auction) -> tuple[Auction, ...]:
        known = {each.day: each for each in self.exchange.auctions}
        days = [day_after(auction.day, -back) for back in range(self.history, 0, -1)]
        for day in (day for day in days if day not in known):
            raise InputError(
                f"{self.exchange.where}: {day_name(day)} is missing from the {self.history} "
                f"days of history before {day_name(auction.day)}; add it, or give another start "
                "or history"
            )
        return tuple(known[day] for day in days)

    def chosen(
        self, start: object, count: int | None, history: int, *, is_backtest: bool
    ) -> "ExchangeInputs":
        """By default: every past day; or with history, tomorrow, and in a backtest the past days
        that have enough before them."""
        auctions, inputs = self.exchange.auctions, replace(self, history=history)
        past = [auction for auction in auctions if auction.is_past]
        if history and len(past) < max(history + is_backtest, 2):
            raise InputError(
                f"{self.exchange.where}: history={history} needs {max(history + is_backtest, 2)} "
                f"days, and it has {len(past)}; give more days or a shorter history"
            )
        if not history or is_backtest:
            inputs = replace(
                inputs, hours=timed(self.hours, 0, sum(len(each.hours) for each in past))
            )
        if history and start is None:
            start = auctions[history if is_backtest else -1].hours[0].label
        return inputs.within(start, count)

    def under(self, rules: Rules | None) -> "ExchangeInputs":
        """With these rules over the exchange's own. The offers that were added must keep them."""
        terms = self.exchange.terms
        given = {name: rule for name, rule in vars(rules or Rules()).items() if rule is not None}
        terms = replace(terms, rules=replace(terms.rules, **given))
        for source, units in self.sellers.items() if rules else ():
            for auction in (
                horizon.trading.auction for horizon in self.horizons if horizon.trading
            ):
                _refuse_broken_rules(source.where, auction, units, rules or Rules(), terms.units)
        return replace(self, exchange=replace(self.exchange, terms=terms))

    @cached_property
    def hashes(self) -> dict[str, str]:
        days = [horizon.trading for horizon in self.horizons if horizon.trading]
        used = {a.day: a for day in days for a in (*day.history, day.auction)}
        form = forms.exchange_form(self.exchange.terms, list(used.values()))
        return super().hashes | {"exchange": digest(form)}


def _refuse_broken_rules(
    where: str, auction: Auction, units: set[int], rules: Rules, names: Sequence[str]
) -> None:
    book = auction.book
    steps = book[np.isin(book.unit, list(units)) & is_simple_sale(book)].in_order()
    segments = np.arange(len(steps)) - steps.curve.searchsorted(steps.curve)
    for at, segment in enumerate(segments.tolist()):
        if broken := rules.broken_by(segment, steps.price[at], np.inf):
            about = (
                f"{quoted(names[steps.unit[at]])} in hour {auction.hours[steps.period[at]].label}"
            )
            raise InputError(f"{where}: {about} breaks a rule: {broken}")


def read_exchange_inputs(
    case: Case, exchange: Exchange, tables: Mapping[str, object], period: int | None
) -> ExchangeInputs:
    """`tables` are the sources of those that the market has, by keyword."""
    sources = {name: copies_of(source, name) for name, source in tables.items()}
    one = {name: each[0] for name, each in sources.items()}
    with noting() as notes:
        notes += (note for own in one.values() if isinstance(own, PriceCopy) for note in own.notes)
        if "published_prices" in one:
            exchange = with_published(exchange, one["published_prices"].content)
        exchange = over.in_periods_of(exchange, period)
        if "price_forecast" in one:
            exchange = with_forecast(exchange, one["price_forecast"].content)
        exchange = over.with_link_table(exchange, one.get("links"), case)
        switched = committable_units(one["commitment"], case) if "commitment" in one else set()
        hours = timed(over.every_hour(exchange))
        stores = store_names(one.get("storage"), case)
        hours = with_conditions(sources.get("conditions"), case, hours, switched, stores=stores)
        hours = with_contracts(one.get("contracts"), case, hours)
        inputs = Inputs(case, hours, {}, devices := {}, (), every_hour=hours)
        for name in (name for name in _OF_PLANT if name in one):
            devices[name] = DEVICES[name].read(one[name], inputs)
        devices |= implied_devices(devices, hours)
        exchange, plant_zones = _with_plant(exchange, case, devices)
        sellers = {}
        for source in sources.get("offers", ()):
            exchange, sellers[source] = over.with_offers(exchange, source, case, plant_zones)
        terms = exchange.terms
        curves: dict[str, Any] = {
            n: over.read_costs(one[n], terms) for n in ("costs", "reference_levels") if n in one
        }
        exchange = replace(exchange, terms=replace(terms, **curves))
        owners: Owners = {}
        if "owners" in one:
            exchange, owners = over.with_owners(exchange, one["owners"], case)
            notes += over.unowned_sales(exchange.auctions[:-1] or exchange.auctions, terms, owners)
    of_plant = enumerate(exchange.terms.plant[: len(case.units)])
    costs = tuple(exchange.terms.costs.get(unit, case.units.cost[row]) for row, unit in of_plant)
    places = {
        hour.label: (number, at)
        for number, auction in enumerate(exchange.auctions)
        for at, hour in enumerate(auction.hours)
    }
    return ExchangeInputs(
        *(
            replace(case, units=replace(case.units, cost=costs)),
            hours,
            owners,
            devices,
            tuple(notes),
        ),
        whole_days=True,
        sources=sources,
        every_hour=hours,
        sellers=sellers,
        exchange=_in_one_currency(exchange, [each for own in sources.values() for each in own]),
        places=places,
    ).checked()


def _with_plant(
    exchange: Exchange, case: Case, devices: Mapping[str, object]
) -> tuple[Exchange, list[int]]:
    """Its units and storage join the exchange's under their names; and their zones."""
    resources = resources_of(case, devices)
    for resource in (each for each in resources if each.name in exchange.terms.units):
        raise InputError(
            f"{exchange.where} has offers of {quoted(resource.name)}; give the company's own plant "
            "another name"
        )
    terms, numbers = exchange.terms.with_units([resource.name for resource in resources])
    return replace(exchange, terms=replace(terms, plant=tuple(numbers))), [r.bus for r in resources]


def _in_one_currency(exchange: Exchange, sources: Sequence[TableCopy]) -> Exchange:
    currency = Currency(exchange.terms.currency, exchange.currency_from)
    for source in sources:
        if isinstance(source, PriceCopy):
            currency.add({source.currency.code} - {""}, source.where)
        elif source._layout is not None:
            currency.add(currencies_of(source.grid(source._layout)), source.where)
    return replace(exchange, terms=replace(exchange.terms, currency=currency.code))
