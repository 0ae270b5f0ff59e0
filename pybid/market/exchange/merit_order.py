"""Supply crossed with demand, in many cells at once. A cell is one area in one period."""

import numpy as np

from pybid.data.arrays import Floats, Ints, sums
from pybid.data.auction import SAME_MW, Book


class MeritOrder:
    """`inflow` is by cell: the MW that arrive in it at any price."""

    def __init__(self, book: Book, cell: Ints, count: int) -> None:
        self.book, self.cell, self.count = book, cell, count
        by_price = np.argsort(book.price)
        order = by_price[
            np.argsort(cell[by_price].astype(np.min_scalar_type(count)), kind="stable")
        ]
        self._price = np.append(book.price[order], np.inf)
        # As the price passes a step, a sale joins or a purchase leaves: supply gains either way.
        self._passed = np.concatenate([[0.0], book.mw[order].cumsum()])
        self._first = cell[order].searchsorted(np.arange(count + 1))
        self._demand = sums(cell, book.mw * book.is_buy, count)

    def price_ranges(self, inflow: Floats) -> tuple[Floats, Floats]:
        """By cell: the lowest and the highest price at which it balances. They may be infinite."""
        first, end = self._first[:-1], self._first[1:]
        balanced = self._passed[first] + self._demand - inflow

        def price_at(passed: Floats) -> Floats:
            step = self._passed.searchsorted(passed) - 1
            price = np.where(step < end, self._price[step], np.inf)
            return np.where(step < first, -np.inf, price)

        return price_at(balanced - SAME_MW), price_at(balanced + SAME_MW)

    def accepted(self, prices: Floats, inflow: Floats) -> Floats:
        """MW by step. At the price as much is traded as can be, and it is shared pro rata."""
        book, cell, count = self.book, self.cell, self.count
        margin = book.sign * (prices[cell] - book.price)
        accepted, is_marginal = book.mw * (margin > 0), margin == 0
        lacking = -sums(cell, book.sign * accepted, count) - inflow
        supply, demand = (
            sums(cell, book.mw * (is_marginal & side), count)
            for side in (~book.is_buy, book.is_buy)
        )
        sold = np.clip(demand + lacking, 0.0, supply)
        bought = np.clip(sold - lacking, 0.0, demand)
        shares = np.array([sold, bought]) / np.maximum([supply, demand], SAME_MW)
        return accepted + is_marginal * book.mw * shares[book.is_buy.astype(np.intp), cell]
