"""What a company is paid for a cleared auction, and what that truly costs it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.auction import SIMPLE, Auction, Book
from pybid.market.exchange.clearing import Cleared
from pybid.market.exchange.costs import cheapest_first, is_simple_sale, mean_costs
from pybid.market.exchange.plant import Operation


@dataclass(frozen=True)
class Portfolio:
    """A company on an exchange."""

    units: tuple[int, ...]  # by their numbers in its terms, with its plant
    contracts: tuple[str, ...] = ()  # the names under which its contracts stand

    def contracted(self, auction: Auction) -> tuple[Floats, Floats]:
        """The MW on which it receives the price, by period and zone; and its cash by the hour."""
        exposure, cash = np.zeros(auction.area.shape), np.zeros(len(auction.hours))
        for period, hour in enumerate(auction.hours):
            for position in (hour.contracts[n] for n in self.contracts if n in hour.contracts):
                cash[period] += position.cash
                exposure[period] += 0.0 if position.exposure is None else position.exposure
        return exposure, cash


@dataclass(frozen=True, eq=False)
class Earnings:
    """Figures are by period, and NaN in one that has no answer."""

    cleared: Cleared
    portfolio: Portfolio
    at_cost: Book  # its simple sales, but for its plant's
    operation: Operation | None = None
    imbalance: Floats | float = 0.0  # what its plant is paid for straying from its position

    @cached_property
    def rows(self) -> Ints:
        """Its steps in the auction's book."""
        return np.flatnonzero(np.isin(self.cleared.auction.book.unit, self.portfolio.units))

    @cached_property
    def steps(self) -> Book:
        return self.cleared.auction.book[self.rows]

    @property
    def accepted(self) -> Floats:
        return self.cleared.accepted[self.rows]

    @cached_property
    def is_plant(self) -> Bools:
        return np.isin(self.steps.unit, self.cleared.terms.plant)

    def _by_period(self, values: Floats, steps: Book | None = None) -> Floats:
        period = (self.steps if steps is None else steps).period
        total = sums(period, values, len(self.cleared.prices))
        return np.where(self.cleared.is_answered, total, np.nan)

    @property
    def sold(self) -> Floats:
        return self._by_period(self.accepted * ~self.steps.is_buy)

    @property
    def bought(self) -> Floats:
        return self._by_period(self.accepted * self.steps.is_buy)

    @cached_property
    def revenue(self) -> Floats:
        """For its sales and its contracts, less what it pays for its purchases."""
        steps, prices, auction = self.steps, self.cleared.prices, self.cleared.auction
        paid = np.where(self.accepted > 0, prices[steps.period, steps.zone], 0.0)
        exposure, cash = self.portfolio.contracted(auction)
        contracts = cash + (exposure * np.where(exposure != 0, prices, 0.0)).sum(axis=1)
        return (self._by_period(steps.sign * self.accepted * paid) + contracts) * auction.lengths

    @cached_property
    def purchase_value(self) -> Floats:
        """What it buys is worth what it bid, unless it is for its plant."""
        steps = self.steps
        value = self.accepted * steps.price * (steps.is_buy & ~self.is_plant & ~steps.is_fixed)
        return self._by_period(value) * self.cleared.auction.lengths

    @cached_property
    def cost(self) -> Floats:
        """An order's fixed cost stands in its first period."""
        steps, auction = self.steps, self.cleared.auction
        running = cheapest_first(self.at_cost, steps, self.accepted * is_simple_sale(steps))
        of_orders = self.accepted * steps.price * (~steps.is_buy & (steps.order != SIMPLE))
        cost = self._by_period(running * self.at_cost.price, self.at_cost) + self._by_period(
            of_orders
        )
        cost *= auction.lengths
        for order in np.unique(steps.order[steps.order != SIMPLE]).tolist():
            first = steps.period[steps.order == order].min()
            cost[first] += self.cleared.choice.is_on[order] * auction.orders[order].fixed_cost
        return cost + self.operation.costs if self.operation else cost

    @property
    def profit(self) -> Floats:
        return self.revenue + self.purchase_value + self.imbalance - self.cost

    def ends_of_ties(self) -> tuple["Earnings", "Earnings"]:
        """With each period's ties against it, and for it. Its plant's steps come last, and then
        first. Of its own steps at one price the cheapest runs first."""
        steps, cost = self.steps, self.steps.price.copy()
        sales = np.flatnonzero(is_simple_sale(steps) & ~self.is_plant)
        sales = sales[np.lexsort((steps.price[sales], steps.curve[sales]))]
        cost[sales] = mean_costs(self.at_cost, steps[sales])
        rows = self.rows[np.argsort(cost, kind="stable")]
        last, first = (self.cleared.with_ties(rows, first=first) for first in (False, True))
        if last is self.cleared:
            return self, self
        without_plant = [replace(self, cleared=each) for each in (last, first)]
        margins = [each.profit - each.plant_revenue for each in without_plant]
        is_first_worse = margins[1] < margins[0] - 1e-9
        return (
            replace(self, cleared=_mixed(last, first, is_first_worse)),
            replace(self, cleared=_mixed(first, last, is_first_worse)),
        )

    @property
    def plant_revenue(self) -> Floats:
        steps, mw = self.steps, self.accepted * self.is_plant
        paid = np.where(mw > 0, self.cleared.prices[steps.period, steps.zone], 0.0)
        return self._by_period(steps.sign * mw * paid) * self.cleared.auction.lengths


def _mixed(cleared: Cleared, other: Cleared, periods: Bools) -> Cleared:
    """With the other's MW in these periods."""
    accepted = np.where(periods[cleared.auction.book.period], other.accepted, cleared.accepted)
    flows = np.where(periods[:, None], other.flows, cleared.flows).ravel()
    return replace(cleared, accepted=accepted, choice=cleared.choice._replace(flows=flows))
