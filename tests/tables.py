"""Small tables and markets for the tests of scenarios, contracts, rules and ramps."""

from io import StringIO

import pandas as pd
import pytest

from tests.networks import line, market

MODELS = ["dc", "soc", "ac"]
quiet = pytest.mark.filterwarnings("ignore::pybid.ResultWarning")


def table(*lines):
    return pd.read_csv(StringIO("\n".join(lines)))


def by_factor(factors, probabilities=None):
    names = [f"s{number}" for number in range(len(factors))]
    chances = 1 / len(factors) if probabilities is None else probabilities
    return pd.DataFrame({"scenario": names, "probability": chances, "factor": factors})


def day(*factors):
    return pd.DataFrame({"hour": range(1, len(factors) + 1), "factor": factors})


def merit_order(load=130.0):
    """Two buses and no congestion. Units of 100 MW cost 10, 21 and 47 $/MWh."""
    units = [(1, 0, 100, 10, 0), (2, 0, 100, 21, 0), (2, 0, 100, 47, 0)]
    return market([0.0, load], units, [line(1, 2, r=0.002)])
