"""Rows shorter than an hour: which hour each lies in, and its share of that hour."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pybid.data.arrays import Floats
from pybid.data.errors import InputError
from pybid.io.tables.clock import BEGINNING, ENDING, Part, Times
from pybid.io.tables.moments import Moment, span_start

RowError = Callable[[str, int], InputError]


def by_hour(
    times: Times, moments: dict[str, Moment], error: RowError
) -> tuple[Times, dict[str, Moment]]:
    """Times within an hour take the label of the one that begins it, or that ends it."""
    if not any(moment.minute % 60 or 0 < moment.length < 60 for moment in moments.values()):
        return times, moments
    ordered = sorted(moments.values(), key=lambda moment: moment.instant)
    steps = Counter(b.instant[0] - a.instant[0] for a, b in pairwise(ordered))
    step = max(filter(None, steps), key=steps.__getitem__, default=60)
    if all((moment.length or step) >= 60 for moment in ordered):
        return times, moments
    begins, ends = (not moment.minute % 60 for moment in (ordered[0], ordered[-1]))
    edge = BEGINNING if ordered[0].length else times.basis.edge
    if not edge and begins == ends:
        raise error(
            f"these times are {step:g} minutes apart, and could begin or end their intervals; "
            "head the column 'interval start' or 'interval end', and give whole hours",
            0,
        )
    edge = edge or (BEGINNING if begins else ENDING)
    way = 1 if edge == BEGINNING else -1
    whole = {m.instant: span_start(t) if m.length else t for t, m in moments.items()}
    hours, label, part = {}, {}, {}
    for text, moment in moments.items():
        start = way * moment.minute % 60
        instant = round(moment.instant[0] - way * start), moment.second
        if instant not in whole:
            raise error(_incomplete(text, step), times.texts.index(text))
        label[text] = whole[instant]
        part[text] = start, min(moment.length or step, 60)
        if not start:
            hours[label[text]] = moment._replace(length=0)
    texts, parts = [label[t] for t in times.texts], [part[t] for t in times.texts]
    return replace(times, texts=texts, parts=parts, basis=times.basis._replace(edge=edge)), hours


def shares(
    hours: Sequence[str], keys: Iterable[Hashable] | None, parts: Sequence[Part], error: RowError
) -> Floats:
    """A value holds until the next. With `keys`, the rows of each must fill their hour."""
    share = np.array([length for _, length in parts]) / 60
    groups: dict[Hashable, list[int]] = {}
    for row, key in enumerate(zip(hours, keys or (), strict=False)):
        groups.setdefault(key, []).append(row)
    for rows in groups.values():
        rows.sort(key=parts.__getitem__)
        edges = [parts[row][0] for row in rows] + [60]
        for row, (start, end) in zip(rows, pairwise(edges), strict=True):
            if start == end:
                raise error(
                    f"an interval of hour {hours[row]} is repeated", rows[rows.index(row) + 1]
                )
            if edges[0] or end - start > parts[row][1] + 1e-6:
                raise error(_incomplete(hours[row], parts[row][1]), row)
            share[row] = (end - start) / 60
    return share


def _incomplete(time: str, step: float) -> str:
    return f"rows are {step:g} minutes apart, but the hour at {time} lacks some; give whole hours"
