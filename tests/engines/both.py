"""Runs a test on both engines. The Julia half skips, with the reason, where it is not set up."""

import pytest

from pybid.data.errors import InputError
from pybid.engines.julia.environment import require_julia


def _why_not_julia():
    try:
        require_julia()
    except InputError as error:
        return str(error)
    return ""


_REASON = _why_not_julia()
needs_julia = pytest.mark.skipif(bool(_REASON), reason=_REASON)
on_both_engines = pytest.mark.parametrize(
    "engine", ["embedded", pytest.param("julia", marks=needs_julia)]
)
