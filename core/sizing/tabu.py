"""One size a pipe, by tabu search across the edge of feasibility.

Each step takes the move with the least cost plus priced shortfall, in the linear model of `moves`. A limit's price
rises while it is broken and falls while all hold, so the walk keeps crossing the edge, where the cheapest designs lie.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..progress import Progress
from .cases import Case
from .hydraulics import Hydraulics, Solved, total_shortfall_m
from .moves import Moves, linear_moves
from .problem import Design
from .record import Record

_MOST_MOVES = 1200  # a larger network is searched a neighbourhood at a time
_STEPS_PER_SOLVE = 10
_MOST_WATCHED = 14  # load cases, at the start of a walk
_SOLVES_PER_CHECK = 6  # of the load cases that are not being watched
_RISE, _FALL, _DRIFT = 1.15, 0.85, 0.99
_LIFT_STEPS_M = np.array([-3, -0.5, -0.08, -0.01, 0.01, 0.08, 0.5, 3])


class TabuSearch:
    """`cases` are those watched at each step. A design counts once it meets all, and those that it fails join them."""

    def __init__(self, hydraulics: Hydraulics, start: Design, cases: Sequence[Case], rng: np.random.Generator) -> None:
        self._hydraulics, self._problem, self._rng = hydraulics, hydraulics.problem, rng
        self.cases = list(cases)
        self.best: Design | None = None
        self.nearest, self.nearest_shortfall_m = start, np.inf  # while there is no best
        self._choice, self._lift_m = self._problem.rounded(start), start.lift_m.copy()
        choices = self._problem.choices
        typical_step = np.abs(np.diff(choices.cost)[np.diff(choices.decision) == 0]).sum() / len(choices.cost)
        self._base_price = 0.02 * max(start.cost, typical_step, 1.0) / np.sqrt(len(self._choice))
        self._prices = np.zeros(0)
        self._tabu_until = np.zeros(len(self._choice) + len(self._lift_m), dtype=int)
        self._step = 0
        # No one setting suits every network, so each search draws its own.
        self._reach = 2 if 4 * len(self._choice) <= _MOST_MOVES and rng.random() < 0.6 else 1  # in ranks
        self._longest_tenure = rng.integers(4, 9)
        self._room = int(_MOST_MOVES / np.where(choices.may_lay_nothing, choices.count, 2).mean())  # in decisions
        if len(self._problem.cases) > _MOST_WATCHED:
            self._room = min(self._room, 50)
        self.is_piecemeal = self._room < len(self._choice)

    def intensify(self, rounds: int, solves: int, progress: Progress) -> None:
        """Short walks from the best design, each in one part of the network, so that no part waits for another."""
        for _ in range(rounds):
            if self.best is None or progress.out_of_time():
                return
            self._choice, self._lift_m = self._problem.rounded(self.best), self.best.lift_m.copy()
            room = min(int(len(self._choice) * self._rng.uniform(0.15, 0.5)) + 8, self._room)
            decisions = self._neighbourhood(self._hydraulics.solve(self.best, self._problem.cases[:1]), room)
            if len(self._problem.cases) > _MOST_WATCHED:
                self._watch_cases_near(self.best, decisions, progress)
            self.run(solves, progress, decisions)

    def _watch_cases_near(self, design: Design, decisions: np.ndarray, progress: Progress) -> None:
        """Those that lose the most head in these pipes, for the pressure that they have to spare."""
        links = np.isin(self._problem.choices.link_decision, decisions)
        stake = {
            state.case: np.abs(state.loss_m[links]).sum() / (0.3 - min(state.shortfalls_m.max(), 0))
            for state in self._hydraulics.solve_each(design, self._problem.cases[1:], progress)
        }
        self.cases = [self._problem.cases[0], *sorted(stake, key=stake.__getitem__, reverse=True)[: _MOST_WATCHED - 1]]
        self._prices = np.zeros(0)

    def run(
        self, solves: int, progress: Progress, decisions: np.ndarray | None = None, until_feasible: bool = False
    ) -> None:
        problem, unchecked = self._problem, None
        for solve in range(solves):
            design = problem.whole_design(self._choice, self._lift_m.copy())
            states = list(self._hydraulics.solve_each(design, self.cases, progress))
            shortfall_m = total_shortfall_m(states)
            if not shortfall_m and design.cost < _cost(unchecked or self.best):
                unchecked = design
            if shortfall_m < self.nearest_shortfall_m:
                self.nearest, self.nearest_shortfall_m = design, shortfall_m
            is_last = solve == solves - 1 or progress.out_of_time()
            if unchecked and (is_last or self.best is None or solve % _SOLVES_PER_CHECK == 0):
                self._check(unchecked, progress)
                unchecked = None
            if is_last or (until_feasible and self.best):
                return
            free = self._neighbourhood(states, self._room) if decisions is None else decisions
            moves = linear_moves(problem, self._choice, states, free, self._reach, progress)
            self._walk(moves, len(states) * len(states[0].shortfalls_m), _cost(unchecked or self.best) - design.cost)

    def _check(self, design: Design, progress: Progress) -> None:
        failed = self._hydraulics.failed_cases(design, self.cases, progress)
        if failed:
            self.cases += failed[: 5 + len(self.cases) // 2]
            self.nearest_shortfall_m = np.inf
        else:
            self.best = design

    def _neighbourhood(self, states: Sequence[Solved], room: int) -> np.ndarray:
        """All decisions, or those around one node and some of the mains that lose the most."""
        problem, choices = self._problem, self._problem.choices
        if len(self._choice) <= room:
            return np.arange(len(self._choice))
        state, node_count = max(states, key=lambda state: state.shortfall_m), len(problem.is_source)
        centre = int(self._rng.integers(node_count))
        if state.shortfall_m:
            worst = int(state.shortfalls_m.argmax())
            centre = worst % node_count if worst < 2 * node_count else problem.ends[worst - 2 * node_count, 0]
        graph = sparse.csr_matrix((np.ones(len(problem.ends)), tuple(problem.ends.T)), shape=(node_count, node_count))
        distance = np.full(node_count, node_count)
        order = breadth_first_order(graph, centre, directed=False, return_predecessors=False)
        distance[order] = np.arange(len(order))
        link = choices.member_links[choices.first_member]
        power = np.abs(state.loss_m * state.flow_m3s)[link] * self._rng.exponential(size=len(link))
        near, mains = np.argsort(distance[problem.ends[link, 0]], kind="stable"), np.argsort(-power, kind="stable")
        return np.union1d(near[: room * 3 // 4], mains[: room // 4])

    def _walk(self, moves: Moves, limit_count: int, allowance: float) -> None:
        """Steps in the linear model, until it promises a design that holds and costs less than `allowance` more."""
        lifts, decision_count = self._problem.lifts, len(self._choice)
        lift, lift_step = (
            np.repeat(np.arange(len(lifts.node)), len(_LIFT_STEPS_M)),
            np.tile(_LIFT_STEPS_M, len(lifts.node)),
        )
        owner, rank = np.concatenate([moves.decision, decision_count + lift]), moves.rank.copy()
        extra_cost = np.concatenate([moves.extra_cost, lifts.cost_per_m[lift] * lift_step])
        effect = np.vstack([moves.effect_m, moves.lift_effect_m[lift] * lift_step[:, None]]).astype(np.float32)
        if not len(owner):
            return
        self._prices = np.append(self._prices, np.full(limit_count - len(self._prices), self._base_price))
        shortfall, price = moves.shortfall_m.astype(np.float32), self._prices[moves.limit].astype(np.float32)
        after, fall = np.empty_like(effect), 1.0
        for tenure in self._rng.integers(2, self._longest_tenure, size=_STEPS_PER_SOLVE):
            self._step += 1
            penalty = np.maximum(np.add(effect, shortfall, out=after), 0, out=after) @ price
            score = extra_cost + penalty
            if len(lift):
                raised = self._lift_m[lift] + lift_step
                score[len(rank) :][(raised < 0) | (raised > lifts.most_m[lift])] = np.inf
            is_record = (penalty == 0) & (score < allowance)
            is_tabu = ~is_record if is_record.any() else self._tabu_until[owner] > self._step
            move = int(np.where(is_tabu, np.inf, score).argmin())
            if not is_tabu[move] and score[move] < np.inf:
                shortfall += effect[move]
                allowance -= extra_cost[move]
                self._tabu_until[owner[move]] = self._step + (tenure if move < len(rank) else 2)
                if move >= len(rank):
                    self._lift_m[lift[move - len(rank)]] += lift_step[move - len(rank)]
                else:  # its decision's moves now start from here, and it becomes the way back
                    siblings = slice(*np.searchsorted(owner, [owner[move], owner[move] + 1]))
                    for table in (effect, extra_cost):
                        taken = table[move].copy()
                        table[siblings] -= taken
                        table[move] = -taken
                    rank[move], self._choice[owner[move]] = self._choice[owner[move]], rank[move]
            is_broken = shortfall > 0
            factor = _DRIFT if is_broken.any() else _DRIFT * _FALL
            price *= np.where(is_broken, _RISE * factor, factor)
            fall *= factor
            if allowance > 0 and not is_broken.any() and allowance < np.inf:
                break
        self._prices *= fall
        self._prices[moves.limit] = price
        self._prices.clip(1e-2 * self._base_price, 1e6 * self._base_price, out=self._prices)


def _cost(design: Design | None) -> float:
    """What a design must cost less than, to beat this one."""
    return np.inf if design is None else design.cost * (1 - 1e-12)


def repaired(
    hydraulics: Hydraulics, design: Design, record: Record, rng: np.random.Generator, progress: Progress
) -> Design | None:
    """The first design near this one that has one size a pipe and meets every case. A miss goes to the record."""
    search = TabuSearch(hydraulics, design, hydraulics.problem.cases[:1], rng)
    search.run(200, progress, until_feasible=True)
    record.offer_miss(search.nearest, search.nearest_shortfall_m)
    return search.best
