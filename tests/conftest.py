import gc
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

gc.set_threshold(50_000)  # the heap is large, and each full collection walks all of it

# A shell's background job ignores Ctrl-C, and so would the tests of it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The files of a few long tests go first, so that no core is left idle at the end."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and users' files that may lie beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("../shared is absent")
    return SHARED
