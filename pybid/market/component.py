"""What one kind of resource or limit gives the market."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.case import Case
from pybid.data.results import ColumnTypes, Table
from pybid.market.builder import Builder, Columns, Guarantee, ModelInputs, Rows


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A solution, as the components read it."""

    inputs: ModelInputs
    columns: Columns
    controls: Floats  # by column
    side_prices: Floats  # by column: what the priced rows pay for it
    runs: Floats  # by unit-hour
    outputs: Floats
    rows: Sequence[Rows]
    row_prices: Floats  # by side row
    flows: Callable[[], Floats]  # by side row: the branches' MW that it adds up

    def of(self, product: str) -> Floats:
        return self.controls[self.columns.product == product]

    def block(self, name: str) -> tuple[Rows, Ints]:
        """The first of that name, with its places among the side rows."""
        at = [rows.name for rows in self.rows].index(name)
        start = sum(len(rows.lower) for rows in self.rows[:at])
        return self.rows[at], start + np.arange(len(self.rows[at].lower))


class Frame(NamedTuple):
    """A result's frame, which has the name of its component's table."""

    columns: ColumnTypes
    rows: Callable[[Dispatch], Table]


@dataclass(frozen=True)
class Component:
    """With a `table`, it is present only in a market that has that table."""

    add: Callable[[Builder], Guarantee]
    table: str = ""
    # Whether its table ties together periods of these lengths. It adds the rows that do so only if
    # it is among the model's `links`.
    links: Callable[[Any, Sequence[Case], Floats], bool] | bool = False
    limit: str = ""  # its name as the reason that load can't be served
    frame: Frame | None = None
    # What it hands to the next window, which finds it in `State.carried`, after so many periods.
    carries: Callable[[Dispatch, int], Floats] | None = None
    # Its table for a horizon that ends before the run does.
    cut_short: Callable[[Any], Any] | None = None
    # Its table without each of its limits in turn, to name the one that can't be met.
    lifted: Callable[[Any], Iterable[tuple[str, Any]]] | None = None


def rounded(values: Floats) -> Floats:
    """Without a solver's noise, or the sign of zero."""
    return values.round(6) + 0.0
