"""Two results lined up row by row, and every cell that differs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pybid.data.errors import InputError, first_few
from pybid.data.results import ResultData, currency_sign, name_hours

# What tells a frame's rows of one hour apart, in the order in which a key has them.
_KEYS: tuple[str, ...] = (
    "day",
    "strategy",
    "scenario",
    "outcome",
    "model",
    "start",
    "step",
    "company",
    "unit",
)
_KEYS += ("interface", "branch", "contingency", "product", "side", "block", "segment")
_KEYS += ("hours_off", "name", "bus")
_PASSED_OVER = {"hour", "name", "seconds", "clearings", "engine", "reason", "note", "finding"}
_NOT_COMPARED = "remarks", "curves"  # words, and points for a picture
_SAME = 1e-6
_COLUMNS = ["frame", "hour", "key", "column", "before", "after"]


def refuse_incomparable(before: ResultData, after: ResultData) -> None:
    cause = _other_command(before, after) or _other_hours(before, after)
    if cause := cause or _other_network(before, after) or _other_currency(before, after):
        raise InputError(f"the two results can't be compared: {cause}")


def _other_command(before: ResultData, after: ResultData) -> str:
    if before.command != after.command:
        return f"one is of {before.command} and the other of {after.command}; run one command twice"
    has_hours = "hour" in before.frames.get("summary", ())
    return "" if has_hours else f"those of {before.command} have no hours to line up"


def _other_currency(before: ResultData, after: ResultData) -> str:
    old, new = (each.options.get("currency") for each in (before, after))
    is_other = old and new and currency_sign(before) != currency_sign(after)
    return f"one is in {old} and the other in {new}" if is_other else ""


def _other_hours(before: ResultData, after: ResultData) -> str:
    old, new = (each.summary["hour"].unique().tolist() for each in (before, after))
    lone = [
        f"only {side} has {name_hours(own, places)}"
        for side, own, other in (("before", old, set(new)), ("after", new, set(old)))
        if (places := [at for at, hour in enumerate(own) if hour not in other])
    ]
    if not old and not new:
        return "neither has a finished hour"
    return f"their hours differ: {' and '.join(lone)}; run both on the same hours" if lone else ""


def _other_network(before: ResultData, after: ResultData) -> str:
    """An edited network keeps most of its buses and branches, whatever it is called."""
    for frame, columns, what in (
        ("prices", ["bus"], "buses"),
        ("flows", ["from_bus", "to_bus"], "branches"),
    ):
        old, new = (
            {frozenset(row) for row in _distinct(each, frame, columns).to_numpy().tolist()}
            for each in (before, after)
        )
        if old and new and 2 * len(old & new) < max(len(old), len(new)):
            names = " and ".join(str(each.options.get("case")) for each in (before, after))
            return (
                f"{names} are different networks, with {len(old & new)} of "
                f"{max(len(old), len(new))} {what} in common"
            )
    return ""


def _distinct(result: ResultData, frame: str, columns: list[str]) -> pd.DataFrame:
    rows = result.frames.get(frame, pd.DataFrame()).reindex(columns=columns)
    return rows.dropna().drop_duplicates()


def with_the_numbers_of(before: ResultData, after: ResultData) -> tuple[ResultData, list[str]]:
    """Where a number has come to mean another unit or branch, they go by their names and ends."""
    frames, notes = dict(after.frames), []
    if "prices" not in frames and before.options.get("case") != after.options.get("case"):
        notes.append(
            "the cases differ in name, and these results don't show if they are one network"
        )
    for frame, number, marks, how in (
        ("dispatch", "unit", ["name"], "names"),
        ("flows", "branch", ["from_bus", "to_bus"], "buses"),
    ):
        old, new = (_marked(_distinct(e, frame, [number, *marks]), marks) for e in (before, after))
        taken = {at: mark[:-1] for mark, at in old.items()}
        is_reused = any(taken.get(at, mark[:-1]) != mark[:-1] for mark, at in new.items())
        is_renamed = number == "unit" and all(old.get(mark, at) == at for mark, at in new.items())
        if is_renamed or not is_reused:
            continue
        numbers = {at: old.get(mark, f"new {at}") for mark, at in new.items()}
        moved = first_few([f"{at} as {was}" for at, was in numbers.items() if at != was])
        notes.append(f"the {number} numbers differ; by their {how}, after's are shown so: {moved}")
        for name in (name for name in frames if number in frames[name]):
            column = frames[name][number].astype(object).map(lambda at, to=numbers: to.get(at, at))
            frames[name] = frames[name].assign(**{number: column})
    return replace(after, frames=frames), notes


def _marked(rows: pd.DataFrame, marks: list[str]) -> dict[tuple[Any, ...], Any]:
    """Each number by its marks, and by its place among those that share them."""
    rows = rows.assign(place=rows.groupby(marks).cumcount())
    return {tuple(rest): number for number, *rest in rows.astype(object).to_numpy().tolist()}


def between(before: ResultData, after: ResultData) -> dict[str, pd.DataFrame]:
    """The frames `changes`, of figures, and `texts`, of words such as a status."""
    found: dict[bool, list[pd.DataFrame]] = {True: [], False: []}
    for name in (name for name in {**before.frames, **after.frames} if name not in _NOT_COMPARED):
        for is_figure, rows in _differing(before.frames.get(name), after.frames.get(name)):
            found[is_figure].append(rows.assign(frame=name))
    changes, texts = (
        pd.concat(found[kind], ignore_index=True)[_COLUMNS]
        if found[kind]
        else pd.DataFrame(columns=_COLUMNS)
        for kind in (True, False)
    )
    changes = changes.astype({"before": float, "after": float})
    changes["change"] = changes["after"] - changes["before"]
    for frame in (changes, texts):
        frame["hour"] = (
            frame["hour"].infer_objects() if frame["hour"].notna().all() else frame["hour"]
        )
    return {"changes": changes, "texts": texts}


def _keys_of(frame: pd.DataFrame) -> list[str]:
    """A unit's name and its bus are none."""
    keys = [name for name in _KEYS if name in frame and frame[name].dtype != bool]
    if "per" in frame:  # and elsewhere a limit is a figure
        return [*keys, "limit"]
    if "unit" in keys:
        return [name for name in keys if name not in ("name", "bus")]
    return keys


def _differing(
    old: pd.DataFrame | None, new: pd.DataFrame | None
) -> Iterator[tuple[bool, pd.DataFrame]]:
    """By column: whether it holds figures, and the rows in which it differs."""
    given = [frame for frame in (old, new) if frame is not None]
    keys = [key for key in _keys_of(given[0]) if key in given[-1]]
    index = ["hour"] * ("hour" in given[0]) + keys

    def indexed(frame: pd.DataFrame | None) -> pd.DataFrame:
        rows = (given[0].iloc[:0] if frame is None else frame).astype(dict.fromkeys(index, object))
        repeat = rows.groupby(index, sort=False, dropna=False).cumcount() if index else rows.index
        return rows.assign(_repeat=np.asarray(repeat)).set_index([*index, "_repeat"])

    old, new = indexed(old), indexed(new)
    rows = old.index.append(new.index[~new.index.isin(old.index)])
    is_in_both = rows.isin(old.index) & rows.isin(new.index)
    places = rows.to_frame(index=False)
    columns = [name for name in dict.fromkeys([*old, *new]) if name not in _PASSED_OVER]
    old, new = (frame.reindex(index=rows, columns=columns) for frame in (old, new))
    for column in columns:
        was, now = old[column], new[column]
        kinds = {pd.api.types.infer_dtype(cells) for cells in (was, now)}
        is_figure = not column.endswith(("bus", "hour")) and not {"string", "mixed-integer"} & kinds
        if is_figure:
            was, now = was.astype(float), now.astype(float)
            differs = ~np.isclose(was, now, 1e-9, _SAME, equal_nan=True)
        else:
            differs = (was.notna() & now.notna() & (was != now)).to_numpy(bool) & is_in_both
        if differs.any():
            own = places[differs]
            cells = {"before": was.to_numpy()[differs], "after": now.to_numpy()[differs]}
            about = {"hour": own.get("hour"), "key": _key(own[keys])}
            yield is_figure, pd.DataFrame({**about, "column": column, **cells}, own.index)


def _key(rows: pd.DataFrame) -> pd.Series:
    """One label stays as it is, so that `key == 3` finds bus 3."""
    labels = rows.to_numpy(object).tolist()
    joined = [own[0] if len(own) == 1 else ", ".join(map(str, own)) for own in labels]
    return pd.Series(joined, rows.index, dtype=object)
