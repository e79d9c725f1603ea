"""The automatic method: a global search over which stations run, with each choice polished locally."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .polish import polish
from .problem import Problem, Trials

_MOST_STATIONS_TO_LIST = 6
_SAMPLES = 24  # random settings from which a polish takes its start
_GAIN = 1e-5


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.rng = problem, np.random.default_rng(seed)
        self.stations = np.flatnonzero(problem.can_run)
        self.cost_unit = problem.typical_cost()
        data = problem.model.stations
        self.idle_cost = data.cost_per_hour(np.full((problem.size, 1), 2.0), np.zeros((problem.size, 1)))[:, 0]
        # Such a station's cost rises smoothly from zero, so the polish can start and stop it unaided.
        self.starts_smoothly = problem.can_run & np.array(
            [link.idle_power_w == 0 and link.min_ratio == 1 and not link.envelope for link in data.links]
        )

    def polish(self, start: np.ndarray, is_running: np.ndarray) -> Trials:
        return polish(self.problem, start, is_running, self.cost_unit)

    def is_hopeless(self, is_running: np.ndarray) -> bool:
        best = self.problem.best
        return bool(best.violation[0] == 0 and self.idle_cost[is_running].sum() >= best.cost[0])

    def sampled_start(self, ratios: np.ndarray, varied: np.ndarray) -> np.ndarray:
        """The best of some random ratios for the stations `varied`, from gentle to hard."""
        problem = self.problem
        share = self.rng.random((problem.size, _SAMPLES)) * np.linspace(0.1, 1, _SAMPLES)
        drawn = problem.lowest[:, None] + share * (problem.highest - problem.lowest)[:, None]
        return problem.evaluate(np.where(varied[:, None], drawn, ratios[:, None])).best().ratios[:, 0]

    def descend(self, start: np.ndarray, is_running: np.ndarray) -> Trials:
        """Polish, then let in the bypassed stations that gas flows forward through, for as long as that pays."""
        best = self.polish(start, is_running)
        while True:
            ratios, is_forward = best.ratios[:, 0], best.flows.flow[self.problem.model.stations.rows, 0] > 1e-6
            wider = (ratios > 1) | (self.starts_smoothly & is_forward)
            if (wider == is_running).all():
                return best
            is_running = wider
            trial = self.polish(ratios, is_running)
            if not trial.beats(best, _GAIN):
                return best
            best = trial

    def every_choice(self) -> None:
        """Polish each set of running stations, the small sets first."""
        for count in range(1, len(self.stations) + 1):
            for chosen in itertools.combinations(self.stations, count):
                is_running = np.isin(np.arange(self.problem.size), chosen)
                if not self.is_hopeless(is_running):
                    self.polish(self.sampled_start(np.ones(self.problem.size), is_running), is_running)

    def moves(self, is_running: np.ndarray) -> Iterator[list[int]]:
        """The stations to switch: each alone, then pairs that trade places, then random handfuls without end."""
        yield from ([i] for i in self.rng.permutation(self.stations))
        on, off = (self.stations[is_running[self.stations] == state] for state in (True, False))
        swaps = self.rng.permutation(len(on) * len(off)).tolist()
        while True:
            if swaps:
                first, second = divmod(swaps.pop(), len(off))
                yield [on[first], off[second]]
            count = min(int(self.rng.integers(2, 6)), len(self.stations))
            yield self.rng.choice(self.stations, count, replace=False).tolist()

    def improve(self, best: Trials, patience: int) -> None:
        """Take the first move that pays, until `patience` moves in a row have not."""
        while True:
            was_running = best.ratios[:, 0] > 1
            for switched in itertools.islice(self.moves(was_running), patience):
                is_running = was_running ^ np.isin(np.arange(self.problem.size), switched)
                if self.is_hopeless(is_running):
                    continue
                start = self.sampled_start(np.where(is_running, best.ratios[:, 0], 1), is_running & ~was_running)
                trial = self.descend(start, is_running)
                if trial.beats(best, _GAIN):
                    best = trial
                    break
            else:
                return

    def fresh_start(self, share_running: float) -> Trials:
        is_running = self.problem.can_run & (self.rng.random(self.problem.size) < share_running)
        return self.descend(self.sampled_start(np.ones(self.problem.size), is_running), is_running)

    def tidy(self) -> None:
        """Bypass each station that the best setting does as well without."""
        for station in np.flatnonzero(self.problem.best.ratios[:, 0] > 1):
            ratios = self.problem.best.ratios[:, 0]
            self.polish(ratios, (ratios > 1) & (np.arange(len(ratios)) != station))


def first_descent(problem: Problem) -> Trials:
    """A quick answer: two local searches, from all stations bypassed and from all running."""
    if problem.can_run.any():
        search = _Search(problem, 1)
        search.fresh_start(0)
        search.fresh_start(1)
    return problem.best


def automatic(problem: Problem, seed: int) -> None:
    """With few stations, try every set of them. Then, or else, run an iterated local search from several starts."""
    search = _Search(problem, seed)
    count = len(search.stations)
    search.descend(problem.best.ratios[:, 0], problem.best.ratios[:, 0] > 1)
    if count <= _MOST_STATIONS_TO_LIST:
        search.every_choice()
        search.improve(problem.best, 2 * count)
    else:
        fruitless = 0
        while fruitless < 2:
            before = problem.best
            starts = [search.fresh_start(share) for share in np.linspace(0.2, 1, math.ceil(count / 2))]
            search.improve(min(starts, key=Trials.rank), 4 * count)
            fruitless = 0 if problem.best.beats(before, _GAIN) else fruitless + 1
    search.tidy()
