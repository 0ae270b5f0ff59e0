"""The full payoff table of a small game: every equilibrium, or the proof that there is none."""

from math import prod

import numpy as np

from pybid.bidding.equilibrium.game import Game
from pybid.bidding.grid import Curves
from pybid.data.arrays import Ints

_MOST_PROFILES = 3_000_000  # two units of three segments on the default grid fit
_MOST_CLEARINGS = 2500
_MOST_AXES = 32  # numpy's limit on indexing


def steadiest_profiles(game: Game, tolerance: float) -> list[Curves] | None:
    """For each play that holds an equilibrium, the one with the least mark-up.

    If there is none, the one profile with the least regret. None if the game is too large to
    tabulate, time runs out, or a clearing fails.
    """
    if (
        not 0 < len(game.grids) <= _MOST_AXES
        or prod(grid.curve_count for grid in game.grids) > _MOST_PROFILES
    ):
        return None
    if not game.settle_all(game.at_cost, slice(0, len(game.grids)), _MOST_CLEARINGS):
        return None
    curves = [grid.every_curve() for grid in game.grids]
    play = _play_by_profile(game, [np.array(each) for each in curves])
    profits, regret = np.array([each.profits for each in game.plays]), np.zeros(play.shape)
    for company, own in enumerate(game.own):
        payoff = profits[play, company]
        best = payoff.max(axis=tuple(range(own.start, own.stop)), keepdims=True)
        np.maximum(regret, best - payoff, out=regret)
    steady = np.nonzero(regret <= max(tolerance, regret.min()))
    markup = sum(
        np.array([grid.markup(curve) for curve in own])[chosen]
        for grid, own, chosen in zip(game.grids, curves, steady, strict=True)
    )
    order = np.argsort(markup, kind="stable")
    firsts = order[np.sort(np.unique(play[steady][order], return_index=True)[1])]
    kept = firsts if regret.min() <= tolerance else firsts[:1]
    return [tuple(own[at[k]] for own, at in zip(curves, steady, strict=True)) for k in kept]


def _play_by_profile(game: Game, curves: list[Ints]) -> Ints:
    """One axis for each unit. Where boxes overlap the earliest counts, as in `Game.play`."""
    table = np.empty([len(each) for each in curves], np.intp)
    for index in reversed(range(len(game.plays))):
        box = game.plays[index].box
        inside = [
            ((each >= low) & (each <= high)).all(axis=1)
            for each, low, high in zip(curves, box.lowest, box.highest, strict=True)
        ]
        table[np.ix_(*inside)] = index
    return table
