"""One scenario of a horizon as the operator's problem, and where each unit is in it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Ints, Sparse
from pybid.data.digest import digest
from pybid.data.offers import ENERGY, OfferKey, Offers, Steps
from pybid.data.resources import Resource
from pybid.data.segments import Offer, SubmittedOffer
from pybid.engines.problem import Model, Solution, Terms
from pybid.market.binaries import Binaries
from pybid.market.builder import Builder, Guarantee, ModelInputs, Period, Rows
from pybid.market.component import Dispatch
from pybid.market.resources import COMPONENTS
from pybid.market.resources.commitment import START, WARM_START
from pybid.market.session import Session, forget_session, session_for
from pybid.market.slots import Slots
from pybid.market.weighting import Weighting

_SAME_MW = 1e-7
_NOT_BUILT = {"offers", "binaries", "known_commitments"}


class Built:
    """All that models share if they differ only in their offers and their commitment variables."""

    def __init__(self, inputs: ModelInputs) -> None:
        self.builder = Builder(inputs)
        self.components = [c for c in COMPONENTS if not c.table or c.table in inputs.devices]
        self.guarantees = ~Guarantee.CONVEX if inputs.options.model is Model.AC else Guarantee.ALL
        for component in self.components:
            self.guarantees &= component.add(self.builder)
        if not inputs.timeline.is_even:
            self.guarantees &= ~Guarantee.BOXES
        self.binaries = Binaries(self.builder) if self.builder.whole else None
        self.slots = Slots(self.builder.slots)


class MarketModel:
    """A *unit-hour* is period × `unit_count` + the unit's row in the case.

    Buses and branches are numbered as in `network`, which has a copy for each period.
    """

    def __init__(self, inputs: ModelInputs, built: Built | None = None) -> None:
        self.inputs, self.periods, self.options = inputs, inputs.periods, inputs.options
        self._built = built = built or Built(inputs)
        self.components, self.guarantees = built.components, built.guarantees
        build, self.binaries = built.builder, built.binaries
        self.case, self.network = self.periods[0].case, build.network  # the case is for its labels
        self.timeline = build.inputs.timeline
        self.copies, self.load = build.copies, build.load.real
        self.bus_period, self.unit_count = build.bus_period, build.unit_count
        self.unit_bus = build.bus[:, self.case.units.bus].ravel()
        self.is_on = np.concatenate([period.case.units.in_service for period in self.periods])
        self.minimum, self.minimum_cost = build.minimum.real.copy(), build.minimum_cost
        self.fixed_mvar, self.free_reactive = build.minimum.imag, build.free_reactive
        self.is_committed = build.on >= 0  # by unit-hour: whether the operator commits it
        self.runs = 1.0 * self.is_on  # by unit-hour: 0 too where the operator leaves it off
        program, self._fixed_cost = build.program, build.fixed_cost
        self.slots, self.width = built.slots, program.terms.upper  # whatever is on
        # By unit-hour: what it costs with no segment taken, and what it asks for that.
        self.base_cost = self.base_price = self.minimum_cost
        if inputs.offers:
            program = replace(program, terms=self.priced(inputs.offers))
        if self.binaries and inputs.binaries is not None:
            binaries, values = self.binaries, inputs.binaries
            asked = program.terms.price[binaries.places] * values
            program = binaries.fixed(values, program.terms)
            self.width = self.width[binaries.controls]
            self.runs[self.is_committed] = values[binaries.on[self.is_committed]]
            self._fixed_cost = self._fixed_cost + binaries.by_period(asked)
            cost = binaries.by_unit_hour(binaries.columns.cost * values)
            price = binaries.by_unit_hour(asked) - build.fixed_reactive_cost * self.runs
            self.base_cost, self.base_price = np.where(
                self.is_committed, [cost, price], self.minimum_cost
            )
        self.weighting = None if self.timeline.is_even else Weighting.of(build, program)
        self.structure, self.terms = program.structure, program.terms
        self.columns, self.rows = program.columns, program.rows
        # By column: the unit-hour whose MW it is, or −1.
        self.unit_of_column = np.where(self.columns.product == ENERGY, self.columns.unit_hour, -1)
        self._energy = np.flatnonzero(self.unit_of_column >= 0)
        self._seller = self.unit_of_column[self._energy]
        self._first = np.searchsorted(self._seller, np.arange(len(self.minimum) + 1))

    def __reduce__(self) -> tuple[object, ...]:
        """Building again costs less than sending the arrays."""
        return type(self), (self.inputs,)

    def variant(
        self, each: Callable[[Period], Period] | None = None, **changes: Any
    ) -> "MarketModel":
        """The only way to derive another model, so that no device is lost on the way.

        `each` changes every period. `changes` are to the options, or else to the inputs.
        """
        options = {name: changes.pop(name) for name in list(changes) if hasattr(self.options, name)}
        inputs = replace(self.inputs, options=replace(self.options, **options), **changes)
        if each:
            inputs = replace(inputs, periods=tuple(map(each, inputs.periods)))
        is_alike = not (each or options or changes.keys() - _NOT_BUILT)
        other = MarketModel(inputs, self._built if is_alike else None)
        if other.structure is self.structure and "key" in self.__dict__:
            other.key = self.key  # a digest of the whole structure takes long
        return other

    def part(self, first: int, end: int, **changes: Any) -> "MarketModel":
        """Some of its periods, with the binaries open. What must hold at its end does not hold at
        an earlier one."""
        devices = dict(changes.pop("devices", self.inputs.devices))
        for component in self.components if end < len(self.periods) else ():
            if component.cut_short and component.table in devices:
                devices[component.table] = component.cut_short(devices[component.table])
        offers, periods = self.inputs.offers.within(first, end), self.periods[first:end]
        return self.variant(
            periods=periods, offers=offers, binaries=None, devices=devices, **changes
        )

    def blocks_named(self, name: str) -> Iterator[tuple[Rows, Ints]]:
        """Each with its places among the side rows."""
        start = 0
        for rows in self.rows:
            if rows.name == name:
                yield rows, start + np.arange(len(rows.lower))
            start += len(rows.lower)

    def rows_named(self, name: str) -> tuple[Ints, Mapping[str, Any]]:
        """A block's places among the side rows, and its tags. It is empty if there is none."""
        found = ((places, rows.tags) for rows, places in self.blocks_named(name))
        return next(found, (np.zeros(0, np.intp), {}))

    def by_row(self, by_block: Sequence[bool]) -> Bools:
        return np.array(by_block, bool).repeat(np.array([len(r.lower) for r in self.rows], np.intp))

    def with_segments(self, offers: Offers) -> "MarketModel":
        """Itself, unless some of these offers of energy have other breakpoints."""
        others = [key for key, steps in offers.items() if not self._has_segments(key, steps)]
        if not others:
            return self
        periods = list(self.periods)
        for key in others:
            period, given = periods[key.period], SubmittedOffer.of(offers[key])
            periods[key.period] = replace(period, offers={**period.offers, key.resource: given})
        return self.variant(periods=tuple(periods))

    def _has_segments(self, key: OfferKey, steps: Steps) -> bool:
        """Whether the steps, as far as Pmax, are its first segments."""
        if key.product != ENERGY or (slot := self.slots.get(key)) is None:
            return True
        if steps.mw == slot.cost.mw[: len(steps.mw)]:
            return True
        pmax = self.periods[key.period].case.units.pmax[key.resource]
        ends = np.minimum(np.cumsum(steps.mw), pmax - self.minimum[self.unit_hour(key)])
        ends = ends[np.diff(ends, prepend=0.0) > _SAME_MW]
        built = np.cumsum(slot.cost.mw[: len(ends)])
        return len(built) == len(ends) and bool((np.abs(built - ends) < _SAME_MW).all())

    def standing(self, resources: Iterable[int], *products: str) -> Offers:
        """What these resources offer here, for these products or for all."""
        laid, slots = self.inputs.offers, self.slots.of_all(resources, *products)
        return Offers((key, laid.get(key, slot.standing)) for key, slot in slots.items())

    def at_cost(self, resources: Iterable[int], *products: str) -> Offers:
        slots = self.slots.of_all(resources, *products)
        return Offers((key, slot.cost) for key, slot in slots.items())

    def unit_hour(self, key: OfferKey) -> int:
        return key.period * self.unit_count + key.resource

    def energy_key(self, unit_hour: int) -> OfferKey:
        return OfferKey(*divmod(int(unit_hour), self.unit_count))

    def dispatch(self, solution: Solution) -> Dispatch:
        def flows() -> Floats:
            assert self.structure.flows is not None
            real = self.session.equations.branch_flows(solution)[0]
            return self.structure.flows @ np.tile(real, 2)

        return Dispatch(
            *(self.inputs, self.columns, solution.controls, self.side_prices(solution), self.runs),
            *(self.outputs(solution), self.rows, solution.coupling_price, flows),
        )

    @property
    def session(self) -> Session:
        return session_for(self.structure, self.options.engine, self.key)

    @property
    def has_accounts(self) -> bool:
        """Whether anything is paid or spent but for units' energy."""
        return bool(self.binaries) or bool(self.is_priced.any())

    @property
    def has_separate_hours(self) -> bool:
        """Whether only the commitment ties its hours, so that once that is fixed nothing does."""
        committable = self.inputs.devices.get("commitment", {}).values()
        is_free = all(
            min(each.startup_limit, each.shutdown_limit) == np.inf for each in committable
        )
        return self.inputs.links == ("commitment",) and is_free

    @cached_property
    def committable(self) -> Ints:
        """The units that the operator commits."""
        return np.flatnonzero(self.is_committed[: self.unit_count])

    @property
    def sellers(self) -> tuple[Ints, Ints]:
        return self._built.builder.inputs.sellers

    @cached_property
    def seller_hours(self) -> Floats:
        """By account, as in `sellers`: the length of its period."""
        return self.timeline.hours[self.sellers[0]]

    @property
    def unit_period_hours(self) -> Floats:
        """By unit-hour: the length of its period."""
        return self.timeline.hours.repeat(self.unit_count)

    @property
    def resources(self) -> tuple[Resource, ...]:
        return self._built.builder.inputs.resources

    @cached_property
    def is_priced(self) -> Bools:
        """By side row."""
        return self.by_row([rows.is_priced for rows in self.rows])

    def side_prices(self, solution: Solution) -> Floats:
        """By column: what the priced side rows pay for it."""
        return -(solution.coupling_price * self.is_priced) @ self.structure.coupling

    @property
    def is_large(self) -> bool:
        return self.network.bus_count > 1000

    @property
    def clears_slowly(self) -> bool:
        return self.options.model is not Model.DC or self.is_large

    def forget_session(self) -> None:
        forget_session(self.key)

    @cached_property
    def key(self) -> str:
        """Models with the same one can share a session."""
        return digest((self.structure, self.options.engine))

    def unit_hours(self, units: Iterable[int], among: Bools | None = None) -> list[int]:
        """Those in which these units are on, or else those `among`, period by period."""
        starts, rows = range(0, len(self.is_on), self.unit_count), list(units)
        among = self.is_on if among is None else among
        return [start + row for start in starts for row in rows if among[start + row]]

    @cached_property
    def running(self) -> Ints:
        return np.flatnonzero(self.is_on)

    @cached_property
    def has_account(self) -> Bools:
        """By unit-hour. A committable unit may pay for a stop, or be made whole, while out."""
        return self.is_on | self.is_committed

    @cached_property
    def submitted(self) -> list[int]:
        """The unit-hours that are on and have an offer of their own."""
        each = (
            index * self.unit_count + u for index, p in enumerate(self.periods) for u in p.offers
        )
        return sorted(unit_hour for unit_hour in each if self.is_on[unit_hour])

    def columns_of(self, unit_hour: int) -> Ints:
        return self._energy[self._first[unit_hour] : self._first[unit_hour + 1]]

    def offer(self, unit_hour: int) -> Offer:
        own, least = self.columns_of(unit_hour), (self.minimum, self.minimum_cost)
        segments = self.width[own], self.columns.cost[own], self.terms.price[own]
        return Offer(float(least[0][unit_hour]), float(least[1][unit_hour]), *segments)

    def offered_mw(self, unit_hour: int) -> float:
        """Above its Pmin."""
        steps, most = (
            self.inputs.offers.get(self.energy_key(unit_hour)),
            self.offer(unit_hour).mw.sum(),
        )
        return float(min(sum(steps.mw), most) if steps else most)

    def priced(self, offers: Offers) -> Terms:
        """With the binaries open, and these offers, on its segments, over those of the tables."""
        return self.slots.laid(self._built.builder.program.terms, offers)

    @cached_property
    def _by_column(self) -> Sparse:
        structure = self.structure
        return sparse.vstack([structure.active, structure.reactive, -structure.coupling]).T.tocsr()

    def effective_prices(self, solution: Solution) -> Floats:
        """By column: the price that its offer is compared with. For most, that is the LMP."""
        if self.weighting:
            return self.row_prices(self.weighting.weighted(solution)) / self.weighting.columns
        return self.row_prices(solution)

    def row_prices(self, solution: Solution) -> Floats:
        """By column: what all the rows' multipliers pay for it."""
        prices = solution.lmp, solution.reactive_price, solution.coupling_price
        return self._by_column @ np.concatenate(prices)

    def outputs(self, solution: Solution) -> Floats:
        """MW by unit-hour; zero for those that are off."""
        above = np.bincount(self._seller, solution.controls[self._energy], len(self.minimum))
        if self.binaries and self.inputs.binaries is None:
            on = np.where(self.is_committed, solution.controls[self._built.builder.on], 1.0)
            return self.minimum * on + above
        return self.minimum * self.runs + above

    @cached_property
    def _segment_starts(self) -> Floats:
        before = np.concatenate([[0.0], np.cumsum(self.width[self._energy])])
        return self.minimum[self._seller] + before[:-1] - before[self._first[self._seller]]

    def running_costs(self, outputs: Floats) -> Floats:
        """True $/h by unit-hour, with its start or stop. Cheap segments run first, whichever the
        operator took."""
        if self.options.segments is None:
            curves = [curve for period in self.periods for curve in period.case.units.cost]
            mw = outputs[:, None]
            return self.is_on * [c.running_cost(q)[0] for c, q in zip(curves, mw, strict=True)]
        above = np.maximum(outputs[self._seller] - self._segment_starts, 0.0)
        cost = np.minimum(above, self.width[self._energy]) * self.columns.cost[self._energy]
        return self.base_cost + self.runs * np.bincount(self._seller, cost, len(outputs))

    def offered_costs(self, solution: Solution) -> Floats:
        """By unit-hour: the same at the prices offered."""
        cost = (self.terms.price * solution.controls)[self._energy]
        return self.base_price + np.bincount(self._seller, cost, len(self.minimum))

    def start_costs(self) -> Floats:
        """In $/h as offered, and then at true cost, by unit-hour."""
        binaries, values = self.binaries, self.inputs.binaries
        if not binaries or values is None:
            return np.zeros((2, len(self.minimum)))
        started = values * np.isin(binaries.columns.product, [START, WARM_START])
        prices = self.priced(self.inputs.offers).price[binaries.places], binaries.columns.cost
        return np.array([binaries.by_unit_hour(price * started) for price in prices])

    def costs(self, terms: Terms, solution: Solution) -> Floats:
        """In $ by period: what the operator minimised, with the output that always runs."""
        hours = self.timeline.hours
        cost = terms.price * solution.controls * hours[self.columns.period]
        for power, coefficients in enumerate(self.structure.curvature, start=2):
            cost += self.timeline.step * coefficients * solution.controls**power
        return self.by_period(cost, self.columns.period) + self._fixed_cost * hours

    @property
    def fixed_cost(self) -> float:
        """What the operator pays whatever the columns do."""
        return float(self._fixed_cost @ self.timeline.hours)

    def by_period(self, values: Floats, period: Ints | None = None) -> Floats:
        """Adds up values that are by bus, or whose periods are given."""
        period = self.bus_period if period is None else period
        return np.bincount(period, values, len(self.periods)).astype(float)

    def made(self, solution: Solution) -> Floats:
        """MW by bus from all resources."""
        made = np.bincount(self.unit_bus, self.outputs(solution), len(self.load)).astype(float)
        if (is_other := self.columns.unit_hour >= len(self.minimum)).any():
            made += self.structure.active @ (solution.controls * is_other)
        return made

    def injected(self, product: str, solution: Solution) -> Floats:
        """MW by bus from the columns of one product."""
        return self.structure.active @ (solution.controls * (self.columns.product == product))

    def unit_name(self, unit_hour: int) -> str:
        return self.unit_label(int(unit_hour) % self.unit_count) + self.when(unit_hour)

    def when(self, unit_hour: int) -> str:
        """Its hour, to follow a name, if there are several."""
        label = self.periods[int(unit_hour) // self.unit_count].label
        return f" in hour {label}" if len(self.periods) > 1 else ""

    def unit_label(self, unit: int) -> str:
        """By its row, with its name if it has one."""
        name = self.case.units.name[unit]
        return f"unit {unit + 1} ({name})" if name else f"unit {unit + 1}"

    def branch_name(self, branch: int) -> str:
        lines = self.case.branches
        label = self.case.buses.label
        row = self.network.branch_rows[branch]
        return f"{row + 1} ({label[lines.from_bus[row]]} to {label[lines.to_bus[row]]})"
