"""The MISOCP as a file, under the names that docs/methods/misocp.md lists. SCIP writes it."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from pyscipopt import quicksum
from scipy import sparse

from pybid.engines.embedded.branching import scip_model
from pybid.engines.embedded.single_level import single_level
from pybid.engines.interface import Bilevel, Names
from pybid.engines.physics.cones import conic_form
from pybid.engines.physics.equations import Equations
from pybid.engines.problem import Model


def write_misocp(problem: Bilevel, names: Names, path: Path) -> None:
    program, equations = single_level(problem), Equations(problem.structure)
    columns, rows, cones = _market_names(problem, equations, names)
    place = np.arange(len(problem.segment)) - np.searchsorted(problem.segment, problem.segment) + 1
    own = [names.control[each] for each in problem.control]
    pairs = zip(*np.nonzero(problem.priced_by[:, None] == problem.segment), strict=True)
    sold = [f"{own[control]}_price{place[option]}" for control, option in pairs]
    later = [names.segment[each] for each in np.flatnonzero(problem.continues).tolist()]
    scenarios = [f"scenario{n + 1}" for n in range(len(problem.probability))]
    picked = (f"{names.segment[s]}_price{n}" for s, n in zip(problem.segment, place, strict=True))
    columns |= {"picked": _each("I", picked), "sold": _each("phi", sold), "profit": ["profit_pu"]}
    columns["shortfall"] = _each("below", scenarios)
    subjects = {"one_price": names.segment, "sold_is_output": own, "sold_only_if_picked": sold}
    subjects |= dict.fromkeys(("full_before_a_markdown", "idle_after_a_markup"), later)
    subjects |= {"never_falls": later, "shortfall": scenarios}
    rows |= {name: _each(name, own) for name, own in subjects.items()}

    model, x = scip_model(
        program, _in_order(columns, program.column_counts), _in_order(rows, program.row_counts)
    )
    both = [*cones, *_each("dual", cones)]
    for name, (axis, *others) in zip(both, program.cones, strict=True):
        model.addCons(quicksum(x[column] ** 2 for column in others) - x[axis] ** 2 <= 0, name)
    model.writeProblem(str(path), verbose=False)


def _each(prefix: str, subjects: Iterable[str]) -> list[str]:
    return [f"{prefix}_{subject}" for subject in subjects]


def _in_order(names: Mapping[str, list[str]], counts: Mapping[str, int]) -> list[str]:
    return [name for group, n in counts.items() if n for name in names.get(group, [group])]


def _market_names(
    problem: Bilevel, equations: Equations, names: Names
) -> tuple[dict[str, list[str]], dict[str, list[str]], list[str]]:
    """The columns and the rows of the primal and its dual, by group; and the primal's cones."""
    is_dc = equations.model is Model.DC
    lifted = [*_each("c", names.bus), *_each("c", names.pair), *_each("s", names.pair)]
    primal = [*(_each("theta", names.bus) if is_dc else lifted), *names.control]
    ends = [f"{branch}_{end}" for end in ("from", "to") for branch in names.branch]
    kinds = {  # a block's name, its multiplier's, and what it has a row for
        "active_balance": ("active_balance", "p", names.bus),
        "reactive_balance": ("reactive_balance", "q", names.bus),
        "coupling": ("ramp", "ramp", names.coupling),
        "thermal_limit": ("thermal_limit", "thermal", ends),
        "angle_limit": ("angle_limit", "angle", names.branch),
        "cone": ("voltage_product", "", names.pair),
    }
    rows, symbols, cones = [], [], []
    for name, block in equations.blocks.items():
        row, symbol, subjects = kinds[name]
        own = [subjects[owner] for owner in block.owner]
        rows += _each(row, own)
        symbols += _each(symbol, own)
        cones += _each(row, own) if block.squares else []
    rows, symbols = rows + _each("bound", primal), symbols + primal

    form = conic_form(equations, np.arange(equations.row_count), problem.terms)
    count = form.equalities + form.inequalities
    sources = sparse.vstack([form.multipliers, form.bounds], format="csc")[:, :count]
    straight, dual = [], []
    for place, (source, sign) in enumerate(zip(sources.indices, sources.data, strict=True)):
        side = "" if place < form.equalities else "_upper" if sign > 0 else "_lower"
        straight.append(rows[source] + side)
        dual.append(f"{'mu' if side else 'lambda'}{side}_{symbols[source]}")
    sizes = zip(cones, form.cone_sizes, strict=True)
    axes = [f"{cone}_axis{n + 1}" for cone, size in sizes for n in range(size)]
    columns = {"primal": primal, "slack": axes, "dual": dual + _each("dual", axes)}
    by_group = {"primal": straight, "cone_axis": _each("sets", axes)}
    return columns, by_group | {"dual_of": _each("dual_of", primal)}, cones
