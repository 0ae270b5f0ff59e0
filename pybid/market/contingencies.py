"""The contingencies that a model's solutions break, and those that can't be tested."""

from collections.abc import Iterable

import numpy as np

from pybid.data.errors import first_few
from pybid.engines.problem import Solution
from pybid.market.model import MarketModel
from pybid.market.resources.security import Pair, broken_pairs, splitting
from pybid.market.session import Session
from pybid.market.shift_factors import shift_factors


def more_to_monitor(model: MarketModel, solutions: Iterable[Solution]) -> tuple[Pair, ...]:
    if (lost := model.inputs.devices.get("contingencies")) is None:
        return ()
    ends, pairs = np.cumsum([each.branch_count for each in model.copies])[:-1], []
    for solution in solutions:
        flows = np.split(model.session.equations.branch_flows(solution)[0], ends)
        for period, network, mw in zip(model.periods, model.copies, flows, strict=True):
            pairs += broken_pairs(lost, period.case, network, mw, model.inputs.monitored)
    return tuple(dict.fromkeys(pairs))


def secured(model: MarketModel) -> tuple[MarketModel, Solution]:
    """Cleared as it stands. The model comes back with the contingencies that it broke."""
    while True:
        solution = Session(model.structure, model.options.engine).clear(model.terms, cold=True)
        if not solution.status.solved or not (more := more_to_monitor(model, [solution])):
            return model, solution
        model = model.variant(monitored=model.inputs.monitored + more)


def skipped(model: MarketModel) -> list[str]:
    if (lost := model.inputs.devices.get("contingencies")) is None:
        return []
    networks = [each.network for each in dict.fromkeys(map(shift_factors, model.copies))]
    losses = sorted({loss for network in networks for loss in splitting(lost, network)})
    named = {
        "the loss of branch": [lost.label(loss) for loss in losses if loss >= 0],
        "contingency": [lost.label(loss) for loss in losses if loss < 0],
    }
    return [
        f"{what} {first_few(own, 10)} would split the network, and is skipped"
        for what, own in named.items()
        if own
    ]
