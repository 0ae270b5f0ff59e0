"""Checks of single arguments, with messages in the user's terms."""

from collections.abc import Sequence
from math import isfinite
from numbers import Real
from typing import TypeVar

from pybid.data.errors import InputError

Choice = TypeVar("Choice", bound=str)


def one_of(name: str, value: object, choices: Sequence[Choice]) -> Choice:
    for choice in choices:
        if str(value).lower() == choice:
            return choice
    raise InputError(f"{name} is {value!r}; choose from {', '.join(choices)}")


def number(name: str, value: object, *, above: float | None = None) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if above is not None and float(value) <= above:
        raise InputError(f"{name} must be above {above:g}, not {value}")
    return float(value)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not number(name, value).is_integer() or not least <= number(name, value) <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value}")
    return int(number(name, value))
