"""Which hours can't be served, and which limit stands in the way."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from pybid.data.devices import loss_in_words
from pybid.data.errors import first_few
from pybid.data.offers import NO_OFFERS
from pybid.data.results import name_hours
from pybid.engines.problem import Model, Solution, Status
from pybid.market.contingencies import secured
from pybid.market.diagnosis import diagnose
from pybid.market.model import MarketModel
from pybid.market.resources import COMPONENTS, limits
from pybid.market.resources.commitment import ON
from pybid.market.resources.reserves import SHORTAGE
from pybid.market.resources.security import CONTINGENCIES, INTERFACES
from pybid.market.scheduling.program import CommitmentProgram
from pybid.market.scheduling.search import cheapest

_OVERLOAD_PRICE = 1e6
_MOST_TRIED = 20  # of one table's limits, lifted one by one
_NAMES = {c.table: c.limit for c in reversed(COMPONENTS) if c.limit}


def why_unserved(model: MarketModel, status: Status, reason: str) -> tuple[Status, str]:
    """Hours that fail alone, or else the fewest hours that can't be joined."""
    if len(model.periods) == 1 and not (model.rows or model.inputs.monitored):
        return diagnose(model, status, reason)
    kind, labels = model.options.model, [period.label for period in model.periods]
    model = model.variant(binaries=None, monitored=(), time_limit=None, pricing="fixed")
    on_dc = model.variant(model=Model.DC) if model.network.x.all() else model
    outcome = _outcome(on_dc)
    if outcome is Status.FAILED and on_dc.options.model is Model.DC:
        return Status.FAILED, reason  # a solver's failure is no proof that the load can't be served
    is_served = outcome.solved
    model = model if is_served else on_dc
    alone = [model.part(at, at + 1, links=()) for at in range(len(labels))]
    if failing := [at for at, hour in enumerate(alone) if not _clears(hour)]:
        cause = _why_alone(alone[failing[0]])
        if len(labels) == 1:
            return Status.INFEASIBLE, cause
        which = f"; in hour {labels[failing[0]]}" if len(failing) > 1 else ""
        return Status.INFEASIBLE, f"{name_hours(labels, failing)} can't be served{which}: {cause}"
    if is_served and (kind is Model.DC or _clears(model)):
        unfound = f"no commitment that the {kind} network can carry was found: {reason}"
        return Status.FAILED, unfound if kind is not Model.DC and model.binaries else reason

    def part(first: int, last: int) -> MarketModel:
        """With no history if `first` is 0 or more."""
        return model.part(max(first, 0), last + 1, has_history=first < 0)

    last = bisect_left(range(len(labels) - 1), True, key=lambda h: not _clears(part(-1, h)))
    first = bisect_left(range(last + 1), True, key=lambda h: _clears(part(h, last))) - 1
    lifted = dict(_lifted(part(first, last)))
    causes = " or ".join(name for name, each in lifted.items() if _clears(each))
    hours = name_hours(labels, range(max(first, 0), last + 1))
    start = " from the initial state" if first < 0 else ""
    return Status.INFEASIBLE, (
        f"{hours} can't be served{start}, because of {causes or ' and '.join(lifted)}"
    )


def _clears(model: MarketModel) -> bool:
    return _outcome(model).solved


def _outcome(model: MarketModel) -> Status:
    """Off `dc`, units may be partly on, so that only a failure is sure."""
    if model.binaries and model.options.model is Model.DC:
        program = CommitmentProgram(model)
        program.reprice(model, 0 * model.terms.price)
        schedule = cheapest(program, np.inf)
        return schedule.status if schedule.point is None else Status.OPTIMAL
    return secured(model)[1].status


def _least_short(model: MarketModel) -> tuple[MarketModel, Solution]:
    """With whole units on `dc`, since units that are partly on may lack nothing."""
    if model.binaries and model.options.model is Model.DC:
        point = cheapest(CommitmentProgram(model), model.options.gap).point
        if point is not None:
            model = model.variant(binaries=point[model.binaries.places].round())
    return secured(model)


def _without(model: MarketModel, *names: str) -> MarketModel:
    devices = {name: t for name, t in model.inputs.devices.items() if name not in names}
    return model.variant(
        devices=devices, links=tuple(n for n in model.inputs.links if n in devices)
    )


def _lifted(model: MarketModel) -> Iterator[tuple[str, MarketModel]]:
    """The model without each of the limits that tie its hours, or use up their room."""
    devices, links = model.inputs.devices, model.inputs.links
    for component in (each for each in COMPONENTS if each.table in devices):
        name = component.table
        if (
            0
            < len(each := list(component.lifted(devices[name]) if component.lifted else ()))
            <= _MOST_TRIED
        ):
            yield from ((what, model.variant(devices={**devices, name: own})) for what, own in each)
        elif name in links and name != "limits" and component.limit:
            yield component.limit, model.variant(links=tuple(n for n in links if n != name))
        elif component.limit:
            yield component.limit, _without(model, name)


def _why_alone(hour: MarketModel) -> str:
    added = [
        name
        for name in ("contingencies", "interfaces", "reserves", "limits")
        if name in hour.inputs.devices
    ]
    for names in (*zip(added), *[added] * (len(added) > 1)):
        if _clears(_without(hour, *names)):
            return " and ".join(_unmet(hour, name) for name in names)
    plain = _without(hour, *added)
    if not plain.binaries:
        return diagnose(plain, Status.INFEASIBLE, "the solver finds none")[1]
    if "commitment" in plain.inputs.devices and secured(plain)[1].status.solved:
        return "no set of units fits the load between its minimum output and its capacity"
    return _of_the_plain_hour(plain)


def _unmet(hour: MarketModel, table: str) -> str:
    """Soft limits show which of a table's are in the way."""
    devices, label = hour.inputs.devices, hour.periods[0].label
    if table == "limits":
        tried = islice(limits.lifted(devices[table]), _MOST_TRIED)
        named = [n for n, own in tried if _clears(hour.variant(devices={**devices, table: own}))]
        return f"{' or '.join(named) or _NAMES[table]} can't be met"
    if table == "reserves":
        reserves = devices["reserves"]
        firm = (each for each in reserves.needs[label].items() if np.isinf(each[1][1]))
        needs = {zone: (mw, _OVERLOAD_PRICE) for zone, (mw, _) in firm}
        soft = {**devices, "reserves": replace(reserves, needs={label: needs})}
        model, solution = _least_short(hour.variant(devices=soft))
        own = np.flatnonzero(model.columns.product == SHORTAGE)
        named = [
            f"{reserves.products[reserves.zones[zone].product].name} is short by {mw:,.1f} MW"
            for zone, mw in zip(model.columns.resource[own], solution.controls[own], strict=True)
            if mw > 1e-3
        ] if solution.status.solved else []  # fmt: skip
        return "the reserve requirement can't be met" + (
            f" ({first_few(named)})" if (named) else ""
        )
    model, solution = _least_short(hour.variant(overload_price=_OVERLOAD_PRICE))
    rows, tags = model.rows_named(CONTINGENCIES if table == "contingencies" else INTERFACES)
    prices = np.abs(solution.coupling_price[rows]) if solution.status.solved else np.zeros(0)
    about = [tags["about"][row] for row in np.flatnonzero(prices > _OVERLOAD_PRICE / 2)]
    if table == "interfaces":
        named = [each.name for each in about]
    else:
        lost = devices[table].label
        named = [f"{loss_in_words(lost(loss))} overloads branch {own + 1}" for loss, own in about]
    return f"{_NAMES[table]} can't be met" + (f" ({first_few(named)})" if (named) else "")


def _of_the_plain_hour(hour: MarketModel) -> str:
    """Units that may be off can run from nothing, and storage gives or takes all that it can."""
    (period,), is_binary = hour.periods, hour.columns.product == ON
    case, optional = period.case, hour.columns.resource[is_binary & (hour.terms.lower == 0)]
    pmin = case.units.pmin.copy()
    pmin[optional] = np.minimum(pmin[optional], 0.0)
    loose = replace(period, case=replace(case, units=replace(case.units, pmin=pmin)), offers={})
    stores = {name: t for name, t in hour.inputs.devices.items() if name == "storage"}
    plain = hour.variant(periods=(loose,), devices=stores, offers=NO_OFFERS, segments=1)
    return diagnose(plain, Status.INFEASIBLE, "whichever units are on")[1]
