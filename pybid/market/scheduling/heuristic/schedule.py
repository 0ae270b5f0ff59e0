"""The heuristic's commitment, dispatched by the operator's own program."""

from dataclasses import replace

import numpy as np

from pybid.engines.problem import Status
from pybid.market.scheduling.heuristic.plan import has_budgets, plan_of
from pybid.market.scheduling.heuristic.search import secure_commitments
from pybid.market.scheduling.heuristic.translation import Translation
from pybid.market.scheduling.program import CommitmentProgram, Schedule
from pybid.parallel.deadline import must_stop

_KICKS = 240
_MOST_DISPATCHED = 3
_NEAR = 1e-3  # a share of the cost, by which the compiled dispatch may misjudge a commitment


def heuristic_schedule(program: CommitmentProgram, start: Schedule | None = None) -> Schedule:
    """With no bound, and with no point where the program can dispatch none that was found.

    Where ramps bind, a second search has their prices. Budgets have theirs in both.
    """
    model, best = program.model, Schedule(Status.FAILED)
    plan = plan_of(program) if has_budgets(model) else None
    seeds = [on.T for on in model.inputs.known_commitments]
    if start and start.point is not None:
        seeds.append(program.commitment(start).T)
    tried: set[bytes] = set()
    for share in (1, 3, 3, 3) if has_budgets(model) else (1, 3):
        translation = Translation(model, plan=plan)
        asked = translation.as_offered()
        found = secure_commitments(translation, program.flows, asked, _KICKS // share, seeds)
        program.add_monitored()
        if not found:
            break
        near = [c for c in found if c.cost <= found[0].cost + _NEAR * abs(found[0].cost)]
        for commitment in near[:_MOST_DISPATCHED] if best.point is None else near[:1]:
            if commitment.on.tobytes() not in tried:
                tried.add(commitment.on.tobytes())
                best = min(best, program.committed(commitment.on.T), key=lambda each: each.cost)
        seeds = [found[0].on]
        if plan and best.point is None:  # the relaxation's prices leave a unit only breaking even
            plan = plan._replace(budget_prices=2 * plan.budget_prices)
        else:
            plan = plan_of(program, best)
        if not plan.has_effect or must_stop():
            break
    return (
        best if best.point is None else replace(best, status=Status.LOCALLY_OPTIMAL, bound=-np.inf)
    )
