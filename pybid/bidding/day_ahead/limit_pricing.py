"""Limit pricing: offers as high as leaves a commitment the cheapest. docs/bidding.md has the steps."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count, groupby

import numpy as np

from pybid.bidding.day_ahead.estimate import Estimate, Offered
from pybid.bidding.day_ahead.judge import Judge
from pybid.bidding.day_ahead.master import SLACK, Master, Plan, Target, Threat
from pybid.bidding.day_ahead.menus import HourOffers, Menu
from pybid.bidding.day_ahead.near import margin_of
from pybid.bidding.day_ahead.operator import TIGHT_GAP, commitment_of
from pybid.bidding.grid import Curves, StoreGrid
from pybid.bidding.trials import Trial
from pybid.data.arrays import Bools
from pybid.engines.problem import Model
from pybid.market.scheduling.search import Effort

_MOST_ROUNDS = 60  # for one target
_MOST_NEW_THREATS = 25
_HUNT_NODES = 30
_GAIN = 2e-4  # of the objective: less is not worth clearing the market for
_BRANCHES = 4
_MOST_NEAR, _NEAR = 8, 1.0  # commitments, each within so many hours' cost
_IDLE_WORK = 40_000  # hours cleared in one scenario with no gain

# Changes of commitment that the operator has made: its scenario, where, and to what.
Moves = dict[bytes, tuple[int, Bools, Bools]]


class LimitPricing:
    """It searches about the judge's best offers, whose stores keep their MW."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self.problem = judge, (problem := judge.problem)
        self.origin = judge.best
        best, company = judge.trials[judge.best], problem.company
        judge.take(judge.best)
        pairs = list(zip(judge.operators, best.clearings, strict=True))
        self.real = [Estimate(o.model.variant(prices=o.prices), company, c) for o, c in pairs]
        self.on_dc = self.real
        if judge.commits and problem.scenarios.options.model is not Model.DC:
            self.on_dc = [Estimate(o.program.model, company, c) for o, c in pairs]
        self.offers = [HourOffers(problem, t, self.real) for t in range(best.profits.shape[1])]
        gap = problem.scenarios.options.gap
        gap = gap if problem.options.ties == "pessimistic" else min(gap, TIGHT_GAP)
        self.margins = np.array([1.02 * margin_of(c.costs().sum(), gap) + 0.02 for _, c in pairs])
        model = self.real[0].model
        self._is_exact = model.inputs.links == ("commitment",) and not model.has_step_limits
        self.moves = Moves()
        self._menus: dict[tuple[int, bytes], Menu] = {}
        self._queue: list[tuple[float, int, Target]] = []
        self._queued: set[bytes] = set()
        self._order = count()

    def run(self, starts: Sequence[Curves], patience: int, most: int) -> None:
        """Until so many targets in a row have gained nothing, or the `most` have been tried."""
        for curves in (self.judge.best, *starts):
            self.follow(self._with_stores(curves))
        idle, spent, widened = 0, 0, None
        for _ in range(most):
            if widened is not self.judge.best and (not self._queue or 2 * idle >= patience):
                self._widen(widened := self.judge.best)
            is_spent = idle >= patience or self._work > spent + _IDLE_WORK
            if not self._queue or is_spent or self.problem.stopped():
                return
            before = self._wanted
            self._pursue(heapq.heappop(self._queue)[2])
            idle, spent = (0, self._work) if self.judge.objective > before else (idle + 1, spent)

    def _widen(self, curves: Curves) -> None:
        """More targets: the nearest commitments, and those that other levels of offers lead to."""
        if not self.judge.commits or not (
            target := self.target_of(curves, self.judge.trials[curves])
        ):
            return
        grids = self.problem.grids.values()
        levels = [tuple(grid.at_level(level) for grid in grids) for level in (0.0, 0.25, 0.5, 1.0)]
        for own in [curves, *map(self._with_stores, levels)]:
            if self.problem.stopped():
                return
            start = self._settle(target, target.on, own)
            for s, offers in enumerate(self.offered(own)) if own in (curves, levels[0]) else ():
                estimate, costs = (
                    self.on_dc[s],
                    abs(self.judge.trials[curves].clearings[s].costs().sum()),
                )
                near = sorted(
                    estimate.flips(start[s], offers, _NEAR / len(start[s]) * costs),
                    key=lambda e: e[0],
                )
                for _, on in near[:_MOST_NEAR]:
                    self._propose(target, [*start[:s], on, *start[s + 1 :]], own)

    @property
    def _work(self) -> int:
        return max(each.hours.clearings for each in self.on_dc)

    def _with_stores(self, curves: Curves) -> Curves:
        each = zip(self.problem.grids.values(), curves, self.origin, strict=True)
        return tuple(held if isinstance(grid, StoreGrid) else own for grid, own, held in each)

    @property
    def _wanted(self) -> float:
        return self.judge.objective + _GAIN * abs(self.judge.objective) + 0.01

    def target_of(self, curves: Curves, trial: Trial) -> Target | None:
        if not trial.status.solved:
            return None
        on, runs = zip(*map(commitment_of, trial.clearings), strict=True)
        return self._target(on, runs, curves)

    def follow(self, curves: Curves) -> None:
        """Takes the commitment that these offers bring about as a target."""
        if target := self.target_of(curves, trial := self.judge.trial(curves)):
            self._enqueue(target, trial.objective)

    def _target(self, on: Sequence[Bools], runs: Sequence[Bools], curves: Curves) -> Target | None:
        is_whole = self._made_whole(runs, curves)
        return None if is_whole is None else Target(on, runs, curves, is_whole)

    def _made_whole(self, runs: Sequence[Bools], curves: Curves) -> Bools | None:
        each = zip(self.real, runs, self.offered(curves), strict=True)
        found = [estimate.shortfalls(on, offers) for estimate, on, offers in each]
        return np.array([own[0] > 0 for own in found if own]) if all(found) else None

    def _enqueue(self, target: Target, promise: float) -> None:
        key = np.array([target.on, target.runs]).tobytes() + target.is_whole.tobytes()
        if key not in self._queued:
            self._queued.add(key)
            heapq.heappush(self._queue, (-promise, next(self._order), target))

    def offered(self, curves: Curves) -> list[Offered]:
        prices, scenarios = self.problem.prices(curves), self.problem.scenarios
        return [each.offered(scenarios.prices_in(s, prices)) for s, each in enumerate(self.real)]

    def menus(self, target: Target) -> list[Menu]:
        found = []
        for t, offers in enumerate(self.offers):
            runs = [each[t] for each in target.runs]
            if (key := (t, np.array(runs).tobytes())) not in self._menus:
                self._menus[key] = Menu(offers, self.real, runs)
                for curves in offers.seeds():
                    self._menus[key].add(curves)
            found.append(self._menus[key])
            found[-1].add(tuple(target.curves[place] for place in offers.places))
        return found

    def plan(self, target: Target, threats: Sequence[Threat], *, relaxed: bool) -> Plan | None:
        menus, units = self.menus(target), np.array(self.problem.company.units, np.intp)
        for t, menu in enumerate(menus):
            sellers = frozenset(units[target.is_whole[:, self.real[0].day[t]].any(axis=0)].tolist())
            for entry in list(menu.entries):
                menu.raise_accepted(entry, sellers)
            for s, estimate in enumerate(self.on_dc) if self.on_dc is not self.real else ():
                for entry in menu.entries:
                    estimate.hours.cost(t, target.on[s][t], entry.prices[menu.offers.axes[s]])
        master = Master(self.problem, self.on_dc, menus, target)
        return master.plan(threats, self.margins, relaxed=relaxed)

    def unthreatened(self, target: Target) -> Curves:
        """Each hour's best offers, as if the commitment were fixed."""
        while (plan := self.plan(target, [], relaxed=True)) and self._expand(target, plan):
            pass
        return plan.curves if plan else target.curves

    def _expand(self, target: Target, plan: Plan) -> bool:
        menus = self.menus(target)
        before = sum(len(menu.entries) for menu in menus)
        for menu, entries in zip(menus, plan.promising, strict=True):
            for entry in entries if not self.problem.stopped() else ():
                menu.expand(entry)
        return sum(len(menu.entries) for menu in menus) > before

    def _pursue(self, target: Target) -> None:
        """The relaxation finds most threats and entries; whole plans then find the rest."""
        relaxed, last = True, None
        for _ in range(_MOST_ROUNDS):
            plan = self.plan(target, list(target.threats.values()), relaxed=relaxed)
            if plan is None or self.problem.stopped():
                return
            last = plan if relaxed else last
            has_grown = relaxed and self._expand(target, plan)
            if plan.value < self._wanted and not has_grown:
                break
            target.curves = plan.curves
            has_learnt, is_undercut = self._review(target, plan, relaxed)
            if not relaxed and is_undercut:  # perhaps harmlessly, by a better target than this
                self._settle(target, target.on, plan.curves)
            if relaxed:
                relaxed = has_grown or has_learnt
            elif not has_learnt and (is_undercut or not self._is_refuted(target, plan)):
                break
        if last:
            self._branch(target, last)

    def _review(self, target: Target, plan: Plan, relaxed: bool) -> tuple[bool, bool]:
        """Whether the plan's offers showed something new, and whether a threat is cheaper."""
        has_learnt = is_undercut = False
        for s, (estimate, offers) in enumerate(
            zip(self.on_dc, self.offered(plan.curves), strict=True)
        ):
            on, known = target.on[s], [t for t in target.threats.values() if t.scenario == s]
            others = sorted(self.rivals_of(on, s, offers, self.margins[s]), key=lambda e: e[0])
            new = [(e, Threat(s, o)) for e, o in others if (s, o.tobytes()) not in target.threats]
            old = [(estimate.excess(each.on, on, offers) + each.error, each) for each in known]
            profit = estimate.profit(on, offers)
            for excess, threat in [*old, *new[:_MOST_NEW_THREATS]]:
                if excess >= self.margins[s] - 2 * SLACK:
                    continue
                loss = min(profit - estimate.profit(threat.on, offers), 1e9)
                is_cheaper, is_known = excess < -2 * SLACK, threat in known
                if is_cheaper or loss > plan.losses[s] + 0.01 + _GAIN * abs(profit):
                    # A rounded relaxation breaks rows that the relaxation itself keeps.
                    studies = not threat.is_studied and (
                        (is_known and not relaxed) or not is_cheaper
                    )
                    self._add(target, threat, plan.curves)
                    has_learnt |= not is_known or studies
                    is_undercut |= is_cheaper
                    if studies:
                        self._study(target, threat, offers)
        is_whole = self._made_whole(target.runs, plan.curves)
        if is_whole is not None and (is_whole != target.is_whole).any() and not is_undercut:
            target.is_whole, has_learnt = is_whole, True
        return has_learnt, is_undercut

    def _study(self, target: Target, threat: Threat, offers: Offered) -> None:
        estimate, pair = self.on_dc[threat.scenario], (target.on[threat.scenario], threat.on)
        hours = estimate.hours
        own, other = (
            estimate.profit(on, offers)
            - sum(hours.figures(t, on[t], p)[1] for t, p in enumerate(offers.prices))
            for on in pair
        )
        threat.is_studied, threat.loss = True, min(own - other, 1e9)

    def rivals_of(
        self, on: Bools, s: int, offers: Offered, most: float
    ) -> Iterator[tuple[float, Bools]]:
        """Commitments whose estimated excess over this one is below `most`."""
        estimate = self.on_dc[s]
        yield from estimate.flips(on, offers, most)
        for scenario, where, values in self.moves.values():
            if scenario == s and ((other := np.where(where, values, on)) != on).any():
                if (excess := estimate.excess(other, on, offers)) < most:
                    yield excess, other

    def _add(
        self, target: Target, threat: Threat, curves: Curves, *, is_real: bool = False
    ) -> None:
        """Where hours are not truly apart, the whole day corrects its cost."""
        s, key = threat.scenario, (threat.scenario, threat.on.tobytes())
        is_new = key not in target.threats
        threat = target.threats.setdefault(key, threat)
        if is_real or (is_new and not self._is_exact):
            self.judge.take(curves)
            program, on = self.judge.operators[s].program, target.on[s]
            true = min(program.committed(threat.on).cost - program.committed(on).cost, 1e9)
            threat.error = true - self.on_dc[s].excess(threat.on, on, self.offered(curves)[s])
            threat.error = float(np.clip(np.nan_to_num(threat.error), -1e9, 1e9))

    def _is_refuted(self, target: Target, plan: Plan) -> bool:
        """Asks the whole market: briefly, and if it finds nothing cheaper, to the end."""
        judge, chosen = self.judge, list(target.on)
        judge.take(plan.curves)
        for s, operator in enumerate(judge.operators) if judge.commits else ():
            if (own := operator.program.committed(target.on[s])).point is None:
                return False
            effort = Effort(_HUNT_NODES, own.cost - 0.01, judge.seconds)
            if (found := operator.search(own, effort)).cost < effort.enough:
                chosen[s] = operator.program.commitment(found)
        if all(map(np.array_equal, chosen, target.on)):
            trial = judge.trial(plan.curves, target.on)
            if (
                not trial.status.solved
                or trial.objective >= plan.value - _GAIN * abs(plan.value) - 0.01
            ):
                return False
            chosen = [commitment_of(each)[0] for each in trial.clearings]
            self.follow(plan.curves)
        offered = self.offered(plan.curves)
        for s, on in enumerate(chosen):
            if (on != target.on[s]).any():
                self._learn(target, s, on, plan.curves, offered[s])
        self._settle(target, chosen, plan.curves)
        return not all(map(np.array_equal, chosen, target.on))

    def _learn(self, target: Target, s: int, on: Bools, curves: Curves, offers: Offered) -> None:
        """The operator's choice is a threat, and each stretch of hours that it changes is a move."""
        self._add(target, Threat(s, on), curves, is_real=True)
        self._study(target, target.threats[s, on.tobytes()], offers)
        changed = on != target.on[s]
        stretches = groupby(range(len(on)), key=changed.any(axis=1).__getitem__)
        for hours in [range(len(on)), *(list(own) for is_changed, own in stretches if is_changed)]:
            where = changed & np.isin(range(len(on)), hours)[:, None]
            self.moves[bytes([s % 256]) + np.array([where, on & where]).tobytes()] = s, where, on

    def _settle(self, target: Target, start: Sequence[Bools], curves: Curves) -> list[Bools]:
        """Queues the commitment that the operator would reach from there, by the estimate."""
        chosen = list(start)
        for s, offers in enumerate(self.offered(curves)):
            while cheaper := list(self.rivals_of(chosen[s], s, offers, -0.01)):
                chosen[s] = min(cheaper, key=lambda each: each[0])[1]
        self._propose(target, chosen, curves)
        return chosen

    def _propose(self, like: Target, chosen: Sequence[Bools], curves: Curves) -> None:
        """The network is taken to need the same mending."""
        runs = [
            np.where(a != b, b, on) for on, a, b in zip(chosen, like.on, like.runs, strict=True)
        ]
        if found := self._target(chosen, runs, curves):
            each = zip(self.on_dc, chosen, self.offered(curves), strict=True)
            profits = [estimate.profit(on, offers) for estimate, on, offers in each]
            self._enqueue(found, float(self.problem.scenarios.probabilities @ profits))

    def _branch(self, target: Target, plan: Plan) -> None:
        """New targets: with a threat that binds let happen, or with another unit made whole."""
        threats = list(target.threats.values())
        for _, threat in sorted(plan.binding, key=lambda each: -each[0])[:_BRANCHES]:
            freed = self.plan(target, [t for t in threats if t is not threat], relaxed=True)
            start = [threat.on if s == threat.scenario else on for s, on in enumerate(target.on)]
            if freed and not self.problem.stopped():
                self._settle(target, start, freed.curves)
        for unit in np.flatnonzero(self.real[0].is_own.any(axis=1)).tolist():
            other = Target(
                target.on, target.runs, target.curves, target.is_whole.copy(), dict(target.threats)
            )
            other.is_whole[..., unit] = ~target.is_whole[..., unit].all()
            hope = self.plan(other, threats, relaxed=True)
            if hope and hope.value > max(plan.value + 0.01, self._wanted):
                self._enqueue(other, hope.value)
