"""pglib-uc's RTS-GMLC days as markets, cut short, simplified, or put back on their network."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import pybid

WORDS = {"plain", "dc", "ptdf", "n1"}


def variant(path, hours, name):
    """The first `hours` of the file at `path`. `name` is "as is", or words such as "plain dc".

    `plain` has no reserve, and each unit's coldest start cost alone. `dc` and `ptdf` have
    RTS-GMLC's AC branches, from the folder `rts-gmlc-source` beside `pglib-uc`. `n1` has those, and
    the loss of each as a contingency.
    """
    path, words = Path(path), set() if name == "as is" else set(name.split())
    if words - WORDS:
        raise ValueError(f"there is no variant {name!r}")
    data = _first_hours(json.loads(path.read_text()), hours)
    if "plain" in words:
        data["reserves"] = [0] * hours
        for unit in data["thermal_generators"].values():
            unit["startup"] = unit["startup"][-1:]
    with TemporaryDirectory() as folder:
        (cut := Path(folder, path.name)).write_text(json.dumps(data))
        market = pybid.read_market(cut)
    if words - {"plain"}:
        _on_network(market, path.resolve().parents[2] / "rts-gmlc-source/SourceData")
        market.load = pd.DataFrame({"hour": range(1, hours + 1), "load": data["demand"]})
    if "n1" in words:
        market.contingencies = pd.DataFrame({"branch": market.branches.index})
    return market


def _first_hours(data, hours):
    for unit in data["renewable_generators"].values():
        for key in ("power_output_minimum", "power_output_maximum"):
            unit[key] = unit[key][:hours]
    return data | {"time_periods": hours} | {k: data[k][:hours] for k in ("demand", "reserves")}


def _on_network(market, folder):
    buses, branches = (pd.read_csv(folder / name) for name in ("bus.csv", "branch.csv"))
    branches.index += 1
    market.units["bus"] = [int(name.partition("_")[0]) for name in market.units.name]
    market.buses = buses.set_index("Bus ID")["MW Load"].to_frame("pd")
    market.branches = pd.DataFrame(
        {
            "from_bus": branches["From Bus"],
            "to_bus": branches["To Bus"],
            "x": branches["X"] * branches["Tr Ratio"].replace(0, 1),
            "limit": branches["Cont Rating"],
            "emergency_limit": branches["LTE Rating"],
        }
    )
