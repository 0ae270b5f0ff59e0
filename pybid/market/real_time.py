"""Real time: each interval cleared on what happened, with the day-ahead offers and commitment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybid.data.arrays import Floats, sums
from pybid.data.case import Units
from pybid.data.changes import Target, changed
from pybid.data.horizon import State, Window
from pybid.data.hours import Position
from pybid.data.offers import CHARGE, DISCHARGE, NO_LOAD, STARTUP
from pybid.data.segments import SubmittedOffer
from pybid.engines.problem import Status
from pybid.market.accounts import LONG_AGO
from pybid.market.actual_offers import offer_within
from pybid.market.builder import ModelInputs, Period
from pybid.market.clearing import Clearing, TieRule
from pybid.market.model import MarketModel
from pybid.market.operator import clear_market
from pybid.market.resources.balancing import Balancing
from pybid.market.resources.commitment import figures_of
from pybid.market.resources.limits import outputs_in
from pybid.market.settlement import Company
from pybid.market.statements import Statement, statement_of
from pybid.market.stored_energy import StoredEnergy
from pybid.market.ties import Ties

_SETTLED_AHEAD = "reserves", "reserve_offers"
_SOLD = "sold a day ahead"
# In a state's `carried`: the MWh by which real time is ahead of the schedule.
_STORED, _USED = "stored in real time", "used in real time"
_GAP = 1e-6


@dataclass(frozen=True, eq=False)
class RealTimeInterval:
    """It has no `clearing` if it kept to the schedule, and no `statement` if it failed."""

    period: int
    share: float  # of that period
    statement: Statement | None
    clearing: Clearing | None
    state: State  # after it


@dataclass(frozen=True, eq=False)
class _Moment:
    """An interval within a day-ahead period."""

    index: int
    actual: Period
    is_first: bool
    left: float  # the hours of the period that follow it


def _after(state: State, hour: Statement, hours: float) -> State:
    on, mw = (figures[: len(state.mw)] for figures in (hour.on > 0, hour.mw))
    sign = np.where(on, 1.0, -1.0)
    earlier = np.where(state.hours_on == 0, LONG_AGO, np.maximum(state.hours_on * sign, 0.0))
    return replace(state, hours_on=sign * (earlier + hours), mw=np.where(on, mw, np.nan))


class RealTime:
    """`ahead` is the day-ahead clearing. `links` are as in `Horizon`, on the actuals."""

    def __init__(
        self, ahead: Clearing, links: Sequence[str], company: Company, rule: TieRule
    ) -> None:
        self._ahead, self._rule, self._energy = ahead, rule, StoredEnergy(ahead)
        self._model = model = ahead.model
        self.statement, self._count = statement_of(ahead), model.unit_count
        self._company = Company(company.units, (_SOLD,), company.stores)
        self._links = tuple(name for name in links if name in ("ramps", "commitment"))
        self._devices = {n: t for n, t in model.inputs.devices.items() if n not in _SETTLED_AHEAD}
        names = "min_up", "min_down", "shutdown_limit", "max_starts"
        up, down, self._last_mw, most = (
            figures_of(model.inputs, "commitment", name)[: self._count] for name in names
        )
        self._is_fast = (up <= 1) & (down <= 1)
        on, before = self.statement.on[:, : self._count] > 0, model.inputs.before.hours_on
        starts = on & ~np.vstack([np.where(before == 0, on[0], before > 0), on[:-1]])
        self._spare_starts = most - starts[model.timeline.days[0]].sum(axis=0)
        if np.isfinite(most).any():  # the schedule's own starts are never refused
            listed = self._devices["commitment"].items()
            self._devices["commitment"] = {u: replace(e, max_starts=np.inf) for u, e in listed}

    def deliveries(
        self, actual: Sequence[Sequence[Period]], state: State | None
    ) -> Iterator[RealTimeInterval]:
        """Of each period's intervals. From the state that real time was left in, or else from the
        day-ahead market's."""
        planned, devices = self._model.inputs.before, self._devices
        sizes = {_STORED: len(devices.get("storage", ())), _USED: len(devices.get("limits", ()))}
        state = state or planned
        carried = {name: state.carried.get(name, np.zeros(size)) for name, size in sizes.items()}
        state = replace(state, carried=carried)
        for index, intervals in enumerate(actual):
            scheduled, hours = self.statement[index], self._model.timeline.hours[index]
            if all(self._is_as_planned(index, each, state, planned) for each in intervals):
                state = _after(state, scheduled, hours)
                yield RealTimeInterval(index, 1.0, scheduled, None, state)
            else:
                for interval in self._intervals(index, intervals, state):
                    yield interval
                    state = interval.state
            planned = _after(planned, scheduled, hours)

    def _intervals(
        self, index: int, actual: Sequence[Period], state: State
    ) -> Iterator[RealTimeInterval]:
        share, model = 1 / len(actual), self._model
        scheduled, forecast = self.statement[index].part(share), model.periods[index]
        levels = self._energy.levels[index] + state.carried[_STORED]
        for at, period in enumerate(actual):
            hours, period = period.time.hours, replace(period, label=forecast.label)
            moment = _Moment(index, period, not at, hours * (len(actual) - at - 1))
            clearing, used = self._cleared(moment, state, levels), state.carried[_USED]
            statement = _booked(clearing, scheduled) if clearing.status.solved else None
            if statement:
                levels, used = (
                    _levels_after(clearing, levels),
                    used + self._overuse(index, clearing),
                )
                is_extra = ((statement.on > 0) & (scheduled.on == 0))[: self._count]
                self._spare_starts = self._spare_starts - (is_extra & (state.hours_on <= 0))
            else:
                levels = levels + share * np.diff(self._energy.levels[index : index + 2].T)[:, 0]
            if not moment.left:  # a budget whose span has ended starts afresh
                left = {
                    "period": 0,
                    "day": forecast.time.left_in_day,
                    "run": forecast.time.left_in_run,
                }
                used = used * [left[each.per] > 0 for each in self._devices.get("limits", ())]
            carried = {_STORED: levels - self._energy.levels[index + 1], _USED: used}
            state = replace(_after(state, statement or scheduled, hours), carried=carried)
            yield RealTimeInterval(index, share, statement, clearing, state)

    def _overuse(self, index: int, clearing: Clearing) -> Floats:
        """By limit, in MWh."""
        if not (limits := self._devices.get("limits")):
            return np.zeros(0)
        mw = outputs_in(limits, clearing.model.dispatch(clearing.solution))[:, 0]
        return (mw - self._energy.planned[:, index]) * clearing.model.timeline.step

    def _is_as_planned(self, index: int, period: Period, state: State, planned: State) -> bool:
        """Then the schedule stands, with the ramps that it makes ahead of need."""
        forecast, committable = self._model.periods[index], self._model.committable
        (was, now), ramped = (forecast.case, period.case), list(self._devices.get("ramps", ()))
        starts = (self.statement.on[index, committable] > 0) & (planned.hours_on[committable] < 0)
        hours_on = (
            np.where(starts, s.hours_on[committable], s.hours_on[committable] > 0)
            for s in (state, planned)
        )
        pairs = [
            (was.buses.pd, now.buses.pd),
            (was.buses.qd, now.buses.qd),
            *(
                (getattr(was.branches, n), getattr(now.branches, n))
                for n in ("in_service", "limit")
            ),
            *((getattr(was.dc_lines, n), getattr(now.dc_lines, n)) for n in ("pmin", "pmax")),
            *((mwh, 0.0) for mwh in state.carried.values()),
            *(
                (getattr(was.units, n), getattr(now.units, n))
                for n in ("in_service", "pmin", "pmax")
            ),
            (state.mw[ramped], planned.mw[ramped]) if "ramps" in self._links else (0, 0),
            tuple(hours_on),
        ]
        is_alike = was.units.cost == now.units.cost and set(period.held_on) <= set(forecast.held_on)
        is_alike &= was.hourly == now.hourly
        return is_alike and all(np.allclose(a, b, 0, 1e-5, equal_nan=True) for a, b in pairs)

    def _cleared(self, moment: _Moment, state: State, levels: Floats) -> Clearing:
        model, index, own = self._model, moment.index, list(self._company.resources)
        buses = np.array([model.resources[number].bus for number in own], np.intp)
        # So that a tie is judged by the company's deviation, and not by all that it makes.
        sold = Position(-sums(buses, self.statement.mw[index, own], len(model.case.buses)))
        actual = ModelInputs((moment.actual,), model.options, self._devices)
        rise, fall = (figures_of(actual, "ramps", way) for way in ("up", "down"))
        period = replace(self._as_committed(moment, state, fall), contracts={_SOLD: sold})
        units, hours, before = period.case.units, period.time.hours, state.mw
        if moment.is_first and moment.left:  # the schedule's own step is taken to be made in time
            before = before + self._scheduled_step(index)
        # An outage or a derate is not held back by a ramp.
        before = before.clip(units.pmin - rise * hours, units.pmax + fall * hours)
        devices = self._devices | self._opportunity(moment, actual, state, levels)
        hour = model.variant(
            periods=(replace(period, offers=self._offers(index, units)),),
            devices=devices,
            links=self._links,
            state=replace(state, mw=before),
            window=Window(is_last=False),
            offers=model.inputs.offers.only(STARTUP, NO_LOAD).within(index, index + 1),
            binaries=None,
            monitored=(),
            gap=min(model.options.gap, _GAP),
        )
        clearing = clear_market(hour, self._ties)
        if clearing.status is Status.INFEASIBLE and model.options.voll is not None:
            # Only now, since spilling would set the price wherever no unit can turn down.
            spilling = {
                "balancing": replace(devices["balancing"], surplus_price=model.options.voll)
            }
            clearing = clear_market(hour.variant(devices=devices | spilling), self._ties)
        if clearing.status is Status.UNBOUNDED and clearing.has_dispatch:
            # With no room up or down, it has the price of the last MW or of the next.
            return replace(clearing, status=clearing.best.status, reason="")
        return clearing

    def _scheduled_step(self, index: int) -> Floats:
        """By unit: the change in MW from the period before, of those that stay on."""
        mw, on = (each[:, : self._count] for each in (self.statement.mw, self.statement.on))
        before = (
            np.where(on[index - 1], mw[index - 1], np.nan)
            if index
            else self._model.inputs.before.mw
        )
        return np.nan_to_num(mw[index] - before) * on[index]

    def _opportunity(
        self, moment: _Moment, actual: ModelInputs, state: State, levels: Floats
    ) -> dict[str, Any]:
        """The tables by which storage and limited plant answer this interval's prices."""
        energy, when = self._energy, (moment.index, moment.actual.time.hours, moment.left)
        used = state.carried[_USED]
        offers = {
            row: energy.offer(row, s, levels[row], *when) for row, s in enumerate(actual.stores)
        }
        return {
            "balancing": Balancing(
                [energy.allowance(at, used[at], *when) for at in energy.budgets]
            ),
            "storage_offers": {moment.actual.label: offers},
        }

    def _ties(self, model: MarketModel) -> Ties:
        return Ties(self._company.settlement(model), self._rule)

    def _as_committed(self, moment: _Moment, state: State, falls: Floats) -> Period:
        """A slow unit that is off stays off, as does one with no start to spare. One that is due
        to stop ramps down in time."""
        period, index = moment.actual, moment.index
        units, held, changes = period.case.units, set(period.held_on), {}
        for unit in self._model.committable.tolist():
            on = self.statement.on[index:, unit] > 0
            if on[0]:
                held.add(unit)
            may_run = self._spare_starts[unit] > 0 or state.hours_on[unit] > 0 or unit in held
            if (self._is_fast[unit] and may_run) or not units.in_service[unit]:
                continue
            if unit not in held:
                changes[Target("unit", unit, "on")] = 0.0
            elif on[0] and not on.all():
                hours, fall = self._model.timeline.hours[index:], falls[unit]
                most = self._last_mw[unit] + (hours[1 : on.argmin()] * fall).sum()
                most = np.nanmax(
                    [most, state.mw[unit] - fall * period.time.hours, units.pmin[unit]]
                )
                if most < units.pmax[unit]:
                    changes[Target("unit", unit, "available")] = most
        return replace(period, case=changed(period.case, changes), held_on=tuple(sorted(held)))

    def _offers(self, index: int, units: Units) -> dict[int, SubmittedOffer]:
        """A rival that made no offer, and a unit that had no range, offer their actual cost."""
        model, forecast, offers = self._model, self._model.periods[index], {}
        was = forecast.case.units
        has_moved = (was.pmin != units.pmin) | (was.pmax != units.pmax)
        for unit in np.flatnonzero(units.in_service & was.in_service).tolist():
            at = index * self._count + unit
            offer = model.offer(at).at(self._ahead.terms.price[model.columns_of(at)])
            has_changed = has_moved[unit] or was.cost[unit] != units.cost[unit]
            has_offered = unit in forecast.offers or (offer.price != offer.cost).any()
            if len(offer.mw) and (has_offered or (has_changed and unit in self._company.units)):
                offers[unit] = offer_within(offer, was.pmax[unit], units, unit)
        return offers


def _booked(clearing: Clearing, scheduled: Statement) -> Statement:
    """With the reserve, which real time leaves as it was."""
    own = statement_of(clearing)[0]
    return replace(
        own, cost=own.cost + scheduled.other[:, 1], claimed=own.claimed + scheduled.other
    )


def _levels_after(clearing: Clearing, levels: Floats) -> Floats:
    """What a storage resource can't hold is spilled."""
    model, hours = clearing.model, clearing.model.timeline.step
    flows = (
        clearing.solution.controls[model.columns.product == way] for way in (CHARGE, DISCHARGE)
    )
    after = []
    for store, level, taken, given in zip(model.inputs.stores, levels, *flows, strict=True):
        added = store.inflow + taken * store.charge_efficiency - given / store.discharge_efficiency
        after.append(min(level * (1 - store.loss) ** hours + added * hours, store.mwh))
    return np.array(after)
