"""The reference markets' folders as plain inputs, read with nothing of pybid's."""

import re

import numpy as np
import pandas as pd


def plain_inputs(folder, **more):
    """`more` are the paths of other tables."""
    text = re.sub("%.*", "", (folder / "case.m").read_text())
    case = {"baseMVA": float(re.search(r"baseMVA = ([\d.]+)", text)[1])}
    for name, body in re.findall(r"mpc\.(\w+) = \[(.*?)\]", text, re.DOTALL):
        case[name] = np.loadtxt(body.replace(";", "").splitlines(), ndmin=2)
    names = re.findall(r"^\s*'(\w+)'", text.partition("gen_name")[2], re.MULTILINE)
    number = {name: at for at, name in enumerate(names, 1)}
    paths = {path.stem: path for path in folder.glob("*.csv")} | more
    tables = {name: pd.read_csv(path) for name, path in paths.items()}
    if "bus" not in tables["load"]:
        tables["load"] = _shared_among_buses(tables["load"].set_index("hour"), case["bus"])
    if "conditions" in tables:
        tables["conditions"] = tables["conditions"].melt("hour", None, "unit", "available")
    for table in tables.values():
        if "unit" in table:
            table["unit"] = [number.get(unit, unit) for unit in table.unit]
    return {"case": case, **tables}


def _shared_among_buses(by_area, buses):
    share = pd.Series(buses[:, 2]).groupby(buses[:, 6]).transform(lambda mw: mw / mw.sum())
    load = by_area[[f"area {area:g}" for area in buses[:, 6]]] * share.to_numpy()
    load.columns = buses[:, 0].astype(int)
    return load.reset_index().melt("hour", None, "bus", "load")
