import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# A shell's background job ignores Ctrl-C, and so would the tests of it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and users' files that may lie beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("../shared is absent")
    return SHARED
