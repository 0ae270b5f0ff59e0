"""Plain-text tables and numbers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from pybid.data.results import name_hours
from pybid.report.reading import notes_in

_MOST_ROWS = 50


def money(value: float, digits: int = 2) -> str:
    return "-" if pd.isna(value) else f"{round(value, digits) + 0.0:,.{digits}f}"


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    left: Sequence[str] = (),
    most: int = _MOST_ROWS,
) -> str:
    """Columns are right-aligned, but for those named in `left`. Long tables lose their middle."""
    cells = [[_printable(cell) for cell in row] for row in rows]
    if len(cells) > most:
        cells[most // 2 : -most // 2] = [["…"] * len(header)]
    cells.insert(0, [_printable(name) for name in header])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligns = ["<" if name in left else ">" for name in header]
    return "\n".join(
        "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, aligns, widths, strict=True)).rstrip()
        for row in cells
    )


def _printable(cell: object) -> str:
    """Users' text must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(cell))


def remarks(summary: pd.DataFrame, columns: Sequence[str] = ("reason", "note")) -> list[str]:
    """Each remark in these columns once, with the hours that it holds for."""
    places: dict[str, list[int]] = defaultdict(list)
    for column in columns:
        for place, text in enumerate(summary[column]):
            for each in notes_in(text) if column == "note" else filter(None, [text]):
                places[each].append(place)
    labels = summary["hour"].tolist()
    lines = [f"{name_hours(labels, where)}: {text}." for text, where in places.items()]
    return [_printable(line[0].upper() + line[1:]) for line in lines[:_MOST_ROWS]]
