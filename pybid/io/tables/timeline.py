"""A column of hours: their order, their gaps, and the days on which the clocks change."""

import warnings
from calendar import isleap
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import islice, pairwise

import numpy as np

from pybid.data.arrays import Floats, Ints
from pybid.data.errors import InputError, quoted
from pybid.data.hours import Hour, HourLabel
from pybid.io import limits
from pybid.io.tables.calendar import may_change_clocks
from pybid.io.tables.clock import ENDING, HOURLY, Basis, Times
from pybid.io.tables.intervals import by_hour, parts_of
from pybid.io.tables.moments import (
    DAY,
    NIGHT,
    Moment,
    best_reading,
    split_date,
)

_FORMS = "1, HE01, 00:00 or 2024-07-06 00:00"
GIVE_A_LOAD = "; give a load table with it"


@dataclass(frozen=True, eq=False)
class LoadHour(Hour):
    """A period that keeps what its label leaves out, for other tables to be checked against."""

    basis: Basis = field(default_factory=Basis)
    within: HourLabel = 1  # the hour that this period is part of
    minute: float = 0  # of that hour, at which it starts


def whole_hour(period: Hour) -> HourLabel:
    return period.within if isinstance(period, LoadHour) else period.label


def minute_of(period: Hour) -> float:
    return period.minute if isinstance(period, LoadHour) else 0


def by_whole_hour(periods: Iterable[Hour]) -> dict[HourLabel, list[Hour]]:
    hours: dict[HourLabel, list[Hour]] = {}
    for period in periods:
        hours.setdefault(whole_hour(period), []).append(period)
    return hours


@dataclass(frozen=True, eq=False)
class TableHours:
    """The distinct hours of a table, in time order."""

    labels: tuple[HourLabel, ...]
    of_row: Ints  # for each row of the table, its place in `labels`
    moments: tuple[Moment, ...]
    error: Callable[[str, int], InputError]  # a message at a row of the column
    basis: Basis
    parts: Floats | None = None  # by row that is shorter than an hour: its first minute and length
    standard: Sequence[bool] | None = None  # by row: the clocks have gone back
    # Such rows' own times, by their hour's place in `labels` and their first minute.
    part_labels: Mapping[tuple[int, float], str] = field(default_factory=dict)

    def first_row(self, index: int) -> int:
        return int((self.of_row == index).argmax())

    def refuse_gaps(self, minutes: Floats | None = None, *, but_days: bool = False) -> None:
        """`minutes` are by label, unless each is an hour."""
        for index, (before, after) in enumerate(pairwise(self.moments), 1):
            step = _step(before, after)
            length = 60 if minutes is None else minutes[index - (self.basis.edge != ENDING)]
            if step == length or (step == 0 and after.second):
                continue
            if but_days and after.day and (step - length) % DAY == 0:
                continue
            pair = f"{self.labels[index - 1]} and {self.labels[index]}"
            if length != 60:
                message = f"{pair} are {step:g} minutes apart, but the period lasts {length:g}"
                raise self.error(
                    f"{message}; correct that, or number the periods", self.first_row(index)
                )
            if step == DAY + 60 and _skips_leap_day(before, after):
                _warn(f"no hours between {pair}; taken as a year without its 29 February")
                continue
            if step == 120 and _clock_change(before, self.moments, forward=True):
                if before.day is None:
                    _warn(f"no hour between {pair}; taken as the clocks going forward")
                continue
            message = f"there is a gap between hours {pair}; give every hour"
            if step < 60:
                message = f"{pair} are {step:g} minutes apart; give one value for each hour"
            elif step == 120 and len(self.moments) == 23 and before.day is None:
                message += ", and number the hours of a short day 1 to 23"
            raise self.error(message, self.first_row(index))

    def among(self, hours: Sequence[Hour]) -> list[list[Hour]]:
        """For each row, the load's periods in the hour that it means, however that is spelled."""
        basis, periods = basis_of(hours), by_whole_hour(hours)
        labels = list(periods)
        for here, there in ((self.basis.edge, basis.edge), (self.basis.zone, basis.zone)):
            if here and there and here != there:
                raise self.error(f"this is {here}, but the load's is {there}; use one in both", 0)
        own, loads = self.basis.dated(self.labels), basis.dated(labels)
        ours, theirs = _read_alike(own, loads)
        days = [{moment.day for moment in moments if moment} for moments in (ours, theirs)]
        dated = not (len(days[0]) == len(days[1]) == 1 and {None} in days)
        exact = dict(zip(loads if dated else map(str, labels), labels, strict=True))
        by_time = {_identity(m, dated): at for m, at in zip(theirs, labels, strict=True) if m}
        found = []
        for index, moment in enumerate(ours):
            text = own[index] if dated else str(self.labels[index])
            match = exact.get(text, by_time.get(moment and _identity(moment, dated)))
            if match is None:
                raise self.error(_absent(f"hour {own[index]}", loads), self.first_row(index))
            found.append(match)
        meant = [found[index] for index in self.of_row.tolist()]
        repeated = set(labels) - set(found)  # a row's flag may be all that shows the later hour
        for row in np.flatnonzero(self.standard or ()).tolist():
            if (later := f"{meant[row]}*") in repeated:
                meant[row] = later
        return [periods[label] for label in meant]

    def days_among(self, hours: Sequence[Hour]) -> list[tuple[HourLabel, ...]]:
        """Where these are dates alone: for each row, the load's labels of that day."""
        basis, periods = basis_of(hours), by_whole_hour(hours)
        labels = list(periods)
        ours, theirs = _read_alike(self.basis.dated(self.labels), basis.dated(labels))
        by_day: dict[date | None, list[HourLabel]] = {}
        for label, moment in zip(labels, theirs, strict=True):
            day = moment and moment.day
            if day and moment and not moment.minute and basis.edge == ENDING:
                day -= timedelta(1)
            by_day.setdefault(day, []).extend(period.label for period in periods[label])
        if len(ours) == 1 and None in by_day:  # the load has no date to disagree with
            return [tuple(hour.label for hour in hours)] * len(self.of_row)
        found = [tuple(by_day.get(moment and moment.day, ())) for moment in ours]
        if () in found:
            index = found.index(())
            message = _absent(f"day {self.labels[index]}", basis.dated(labels))
            raise self.error(message, self.first_row(index))
        return [found[index] for index in self.of_row.tolist()]


def basis_of(hours: Sequence[Hour]) -> Basis:
    return hours[0].basis if isinstance(hours[0], LoadHour) else Basis()


def timeline_of(
    times: Times,
    keys: Iterable[Hashable] | None,
    error: Callable[[str, int], InputError],
    load: Basis = HOURLY,
) -> TableHours:
    """`keys` tell apart the rows of one hour; without them no repeat is taken as a clock change."""
    distinct = list(dict.fromkeys(times.texts))
    _check_count(distinct, limits.HOURS * (60 if ":" in distinct[0] else 1), times.texts, error)
    moments = _checked(distinct, lambda message, text: error(message, times.texts.index(text)))
    written = times.texts
    times, moments = by_hour(times, moments, load, error)
    texts, parts = times.texts, times.parts
    _check_count(list(moments), limits.HOURS, texts, error)
    if times.standard:
        texts = _mark_flagged_hours(texts, times.standard, moments)
    if keys is not None:
        keys = list(islice(keys, len(texts))) if parts else keys
        texts = _mark_second_hours(texts, zip(keys, parts, strict=True) if parts else keys, moments)
    spelling: dict[tuple[float, bool], str] = {}
    for text, moment in moments.items():
        spelling.setdefault(moment.instant, text)
    place = {instant: index for index, instant in enumerate(sorted(spelling))}
    index_of = {text: place[moment.instant] for text, moment in moments.items()}
    ordered = [spelling[instant] for instant in place]
    labels, basis = ordered, times.basis
    if times.joined and len({moment.day for moment in moments.values()}) == 1:
        labels = [split_date(text)[1] for text in ordered]
        basis = basis._replace(date=split_date(ordered[0])[0])
    if moments[ordered[0]].offset is not None:
        basis = basis._replace(zone="")
    numbered = all(label.isdecimal() for label in labels)
    of_row = np.fromiter(map(index_of.__getitem__, texts), dtype=np.intp, count=len(texts))
    by_row, part_labels = parts_of(texts, keys, times, error) if parts else None, {}
    if by_row is not None and load.minutes < 60 and times.texts is not written:
        for index, minute, text in zip(
            of_row.tolist(), by_row[:, 0].tolist(), written, strict=True
        ):
            label = split_date(text)[1] if basis.date else text
            is_unmarked = ordered[index].endswith("*") and not label.endswith("*")
            part_labels[index, minute] = f"{label}*" if is_unmarked else label
    return TableHours(
        labels=tuple(map(int, labels)) if numbered else tuple(labels),
        of_row=of_row,
        moments=tuple(moments[text] for text in ordered),
        error=error,
        basis=basis,
        parts=by_row,
        standard=times.standard,
        part_labels=part_labels,
    )


def _check_count(
    distinct: list[str], most: int, texts: Sequence[str], error: Callable[[str, int], InputError]
) -> None:
    if len(distinct) > most:
        message = f"more than {limits.HOURS:,} hours, which is the limit"
        raise error(message, texts.index(distinct[most]))


def _absent(what: str, loads: Sequence[str]) -> str:
    span = f"hours {loads[0]} to {loads[-1]}" if loads[1:] else f"hour {loads[0]}"
    return f"the load has no {what}, only {span}{GIVE_A_LOAD}"


def _checked(texts: list[str], error: Callable[[str, str], InputError]) -> dict[str, Moment]:
    moments: dict[str, Moment] = {}
    for text, moment in zip(texts, best_reading(texts), strict=True):
        if moment is None:
            raise error(f"{quoted(text)} is not an hour; write hours like {_FORMS}", text)
        moments[text] = moment
        if _form(moment) != _form(moments[texts[0]]):
            raise error(f"{quoted(text)} is not written like the first hour, {texts[0]}", text)
    for text, moment in moments.items():
        if moment.length > 60 and (
            moment.length > 120 or not _may_skip_an_hour(moment, moments.values())
        ):
            raise error(f"{quoted(text)} is longer than an hour; give a row for each hour", text)
    return moments


def _form(moment: Moment) -> tuple[bool, ...]:
    return moment.day is None, moment.style == "clock", moment.offset is None


def _read_alike(ours: list[str], theirs: list[str]) -> tuple[list[Moment | None], ...]:
    """One day alone can't show whether 01/02 is day first, but the other table may."""
    for day_first in (None, True, False):
        readings = best_reading(ours, day_first), best_reading(theirs, day_first)
        days = [{moment.day for moment in moments if moment} for moments in readings]
        if days[0] & days[1] or {None} in days:
            break
    return readings


def _identity(moment: Moment, dated: bool = True) -> Hashable:
    """HE01 is hour 1, but neither is 01:00, which may begin the hour or end it."""
    time = moment.instant if dated else (moment.minute, moment.second)
    return moment.style == "clock", dated and moment.offset is None, time


def _step(before: Moment, after: Moment) -> float:
    """Minutes between two hours. A day's hours may be numbered on, and so end at 23."""
    if before.day and before.style != "clock" and after.day != before.day:
        hours = (before.minute - after.minute) // 60 + 1
        if hours == 23 and after.minute <= 60 and may_change_clocks(before.day, forward=True):
            return after.wall_time - before.wall_time - 60
    return after.instant[0] - before.instant[0]


def _skips_leap_day(before: Moment, after: Moment) -> bool:
    """Planning data often has 8,760 hours in every year. 28 February may end at 29's 00:00."""
    if not (before.day and after.day and isleap(after.day.year)):
        return False
    ends_28th = (before.day.month, before.day.day) == (2, 28) or before.minute == 0
    return ends_28th and (after.day.month, after.day.day) == (3, 1) and after.minute <= 60


def _clock_change(moment: Moment, moments: Iterable[Moment], forward: bool) -> bool:
    """Whether the clocks may skip the hour after `moment`, or show `moment` twice."""
    if moment.offset is not None or moment.minute + 60 * forward not in NIGHT:
        return False
    if moment.day:
        return may_change_clocks(moment.day, forward)
    minutes = {other.minute for other in moments}
    whole_day = max(minutes) - min(minutes) == DAY - 60 and len(minutes) == 24 - forward
    return whole_day and moment.style != "number"


def _may_skip_an_hour(span: Moment, moments: Iterable[Moment]) -> bool:
    return _clock_change(span._replace(minute=span.minute // 60 * 60), moments, forward=True)


def _mark_flagged_hours(
    texts: Sequence[str], standard: Sequence[bool], moments: dict[str, Moment]
) -> list[str]:
    """Of a night hour that comes in both daylight and standard time, the second gets its `*`."""
    seen = set(zip(texts, standard, strict=True))
    twice = {
        text
        for text, moment in moments.items()
        if {(text, False), (text, True)} <= seen and moment.minute <= NIGHT[-1]
    }
    moments |= {text + "*": moments[text]._replace(second=True) for text in twice}
    return [t + "*" * (later and t in twice) for t, later in zip(texts, standard, strict=True)]


def _mark_second_hours(
    texts: Sequence[str], keys: Iterable[Hashable], moments: dict[str, Moment]
) -> list[str]:
    """Where the clocks go back, an hour's second row gets its own label, added to `moments`."""
    twice = {
        text
        for text, moment in moments.items()
        if not moment.second and _clock_change(moment, moments.values(), forward=False)
    }
    marked = list(texts)
    seen: Counter[tuple[str, Hashable]] = Counter()
    repeated: dict[object, str] = {}  # by day, which has one such hour at most
    for row, (text, key) in enumerate(zip(texts, keys, strict=False) if twice else ()):
        if text in twice:
            seen[text, key] += 1
            if seen[text, key] == 2 and repeated.setdefault(moments[text].day, text) == text:
                marked[row] = text + "*"
    for text in repeated.values():
        moments[text + "*"] = moments[text]._replace(second=True)
        _warn(f"hour {text} comes twice; taken as the clocks going back, with {text}* the later")
    return marked


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
