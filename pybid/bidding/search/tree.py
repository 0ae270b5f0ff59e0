"""The offers that no clearing has settled yet, as a stack of disjoint regions.

Its size follows the outcomes seen, not the number of combinations.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pybid.bidding.grid import Curves
from pybid.bidding.outcome import Outcome
from pybid.bidding.search.growing import Growing
from pybid.bidding.search.spaces import Space
from pybid.data.arrays import Bools, Ints
from pybid.market.clearing import TieRule

MOST_FAILURES = 20


@dataclass(eq=False)
class Node:
    region: Bools
    overlapping: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    seen: int = 0  # outcomes before this one are in `overlapping`, or miss the region
    point: Ints | None = None  # where to clear it
    bound: float = np.inf


class Tree:
    """`outcomes` is shared and may grow. `prune` drops a region's hopeless positions in place."""

    def __init__(
        self,
        space: Space,
        outcomes: list[Outcome],
        rule: TieRule,
        prune: Callable[[Bools], None] | None = None,
        regions: Sequence[Bools] | None = None,
    ) -> None:
        self.space, self._outcomes, self._rule, self._prune = space, outcomes, rule, prune
        regions = [space.everything()] if regions is None else regions
        self.open = [Node(region) for region in regions if space.tighten(region)]
        self._axes = np.arange(len(space.everything()))
        self._spans = Growing(
            (2, len(self._axes)), np.intp
        )  # first position, and one past the last

    def refresh(self) -> bool:
        """Opens again what was struck out on grounds that no longer hold. Says whether it did."""
        return False

    def take(self, stopped: Callable[[], bool], *, oldest: bool = False) -> Node | None:
        """A region that no known box touches. It goes back in `open` once it is cleared."""
        while self.open and not stopped():
            node = self.open.pop(0 if oldest else -1)
            if self._split(node, oldest):
                continue
            if self._prune is not None:
                self._prune(node.region)
            if self.space.tighten(node.region):
                return node
        return None

    def curves_in(self, node: Node, *, middle: bool = True) -> Curves:
        """The middle of a region gives the largest box. A corner is nearer to a known outcome."""
        if node.point is not None:
            return self.space.curves(node.point)
        counts = node.region.cumsum(axis=1)
        wanted: Ints = (counts > counts[:, -1:] // 2 * middle).argmax(axis=1)
        return self.space.curves(self.space.point_near(node.region, wanted))

    def cover(
        self, clear: Callable[[Curves], Outcome | None], stopped: Callable[[], bool], most: float
    ) -> bool:
        """Adds outcomes, `most` at most, until their boxes cover it; says whether they do.

        `clear` gives None once time is up.
        """
        failures = sum(bool(outcome.failure) for outcome in self._outcomes)
        while (node := self.take(stopped)) is not None:
            self.open.append(node)
            if most < 1 or failures >= MOST_FAILURES:
                break
            if (outcome := clear(self.curves_in(node))) is None:
                break
            self._outcomes.append(outcome)
            most, failures = most - 1, failures + bool(self._outcomes[-1].failure)
        return not self.open

    def _known_spans(self) -> Ints:
        for outcome in self._outcomes[len(self._spans) :]:
            first, last = self.space.span(outcome.settles(self._rule))
            self._spans.append([first, [position + 1 for position in last]])
        return self._spans.rows

    def _split(self, node: Node, at_bottom: bool, least_share: float = 0.0) -> bool:
        """Strike out the known box that covers most of the region, if that is over this share."""
        known = np.concatenate([node.overlapping, np.arange(node.seen, len(self._known_spans()))])
        before = np.zeros((len(self._axes), node.region.shape[1] + 1), np.intp)
        node.region.cumsum(axis=1, out=before[:, 1:])
        counts = before[self._axes, self._spans.rows[known]]
        shared = np.maximum(counts[:, 1] - counts[:, 0], 0).prod(axis=1, dtype=float)
        node.overlapping, node.seen = known[shared > 0], len(self._spans)
        if shared.max(initial=0.0) <= least_share * before[:, -1].prod(dtype=float):
            return False
        first, end = self._spans.rows[known[shared.argmax()]]
        self._replace(node, _outside(node.region, self.space.between(first, end - 1)), at_bottom)
        return True

    def _replace(self, node: Node, pieces: Iterable[Bools], at_bottom: bool) -> None:
        kept = filter(self.space.tighten, pieces)
        place = 0 if at_bottom else len(self.open)
        self.open[place:place] = [replace(node, region=piece, point=None) for piece in kept]


def _outside(region: Bools, box: Bools) -> Iterator[Bools]:
    """Disjoint regions that together hold what the box leaves of `region`."""
    inside, beyond = region.copy(), region & ~box
    for axis in np.flatnonzero(beyond.any(axis=1)):
        piece = inside.copy()
        piece[axis] = beyond[axis]
        yield piece
        inside[axis] &= box[axis]
