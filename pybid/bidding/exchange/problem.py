"""A company's problem on one day of an exchange. Every profit there comes from `evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pybid.bidding.problem import BidOptions
from pybid.data.arrays import Bools, Floats, sums
from pybid.data.auction import NO_STEPS, Auction, Book
from pybid.data.case import Case
from pybid.data.exchange import Terms, TradingDay
from pybid.data.horizon import Horizon
from pybid.data.hours import Hour
from pybid.engines.problem import Status
from pybid.market.builder import MarketOptions
from pybid.market.exchange.clearing import Cleared, clear_auction
from pybid.market.exchange.costs import is_simple_sale, steps_at_cost
from pybid.market.exchange.plant import DEFAULT_IMBALANCE, Operation, Plant
from pybid.market.exchange.residual import ResidualDemand
from pybid.market.exchange.settlement import Earnings, Portfolio


@dataclass(frozen=True, eq=False)
class Trial:
    """Offers, and what they earn in one auction: under the rule for ties, and at worst."""

    offers: Book
    earnings: Earnings
    worst: Earnings
    failure: str = ""  # why its plant has no way to run

    @property
    def cleared(self) -> Cleared:
        return self.earnings.cleared

    @cached_property
    def profit(self) -> Floats:
        return self.earnings.profit

    @property
    def total(self) -> float:
        """−∞ if no period has an answer."""
        return -np.inf if np.isnan(self.profit).all() else float(np.nansum(self.profit))

    @property
    def status(self) -> Status:
        return Status.INFEASIBLE if self.failure else self.cleared.status


@dataclass(frozen=True, eq=False)
class ExchangeProblem:
    case: Case
    horizon: Horizon
    terms: Terms
    portfolio: Portfolio
    options: BidOptions
    market: MarketOptions
    trials: list[int] = field(default_factory=lambda: [0], init=False)  # a count of clearings

    @property
    def day(self) -> TradingDay:
        assert self.horizon.trading is not None
        return self.horizon.trading

    @property
    def auction(self) -> Auction:
        return self.day.auction

    @cached_property
    def plant(self) -> Plant | None:
        own = [row for row, unit in enumerate(self.terms.plant) if unit in self.portfolio.units]
        if not own:
            return None
        return Plant(self.case, self.horizon, self.market, tuple(own), self.day.is_first)

    @cached_property
    def at_cost(self) -> Book:
        """The MW that it prices anew, apart from its plant's."""
        units = np.setdiff1d(self.portfolio.units, self.terms.plant)
        return steps_at_cost(self.auction, self.terms, units)

    def is_own(self, book: Book) -> Bools:
        return np.isin(book.unit, self.portfolio.units)

    def is_chosen(self, book: Book) -> Bools:
        """By step: whether the company's offers take its place."""
        return self.is_own(book) & (is_simple_sale(book) | np.isin(book.unit, self.terms.plant))

    @property
    def as_offered(self) -> Book:
        return self.auction.book[self.is_chosen(self.auction.book)]

    @property
    def as_published(self) -> Book:
        """Its real offers, though others may lie over them."""
        replaced = self.auction.replaced
        return replaced[self.is_chosen(replaced)].laid_over(self.as_offered)

    def evaluate(
        self,
        offers: Book,
        auction: Auction | None = None,
        hours: Sequence[Hour] = (),
        plan: Operation | None = None,
    ) -> Trial:
        """In its own auction or in a scenario, with the plant's `hours` as they turned out.

        The `plan` saves scheduling it again, where just that is sold.
        """
        auction, self.trials[0] = auction or self.auction, self.trials[0] + 1
        book = auction.book[~self.is_chosen(auction.book)] + offers
        cleared = clear_auction(replace(auction, book=book), self.terms)
        worst, best = Earnings(cleared, self.portfolio, self.at_cost).ends_of_ties()
        is_one = self.options.ties == "pessimistic" or worst is best
        worst, failure = self._delivered(worst, hours, plan)
        best = worst if is_one else self._delivered(best, hours, plan)[0]
        return Trial(offers, best, worst, failure)

    def _delivered(
        self, earnings: Earnings, hours: Sequence[Hour], plan: Operation | None
    ) -> tuple[Earnings, str]:
        if (plant := self.plant) is None:
            return earnings, ""
        prices, sold = earnings.cleared.prices, self.plant_positions(earnings)
        if np.isnan(prices[:, plant.zones]).any():
            return replace(earnings, imbalance=np.nan), "the zone of its plant lacks a price"
        share = self.terms.rules.imbalance
        share = DEFAULT_IMBALANCE if share is None else share
        if plan is None or not np.allclose(plan.mw, sold, rtol=0, atol=1e-5):
            plan = plant.delivered(hours or self.horizon.hours, sold, prices, share)
        if not plan.clearing.has_dispatch:
            why = f"its plant can't keep to its own limits: {plan.clearing.reason}"
            return replace(earnings, imbalance=np.nan), why
        surplus, own = plant.by_zone(plan.mw - sold), prices[:, plant.zones]
        paid = (own * surplus - share * np.abs(own * surplus)).sum(axis=1) * self.auction.lengths
        return replace(earnings, operation=plan, imbalance=paid), ""

    def plant_positions(self, earnings: Earnings) -> Floats:
        """The MW sold, by period and by its plant's resource."""
        steps, count = earnings.steps, len(self.auction.hours)
        units = [self.terms.plant[row] for row in self.plant.resources] if self.plant else []
        sold = steps.sign * earnings.accepted
        return np.array([sums(steps.period, sold * (steps.unit == u), count) for u in units]).T

    def residual_demand(
        self, cleared: Cleared, zones: Sequence[int] | None = None
    ) -> ResidualDemand:
        """For its simple sales in these zones, or in all."""
        book = cleared.auction.book
        is_chosen = self.is_chosen(book) & ~np.isin(book.unit, self.terms.plant)
        if zones is not None:
            is_chosen &= np.isin(book.zone, zones)
        exposure = self.portfolio.contracted(self.auction)[0]
        return ResidualDemand(cleared, self.is_own(book), is_chosen, exposure)

    @cached_property
    def scenarios(self) -> list[Auction]:
        """Each earlier day's rivals, moved by the change in the forecast, with the company's own
        steps of this day. Nothing else of this day's auction is in them."""
        today, found = self.auction, []
        own = today.book[self.is_own(today.book)]
        for day in self.day.history:
            day = day.at_periods(day.periods_at(today.clock), today.hours, today.starts)
            change, rivals = np.nan_to_num(today.forecast - day.forecast), day.book
            rivals = rivals[~self.is_own(rivals)]
            price = rivals.price + change[rivals.period, rivals.zone] * ~rivals.is_fixed
            order = np.where(own.order < 0, own.order, own.order + len(day.orders))
            book = replace(rivals, price=price.round(8)) + replace(own, order=order)
            used, order = np.unique(np.append(book.order, -1), return_inverse=True)
            orders = tuple((day.orders + today.orders)[at] for at in used[1:])
            book = replace(book, order=order[:-1] - 1)
            published = (day.published + change).round(8)
            found.append(
                replace(day, book=book, orders=orders, published=published, replaced=NO_STEPS)
            )
        return found
