"""The devices of a market, one to a module, in the order in which they are added."""

from pybid.market.builder import Component
from pybid.market.components import dc_lines, ramps, reactive, shedding, units

COMPONENTS = [
    Component(units.add),
    Component(dc_lines.add),
    Component(shedding.add),
    Component(reactive.add),
    Component(ramps.add, table="ramps", links=ramps.links),
]
