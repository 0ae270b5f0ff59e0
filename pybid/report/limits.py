"""The branches, contingencies, interfaces and limits on output that bind, by name."""

import pandas as pd

from pybid.data.devices import loss_in_words
from pybid.data.results import ResultData
from pybid.report.reading import has, hours_of
from pybid.report.words import CENT, count, figure

_MOST_NAMED = 4


def names(lines: pd.DataFrame) -> list[str]:
    """Of `explain`'s rows. An interface has no branch and no buses."""
    found = []
    for row in lines.itertuples():
        branch = f"branch {row.branch} (bus {row.from_bus} to {row.to_bus})"
        if row.kind == "interface":
            found.append(f"interface {row.interface}")
        elif row.kind == "contingency":
            found.append(f"{branch} after {loss_in_words(row.contingency)}")
        else:
            found.append(f"the angle across {branch}" if row.kind == "angle" else branch)
    return found


def binding(result: ResultData) -> pd.DataFrame:
    """`hour`, `name` and `shadow_price`. Only `explain` has those of branches and contingencies."""
    if has(result, "lines"):
        return result.lines.assign(name=names(result.lines))
    if "lines" not in result.frames and has(result, "interfaces"):
        priced = result.interfaces[result.interfaces["shadow_price"] > 0]
        return priced.assign(name=[f"interface {name}" for name in priced["interface"]])
    return pd.DataFrame(columns=["hour", "name", "shadow_price"])


def in_words(result: ResultData) -> str:
    """The dearest first."""
    rows = binding(result)
    if has(result, "limits"):
        priced = result.limits[result.limits["shadow_price"] > 0]
        own = priced.assign(name="the limit " + priced["limit"])[["hour", "name", "shadow_price"]]
        rows = pd.concat([rows, own]) if len(rows) else own
    ranked = rows.groupby("name")["shadow_price"].sum().sort_values(ascending=False).index
    sentences = []
    for name in ranked[:_MOST_NAMED]:
        own = rows[rows["name"] == name]
        top = figure(own["shadow_price"].max())
        top = f"up to {top}" if len(own) > 1 else top
        sentences.append(
            f"{name[0].upper()}{name[1:]} binds in {hours_of(result, own['hour'])}, "
            f"with a shadow price of {top}."
        )
    if more := len(ranked[_MOST_NAMED:]):
        sentences.append(f"So {'do' if more > 1 else 'does'} {count(more, 'other limit')}.")
    if (
        result.options.get("contingencies")
        and has(result, "flows")
        and "lines" not in result.frames
    ):
        lmp = result.prices.groupby("hour")["lmp"]
        if (lmp.max() - lmp.min() > CENT).any():
            sentences.append("A contingency may bind, which pybid explain would name.")
    return " ".join(sentences)
