"""A case with all its tables, read and checked, and how it is cut into horizons."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from pybid.data import forms
from pybid.data.case import Case
from pybid.data.digest import digest
from pybid.data.errors import InputError, quoted
from pybid.data.forecast_errors import ForecastErrors
from pybid.data.horizon import Horizon, States, Window
from pybid.data.hours import Hour
from pybid.data.ramps import Ramp
from pybid.data.timeline import HOURS_IN_A_DAY, SAME_HOUR, Timeline
from pybid.io.actuals import ACTUAL, BACKTEST_TABLES, FORECAST, read_version
from pybid.io.commitment import committable_units, read_commitment, refuse_contradictions
from pybid.io.conditions import idle_renewables, with_conditions
from pybid.io.contracts import with_contracts
from pybid.io.cost_table import with_cost_table
from pybid.io.forecast_errors import read_errors
from pybid.io.intervals import read_intervals
from pybid.io.loads import read_load
from pybid.io.market_days import market_days
from pybid.io.notes import noting
from pybid.io.offer_parts import read_no_load_offers, read_startup_offers, read_storage_offers
from pybid.io.offers import shortest_step
from pybid.io.output_limits import read_limits, with_cycles
from pybid.io.owners import Owners, read_owners
from pybid.io.ramps import read_ramps
from pybid.io.reference_levels import read_reference_levels
from pybid.io.reserves import read_reserve_offers, read_reserves
from pybid.io.scenarios import with_scenarios
from pybid.io.security import read_contingencies, read_interfaces
from pybid.io.storage import names_of, read_storage, store_names
from pybid.io.submission import with_offers
from pybid.io.tables.copies import TableCopy, copies_of
from pybid.io.tables.timeline import whole_hour
from pybid.market.resources import COMPONENTS
from pybid.market.resources.security import emergency_limits

MOST_COMMITTED_HOURS = 169  # in one problem: a week, with the hour that the clocks may add


class Device(NamedTuple):
    """The table of a component of the market."""

    read: Callable[[object, "Inputs"], Any]  # the inputs have the devices listed before it
    form: Callable[[Any], Any]  # what its hash is taken of


DEVICES = {
    "ramps": Device(lambda source, read: read_ramps(source, read.case), forms.ramps_form),
    "commitment": Device(
        lambda source, read: read_commitment(source, read.envelope, read.timeline),
        forms.commitment_form,
    ),
    "storage": Device(
        lambda source, read: read_storage(source, read.envelope, read.hours), forms.storage_form
    ),
    "reserves": Device(
        lambda source, read: read_reserves(source, read.case, read.hours), forms.reserves_form
    ),
    "reserve_offers": Device(
        lambda source, read: read_reserve_offers(source, read.case, read.hours, read.devices),
        forms.hourly_offers_form,
    ),
    "startup_offers": Device(
        lambda source, read: read_startup_offers(source, read.case, read.hours, read.devices),
        forms.hourly_offers_form,
    ),
    "no_load_offers": Device(
        lambda source, read: read_no_load_offers(source, read.case, read.hours, read.devices),
        forms.hourly_offers_form,
    ),
    "storage_offers": Device(
        lambda source, read: read_storage_offers(source, read.hours, read.devices),
        forms.hourly_offers_form,
    ),
    "contingencies": Device(
        lambda source, read: read_contingencies(source, read.case), forms.contingencies_form
    ),
    "interfaces": Device(
        lambda source, read: read_interfaces(source, read.case), forms.interfaces_form
    ),
    "limits": Device(
        lambda source, read: read_limits(source, read.case, read.devices), forms.limits_form
    ),
    "reference_levels": Device(
        lambda source, read: read_reference_levels(source, read.case, read.hours, read.devices),
        forms.hourly_offers_form,
    ),
}


TABLES = (
    "costs",
    "load",
    "conditions",
    "offers",
    "owners",
    "contracts",
    "scenarios",
    "errors",
    "links",
    "price_forecast",
    "published_prices",
    *DEVICES,
)
# Of each there may be several. A later one lies over an earlier, seller by seller.
OFFER_TABLES = "offers", "startup_offers", "no_load_offers", "storage_offers"


@dataclass(frozen=True, eq=False)
class Inputs:
    case: Case
    hours: tuple[Hour, ...]
    owners: Owners
    devices: Mapping[str, Any]
    notes: tuple[str, ...]  # the case's, and what the tables' readers left out or assumed
    window: int | None = None  # the hours kept of each horizon, if they roll; 24 is a market day
    look_ahead: int = 0
    whole_days: bool = False  # each day is one horizon, even if nothing links its hours
    sources: Mapping[str, list[TableCopy]] = field(default_factory=dict)  # the tables as given
    former_owners: Owners = field(default_factory=dict)  # before any merger
    every_hour: tuple[Hour, ...] = ()  # with those that `within` leaves out
    actuals: tuple[Hour, ...] = ()  # the `hours` as they turned out
    forecast: tuple[Hour, ...] = ()  # and as a company saw them
    intervals: tuple[Hour, ...] = ()  # as in `Horizon`
    errors: ForecastErrors | None = None
    first_states: States = field(default_factory=dict)  # that an earlier run left
    sellers: Mapping[TableCopy, set[int]] = field(default_factory=dict)  # in each table of offers

    @cached_property
    def envelope(self) -> Case:
        return _ever_on(self.case, self.hours)

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(tuple(hour.time for hour in self.hours))

    @cached_property
    def links(self) -> tuple[str, ...]:
        """The tables that tie the hours together."""
        linking = {c.table: c.links for c in COMPONENTS if c.links and c.table in self.devices}
        if not linking or True in linking.values():
            return tuple(linking)
        runs = [
            run
            for hours in (self.hours, self.actuals)
            for run in zip(*(hour.cases(self.case) for hour in hours), strict=True)
        ]
        tests = {name: ties for name, ties in linking.items() if callable(ties)}
        return tuple(
            name
            for name, ties in tests.items()
            if any(ties(self.devices[name], run, self.timeline.hours) for run in runs)
        )

    @cached_property
    def horizons(self) -> list[Horizon]:
        """Each hour alone, unless some device ties them together."""
        count, horizons = len(self.hours), []
        ahead = self.look_ahead if self.links else 0
        for first, end in pairwise([*self._starts(), count]):
            last = end + self.timeline.periods_in(ahead, end)
            hours, actuals, seen = (
                h[first:last] for h in (self.hours, self.actuals, self.forecast)
            )
            window = Window(first, len(hours) - (end - first), end == count)
            states = {} if first else self.first_states
            errors = self.errors and self.errors.of_hours(hours)
            horizon = Horizon(
                hours, self.devices, self.links, window, states, actuals, seen, errors
            )
            each = len(self.intervals) // count
            horizons.append(replace(horizon, intervals=self.intervals[first * each : last * each]))
        return horizons

    def _starts(self) -> Sequence[int]:
        """The first hour of each horizon."""
        days = [day.start for day in self.timeline.days]
        if not self.links:
            return days if self.whole_days else range(len(self.hours))
        if self.window is None:
            return [0]
        if self.window % HOURS_IN_A_DAY:
            windows = (self.timeline.starts + SAME_HOUR) // self.window
            return [int(first) for first in np.unique(windows, return_index=True)[1]]
        return days[:: self.window // HOURS_IN_A_DAY]

    @property
    def rolls(self) -> bool:
        """Whether each horizon starts from the state that the one before it left."""
        return bool(self.links) and len(self.horizons) > 1

    def within(self, start: object, count: int | None) -> Self:
        """So many of its hours, from the one labelled `start`, or from the first of that day."""
        if start is None and count is None:
            return self
        labels, first = [str(hour.label) for hour in self.hours], 0
        if start is not None:
            text = str(start).strip()
            spellings = [text, text.replace("T", " "), text.replace("T", " ").removesuffix(":00")]
            hours = [str(whole_hour(hour)) for hour in self.hours]
            found = (names.index(s) for names in (labels, hours) for s in spellings if s in names)
            dated = (at for at, label in enumerate(hours) if label.startswith(f"{text} "))
            if (first := next(found, next(dated, -1))) < 0:
                raise InputError(
                    f"there is no hour {quoted(text)} to start at; they run from {labels[0]} to "
                    f"{labels[-1]}"
                )
        if count is not None and count > (left := self.timeline.hours[first:].sum()) + SAME_HOUR:
            raise InputError(
                f"hours is {count}, but there are {left:g} from hour {labels[first]} on"
            )
        periods = count and self.timeline.periods_in(count, first)
        return replace(self, hours=timed(self.hours, first, periods)).checked()

    def rolling(self, window: int | None, look_ahead: int | None) -> "Inputs":
        """Linked hours are one problem, but for a commitment of more than a week."""
        is_committed, length = "commitment" in self.devices, self.timeline.hours.sum() - SAME_HOUR
        if window is None and not (is_committed and length > MOST_COMMITTED_HOURS):
            if look_ahead is not None:
                raise InputError("look_ahead is how far each window sees; give window too")
            return self
        window, ahead = window or HOURS_IN_A_DAY, look_ahead or 0
        longest = min(window + ahead, length)
        if is_committed and longest > MOST_COMMITTED_HOURS + HOURS_IN_A_DAY:
            raise InputError(
                "a window with its look-ahead is one commitment, of 8 days at the most"
            )
        return replace(self, window=window, look_ahead=ahead)

    def for_a_backtest(self, given: Mapping[str, object]) -> Self:
        """With the actuals and the company's forecasts, which are read only now. Tables that are
        `given` take the place of the market's own."""
        tables = {name: self.sources[name] for name in BACKTEST_TABLES if name in self.sources}
        tables |= {name: copies_of(t, name) for name, t in given.items() if t is not None}
        about = self.case, self.hours, self.every_hour, *self._switches
        with noting() as notes:
            actuals, forecast = (read_version(kind, tables, *about) for kind in (ACTUAL, FORECAST))
        return replace(
            self,
            actuals=actuals,
            forecast=forecast,
            sources={**self.sources, **tables},
            notes=(*self.notes, *notes),
            whole_days=True,
        )

    @property
    def _switches(self) -> tuple[Collection[int], list[str]]:
        """The committable units and the storage, which tables of conditions may name."""
        return self.devices.get("commitment", ()), names_of(self.devices)

    def with_intervals(self, minutes: object) -> Self:
        """With the actuals at their own step, or at this one, if that is shorter than a period."""
        with noting() as notes:
            about = self.case, self.hours, self.every_hour, *self._switches
            intervals = read_intervals(minutes, self.sources, *about)
        if not intervals:
            return self
        own = tuple(t.where for name in BACKTEST_TABLES[:2] for t in self.sources.get(name, ()))
        stale = {n for n in self.notes if " are averaged to " in n and n.startswith(own)}
        kept = (note for note in dict.fromkeys([*self.notes, *notes]) if note not in stale)
        return replace(self, intervals=intervals, notes=tuple(kept))

    def with_typical_errors(self) -> "Inputs":
        (source,) = sources = copies_of("typical", "errors")
        errors = read_errors(source, self.case, self.hours)
        return replace(self, errors=errors, sources={**self.sources, "errors": sources})

    def checked(self) -> Self:
        listed, ramps = (self.devices.get(name, {}) for name in ("commitment", "ramps"))
        refuse_contradictions(listed, ramps, self.hours)
        return self

    @cached_property
    def hashes(self) -> dict[str, str]:
        """Of the case and of each table as read, so that no file's name or format counts."""
        stated = {"case": forms.case_form(self.case), **forms.hourly_forms(self.hours)}
        stated |= {name: DEVICES[name].form(table) for name, table in self.devices.items()}
        for kind, hours in ((ACTUAL, self.actuals), (FORECAST, self.forecast)):
            own = {
                f"{kind.prefix}_{name}": form for name, form in forms.hourly_forms(hours).items()
            }
            stated |= {name: form for name, form in own.items() if name in BACKTEST_TABLES}
        if self.intervals:
            stated["intervals"] = forms.hourly_forms(self.intervals)
        if self.first_states:
            stated["start_from"] = forms.states_form(self.first_states)
        if self.errors:
            stated["errors"] = forms.errors_form(self.errors.of_hours(self.hours))
        if "contingencies" in stated:  # the ratings count only with them
            stated["contingencies"] = stated["contingencies"], emergency_limits(self.case)
        return {name: digest(form) for name, form in stated.items()}


def laid_over(
    own: Mapping[str, Sequence[TableCopy]], given: Mapping[str, object]
) -> dict[str, object]:
    """A market's tables with those `given`. Offers lie over its own, and others replace them."""
    tables: dict[str, object] = {n: each if each[1:] else each[0] for n, each in own.items()}
    for name, source in given.items():
        is_added = name in OFFER_TABLES and name in own
        tables[name] = [*own[name], *copies_of(source, name)] if is_added else source
    return tables


def read_inputs(
    case: Case,
    tables: Mapping[str, object],
    replaced_owners: object = None,
    period: int | None = None,
) -> Inputs:
    """`tables` are the sources of those that the market has, by keyword. With no `period`, that
    is the load's own if it states one, or else the step of the offers."""
    sources = {name: copies_of(source, name) for name, source in tables.items()}
    with noting():  # it is read again
        stores = store_names(sources["storage"][0], case) if "storage" in sources else []
    sources = {
        name: kept
        for name, each in sources.items()
        if (kept := [table for source in each if (table := source.for_storage(stores))])
    }
    try:
        return _read(case, sources, stores, replaced_owners, period)
    except InputError:
        # Offers are seldom finer than hours, and reading them twice would take long.
        offers = [s for name in (*OFFER_TABLES, "reserve_offers") for s in sources.get(name, ())]
        if period or (step := shortest_step(offers)) is None:
            raise
    return _read(case, sources, stores, replaced_owners, step)


def _read(
    case: Case,
    sources: Mapping[str, list[TableCopy]],
    stores: Sequence[str],
    replaced_owners: object,
    period: int | None,
) -> Inputs:
    tables = {name: each[0] if len(each) == 1 else each for name, each in sources.items()}
    with noting() as notes:
        if "costs" in tables:
            case = with_cost_table(case, tables["costs"])
        switched = (
            committable_units(tables["commitment"], case) if "commitment" in tables else set()
        )
        hours = timed(read_load(tables.get("load"), case, period))
        hours = with_conditions(tables.get("conditions"), case, hours, switched, stores=stores)
        hours = with_contracts(tables.get("contracts"), case, hours)
        hours = with_scenarios(tables.get("scenarios"), case, hours, switched)
        devices: dict[str, Any] = {}
        sellers: dict[TableCopy, set[int]] = {}
        inputs = Inputs(case, hours, {}, devices, (), every_hour=hours, sellers=sellers)
        for name in (name for name in DEVICES if name in tables):
            for source in sources[name]:
                table = DEVICES[name].read(source, inputs)
                if name in OFFER_TABLES:
                    first = len(case.units) if name == "storage_offers" else 0
                    sellers[source] = {first + row for rows in table.values() for row in rows}
                    earlier = devices.get(name, table)
                    table = {label: {**earlier[label], **rows} for label, rows in table.items()}
                devices[name] = table
        devices |= implied_devices(devices, hours)
        # Last, since a submission has parts that go over the devices' tables.
        for source in sources.get("offers", ()):
            hours, devices, sellers[source] = with_offers(
                source, case, inputs.envelope, hours, devices
            )
        if "errors" in tables:
            inputs = replace(inputs, errors=read_errors(tables["errors"], case, hours))
        if "owners" in tables:
            read = partial(read_owners, case=case, stores=names_of(devices))
            owners, former = read(tables["owners"]), read(tables["owners"], column="formerly")
            if replaced_owners and former == owners:
                with noting(), suppress(InputError):  # it may name units that have since gone
                    former = read(replaced_owners)
            inputs = replace(inputs, owners=owners, former_owners=former)
    told = (*case.notes, *notes, *idle_renewables(case, hours))
    return replace(inputs, hours=hours, devices=devices, notes=told, sources=sources).checked()


def implied_devices(devices: Mapping[str, Any], hours: Sequence[Hour]) -> dict[str, Any]:
    """The limits that storage's cycles make, and the ramps that only conditions give."""
    ramps = dict(devices.get("ramps", {}))
    for kind, unit, quantity in sorted(set().union(*(hour.changes for hour in hours))):
        if quantity.startswith("ramp"):
            ramps.setdefault(unit, Ramp(np.inf, np.inf, None))
        if (
            kind == "unit"
            and quantity.endswith("_cost")
            and unit not in devices.get("commitment", ())
        ):
            raise InputError(
                f"the conditions give the {quantity} of unit {unit + 1}, which the table "
                "'commitment' does not list"
            )
    limits = with_cycles(devices.get("limits", ()), devices.get("storage", ()))
    return {name: table for name, table in (("ramps", ramps), ("limits", limits)) if table}


def timed(table: Sequence[Hour], first: int = 0, count: int | None = None) -> tuple[Hour, ...]:
    """Some of a table's hours, each with its place in a run of them alone."""
    hours = table[first:][:count]
    days = market_days(table, first, len(hours))
    timeline = Timeline.of_days(days, [hour.time.minutes for hour in hours])
    pairs = zip(hours, timeline.intervals, strict=True)
    return tuple(replace(hour, time=interval) for hour, interval in pairs)


def _ever_on(case: Case, hours: Sequence[Hour]) -> Case:
    """With every unit that is ever on in service, between its lowest Pmin and its highest Pmax."""
    on, pmin, pmax = case.units.in_service.copy(), case.units.pmin.copy(), case.units.pmax.copy()
    for hour in hours:
        for changes in (hour.changes, *(scenario.changes for scenario in hour.scenarios)):
            for (kind, row, quantity), value in changes.items():
                if kind == "unit" and quantity in ("on", "available") and value:
                    on[row] = True
                if (kind, quantity) == ("unit", "available"):
                    pmax[row] = max(pmax[row], value)
                elif (kind, quantity) == ("unit", "minimum"):
                    pmin[row] = min(pmin[row], value)
    return replace(case, units=replace(case.units, in_service=on, pmin=pmin, pmax=pmax))
