"""Numbers and lists as they stand in a sentence."""

from collections.abc import Iterable
from math import isfinite
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

CENT = 0.005  # a smaller sum prints as nothing
_SMALL = 0.1  # a column with nothing larger than this needs more digits
_NOISE = 5e-5


def figure(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def dollars(value: float, sign: str = "$") -> str:
    """Or another currency. Cents only where they matter."""
    if not isfinite(value):
        return "an unknown sum"
    text = figure(value, 0 if abs(value) >= 10_000 else 2)
    sign += " " * sign.isalpha()
    return f"−{sign}{text[1:]}" if text.startswith("−") else f"{sign}{text}"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """For example "1, 2 and 3"."""
    names = [str(item) for item in items]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def duration(hours: float) -> str:
    """For example "24 hours", or "45 minutes"."""
    if 0 < hours < 1:
        return f"{60 * hours:g} minutes"
    return "1 hour" if round(hours, 2) == 1 else f"{round(hours, 2):,g} hours"


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def printable(text: object) -> str:
    """Users' text must not be able to steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def cells(heading: str, column: "pd.Series", blank: str) -> list[str]:
    is_small = column.dtype.kind == "f" and _NOISE < column.abs().max() < _SMALL
    digits = 4 if is_small or heading == "probability" else 2

    def shown(value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return figure(value, digits) if isinstance(value, float) else printable(value)

    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [blank if is_blank else shown(value) for value, is_blank in pairs]


def shortened(text: object, most: int) -> str:
    letters = printable(text)
    return letters if len(letters) <= most else letters[: most - 1] + "…"
