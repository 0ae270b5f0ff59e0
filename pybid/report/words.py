"""Numbers and lists as they stand in a sentence."""

from collections.abc import Iterable
from math import isfinite

CENT = 0.005  # a smaller sum prints as nothing


def figure(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")


def dollars(value: float) -> str:
    """Cents only where they matter."""
    if not isfinite(value):
        return "an unknown sum"
    text = figure(value, 0 if abs(value) >= 10_000 else 2)
    return f"−${text[1:]}" if text.startswith("−") else f"${text}"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """For example "1, 2 and 3"."""
    names = [str(item) for item in items]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def shortened(text: object, most: int) -> str:
    letters = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return letters if len(letters) <= most else letters[: most - 1] + "…"
