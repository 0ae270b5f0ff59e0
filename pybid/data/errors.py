"""The error and the warning that users are meant to see, and words that their messages share."""

import importlib
import re
from collections.abc import Sequence
from typing import Any

from pybid.data.advice import install_command


class InputError(ValueError):
    """Bad input. The message is one line: what was found, where, and what to do next."""


class ResultWarning(UserWarning):
    """One of a result's `warnings`."""


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def first_few(names: Sequence[object], count: int = 3) -> str:
    more = f" and {len(names) - count:,} more" if len(names) > count else ""
    return ", ".join(map(str, names[:count])) + more


def reason(error: BaseException) -> str:
    """Another library's error, on one line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return re.sub(r"\s+", " ", text)[:200]


def missing_extra(extra: str, purpose: str) -> InputError:
    return InputError(f"{purpose} needs the extra '{extra}': {install_command(extra)}")


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise missing_extra(extra, purpose) from None
