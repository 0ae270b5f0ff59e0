"""The devices of a market, one to a module, in the order in which they are added."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pybid.data.case import Case
from pybid.market.builder import Builder, Guarantee
from pybid.market.components import (
    balancing,
    commitment,
    dc_lines,
    ramps,
    reactive,
    reserves,
    security,
    shedding,
    storage,
    units,
)


@dataclass(frozen=True)
class Component:
    """One kind of device. With a `table`, it is present only in a market that has that table."""

    add: Callable[[Builder], Guarantee]
    table: str = ""
    # Whether its table ties these hours together. It adds the rows that do so only if it is among
    # the model's `links`.
    links: Callable[[Any, Sequence[Case]], bool] | bool = False


COMPONENTS = [
    Component(units.add),
    Component(commitment.add, "commitment", links=True),
    Component(dc_lines.add),
    Component(shedding.add),
    Component(balancing.add, "balancing"),
    Component(reactive.add),
    Component(storage.add, "storage", links=True),
    Component(reserves.add, "reserves"),
    Component(ramps.add, "ramps", links=ramps.links),
    Component(security.add_overloads),
    Component(security.add_interfaces, "interfaces"),
    Component(security.add_contingencies, "contingencies"),
]
