"""An `ac` clearing done again by PowerModels alone: its MATPOWER reader, and its `solve_opf`.

Each control becomes a generator at one bus. Whatever else it touches, which `solve_opf` has no
place for, keeps our quantity and is charged at our price: a side row, a DC line's far end, the
reactive power that goes with shed load.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pybid.data.arrays import Floats
from pybid.engines.julia.packing import unpack
from pybid.engines.julia.runtime import julia_package
from pybid.engines.problem import Solution, Status, Structure, Terms


def solve_opf(structure: Structure, terms: Terms, ours: Solution) -> tuple[Solution, float]:
    """`ours` with PowerModels' controls and prices; and how much more those cost, in $/h."""
    network, buses = structure.network, structure.network.bus_count
    injections = sparse.vstack([structure.active, structure.reactive], format="csc")
    injections.eliminate_zeros()
    injections.sort_indices()
    own = np.flatnonzero(np.diff(injections.indptr))
    row, weight = (each[injections.indptr[own]] for each in (injections.indices, injections.data))
    rest = injections - sparse.csc_array((weight, (row, own)), injections.shape)
    load = np.concatenate([terms.pd, terms.qd]) - rest @ ours.controls
    price = terms.price + ours.coupling_price @ structure.coupling
    price -= np.concatenate([ours.lmp, ours.reactive_price]) @ rest
    is_mw = row < buses
    limits = np.sort([terms.lower[own] * weight, terms.upper[own] * weight], axis=0)
    cost = price[own] / weight * is_mw

    # A reference bus must have a generator, so each gains one with no range.
    idle = len(network.reference)
    at = np.concatenate([row % buses, network.reference])
    (pmin, pmax), (qmin, qmax) = (
        np.pad(np.where(kind, limits, 0.0), [(0, 0), (0, idle)]) for kind in (is_mw, ~is_mw)
    )
    text = _matpower_network(structure, ours, *load.reshape(2, -1))
    text += _matrix("gen", at + 1, 0, 0, qmax, qmin, 1, network.base_mva, 1, pmax, pmin)
    text += _matrix("gencost", 2, 0, 0, 2, np.pad(cost, (0, idle)), 0)
    word, reason, address, count = julia_package().bridge_opf(text)
    if not Status(word).solved:
        return Solution(Status(word), reason), np.nan
    mw, mvar, lmp = unpack(address, count)
    controls = ours.controls.copy()
    controls[own] = np.where(is_mw, mw[:-idle], mvar[:-idle]) / weight
    excess = float(cost * weight @ (controls - ours.controls)[own])
    return replace(ours, status=Status(word), controls=controls, lmp=lmp), excess


def _matpower_network(structure: Structure, ours: Solution, pd: Floats, qd: Floats) -> str:
    net, rating = structure.network, structure.rating
    limit = net.limit if rating is None else np.where(rating < 0, net.limit, ours.controls[rating])
    limit, number = np.where(limit < np.inf, limit, 0.0), np.arange(net.bus_count) + 1
    kind = np.where(np.isin(number - 1, net.reference), 3, 1)
    line = net.from_bus + 1, net.to_bus + 1, net.r, net.x, net.b, limit, limit, limit, net.tap
    angles = np.degrees([net.angle_min, net.angle_max]).clip(-360, 360)
    return (
        f"function mpc = market\nmpc.version = '2';\nmpc.baseMVA = {float(net.base_mva)};\n"
        + _matrix("bus", number, kind, pd, qd, net.gs, net.bs, 1, 1, 0, 1, 1, net.vmax, net.vmin)
        + _matrix("branch", *line, np.degrees(net.shift), 1, *angles)
    )


def _matrix(name: str, *columns: ArrayLike) -> str:
    rows = np.column_stack(np.broadcast_arrays(*columns)).tolist()
    text = "".join(" ".join(f"{cell:.17g}" for cell in row) + ";\n" for row in rows)
    return f"mpc.{name} = [\n{text.replace('inf', 'Inf')}];\n"
