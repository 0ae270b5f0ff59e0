"""The kinds of resource and limit, one to a module, in the order in which they are added."""

from pybid.market.resources import (
    balancing,
    commitment,
    dc_lines,
    limits,
    ramps,
    reactive,
    reserves,
    security,
    shedding,
    storage,
    units,
)

COMPONENTS = [
    units.COMPONENT,
    commitment.COMPONENT,
    dc_lines.COMPONENT,
    shedding.COMPONENT,
    reactive.COMPONENT,
    storage.COMPONENT,
    reserves.COMPONENT,
    ramps.COMPONENT,
    limits.COMPONENT,
    balancing.COMPONENT,
    *security.COMPONENTS,
]
