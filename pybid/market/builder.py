"""What components add their columns and rows to, and what the model is built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, Flag, auto
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pybid.data.arrays import Bools, Floats, Ints, Labels, Sparse
from pybid.data.case import Case
from pybid.data.devices import StorageResource
from pybid.data.errors import InputError
from pybid.data.horizon import State, Window
from pybid.data.hours import HourLabel, Position
from pybid.data.mitigation import Mitigation
from pybid.data.network import NO_LIMIT, network_of, side_by_side
from pybid.data.offers import NO_OFFERS, Offers
from pybid.data.resources import Resource, resources_of
from pybid.data.rules import MakeWhole
from pybid.data.segments import DEFAULT_SEGMENTS, SubmittedOffer
from pybid.data.timeline import Interval, Timeline
from pybid.engines.problem import Model, Structure, Terms
from pybid.market.curves import Pieces
from pybid.market.slots import SlotMaker

REACTIVE = "reactive"
DEFAULT_GAP = 1e-4

Entries: TypeAlias = tuple[Any, Any, Any]  # rows in a block, columns and weights, broadcast

_MANY_PERIODS, _MANY_COLUMNS = 48, 10_000


class Guarantee(Flag):
    """What a search may rely on. Each holds only if every component present grants it."""

    CONVEX = auto()  # an optimum is global, so bounds hold and `optimal` can be proved
    BOXES = auto()  # a clearing holds for a box of offers, and a few curves stand for all
    NODAL_PRICE = auto()  # an offer is compared with its bus's price and with nothing else
    ONE_SOLVE = auto()  # the program as built is the clearing: nothing is chosen first or added
    ALL = CONVEX | BOXES | NODAL_PRICE | ONE_SOLVE


@dataclass(frozen=True)
class MarketOptions:
    """How the operator clears. With no `segments` it uses the case's own curves exactly."""

    model: Model = Model.AC
    segments: int | None = DEFAULT_SEGMENTS
    voll: float | None = None
    linear_limit: float | None = None
    engine: str = "embedded"
    overload_price: float | None = None
    mitigation: Mitigation | None = None
    most_segments: int | None = None  # that the rules allow in an offer
    make_whole: MakeWhole = "offered"
    # Of the unit commitment:
    gap: float = DEFAULT_GAP
    pricing: Literal["fixed", "relaxed"] = "fixed"
    solver: str = "highs"
    time_limit: float | None = None
    proves: bool = True  # or else the heuristic's commitment stands, in a large market
    searches_gap: bool = True  # for a company's worst commitment within it


@dataclass(frozen=True, eq=False)
class Period:
    """One hour as it stands in one scenario. Units are rows of the case."""

    case: Case
    offers: Mapping[int, SubmittedOffer] = field(default_factory=dict)
    offer_factors: Floats | None = None  # by unit: they multiply its prices
    contracts: Mapping[str, Position] = field(default_factory=dict)
    label: HourLabel = 1
    held_on: tuple[int, ...] = ()  # the units that conditions say are on
    time: Interval = field(default_factory=Interval)


@dataclass(frozen=True, eq=False)
class ModelInputs:
    periods: tuple[Period, ...]
    options: MarketOptions
    devices: Mapping[str, Any] = field(default_factory=dict)  # as in `Horizon`
    links: tuple[str, ...] = ()
    has_history: bool = True  # whether initial states hold before the first period
    window: Window = field(default_factory=Window)
    state: State | None = None  # in place of the tables' own
    monitored: tuple[tuple[int, int], ...] = ()  # a branch lost and one limited, as case's rows
    offers: Offers = NO_OFFERS  # laid over those of the tables
    binaries: Floats | None = None  # their values; with none, a unit may be partly on
    known_commitments: tuple[Bools, ...] = ()  # period × unit: for the heuristic to start from

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(tuple(period.time for period in self.periods))

    @cached_property
    def before(self) -> State:
        """Where the market stands before the first period."""
        if self.state and self.has_history:
            return self.state
        count = len(self.periods[0].case.units)
        state = State(np.zeros(count), np.full(count, np.nan), np.zeros((2, count)))
        if not self.has_history:
            return state
        for unit, each in self.devices.get("commitment", {}).items():
            state.hours_on[unit] = each.initial_hours
        for unit, ramp in self.devices.get("ramps", {}).items():
            state.mw[unit] = np.nan if ramp.initial is None else ramp.initial
        return state

    @cached_property
    def resources(self) -> tuple[Resource, ...]:
        return resources_of(self.periods[0].case, self.devices)

    @cached_property
    def sellers(self) -> tuple[Ints, Ints]:
        """The period and the resource of each account: the unit-hours, and then the others'."""
        count = len(self.periods[0].case.units)
        units = np.indices((len(self.periods), count))
        others = np.indices((len(self.periods), len(self.resources) - count))
        others[1] += count
        period, resource = np.hstack([units.reshape(2, -1), others.reshape(2, -1)])
        return period, resource

    @cached_property
    def _hourly(self) -> dict[tuple[str, str], list[tuple[int, int, float]]]:
        found: dict[tuple[str, str], list[tuple[int, int, float]]] = {}
        for index, period in enumerate(self.periods):
            for (kind, row, quantity), value in period.case.hourly.items():
                found.setdefault((kind, quantity), []).append((index, row, value))
        return found

    def by_hour(self, quantity: str, usual: Floats) -> Floats:
        """Period × unit: the `usual` figures, which are by unit, but where conditions set them."""
        figures = np.tile(usual, (len(self.periods), 1))
        for period, unit, value in self._hourly.get(("unit", quantity), ()):
            figures[period, unit] = value
        return figures

    @cached_property
    def stores(self) -> list[StorageResource]:
        """As they stand, by storage-hour: period × storage resources + the resource's row."""
        table, given = self.devices.get("storage", ()), dict[int, dict[str, float]]()
        for (kind, quantity), cells in self._hourly.items() if table else ():
            for period, row, value in cells if kind == "store" else ():
                given.setdefault(period * len(table) + row, {})[quantity] = value
        every = enumerate([*table] * len(self.periods))
        return [store.under(given[at]) if at in given else store for at, store in every]

    def labels(self, resources: Ints) -> Labels:
        if len(self.resources) == len(self.periods[0].case.units):
            return resources + 1
        return np.array([resource.label for resource in self.resources], object)[resources]


@dataclass(frozen=True, eq=False)
class Columns:
    """What each of the operator's controls is."""

    product: Labels
    resource: Ints  # a row of the product's own table: a unit, a DC line, a bus
    period: Ints
    unit_hour: (
        Ints  # who is paid for it: period × units + unit, then the storage resources' hours; or −1
    )
    cost: Floats  # its true cost, whatever the price offered
    is_binary: Bools  # it is decided with the commitment, and stands still in the dispatch

    def __getitem__(self, which: Ints) -> "Columns":
        return Columns(*(getattr(self, each.name)[which] for each in fields(self)))

    @property
    def segment(self) -> Ints:
        """From 0, within its product, resource and period."""
        tags, index = (self.product, self.resource, self.period), np.arange(len(self.cost))
        is_first = np.any([np.roll(tag, 1) != tag for tag in tags], axis=0)
        return index - np.maximum.accumulate(index * is_first)


class Role(Enum):
    """What becomes of a row once the commitment variables are fixed."""

    LIMIT = auto()  # it stays
    BOUND = auto()  # it has one control, with a weight of 1, and becomes that control's bound
    LOGIC = auto()  # it has none, and goes


@dataclass(frozen=True, eq=False)
class Rows:
    """A named block of limits on the columns. What stands in a priced row is paid its price."""

    name: str
    entries: tuple[Ints, Ints, Floats]  # row in the block, column and weight
    lower: Floats
    upper: Floats
    is_priced: bool = False
    role: Role = Role.LIMIT
    links_periods: bool = False  # a period that is cleared alone pays these rows' prices instead
    is_shown: bool = False  # a frame has their prices
    flows: Sparse | None = None  # as in `Structure`
    tags: Mapping[str, Any] = field(default_factory=dict)  # by row: its period, and what it is for


@dataclass(frozen=True, eq=False)
class Program:
    """The operator's problem, with what its columns and side rows are."""

    structure: Structure
    terms: Terms
    columns: Columns
    rows: Sequence[Rows]


class Builder:
    """The network has a copy for each period, and buses are numbered across them all.

    Every price is per hour, so that of a start is its cost over the period's `hours`.
    """

    def __init__(self, inputs: ModelInputs) -> None:
        self.inputs, self.periods, self.options = inputs, inputs.periods, inputs.options
        self.hours = inputs.timeline.hours
        cases = [period.case for period in self.periods]
        self.copies = copies = list(map(network_of, cases))
        self.network = network = side_by_side(copies)
        if self.options.model is Model.DC and not network.x.all():
            raise InputError(
                f"branch {network.branch_rows[network.x == 0][0] + 1} of {cases[0].name} has no "
                "reactance, which the dc model cannot hold; give it one, or use soc or ac"
            )
        self.bus_period = np.arange(len(cases)).repeat([each.bus_count for each in copies])
        self.bus = np.zeros((len(cases), len(cases[0].buses)), np.intp)  # by period and case's row
        self.bus[self.bus_period, network.bus_rows] = np.arange(network.bus_count)
        loads = np.array([case.buses.pd + 1j * case.buses.qd for case in cases])
        self.load = loads[self.bus_period, network.bus_rows]
        self.reach = 2 * np.maximum(np.bincount(self.bus_period, np.abs(self.load)), 1.0)
        self.fixed = np.zeros(network.bus_count, complex)  # injected whatever the controls do
        self.fixed_cost = np.zeros(len(cases))
        self.unit_count = len(cases[0].units)
        self.minimum = np.zeros(len(cases) * self.unit_count, complex)  # by unit-hour
        self.minimum_cost = np.zeros(len(self.minimum))
        self.fixed_reactive_cost = np.zeros(len(self.minimum))
        # By unit-hour: the columns that say that it is on, starts and stops; or −1.
        self.on, self.start, self.stop = np.full((3, len(self.minimum)), -1)
        self.whole: list[Ints] = []  # the commitment variables that are 0 or 1
        self.rating: Ints | None = None  # as in `Structure`
        self.free_reactive: list[Floats] = []  # each 4 × source: bus, unit-hour, least and most
        self.rows: list[Rows] = []
        self.slots: dict[str, SlotMaker] = {}  # by product
        self.count = 0
        self._tags: list[Columns] = []
        self._terms: list[Floats] = []
        self._injections: list[tuple[Ints, Ints, Any]] = []

    def add_columns(
        self,
        product: str,
        period: ArrayLike,
        resource: Ints,
        lower: ArrayLike,
        upper: ArrayLike,
        price: ArrayLike = 0.0,
        *,
        cost: ArrayLike | None = None,
        unit_hour: ArrayLike = -1,
        curvature: Floats | None = None,
        is_binary: bool = False,
    ) -> Ints:
        """One for each of `resource`; the rest may be single values."""
        count, powers = len(resource), 0 if curvature is None else len(curvature)
        tags, terms = np.empty((2, count), np.intp), np.empty((4 + powers, count))
        tags[0], tags[1] = period, unit_hour
        terms[0] = lower
        terms[1] = upper
        terms[2] = price
        terms[3] = price if cost is None else cost
        terms[4:] = 0.0 if curvature is None else curvature
        products, kinds = np.full(count, product), np.full(count, is_binary)
        self._tags.append(Columns(products, resource, tags[0], tags[1], terms[3], kinds))
        self._terms.append(terms)
        self.count += count
        return np.arange(self.count - count, self.count)

    def add_rows(
        self, name: str, lower: ArrayLike, upper: ArrayLike, *parts: Entries, **more: Any
    ) -> None:
        """One of the sides has an entry for each row. A column of −1 is passed over."""
        sides = np.array(np.broadcast_arrays(lower, upper), float)
        flat = [[each.ravel() for each in np.broadcast_arrays(*part)] for part in parts]
        rows, columns, weights = map(np.concatenate, zip(*flat, strict=True))
        kept = (columns >= 0) & (weights != 0)
        if sides.size:
            entries = rows[kept], columns[kept], weights[kept].astype(float)
            self.rows.append(Rows(name, entries, sides[0], sides[1], **more))

    def total(self, among: Bools, owners: Ints, weight: float = 1.0) -> Entries:
        """Row k adds up those of the columns, marked `among` all, that `owners[k]` is paid for."""
        own, paid = np.flatnonzero(among), self.columns().unit_hour
        size = max(paid.max(initial=0), owners.max(initial=0)) + 1
        by_owner = sparse.csr_array((np.ones(len(own)), (paid[own], own)), (size, self.count))
        entries = by_owner[owners].tocoo()
        return entries.row, entries.col, weight

    def by_unit_hour(self, limit: str) -> Floats:
        """One of the units' limits. Where there is none, it is beyond what the market can use."""
        values = np.concatenate([getattr(period.case.units, limit) for period in self.periods])
        reach = np.copysign(self.reach.repeat(self.unit_count), values)
        return np.where(np.abs(values) < NO_LIMIT, values, reach)

    def widen(self, columns: Ints, value: float) -> None:
        """Their bounds take in this value."""
        start = 0
        for block in self._terms:
            own = columns[(columns >= start) & (columns < start + block.shape[1])] - start
            block[0, own], block[1, own] = block[0, own].clip(max=value), block[1, own].clip(value)
            start += block.shape[1]

    def inject(self, columns: Ints, buses: Ints, share: ArrayLike = 1.0) -> None:
        """MW + j·MVAr put into each bus for each unit of its column."""
        self._injections.append((buses, columns, np.zeros(len(columns), complex) + share))

    def add_pieces(
        self,
        product: str,
        period: int,
        resource: Ints,
        pieces: Pieces,
        injections: Sequence[tuple[Ints, Any]],
        *,
        is_unit: bool = False,
    ) -> None:
        """Devices with cost curves. Each of `injections` has, by device, a bus and a share."""
        own = resource[pieces.device]
        columns = self.add_columns(
            *(product, period, own, pieces.lower, pieces.upper, pieces.price),
            cost=pieces.cost,
            unit_hour=period * self.unit_count + own if is_unit else -1,
            curvature=pieces.curvature,
        )
        self.fixed_cost[period] += pieces.minimum_cost.sum()
        for buses, share in injections:
            shares = np.zeros(len(buses), complex) + share
            self.inject(columns, buses[pieces.device], shares[pieces.device])
            np.add.at(self.fixed, buses, shares * pieces.minimum)
            if is_unit:
                self.minimum[period * self.unit_count + resource] += shares * pieces.minimum

    def columns(self) -> Columns:
        """Those added so far."""
        if len(self._tags) > 1:
            parts = ([getattr(tags, f.name) for tags in self._tags] for f in fields(Columns))
            self._tags = [Columns(*map(np.concatenate, parts))]
        return self._tags[0]

    def terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Prices, lower and upper bounds, and curvature."""
        table, start = np.zeros((max(map(len, self._terms)), self.count)), 0
        for block in self._terms:
            table[: len(block), start : (start := start + block.shape[1])] = block
        # Other tools write 1e9 for no limit, which a solver cannot scale.
        bounds = np.where(np.abs(table[:2]) < NO_LIMIT, table[:2], np.copysign(np.inf, table[:2]))
        powers = np.nonzero(table[4:])[0].max(initial=-1) + 1
        return table[2], bounds[0], bounds[1], table[4 : 4 + powers]

    def injections(self) -> list[Sparse]:
        """Bus × column, in MW and in MVAr."""
        buses, columns, shares = map(np.concatenate, zip(*self._injections, strict=True))
        parts, shape = (shares.real, shares.imag), (self.network.bus_count, self.count)
        return [
            sparse.csr_array((p[p != 0], (buses[p != 0], columns[p != 0])), shape) for p in parts
        ]

    def side_rows(self) -> tuple[Sparse, Floats, Floats]:
        """Row × column, with the lower and the upper sides."""
        if not self.rows:
            return sparse.csr_array((0, self.count)), np.zeros(0), np.zeros(0)
        blocks = [
            sparse.csr_array((each.entries[2], each.entries[:2]), (len(each.lower), self.count))
            for each in self.rows
        ]
        lower, upper = np.hstack([[each.lower, each.upper] for each in self.rows])
        return sparse.vstack(blocks, format="csr"), lower, upper

    def _side_flows(self) -> Sparse | None:
        if all(each.flows is None for each in self.rows):
            return None
        width = 2 * self.network.branch_count
        blocks = [(len(e.lower), width) if e.flows is None else e.flows for e in self.rows]
        return sparse.vstack(list(map(sparse.csr_array, blocks)), format="csr")

    @cached_property
    def program(self) -> Program:
        """Once every component has been added."""
        (price, lower, upper, curvature), (coupling, *sides) = self.terms(), self.side_rows()
        kind, net = self.options.model, self.load - self.fixed
        slant = self.options.linear_limit if kind is Model.SOC else None
        active, reactive = self.injections()
        columns = self.columns()
        curvature = curvature * self.inputs.timeline.weights[columns.period]  # as in `Weighting`
        limits = slant, self._side_flows(), self.rating, self._is_degenerate(len(price))
        structure = Structure(self.network, kind, active, reactive, coupling, curvature, *limits)
        terms = Terms(price, lower, upper, net.real.copy(), net.imag.copy(), *sides)
        return Program(structure, terms, columns, self.rows)

    def _is_degenerate(self, columns: int) -> bool:
        is_long = len(self.periods) > _MANY_PERIODS and columns > _MANY_COLUMNS
        return (
            is_long and "storage" in self.inputs.links and "commitment" not in self.inputs.devices
        )
