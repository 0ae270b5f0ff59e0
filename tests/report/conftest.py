import warnings

import pandas as pd
import pytest

import pybid


@pytest.fixture(scope="session")
def day_bid():
    """Three hours on a congested network, of which the second can't be served."""
    load = pd.DataFrame({"hour": ["HE01", "HE02", "HE03"], "factor": [0.7, 9.0, 1.0]})
    with warnings.catch_warnings(action="ignore"):
        return pybid.bid("paper3_tight", [1], model="dc", load=load, workers=1)


@pytest.fixture(scope="session")
def town_dc():
    with warnings.catch_warnings(action="error"):
        return pybid.explain("town6", model="dc", workers=1)


@pytest.fixture(scope="session")
def town_ac():
    with warnings.catch_warnings(action="ignore"):
        return pybid.clear("town6", workers=1)
