"""The paper's MISOCP (15) as matrices. docs/methods/misocp.md derives it.

The market is `min c·z` with `side − matrix @ z` in a cone, so its dual is `max −side·y` with
`matrix.T @ y + c = 0` and y in the same cone. The Julia engine writes that dual out by hand.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pybid.data.arrays import Floats, Ints, Sparse
from pybid.engines.interface import Bilevel
from pybid.engines.physics.cones import ConicForm, conic_form
from pybid.engines.physics.equations import Equations
from pybid.engines.physics.lifted import selection

_STIFFEST = 100.0  # per unit of admittance


@dataclass(frozen=True, eq=False)
class MixedProgram:
    """Maximise `objective @ x`, in $/h, with `lower ≤ x ≤ upper`."""

    objective: Floats
    lower: Floats
    upper: Floats
    binary: Ints  # by option
    rows: Sparse
    row_lower: Floats
    row_upper: Floats
    cones: list[Ints]  # columns of x, axis first
    column_counts: dict[str, int]  # by group, in order
    row_counts: dict[str, int]


class _Builder:
    """Each group of variables is a matrix that picks it out of x, so rows read as algebra."""

    def __init__(self, **counts: int) -> None:
        self.width = sum(counts.values())
        columns = np.split(np.arange(self.width), np.cumsum(list(counts.values()))[:-1])
        self.columns = dict(zip(counts, columns, strict=True))
        self.lower, self.upper = np.full(self.width, -np.inf), np.full(self.width, np.inf)
        self._counts = counts
        self._rows: dict[str, tuple[Sparse, Floats, Floats]] = {}

    def __getitem__(self, name: str) -> Sparse:
        return selection(self.columns[name], self.width)

    def hold(self, name: str, lower: Floats | float, rows: Sparse, upper: Floats | float) -> None:
        rows = sparse.csr_array(rows)
        count = rows.shape[0]
        self._rows[name] = rows, np.broadcast_to(lower, count), np.broadcast_to(upper, count)

    def program(self, objective: Floats, cones: list[Ints]) -> MixedProgram:
        matrices, lower, upper = zip(*self._rows.values(), strict=True)
        rows = sparse.vstack(matrices, format="csr")
        rows.eliminate_zeros()
        sides = np.concatenate(lower), np.concatenate(upper)
        columns = objective, self.lower, self.upper, self.columns["picked"]
        counts = {name: len(block[1]) for name, block in self._rows.items()}
        return MixedProgram(*columns, rows, *sides, cones, self._counts, counts)


def single_level(problem: Bilevel) -> MixedProgram:
    equations = Equations(problem.structure)
    form = _well_scaled(
        conic_form(equations, np.arange(equations.row_count), problem.terms), equations
    )
    base, straight = equations.base, len(form.side) - sum(form.cone_sizes)
    # Each of the company's controls may be sold at each option of its segment.
    control, option = np.nonzero(problem.priced_by[:, None] == problem.segment)
    scenarios = len(problem.probability)
    x = _Builder(
        primal=equations.size,
        slack=sum(form.cone_sizes),
        dual=len(form.side),
        picked=len(problem.price),  # I of (7)
        sold=len(option),  # φ of (7)
        profit=1,
        value_at_risk=int(problem.beta > 0),
        shortfall=scenarios if problem.beta else 0,
    )
    own = equations.states + problem.control
    cost = equations.linear_cost(problem.terms)
    cost[own] = 0.0
    by_control, price = selection(control, len(own)).T.tocsr(), problem.price[option]
    offers = selection(own, equations.size).T @ (by_control * price) @ x["picked"][option]
    offered_cost = (by_control * price) @ x["sold"]

    # The primal (3), the dual (4) with (6c), and strong duality (8).
    floor = np.where(np.arange(straight) < form.equalities, form.side[:straight], -np.inf)
    x.hold("primal", floor, form.matrix[:straight] @ x["primal"], form.side[:straight])
    curved = form.side[straight:]
    x.hold("cone_axis", curved, form.matrix[straight:] @ x["primal"] + x["slack"], curved)
    x.hold("dual_of", -cost, form.matrix.T @ x["dual"] + offers, -cost)
    x.lower[x.columns["dual"][form.equalities : straight]] = 0.0
    gap = cost @ x["primal"] + offered_cost.sum(axis=0) + form.side @ x["dual"]
    x.hold("strong_duality", -np.inf, [gap], 0.0)
    starts = np.cumsum(form.cone_sizes, dtype=np.intp)
    cones = np.split(x.columns["slack"], starts)[:-1]
    cones += np.split(x.columns["dual"][straight:], starts)[:-1]
    x.lower[[cone[0] for cone in cones]] = 0.0

    width = problem.terms.upper[problem.control] / base
    _add_offers(x, problem, control, option, x["primal"][own], width)

    def by_scenario(scenario: Ints) -> Sparse:
        return sparse.csr_array(np.arange(scenarios)[:, None] == scenario, dtype=float)

    # The linear profit (14). A bound or a ramp that binds adds its multiplier times its side.
    ramps, lmp = (
        form.multipliers[equations.rows["coupling"]],
        form.multipliers[: len(problem.fixed_mw)],
    )
    rent, ramp_rent = ((abs(rows) * form.side) @ x["dual"] for rows in (form.bounds[own], ramps))
    margin = rent + offered_cost - sparse.diags_array(problem.cost) @ x["primal"][own]
    profits = (
        by_scenario(problem.control_scenario) @ margin
        + by_scenario(problem.row_scenario) @ ramp_rent
        + (by_scenario(problem.bus_scenario) * problem.fixed_mw / base) @ lmp @ x["dual"]
    )
    _add_objective(x, problem, profits, problem.fixed_profit / base)
    x.lower[x.columns["profit"]] = problem.floor / base
    x.upper[x.columns["profit"]] = problem.ceiling / base
    return x.program(base * x["profit"].toarray()[0], cones)


def _add_objective(x: _Builder, problem: Bilevel, profits: Sparse, fixed: Floats) -> None:
    """The variable `profit` is at most the scenarios' mean, weighed against their CVaR."""
    weights = (1 - problem.beta) * problem.probability
    earned = weights @ profits
    if problem.beta:
        at_risk, shortfall = x["value_at_risk"], x["shortfall"]
        x.lower[x.columns["shortfall"]] = 0.0
        rows = at_risk[np.zeros(len(fixed), np.intp)] - shortfall - profits
        x.hold("shortfall", -np.inf, rows, fixed)
        cvar = at_risk.toarray()[0] - problem.probability / problem.tail @ shortfall
        earned = earned + problem.beta * cvar
    x.hold("profit_is_earned", -np.inf, [x["profit"].toarray()[0] - earned], float(weights @ fixed))


def _add_offers(
    x: _Builder, problem: Bilevel, control: Ints, option: Ints, output: Sparse, width: Floats
) -> None:
    """(7), with one price a segment. In one scenario only the few curves matter."""
    picked, sold, segments = x["picked"], x["sold"], np.arange(len(problem.continues))
    by_segment = selection(problem.segment, len(segments)).T.tocsr()
    x.lower[x.columns["picked"]] = x.lower[x.columns["sold"]] = 0.0
    x.upper[x.columns["picked"]] = 1.0
    x.hold("one_price", 1.0, by_segment @ picked, 1.0)
    x.hold("sold_is_output", 0.0, selection(control, len(width)).T @ sold - output, 0.0)
    most = sparse.diags_array(width[control]) @ picked[option]
    x.hold("sold_only_if_picked", -np.inf, sold - most, 0.0)

    later = np.flatnonzero(problem.continues)
    if len(problem.probability) == 1:
        lowest = np.searchsorted(problem.segment, segments)[later - 1]
        highest = np.searchsorted(problem.segment, segments, "right")[later] - 1
        before, after = sparse.diags_array(width[later - 1]), sparse.diags_array(width[later])
        full = sold[lowest] + before @ picked[highest]
        x.hold("full_before_a_markdown", width[later - 1], full, np.inf)
        x.hold("idle_after_a_markup", -np.inf, output[later] - after @ picked[lowest], 0.0)
    else:
        offers = sparse.csr_array((by_segment * problem.price) @ picked)
        x.hold("never_falls", 0.0, offers[later] - offers[later - 1], np.inf)
    x.hold("struck", -np.inf, sparse.csr_array(problem.struck * 1.0) @ picked, len(segments) - 1.0)


def _well_scaled(form: ConicForm, equations: Equations) -> ConicForm:
    """The same cones (3i), with axes in units of power rather than of voltage.

    In (3i) losses are a difference of nearly equal terms, which a solver's tolerance swallows.
    """
    if "cone" not in equations.rows:
        return form
    network = equations.network
    admittance = np.bincount(network.pairs.of_branch, 1 / np.hypot(network.r, network.x))
    blocks = [sparse.eye_array(len(form.side) - 4 * len(admittance))]
    for size in np.minimum(admittance, _STIFFEST):
        along, across = 0.25 + size**2, 0.25 - size**2
        blocks.append(sparse.block_diag([[[along, across], [across, along]], size * np.eye(2)]))
    return replace(form, matrix=sparse.block_diag(blocks, format="csr") @ form.matrix)
