"""The program that chooses an auction's flows and its orders, for the greatest welfare."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Ints, sums
from pybid.data.auction import SIMPLE, Book, Order
from pybid.engines.highs import Highs
from pybid.engines.problem import Status
from pybid.market.builder import Entries
from pybid.market.exchange.coupling import Coupling
from pybid.market.exchange.merit_order import MeritOrder
from pybid.parallel.deadline import must_stop, seconds_left

_NO_DETOUR = 1e-6  # a cost on flows, so that none goes round in a circle
# HiGHS's presolve and its heuristics take longer on these programs than the search does.
_QUICK = {"presolve": "off", "mip_heuristic_effort": 0.0}
_QUICK |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
_QUICK |= {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}


class Choice(NamedTuple):
    flows: Floats  # by arc
    ratios: Floats  # by order: of a block the share that is taken, and of another 1 or 0
    is_on: Bools  # by order


class WelfareProgram:
    """Its columns are the steps that may be marginal, the flows, and each order's ratio and switch.

    `weight` is by cell: the length of its period.
    """

    def __init__(
        self, book: Book, cell: Ints, orders: tuple[Order, ...], coupling: Coupling, weight: Floats
    ) -> None:
        self._orders, count = orders, coupling.count
        # A fixed step must only come before all others, and a huge cost would take digits.
        most = 100 * (1 + np.abs(book.price[~book.is_fixed]).max(initial=0.0))
        book = replace(book, price=book.price.clip(-most, most))
        is_block = np.array([*(order.is_block for order in orders), False])[book.order]
        simple, own = book.order == SIMPLE, (book.order != SIMPLE) & ~is_block
        offered = (
            sums(cell, book.mw * ~simple * side, count) for side in (~book.is_buy, book.is_buy)
        )
        most_in = next(offered) + sums(coupling.end, coupling.capacity, count)
        most_out = next(offered) + sums(coupling.start, coupling.capacity, count)
        cells, price, mw, firm = _marginal(book[simple], cell[simple], count, most_in, most_out)

        steps, blocks, rows = book[own], book[is_block], np.arange(own.sum())
        sizes = len(mw), len(steps), len(coupling.start), len(orders), len(orders)
        merged, taken, self._flows, self._ratios, self._switches = np.split(
            np.arange(sum(sizes)), np.cumsum(sizes)[:-1]
        )
        self._highs = highs = Highs()
        self._upper = np.concatenate([mw, steps.mw, coupling.capacity, np.ones(2 * len(orders))])
        highs.add_columns(0 * self._upper, self._upper)
        highs.tune(_QUICK)
        self._add_rows(
            *(-firm, -firm),
            (cells, merged, 1.0),
            (cell[own], taken, steps.sign),
            (cell[is_block], self._ratios[blocks.order], blocks.sign * blocks.mw),
            (coupling.end, self._flows, 1.0),
            (coupling.start, self._flows, -1.0),
        )
        switches = self._switches[steps.order]
        self._add_rows(
            -np.inf, np.zeros(len(rows)), (rows, taken, 1.0), (rows, switches, -steps.mw)
        )
        held = steps.least > 0
        rows = np.arange(held.sum())
        entries = (rows, taken[held], 1.0), (rows, switches[held], -steps.least[held])
        self._add_rows(np.zeros(len(rows)), np.inf, *entries)
        self._add_ratios()
        block_cost = blocks.sign * blocks.mw * blocks.price * weight[cell[is_block]]
        costs = [
            price * weight[cells],
            steps.sign * steps.price * weight[cell[own]],
            np.full(len(self._flows), _NO_DETOUR),
            sums(blocks.order, block_cost, len(orders)),
            [order.fixed_cost for order in orders],
        ]
        highs.set_cost(np.concatenate(costs))
        if orders:
            highs.make_integer(self._switches)
        highs.set_options({"mip_rel_gap": 0.0, "mip_abs_gap": 0.01})

    def _add_rows(self, lower: Floats | float, upper: Floats | float, *entries: Entries) -> None:
        lower, upper = np.broadcast_arrays(lower, upper)
        rows, columns, values = np.hstack([np.broadcast_arrays(*each) for each in entries])
        places = rows.astype(np.intp), columns.astype(np.intp)
        matrix = sparse.csr_array((values, places), shape=(len(lower), len(self._upper)))
        self._highs.add_rows(matrix, lower.copy(), upper.copy())

    def _add_ratios(self) -> None:
        orders, rows = self._orders, np.arange(len(self._orders))
        least = np.array([order.min_ratio if order.is_block else 1.0 for order in orders])
        ratios = rows, self._ratios, 1.0
        self._add_rows(-np.inf, np.zeros(len(rows)), ratios, (rows, self._switches, -1.0))
        self._add_rows(np.zeros(len(rows)), np.inf, ratios, (rows, self._switches, -least))
        grouped = np.flatnonzero([bool(order.group) for order in orders])
        names, group = np.unique([orders[at].group for at in grouped], return_inverse=True)
        self._add_rows(-np.inf, np.ones(len(names)), (group, self._ratios[grouped], 1.0))

    def rule_out(self, is_on: Bools) -> None:
        """This one selection of orders."""
        self._highs.add_row(self._switches, np.where(is_on, 1.0, -1.0), is_on.sum() - 1.0)

    def best(self, rejected: Iterable[int] = ()) -> Choice | None:
        """Nothing if it has no answer, or was stopped before it had one."""
        upper = self._upper.copy()
        upper[self._switches[list(rejected)]] = 0.0
        self._highs.bound_variables(0 * upper, upper)
        if self._orders:
            status = self._highs.run_until(seconds_left(), must_stop, is_mixed=True)
        else:
            status = self._highs.run(np.inf)
        if status is not Status.OPTIMAL:
            return None
        point = self._highs.solution()[0]
        return Choice(
            point[self._flows], point[self._ratios].round(10), point[self._switches] > 0.5
        )


def _marginal(
    book: Book, cell: Ints, count: int, most_in: Floats, most_out: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """The simple steps that flows and orders can make marginal, as supply by cell and price: a
    purchase is MW owed, and a sale of them. Last comes each cell's net supply without these."""
    merit_order = MeritOrder(book, cell, count)
    low, high = merit_order.price_ranges(most_in)[0], merit_order.price_ranges(-most_out)[1]
    is_passed, is_open = book.price < low[cell], book.price <= high[cell]
    firm = sums(cell, book.mw * is_passed - book.mw * book.is_buy, count)
    is_open &= ~is_passed
    prices, rank = np.unique(book.price[is_open], return_inverse=True)
    keys, column = np.unique(cell[is_open] * len(prices) + rank, return_inverse=True)
    cells, rank = np.divmod(keys, max(len(prices), 1))
    return cells, prices[rank], sums(column, book.mw[is_open]), firm
