"""Reservoirs and limits: python benchmarks/plant.py [PART ...]

It needs PyPSA. `examples` reads the .nc files in the folder that EXAMPLES names, and `solar`
reads RTS-GMLC's source data in DATA.
"""

import logging
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from harness import heading, measure, row, run_parts, verdict

import pybid

DATA = Path(os.environ.get("DATA", Path(__file__).parents[2] / "shared/data"))
DC = {"model": "dc", "workers": 1, "engine": "embedded"}
GAP = 1e-3
logging.disable(logging.WARNING)


def hydro_thermal(buses, *, is_committed, hours=168):
    """A meshed ring. Each bus has load and gas; some have coal, wind, a reservoir or a pump."""
    rng, net = np.random.default_rng(0), pypsa.Network()
    net.set_snapshots(pd.date_range("2030-01-07", periods=hours, freq="h"))
    net.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    net.add("Bus", names := [f"bus {n}" for n in range(buses)], v_nom=380)
    shape = 0.75 - 0.25 * np.cos(np.arange(hours) * 2 * np.pi / 24)
    for n, bus in enumerate(names):
        for far in (1, 3)[: 1 + (n % 2 == 0)]:
            ends = {"bus0": bus, "bus1": names[(n + far) % buses]}
            net.add("Line", f"line {n}+{far}", **ends, x=rng.uniform(10, 30), s_nom=220)
        net.add("Load", f"load {n}", bus=bus, p_set=shape * rng.uniform(150, 350))
        gas = {"carrier": "gas", "efficiency": 0.5, "marginal_cost": rng.uniform(60, 110)}
        net.add("Generator", f"gas {n}", bus=bus, p_nom=350, **gas)
        if n % 2 == 0:
            coal = {"carrier": "coal", "efficiency": 0.38, "marginal_cost": rng.uniform(20, 35)}
            if is_committed:
                coal |= {"committable": True, "p_min_pu": 0.4, "start_up_cost": 9000}
                coal |= {"min_up_time": 6, "min_down_time": 4, "up_time_before": 6}
            net.add("Generator", f"coal {n}", bus=bus, p_nom=260, **coal)
        if n % 3 == 0:
            wind = np.abs(np.sin(rng.normal(0, 0.1, hours).cumsum()))
            net.add("Generator", f"wind {n}", bus=bus, p_nom=200, p_max_pu=wind)
        if n % 3 == 1:
            dam = {"p_min_pu": 0, "max_hours": 40, "efficiency_dispatch": 0.9}
            dam |= {"inflow": rng.uniform(30, 90, hours), "cyclic_state_of_charge": True}
            net.add("StorageUnit", f"dam {n}", bus=bus, p_nom=180, **dam)
        if n % 6 == 2:
            pump = {"max_hours": 8, "efficiency_store": 0.87, "efficiency_dispatch": 0.87}
            net.add("StorageUnit", f"pump {n}", bus=bus, p_nom=100, **pump)
    cap = {"carrier_attribute": "co2_emissions", "sense": "<=", "constant": 105 * buses * hours}
    net.add("GlobalConstraint", "emissions", **cap)
    return net


def by_pypsa(net):
    options = {"mip_rel_gap": GAP, "threads": 1}
    net.optimize(log_to_console=False, solver_options=options, io_api="direct")
    return net.objective


def by_pybid(net):
    return pybid.clear(net, gap=GAP, **DC).summary.cost.sum(skipna=False)


def _timed(solve, build, *arguments, **keywords):
    """After a small network has warmed the tool up. pybid's time includes reading the network."""
    solve(hydro_thermal(4, is_committed=True, hours=4))
    net, began = build(*arguments, **keywords), time.perf_counter()
    return solve(net), time.perf_counter() - began


def _beside(name, build, *arguments, **keywords):
    (theirs, slow), (ours, fast) = (
        measure(_timed, solve, build, *arguments, **keywords).value
        for solve in (by_pypsa, by_pybid)
    )
    row(
        name,
        f"{slow:.2f} s",
        f"{fast:.2f} s",
        f"{slow / fast:.1f}",
        f"{theirs:,.0f}",
        f"{ours:,.0f}",
    )


def week():
    heading("168 hours", "PyPSA", "pybid", "speed-up (target 3)", "PyPSA's cost", "pybid's")
    for buses, is_committed in ((12, False), (30, False), (60, False), (12, True)):
        name = f"{buses} buses" + ", with commitment" * is_committed
        _beside(name, hydro_thermal, buses, is_committed=is_committed)


def examples():
    heading("network", "PyPSA", "pybid", "speed-up", "PyPSA's cost", "pybid's")
    for file in sorted(Path(os.environ["EXAMPLES"]).glob("*.nc")):
        _beside(file.stem, pypsa.Network, file)


def solar():
    whole = pybid.read_market(DATA / "rts-gmlc-source")
    without = whole.copy()
    without.storage = whole.storage.query("name != '212_CSP_HEAD_STORAGE'")
    assert without.notes == whole.notes  # which reads it, before the clock starts
    heading("RTS-GMLC's day", "without solar thermal", "with it", "ratio")
    seconds = []
    for day in ("01-27", "03-05", "05-05", "07-06", "09-20", "11-25"):
        for market in (without, whole):
            began = time.perf_counter()
            pybid.clear(market, start=f"2020-{day}", hours=24, gap=GAP, **DC)
            seconds.append(time.perf_counter() - began)
        row(day, *(f"{each:.1f} s" for each in seconds[-2:]), f"{seconds[-1] / seconds[-2]:.2f}")
    ratio = np.exp(np.diff(np.log(seconds))[::2].mean())
    row("geometric mean", "", "", f"{ratio:.2f}, {verdict(ratio <= 1.2)}")


if __name__ == "__main__":
    run_parts([week, examples, solar])
