"""What a page says. Every string here is plain text, and is escaped when it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from pybid.report.plots.panel import Panel


@dataclass(frozen=True, eq=False)
class Listing:
    title: str
    frame: pd.DataFrame
    is_folded: bool = False
    mw_digits: int = 2  # of the columns whose headings begin with "MW"


def columns(title: str, frame: pd.DataFrame, headings: Mapping[str, str]) -> Listing:
    """Those of these columns that the frame has, under their headings."""
    return Listing(
        title, frame[[name for name in headings if name in frame]].rename(columns=headings)
    )


@dataclass(frozen=True)
class Answer:
    """The top of the page: one sentence, a few figures, and short answers to short questions."""

    headline: str
    figures: Sequence[tuple[str, str]] = ()  # label, value
    points: Sequence[tuple[str, str]] = ()  # question, answer
    listing: Listing | None = None


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    panels: Sequence[Panel] = ()
    listings: Sequence[Listing] = ()
