"""Egret and PyPSA on a pglib-uc day: python peers.py TOOL FILE HOURS VARIANT GAP

It imports nothing of pybid, so it runs in an environment with gridx-egret, pypsa and highspy.
The variants are those of tests/pglib_uc.py. It prints the seconds and the cost, as JSON.
"""

import json
import logging
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd


def day(path, hours, words):
    data = json.loads(path.read_text())
    for unit in data["renewable_generators"].values():
        for key in ("power_output_minimum", "power_output_maximum"):
            unit[key] = unit[key][:hours]
    for unit in data["thermal_generators"].values() if "plain" in words else ():
        unit["startup"] = unit["startup"][-1:]
    reserves = [0] * hours if "plain" in words else data["reserves"][:hours]
    return data | {"time_periods": hours, "demand": data["demand"][:hours], "reserves": reserves}


def network(path):
    folder = path.resolve().parents[2] / "rts-gmlc-source/SourceData"
    load = pd.read_csv(folder / "bus.csv", dtype={"Bus ID": str}).set_index("Bus ID")["MW Load"]
    lines = pd.read_csv(folder / "branch.csv", dtype={"From Bus": str, "To Bus": str})
    lines["X"] *= lines["Tr Ratio"].replace(0, 1)
    return load / load.sum(), lines.set_index("UID")


def egret():
    from egret.models.unit_commitment import solve_unit_commitment
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.environ import SolverFactory

    def solve(path, data, words, gap):
        with TemporaryDirectory() as folder:
            (cut := Path(folder, path.name)).write_text(json.dumps(data))
            model = create_ModelData(str(cut))
        if words & {"ptdf", "n1"}:
            _egret_network(model.data, *network(path), data["demand"], "n1" in words)
        solver = SolverFactory("appsi_highs")  # the one of Pyomo's two that takes a warm start
        solver.name, solver.reset = "highs", lambda: None
        options = {"mip_rel_gap": gap, "threads": 1}
        with _taking(solver):
            done = solve_unit_commitment(model, solver, solver_tee=False, solver_options=options)
        return done.data["system"]["total_cost"]

    return solve


def _taking(solver):
    """Egret 0.6 takes only Pyomo's older solver classes."""
    from unittest.mock import patch

    return patch("egret.common.solver_interface.po.base.OptSolver", type(solver))


def _egret_network(model, shares, lines, demand, is_secure):
    import networkx as nx

    elements = model["elements"]
    model["system"] |= {"reference_bus": shares.index[0], "baseMVA": 100.0}
    elements["bus"] = {bus: {"base_kv": 230.0} for bus in shares.index}
    series = {bus: [share * mw for mw in demand] for bus, share in shares.items()}
    elements["load"] = {
        bus: {"bus": bus, "in_service": True, "p_load": {"data_type": "time_series", "values": mw}}
        for bus, mw in series.items()
    }
    for name, unit in elements["generator"].items():
        unit["bus"] = name.partition("_")[0]
    for name, line in lines.iterrows():
        elements["branch"][name] = {
            "from_bus": line["From Bus"],
            "to_bus": line["To Bus"],
            "in_service": True,
            "reactance": line["X"],
            "resistance": 0.0,
            "charging_susceptance": 0.0,
            "branch_type": "line",
            "angle_diff_min": None,
            "angle_diff_max": None,
            **dict.fromkeys(("rating_short_term", "rating_emergency"), line["LTE Rating"]),
            "rating_long_term": line["Cont Rating"],
        }
    if is_secure:
        ends = list(zip(lines["From Bus"], lines["To Bus"], strict=True))
        bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
        kept = [n for n, pair in zip(lines.index, ends, strict=True) if {*pair} not in bridges]
        elements["contingency"] = {name: {"branch_contingency": name} for name in kept}


def pypsa():
    import pypsa

    def solve(path, data, words, gap):
        """PyPSA has no reserve and one start cost, so this is for the plain variants."""
        grid, hours = pypsa.Network(), range(data["time_periods"])
        grid.set_snapshots(hours)
        grid.add("Bus", "all")
        grid.add("Load", "all", bus="all", p_set=pd.Series(data["demand"]))
        for name, unit in data["renewable_generators"].items():
            least, most = (pd.Series(unit[f"power_output_{n}"]) for n in ("minimum", "maximum"))
            grid.add("Generator", name, bus="all", p_nom=1.0, p_min_pu=least, p_max_pu=most)
        for name, unit in data["thermal_generators"].items():
            grid.add("Generator", name, bus="all", committable=True, **_pypsa_unit(unit))
        options = {"mip_rel_gap": gap, "threads": 1, "output_flag": False}
        model = grid.optimize.create_model(include_objective_constant=False)
        _pypsa_curves(model, data["thermal_generators"])
        grid.optimize.solve_model(solver_name="highs", solver_options=options, io_api="direct")
        return grid.objective

    return solve


def _pypsa_unit(unit):
    most = unit["power_output_maximum"]
    ramps = {"up": "up", "down": "down", "start_up": "startup", "shut_down": "shutdown"}
    return {
        "p_nom": most,
        "p_min_pu": unit["power_output_minimum"] / most,
        "p_init": unit["power_output_t0"],
        "start_up_cost": unit["startup"][0]["cost"],
        "min_up_time": unit["time_up_minimum"],
        "min_down_time": unit["time_down_minimum"],
        "up_time_before": unit["time_up_t0"],
        "down_time_before": unit["time_down_t0"],
        **{f"ramp_limit_{n}": min(unit[f"ramp_{own}_limit"] / most, 1) for n, own in ramps.items()},
    }


def _pypsa_curves(model, units):
    """Each unit's cost lies above every piece's line, which counts only while it is on."""
    import xarray as xr

    points = {name: pd.DataFrame(unit["piecewise_production"]) for name, unit in units.items()}
    slope = pd.DataFrame({n: (p.cost.diff() / p.mw.diff())[1:] for n, p in points.items()})
    start = pd.DataFrame({n: p.cost[1:] - slope[n] * p.mw[1:] for n, p in points.items()})
    slope, start = (xr.DataArray(each, dims=("piece", "name")) for each in (slope, start))
    on, mw = (model[f"Generator-{part}"].sel(name=list(units)) for part in ("status", "p"))
    cost = model.add_variables(coords=on.coords, name="running cost")
    model.add_constraints(cost - slope * mw - start * on >= 0, name="curves")
    if must_run := [name for name, unit in units.items() if unit["must_run"]]:
        model.add_constraints(on.sel(name=must_run) == 1, name="must run")
    model.objective += cost.sum()


if __name__ == "__main__":
    tool, path, hours, variant, gap = sys.argv[1:]
    warnings.simplefilter("ignore")
    logging.disable()
    solve, words = {"egret": egret, "pypsa": pypsa}[tool](), set(variant.split())
    began, processor = time.perf_counter(), time.process_time()
    cost = solve(Path(path), day(Path(path), int(hours), words), words, float(gap))
    times = {"seconds": time.perf_counter() - began, "processor": time.process_time() - processor}
    print(json.dumps({**times, "cost": cost}))
