"""Text and frames as HTML. All that comes from a user's file passes through `text`."""

from collections.abc import Iterable, Sequence
from html import escape

import pandas as pd

from pybid.report.html.content import Answer, Listing
from pybid.report.reading import is_told
from pybid.report.words import figure

MOST_WARNINGS = 30
_LONG_TEXT = 40  # letters; a longer cell wraps
_SMALL = 0.1  # a column with nothing larger than this needs more digits


def text(value: object) -> str:
    return escape("".join(letter if letter.isprintable() else " " for letter in str(value)))


def table(frame: pd.DataFrame, most_rows: int, mw_digits: int = 2) -> str:
    shown = frame.head(most_rows)
    columns = [_column(str(name), column, mw_digits) for name, column in shown.items()]
    head, *body = ("<tr>" + "".join(row) + "</tr>" for row in zip(*columns, strict=True))
    rest = f"<p class='more'>The first {most_rows:,} of {len(frame):,} rows.</p>"
    return (
        f"<div class='scroll' tabindex='0'><table><thead>{head}</thead><tbody>{''.join(body)}"
        f"</tbody></table></div>{rest if len(frame) > most_rows else ''}"
    )


def _column(name: str, column: pd.Series, mw_digits: int) -> list[str]:
    kind = column.dtype.kind
    needs_digits = name == "probability" or (kind == "f" and 0 < column.abs().max() < _SMALL)
    digits = 4 if needs_digits else mw_digits if name.startswith("MW") else 2

    def shown(value: object) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return "–"
        if isinstance(value, bool):
            return "yes" if value else "no"
        return figure(value, digits) if isinstance(value, float) else str(value)

    cells = [shown(value) for value in column.tolist()]
    is_long = max(map(len, cells), default=0) > _LONG_TEXT
    style = "number" if kind in "iuf" else "prose" if is_long else "word"
    head = f"<th class='{style}'>{text(name)}</th>"
    return [head, *(f"<td class='{style}'>{text(cell)}</td>" for cell in cells)]


def listing(shown: Listing, most_rows: int) -> str:
    rows = table(shown.frame, most_rows, shown.mw_digits)
    if shown.is_folded:
        return f"<details><summary>{text(shown.title)}</summary>{rows}</details>"
    return f"<h3>{text(shown.title)}</h3>{rows}" if shown.title else rows


def pairs(items: Iterable[tuple[str, str]], style: str) -> str:
    rows = "".join(f"<div><dt>{text(a)}</dt><dd>{text(b)}</dd></div>" for a, b in items if b)
    return f"<dl class='{style}'>{rows}</dl>" if rows else ""


def warnings(notes: Sequence[str]) -> str:
    if not notes:
        return ""
    more = [f"and {len(notes) - MOST_WARNINGS:,} more"] if len(notes) > MOST_WARNINGS else []
    items = "".join(f"<li>{text(note)}</li>" for note in [*notes[:MOST_WARNINGS], *more])
    return (
        f"<details class='warnings'{' open' if len(notes) <= 3 else ''}>"
        f"<summary>Warnings ({len(notes):,})</summary><ul>{items}</ul></details>"
    )


def answer(shown: Answer, notes: Sequence[str], most_rows: int) -> str:
    """All but the headline."""
    rows = listing(shown.listing, most_rows) if shown.listing else ""
    said = " ".join(words for _, words in shown.points)
    notes = [note for note in notes if not is_told(note, said)]
    return pairs(shown.figures, "figures") + pairs(shown.points, "points") + warnings(notes) + rows
